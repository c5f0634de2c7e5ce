//! Loads arrive whole: narrow ones, jumps in space and in time, and what has no mass.

use std::f64::consts::PI;

use crate::support::{Answer, INERTIA, Model, STIFFNESS, assert_close, assert_each_close};

const SCHEMES: [&str; 4] =
    ["time.scheme=crank-nicolson", "time.scheme=gauss1", "time.scheme=gauss2", "time.scheme=gauss3"];

/// One edge of length 4, clamped at its start.
fn cantilever() -> Model {
    let rest = "analysis = 'static'\nsupport = [{ nodes = [1] }]\nprobe = [{ name = 'tip', node = 2 }]";
    Model::chain(&[0., 4.], &format!("material = {{ {STIFFNESS}, {INERTIA} }}\n{rest}"))
}

/// The setting for a line load on all edges, which is this `formula` downwards.
fn line_load(formula: &str) -> String {
    format!("load=[{{ kind = 'line', force = [0, 0, '-({formula})'] }}]")
}

/// The whole downward load on the cantilever and its moment about the clamp, as the reactions show them.
fn resultant(answer: &Answer) -> [f64; 2] {
    [answer.reaction("fz"), -answer.reaction("my")]
}

#[test]
fn a_jump_along_an_edge_is_integrated_exactly() {
    let model = cantilever();
    let patch = model.with(&[&line_load("100*(1.5 < x < 2.5)")]);
    assert_each_close(&[patch.reaction("fz"), patch.probed("tip.uz")], &[100., -0.677], 1e-10);
    for (formula, expected) in [
        ("1e6*(abs(x - 3.3) < 5e-7)", [1., 3.3]),
        ("if(x > 1.3, x, 0)", [(16. - 1.69) / 2., (64. - 2.197) / 3.]),
        ("step(x - 3.99)", [0.01, 0.01 * 3.995]),
        ("floor(x)", [6., 1.5 + 5. + 10.5]),
        ("mod(x, 0.5) < 0.1", [0.8, 0.8 * 1.8]),
        ("(x - t)^2 < 1", [1., 0.5]),
    ] {
        for degree in ["method.degree=1", "method.degree=3"] {
            let answer = model.with(&[&line_load(formula), degree]);
            assert_each_close(&resultant(&answer), &expected, 1e-6);
        }
    }
}

#[test]
fn a_narrow_load_arrives_whole() {
    let model = cantilever();
    let tap = "load=[{ kind = 'tap', force = [0, 0, '-100/(0.05*sqrt(2*pi))'], center = [2, 0], width = 0.05, time = 0, duration = 1 }]";
    assert_each_close(&resultant(&model.with(&[tap])), &[100., 200.], 1e-8);
    for (formula, force, arm) in [
        ("exp(-((x - 0.7)/1e-4)^2)", 1e-4 * PI.sqrt(), 0.7),
        ("1/cosh((x - 1.1)/0.01)", 0.01 * PI, 1.1),
        ("max(0, 1 - abs(x - 3)/0.02)", 0.02, 3.),
        ("max(0, sqrt(0.01 - (x - 2.2)^2))", 0.005 * PI, 2.2),
        ("1 + 100*exp(-((x - 2)/0.01)^2)", 4. + PI.sqrt(), 2.),
        ("sin(25*pi*x)^2", 2., 2.),
    ] {
        let answer = model.with(&[&line_load(formula)]);
        assert_each_close(&resultant(&answer), &[force, force * arm], 1e-6);
    }
}

#[test]
fn a_disc_of_load_on_a_slanted_frame_gives_the_length_of_its_chords() {
    let nodes = [[-3., -3., 0.], [4., 4., 0.], [4., 0.6, 0.], [-5., 0.6, 0.]];
    let pipeline =
        format!("analysis = 'static'\nmaterial = {{ {STIFFNESS}, {INERTIA} }}\nsupport = [{{ nodes = [1] }}]");
    let model = Model::new(&nodes, "node1,node2; 1,2; 2,3; 3,4", &pipeline);
    for kind in ["load.kind=line", "load.kind=body"] {
        let answer = model.with(&[&line_load("x^2 + y^2 < 1 and x - y < 5"), kind]);
        assert_each_close(&[answer.reaction("fz")], &[2. + 1.6], 1e-9);
    }
}

#[test]
fn a_load_that_cannot_be_followed_or_does_nothing_is_named() {
    let model = cantilever();
    model.with(&[&line_load("1 + (sin(1e6*x) > 0)")]).warns(&["load[0]", "changes too often"]);
    model.with(&[&line_load("x > 40")]).warns(&["load[0]", "zero on every edge"]);
    model.with(&[&line_load("t > 1")]).warns(&["nothing loads the model"]);
    let blip = ["analysis=transient", "time={step=0.01,steps=5}", &line_load("exp(-((t - 0.025)/1e-3)^2)")];
    model.with(&blip).warns(&["load[0]", "too fast", "time.step"]);
}

/// How a load changes with time.
type Course = fn(f64) -> f64;

