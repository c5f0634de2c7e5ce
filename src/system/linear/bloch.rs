//! Waves in a periodic network, in which each image has its leader's values times a phase (Bloch's theorem).
//!
//! The matrix on the leaders is then Hermitian. It is solved as a real, symmetric one that has two copies of each node: the real
//! part, and then the imaginary part. The edges need not know of that. They see two real motions, which only the ties mix.

use std::cell::RefCell;
use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::Complex64;

use super::factor::Factor;
use super::operator::SumOperator;
use super::tied::on_pilots;
use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::model::Holding;
use crate::network::Tie;
use crate::solver::{ElementVisitor, Elements, Operator, Product, Vector, WorkVectors};
use crate::stream::{NodeMap, Partition};
use crate::system::equations::Equations;
use crate::system::weights::Weights;

/// The ties of a network, for one wave vector.
pub struct BlochTies<'a> {
    partition: Arc<Partition<'a>>,
    holding: Arc<Holding>,
    /// For each tie of all ranks, the factor from its leader's values to its image's.
    phases: Vec<Complex64>,
}

impl<'a> BlochTies<'a> {
    /// The ties of some `equations` for a `wave_vector`, which is given in the cell's reciprocal vectors.
    pub fn new(equations: &Equations<'a>, wave_vector: Vec3) -> Result<Self> {
        let partition = &equations.context.partition;
        equations.holding.bodies.require_inside_cell(partition, "bands")?;
        let ties = &partition.ties.all;
        let mut nodes = Vec::from_iter(ties.iter().flat_map(|tie| [tie.image, tie.leader]));
        nodes.sort_unstable();
        nodes.dedup();
        let positions = partition.network.position.gather::<3>(nodes.iter().map(|&node| node as usize))?;
        let position = |node: u32| positions[nodes.partition_point(|&other| other < node)];
        let cell = partition.network.header.unit_cell();
        let mut phases = Vec::new();
        for tie in ties {
            let periods = cell.fractions(geometry::difference(position(tie.image), position(tie.leader)));
            let turns = geometry::dot(wave_vector, periods.map(f64::round));
            phases.push(Complex64::from_polar(1., TAU * turns));
        }
        Ok(Self { partition: partition.clone(), holding: equations.holding.clone(), phases })
    }

    /// Factors the matrix that some `equations` make with these `weights` and these ties.
    pub fn factor(&self, equations: &Equations<'a>, weights: Weights<f64>) -> Result<Factor<'a>> {
        let context = &equations.context;
        let mut parts: Vec<Box<dyn Elements>> = Vec::new();
        for elements in on_pilots(equations.terms.elements(context, weights), &equations.holding) {
            parts.push(Box::new(DoubledElements { elements, ties: &self.partition.ties.all, phases: &self.phases }));
        }
        let positions = Vec::from_iter(self.partition.positions.iter().flat_map(|&position| [position; 2]));
        let fixed = equations.holding.masks.iter().flat_map(|&mask| [mask; 2]).collect();
        Factor::of_copies(context, 2, &parts, &positions, &fixed)
    }

    /// Multiplies the values of the rank's images by their phases, or by the conjugates of those if it `goes_back`.
    fn turn_images(&self, real: &mut Vector, imaginary: &mut Vector, goes_back: bool) {
        let own = &self.partition.nodes;
        for (tie, phase) in self.partition.ties.all.iter().zip(&self.phases) {
            if !own.contains(&(tie.image as usize)) {
                continue;
            }
            let node = tie.image as usize - own.start;
            let factor = if goes_back { phase.conj() } else { *phase };
            for (re, im) in real.parts[0][node].iter_mut().zip(&mut imaginary.parts[0][node]) {
                let turned = factor * Complex64::new(*re, *im);
                *re = turned.re;
                *im = turned.im;
            }
        }
    }

    /// Sets the `real` and the `imaginary` part of a motion on all nodes, given the `doubled` values of the leaders.
    pub fn spread(&self, doubled: &Vector, real: &mut Vector, imaginary: &mut Vector) {
        for (node, &[re, im]) in doubled.parts[0].as_chunks().0.iter().enumerate() {
            real.parts[0][node] = re;
            imaginary.parts[0][node] = im;
        }
        for part in [&mut real.parts[0], &mut imaginary.parts[0]] {
            self.holding.spread(&self.partition, part);
            self.partition.ties.spread(part);
        }
        self.turn_images(real, imaginary, false);
    }

    /// Sets the `doubled` forces on the unknowns of an `operator`. It uses up the `real` and the `imaginary` forces on all nodes.
    pub fn collect(&self, operator: &SumOperator, real: &mut Vector, imaginary: &mut Vector, doubled: &mut Vector) {
        self.turn_images(real, imaginary, true);
        operator.keep_on_unknowns(real);
        operator.keep_on_unknowns(imaginary);
        for (node, both) in doubled.parts[0].as_chunks_mut().0.iter_mut().enumerate() {
            *both = [real.parts[0][node], imaginary.parts[0][node]];
        }
    }
}

/// The pairs of copies that an element couples, if it has these two `leaders`. One that `has_image` also mixes the parts.
pub fn doubled_pairs(leaders: [u32; 2], has_image: bool) -> impl Iterator<Item = [u32; 2]> {
    let parts = [[0, 0], [1, 1], [0, 1], [1, 0]].into_iter().take(if has_image { 4 } else { 2 });
    parts.map(move |[first, second]| [2 * leaders[0] + first, 2 * leaders[1] + second])
}

/// Some elements, on the two copies of the leaders.
struct DoubledElements<'a> {
    elements: Box<dyn Elements + 'a>,
    ties: &'a [Tie],
    phases: &'a [Complex64],
}

