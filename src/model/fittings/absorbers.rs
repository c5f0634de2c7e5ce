//! The rate at which absorbers damp each of a rank's edges.
//!
//! A layer with no rate of its own is made for waves half as long as it is wide. Its rate rises as the square of the
//! depth, to a multiple of their speed over the width. Where the network is thin, waves that move it that way are bending
//! waves and far slower, so that motion gets a lower rate.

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

/// The rate at the side, times the width over the speed. A wave that goes in and out keeps exp(−⅔ of this) of its energy.
/// More reflects long waves on their way in.
const STRENGTH: f64 = 12.;
/// The wavelengths that a layer is taken to be wide.
const WAVELENGTHS: f64 = 2.;
/// A network is thin along an axis if its extent is under this share of such a wavelength.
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
    /// From 0 where it begins to 1 at the side.
    fn depth(self, place: Vec3) -> f64 {
        (1. - (place[self.axis] - self.side).abs() / self.width).max(0.)
    }
}

/// The speeds of the waves in some layers.
#[derive(Default)]
struct Speeds {
    is_thin: [bool; 3],
    stretching: f64,
    bending: f64,
}

/// The edges that an absorber takes.
enum AbsorbingEdges {
    Marked(EdgeMarks),
    /// Those whose middle is in one of these.
    Layers(Vec<Layer>),
}

struct PlacedAbsorber {
    key: String,
    absorber: Absorber,
    region: AbsorbingEdges,
    /// Only if it is graded.
    speeds: Speeds,
}

/// The absorbers of a model.
#[derive(Default)]
pub struct PlacedAbsorbers(Vec<PlacedAbsorber>);

fn middle(edge: &WholeEdge) -> Vec3 {
    geometry::between(edge.ends[0], edge.ends[1], 0.5)
}

/// The layers of an absorber that has a width or is graded. A `rim` is at least as wide as its own share.
fn layers(partition: &Partition, absorber: &Absorber) -> Option<Vec<Layer>> {
    let bounds @ [low, high] = partition.network.header.bounds;
    match (&absorber.selector, absorber.width, &absorber.rate) {
        (&Selector::Face { axis, upper }, Some(width), _) => {
            Some(vec![Layer { axis, side: bounds[usize::from(upper)][axis], width }])
        }
        (Selector::Rim(_), None, Some(_)) => None,
        (&Selector::Rim(share), width, _) => {
            let mut layers = Vec::new();
            for axis in select::lateral_axes(partition.network) {
                let width = width.unwrap_or(0.).max(share * (high[axis] - low[axis]));
                layers.extend(bounds.map(|corner| Layer { axis, side: corner[axis], width }));
            }
            Some(layers)
        }
        _ => None,
    }
}

impl Speeds {
    /// The geometric means over the edges in the `layers`, weighted by their mass. One rigid link hardly changes those.
    fn measure(partition: &Partition, layers: &[Layer]) -> Result<Option<Self>> {
        let [low, high] = partition.network.header.bounds;
        let network = partition.network;
        let wavelength = layers.iter().map(|layer| layer.width).fold(f64::INFINITY, f64::min) / WAVELENGTHS;
        let is_thin = [0, 1, 2].map(|axis| high[axis] - low[axis] < THIN * wavelength);
        let variance = (0..3).filter(|&axis| is_thin[axis]).map(|axis| variance(partition, axis)).fold(0., f64::max);
        let mut speeds = Self { is_thin, ..Self::default() };
        // For stretching and for bending: the sum of the weights, and that of the weighted logarithms.
        let mut sums = [[0.; 2]; 2];
        let mut add = |kind: usize, weight: f64, speed: f64| {
            if weight > 0. {
                sums[kind] = [sums[kind][0] + weight, sums[kind][1] + weight * speed.ln()];
            }
        };
        for chunk in partition.chunks.clone() {
            for (edge, piece) in network.edges(chunk)?.iter().zip(network.pieces(chunk)?) {
                if layers.iter().any(|layer| layer.depth(middle(&piece)) > 0.) {
                    let medium = Medium::of(edge);
                    let mass = |c: usize| edge.length * edge.inertia[c];
                    add(0, mass(0), medium.stretching_speed());
                    for c in 1..3 {
                        add(
                            1,
                            mass(c) * speeds.thin_share(edge, c),
                            medium.bending_speed(c, TAU / wavelength, variance),
                        );
                    }
                }
            }
        }
        partition.comm.sum(sums.as_flattened_mut());
        let [stretching, bending] = sums.map(|[weight, logarithms]| (logarithms / weight).exp());
        speeds.stretching = stretching;
        speeds.bending = bending.min(stretching);
        Ok(stretching.is_finite().then_some(speeds))
    }

    /// How much of a displacement `component` of an edge lies along the thin axes.
    fn thin_share(&self, edge: &Edge, component: usize) -> f64 {
        (0..3).filter(|&axis| self.is_thin[axis]).map(|axis| edge.axes[component][axis].powi(2)).sum()
    }

    /// The speed that the rate of each component of an edge goes by.
    fn of_components(&self, edge: &Edge) -> [f64; 6] {
        // A mass that couples the components would make the damping unsymmetric, unless all have one rate.
        let is_coupled = edge.general.is_some_and(|general| general.coupling[6..] != [0.; 6]);
        let thin = |c: usize| if c < 3 && !is_coupled { self.thin_share(edge, c) } else { 0. };
        std::array::from_fn(|c| self.stretching + thin(c) * (self.bending - self.stretching))
    }
}

