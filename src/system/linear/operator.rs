//! A sum of the terms, as conjugate gradients apply it.

use std::sync::Arc;

use num_complex::Complex64;

use crate::error::Result;
use crate::model::Holding;
use crate::solver::{Operator, Product, Vector};
use crate::stream::Partition;
use crate::system::equations::Equations;
use crate::system::terms::{CondensedBeams, NodalProduct};
use crate::system::weights::Weights;

/// k K + c C + m M on the nodes, with the fixed components left out. The forces on tied nodes go to their leaders, and those on
/// rigid bodies to their pilots.
pub struct SumOperator<'a> {
    beams: CondensedBeams<'a>,
    nodal: Vec<NodalProduct<'a>>,
    partition: Arc<Partition<'a>>,
    holding: Arc<Holding>,
}

impl<'a> SumOperator<'a> {
    /// The operator of some `equations` with these `weights`. The fraction `kept` of its chunks stays mapped.
    pub fn new(equations: &Equations<'a>, weights: Weights, kept: f64) -> Result<Self> {
        let Equations { context, terms, .. } = equations;
        Ok(Self {
            beams: terms.condense_beams(context, weights, kept)?,
            nodal: terms.nodal_products(context, weights),
            partition: context.partition.clone(),
            holding: equations.holding.clone(),
        })
    }

    /// Makes all these `products` as if no node were tied or held. Returns this rank's part of each x · y.
    pub(super) fn apply_untied(&self, products: &mut [Product]) -> Result<Vec<Complex64>> {
        let mut energies = self.beams.apply(products)?;
        for ((x, y), energy) in products.iter_mut().zip(&mut energies) {
            for add_term in &self.nodal {
                *energy += add_term(x, y);
            }
        }
        Ok(energies)
    }

    /// Leaves of some `forces` only what acts on the unknowns.
    pub(super) fn keep_on_unknowns(&self, forces: &mut Vector) {
        for part in forces.slices_mut() {
            self.partition.ties.collect(part);
            self.holding.collect(&self.partition, part);
        }
        forces.clear_fixed(&self.holding.fixed);
    }
}

impl Operator for SumOperator<'_> {
    fn apply_all(&self, products: &mut [Product]) -> Result<Vec<Complex64>> {
        let energies = self.apply_untied(products)?;
        for (_, y) in products {
            self.keep_on_unknowns(y);
        }
        Ok(energies)
    }
}
