//! What supports hold, and at which values.

use num_complex::Complex64;

use super::{ROD_EDGES, Specimen, XMAX, XMIN, assert_one, assert_refused, formulas, selections, wherever};
use crate::error::Result;
use crate::model::{Remarks, Selector, Support, Supports};
use crate::solver::{ALL_FIXED, FixedNode, Vector};

const UX: u8 = 1;
const UY: u8 = 2;
const UZ: u8 = 4;

fn support(selector: Selector, fixed: u8, values: &[&str]) -> Support {
    Support { name: None, selector, fixed, values: formulas(values), phase: 0., is_preload: false }
}

impl Specimen {
    fn place_supports(&self, supports: &[Support]) -> (Supports, Remarks) {
        let mut remarks = Remarks::default();
        let placed = Supports::new(&self.partition(), &Default::default(), supports, &mut remarks).unwrap();
        (placed, remarks)
    }

    /// The masks of the nodes 10 to 14 of a rod.
    fn masks(&self, supports: &Supports) -> [u8; 5] {
        [10, 11, 12, 13, 14].map(|id| supports.masks[self.node(id)])
    }

    /// What the `supports` add to nodal values that are all 1, to reach ¼ of their values at t = 1 plus ¾ of those at
    /// 3.
    fn increment(&self, supports: &Supports) -> Result<Vector> {
        let nodes = self.network.sizes().nodes;
        let weights = [0.25, 0.75].map(Complex64::from);
        let mut increment = Vector::zeros(nodes, 1)?;
        supports.prescribe(&self.partition(), &[1., 3.], &weights, &vec![[1.; 6]; nodes], &mut increment)?;
        Ok(increment)
    }

    /// Compares the values of these `supports` at t = 0 and t = 1.
    fn compare(&self, supports: &[Support]) -> Result<()> {
        let (placed, _) = self.place_supports(supports);
        placed.require_agreement(&self.partition(), &[0., 1.])
    }
}

#[test]
fn a_node_is_held_in_the_components_of_all_its_supports() {
    let rod = Specimen::rod("");
    let (mut placed, remarks) =
        rod.place_supports(&[support(wherever("x < 1.5"), UX | UY, &[]), support(Selector::Rim(0.), UY | UZ, &[])]);
    assert_eq!(rod.masks(&placed), [UX | UY | UZ, UX | UY, 0, 0, UY | UZ]);
    assert_eq!(placed.holding.fixed.len(), 3);
    assert_eq!(selections(&remarks), ["support[0] takes 2 nodes", "support[1] takes 2 nodes"]);
    assert!(!placed.displaces());

    placed.hold(
        &rod.partition(),
        &[FixedNode { node: rod.node(12) as u32, mask: UZ }, FixedNode { node: rod.node(14) as u32, mask: UX }],
    );
    assert_eq!(rod.masks(&placed), [UX | UY | UZ, UX | UY, UZ, 0, UX | UY | UZ]);
    assert_eq!(placed.holding.fixed.len(), 4);
}

#[test]
fn fixed_components_are_taken_to_their_values_and_no_others_change() {
    let rod = Specimen::rod("");
    let (placed, _) =
        rod.place_supports(&[support(XMIN, ALL_FIXED, &[]), support(XMAX, UX | UZ, &["x*t", "0", "0.5"])]);
    assert!(placed.moving);
    let increment = rod.increment(&placed).unwrap();
    assert_eq!(increment.parts[0][rod.node(10)], [-1.; 6]);
    assert_eq!(increment.parts[0][rod.node(12)], [0.; 6]);
    // At x = 4, ux is to be ¼ · 4 + ¾ · 12 = 10.
    assert_eq!(increment.parts[0][rod.node(14)], [9., 0., -0.5, 0., 0., 0.]);

    let at_rest = placed.at_rest();
    assert!(!at_rest.moving);
    let increment = rod.increment(&at_rest).unwrap();
    assert_eq!(increment.parts[0][rod.node(14)], [-1., 0., -1., 0., 0., 0.]);
}

#[test]
fn a_value_that_is_not_finite_is_refused() {
    let rod = Specimen::rod("");
    let (placed, _) = rod.place_supports(&[support(XMIN, UX, &["1 / x"])]);
    assert_refused(rod.increment(&placed), "support[0]", "a formula gives inf at [0.0, 0.0, 0.0]");
}

#[test]
fn two_supports_may_fix_a_component_only_to_the_same_value() {
    let rod = Specimen::rod("");
    let beside_stretch = |other: Support| rod.compare(&[support(Selector::All, UX, &["x"]), other]);
    beside_stretch(support(XMAX, UX, &["4"])).unwrap();
    beside_stretch(support(XMAX, UY, &["0", "5"])).unwrap();
    let words = "sets ux of node 14 to 5, but support[0] sets it to 4";
    assert_refused(beside_stretch(support(XMAX, UX, &["5"])), "support[1]", words);
    assert_refused(beside_stretch(support(XMAX, UX, &["4 + t"])), "support[1]", "at t = 1");
}

#[test]
fn rounding_is_no_disagreement() {
    let rod = Specimen::rod("");
    rod.compare(&[support(XMAX, UX, &[]), support(XMAX, UX, &["sin(pi*x)"])]).unwrap();
}

#[test]
fn the_supports_of_the_file_apply_only_if_the_pipeline_has_none() {
    let nodes = "id,x,y,z,support_mask\n10,0,0,0,63\n11,1,0,0,0\n12,2,0,0,0\n13,3,0,0,0\n14,4,0,0,6\n";
    let rod = Specimen::from_tables(nodes, ROD_EDGES, "");
    let (placed, remarks) = rod.place_supports(&[]);
    assert_eq!(rod.masks(&placed), [ALL_FIXED, 0, 0, 0, UY | UZ]);
    assert_eq!(selections(&remarks), ["the file's support takes 2 nodes"]);

    let (placed, remarks) = rod.place_supports(&[support(XMIN, ALL_FIXED, &[])]);
    assert_eq!(rod.masks(&placed), [ALL_FIXED, 0, 0, 0, 0]);
    assert_one(&remarks.notes, "replaces the supports that the file marks on 1 node");
}

#[test]
fn supports_on_tied_nodes_hold_one_node_and_must_agree() {
    let ring = Specimen::rod("periodic = ['x']");
    let (placed, _) = ring.place_supports(&[support(XMIN, UX, &[]), support(XMAX, UY, &[])]);
    let masks: Vec<u8> = placed.holding.fixed.iter().map(|fixed| fixed.mask).collect();
    assert_eq!(masks, [UX | UY]);
    let at_odds = [support(XMIN, UX, &["1"]), support(XMAX, UX, &["2"])];
    assert_refused(ring.compare(&at_odds), "support[1]", "to 2, but support[0] sets it to 1");
}
