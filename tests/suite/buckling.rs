//! Buckling against closed forms, with one edge for each member.

use std::f64::consts::PI;

use crate::support::{Answer, Model, assert_close, assert_each_close};

/// A beam with EI = 1 on which shear does nothing.
const SLENDER: &str =
    "analysis = 'buckling'\nmaterial = { stiffness = [1e8, 1e8, 1e8, 1, 1, 1], inertia = [1, 1, 1, 0, 0, 0] }";
/// A beam that is far stiffer about y than about z.
const DEEP: &str = "analysis = 'buckling'\nmaterial = { stiffness = [1e9, 1e9, 1e9, 4, 1e6, 1], normal = [0, 1, 0] }";

/// A cantilever of length 1 along x, under a compression of 1.
fn column() -> Model {
    let loaded = "support = [{ nodes = [1] }]\nload = [{ kind = 'point', nodes = [2], force = [-1, 0, 0] }]";
    Model::chain(&[0., 1.], &format!("{SLENDER}\n{loaded}"))
}

fn first_factor(answer: Answer) -> [f64; 1] {
    [answer.factors()[0]]
}

const EULER: f64 = PI * PI / 4.;

#[test]
fn a_column_buckles_at_the_loads_of_euler_and_haringx() {
    let model = column();
    let euler = [1., 1., 9., 9.].map(|square| square * EULER);
    for degree in 2..=6 {
        let found = model.with(&[&format!("method.degree={degree}")]).silent();
        assert_each_close(&found.factors(), &euler, 1e-3);
        assert_eq!(found.column("buckling.csv", "factor"), found.factors());
    }
    let haringx = euler.map(|load| 2.5 * ((1. + 4. * load / 5.).sqrt() - 1.));
    assert_each_close(&model.with(&["material.stiffness=[1e8,5,5,1,1,1]"]).silent().factors(), &haringx, 1e-3);
    let many = Vec::from_iter((0..30).map(|n| f64::from(n / 2 * 2 + 1).powi(2) * EULER));
    assert_each_close(&model.with(&["buckling.count=30"]).silent().factors(), &many, 1e-3);
    model.with(&["method.refine=false"]).warns(&["edge 1 is too long", "method.refine"]);
}

#[test]
fn a_column_buckles_under_its_weight_as_greenhill_found() {
    assert_each_close(
        &first_factor(column().with(&["load=[{kind='body',force=[-1,0,0]}]"]).silent()),
        &[7.837347],
        1e-3,
    );
    // A load that grows linearly towards the foot, by Timoshenko and Gere: the first zero of J(-1/4) is 2.0063.
    let growing = column().with(&["load=[{kind='line',force=['-2*(1-x)',0,0]}]"]).silent();
    assert_each_close(&first_factor(growing), &[(2. * 2.0063f64).powi(2)], 1e-3);
}

#[test]
fn a_deep_beam_tips_sideways_as_prandtl_found() {
    let model = Model::chain(&[0., 1.], &format!("{DEEP}\nsupport = [{{ nodes = [1] }}]"));
    let tipping = model.with(&["load=[{kind='point',nodes=[2],force=[0,0,-1]}]"]).silent();
    assert_each_close(&first_factor(tipping), &[4.012599 * 2.], 1e-3);

    // Between forks, under a uniform moment. Supports and hinges make the same forks.
    let moments = "load=[{kind='point',nodes=[1,2],moment=[0,'2*x-1',0]}]";
    let forks = "support=[{nodes=[1],fix=['ux','uy','uz','rx']},{nodes=[2],fix=['uy','uz','rx']}]";
    let waves = [1., 2., 3., 4.].map(|n| 2. * n * PI);
    assert_each_close(&model.with(&[moments, forks]).silent().factors(), &waves, 1e-3);
    let hinged = "support=[{nodes=[1],fix=['ux','uy','uz','rx','rz']},{nodes=[2],fix=['uy','uz','rx','rz']}]";
    assert_each_close(&model.with(&[moments, hinged, "hinge=[{release=['M2']}]"]).silent().factors(), &waves, 1e-3);
}

