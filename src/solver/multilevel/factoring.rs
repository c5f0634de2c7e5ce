//! Factoring a region after its halves, within a bound on memory.
//!
//! A region is given some *room* for fronts. Its halves share that if they work side by side, and else have it in turn.
//! Which they do depends on the room alone, so the threads change no bit of the factor.

use super::columns::Columns;
use super::design::{Compensation, MultilevelDesign, Tolerances};
use super::elimination::{EXACT_DEGREE, Eliminator};
use super::front::{Front, Remainder};
use super::order::Order;
use super::regions::{NodeSpan, Region};
use super::storage::{PIECE_BYTES, Storage, StoredPiece};
use crate::error::{Error, Result};
use crate::solver::preconditioner::Problem;

/// The shares of its room that a region's front may fill, and its remainder. Two remainders then fit in the front that
/// joins them, and that front beside one of them.
const FRONT_SHARE: f64 = 2. / 3.;
const REMAINDER_SHARE: f64 = 1. / 3.;

/// A region stops eliminating once fewer than this many nodes are left for each node on its rim, unless the next node
/// needs no dropping. If it went on, all its fill would crowd along the rim, which costs iterations. Stopping sooner
/// leaves more to the serial levels.
const LEFT_FOR_EACH_ON_RIM: f64 = 3.;

/// Heavy compensation slows convergence, so it goes with a tolerance for fill that is this many times as strict.
const AFTER_BAD_PIVOT: f64 = 4.;

/// From this fullness of a front on, ever more fill is dropped.
const CROWDED: f64 = 0.7;

/// The bytes in [`ample_room`] for each node of a cut through a solid, and through a sheet. They are about twice what
/// the largest fronts of octet lattices and paper sheets take.
const SOLID_ROOM: f64 = 80e3;
const SHEET_ROOM: f64 = 300e3;

/// The room in which a region of so many `nodes` is seldom cramped. It goes with the size of a cut through it.
pub fn ample_room(nodes: usize, is_solid: bool) -> u64 {
    let bytes_per_node = if is_solid { SOLID_ROOM } else { SHEET_ROOM };
    let power = if is_solid { 2. / 3. } else { 0.5 };
    let nodes_of_cut = (nodes as f64).powf(power);
    (bytes_per_node * nodes_of_cut) as u64
}

/// What had to be done to get a factor at all.
#[derive(Debug, Clone, Copy, Default)]
pub struct Compromises {
    /// The columns that were made with more compensation than the design has.
    pub safer: usize,
    /// The regions that had no room for their remainder, and so were cut off.
    pub cut_off: usize,
}

impl Compromises {
    pub fn add(&mut self, other: Self) {
        self.safer += other.safer;
        self.cut_off += other.cut_off;
    }
}

/// What the elimination of one front has made.
#[derive(Default)]
pub struct Eliminated {
    pub pieces: Vec<StoredPiece>,
    pub compromises: Compromises,
    /// Whether a pivot was not definite. If so, the other fields are of no use.
    pub has_bad_pivot: bool,
}

/// What the factoring of a region and of all regions within it has made.
pub struct Factored {
    pub region: Region,
    pub pieces: Vec<StoredPiece>,
    pub compromises: Compromises,
    pub remainder: Remainder,
    /// The compensation with which the region's own front was eliminated.
    pub compensation: Compensation,
}

/// All that the regions share while they are factored.
pub struct Factoring<'a> {
    pub problem: &'a Problem<'a, 'a>,
    pub design: &'a MultilevelDesign,
    pub storage: &'a Storage,
    /// The factor is true to all rigid motions, and not only to those that are soft in a sheet or a solid.
    pub always_swings: bool,
}

