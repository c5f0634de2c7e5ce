//! Measured histories as functions for formulas, and runs that start at another time than 0.

use crate::support::{Model, STIFFNESS, assert_close};

/// A triangular pulse of this height, from t = 0 to 0.02.
const PEAK: f64 = 500.;
const PULSE: &str = "time,force\n0,0\n0.01,500\n0.02,0\n0.05,0\n";

/// A massless rod with an axial stiffness of 5e5 and a mass of 5 on its tip, which the signal `hit` in this `table` pulls.
fn oscillator(table: &str) -> Model {
    let pipeline = format!(
        "support = [{{ nodes = [1] }}]\nmass = [{{ nodes = [2], mass = 5 }}]\nprobe = [{{ name = 'tip', node = 2 }}]\n\
         signal = [{{ name = 'hit', file = 'hit.csv' }}]\nload = [{{ kind = 'point', nodes = [2], force = ['hit(t)', 0, 0] }}]\n\
         time = {{ step = 1e-4, steps = 400, scheme = 'gauss2' }}\n[material]\n{STIFFNESS}\ndensity = 0"
    );
    let model = Model::chain(&[0., 2.], &pipeline);
    model.sandbox.write("hit.csv", table);
    model
}

/// The oscillator's displacement under the pulse, which is a sum of three ramps.
fn under_pulse(time: f64) -> f64 {
    let omega = 1e5f64.sqrt();
    let under_ramp = |age: f64| if age > 0. { (age - (omega * age).sin() / omega) / 5e5 } else { 0. };
    PEAK / 0.01 * (under_ramp(time) - 2. * under_ramp(time - 0.01) + under_ramp(time - 0.02))
}

/// Asserts that a `model` with these `settings` moves as under the pulse, `delay`ed by so much, and has nothing to warn of.
#[track_caller]
fn assert_follows_pulse(model: &Model, settings: &[&str], delay: f64) {
    let answer = model.with(settings).silent_but_for_size().balanced();
    let exact = Vec::from_iter(answer.column("probes.csv", "time").iter().map(|time| under_pulse(time - delay)));
    assert_close(&answer.column("probes.csv", "tip.ux"), &exact, 1e-6);
}

#[test]
fn an_oscillator_follows_a_measured_pulse_in_any_spelling_of_its_table() {
    for (table, settings) in [
        (PULSE, &[][..]),
        ("0 0\n0.01 500\n0.02 0\n0.05 0\n", &[]),
        ("\u{feff}Hammer 7\r\nZeit;Kraft\r\ns;N\r\n0;0\r\n0,01;500\r\n0,02;0\r\n0,05;0\r\n", &[]),
        (",force,t\n0,0,0\n1,500,0.01\n2,0,0.02\n3,0,0.05\n", &[]),
        ("t,a,b\n0,7,0\n0.01,7,500\n0.02,7,0\n0.05,7,0\n", &["signal[0].column=b"]),
        ("t [ms],F [kN]\n0,0\n10,0.5\n20,0\n50,0\n", &["signal[0].time_scale=1e-3", "signal[0].scale=1e3"]),
    ] {
        assert_follows_pulse(&oscillator(table), settings, 0.);
    }
}

#[test]
fn a_run_starts_at_the_time_that_it_is_given_and_is_extended_from_there() {
    let model = oscillator("t,f\n-0.01,0\n0,500\n0.01,0\n0.05,0\n");
    assert_follows_pulse(&model, &["time.start=-0.01"], -0.01);
    for (out, end) in [("whole", "time.end=0.02"), ("parted", "time.end=0.005"), ("parted", "time.end=0.02")] {
        model.sandbox.run("model.toml", out, &["time.start=-0.01", end]).expect(0, &[]);
    }
    model.sandbox.assert_same_results("whole", "parted");
    assert_eq!(model.sandbox.answer("whole").column("energy.csv", "time").len(), 301);
    model.sandbox.run("model.toml", "whole", &["time.start=0"]).expect(2, &["time.start was"]);

    // The initial fields and the supports are taken at that time too.
    let moved = ["time.start=2", "load=[]", "support[0].displacement=['1e-4*t',0,0]"];
    let answer = model.with(&[&moved[..], &["initial={displacement=['1e-4*t',0,0],velocity=[1e-4,0,0]}"]].concat());
    let exact = Vec::from_iter((0..=400).map(|step| 1e-4 * (2. + 1e-4 * f64::from(step))));
    assert_close(&answer.column("probes.csv", "tip.ux"), &exact, 1e-8);
}

