//! Which of a node's six values are fixed, as a *mask*: from bit 0 for ux to bit 5 for rz.

/// The mask of a clamped node.
pub const ALL_FIXED: u8 = 0b11_1111;

/// A node of a rank that has fixed components.
#[derive(Debug, Clone, Copy)]
pub struct FixedNode {
    pub node: u32,
    pub mask: u8,
}

impl FixedNode {
    /// The nodes whose one of these `masks` is not empty.
    pub fn all_of(masks: &[u8]) -> std::sync::Arc<[Self]> {
        let all = (0..).zip(masks).map(|(node, &mask)| Self { node, mask });
        all.filter(|fixed| fixed.mask != 0).collect()
    }
}

/// Whether a `component` is set in `mask`.
#[inline]
pub fn has_component(mask: u8, component: usize) -> bool {
    (mask >> component) & 1 == 1
}

/// The components that are set in `mask`.
#[inline]
pub fn components(mask: u8) -> impl Iterator<Item = usize> {
    (0..6).filter(move |&component| has_component(mask, component))
}

/// Zeroes the components of `value` that are set in `fixed`.
#[inline]
pub fn clear_fixed(value: &mut [f64; 6], fixed: u8) {
    if fixed != 0 {
        for component in components(fixed) {
            value[component] = 0.;
        }
    }
}
