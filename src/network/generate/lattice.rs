//! Regular networks.

use crate::error::Result;
use crate::geometry::Vec3;
use crate::network::draft::{CLAMPED, DraftEdge, DraftNetwork, NONE};
use crate::network::recipe::generator::{Family, Generator, Lattice, key};
use crate::network::refusal::bad_setting;
use crate::store::Buffer;

/// Fills an empty draft with the cross: a centre, and six arms of this length that run outwards to clamped tips.
pub fn cross(arm: f64, draft: &mut DraftNetwork) -> Result<()> {
    draft.reserve("the cross", 7., 6.)?;
    let centre = draft.add_node([0.; 3])?;
    for axis in 0..3 {
        for end in [arm, -arm] {
            let mut position = [0.; 3];
            position[axis] = end;
            let tip = draft.add_node(position)?;
            draft.nodes[tip as usize].support = CLAMPED;
            draft.add_edge(DraftEdge::new(0, [centre, tip]))?;
        }
    }
    Ok(())
}

/// The steps along the diagonals of the faces of a cube, each in one direction.
const DIAGONALS_OF_FACES: &[[i64; 3]] = &[[1, 1, 0], [1, -1, 0], [1, 0, 1], [1, 0, -1], [0, 1, 1], [0, 1, -1]];

/// A lattice as some of the points of an integer grid, and steps between them.
struct Pattern {
    /// The last grid point along each axis.
    last: [f64; 3],
    /// The length of the periodic cell along each axis, in grid points. The grid may go on beyond that.
    period: [f64; 3],
    /// The spacing along y over that along x and z.
    stretch: f64,
    /// Whether a grid point is a node.
    is_node: fn([i64; 3]) -> bool,
    /// An edge joins two nodes that are one of these steps apart.
    steps: &'static [[i64; 3]],
    /// The nodes to make room for, for each grid point.
    nodes_per_point: f64,
    /// The edges to make room for, for each grid point.
    edges_per_point: f64,
}

/// The number of cells along each axis. A flat lattice has none along z.
fn cells_along_axes(generator: &Generator, is_flat: bool) -> Result<[f64; 3]> {
    let cells = match *generator.cell_counts() {
        [n] if is_flat => [n, n, 0],
        [n] => [n; 3],
        [x, y] if is_flat => [x, y, 0],
        [x, y, z] if !is_flat => [x, y, z],
        _ => {
            let dimensions = if is_flat { 2 } else { 3 };
            return Err(bad_setting(&key("cells"), format!("takes one number or {dimensions}")));
        }
    };
    Ok(cells.map(|count| count as f64))
}

/// Whether a grid `point` is a corner of a Kelvin cell. Modulo 4, one of its coordinates is then 0, one is 2, and one is odd.
fn is_kelvin_node(point: [i64; 3]) -> bool {
    let remainders = point.map(|coordinate| coordinate % 4);
    let has_odd = remainders.contains(&1) || remainders.contains(&3);
    remainders.contains(&0) && remainders.contains(&2) && has_odd
}

/// The points of a grid with so many along x, y and z. x runs fastest.
fn grid_points([nx, ny, nz]: [i64; 3]) -> impl Iterator<Item = [i64; 3]> {
    let lines = (0..nz).flat_map(move |z| (0..ny).map(move |y| [y, z]));
    lines.flat_map(move |[y, z]| (0..nx).map(move |x| [x, y, z]))
}

