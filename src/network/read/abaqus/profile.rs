//! The shapes of sections, and what their dimensions mean. Both programs name a section's axes as we do.

use super::keyword::Keyword;
use crate::network::material::built_up::BuiltUp;
use crate::network::material::shapes::{GeneralSection, SectionGeometry};

/// Dimensions that differ by less than this share are the same.
const SAME_SIZE: f64 = 1e-6;
/// A dimension is to scale if it is within this share of the scaled one. That allows for rounding to four digits.
const IN_PROPORTION: f64 = 1e-3;

/// The numbers in a section's first row. Those that its shape does not have are zero.
pub type Dimensions = [f64; 7];

/// What the option SECTION names.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ProfileShape {
    General,
    Circle,
    Pipe,
    Rectangle,
    Box,
    I,
    L,
    /// A shape that is not read, and whose dimensions take one row.
    Other,
    /// A shape that is not read, and whose first row starts with the number of rows.
    Arbitrary,
}

/// The values of the option SECTION. The default comes first.
const SHAPES: [(&str, ProfileShape); 14] = [
    ("GENERAL", ProfileShape::General),
    ("CIRC", ProfileShape::Circle),
    ("PIPE", ProfileShape::Pipe),
    ("THICK PIPE", ProfileShape::Pipe),
    ("RECT", ProfileShape::Rectangle),
    ("BOX", ProfileShape::Box),
    ("I", ProfileShape::I),
    ("L", ProfileShape::L),
    ("HEX", ProfileShape::Other),
    ("TRAPEZOID", ProfileShape::Other),
    ("CHANNEL", ProfileShape::Other),
    ("HAT", ProfileShape::Other),
    ("NONLINEAR GENERAL", ProfileShape::Other),
    ("ARBITRARY", ProfileShape::Arbitrary),
];

/// A shape with its dimensions.
#[derive(Clone, Copy)]
pub enum Profile {
    Plain(SectionGeometry),
    General {
        section: GeneralSection,
        /// The integral of x₁ x₂ over the area.
        product: f64,
    },
    BuiltUp(BuiltUp),
}

impl ProfileShape {
    /// The shape that the option SECTION names, unless we do not even know how its rows are laid out.
    pub fn of(keyword: &Keyword) -> Option<Self> {
        let name = keyword.choice("SECTION", &SHAPES.map(|(name, _)| name))?;
        SHAPES.into_iter().find(|&(known, _)| known == name).map(|(_, shape)| shape)
    }

    /// How many dimensions are read.
    pub fn dimensions(self, is_calculix: bool) -> usize {
        match self {
            Self::Other | Self::Arbitrary => 0,
            Self::Circle if is_calculix => 2,
            Self::Circle => 1,
            Self::Pipe | Self::Rectangle => 2,
            Self::L => 4,
            Self::General => 5,
            Self::Box => 6,
            Self::I => 7,
        }
    }

