//! Rigid bodies, against closed forms and against the same structures with stiff edges in their place.

use std::f64::consts::{PI, TAU};

use crate::support::{Model, Sandbox, assert_close, assert_each_close};

const EA: f64 = 4e4;
const GJ: f64 = 30.;
const EI: f64 = 50.;
/// Beams with those stiffnesses, whose shear does not count, and that have no mass.
const BEAMS: &str = "material = { stiffness = [4e4, 1e8, 1e8, 30, 50, 50], inertia = [0, 0, 0, 0, 0, 0] }";
const SOLVERS: [&str; 3] = ["solver.kind=direct", "solver.kind=multilevel", "solver.kind=paper"];

/// Four posts of height 1 at (±1, ±2), clamped below, under a rigid plate whose reference point is half a unit above them.
fn posts() -> Model {
    let corners = [[-1., -2.], [1., -2.], [1., 2.], [-1., 2.]];
    let nodes = Vec::from_iter([0., 1.].into_iter().flat_map(|z| corners.map(|[x, y]| [x, y, z])));
    let pipeline = format!(
        "analysis = 'static'\n{BEAMS}\nrigid = [{{ name = 'plate', face = 'zmax', at = [0, 0, 1.5] }}]\n\
         support = [{{ name = 'floor', face = 'zmin' }}]\nprobe = [{{ name = 'plate', body = 'plate' }}]"
    );
    Model::new(&nodes, "node1,node2; 1,5; 2,6; 3,7; 4,8", &pipeline)
}

/// The stiffness of the posts against the plate's ux and ry, at the height of their tops.
const SWAYING: [[f64; 2]; 2] = [[48. * EI, -24. * EI], [-24. * EI, 16. * EI + 4. * EA]];

#[test]
fn posts_under_a_plate_carry_a_load_at_its_reference_point() {
    let model = posts();
    let [[a, b], [_, d]] = SWAYING;
    // A unit force along x, half a unit above the tops.
    let tilt = (0.5 * a - b) / (a * d - b * b);
    let shift = (d - 0.5 * b) / (a * d - b * b) + 0.5 * tilt;
    let twist = 3. / (4. * GJ + 4. * 5. * 12. * EI);
    for solver in SOLVERS {
        let load = "load=[{kind='point',body='plate',force=[1,0,-8],moment=[0,0,3]}]";
        let answer = model.with(&[solver, load, "network.subdivide=6", "network.chunk_size=8"]);
        let motion = ["ux", "uz", "ry", "rz"].map(|component| answer.probed(&format!("plate.{component}")));
        assert_each_close(&motion, &[shift, -2. / EA, tilt, twist], 1e-5);
        let held = ["fx", "fz", "my", "mz"].map(|column| answer.column("supports.csv", &format!("floor.{column}"))[0]);
        assert_each_close(&held, &[-1., 8., -1.5, -3.], 1e-5);
        assert!(!answer.warnings().concat().contains("equilibrium"));
    }
}

#[test]
fn a_plate_is_driven_by_motion_at_its_reference_point_or_at_its_nodes() {
    let model = posts();
    let [[a, b], [_, d]] = SWAYING;
    // The plate may tilt about its reference point.
    let stiffness = (a * d - b * b) / (d - b + 0.25 * a);
    for solver in SOLVERS {
        let supports = "support=[{face='zmin'},{name='ram',body='plate',fix=['ux'],displacement=[1e-3,0,0]}]";
        let answer = model.with(&[solver, supports]);
        assert_each_close(
            &[answer.probed("plate.ux"), answer.figure("/reactions/1/force/0")],
            &[1e-3, 1e-3 * stiffness],
            1e-5,
        );
        assert_each_close(&answer.column("supports.csv", "ram.fx"), &[1e-3 * stiffness], 1e-5);
        assert!(answer.figure("/reactions/1/moment/1").abs() < 1e-9);
        assert_each_close(&[answer.column("energy.csv", "work")[0]], &[0.5e-6 * stiffness], 1e-5);
    }
    let tilted = model.with(&["support=[{face='zmin'},{face='zmax',fix=['uz'],displacement=[0,0,'-1e-4*x']}]"]);
    assert_each_close(
        &[tilted.probed("plate.ry"), tilted.figure("/reactions/1/moment/1")],
        &[1e-4, 1e-4 * (d - b * b / a)],
        1e-5,
    );
}