#[test]
fn a_clamped_shaft_buckles_under_its_torque() {
    let twisted = [
        "support=[{nodes=[1]},{nodes=[2],fix=['uy','uz','ry','rz']}]",
        "load=[{kind='point',nodes=[2],moment=[1,0,0]}]",
    ];
    let shaft = column().with(&[&twisted[..], &["material.stiffness=[1e8,1e8,1e8,1e4,1,1]"]].concat()).silent();
    // Greenhill's T L / EI is twice the first root of tan x = x.
    assert_each_close(&shaft.factors()[..2], &[2. * 4.493409; 2], 1e-3);
}

#[test]
fn a_pinned_cone_buckles_with_the_geometric_mean_of_its_stiffnesses() {
    let pins = "support=[{nodes=[1],fix=['ux','uy','uz','rx']},{nodes=[2],fix=['uy','uz']}]";
    assert_each_close(&first_factor(column().with(&[pins, "material.taper=0.4"]).silent()), &[PI * PI * 0.16], 1e-3);
}

#[test]
fn warmth_and_a_moved_support_buckle_a_bar_that_is_held() {
    let model = column();
    let clamped = [4. * PI * PI];
    let warmed = model.with(&["support=[{nodes=[1,2]}]", "load=[{kind='strain',strain=1e-8}]"]).silent();
    assert_each_close(&first_factor(warmed), &clamped, 1e-3);
    let squeezed = model.with(&["support=[{nodes=[1]},{nodes=[2],displacement=[-1e-8,0,0]}]", "load=[]"]).silent();
    assert_each_close(&first_factor(squeezed), &clamped, 1e-3);
}

#[test]
fn a_preload_is_not_scaled() {
    for preload in [-1.5, 40.] {
        let loads = format!(
            "load=[{{kind='point',nodes=[2],force=[{preload},0,0],preload=true}},{{kind='point',nodes=[2],force=[-1,0,0]}}]"
        );
        assert_each_close(&first_factor(column().with(&[&loads]).silent()), &[EULER + preload], 1e-3);
    }
}

#[test]
fn a_pinned_link_sways_against_its_spring() {
    let held = [
        "support=[{nodes=[1]},{nodes=[2],fix=['rx','ry','rz']}]",
        "hinge=[{}]",
        "spring=[{nodes=[2],stiffness=[0,3,50,0,0,0]}]",
    ];
    let link = column().with(&held).silent();
    assert_each_close(&link.factors(), &[3., PI * PI, PI * PI, 4. * PI * PI], 1e-3);
}

#[test]
fn every_copy_of_a_repeated_factor_appears() {
    let nodes = Vec::from_iter((0..10).map(|n| [f64::from(n % 2), f64::from(n / 2), 0.]));
    let pipeline = format!(
        "{SLENDER}\nsupport = [{{ face = 'xmin' }}]\nload = [{{ kind = 'point', face = 'xmax', force = [-1, 0, 0] }}]"
    );
    let columns = Model::new(&nodes, "node1,node2; 1,2; 3,4; 5,6; 7,8; 9,10", &pipeline).with(&["buckling.count=12"]);
    assert_each_close(&columns.factors(), &[[EULER; 10].as_slice(), &[9. * EULER; 2]].concat(), 1e-3);
}

#[test]
fn a_taut_thread_beside_a_column_does_not_hide_its_factor() {
    let nodes = [[0., 0., 0.], [1., 0., 0.], [0., 1., 0.], [1., 1., 0.]];
    let edges = "node1,node2,EA,kG_1A,kG_2A,GJ,EI1,EI2; 1,2,1e8,1e8,1e8,1,1,1; 3,4,1e6,1e6,1e6,1e-5,1e-5,1e-5";
    let pipeline = "analysis = 'buckling'\nnetwork.subdivide = 8\nsupport = [{ face = 'xmin' }]\n\
                    load = [{ kind = 'point', face = 'xmax', force = ['2*y-1', 0, 0] }]";
    let both = Model::new(&nodes, edges, pipeline).with(&[]);
    assert_each_close(&both.factors(), &[1., 1., 9., 9.].map(|square| square * EULER), 1e-3);
}

