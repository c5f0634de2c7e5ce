//! Rounding to whole numbers in a way that vectorises. The method `round` would be a call on each.

/// A sum with this number has no bits left for a fraction. Its low bits are then the whole number.
const NO_FRACTION: f64 = 1.5 * (1u64 << 52) as f64;

/// The whole number nearest to a `value` of a magnitude under 2⁵¹. It is never −0.
#[inline(always)]
pub fn nearest_whole(value: f64) -> f64 {
    (value + NO_FRACTION) - NO_FRACTION
}

/// The integer nearest to a `value` that fits in one. A cast would check the range, which is slow.
#[inline(always)]
pub fn nearest_integer(value: f64) -> i32 {
    (value + NO_FRACTION).to_bits() as i32
}
