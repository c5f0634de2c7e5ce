//! Eliminating one node of a front, and dropping the weak part of its fill.
//!
//! The node's *hub* h is the neighbour that it follows most. With Rᵢ the [`Transfer`] from the hub to the neighbour i,
//! dᵢ = xᵢ − Rᵢ xₕ is that neighbour's motion relative to the hub. Fill F between i and j is *rerouted* by taking
//! 2 dᵢᵀ F dⱼ from the energy. That cancels it, and changes only blocks of the hub. Its size is measured with the
//! compliance of those relative motions, Cᵢ = Dᵢ⁻¹ + Rᵢ Dₕ⁻¹ Rᵢᵀ, where D is the diagonal.

use super::columns::{BlockBits, Columns};
use super::design::{Compensation, Tolerances};
use super::front::Front;
use super::transfer::{Swing, Transfer};
use crate::error::Result;
use crate::geometry::Vec3;
use crate::simd::prefetch;
use crate::solver::matrix::dense::{add_block, add_outer, inner, outer};
use crate::solver::matrix::{Block, Cholesky, block};

/// Up to this degree, eliminating a node adds no more blocks than it removes, so nothing is dropped.
pub const EXACT_DEGREE: usize = 3;

/// The tolerances fall once a node stands for more than this many of the network's, because the last nodes carry the
/// smooth motions.
const STRICTER_FROM: f64 = 5.;

/// A block gets more bits if its rounding would lose more than this share of the tolerance for blocks.
const MOST_ROUNDING: f64 = 0.5;

/// A block that needs more than 16 bits is stored as a sum of at most so many that have 16.
const MOST_TERMS: usize = 3;

/// Stands for the index of a block between two nodes that have none.
const UNLINKED: u32 = u32::MAX;

impl Compensation {
    /// The two shares a and b in the stiffening Sᵢ = a F Cⱼ Fᵀ / s + b s Dᵢ, for fill F of size s. It adds dᵢᵀ Sᵢ dᵢ to
    /// the energy. A half of each is enough by the Cauchy–Schwarz inequality.
    fn shares(self) -> [f64; 2] {
        match self {
            Self::None => [0., 0.],
            Self::Light => [0.15, 0.],
            Self::Heavy => [0.3, 0.],
            Self::Full => [0.5, 0.5],
        }
    }
}

/// A neighbour of the node that is being eliminated. All its blocks have the columns of that node.
#[derive(Default)]
struct Neighbour {
    node: usize,
    /// Its block of the matrix, divided by the pivot's Lᵀ. The fill between two neighbours is minus the outer product.
    column: Block,
    /// Its block of the unit triangular factor.
    weight: Block,
    /// Its diagonal block of the matrix, factored.
    diagonal: Cholesky,
    /// The way from the hub to it. This and all further fields are set once the hub is known.
    arm: Vec3,
    /// Rᵀ `column`, which is that block moved to the hub.
    at_hub: Block,
    /// `column`ᵀ C `column`. The squared size of the fill between two neighbours is the inner product of theirs.
    gram: Block,
    rerouted: Rerouted,
}

/// Sums over the neighbours whose fill with one neighbour is rerouted.
#[derive(Default)]
struct Rerouted {
    /// The number of those neighbours.
    count: usize,
    /// The sum of their `at_hub`.
    at_hub: Block,
    /// For compensation only: the sum of their `gram`, each divided by the size of its fill.
    gram: Block,
    /// For compensation only: the sum of the sizes of their fill.
    size: f64,
}

impl Rerouted {
    /// Counts another neighbour. The `size` of its fill is given only if that is to be compensated.
    #[inline]
    fn add(&mut self, at_hub: &Block, gram: &Block, size: Option<f64>) {
        self.count += 1;
        add_block(&mut self.at_hub, 1., at_hub);
        if let Some(size) = size {
            add_block(&mut self.gram, size.recip(), gram);
            self.size += size;
        }
    }
}

