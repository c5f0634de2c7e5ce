//! Large motions at rest, and paths of any size, against closed forms and published values.

use std::f64::consts::PI;

use crate::support::{
    Answer, Model, STIFFNESS, Sandbox, assert_close, assert_columns_close, case, columns, repository_argument,
};

/// A beam with EI = 1 that hardly stretches or shears.
const SLENDER: &str = "material.stiffness = [1e7, 1e7, 1e7, 1, 1, 1]";
const TIP: &str = "probe = [{ name = 'tip', node = 2 }]";
const LARGE_STATIC: &str = "analysis = 'static'\nlarge_motion = true";

/// One edge of length 1 along x, clamped at its start, with the further keys in `pipeline`.
fn cantilever(pipeline: &str) -> Model {
    Model::chain(&[0., 1.], &format!("{LARGE_STATIC}\n{TIP}\nsupport = [{{ nodes = [1] }}]\n{pipeline}"))
}

fn tip_load(force: [f64; 3]) -> String {
    format!("load=[{{ kind = 'point', nodes = [2], force = {force:?} }}]")
}

fn tip(run: &Answer) -> [f64; 3] {
    ["tip.ux", "tip.uy", "tip.uz"].map(|name| run.probed(name))
}

fn sideways(run: &Answer) -> f64 {
    run.probed("tip.uy").hypot(run.probed("tip.uz"))
}

fn jumps(run: &Answer) -> Vec<f64> {
    serde_json::from_value(run.summary["jumps"].clone()).unwrap()
}

#[test]
fn one_edge_gives_the_elastica() {
    let model = cantilever(SLENDER);
    for (load, shortening, deflection) in [(1., 0.056433, 0.301721), (10., 0.554996, 0.810609)] {
        let run = model.with(&[&tip_load([0., 0., load])]).silent();
        assert_close(&[-run.probed("tip.ux")], &[shortening], 1e-3);
        assert_close(&[run.probed("tip.uz")], &[deflection], 1e-3);
        assert_close(&[run.reaction("my")], &[load * (1. - shortening)], 1e-3);
    }
}

#[test]
fn forces_are_in_the_turned_axes_also_when_they_come_from_a_stored_state() {
    let model = cantilever(SLENDER);
    for field in ["'force', 'moment'", "'state'"] {
        let probes = "probe=[{ name = 'tip', node = 2 }, { name = 'bar', edge = 1 }]";
        let run = model.with(&[&tip_load([0., 0., 10.]), probes, &format!("output.fields=[{field}]")]);
        let angle = run.probed("tip.ry").abs();
        assert_close(&[angle], &[1.43029], 1e-3);
        let shear = |end: &str| run.probed(&format!("bar.V1_{end}")).hypot(run.probed(&format!("bar.V2_{end}")));
        let forces = [run.probed("bar.N_start"), shear("start"), run.probed("bar.N_end"), shear("end")];
        assert_close(&forces, &[0., 10., 10. * angle.sin(), 10. * angle.cos()], 1e-4);
        let greatest = run.exported_edges("force")["N_end"].iter().copied().fold(0., f64::max);
        assert_close(&[greatest], &[10. * angle.sin()], 1e-4);
    }
}

/// The nodes of an arc with this `radius` from one angle to another, each made by `place` of the sine and the cosine, and its edges.
fn arc(radius: f64, [from, to]: [f64; 2], count: usize, place: fn(f64, f64) -> [f64; 3], pipeline: &str) -> Model {
    let angle = |node: usize| from + (to - from) * node as f64 / count as f64;
    let nodes =
        Vec::from_iter((0..=count).map(|node| place(angle(node).sin(), angle(node).cos()).map(|part| radius * part)));
    let edges: String = (1..=count).map(|id| format!(";{id},{}", id + 1)).collect();
    Model::new(&nodes, &format!("node1,node2{edges}"), pipeline)
}

