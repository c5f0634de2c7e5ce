//! Masses and springs against closed forms, and all fittings through stops, chains and exports.

use std::f64::consts::TAU;

use crate::frames;
use crate::support::{
    INERTIA, Model, STIFFNESS, Sandbox, assert_close, assert_columns_close, assert_each_close, case, columns,
};

/// A massless cantilever of length 2, with a mass of 5 on its tip.
fn tip_mass(more: &str) -> Model {
    let pipeline = format!(
        "support = [{{ nodes = [1] }}]\nmass = [{{ nodes = [2], mass = 5 }}]\nprobe = [{{ name = 'tip', node = 2 }}]\n\
         {more}\n[material]\n{STIFFNESS}\ndensity = 0"
    );
    Model::chain(&[0., 2.], &pipeline)
}

/// How far the tip of the cantilever in [`tip_mass`] moves under a unit force across it.
const COMPLIANCE: f64 = 8e-3 / 3. + 2e-5;

#[test]
fn a_mass_on_a_massless_beam_swings_and_sags_as_on_a_spring() {
    let model = tip_mass("analysis = 'modes'\nmodes.count = 3\nload = [{ kind = 'body', force = [0, 0, -10] }]");
    let frequency = |compliance: f64| (5. * compliance).powf(-0.5) / TAU;
    let expected = [COMPLIANCE, COMPLIANCE, 2e-6].map(frequency);
    assert_each_close(&model.with(&[]).silent().frequencies(), &expected, 1e-7);
    model.try_with(&["modes.count=4"]).expect(2, &["only 3 modes"]);
    for selector in ["load[0].kind='body'", "load[0].nodes=[2]", "load[0].where='x > 1.5'"] {
        let answer = model.with(&["analysis=static", selector]).silent_but_for_size();
        assert_close(&[answer.probed("tip.uz")], &[-50. * COMPLIANCE], 1e-9);
    }
}

#[test]
fn reactions_are_summed_for_each_support_and_spring() {
    let load = "load = [{ kind = 'point', nodes = [2], force = [0, 0, -7] }]";
    let spring = "spring = [{ nodes = [2], stiffness = [0, 0, 900, 0, 0, 0] }]";
    let model = tip_mass(&format!("analysis = 'static'\n{load}\n{spring}"));
    let answer = model.with(&[]).silent();
    let in_beam = 7. / (1. + 900. * COMPLIANCE);
    assert_close(&answer.column("reactions.csv", "fz"), &[in_beam, 7. - in_beam], 1e-9);
    let sums = &answer.summary["reactions"];
    assert_eq!([&sums[0]["key"], &sums[1]["key"]], ["support[0]", "spring[0]"]);
    let found = ["/reactions/0/force/2", "/reactions/0/moment/1", "/reactions/1/force/2"].map(|at| answer.figure(at));
    assert_close(&found, &[in_beam, -2. * in_beam, 7. - in_beam], 1e-9);
}

#[test]
fn springs_hold_a_model_as_supports_do() {
    let pipeline = format!(
        "analysis = 'static'\nprobe = [{{ name = 'far', node = 4 }}]\n\
         spring = [{{ nodes = [1], stiffness = [10, 10, 10, 10, 10, 10] }}, {{ between = [[2, 3]], stiffness = [40, 9, 9, 9, 9, 9] }}]\n\
         load = [{{ kind = 'point', nodes = [4], force = [2, 0, 0] }}]\n[material]\n{STIFFNESS}\n{INERTIA}"
    );
    let places = [0., 1., 2., 3.].map(|x| [x, 0., 0.]);
    let model = Model::new(&places, "node1,node2; 1,2; 3,4", &pipeline);
    assert_close(&[model.with(&[]).probed("far.ux")], &[2. * (0.1 + 0.025 + 2e-6)], 1e-9);
    model.try_with(&["spring[1].stiffness=[40,9,0,9,9,9]"]).expect(2, &["free to move along z"]);
    let only_first = ["spring=[{nodes=[1],stiffness=[1,1,1,1,1,1]}]", "load[0].nodes=[2]", "probe=[]"];
    model.try_with(&only_first).expect(2, &["singular: the part with node"]);
    let without_the_loose_part = [&only_first[..], &["network.keep=supported"]].concat();
    assert_eq!(model.with(&without_the_loose_part).summary["edges"], 1);
}

