//! Which slots of the table of loads each formula goes to.
//!
//! A slot takes memory and time on every edge of the network, so their number must not grow with that of the loads.

use crate::error::Result;
use crate::formula::{Formula, Variable};
use crate::geometry::Vec3;
use crate::model::{Formulas, Load, LoadKind, Selector};

/// The most slots that loads have for themselves.
const MOST_OWN_SLOTS: usize = 32;

/// One product of a shape and a factor, in one global component of one load.
pub struct Product {
    pub component: usize,
    pub shape: Formula,
    /// `None` if the formula does not separate, and `shape` holds all of it.
    pub factor: Option<Formula>,
    pub home: Home,
}

#[derive(Clone, Copy)]
pub enum Home {
    /// This slot holds the shape, once and for all. Loads that do not change add up in one for each component.
    Fixed(usize),
    /// In each step, the product is added to a slot for each sample time. Those begin at `first`, or at `first_in_jump`
    /// if the load jumps within the step, since it then has other weights than the loads that it shares them with.
    Sampled { first: usize, first_in_jump: usize },
}

/// The layout of the table.
pub struct Slots {
    pub count: usize,
    /// By load. A point load has none.
    pub products: Vec<Vec<Product>>,
}

/// The shapes and factors of some `formulas`, each with its component.
fn separated(formulas: Formulas) -> Vec<(usize, Formula, Option<Formula>)> {
    let mut parts = Vec::new();
    for (component, formula) in formulas.into_iter().enumerate().filter(|(_, formula)| !formula.is_zero()) {
        match formula.separate() {
            Some(terms) => parts.extend(terms.into_iter().map(|(shape, factor)| (component, shape, Some(factor)))),
            None => parts.push((component, formula, None)),
        }
    }
    parts
}

impl Slots {
    /// For `loads` on a network with these `bounds`, and steps that look at them at so many `samples`.
    pub fn new(loads: &[Load], bounds: [Vec3; 2], samples: usize) -> Result<Self> {
        let mut slots = Self { count: 0, products: loads.iter().map(|_| Vec::new()).collect() };
        let mut steady = [None; 6];
        let mut pooled = [None; 6];
        let mut own_slots = 0;
        let mut order: Vec<usize> = (0..loads.len()).filter(|&index| loads[index].kind != LoadKind::Point).collect();
        // A load on a list is the cheapest to evaluate in each step, so it is the last to get slots of its own.
        order.sort_by_key(|&index| matches!(loads[index].selector, Selector::Nodes(_) | Selector::Edges(_)));
        for index in order {
            let formulas = loads[index].formulas(bounds)?;
            let is_steady = !formulas.iter().any(|formula| formula.uses(Variable::T));
            for (component, shape, factor) in separated(formulas) {
                let needed = if factor.is_some() { 1 } else { samples };
                let home = if is_steady && factor.as_ref().and_then(Formula::value) == Some(1.) {
                    *steady[component].get_or_insert_with(|| Home::Fixed(slots.take(1)))
                } else if own_slots + needed <= MOST_OWN_SLOTS {
                    own_slots += needed;
                    let first = slots.take(needed);
                    if factor.is_some() { Home::Fixed(first) } else { Home::Sampled { first, first_in_jump: first } }
                } else {
                    let pool = || Home::Sampled { first: slots.take(samples), first_in_jump: slots.take(samples) };
                    *pooled[component].get_or_insert_with(pool)
                };
                slots.products[index].push(Product { component, shape, factor, home });
            }
        }
        Ok(slots)
    }

    /// Adds so many slots, and returns the first.
    fn take(&mut self, count: usize) -> usize {
        self.count += count;
        self.count - count
    }
}