#[test]
fn the_bend_of_45_degrees_ends_where_nafems_has_it() {
    let pipeline = format!(
        "{LARGE_STATIC}\nmaterial.stiffness = [1e7, 5e6, 5e6, 7.05e5, {0}, {0}]\nsupport = [{{ nodes = [1] }}]\n\
         load = [{{ kind = 'point', nodes = [33], force = [0, 0, 600] }}]\nprobe = [{{ name = 'tip', node = 33 }}]",
        1e7 / 12.
    );
    let model = arc(100., [0., PI / 4.], 32, |sine, cosine| [1. - cosine, sine, 0.], &pipeline);
    let run = model.with(&[]).silent();
    let [x, y, z] = tip(&run);
    assert_close(&[x + 29.2893, y + 70.7107, z], &[15.56, 46.90, 53.60], 5e-4);
}

#[test]
fn an_end_moment_rolls_a_beam_into_two_circles_along_any_axis() {
    for (end, axis) in [([1., 0., 0.], [0., 0., 1.]), ([0.36, 0.48, 0.8], [0.8, -0.6, 0.])] {
        let moment = axis.map(|part: f64| 4. * PI * part);
        let pipeline = format!(
            "{LARGE_STATIC}\n{SLENDER}\n{TIP}\nsupport = [{{ nodes = [1] }}]\nload = [{{ kind = 'point', nodes = [2], moment = {moment:?} }}]"
        );
        let model = Model::new(&[[0.; 3], end], "node1,node2;1,2", &pipeline);
        let run = model.with(&[]).warns(&["may not be stable"]);
        assert_close(&tip(&run), &end.map(|part| -part), 1e-3);
        assert_close(&run.column("energy.csv", "total"), &[8. * PI * PI], 1e-3);
    }
}

#[test]
fn the_deep_arch_snaps_at_its_known_load() {
    let pipeline = "analysis = 'quasistatic'\nlarge_motion = true\nmaterial.stiffness = [1e6, 1e6, 1e6, 1e3, 1, 1]\n\
        support = [{ nodes = [1] }, { nodes = [61], fix = ['ux', 'uy', 'uz'] }, { fix = ['uz', 'rx', 'ry'] }]\n\
        load = [{ kind = 'point', nodes = [31], force = [0, -10, 0] }]";
    let half = 107.5f64.to_radians();
    let model = arc(1., [-half, half], 60, |sine, cosine| [sine, cosine, 0.], pipeline);
    let run = model.with(&[]).balanced();
    assert_close(&jumps(&run), &[0.8973], 3e-3);
    assert_close(&run.column("path.csv", "force"), &Vec::from_iter((0..=20).map(|step| 0.5 * f64::from(step))), 1e-12);
}

#[test]
fn a_shallow_truss_snaps_through_and_frees_what_its_closed_form_says() {
    let rise = 0.1f64;
    let length = rise.hypot(1.);
    let force = |height: f64| 2e4 * height * (1. / height.hypot(1.) - 1. / length);
    let height = (length.powf(2. / 3.) - 1.).sqrt();
    let pipeline = "analysis = 'quasistatic'\nlarge_motion = true\nmaterial.stiffness = [1e4, 1e4, 1e4, 1e3, 1e3, 1e3]\nhinge = [{}]\n\
        support = [{ nodes = [1, 3], fix = ['ux', 'uy', 'uz'] }, { nodes = [2], fix = ['uy'] }]\n\
        load = [{ kind = 'point', nodes = [2], force = [0, 0, -5] }]\nprobe = [{ name = 'tip', node = 2 }]";
    let model = Model::new(&[[-1., 0., 0.], [0., 0., rise], [1., 0., 0.]], "node1,node2;1,2;2,3", pipeline);
    for settings in [&[][..], &["time.steps=1"], &["analysis='static'"]] {
        let run = model.with(settings);
        assert_close(&jumps(&run), &[force(height) / 5.], 2.5e-3);
        assert_close(&[force(rise + run.probed("tip.uz"))], &[5.], 1e-7);
        // It lands about twice as far beyond the flat state as it left before it.
        let energy = |height: f64| 1e4 * (height.hypot(1.) - length).powi(2) / length;
        let freed = 3. * height * force(height) - energy(2. * height) + energy(height);
        assert_close(
            &run.column("energy.csv", "dissipated")[run.column("energy.csv", "step").len() - 1..],
            &[freed],
            0.03,
        );
    }
}

