//! Load cells, accelerometers and strain gauges.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::support::{Answer, Model, STEEL_BAR, assert_close, assert_each_close};

/// A mass of 2 on a massless rod with the stiffness 200, so that ω = 10. The base has a mass of 3.
fn oscillator() -> Model {
    let pipeline = "material = { stiffness = [200, 1e6, 1e6, 1e3, 1e3, 1e3], inertia = [0, 0, 0, 0, 0, 0] }\n\
                    mass = [{ nodes = [2], mass = 2 }, { nodes = [1], mass = 3 }]\n\
                    probe = [{ name = 'mass', node = 2, fields = ['velocity', 'acceleration'] }, { name = 'rod', edge = 1 }]\n\
                    support = [{ name = 'base', nodes = [1], displacement = ['1e-3*sin(6*t)', 0, 0] }]\n\
                    time = { step = 1e-3, steps = 1500 }";
    Model::chain(&[0., 1.], pipeline)
}

/// The work of the named support by the trapezoidal rule, up to each step.
fn work_of(answer: &Answer, name: &str) -> Vec<f64> {
    let mut work = vec![0.; answer.column("travel.csv", "time").len()];
    for (force, motion) in ["fx", "fy", "fz", "mx", "my", "mz"].into_iter().zip(["ux", "uy", "uz", "rx", "ry", "rz"]) {
        let forces = answer.column("supports.csv", &format!("{name}.{force}"));
        let travel = answer.column("travel.csv", &format!("{name}.{motion}"));
        let mut sum = 0.;
        for step in 1..work.len() {
            sum += 0.5 * (forces[step] + forces[step - 1]) * (travel[step] - travel[step - 1]);
            work[step] += sum;
        }
    }
    work
}

#[test]
fn a_shaken_oscillator_has_its_acceleration_and_its_base_force() {
    let model = oscillator();
    let answer = model.with(&["network.subdivide=3"]).balanced();
    let times = answer.column("probes.csv", "time");
    let over_time = |value: &dyn Fn(f64) -> f64| Vec::from_iter(times.iter().map(|&time| value(time)));
    let gain = 1e-3 / (1. - 0.36);
    let acceleration = |t: f64| gain * (-36. * (6. * t).sin() + 60. * (10. * t).sin());
    assert_close(
        &answer.column("probes.csv", "mass.vx"),
        &over_time(&|t| 6. * gain * ((6. * t).cos() - (10. * t).cos())),
        2e-4,
    );
    assert_close(&answer.column("probes.csv", "mass.ax"), &over_time(&acceleration), 2e-4);
    assert_close(&answer.column("probes.csv", "rod.N_end"), &over_time(&|t| -2. * acceleration(t)), 2e-4);
    assert_close(
        &answer.column("supports.csv", "base.fx"),
        &over_time(&|t| 2. * acceleration(t) - 3. * 36e-3 * (6. * t).sin()),
        2e-4,
    );
    assert_close(&work_of(&answer, "base"), &answer.column("energy.csv", "work"), 1e-4);

    let header = std::fs::read_to_string(answer.folder.join("probes.csv")).unwrap();
    let names: Vec<&str> = header.lines().next().unwrap().split(',').collect();
    assert_eq!(
        [names[2], names[8], names[14], names[17], names[20]],
        ["mass.ux", "rod.ux", "mass.vx", "mass.ax", "rod.N_start"]
    );
}

#[test]
fn the_base_force_of_a_damped_oscillator_is_right_at_each_frequency() {
    let settings = [
        "analysis=harmonic",
        "harmonic.frequencies=[0.5,1.6,3]",
        "support=[{name='base',nodes=[1],displacement=[1e-3,0,0],phase=30}]",
        "damping={stiffness=0.01,loss_factor=0.05,mass=0.3}",
        "spring=[{between=[[1,2]],stiffness=[40,0,0,0,0,0],damping=[1.5,0,0,0,0,0],loss_factor=0.2}]",
        "load=[{kind='point',nodes=[1],force=[0.01,0,0]},{kind='strain',strain=2e-4,phase=90}]",
    ];
    let model = oscillator();
    let answer = model.with(&settings);
    for (row, frequency) in [0.5, 1.6, 3.].into_iter().enumerate() {
        let omega = TAU * frequency;
        let rod = 200. * Complex64::new(1., 0.01 * omega + 0.05);
        let link = rod + Complex64::new(40., 8. + 1.5 * omega);
        let per_mass = Complex64::new(-omega * omega, 0.3 * omega);
        let base = Complex64::from_polar(1e-3, 30f64.to_radians());
        let mass = (link * base + rod * Complex64::new(0., 2e-4)) / (link + 2. * per_mass);
        for (name, expected) in
            [("mass.ax", -omega * omega * mass), ("base.fx", per_mass * (2. * mass + 3. * base) - 0.01)]
        {
            let found = ["re", "im"].map(|part| answer.column("response.csv", &format!("{name}.{part}"))[row]);
            assert_close(&found, &[expected.re, expected.im], 1e-6);
        }
    }
}

