//! Waves of known wave number, frequency and amplitude.

use std::f64::consts::TAU;

use super::*;
use crate::geometry::{self, Vec3};
use crate::results::plot::{Dispersion, plot_run, refusal_of};
use crate::results::report::html_of;
use crate::results::run::StoredRun;
use crate::results::{Component, PlotKind, PlotSpec};

const WIDTH: usize = 600;
const OBLIQUE: Vec3 = [2. / 7., -3. / 7., 6. / 7.];

/// A chain of edges through these `places` along a `direction`.
fn rod(places: &[f64], direction: Vec3) -> SyntheticRun {
    let source = tempfile::tempdir().unwrap();
    let mut nodes = String::from("id,x,y,z\n");
    let mut edges = String::from("id,node1,node2\n");
    for (id, place) in places.iter().enumerate() {
        let [x, y, z] = direction.map(|part| part * place);
        nodes += &format!("{id},{x},{y},{z}\n");
        if id > 0 {
            edges += &format!("{id},{},{id}\n", id - 1);
        }
    }
    std::fs::write(source.path().join("nodes.csv"), nodes).unwrap();
    std::fs::write(source.path().join("edges.csv"), edges).unwrap();
    SyntheticRun::new(&format!("file = '{}'\nchunk_size = 64", source.path().display()), Precision::F32)
}

/// So many multiples of a `step`, from 0.
fn evenly(count: usize, step: f64) -> Vec<f64> {
    (0..count).map(|index| index as f64 * step).collect()
}

/// Stores a `motion` at these `times`, and opens the run.
fn with_motion(run: &SyntheticRun, times: &[f64], motion: impl Fn(Vec3, f64) -> Vec3) -> StoredRun {
    let mut writer = run.writer(0);
    for &time in times {
        run.add_frame(&mut writer, time, &motion);
    }
    writer.flush().unwrap();
    writer.publish().unwrap();
    StoredRun::open(run.folder.path(), AMPLE).unwrap()
}

fn asked() -> PlotSpec {
    PlotSpec { kind: Some(PlotKind::Dispersion), width: Some(WIDTH as u32), ..PlotSpec::default() }
}

fn find(run: &StoredRun, spec: &PlotSpec) -> Dispersion {
    Dispersion::find(run, spec, WIDTH).unwrap().unwrap()
}

/// The amplitudes in the column of pixels at a `wave_number`.
fn column(found: &Dispersion, wave_number: f64) -> &[f64] {
    let [columns, rows] = found.pixels.size;
    let column = (wave_number / found.pixels.ends[0] * (columns - 1) as f64).round() as usize;
    &found.pixels.amplitudes[column * rows..][..rows]
}

/// The amplitude of the pixel at a `wave_number` and a `frequency`.
fn amplitude(found: &Dispersion, wave_number: f64, frequency: f64) -> f64 {
    let row = frequency / found.pixels.ends[1] * (found.pixels.size[1] - 1) as f64;
    column(found, wave_number)[row.round() as usize]
}

#[track_caller]
fn assert_near(actual: f64, expected: f64, share: f64) {
    assert!((actual / expected - 1.).abs() < share, "{actual}, not {expected}");
}

#[test]
fn sinusoids_show_their_amplitudes_on_an_oblique_rod_with_uneven_nodes_and_steps() {
    let places = Vec::from_iter((0..200).map(|index| index as f64 + 0.3 * (index as f64).powi(2).sin()));
    let times = [evenly(100, 0.5), Vec::from_iter((50..150).map(f64::from))].concat();
    let run = rod(&places, OBLIQUE);
    let stored = with_motion(&run, &times, |position, t| {
        let s = geometry::dot(position, OBLIQUE);
        let forward = (TAU * (0.11 * s - 0.07 * t)).cos();
        let backward = (TAU * (0.27 * s + 0.38 * t)).sin();
        [3. * forward + 100. + 2. * t, 4. * forward, 2. * backward]
    });
    let found = find(&stored, &asked());
    assert!(geometry::distance(found.direction, OBLIQUE) < 1e-9);
    let strongest = found.pixels.strongest;
    assert_near(strongest.wave_number, 0.11, 0.01);
    assert_near(strongest.frequency, 0.07, 0.02);
    assert_near(strongest.amplitude, 5., 0.025);
    assert_near(amplitude(&found, 0.11, 0.07), 5., 0.04);
    assert_near(amplitude(&found, 0.27, 0.38), 2., 0.04);
    assert!(amplitude(&found, 0.2, 0.2) < 1e-3);
    // The longer steps resolve half a cycle in unit time.
    assert!(found.pixels.ends[0] <= 0.5 && found.pixels.ends[1] <= 0.5 + 1e-9);

    let only_z = find(&stored, &PlotSpec { component: Some(Component::Z), ..asked() }).pixels.strongest;
    assert_near(only_z.wave_number, 0.27, 0.01);
    assert_near(only_z.amplitude, 2., 0.025);
}