#[test]
fn what_no_rigid_body_can_do_is_refused_with_the_cause() {
    let model = posts();
    let bent = "support=[{face='zmin'},{face='zmax',fix=['uz'],displacement=[0,0,'1e-4*x*y']}]";
    model.try_with(&[bent]).expect(2, &["support[1]", "uz of node", "is a part of rigid[0]"]);
    let twice = "support=[{face='zmin'},{body='plate',displacement=[0,0,-1e-3]},{nodes=[6]}]";
    model.try_with(&[twice]).expect(2, &["support[2]", "uz of node 6 is held at 0", "support[1]", "-0.001"]);
    let shared = "rigid=[{name='plate',face='zmax'},{nodes=[7,3]}]";
    model.try_with(&[shared]).expect(2, &["rigid[1]", "node 7 is in rigid[0] too"]);
    model
        .try_with(&["mass=[{body='plat',mass=1}]"])
        .expect(2, &["mass[0].body", "no [[rigid]] is called `plat`; there is plate"]);
    model.try_with(&["load=[{kind='line',body='plate',force=[1,0,0]}]"]).expect(2, &["load[0].body", "point"]);
    model.try_with(&["support=[{body='plate',fix=['ux','uy','uz']}]"]).expect(2, &["singular", "spin about"]);
}

/// A cantilever of length 1 along x, with a mass of 2 on a rigid arm that reaches half a unit beyond it.
fn mass_on_an_arm() -> Model {
    let pipeline = format!(
        "{BEAMS}\nrigid = [{{ name = 'arm', nodes = [2], at = [1.5, 0, 0] }}]\nmass = [{{ body = 'arm', mass = 2 }}]\n\
         support = [{{ name = 'wall', nodes = [1] }}]\nprobe = [{{ name = 'mass', body = 'arm', fields = ['velocity', 'acceleration'] }}]"
    );
    Model::chain(&[0., 1.], &pipeline)
}

/// How far that mass moves under a unit force across the arm.
const ARM_FLEXIBILITY: f64 = (1. / 3. + 0.5 + 0.25) / EI;

#[test]
fn a_mass_on_an_arm_swings_alike_in_every_analysis() {
    let model = mass_on_an_arm();
    let omega = (2. * ARM_FLEXIBILITY).recip().sqrt();
    let weight = "load=[{kind='body',force=[0,0,-0.01]}]";
    let sag = -0.02 * ARM_FLEXIBILITY;
    for solver in SOLVERS {
        let modes = model.with(&[solver, "analysis=modes"]).silent();
        assert_each_close(&modes.frequencies(), &[omega / TAU, omega / TAU, (EA / 2.).sqrt() / TAU], 1e-5);
        // Held along the arm and against swinging sideways, the mass has one way left to move.
        let guided = "support=[{nodes=[1]},{body='arm',fix=['ux','uy']}]";
        assert_each_close(
            &model.with(&[solver, "analysis=modes", guided]).silent().frequencies(),
            &[omega / TAU],
            1e-5,
        );
        assert_each_close(&[model.with(&[solver, "analysis=static", weight]).silent().probed("mass.uz")], &[sag], 1e-5);
    }

    let swept =
        model.with(&["analysis=harmonic", weight, &format!("harmonic.frequencies=[{}]", 0.5 * omega / TAU)]).silent();
    let response = ["mass.uz.re", "mass.vz.im", "mass.az.re", "wall.fz.re", "wall.my.re"]
        .map(|name| swept.column("response.csv", name)[0]);
    let amplitude = sag / 0.75;
    let force = 0.02 / 0.75;
    assert_each_close(
        &response,
        &[amplitude, 0.5 * omega * amplitude, -0.25 * omega * omega * amplitude, force, -1.5 * force],
        1e-5,
    );

    for (scheme, steps, tolerance) in [("crank-nicolson", 400, 3e-4), ("gauss2", 40, 3e-4), ("gauss3", 40, 3e-4)] {
        let time = format!("time={{step={},steps={steps},scheme='{scheme}'}}", TAU / omega / f64::from(steps));
        // The energy balances only to the rounding of the greatest stiffness.
        let dropped = model.with(&[weight, &time, "material.stiffness=[4e4,2e6,2e6,30,50,50]"]).silent().balanced();
        let times = dropped.column("probes.csv", "time");
        let wave = |part: fn(f64) -> f64, size: f64| Vec::from_iter(times.iter().map(|time| size * part(omega * time)));
        assert_close(&dropped.column("probes.csv", "mass.uz"), &wave(|phase| 1. - phase.cos(), sag), tolerance);
        assert_close(&dropped.column("probes.csv", "mass.vz"), &wave(f64::sin, sag * omega), tolerance);
        assert_close(&dropped.column("probes.csv", "mass.az"), &wave(f64::cos, -0.01), tolerance);
        assert_close(&dropped.column("supports.csv", "wall.fz"), &wave(|phase| 1. - phase.cos(), 0.02), tolerance);
    }
}

