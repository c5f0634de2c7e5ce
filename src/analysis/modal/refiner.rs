//! `method.refine`: cutting the edges until the modes that are asked for are the network's, and not the method's.

use std::f64::consts::PI;

use super::wanted::{MOST_MODES, WantedModes};
use crate::analysis::resolution;
use crate::beam::{Medium, waves};
use crate::error::Result;
use crate::network::{Cutting, Refinement};
use crate::system::Context;

/// Edges are cut for a frequency this much above the highest found, since that may rise as they get shorter.
const HEADROOM: f64 = 1.15;
/// The highest modes of edges that are far too long say little, so an edge gets at most this many times the pieces
/// from one search to the next.
const MOST_GROWTH: f64 = 8.;
/// A piece spans under half a wave, so that a support on every node leaves the pieces no mode of their own between the nodes.
const MOST_RADIANS: f64 = 2.9;
/// A frequency is off by about half of its mode's hybrid share.
const HYBRID_SHARE: f64 = 1.2e-3;
/// Halving the pieces is given up when it leaves more than this of the hybrid share, as it does at degree 1.
const STALLED: f64 = 0.8;
const MOST_SEARCHES: usize = 12;
/// Edges that are not exact even at rest are taken to end up with at most so many times the pieces.
const INEXACT_MULTIPLE: f64 = 8.;

/// A frequency that none of the `wanted` modes exceeds. Clamping all nodes lowers no frequency, and leaves each edge
/// with modes of its own, the nth of which spans at most n + ½ half waves.
fn frequency_bound(context: &Context, wanted: WantedModes) -> Result<f64> {
    let floor = wanted.near.unwrap_or(0.);
    // The lowest frequencies of clamped edges that are above the floor, ascending.
    let mut lowest = vec![f64::INFINITY; wanted.count];
    context.partition.for_each_edge(&mut |edge| {
        let medium = Medium::of(&edge);
        for mode in 1..=MOST_MODES + wanted.count {
            let frequency = medium.frequency((mode as f64 + 0.5) * PI, 1.);
            if frequency >= lowest[wanted.count - 1] {
                break;
            }
            // A search that has so many modes below it is refused.
            if frequency > floor || mode > MOST_MODES {
                lowest.pop();
                lowest.insert(lowest.partition_point(|&other| other < frequency), frequency);
            }
        }
    })?;
    Ok(lowest[wanted.count - 1])
}

/// How far the edges have been cut. Each method `saw_…` takes what a search has shown, and says whether to cut again.
pub struct Refiner {
    pub refinement: Refinement,
    searches: usize,
    last_hybrid_share: f64,
    /// It was given up before the frequencies were within 0.1%.
    has_given_up: bool,
}

impl Refiner {
    pub fn new(degree: usize) -> Self {
        let radians = waves::radians_per_edge(degree).min(MOST_RADIANS);
        let refinement = Refinement { frequency: 0., radians, most_pieces: 1., multiple: 1. };
        Self { refinement, searches: 0, last_hybrid_share: f64::INFINITY, has_given_up: false }
    }

    /// The cuts that it asks for now.
    pub fn cutting(&self) -> Cutting {
        Cutting { waves: Some(self.refinement), ..Cutting::default() }
    }

    /// The finest cut that the `wanted` modes may lead to, on a network that is all this rank's.
    pub fn finest(&self, context: &Context, wanted: WantedModes) -> Result<Refinement> {
        Ok(Refinement {
            frequency: HEADROOM * frequency_bound(context, wanted)?,
            most_pieces: f64::MAX,
            multiple: if resolution::is_exact_at_rest(context) { 1. } else { INEXACT_MULTIPLE },
            ..self.refinement
        })
    }

    /// The `highest` frequency is more than the edges resolve.
    pub fn saw_unresolved(&mut self, highest: f64) -> bool {
        self.refinement.frequency = HEADROOM * highest;
        self.refinement.most_pieces *= MOST_GROWTH;
        self.may_go_on()
    }

    /// The edges have too few modes.
    pub fn saw_too_few(&mut self) -> bool {
        self.refinement.multiple *= 2.;
        self.may_go_on()
    }

    /// The modes were found, and at most this `share` of the energy of each is hybrid.
    pub fn saw_hybrid_share(&mut self, share: f64) -> bool {
        self.has_given_up = share > HYBRID_SHARE;
        let has_stalled = share > STALLED * self.last_hybrid_share;
        self.last_hybrid_share = share;
        if !self.has_given_up || has_stalled {
            return false;
        }
        self.refinement.multiple *= 2.;
        self.may_go_on()
    }

    fn may_go_on(&mut self) -> bool {
        self.searches += 1;
        self.has_given_up = self.searches == MOST_SEARCHES;
        !self.has_given_up
    }

    /// The warning for modes on edges that it could not cut finely enough.
    pub fn warning(&self) -> Option<String> {
        let words = "cutting the edges did not bring the frequencies within 0.1%; raise method.degree, or leave \
                     method.tau at \"auto\"";
        if self.has_given_up { Some(words.to_owned()) } else { None }
    }
}
