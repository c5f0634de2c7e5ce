//! The budget holds. It changes the solver's arrangement, and never the answer.

use crate::frames;
use crate::support::{Model, Sandbox, assert_close, repository_argument};

#[test]
fn the_least_budget_spills_a_thin_factor_and_an_ample_one_keeps_a_rich_one_with_the_same_answer() {
    let sandbox = Sandbox::new();
    let pipeline = repository_argument("benches/sheet.toml");
    let settings = [
        "network.generate.size=1000",
        "solver.kind=multilevel",
        "time.steps=40",
        "output={precision='f64',every=40,report=false}",
    ];
    let run = |out: &str, memory: &str| {
        sandbox.run_with_flags(&pipeline, out, &settings, &["--threads", "2", "--memory", memory])
    };
    let solver_figure = |out: &str, name: &str| sandbox.answer(out).summary["solver_figures"][name].as_u64().unwrap();
    run("ample", "2GiB").expect(0, &[]);
    assert_eq!(solver_figure("ample", "spilled_factor_bytes"), 0);
    assert!(sandbox.answer("ample").figure("/mean_iterations") <= 7.);

    run("tight", "40MiB").expect(2, &["give at least --memory"]);
    run("tight", "74MiB").expect(0, &[]);
    assert!(solver_figure("tight", "factor_bytes") < solver_figure("ample", "factor_bytes"));
    assert!(solver_figure("tight", "spilled_factor_bytes") > 0);
    let ample = frames::motion(&sandbox.path("ample"));
    let tight = frames::motion(&sandbox.path("tight"));
    for (tight, ample) in tight.iter().zip(&ample) {
        assert_close(tight, ample, 1e-6);
    }
}

/// A material whose coefficients are all one.
const UNIT: &str = "material = { stiffness = [1, 1, 1, 1, 1, 1], inertia = [1, 1, 1, 1, 1, 1] }";

/// Runs `pipeline.toml` with the first amount that is advised, and asserts that it stays within that.
#[track_caller]
fn follow_advice(sandbox: &Sandbox) {
    let advice = |command: &str| {
        let refusal = sandbox.beamwave(&[command, "--threads", "1", "--memory", "1MiB"]);
        refusal.expect(2, &["give at least --memory"]).advised_memory()
    };
    let amount = advice("run");
    assert_eq!(advice("check"), amount);
    sandbox.ok(&["run", "--threads", "1", "--memory", &amount]);
    sandbox.assert_peak_within("pipeline.out", &amount);
}

