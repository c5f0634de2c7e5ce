//! The network over time, or one shape as it swings.

use std::f64::consts::TAU;
use std::io::Write;

use super::scene::{Moment, Scene};
use super::survey::is_small;
use crate::analysis::Animation;
use crate::error::Result;
use crate::parallel;
use crate::results::PlotSpec;
use crate::results::picture::{Movie, Palette, PictureMedium};
use crate::results::run::StoredRun;

/// The width unless another is asked for. Fibres compress badly, so it is less than a still picture's.
pub const WIDTH: usize = 640;
/// The most frames shown unless `every` is given.
const MOST_FRAMES: usize = 60;
/// The colours and the warp are fitted to about this many of the frames.
const SURVEYED_FRAMES: usize = 6;
/// The pictures in one period of a mode. More are smoother, and make a larger file.
const SWING_PHASES: usize = 24;
/// The length of the whole animation, in hundredths of a second, as far as the delays allow.
const DURATION: usize = 400;
/// How long a picture is shown, in hundredths of a second: long enough to be seen, and short enough to read as motion.
const LEAST_DELAY: usize = 5;
const MOST_DELAY: usize = 16;
/// Up to this many pictures for each thread are drawn at once. More even out the threads' work, and take memory.
const PICTURES_PER_THREAD: u64 = 4;

/// How many pictures of this `width` may be drawn side by side.
pub fn pictures_at_once(run: &StoredRun, width: usize) -> usize {
    let each = run.reader_bytes() + Scene::bytes(width);
    let most = PICTURES_PER_THREAD * rayon::current_num_threads() as u64;
    (run.budget.spare(0) / (2 * each)).clamp(1, most) as usize
}

/// Writes the animation as a GIF file to `sink`.
pub fn animate(run: &StoredRun, spec: &PlotSpec, width: usize, sink: &mut dyn Write) -> Result<()> {
    let pictures = pictures(run, spec)?;
    // A small network is cheap to survey, and its few values make a poor sample.
    let stride = if is_small(run) { 1 } else { pictures.len().div_ceil(SURVEYED_FRAMES) };
    let mut surveyed: Vec<usize> = pictures.iter().rev().step_by(stride).map(|picture| picture.frame).collect();
    surveyed.dedup();
    if pictures[0].phase.is_some() {
        let imaginary_part = pictures[0].frame + 1;
        surveyed.push(imaginary_part);
    }

    let scene = Scene::new(run, spec, &surveyed, PictureMedium::png(width))?;
    let palette = Palette::new(&scene.scale, scene.strokes.has_struts());
    let delay = (DURATION / pictures.len()).clamp(LEAST_DELAY, MOST_DELAY) as u16;
    let mut movie = Movie::start(sink, &scene.backdrop, &palette)?;
    for batch in pictures.chunks(pictures_at_once(run, width)) {
        let draw = |&moment: &Moment| Ok(palette.frame(&scene.draw(moment)?, delay));
        let drawn = parallel::map(batch, draw).into_iter().collect::<Result<Vec<_>>>()?;
        for frame in &drawn {
            movie.add(frame)?;
        }
    }
    movie.finish()
}

/// Frames in time, or one shape in the phases of a period.
fn pictures(run: &StoredRun, spec: &PlotSpec) -> Result<Vec<Moment>> {
    if run.contents.animation == Animation::Film {
        let every = spec.every.unwrap_or(run.times.len().div_ceil(MOST_FRAMES));
        return Ok(run.frames_every(every)?.into_iter().map(Moment::at).collect());
    }
    let frame = run.frame_number(spec.frame.unwrap_or(0))?;
    let real_part = frame - frame % 2;
    // An unfinished run may lack the imaginary part.
    let has_both_parts = run.contents.animation == Animation::Phases && real_part + 1 < run.times.len();
    let mut pictures = Vec::new();
    for step in 0..SWING_PHASES {
        let angle = TAU * step as f64 / SWING_PHASES as f64;
        if has_both_parts {
            pictures.push(Moment { phase: Some(angle), ..Moment::at(real_part) });
        } else {
            pictures.push(Moment { factor: angle.cos(), ..Moment::at(frame) });
        }
    }
    Ok(pictures)
}