/// The neighbour that fill is rerouted to, and how the others are expected to move with it.
struct Hub {
    neighbour: Box<Neighbour>,
    transfer: Transfer,
}

/// The matrix `column`ᵀ C `column`, whose trace is the squared size of a neighbour's `column`. `diagonal` is that
/// neighbour's, and `at_hub` is Rᵀ `column`.
fn gram(column: &Block, diagonal: &Cholesky, at_hub: &Block, hub: &Hub) -> Block {
    let own = diagonal.divide_transposed(&block::transpose(column));
    let of_hub = hub.neighbour.diagonal.divide_transposed(&block::transpose(at_hub));
    let mut gram = outer(&own, &own);
    add_outer(&mut gram, 1., &of_hub, &of_hub);
    gram
}

/// Eliminates the nodes of one front, one after the other.
#[expect(clippy::vec_box, reason = "a neighbour takes 2 KB, and moving those costs a twentieth of a factoring")]
pub struct Eliminator {
    compensation: Compensation,
    /// Every rotation of a hub swings its neighbours.
    always_swings: bool,
    /// The neighbours of the node in hand. The hub is taken out once it is known.
    neighbours: Vec<Box<Neighbour>>,
    /// The room that earlier nodes' neighbours took, to be filled again.
    spares: Vec<Box<Neighbour>>,
    /// For each node of the front, the index of its block with the neighbour in hand, or [`UNLINKED`].
    linked: Vec<u32>,
    /// All neighbours of the node that was eliminated last.
    pub touched: Vec<usize>,
    /// Whether a pivot was not definite. If so, nothing more can be eliminated.
    pub has_bad_pivot: bool,
}

impl Eliminator {
    pub fn new(front: &Front, compensation: Compensation, always_swings: bool) -> Self {
        let linked = vec![UNLINKED; front.nodes.len()];
        Self {
            compensation,
            always_swings,
            neighbours: Vec::new(),
            spares: Vec::new(),
            linked,
            touched: Vec::new(),
            has_bad_pivot: false,
        }
    }

    /// Takes `node` out of the front, and adds its column to `columns`.
    pub fn eliminate(
        &mut self,
        front: &mut Front,
        node: usize,
        tolerances: Tolerances,
        columns: &mut Columns,
    ) -> Result<()> {
        let pivot = Cholesky::new(&front.matrix.diagonal[node]);
        // With full compensation only rounding can spoil a pivot, and that has been mended.
        if !pivot.is_definite && self.compensation != Compensation::Full {
            self.has_bad_pivot = true;
        }
        self.detach(front, node, &pivot);
        columns.begin(node, &pivot);
        let degree = self.neighbours.len();
        let Some(hub) = self.take_hub(front, node) else { return Ok(()) };
        for neighbour in &mut self.neighbours {
            neighbour.at_hub = hub.transfer.gather(&neighbour.column, neighbour.arm);
            neighbour.gram = gram(&neighbour.column, &neighbour.diagonal, &neighbour.at_hub, &hub);
        }

        let strictness = (STRICTER_FROM / f64::from(front.nodes[node].coarseness)).min(1.);
        let least_fill = if degree > EXACT_DEGREE { tolerances.fill * degree as f64 / 4. * strictness } else { 0. };
        let least_block = tolerances.block * strictness.sqrt();
        self.subtract_fill(front, least_fill)?;
        self.reroute(front, &hub)?;
        self.store(&hub, &pivot, least_block, columns);
        self.spares.push(hub.neighbour);
        Ok(())
    }

