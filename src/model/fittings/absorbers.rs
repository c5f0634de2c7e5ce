//! The rate at which absorbers damp each of a rank's edges.
//!
//! A layer with no rate of its own is made for waves half as long as it is wide. Its rate rises as the square of the
//! depth, to a multiple of their speed over the width. Where the network is thin, waves that move it that way are
//! bending waves and far slower, so that motion gets a lower rate.

use std::f64::consts::TAU;

use super::description::Absorber;
use crate::beam::{Edge, Medium};
use crate::error::{Error, Result};
use crate::geometry::{self, Vec3};
use crate::model::remarks::{Remarks, Taken};
use crate::model::select::{self, EdgeMarks, SelectionRequest};
use crate::model::selector::Selector;
use crate::network::WholeEdge;
use crate::stream::Partition;

/// A graded layer's rate at the side is this many times the wave speed over the layer's width. A wave that goes in and
/// out keeps exp(−⅔ `STRENGTH`) of its energy. A higher value would reflect long waves on their way in.
const STRENGTH: f64 = 12.;
/// A layer is made for waves of which so many fit into its width.
const WAVELENGTHS: f64 = 2.;
/// A network is thin along an axis if its extent is under this share of the wavelength that a layer is made for.
const THIN: f64 = 0.5;

/// The part of the network's box that is near one of its sides.
#[derive(Clone, Copy)]
struct Layer {
    axis: usize,
    /// The side's coordinate.
    side: f64,
    width: f64,
}

impl Layer {
    /// How deep a `place` is in the layer: from 0 where the layer begins, and outside it, to 1 at the side.
    fn depth(self, place: Vec3) -> f64 {
        let from_side = (place[self.axis] - self.side).abs();
        (1. - from_side / self.width).max(0.)
    }
}

/// The speeds of the waves in some layers.
#[derive(Default)]
struct Speeds {
    /// For each axis, whether the network is thin along it.
    is_thin: [bool; 3],
    stretching: f64,
    bending: f64,
}

/// The sums for a weighted geometric mean.
#[derive(Default)]
struct GeometricMean {
    weights: f64,
    weighted_logarithms: f64,
}

impl GeometricMean {
    fn add(&mut self, weight: f64, value: f64) {
        if weight > 0. {
            self.weights += weight;
            self.weighted_logarithms += weight * value.ln();
        }
    }
}

/// The edges that an absorber takes.
enum AbsorbingEdges {
    /// The edges that its selector means.
    Marked(EdgeMarks),
    /// The edges whose middle is in one of these layers.
    Layers(Vec<Layer>),
}

struct PlacedAbsorber {
    key: String,
    absorber: Absorber,
    edges: AbsorbingEdges,
    /// The speeds that a graded absorber is made for. They are zero for one that has a rate of its own.
    speeds: Speeds,
}

/// The absorbers of a model.
#[derive(Default)]
pub struct PlacedAbsorbers(Vec<PlacedAbsorber>);

fn middle(edge: &WholeEdge) -> Vec3 {
    geometry::between(edge.ends[0], edge.ends[1], 0.5)
}

/// Whether the middle of an `edge` is in any of the `layers`.
fn is_in_layers(edge: &WholeEdge, layers: &[Layer]) -> bool {
    let middle = middle(edge);
    layers.iter().any(|layer| layer.depth(middle) > 0.)
}

/// The layers of an absorber that has a width or is graded. A `rim` is at least as wide as its own share.
fn layers_of(partition: &Partition, absorber: &Absorber) -> Option<Vec<Layer>> {
    let [low, high] = partition.network.header.bounds;
    match absorber.selector {
        Selector::Face { axis, upper } => {
            let width = absorber.width?;
            let side = if upper { high[axis] } else { low[axis] };
            Some(vec![Layer { axis, side, width }])
        }
        Selector::Rim(share) if absorber.width.is_some() || absorber.rate.is_none() => {
            let mut layers = Vec::new();
            for axis in select::lateral_axes(partition.network) {
                let rim_width = share * (high[axis] - low[axis]);
                let width = absorber.width.unwrap_or(0.).max(rim_width);
                layers.push(Layer { axis, side: low[axis], width });
                layers.push(Layer { axis, side: high[axis], width });
            }
            Some(layers)
        }
        _ => None,
    }
}

