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
/// The room for a foam in space is larger than that mean by this many nodes for each cell on a wall.
const MORE_AT_WALLS: f64 = 2.;

/// A periodic foam is cut from one that goes on for so many cells beyond each side. An empty circle of that radius
/// has a chance of 1e-34.
const MARGIN: usize = 5;

/// The nodes that have been added so far. Each belongs to the first of the cells that meet there.
struct CellNodes {
    /// For each node, the three faces that meet there of the cell that it belongs to.
    faces: Buffer<[u32; 3]>,
    /// The first node of each cell.
    starts: Buffer<u32>,
}

impl CellNodes {
    /// The node at a `corner` of a `cell`. There is none where cells disagree by rounding, which hardly ever happens.
    fn find(&self, cell: u32, corner: &Corner) -> Option<u32> {
        let mut meeting = [cell, corner.faces[0], corner.faces[1], corner.faces[2]];
        meeting.sort_unstable();
        let [owner, faces @ ..] = meeting;
        let mut of_owner = self.starts[owner as usize]..self.starts[owner as usize + 1];
        of_owner.find(|&node| self.faces[node as usize] == faces)
    }
}

/// Fills an empty draft with a foam, and returns the corners of its box.
pub fn generate(generator: &Generator, periodic: [bool; 3], draft: &mut DraftNetwork) -> Result<[Vec3; 2]> {
    let counts = generator.cell_counts();
    let is_flat = counts.len() == 2;
    let cells = match *counts {
        [n] => [n; 3],
        [x, y] => [x, y, 1],
        [x, y, z] => [x, y, z],
        _ => return Err(bad_setting(&key("cells"), "takes two numbers in the plane, and one or three in space")),
    };
    let dimensions = if is_flat { 2 } else { 3 };
    let mut margins = [0; 3];
    for axis in 0..dimensions {
        if periodic[axis] {
            if cells[axis] < 2 {
                return Err(bad_setting(&key("cells"), "must be at least 2 along a periodic axis"));
            }
            margins[axis] = MARGIN;
        }
    }
    let with_margins = [0, 1, 2].map(|axis| cells[axis] as f64 + 2. * margins[axis] as f64);
    reserve(with_margins, is_flat, draft)?;

    let mut random = ChaCha8Rng::seed_from_u64(generator.seed.unwrap_or(1));
    let in_box = Points::random(cells.map(|count| count as usize), is_flat, &mut random)?;
    let points = in_box.with_images(margins)?;
    add_struts(&points, is_flat, draft)?;
    drop(points);
    if draft.edges.is_empty() {
        return Err(bad_setting(&key("cells"), "is too few for a foam: no strut lies inside the box"));
    }
    let height = if is_flat { 0. } else { cells[2] as f64 };
    let sides = [cells[0] as f64, cells[1] as f64, height];
    if margins != [0; 3] {
        cut_off_margins(sides, margins, draft)?;
    }
    let size = generator.size.unwrap_or(1.);
    let scaled = |point: Vec3| point.map(|coordinate| size * (coordinate / sides[0]));
    for node in draft.nodes.iter_mut() {
        node.position = scaled(node.position);
    }
    Ok([[0.; 3], scaled(sides)])
}

/// Makes room for a foam with so many cells along `x`, `y` and `z`.
fn reserve([x, y, z]: [f64; 3], is_flat: bool, draft: &mut DraftNetwork) -> Result<()> {
    let nodes = if is_flat {
        2. * x * y
    } else {
        let inside = VERTICES_IN_SPACE * x * y * z;
        let at_walls = MORE_AT_WALLS * 2. * (x * y + y * z + z * x);
        inside + at_walls
    };
    // Three struts meet at a node in the plane, and four in space.
    let edges = if is_flat { 1.5 * nodes } else { 2. * nodes };
    draft.reader_bytes = (size_of::<[f64; 4]>() as f64 * x * y * z) as u64;
    draft.reserve("generating the foam", nodes, edges).map_err(|e| e.at_key(key("cells")))
}

/// Crops a foam that was made with `margins` to the box with these `sides`, whose lowest corner becomes the origin.
fn cut_off_margins(sides: Vec3, margins: [usize; 3], draft: &mut DraftNetwork) -> Result<()> {
    let offset = margins.map(|margin| margin as f64);
    for node in draft.nodes.iter_mut() {
        node.position = geometry::difference(node.position, offset);
    }
    let mut low = [f64::NEG_INFINITY; 3];
    let mut high = [f64::INFINITY; 3];
    for axis in 0..3 {
        if margins[axis] > 0 {
            low[axis] = 0.;
            high[axis] = sides[axis];
        }
    }
    crop::crop(draft, [low, high])?;
    // To the user, what is left is the input, so no record of the crop is kept.
    draft.lineage = Lineage::new()?;
    draft.repairs = Vec::new();
    Ok(())
}

/// Whether a strut runs where two ascending faces of a cell meet. In space, a strut is where three cells meet. A flat foam
/// is what a box of prisms has on its floor.
fn is_strut([first, second]: [u32; 2], is_flat: bool) -> bool {
    if is_flat { first < FIRST_WALL && second == FLOOR } else { first < FIRST_WALL && second < FIRST_WALL }
}

/// Adds the struts between the Voronoi cells of the `points`, and their nodes. Each is added by the first cell that has it.
fn add_struts(points: &Points, is_flat: bool, draft: &mut DraftNetwork) -> Result<()> {
    let faces = Buffer::with_capacity(8 * points.count())?;
    let starts = Buffer::zeroed(points.count() + 1)?;
    let mut nodes = CellNodes { faces, starts };
    for cell in 0..points.count() as u32 {
        let corners = points.cell(cell as usize);
        for corner in &corners {
            let [a, b, c] = corner.faces;
            let ends_strut = is_strut([a, b], is_flat) || is_strut([a, c], is_flat);
            let is_first_cell = cell < a;
            if ends_strut && is_first_cell {
                draft.add_node(corner.position)?;
                nodes.faces.push(corner.faces)?;
            }
        }
        nodes.starts[cell as usize + 1] = nodes.faces.len() as u32;
        for (index, to) in corners.iter().enumerate() {
            for from in &corners[..index] {
                let Some(faces) = from.edge_to(to) else { continue };
                let is_first_cell = cell < faces[0];
                if is_strut(faces, is_flat)
                    && is_first_cell
                    && let Some(first) = nodes.find(cell, from)
                    && let Some(second) = nodes.find(cell, to)
                {
                    draft.add_edge(DraftEdge::new(0, [first, second]))?;
                }
            }
        }
    }
    Ok(())
}
