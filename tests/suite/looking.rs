//! Archives, exports, plots and the report, from real runs.

use std::collections::BTreeSet;
use std::io::Cursor;
use std::path::Path;

use crate::support::{Sandbox, assert_close, assert_columns_close, case, columns, files};

const EVERY_FIELD: &str =
    r#"output.fields=["displacement","rotation","velocity","force","moment","edge_energy","stress","von_mises"]"#;

/// Writes a straight beam from x = 0 to `length` in so many `edges`, and `beam.toml` with the further keys in `rest`.
fn beam(sandbox: &Sandbox, length: f64, edges: usize, rest: &str) {
    let nodes: String = (0..=edges).map(|i| format!("{i},{},0,0\n", length * i as f64 / edges as f64)).collect();
    let pairs: String = (0..edges).map(|i| format!("{i},{i},{}\n", i + 1)).collect();
    sandbox.write("beam/nodes.csv", format!("id,x,y,z\n{nodes}"));
    sandbox.write("beam/edges.csv", format!("id,node1,node2\n{pairs}"));
    sandbox.write("beam.toml", format!("network.file = 'beam'\n{rest}"));
}

/// The number of different colours in a PNG file, without the greys of its text and axes.
fn colors(path: &Path) -> usize {
    let bytes = std::fs::read(path).unwrap();
    let mut reader = png::Decoder::new(Cursor::new(bytes)).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    reader.next_frame(&mut pixels).unwrap();
    let colors: BTreeSet<&[u8]> = pixels.chunks(3).filter(|rgb| rgb[0] != rgb[2]).collect();
    colors.len()
}

#[test]
fn a_pulse_runs_along_a_rod_at_the_bar_speed() {
    let sandbox = Sandbox::new();
    let model = "material = { stiffness = [18, 1, 1, 1, 1, 1], inertia = [2, 2, 2, 1, 1, 1] }
        initial.velocity = ['exp(-(x-40)^2/4)', 0, 0]
        time = { step = 0.1, steps = 150 }
        plot = [{ kind = 'front' }]";
    beam(&sandbox, 100., 200, model);
    sandbox.run("beam.toml", "out", &[]).expect(0, &[]);
    let front = columns(&sandbox.path("out/plots/front.csv"));
    assert_eq!(front["degrees"], [0., 180.]);
    assert_close(&front["speed"], &[(18f64 / 2.).sqrt(); 2], 0.01);
}

#[test]
fn a_long_sample_has_a_dispersion_plot_in_its_pipeline_its_report_and_the_command() {
    let sandbox = Sandbox::new();
    let model = "material = { stiffness = [18, 1, 1, 1, 1, 1], inertia = [2, 2, 2, 1, 1, 1] }
        initial.velocity = ['exp(-(x-20)^2/4)', 0, 0]
        time = { step = 0.2, steps = 80 }
        plot = [{ kind = 'dispersion', period = 5, direction = [1, 0, 0] }]";
    beam(&sandbox, 50., 50, model);
    sandbox.run("beam.toml", "out", &[]).expect(0, &[]);
    assert!(sandbox.read("out/report.html").contains("<h2>Dispersion"));
    sandbox.ok(&["plot", "out", "--kind", "dispersion", "--component", "x", "--direction", "-1,0,0", "--width", "400"]);
    for name in ["dispersion_folded", "dispersion_x"] {
        assert!(colors(&sandbox.path(&format!("out/plots/{name}.png"))) > 200, "{name}");
    }
    for (flag, value, words) in [("--period", "-1", "positive"), ("--direction", "0,0,0", "not zero")] {
        sandbox.beamwave(&["plot", "out", "--kind", "dispersion", flag, value]).expect(2, &[words]);
    }
    assert!(sandbox.ok(&["plot", "--help"]).stdout.contains("front, dispersion, "));
}

/// Makes the finished run of modes in `out` one that has found none.
fn remove_the_modes(sandbox: &Sandbox) {
    let change = |name: &str, pointer: &str, value: serde_json::Value| {
        let mut content = sandbox.json(name);
        *content.pointer_mut(pointer).unwrap() = value;
        sandbox.write(name, content.to_string());
    };
    change("out/trajectory.zarr/zarr.json", "/attributes/frames", 0.into());
    change("out/summary.json", "/steps", 0.into());
    change("out/summary.json", "/frequencies", serde_json::json!([]));
    change("out/run.json", "/tables", serde_json::json!({}));
    for table in ["out/energy.csv", "out/probes.csv", "out/modes.csv"] {
        sandbox.write(table, format!("{}\n", sandbox.read(table).lines().next().unwrap()));
    }
}

