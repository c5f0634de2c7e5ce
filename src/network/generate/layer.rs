//! One layer of a random sheet: what its fibres are like, and how they are drawn.

use std::f64::consts::PI;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::geometry::Vec3;
use crate::network::columns::{self, EdgeProperties};
use crate::network::material::shapes::SectionGeometry;
use crate::network::recipe::generator::LayerTable;

/// The properties that the paper's edges come with: the six stiffnesses, the two widths, the fibre and the mass per length.
pub const COLUMNS: [usize; 10] =
    [1, 2, 3, 4, 5, 6, columns::WIDTHS, columns::WIDTHS + 1, columns::FIBRE, columns::INERTIA];
/// The logarithm of a fibre's length is cut off at so many standard deviations.
const LENGTH_DEVIATIONS: f64 = 3.;
const PAPER_LENGTH_PER_AREA: f64 = 0.6;
const PAPER_THICKNESS: f64 = 60.;

/// A draw from the normal distribution with the mean zero and this standard `deviation`.
pub fn gaussian(random: &mut ChaCha8Rng, deviation: f64) -> f64 {
    deviation * random.sample::<f64, _>(StandardNormal)
}

/// What the fibres of paper are made of, and their sections.
#[derive(Clone, Copy)]
pub struct Pulp {
    widths: [f64; 2],
    spread: [f64; 2],
    pub youngs_modulus: f64,
    pub density: f64,
    shear_ratio: f64,
}

impl Pulp {
    pub fn new(given: &LayerTable) -> Self {
        Self {
            widths: given.fibre_widths.unwrap_or([1.5, 21.]),
            spread: given.fibre_spread.unwrap_or([0.3, 0.2]),
            youngs_modulus: given.youngs_modulus.unwrap_or(4e4),
            density: given.density.unwrap_or(1.5e-15),
            shear_ratio: given.shear_ratio.unwrap_or(1. / 9.),
        }
    }

    /// The mean area of a fibre's section.
    fn mean_area(&self) -> f64 {
        [0, 1].map(|i| self.widths[i] * (0.5 * self.spread[i] * self.spread[i]).exp()).iter().product()
    }

    pub fn draw_widths(&self, random: &mut ChaCha8Rng) -> [f64; 2] {
        [0, 1].map(|i| self.widths[i] * gaussian(random, self.spread[i]).exp())
    }

    /// The properties of a rectangle of this pulp, which is the numbered `fibre`, or a bond if that is −1.
    pub fn properties(&self, widths: [f64; 2], fibre: f64) -> EdgeProperties {
        let profile = SectionGeometry::Rectangle(widths);
        let area = profile.area();
        let e = self.youngs_modulus;
        let [i1, i2] = profile.moments();
        let shear = self.shear_ratio * e * area;
        // G is kG over the 5/6 of a rectangle, and J is that of an ellipse with these moments.
        let torsion = 1.2 * self.shear_ratio * e * 4. * i1 * i2 / (i1 + i2);

        let row = [e * area, shear, shear, torsion, e * i1, e * i2, widths[0], widths[1], fibre, self.density * area];
        let mut values = EdgeProperties::NONE;
        for (column, value) in COLUMNS.into_iter().zip(row) {
            values.set(column, value);
        }
        values
    }
}

/// The parameters of a layer, with all defaults filled in.
pub struct Layer {
    /// The mean length of its fibres.
    pub fibre_length: f64,
    length_spread: f64,
    /// The median length of its fibres.
    median_length: f64,
    pub length_per_area: f64,
    /// The mass per area that it is to have, in the model's units, if that was given.
    pub grammage: Option<f64>,
    alignment: f64,
    /// In radians.
    direction: f64,
    /// The range of the heights of its fibres' centres.
    pub thickness: f64,
    pub slope: f64,
    /// A flat sheet has none.
    pub pulp: Option<Pulp>,
}

/// The mean of a fibre's length over its median, at this `spread`.
fn mean_over_median(spread: f64) -> f64 {
    let midpoints = (0..200).map(|i| LENGTH_DEVIATIONS * ((f64::from(i) + 0.5) / 100. - 1.));
    let sum = |spread: f64| midpoints.clone().map(|z| (spread * z - 0.5 * z * z).exp()).sum::<f64>();
    sum(spread) / sum(0.)
}

impl Layer {
    /// The only layer of a flat sheet of this `size`.
    pub fn flat(given: &LayerTable, size: f64) -> Self {
        let fibre_length = given.fibre_length.unwrap_or(size / 5.);
        let length_spread = given.length_spread.unwrap_or(0.);
        Self {
            fibre_length,
            length_spread,
            median_length: fibre_length / mean_over_median(length_spread),
            length_per_area: given.length_per_area.unwrap_or(20. / fibre_length),
            grammage: None,
            alignment: given.alignment.unwrap_or(0.),
            direction: given.direction.unwrap_or(0.).to_radians(),
            thickness: 0.,
            slope: 0.,
            pulp: None,
        }
    }

