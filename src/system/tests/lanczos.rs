//! The eigensolver, in both its metrics.

use super::rod::{self, Rod};
use crate::system::{Coverage, Lanczos, LinearSystem, Loading, Metric, ShapeLoad, ShapeSpace, SolveGroup, Weights};

#[test]
fn either_metric_gives_the_frequencies_of_a_rod_across_a_restart() {
    let sigma = 1.;
    for (coverage, metric) in [(Coverage::Mass, Metric::Mass), (Coverage::All, Metric::Energy(sigma))] {
        Rod::new().with_equations(Loading::Absent, |equations, _| {
            let system = LinearSystem::new(equations, Weights::shifted(sigma)).unwrap();
            let mut group = SolveGroup::as_planned(&equations.context).unwrap();
            let space = ShapeSpace::new(equations, coverage, false);
            let block = vec![space.random(0).unwrap(), space.random(1).unwrap()];
            let mut lanczos = Lanczos::new(space, metric, block).unwrap();
            for step in 0..16 {
                if step == 8 {
                    lanczos.restart(&lanczos.ritz_pairs().unwrap(), 0..6).unwrap();
                }
                // (K + σ²M)⁻¹M is symmetric in both metrics.
                let applied = lanczos.step(&mut |space, shapes| {
                    let loads: Vec<_> = shapes.iter().map(|shape| ShapeLoad::inertia(shape, 1.)).collect();
                    space.respond(&system, &mut group, &loads)
                });
                applied.unwrap();
            }
            let ritz = lanczos.ritz_pairs().unwrap();
            for mode in 0..3 {
                let expected = (rod::angular_frequency(mode + 1).powi(2) + sigma * sigma).recip();
                assert!((ritz.values[mode] / expected - 1.).abs() < 1e-5, "{metric:?}: {:?}", ritz.values);
                assert!(ritz.residuals[mode] < 1e-6 * expected, "{metric:?}: {:?}", ritz.residuals);
            }
        });
    }
}