    /// Unlinks `node`, lists its neighbours, and updates their diagonals.
    fn detach(&mut self, front: &mut Front, node: usize, pivot: &Cholesky) {
        let mut links = front.remove(node);
        // The last neighbour's links are never searched, which matters if it has a great many.
        links.sort_unstable_by_key(|link| (front.degree(link.node as usize), link.node));
        // The neighbours inherit what the node stood for. But a chain is one edge in effect, however many nodes it has.
        let share = if links.len() > 2 { front.nodes[node].coarseness / links.len() as f32 } else { 0. };
        self.spares.append(&mut self.neighbours);
        self.touched.clear();
        for link in links {
            let other = link.node as usize;
            let column = pivot.divide_transposed(&front.matrix.toward(node, link));
            add_outer(&mut front.matrix.diagonal[other], -1., &column, &column);
            front.nodes[other].coarseness += share;
            self.touched.push(other);
            let mut neighbour = self.spares.pop().unwrap_or_default();
            neighbour.node = other;
            neighbour.column = column;
            neighbour.weight = pivot.divide(&column);
            neighbour.diagonal = Cholesky::new(&front.matrix.diagonal[other]);
            neighbour.rerouted = Rerouted::default();
            self.neighbours.push(neighbour);
        }
    }

    /// Takes out the neighbour that has the largest share in a rigid motion of `node`, and sets the others' arms.
    fn take_hub(&mut self, front: &Front, node: usize) -> Option<Hub> {
        let share = |neighbour: &Neighbour| {
            let arm = front.arm(neighbour.node, node);
            -block::trace(&Transfer::RIGID.gather(&neighbour.weight, arm))
        };
        let shares = self.neighbours.iter().map(|neighbour| share(neighbour));
        let (place, _) = shares.enumerate().max_by(|(_, a), (_, b)| a.total_cmp(b))?;
        let hub = self.neighbours.remove(place);
        for neighbour in &mut self.neighbours {
            neighbour.arm = front.arm(neighbour.node, hub.node);
        }
        let swing = if self.neighbours.len() < EXACT_DEGREE || self.always_swings {
            // With few neighbours only the stored column is affected, and a long chain needs it to be true to rigid motions.
            Swing::All
        } else {
            Swing::for_arms(self.neighbours.iter().map(|neighbour| neighbour.arm))
        };
        let transfer = Transfer { swing, fixed: front.nodes[hub.node].fixed as u8 };
        Some(Hub { neighbour: hub, transfer })
    }

    /// Subtracts the fill between each pair of neighbours that is linked already or has at least the size `least`.
    /// All other fill is noted, to be rerouted.
    fn subtract_fill(&mut self, front: &mut Front, least: f64) -> Result<()> {
        let compensates = self.compensation != Compensation::None;
        for first in 0..self.neighbours.len().saturating_sub(1) {
            let [a, later @ ..] = &mut self.neighbours[first..] else { break };
            for link in &front.matrix.links[a.node] {
                self.linked[link.node as usize] = link.block;
            }
            // The blocks lie in no order, and asking for all at once spares waiting for each.
            for b in later.iter().filter(|b| self.linked[b.node] != UNLINKED) {
                prefetch(&front.matrix.blocks, self.linked[b.node] as isize, 1);
            }
            for b in later {
                let mut index = self.linked[b.node] as usize;
                if index == UNLINKED as usize {
                    let size_squared = inner(&a.gram, &b.gram);
                    if size_squared < least * least {
                        let is_compensated = compensates && size_squared > f64::MIN_POSITIVE;
                        let size = if is_compensated { Some(size_squared.sqrt()) } else { None };
                        a.rerouted.add(&b.at_hub, &b.gram, size);
                        b.rerouted.add(&a.at_hub, &a.gram, size);
                        continue;
                    }
                    index = front.matrix.link(a.node, b.node)?;
                }
                front.subtract_fill(index, (a.node, &a.column), (b.node, &b.column));
            }
            for link in &front.matrix.links[a.node] {
                self.linked[link.node as usize] = UNLINKED;
            }
        }
        Ok(())
    }

