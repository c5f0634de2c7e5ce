//! Reading the results of a run.

use std::fmt;
use std::path::Path;

use super::file;
use super::folder::Edition;
use crate::analysis::{effective_stiffness, natural_frequencies};
use crate::error::{Error, Result};
use crate::results::{SUMMARY, Summary, Trajectory};
use crate::system::Field;

/// The results in a run's folder, with the frames that were whole when it was opened.
///
/// Nodes and edges are in the stored order, which [`node_ids`](Self::node_ids) and [`edge_ids`](Self::edge_ids) give.
/// Every method fails if a chunk that it needs is missing or damaged. It also fails if another run has replaced or
/// extended the results since, so give each run of a sweep a folder of its own. Only the
/// [`frequencies`](Self::frequencies) and the [`stiffness`](Self::stiffness) of a finished run outlast that.
///
/// ```
/// use beamwave::{Options, Pipeline, Run};
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let out = folder.path();
/// // Six bars with EA = 100 and a length of 1 meet in a cross. One is pulled by 2, and its opposite is held.
/// let pipeline = Pipeline::parse(
///     r#"
///     analysis = "static"
///     network.generate = { kind = "cross" }
///     material = { stiffness = [100, 1, 1, 1, 1, 1], inertia = [1, 1, 1, 1, 1, 1] }
///     support = [{ face = "xmin" }]
///     load = [{ kind = "point", face = "xmax", force = [2, 0, 0] }]
///     output = { report = false }
///     "#,
/// )?;
/// pipeline.run(out, &Options::default())?;
///
/// let run = Run::open(out)?;
/// let tip = run.positions()?.iter().position(|&[x, _, _]| x == 1.).unwrap();
/// let displacement = run.frame("displacement", 0)?;
/// assert!((displacement[3 * tip] - 2. * 2. / 100.).abs() < 1e-8);
/// assert_eq!(run.history("displacement", tip)?, displacement[3 * tip..][..3]);
/// # Ok::<(), beamwave::Error>(())
/// ```
pub struct Run {
    trajectory: Trajectory,
    edition: Edition,
    /// The summary, if the run had finished when it was opened.
    summary: Option<Box<Summary>>,
}

impl Run {
    /// Opens the run in `folder`, which may still be going on. An archive may stand in place of the folder.
    ///
    /// # Errors
    /// If the folder holds no run, or one from a newer release.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        let trajectory = Trajectory::open(folder.as_ref())?;
        let edition = Edition::of(&trajectory);
        let mut run = Self { trajectory, edition, summary: None };
        // A summary that cannot be read is an error only for those who ask for it.
        run.summary = run.summary().ok().flatten();
        Ok(run)
    }

    /// The time of each frame. For modes and other shapes it is their number, from 1.
    pub fn times(&self) -> Result<Vec<f64>> {
        self.read(Trajectory::times)
    }

    /// The input's id of each node.
    pub fn node_ids(&self) -> Result<Vec<i64>> {
        self.read(|stored| joined(stored.sizes().blocks(), |block| stored.node_ids(block)))
    }

    /// The position of each node at rest.
    pub fn positions(&self) -> Result<Vec<[f64; 3]>> {
        self.read(|stored| joined(stored.sizes().blocks(), |block| stored.positions(block)))
    }

    /// The input's id of each edge.
    pub fn edge_ids(&self) -> Result<Vec<i64>> {
        self.read(|stored| joined(stored.sizes().chunks(), |chunk| stored.edge_ids(chunk)))
    }

    /// The indices of each edge's two nodes.
    pub fn edge_nodes(&self) -> Result<Vec<[u32; 2]>> {
        self.read(|stored| joined(stored.sizes().chunks(), |chunk| stored.edge_nodes(chunk)))
    }

    /// A field of `output.fields` in the frame numbered `frame` from 0: the row of each node or edge in turn.
    pub fn frame(&self, field: &str, frame: usize) -> Result<Vec<f64>> {
        self.read(|stored| stored.frame(named(field)?, frame))
    }

    /// A field at the node or edge with this `index` in the stored order: its row in each frame in turn.
    pub fn history(&self, field: &str, index: usize) -> Result<Vec<f64>> {
        self.read(|stored| stored.history(named(field)?, index))
    }

    /// The natural frequencies in cycles per unit time. There are none unless this is a finished run of modes.
    pub fn frequencies(&self) -> Result<Vec<f64>> {
        let Some(summary) = self.summary()? else { return Ok(Vec::new()) };
        Ok(natural_frequencies(&summary.findings))
    }

    /// The matrix of the effective stiffness, if this is a finished run of that analysis.
    pub fn stiffness(&self) -> Result<Option<[[f64; 6]; 6]>> {
        let Some(summary) = self.summary()? else { return Ok(None) };
        Ok(effective_stiffness(&summary.findings).map(|stiffness| stiffness.matrix))
    }

    /// Tells these results from any that take their place.
    #[cfg(feature = "python")]
    pub(crate) fn edition(&self) -> Edition {
        self.edition
    }

    /// The summary, if the run has finished by now.
    fn summary(&self) -> Result<Option<Box<Summary>>> {
        if self.summary.is_some() {
            return Ok(self.summary.clone());
        }
        let summary = self.read(|stored| Summary::read(&stored.folder_with(&[SUMMARY])?.join(SUMMARY)))?;
        Ok(summary.map(Box::new))
    }

    /// What `read` finds, if the folder still holds these results afterwards.
    fn read<T>(&self, read: impl FnOnce(&Trajectory) -> Result<T>) -> Result<T> {
        let found = read(&self.trajectory);
        // An archive never changes, and this one stays open even if another takes its name.
        if self.trajectory.archive().is_none() {
            self.edition.require_in(self.trajectory.path())?;
        }
        found
    }
}

impl fmt::Debug for Run {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_tuple("Run").field(&self.trajectory.path()).finish()
    }
}

/// What `read` gives for each of so many `parts`, in one list.
fn joined<T>(parts: usize, read: impl Fn(usize) -> Result<Vec<T>>) -> Result<Vec<T>> {
    let mut all = Vec::new();
    for part in 0..parts {
        all.append(&mut read(part)?);
    }
    Ok(all)
}

/// The field that a pipeline file calls so.
fn named(field: &str) -> Result<Field> {
    file::choice(field).map_err(Error::input)
}
