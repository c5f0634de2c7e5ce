//! A balanced tree of boxes around the edges, which finds the pairs whose boxes overlap.

use std::ops::{ControlFlow, Range};

use bytemuck::{Pod, Zeroable};

use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::store::Buffer;

/// The most edges in a leaf.
const LEAF: usize = 8;

/// A box along the axes: its lowest and its highest corner.
pub type BoundingBox = [Vec3; 2];

/// An edge in the tree.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Item {
    /// The centre of its box, as shares of the whole network's diagonal. It only orders the edges, and may be rough.
    centre: [f32; 3],
    edge: u32,
}

/// The tree holds the boxes of its branches. The box of an edge is computed whenever it is needed, which saves memory.
pub struct Tree {
    /// The edges, in an order in which each branch has one stretch of them.
    items: Buffer<Item>,
    /// The box around each branch, by the number of the branch.
    bounds: Buffer<BoundingBox>,
}

#[derive(Clone)]
struct Branch {
    /// The root is 1, and the halves of n are 2n and 2n + 1.
    number: usize,
    items: Range<usize>,
}

impl Branch {
    fn is_leaf(&self) -> bool {
        self.items.len() <= LEAF
    }

    fn halves(&self) -> [Self; 2] {
        let middle = self.items.start.midpoint(self.items.end);
        [
            Self { number: 2 * self.number, items: self.items.start..middle },
            Self { number: 2 * self.number + 1, items: middle..self.items.end },
        ]
    }
}

fn overlap(a: &BoundingBox, b: &BoundingBox) -> bool {
    (0..3).all(|axis| a[0][axis] <= b[1][axis] && b[0][axis] <= a[1][axis])
}

impl Tree {
    /// The tree of so many `edges`, whose nodes lie in the box `whole`. `bounds_of` gives the box of an edge.
    pub fn new(edges: usize, whole: BoundingBox, bounds_of: &dyn Fn(u32) -> BoundingBox) -> Result<Self> {
        let diagonal = geometry::distance(whole[0], whole[1]);
        let mut items = Buffer::with_capacity(edges)?;
        for edge in 0..edges as u32 {
            let [low, high] = bounds_of(edge);
            let from_corner = geometry::difference(geometry::between(low, high, 0.5), whole[0]);
            let centre = from_corner.map(|coordinate| (coordinate / diagonal) as f32);
            items.push(Item { centre, edge })?;
        }
        let most_leaves = edges.div_ceil(LEAF).next_power_of_two();
        let bounds = Buffer::zeroed(2 * most_leaves)?;
        let mut tree = Self { items, bounds };
        tree.arrange(tree.root(), bounds_of);
        Ok(tree)
    }

    fn root(&self) -> Branch {
        Branch { number: 1, items: 0..self.items.len() }
    }

    /// Halves a branch across its longest side, and so on down to the leaves. Returns its bounds.
    fn arrange(&mut self, branch: Branch, bounds_of: &dyn Fn(u32) -> BoundingBox) -> BoundingBox {
        let items = &mut self.items[branch.items.clone()];
        let bounds = if branch.is_leaf() {
            geometry::bounds(items.iter().flat_map(|item| bounds_of(item.edge)))
        } else {
            let [low, high] = geometry::bounds(items.iter().map(|item| item.centre.map(f64::from)));
            let extent = geometry::difference(high, low);
            let axis = (0..3).max_by(|&a, &b| extent[a].total_cmp(&extent[b])).unwrap_or(0);
            let [lower, upper] = branch.halves();
            items.select_nth_unstable_by(lower.items.len(), |a, b| a.centre[axis].total_cmp(&b.centre[axis]));
            let of_lower = self.arrange(lower, bounds_of);
            let of_upper = self.arrange(upper, bounds_of);
            geometry::bounds(of_lower.into_iter().chain(of_upper))
        };
        self.bounds[branch.number] = bounds;
        bounds
    }

    /// Visits once each pair of edges whose boxes overlap, until `visit` breaks.
    pub fn for_each_pair(
        &self,
        bounds_of: &dyn Fn(u32) -> BoundingBox,
        visit: &mut dyn FnMut([u32; 2]) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        // The pairs of branches whose edges are still to be compared.
        let mut waiting = vec![[self.root(), self.root()]];
        // The edges of the second leaf of a pair, with their boxes.
        let mut of_second = Vec::with_capacity(LEAF);
        while let Some([first, second]) = waiting.pop() {
            if !overlap(&self.bounds[first.number], &self.bounds[second.number]) {
                continue;
            }
            if !first.is_leaf() || !second.is_leaf() {
                push_halves(first, second, &mut waiting);
                continue;
            }
            let is_same = first.number == second.number;
            of_second.clear();
            for item in &self.items[second.items] {
                of_second.push((item.edge, bounds_of(item.edge)));
            }
            for (at, item) in self.items[first.items].iter().enumerate() {
                let bounds = bounds_of(item.edge);
                // Within one leaf, an edge is compared only with the later ones.
                let start = if is_same { at + 1 } else { 0 };
                for (other, of_other) in &of_second[start..] {
                    if overlap(&bounds, of_other) {
                        visit([item.edge, *other])?;
                    }
                }
            }
        }
        ControlFlow::Continue(())
    }
}

/// Adds to `waiting` the smaller pairs of branches that together hold all pairs of edges from `first` and `second`.
fn push_halves(first: Branch, second: Branch, waiting: &mut Vec<[Branch; 2]>) {
    if first.number == second.number {
        let [lower, upper] = first.halves();
        waiting.push([lower.clone(), upper.clone()]);
        waiting.push([upper.clone(), upper]);
        waiting.push([lower.clone(), lower]);
        return;
    }
    let [larger, other] = if first.items.len() > second.items.len() { [first, second] } else { [second, first] };
    for half in larger.halves() {
        waiting.push([half, other.clone()]);
    }
}
