//! A huge stiffness means "rigid", and gives the limit's answer.

use std::f64::consts::TAU;

use crate::support::{INERTIA, Model, Sandbox, assert_close, assert_each_close};

const HUGE: [f64; 6] = [1e13, 1e15, 1e17, 1e20, 1e22, 1e30];

fn stiffness(values: [f64; 6]) -> String {
    format!("material.stiffness={values:?}")
}

/// A static pipeline that clamps node 1, with the further keys in `rest`.
fn statics(rest: &str) -> String {
    format!("analysis = 'static'\nmaterial.{INERTIA}\nsupport = [{{ nodes = [1] }}]\n{rest}")
}

#[test]
fn a_huge_shear_stiffness_gives_the_beam_without_shear() {
    let rest = "load = [{ kind = 'point', nodes = [2], force = [0, 0, -3] }]\nprobe = [{ name = 'tip', node = 2 }]";
    let model = Model::chain(&[0., 2.], &statics(rest));
    for huge in HUGE {
        let rigid = stiffness([1e6, huge, huge, 1e3, 1e3, 1e3]);
        for more in ["network.subdivide=1", "network.subdivide=9", "material.stiffness_coupling=[0,0,1,0,0,0]"] {
            let answer = model.with(&[&rigid, more]).silent();
            assert_each_close(&[answer.reaction("fz"), answer.probed("tip.uz")], &[3., -0.008], 1e-6);
        }
        let modes = model.with(&[&rigid, "analysis=modes", "modes.count=1", "material.inertia=[1,1,1,1e-3,0,0]"]);
        assert_each_close(&modes.frequencies(), &[1.875_104f64.powi(2) * 1e3f64.sqrt() / 4. / TAU], 1e-3);
    }
}

#[test]
fn a_slanted_frame_that_neither_stretches_nor_twists_only_bends() {
    // Two legs of length 3 at a right angle. The force is 1 along the second leg and 2 across their plane.
    let nodes = [[0., 0., 0.], [1., 2., 2.], [3., 3., 0.]];
    let along = [2., 1., -2.].map(|part| part / 3.);
    let across = [-2., 2., -1.].map(|part| part / 3.);
    let force: [f64; 3] = std::array::from_fn(|i| along[i] + 2. * across[i]);
    let rest = format!(
        "load = [{{ kind = 'point', nodes = [3], force = {force:?} }}]\nprobe = [{{ name = 'tip', node = 3 }}]"
    );
    let model = Model::new(&nodes, "node1,node2; 1,2; 2,3", &statics(&rest));
    for huge in HUGE {
        for solver in ["solver.kind=direct", "solver.kind=schwarz"] {
            let answer = model.with(&[&stiffness([huge, huge, huge, huge, 1e3, 1e3]), solver]).silent();
            let tip = ["tip.ux", "tip.uy", "tip.uz"].map(|name| answer.probed(name));
            let moved = |direction: [f64; 3]| (0..3).map(|i| direction[i] * tip[i]).sum();
            assert_each_close(&[moved(along), moved(across)], &[27. / 3e3, 2. * 2. * 27. / 3e3], 1e-6);
            assert_close(&["fx", "fy", "fz"].map(|name| -answer.reaction(name)), &force, 1e-6);
        }
    }
}

#[test]
fn a_truss_whose_bars_hardly_bend_keeps_its_axial_stiffness() {
    let nodes = [[0., 0., 0.], [3., 0., 4.], [6., 0., 0.]];
    let rest = "load = [{ kind = 'point', nodes = [2], force = [0, 0, -8] }]\nprobe = [{ name = 'top', node = 2 }]";
    let model = Model::new(&nodes, "node1,node2; 1,2; 2,3", &statics(rest));
    let answer =
        model.with(&[&stiffness([1e9, 1e9, 1e9, 1e-6, 1e-6, 1e-6]), "support.nodes=[1,3]"]).silent_but_for_size();
    // Each bar takes 5 and shortens by 25 / EA.
    assert_each_close(&[answer.probed("top.uz")], &[-25e-9 / 0.8], 1e-6);
}

#[test]
fn rigid_bars_share_a_load_by_their_stiffnesses() {
    let nodes = [[0., 0., 0.], [1., 0., 0.], [2., 0., 0.]];
    let rest = "material.stiffness = [1, 1e5, 1e5, 1e3, 1e3, 1e3]\nload = [{ kind = 'point', nodes = [2], force = [4, 0, 1] }]";
    let model = Model::new(&nodes, "node1,node2,EA; 1,2,1e20; 2,3,3e20", &statics(rest));
    let answer = model.with(&["support.nodes=[1,3]"]).silent();
    assert_each_close(&answer.column("reactions.csv", "fx"), &[-1., -3.], 1e-6);
    assert!(answer.summary["notes"][0].as_str().unwrap().contains("count as rigid"));
}

/// A cantilever of length 2 along a slant, with a massless arm of length 1 beyond it whose stiffnesses are all `arm`.
fn cantilever_with_arm(arm: f64) -> Model {
    let nodes = [0., 2., 3.].map(|s| [s / 3., 2. * s / 3., 2. * s / 3.]);
    let material =
        format!("material.stiffness = [1e6, 1e5, 1e5, 1e3, 1e3, 1e3]\nmaterial.group.arm.stiffness = {:?}", [arm; 6]);
    let rest = "load = [{ kind = 'point', nodes = [3], force = [2, 1, -2] }]\nprobe = [{ name = 'tip', node = 3 }]";
    Model::new(&nodes, "node1,node2,mass,group; 1,2,2,beam; 2,3,0,arm", &statics(&format!("{material}\n{rest}")))
}