#[test]
fn a_finished_run_without_frames_is_repeated_reported_and_verified() {
    let sandbox = Sandbox::new();
    let probe = "probe=[{ name = 'a', at = [0, 0, 0] }]";
    sandbox.run(&case("frame-modes"), "out", &[probe, "output.report=false"]).expect(0, &[]);
    remove_the_modes(&sandbox);

    let settings = [probe, "export=[{}]", "plot=[{ kind = 'animation' }, {}]"];
    let warnings = ["up to date", "export[0] is left out", "plot[0] is left out", "without any frame"];
    sandbox.run(&case("frame-modes"), "out", &settings).expect(0, &warnings);
    assert!(sandbox.read("out/report.html").contains("alt=\"The network at rest\""));
    assert!(files(&sandbox.path("out/plots")).keys().eq([Path::new("network.png")]));
    sandbox.ok(&["verify", "out"]);
    assert!(sandbox.ok(&["inspect", "out"]).stdout.contains("frames      0"));
    for arguments in [&["export", "out"][..], &["plot", "out", "--frame", "0"], &["plot", "out", "--field", "force"]] {
        sandbox.beamwave(arguments).expect(2, &["without any frame"]);
    }
    let run = beamwave::Run::open(sandbox.path("out")).unwrap();
    assert!(run.times().unwrap().is_empty() && run.history("displacement", 0).unwrap().is_empty());
    assert!(run.frame("displacement", 0).unwrap_err().to_string().contains("has 0 frames"));
}

/// With its nodes kept from turning, a grid of beams that only shear is a membrane. The two families of beams share
/// the mass, but only one resists a slope, so the speed is √(kGA / 2m) in every direction.
#[test]
fn a_tap_spreads_over_a_grid_at_the_membrane_speed() {
    let sandbox = Sandbox::new();
    let pipeline = "network.generate = { kind = 'grid', size = 64, cells = 64 }
        material = { stiffness = [8, 8, 8, 1e6, 1e6, 1e6], inertia = [1, 1, 1, 1, 1, 1] }
        support = [{ where = '1', fix = ['ux', 'uy', 'rx', 'ry', 'rz'] }]
        load = [{ kind = 'tap', force = [0, 0, 1], width = 1.5, time = 1, duration = 0.3 }]
        time = { step = 0.25, steps = 60 }
        method.degree = 1
        output.report = false";
    sandbox.write("grid.toml", pipeline);
    sandbox.run("grid.toml", "out", &[]).expect(0, &[]);
    sandbox.ok(&["plot", "out", "--kind", "front"]);
    assert_close(&columns(&sandbox.path("out/plots/front.csv"))["speed"], &[2.; 8], 0.04);
}

#[test]
fn samples_of_a_cantilever_follow_beam_theory() {
    let sandbox = Sandbox::new();
    let model = "analysis = 'static'
        material = { stiffness = [7, 5, 5, 1, 3, 3], inertia = [1, 1, 1, 1, 1, 1] }
        support = [{ nodes = [0] }]
        load = [{ kind = 'point', nodes = [2], force = [4, 0, 1] }]
        output.fields = ['state']";
    beam(&sandbox, 2., 2, model);
    sandbox.run("beam.toml", "out", &[]).expect(0, &[]);
    sandbox.ok(&["export", "out", "--format", "csv", "--samples", "7", "-o", "tables"]);
    let table = columns(&sandbox.path("tables/samples.csv"));
    let along = |formula: fn(f64) -> f64| table["x"].iter().map(|&x| formula(x)).collect::<Vec<_>>();
    assert_eq!(table["x"].len(), 14);
    assert_close(&table["ux"], &along(|x| 4. * x / 7.), 1e-7);
    assert_close(&table["uz"], &along(|x| x / 5. + x * x * (6. - x) / 18.), 1e-7);
    assert_close(&table["ry"], &along(|x| -x * (4. - x) / 6.), 1e-7);
    assert_close(&table["N"], &[4.; 14], 1e-7);
    // n1 is +z, so n2 is −y.
    assert_close(&table["V1"], &[1.; 14], 1e-7);
    assert_close(&table["M2"], &along(|x| 2. - x), 1e-7);
    // Half of force times deflection.
    let energy: f64 = columns(&sandbox.path("tables/edges.csv"))["energy"].iter().sum();
    assert_close(&[energy], &[0.5 * (4. * 8. / 7. + 2. / 5. + 8. / 9.)], 1e-7);
}

#[test]
fn every_field_can_be_derived_from_the_state() {
    let sandbox = Sandbox::new();
    for (out, fields) in [("stored", EVERY_FIELD), ("derived", "output.fields=['state']")] {
        let settings = [fields, "network.chunk_size=200", "time.steps=12", "output.every=12", "output.report=false"];
        sandbox.run(&case("paper-patch"), out, &settings).expect(0, &[]);
        sandbox.ok(&["export", out, "--format", "csv", "--frame", "-1"]);
    }
    for table in ["nodes.csv", "edges.csv"] {
        let stored = columns(&sandbox.path("stored/export").join(table));
        let derived = columns(&sandbox.path("derived/export").join(table));
        assert!(stored.keys().eq(derived.keys()));
        assert!(stored.len() > 15);
        assert_columns_close(&derived, &stored, 1e-6);
    }
}