#[test]
fn the_ridge_of_a_pulse_has_its_speed_and_the_axes_end_where_it_fades() {
    let run = rod(&evenly(401, 0.5), [1., 0., 0.]);
    let stored =
        with_motion(&run, &evenly(200, 0.25), |[x, _, _], t| [(-(x - 25. - 3. * t).powi(2) / 8.).exp(), 0., 0.]);
    let found = find(&stored, &asked());
    let [last_wave_number, last_frequency] = found.pixels.ends;
    // The spectrum is exp(−8π²k²), which has fallen to a thousandth at this wave number.
    let faded = (1000f64.ln() / 2.).sqrt() / TAU;
    assert!((faded..1.25 * faded).contains(&last_wave_number), "{last_wave_number}");
    assert!((3. * faded..3.75 * faded).contains(&last_frequency), "{last_frequency}");
    for wave_number in [0.1, 0.15, 0.2, 0.25] {
        let rows = column(&found, wave_number);
        let ridge = (0..rows.len()).max_by(|&a, &b| rows[a].total_cmp(&rows[b])).unwrap();
        assert_near(ridge as f64 / (rows.len() - 1) as f64 * last_frequency, 3. * wave_number, 0.02);
    }
}

#[test]
fn a_period_folds_the_waves_into_the_first_zone() {
    let run = rod(&evenly(241, 0.25), [0., 1., 0.]);
    let stored = with_motion(&run, &evenly(100, 1.), |[_, y, _], t| {
        [2. * (TAU * (0.4 * y - 0.1 * t)).cos(), (TAU * (1.2 * y - 0.3 * t)).cos(), 0.]
    });
    let found = find(&stored, &PlotSpec { period: Some(2.), ..asked() });
    assert_eq!(found.pixels.ends[0], 0.25);
    assert_near(found.pixels.strongest.wave_number, 0.5 - 0.4, 0.02);
    assert_near(amplitude(&found, 0.5 - 0.4, 0.1), 2., 0.04);
    assert_near(amplitude(&found, 1.2 - 1., 0.3), 1., 0.04);

    // The zone of a cell that is shorter than an edge reaches beyond what the nodes resolve.
    assert_near(find(&stored, &PlotSpec { period: Some(0.1), ..asked() }).pixels.ends[0], 2., 1e-9);
}

#[test]
fn a_direction_chooses_among_the_waves_of_a_sheet() {
    let run = SyntheticRun::new("generate = { kind = 'grid', size = 40, cells = 40 }", Precision::F32);
    let stored = with_motion(&run, &evenly(64, 1.), |[x, y, _], t| {
        [0., 0., (TAU * (0.2 * x - 0.1 * t)).cos() + 3. * (TAU * (0.3 * y - 0.25 * t)).cos()]
    });
    for (direction, wave_number, size) in [(None, 0.2, 1.), (Some([0., -1e-200, 0.]), 0.3, 3.)] {
        let strongest = find(&stored, &PlotSpec { direction, ..asked() }).pixels.strongest;
        assert_near(strongest.wave_number, wave_number, 0.02);
        assert_near(strongest.amplitude, size, 0.025);
    }
    assert!(!html_of(&stored).unwrap().contains("<h2>Dispersion"));
}

#[test]
fn the_least_budget_gives_the_same_picture() {
    let run = rod(&evenly(60, 1.), [1., 0., 0.]);
    let ample = with_motion(&run, &evenly(300, 1.), |[x, _, _], t| [(x * t).sin(), x.cos() * t.sin(), 0.]);
    let open = |bytes: u64| StoredRun::open(run.folder.path(), Budget(bytes)).unwrap();
    let refusal = refusal_of(&open(0), PlotKind::Dispersion, asked().width, "").unwrap().unwrap();
    let least = refusal.shortfall().unwrap().bytes;
    assert!(plot_run(&open(least - 1), &asked()).unwrap_err().to_string().contains("--memory"));
    assert!(find(&open(least), &asked()).pixels.amplitudes == find(&ample, &asked()).pixels.amplitudes);
}

#[test]
fn a_long_sample_is_reported_if_it_has_enough_frames() {
    let run = SyntheticRun::new("generate = { kind = 'grid', size = 40, cells = [40, 8] }", Precision::F32);
    let is_reported = |frames: usize| {
        let stored = with_motion(&run, &evenly(frames, 1.), |[x, _, _], t| [(x - t).sin(), 0., 0.]);
        html_of(&stored).unwrap().contains("<h2>Dispersion")
    };
    assert!(is_reported(64) && !is_reported(63));
}

#[test]
fn a_refusal_says_what_is_needed() {
    let run = rod(&evenly(20, 1.), [1., 0., 0.]);
    let refusal = |times: &[f64], size: f64, spec: PlotSpec| {
        let stored = with_motion(&run, times, |[x, _, _], t| [size * (x - t).sin(), 0., 0.]);
        plot_run(&stored, &spec).unwrap_err().to_string()
    };
    let times = evenly(20, 1.);
    assert!(refusal(&times[..15], 1., asked()).contains("at least 16 frames spread over the run, and there are 15"));
    let bunched = [&times[..], &[500., 1000.]].concat();
    assert!(refusal(&bunched, 1., asked()).contains("and there are 3;"));
    assert!(refusal(&times, 0., asked()).contains("some motion"));
    assert!(refusal(&times, 1., PlotSpec { direction: Some([0., 0., 1.]), ..asked() }).contains("another `direction`"));
    assert!(refusal(&times, 1., PlotSpec { period: Some(10.), ..asked() }).contains("length, which is 19"));
}
