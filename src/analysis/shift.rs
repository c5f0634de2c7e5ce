//! A σ for a model whose frequencies are not known yet.

use crate::error::{Error, Result};
use crate::geometry::{self, Vec3};
use crate::system::{EXPONENTS, Equations, exponent, power_of_two};

/// Where the supports hold the model, σ is this share of the estimate. A smaller σ only speeds things up, unless it
/// is all that keeps the system from being singular.
const SHARE_IF_HELD: f64 = 0.01;

/// A σ near or below the lowest frequency of some `equations`. It is the frequency of one beam of the median section
/// across the whole network.
pub fn first_sigma(equations: &Equations) -> Result<f64> {
    let partition = &equations.context.partition;
    let [low, high] = partition.network.header.bounds;
    let diagonal = geometry::difference(high, low);
    let span_squared = geometry::dot(diagonal, diagonal);
    let as_mass = |inertia: [f64; 6]| {
        let [moving, turning] = geometry::halves(inertia).map(|three| three.iter().sum::<f64>());
        (moving + turning / span_squared) / 3.
    };

    // The length of the edges by the exponent of their stiffness. A mean would follow a single rigid link.
    let mut lengths = vec![0.; EXPONENTS];
    let mut mass = 0.;
    partition.for_each_edge(&mut |edge| {
        let least = |three: Vec3| three.into_iter().fold(f64::INFINITY, f64::min);
        let [to_force, to_moment] = geometry::halves(edge.stiffness).map(least);
        let stiffness = (span_squared / to_force + span_squared * span_squared / to_moment).recip();
        lengths[exponent(stiffness)] += edge.length;
        mass += edge.length * as_mass(edge.inertia);
    })?;
    mass += equations.attachments.all_grounded().map(|has| as_mass(has.mass)).sum::<f64>();
    partition.comm.sum(&mut lengths);
    let mass = partition.comm.total(mass);
    if mass == 0. {
        return Err(Error::input("the network has no mass, so it has no modes").at_key("analysis"));
    }

    let length: f64 = lengths.iter().sum();
    let median_stiffness = power_of_two(median_index(&lengths, length));
    let estimate = (median_stiffness * length / mass).sqrt();
    Ok(if equations.is_floating { estimate } else { SHARE_IF_HELD * estimate })
}

/// The first index at which the running sum of some `amounts` reaches half of their `total`.
fn median_index(amounts: &[f64], total: f64) -> usize {
    let mut sum = 0.;
    for (index, amount) in amounts.iter().enumerate() {
        sum += amount;
        if sum >= 0.5 * total {
            return index;
        }
    }
    amounts.len()
}
