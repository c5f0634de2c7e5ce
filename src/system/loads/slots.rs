//! Which slots of the table of loads each formula goes to.
//!
//! A slot takes memory and time on every edge of the network, so their number must not grow with that of the loads.

use crate::error::Result;
use crate::formula::{Formula, Variable};
use crate::geometry::Vec3;
use crate::model::{Formulas, Load, LoadKind, Selector};

/// The most slots that loads have for themselves.
const MOST_OWN_SLOTS: usize = 32;

/// What a table of loads along edges holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TableContent {
    /// Forces and moments, in global axes.
    Forces,
    /// Free strains, in each edge's own axes.
    Strains,
}

impl TableContent {
    /// Whether a `load` belongs in such a table.
    pub fn takes(self, load: &Load) -> bool {
        match self {
            Self::Forces => load.kind != LoadKind::Point && !load.is_strain(),
            Self::Strains => load.is_strain(),
        }
    }
}

/// One product of a shape in space and a factor in time, in one global component of one load.
pub struct LoadPart {
    pub component: usize,
    pub shape: Formula,
    /// `None` if the formula does not separate, and `shape` holds all of it.
    pub factor: Option<Formula>,
    pub slots: SlotUse,
}

/// Where a [`LoadPart`] is in the table.
#[derive(Clone, Copy)]
pub enum SlotUse {
    /// This slot holds the shape, once and for all. Loads that do not change add up in one for each component.
    Fixed(usize),
    /// In each step, the part is added to a slot for each sample time. Those begin at `first`, or at `first_in_jump`
    /// if the load jumps within the step, since it then has other weights than the loads that it shares them with.
    Sampled { first: usize, first_in_jump: usize },
}

/// The layout of the table.
pub struct Slots {
    pub count: usize,
    /// By load. A point load has none.
    pub parts: Vec<Vec<LoadPart>>,
}

/// The shapes and factors of some `formulas`, each with its component.
fn separated(formulas: Formulas) -> Vec<(usize, Formula, Option<Formula>)> {
    let mut parts = Vec::new();
    for (component, formula) in formulas.into_iter().enumerate() {
        if formula.is_zero() {
            continue;
        }
        match formula.separate() {
            Some(terms) => parts.extend(terms.into_iter().map(|(shape, factor)| (component, shape, Some(factor)))),
            None => parts.push((component, formula, None)),
        }
    }
    parts
}

/// Hands out the slots of a table.
#[derive(Default)]
struct SlotCounter {
    /// The times at which a step looks at a load.
    samples: usize,
    count: usize,
    /// The part of the count that loads have for themselves.
    own: usize,
    /// By component: the slot of all loads that do not change.
    steady: [Option<SlotUse>; 6],
    /// By component: the slots of all loads for which no own ones are left.
    pooled: [Option<SlotUse>; 6],
}

impl SlotCounter {
    /// Adds so many slots, and returns the first.
    fn take(&mut self, count: usize) -> usize {
        self.count += count;
        self.count - count
    }

    fn for_steady(&mut self, component: usize) -> SlotUse {
        let slots = self.steady[component].unwrap_or_else(|| SlotUse::Fixed(self.take(1)));
        self.steady[component] = Some(slots);
        slots
    }

    /// The slots for a part that changes in time, and that `separates` into a shape and a factor or does not.
    fn for_changing(&mut self, component: usize, separates: bool) -> SlotUse {
        let needed = if separates { 1 } else { self.samples };
        if self.own + needed <= MOST_OWN_SLOTS {
            self.own += needed;
            let first = self.take(needed);
            return if separates { SlotUse::Fixed(first) } else { SlotUse::Sampled { first, first_in_jump: first } };
        }
        if let Some(pool) = self.pooled[component] {
            return pool;
        }
        let pool = SlotUse::Sampled { first: self.take(self.samples), first_in_jump: self.take(self.samples) };
        self.pooled[component] = Some(pool);
        pool
    }
}

impl Slots {
    /// The layout for those `loads` that go into a table with this `content`. The network has these `bounds`, and a step looks at a
    /// load at so many `samples`.
    pub fn new(loads: &[Load], content: TableContent, bounds: [Vec3; 2], samples: usize) -> Result<Self> {
        let mut order: Vec<usize> = (0..loads.len()).filter(|&index| content.takes(&loads[index])).collect();
        // A load on a list is the cheapest to evaluate in each step, so it is the last to get slots of its own.
        order.sort_by_key(|&index| matches!(loads[index].selector, Selector::Nodes(_) | Selector::Edges(_)));
        let mut counter = SlotCounter { samples, ..SlotCounter::default() };
        let mut parts: Vec<Vec<LoadPart>> = loads.iter().map(|_| Vec::new()).collect();
        for index in order {
            let formulas = loads[index].formulas(bounds)?;
            let is_steady = !formulas.iter().any(|formula| formula.uses(Variable::T));
            for (component, shape, factor) in separated(formulas) {
                let slots = if is_steady && factor.as_ref().and_then(Formula::value) == Some(1.) {
                    counter.for_steady(component)
                } else {
                    counter.for_changing(component, factor.is_some())
                };
                parts[index].push(LoadPart { component, shape, factor, slots });
            }
        }
        Ok(Self { count: counter.count, parts })
    }
}