/// Asserts that the tip's deflection is `full_deflection` times the load's `course`, and that the energy balances.
#[track_caller]
fn assert_follows_at_once(answer: &Answer, full_deflection: f64, course: Course) {
    let times = answer.column("probes.csv", "time");
    let expected: Vec<f64> = times.into_iter().map(|time| full_deflection * course(time)).collect();
    assert_close(&answer.column("probes.csv", "tip.uz"), &expected, 1e-7);
    let total = answer.column("energy.csv", "total");
    let supplied: Vec<f64> = answer.column("energy.csv", "work").iter().map(|work| total[0] + work).collect();
    assert_close(&supplied, &total, 1e-7);
}

#[test]
fn what_has_no_mass_follows_its_load_in_every_scheme() {
    let rest =
        "support = [{ nodes = [1] }]\nprobe = [{ name = 'tip', node = 2 }]\ntime = { step = 0.0025, steps = 16 }";
    let model =
        Model::new(&[[0.; 3], [2., 0., 0.]], "node1,node2,mass; 1,2,0", &format!("material.{STIFFNESS}\n{rest}"));
    let courses: [(&str, Course); 4] = [
        ("(t < 0.025)", |t| f64::from(t < 0.025)),
        ("(0 < t < 0.0133)", |t| f64::from(0. < t && t < 0.0133)),
        ("sin(300*t)", |t| (300. * t).sin()),
        ("cos(100*t + 0*sqrt(x + t))", |t| (100. * t).cos()),
    ];
    for (formula, course) in courses {
        let line = line_load(&format!("100*{formula}"));
        // The `if` keeps the formula from separating.
        let inseparable = line_load(&format!("if(x + t > -1, 100*{formula}, 0)"));
        let point = format!("load=[{{ kind = 'point', nodes = [2], force = [0, 0, '-3*{formula}'] }}]");
        for (load, full_deflection) in [(line, -0.202), (inseparable, -0.202), (point, -0.00806)] {
            for scheme in SCHEMES {
                assert_follows_at_once(&model.with(&[scheme, &load]), full_deflection, course);
            }
        }
    }
}

/// A free bar of mass 2, so stiff that it moves as one. It takes six time steps of this size.
fn free_bar(step: f64) -> Model {
    let material = "material = { stiffness = [1e12, 1e12, 1e12, 1e9, 1e9, 1e9], inertia = [1, 1, 1, 1, 1, 1] }";
    let time = format!("time = {{ step = {step}, steps = 6 }}");
    let probe = "probe = [{ name = 'end', node = 1 }]";
    Model::chain(&[0., 2.], &format!("{material}\n{time}\n{probe}"))
}

#[test]
fn a_pulse_gives_its_whole_impulse_even_within_one_step() {
    let model = free_bar(0.01);
    for (pulse, duration) in [("(0.011 < t < 0.014)", 0.003), ("(t < 0.033)", 0.033), ("(t < 0.02)", 0.02)] {
        let loads = [
            format!("load=[{{ kind = 'point', nodes = [2], force = ['2*{pulse}', 0, 0] }}]"),
            format!("load=[{{ kind = 'line', force = ['{pulse}', 0, 0] }}]"),
            format!("load=[{{ kind = 'body', force = ['if(x + t > -1, {pulse}, 0)', 0, 0] }}]"),
        ];
        for load in &loads {
            for scheme in SCHEMES {
                let places = model.with(&[scheme, load]).column("probes.csv", "end.ux");
                let speed_afterwards = (places[6] - places[4]) / 0.02;
                assert_each_close(&[speed_afterwards], &[duration], 1e-5);
            }
        }
    }
}

#[test]
fn a_moving_patch_and_a_narrow_initial_velocity_give_their_whole_momentum() {
    let model = free_bar(0.1);
    let moving = model.with(&["load=[{ kind = 'line', force = ['100*(abs(x - 0.5 - t) < 0.01)', 0, 0] }]"]);
    assert_each_close(&[moving.probed("end.ux")], &[0.5 * 0.36], 1e-6);
    let kicked = model.with(&["initial.velocity=['100*(0.99 < x < 1.01)', 0, 0]"]);
    assert_each_close(&[kicked.probed("end.ux")], &[0.6], 1e-4);
}

#[test]
fn the_mass_of_an_edge_without_length_is_kept() {
    let rest = "network.subdivide = 8\nsupport = [{ nodes = [1] }]\nload = [{ kind = 'body', force = [0, 0, -1] }]";
    let pipeline = format!("material = {{ {STIFFNESS}, {INERTIA} }}\n{rest}");
    for (end, edges, merge) in [(2., "2,3", "0"), (2., "2,2", "0"), (2. + 1e-7, "3,2", "1e-6")] {
        let nodes = [[0.; 3], [2., 0., 0.], [end, 0., 0.]];
        let model = Model::new(&nodes, &format!("node1,node2,mass; 1,2,2; {edges},10"), &pipeline);
        let merge = format!("network.merge={merge}");
        // Rayleigh's estimate is √(k / (10 + 2 · 33/140)) / 2π = 0.9489, with k = 3 / 0.00806.
        let modes = model.with(&["analysis=modes", "modes.count=1", &merge]);
        assert_each_close(&modes.frequencies(), &[0.9485], 1e-4);
        assert!(modes.summary["repairs"].to_string().contains("kept the mass of 1 edge (id 2)"));
        let at_rest = model.with(&["analysis=static", &merge]).silent();
        assert_each_close(&resultant(&at_rest), &[12., 22.], 1e-6);
    }
}
