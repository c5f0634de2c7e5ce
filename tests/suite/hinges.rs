//! Hinges against statics, and the motions that they leave free.

use std::f64::consts::PI;

use crate::frames;
use crate::support::{
    Answer, INERTIA, Model, STIFFNESS, Sandbox, assert_close, assert_each_close, repository_argument,
};

const FIELDS: &str = "output.fields = ['displacement', 'force', 'moment', 'state']";

/// A triangle of 4 by 1.5 in the x-z plane on a pin and a roller, with a force on its apex.
fn triangle() -> Model {
    let pipeline = format!(
        "analysis = 'static'\n{FIELDS}\nhinge = [{{}}]\nprobe = [{{ name = 'apex', node = 3 }}]\n\
         support = [{{ nodes = [1], fix = ['ux', 'uz'] }}, {{ nodes = [2], fix = ['uz'] }}, {{ fix = ['uy'] }}]\n\
         load = [{{ kind = 'point', nodes = [3], force = [0, 0, -60] }}]\n[material]\n{STIFFNESS}\n{INERTIA}"
    );
    Model::new(&[[0., 0., 0.], [4., 0., 0.], [2., 0., 1.5]], "node1,node2; 1,2; 1,3; 3,2", &pipeline)
}

/// The normal force at the start of each of the triangle's three edges.
fn normal_forces(answer: &Answer) -> Vec<f64> {
    let forces = frames::last::<6>(&answer.folder, "force", "edge_id");
    forces.values().take(3).map(|force| force[0]).collect()
}

#[test]
fn a_truss_has_the_forces_of_statics_however_it_is_cut_or_solved() {
    let model = triangle();
    let ways: [&[&str]; 5] = [
        &[],
        &["network.subdivide=3", "network.chunk_size=8", "solver.kind=multilevel"],
        &["solver.kind=paper"],
        &["hinge=[{release=['T','M1','M2']}]"],
        &["hinge=[{ends='start'},{edges=[1,2,3],ends='end'}]", "support[2].fix=['uy','rx']"],
    ];
    for settings in ways {
        let answer = model.with(settings).silent().notes("is held at");
        assert_close(&normal_forces(&answer), &[40., -50., -50.], 1e-7);
        // By virtual work, Σ N² l / (EA F).
        assert_close(&[answer.probed("apex.uz")], &[-(1600. * 4. + 2. * 2500. * 2.5) / 60e6], 1e-7);
        let moments = frames::last::<6>(&answer.folder, "moment", "edge_id");
        assert!(moments.values().flatten().all(|moment| moment.abs() < 1e-6), "{moments:?}");
    }
}

#[test]
fn a_truss_has_no_mode_of_spinning_bars() {
    // With a mass on the apex, and bars whose only inertia is in spinning, there are two modes.
    let settings =
        ["analysis=modes", "modes.count=2", "mass=[{nodes=[3],mass=5}]", "material.inertia=[0,0,0,1e-7,0,0]"];
    // The compliances of the apex by virtual work, times its mass. The modes are the eigenvectors of that 2 × 2 matrix.
    let mass_over_stiffness = 5e-6;
    let xx = (0.25 * 4. + 2. * 2.5 * 0.625f64.powi(2)) * mass_over_stiffness;
    let zz = 18900. / 3600. * mass_over_stiffness;
    let xz = -4. / 3. * mass_over_stiffness;
    let spread = (0.5 * (xx - zz)).hypot(xz);
    let expected = [1., -1.].map(|sign| (0.5 * (xx + zz) + sign * spread).powf(-0.5) / (2. * PI));
    assert_each_close(&triangle().with(&settings).silent().frequencies(), &expected, 1e-7);
}

#[test]
fn a_hinge_in_a_skew_beam_carries_shear_and_torque_but_no_moment() {
    // Two clamped cantilevers of length 3 share the load at their common tip. One hinge there does what two do.
    let pipeline = format!(
        "analysis = 'static'\nsupport = [{{ nodes = [1, 3] }}]\nprobe = [{{ name = 'tip', node = 2 }}]\n\
         load = [{{ kind = 'point', nodes = [2], force = [2, -1, 0], moment = [1, 2, 2] }}]\n[material]\n{STIFFNESS}"
    );
    let model = Model::new(&[[0., 0., 0.], [1., 2., 2.], [2., 4., 4.]], "node1,node2; 1,2; 2,3", &pipeline);
    for hinge in ["hinge=[{at={nodes=[2]}}]", "hinge=[{edges=[1],ends='end'}]"] {
        for cut in ["network.subdivide=1", "network.subdivide=2"] {
            let answer = model.with(&[hinge, cut]).silent();
            let compliance = 0.5 * (9e-3 + 3e-5);
            assert_close(&["tip.ux", "tip.uy"].map(|name| answer.probed(name)), &[2. * compliance, -compliance], 1e-7);
            let twist = (answer.probed("tip.rx") + 2. * answer.probed("tip.ry") + 2. * answer.probed("tip.rz")) / 3.;
            assert_close(&[twist], &[3. * 3. / 2e3], 1e-7);
        }
    }
    let across = ["hinge=[{at={nodes=[2]}}]", "load[0].moment=[2,-1,0]"];
    model.try_with(&across).expect(2, &["mechanism: node 2 is free to turn about"]);
}