#[test]
fn a_perfect_column_buckles_just_above_its_load() {
    let model = cantilever(SLENDER);
    let euler = PI * PI / 4.;
    assert!(sideways(&model.with(&[&tip_load([-0.998 * euler, 0., 0.])]).silent()) < 1e-9);
    assert!(sideways(&model.with(&[&tip_load([-1.002 * euler, 0., 0.])]).silent()) > 0.05);
    // Timoshenko and Gere's table 2-4, at a tip angle of 60°.
    let run = model.with(&[&tip_load([-1.15172 * euler, 0., 0.]), "analysis='quasistatic'"]).silent();
    assert_close(&[sideways(&run), 1. + run.probed("tip.ux")], &[0.59321, 0.74102], 1e-3);
    assert!(jumps(&run).is_empty());
}

#[test]
fn the_loads_of_haringx_greenhill_and_prandtl_are_where_the_path_turns_aside() {
    let haringx = 2.5 * ((1. + PI * PI / 5.).sqrt() - 1.);
    let cases: [(&str, &dyn Fn(f64) -> String); 3] = [
        ("[1e7, 5, 5, 1, 1, 1]", &|factor| tip_load([-factor * haringx, 0., 0.])),
        ("[1e7, 1e7, 1e7, 1, 1, 1]", &|factor| {
            format!("load=[{{ kind = 'line', force = [{}, 0, 0] }}]", -factor * 7.837347)
        }),
        ("[1e8, 1e8, 1e8, 1, 1, 1e5]", &|factor| tip_load([0., 0., factor * 4.012599])),
    ];
    for (stiffness, load) in cases {
        let model = cantilever(&format!("material.stiffness = {stiffness}"));
        let aside =
            |run: Answer| run.probed("tip.uy").abs().max(if stiffness.contains("1e5") { 0. } else { sideways(&run) });
        assert!(aside(model.with(&[&load(0.997)])) < 1e-8, "{stiffness}");
        assert!(aside(model.with(&[&load(1.003)])) > 1e-3, "{stiffness}");
    }
}

#[test]
fn small_loads_give_the_linear_answer_with_all_fittings() {
    let sandbox = Sandbox::new();
    for name in ["frame-static", "fitted-static", "frame-swollen"] {
        let grown = [
            "analysis='quasistatic'",
            "time={ steps = 1, end = 1e-6 }",
            "output.fields=['displacement', 'rotation', 'force', 'moment']",
        ];
        let mut tables = Vec::new();
        for is_large in [false, true] {
            let out = format!("{name}-{is_large}");
            sandbox
                .run(
                    &case(name),
                    &out,
                    &[&grown[..], &[&format!("large_motion={is_large}"), "method.refine=false"]].concat(),
                )
                .expect(0, &[]);
            tables.push(sandbox.answer(&out).exported_edges("force,moment"));
        }
        assert_columns_close(&tables[1], &tables[0], 1e-4);
    }
}

#[test]
fn a_support_turns_a_frame_twice_round_with_no_force() {
    let pipeline = format!(
        "analysis = 'quasistatic'\nlarge_motion = true\nmaterial.{STIFFNESS}\ntime.steps = 3\nprobe = [{{ name = 'tip', node = 4 }}]\n\
         support = [{{ name = 'hub', nodes = [1], rotation = [0, 0, {}] }}]",
        4.5 * PI
    );
    let model = Model::new(&[[0.; 3], [1., 0., 0.], [1., 2., 0.], [1., 2., 3.]], "node1,node2;1,2;2,3;3,4", &pipeline);
    let run = model.with(&[]).silent();
    assert_close(&tip(&run), &[-3., -1., 0.], 1e-12);
    assert_close(&run.column("probes.csv", "tip.rz")[..2], &[0., -0.5 * PI], 1e-12);
    assert!(run.column("supports.csv", "hub.mz").iter().all(|moment| moment.abs() < 1e-7));
}

#[test]
fn a_free_curvature_curls_a_beam_into_a_ring() {
    let model = cantilever(&format!("{SLENDER}\nload = [{{ kind = 'strain', curvature = [0, 0, {}] }}]", 2. * PI));
    let run = model.with(&[]).silent();
    assert_close(&tip(&run), &[-1., 0., 0.], 1e-3);
}

