//! What an edge's stresses follow from: the section that gave its stiffness, or nothing.
//!
//! A file or a material may give a stiffness directly, beside a section that is meant for other edges or only for the
//! mass. That section counts only as far as it would have given the same stiffness.

use super::shapes::SectionGeometry;
use crate::beam::SectionModuli;
use crate::network::columns::{self, EdgeProperties};

/// Constants within this share of each other are those of one section, rounded as in a table.
const SAME_SECTION: f64 = 0.02;
/// Moduli within this share of a rectangle's are taken for those of one.
const SAME_RECTANGLE: f64 = 1e-6;

/// Whether two constants are those of one section.
pub fn agree(a: f64, b: f64) -> bool {
    (a / b - 1.).abs() <= SAME_SECTION
}

/// What a material says of the sections of its edges.
#[derive(Clone, Copy)]
pub struct MaterialSection {
    pub shape: Option<SectionGeometry>,
    pub youngs_modulus: Option<f64>,
}

/// An edge's moduli, and why some are missing.
#[derive(Debug, Clone, Copy, Default)]
pub struct FoundModuli {
    pub moduli: SectionModuli,
    /// The edge was given a shape that has not given its stiffness, so that its bending stress is not known.
    pub has_other_shape: bool,
}

/// The moduli of an edge whose `values` have all the stiffness that it will get. What the file gives of them wins.
pub fn find(values: &EdgeProperties, own_shape: Option<SectionGeometry>, material: MaterialSection) -> FoundModuli {
    let given = values.moduli();
    // An area of zero says that the section is not known, and that any widths only stand for the inertia.
    let own_shape = if values.get(columns::MODULI) == Some(0.) { None } else { own_shape };
    let Some(stiffness) = values.run::<6>(columns::STIFFNESS) else {
        // A later material will give the stiffness. It cannot use the constants that these moduli go with.
        let has_constants = values.get(columns::AREA).is_some();
        let moduli = if has_constants { SectionModuli::default() } else { given };
        return FoundModuli { moduli, has_other_shape: false };
    };
    let shape = own_shape.or(material.shape).filter(|shape| shape.area() > 0.);
    let derived = match shape {
        Some(shape) => of_shape(values, stiffness, shape, own_shape.is_some(), material.youngs_modulus),
        None => SectionModuli { area: values.get(columns::AREA).unwrap_or(0.), ..SectionModuli::default() },
    };
    let moduli = preferring(given, derived);
    let lacks_bending = moduli.bending[0] == 0.;
    let has_other_shape = lacks_bending && shape.is_some_and(|shape| shape.stress_moduli().bending[0] > 0.);
    FoundModuli { moduli: with_implied_torsion(moduli), has_other_shape }
}

/// The moduli of a `shape`, as far as it agrees with an edge's `stiffness` and its constants. The others are zero.
fn of_shape(
    values: &EdgeProperties,
    stiffness: [f64; 6],
    shape: SectionGeometry,
    is_own_shape: bool,
    modulus_of_material: Option<f64>,
) -> SectionModuli {
    let [ea, .., ei1, ei2] = stiffness;
    let moments = shape.moments();
    // In a section of one material, EI/EA is I/A.
    let bends_alike = |area: f64| agree(ei1 / ea * area, moments[0]) && agree(ei2 / ea * area, moments[1]);
    let own_modulus = values.get(columns::YOUNGS_MODULUS);
    let youngs_modulus = own_modulus.or(modulus_of_material);
    let stretches_alike = youngs_modulus.is_some_and(|e| agree(ea, e * shape.area()));
    // Shapes of different areas can bend alike, so a Young's modulus that belongs to the shape decides.
    let has_its_modulus = own_modulus.is_some() || (!is_own_shape && modulus_of_material.is_some());
    let area = match values.get(columns::AREA) {
        Some(area) => area,
        None if stretches_alike => shape.area(),
        None if !has_its_modulus && bends_alike(shape.area()) => shape.area(),
        None => return SectionModuli::default(),
    };
    if !bends_alike(area) {
        return SectionModuli { area, ..SectionModuli::default() };
    }
    let mut moduli = SectionModuli { area, ..shape.stress_moduli() };
    if values.get(columns::TORSION_CONSTANT).is_some_and(|constant| !agree(constant, shape.torsion_constant())) {
        moduli.torsion = 0.;
    }
    moduli
}

/// The `given` moduli, with those that they lack from the `derived` ones.
fn preferring(given: SectionModuli, derived: SectionModuli) -> SectionModuli {
    let has_bending = given.bending.iter().all(|&modulus| modulus > 0.);
    let for_bending = if has_bending { given } else { derived };
    SectionModuli {
        area: if given.area > 0. { given.area } else { derived.area },
        bending: for_bending.bending,
        is_round: for_bending.is_round,
        torsion: if given.torsion > 0. { given.torsion } else { derived.torsion },
    }
}

/// Adds a torsion modulus that is lacking, if the others show a round section or a solid rectangle.
pub fn with_implied_torsion(moduli: SectionModuli) -> SectionModuli {
    let SectionModuli { area, bending: [first, second], is_round, torsion } = moduli;
    if torsion > 0. || area == 0. || first == 0. {
        return moduli;
    }
    if is_round {
        return SectionModuli { torsion: 2. * first.min(second), ..moduli };
    }
    // A rectangle with the widths a and b has the area ab, and the moduli ab²/6 and a²b/6.
    let rectangle = SectionGeometry::Rectangle([6. * second / area, 6. * first / area]);
    if (rectangle.area() / area - 1.).abs() > SAME_RECTANGLE {
        return moduli;
    }
    SectionModuli { torsion: rectangle.stress_moduli().torsion, ..moduli }
}
