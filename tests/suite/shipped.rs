//! Each file in `pipelines/`, made small with overrides.

use std::f64::consts::PI;
use std::os::unix::fs::MetadataExt;

use crate::support::{Outcome, Sandbox, assert_close, columns, path_with_beamwave, repository, repository_argument};

const NO_REPORT: &str = "output.report=false";

/// A sandbox with a copy of each file in `pipelines/`.
fn shipped() -> Sandbox {
    let sandbox = Sandbox::new();
    for entry in std::fs::read_dir(repository("pipelines")).unwrap().map(Result::unwrap) {
        if entry.path().is_file() {
            std::fs::copy(entry.path(), sandbox.path("").join(entry.file_name())).unwrap();
        }
    }
    sandbox
}

/// Asserts that the energy gained up to each step is the work done until then.
#[track_caller]
fn assert_balanced(sandbox: &Sandbox, run: &str) {
    let energy = columns(&sandbox.path(run).join("energy.csv"));
    assert!(*energy["total"].last().unwrap() > 0.);
    let gained: Vec<_> = energy["total"].iter().map(|total| total - energy["total"][0]).collect();
    assert_close(&gained, &energy["work"], 1e-6);
}

#[test]
fn every_template_passes_its_check_in_an_empty_folder() {
    let templates = [
        "tap",
        "preload",
        "modes",
        "open-sheet",
        "foam-stiffness",
        "curl",
        "tower",
        "band-gap",
        "platens",
        "strip",
        "plateau",
        "gel",
        "soft-wave",
        "sweep",
        "cross",
        "loaded-sheet",
        "paper-20mm",
    ];
    for template in templates {
        let sandbox = Sandbox::new();
        sandbox.ok(&["init", template]);
        let written = sandbox.read("pipeline.toml");
        let original = std::fs::read_to_string(repository(&format!("pipelines/{template}.toml"))).unwrap();
        assert_eq!(written, original);
        let mut check = vec!["check"];
        // These two are held in places that a smaller sheet would not reach.
        if written.contains("kind = \"paper\"") && !["curl", "strip"].contains(&template) {
            check.extend(["--set", "network.generate.size=300"]);
        }
        assert!(sandbox.ok(&check).stdout.contains("memory"));
        assert_eq!(std::fs::read_dir(sandbox.path("")).unwrap().count(), 1);
    }
}

#[test]
fn the_first_template_takes_a_users_network_as_its_comment_says() {
    let sandbox = Sandbox::new();
    sandbox.ok(&["init"]);
    let template = sandbox.read("pipeline.toml");
    let (_, rest) = template.split_once("in the place of both tables above:").unwrap();
    let (block, rest) = rest.split_once("[[support]]").unwrap();
    let uncommented = block.replace("\n#", "\n");
    sandbox.write("pipeline.toml", format!("{uncommented}[[support]]{rest}"));
    sandbox.write("my-network/nodes.csv", "id,x,y,z\n1,0,0,0\n2,750,750,30\n3,1500,1500,0\n");
    sandbox.write("my-network/edges.csv", "id,node1,node2\n1,1,2\n2,2,3\n");
    assert!(sandbox.ok(&["check"]).stdout.contains("edges     2"));
}

#[test]
fn the_sheets_balance_their_energy() {
    let sandbox = shipped();
    for name in ["tap", "paper-20mm", "loaded-sheet"] {
        let settings = ["network.generate.size=250", "time.steps=12", NO_REPORT];
        sandbox.run(&format!("{name}.toml"), name, &settings).expect(0, &[]);
        assert_balanced(&sandbox, name);
    }
}

#[test]
fn the_cross_follows_its_manufactured_solution() {
    let sandbox = shipped();
    for (out, place) in [("x", "[0.25,0,0]"), ("y", "[0,-0.75,0]"), ("z", "[0,0,0.25]")] {
        let settings = ["time.step=0.015625", "time.end=0.5", NO_REPORT, &format!("probe.at={place}")];
        sandbox.run("cross.toml", out, &settings).expect(0, &[]);
        let probes = columns(&sandbox.path(out).join("probes.csv"));
        let waves =
            [("ux", 1., 0.3), ("uy", 2., 0.8), ("uz", 3., 1.3), ("rx", 5., 0.5), ("ry", 7., 1.1), ("rz", 11., 1.7)];
        for (component, amplitude, phase) in waves {
            let exact: Vec<_> = probes["time"].iter().map(|t| amplitude * (2. * PI * t + phase).cos()).collect();
            assert_close(&probes[&format!("crest.{component}")], &exact, 1e-4);
        }
    }
}

