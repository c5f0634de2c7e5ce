//! The two constants of a network that bound the published preconditioner's condition number.

use faer::linalg::solvers::Solve;
use faer::sparse::{SparseColMat, Triplet};
use faer::{Col, Mat, Side};

use crate::error::{Error, Result};
use crate::network::Network;
use crate::stream::NodeMap;
use crate::{geometry, parallel};

/// Enough for the three digits that are shown.
const LANCZOS_STEPS: usize = 30;
/// A vector that has less than this share outside the basis adds nothing.
const EXHAUSTED: f64 = 1e-10;

/// What an n × n grid over the x-y plane finds.
#[derive(Debug, Clone, Copy)]
pub struct NetworkConstants {
    /// σ: the greatest over the least length of edges in a cell. Infinite if a cell is empty.
    pub homogeneity: f64,
    /// μ: the greatest λ₂^(-1/2) of a cell's graph Laplacian against its lumped mass, over the cell's side.
    pub connectivity: f64,
}

type Link = ([u32; 2], f64);

/// Measures both on `cells` × `cells` cells. Of a cell's graph only the largest connected part counts.
pub fn measure(network: &Network, cells: usize) -> Result<NetworkConstants> {
    let sizes = network.sizes();
    let [low, high] = network.header.bounds;
    let places = network.position.gather::<3>(0..sizes.nodes)?;
    let index =
        |place: [f64; 3], i: usize| (((place[i] - low[i]) / (high[i] - low[i]) * cells as f64) as usize).min(cells - 1);
    let mut lengths = vec![0.; cells * cells];
    let mut graphs = vec![Vec::new(); cells * cells];
    for chunk in 0..sizes.chunks() {
        for &pair in network.edge_nodes.read(chunk)?.rows::<2>() {
            let [a, b] = pair.map(|node| places[node as usize]);
            let length = geometry::distance(b, a);
            let [first, second] = [a, b].map(|place| index(place, 0) + cells * index(place, 1));
            lengths[first] += 0.5 * length;
            lengths[second] += 0.5 * length;
            if first == second {
                graphs[first].push((pair, length));
            }
        }
    }
    let side = (high[0] - low[0]).max(high[1] - low[1]) / cells as f64;
    let poincare =
        parallel::map(graphs.iter().filter(|graph| !graph.is_empty()), |graph| poincare(&largest_part(graph), side));
    Ok(NetworkConstants {
        homogeneity: lengths.iter().copied().fold(0., f64::max) / lengths.iter().copied().fold(f64::INFINITY, f64::min),
        connectivity: poincare.into_iter().collect::<Result<Vec<_>>>()?.into_iter().fold(0., f64::max) / side,
    })
}

/// The links of the connected part with the most length, its nodes numbered from 0.
fn largest_part(graph: &[Link]) -> Vec<Link> {
    let renumber = |links: &mut dyn Iterator<Item = Link>| {
        let mut numbers = NodeMap::default();
        links.map(|(pair, length)| (pair.map(|node| numbers.insert(node)), length)).collect::<Vec<Link>>()
    };
    let links = renumber(&mut graph.iter().copied());
    let mut parent: Vec<usize> = (0..2 * links.len()).collect();
    let root = |parent: &mut [usize], mut node: usize| {
        while parent[node] != node {
            (parent[node], node) = (parent[parent[node]], parent[node]);
        }
        node
    };
    for (pair, _) in &links {
        let [a, b] = pair.map(|node| root(&mut parent, node as usize));
        parent[a] = b;
    }
    let mut lengths = vec![0.; parent.len()];
    links.iter().for_each(|([a, _], length)| lengths[root(&mut parent, *a as usize)] += length);
    let best = (0..lengths.len()).max_by(|&a, &b| lengths[a].total_cmp(&lengths[b]));
    renumber(&mut links.into_iter().filter(|([a, _], _)| Some(root(&mut parent, *a as usize)) == best))
}

/// λ₂^(-1/2) of a connected graph, by Lanczos on the shifted inverse with the constants projected out.
fn poincare(links: &[Link], side: f64) -> Result<f64> {
    let failed = |cause: &dyn std::fmt::Debug| Error::failed(format!("a cell's eigenproblem failed: {cause:?}"));
    let nodes = links.iter().flat_map(|link| link.0).max().map_or(0, |last| last as usize + 1);
    let shift = side.powi(-2);
    let mut mass = vec![0.; nodes];
    let mut entries = Vec::new();
    for &([a, b], length) in links {
        let (a, b, diagonal) = (a.max(b) as usize, a.min(b) as usize, 1. / length + 0.5 * shift * length);
        mass[a] += 0.5 * length;
        mass[b] += 0.5 * length;
        entries.extend([Triplet::new(a, a, diagonal), Triplet::new(b, b, diagonal), Triplet::new(a, b, -1. / length)]);
    }
    let matrix = SparseColMat::<usize, f64>::try_new_from_triplets(nodes, nodes, &entries).map_err(|e| failed(&e))?;
    let factor = matrix.sp_cholesky(Side::Lower).map_err(|e| failed(&e))?;
    let weigh = |v: &Col<f64>| Col::from_fn(nodes, |i| mass[i].sqrt() * v[i]);
    let constant = weigh(&Col::ones(nodes));
    let mut basis = vec![&constant / constant.norm_l2()];
    let mut responses = Vec::new();
    let mut next = Col::from_fn(nodes, |i| ((i * i + 1) as f64).sin());
    while responses.len() < LANCZOS_STEPS.min(nodes - 1) {
        let before = next.norm_l2();
        for known in basis.iter().chain(&basis) {
            next -= known * (known.transpose() * &next);
        }
        if next.norm_l2() < EXHAUSTED * before {
            break;
        }
        basis.push(&next / next.norm_l2());
        next = weigh(&factor.solve(weigh(&basis[basis.len() - 1])));
        responses.push(next.clone());
    }
    let projected = Mat::from_fn(responses.len(), responses.len(), |i, j| basis[i + 1].transpose() * &responses[j]);
    let values = projected.self_adjoint_eigenvalues(Side::Lower).map_err(|e| failed(&e))?;
    Ok(values.last().map_or(0., |largest| (1. / largest - shift).sqrt().recip()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_uniform_path_has_the_eigenvalue_of_the_cosine() {
        let count = 50;
        let h = 0.1;
        let mut links: Vec<Link> = (0..count).map(|i| ([i + 7, i + 8], h)).collect();
        links.push(([100, 101], h));
        let expected = h / (2. * (std::f64::consts::PI / (2. * f64::from(count))).sin());
        assert!((poincare(&largest_part(&links), 5.).unwrap() / expected - 1.).abs() < 1e-9);
    }
}
