//! Each analysis on a rod, with no pipeline around it.

use std::f64::consts::TAU;
use std::path::Path;

use num_complex::Complex64;
use serde_json::Value;

use super::{
    Analysis, Begun, Checkpoint, Harmonic, Modal, ModalSettings, Plan, Planner, Resources, Simulation, Start, Statics,
    Transient, WantedModes,
};
use crate::comm::Alone;
use crate::error::Result;
use crate::formula::Formula;
use crate::model::{Absorber, Formulas, InitialFields, Load, LoadKind, Phase, Scheme, Selector, TimeSteps};
use crate::network::{Outline, Sizes};
use crate::store::memory::Budget;
use crate::system::Setup;
use crate::system::tests::rod::{self, Rod};

const AMPLE: Budget = Budget(1 << 32);

/// The plan for an `analysis` of the rod's model, on a network with this `outline`.
fn plan_on(rod: &Rod, analysis: &dyn Analysis, outline: &Outline, budget: Budget) -> Result<Plan> {
    let resources = Resources { budget, reserved: 0, growth: 0, threads: rayon::current_num_threads(), ranks: 1 };
    Planner::new(&rod.model, analysis, outline, None, &resources)?.choose(super::EarlierPlan::None)
}

/// Begins an `analysis` of the `rod`, and gives `test` what comes of that.
fn begin<T>(
    rod: &Rod,
    analysis: &mut dyn Analysis,
    start: Start,
    test: impl FnOnce(Begun<Simulation>, &Plan) -> T,
) -> T {
    let plan = plan_on(rod, analysis, &rod.network.header.outline(), AMPLE).unwrap();
    let setup = Setup {
        network: &rod.network,
        model: &rod.model,
        arrangement: &plan.arrangement,
        work: &rod.work(),
        comm: &Alone,
        watch: &|_| false,
    };
    test(Simulation::begin(setup, analysis, &mut super::Preloading::new(false), start).unwrap(), &plan)
}

fn ready(begun: Begun<Simulation>) -> Simulation {
    match begun {
        Begun::Ready(simulation) => simulation,
        Begun::NeedsCutting(_) => panic!("the edges are short enough"),
    }
}

/// How far the tip has moved along x in each record.
fn tip_motions(rod: &Rod, analysis: &mut dyn Analysis, start: Start) -> Vec<f64> {
    begin(rod, analysis, start, |begun, _| {
        let mut simulation = ready(begun);
        let mut motions = Vec::new();
        while simulation.advance().unwrap().is_some() {
            motions.push(simulation.nodal_values()[rod.tip()][0]);
        }
        motions
    })
}

fn transient(scheme: Scheme, step: f64, steps: usize) -> Transient {
    Transient::new(TimeSteps { start: 0., scheme, phases: vec![Phase { step, steps }] }, InitialFields::default())
}

fn modal(count: usize, refined_degree: Option<usize>) -> Modal {
    let wanted = WantedModes { count, near: None };
    Modal::new(ModalSettings { wanted, accepts_fewer: false, refined_degree, identity: 0, checkpoint_every: None })
}

fn line_load(force: &str) -> Load {
    let mut values = Formulas::default();
    values[0] = Formula::parse(force).unwrap();
    Load { kind: LoadKind::Line, selector: Selector::All, values, phase: 0., is_preload: false }
}

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found / expected - 1.).abs() < tolerance, "{found} is not {expected}");
}

#[test]
fn a_pull_stretches_the_rod_and_the_clamp_takes_it() {
    let mut rod = Rod::new();
    rod.pull("3", 0.);
    begin(&rod, &mut Statics::new(true), Start::Fresh, |begun, _| {
        let mut simulation = ready(begun);
        let record = simulation.advance().unwrap().unwrap();
        assert_close(simulation.nodal_values()[rod.tip()][0], 3. / rod::EA, 1e-10);
        assert_close(record.work, 0.5 * 3. * 3. / rod::EA, 1e-10);
        assert_close(simulation.reactions().sums[0].force[0], -3., 1e-10);
        assert_eq!(simulation.advance().unwrap(), None);
        assert_eq!(simulation.take_findings().total_mass, Some(1.));
    });
    assert!(!rod.work().join("scratch").exists());
}

#[test]
fn a_short_load_has_its_edge_cut_or_gets_a_warning() {
    let mut rod = Rod::new();
    rod.model.loads.push(line_load("exp(-((x - 0.53) / 0.002)^2)"));
    begin(&rod, &mut Statics::new(true), Start::Fresh, |begun, _| {
        let Begun::NeedsCutting(cutting) = begun else { panic!("the load is far shorter than its edge") };
        assert!(!cutting.points.is_empty() && cutting.points.iter().all(|point| point.edge == 9));
    });
    let remarks = begin(&rod, &mut Statics::new(false), Start::Fresh, |begun, _| ready(begun).remarks().unwrap());
    assert!(remarks.warnings.iter().any(|warning| warning.contains("too abruptly along edge 9")), "{remarks:?}");
}