impl Factoring<'_> {
    /// Factors the nodes of a `span`, with so much `room` for fronts. After a bad pivot all of it is done again with a
    /// safer compensation, since the fault may lie far below.
    pub fn factor(&self, span: &NodeSpan, room: u64, mut compensation: Compensation) -> Result<Factored> {
        loop {
            if (self.problem.stop)() {
                return Err(Error::interrupted());
            }
            let mut regions = None;
            let mut pieces = Vec::new();
            let mut compromises = Compromises::default();
            let is_subdomain = span.own.len() <= self.design.subdomain_nodes.max(1);
            let mut front = if is_subdomain {
                Front::assembled(self.problem, span.own.clone())?
            } else {
                let [lower, upper] = self.factor_halves(span, room, compensation)?;
                compensation = lower.compensation.min(upper.compensation);
                regions = Some([lower.region, upper.region]);
                pieces = lower.pieces;
                pieces.extend(upper.pieces);
                compromises = lower.compromises;
                compromises.add(upper.compromises);
                Front::joined(self.problem, [lower.remainder, upper.remainder], span.own.clone())?
            };
            let places = front.nodes.iter().map(|node| node.index - span.own.start as u32).collect();
            let own = self.eliminate(&mut front, places, room, compensation)?;
            if own.has_bad_pivot {
                compensation = compensation.safer();
                continue;
            }
            let region = Region::new(span.own.len(), regions, own.pieces.len());
            pieces.extend(own.pieces);
            compromises.add(own.compromises);
            let remainder = front.into_remainder()?;
            return Ok(Factored { region, pieces, compromises, remainder, compensation });
        }
    }

    /// Factors the two halves of a `span`: side by side if half the `room` is ample for each, and else in turn.
    fn factor_halves(&self, span: &NodeSpan, room: u64, compensation: Compensation) -> Result<[Factored; 2]> {
        let [lower, upper] = span.halves();
        let larger = lower.own.len().max(upper.own.len());
        if room / 2 >= ample_room(larger, self.design.is_solid) {
            let factor = |half: &NodeSpan| self.factor(half, room / 2, compensation);
            let (lower, upper) = rayon::join(|| factor(&lower), || factor(&upper));
            return Ok([lower?, upper?]);
        }
        let lower = self.factor(&lower, room, compensation)?;
        let upper = self.factor(&upper, room - lower.remainder.bytes(), compensation)?;
        Ok([lower, upper])
    }

    /// Eliminates all nodes of `front` that need not wait for the next level. `places` tells where each of its nodes
    /// will be in the vector that the factor is applied to.
    pub fn eliminate(
        &self,
        front: &mut Front,
        places: Vec<u32>,
        room: u64,
        compensation: Compensation,
    ) -> Result<Eliminated> {
        let mut eliminator = Eliminator::new(front, compensation, self.always_swings);
        let mut columns = Columns::new(places);
        let mut made = Eliminated::default();
        let nodes_before = front.left;
        let front_room = FRONT_SHARE * room as f64;
        let remainder_room = REMAINDER_SHARE * room as f64;
        let leaves_too_much = |front: &Front| front.bytes_left() as f64 > remainder_room;
        loop {
            let rim = (0..front.nodes.len()).filter(|&node| front.is_on_rim(node)).count();
            let mut order = Order::new(front);
            while let Some(node) = order.next(front) {
                let is_near_rim = (front.left as f64) < LEFT_FOR_EACH_ON_RIM * rim as f64;
                let must_wait = is_near_rim && front.degree(node) > EXACT_DEGREE;
                if must_wait && !leaves_too_much(front) {
                    break;
                }
                let fullness = front.bytes() as f64 / front_room;
                let tolerances = self.tolerances(compensation, fullness);
                eliminator.eliminate(front, node, tolerances, &mut columns)?;
                if eliminator.has_bad_pivot {
                    return Ok(Eliminated { has_bad_pivot: true, ..Eliminated::default() });
                }
                for &neighbour in &eliminator.touched {
                    order.update(front, neighbour);
                }
                if columns.bytes() >= PIECE_BYTES {
                    made.pieces.push(self.store(&mut columns)?);
                }
            }
            if !leaves_too_much(front) {
                break;
            }
            // Even the rim alone is too much, so the region gives it up and goes round again.
            front.cut_off();
            made.compromises.cut_off += 1;
        }
        if columns.count() > 0 {
            made.pieces.push(self.store(&mut columns)?);
        }
        if compensation > self.design.compensation {
            made.compromises.safer = nodes_before - front.left;
        }
        Ok(made)
    }

    /// Stores the `columns` so far as a piece.
    fn store(&self, columns: &mut Columns) -> Result<StoredPiece> {
        let count = columns.count();
        self.storage.put(columns.take()?, count)
    }

    /// The tolerances for a front that fills this share of its room. A full one takes no new fill, and so cannot grow.
    fn tolerances(&self, compensation: Compensation, fullness: f64) -> Tolerances {
        let mut usual = self.design.tolerances;
        if compensation > Compensation::Light {
            usual.fill /= AFTER_BAD_PIVOT;
        }
        if fullness <= CROWDED {
            return usual;
        }
        let free = (1. - fullness).max(0.) / (1. - CROWDED);
        Tolerances { fill: usual.fill.max(1e-4) / free.powi(3), ..usual }
    }
}
