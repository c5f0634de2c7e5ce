//! The harmonic response against closed forms and a published benchmark.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::support::{Answer, INERTIA, Model, STIFFNESS, assert_close, assert_each_close, columns};

/// A massless rod with an axial stiffness of 5e5, and a mass of 5 on its tip: ω² = 1e5.
fn oscillator() -> Model {
    let pipeline = format!(
        "analysis = 'harmonic'\nsupport = [{{ nodes = [1] }}]\nmass = [{{ nodes = [2], mass = 5 }}]\n\
         probe = [{{ name = 'tip', node = 2 }}, {{ name = 'foot', node = 1 }}]\nharmonic.frequencies = [90, 0, 50, 1e-3, 2e4]\n\
         load = [{{ kind = 'point', nodes = [2], force = [7, 0, 0] }}]\n[material]\n{STIFFNESS}\ndensity = 0"
    );
    Model::chain(&[0., 2.], &pipeline)
}

/// The complex amplitude of a probe's component, such as `tip.ux`, at each frequency.
fn response(answer: &Answer, name: &str) -> Vec<Complex64> {
    let re = answer.column("response.csv", &format!("{name}.re"));
    let im = answer.column("response.csv", &format!("{name}.im"));
    re.into_iter().zip(im).map(|(re, im)| Complex64::new(re, im)).collect()
}

/// Asserts that a component follows the `exact` function of ω, each value to within its own `tolerance`.
#[track_caller]
fn assert_follows(answer: &Answer, name: &str, exact: impl Fn(f64) -> Complex64, tolerance: f64) {
    let frequencies = answer.column("response.csv", "frequency");
    for (found, frequency) in response(answer, name).into_iter().zip(frequencies) {
        let exact = exact(TAU * frequency);
        assert!((found - exact).norm() <= tolerance * exact.norm(), "at {frequency}: {found} is not {exact}");
    }
}

#[test]
fn an_oscillator_follows_its_closed_form_with_each_kind_of_damping() {
    let model = oscillator();
    let i = Complex64::I;
    // Each setting, with the dashpot and the loss factor that it amounts to.
    let dampers = [
        ("damping={}", 0., 0.),
        ("damping.mass=60", 300., 0.),
        ("damping={stiffness=6e-4,loss_factor=0.1}", 300., 0.1),
        ("spring=[{between=[[1,2]],damping=[300,0,0,0,0,0]}]", 300., 0.),
    ];
    for (setting, damper, loss) in dampers {
        let exact = |omega: f64| 7. / (5e5 * (1. + i * loss) + i * omega * damper - 5. * omega * omega);
        assert_follows(&model.with(&[setting]).silent(), "tip.ux", exact, 1e-7);
    }
    // Neither β nor the loss factor acts on a spring.
    let sprung =
        model.with(&["damping={stiffness=6e-4,loss_factor=0.1}", "spring=[{nodes=[2],stiffness=[2e5,0,0,0,0,0]}]"]);
    let exact = |omega: f64| 7. / (5e5 * (1. + 0.1 * i) + 2e5 + 300. * i * omega - 5. * omega * omega);
    assert_follows(&sprung, "tip.ux", exact, 1e-7);
}

#[test]
fn a_spring_has_a_loss_factor_of_its_own_or_is_named_as_undamped() {
    let model = oscillator();
    // Two springs. The second has a loss factor, and the first has the further keys that are given.
    let springs = |first: &str| {
        format!(
            "spring=[{{nodes=[2],stiffness=[2e5,0,0,0,0,0]{first}}},\
             {{between=[[1,2]],stiffness=[1e5,0,0,0,0,0],loss_factor=0.3}}]"
        )
    };
    // The response for these loss factors of the beam and of the first spring.
    let exact = |of_beam: f64, of_first: f64| {
        move |omega: f64| 7. / Complex64::new(8e5 - 5. * omega * omega, 5e5 * of_beam + 2e5 * of_first + 1e5 * 0.3)
    };
    let damped = model.with(&["damping.loss_factor=0.1", &springs(",loss_factor=0.04")]).silent();
    assert_follows(&damped, "tip.ux", exact(0.1, 0.04), 1e-7);
    assert_follows(&model.with(&[&springs("")]).silent(), "tip.ux", exact(0., 0.), 1e-7);
    model.with(&["damping.loss_factor=0.1", &springs(",loss_factor=0")]).silent();
    let forgotten = model.with(&["damping.loss_factor=0.1", &springs("")]).warns(&["spring[0] is undamped"]);
    assert_eq!(forgotten.warnings().len(), 1);

    let in_time = ["analysis=transient", "time={step=1e-4,steps=1}", "damping={ratio=0.02,frequencies=[10,90]}"];
    model
        .with(&[&in_time[..], &[&springs("")]].concat())
        .warns(&["spring[1].loss_factor is ignored"])
        .warns(&["spring[0] is undamped: damping.ratio"]);
    model.try_with(&["spring=[{nodes=[2],damping=[1,0,0,0,0,0],loss_factor=0.1}]"]).expect(2, &["needs a `stiffness`"]);
}