#[test]
fn a_tap_takes_under_a_sixth_of_raw_f64_at_four_digits() {
    let sandbox = Sandbox::new();
    let pipeline = "network.generate = { kind = 'paper', size = 400 }
        support = [{ rim = 0.02 }]
        load = [{ kind = 'tap', force = [0, 0, 1e-2], width = 50, time = 7.5e-7, duration = 1.5e-7 }]
        time = { step = 7.5e-8, steps = 40 }
        output = { precision = 1e-4, report = false }";
    sandbox.write("tap.toml", pipeline);
    sandbox.run("tap.toml", "out", &[]).expect(0, &[]);
    let nodes = sandbox.json("out/summary.json")["nodes"].as_u64().unwrap() as usize;
    // 41 frames of six components in 8 bytes each.
    let raw = 41 * 6 * 8 * nodes;
    let stored: usize = files(&sandbox.path("out/trajectory.zarr")).values().map(Vec::len).sum();
    assert!(6 * stored < raw, "{stored} of {raw} bytes");
}

#[test]
fn a_transient_run_has_every_plot_and_a_report_in_which_names_stay_text() {
    let sandbox = Sandbox::new();
    let settings = ["probe=[{ name = '<b>=1+1', at = [100, 100, 0] }]", "time.steps=20", "output.every=5"];
    sandbox.run(&case("paper-patch"), "out", &settings).expect(0, &[]);
    let report = sandbox.read("out/report.html");
    assert!(report.contains("<td>&lt;b&gt;=1+1</td>") && !report.contains("<b>"));
    assert!(report.matches("<img").count() >= 6);
    assert_eq!(report.matches("src=").count(), report.matches("src=\"data:image/").count());
    assert!(sandbox.read("out/probes.csv").starts_with("step,time,\"<b>=1+1.ux\","));

    sandbox.ok(&["plot", "out"]);
    for name in ["network", "energy", "probes", "spectrum", "iterations"] {
        assert!(colors(&sandbox.path(&format!("out/plots/{name}.png"))) > 20, "{name}");
    }
    let file = std::fs::File::open(sandbox.path("out/plots/animation.gif")).unwrap();
    let movie = gif::Decoder::new(file).unwrap();
    let pictures: BTreeSet<_> = movie.into_iter().map(|frame| frame.unwrap().buffer).collect();
    assert_eq!(pictures.len(), 5);
}

#[test]
fn static_and_modal_runs_are_plotted_and_reported() {
    let sandbox = Sandbox::new();
    sandbox.run(&case("frame-static"), "static", &["output.fields=['state']"]).expect(0, &[]);
    assert!(sandbox.read("static/report.html").contains("<h2>Reactions</h2>"));
    for field in ["rotation", "force", "moment", "edge_energy"] {
        sandbox.ok(&["plot", "static", "--field", field, "--view", "top", "-o", "field.png"]);
        assert!(colors(&sandbox.path("field.png")) > 300, "{field}");
    }
    for kind in ["energy", "dispersion"] {
        sandbox.beamwave(&["plot", "static", "--kind", kind]).expect(2, &["needs a transient run"]);
    }

    sandbox.run(&case("frame-modes"), "modes", &[]).expect(0, &[]);
    assert_eq!(sandbox.read("modes/report.html").matches("<img alt=\"Mode ").count(), 8);
    sandbox.ok(&["plot", "modes", "--frame", "2"]);
    let plots = files(&sandbox.path("modes/plots"));
    assert!(plots.keys().eq(["animation_2.gif", "network_2.png"].map(Path::new)));
}

#[test]
fn bad_requests_are_refused_and_other_peoples_files_are_kept() {
    let sandbox = Sandbox::new();
    sandbox.run(&case("frame-loaded"), "out", &["time.steps=3"]).expect(0, &[]);
    for (command, name) in [("plot", "a.png"), ("plot", "a.gif"), ("export", "a.pvd"), ("export", "a.csv")] {
        sandbox.ok(&[command, "out", "-o", name]);
        sandbox.ok(&[command, "out", "-o", name]);
        sandbox.write(name, "mine");
        sandbox.beamwave(&[command, "out", "-o", name]).expect(2, &[name, "did not write"]);
        assert_eq!(sandbox.read(name), "mine");
    }
    let refusals: [(&[&str], &str); 7] = [
        (&["plot", "out", "--frame", "4"], "frames 0 to 3"),
        (&["plot", "out", "--field", "force"], "output.fields"),
        (&["plot", "out", "--kind", "probes"], "no probes"),
        (&["plot", "out", "--width", "7"], "between"),
        (&["plot", "out", "--memory", "33MiB"], "--memory"),
        (&["export", "out", "--samples", "5"], "needs the state"),
        (&["export", "out", "--every", "0"], "at least 1"),
    ];
    for (arguments, words) in refusals {
        sandbox.beamwave(arguments).expect(2, &[words]);
    }

    std::fs::remove_file(sandbox.path("out/trajectory.zarr/displacement/c.0.0.0")).unwrap();
    for command in ["plot", "export"] {
        sandbox.beamwave(&[command, "out"]).expect(1, &["displacement/c.0.0.0", "missing"]);
    }
}