#[test]
fn a_load_on_a_rigid_arm_turns_it_against_a_spring() {
    // With a torsion spring k and a force F at the arm a, k φ = F a cos φ.
    let angle = 1.2f64;
    let pipeline = format!(
        "{LARGE_STATIC}\nmaterial.{STIFFNESS}\n{TIP}\nrigid = [{{ name = 'arm', nodes = [1, 2], at = [2, 0, 0] }}]\n\
         support = [{{ nodes = [1], fix = ['ux', 'uy', 'uz'] }}]\nspring = [{{ nodes = [1], stiffness = [0, 0, 0, 3, 3, 3] }}]\n\
         load = [{{ kind = 'point', body = 'arm', force = [0, {}, 0] }}]",
        3. * angle / (2. * angle.cos())
    );
    let model = Model::chain(&[0., 1.], &pipeline);
    let run = model.with(&[]).silent();
    assert_close(&tip(&run), &[angle.cos() - 1., angle.sin(), 0.], 1e-7);
}

#[test]
fn a_hinge_opens_by_any_angle() {
    let pipeline = format!(
        "analysis = 'quasistatic'\nlarge_motion = true\nmaterial.{STIFFNESS}\n{TIP}\nhinge = [{{ ends = 'start', release = ['M1'] }}]\n\
         support = [{{ nodes = [1] }}, {{ nodes = [2], fix = ['ux', 'uy'], displacement = ['cos(5*t) - 1', 'sin(5*t)', 0] }}]"
    );
    let model = Model::chain(&[0., 1.], &pipeline);
    let run = model.with(&[]).silent();
    assert_close(&[run.probed("tip.rz")], &[5. - 2. * PI], 1e-9);
    assert!(run.column("energy.csv", "total").iter().all(|&energy| energy < 1e-15));
}

#[test]
fn a_periodic_cell_logs_its_mean_stress() {
    // Each bar of a cubic lattice carries EA times its stretch, and a rigid turn of the cell only turns that force.
    let pipeline = format!(
        "analysis = 'quasistatic'\ntime.steps = 4\nmaterial.{STIFFNESS}\noutput = {{ report = false }}\n\
         network = {{ periodic = ['x', 'y', 'z'], generate = {{ kind = 'lattice', lattice = 'cubic', cells = 2, size = 4 }} }}\n\
         cell.deformation = [[0.2, 0, 0], [0, 0, 0], [0, 0, 0]]"
    );
    let sandbox = Sandbox::new();
    sandbox.write("cell.toml", pipeline);
    let turned = "cell.deformation=[['(1 + 0.2*t)*cos(t) - 1', '-sin(t)', 0], ['(1 + 0.2*t)*sin(t)', 'cos(t) - 1', 0], [0, 0, 0]]";
    let cases = [
        (&[][..], 0f64),
        (&["analysis='static'"], 0.),
        (&["large_motion=true"], 0.),
        (&["large_motion=true", turned], 1.),
    ];
    for (number, (settings, angle)) in cases.into_iter().enumerate() {
        sandbox.run("cell.toml", &number.to_string(), settings).expect(0, &[]);
        let log = columns(&sandbox.path(&format!("{number}/cell.csv")));
        let last = ["stress.xx", "stress.yx", "stress.yy"].map(|name| *log[name].last().unwrap());
        assert_close(&last, &[5e4 * angle.cos(), 5e4 * angle.sin(), 0.], 1e-7);
    }
}

#[test]
fn a_load_that_nothing_can_carry_ends_with_the_last_good_time_and_keeps_its_frames() {
    let pipeline = format!(
        "analysis = 'quasistatic'\nlarge_motion = true\nmaterial.stiffness = [1, 1, 1, 1, 0.5, 0.5]\nmethod.refine = false\n{TIP}\n\
         support = [{{ nodes = [1] }}, {{ nodes = [2], fix = ['uy', 'uz', 'rx', 'ry', 'rz'] }}]\n{}",
        tip_load([-2., 0., 0.])
    );
    let model = Model::chain(&[0., 1.], &pipeline);
    model.try_with(&[]).expect(1, &["cannot carry its loads beyond t = 0.47", "edge 1 would be crushed"]);
    assert_eq!(beamwave::Run::open(model.sandbox.path("1")).unwrap().times().unwrap().len(), 10);
}