#[test]
fn masses_and_springs_on_the_nodes_of_a_body_move_with_it() {
    let pipeline = format!(
        "analysis = 'modes'\n{BEAMS}\nrigid = [{{ name = 'arm', nodes = [2, 3] }}]\nsupport = [{{ nodes = [1] }}]"
    );
    // The third node has no edge.
    let model = Model::new(&[[0.; 3], [1., 0., 0.], [1.5, 0., 0.]], "node1,node2; 1,2", &pipeline);
    let frequencies = [0., 30.].map(|spring: f64| ((ARM_FLEXIBILITY.recip() + spring) / 2.).sqrt() / TAU);
    for place in ["nodes=[3]", "body='arm'"] {
        let mass = format!("mass=[{{{place},mass=2}}]");
        let spring = format!("spring=[{{{place},stiffness=[0,30,0,0,0,0]}}]");
        let answer = model.with(&[&mass, &spring, "rigid=[{name='arm',nodes=[2,3],at=[1.5,0,0]}]", "modes.count=2"]);
        assert_each_close(&answer.frequencies(), &frequencies, 1e-5);
    }
}

/// The root of a function that rises through zero between two bounds.
fn root(function: impl Fn(f64) -> f64, [mut low, mut high]: [f64; 2]) -> f64 {
    for _ in 0..60 {
        let middle = 0.5 * (low + high);
        if function(middle) < 0. { low = middle } else { high = middle }
    }
    low
}

#[test]
fn a_load_on_a_rigid_extension_buckles_a_column_sooner_and_a_hanging_one_swings_faster() {
    let model = mass_on_an_arm();
    // With k² = P/EI and an extension a, the column buckles at ka tan kL = 1.
    let critical = EI * root(|k| 0.5 * k * k.tan() - 1., [0., 0.5 * PI]).powi(2);
    let pushed = model.with(&["analysis=buckling", "load=[{kind='point',body='arm',force=[-1,0,0]}]"]);
    assert_each_close(&pushed.factors()[..2], &[critical; 2], 2e-3);
    let driven = "support=[{nodes=[1]},{body='arm',fix=['ux'],displacement=[-2.5e-5,0,0]}]";
    assert_each_close(&model.with(&["analysis=buckling", driven]).factors()[..1], &[critical], 2e-3);

    // Pinned at the wall, the whole is a pendulum.
    let pinned = "support=[{nodes=[1],fix=['ux','uy','uz','rx']}]";
    let hanging =
        model.with(&["analysis=modes", "modes.count=2", pinned, "load=[{kind='body',force=[10,0,0],preload=true}]"]);
    assert_each_close(&hanging.frequencies(), &[(10f64 / 1.5).sqrt() / TAU; 2], 1e-3);
}

/// A cubic lattice of side 3 whose middle cube is rigid, or else has very stiff edges.
fn with_inclusion(more: &str) -> [Sandbox; 2] {
    let mut nodes = String::from("id,x,y,z\n");
    let mut edges = String::from("node1,node2,youngs_modulus\n");
    for id in 0..64 {
        let place = [id % 4, id / 4 % 4, id / 16];
        nodes += &format!("{id},{},{},{}\n", place[0], place[1], place[2]);
        for (axis, stride) in [1, 4, 16].into_iter().enumerate().filter(|&(axis, _)| place[axis] < 3) {
            let is_inside = place[axis] == 1 && place.iter().all(|at| (1..=2).contains(at));
            edges += &format!("{id},{},{}\n", id + stride, if is_inside { 1e7 } else { 1. });
        }
    }
    let common = "network.file = 'net'\noutput.report = false\n\
                  material = { poisson_ratio = 0.3, density = 1, section = { shape = 'circle', radius = 0.1 } }";
    ["rigid = [{ where = 'max(abs(x - 1.5), max(abs(y - 1.5), abs(z - 1.5))) < 1' }]", ""].map(|rigid| {
        let sandbox = Sandbox::new();
        sandbox.write("net/nodes.csv", &nodes);
        sandbox.write("net/edges.csv", &edges);
        sandbox.write("model.toml", format!("{common}\n{rigid}\n{more}"));
        sandbox
    })
}

#[test]
fn a_rigid_inclusion_in_a_periodic_cell_acts_as_a_very_stiff_one() {
    let cell = "network.periodic = ['x', 'y', 'z']\nnetwork.repeated_edges = 'drop'\nbands = { count = 4, wave_vectors = [[0.3, 0.1, 0]] }";
    let [rigid, stiff] = with_inclusion(cell).map(|sandbox| {
        sandbox.run("model.toml", "stiffness", &["analysis=stiffness"]).expect(0, &[]);
        sandbox.run("model.toml", "bands", &["analysis=bands"]).expect(0, &[]);
        let bands = sandbox.answer("bands");
        let mut figures = Vec::from_iter(["f1", "f2", "f3", "f4"].map(|name| bands.column("bands.csv", name)[0]));
        figures.extend(
            ["0/0", "3/3"].map(|entry| sandbox.answer("stiffness").figure(&format!("/stiffness/matrix/{entry}"))),
        );
        figures
    });
    assert_each_close(&rigid, &stiff, 1e-3);
}

