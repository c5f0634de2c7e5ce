//! A selector means the same before and after any cutting, and says what it took and what it only just missed.

use serde_json::json;

use crate::support::{INERTIA, Model, STIFFNESS, assert_each_close};

/// No cutting, and each way to cut edges.
const CUTS: [&str; 4] =
    ["network.subdivide=1", "network.subdivide=2", "network.max_edge_length=1", "network.max_frequency=100"];

fn statics(rest: &str) -> String {
    format!("analysis = 'static'\nmaterial = {{ {STIFFNESS}, {INERTIA} }}\n{rest}")
}

/// A chain with edges of length 1, 3 and 2, under a line load of 100 and clamped at its start.
fn loaded_chain() -> Model {
    let rest = "support = [{ nodes = [1] }]\nload = [{ kind = 'line', force = [0, 0, -100] }]";
    let model = Model::chain(&[0., 1., 4., 6.], &statics(rest));
    model.sandbox.write("net/nodes.csv", "id,x,y,z,group\n1,0,0,0,left\n2,1,0,0,left\n3,4,0,0,left\n4,6,0,0,\n");
    model
}

#[test]
fn a_line_load_takes_the_same_edges_however_they_are_cut() {
    let model = loaded_chain();
    // Each selector, with the number of edges that it takes and their total length.
    let selectors = [("nodes=[1,2,3]", 2, 4.), ("group=left", 2, 4.), ("where=x < 2.6", 2, 4.), ("rim=0.34", 3, 6.)];
    for (selector, edges, length) in selectors {
        for cut in CUTS {
            let answer = model.with(&[&format!("load.{selector}"), cut]);
            assert_each_close(&[answer.reaction("fz")], &[100. * length], 1e-9);
            assert_eq!(answer.summary["selections"][1], json!({ "key": "load[0]", "edges": edges }));
        }
    }
    model.with(&["load.where=x < 2.6", "network.subdivide=4"]).warns(&["load[0]", "taken whole", "2 pieces"]);
}

#[test]
fn a_line_load_keeps_what_a_crop_leaves_of_its_edges() {
    let model = loaded_chain();
    for selector in ["load.nodes=[1,2,3,4]", "load.group=left", "load.where=x < 1 or x > 2.4"] {
        for cut in CUTS {
            let answer = model.with(&[selector, cut, "network.crop=[[0,-1,-1],[2,1,1]]"]);
            assert_each_close(&[answer.reaction("fz")], &[200.], 1e-9);
        }
    }
    model.try_with(&["load.nodes=[1,2,9]"]).expect(2, &["no node 9"]);
}

#[test]
fn a_store_that_is_cut_again_remembers_the_first_edges() {
    let model = loaded_chain();
    model.sandbox.ok(&["import", "model.toml", "--set", "network.subdivide=3", "-o", "cut.zarr"]);
    for cut in CUTS {
        let answer = model.with(&["network.file=cut.zarr", "load.nodes=[2,3]", cut]);
        assert_each_close(&[answer.reaction("fz")], &[300.], 1e-9);
    }
}

#[test]
fn supports_and_point_loads_take_no_new_nodes_beside_the_inputs() {
    let nodes = [[0., 0., 0.], [3., 0., 0.], [3., 0., 2.], [0., 0., 2.]];
    let rest = "support = [{ face = 'zmin', fix = ['ux', 'uy', 'uz', 'rx'] }]\n\
                load = [{ kind = 'point', face = 'zmax', force = [5, 0, -50] }]\nprobe = [{ name = 'top', node = 3 }]";
    let model = Model::new(&nodes, "node1,node2; 1,2; 2,3; 3,4; 4,1", &statics(rest));
    let whole = model.with(&[]).probed("top.ux");
    for cut in CUTS {
        let answer = model.with(&[cut]).silent();
        assert_each_close(&[answer.reaction("fz"), answer.probed("top.ux")], &[100., whole], 1e-8);
    }
}

#[test]
fn what_takes_nothing_of_the_input_is_tried_on_the_pieces() {
    let rest = "network.subdivide = 4\nsupport = [{ nodes = [1] }]\nprobe = [{ name = 'tip', node = 2 }]";
    let model = Model::chain(&[0., 2.], &statics(rest));
    // A force P at a gives the tip P a² (3L − a) / 6EI + P a / kGA.
    let point = model.with(&["load=[{ kind = 'point', where = 'x == 1', force = [0, 0, 3] }]"]).silent();
    assert_each_close(&[point.probed("tip.uz")], &[3. * 5. / 6e3 + 3e-5], 1e-9);
    let line = model.with(&["load=[{ kind = 'line', where = 'x > 1.5', force = [0, 0, -100] }]"]).silent();
    assert_each_close(&[line.reaction("fz")], &[50.], 1e-9);
}

