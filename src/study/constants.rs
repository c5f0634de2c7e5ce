//! The two constants of a network that bound the published preconditioner's condition number.

use std::fmt::Debug;

use faer::linalg::solvers::Solve;
use faer::sparse::{SparseColMat, Triplet};
use faer::{Col, Mat, Side};

use crate::error::{Error, Result};
use crate::network::Network;
use crate::stream::NodeMap;
use crate::{geometry, parallel};

/// The most steps of Lanczos's method. They are enough for the three digits that are shown.
const LANCZOS_STEPS: usize = 30;
/// Lanczos's method ends when less than this share of its next vector lies outside the basis.
const EXHAUSTED: f64 = 1e-10;

/// How evenly a network fills the cells of an n × n grid over the x-y plane, and how well it is connected in them.
#[derive(Debug, Clone, Copy)]
pub struct NetworkConstants {
    /// σ: the total length of edges in the fullest cell, divided by that in the emptiest. Infinite if a cell is empty.
    pub homogeneity: f64,
    /// μ: the greatest Poincaré constant of a cell's graph, divided by the side of a cell.
    pub connectivity: f64,
}

/// An edge that lies within one cell of the grid.
#[derive(Clone, Copy)]
struct CellEdge {
    nodes: [u32; 2],
    length: f64,
}

/// Measures σ and μ on a grid of `cells` × `cells` cells. For μ, only the largest connected part of each cell counts.
pub fn measure(network: &Network, cells: usize) -> Result<NetworkConstants> {
    let sizes = network.sizes();
    let [low, high] = network.header.bounds;
    let places = network.position.gather::<3>(0..sizes.nodes)?;
    let index_along = |axis: usize, place: [f64; 3]| {
        let share = (place[axis] - low[axis]) / (high[axis] - low[axis]);
        let index = (share * cells as f64) as usize;
        index.min(cells - 1)
    };
    let cell_of = |place: [f64; 3]| index_along(0, place) + cells * index_along(1, place);

    let mut lengths = vec![0.; cells * cells];
    let mut graphs = vec![Vec::new(); cells * cells];
    for chunk in 0..sizes.chunks() {
        for &nodes in network.edge_nodes.read(chunk)?.rows::<2>() {
            let [start, end] = nodes.map(|node| places[node as usize]);
            let length = geometry::distance(end, start);
            let start_cell = cell_of(start);
            let end_cell = cell_of(end);
            lengths[start_cell] += 0.5 * length;
            lengths[end_cell] += 0.5 * length;
            if start_cell == end_cell {
                graphs[start_cell].push(CellEdge { nodes, length });
            }
        }
    }
    let greatest_length = lengths.iter().copied().fold(0., f64::max);
    let least_length = lengths.iter().copied().fold(f64::INFINITY, f64::min);

    let side = (high[0] - low[0]).max(high[1] - low[1]) / cells as f64;
    let filled = graphs.iter().filter(|graph| !graph.is_empty());
    let constants = parallel::map(filled, |graph| poincare_constant(&largest_part(graph), side));
    let mut greatest_constant: f64 = 0.;
    for constant in constants {
        greatest_constant = greatest_constant.max(constant?);
    }
    Ok(NetworkConstants { homogeneity: greatest_length / least_length, connectivity: greatest_constant / side })
}

/// The edges of that connected part of `graph` which has the greatest total length, with its nodes numbered from 0.
fn largest_part(graph: &[CellEdge]) -> Vec<CellEdge> {
    let mut edges = renumbered(graph);
    // A forest with a tree for each part. A part is known by the root of its tree.
    let mut parents: Vec<usize> = (0..2 * edges.len()).collect();
    for edge in &edges {
        let first_root = root_of(&mut parents, edge.nodes[0]);
        let second_root = root_of(&mut parents, edge.nodes[1]);
        parents[first_root] = second_root;
    }
    let mut part_lengths = vec![0.; parents.len()];
    for edge in &edges {
        part_lengths[root_of(&mut parents, edge.nodes[0])] += edge.length;
    }
    let largest = (0..part_lengths.len()).max_by(|&a, &b| part_lengths[a].total_cmp(&part_lengths[b]));
    edges.retain(|edge| Some(root_of(&mut parents, edge.nodes[0])) == largest);
    renumbered(&edges)
}

/// The `edges` with their nodes numbered from 0, in the order in which they first occur.
fn renumbered(edges: &[CellEdge]) -> Vec<CellEdge> {
    let mut numbers = NodeMap::default();
    let mut result = Vec::with_capacity(edges.len());
    for edge in edges {
        let nodes = edge.nodes.map(|node| numbers.insert(node));
        result.push(CellEdge { nodes, length: edge.length });
    }
    result
}