#[test]
fn a_rigid_link_gives_the_limit_in_every_analysis_and_through_checkpoints() {
    let transient =
        ["analysis=transient", "load.force=['2*sin(20*t)', 'sin(20*t)', '-2*sin(20*t)']", "network.subdivide=2"];
    let swing = |model: &Model, steps| model.with(&[&transient[..], &["time.step=0.01", steps]].concat());
    let modes = |model: &Model| model.with(&["analysis=modes", "modes.count=3"]).silent().frequencies();
    let stiff = cantilever_with_arm(1e10);
    let limit_swing = swing(&stiff, "time.steps=20").column("probes.csv", "tip.ux");
    let limit_modes = modes(&stiff);
    for huge in HUGE {
        let model = cantilever_with_arm(huge);
        swing(&model, "time.steps=10").silent();
        let longer = [&transient[..], &["time={step=0.01,steps=20}"]].concat();
        model.sandbox.run("model.toml", "1", &longer).expect(0, &["continuing"]);
        assert_close(&model.sandbox.answer("1").column("probes.csv", "tip.ux"), &limit_swing, 1e-5);
        assert_each_close(&modes(&model), &limit_modes, 1e-5);

        // The integral of (3 − x)² / EI + 1 / kGA over the cantilever.
        let preload = model.with(&["output.fields=['state']", "export=[{ format = 'csv' }]"]).silent();
        assert_each_close(&[preload.probed("tip.ux")], &[2. * (26. / 3e3 + 2e-5)], 1e-6);
        let shear = ["V1_end", "V2_end"].map(|name| preload.column("export/edges.csv", name)[1]);
        assert_each_close(&[shear[0].hypot(shear[1])], &[3.], 1e-5);
        let held = model.with(&["analysis=transient", "initial.from='3'", "time={step=0.01,steps=5}"]);
        assert_each_close(&[held.probed("tip.ux")], &[preload.probed("tip.ux")], 1e-6);
    }
}

#[test]
fn one_stiff_link_does_not_stall_the_modes_of_a_free_grid() {
    const SIDE: usize = 7;
    let nodes: Vec<_> = (0..SIDE * SIDE).map(|i| [(i % SIDE) as f64 / 20., (i / SIDE) as f64 / 20., 0.]).collect();
    let mut edges = String::from("node1,node2,group");
    for id in 1..=SIDE * SIDE {
        if id % SIDE > 0 {
            // The edge that leads on from the middle node is the stiff one.
            let group = if id == 25 { "link" } else { "" };
            edges += &format!(";{id},{},{group}", id + 1);
        }
        if id + SIDE <= SIDE * SIDE {
            edges += &format!(";{id},{},", id + SIDE);
        }
    }
    let pipeline = "analysis = 'modes'\nmaterial = { youngs_modulus = 210e9, poisson_ratio = 0.3, density = 7850, \
                    section = { shape = 'circle', radius = 0.002 } }";
    let model = Model::new(&nodes, &edges, pipeline);
    let stiff = model.with(&["material.group.link.youngs_modulus=210e14"]);
    let rigid = model.with(&["material.group.link.youngs_modulus=210e19"]);
    // The first six are the rigid motions of the whole grid.
    let mut expected = stiff.frequencies();
    expected[..6].fill(0.);
    assert_close(&rigid.frequencies(), &expected, 1e-4);
    assert!(rigid.figure("/mean_iterations") < 60.);
}

#[test]
fn a_static_solution_is_improved_until_it_is_in_equilibrium_or_gets_a_warning() {
    let rest = "material.stiffness = [1e6, 1e12, 1e12, 1e3, 1e3, 1e3]\nload = [{ kind = 'point', nodes = [3], force = [0, 0, -3] }]";
    let model = Model::new(&[[0.; 3], [1., 0., 0.], [2., 0., 0.]], "node1,node2,group; 1,2,soft; 2,3,", &statics(rest));
    let mut warned = 0;
    for (pieces, bending) in [(1, 1e-3), (30, 1e-6), (100, 1e-5), (300, 1e-4)] {
        let soft = format!("material.group.soft.stiffness=[1e6, 1e12, 1e12, {bending}, {bending}, {bending}]");
        let answer = model.with(&[&format!("network.subdivide={pieces}"), &soft]);
        // The limit is 1e-4 of all that the support takes, a force of 3 and a moment of 6 at an arm of 2.
        if (answer.reaction("fz") - 3.).abs() > 6e-4 {
            answer.warns(&["not in equilibrium", "lower the largest"]);
            warned += 1;
        }
    }
    assert!((1..4).contains(&warned), "{warned}");

    let sandbox = Sandbox::new();
    let sheet = "analysis = 'static'\nnetwork.generate = { kind = 'grid', cells = 40 }\nsupport = [{ face = 'xmin' }]\n\
                 material.stiffness = [1e6, 1e5, 1e5, 1, 1, 1]\nload = [{ kind = 'line', force = [1, 0, -1] }]\n\
                 solver = { kind = 'schwarz', subdomains = 4, tolerance = 1e-2 }\noutput.report = false";
    sandbox.write("grid.toml", sheet);
    let said = sandbox.run("grid.toml", "out", &[]).expect(0, &[]).stderr;
    assert!(said.lines().all(|line| !line.contains("warning") || line.contains("linear theory")), "{said}");
    let answer = sandbox.answer("out");
    assert_each_close(&[answer.reaction("fx"), answer.reaction("fz")], &[-82., 82.], 1e-3);
}
