//! Conjugate gradients and every preconditioner, on a lattice of springs whose matrix is also assembled plainly.

use std::path::Path;
use std::sync::Arc;

use faer::linalg::solvers::Solve as _;
use faer::{Mat, Side};
use num_complex::Complex64;

use super::cg::{ConjugateGradients, FirstIterate, Operator, Product, Solve, WorkVectors};
use super::design::Design;
use super::direct::{FactorRoom, factor_completely};
use super::fixed::{ALL_FIXED, has_component};
use super::history::History;
use super::matrix::{Block, BlockMatrix, block};
use super::multilevel::{Compensation, MultilevelDesign, Residence, Tolerances};
use super::preconditioner::{Correction, ElementVisitor, Elements, FactorSizes, Preconditioner, Problem};
use super::schwarz::Grid;
use super::stopping::{SolveEnd, Stop, Stopping};
use super::vector::Vector;
use crate::beam::{EdgeGeometry, EdgeMatrix, Ends};
use crate::comm::Alone;
use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::network::{self, Family, Generator, Material, Recipe};
use crate::store::memory::Budget;
use crate::stream::{NodeMap, Partition};

/// The nodes along a side of the square grid, which has a length of one.
const SIDE: usize = 9;
const UNKNOWNS: usize = 6 * SIDE * SIDE;
const TIGHT: Stopping = Stopping {
    tolerance: 1e-12,
    max_iterations: 2000,
    patience: None,
    leaves_residual: false,
    doubts_curvature: false,
    most_rotation: None,
};

/// On each edge, a spring for each component of the ends' difference from a rigid motion, and a little mass.
struct Springs<'a> {
    pairs: Vec<[u32; 2]>,
    positions: &'a [Vec3],
}

impl Springs<'_> {
    /// An edge's springs on its six means and its six gaps. The latter vary a hundredfold from edge to edge.
    fn diagonal([a, b]: [u32; 2]) -> [f64; 12] {
        let mut springs = [0.01; 12];
        for i in 6..12 {
            let scatter = f64::from(3 * a + 7 * b + i as u32).sin();
            springs[i] = 10f64.powf(1. + scatter);
        }
        springs
    }

    /// The geometry of the edge between a `pair` of nodes. It lies along x or y, with n2 along z.
    fn geometry(&self, pair: [u32; 2]) -> EdgeGeometry<f64> {
        let from = self.positions[pair[0] as usize];
        let to = self.positions[pair[1] as usize];
        let [x, y, _] = geometry::unit(geometry::difference(to, from));
        EdgeGeometry { axes: [[x, y, 0.], [-y, x, 0.], [0., 0., 1.]], length: geometry::distance(from, to) }
    }

    fn element(&self, pair: [u32; 2]) -> EdgeMatrix {
        let diagonal = Self::diagonal(pair);
        let mean = std::array::from_fn(|c| diagonal[c]);
        let gap = std::array::from_fn(|c| diagonal[6 + c]);
        EdgeMatrix::diagonal(self.geometry(pair), &Ends { mean, gap })
    }

    /// The whole matrix, with the rows and columns of the identity for what is `fixed`.
    fn assembled(&self, fixed: &[u8]) -> Mat<f64> {
        let mut matrix = Mat::zeros(UNKNOWNS, UNKNOWNS);
        for &pair in &self.pairs {
            let EdgeGeometry { axes, length } = self.geometry(pair);
            // What the edge's nodal value j adds to the component c of its mean, and of its gap.
            let mean = |c: usize, j: usize| if c / 3 == j % 6 / 3 { axes[c % 3][j % 3] / 2. } else { 0. };
            let swing = |c: usize, j: usize| [0., -mean(5, j), mean(4, j), 0., 0., 0.][c] * length / 2.;
            let gap = |c: usize, j: usize| mean(c, j) * if j < 6 { -1. } else { 1. } + swing(c, j);
            let strain = |i: usize, j: usize| if i < 6 { mean(i, j) } else { gap(i - 6, j) };
            let diagonal = Self::diagonal(pair);
            let unknown = |j: usize| 6 * pair[j / 6] as usize + j % 6;
            for row in 0..12 {
                for column in 0..12 {
                    let entry: f64 = (0..12).map(|i| strain(i, row) * diagonal[i] * strain(i, column)).sum();
                    matrix[(unknown(row), unknown(column))] += entry;
                }
            }
        }
        let is_fixed = |i: usize| has_component(fixed[i / 6], i % 6);
        let entry = |i: usize, j: usize| if is_fixed(i) || is_fixed(j) { f64::from(i == j) } else { matrix[(i, j)] };
        Mat::from_fn(UNKNOWNS, UNKNOWNS, entry)
    }
}