    /// One of so many `layers` of paper. `gram_per_square_metre` is that unit in the model's.
    pub fn of_paper(given: &LayerTable, layers: usize, gram_per_square_metre: f64) -> Self {
        let pulp = Pulp::new(given);
        let grammage = given.grammage.map(|grammage| grammage * gram_per_square_metre);
        let of_grammage = grammage.map(|grammage| grammage / (pulp.density * pulp.mean_area()));
        let length_per_area = given.length_per_area.or(of_grammage).unwrap_or(PAPER_LENGTH_PER_AREA / layers as f64);
        // A sheet that is ordered by weight is as porous as the default one.
        let solid_share = PAPER_LENGTH_PER_AREA * Pulp::new(&LayerTable::default()).mean_area() / PAPER_THICKNESS;
        let of_weight = of_grammage.map(|length| length * pulp.mean_area() / solid_share);
        let given = LayerTable {
            fibre_length: given.fibre_length.or(Some(1500.)),
            alignment: given.alignment.or(Some(0.6)),
            ..given.clone()
        };
        Self {
            length_per_area,
            grammage,
            thickness: given.thickness.or(of_weight).unwrap_or(PAPER_THICKNESS / layers as f64),
            slope: given.slope.unwrap_or(0.01),
            pulp: Some(pulp),
            ..Self::flat(&given, 0.)
        }
    }

    /// No fibre is longer than this.
    pub fn longest(&self) -> f64 {
        self.median_length * (LENGTH_DEVIATIONS * self.length_spread).exp()
    }

    /// The von Mises density of `twice` the angle between a fibre and the direction, scaled so that its peak is 1.
    fn angle_weight(&self, twice: f64) -> f64 {
        (self.alignment * (twice.cos() - 1.)).exp()
    }

    /// The mean over its fibres of a `function` of their angle to x.
    pub fn mean_over_angles(&self, function: &dyn Fn(f64) -> f64) -> f64 {
        // It is a midpoint sum over twice the angle to the direction, from -π to π.
        let midpoints = (0..128).map(|i| (f64::from(i) + 0.5) * PI / 64. - PI);
        let total_weight: f64 = midpoints.clone().map(|twice| self.angle_weight(twice)).sum();
        midpoints.map(|twice| self.angle_weight(twice) * function(self.direction + twice / 2.)).sum::<f64>()
            / total_weight
    }

    /// The share of the crossings in plan at which two of its fibres are less than a `gap` apart in height, if they filled a
    /// sheet of this `thickness`.
    pub fn share_within(&self, gap: f64, thickness: f64) -> f64 {
        if gap >= thickness {
            return 1.;
        }
        // The difference of two uniform heights has a triangular density, whose peak the slopes blunt.
        let blur = self.slope * self.fibre_length / (3. * PI).sqrt();
        let blurred_gap = (gap * gap + 4. * blur * blur).sqrt().min(thickness);
        gap / thickness * (2. - blurred_gap / thickness)
    }

    /// Draws the angle between a fibre and x, by rejection.
    fn draw_angle(&self, random: &mut ChaCha8Rng) -> f64 {
        loop {
            let twice = PI * (2. * random.random::<f64>() - 1.);
            if random.random::<f64>() <= self.angle_weight(twice) {
                return self.direction + twice / 2.;
            }
        }
    }

    fn draw_length(&self, random: &mut ChaCha8Rng) -> f64 {
        // Fibres of one length take no draw, which would change the sheet of every seed.
        if self.length_spread == 0. {
            return self.fibre_length;
        }
        loop {
            let deviations = gaussian(random, 1.);
            if deviations.abs() <= LENGTH_DEVIATIONS {
                return self.median_length * (deviations * self.length_spread).exp();
            }
        }
    }

    /// Draws the two ends of a fibre whose centre falls within these `ranges` of x and y, in a layer that starts at the height `bottom`.
    pub fn draw_ends(&self, random: &mut ChaCha8Rng, ranges: [f64; 2], bottom: f64) -> [Vec3; 2] {
        let [x, y] = ranges.map(|range| random.random::<f64>() * range - self.longest() / 2.);
        let angle = self.draw_angle(random);
        let mut z = 0.;
        let mut slope = 0.;
        if self.pulp.is_some() {
            z = bottom + random.random::<f64>() * self.thickness;
            slope = gaussian(random, self.slope);
        }
        let half = self.draw_length(random) / 2.;
        let point_at = |along: f64| [x + along * angle.cos(), y + along * angle.sin(), z + along * slope];
        [point_at(-half), point_at(half)]
    }
}
