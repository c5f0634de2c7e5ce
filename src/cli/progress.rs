//! Progress on standard error: a bar on a terminal, and plain lines in a log.

use std::io::IsTerminal;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

use super::console::note;
use crate::pipeline::Progress;

/// A log gets a line for a step at most this often, and one for a solve that is still going on after this long.
const STEP_LINE_INTERVAL: Duration = Duration::from_secs(2);
const ITERATION_LINE_INTERVAL: Duration = Duration::from_secs(60);

/// Shows the progress of one command.
#[derive(Default)]
pub struct Reporter(Mutex<Screen>);

#[derive(Default)]
struct Screen {
    /// Takes the lines in place of standard error.
    sink: Option<Box<dyn Fn(String) + Send>>,
    bar: Option<ProgressBar>,
    /// The first step that this process reported, from which the time left is reckoned.
    first: Option<FirstStep>,
    last_line: Option<Instant>,
    /// The last stage, which is named once however often it reports.
    stage: String,
}

#[derive(Clone, Copy)]
struct FirstStep {
    step: usize,
    reported: Instant,
}

impl Reporter {
    /// One that hands the lines of a log to a `sink`.
    #[cfg(feature = "python")]
    pub fn with_sink(sink: impl Fn(String) + Send + 'static) -> Self {
        let mut screen = Screen::default();
        screen.sink = Some(Box::new(sink));
        Self(Mutex::new(screen))
    }

    pub fn show(&self, progress: Progress) {
        let mut screen = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        match progress {
            Progress::Stage(words) => screen.stage(words),
            Progress::Search(_) => screen.stage("finding modes"),
            Progress::Warning(words) => screen.line(&format!("warning: {words}")),
            Progress::Iteration(count) => screen.iteration(count),
            Progress::Step { step, steps, time, iterations } => screen.step(step, steps, time, iterations),
        }
    }
}

fn has_terminal() -> bool {
    std::io::stderr().is_terminal() && std::env::var("TERM").is_ok_and(|term| term != "dumb")
}

impl Screen {
    fn line(&mut self, text: &str) {
        match (&self.sink, &self.bar) {
            (Some(sink), _) => sink(text.to_owned()),
            (_, Some(bar)) => bar.suspend(|| note(text)),
            _ => note(text),
        }
        self.last_line = Some(Instant::now());
    }

    fn stage(&mut self, words: &str) {
        if words != self.stage {
            words.clone_into(&mut self.stage);
            self.line(words);
        }
    }

    fn quiet_for(&self, span: Duration) -> bool {
        self.last_line.is_none_or(|last| last.elapsed() >= span)
    }

    fn bar(&mut self) -> Option<&ProgressBar> {
        if self.bar.is_none() && self.sink.is_none() && has_terminal() {
            self.bar = Some(ProgressBar::no_length().with_style(style("{spinner} {msg}")));
        }
        self.bar.as_ref()
    }

    fn iteration(&mut self, count: usize) {
        if let Some(bar) = self.bar() {
            bar.set_message(format!("iteration {count:>3}"));
        } else if self.quiet_for(ITERATION_LINE_INTERVAL) {
            self.line(&format!("iteration {count}"));
        }
    }

    fn step(&mut self, step: usize, steps: usize, time: f64, iterations: usize) {
        let FirstStep { step: first, reported } =
            *self.first.get_or_insert(FirstStep { step, reported: Instant::now() });
        let left = (first < step && step < steps)
            .then(|| reported.elapsed().mul_f64((steps - step) as f64 / (step - first) as f64));
        let left = left.map(|left| format!(", {} left", HumanDuration(left))).unwrap_or_default();
        if step == steps {
            self.bar.take().iter().for_each(ProgressBar::finish_and_clear);
        } else if let Some(bar) = self.bar() {
            if bar.length().is_none() {
                bar.set_length(steps as u64);
                bar.set_style(style("step {pos}/{len} [{wide_bar}] {msg}{prefix}"));
            }
            bar.set_position(step as u64);
            return bar.set_prefix(left);
        }
        if step == steps || step == first || self.quiet_for(STEP_LINE_INTERVAL) {
            // The time of a mode or a shape is only its number.
            let time = if time == step as f64 { String::new() } else { format!(", time {time:.4e}") };
            self.line(&format!("step {step}/{steps}{time}, {iterations} iterations{left}"));
        }
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).expect("the templates are constants").progress_chars("=> ")
}
