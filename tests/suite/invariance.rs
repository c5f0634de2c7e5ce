//! What must not change the answer.

use std::fmt::Write;

use crate::frames;
use crate::support::{Sandbox, assert_close, case, columns, files, repository, run_arguments};

/// One way to describe the same loaded frame.
#[derive(Clone, Copy)]
struct Description {
    rotation: [[f64; 3]; 3],
    /// The unit of length, in metres.
    unit: f64,
    /// Every other edge is reversed, and all are listed backwards under new ids.
    shuffled: bool,
}

const PLAIN: Description =
    Description { rotation: [[1., 0., 0.], [0., 1., 0.], [0., 0., 1.]], unit: 1., shuffled: false };

impl Description {
    fn turn(&self, v: [f64; 3]) -> [f64; 3] {
        self.rotation.map(|row| (0..3).map(|i| row[i] * v[i]).sum())
    }

    fn write_network(&self, sandbox: &Sandbox) -> Vec<f64> {
        let read = |name: &str| columns(&repository(&format!("tests/cases/networks/frame/{name}.csv")));
        let nodes = read("nodes");
        let edges = read("edges");
        let properties = read("edgeProperties");
        let mut text = "id,x,y,z\n".to_owned();
        for (row, id) in nodes["id"].iter().enumerate() {
            let [x, y, z] = self.turn(["x", "y", "z"].map(|name| nodes[name][row] / self.unit));
            writeln!(text, "{id},{x},{y},{z}").unwrap();
        }
        sandbox.write("frame/nodes.csv", text);
        let row = |row: usize| {
            let at = properties["id"].iter().position(|&id| id == edges["id"][row]).unwrap();
            let scaled = |name: &str, power: i32| properties[name][at] / self.unit.powi(power);
            let ends = if self.shuffled && row.is_multiple_of(2) { ["node2", "node1"] } else { ["node1", "node2"] };
            let values = [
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
            let normal = self.turn(["n_11", "n_12", "n_13"].map(|name| scaled(name, 0)));
            let id = if self.shuffled { 1000. - 3. * row as f64 } else { edges["id"][row] };
            let cells = [id]
                .into_iter()
                .chain(ends.map(|end| edges[end][row]))
                .chain(values.map(|(name, power)| scaled(name, power)))
                .chain(normal);
            cells.map(|cell| cell.to_string()).collect::<Vec<_>>().join(",") + "\n"
        };
        let mut rows: Vec<String> = (0..edges["id"].len()).map(row).collect();
        if self.shuffled {
            rows.reverse();
        }
        let header = "id,node1,node2,mass,EA,kG_1A,kG_2A,G_xI_x,E_1I_1,E_2I_2,width1,width2,n_11,n_12,n_13\n";
        sandbox.write("frame/edges.csv", header.to_owned() + &rows.concat());
        nodes["id"].iter().zip(&nodes["z"]).filter(|(_, z)| **z < 1e-9).map(|(id, _)| *id).collect()
    }

    /// The last displacements and rotations, in metres and in the plain axes.
    fn solve(self) -> [Vec<f64>; 2] {
        let sandbox = Sandbox::new();
        let feet: Vec<i64> = self.write_network(&sandbox).into_iter().map(|id| id as i64).collect();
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
        let back = |values: &[f64], unit: f64| -> Vec<f64> {
            values
                .chunks(3)
                .flat_map(|v| [0, 1, 2].map(|j| (0..3).map(|i| unit * self.rotation[i][j] * v[i]).sum::<f64>()))
                .collect()
        };
        let [displacement, rotation] = frames::motion(&sandbox.path("out"));
        [back(&displacement, self.unit), back(&rotation, 1.)]
    }
}

fn assert_same(a: &[Vec<f64>; 2], b: &[Vec<f64>; 2], tolerance: f64) {
    assert!(a.iter().all(|field| field.iter().any(|&value| value != 0.)));
    a.iter().zip(b).for_each(|(a, b)| assert_close(a, b, tolerance));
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
        sandbox.ok(&[&run_arguments(&pipeline, out, &settings)[..], &["--threads", threads]].concat());
        frames::motion(&sandbox.path(out))
    };
    let first = run("first", 64, "3");
    assert_same(&first, &run("other", 4096, "1"), 1e-8);
    run("again", 64, "3");
    assert!(files(&sandbox.path("first/trajectory.zarr")) == files(&sandbox.path("again/trajectory.zarr")));
    assert_eq!(sandbox.read("first/energy.csv"), sandbox.read("again/energy.csv"));
}
