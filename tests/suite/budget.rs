//! The budget holds. It changes the solver's arrangement, and never the answer.

use crate::frames;
use crate::support::{Model, Sandbox, assert_close, repository, run_arguments};

#[test]
fn the_least_budget_spills_a_thin_factor_and_an_ample_one_keeps_a_rich_one_with_the_same_answer() {
    let sandbox = Sandbox::new();
    let pipeline = repository("benches/sheet.toml").display().to_string();
    let settings = [
        "network.generate.size=1000",
        "solver.kind=multilevel",
        "time.steps=40",
        "output={precision='f64',every=40,report=false}",
    ];
    let run = |out: &str, memory: &str| {
        sandbox.beamwave(
            &[&run_arguments(&pipeline, out, &settings)[..], &["--threads", "2", "--memory", memory]].concat(),
        )
    };
    let figure =
        |out: &str, name: &str| sandbox.json(&format!("{out}/summary.json"))["solver_figures"][name].as_u64().unwrap();
    run("ample", "2GiB").expect(0, &[]);
    assert_eq!(figure("ample", "spilled_factor_bytes"), 0);
    assert!(sandbox.json("ample/summary.json")["mean_iterations"].as_f64().unwrap() <= 7.);

    run("tight", "40MiB").expect(2, &["give at least --memory"]);
    run("tight", "74MiB").expect(0, &[]);
    assert!(
        figure("tight", "factor_bytes") < figure("ample", "factor_bytes")
            && figure("tight", "spilled_factor_bytes") > 0
    );
    let [ample, tight] = ["ample", "tight"].map(|out| frames::motion(&sandbox.path(out)));
    (0..2).for_each(|field| assert_close(&tight[field], &ample[field], 1e-6));
}

const UNIT: &str = "material = { stiffness = [1, 1, 1, 1, 1, 1], inertia = [1, 1, 1, 1, 1, 1] }";

/// Runs `pipeline.toml` with the first amount that is advised, and asserts that it stays within that.
#[track_caller]
fn follow_advice(sandbox: &Sandbox) {
    let advice = |command: &str| {
        let refusal = sandbox.beamwave(&[command, "--threads", "1", "--memory", "1MiB"]);
        refusal.expect(2, &["give at least --memory"]).stderr.rsplit("--memory ").next().unwrap().trim().to_owned()
    };
    let amount = advice("run");
    assert_eq!(advice("check"), amount);
    sandbox.ok(&["run", "--threads", "1", "--memory", &amount]);
    let peak = sandbox.json("pipeline.out/summary.json")["peak_memory_bytes"].as_u64().unwrap();
    assert!(peak <= amount.trim_end_matches("MiB").parse::<u64>().unwrap() << 20, "{peak} is above {amount}");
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
    let pairs = Vec::from_iter((1..3000).map(|id| [id, id + 1]));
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
        let arguments = run_arguments("model.toml", "out", &["network={file='rod.zarr'}"]);
        model.sandbox.beamwave(&[&arguments[..], &["--threads", "1", "--memory", memory]].concat())
    };
    let first = run("1MiB").expect(2, &["may come to need"]).stderr;
    let least: f64 = first.split("needs ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap();
    let advice = first.rsplit("--memory ").next().unwrap().trim();
    run(&format!("{}MiB", (least + 0.1).ceil())).expect(2, &["finding modes", &format!("--memory {advice}")]);
    run(advice).expect(0, &[]);
    assert_close(&[model.sandbox.json("out/summary.json")["frequencies"][0].as_f64().unwrap()], &[17625.], 1e-3);
}

#[cfg(target_os = "linux")]
#[test]
fn the_default_budget_heeds_a_limit_on_the_address_space() {
    let sandbox = Sandbox::new();
    sandbox.ok(&["init", "paper-20mm"]);
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", "ulimit -v 600000; exec \"$0\" check --threads 1", env!("CARGO_BIN_EXE_beamwave")]);
    let refusal = crate::support::Outcome::of(shell.current_dir(sandbox.path(""))).expect(2, &["MiB; give at least"]);
    let budget: f64 =
        refusal.stderr.split("the budget is ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap();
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
    for (nodes, stride) in [(star, 0), (posts, 1)] {
        let edges: String = (0..BEAMS).map(|i| format!(";{},{}", i + 1, BEAMS + 1 + stride * i)).collect();
        let model = Model::new(&nodes, &format!("node1,node2{edges}"), &pipeline);
        let answer = model.with(&[]);
        assert_close(&[answer.reaction("fz")], &[BEAMS as f64], 1e-9);
        // A block for each node and each edge, of 36 numbers.
        assert!(answer.summary["solver_figures"]["factor_bytes"].as_u64().unwrap() < 2 * 3 * 288 * BEAMS as u64);
    }
}
