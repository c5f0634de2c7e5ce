//! Open foams: the edges of a Voronoi tessellation, in the plane or in space, cut off at the walls of a box.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::voronoi::{Corner, FIRST_WALL, FLOOR, Points};
use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::network::draft::{DraftEdge, DraftNetwork, Lineage};
use crate::network::recipe::generator::{Generator, key};
use crate::network::refusal::bad_setting;
use crate::network::repair::crop;
use crate::store::Buffer;

/// The mean number of vertices for each cell of a Poisson–Voronoi tessellation of space, 24π²/35 (Meijering, 1953).
const VERTICES_IN_SPACE: f64 = 6.768;
/// The room for a foam in space is larger than that by this many nodes for each cell on a wall.
const MORE_AT_WALLS: f64 = 2.;

/// A periodic foam is cut from one that goes on for so many cells. An empty circle of that radius has a chance of 1e-34.
const MARGIN: usize = 5;

/// The nodes so far. Each belongs to the first of the cells that meet there.
struct Nodes {
    /// The faces of that cell which meet at each node.
    faces: Buffer<[u32; 3]>,
    /// The first node of each cell.
    starts: Buffer<u32>,
}

impl Nodes {
    /// The node at a `corner` of a `cell`. There is none where cells disagree by rounding, which hardly ever happens.
    fn find(&self, cell: u32, corner: &Corner) -> Option<u32> {
        let mut meeting = [cell, corner.faces[0], corner.faces[1], corner.faces[2]];
        meeting.sort_unstable();
        let [owner, faces @ ..] = meeting;
        (self.starts[owner as usize]..self.starts[owner as usize + 1]).find(|&node| self.faces[node as usize] == faces)
    }
}

/// Returns the corners of its box.
pub fn generate(generator: &Generator, periodic: [bool; 3], draft: &mut DraftNetwork) -> Result<[Vec3; 2]> {
    let (cells, is_flat) = match *generator.cells.as_ref().map_or(&[10][..], |cells| &cells.0) {
        [n] => ([n; 3], false),
        [x, y] => ([x, y, 1], true),
        [x, y, z] => ([x, y, z], false),
        _ => return Err(bad_setting(&key("cells"), "takes two numbers in the plane, and one or three in space")),
    };
    let margins = [0, 1, 2].map(|axis| if periodic[axis] && (axis < 2 || !is_flat) { MARGIN } else { 0 });
    if (0..3).any(|axis| margins[axis] > 0 && cells[axis] < 2) {
        return Err(bad_setting(&key("cells"), "must be at least 2 along a periodic axis"));
    }
    let [x, y, z] = [0, 1, 2].map(|axis| cells[axis] as f64 + 2. * margins[axis] as f64);
    let nodes =
        if is_flat { 2. * x * y } else { VERTICES_IN_SPACE * x * y * z + MORE_AT_WALLS * 2. * (x * y + y * z + z * x) };
    let edges = if is_flat { 1.5 * nodes } else { 2. * nodes };
    draft.reader_bytes = (size_of::<[f64; 4]>() as f64 * x * y * z) as u64;
    draft.reserve("generating the foam", nodes, edges).map_err(|e| e.at_key(key("cells")))?;

    let mut random = ChaCha8Rng::seed_from_u64(generator.seed.unwrap_or(1));
    let points = Points::random(cells.map(|count| count as usize), is_flat, &mut random)?.with_images(margins)?;
    add_struts(&points, is_flat, draft)?;
    drop(points);
    if draft.edges.is_empty() {
        return Err(bad_setting(&key("cells"), "is too few for a foam: no strut lies inside the box"));
    }
    let sides = [cells[0] as f64, cells[1] as f64, if is_flat { 0. } else { cells[2] as f64 }];
    if margins != [0; 3] {
        let margins = margins.map(|margin| margin as f64);
        draft.nodes.iter_mut().for_each(|node| node.position = geometry::difference(node.position, margins));
        let bound = |inner: Vec3, outer: f64| std::array::from_fn(|i| if margins[i] > 0. { inner[i] } else { outer });
        crop::crop(draft, [bound([0.; 3], f64::NEG_INFINITY), bound(sides, f64::INFINITY)])?;
        // What is left is the input, and no crop of one.
        draft.lineage = Lineage::new()?;
        draft.repairs = Vec::new();
    }
    let scaled = |point: Vec3| point.map(|coordinate| generator.size.unwrap_or(1.) * (coordinate / sides[0]));
    draft.nodes.iter_mut().for_each(|node| node.position = scaled(node.position));
    Ok([[0.; 3], scaled(sides)])
}

/// A strut is where three cells meet. A flat foam is what a box of prisms has on its floor.
fn add_struts(points: &Points, is_flat: bool, draft: &mut DraftNetwork) -> Result<()> {
    let is_strut =
        |[first, second]: [u32; 2]| first < FIRST_WALL && if is_flat { second == FLOOR } else { second < FIRST_WALL };
    let ends_strut = |&&Corner { faces: [a, b, c], .. }: &&Corner| is_strut([a, b]) || is_strut([a, c]);
    let mut nodes =
        Nodes { faces: Buffer::with_capacity(8 * points.count())?, starts: Buffer::zeroed(points.count() + 1)? };
    for cell in 0..points.count() as u32 {
        let corners = points.cell(cell as usize);
        for corner in corners.iter().filter(ends_strut).filter(|corner| corner.faces[0] > cell) {
            draft.add_node(corner.position)?;
            nodes.faces.push(corner.faces)?;
        }
        nodes.starts[cell as usize + 1] = nodes.faces.len() as u32;
        for (index, to) in corners.iter().enumerate() {
            for from in &corners[..index] {
                if from.edge_to(to).is_some_and(|faces| is_strut(faces) && faces[0] > cell)
                    && let [Some(first), Some(second)] = [from, to].map(|corner| nodes.find(cell, corner))
                {
                    draft.add_edge(DraftEdge::new(0, [first, second]))?;
                }
            }
        }
    }
    Ok(())
}
