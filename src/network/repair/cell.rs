//! Choosing a network's cell, from the recipe and from the cell that its source has.

use crate::error::Result;
use crate::geometry::{self, AXES, Vec3};
use crate::network::draft::DraftNetwork;
use crate::network::recipe::Recipe;
use crate::network::refusal::bad_setting;
use crate::network::stored::UnitCell;

/// A network that is thinner than this share of its extent is flat but for the digits of its file.
const FLAT: f64 = 2e-6;
/// A vector runs along z if the sine of its angle with that axis is below this.
const UPRIGHT: f64 = 1e-9;

/// Gives the draft the cell that the `recipe` asks for. What that leaves open is as in the source.
pub fn set_cell(draft: &mut DraftNetwork, recipe: &Recipe) -> Result<()> {
    let own_vectors = draft.cell.filter(UnitCell::is_skew).map(|cell| repeating_vectors(&cell));
    let asks_for_box = recipe.corners.is_some() || recipe.periodic.is_some();
    if asks_for_box && own_vectors.is_some() {
        if recipe.periodic.is_none() {
            return Err(bad_setting("network.box", "needs `network.periodic` to replace the store's skew cell"));
        }
        draft.cell = None;
        return set_box(draft, recipe);
    }
    let Some(vectors) = recipe.cell_vectors()?.or(own_vectors.clone()) else { return set_box(draft, recipe) };
    let is_unchanged = own_vectors.as_ref() == Some(&vectors) && recipe.crop.is_none();
    if !is_unchanged {
        draft.cell = Some(skew_cell(draft, &vectors));
    }
    Ok(())
}

/// The vectors of a `cell` along which it repeats.
fn repeating_vectors(cell: &UnitCell) -> Vec<Vec3> {
    let vectors = cell.vectors();
    (0..3).filter(|&side| cell.periodic[side]).map(|side| vectors[side]).collect()
}

/// The cell that repeats along the `given` vectors. At right angles to them, it is as thick as the network.
fn skew_cell(draft: &DraftNetwork, given: &[Vec3]) -> UnitCell {
    let mut vectors = [[0.; 3]; 3];
    vectors[..given.len()].copy_from_slice(given);
    if given.len() < 2 {
        // The second side is level, so that a chain in the x-y plane has its third side along z.
        let level = geometry::cross(geometry::axis(2), geometry::unit(given[0]));
        vectors[1] = if geometry::norm(level) > UPRIGHT { geometry::unit(level) } else { geometry::axis(0) };
    }
    if given.len() < 3 {
        vectors[2] = geometry::unit(geometry::cross(geometry::unit(vectors[0]), geometry::unit(vectors[1])));
    }
    let corners = draft.bounds();
    let least_thickness = FLAT * geometry::distance(corners[0], corners[1]);
    for vector in &mut vectors[given.len()..] {
        let thickness = thickness_along(draft, *vector);
        *vector = if thickness > least_thickness { vector.map(|component| component * thickness) } else { [0.; 3] };
    }
    UnitCell::skew(vectors, given.len(), corners)
}

/// The extent of the nodes along a unit `direction`.
fn thickness_along(draft: &DraftNetwork, direction: Vec3) -> f64 {
    let mut lowest = f64::INFINITY;
    let mut highest = f64::NEG_INFINITY;
    for node in draft.nodes.iter() {
        let height = geometry::dot(node.position, direction);
        lowest = lowest.min(height);
        highest = highest.max(height);
    }
    highest - lowest
}

/// Gives the draft the box that the `recipe` asks for, if it asks for one or the draft has one.
fn set_box(draft: &mut DraftNetwork, recipe: &Recipe) -> Result<()> {
    let own = draft.cell.unwrap_or_else(|| UnitCell::plain(draft.bounds()));
    let corners = match recipe.corners {
        Some(given) => given,
        None if recipe.crop.is_some() => draft.bounds(),
        None => own.corners,
    };
    let cell = UnitCell::of_box(corners, recipe.periodic_axes().unwrap_or(own.periodic));
    if let Some(axis) = (0..3).find(|&axis| cell.periodic[axis] && corners[1][axis] <= corners[0][axis]) {
        let cause = format!("has {}, but the box has no length along that axis", AXES[axis]);
        return Err(bad_setting("network.periodic", cause));
    }
    let has_box = draft.cell.is_some() || recipe.corners.is_some();
    if recipe.wrap == Some(true) {
        if !has_box {
            let cause = "needs `network.box` or `network.cell`, since the nodes do not show how large the cell is";
            return Err(bad_setting("network.wrap", cause));
        }
        if !cell.is_periodic() {
            return Err(bad_setting("network.wrap", "needs `network.periodic`"));
        }
    }
    if has_box || cell.is_periodic() {
        draft.cell = Some(cell);
    }
    Ok(())
}