impl Pattern {
    fn new(generator: &Generator, periodic: [bool; 3]) -> Result<Self> {
        let lattice = generator.lattice.unwrap_or(Lattice::Cubic);
        let is_flat = generator.kind == Family::Grid || lattice == Lattice::Honeycomb;
        let cells = cells_along_axes(generator, is_flat)?;
        // A honeycomb repeats after two rows, so a periodic one gets an even number.
        let rows = if periodic[1] { cells[1] + cells[1] % 2. } else { cells[1] };
        let pattern = match lattice {
            Lattice::Cubic => Self {
                last: cells,
                period: cells,
                stretch: 1.,
                is_node: |_| true,
                steps: &[[1, 0, 0], [0, 1, 0], [0, 0, 1]],
                nodes_per_point: 1.,
                edges_per_point: if is_flat { 2. } else { 3. },
            },
            Lattice::Octet => Self {
                last: cells.map(|count| 2. * count),
                period: cells.map(|count| 2. * count),
                stretch: 1.,
                is_node: |[x, y, z]| (x + y + z) % 2 == 0,
                steps: DIAGONALS_OF_FACES,
                nodes_per_point: 0.5,
                edges_per_point: 3.,
            },
            Lattice::Bcc => Self {
                last: cells.map(|count| 2. * count),
                period: cells.map(|count| 2. * count),
                stretch: 1.,
                is_node: |[x, y, z]| x % 2 == y % 2 && y % 2 == z % 2,
                steps: &[[1, 1, 1], [1, 1, -1], [1, -1, 1], [1, -1, -1]],
                nodes_per_point: 0.25,
                edges_per_point: 1.,
            },
            // Truncated octahedra around the corners and the middles of cubes that are four points wide.
            Lattice::Kelvin => Self {
                last: cells.map(|count| 4. * count),
                period: cells.map(|count| 4. * count),
                stretch: 1.,
                is_node: is_kelvin_node,
                steps: DIAGONALS_OF_FACES,
                nodes_per_point: 0.2,
                edges_per_point: 0.4,
            },
            // Hexagons that stand on a corner, two points wide and four high. Every other row is shifted by half.
            Lattice::Honeycomb => Self {
                last: [2. * cells[0], 3. * rows + 1., 0.],
                period: [2. * cells[0], 3. * rows, 0.],
                stretch: 1. / 3f64.sqrt(),
                is_node: |[x, y, _]| y % 3 != 2 && (x + y / 3 + y % 3) % 2 == 1,
                steps: &[[1, 1, 0], [-1, 1, 0], [0, 2, 0]],
                nodes_per_point: 0.4,
                edges_per_point: 0.6,
            },
        };
        Ok(pattern)
    }
}

/// Fills an empty draft with a grid or a lattice, and returns the corners of its cell.
pub fn generate(generator: &Generator, periodic: [bool; 3], draft: &mut DraftNetwork) -> Result<[Vec3; 2]> {
    let pattern = Pattern::new(generator, periodic)?;
    let count: f64 = pattern.last.iter().map(|last| last + 1.).product();
    let nodes = (pattern.nodes_per_point * count).ceil();
    let edges = (pattern.edges_per_point * count).ceil();
    draft.reserve("generating the lattice", nodes, edges).map_err(|e| e.at_key(key("cells")))?;

    let [nx, ny, nz] = pattern.last.map(|last| last as i64 + 1);
    let size = generator.size.unwrap_or(1.);
    let place = |point: [f64; 3]| {
        let [x, y, z] = point.map(|i| size * (i / pattern.last[0]));
        [x, y * pattern.stretch, z]
    };
    // The node at each grid point, or `NONE`.
    let mut node_at = Buffer::with_capacity(count as usize)?;
    for point in grid_points([nx, ny, nz]) {
        let mut node = NONE;
        if (pattern.is_node)(point) {
            node = draft.add_node(place(point.map(|i| i as f64)))?;
        }
        node_at.push(node)?;
    }
    for (point, &from) in grid_points([nx, ny, nz]).zip(node_at.iter()) {
        if from == NONE {
            continue;
        }
        for step in pattern.steps {
            let [x, y, z] = std::array::from_fn(|i| point[i] + step[i]);
            let is_inside = (0..nx).contains(&x) && (0..ny).contains(&y) && (0..nz).contains(&z);
            if is_inside && (pattern.is_node)([x, y, z]) {
                let to = node_at[((z * ny + y) * nx + x) as usize];
                draft.add_edge(DraftEdge::new(0, [from, to]))?;
            }
        }
    }
    let far_corner = std::array::from_fn(|i| if periodic[i] { pattern.period[i] } else { pattern.last[i] });
    Ok([[0.; 3], place(far_corner)])
}