impl Elements for Springs<'_> {
    fn around(&self, nodes: &NodeMap, visit: ElementVisitor) -> Result<()> {
        for &pair in &self.pairs {
            if pair.iter().any(|&node| nodes.get(node).is_some()) {
                visit(pair, &self.element(pair))?;
            }
        }
        Ok(())
    }
}

/// A dense matrix, plus this imaginary multiple of the identity.
struct Dense<'a>(&'a Mat<f64>, f64);

impl Operator for Dense<'_> {
    fn apply_all(&self, products: &mut [Product]) -> Result<Vec<Complex64>> {
        let mut works = Vec::new();
        for (x, y) in products {
            for (x, y) in x.parts.iter().zip(&mut y.parts) {
                let product = self.0 * faer::ColRef::from_slice(x.as_flattened());
                for (y, value) in y.as_flattened_mut().iter_mut().zip(product.iter()) {
                    *y = *value;
                }
            }
            y.add(Complex64::new(0., self.1), x);
            works.push(x.dot(y));
        }
        Ok(works)
    }
}

/// What each test is given.
struct Fixture<'a> {
    problem: &'a Problem<'a, 'a>,
    matrix: &'a Mat<f64>,
}

/// The fixed components of a node: the grid is clamped at x = 0, and held in z at x = 1.
fn fixed_at(&[x, ..]: &Vec3) -> u8 {
    if x == 0. {
        ALL_FIXED
    } else if x == 1. {
        0b100
    } else {
        0
    }
}

/// Runs a `test` on the springs of a square grid.
fn with_fixture(test: impl FnOnce(Fixture)) {
    let folder = tempfile::tempdir().unwrap();
    let cells = serde_json::from_value((SIDE - 1).into()).unwrap();
    let generator = Generator { kind: Family::Grid, cells, size: Some(1.), ..Generator::default() };
    let recipe = Recipe { generate: Some(generator), ..Recipe::default() };
    let material = Material { stiffness: Some([1.; 6]), inertia: Some([1.; 6]), ..Material::default() };
    let store = folder.path().join("network.zarr");
    let network = network::prepare(&recipe, Some(&material), Path::new(""), &store, Budget(1 << 32)).unwrap();
    let partition = Arc::new(Partition::new(&network, &Alone).unwrap());
    let fixed: Arc<[u8]> = partition.positions.iter().map(fixed_at).collect();
    let pairs = network.edge_nodes.gather(0..network.sizes().edges).unwrap();
    let springs = Springs { pairs, positions: &partition.positions };
    let matrix = springs.assembled(&fixed);
    let parts: [Box<dyn Elements>; 1] = [Box::new(springs)];
    let problem = Problem {
        copies: 1,
        partition: &partition,
        parts: &parts,
        positions: &partition.positions,
        fixed: &fixed,
        scratch: folder.path(),
        stop: &|| false,
    };
    test(Fixture { problem: &problem, matrix: &matrix });
}

