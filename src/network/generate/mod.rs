//! Networks made from a few parameters.

mod crossings;
mod foam;
mod lattice;
mod layer;
mod sheet;
mod voronoi;

pub use self::sheet::Estimate;
use self::sheet::Sheet;
use super::draft::DraftNetwork;
use super::material::Material;
use super::recipe::generator::{Family, Generator};
use super::recipe::{Recipe, Repeats};
use super::repair::{clean, periodic};
use super::stored::UnitCell;
use crate::error::Result;

/// A sheet that loses more than this share of its length as loose fibres clearly lacks its grammage.
const MOST_LOOSE: f64 = 0.01;

/// The size to expect of a random sheet. Other kinds have no estimate.
pub fn estimate(generator: &Generator, recipe: &Recipe) -> Option<Estimate> {
    match generator.kind {
        Family::Paper | Family::Mikado => Some(Sheet::new(generator, recipe).estimate()),
        _ => None,
    }
}

/// Fills an empty draft, and gives it its cell. The network repeats along the axes that the `recipe` names.
pub fn generate(generator: &Generator, recipe: &Recipe, draft: &mut DraftNetwork) -> Result<()> {
    draft.add_file("the generated network");
    // A crop makes another cell, which the generator knows nothing of.
    let periodic = if recipe.crop.is_some() { [false; 3] } else { recipe.periodic_axes().unwrap_or_default() };
    let corners = match generator.kind {
        Family::Paper | Family::Mikado => Sheet::new(generator, recipe).generate(periodic, draft)?,
        Family::Cross => return lattice::cross(generator.size.unwrap_or(1.), draft),
        Family::Grid | Family::Lattice => lattice::generate(generator, periodic, draft)?,
        Family::Foam => foam::generate(generator, periodic, draft)?,
    };
    let has_length = |axis: usize| corners[0][axis] < corners[1][axis];
    let periodic = std::array::from_fn(|axis| periodic[axis] && has_length(axis));
    draft.cell = Some(UnitCell::of_box(corners, periodic));
    if matches!(generator.kind, Family::Paper | Family::Mikado | Family::Foam) {
        // A part that is loose in the box may be held through a side, so the nodes are tied before parts are dropped.
        let without_copies = Recipe { repeated_edges: Some(Repeats::Drop), ..recipe.clone() };
        periodic::tie(draft, &without_copies, &Material::default(), true)?;
        let length = draft.total_length();
        clean::keep_largest(draft)?;
        let loose_share = 1. - draft.total_length() / length;
        if generator.has_grammage() && loose_share > MOST_LOOSE {
            let percent = 100. * loose_share;
            draft.warnings.push(format!("the sheet is lighter than its grammage, since {percent:.1}% of its fibres' length is loose and is left out"));
        }
    }
    Ok(())
}
