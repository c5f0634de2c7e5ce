//! Progress on standard error: a bar on a terminal, and plain lines in a log.

use std::io::IsTerminal;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

use super::console::note;
use crate::pipeline::Progress;

/// A log gets a line for a step at most this often.
const STEP_LINE_INTERVAL: Duration = Duration::from_secs(2);
/// A log gets a line for an iteration of the solver once it has had no line for this long.
const ITERATION_LINE_INTERVAL: Duration = Duration::from_secs(60);

/// Shows the progress of one command.
#[derive(Default)]
pub struct Reporter(Mutex<Screen>);

/// Where progress is shown, and what has been shown so far.
#[derive(Default)]
struct Screen {
    /// Takes the lines in place of standard error.
    sink: Option<Box<dyn Fn(String) + Send>>,
    /// The progress bar, while a terminal shows one.
    bar: Option<ProgressBar>,
    first_step: Option<FirstStep>,
    /// When the last line was written.
    last_line: Option<Instant>,
    /// The last stage, which is named once however often it reports.
    stage: String,
}

/// The first step that this process reported, from which the time left is reckoned.
#[derive(Clone, Copy)]
struct FirstStep {
    step: usize,
    reported: Instant,
}

impl FirstStep {
    /// Words such as ", 3 minutes left", once `step` of all `steps` is done. They are empty at the first and the last step.
    fn time_left(self, step: usize, steps: usize) -> String {
        if step <= self.step || step >= steps {
            return String::new();
        }
        let steps_timed = (step - self.step) as f64;
        let steps_left = (steps - step) as f64;
        let time_left = self.reported.elapsed().mul_f64(steps_left / steps_timed);
        format!(", {} left", HumanDuration(time_left))
    }
}

impl Reporter {
    /// A reporter that shows no bar, and hands the lines of a log to `sink`.
    #[cfg(feature = "python")]
    pub fn with_sink(sink: impl Fn(String) + Send + 'static) -> Self {
        let mut screen = Screen::default();
        screen.sink = Some(Box::new(sink));
        Self(Mutex::new(screen))
    }

    /// Shows one piece of progress, unless a log has had a line like it too recently.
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
        if let Some(sink) = &self.sink {
            sink(text.to_owned());
        } else if let Some(bar) = &self.bar {
            bar.suspend(|| note(text));
        } else {
            note(text);
        }
        self.last_line = Some(Instant::now());
    }

    fn stage(&mut self, words: &str) {
        if words != self.stage {
            words.clone_into(&mut self.stage);
            self.line(words);
        }
    }

    fn has_been_quiet_for(&self, span: Duration) -> bool {
        self.last_line.is_none_or(|last| last.elapsed() >= span)
    }

    /// The progress bar, which is made on first use. There is none unless the lines go to a terminal.
    fn bar(&mut self) -> Option<&ProgressBar> {
        if self.bar.is_none() && self.sink.is_none() && has_terminal() {
            let spinner = ProgressBar::no_length().with_style(style("{spinner} {msg}"));
            self.bar = Some(spinner);
        }
        self.bar.as_ref()
    }

    fn clear_bar(&mut self) {
        if let Some(bar) = self.bar.take() {
            bar.finish_and_clear();
        }
    }

    fn iteration(&mut self, count: usize) {
        if let Some(bar) = self.bar() {
            bar.set_message(format!("iteration {count:>3}"));
        } else if self.has_been_quiet_for(ITERATION_LINE_INTERVAL) {
            self.line(&format!("iteration {count}"));
        }
    }

    fn step(&mut self, step: usize, steps: usize, time: f64, iterations: usize) {
        let first = *self.first_step.get_or_insert(FirstStep { step, reported: Instant::now() });
        let left = first.time_left(step, steps);
        if step == steps {
            self.clear_bar();
        } else if let Some(bar) = self.bar() {
            if bar.length().is_none() {
                bar.set_length(steps as u64);
                bar.set_style(style("step {pos}/{len} [{wide_bar}] {msg}{prefix}"));
            }
            bar.set_position(step as u64);
            bar.set_prefix(left);
            return;
        }
        if step == steps || step == first.step || self.has_been_quiet_for(STEP_LINE_INTERVAL) {
            // The time of a mode or a shape is only its number.
            let time = if time == step as f64 { String::new() } else { format!(", time {time:.4e}") };
            self.line(&format!("step {step}/{steps}{time}, {iterations} iterations{left}"));
        }
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        self.clear_bar();
    }
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).expect("the templates are constants").progress_chars("=> ")
}
