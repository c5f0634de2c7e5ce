//! Masses, springs and dashpots on nodes.

use super::{Specimen, XMAX, assert_refused, selections, wherever};
use crate::error::Result;
use crate::model::{Attachments, Damping, Fittings, Mass, Remarks, Selector, Spring, SpringEnds};

const UPWARDS: [f64; 6] = [0., 0., 8., 0., 0., 0.];

fn mass(index: usize, selector: Selector, inertia: [f64; 6]) -> Mass {
    Mass { key: format!("mass[{index}]"), selector, inertia }
}

fn spring(ends: SpringEnds, stiffness: [f64; 6]) -> Spring {
    Spring { key: "spring[0]".into(), is_axial: false, ends, stiffness, damping: None, loss_factor: None }
}

fn with_springs(springs: Vec<Spring>) -> Fittings {
    let numbered = |(index, spring)| Spring { key: format!("spring[{index}]"), ..spring };
    Fittings { springs: springs.into_iter().enumerate().map(numbered).collect(), ..Fittings::default() }
}

impl Specimen {
    fn attach(&self, fittings: &Fittings) -> Result<(Attachments, Remarks)> {
        let mut remarks = Remarks::default();
        let placed = Attachments::new(&self.partition(), &Default::default(), fittings, &mut remarks)?;
        Ok((placed, remarks))
    }
}

#[test]
fn masses_on_one_node_add_up() {
    let rod = Specimen::rod("");
    let masses = vec![mass(0, wherever("x > 2.5"), [2., 2., 2., 0., 0., 0.]), mass(1, XMAX, [3., 3., 3., 1., 0., 4.])];
    let (placed, remarks) = rod.attach(&Fittings { masses, ..Fittings::default() }).unwrap();
    assert!(placed.at(rod.node(12)).is_none());
    assert_eq!(placed.inertia_at(rod.node(12)), [0.; 6]);
    assert_eq!(placed.inertia_at(rod.node(13)), [2., 2., 2., 0., 0., 0.]);
    assert_eq!(placed.inertia_at(rod.node(14)), [5., 5., 5., 1., 0., 4.]);
    assert_eq!(selections(&remarks), ["mass[0] takes 2 nodes", "mass[1] takes 1 node"]);
}

#[test]
fn the_damping_acts_on_masses_but_not_on_springs() {
    let rod = Specimen::rod("");
    let fittings = Fittings {
        masses: vec![mass(0, XMAX, [2., 2., 2., 0., 0., 6.])],
        springs: vec![spring(SpringEnds::Ground(XMAX), UPWARDS)],
        damping: Damping { mass: 0.5, stiffness: 0.25, loss_factor: 0.125, is_by_ratio: false },
        ..Fittings::default()
    };
    let (placed, _) = rod.attach(&fittings).unwrap();
    let at_tip = placed.at(rod.node(14)).unwrap();
    assert_eq!(at_tip.stiffness, UPWARDS);
    assert_eq!(at_tip.damping, [1., 1., 1., 0., 0., 3.]);
    assert_eq!(at_tip.loss, [0.; 6]);
}

#[test]
fn springs_to_the_ground_add_up_with_their_dashpots_and_losses() {
    let rod = Specimen::rod("");
    let bedding = Spring { loss_factor: Some(0.25), ..spring(SpringEnds::Ground(Selector::All), UPWARDS) };
    let stop = spring(SpringEnds::Ground(XMAX), [1.; 6]);
    let dashpot = Spring { damping: Some([3.; 6]), ..spring(SpringEnds::Ground(XMAX), [0.; 6]) };
    let (placed, _) = rod.attach(&with_springs(vec![bedding, stop, dashpot])).unwrap();
    assert_eq!(placed.on_nodes().count(), 5);
    assert_eq!(placed.at(rod.node(11)).unwrap().stiffness, UPWARDS);
    let at_tip = placed.at(rod.node(14)).unwrap();
    assert_eq!(at_tip.stiffness, [1., 1., 9., 1., 1., 1.]);
    assert_eq!(at_tip.damping, [3.; 6]);
    assert_eq!(at_tip.loss, [0., 0., 2., 0., 0., 0.]);
    // A dashpot alone holds nothing, so it is not among the reactions.
    let reactions: Vec<&str> = placed.ground_springs.iter().map(|springs| springs.key.as_str()).collect();
    assert_eq!(reactions, ["spring[0]", "spring[1]"]);
}

#[test]
fn each_pair_gets_the_spring_of_its_own_table() {
    let rod = Specimen::rod("");
    let springs = vec![
        spring(SpringEnds::Between(vec![[10, 14], [13, 11]]), UPWARDS),
        spring(SpringEnds::Ground(XMAX), [1.; 6]),
        spring(SpringEnds::Between(vec![[12, 10]]), [2.; 6]),
    ];
    let (placed, remarks) = rod.attach(&with_springs(springs)).unwrap();
    let pair = |ids: [i64; 2]| ids.map(|id| rod.node(id) as u32);
    let found: Vec<_> = placed.between_nodes().map(|(pair, has)| (pair.nodes, has.stiffness)).collect();
    assert_eq!(found, [(pair([10, 14]), UPWARDS), (pair([13, 11]), UPWARDS), (pair([12, 10]), [2.; 6])]);
    assert_eq!(placed.on_nodes().count(), 1);
    assert_eq!(selections(&remarks), ["spring[0] takes 2 pairs", "spring[1] takes 1 node", "spring[2] takes 1 pair"]);
}

#[test]
fn a_spring_needs_two_different_nodes() {
    let nodes = "id,x,y,z\n1,0,0,0\n2,1,0,0\n3,1,0,0\n4,2,0,0\n";
    let joined = Specimen::from_tables(nodes, "id,node1,node2\n1,1,2\n2,3,4\n", "merge = 1e-9");
    for (ids, words) in [
        ([9, 1], "has no node 9"),
        ([1, 9], "has no node 9"),
        ([4, 4], "both ends are node 4"),
        ([2, 3], "the nodes 2 and 3 have been joined into one"),
    ] {
        let fittings = with_springs(vec![spring(SpringEnds::Between(vec![[1, 4], ids]), UPWARDS)]);
        assert_refused(joined.attach(&fittings), "spring[0].between[1]", words);
    }
}

#[test]
fn a_mass_or_a_spring_that_takes_no_node_is_refused() {
    let rod = Specimen::rod("");
    let masses = vec![mass(0, wherever("x > 9"), [1.; 6])];
    assert_refused(rod.attach(&Fittings { masses, ..Fittings::default() }), "mass[0]", "selects no node");
    let springs = vec![spring(SpringEnds::Ground(wherever("x > 9")), UPWARDS)];
    assert_refused(rod.attach(&with_springs(springs)), "spring[0]", "selects no node");
}