#[test]
fn joined_nodes_keep_the_loads_of_both() {
    let rest = "support = [{ nodes = [1] }]\nload = [{ kind = 'point', nodes = [2, 3], force = [0, 0, -3] }]";
    let model = Model::chain(&[0., 2., 2.], &statics(rest));
    assert_each_close(&[model.with(&[]).reaction("fz")], &[6.], 1e-9);
    let twice = model.with(&["load.nodes=[2,2]"]).warns(&["node 2 is listed more than once"]);
    assert_each_close(&[twice.reaction("fz")], &[3.], 1e-9);
}

#[test]
fn supports_that_disagree_are_refused_and_those_that_agree_are_not() {
    let supports = "support = [{ nodes = [1] }, { nodes = [2], fix = ['uz'], displacement = [0, 0, -0.01] },\n\
                    { where = 'x > 1', fix = ['uy', 'uz'] }]\nprobe = [{ name = 'tip', node = 2 }]";
    let model = Model::chain(&[0., 2.], &statics(supports));
    model.try_with(&[]).expect(2, &["support[1]", "support[2]", "uz of node 2", "-0.01"]);
    let agreeing = model.with(&["support[2].displacement=[0,'sin(pi*x)*0','-0.005*x']"]);
    assert_each_close(&[agreeing.probed("tip.uz")], &[-0.01], 1e-12);
    let later = ["analysis=transient", "time={step=0.1,steps=9}", "support[2].displacement=[0,0,'-0.01*(t < 0.55)']"];
    model.try_with(&later).expect(2, &["support[2]", "at t = 0.6"]);
}

#[test]
fn nan_and_near_misses_are_named() {
    let nodes = [[0., 0., 0.], [0., 0., 2.], [3., 0., 2.], [3., 0., 1e-7]];
    let rest = "support = [{ face = 'zmin' }]\nload = [{ kind = 'point', face = 'zmax', force = [0, 0, -50] }]";
    let model = Model::new(&nodes, "node1,node2; 1,2; 2,3; 3,4", &statics(rest));
    model.with(&[]).warns(&["support[0]", "misses node 4"]);
    model.with(&["support.where=z == 0"]).warns(&["support[0]", "misses node 4"]);
    model.with(&["support.where=sqrt(x - 0.5) < 9"]).warns(&["support[0]", "NaN at node 1"]);
    let on_edges = "load=[{ kind = 'line', where = 'z <= 1', force = [1, 0, 0] }]";
    model.with(&["support.nodes=[1,4]", on_edges]).warns(&["load[0]", "misses edge 3"]);
    for fine in ["support.where=z < 1e-6", "support.where=z < 2", "support.where=x > 0.5 and sqrt(x - 0.5) < 9"] {
        model.with(&[fine]).silent_but_for_size();
    }
}

#[test]
fn check_run_and_the_report_say_how_much_was_taken() {
    let model = loaded_chain();
    let check = model.sandbox.ok(&["check", "model.toml"]);
    let run = model.try_with(&["output.report=true"]).expect(0, &[]);
    for printed in [check.stdout, run.stdout] {
        assert!(printed.contains("support[0] takes 1 node"), "{printed}");
        assert!(printed.contains("load[0] takes 3 edges"), "{printed}");
    }
    assert!(model.sandbox.read("1/report.html").contains("<td>load[0]</td><td>3 edges</td>"));
}

#[test]
fn a_probe_far_from_any_node_gets_a_warning_with_the_distance() {
    let model = loaded_chain();
    model.with(&["probe=[{ name = 'middle', at = [1000, 0, 0] }]"]).warns(&["`middle`", "node 4", "distance of 994"]);
    model.with(&["probe=[{ name = 'near', at = [4.01, 0, 0] }]"]).silent_but_for_size();
}

#[test]
fn results_on_pieces_say_where_on_the_inputs_edge_they_are() {
    let model = loaded_chain();
    let answer = model.with(&["network.max_edge_length=1", "output.fields=['moment']", "export=[{ format = 'csv' }]"]);
    let column = |name| answer.column("export/edges.csv", name);
    let edge_starts = [0., 1., 4.];
    let edge_lengths = [1., 3., 2.];
    let mut moments = Vec::new();
    for (id, fraction) in column("input_edge_id").into_iter().zip(column("input_start")) {
        let edge = id as usize - 1;
        let x = edge_starts[edge] + edge_lengths[edge] * fraction;
        moments.push(-50. * (6. - x) * (6. - x));
    }
    assert_each_close(&column("M2_start"), &moments, 1e-8);
    assert_eq!(column("input_end").len(), 6);
}
