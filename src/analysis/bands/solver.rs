//! The waves at one wave vector after another.

use std::f64::consts::TAU;

use super::gaps::BandPoint;
use super::path::Station;
use crate::analysis::modal::{FoundModes, Search, SearchEnd, WantedModes, angular_frequency};
use crate::digits::rounded;
use crate::error::{Error, Result};
use crate::geometry::Vec3;
use crate::model::Remarks;
use crate::system::{Activity, Equations, Outcome, ShapeLoad, SolveGroup, State, measure_swing};

/// σ is this share of the highest angular frequency at the last wave vector.
const SHIFT: f64 = 0.25;
/// At the zone's centre, a frequency below this share of σ is that of a rigid motion.
const RIGID: f64 = 1e-3;
/// An angular frequency below this share of σ has lost digits, since its eigenvalue is so near to 1.
const FAINT: f64 = 0.02;
/// Such frequencies are sought again with a lower σ, at most so often.
const MOST_LOWERINGS: usize = 2;
/// A wave is unstable if its eigenvalue is more than this above that of the frequency zero.
const UNSTABLE: f64 = 1e-6;

/// Finds waves, and takes the σ for each wave vector from the one before.
pub struct WaveSolver<'a> {
    pub equations: Equations<'a>,
    pub count: usize,
    /// The highest frequency that the edges resolve.
    pub resolved: f64,
    pub sigma: f64,
    pub group: SolveGroup,
}

/// The refusal of a preload under which waves with this `wave_vector` grow. It buckles at this `factor` at most, if that is known.
fn unstable_wave(wave_vector: Vec3, factor: Option<f64>) -> Error {
    let [a, b, c] = wave_vector.map(|component| rounded(component, 3));
    let when = match factor {
        Some(factor) => format!("at {} times it or less", rounded(factor, 3)),
        None => "under less".to_owned(),
    };
    Error::input(format!(
        "the preload is beyond buckling: the cells buckle together {when}, in a wave with the vector ({a}, {b}, {c}); lower the preload"
    ))
}

impl<'a> WaveSolver<'a> {
    /// From now on, its searches tell the user of this `activity`.
    pub fn report(&mut self, activity: Activity) {
        self.equations.context = self.equations.context.under_heading(activity);
    }

    /// Searches for the waves at a `station`. It may work in `state`.
    pub fn search(&mut self, station: Station, state: &mut State) -> Result<SearchEnd<'a>> {
        self.group.stopping.doubts_curvature = self.equations.has_preload();
        let mut search = Search {
            equations: &self.equations,
            wanted: WantedModes { count: self.count, near: None },
            resolved: self.resolved,
            saved: None,
            wave: Some(station.wave_vector),
            group: &mut self.group,
        };
        let end = match search.run(self.sigma, &mut Remarks::default()) {
            Err(error) if error.is_instability() => return Err(unstable_wave(station.wave_vector, None)),
            other => other?,
        };
        if let SearchEnd::Found(found) = &end {
            if self.equations.has_preload() && found.values[0] > 1. + UNSTABLE {
                return Err(unstable_wave(station.wave_vector, Some(self.buckling_bound(found, state)?)));
            }
            let highest = angular_frequency(found.values[self.count - 1], found.sigma);
            if highest > RIGID * found.sigma {
                self.sigma = SHIFT * highest;
            }
        }
        Ok(end)
    }

    /// The factor on the preload at which the first wave that was `found` has no stiffness left.
    fn buckling_bound(&mut self, found: &FoundModes, state: &mut State) -> Result<f64> {
        let mut with_preload = 0.;
        let mut without = 0.;
        for part in 0..2 {
            with_preload += self.show(found, 0, part, state)?.energy.total();
            // The kinetic energy is zero, since the state has no velocity.
            without += measure_swing(&self.equations.without_preload(), state)?.energy.total();
        }
        Ok(without / (without - with_preload))
    }

    /// The frequencies of the waves that were `found` at a `station`.
    pub fn point(&self, station: Station, found: &FoundModes) -> BandPoint {
        let may_be_rigid = station.is_at_centre() && self.equations.is_floating;
        let frequency = |&value: &f64| {
            let omega = angular_frequency(value, found.sigma);
            if may_be_rigid && omega < RIGID * found.sigma { 0. } else { omega / TAU }
        };
        BandPoint { station, frequencies: found.values.iter().map(frequency).collect() }
    }

    /// The frequencies of the waves that were `found` at a `station`. Those far below σ are sought again, in `state`.
    pub fn accurate_point(&mut self, station: Station, found: Box<FoundModes>, state: &mut State) -> Result<BandPoint> {
        let mut point = self.point(station, &found);
        let mut sigma = found.sigma;
        // The next factor needs the memory of this one.
        drop(found);
        for _ in 0..MOST_LOWERINGS {
            let count = point.frequencies.partition_point(|frequency| TAU * frequency < FAINT * sigma);
            let highest = point.frequencies[..count].last().copied().unwrap_or(0.);
            if highest == 0. && (count == 0 || station.is_at_centre()) {
                break;
            }
            sigma = (TAU * highest).max(FAINT * FAINT * sigma);
            let usual_count = std::mem::replace(&mut self.count, count);
            let usual_sigma = std::mem::replace(&mut self.sigma, sigma);
            let end = self.search(station, state);
            self.count = usual_count;
            self.sigma = usual_sigma;
            let SearchEnd::Found(found) = end? else { break };
            point.frequencies[..count].copy_from_slice(&self.point(station, &found).frequencies);
        }
        Ok(point)
    }

    /// Puts into `state` one `part` of a `band`'s wave that was `found`: 0 for the real one, and 1 for the imaginary one.
    pub fn show(&mut self, found: &FoundModes, band: usize, part: usize, state: &mut State) -> Result<Outcome> {
        let FoundModes { space, shapes, values, sigma, system, .. } = found;
        let loads = [0, 1].map(|part| ShapeLoad::inertia(&shapes[2 * band + part], sigma * sigma / values[band]));
        self.group.stopping.tolerance = found.accuracy;
        space.solve_nodes(system, &mut self.group, &loads)?;
        let sums = space.put_response(system, loads[part], &self.group.solutions[part], state)?;
        Ok(Outcome { energy: sums.energy, ..Outcome::default() })
    }
}
