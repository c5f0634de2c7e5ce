//! The ranges of frequencies in which no band lies.
//!
//! Bands are numbered by frequency at each wave vector. Where two cross between the wave vectors that were solved for, the lower thus
//! seems to end below the upper. Such a gap narrows as the wave vectors around it get closer, and a true one does not.

use super::path::Station;

/// A gap narrower than this share of its frequency may be only the error of the two frequencies.
const NARROWEST: f64 = 2e-3;

/// The frequencies of the bands at one wave vector, ascending.
#[derive(Debug, Clone)]
pub struct BandPoint {
    pub station: Station,
    pub frequencies: Vec<f64>,
}

/// A gap between two bands.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Gap {
    /// The number of the band below it, from 0.
    pub band: usize,
    /// The numbers of the points at which the band below is highest, and the band above is lowest.
    pub points: [usize; 2],
    /// The frequencies there.
    pub frequencies: [f64; 2],
}

impl Gap {
    /// Its width over its middle.
    pub fn relative_width(&self) -> f64 {
        let [low, high] = self.frequencies;
        (high - low) / low.midpoint(high)
    }

    /// The numbers of the stretches, each from its point to the next, in which its two bands may cross. There are none if it is sure.
    pub fn doubtful_stretches(&self, points: &[BandPoint]) -> Vec<usize> {
        let [low, high] = self.frequencies;
        let [below, above] = self.points;
        let mut stretches = Vec::new();
        for (stretch, ends) in points.windows(2).enumerate() {
            // Bands that cross are at their highest and their lowest on the two sides of the crossing.
            if !(stretch..=stretch + 1).contains(&below) || !(stretch..=stretch + 1).contains(&above) {
                continue;
            }
            let around = &points[stretch.saturating_sub(1)..points.len().min(stretch + 3)];
            let change =
                |pair: &[BandPoint], band: usize| (pair[1].frequencies[band] - pair[0].frequencies[band]).abs();
            let slope = |pair: &[BandPoint]| {
                (change(pair, self.band) + change(pair, self.band + 1))
                    / (pair[1].station.distance - pair[0].station.distance)
            };
            let steepest = around.windows(2).map(slope).fold(0., f64::max);
            if high - low <= steepest * (ends[1].station.distance - ends[0].station.distance) {
                stretches.push(stretch);
            }
        }
        stretches
    }
}

/// The gaps between the bands at these `points`, from the lowest up.
pub fn gaps(points: &[BandPoint]) -> Vec<Gap> {
    let bands = points.first().map_or(0, |point| point.frequencies.len());
    let mut gaps = Vec::new();
    for band in 0..bands.saturating_sub(1) {
        let by_band = |band: usize| {
            move |&a: &usize, &b: &usize| points[a].frequencies[band].total_cmp(&points[b].frequencies[band])
        };
        let highest = (0..points.len()).max_by(by_band(band)).unwrap_or(0);
        let lowest = (0..points.len()).min_by(by_band(band + 1)).unwrap_or(0);
        let frequencies = [points[highest].frequencies[band], points[lowest].frequencies[band + 1]];
        let gap = Gap { band, points: [highest, lowest], frequencies };
        if gap.relative_width() > NARROWEST {
            gaps.push(gap);
        }
    }
    gaps
}

/// The frequency below which there is no wave at these `points`, if they include the zone's centre and no band starts from zero there.
pub fn cutoff(points: &[BandPoint]) -> Option<f64> {
    let lowest = points.iter().map(|point| point.frequencies[0]).fold(f64::INFINITY, f64::min);
    let has_centre = points.iter().any(|point| point.station.is_at_centre());
    if has_centre && lowest > 0. { Some(lowest) } else { None }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two bands at eleven points from 0 to 1, sorted at each.
    fn sampled(bands: impl Fn(f64) -> [f64; 2]) -> Vec<BandPoint> {
        let point = |step: u8| {
            let distance = f64::from(step) / 10.;
            let [a, b] = bands(distance);
            BandPoint {
                station: Station { distance, wave_vector: [distance, 0., 0.] },
                frequencies: vec![a.min(b), a.max(b)],
            }
        };
        (0..=10).map(point).collect()
    }

    #[test]
    fn a_crossing_between_two_points_is_doubted_and_a_wide_gap_is_not() {
        let crossing = sampled(|k| [1. + k, 2.1 - k]);
        assert_eq!(gaps(&crossing)[0].doubtful_stretches(&crossing), [5]);

        let apart = sampled(|k| [1. + k, 4. - k]);
        assert_eq!(gaps(&apart)[0].frequencies, [2., 3.]);
        assert!(gaps(&apart)[0].doubtful_stretches(&apart).is_empty());
        assert!(gaps(&sampled(|k| [1. + k, 1.5 + k])).is_empty());
    }
}