/// That of the nodes' coordinates along an axis.
fn variance(partition: &Partition, axis: usize) -> f64 {
    let low = partition.network.header.bounds[0][axis];
    let count = partition.network.sizes().nodes as f64;
    let mean_of = |power: i32| {
        partition.comm.total(partition.positions.iter().map(|place| (place[axis] - low).powi(power)).sum()) / count
    };
    (mean_of(2) - mean_of(1).powi(2)).max(0.)
}

impl PlacedAbsorber {
    /// One that takes the edges in some `layers`.
    fn in_layers(
        partition: &Partition,
        absorber: &Absorber,
        layers: Vec<Layer>,
        key: String,
        remarks: &mut Remarks,
    ) -> Result<Self> {
        let mut taken = 0;
        for chunk in partition.chunks.clone() {
            let is_inside = |piece: &&WholeEdge| layers.iter().any(|layer| layer.depth(middle(piece)) > 0.);
            taken += partition.network.pieces(chunk)?.iter().filter(is_inside).count();
        }
        let taken = partition.comm.total(taken as f64) as usize;
        let mut speeds = Speeds::default();
        if taken == 0 {
            return Err(Error::input("this selects no edge: none has its middle that near to the side").at_key(key));
        } else if absorber.rate.is_none() {
            let without_mass = || Error::input("its edges have no mass, so it would damp nothing").at_key(&key);
            speeds = Speeds::measure(partition, &layers)?.ok_or_else(without_mass)?;
            let [fast, slow] = [speeds.stretching, speeds.bending].map(|speed| STRENGTH * speed / layers[0].width);
            let bending = if slow < fast { format!(", and to {slow:.2e} for bending") } else { String::new() };
            remarks.notes.push(format!("{key}: its rate rises to {fast:.2e} at the side{bending}"));
        }
        remarks.select(&key, Taken::Edges(taken));
        Ok(Self { key, absorber: absorber.clone(), region: AbsorbingEdges::Layers(layers), speeds })
    }

    /// Adds its rates to those of the `pieces` of a `chunk`.
    fn add(&self, partition: &Partition, chunk: usize, pieces: &[WholeEdge], rates: &mut [[f64; 6]]) -> Result<()> {
        let taken: Vec<usize> = match &self.region {
            AbsorbingEdges::Marked(marks) => marks.edges_in(chunk).collect(),
            AbsorbingEdges::Layers(layers) => {
                let is_inside = |&edge: &usize| layers.iter().any(|layer| layer.depth(middle(&pieces[edge])) > 0.);
                (0..pieces.len()).filter(is_inside).collect()
            }
        };
        match (&self.absorber.rate, &self.region) {
            (Some(formula), _) => {
                for (&edge, rate) in
                    taken.iter().zip(formula.at_points(taken.iter().map(|&e| select::middle(&pieces[e]))))
                {
                    if !(rate >= 0. && rate.is_finite()) {
                        let cause =
                            format!("must be finite and not negative, but is {rate} at {:?}", middle(&pieces[edge]));
                        return Err(Error::input(cause).at_key(format!("{}.rate", self.key)));
                    }
                    rates[edge] = rates[edge].map(|sum| sum + rate);
                }
            }
            (None, AbsorbingEdges::Layers(layers)) if !taken.is_empty() => {
                let edges = partition.network.edges(chunk)?;
                for edge in taken {
                    let of_layer = |layer: &Layer| STRENGTH * layer.depth(middle(&pieces[edge])).powi(2) / layer.width;
                    let per_speed = layers.iter().map(of_layer).sum::<f64>();
                    let speeds = self.speeds.of_components(&edges[edge]);
                    (0..6).for_each(|c| rates[edge][c] += per_speed * speeds[c]);
                }
            }
            (None, _) => {}
        }
        Ok(())
    }
}

impl PlacedAbsorbers {
    /// Refuses an absorber that takes nothing, or whose rate is negative somewhere.
    pub fn new(partition: &Partition, absorbers: &[Absorber], remarks: &mut Remarks) -> Result<Self> {
        let marking = absorbers.iter().enumerate().filter(|(_, absorber)| layers(partition, absorber).is_none());
        let requests: Vec<_> = marking
            .map(|(index, absorber)| SelectionRequest::numbered("absorber", index, &absorber.selector))
            .collect();
        let mut selections = select::edges(partition, &requests)?.into_iter();
        let mut placed = Self::default();
        for (index, absorber) in absorbers.iter().enumerate() {
            let key = format!("absorber[{index}]");
            placed.0.push(match layers(partition, absorber) {
                Some(layers) => PlacedAbsorber::in_layers(partition, absorber, layers, key, remarks)?,
                None => {
                    let selected = selections.next().expect("an absorber without layers has a selection");
                    let region = AbsorbingEdges::Marked(selected.required(partition.network)?.noted(remarks));
                    PlacedAbsorber { key, absorber: absorber.clone(), region, speeds: Speeds::default() }
                }
            });
        }
        partition.chunks.clone().try_for_each(|chunk| placed.rates(partition, chunk).map(drop))?;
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
        self.0.iter().try_for_each(|absorber| absorber.add(partition, chunk, &pieces, &mut rates))?;
        Ok(if rates.iter().all(|rates| *rates == [0.; 6]) { Vec::new() } else { rates })
    }
}
