//! Springs as parts of the network: they keep nodes and join parts.

use std::f64::consts::{PI, TAU};

use crate::support::{Model, STEEL_BAR, assert_each_close};

/// How far the tip of a steel cantilever of length 1 moves under a unit force.
fn tip_flexibility() -> f64 {
    let bending_stiffness = 210e9 * PI / 4. * 16e-8;
    let shear_coefficient = 7.8 / 8.8;
    let shear_stiffness = shear_coefficient * 210e9 / 2.6 * PI * 4e-4;
    1. / (3. * bending_stiffness) + 1. / shear_stiffness
}

/// A mass on a node without an edge, which hangs from the tip of a cantilever.
fn hanging_mass() -> Model {
    let pipeline = format!(
        "{STEEL_BAR}\nsupport = [{{ nodes = [1] }}, {{ nodes = [3], fix = ['ux', 'uy'] }}]\nmass = [{{ nodes = [3], mass = 2 }}]\n\
         spring = [{{ between = [[2, 3]], stiffness = [0, 0, 1e4, 0, 0, 0] }}]\nprobe = [{{ name = 'mass', node = 3 }}]"
    );
    Model::new(&[[0.; 3], [1., 0., 0.], [1., 0., -0.1], [5., 5., 5.]], "node1,node2; 1,2", &pipeline)
}

#[test]
fn a_node_that_has_only_a_spring_stays_in_every_analysis_and_solver() {
    let model = hanging_mass();
    let flexibility = 1e-4 + tip_flexibility();
    let frequency = (2. * flexibility).recip().sqrt() / TAU;
    assert_each_close(&[frequency], &[10.604], 1e-4);
    let weight = "load=[{kind='body',force=[0,0,-10]}]";
    for solver in ["solver.kind=direct", "solver.kind=multilevel", "solver.kind=schwarz", "solver.kind=paper"] {
        let with = |more: &[&str]| model.with(&[&[solver, "material.density=0"], more].concat()).silent();
        let modes = with(&["analysis=modes", "modes.count=1"]).notes("that the springs leave free");
        assert_each_close(&modes.frequencies(), &[frequency], 1e-6);
        assert!(modes.summary["repairs"].to_string().contains("dropped 1 node (id 4)"));
        let at_rest =
            with(&["analysis=static", weight, "network.keep=largest", "network.subdivide=20", "network.chunk_size=8"]);
        assert_each_close(&[at_rest.probed("mass.uz")], &[-20. * flexibility], 1e-6);
        let half_a_period = format!("time={{step={},steps=10,scheme='gauss3'}}", 0.05 / frequency);
        let dropped = with(&[weight, &half_a_period, "output.fields=['velocity','state']"]).balanced();
        assert_each_close(&[dropped.probed("mass.uz")], &[-40. * flexibility], 1e-6);
    }
    // With mass, the beam is cut for its waves.
    let refined = model.with(&["analysis=modes", "modes.count=5", "output.report=true"]).silent().notes("were cut");
    let lowest = refined.frequencies()[0];
    assert!(0.98 * frequency < lowest && lowest < frequency);
    let cropped = ["analysis=static", "network.crop=[[-1,-1,-0.05],[2,2,2]]"];
    model.try_with(&cropped).expect(2, &["no node 3"]);
}

#[test]
fn a_spring_joins_two_parts() {
    let pipeline = format!(
        "analysis = 'static'\n{STEEL_BAR}\nsupport = [{{ nodes = [1] }}]\nprobe = [{{ name = 'tip', node = 4 }}]\n\
         spring = [{{ between = [[2, 3]], stiffness = [1e15, 1e15, 1e15, 1e15, 1e4, 1e15] }}]\n\
         load = [{{ kind = 'point', nodes = [4], force = [0, 0, -100] }}]"
    );
    let model = Model::new(&[[0.; 3], [1., 0., 0.], [1., 0., 0.], [2., 0., 0.]], "node1,node2; 1,2; 3,4", &pipeline);
    model.sandbox.ok(&["import", "net", "-o", "bare.zarr"]);
    for setting in ["network.keep=all", "network.keep=supported", "network.keep=largest", "network.file='bare.zarr'"] {
        assert_each_close(&[model.with(&[setting]).silent().probed("tip.uz")], &[-0.020107], 1e-4);
    }

    // A network that was made for other springs is made again.
    let run = |spring: &str| {
        model.sandbox.run_with_flags("model.toml", "again", &["network.keep=supported", spring], &["--restart"])
    };
    run("spring=[]").expect(2, &["no node 4"]);
    run("spring=[{between=[[2,3]],stiffness=[1,1,1,1,1,1]}]").expect(0, &[]);
}