impl Fixture<'_> {
    fn is_free(&self, unknown: usize) -> bool {
        !has_component(self.problem.fixed[unknown / 6], unknown % 6)
    }

    fn load(&self, unknown: usize) -> f64 {
        if self.is_free(unknown) { (unknown as f64).cos() } else { 0. }
    }

    /// Iterates on the load with an `operator`. Returns how that has ended, and the last iterate.
    fn iterate(&self, operator: Dense, preconditioner: &dyn Preconditioner, stopping: Stopping) -> (SolveEnd, Vector) {
        let parts = if operator.1 == 0. { 1 } else { 2 };
        let mut forces = Vector::zeros(SIDE * SIDE, parts).unwrap();
        let mut x = Vector::zeros(SIDE * SIDE, parts).unwrap();
        let mut work = WorkVectors::new(SIDE * SIDE, parts).unwrap();
        for i in 0..UNKNOWNS {
            forces.set(i / 6, i % 6, self.load(i).into());
        }
        let method =
            ConjugateGradients { comm: &Alone, operator: &operator, preconditioner, stopping, watch: &|_| Ok(()) };
        let mut ends = method
            .solve(vec![Solve { forces: &mut forces, solution: &mut x, work: &mut work }], FirstIterate::Zero)
            .unwrap();
        (ends.remove(0), x)
    }

    /// Solves with this `imaginary` shift, and checks the solution against LU.
    fn solve(&self, preconditioner: &dyn Preconditioner, imaginary: f64, stopping: Stopping) -> Result<History> {
        let (end, x) = self.iterate(Dense(self.matrix, imaginary), preconditioner, stopping);
        let history = end.converged(stopping.tolerance)?;

        // The complex system as a real one of twice the size.
        let doubled = Mat::from_fn(2 * UNKNOWNS, 2 * UNKNOWNS, |i, j| match (i / UNKNOWNS, j / UNKNOWNS) {
            (0, 1) => -imaginary * f64::from(i + UNKNOWNS == j),
            (1, 0) => imaginary * f64::from(i == j + UNKNOWNS),
            _ => self.matrix[(i % UNKNOWNS, j % UNKNOWNS)],
        });
        let size = x.parts.len() * UNKNOWNS;
        let load = Mat::from_fn(size, 1, |i, _| if i < UNKNOWNS { self.load(i) } else { 0. });
        let expected = doubled.submatrix(0, 0, size, size).partial_piv_lu().solve(load);
        let found = Mat::from_fn(size, 1, |i, _| x.parts[i / UNKNOWNS].as_flattened()[i % UNKNOWNS]);
        assert!((found - &expected).norm_max() < 1e-9 * expected.norm_max());
        Ok(history)
    }

    /// The eigenvalues of B A on the free unknowns, ascending. It checks that B is symmetric.
    fn spectrum(&self, preconditioner: &dyn Preconditioner) -> Vec<f64> {
        let free: Vec<usize> = (0..UNKNOWNS).filter(|&i| self.is_free(i)).collect();
        let mut columns = Vec::new();
        for &unknown in &free {
            let mut unit = vec![[0.; 6]; SIDE * SIDE];
            let mut column = vec![[0.; 6]; SIDE * SIDE];
            unit.as_flattened_mut()[unknown] = 1.;
            let product = preconditioner.apply(&unit, &mut column, 0.).unwrap();
            assert!((product / column.as_flattened()[unknown] - 1.).abs() < 1e-9);
            columns.push(column.into_flattened());
        }
        let b = Mat::from_fn(free.len(), free.len(), |i, j| columns[j][free[i]]);
        assert!((&b - b.transpose()).norm_max() < 1e-9 * b.norm_max());
        let a = Mat::from_fn(free.len(), free.len(), |i, j| self.matrix[(free[i], free[j])]);
        // With A = L Lᵀ, the symmetric Lᵀ B L has the eigenvalues of B A.
        let factor = a.llt(Side::Lower).unwrap();
        let symmetric = factor.L().transpose() * b * factor.L();
        symmetric.self_adjoint_eigenvalues(Side::Lower).unwrap()
    }
}

const IN_MEMORY: Residence = Residence { while_made: u64::MAX, in_use: 1 << 40 };

/// A design that gives the grid three levels.
const LEVELS: MultilevelDesign = MultilevelDesign {
    tolerances: Tolerances { fill: 1e-3, block: 0.04 },
    compensation: Compensation::None,
    subdomain_nodes: SIDE * SIDE / 3,
    room: 1 << 30,
    is_solid: false,
    bends_as_a_whole: false,
};

fn with_tolerances(fill: f64, block: f64) -> MultilevelDesign {
    MultilevelDesign { tolerances: Tolerances { fill, block }, ..LEVELS }
}

#[test]
fn every_preconditioner_leads_to_the_solution_in_its_iterations() {
    with_fixture(|fixture| {
        let designs = [
            Design::default(),
            Design::TwoLevel(Box::new(Grid::new([[0.; 3], [1., 1., 0.]], 0.3))),
            Design::Multilevel(LEVELS, IN_MEMORY),
            Design::Multilevel(MultilevelDesign { subdomain_nodes: SIDE * SIDE, ..LEVELS }, IN_MEMORY),
            Design::Multilevel(MultilevelDesign { subdomain_nodes: 1, ..LEVELS }, IN_MEMORY),
        ];
        let iterations = designs.map(|design| {
            let preconditioner = design.build(fixture.problem).unwrap();
            [0., 0.002].map(|imaginary| fixture.solve(&*preconditioner, imaginary, TIGHT).unwrap().iterations())
        });
        assert_eq!(iterations, [[1, 6], [34, 34], [8, 8], [8, 8], [8, 8]]);
    });
}