#[test]
fn edges_that_may_not_be_cut_are_named() {
    cantilever(SLENDER)
        .with(&[&tip_load([0., 0., 10.]), "method.refine=false"])
        .warns(&["too long for how far they bend"]);
    cantilever(SLENDER)
        .with(&[&tip_load([0., 0., 1.]), "large_motion=false"])
        .warns(&["large rotations", "large_motion = true"]);
}

#[test]
fn what_cannot_go_with_large_motions_is_refused_by_name() {
    let model =
        cantilever(&format!("{SLENDER}\nmaterial.inertia = [1, 1, 1, 1, 1, 1]\ntime = {{ step = 1, steps = 1 }}"));
    for (settings, words) in [
        (&["analysis='modes'"][..], "large_motion: belongs to a static"),
        (&["load=[{ kind = 'point', nodes = [2], force = [1, 0, 0], preload = true }]"], "load[0].preload"),
        (&["analysis='transient'", "time.scheme='gauss2'"], "time.scheme"),
        (&["analysis='transient'", "material.inertia=[1, 2, 2, 1, 1, 1]"], "depends on the direction"),
        (&["cell.deformation=[[1, 0, 0], [0, 0, 0], [0, 0, 0]]"], "needs a periodic network"),
        (&["cell.deformation=[['x', 0, 0], [0, 0, 0], [0, 0, 0]]"], "t alone"),
    ] {
        model.try_with(settings).expect(2, &[words]);
    }
}

/// A small foam that is squeezed until it has buckled in many places.
pub const FOAM: &str = "analysis = 'quasistatic'\nlarge_motion = true\ntime = { step = 0.125, steps = 4 }\nmethod.refine = false\n\
    network = { chunk_size = 64, generate = { kind = 'foam', cells = 3, size = 3, seed = 1 } }\n\
    material = { youngs_modulus = 1, poisson_ratio = 0.3, density = 1, section = { shape = 'circle', radius = 0.02 } }\n\
    support = [{ where = 'z < 0.3' }, { name = 'top', where = 'z > 2.7', displacement = [0, 0, -1] }]\n\
    output = { report = false, precision = 'f64' }";

#[test]
fn a_path_that_is_extended_has_the_same_bits() {
    let sandbox = Sandbox::new();
    sandbox.write("foam.toml", FOAM);
    for settings in [["solver.kind='multilevel'", "large_motion=true"], ["solver.kind='direct'", "large_motion=false"]]
    {
        sandbox.run_with_flags("foam.toml", "whole", &settings, &["--restart", "--threads", "1"]).expect(0, &[]);
        sandbox
            .run_with_flags("foam.toml", "parts", &[settings[0], settings[1], "time.steps=2"], &["--restart"])
            .expect(0, &[]);
        sandbox.run("foam.toml", "parts", &settings).expect(0, &["continuing from step 2"]);
        sandbox.assert_same_results("whole", "parts");
        sandbox.ok(&["verify", "parts"]);
    }
}

#[test]
fn a_network_that_is_squeezed_flat_warns_of_contact() {
    let sandbox = Sandbox::new();
    sandbox.write("foam.toml", FOAM);
    sandbox.run("foam.toml", "flat", &["time.step=0.5"]).expect(0, &["there is no contact"]);
    assert!(!sandbox.run("foam.toml", "mild", &[]).expect(0, &[]).stderr.contains("contact"));
}

#[test]
fn a_path_keeps_to_the_least_memory_that_it_accepts() {
    let sandbox = Sandbox::new();
    let pipeline = repository_argument("benches/pulled-sheet.toml");
    let settings =
        ["time={ steps = 1, end = 0.002 }", "network.generate.size=1100", "method.refine=false", "output.report=false"];
    let least = sandbox.run_with_flags(&pipeline, "run", &settings, &["--memory", "40MiB"]).advised_memory();
    sandbox.run_with_flags(&pipeline, "run", &settings, &["--memory", &least]).expect(0, &[]);
    sandbox.assert_peak_within("run", &least);
}