impl DoubledElements<'_> {
    /// The node that has the unknowns of a `node`, and the factor from those to its own values.
    fn leader_and_phase(&self, node: u32) -> (u32, Complex64) {
        match self.ties.binary_search_by_key(&node, |tie| tie.image) {
            Ok(found) => (self.ties[found].leader, self.phases[found]),
            Err(_) => (node, Complex64::ONE),
        }
    }
}

impl Elements for DoubledElements<'_> {
    fn around(&self, copies: &NodeMap, visit: ElementVisitor) -> Result<()> {
        let has_copy = |node: u32| copies.get(2 * node).is_some() || copies.get(2 * node + 1).is_some();
        let images = self.ties.iter().filter(|tie| has_copy(tie.leader)).map(|tie| tie.image);
        let nodes: NodeMap = copies.nodes.iter().map(|copy| copy / 2).chain(images).collect();
        self.elements.around(&nodes, &mut |pair, element| {
            let [(first, of_first), (second, of_second)] = pair.map(|node| self.leader_and_phase(node));
            let phase = of_first.conj() * of_second;
            // The factors on the blocks of each end, and on those between them, in the order of the pairs.
            let factors = [[1., phase.re], [1., phase.re], [0., -phase.im], [0., phase.im]];
            for (copies, [own, between]) in doubled_pairs([first, second], pair != [first, second]).zip(factors) {
                visit(copies, &element.with_factors(own, between))?;
            }
            Ok(())
        })
    }
}

/// A real operator with Bloch's ties, on doubled vectors.
pub struct DoubledOperator<'a, 'b> {
    pub operator: &'b SumOperator<'a>,
    pub ties: &'b BlochTies<'a>,
    /// Room for each part of each product on all nodes.
    pub room: RefCell<&'b mut [WorkVectors]>,
}

impl Operator for DoubledOperator<'_, '_> {
    fn apply_all(&self, products: &mut [Product]) -> Result<Vec<Complex64>> {
        let mut room = self.room.borrow_mut();
        let mut of_parts: Vec<Product> = Vec::new();
        for ((x, _), [real, imaginary]) in products.iter().zip(room.as_chunks_mut().0) {
            let [real_x, real_y] = real.lend();
            let [imaginary_x, imaginary_y] = imaginary.lend();
            self.ties.spread(x, real_x, imaginary_x);
            of_parts.push((real_x, real_y));
            of_parts.push((imaginary_x, imaginary_y));
        }
        let energies = self.operator.apply_untied(&mut of_parts)?;
        for ((_, y), [(_, real), (_, imaginary)]) in products.iter_mut().zip(of_parts.as_chunks_mut().0) {
            self.ties.collect(self.operator, real, imaginary, y);
        }
        Ok(energies.chunks(2).map(|both| both.iter().sum()).collect())
    }
}