impl Speeds {
    /// The speeds on the edges in the `layers`, or `None` if these have no mass.
    ///
    /// Each is a geometric mean, weighted by mass, which one rigid edge hardly changes.
    fn measure(partition: &Partition, layers: &[Layer]) -> Result<Option<Self>> {
        let network = partition.network;
        let [low, high] = network.header.bounds;
        let least_width = layers.iter().map(|layer| layer.width).fold(f64::INFINITY, f64::min);
        let wavelength = least_width / WAVELENGTHS;
        let is_thin = [0, 1, 2].map(|axis| high[axis] - low[axis] < THIN * wavelength);
        let thin_axes = (0..3).filter(|&axis| is_thin[axis]);
        let largest_variance = thin_axes.map(|axis| variance(partition, axis)).fold(0., f64::max);

        let mut speeds = Self { is_thin, ..Self::default() };
        let mut stretching = GeometricMean::default();
        let mut bending = GeometricMean::default();
        for chunk in partition.chunks.clone() {
            for (edge, piece) in network.edges(chunk)?.iter().zip(network.pieces(chunk)?) {
                if !is_in_layers(&piece, layers) {
                    continue;
                }
                let medium = Medium::of(edge);
                let mass = |c: usize| edge.length * edge.inertia[c];
                stretching.add(mass(0), medium.stretching_speed());
                for sideways in 1..3 {
                    let weight = mass(sideways) * speeds.thin_share(edge, sideways);
                    bending.add(weight, medium.bending_speed(sideways, TAU / wavelength, largest_variance));
                }
            }
        }
        let mut sums = [stretching, bending].map(|mean| [mean.weights, mean.weighted_logarithms]);
        partition.comm.sum(sums.as_flattened_mut());
        let [stretching, bending] = sums.map(|[weights, logarithms]| (logarithms / weights).exp());
        if !stretching.is_finite() {
            return Ok(None);
        }
        speeds.stretching = stretching;
        // Where nothing is thin, the mean for bending is NaN, and this takes the speed of stretching.
        speeds.bending = bending.min(stretching);
        Ok(Some(speeds))
    }

    /// How much of a displacement `component` of an edge lies along the thin axes.
    fn thin_share(&self, edge: &Edge, component: usize) -> f64 {
        (0..3).filter(|&axis| self.is_thin[axis]).map(|axis| edge.axes[component][axis].powi(2)).sum()
    }

    /// The speed that the rate of each component of an edge goes by.
    fn of_components(&self, edge: &Edge) -> [f64; 6] {
        // A mass that couples the components would make the damping unsymmetric, unless all have one rate.
        let is_coupled = edge.general.is_some_and(|general| general.coupling[6..] != [0.; 6]);
        std::array::from_fn(|c| {
            let thin_share = if c < 3 && !is_coupled { self.thin_share(edge, c) } else { 0. };
            self.stretching + thin_share * (self.bending - self.stretching)
        })
    }

    /// What the user is told of the rates of a graded absorber with this `key`, in a layer of this `width`.
    fn note(&self, key: &str, width: f64) -> String {
        let fast = STRENGTH * self.stretching / width;
        let slow = STRENGTH * self.bending / width;
        let bending = if slow < fast { format!(", and to {slow:.2e} for bending") } else { String::new() };
        format!("{key}: its rate rises to {fast:.2e} at the side{bending}")
    }
}

/// The variance of the nodes' coordinates along an axis.
fn variance(partition: &Partition, axis: usize) -> f64 {
    let low = partition.network.header.bounds[0][axis];
    let count = partition.network.sizes().nodes as f64;
    let mean_of_power = |power: i32| {
        let own_sum = partition.positions.iter().map(|place| (place[axis] - low).powi(power)).sum();
        partition.comm.total(own_sum) / count
    };
    let mean_square = mean_of_power(2);
    let mean = mean_of_power(1);
    (mean_square - mean.powi(2)).max(0.)
}

impl PlacedAbsorber {
    /// An absorber that takes the edges in some `layers`.
    fn in_layers(
        partition: &Partition,
        absorber: &Absorber,
        layers: Vec<Layer>,
        key: String,
        remarks: &mut Remarks,
    ) -> Result<Self> {
        let mut taken = 0;
        for chunk in partition.chunks.clone() {
            let pieces = partition.network.pieces(chunk)?;
            taken += pieces.iter().filter(|piece| is_in_layers(piece, &layers)).count();
        }
        let taken = partition.comm.total(taken as f64) as usize;
        if taken == 0 {
            return Err(Error::input("this selects no edge: none has its middle that near to the side").at_key(key));
        }
        let mut speeds = Speeds::default();
        if absorber.rate.is_none() {
            let without_mass = || Error::input("its edges have no mass, so it would damp nothing").at_key(&key);
            speeds = Speeds::measure(partition, &layers)?.ok_or_else(without_mass)?;
            remarks.notes.push(speeds.note(&key, layers[0].width));
        }
        remarks.select(&key, Taken::Edges(taken));
        Ok(Self { key, absorber: absorber.clone(), edges: AbsorbingEdges::Layers(layers), speeds })
    }