#[test]
fn a_tiny_soft_link_does_not_hide_the_factor() {
    let nodes = [[0., 0., 0.], [1e-6, 0., 0.], [1. + 1e-6, 0., 0.]];
    let edges = "node1,node2,EA,kG_1A,kG_2A,GJ,EI1,EI2; 1,2,1,1e4,1e4,1,1,1; 2,3,1e8,1e8,1e8,1,1,1";
    let pipeline = "analysis = 'buckling'\nbuckling.count = 1\nsupport = [{ nodes = [1] }]\n\
                    load = [{ kind = 'point', nodes = [3], force = [-1, 0, 0] }]";
    let linked = Model::new(&nodes, edges, pipeline).with(&[]).warns(&["strain a short edge by 2.47"]);
    assert_each_close(&linked.factors(), &[EULER], 1e-3);
}

#[test]
fn the_result_says_whether_one_member_buckles_or_the_whole() {
    let corners = [[0., 0., 0.], [0., 0., 1.], [1., 0., 1.], [1., 0., 0.]];
    let pipeline =
        format!("{SLENDER}\nsupport = [{{ face = 'zmin' }}, {{ fix = ['uy', 'rx', 'rz'] }}]\nnetwork.subdivide = 3");
    let portal = Model::new(&corners, "node1,node2; 1,2; 2,3; 3,4", &pipeline);
    let swaying = portal.with(&["load=[{kind='point',nodes=[2,3],force=[0,0,-1]}]"]).silent();
    // Timoshenko and Gere's frame: k L = x, where x / tan x = −6.
    assert_each_close(&swaying.factors()[..1], &[2.716_46f64.powi(2)], 1e-3);
    assert_eq!(swaying.summary["buckling_location"]["extent"], "whole");

    let squeezed = portal.with(&["load=[{kind='point',nodes=[2,3],force=['1-2*x',0,0]}]"]);
    let location = &squeezed.summary["buckling_location"];
    assert_eq!(location["extent"], "one_member");
    assert_eq!(location["edges"][0]["id"], 2);
}

#[test]
fn a_shape_has_a_largest_displacement_of_one() {
    let model = column();
    let shape = model.with(&[
        "buckling.count=1",
        "material.stiffness=[1e8,1e8,1e8,1,1,2]",
        "network.subdivide=2",
        "probe=[{name='half',at=[0.5,0,0]},{name='tip',node=2}]",
    ]);
    let sideways = |probe: &str| shape.probed(&format!("{probe}.uy")).hypot(shape.probed(&format!("{probe}.uz")));
    assert_close(&[sideways("half"), sideways("tip")], &[1. - (PI / 4.).cos(), 1.], 1e-4);
}

#[test]
fn a_model_that_cannot_buckle_says_so() {
    let model = column();
    for (load, reason) in
        [("load[0].force=[1,0,0]", "would strain an edge"), ("load=[{kind='strain',strain=1e-3}]", "cause no force")]
    {
        let outcome = model.try_with(&[load, "network.subdivide=20", "output.report=true"]).expect(0, &[]);
        assert!(outcome.stdout.contains("cannot buckle") && outcome.stdout.contains(reason), "{}", outcome.stdout);
        assert!(model.with(&[load]).factors().is_empty());
    }
    model.try_with(&["load=[]"]).expect(2, &["no load to scale"]);
    model.try_with(&["load[0].preload=true"]).expect(2, &["no load to scale"]);
    model.with(&["analysis=static", "load[0].force=[-3,0,0]"]).warns(&["Euler load", "analysis = \"buckling\""]);
}