#[test]
fn a_released_preload_keeps_the_energy_that_it_stored() {
    let sandbox = shipped();
    sandbox.ok(&["run", "preload.toml", "--set", "network.generate.cells=[6,1,1]", "--set", NO_REPORT]);
    // The end face of one octet cell has four corners and a middle.
    let reactions = columns(&sandbox.path("preload.out/reactions.csv"));
    assert_close(&[reactions["fz"].iter().sum()], &[5. * 50.], 1e-6);

    let shorter = ["--set", "time.phase[0].steps=3", "--set", "time.phase[1].steps=7"];
    sandbox.ok(&[&["run", "release.toml"][..], &shorter, &["--set", NO_REPORT]].concat());
    let stored = columns(&sandbox.path("preload.out/energy.csv"));
    let released = columns(&sandbox.path("release.out/energy.csv"));
    assert!(released["kinetic"][10] > 0.);
    assert_close(&released["total"], &[released["total"][0]; 11], 1e-8);
    // A point load acts on a massless node, whose share of the energy goes with it.
    assert_close(&released["total"][..1], &stored["total"], 1e-2);
    assert!(sandbox.path("release.out/plots/spectrum.png").exists());
}

#[test]
fn the_grid_of_one_crossing_has_the_frequency_of_a_clamped_beam() {
    let sandbox = shipped();
    let settings = ["network.generate.cells=2", "network.subdivide=4", "modes.count=2", NO_REPORT];
    sandbox.run("modes.toml", "run", &settings).expect(0, &[]);
    // Euler and Bernoulli: 4.7300² sqrt(EI / m) / (2π L²), with I / A = r² / 4.
    let expected = 4.73004f64.powi(2) * (210e9f64 / 7850.).sqrt() * 0.001 / (2. * PI);
    assert_close(&[sandbox.answer("run").figure("/frequencies/0")], &[expected], 1e-3);
}

#[test]
fn the_footbridge_sags_under_the_cart_as_if_it_stood_there() {
    let sandbox = Sandbox::new();
    let bridge = repository_argument("pipelines/footbridge.toml");
    let crossing = sandbox.run(&bridge, "crossing", &["time.step=0.02", "time.end=3"]).expect(0, &[]);
    assert!(!crossing.stderr.contains("warning"), "{}", crossing.stderr);
    let standing = ["analysis=static", "load=[{kind='point',where='x==12 and z==0',force=[0,0,-4905]}]"];
    sandbox.run(&bridge, "standing", &standing).expect(0, &[]);
    let crossing = sandbox.answer("crossing");
    let standing = sandbox.answer("standing");
    let deepest = crossing.column("probes.csv", "midspan.uz").into_iter().fold(0., f64::min);
    assert_close(&[deepest], &standing.column("probes.csv", "midspan.uz"), 0.05);
    // The force in a chord is the moment at midspan, divided by the girder's height.
    let largest = standing.figure("/largest_stress/axial/value");
    assert_close(&[largest], &[-4905. * 6. / 2.5 / (4. * 0.115 * 0.005)], 0.02);
}

#[test]
fn the_tuning_fork_and_the_open_sheet_lose_their_energy() {
    let sandbox = Sandbox::new();
    let runs: [(&str, &[&str]); 2] = [
        ("tuning-fork", &["time.end=0.01"]),
        ("open-sheet", &["network.generate.size=300", "absorber[0].width=100", "time.steps=40"]),
    ];
    for (name, settings) in runs {
        let pipeline = repository_argument(&format!("pipelines/{name}.toml"));
        sandbox.run(&pipeline, name, &[settings, &[NO_REPORT]].concat()).expect(0, &[]);
        let answer = sandbox.answer(name).balanced();
        let dissipated = *answer.column("energy.csv", "dissipated").last().unwrap();
        let work = answer.column("energy.csv", "work")[40];
        assert!(dissipated > 0.1 * work);
    }
}

#[test]
fn the_foam_is_nearly_isotropic_and_the_bridge_peaks_at_its_modes() {
    let sandbox = Sandbox::new();
    let path = |name: &str| repository_argument(&format!("pipelines/{name}.toml"));
    sandbox.run(&path("foam-stiffness"), "foam", &[]).expect(0, &[]);
    let foam = sandbox.answer("foam");
    let moduli = ["x", "y", "z"].map(|axis| foam.figure(&format!("/stiffness/youngs_modulus/{axis}")));
    let mean = moduli.iter().sum::<f64>() / 3.;
    assert_close(&moduli, &[mean; 3], 0.15);
    assert!(sandbox.read("foam/report.html").contains("bulk modulus"));

    sandbox.run(&path("shaken-bridge"), "shaken", &["harmonic.to=12"]).expect(0, &[]);
    sandbox.run(&path("shaken-bridge"), "modes", &["analysis=modes", NO_REPORT]).expect(0, &[]);
    let peak = sandbox.answer("shaken").figure("/shape_frequencies/0");
    let modes = sandbox.answer("modes").column("modes.csv", "frequency");
    assert!(modes.iter().any(|mode| (mode - peak).abs() < 0.03), "{peak}");
    assert!(sandbox.read("shaken/report.html").contains("shaker, uz"));
}

