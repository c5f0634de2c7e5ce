//! Large motions in time: published values, and the laws that they must keep.

use crate::support::{
    Answer, INERTIA, Model, SMALL, STIFFNESS, Sandbox, assert_close, assert_columns_close, case, columns, repository,
};

const CORNER: [[f64; 3]; 4] = [[0.; 3], [1., 0., 0.], [1., 1., 0.], [1., 1., 1.]];

/// The times at which some `values` pass through zero.
fn crossings(times: &[f64], values: &[f64]) -> Vec<f64> {
    let rows = (1..times.len()).filter(|&row| values[row - 1] * values[row] < 0.);
    rows.map(|row| times[row] - values[row] * (times[row] - times[row - 1]) / (values[row] - values[row - 1])).collect()
}

#[test]
fn the_right_angle_cantilever_swings_as_an_independent_solver_has_it() {
    let sandbox = Sandbox::new();
    sandbox.run(&case("elbow"), "run", &["output.report=false", "output.every=100"]).expect(0, &[]);
    let run = sandbox.answer("run").balanced_to(1e-8);
    for (name, expected) in columns(&repository("tests/cases/elbow/expected-probes.csv")) {
        assert_close(&Vec::from_iter(run.column("probes.csv", &name).into_iter().step_by(50).skip(1)), &expected, 3e-3);
    }
}

#[test]
fn a_rod_that_is_let_go_from_the_horizontal_has_the_period_of_a_pendulum() {
    let pipeline = "large_motion = true\nmaterial = { stiffness = [1e9, 1e9, 1e9, 1e5, 1e5, 1e5], inertia = [1, 1, 1, 2e-7, 1e-7, 1e-7] }\n\
        load = [{ kind = 'body', force = [0, -9.81, 0] }]\ntime = { step = 0.005, end = 1.6 }\noutput.every = 1000\nprobe = [{ name = 'tip', node = 2 }]";
    let model = Model::chain(&[0., 1.], pipeline);
    let pin = "support=[{ name = 'pin', nodes = [1], fix = ['ux', 'uy', 'uz'] }]";
    let hinged = ["support=[{ name = 'pin', nodes = [1] }]", "hinge=[{ ends = 'start', release = ['M1'] }]"];
    for settings in [&[pin][..], &hinged, &[pin, "rigid=[{ nodes = [1, 2], at = [1, 0, 0] }]"]] {
        let run = model.with(settings).balanced_to(1e-8);
        let times = run.column("probes.csv", "time");
        let lowest =
            crossings(&times, &Vec::from_iter(run.column("probes.csv", "tip.ux").iter().map(|moved| 1. + moved)));
        assert_close(&[2. * (lowest[1] - lowest[0])], &[7.41630 * (2. / (3. * 9.81f64)).sqrt()], 2e-4);
        // At its lowest, the pin carries the weight and one and a half times that.
        assert_close(
            &[run.column("supports.csv", "pin.fy")[(lowest[0] / 0.005).round() as usize]],
            &[2.5 * 9.81],
            0.01,
        );
    }
}

/// The momentum and the angular momentum of unit masses at [`CORNER`] in the last step of a `run`, which probes each.
fn momenta(run: &Answer, row: usize) -> Vec<f64> {
    let log = columns(&run.folder.join("probes.csv"));
    let mut sums = vec![0.; 6];
    for (number, at_rest) in CORNER.iter().enumerate() {
        let place = |row: usize| {
            [0, 1, 2].map(|axis| at_rest[axis] + log[&format!("{number}.u{}", ["x", "y", "z"][axis])][row])
        };
        let [before, after] = [place(row), place(row + 1)];
        for axis in 0..3 {
            sums[axis] += after[axis] - before[axis];
            sums[3 + axis] +=
                before[(axis + 1) % 3] * after[(axis + 2) % 3] - before[(axis + 2) % 3] * after[(axis + 1) % 3];
        }
    }
    sums
}