#[test]
fn a_platen_on_a_periodic_slab_moves_without_tilting() {
    let slab = "analysis = 'static'\nnetwork.periodic = ['x', 'y']\nnetwork.repeated_edges = 'drop'\nsupport = [{ face = 'zmin' }]\n\
                probe = [{ name = 'platen', body = 'platen' }]\nload = [{ kind = 'point', body = 'platen', force = [0, 0, -1e-5] }]";
    let [_, sandbox] = with_inclusion(slab);
    let platen = "rigid=[{name='platen',face='zmax',at=[0.3,0,4]}]";
    sandbox.run("model.toml", "loaded", &[platen]).expect(0, &[]);
    let loaded = sandbox.answer("loaded");
    let travel = loaded.probed("platen.uz");
    let moved = format!("support=[{{face='zmin'}},{{face='zmax',displacement=[0,0,{travel:e}]}}]");
    sandbox.run("model.toml", "moved", &[&moved, "load=[]", "probe=[]"]).expect(0, &[]);
    assert_each_close(&[sandbox.answer("moved").figure("/reactions/1/force/2")], &[-1e-5], 1e-5);
    assert!(loaded.probed("platen.ry").abs() < 1e-12 * travel.abs());
    sandbox
        .run("model.toml", "bands", &[platen, "analysis=bands"])
        .expect(2, &["rigid[0]", "lies on a side of the periodic cell"]);
}

#[test]
fn a_deck_has_its_rigid_bodies_couplings_and_springs() {
    let beam = "*NODE\n1,0,0,0\n2,1,0,0\n3,1.5,0,0\n4,1.5,3,4\n5,9,9,9\n*ELEMENT,TYPE=B33,ELSET=BEAM\n1,1,2\n*NSET,NSET=TIP\n2\n\
                *BEAM GENERAL SECTION,ELSET=BEAM,SECTION=GENERAL\n1,0.5,0,0.5,1\n0,1,0\n100,40\n*BOUNDARY\n1,ENCASTRE\n";
    let links = [
        "*RIGID BODY,REF NODE=3,TIE NSET=TIP",
        "*RIGID BODY,NSET=TIP,REF NODE=3,ROT NODE=5",
        "*COUPLING,CONSTRAINT NAME=C,REF NODE=3,SURFACE=END\n*KINEMATIC\n*SURFACE,TYPE=NODE,NAME=END\nTIP,1.",
        "*KINEMATIC COUPLING,REF NODE=3\nTIP,1,6",
        "*MPC\nBEAM,TIP,3",
    ];
    let sandbox = Sandbox::new();
    let pipeline = "analysis = 'static'\nnetwork.file = 'deck.inp'\noutput.report = false\n\
                    load = [{ kind = 'point', nodes = [3], force = [0, 0.6, 0.8] }]\nprobe = [{ name = 'end', node = 3 }]";
    sandbox.write("model.toml", pipeline);
    let deflection = |name: &str, more: &str| {
        sandbox.write("deck.inp", format!("{beam}{more}\n"));
        sandbox.run("model.toml", name, &[]).expect(0, &[]);
        let answer = sandbox.answer(name);
        assert!(!answer.warnings().concat().contains("*"), "{:?}", answer.warnings());
        answer.probed("end.uz")
    };
    for (number, link) in links.into_iter().enumerate() {
        assert_each_close(&[deflection(&format!("link{number}"), link)], &[0.8 * ARM_FLEXIBILITY], 1e-5);
    }
    let with_spring = 0.8 / (ARM_FLEXIBILITY.recip() + 7.);
    let springs = [
        "*ELEMENT,TYPE=SPRING1,ELSET=S\n7,3\n8,3\n*SPRING,ELSET=S\n3\n3.5",
        "*ELEMENT,TYPE=SPRING2,ELSET=S\n7,3,4\n*SPRING,ELSET=S\n3,3\n7.\n*BOUNDARY\n4,1,6",
        "*ELEMENT,TYPE=SPRINGA,ELSET=S\n7,3,4\n*SPRING,ELSET=S\n\n7.\n*BOUNDARY\n4,1,6",
    ];
    for (number, spring) in springs.into_iter().enumerate() {
        assert_each_close(
            &[deflection(&format!("spring{number}"), &format!("{}\n{spring}", links[0]))],
            &[with_spring],
            1e-5,
        );
    }
    sandbox.write("deck.inp", format!("{beam}{}\n*RIGID BODY,REF NODE=4,TIE NSET=TIP\n", links[0]));
    sandbox.run("model.toml", "twice", &[]).expect(2, &["deck.inp", "node 2 is in another rigid body"]);
}
