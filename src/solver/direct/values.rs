//! Where the values of a complete factor are: those of its last tasks in memory, and any others on disk.

use std::ops::Deref;

use memmap2::Mmap;

use super::tasks::TreeTask;
use crate::error::Result;
use crate::store::{Buffer, Extent, SpillFile};

/// The values of all tasks.
pub struct FactorValues {
    /// The file that has the first tasks, if any is on disk.
    pub file: Option<SpillFile>,
    /// Where it has each of those.
    pub extents: Vec<Extent>,
    /// The values of the later tasks.
    pub resident: Buffer<f64>,
    /// The number of values that come before those.
    pub first_resident: usize,
}

/// The values of one task, for as long as they are in use.
pub enum TaskValues<'a> {
    Resident(&'a [f64]),
    Mapped(Mmap),
}

impl Deref for TaskValues<'_> {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        match self {
            Self::Resident(values) => values,
            Self::Mapped(bytes) => bytemuck::cast_slice(bytes),
        }
    }
}

impl FactorValues {
    /// The values of the `task` with this `number`.
    pub fn of(&self, number: usize, task: &TreeTask) -> Result<TaskValues<'_>> {
        if let Some(file) = &self.file
            && let Some(&extent) = self.extents.get(number)
        {
            return Ok(TaskValues::Mapped(file.map(extent)?));
        }
        Ok(TaskValues::Resident(&self.resident[task.values.start - self.first_resident..][..task.values.len()]))
    }

    /// Asks the disk for the task with this `number`, if it is there.
    pub fn read_ahead(&self, number: usize) {
        if let Some(file) = &self.file
            && let Some(&extent) = self.extents.get(number)
        {
            file.read_ahead(extent);
        }
    }

    /// The size of the tasks that are on disk.
    pub fn spilled_bytes(&self) -> u64 {
        (size_of::<f64>() * self.first_resident) as u64
    }

    /// The size of all tasks.
    pub fn bytes(&self) -> u64 {
        self.spilled_bytes() + size_of_val(&self.resident[..]) as u64
    }
}