#[test]
fn a_hinged_beam_bends_between_its_pins() {
    let pipeline = format!(
        "analysis = 'static'\n{FIELDS}\nsupport = [{{ nodes = [1, 2] }}]\nhinge = [{{}}]\n\
         load = [{{ kind = 'line', force = [0, 0, -3] }}]\n[material]\n{STIFFNESS}\n{INERTIA}"
    );
    let model = Model::chain(&[0., 2.], &pipeline);
    let answer = model.with(&["method.degree=4"]).silent();
    model.sandbox.ok(&["export", "1", "--samples", "3", "-o", "1/samples.csv"]);
    assert_close(&answer.column("samples.csv", "uz"), &[0., -(5. * 3. * 16. / 384e3 + 3. * 4. / 8e5), 0.], 1e-9);
    let moments: Vec<f64> = answer.column("samples.csv", "M2").into_iter().map(f64::abs).collect();
    assert_close(&moments, &[0., 1.5, 0.], 1e-9);
    // The edge's own end turns, though its node is clamped.
    assert_close(&answer.column("samples.csv", "ry"), &[1e-3, 0., -1e-3], 1e-9);

    // Euler and Bernoulli's beam between pins, on edges that the search cuts.
    let slender =
        ["analysis=modes", "modes.count=2", "material={stiffness=[1e9,1e9,1e9,1e9,1e3,1e3],inertia=[1,1,1,0,0,0]}"];
    assert_each_close(&model.with(&slender).silent().frequencies(), &[PI / 8. * 1e3f64.sqrt(); 2], 1e-3);
}

#[test]
fn a_mechanism_is_refused_unless_inertia_resists_it() {
    let pipeline = format!(
        "analysis = 'static'\nhinge = [{{}}]\ntime = {{ step = 0.01, steps = 5 }}\n\
         support = [{{ face = 'ymin' }}, {{ fix = ['uz'] }}]\n\
         load = [{{ kind = 'point', nodes = [3], force = [0, 't - 1', 0] }}]\n[material]\n{STIFFNESS}\n{INERTIA}"
    );
    let square = [[0., 0., 0.], [1., 0., 0.], [1., 1., 0.], [0., 1., 0.]];
    let model = Model::new(&square, "node1,node2; 1,2; 2,3; 3,4; 4,1", &pipeline);
    model.try_with(&[]).expect(2, &["the model is a mechanism: node", "is free to move along x"]);
    model.with(&["analysis=transient"]).warns(&["mechanism", "move along x"]).balanced();
    model.try_with(&["analysis=transient", "material.inertia=[0,0,0,0,0,0]"]).expect(2, &["mechanism", "no inertia"]);
    model.with(&["spring=[{nodes=[4],stiffness=[1,0,0,0,0,0]}]"]).silent();
    model.with(&["spring=[{between=[[1,3]],stiffness=[1,0,0,0,0,0]}]"]).silent();

    // The footbridge's upper chords are kept upright only by stiff joints.
    let sandbox = Sandbox::new();
    let bridge = repository_argument("pipelines/footbridge.toml");
    sandbox.run(&bridge, "pinned", &["analysis=static", "hinge=[{}]"]).expect(2, &["mechanism", "move along y"]);
}

#[test]
fn a_lattice_of_pins_is_stiff_if_it_is_braced() {
    let sandbox = Sandbox::new();
    let pipeline = format!(
        "analysis = 'static'\nnetwork.generate = {{ kind = 'lattice', lattice = 'octet', cells = 3, size = 3 }}\n\
         hinge = [{{}}]\nsupport = [{{ face = 'zmin', fix = ['ux', 'uy', 'uz'] }}]\noutput.report = false\n\
         load = [{{ kind = 'point', face = 'zmax', force = [1, 0, -1] }}]\n[material]\n{STIFFNESS}"
    );
    sandbox.write("lattice.toml", pipeline);
    let energy = |out: &str, settings: &[&str]| {
        sandbox.run("lattice.toml", out, settings).expect(0, &["is held at"]);
        sandbox.answer(out).silent().column("energy.csv", "total")[0]
    };
    // One clamped node makes the search hold rotations one by one, in place of all at once. No bar twists either way.
    let one_clamp = "support=[{face='zmin',fix=['ux','uy','uz']},{where='x+y+z==0'}]";
    let all = energy("all", &["solver.kind=direct"]);
    let few = energy("few", &[one_clamp, "solver.kind=multilevel", "solver.subdomains=4"]);
    assert_close(&[few], &[all], 1e-8);
    sandbox.run("lattice.toml", "cubic", &["network.generate.lattice=cubic"]).expect(2, &["mechanism"]);
}

#[test]
fn a_hinge_that_cannot_be_is_refused_with_its_line() {
    let model = triangle();
    let refusals = [
        ("hinge=[{release=['N']}]", "slide along itself"),
        ("hinge=[{release=['V1'],ends='start'},{edges=[2]}]", "frees edge 2 entirely: it could swing about n2"),
        ("hinge=[{release=[]}]", "releases nothing"),
        ("hinge=[{release=['M3']}]", "Known here: N, V1, V2, T, M1, M2"),
        ("hinge=[{edges=[9]}]", "no edge 9"),
        ("hinge=[{edges=[1],at={nodes=[3]}}]", "no end of an edge"),
    ];
    for (setting, words) in refusals {
        for cut in ["network.subdivide=1", "network.subdivide=2"] {
            model.try_with(&[setting, cut]).expect(2, &["hinge[", words]);
        }
    }
    let twisted = ["hinge=[{release=['T']}]", "load=[{kind='line',edges=[1],moment=[1,0,0]}]"];
    model.try_with(&twisted).expect(2, &["twists edge 1"]);
    let text = model.sandbox.read("model.toml");
    model.sandbox.write("model.toml", text.replace("hinge = [{}]", "hinge = [{ where = 'x > 9' }]"));
    model.try_with(&[]).expect(2, &["model.toml, line 6", "selects no edge"]);
}
