//! What must not change the answer.

use std::collections::BTreeMap;
use std::fmt::Write;

use crate::frames;
use crate::support::{Sandbox, assert_close, case, columns, files, repository};

/// One way to describe the same loaded frame.
#[derive(Clone, Copy)]
struct Description {
    /// The matrix that turns the whole model.
    rotation: [[f64; 3]; 3],
    /// The unit of length, in metres.
    unit: f64,
    /// Every other edge is reversed, and all are listed backwards under new ids.
    shuffled: bool,
}

const PLAIN: Description =
    Description { rotation: [[1., 0., 0.], [0., 1., 0.], [0., 0., 1.]], unit: 1., shuffled: false };

/// The properties of an edge beside its normal, each with the power of length in its unit.
const PROPERTIES: [(&str, i32); 9] = [
    ("mass", 0),
    ("EA", 1),
    ("kG_1A", 1),
    ("kG_2A", 1),
    ("G_xI_x", 3),
    ("E_1I_1", 3),
    ("E_2I_2", 3),
    ("width1", 1),
    ("width2", 1),
];

/// The columns of one of the frame's tables, as the reference cases have it.
fn frame_table(name: &str) -> BTreeMap<String, Vec<f64>> {
    columns(&repository(&format!("tests/cases/networks/frame/{name}.csv")))
}

/// The ids of the frame's nodes on the ground.
fn feet() -> Vec<i64> {
    let nodes = frame_table("nodes");
    let rows = (0..nodes["id"].len()).filter(|&row| nodes["z"][row] < 1e-9);
    rows.map(|row| nodes["id"][row] as i64).collect()
}

impl Description {
    /// A vector of the plain axes, in the axes of this description.
    fn turn(&self, vector: [f64; 3]) -> [f64; 3] {
        self.rotation.map(|row| (0..3).map(|i| row[i] * vector[i]).sum())
    }

    /// Vectors of this description, one after the other, in the plain axes and times a `factor`.
    fn turn_back(&self, vectors: &[f64], factor: f64) -> Vec<f64> {
        let mut plain = Vec::new();
        for vector in vectors.chunks(3) {
            for j in 0..3 {
                plain.push((0..3).map(|i| factor * self.rotation[i][j] * vector[i]).sum());
            }
        }
        plain
    }

    /// The text of the frame's `nodes.csv`.
    fn nodes_table(&self) -> String {
        let nodes = frame_table("nodes");
        let mut text = "id,x,y,z\n".to_owned();
        for (row, id) in nodes["id"].iter().enumerate() {
            let position = ["x", "y", "z"].map(|name| nodes[name][row] / self.unit);
            let [x, y, z] = self.turn(position);
            writeln!(text, "{id},{x},{y},{z}").unwrap();
        }
        text
    }

    /// The text of the frame's `edges.csv`, with the properties in it.
    fn edges_table(&self) -> String {
        let edges = frame_table("edges");
        let properties = frame_table("edgeProperties");
        let mut lines = Vec::new();
        for (row, &plain_id) in edges["id"].iter().enumerate() {
            let id = if self.shuffled { 1000. - 3. * row as f64 } else { plain_id };
            let is_reversed = self.shuffled && row.is_multiple_of(2);
            let [first, second] = if is_reversed { ["node2", "node1"] } else { ["node1", "node2"] };
            let mut cells = vec![id, edges[first][row], edges[second][row]];

            let property_row = properties["id"].iter().position(|&id| id == plain_id).unwrap();
            for (name, power) in PROPERTIES {
                cells.push(properties[name][property_row] / self.unit.powi(power));
            }
            let normal = ["n_11", "n_12", "n_13"].map(|name| properties[name][property_row]);
            cells.extend(self.turn(normal));

            let cells: Vec<String> = cells.iter().map(f64::to_string).collect();
            lines.push(cells.join(",") + "\n");
        }
        if self.shuffled {
            lines.reverse();
        }
        let header = "id,node1,node2,mass,EA,kG_1A,kG_2A,G_xI_x,E_1I_1,E_2I_2,width1,width2,n_11,n_12,n_13\n";
        header.to_owned() + &lines.concat()
    }

    /// The last displacements and rotations, in metres and in the plain axes.
    fn solve(self) -> [Vec<f64>; 2] {
        let sandbox = Sandbox::new();
        sandbox.write("frame/nodes.csv", self.nodes_table());
        sandbox.write("frame/edges.csv", self.edges_table());
        let feet = feet();
        // The formulas of a load whose unit has this power of length.
        let pulse = |v: [f64; 3], power: i32| self.turn(v).map(|x| format!("{}*sin(4e3*t)", x / self.unit.powi(power)));
        let pipeline = format!(
            "network.file = 'frame'\ntime = {{ step = 5e-5, steps = 20 }}\nsolver = {{ kind = 'schwarz', subdomains = 2, tolerance = 1e-11 }}\n\
             output = {{ precision = 'f64', report = false }}\n[[support]]\nnodes = {feet:?}\n\
             [[load]]\nkind = 'point'\nnodes = [59]\nforce = {:?}\nmoment = {:?}\n[[load]]\nkind = 'line'\nforce = {:?}\n",
            pulse([1e3, 8e3, 0.], 1),
            pulse([100., 0., 30.], 2),
            pulse([2e3, 0., -5e3], 0),
        );
        sandbox.write("frame.toml", pipeline);
        sandbox.run("frame.toml", "out", &[]).expect(0, &[]);
        let [displacement, rotation] = frames::motion(&sandbox.path("out"));
        [self.turn_back(&displacement, self.unit), self.turn_back(&rotation, 1.)]
    }
}

/// Asserts that two motions agree, and that neither the displacements nor the rotations are all zero.
fn assert_same(a: &[Vec<f64>; 2], b: &[Vec<f64>; 2], tolerance: f64) {
    for (a, b) in a.iter().zip(b) {
        assert!(a.iter().any(|&value| value != 0.));
        assert_close(a, b, tolerance);
    }
}

#[test]
fn axes_units_and_the_numbering_of_edges_change_nothing() {
    let rotation = [[2., -1., 2.], [2., 2., -1.], [-1., 2., 2.]].map(|row| row.map(|x| x / 3.));
    let plain = PLAIN.solve();
    for other in [
        Description { rotation, ..PLAIN },
        Description { unit: 1e-3, ..PLAIN },
        Description { shuffled: true, ..PLAIN },
    ] {
        assert_same(&plain, &other.solve(), 1e-8);
    }
}

#[test]
fn chunks_and_threads_change_nothing_and_a_repeated_run_has_the_same_bits() {
    let sandbox = Sandbox::new();
    let pipeline = case("paper-patch");
    let run = |out: &str, chunk: usize, threads: &str| {
        let chunk = format!("network.chunk_size={chunk}");
        let settings = ["solver.kind='schwarz'", "solver.subdomains=4", "time.steps=15", "output.report=false", &chunk];
        sandbox.run_with_flags(&pipeline, out, &settings, &["--threads", threads]).expect(0, &[]);
        frames::motion(&sandbox.path(out))
    };
    let first = run("first", 64, "3");
    assert_same(&first, &run("other", 4096, "1"), 1e-8);
    run("again", 64, "3");
    assert!(files(&sandbox.path("first/trajectory.zarr")) == files(&sandbox.path("again/trajectory.zarr")));
    assert_eq!(sandbox.read("first/energy.csv"), sandbox.read("again/energy.csv"));
}