#[test]
fn each_mode_has_its_frequency_and_unit_modal_mass() {
    let rod = Rod::new();
    begin(&rod, &mut modal(3, None), Start::Fresh, |begun, _| {
        let mut simulation = ready(begun);
        for mode in 1..=3 {
            let energy = simulation.advance().unwrap().unwrap().energy;
            assert_close(energy.total(), 0.5 * rod::angular_frequency(mode).powi(2), 1e-5);
            assert_close(simulation.nodal_values()[rod.tip()][0].abs(), 2f64.sqrt(), 1e-5);
        }
        assert_eq!(simulation.advance().unwrap(), None);
    });
}

#[test]
fn modes_that_the_edges_cannot_hold_ask_for_cuts() {
    begin(&Rod::new(), &mut modal(40, Some(3)), Start::Fresh, |begun, _| {
        let Begun::NeedsCutting(cutting) = begun else { panic!("an edge would hold several waves") };
        assert!(cutting.waves.is_some());
    });
}

#[test]
fn a_harmonic_shape_is_the_real_and_the_imaginary_part_of_the_response() {
    let mut rod = Rod::new();
    rod.pull("1", 60.);
    rod.model.fittings.damping.loss_factor = 0.1;
    let frequency = 1.2;
    let parts =
        tip_motions(&rod, &mut Harmonic::new(vec![frequency], vec![frequency], &rod.model, false), Start::Fresh);

    let stiffness = rod::EA * Complex64::new(1., 0.1);
    let wavenumber = TAU * frequency / stiffness.sqrt();
    let expected = Complex64::cis(60f64.to_radians()) * wavenumber.tan() / (stiffness * wavenumber);
    assert_eq!(parts.len(), 2);
    assert_close(parts[0], expected.re, 1e-5);
    assert_close(parts[1], expected.im, 1e-5);
}

#[test]
fn a_pulled_tip_moves_as_on_an_endless_rod_until_the_echo_and_a_checkpoint_changes_no_bit() {
    let mut rod = Rod::new();
    rod.pull("t^3", 0.);
    let analysis = || transient(Scheme::Gauss2, 0.025, 20);
    let whole = tip_motions(&rod, &mut analysis(), Start::Fresh);
    let impedance = rod::EA / rod::WAVE_SPEED;
    assert_close(whole[20], 0.5f64.powi(4) / (4. * impedance), 1e-4);

    begin(&rod, &mut analysis(), Start::Fresh, |begun, plan| {
        let mut simulation = ready(begun);
        for step in 0..=12 {
            simulation.advance().unwrap();
            if step == 7 {
                simulation.checkpoint(plan, Value::Null).unwrap();
            }
        }
    });
    let checkpoint = Checkpoint::load(&rod.work()).unwrap().unwrap();
    assert!(checkpoint.verify().is_empty());
    assert_eq!(tip_motions(&rod, &mut analysis(), Start::Resume(&checkpoint)), whole[8..]);
}

/// The bytes of the values in all chunks under a `folder`. Each chunk's file ends in a checksum of four bytes.
fn chunk_bytes(folder: &Path) -> u64 {
    let mut bytes = 0;
    for entry in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap()) {
        if entry.path().is_dir() {
            bytes += chunk_bytes(&entry.path());
        } else if entry.file_name() != "zarr.json" {
            bytes += entry.metadata().unwrap().len() - 4;
        }
    }
    bytes
}

#[test]
fn the_plan_counts_every_array_that_a_run_writes() {
    let mut rod = Rod::new();
    rod.model.loads.push(line_load("x * sin(t)"));
    let rate = Some(Formula::constant(1.));
    rod.model.fittings.absorbers.push(Absorber { selector: Selector::All, width: None, rate });
    begin(&rod, &mut transient(Scheme::Gauss3, 0.1, 2), Start::Fresh, |begun, plan| {
        let mut simulation = ready(begun);
        simulation.advance().unwrap();
        simulation.checkpoint(plan, Value::Null).unwrap();
        simulation.advance().unwrap();

        // The one chunk is stored whole, however few edges it has. The nodal values are on disk once, and planned twice.
        let sizes = rod.network.sizes();
        let nodal = |nodes: usize| (nodes * size_of::<[f64; 6]>()) as u64;
        let written = (chunk_bytes(&rod.work()) - nodal(sizes.block_nodes)) / sizes.chunk_edges as u64;
        let planned = (plan.disk - 2 * nodal(sizes.nodes)) / sizes.edges as u64;
        assert_eq!(written, planned);
    });
}

#[test]
fn a_plan_keeps_less_in_memory_as_its_budget_falls_and_refuses_in_the_end() {
    let rod = Rod::new();
    let outline = Outline { sizes: Sizes::new(1_000_000, 1_500_000, None), ..rod.network.header.outline() };
    let analysis = transient(Scheme::CrankNicolson, 0.1, 100);
    let mut kept = Vec::new();
    for megabytes in [8000, 2000, 1000, 600] {
        let budget = Budget(megabytes << 20);
        let plan = plan_on(&rod, &analysis, &outline, budget).unwrap();
        assert!(plan.memory <= budget.0);
        kept.push(plan.arrangement.kept_edges);
    }
    assert!(kept[0] == 1. && kept[3] == 0. && kept.is_sorted_by(|more, less| more >= less), "{kept:?}");
    // Five nodal vectors alone take 240 MB.
    let refusal = plan_on(&rod, &analysis, &outline, Budget(200 << 20)).unwrap_err().to_string();
    assert!(refusal.contains("memory"), "{refusal}");
}
