//! Figures for a paper: SVG with its numbers, titles, views, and a network before any run.

use crate::support::{Sandbox, assert_close, columns, repository_argument};

const HOSTILE: &str = "<script>&\"\u{1}é";

/// The number of pixels of a PNG file that have the blue of a network at rest.
fn blue_pixels(sandbox: &Sandbox, name: &str) -> usize {
    let file = std::io::Cursor::new(std::fs::read(sandbox.path(name)).unwrap());
    let mut reader = png::Decoder::new(file).read_info().unwrap();
    let mut channels = vec![0; reader.output_buffer_size().unwrap()];
    reader.next_frame(&mut channels).unwrap();
    channels.as_chunks::<3>().0.iter().filter(|[red, _, blue]| i32::from(*blue) > i32::from(*red) + 25).count()
}

#[test]
fn every_chart_of_the_platens_can_be_svg_with_its_numbers_beside_it() {
    let sandbox = Sandbox::new();
    sandbox.run(&repository_argument("pipelines/platens.toml"), "out", &["network.generate.cells=2"]).expect(0, &[]);
    assert!(sandbox.read("out/report.html").contains("Force against travel"));
    sandbox.ok(&["plot", "out", "--format", "svg", "--title", HOSTILE, "-o", "figures"]);
    for name in ["energy", "iterations", "probes", "sensors", "spectrum", "supports", "travel", "network"] {
        let picture = sandbox.read(&format!("figures/{name}.svg"));
        assert!(picture.contains("&lt;script&gt;&amp;&quot; é</text>") && !picture.contains("<script"), "{name}");
        assert_eq!(sandbox.path(&format!("figures/{name}.csv")).exists(), name != "network");
    }
    let table = sandbox.read("figures/travel.csv");
    assert!(table.lines().nth(1).unwrap().starts_with("\"ram, along −z\"") && table.contains("\"force [N]\""));
    let forces =
        Vec::from_iter(table.lines().skip(1).map(|line| -line.split(',').nth(3).unwrap().parse::<f64>().unwrap()));
    assert_close(&forces, &columns(&sandbox.path("out/supports.csv"))["ram.fz"], 1e-14);

    // The table of a chart must not take the place of the run's own.
    sandbox.beamwave(&["plot", "out", "--kind", "energy", "-o", "out/energy.svg"]).expect(2, &["energy.csv: exists"]);
    sandbox.ok(&["verify", "out"]);
}

#[test]
fn a_network_is_drawn_before_any_run_from_any_side_and_with_its_thickness() {
    let sandbox = Sandbox::new();
    sandbox.write("net/nodes.csv", "id,x,y,z\n1,0,0,0\n2,10,0,0\n");
    sandbox.write("net/edges.csv", "node1,node2,radius\n1,2,0.5\n");
    sandbox.ok(&["plot", "net", "--from", "0,-1,0", "-o", "side.png"]);
    sandbox.ok(&["plot", "net", "--from", "0,-1,0", "--thickness", "0.5", "-o", "thin.png"]);
    // A length of 10 takes 900 − 112 − 48 pixels, and the ends of the strut are round.
    let area = |radius: f64, zoom: f64| (20. * radius + std::f64::consts::PI * radius * radius) * zoom * zoom;
    let found = ["side.png", "thin.png"].map(|name| blue_pixels(&sandbox, name) as f64);
    assert_close(&found, &[area(0.5, 780. / 11.), area(0.25, 74.)], 0.03);

    sandbox.ok(&["plot", &repository_argument("pipelines/platens.toml"), "--from", "-1,2,-1", "-o", "lattice.svg"]);
    assert!(sandbox.read("lattice.svg").contains("z [mm]"));
    sandbox.beamwave(&["plot", "net", "--kind", "energy"]).expect(2, &["is no run"]);
    assert_eq!(std::fs::read_dir(sandbox.path("")).unwrap().count(), 4);
}