    /// Subtracts the hub's own fill, together with all that is rerouted to it.
    fn reroute(&mut self, front: &mut Front, hub: &Hub) -> Result<()> {
        let hub_node = hub.neighbour.node;
        for neighbour in &mut self.neighbours {
            let Neighbour { node, column, at_hub, rerouted, .. } = &mut **neighbour;
            let index = front.matrix.find_or_link(*node, hub_node)?;
            if rerouted.count > 0 {
                add_outer(&mut front.matrix.diagonal[hub_node], 1., at_hub, &rerouted.at_hub);
            }
            // The hub's own column joins the sum, so that one product serves both.
            add_block(&mut rerouted.at_hub, 1., &hub.neighbour.column);
            front.subtract_fill(index, (*node, column), (hub_node, &rerouted.at_hub));
            if rerouted.size > 0. {
                compensate(front, index, neighbour, hub, self.compensation);
            }
        }
        Ok(())
    }

    /// Stores the column, without its blocks under the size `least`.
    ///
    /// What is left out of a block, or lost to its rounding, moves to the hub's, so that it too acts only on a relative
    /// motion. The nodes that remain have seen the whole column.
    fn store(&self, hub: &Hub, pivot: &Cholesky, least: f64, columns: &mut Columns) {
        let mut hub_weight = hub.neighbour.weight;
        let upper = block::transpose(&pivot.lower);
        for neighbour in &self.neighbours {
            let is_stored = block::trace(&neighbour.gram) >= least * least;
            let lost = if is_stored {
                store_rounded(neighbour, hub, &upper, MOST_ROUNDING * least, columns)
            } else {
                neighbour.weight
            };
            let lost_at_hub = hub.transfer.gather(&lost, neighbour.arm);
            add_block(&mut hub_weight, 1., &lost_at_hub);
        }
        columns.set_hub(hub.neighbour.node, &hub_weight);
    }
}

/// Stores a `neighbour`'s block in as few bits as keep its error under the size `allowed`, and returns that error. `upper` is the
/// pivot's Lᵀ.
fn store_rounded(neighbour: &Neighbour, hub: &Hub, upper: &Block, allowed: f64, columns: &mut Columns) -> Block {
    let rough = columns.round(&neighbour.weight, BlockBits::Eight);
    // Sizes are those of a `column`, which is the `weight` times the pivot's L.
    let error = outer(&rough.error, upper);
    let error_at_hub = hub.transfer.gather(&error, neighbour.arm);
    let rough_size = block::trace(&gram(&error, &neighbour.diagonal, &error_at_hub, hub)).sqrt();
    if rough_size < allowed {
        columns.push_rounded(neighbour.node, &rough);
        return rough.error;
    }
    // An error is in inverse proportion to the largest integer.
    let mut size = rough_size * BlockBits::Eight.largest();
    let mut lost = neighbour.weight;
    for _ in 0..MOST_TERMS {
        let fine = columns.round(&lost, BlockBits::Sixteen);
        columns.push_rounded(neighbour.node, &fine);
        lost = fine.error;
        size /= BlockBits::Sixteen.largest();
        if size < allowed {
            break;
        }
    }
    lost
}

/// Stiffens the motion of a `neighbour` relative to the `hub`, to which the block at `index` links it.
fn compensate(front: &mut Front, index: usize, neighbour: &Neighbour, hub: &Hub, compensation: Compensation) {
    let Neighbour { node, column, diagonal, arm, rerouted, .. } = neighbour;
    let mut spring = block::ZERO;
    let [of_fill, of_diagonal] = compensation.shares();
    add_outer(&mut spring, of_fill, &outer(column, &rerouted.gram), column);
    if of_diagonal > 0. {
        add_outer(&mut spring, of_diagonal * rerouted.size, &diagonal.lower, &diagonal.lower);
    }
    // The spring S adds S to the neighbour's diagonal, Rᵀ S R to the hub's, and −Rᵀ S between them.
    let at_hub = hub.transfer.gather(&spring, *arm);
    add_block(&mut front.matrix.diagonal[*node], 1., &spring);
    let on_hub = hub.transfer.gather(&block::transpose(&at_hub), *arm);
    add_block(&mut front.matrix.diagonal[hub.neighbour.node], 1., &on_hub);
    front.subtract_fill(index, (hub.neighbour.node, &at_hub), (*node, &block::identity()));
}
