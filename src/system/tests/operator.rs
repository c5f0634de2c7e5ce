//! The streamed operator against a dense assembly of the article's mixed equations.

use std::fmt::Write;

use faer::Mat;
use num_complex::Complex64;
use rand::{RngExt, SeedableRng};

use crate::beam::{Member, Tau, mixed};
use crate::comm::Alone;
use crate::model::{Damping, Model};
use crate::network::{self, Network, Recipe};
use crate::solver::{SolverSettings, Vector};
use crate::store::memory::Budget;
use crate::system::context::{Arrangement, Context, Setup};
use crate::system::terms::Terms;
use crate::system::weights::Weights;

const NODES: usize = 15;

/// 43 random edges: some without mass, and the first few coupled or tapered.
fn members(random: &mut impl RngExt) -> (Vec<[f64; 3]>, Vec<Member>) {
    let places: Vec<[f64; 3]> = (0..NODES).map(|_| std::array::from_fn(|_| random.random_range(-1.0..1.0))).collect();
    let mut members = Vec::new();
    for index in 0..43 {
        let nodes = [index % NODES, (index + 1 + 2 * (index / NODES)) % NODES];
        let mut tensor = |scale: f64| {
            let [a, b, c] = [(); 3].map(|()| if index < 3 { scale * random.random_range(-0.3..0.3) } else { 0. });
            let [x, y, z] = [(); 3].map(|()| scale * random.random_range(1.0..4.0));
            [[x, a, b], [a, y, c], [b, c, z]]
        };
        let mass = if index % 3 == 2 { 0. } else { 0.5 };
        let tensors = [tensor(10.), tensor(0.7), tensor(mass), tensor(0.1 * mass)];
        let normal = std::array::from_fn(|_| random.random_range(-1.0..1.0));
        let taper = if index == 1 || index == 3 { 0.6 } else { 1. };
        members.push(Member { nodes, ends: nodes.map(|node| places[node]), normal, tensors, taper });
    }
    (places, members)
}

/// Writes the network as CSV, and imports that in chunks of 16 edges.
fn store(folder: &std::path::Path, places: &[[f64; 3]], members: &[Member]) -> Network {
    let mut nodes = "id,x,y,z\n".to_owned();
    for (id, [x, y, z]) in places.iter().enumerate() {
        writeln!(nodes, "{id},{x},{y},{z}").unwrap();
    }
    let mut edges = "id,node1,node2,n_11,n_12,n_13,taper,\
                     EA,kG_1A,kG_2A,Cn_12,Cn_13,Cn_23,G_xI_x,E_1I_1,E_2I_2,Cm_12,Cm_13,Cm_23,\
                     Cu_11,Cu_22,Cu_33,Cu_12,Cu_13,Cu_23,Cr_11,Cr_22,Cr_33,Cr_12,Cr_13,Cr_23\n"
        .to_owned();
    for (id, member) in members.iter().enumerate() {
        let mut values = member.axes()[1].to_vec();
        values.push(member.taper);
        for t in member.tensors {
            values.extend([t[0][0], t[1][1], t[2][2], t[0][1], t[0][2], t[1][2]]);
        }
        let cells: Vec<String> = values.iter().map(f64::to_string).collect();
        writeln!(edges, "{id},{},{},{}", member.nodes[0], member.nodes[1], cells.join(",")).unwrap();
    }
    std::fs::write(folder.join("nodes.csv"), nodes).unwrap();
    std::fs::write(folder.join("edges.csv"), edges).unwrap();
    let recipe = Recipe { file: Some(folder.to_owned()), chunk_size: Some(16), ..Recipe::default() };
    network::prepare(&recipe, None, folder, &folder.join("network.zarr"), Budget(1 << 32)).unwrap()
}

#[test]
fn the_streamed_operator_is_the_condensed_mixed_system() {
    let folder = tempfile::tempdir().unwrap();
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let (places, members) = members(&mut random);
    let network = store(folder.path(), &places, &members);
    let ids = network.node_id.gather::<1>(0..NODES).unwrap().into_flattened();
    let taus = [Tau::Auto, Tau::Power { factor: 3., exponent: 0. }, Tau::Power { factor: 0.5, exponent: -1. }];
    let sigmas = [Complex64::ZERO, Complex64::new(4., 0.), Complex64::new(3., 1.7)];
    for (degree, tau, sigma) in (1..=6).flat_map(|p| (0..3).map(move |i| (p, taus[(p + i) % 3], sigmas[i]))) {
        let model = Model {
            is_large_motion: false,
            deformation: None,
            probes: Vec::new(),
            supports: vec![],
            loads: vec![],
            fittings: Default::default(),
            degree,
            tau,
            solver: SolverSettings::default(),
        };
        let arrangement = &Arrangement::default();
        let setup = Setup {
            network: &network,
            model: &model,
            arrangement,
            work: folder.path(),
            comm: &Alone,
            watch: &|_| false,
        };
        let damping = Damping { mass: 0.3, stiffness: 0.01, ..Damping::default() };
        let terms = Terms::new(Default::default(), damping, &Default::default());
        let weights = Weights::of_rate(sigma);
        let mut operator = terms.condense_beams(&Context::new(setup).unwrap(), weights, 0.).unwrap();
        let on_stiffness = 1. + 0.01 * sigma;
        let on_mass = sigma * (sigma + 0.3);
        let mut x = Vector::zeros(NODES, weights.parts()).unwrap();
        let mut y = Vector::zeros(NODES, weights.parts()).unwrap();
        for value in x.parts.iter_mut().flat_map(|part| part.as_flattened_mut()) {
            *value = random.random_range(-1.0..1.0);
        }
        let by_id = |v: &Vector| {
            Mat::from_fn(6 * NODES, 1, |i, _| v.at(ids.iter().position(|&id| id as usize == i / 6).unwrap(), i % 6))
        };
        let expected = mixed::assemble(NODES, &members, degree, tau, on_mass / on_stiffness)
            * by_id(&x)
            * faer::Scale(on_stiffness);
        for vectorized in [true, false] {
            operator.vectorized = vectorized;
            let product = operator.apply(&mut [(&x, &mut y)]).unwrap()[0];
            let error = (by_id(&y) - &expected).norm_max() / expected.norm_max();
            assert!(error < 1e-10, "p = {degree}, {tau:?}, σ = {sigma}: {error:e}");
            assert!((product / (by_id(&x).transpose() * &expected)[(0, 0)] - 1.).norm() < 1e-10);
        }
    }
}