#[test]
fn a_signal_of_place_gives_a_line_load_its_whole_total() {
    let model = oscillator("x,q\n0,0\n0.3,0\n0.31,100\n0.5,0\n2,0\n");
    let answer = model.with(&["analysis=static", "load=[{kind='line',force=['hit(x)',0,0]}]"]);
    assert_close(&[answer.reaction("fx")], &[-0.5 * 0.2 * 100.], 1e-6);
}

#[test]
fn a_signal_that_is_too_short_or_in_other_units_is_named() {
    oscillator("t,f\n0,0\n0.01,500\n").with(&[]).warns(&["`hit`, ends at 0.01", "needs it at 0.04", "500"]);
    oscillator("t,f\n0.01,500\n1,0\n").with(&[]).warns(&["`hit`, begins at 0.01"]);
    oscillator("t (ms),f (N)\n0,0\n10,500\n").with(&[]).warns(&["times in ms", "time_scale"]);
    oscillator("t,f\ns,kN\n0,0\n10,500\n").with(&["units=SI"]).warns(&["values in kN"]);
}

#[test]
fn a_finely_sampled_signal_is_too_fast_only_if_the_steps_miss_its_impulse() {
    let table = |width: f64| {
        let row = |index: u32| {
            let time = 1e-8 * f64::from(index);
            let noise = f64::from(index).sin();
            format!("{time:e},{:e}\n", PEAK * (-((time - 5.5e-4) / width).powi(2)).exp() + noise)
        };
        (0..=100_000).map(row).collect::<String>()
    };
    oscillator(&table(2e-4)).with(&["time.steps=10"]).silent_but_for_size();
    oscillator(&table(5e-6)).with(&["time.steps=10"]).warns(&["too fast"]);
}

#[test]
fn a_bad_signal_is_refused_with_its_line() {
    for (table, settings, words) in [
        ("t,f\n0,0\n0.2,1\n0.1,2\n", &[][..], &["hit.csv", "line 4", "must ascend"][..]),
        ("t,f\n0,0\n0.2,nan\n", &[], &["line 3", "not a finite number"]),
        ("t,f\n0,0\n#VALUE!,1\n1,0\n", &[], &["line 3", "not a number"]),
        ("t,f\n0,0\n", &[], &["at least two rows"]),
        ("", &[], &["hit.csv"]),
        ("t,a,b\n0,0,0\n1,1,1\n", &[], &["say which", "`column`"]),
        (PULSE, &["signal[0].column=moment"], &["names none of its columns"]),
        (PULSE, &["signal[0].file=gone.csv"], &["signal[0].file", "gone.csv"]),
        (PULSE, &["signal[0].name=sin", "load=[]"], &["signal[0].name"]),
        (PULSE, &["load[0].force=['hits(t)',0,0]"], &["did you mean `hit`"]),
        (PULSE, &["time.start=1e9"], &["time.start", "rounding"]),
    ] {
        oscillator(table).try_with(settings).expect(2, words);
    }
}

#[test]
fn a_folder_knows_its_signal_by_the_rows_and_not_by_the_path() {
    let model = oscillator(PULSE);
    let sandbox = &model.sandbox;
    sandbox.run("model.toml", "out", &["time.steps=10"]).expect(0, &[]);
    sandbox.write("moved.csv", PULSE.replace(',', "\t"));
    sandbox.run("model.toml", "out", &["time.steps=20", "signal[0].file=moved.csv"]).expect(0, &[]);
    sandbox.write("hit.csv", PULSE.replace("500", "501"));
    sandbox.run("model.toml", "out", &["time.steps=30"]).expect(2, &["signal[0].digest"]);
    for file in ["hit.csv", "moved.csv"] {
        std::fs::remove_file(sandbox.path(file)).unwrap();
    }
    sandbox.ok(&["archive", "out"]);
    sandbox.ok(&["verify", "out.zip"]);
}
