//! What hinges release at the ends of edges.

use super::{Specimen, XMAX, assert_one, assert_refused, selections, wherever};
use crate::beam::Releases;
use crate::error::Result;
use crate::model::{Hinge, PlacedHinges, Remarks, Selector};

/// The masks of what a hinge releases. A pin releases M1 and M2.
const N: u8 = 1;
const V1: u8 = 2;
const T: u8 = 8;
const M2: u8 = 32;
const PIN: u8 = 16 | M2;

const START: [bool; 2] = [true, false];
const END: [bool; 2] = [false, true];
const BOTH: [bool; 2] = [true, true];

const RIGID: Releases = [0, 0];

fn hinge(index: usize, selector: Selector, ends: [bool; 2], released: u8) -> Hinge {
    Hinge { key: format!("hinge[{index}]"), selector, ends, at: None, released }
}

fn edge(id: i64) -> Selector {
    Selector::Edges(vec![id])
}

impl Specimen {
    /// Places `hinges` on a network that no load twists.
    fn place_hinges(&self, hinges: &[Hinge]) -> Result<(PlacedHinges, Remarks)> {
        let mut remarks = Remarks::default();
        let placed = PlacedHinges::new(&self.partition(), hinges, &|_, _| None, &mut remarks)?;
        Ok((placed, remarks))
    }

    /// The releases of each piece of a rod, along x.
    fn releases(&self, hinges: &PlacedHinges) -> Vec<Releases> {
        let all = self.along_edges(|chunk, edge| hinges.of_chunk(chunk).get(edge).copied().unwrap_or(RIGID));
        all.into_iter().map(|(_, releases)| releases).collect()
    }
}

#[test]
fn pins_on_all_edges_make_a_truss() {
    let rod = Specimen::rod("");
    let (placed, remarks) = rod.place_hinges(&[hinge(0, Selector::All, BOTH, PIN)]).unwrap();
    assert_eq!(rod.releases(&placed), [[PIN, PIN]; 4]);
    assert_eq!(placed.count(), 4);
    assert!(placed.are_all_pins);
    assert_eq!(selections(&remarks), ["hinge[0] takes 4 edges"]);
}

#[test]
fn tables_on_one_edge_add_up_at_the_ends_that_they_name() {
    let rod = Specimen::rod("");
    let hinges =
        [hinge(0, Selector::Edges(vec![2, 4]), START, PIN), hinge(1, edge(2), START, N), hinge(2, edge(2), END, T)];
    let (placed, _) = rod.place_hinges(&hinges).unwrap();
    assert_eq!(rod.releases(&placed), [RIGID, [PIN | N, T], RIGID, [PIN, 0]]);
    assert_eq!(placed.count(), 2);
    assert!(!placed.are_all_pins);
}

#[test]
fn at_keeps_only_the_ends_at_its_nodes() {
    let rod = Specimen::rod("");
    let in_the_middle = Hinge { at: Some(Selector::Nodes(vec![12])), ..hinge(0, Selector::All, BOTH, PIN) };
    let (placed, remarks) = rod.place_hinges(&[in_the_middle]).unwrap();
    assert_eq!(rod.releases(&placed), [RIGID, [0, PIN], [PIN, 0], RIGID]);
    assert_eq!(selections(&remarks), ["hinge[0] takes 2 edges"]);
}

#[test]
fn at_also_takes_the_ends_at_a_node_that_is_tied_to_its_own() {
    let ring = Specimen::rod("periodic = ['x']");
    let at_the_side = Hinge { at: Some(XMAX), ..hinge(0, Selector::All, BOTH, PIN) };
    let (placed, _) = ring.place_hinges(&[at_the_side]).unwrap();
    assert_eq!(ring.releases(&placed), [[PIN, 0], RIGID, RIGID, [0, PIN]]);
}

#[test]
fn a_hinge_stays_at_the_end_of_an_edge_that_is_cut() {
    let rod = Specimen::rod("subdivide = 2");
    let (placed, remarks) = rod.place_hinges(&[hinge(0, edge(2), BOTH, PIN)]).unwrap();
    assert_eq!(rod.releases(&placed), [RIGID, RIGID, [PIN, 0], [0, PIN], RIGID, RIGID, RIGID, RIGID]);
    assert_eq!(selections(&remarks), ["hinge[0] takes 1 edge"]);
}

#[test]
fn at_can_put_a_hinge_in_the_middle_of_an_edge_that_is_cut() {
    let rod = Specimen::rod("subdivide = 2");
    let in_the_middle = Hinge { at: Some(wherever("abs(x - 1.5) < 0.1")), ..hinge(0, Selector::All, END, PIN) };
    let (placed, _) = rod.place_hinges(&[in_the_middle]).unwrap();
    assert_eq!(rod.releases(&placed), [RIGID, RIGID, [0, PIN], RIGID, RIGID, RIGID, RIGID, RIGID]);
}

#[test]
fn the_spin_of_an_edge_is_held_at_its_start() {
    let rod = Specimen::rod("subdivide = 2");
    let (placed, remarks) = rod.place_hinges(&[hinge(0, edge(1), BOTH, PIN | T)]).unwrap();
    assert_eq!(rod.releases(&placed)[..2], [[PIN, 0], [0, PIN | T]]);
    assert_one(&remarks.notes, "T is released at both ends of 1 edge;");
}

#[test]
fn a_load_that_twists_an_edge_which_can_spin_is_refused() {
    let rod = Specimen::rod("");
    let twisted = |ends: [bool; 2]| {
        PlacedHinges::new(&rod.partition(), &[hinge(0, edge(2), ends, T)], &|_, _| Some(3), &mut Remarks::default())
    };
    assert_refused(twisted(BOTH), "load[3].moment", "this twists edge 2");
    assert!(twisted(END).is_ok());
}

#[test]
fn hinges_that_free_an_edge_are_refused() {
    let rod = Specimen::rod("subdivide = 2");
    assert_refused(rod.place_hinges(&[hinge(0, edge(2), BOTH, N)]), "hinge[0]", "edge 2 entirely: it could slide");
    // Both ends can turn about n2, and one can also move along n1.
    let swinging = [hinge(0, edge(3), BOTH, M2), hinge(1, edge(3), END, V1)];
    assert_refused(rod.place_hinges(&swinging), "hinge[1]", "edge 3 entirely: it could swing about n2");
}

#[test]
fn a_hinge_that_takes_no_end_is_refused() {
    let rod = Specimen::rod("");
    let elsewhere = Hinge { at: Some(XMAX), ..hinge(0, edge(1), BOTH, PIN) };
    assert_refused(rod.place_hinges(&[elsewhere]), "hinge[0]", "none of its edges ends at these nodes");
    let nowhere = Hinge { at: Some(wherever("x > 9")), ..hinge(0, edge(1), BOTH, PIN) };
    assert_refused(rod.place_hinges(&[nowhere]), "hinge[0].at", "selects no node");
}
