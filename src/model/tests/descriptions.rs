//! What loads and damping mean before they are placed on a network.

use std::f64::consts::TAU;

use super::{assert_close, assert_none, assert_one, formulas};
use crate::model::{Damping, Fittings, Load, LoadKind, Selector, Spring, SpringEnds};

fn load(kind: LoadKind, values: &[&str]) -> Load {
    Load { kind, selector: Selector::All, values: formulas(values), phase: 0., is_preload: false }
}

#[test]
fn a_tap_is_a_bell_in_the_plane_times_one_in_time() {
    let bounds = [[0., 0., 0.], [4., 2., 1.]];
    let force_of_tap = |center: Option<[f64; 2]>, place: [f64; 3], time: f64| {
        let tap = load(LoadKind::Tap { center, width: 0.5, time: 3., duration: 2. }, &["7"]);
        tap.formulas(bounds).unwrap()[0].at_places([place].into_iter(), time)
    };
    // The default centre is the middle of the network, and the height does not count.
    assert_close(&force_of_tap(None, [2., 1., 9.], 3.), &[7.]);
    // One width away and two durations late, the exponents are −½ and −2.
    assert_close(&force_of_tap(None, [2.3, 1.4, 0.], 7.), &[7. * (-2.5f64).exp()]);
    assert_close(&force_of_tap(Some([-1., 0.]), [-1., 0., 0.], 3.), &[7.]);
}

#[test]
fn a_constant_moment_has_one_direction_and_any_other_has_its_axes() {
    let directions = |[x, y, z]: [&str; 3]| load(LoadKind::Point, &["1", "0", "0", x, y, z]).moment_directions();
    assert!(directions(["0", "0", "0"]).is_empty());
    assert_eq!(directions(["3", "0", "-4"]), [[0.6, 0., -0.8]]);
    assert_eq!(directions(["3", "0", "t"]), [[1., 0., 0.], [0., 0., 1.]]);
}

#[test]
fn a_damping_ratio_is_met_at_both_frequencies() {
    let damping = Damping::with_ratio(0.02, [10., 200.]);
    let ratio_at = |frequency: f64| {
        let omega = TAU * frequency;
        damping.mass / (2. * omega) + damping.stiffness * omega / 2.
    };
    assert_close(&[ratio_at(10.), ratio_at(200.)], &[0.02, 0.02]);
    assert!(ratio_at(50.) < 0.02);
    assert!(ratio_at(5.) > 0.02);
    assert!(ratio_at(400.) > 0.02);
}

/// Fittings with this `damping`, and one spring to the ground that has this `dashpot` and `loss_factor`.
fn damped_spring(damping: Damping, dashpot: Option<[f64; 6]>, loss_factor: Option<f64>) -> Fittings {
    let ends = SpringEnds::Ground(Selector::All);
    let spring =
        Spring { key: "spring[0]".into(), is_axial: false, ends, stiffness: [1.; 6], damping: dashpot, loss_factor };
    Fittings { springs: vec![spring], damping, ..Fittings::default() }
}

#[test]
fn a_spring_that_the_damping_leaves_out_is_named_unless_zero_is_meant() {
    let by_ratio = Damping::with_ratio(0.02, [10., 200.]);
    assert_one(&damped_spring(by_ratio, None, None).damping_warnings(false), "spring[0] is undamped: damping.ratio");
    assert_none(&damped_spring(by_ratio, Some([0.; 6]), None).damping_warnings(false));

    let by_loss = Damping { loss_factor: 0.04, ..Damping::default() };
    assert_one(&damped_spring(by_loss, None, None).damping_warnings(true), "is undamped: damping.loss_factor");
    assert_none(&damped_spring(by_loss, None, Some(0.)).damping_warnings(true));

    let by_factors = Damping { mass: 1., stiffness: 0.1, ..Damping::default() };
    assert_none(&damped_spring(by_factors, None, None).damping_warnings(false));
}

#[test]
fn a_loss_factor_is_ignored_with_a_warning_outside_a_harmonic_run() {
    let on_beams = damped_spring(Damping { loss_factor: 0.04, ..Damping::default() }, None, None);
    assert_one(&on_beams.damping_warnings(false), "damping.loss_factor is ignored");
    let on_spring = damped_spring(Damping::default(), None, Some(0.04));
    assert_one(&on_spring.damping_warnings(false), "spring[0].loss_factor is ignored");
    assert_none(&on_spring.damping_warnings(true));
}