    /// Adds its rates to the `rates` of the `pieces` of a `chunk`.
    fn add(&self, partition: &Partition, chunk: usize, pieces: &[WholeEdge], rates: &mut [[f64; 6]]) -> Result<()> {
        let taken: Vec<usize> = match &self.edges {
            AbsorbingEdges::Marked(marks) => marks.edges_in(chunk).collect(),
            AbsorbingEdges::Layers(layers) => {
                (0..pieces.len()).filter(|&edge| is_in_layers(&pieces[edge], layers)).collect()
            }
        };
        if let Some(formula) = &self.absorber.rate {
            let middles = taken.iter().map(|&edge| select::middle(&pieces[edge]));
            for (&edge, rate) in taken.iter().zip(formula.at_points(middles)) {
                self.require_valid(rate, &pieces[edge])?;
                rates[edge] = rates[edge].map(|sum| sum + rate);
            }
        } else if let AbsorbingEdges::Layers(layers) = &self.edges
            && !taken.is_empty()
        {
            let edges = partition.network.edges(chunk)?;
            for edge in taken {
                let middle = middle(&pieces[edge]);
                let of_layer = |layer: &Layer| STRENGTH * layer.depth(middle).powi(2) / layer.width;
                let rate_per_speed: f64 = layers.iter().map(of_layer).sum();
                let speeds = self.speeds.of_components(&edges[edge]);
                for c in 0..6 {
                    rates[edge][c] += rate_per_speed * speeds[c];
                }
            }
        }
        Ok(())
    }

    /// Refuses the `rate` that its formula gives on a `piece`, if that is negative or not finite.
    fn require_valid(&self, rate: f64, piece: &WholeEdge) -> Result<()> {
        if rate >= 0. && rate.is_finite() {
            return Ok(());
        }
        let cause = format!("must be finite and not negative, but is {rate} at {:?}", middle(piece));
        Err(Error::input(cause).at_key(format!("{}.rate", self.key)))
    }
}

impl PlacedAbsorbers {
    /// Refuses an absorber that takes nothing, or whose rate is negative somewhere.
    pub fn new(partition: &Partition, absorbers: &[Absorber], remarks: &mut Remarks) -> Result<Self> {
        let layers: Vec<_> = absorbers.iter().map(|absorber| layers_of(partition, absorber)).collect();
        let mut requests = Vec::new();
        for (index, absorber) in absorbers.iter().enumerate() {
            if layers[index].is_none() {
                requests.push(SelectionRequest::numbered("absorber", index, &absorber.selector));
            }
        }
        let mut selections = select::edges(partition, &requests)?.into_iter();
        let mut placed = Self::default();
        for (index, (absorber, layers)) in absorbers.iter().zip(layers).enumerate() {
            let key = format!("absorber[{index}]");
            if let Some(layers) = layers {
                placed.0.push(PlacedAbsorber::in_layers(partition, absorber, layers, key, remarks)?);
            } else {
                let selected = selections.next().expect("an absorber without layers has a selection");
                let marks = selected.required(partition.network)?.noted(remarks);
                let edges = AbsorbingEdges::Marked(marks);
                placed.0.push(PlacedAbsorber { key, absorber: absorber.clone(), edges, speeds: Speeds::default() });
            }
        }
        // The rates are not kept. They are found here so that a bad one is refused before the run.
        for chunk in partition.chunks.clone() {
            placed.rates(partition, chunk)?;
        }
        Ok(placed)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// For each edge of one of the rank's chunks, the rate of each component in its frame; or none if all are zero.
    pub fn rates(&self, partition: &Partition, chunk: usize) -> Result<Vec<[f64; 6]>> {
        if self.is_empty() {
            return Ok(Vec::new());
        }
        let pieces = partition.network.pieces(chunk)?;
        let mut rates = vec![[0.; 6]; pieces.len()];
        for absorber in &self.0 {
            absorber.add(partition, chunk, &pieces, &mut rates)?;
        }
        let damps_nothing = rates.iter().all(|of_edge| *of_edge == [0.; 6]);
        Ok(if damps_nothing { Vec::new() } else { rates })
    }
}