#[test]
fn a_factor_that_drops_nothing_is_the_inverse() {
    with_fixture(|fixture| {
        let in_levels = Design::Multilevel(with_tolerances(0., 0.), IN_MEMORY);
        // The factor in levels is stored in single precision.
        for (design, precision) in [(Design::default(), 1e-9), (in_levels, 1e-3)] {
            let spectrum = fixture.spectrum(&*design.build(fixture.problem).unwrap());
            assert!(spectrum.iter().all(|value| (value - 1.).abs() < precision), "{design:?}: {spectrum:?}");
        }
    });
}

#[test]
fn with_full_compensation_a_factor_is_at_most_the_inverse() {
    with_fixture(|fixture| {
        let design = MultilevelDesign { compensation: Compensation::Full, ..with_tolerances(0.05, 0.) };
        let preconditioner = Design::Multilevel(design, IN_MEMORY).build(fixture.problem).unwrap();
        let spectrum = fixture.spectrum(&*preconditioner);
        let least = spectrum[0];
        let greatest = spectrum[spectrum.len() - 1];
        assert!(least > 0. && least < 0.9 && greatest < 1.001, "from {least} to {greatest}");
        let estimate = fixture.solve(&*preconditioner, 0., TIGHT).unwrap().condition().unwrap();
        assert!((estimate / (greatest / least) - 1.).abs() < 0.01, "{estimate}, not {}", greatest / least);
    });
}

#[test]
fn regions_without_room_are_cut_off_with_a_note() {
    with_fixture(|fixture| {
        let design = MultilevelDesign { room: 20_000, ..LEVELS };
        let preconditioner = Design::Multilevel(design, IN_MEMORY).build(fixture.problem).unwrap();
        assert!(preconditioner.notes().iter().any(|note| note.contains("for want of memory")));
        assert!(fixture.spectrum(&*preconditioner)[0] > 0.);
        fixture.solve(&*preconditioner, 0., TIGHT).unwrap();
    });
}

#[test]
fn where_a_factor_is_kept_changes_no_bit() {
    with_fixture(|fixture| {
        let apply = |residence| {
            let preconditioner = Design::Multilevel(LEVELS, residence).build(fixture.problem).unwrap();
            let load: Vec<f64> = (0..UNKNOWNS).map(|unknown| fixture.load(unknown)).collect();
            let mut correction = vec![[0.; 6]; SIDE * SIDE];
            preconditioner.apply(load.as_chunks().0, &mut correction, 0.).unwrap();
            (correction, preconditioner.sizes())
        };
        let (expected, sizes) = apply(IN_MEMORY);
        let all = sizes.bytes();
        for (while_made, in_use) in [(0, 0), (0, all), (all / 2, all / 2)] {
            let (correction, sizes) = apply(Residence { while_made, in_use });
            assert_eq!(correction, expected);
            assert!(sizes.cached_bytes <= in_use && sizes.cached_bytes + sizes.spilled_bytes == all, "{sizes:?}");
            assert_eq!(sizes.spilled_bytes == 0, in_use == all);
        }
        assert_eq!(std::fs::read_dir(fixture.problem.scratch).unwrap().count(), 1, "only the network is left");
    });
}

