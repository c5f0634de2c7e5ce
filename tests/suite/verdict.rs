//! What a run says of its own limits, in its warnings, its printed result and its report.

use std::f64::consts::PI;

use crate::support::{Answer, Model, STEEL_BAR, assert_each_close};

/// EI of the steel bar.
const BENDING: f64 = 210e9 * PI / 4. * 16e-8;

/// A bar of length 2 along x in so many `edges`, whose first node is clamped.
fn bar(edges: usize) -> Model {
    let places: Vec<f64> = (0..=edges).map(|node| 2. * node as f64 / edges as f64).collect();
    Model::chain(&places, &format!("analysis = 'static'\n{STEEL_BAR}\nsupport = [{{ face = 'xmin' }}]"))
}

/// The setting for a point load on the bar's far end, which has the further keys in `load`.
fn at_the_tip(load: &str) -> String {
    format!("load=[{{kind='point',face='xmax',{load}}}]")
}

/// The setting for a `force` along x on the bar's far end.
fn pull(force: f64) -> String {
    at_the_tip(&format!("force=[{force},0,0]"))
}

/// The part of the report that says whether to trust it.
fn verdict(answer: &Answer) -> String {
    let report = std::fs::read_to_string(answer.folder.join("report.html")).unwrap();
    let (_, from_verdict) = report.split_once("Can it be trusted?").unwrap();
    from_verdict.split("<h2").next().unwrap().to_owned()
}

#[test]
fn a_member_is_judged_by_its_whole_length_and_its_ends() {
    // The Euler load of the bar between two pins.
    let pinned = PI * PI * BENDING / 4.;
    let pin = "{face='xmin',fix=['ux','uy','uz','rx']}";
    // The supports of each case, and its Euler load as a multiple of that.
    let cases = [
        ("{face='xmin'}".to_owned(), 0.25),
        (format!("{pin},{{face='xmax',fix=['uy','uz']}}"), 1.),
        ("{face='xmin'},{face='xmax',fix=['uy','uz']}".to_owned(), 2.0457),
        ("{face='xmin'},{face='xmax',fix=['uy','uz','ry','rz']}".to_owned(), 4.),
        ("{face='xmin'},{face='xmax',fix=['ry','rz']}".to_owned(), 1.),
    ];
    for (edges, cut) in [(1, "network.subdivide=1"), (7, "network.subdivide=3")] {
        let model = bar(edges);
        for (supports, factor) in &cases {
            let push = pull(-1.1 * factor * pinned);
            let settings = [&format!("support=[{supports}]"), &push, cut, "network.chunk_size=8"];
            let answer = model.with(&settings).warns(&["1.10 times the Euler load"]);
            assert_each_close(&[answer.figure("/largest_compression/value")], &[1.1], 3e-3);
        }
        model.with(&[&pull(-0.9 * 0.25 * pinned), cut]).silent();
        model.with(&[&pull(10. * pinned), cut]).silent();
    }
    let braced = format!("support=[{pin},{{nodes=[3,5],fix=['uy','uz']}}]");
    let answer = bar(4).with(&[&braced, &pull(-2. * pinned)]).silent();
    assert_each_close(&[answer.figure("/largest_compression/value")], &[0.5], 1e-6);
}

#[test]
fn a_wavy_member_is_as_long_as_its_chord() {
    let nodes: Vec<_> = (0..=100).map(|node| [0.02 * f64::from(node), 0.002 * f64::from(node % 2), 0.]).collect();
    let edges: String = (1..=100).map(|node| format!("; {node},{}", node + 1)).collect();
    let pipeline = format!("analysis = 'static'\n{STEEL_BAR}\nsupport = [{{ face = 'xmin' }}]");
    let model = Model::new(&nodes, &format!("node1,node2{edges}"), &pipeline);
    let answer = model.with(&[&pull(-PI * PI * BENDING / 8.)]);
    assert_each_close(&[answer.figure("/largest_compression/value")], &[2.], 0.01);
}

#[test]
fn a_plane_model_buckles_in_its_plane() {
    // n1 is z, so the flat side lies in the plane, and I about z is 0.01 × 0.04³/12.
    let flat = [
        "material.section={shape='rectangle',width1=0.01,width2=0.04}",
        "load=[{kind='point',face='xmax',force=[-1e3,0,0]}]",
    ];
    let share_of_euler_load = |moment: f64| 1e3 * 16. / (PI * PI * 210e9 * moment);
    let in_space = bar(3).with(&flat).warns(&["Euler load"]);
    let in_plane = bar(3).with(&[flat[0], flat[1], "support=[{face='xmin'},{fix=['uz','rx','ry']}]"]).silent();
    assert_each_close(&[in_space.figure("/largest_compression/value")], &[share_of_euler_load(0.04e-6 / 12.)], 1e-6);
    assert_each_close(&[in_plane.figure("/largest_compression/value")], &[share_of_euler_load(0.64e-6 / 12.)], 1e-6);
}