#[test]
fn masses_on_massless_edges_tumble_with_their_energy_and_momentum() {
    let probes =
        Vec::from_iter((0..4).map(|number| format!("{{ name = '{number}', node = {} }}", number + 1))).join(", ");
    let pipeline = format!(
        "large_motion = true\nmaterial = {{ stiffness = [1e4, 1e4, 1e4, 30, 30, 40], inertia = [0, 0, 0, 0, 0, 0] }}\nmass = [{{ mass = 1 }}]\n\
         initial.velocity = ['1 - 2*y', '2*x - z', 'y*y']\ntime = {{ step = 0.01, steps = 1000 }}\noutput.every = 1000\nmethod.refine = false\nprobe = [{probes}]"
    );
    let model = Model::new(&CORNER, "node1,node2;1,2;2,3;3,4", &pipeline);
    let run = model.with(&[]).balanced_to(1e-8);
    let [first, last] = [0, 999].map(|row| momenta(&run, row));
    assert_close(&last[..3], &first[..3], 1e-8);
    // The mean velocity of a step tells the angular momentum only to the square of its length.
    assert_close(&last[3..], &first[3..], 1e-3);
}

#[test]
fn only_damping_by_mass_slows_a_spin() {
    let pipeline = format!(
        "large_motion = true\nmaterial = {{ {STIFFNESS}, {INERTIA} }}\ninitial = {{ velocity = [0, '3*x', 0], angular_velocity = [0, 0, 3] }}\n\
         time = {{ step = 0.01, steps = 400 }}\noutput.every = 400\nprobe = [{{ name = 'tip', node = 2, fields = ['angular_velocity'] }}]"
    );
    let model = Model::chain(&[-0.5, 0.5], &pipeline);
    assert_close(&[model.with(&["damping.stiffness=0.01"]).balanced_to(1e-8).probed("tip.wz")], &[3.], 2e-4);
    assert_close(
        &[model.with(&["damping={ mass = 0.25, stiffness = 0.01 }"]).balanced_to(1e-8).probed("tip.wz")],
        &[3. / 1f64.exp()],
        2e-4,
    );
}

#[test]
fn a_small_motion_is_the_linear_one() {
    let sandbox = Sandbox::with_small();
    let model = [
        "load=[{ kind = 'point', face = 'xmax', force = ['1e-7*sin(5*t)', 0, '1e-7*(t > 0.15)'] }, { kind = 'body', force = [0, '1e-7*x*x', 0] }]",
        "damping={ mass = 0.1, stiffness = 0.01 }",
        "mass=[{ face = 'xmax', mass = 0.3, inertia = [0.1, 0.2, 0.3] }]",
        "initial.velocity=[0, '1e-7*x*(x + 1)', 0]",
    ];
    sandbox.run("small.toml", "small", &model).expect(0, &[]);
    sandbox.run("small.toml", "large", &[&model[..], &["large_motion=true"]].concat()).expect(0, &[]);
    let [small, large] = ["small", "large"].map(|out| columns(&sandbox.path(&format!("{out}/probes.csv"))));
    for name in ["tip.ux", "tip.uy", "tip.uz", "tip.ry", "tip.rz"] {
        assert_close(&large[name], &small[name], 1e-5);
    }
}

/// A frame with every fitting, which a support whirls round.
fn whirled_frame() -> Model {
    let pipeline = format!(
        "large_motion = true\nmaterial = {{ {STIFFNESS}, {INERTIA} }}\nnetwork.subdivide = 3\ntime = {{ step = 0.01, steps = 120 }}\noutput.every = 40\n\
         support = [{{ name = 'hub', nodes = [1], rotation = [0, 0, '3*t*t'], displacement = ['0.2*t*t', 0, 0] }}]\n\
         hinge = [{{ edges = [2], ends = 'start' }}]\nrigid = [{{ name = 'end', nodes = [4], at = [1.2, 1, 1] }}]\n\
         mass = [{{ body = 'end', mass = 0.5, inertia = [0.1, 0.2, 0.15] }}, {{ nodes = [2], mass = 0.2 }}]\n\
         spring = [{{ between = [[2, 3]], stiffness = [3, 4, 5, 30, 20, 40], damping = [0.1, 0, 0, 0, 0.2, 0] }}, {{ body = 'end', stiffness = [1, 2, 0, 0, 0, 0] }}]\n\
         load = [{{ kind = 'body', force = [0, 0, -3] }}, {{ kind = 'point', body = 'end', force = [0, 't', 0], moment = ['t', 0, 0] }}, {{ kind = 'strain', curvature = [0, '0.3*t', 0] }}]\n\
         probe = [{{ name = 'tip', body = 'end' }}]\noutput.fields = ['displacement', 'state']"
    );
    Model::new(&CORNER, "node1,node2;1,2;2,3;3,4", &pipeline)
}

