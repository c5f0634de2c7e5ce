//! The preconditioner of a periodic network. It is built on the leaders of the tied nodes, and knows nothing of images.

use std::sync::Arc;

use crate::error::Result;
use crate::network::{Tie, leader_of};
use crate::solver::{Correction, ElementVisitor, Elements, FactorSizes, Preconditioner};
use crate::stream::{NodeMap, Partition};

/// Some elements, with each image replaced by its leader.
pub struct TiedElements<'a> {
    pub elements: Box<dyn Elements + 'a>,
    pub ties: &'a [Tie],
}

impl Elements for TiedElements<'_> {
    fn around(&self, nodes: &NodeMap, visit: ElementVisitor) -> Result<()> {
        let images = self.ties.iter().filter(|tie| nodes.get(tie.leader).is_some()).map(|tie| tie.image);
        let with_images: NodeMap = nodes.nodes.iter().copied().chain(images).collect();
        self.elements.around(&with_images, &mut |pair, element| {
            let leaders = pair.map(|node| leader_of(self.ties, node));
            visit(leaders, element)
        })
    }
}

/// A preconditioner whose corrections also reach the images.
pub struct TiedPreconditioner<'a> {
    pub on_leaders: Box<dyn Preconditioner + 'a>,
    pub partition: Arc<Partition<'a>>,
}

impl Preconditioner for TiedPreconditioner<'_> {
    fn apply_all(&self, corrections: &mut [Correction]) -> Result<Vec<f64>> {
        let products = self.on_leaders.apply_all(corrections)?;
        for correction in corrections {
            self.partition.ties.spread(correction.values);
        }
        Ok(products)
    }

    fn sizes(&self) -> FactorSizes {
        self.on_leaders.sizes()
    }

    fn notes(&self) -> Vec<String> {
        self.on_leaders.notes()
    }
}
