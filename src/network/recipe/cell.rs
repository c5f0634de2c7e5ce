//! The vectors that `network.cell` gives.

use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::network::refusal::bad_setting;
use crate::network::stored::Sides;

pub const KEY: &str = "network.cell";

/// Each vector must stand out from the line or the plane of the others by this share of the longest. Vectors that are
/// dependent but for rounding to six digits do not.
const LEAST_HEIGHT: f64 = 1e-5;
/// No component may exceed this, so that the volume does not overflow.
const LARGEST: f64 = 1e100;

/// The vectors in the `rows` of the key, each with three components. Refuses rows that span no cell.
pub fn vectors(rows: &[Vec<f64>]) -> Result<Vec<Vec3>> {
    if !(1..=3).contains(&rows.len()) {
        return Err(bad_setting(KEY, format!("must have one, two or three vectors, not {}", rows.len())));
    }
    let mut vectors = [[0.; 3]; 3];
    for (vector, row) in vectors.iter_mut().zip(rows) {
        if !(2..=3).contains(&row.len()) {
            return Err(bad_setting(KEY, format!("must have vectors of two or three numbers, not {row:?}")));
        }
        if !row.iter().all(|component| component.abs() <= LARGEST) {
            return Err(bad_setting(KEY, format!("must be finite, but has {row:?}")));
        }
        vector[..row.len()].copy_from_slice(row);
    }
    let longest = vectors.into_iter().map(geometry::norm).fold(0., f64::max);
    if Sides::new(vectors).count_higher_than(LEAST_HEIGHT * longest) < rows.len() {
        let cause = "must have independent vectors, but one is zero or lies in the line or the plane of the others";
        return Err(bad_setting(KEY, cause));
    }
    Ok(vectors[..rows.len()].to_vec())
}