/// A bent steel frame of three edges.
fn frame(more: &str) -> Model {
    let nodes = [[0.; 3], [0.2, 0., 1.], [1., 0.3, 1.1], [1.2, 0.2, 0.]];
    Model::new(&nodes, "node1,node2; 1,2; 2,3; 3,4", &format!("{STEEL_BAR}\n{more}"))
}

#[test]
fn the_work_of_a_support_is_that_of_the_energy_log() {
    let model = frame(
        "rigid = [{ name = 'grip', nodes = [3, 4], at = [1, 0, 2] }]\ntime = { step = 5e-5, steps = 300 }\n\
         support = [{ nodes = [1] }, { name = 'ram', body = 'grip', fix = ['ux', 'uz', 'rz'], \
         displacement = ['1e-4*sin(300*t)^4', 0, 0], rotation = [0, 0, '2e-4*sin(200*t)^4'] }]",
    );
    let plain = model.with(&[]).balanced();
    assert_close(&work_of(&plain, "ram"), &plain.column("energy.csv", "work"), 1e-7);
    let fitted =
        model.with(&["damping={mass=20,stiffness=2e-4}", "mass=[{body='grip',mass=3},{nodes=[4],mass=1}]"]).balanced();
    assert_close(&work_of(&fitted, "ram"), &fitted.column("energy.csv", "work"), 1e-3);
}

#[test]
fn a_load_cell_shows_what_the_reactions_sum_to_with_hinges_strains_and_a_preload() {
    let model = frame(
        "analysis = 'static'\nsupport = [{ name = 'left', nodes = [1] }, { name = 'right', nodes = [4] }]\n\
         hinge = [{ edges = [3], ends = 'end' }]\n\
         load = [{ kind = 'strain', strain = '1e-5*z', curvature = [0, 1e-4, 0] }, { kind = 'line', force = [30, 'x', -50] }, \
         { kind = 'point', nodes = [2, 4], force = [0, 0, -900], preload = true }, { kind = 'point', nodes = [1], force = [7, 0, 0] }]",
    );
    let answer = model.with(&[]);
    for (number, name) in ["left", "right"].into_iter().enumerate() {
        let logged = ["fx", "fy", "fz", "mx", "my", "mz"]
            .map(|column| answer.column("supports.csv", &format!("{name}.{column}"))[0]);
        let summed = [0, 1, 2, 3, 4, 5]
            .map(|c| answer.figure(&format!("/reactions/{number}/{}/{}", ["force", "moment"][c / 3], c % 3)));
        assert_close(&logged, &summed, 1e-8);
    }
}

#[test]
fn a_probe_with_a_selector_is_the_mean_of_its_nodes() {
    let model = frame(
        "analysis = 'static'\nsupport = [{ nodes = [1, 4] }]\nload = [{ kind = 'point', nodes = [2], force = [10, 20, 0] }]\n\
         probe = [{ name = 'top', where = 'z > 0.5' }, { name = 'a', node = 2 }, { name = 'b', node = 3 }]",
    );
    let answer = model.with(&[]);
    for component in ["ux", "uy", "rz"] {
        let [top, a, b] = ["top", "a", "b"].map(|name| answer.probed(&format!("{name}.{component}")));
        assert_each_close(&[top], &[0.5 * (a + b)], 1e-12);
    }
    model.try_with(&["probe=[{name='e',edge=9}]"]).expect(2, &["probe[0].edge", "no edge 9"]);
    model.try_with(&["probe=[{name='e',edge=1,node=2}]"]).expect(2, &["probe[0]", "give either"]);
}

#[test]
fn a_run_that_is_extended_has_the_rates_of_one_that_went_straight_through() {
    let model = oscillator();
    model.sandbox.run("model.toml", "straight", &["time.steps=40"]).expect(0, &[]);
    for steps in [1, 3, 17, 40] {
        model.sandbox.run("model.toml", "extended", &[&format!("time.steps={steps}")]).expect(0, &[]);
        model.sandbox.ok(&["verify", "extended"]);
        assert_eq!(model.sandbox.answer("extended").column("supports.csv", "step").len(), steps + 1);
    }
    for table in ["probes.csv", "supports.csv", "travel.csv"] {
        assert_eq!(model.sandbox.read(&format!("extended/{table}")), model.sandbox.read(&format!("straight/{table}")));
    }
}

#[test]
fn steps_that_are_too_long_for_the_rates_are_named() {
    oscillator().with(&["time={step=0.13,steps=60,scheme='gauss3'}"]).warns(&["the probes move too abruptly"]);
}

#[test]
fn a_load_cell_on_what_another_support_holds_is_named() {
    let model = frame("analysis = 'static'\nload = [{ kind = 'point', nodes = [2], force = [10, 0, 0] }]");
    model
        .with(&["support=[{nodes=[1,4]},{name='foot',nodes=[4],fix=['ux']}]"])
        .warns(&["support[0] and support[1] both hold ux"]);
    model.with(&["support=[{name='foot',nodes=[4]},{nodes=[1,4]}]"]).silent();
}