#[test]
fn loads_and_supports_have_phases() {
    let settings =
        ["damping.stiffness=6e-4", "load[0].phase=30", "support[0].displacement=[1e-5,0,0]", "support[0].phase=-90"];
    let model = oscillator();
    let answer = model.with(&settings).silent();
    let i = Complex64::I;
    let exact = |omega: f64| {
        let rod = 5e5 + 300. * i * omega;
        (Complex64::from_polar(7., TAU / 12.) - 1e-5 * i * rod) / (rod - 5. * omega * omega)
    };
    assert_follows(&answer, "tip.ux", exact, 1e-7);
    assert_follows(&answer, "foot.ux", |_| -1e-5 * i, 1e-12);
}

#[test]
fn a_rod_of_one_edge_is_cut_for_the_highest_frequency() {
    let pipeline = format!(
        "analysis = 'harmonic'\nload = [{{ kind = 'point', nodes = [2], force = [1, 0, 0] }}]\nprobe = [{{ name = 'tip', node = 2 }}]\n\
         damping.loss_factor = 0.04\nharmonic = {{ from = 1, to = 3000, count = 40, spacing = 'log' }}\n\
         support = [{{ nodes = [1] }}]\n[material]\n{STIFFNESS}\n{INERTIA}"
    );
    let model = Model::chain(&[0., 2.], &pipeline);
    let modulus = Complex64::new(1e6, 4e4);
    let wave_number = |omega: f64| omega / modulus.sqrt();
    let held = |omega: f64| (2. * wave_number(omega)).tan() / (modulus * wave_number(omega));
    let clamped = model.with(&[]).silent().notes("were cut into");
    assert_follows(&clamped, "tip.ux", held, 1e-3);
    let free = |omega: f64| -1. / ((2. * wave_number(omega)).tan() * modulus * wave_number(omega));
    let floating = model.with(&["support=[]", "solver.kind=multilevel"]).warns(&["floating"]);
    assert_follows(&floating, "tip.ux", free, 1e-3);
    model.with(&["method.refine=false"]).warns(&["too long for the waves", "method.refine"]);
}

#[test]
fn the_deep_beam_of_nafems_5h_peaks_as_published() {
    let pipeline = "analysis = 'harmonic'\nharmonic = { from = 42, to = 43.2, count = 121 }\n\
        damping = { mass = 5.36, stiffness = 7.46e-5 }\nprobe = [{ name = 'middle', node = 2 }]\n\
        support = [{ nodes = [1], fix = ['ux', 'uy', 'uz', 'rx'] }, { nodes = [3], fix = ['uy', 'uz'] }]\n\
        load = [{ kind = 'line', force = [0, 1e6, 0] }]\n\
        [material]\nyoungs_modulus = 200e9\npoisson_ratio = 0.3\ndensity = 8000\n\
        section = { shape = 'rectangle', width1 = 2, width2 = 2 }";
    let model = Model::chain(&[0., 5., 10.], pipeline);
    let answer = model.with(&[]).silent();
    let amplitudes = response(&answer, "middle.uy").into_iter().map(Complex64::norm);
    let frequencies = answer.column("response.csv", "frequency");
    let (peak, frequency) = amplitudes.zip(frequencies).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
    assert_each_close(&[peak, frequency], &[13.45e-3, 42.65], 5e-3);
    assert_each_close(&[peak, frequency], &[13.492e-3, 42.63], 5e-4);
}

