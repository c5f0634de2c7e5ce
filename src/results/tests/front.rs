use super::*;
use crate::results::PlotSpec;
use crate::results::plot::WaveFront;
use crate::results::run::StoredRun;

const GRID: &str = "generate = { kind = 'grid', size = 200, cells = 100 }";

/// The front of a `motion` on the grid, which is given by place and time, or the reason why it has none.
fn front(motion: impl Fn([f64; 3], f64) -> [f64; 3]) -> Result<WaveFront, String> {
    let run = SyntheticRun::new(GRID, Precision::F32);
    run.write(0, 50, motion);
    let stored = StoredRun::open(run.folder.path(), AMPLE).unwrap();
    let found = WaveFront::find(&stored, &PlotSpec::default()).unwrap();
    found.map_err(|why| why.in_words())
}

#[test]
fn a_fading_elliptic_wave_has_its_speed_in_each_direction() {
    let front = front(|[x, y, _], t| {
        let arrival = ((x - 90.) / 3.).hypot((y - 110.) / 2.);
        [0., 0., (-(arrival - t).powi(2) / 8.).exp() / (1. + t).sqrt()]
    });
    let front = front.unwrap();
    assert!((front.center[0] - 90.).hypot(front.center[1] - 110.) < 0.1);
    assert_eq!(front.rays.len(), 8);
    for ray in front.rays {
        let (sin, cos) = ray.degrees.to_radians().sin_cos();
        let speed = 1. / (cos / 3.).hypot(sin / 2.);
        assert!((ray.speed / speed - 1.).abs() < 0.05, "{}° has {}, not {speed}", ray.degrees, ray.speed);
    }
}

#[test]
fn rest_and_standing_waves_have_no_front() {
    assert!(front(|_, _| [0.; 3]).is_err_and(|why| why.contains("zero in every frame")));
    let standing = front(|[x, y, _], t| [0., 0., t.sin() * (-((x - 100.).powi(2) + (y - 100.).powi(2)) / 400.).exp()]);
    assert!(standing.is_err_and(|why| why.contains("does not spread")));
    let too_fast = front(|[x, y, _], t| [0., 0., (-((x - 100.).hypot(y - 100.) - 70. * t).powi(2) / 50.).exp()]);
    assert!(too_fast.is_err_and(|why| why.contains("fewer than 3 frames")));
}