#[test]
fn the_damp_sheet_curls_by_the_gradient_of_its_swelling() {
    let sandbox = shipped();
    let small = ["network.generate.size=400", "analysis=stiffness", "support=[{rim=0.02}]", NO_REPORT];
    sandbox.run("curl.toml", "run", &small).expect(0, &[]);
    let curl = [3, 4].map(|index| sandbox.answer("run").figure(&format!("/stiffness/free_deformation/{index}")));
    assert_close(&curl, &[2e-3 / 60.; 2], 0.01);
}

#[test]
fn the_tower_sways_and_the_grid_has_a_gap_above_the_bands_of_its_masses() {
    let sandbox = shipped();
    sandbox.run("tower.toml", "tower", &[]).expect(0, &[]);
    let tower = sandbox.answer("tower").silent();
    assert_close(&tower.factors()[..1], &tower.factors()[1..2], 1e-6);
    assert_eq!(tower.summary["buckling_location"]["extent"], "whole");
    assert!(sandbox.read("tower/report.html").contains("as a whole"));

    sandbox.run("band-gap.toml", "grid", &["bands.points=7"]).expect(0, &[]);
    let gap = [0, 1].map(|edge| sandbox.answer("grid").silent().figure(&format!("/band_gaps/0/{edge}")));
    // It goes from the cut-off of a chain of masses to the first frequency of a clamped strut.
    let cutoff = (1700. * PI * 0.25 / 20. / 2e-6f64).sqrt() / PI;
    let clamped = 4.73004f64.powi(2) * (1700. / 1e-9f64).sqrt() * 0.25 / (2. * PI * 400.);
    assert_close(&gap, &[cutoff, clamped], 0.02);
}

#[test]
fn the_sweep_shares_one_network() {
    let sandbox = shipped();
    sandbox.write("sweep.toml", sandbox.read("sweep.toml").replace("cells = 20", "cells = 2"));
    let mut script = std::process::Command::new("sh");
    script.args(["sweep.sh", "--set", "time.steps=5", "--set", NO_REPORT, "--set", "probe.at=[0,0,0]"]);
    script.current_dir(sandbox.path("")).env("PATH", path_with_beamwave());
    Outcome::of(&mut script).expect(0, &[]);
    let inode = |folder: &str| sandbox.path(folder).join("network.zarr/position/c.0.0").metadata().unwrap().ino();
    for hertz in [25., 50., 100.] {
        let run = format!("sweep.out/{hertz}-hz");
        let probes = columns(&sandbox.path(&run).join("probes.csv"));
        let shaken: Vec<_> = probes["time"].iter().map(|t| 1e-4 * (2. * PI * hertz * t).sin().powi(3)).collect();
        assert_close(&probes["middle.uz"], &shaken, 1e-9);
        assert_eq!(inode(&run), inode("sweep.out"));
    }
}

#[test]
fn the_strip_in_its_grips_is_in_balance_and_has_the_stiffness_of_paper() {
    let sandbox = shipped();
    sandbox.run("strip.toml", "out", &["network.generate.width=150", "plot=[]", NO_REPORT]).expect(0, &[]);
    let cells = columns(&sandbox.path("out/supports.csv"));
    assert_close(&cells["clamp.fx"], &[-cells["pull.fx"][0]], 1e-5);
    // All the fibres of 60 g/m², if they lay along the strip, would be 40 µm of 40 GPa.
    let share = cells["pull.fx"][0] / (5e-5 * 150. * 40. * 4e4);
    assert!((0.1..0.6).contains(&share), "{share}");
}

#[test]
fn the_foam_levels_off_and_the_gel_stiffens() {
    let sandbox = shipped();
    // The slope of the force in the last step, over that in the first.
    let stiffening = |name: &str| {
        let settings = ["network.generate.cells=3", "method.refine=false", "time.steps=10", "plot=[]", NO_REPORT];
        sandbox.run(&format!("{name}.toml"), name, &settings).expect(0, &[]);
        let force = &columns(&sandbox.path(name).join("path.csv"))["force"];
        (force[10] - force[9]) / (force[1] - force[0])
    };
    assert!(stiffening("plateau") < 0.5);
    assert!(stiffening("gel") > 3.);
}

#[test]
fn the_soft_wave_balances_its_energy() {
    let sandbox = shipped();
    let settings = ["damping.stiffness=0", "method.refine=false", "time.steps=30", "plot=[]", NO_REPORT];
    sandbox.run("soft-wave.toml", "out", &settings).expect(0, &[]);
    assert_balanced(&sandbox, "out");
}