#[test]
fn a_complete_factor_of_several_windows_solves_a_solid_with_the_bits_of_one_in_memory() {
    // A cube of nodes, each tied to its neighbours by one block. A known solution gives the right-hand side.
    let side = 11;
    let nodes = side * side * side;
    let coupling = |a: usize, b: usize| -> Block {
        std::array::from_fn(|column| std::array::from_fn(|row| ((a + 3 * b + 5 * row + 11 * column) as f64).sin()))
    };
    let diagonal = block::identity().map(|column| column.map(|value| 37. * value));
    let expected = Vec::from_iter((0..nodes).map(|node| std::array::from_fn(|c| ((6 * node + c) as f64).cos())));
    let mut load: Vec<[f64; 6]> = expected.iter().map(|x: &[f64; 6]| x.map(|value| 37. * value)).collect();
    let mut pairs = Vec::new();
    for node in 0..nodes {
        for stride in [1, side, side * side].into_iter().filter(|stride| node / stride % side > 0) {
            let lower = node - stride;
            pairs.push([node, lower]);
            for (column, entries) in coupling(node, lower).iter().enumerate() {
                for row in 0..6 {
                    load[node][row] += entries[row] * expected[lower][column];
                    load[lower][column] += entries[row] * expected[node][row];
                }
            }
        }
    }

    let folder = tempfile::tempdir().unwrap();
    let solve = |room: Option<u64>| {
        let mut matrix = BlockMatrix::zeros(nodes).unwrap();
        matrix.diagonal.fill(diagonal);
        for &[higher, lower] in &pairs {
            matrix.add(higher, lower, &coupling(higher, lower)).unwrap();
        }
        let room = room.map(|bytes| FactorRoom { bytes, path: folder.path().join("factor") });
        let factor = factor_completely(matrix, None, 0., room, &|| false).unwrap();
        let mut x = load.clone();
        factor.solve(&mut x).unwrap();
        (x, factor.bytes(), factor.spilled_bytes())
    };
    let (in_memory, bytes, spilled) = solve(None);
    assert_eq!(spilled, 0);
    for (found, expected) in in_memory.as_flattened().iter().zip(expected.as_flattened()) {
        assert!((found - expected).abs() < 1e-13);
    }
    for room in [0, bytes / 2] {
        let (x, _, spilled) = solve(Some(room));
        assert!(x == in_memory && spilled >= bytes / 2, "{spilled} of {bytes} bytes were on disk");
    }
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 0);
}

/// The inverse of the diagonal.
struct Jacobi<'a>(&'a Mat<f64>);

impl Preconditioner for Jacobi<'_> {
    fn apply_all(&self, corrections: &mut [Correction]) -> Result<Vec<f64>> {
        let mut products = Vec::new();
        for correction in corrections {
            let residual = correction.residual.as_flattened();
            let values = correction.values.as_flattened_mut();
            for i in 0..UNKNOWNS {
                values[i] = residual[i] / self.0[(i, i)];
            }
            products.push((0..UNKNOWNS).map(|i| residual[i] * values[i]).sum());
        }
        Ok(products)
    }

    fn sizes(&self) -> FactorSizes {
        FactorSizes::default()
    }
}

#[test]
fn any_preconditioner_will_do_and_too_few_iterations_are_an_error() {
    with_fixture(|fixture| {
        assert!(fixture.solve(&Jacobi(fixture.matrix), 0., TIGHT).unwrap().iterations() > 10);
        let error = fixture.solve(&Jacobi(fixture.matrix), 0., Stopping { max_iterations: 10, ..TIGHT }).unwrap_err();
        assert!(error.to_string().contains("did not converge: after 10 iterations"), "{error}");
    });
}

#[test]
fn a_solve_meets_negative_curvature_once_the_least_eigenvalue_is_shifted_below_zero() {
    with_fixture(|fixture| {
        let factor = Design::default().build(fixture.problem).unwrap();
        let least = fixture.matrix.self_adjoint_eigenvalues(Side::Lower).unwrap()[0];
        let stop_at = |shift: f64| {
            let shifted = fixture.matrix - Mat::<f64>::identity(UNKNOWNS, UNKNOWNS) * shift;
            let (end, _) = fixture.iterate(Dense(&shifted, 0.), &*factor, Stopping { doubts_curvature: true, ..TIGHT });
            end.stop
        };
        assert_eq!(stop_at(0.99 * least), Stop::Converged);
        assert_eq!(stop_at(1.01 * least), Stop::NegativeCurvature);
    });
}

#[test]
fn a_stalled_solve_leaves_its_last_iterate() {
    with_fixture(|fixture| {
        let stopping = Stopping { max_iterations: 1, ..TIGHT };
        let (end, x) = fixture.iterate(Dense(fixture.matrix, 0.), &Jacobi(fixture.matrix), stopping);
        assert_eq!(end.stop, Stop::Stalled);

        // The first iterate is the preconditioned load, scaled to make the energy least.
        let load = faer::Col::from_fn(UNKNOWNS, |i| fixture.load(i));
        let direction = faer::Col::from_fn(UNKNOWNS, |i| load[i] / fixture.matrix[(i, i)]);
        let length = (direction.transpose() * &load) / (direction.transpose() * fixture.matrix * &direction);
        let error = faer::ColRef::from_slice(x.parts[0].as_flattened()) - &direction * length;
        assert!(error.norm_max() < 1e-12 * length * direction.norm_max());
    });
}