/// The root of the tree that `node` is in. The nodes on the way are moved closer to the root.
fn root_of(parents: &mut [usize], node: u32) -> usize {
    let mut node = node as usize;
    while parents[node] != node {
        let parent = parents[node];
        parents[node] = parents[parent];
        node = parent;
    }
    node
}

fn eigenproblem_failed(cause: impl Debug) -> Error {
    Error::failed(format!("a cell's eigenproblem failed: {cause:?}"))
}

/// The Poincaré constant 1/√λ₂ of a connected graph in a cell of this `side`.
///
/// λ₂ is the least eigenvalue above zero of L x = λ M x. The Laplacian L weights each edge by one over its length, and
/// the diagonal M gives each node half the length of its edges.
fn poincare_constant(edges: &[CellEdge], side: f64) -> Result<f64> {
    let last_node = edges.iter().flat_map(|edge| edge.nodes).max();
    let nodes = last_node.map_or(0, |last| last as usize + 1);
    // L is singular, so L + shift · M is factored. Only its lower triangle is given.
    let shift = side.powi(-2);
    let mut mass = vec![0.; nodes];
    let mut entries = Vec::new();
    for &CellEdge { nodes: [a, b], length } in edges {
        let higher = a.max(b) as usize;
        let lower = a.min(b) as usize;
        let diagonal = 1. / length + 0.5 * shift * length;
        mass[higher] += 0.5 * length;
        mass[lower] += 0.5 * length;
        entries.push(Triplet::new(higher, higher, diagonal));
        entries.push(Triplet::new(lower, lower, diagonal));
        entries.push(Triplet::new(higher, lower, -1. / length));
    }
    let matrix =
        SparseColMat::<usize, f64>::try_new_from_triplets(nodes, nodes, &entries).map_err(eigenproblem_failed)?;
    let factor = matrix.sp_cholesky(Side::Lower).map_err(eigenproblem_failed)?;

    // √M (L + shift · M)⁻¹ √M has the eigenvalues 1 / (λ + shift). A constant x has λ = 0, and is left out.
    let times_root_mass = |vector: &Col<f64>| Col::from_fn(nodes, |i| mass[i].sqrt() * vector[i]);
    let shifted_inverse = |vector: &Col<f64>| times_root_mass(&factor.solve(times_root_mass(vector)));
    let constant = times_root_mass(&Col::ones(nodes));
    let Some(largest) = largest_eigenvalue(shifted_inverse, &constant)? else { return Ok(0.) };
    let second_eigenvalue = 1. / largest - shift;
    Ok(second_eigenvalue.sqrt().recip())
}

/// The largest eigenvalue of a symmetric `operator` on the vectors that are orthogonal to `left_out`, if there are any.
///
/// It is found by Lanczos's method.
fn largest_eigenvalue(operator: impl Fn(&Col<f64>) -> Col<f64>, left_out: &Col<f64>) -> Result<Option<f64>> {
    let size = left_out.nrows();
    let mut basis = vec![left_out / left_out.norm_l2()];
    // The operator times each vector of the basis but the first.
    let mut products = Vec::new();
    let mut next = Col::from_fn(size, |i| ((i * i + 1) as f64).sin());
    while products.len() < LANCZOS_STEPS.min(size - 1) {
        let norm_before = next.norm_l2();
        // The second pass removes what rounding has left of the basis.
        for _pass in 0..2 {
            for known in &basis {
                next -= known * (known.transpose() * &next);
            }
        }
        if next.norm_l2() < EXHAUSTED * norm_before {
            break;
        }
        let unit = &next / next.norm_l2();
        next = operator(&unit);
        basis.push(unit);
        products.push(next.clone());
    }
    let projected = Mat::from_fn(products.len(), products.len(), |i, j| basis[i + 1].transpose() * &products[j]);
    let values = projected.self_adjoint_eigenvalues(Side::Lower).map_err(eigenproblem_failed)?;
    Ok(values.last().copied())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_uniform_path_has_the_eigenvalue_of_the_cosine() {
        let count = 50;
        let h = 0.1;
        let mut edges: Vec<_> = (0..count).map(|i| CellEdge { nodes: [i + 7, i + 8], length: h }).collect();
        // A loose edge, which must not count.
        edges.push(CellEdge { nodes: [100, 101], length: h });
        let expected = h / (2. * (std::f64::consts::PI / (2. * f64::from(count))).sin());
        let found = poincare_constant(&largest_part(&edges), 5.).unwrap();
        assert!((found / expected - 1.).abs() < 1e-9);
    }
}