    /// The profile with these `dimensions`, unless they do not fit.
    pub fn profile(self, dimensions: Dimensions, is_calculix: bool) -> Option<Profile> {
        let are_positive = |count: usize| dimensions[..count].iter().all(|&value| value > 0.);
        let ring = |outer: f64, inner: f64| Profile::Plain(SectionGeometry::Ring { outer, inner });
        let profile = match (self, dimensions) {
            // Abaqus gives a radius, and CalculiX a diameter or the two full axes of an ellipse.
            (Self::Circle, [radius, ..]) if are_positive(1) && !is_calculix => ring(radius, 0.),
            (Self::Circle, [a, b, ..]) if are_positive(1) && (b == 0. || b == a) => ring(0.5 * a, 0.),
            (Self::Circle, [a, b, ..]) if are_positive(2) => Profile::Plain(SectionGeometry::Ellipse([a, b])),
            (Self::Pipe, [outer, wall, ..]) if are_positive(2) && wall <= outer => ring(outer, outer - wall),
            (Self::Rectangle, [a, b, ..]) if are_positive(2) => Profile::Plain(SectionGeometry::Rectangle([a, b])),
            (Self::Rectangle, [a, 0., ..]) if are_positive(1) && is_calculix => {
                Profile::Plain(SectionGeometry::Rectangle([a; 2]))
            }
            (Self::Box, [a, b, right, top, left, bottom, _])
                if are_positive(6) && right + left < a && top + bottom < b =>
            {
                Profile::BuiltUp(BuiltUp::hollow([a, b], [[left, right], [bottom, top]]))
            }
            // The flanges have the widths `lower` and `upper`, and the thicknesses `below` and `above`.
            (Self::I, [_, depth, lower, upper, below, above, web])
                if web > 0. && below + above < depth && dimensions[2..].iter().all(|&value| value >= 0.) =>
            {
                Profile::BuiltUp(BuiltUp::flanged(depth, web, [lower, upper], [below, above]))
            }
            (Self::L, [a, b, flat, upright, ..]) if are_positive(4) && flat < b && upright < a => {
                Profile::BuiltUp(BuiltUp::angle([a, b], flat, upright))
            }
            (Self::General, [area, first, product, second, torsion, ..])
                if are_positive(2) && second >= 0. && torsion >= 0. =>
            {
                // Abaqus takes the whole area for shear.
                let shear_areas = Some([area; 2]);
                let section = GeneralSection {
                    area,
                    moments: [first, second],
                    torsion,
                    shear_areas,
                    moduli: None,
                    torsion_modulus: None,
                };
                Profile::General { section, product }
            }
            _ => return None,
        };
        Some(profile)
    }

    /// Whether the centroid or the shear centre of a section with these `dimensions` lies off its nodes.
    pub fn is_off_centre(self, dimensions: Dimensions) -> bool {
        let differ = |a: f64, b: f64| (a - b).abs() > SAME_SIZE * a.abs();
        match (self, dimensions) {
            (Self::Box, [_, _, right, top, left, bottom, _]) => differ(right, left) || differ(top, bottom),
            (Self::I, [level, depth, lower, upper, below, above, _]) => {
                differ(0.5 * depth, level) || differ(lower, upper) || differ(below, above)
            }
            (Self::L, _) => true,
            _ => false,
        }
    }

    /// The size of the section at the `end` over that at the `start`, if one is the other to scale.
    pub fn taper(self, start: Dimensions, end: Dimensions) -> Option<f64> {
        // An area goes with the square of the size, and the other constants with its fourth power.
        let power = |index: usize| match (self, index) {
            (Self::General, 0) => 2,
            (Self::General, _) => 4,
            _ => 1,
        };
        // The first dimension of an I is the place of its nodes, which may be zero.
        let leading = if self == Self::I { 1 } else { 0 };
        let ratio = end[leading] / start[leading];
        let taper = ratio.powf(1. / f64::from(power(leading)));
        let is_to_scale = |index: usize| {
            let scaled = start[index] * taper.powi(power(index));
            (scaled - end[index]).abs() <= IN_PROPORTION * end[index].abs()
        };
        if taper > 0. && (leading..start.len()).all(is_to_scale) { Some(taper) } else { None }
    }
}

impl Profile {
    /// The profile's constants. The shear areas of a built-up one depend on Poisson's ratio `nu`.
    pub fn geometry(self, nu: f64) -> SectionGeometry {
        match self {
            Self::Plain(geometry) => geometry,
            Self::General { section, .. } => SectionGeometry::General(section),
            Self::BuiltUp(section) => SectionGeometry::General(section.constants(nu)),
        }
    }

    /// The integral of x₁ x₂ over the area.
    pub fn product(self) -> f64 {
        match self {
            Self::Plain(_) => 0.,
            Self::General { product, .. } => product,
            Self::BuiltUp(section) => section.product,
        }
    }

    pub fn is_circular(self) -> bool {
        matches!(self, Self::Plain(SectionGeometry::Ring { .. }))
    }
}
