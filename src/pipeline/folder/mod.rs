//! The folder of a run: who owns it, how far it has come, and whether it is whole.

pub mod changes;
mod claim;
mod contents;
mod edition;
mod manifest;
mod verify;

pub use claim::{Folder, LOCK, Lock};
pub use contents::{WORK, bytes_below, files_below, results_bytes};
pub use edition::Edition;
pub use manifest::{MANIFEST, Manifest, PostProduct, RunState};
pub use verify::{faults_beside_frames, verify};
