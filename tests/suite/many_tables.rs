//! Many tables mean what one table for all their nodes or edges means, and are told of in a few lines.

use serde_json::json;

use crate::support::{Answer, Model, STIFFNESS, assert_close};

const EDGES: usize = 60;

/// A beam on the x axis with edges of length 1, in several chunks. It has no rotary inertia.
fn beam(tables: &str) -> Model {
    let pipeline = format!(
        "network.chunk_size = 16\ntime = {{ step = 0.01, steps = 4, scheme = 'gauss2' }}\nsolver.kind = 'direct'\n\
         material = {{ {STIFFNESS}, inertia = [1, 1, 1, 0, 0, 0] }}\nprobe = [{{ name = 'p', node = 41 }}]\n\
         [[support]]\nnodes = [1]\n{tables}"
    );
    let places: Vec<f64> = (0..=EDGES).map(|node| node as f64).collect();
    Model::chain(&places, &pipeline)
}

#[track_caller]
fn assert_same_motion(many: &Answer, one: &Answer) {
    let compared = [("probes.csv", "p.uz"), ("probes.csv", "p.ry"), ("energy.csv", "total"), ("energy.csv", "work")];
    for (table, column) in compared {
        let expected = one.column(table, column);
        assert!(expected.iter().any(|&value| value != 0.));
        assert_close(&many.column(table, column), &expected, 1e-9);
    }
}

#[test]
fn a_load_on_each_edge_is_one_on_all_whatever_it_does_in_time() {
    // A steady, a separable and an inseparable load, and one that jumps within a step.
    let values = ["x", "x*sin(50*t)", "1/(1 + x*t)", "x*(t > 0.013) + t"];
    let table = |edges: &[usize], value: &str| {
        format!("[[load]]\nkind = 'line'\nedges = {edges:?}\nforce = [0, 0, '{value}']\nmoment = [0, '{value}', 0]\n")
    };
    let edges_of = |kind: usize| (1..=EDGES).filter(|edge| edge % values.len() == kind).collect::<Vec<_>>();
    let few: String = (0..values.len()).map(|kind| table(&edges_of(kind), values[kind])).collect();
    let many: String = (1..=EDGES).map(|edge| table(&[edge], values[edge % values.len()])).collect();
    assert_same_motion(&beam(&many).with(&[]), &beam(&few).with(&[]));
}

#[test]
fn a_fitting_on_each_node_or_edge_is_one_on_all_with_any_selector() {
    let on_nodes = [
        "[[mass]]\nmass = 2",
        "[[spring]]\nstiffness = [0, 0, 3e4, 0, 0, 0]",
        "[[load]]\nkind = 'point'\nforce = [0, 0, 'x*t']",
        "[[support]]\nfix = ['uy']\ndisplacement = [0, 't', 0]",
    ];
    let on_edges = ["[[hinge]]\nends = 'end'\nrelease = ['M2']", "[[absorber]]\nrate = 30"];
    // All those tables, with one selector for those on nodes and one for those on edges.
    let tables = |node_selector: &str, edge_selector: &str| {
        let mut text = String::new();
        for keys in on_nodes {
            text += &format!("{keys}\n{node_selector}\n");
        }
        for keys in on_edges {
            text += &format!("{keys}\n{edge_selector}\n");
        }
        text
    };
    // The edge with this id ends at x = id, at the node with the next id.
    let each = |id: usize| match id % 3 {
        0 => tables(&format!("nodes = [{}]", id + 1), &format!("edges = [{id}]")),
        1 => tables(&format!("nodes = [{}]", id + 1), &format!("nodes = [{id}, {}]", id + 1)),
        _ => tables(&format!("where = 'abs(x - {id}) < 0.2'"), &format!("where = 'abs(x + 0.5 - {id}) < 0.4'")),
    };
    let tables_for_each: String = (1..=EDGES).map(each).collect();
    let tables_for_all = tables("where = 'x > 0.5'", "");
    // Each model owns the folder that its answer is read from.
    let model_for_each = beam(&tables_for_each);
    let model_for_all = beam(&tables_for_all);
    let many = model_for_each.with(&[]);
    let one = model_for_all.with(&[]);
    assert_same_motion(&many, &one);
    assert_eq!(many.summary["selections"].as_array().unwrap().len(), on_nodes.len() + on_edges.len());
}

#[test]
fn alike_messages_become_one_everywhere() {
    let table = |node: usize| format!("[[load]]\nkind = 'point'\nnodes = [{node}, {node}]\nforce = [0, 0, 1]\n");
    let tables: String = (2..=EDGES).map(table).collect();
    let model = beam(&tables);
    let selection = "59 tables from load[0] to load[58] take 59 nodes in all";
    let warning = "load[0]: node 2 is listed more than once, and counts once (and 58 more like it, up to load[58])";
    let settings = ["output.report=true", "time.steps=20"];
    let run = model.try_with(&settings).expect(0, &[selection, warning]);
    let check = model.sandbox.ok(&["check", "model.toml"]);
    for output in [&run.stderr, &run.stdout, &(check.stdout + &check.stderr)] {
        assert_eq!(output.matches("load[").count(), 4, "{output}");
    }
    let summary = model.sandbox.json("1/summary.json");
    assert_eq!(summary["selections"][1], json!({ "key": "load[0] to load[58]", "nodes": 59, "tables": 59 }));
    assert_eq!(model.sandbox.read("1/report.html").matches("is listed more than once").count(), 1);

    let files = model.sandbox.ok(&["export", "1"]).stdout;
    assert_eq!(files.lines().count(), 2, "{files}");
    assert!(files.contains("(and 20 more like it, up to "), "{files}");
}
