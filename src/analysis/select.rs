//! Which nodes and edges a selector means.

use super::model::Selector;
use crate::error::{Error, Result};
use crate::formula::{Formula, Points};
use crate::stream::{Share, View};

/// Formulas are evaluated on this many points at a time.
const POINTS: usize = 8192;

/// A node this close to a side, relative to the network's size, is on it.
const ON_SIDE: f64 = 1e-9;

/// The values of `formula` at some places, which belong to no edge.
pub fn evaluate(formula: &Formula, places: impl Iterator<Item = [f64; 3]>, time: f64) -> Vec<f64> {
    let (mut values, mut places) = (Vec::new(), places.peekable());
    while places.peek().is_some() {
        let batch: Vec<[f64; 3]> = places.by_ref().take(POINTS).collect();
        let [x, y, z] = [0, 1, 2].map(|i| batch.iter().map(|place| place[i]).collect::<Vec<f64>>());
        let (start, none) = (values.len(), vec![0.; batch.len()]);
        values.resize(start + batch.len(), 0.);
        formula.evaluate(&Points { position: [&x, &y, &z], tangent: [&none; 3], time }, &mut values[start..]);
    }
    values
}

fn holds(value: f64) -> bool {
    value != 0. && !value.is_nan()
}

fn mark_nodes(share: &Share, selector: &Selector) -> Result<Vec<bool>> {
    let [low, high] = share.network.header.bounds;
    let slack = ON_SIDE * (0..3).map(|i| high[i] - low[i]).fold(0., f64::max);
    let listed = |nodes: &mut dyn Iterator<Item = usize>| {
        let mut marks = vec![false; share.nodes.len()];
        nodes.filter(|node| share.nodes.contains(node)).for_each(|node| marks[node - share.nodes.start] = true);
        marks
    };
    let places = share.positions.iter();
    Ok(match selector {
        Selector::All => vec![true; share.nodes.len()],
        Selector::Where(formula) => evaluate(formula, places.copied(), 0.).into_iter().map(holds).collect(),
        Selector::Nodes(ids) => {
            let found = share.network.find_nodes(ids)?;
            if let Some(missing) = found.iter().position(Option::is_none) {
                return Err(Error::input(format!("the network has no node {}", ids[missing])));
            }
            listed(&mut found.into_iter().flatten())
        }
        Selector::Group(name) => listed(&mut share.network.group(name)?.nodes.into_iter().map(|node| node as usize)),
        &Selector::Face { axis, upper } => {
            places.map(|p| if upper { high[axis] - p[axis] } else { p[axis] - low[axis] } <= slack).collect()
        }
        Selector::Rim(fraction) => {
            let near = |p: &[f64; 3], i: usize| {
                high[i] - low[i] > slack && (p[i] - low[i]).min(high[i] - p[i]) <= fraction * (high[i] - low[i]) + slack
            };
            places.map(|p| near(p, 0) || near(p, 1)).collect()
        }
    })
}

fn require_some(share: &Share, found: bool, what: &str) -> Result<()> {
    if share.comm.any(found) {
        return Ok(());
    }
    let [low, high] = share.network.header.bounds;
    Err(Error::input(format!("this selects no {what}; the network reaches from {low:?} to {high:?}")))
}

/// This rank's selected nodes, ascending. It is an error if no rank has one.
pub fn nodes(share: &Share, selector: &Selector) -> Result<Vec<u32>> {
    let marks = mark_nodes(share, selector)?;
    let nodes: Vec<u32> = (0..marks.len() as u32).filter(|&node| marks[node as usize]).collect();
    require_some(share, !nodes.is_empty(), "node")?;
    Ok(nodes)
}

/// For each of this rank's chunks, whether each edge is selected; `None` for all. It is an error if none is.
pub fn edges(share: &Share, selector: &Selector) -> Result<Option<Vec<Vec<bool>>>> {
    let group = if let Selector::Group(name) = selector { share.network.group(name)?.edges } else { Vec::new() };
    let patches = share.patches.iter();
    let marks: Vec<Vec<bool>> = match selector {
        Selector::All => return Ok(None),
        Selector::Group(_) if !group.is_empty() => {
            let has = |edge: usize| group.binary_search(&(edge as u32)).is_ok();
            patches.map(|patch| share.network.sizes().edges_of(patch.chunk).map(has).collect()).collect()
        }
        Selector::Where(formula) => {
            let places = share.places();
            let at_middles = |patch| {
                let points = super::projection::Sites::new(patch, &places, &[0.5], |_| true);
                points.evaluate(formula, 0.).into_iter().map(holds).collect()
            };
            patches.map(at_middles).collect()
        }
        _ => {
            let own = mark_nodes(share, selector)?;
            let ghosts = share.halo.fetch(|node| [f64::from(own[node])]).iter().map(|mark| mark[0] > 0.).collect();
            let view = View { own: &own, ghosts };
            let both_ends = |patch: &crate::stream::Patch| {
                let slots = patch.gather(&view);
                (0..patch.edges()).map(|edge| patch.slots_of(edge).iter().all(|&slot| slots[slot])).collect()
            };
            patches.map(both_ends).collect()
        }
    };
    require_some(share, marks.iter().flatten().any(|&mark| mark), "edge")?;
    Ok(Some(marks))
}
