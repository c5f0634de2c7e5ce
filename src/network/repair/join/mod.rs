//! Joining beams where they cross or touch.
//!
//! `contacts` finds the places, with the `tree` of the edges' boxes. Both beams get a node there. Where their axes meet, the
//! two nodes become one. Where they only pass each other, a short link joins the nodes, so that neither beam is bent.

mod contacts;
mod rows;
mod thickness;
mod tree;

use std::ops::ControlFlow;

use self::contacts::{Contact, ContactSearch};
use self::thickness::Thicknesses;
use super::cut::{self, Cut};
use super::parts::DisjointSets;
use crate::error::Result;
use crate::geometry;
use crate::network::draft::{DraftEdge, DraftNetwork, NONE, sort_by_id};
use crate::network::material::Material;
use crate::network::recipe::JoinBeams;
use crate::network::refusal::bad_setting;
use crate::store::Buffer;

/// The setting that refusals and warnings name.
const KEY: &str = "network.join_beams";
/// The group of the links.
const LINKS: &str = "links between beams";
/// The memory for a contact: itself, and a cut and a node on each of its edges.
const CONTACT_BYTES: u64 = (size_of::<Contact>() + 2 * (size_of::<Cut>() + size_of::<u32>())) as u64;

/// Warns if any beams cross or touch without being joined.
pub fn warn_of_contacts(draft: &mut DraftNetwork, material: &Material) -> Result<()> {
    let thicknesses = prepare_search(draft, material)?;
    let mut example = None;
    let is_complete = ContactSearch::new(draft, &thicknesses, None)?.run(draft, &mut |contact| {
        example = Some(contact.edges.map(|edge| draft.edges[edge as usize].id));
        ControlFlow::Break(())
    });
    let finding = match example {
        Some([a, b]) => format!("beams such as {a} and {b} cross or touch without a common node"),
        None if is_complete => return Ok(()),
        None => "the beams are too crowded to check whether any cross without a common node".to_owned(),
    };
    draft.warnings.push(format!(
        "{finding}. The file's format makes such beams one solid, but here they pass through each other; to join them, set \
         {KEY} = true"
    ));
    Ok(())
}

/// Cuts and links the edges that are in contact. Returns the sets of nodes that are still to become one.
pub fn join_beams(draft: &mut DraftNetwork, wanted: JoinBeams, material: &Material) -> Result<DisjointSets> {
    let thicknesses = prepare_search(draft, material)?;
    if wanted.distance().is_none() {
        let words = format!("{{}} without a section can be joined only where axes cross; give {KEY} a distance");
        draft.warnings.extend(thicknesses.unknown.sentence("edge", &words));
    }
    let mut contacts = find_contacts(draft, &thicknesses, wanted.distance())?;
    let mut cuts = place_cuts(draft, &thicknesses, &mut contacts)?;
    rows::prepare(draft, material, &mut contacts)?;
    let nodes = cut_edges(draft, &mut cuts)?;

    let mut sets = DisjointSets::new(draft.nodes.len())?;
    let (node_pairs, _) = nodes.as_chunks::<2>();
    for (contact, &pair) in contacts.iter().zip(node_pairs) {
        if !contact.needs_link() {
            sets.join(pair);
        }
    }
    link(draft, &contacts, node_pairs, &mut sets)?;
    draft.reader_bytes = 0;
    Ok(sets)
}

/// Checks the memory for a search, sorts the edges, and finds how thick they are.
fn prepare_search(draft: &mut DraftNetwork, material: &Material) -> Result<Thicknesses> {
    draft.reserve("finding the beams that touch", draft.nodes.len() as f64, draft.edges.len() as f64)?;
    // What is found must not depend on the order of the rows in the file.
    sort_by_id(&mut draft.edges);
    Thicknesses::new(draft, material)
}

/// Counts the contacts before it collects them, so that a want of memory is refused with the whole need.
fn find_contacts(
    draft: &mut DraftNetwork,
    thicknesses: &Thicknesses,
    distance: Option<f64>,
) -> Result<Buffer<Contact>> {
    let search = ContactSearch::new(draft, thicknesses, distance)?;
    let mut count = 0;
    let is_complete = search.run(draft, &mut |_| {
        count += 1;
        ControlFlow::Continue(())
    });
    if !is_complete {
        return Err(bad_setting(KEY, "finds thousands of beams near each one, which would take too long to compare"));
    }
    draft.reader_bytes = CONTACT_BYTES * count as u64;
    // A contact cuts two edges, and may add a link.
    let nodes = draft.nodes.len() + 2 * count;
    let edges = draft.edges.len() + 3 * count;
    let wholes = draft.edges.len().min(2 * count);
    draft.require_room("the joined network", nodes as f64, edges as f64, wholes as f64).map_err(|e| e.at_key(KEY))?;

    let mut contacts = Buffer::zeroed(count)?;
    let mut slots = contacts.iter_mut();
    search.run(draft, &mut |contact| match slots.next() {
        Some(slot) => {
            *slot = contact;
            ControlFlow::Continue(())
        }
        None => ControlFlow::Break(()),
    });
    // The draft's arrays may have to move in order to grow, which takes some memory. So the search is freed first.
    drop(search);
    draft.grow_to(nodes, edges).map_err(|e| e.at_key(KEY))?;
    // The rows of the links are made in the order of the edges that lend them their sections.
    contacts.sort_unstable_by(|a, b| a.edges.cmp(&b.edges).then(a.at[0].total_cmp(&b.at[0])));
    Ok(contacts)
}