#[test]
fn bad_fittings_are_refused_with_their_key() {
    let model = tip_mass("time = { step = 1, steps = 1 }");
    let refusals = [
        ("mass[0].mass=-1", "mass[0].mass", "must not be negative"),
        ("mass[0].inertia=[1,-2,1]", "mass[0].inertia[1]", "must not be negative"),
        ("mass=[{where='x>5',mass=1}]", "mass[0]", "selects no node"),
        ("spring=[{nodes=[2]}]", "spring[0]", "give a `stiffness` or a `damping`"),
        ("spring=[{damping=[0,0,-1,0,0,0]}]", "spring[0].damping[2]", "must not be negative"),
        ("spring=[{between=[[2,7]],damping=[1,1,1,1,1,1]}]", "between[0]", "no node 7"),
        ("spring=[{between=[[2,2]],damping=[1,1,1,1,1,1]}]", "between[0]", "both ends"),
        ("damping={mass=-1}", "damping.mass", "must not be negative"),
        ("damping={ratio=0.1}", "damping.ratio", "frequencies"),
        ("damping={ratio=0.1,frequencies=[1,2],mass=1}", "damping.ratio", "either"),
        ("absorber=[{where='x>0'}]", "absorber[0]", "give a `rate`"),
        ("absorber=[{rate='x-5'}]", "absorber[0].rate", "not negative"),
        ("absorber=[{face='xmax',width=0.1}]", "absorber[0]", "selects no edge"),
        ("absorber=[{face='xmax',width=1.5}]", "absorber[0]", "no mass"),
    ];
    for (setting, key, words) in refusals {
        model.try_with(&[setting]).expect(2, &[key, words]);
    }
    model.with(&["damping.loss_factor=0.1"]).warns(&["loss_factor is ignored"]);
}

#[test]
fn a_fitted_run_continues_to_the_bit_and_starts_another_from_any_frame() {
    let sandbox = Sandbox::new();
    let pipeline = case("fitted-damped");
    let fields = "output.fields=['displacement','velocity','force','moment','edge_energy','stress','state']";
    let run =
        |out: &str, more: &[&str]| sandbox.run(&pipeline, out, &[&[fields, "output.report=false"], more].concat());
    run("whole", &["time.steps=8"]).expect(0, &[]);
    run("parts", &["time.steps=3"]).expect(0, &[]);
    run("parts", &["time.steps=8"]).expect(0, &["continuing from step 3"]);
    sandbox.assert_same_results("parts", "whole");
    sandbox.ok(&["verify", "parts"]);

    // The masses keep their momentum, from a checkpoint or from a frame.
    let kinetic = columns(&sandbox.path("whole/energy.csv")).remove("kinetic").unwrap();
    let from = format!("initial.from='{}'", sandbox.path("whole").display());
    for (out, frame, step) in [("last", "output.every=1", 8), ("fifth", "initial.frame=5", 5)] {
        run(out, &["time.steps=1", &from, frame]).expect(0, &[]);
        let at_the_start = sandbox.answer(out).column("energy.csv", "kinetic")[0];
        assert_close(&[at_the_start], &[kinetic[step]], 1e-9);
    }

    // What is derived from the state is what was stored.
    sandbox.run(&pipeline, "state", &["time.steps=8", "output.fields=['state']"]).expect(0, &[]);
    for run in ["whole", "state"] {
        sandbox.ok(&["export", run, "--format", "csv", "--frame", "-1"]);
    }
    for table in ["nodes.csv", "edges.csv"] {
        let stored = columns(&sandbox.path("whole/export").join(table));
        let derived = columns(&sandbox.path("state/export").join(table));
        assert_columns_close(&derived, &stored, 1e-12);
    }

    // Edge 3 is hinged, so it has no bending moment at either end.
    let moments = frames::last::<6>(&sandbox.path("whole"), "moment", "edge_id");
    assert!([1, 2, 4, 5].iter().all(|&c| moments[&3][c].abs() < 1e-9), "{:?}", moments[&3]);
}
