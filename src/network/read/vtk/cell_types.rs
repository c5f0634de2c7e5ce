//! VTK's numbers for the types of cells.

use crate::vtk::{LINE, POLY_LINE};

pub const POLY_VERTEX: u8 = 2;
const POLYGON: u8 = 7;

/// The type of the cells in each section of polygonal data, in the order in which the cells are numbered.
pub const POLY_SECTIONS: [u8; 4] = [POLY_VERTEX, POLY_LINE, POLYGON, POLYGON];

/// Quadratic, cubic and Lagrange lines, which list their two ends first.
pub const CURVES: [u8; 3] = [21, 35, 68];
/// Parametric, higher-order and Bézier lines, whose inner points need not lie on them.
pub const SPLINES: [u8; 3] = [51, 60, 75];
/// The types of cells that have a volume.
const SOLIDS: [std::ops::RangeInclusive<u8>; 7] = [10..=16, 24..=27, 29..=29, 31..=33, 41..=42, 71..=74, 78..=81];

/// The dimension of a type of cell: 0 for points, 1 for lines, 2 for surfaces and 3 for solids.
pub fn dimension(kind: u8) -> usize {
    match kind {
        ..=POLY_VERTEX => 0,
        LINE | POLY_LINE => 1,
        _ if CURVES.contains(&kind) || SPLINES.contains(&kind) => 1,
        _ if SOLIDS.iter().any(|solids| solids.contains(&kind)) => 3,
        _ => 2,
    }
}