#[test]
fn large_rotations_are_named_in_every_analysis_whose_motion_has_a_size() {
    let model = bar(1);
    // The tip turns by F L²/2EI.
    let turning_by = |angle: f64| at_the_tip(&format!("force=[0,0,{}]", angle * BENDING / 2.));
    model.with(&[&turning_by(0.09)]).silent();
    let answer =
        model.with(&[&turning_by(0.12), "output.report=true"]).warns(&["large rotations", "0.120 rad in edge 1"]);
    assert!(verdict(&answer).contains("large rotations"));
    assert!(!verdict(&answer).contains("nothing to warn of"));
    let shaken = ["analysis=harmonic", "harmonic={frequencies=[0.01]}", "probe=[{name='tip',node=2}]"];
    model.with(&[&shaken[..], &[&turning_by(0.12)]].concat()).warns(&["large rotations"]);
    model.with(&["analysis=modes", &turning_by(0.12)]).silent();

    // Neither node of a pinned beam turns, but its ends do, by q L³/24EI.
    let sagging = format!("load=[{{kind='line',force=[0,0,{}]}}]", 0.2 * 3. * BENDING);
    let pinned = model.with(&["support=[{nodes=[1,2]}]", "hinge=[{}]", &sagging]).warns(&["large rotations"]);
    assert_each_close(&[pinned.figure("/largest_rotation/value")], &[0.2], 1e-6);
}

#[test]
fn a_transient_remembers_a_peak_between_its_frames_and_before_its_checkpoint() {
    let model = bar(4);
    let pulse = at_the_tip(&format!("force=['-{}*sin(pi*min(t,1))^2',0,0]", PI * PI * BENDING / 8.));
    for steps in [12, 16] {
        let time = format!("time={{step=0.1,steps={steps}}}");
        let settings = ["analysis=transient", &time, &pulse, "output.every=12"];
        model.sandbox.run("model.toml", "run", &settings).expect(0, &["Euler load"]);
        let answer = model.sandbox.answer("run");
        assert_each_close(&[answer.figure("/largest_compression/value")], &[2.], 0.01);
        assert_each_close(&[answer.figure("/largest_compression/time")], &[0.5], 0.01);
    }
}

#[test]
fn the_printed_result_has_the_twist_the_force_and_the_mass() {
    let model = bar(1);
    let shaft = [
        "units='mm-t-s'",
        "material={youngs_modulus=210e3,poisson_ratio=0.3,density=7.85e-9,section={shape='circle',radius=1}}",
        "load=[{kind='point',face='xmax',moment=[1000,0,0]}]",
    ];
    model.sandbox.write("net/nodes.csv", "id,x,y,z\n1,0,0,0\n2,100,0,0\n");
    // T L/GJ, √3 × 2T/πr³, and ρ π r² L.
    let printed = model.try_with(&shaft).expect(0, &[]).stdout;
    for words in ["twist is 0.7882 rad", "von Mises stress is 1.103 GPa", "mass of the model is 2.466 g"] {
        assert!(printed.contains(words) && !printed.contains("not moved"), "{printed}");
    }
    let bent = model.with(&[&at_the_tip("force=[0,0,1e-3]")]);
    assert_eq!(bent.figure("/largest_stress/von_mises/position/0"), 0.);
    // EA/L times the shortening.
    let pressed = ["load=[]", "support=[{face='xmin'},{face='xmax',displacement=[-0.01,0,0]}]"];
    let printed = model.try_with(&[&shaft[..], &pressed].concat()).expect(0, &[]).stdout;
    assert!(printed.contains("Moving support[1] takes a force of (−65.97, 0, 0) N."), "{printed}");
}

#[test]
fn what_changed_the_network_is_in_the_verdict() {
    let nodes = [[0.; 3], [1., 0., 0.], [2., 0., 0.], [3., 0., 0.], [4., 0., 0.]];
    let supports = "support = [{ face = 'xmin' }, { face = 'xmax', displacement = [1e-4, 0, 0] }]";
    let model =
        Model::new(&nodes, "node1,node2; 1,2; 2,3; 4,5", &format!("analysis = 'static'\n{STEEL_BAR}\n{supports}"));
    let largest = verdict(&model.with(&["network.keep=largest", "output.report=true"]).silent());
    assert!(largest.contains("dropped 1 of 2 parts") && !largest.contains("nothing to warn of"), "{largest}");

    let apart = model.with(&["network.keep=supported"]).warns(&["support[1] is moved, but no part"]);
    assert!(!apart.summary["warnings"].to_string().contains("network.keep"));
    let bridged = model.with(&["spring=[{between=[[3,4]],stiffness=[1e6,0,0,0,0,0]}]"]).silent();
    assert_each_close(&[bridged.figure("/reactions/1/force/0")], &[1e-4 / (1e-6 + 3. / (210e9 * PI * 4e-4))], 1e-8);

    let keep = "network.keep=largest";
    let scale = "network.scale_stiffness=[1,1,1,1,1e3,1e3]";
    let scaled = model.with(&[keep, scale, "output.report=true"]);
    assert!(verdict(&scaled).contains("scale_stiffness multiplied EI1 by 1e3, EI2 by 1e3"));
    model.with(&[keep, scale, "analysis=stiffness", "network.box=[[0,0,0],[2,1,0]]"]).warns(&["scale_stiffness"]);
}