#[test]
fn all_fittings_keep_the_balance_of_energy_and_the_bits_of_a_continued_run() {
    let model = whirled_frame();
    let run = model.with(&[]).balanced_to(1e-8);
    assert!(run.figure("/largest_rotation/value") > 3.);
    model.with(&["time.steps=50"]);
    model.sandbox.run("model.toml", "2", &[]).expect(0, &["continuing from step 50"]);
    model.sandbox.assert_same_results("1", "2");
}

#[test]
fn a_run_goes_on_from_a_stored_frame_of_a_large_motion() {
    let model = whirled_frame();
    let whole = model.with(&[]);
    let from = ["initial={ from = '1', frame = 2 }", "time={ start = 0.8, step = 0.01, steps = 40 }"];
    let rest = model.with(&from);
    let tip = |run: &Answer| ["tip.ux", "tip.uy", "tip.uz"].map(|name| run.probed(name));
    assert_close(&tip(&rest), &tip(&whole), 1e-4);
    model.try_with(&[from[0], "large_motion=false"]).expect(2, &["its motion is large"]);
}

#[test]
fn a_bent_beam_that_is_let_go_keeps_the_energy_of_its_static_run() {
    let sandbox = Sandbox::new();
    sandbox.write("small.toml", format!("large_motion = true\n{SMALL}"));
    sandbox.run("small.toml", "bent", &["analysis='static'", "load[0].force=[0, 0, 0.5]"]).expect(0, &[]);
    sandbox
        .run("small.toml", "free", &["load=[]", "initial.from='bent'", "time={ step = 0.05, steps = 100 }"])
        .expect(0, &[]);
    let [bent, free] = ["bent", "free"].map(|out| sandbox.answer(out));
    assert_close(&free.balanced_to(1e-8).column("energy.csv", "total")[..1], &bent.column("energy.csv", "total"), 0.02);
}

#[test]
fn neither_the_axes_nor_the_units_matter() {
    let run = |turn: fn([f64; 3]) -> [f64; 3], unit: f64| {
        let stiffness = [1e4 * unit, 1e4 * unit, 1e4 * unit, unit.powi(3), unit.powi(3), unit.powi(3)];
        let inertia = [1. / unit, 1. / unit, 1. / unit, 2e-3 * unit, 1e-3 * unit, 1e-3 * unit];
        let pipeline = format!(
            "large_motion = true\nmaterial = {{ stiffness = {stiffness:?}, inertia = {inertia:?} }}\nsupport = [{{ nodes = [1] }}]\n\
             load = [{{ kind = 'body', force = {:?} }}]\ntime = {{ step = 0.02, steps = 50 }}\noutput.every = 50",
            turn([0.3 * unit, 0., -2. * unit])
        );
        let nodes = CORNER.map(|node| turn(node).map(|part| part * unit));
        let model = Model::new(&nodes, "node1,node2;1,2;2,3;3,4", &pipeline);
        let mut energies = columns(&model.with(&[]).folder.join("energy.csv"));
        energies.retain(|name, _| ["strain", "kinetic"].contains(&name.as_str()));
        for energy in energies.values_mut().flatten() {
            *energy /= unit * unit;
        }
        energies
    };
    assert_columns_close(&run(|[x, y, z]| [0.6 * x - 0.8 * z, y, 0.8 * x + 0.6 * z], 1e3), &run(|node| node, 1.), 1e-5);
}
