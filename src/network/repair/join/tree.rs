//! A balanced tree of boxes around the edges, which finds the pairs whose boxes overlap.

use std::ops::{ControlFlow, Range};

use bytemuck::{Pod, Zeroable};

use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::store::Buffer;

/// The most edges in a leaf.
const LEAF: usize = 8;

/// The lowest and the highest corner.
pub type Bounds = [Vec3; 2];

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Item {
    /// Of its box, as shares of the whole network's diagonal. It only orders the edges, and may be rough.
    centre: [f32; 3],
    edge: u32,
}

pub struct Tree {
    /// Each branch has a stretch of them.
    items: Buffer<Item>,
    /// By the number of the branch.
    bounds: Buffer<Bounds>,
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

fn overlap(a: &Bounds, b: &Bounds) -> bool {
    (0..3).all(|axis| a[0][axis] <= b[1][axis] && b[0][axis] <= a[1][axis])
}

impl Tree {
    /// That of so many `edges`, whose nodes lie in the `whole`.
    pub fn new(edges: usize, whole: Bounds, bounds_of: &dyn Fn(u32) -> Bounds) -> Result<Self> {
        let diagonal = geometry::distance(whole[0], whole[1]);
        let mut items = Buffer::with_capacity(edges)?;
        for edge in 0..edges as u32 {
            let [low, high] = bounds_of(edge);
            let centre = geometry::difference(geometry::between(low, high, 0.5), whole[0]);
            items.push(Item { centre: centre.map(|coordinate| (coordinate / diagonal) as f32), edge })?;
        }
        let mut tree = Self { items, bounds: Buffer::zeroed(2 * edges.div_ceil(LEAF).next_power_of_two())? };
        tree.arrange(tree.root(), bounds_of);
        Ok(tree)
    }

    fn root(&self) -> Branch {
        Branch { number: 1, items: 0..self.items.len() }
    }

    /// Halves a branch across its longest side, and so on down to the leaves. Returns its bounds.
    fn arrange(&mut self, branch: Branch, bounds_of: &dyn Fn(u32) -> Bounds) -> Bounds {
        let items = &mut self.items[branch.items.clone()];
        let bounds = if branch.is_leaf() {
            geometry::bounds(items.iter().flat_map(|item| bounds_of(item.edge)))
        } else {
            let [low, high] = geometry::bounds(items.iter().map(|item| item.centre.map(f64::from)));
            let extent = geometry::difference(high, low);
            let axis = (0..3).max_by(|&a, &b| extent[a].total_cmp(&extent[b])).unwrap_or(0);
            let halves = branch.halves();
            items.select_nth_unstable_by(halves[0].items.len(), |a, b| a.centre[axis].total_cmp(&b.centre[axis]));
            geometry::bounds(halves.into_iter().flat_map(|half| self.arrange(half, bounds_of)))
        };
        self.bounds[branch.number] = bounds;
        bounds
    }

    /// Visits once each pair of edges whose boxes overlap, until `visit` breaks.
    pub fn for_each_pair(
        &self,
        bounds_of: &dyn Fn(u32) -> Bounds,
        visit: &mut dyn FnMut([u32; 2]) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let mut waiting = vec![[self.root(), self.root()]];
        let mut of_second = Vec::with_capacity(LEAF);
        while let Some([first, second]) = waiting.pop() {
            let is_same = first.number == second.number;
            if !overlap(&self.bounds[first.number], &self.bounds[second.number]) {
                continue;
            } else if is_same && !first.is_leaf() {
                let [lower, upper] = first.halves();
                waiting.extend([[lower.clone(), upper.clone()], [upper.clone(), upper], [lower.clone(), lower]]);
            } else if !first.is_leaf() || !second.is_leaf() {
                let [larger, other] =
                    if first.items.len() > second.items.len() { [first, second] } else { [second, first] };
                waiting.extend(larger.halves().map(|half| [half, other.clone()]));
            } else {
                of_second.clear();
                of_second.extend(self.items[second.items].iter().map(|item| (item.edge, bounds_of(item.edge))));
                for (at, item) in self.items[first.items].iter().enumerate() {
                    let bounds = bounds_of(item.edge);
                    let others = &of_second[if is_same { at + 1 } else { 0 }..];
                    for (other, _) in others.iter().filter(|(_, theirs)| overlap(&bounds, theirs)) {
                        visit([item.edge, *other])?;
                    }
                }
            }
        }
        ControlFlow::Continue(())
    }
}