#[test]
fn shapes_are_stored_exported_and_drawn() {
    let model = oscillator();
    let settings = [
        "damping.mass=60",
        "harmonic.shapes=[50,1e-3]",
        "output.fields=['displacement','velocity']",
        "output.report=true",
    ];
    let answer = model.with(&settings);
    let by_frequency = response(&answer, "tip.ux");
    let at_50 = by_frequency[2];
    let slow = by_frequency[3];
    let run = beamwave::Run::open(&answer.folder).unwrap();
    let tip = run.node_ids().unwrap().iter().position(|&id| id == 2).unwrap();
    let along_x = |field: &str| -> Vec<f64> {
        let history = run.history(field, tip).unwrap();
        history.into_iter().step_by(3).collect()
    };
    assert_close(&along_x("displacement"), &[at_50.re, at_50.im, slow.re, slow.im], 1e-7);
    assert_close(&along_x("velocity")[..2], &[-TAU * 50. * at_50.im, TAU * 50. * at_50.re], 1e-7);
    assert_close(&answer.column("energy.csv", "strain")[..1], &[2.5e5 * at_50.re * at_50.re], 1e-6);
    model.sandbox.ok(&["export", "1", "--format", "csv"]);
    assert_eq!(columns(&answer.folder.join("export/nodes.csv"))["ux"].len(), 8);
    model.sandbox.ok(&["plot", "1"]);
    for name in ["response.png", "animation.gif"] {
        assert!(answer.folder.join("plots").join(name).exists(), "{name}");
    }
    model.sandbox.ok(&["verify", "1"]);
}

#[test]
fn what_has_no_steady_answer_is_an_error() {
    let model = oscillator();
    let resonance = format!("harmonic.frequencies=[10,{}]", 1e5f64.sqrt() / TAU);
    model.try_with(&[&resonance]).expect(1, &["resonance without damping", "50.3"]);
    assert!(!model.sandbox.path("1/response.csv").exists());
    model.try_with(&["load[0].force=['sin(t)',0,0]"]).expect(2, &["load[0]", "cannot use `t`"]);
    model.try_with(&["harmonic={from=5,to=2}"]).expect(2, &["harmonic.to", "must be above"]);
    model.try_with(&["harmonic={}"]).expect(2, &["needs either `frequencies`"]);
    model.try_with(&["harmonic.frequencies=[-1]"]).expect(2, &["must not be negative"]);
    model.try_with(&["analysis=static", "load[0].phase=90"]).expect(2, &["load[0].phase", "harmonic"]);
}

#[test]
fn a_spectrum_writes_its_numbers_and_may_be_over_another() {
    let model = oscillator();
    let shaken = ["analysis=transient", "time={step=2e-4,steps=4000}", "load=[]", "damping.stiffness=6e-4"];
    let answer = model.with(&[&shaken[..], &["support[0].displacement=['1e-3*sin(40*pi*t)',0,0]"]].concat());
    model.sandbox.ok(&["plot", "1", "--kind", "spectrum"]);
    model.sandbox.ok(&["plot", "1", "--kind", "spectrum", "--over", "foot"]);
    let at_20 = |table: &str, name: &str| {
        let frequencies = answer.column(table, "frequency");
        let row = frequencies.partition_point(|&frequency| frequency < 20.);
        answer.column(table, name)[row]
    };
    let omega = TAU * 20.;
    let i = Complex64::I;
    let rod = 5e5 + 300. * i * omega;
    let ratio = (rod / (rod - 5. * omega * omega)).norm();
    let found =
        [at_20("plots/spectrum.csv", "foot.ux.amplitude"), at_20("plots/spectrum_ratio.csv", "tip.ux.amplitude")];
    assert_each_close(&found, &[1e-3, ratio], 1e-2);
    model.sandbox.beamwave(&["plot", "1", "--kind", "spectrum", "--over", "toe"]).expect(2, &["no probe `toe`"]);
}
