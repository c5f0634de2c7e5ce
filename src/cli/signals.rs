//! Ctrl-C and SIGTERM.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};

use super::console::note;
use crate::error::{Error, Result};
use crate::pipeline::Progress;

/// Turns a signal into a request to checkpoint while there are steps to save. At any other time it ends the process
/// at once, which a run survives as it does a kill.
#[derive(Default)]
pub struct Signals {
    /// The run is taking steps, in time or in a search for modes, so a checkpoint would save work.
    is_stepping: AtomicBool,
    /// The step that was reported last is the run's final one.
    has_done_last_step: AtomicBool,
    /// A signal has come.
    is_stop_requested: AtomicBool,
}

impl Signals {
    /// Takes over the signals for the rest of the process.
    ///
    /// `prints_notes` says whether to tell the user that the run stops. A rank should not, since its launcher also
    /// sends SIGTERM when another rank has failed.
    pub fn watch(prints_notes: bool) -> Result<Arc<Self>> {
        let mut incoming = signal_hook::iterator::Signals::new([SIGINT, SIGTERM, SIGXFSZ])
            .map_err(|e| Error::failed(format!("cannot handle signals: {e}")))?;
        let signals = Arc::new(Self::default());
        let shared = Arc::clone(&signals);
        std::thread::spawn(move || {
            for signal in incoming.forever() {
                // SIGXFSZ is caught only so that a limit on file sizes fails the write, as a full disk does.
                if signal != SIGXFSZ {
                    shared.handle(signal, prints_notes);
                }
            }
        });
        Ok(signals)
    }

    /// Asks the run to stop after SIGINT or SIGTERM, or ends the process if there is nothing to wait for.
    fn handle(&self, signal: i32, prints_notes: bool) {
        let is_repeated = self.is_stop_requested.swap(true, SeqCst);
        // Only Ctrl-C counts twice. Schedulers may repeat SIGTERM, and do not mean to cut the checkpoint short.
        let is_second_ctrl_c = is_repeated && signal == SIGINT;
        if !self.is_stepping.load(SeqCst) || is_second_ctrl_c {
            if prints_notes {
                note("stopped; the same command continues the run");
            }
            signal_hook::low_level::exit(1);
        }
        if prints_notes && !is_repeated {
            note("stopping with a checkpoint; Ctrl-C again stops without one");
        }
    }

    /// Follows the run, and breaks once a signal has come.
    pub fn observe(&self, progress: Progress) -> ControlFlow<()> {
        match progress {
            Progress::Step { step, steps, .. } => {
                self.is_stepping.store(true, SeqCst);
                self.has_done_last_step.store(step == steps, SeqCst);
            }
            Progress::Search(1..) => self.is_stepping.store(true, SeqCst),
            // Once a stage begins after the last step, that step's checkpoint is written, and nothing is left to save.
            Progress::Stage(_) if self.has_done_last_step.load(SeqCst) => self.is_stepping.store(false, SeqCst),
            _ => {}
        }
        if self.is_stop_requested.load(SeqCst) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}