#[test]
fn the_first_amount_advised_is_enough_and_holds() {
    let rest = format!(
        "{UNIT}\nsupport = [{{ rim = 0 }}]\nload = [{{ kind = 'body', force = [0, 0, -1] }}]\n\
         time = {{ step = 1e-4, steps = 1 }}\nmethod.degree = 1\n"
    );
    let grid =
        |cells: usize| format!("network = {{ chunk_size = 32768, generate = {{ kind = 'grid', cells = {cells} }} }}");
    let probes: String = (1..=3000).map(|id| format!("[[probe]]\nname = 'p{id}'\nnode = {id}\n")).collect();
    let tapered = rest.replacen(" }", ", taper = 0.8 }", 1);
    let fittings = "hinge = [{ ends = 'start' }]\nmass = [{ mass = 1 }]\nspring = [{ stiffness = [1, 1, 1, 0, 0, 0] }]\n\
        absorber = [{ rim = 0.2 }]\ndamping.stiffness = 1e-5";
    for pipeline in [
        format!("{}\noutput.report = false\n{rest}{fittings}", grid(120)),
        format!("{}\n{rest}[[export]]\n[[plot]]\nkind = 'network'", grid(30)),
        format!("{}\noutput.report = false\n{tapered}", grid(100)),
        format!("{}\n{rest}{probes}", grid(60)),
        format!("network.file = 'grid.vtu'\noutput.report = false\n{rest}"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("pipeline.toml", &pipeline);
        if pipeline.contains("grid.vtu") {
            sandbox.ok(&["generate", "grid", "--set", "cells=120", "-o", "grid.zarr"]);
            sandbox.ok(&["export", "grid.zarr", "-o", "grid.vtu"]);
        }
        follow_advice(&sandbox);
    }
}

#[test]
fn the_first_amount_allows_for_what_is_known_only_on_the_way() {
    const STEEL: &str = "material = { youngs_modulus = 210e9, poisson_ratio = 0.3, density = 7850, \
                         section = { shape = 'circle', radius = 0.002 } }\noutput.report = false";
    let grid =
        |cells: usize| format!("network.generate = {{ kind = 'grid', cells = {cells} }}\nsupport = [{{ rim = 0 }}]");
    let load = "load = [{ kind = 'line', force = [0, 0, 1] }]";
    let pairs = (1..3000).map(|id| [id, id + 1]).collect::<Vec<_>>();
    let probes: String = (1..=60).map(|id| format!("[[probe]]\nname = 'p{id}'\nnode = {id}\n")).collect();
    for pipeline in [
        // Links: the ties of a periodic cell, springs between nodes, and hinges whose number a formula decides.
        "analysis = 'stiffness'\nnetwork = { periodic = ['x', 'y', 'z'], generate = { kind = 'foam', cells = [4, 4, 4] } }".into(),
        format!("analysis = 'static'\n{}\n{load}\nspring = [{{ between = {pairs:?}, stiffness = [1, 1, 1, 0, 0, 0] }}]", grid(60)),
        format!("analysis = 'static'\n{}\n{load}\nhinge = [{{ where = 'x > 0', ends = 'end', release = ['M1'] }}]", grid(60)),
        // Edges that are cut: by the recipe, and for the waves.
        format!("analysis = 'static'\n{}\n{load}\nnetwork.max_edge_length = 2e-3", grid(20)),
        format!("analysis = 'harmonic'\n{}\n{load}\nharmonic.frequencies = [1e6]\ndamping.loss_factor = 5", grid(10)),
        // Dense matrices, and a table of responses that is larger than all else.
        format!("analysis = 'modes'\n{}\nmodes = {{ count = 2, near = 1500 }}", grid(3)),
        format!("analysis = 'harmonic'\n{}\n{load}\nharmonic = {{ from = 1, to = 2, count = 8000 }}\n{probes}", grid(8)),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("pipeline.toml", format!("{STEEL}\n{pipeline}"));
        follow_advice(&sandbox);
    }
}

#[test]
fn the_first_amount_allows_for_cutting_a_tiny_network_for_its_cones_or_its_loads() {
    for (last_radius, load) in [(0.04, "1"), (0.01, "0.4 < x < 0.5")] {
        let sandbox = Sandbox::new();
        sandbox.write("net/nodes.csv", format!("id,x,y,z,radius\n1,0,0,0,0.01\n2,1,0,0,{last_radius}\n"));
        sandbox.write("net/edges.csv", "node1,node2\n1,2\n");
        let model = "analysis = 'static'\nnetwork.file = 'net'\nsupport = [{ nodes = [1, 2] }]\noutput.report = false\n\
                     material = { youngs_modulus = 210e9, poisson_ratio = 0.3 }";
        sandbox.write("pipeline.toml", format!("{model}\nload = [{{ kind = 'line', force = [0, 0, '{load}'] }}]"));
        follow_advice(&sandbox);
    }
}

#[test]
fn a_basis_that_outgrows_its_room_is_refused_with_an_amount_that_is_enough() {
    let pipeline = "analysis = 'modes'\nsupport = [{ nodes = [1] }]\nmodes = { count = 1, near = 17600 }\n\
                    method.refine = false\nnetwork.subdivide = 150\n\
                    material = { stiffness = [1e6, 1e6, 1e6, 1e3, 1e3, 1e3], inertia = [1, 0, 0, 0, 0, 0] }";
    let model = Model::chain(&[0., 2.], pipeline);
    // With the network in place, the search alone decides the least budget.
    model.sandbox.ok(&["import", "model.toml", "-o", "rod.zarr"]);
    let run = |memory: &str| {
        let flags = ["--threads", "1", "--memory", memory];
        model.sandbox.run_with_flags("model.toml", "out", &["network={file='rod.zarr'}"], &flags)
    };
    let refusal = run("1MiB").expect(2, &["may come to need"]);
    let least: f64 = refusal.word_after("needs ").parse().unwrap();
    let advice = refusal.advised_memory();
    let just_above_least = format!("{}MiB", (least + 0.1).ceil());
    run(&just_above_least).expect(2, &["finding modes", &format!("--memory {advice}")]);
    run(&advice).expect(0, &[]);
    assert_close(&[model.sandbox.answer("out").figure("/frequencies/0")], &[17625.], 1e-3);
}

#[cfg(target_os = "linux")]
#[test]
fn the_default_budget_heeds_a_limit_on_the_address_space() {
    let sandbox = Sandbox::new();
    sandbox.ok(&["init", "paper-20mm"]);
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", "ulimit -v 600000; exec \"$0\" check --threads 1", env!("CARGO_BIN_EXE_beamwave")]);
    shell.current_dir(sandbox.path(""));
    let refusal = crate::support::Outcome::of(&mut shell).expect(2, &["MiB; give at least"]);
    let budget: f64 = refusal.word_after("the budget is ").parse().unwrap();
    assert!(budget < 600_000. / 1024., "{budget}");
}

#[test]
fn many_parts_and_a_hub_are_ordered_without_fill() {
    const BEAMS: usize = 2000;
    let on_circle = |i: usize| (i as f64 / BEAMS as f64 * std::f64::consts::TAU).sin_cos();
    let rim = (0..BEAMS).map(on_circle).map(|(x, y)| [x, y, 0.]);
    let pipeline = format!(
        "analysis = 'static'\n{UNIT}\nsolver.kind = 'direct'\nsupport = [{{ face = 'zmax' }}]\n\
         load = [{{ kind = 'point', face = 'zmin', force = [0, 0, -1] }}]"
    );
    let star: Vec<_> = rim.clone().chain([[0., 0., 1.]]).collect();
    let posts: Vec<_> = rim.clone().chain(rim.map(|[x, y, _]| [x, y, 1.])).collect();
    // With a stride of 0, all edges end at the same node. With 1, each has an upper node of its own.
    for (nodes, stride) in [(star, 0), (posts, 1)] {
        let edges: String = (0..BEAMS).map(|i| format!(";{},{}", i + 1, BEAMS + 1 + stride * i)).collect();
        let model = Model::new(&nodes, &format!("node1,node2{edges}"), &pipeline);
        let answer = model.with(&[]);
        assert_close(&[answer.reaction("fz")], &[BEAMS as f64], 1e-9);
        // A block for each node and each edge, of 36 numbers.
        let factor_bytes = answer.summary["solver_figures"]["factor_bytes"].as_u64().unwrap();
        assert!(factor_bytes < 2 * 3 * 288 * BEAMS as u64);
    }
}
