//! The rates of absorbers. By `docs/method.md`, a graded one has 12 c / width times the square of the depth.

use super::{ROD_NODES, Specimen, XMAX, assert_close, assert_one, assert_refused, formula, selections, wherever};
use crate::error::Result;
use crate::geometry::Vec3;
use crate::model::{Absorber, PlacedAbsorbers, Remarks, Selector};

fn graded(selector: Selector, width: f64) -> Absorber {
    Absorber { selector, width: Some(width), rate: None }
}

fn with_rate(selector: Selector, rate: &str) -> Absorber {
    Absorber { selector, width: None, rate: Some(formula(rate)) }
}

/// The middle of each piece, and the rates of its six components.
type Rates = Vec<(Vec3, [f64; 6])>;

/// The rate of one `component` on each piece.
fn of_component(rates: &Rates, component: usize) -> Vec<f64> {
    rates.iter().map(|(_, of_piece)| of_piece[component]).collect()
}

impl Specimen {
    fn absorb(&self, absorbers: &[Absorber]) -> Result<(Rates, Remarks)> {
        let partition = self.partition();
        let mut remarks = Remarks::default();
        let placed = PlacedAbsorbers::new(&partition, absorbers, &mut remarks)?;
        let rates = self.along_edges(|chunk, edge| {
            let of_chunk = placed.rates(&partition, chunk).unwrap();
            of_chunk.get(edge).copied().unwrap_or_default()
        });
        Ok((rates, remarks))
    }
}

#[test]
fn given_rates_are_taken_at_the_middles_and_add_up() {
    let rod = Specimen::rod("");
    let absorbers = [with_rate(Selector::Edges(vec![1, 2]), "3*x"), with_rate(Selector::All, "1")];
    let (rates, remarks) = rod.absorb(&absorbers).unwrap();
    for component in 0..6 {
        assert_eq!(of_component(&rates, component), [2.5, 5.5, 1., 1.]);
    }
    assert_eq!(selections(&remarks), ["absorber[0] takes 2 edges", "absorber[1] takes 4 edges"]);
}

#[test]
fn a_given_rate_is_taken_on_each_piece_of_a_cut_edge() {
    let rod = Specimen::rod("subdivide = 2");
    let (rates, _) = rod.absorb(&[with_rate(Selector::Edges(vec![2]), "4*x")]).unwrap();
    assert_eq!(of_component(&rates, 0), [0., 0., 5., 7., 0., 0., 0., 0.]);
}

#[test]
fn a_width_limits_a_given_rate_to_the_layer() {
    let rod = Specimen::rod("");
    let in_layer = Absorber { width: Some(2.), ..with_rate(XMAX, "5") };
    let (rates, _) = rod.absorb(&[in_layer, with_rate(Selector::Edges(vec![1]), "1")]).unwrap();
    assert_eq!(of_component(&rates, 0), [1., 0., 5., 5.]);
}

#[test]
fn a_graded_rate_rises_as_the_square_of_the_depth() {
    let rod = Specimen::rod("");
    let (rates, remarks) = rod.absorb(&[graded(XMAX, 2.)]).unwrap();
    // The last two middles have the depths ¼ and ¾. With c = 2 for stretching, the rate at the side is 12.
    assert_close(&of_component(&rates, 0), &[0., 0., 0.75, 6.75]);
    // The rod is thin along y and z, so motion in these directions goes by the speed of bending, which is 1.
    assert_close(&of_component(&rates, 1), &[0., 0., 0.375, 3.375]);
    assert_close(&of_component(&rates, 2), &[0., 0., 0.375, 3.375]);
    assert_one(&remarks.notes, "absorber[0]: its rate rises to 1.20e1 at the side, and to 6.00e0 for bending");
    assert_eq!(selections(&remarks), ["absorber[0] takes 2 edges"]);
}

#[test]
fn a_graded_rim_has_a_layer_at_each_lateral_side() {
    let grid = Specimen::grid();
    let (rates, remarks) = grid.absorb(&[graded(Selector::Rim(0.), 1.)]).unwrap();
    // These are the 16 edges along the sides, and the 12 that lead inwards from them.
    assert_eq!(selections(&remarks), ["absorber[0] takes 28 edges"]);
    let rates_at = |[x, y]: [f64; 2]| {
        let &(_, of_edge) = rates.iter().find(|(middle, _)| *middle == [x, y, 0.]).unwrap();
        of_edge
    };
    // Only along z, which is n1, is the grid thin. The rate at the side is 24, and 12 for bending.
    for on_side in [[1.5, 0.], [1.5, 4.], [0., 2.5], [4., 2.5]] {
        assert_close(&rates_at(on_side)[..3], &[24., 12., 24.]);
    }
    assert_close(&rates_at([2., 0.5])[..3], &[6., 3., 6.]);
    assert_eq!(rates_at([1.5, 1.]), [0.; 6]);
}

#[test]
fn a_rate_that_is_negative_or_not_finite_is_refused() {
    let rod = Specimen::rod("");
    let negative = [with_rate(Selector::All, "x - 1")];
    assert_refused(rod.absorb(&negative), "absorber[0].rate", "is -0.5 at [0.5, 0.0, 0.0]");
    let undefined = [with_rate(Selector::All, "sqrt(x - 1)")];
    assert_refused(rod.absorb(&undefined), "absorber[0].rate", "is NaN");
}

#[test]
fn an_absorber_that_would_damp_nothing_is_refused() {
    let rod = Specimen::rod("");
    assert_refused(rod.absorb(&[graded(XMAX, 0.25)]), "absorber[0]", "selects no edge");
    assert_refused(rod.absorb(&[with_rate(wherever("x > 9"), "1")]), "absorber[0]", "selects no edge");

    let edges = "id,node1,node2,mass\n1,10,11,1\n2,11,12,1\n3,12,13,1\n4,13,14,0\n";
    let light_tip = Specimen::from_tables(ROD_NODES, edges, "");
    assert_refused(light_tip.absorb(&[graded(XMAX, 1.)]), "absorber[0]", "its edges have no mass");
}
