//! The one error type of the crate.

use std::fmt::Display;
use std::path::Path;

/// The result of anything that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why something could not be done, in words meant for the user.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
    /// The setting that is to blame, such as `support[1].where`.
    key: Option<String>,
    /// A solve did not converge, or a factorisation broke down.
    is_numerical: bool,
    /// A solve has met a motion that lowers the energy.
    is_instability: bool,
    /// A solve was given up for a stronger preconditioner.
    is_slow_solve: bool,
    /// What was needed, if this is a refusal for want of memory.
    shortfall: Option<Box<Shortfall>>,
}

/// What a refusal for want of memory knows, so that its caller can name an amount that is enough for all that follows.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Shortfall {
    /// The budget that the refused work needs.
    pub bytes: u64,
    /// The budget that is enough however that work turns out.
    pub enough: u64,
    pub network: Option<PendingNetwork>,
}

/// The network that was being made when memory fell short.
#[derive(Debug, Clone, Copy)]
pub(crate) struct PendingNetwork {
    pub nodes: u64,
    pub edges: u64,
    /// It has coupled or tapered sections.
    pub has_general: bool,
}

/// What a caller may want to do about an [`Error`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The input or the request is at fault, so trying again will not help. Exit status 2.
    Input,
    /// The work failed: a full disk, a damaged chunk, a solve that did not converge. Exit status 1.
    Failed,
    /// The run was asked to stop, and continues when it is started again. Exit status 1.
    Interrupted,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self {
            kind,
            message: message.into(),
            key: None,
            is_numerical: false,
            is_instability: false,
            is_slow_solve: false,
            shortfall: None,
        }
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    pub(crate) fn failed(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Failed, message)
    }

    /// A solve that did not converge, or a factorisation that broke down.
    pub(crate) fn numerical(message: impl Into<String>) -> Self {
        Self { is_numerical: true, ..Self::failed(message) }
    }

    /// A solve that has met a motion which lowers the energy.
    pub(crate) fn instability() -> Self {
        Self { is_instability: true, ..Self::numerical("the model is unstable: some motion lowers its energy") }
    }

    pub(crate) fn is_instability(&self) -> bool {
        self.is_instability
    }

    /// Work that was asked to stop.
    pub(crate) fn interrupted() -> Self {
        Self::new(ErrorKind::Interrupted, "interrupted")
    }

    /// A solve that was given up for a stronger preconditioner.
    pub(crate) fn slow_solve() -> Self {
        let words = "the solver converges too slowly, and no stronger one fits; raise --memory";
        Self { is_slow_solve: true, ..Self::failed(words) }
    }

    pub(crate) fn is_slow_solve(&self) -> bool {
        self.is_slow_solve
    }

    /// The outcome of a trial, or `None` if its numerics failed. Any other error remains one.
    pub(crate) fn unless_numerical<T>(trial: Result<T>) -> Result<Option<T>> {
        match trial {
            Ok(outcome) => Ok(Some(outcome)),
            Err(error) if error.is_numerical => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// A refusal of work that needs a budget of so many `bytes`.
    pub(crate) fn short_of(bytes: u64, message: String) -> Self {
        let shortfall = Shortfall { bytes, enough: bytes, network: None };
        Self { shortfall: Some(Box::new(shortfall)), ..Self::input(message) }
    }

    /// If this is a refusal for want of memory, records the `network` that was being made.
    pub(crate) fn for_network(mut self, network: PendingNetwork) -> Self {
        if let Some(shortfall) = &mut self.shortfall {
            shortfall.network = Some(network);
        }
        self
    }

    /// Adds the `warnings` that were still to be told, and may explain bad input. A want of memory needs no explaining.
    pub(crate) fn with_warnings<'w>(mut self, warnings: impl IntoIterator<Item = &'w String>) -> Self {
        if self.kind == ErrorKind::Input && self.shortfall.is_none() {
            for warning in warnings {
                self.message.push_str("\nwarning: ");
                self.message.push_str(warning);
            }
        }
        self
    }

    /// If this is a refusal for want of memory, records that the work may come to need a budget of so many `bytes`.
    pub(crate) fn up_to(mut self, bytes: u64) -> Self {
        if let Some(shortfall) = &mut self.shortfall {
            shortfall.enough = shortfall.enough.max(bytes);
        }
        self
    }

    pub(crate) fn shortfall(&self) -> Option<Shortfall> {
        self.shortfall.as_deref().copied()
    }

    /// A failure to read or write one of our own files.
    pub(crate) fn io(path: &Path, cause: impl Display) -> Self {
        // This is compiled once, and not for each type of cause.
        fn inner(path: &Path, cause: &dyn Display) -> Error {
            Error::failed(format!("{}: {cause}", path.display()))
        }
        inner(path, &cause)
    }

    /// Blames a setting, such as `support[1].where` (counted from 0), so that the pipeline can add its line.
    /// A setting that is blamed already stays.
    pub(crate) fn at_key(mut self, key: impl Into<String>) -> Self {
        self.key.get_or_insert_with(|| key.into());
        self
    }

    pub(crate) fn key(&self) -> Option<&str> {
        self.key.as_deref()
    }

    /// Whether the input was at fault, the work failed, or the run was stopped.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}