/// The two cuts of each contact, in the order of the edges. One that would leave a sliver moves to the node or the cut
/// beside it, and its contact moves along.
fn place_cuts(draft: &DraftNetwork, thicknesses: &Thicknesses, contacts: &mut [Contact]) -> Result<Buffer<Cut>> {
    let mut cuts = Buffer::with_capacity(2 * contacts.len())?;
    for (number, contact) in (0..).zip(&*contacts) {
        for side in 0..2 {
            let slot = 2 * number + side as u32;
            cuts.push(Cut { edge: contact.edges[side], slot, at: contact.at[side] })?;
        }
    }
    cuts.sort_unstable_by(|a, b| a.edge.cmp(&b.edge).then(a.at.total_cmp(&b.at)));
    for on_edge in cuts.chunk_by_mut(|a, b| a.edge == b.edge) {
        let edge = on_edge[0].edge;
        let [from, to] = draft.ends(&draft.edges[edge as usize]);
        let length = geometry::distance(from, to);
        // The fraction at which the last cut has come to lie.
        let mut last = 0.;
        for cut in on_edge {
            let thickness = 2. * thicknesses.at(edge, cut.at);
            let sliver = contacts::negligible(thickness, length) / length;
            let from_last = cut.at - last;
            let to_end = 1. - cut.at;
            if to_end <= sliver.min(from_last) {
                last = 1.;
            } else if from_last > sliver {
                last = cut.at;
            }
            cut.at = last;
            let number = cut.slot as usize / 2;
            let side = cut.slot as usize % 2;
            contacts[number].at[side] = last;
        }
    }
    Ok(cuts)
}

/// Splits the edges, and returns the node at each cut, by its slot. The new nodes are joints like any other, so the lineage
/// does not note them as added by cutting.
fn cut_edges(draft: &mut DraftNetwork, cuts: &mut [Cut]) -> Result<Buffer<u32>> {
    let mut nodes = Buffer::zeroed(cuts.len())?;
    nodes.fill(NONE);
    for on_edge in cuts.chunk_by_mut(|a, b| a.edge == b.edge) {
        let whole = draft.as_whole(&draft.edges[on_edge[0].edge as usize]);
        let last_edge = draft.last_edge_id;
        cut::split(draft, on_edge, &mut nodes)?;
        if draft.last_edge_id > last_edge {
            let new_ids = last_edge + 1..=draft.last_edge_id;
            draft.lineage.note(whole, std::iter::once(whole.id).chain(new_ids))?;
        }
    }
    draft.lineage.end_round();
    Ok(nodes)
}

/// Adds the links, and says what has been joined. Each contact has one of the `node_pairs`.
fn link(
    draft: &mut DraftNetwork,
    contacts: &[Contact],
    node_pairs: &[[u32; 2]],
    sets: &mut DisjointSets,
) -> Result<()> {
    // For each contact: the leaders of its two nodes, the lower first, and its index. Where several edges meet at a
    // place, each has found a contact there, and these count as one.
    let mut places = Buffer::<[u32; 3]>::with_capacity(contacts.len())?;
    for (index, pair) in (0..).zip(node_pairs) {
        let [a, b] = pair.map(|node| sets.leader(node));
        places.push([a.min(b), a.max(b), index])?;
    }
    places.sort_unstable();
    let mut joints = 0;
    let mut links = 0;
    for same in places.chunk_by(|a, b| a[..2] == b[..2]) {
        let [a, b, index] = same[0];
        joints += 1;
        if a != b {
            let contact = &contacts[index as usize];
            let DraftEdge { file, line, .. } = draft.edges[contact.edges[0] as usize];
            let groups = draft.groups.of(vec![LINKS.to_owned()])?;
            let link = DraftEdge { row: contact.link_row, groups, file, line, ..DraftEdge::new(0, [a, b]) };
            draft.add_edge(link)?;
            links += 1;
        }
    }
    if joints == 0 {
        return Ok(());
    }
    let places = if joints == 1 { "1 place".to_owned() } else { format!("{joints} places") };
    let by_links = if links == 0 { String::new() } else { format!(", at {links} by a short link without mass") };
    draft.repairs.push(format!("joined beams that cross or touch at {places}{by_links}"));
    Ok(())
}
