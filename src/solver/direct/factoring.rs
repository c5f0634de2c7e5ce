//! Making a complete factor within a bound on memory.
//!
//! A *window* is as many consecutive tasks as fit in memory. It takes the fill of all earlier tasks, which stream past it from
//! the disk, and is then factored and written. The last window stays. Each supernode takes its fill in the order of
//! elimination, so the windows change no bit.

use std::ops::Range;
use std::path::PathBuf;

use super::dissection::Dissection;
use super::factor::CompleteFactor;
use super::pattern::Pattern;
use super::supernode::{FinishedSupernode, OpenSupernode};
use super::tasks::{TreeTask, into_tasks, into_waves};
use super::values::FactorValues;
use crate::error::{Error, Result};
use crate::parallel;
use crate::solver::matrix::BlockMatrix;
use crate::store::{Buffer, SpillFile};

/// After a breakdown the diagonal is raised by the smallest fraction, and by ever more up to the largest.
const SMALLEST_SHIFT: f64 = 1e-14;
const SHIFT_GROWTH: f64 = 100.;
const LARGEST_SHIFT: f64 = 1e-4;

/// The tasks that are mapped at once take one part in so many of the room, unless those of the threads take more.
const MAPPED_SHARE: usize = 16;

/// The memory that the values of a factor may take, and the file for the rest.
pub struct FactorRoom {
    pub bytes: u64,
    pub path: PathBuf,
}

/// Factors `matrix`, in the given order or by nested dissection, with its diagonal raised by the fraction `shift`. Without a
/// `room`, all of the factor stays in memory. It is interrupted once `stop` says so.
///
/// Where rounding or dependent unknowns defeat the factorisation, the shift grows until it succeeds. The result is
/// only ever a preconditioner, so that costs iterations and no accuracy.
pub fn factor_completely(
    mut matrix: BlockMatrix,
    ordering: Option<&Dissection>,
    mut shift: f64,
    room: Option<FactorRoom>,
    stop: &(dyn Fn() -> bool + Sync),
) -> Result<CompleteFactor> {
    let pattern = Pattern::new(&matrix, ordering)?;
    let tasks = into_tasks(&pattern);
    let waves = into_waves(&tasks);
    loop {
        matrix.regularise(shift);
        let factoring = WindowFactoring { matrix: &matrix, pattern: &pattern, tasks: &tasks, waves: &waves, stop };
        if let Some(values) = factoring.factor(room.as_ref())? {
            return Ok(CompleteFactor::new(pattern, tasks, waves, values));
        }
        if shift > LARGEST_SHIFT {
            return Err(Error::numerical("the complete factorisation failed: the matrix is not positive definite"));
        }
        shift = (SHIFT_GROWTH * shift).max(SMALLEST_SHIFT);
    }
}

/// All that the windows share.
struct WindowFactoring<'a> {
    matrix: &'a BlockMatrix,
    pattern: &'a Pattern,
    tasks: &'a [TreeTask],
    waves: &'a [Vec<usize>],
    stop: &'a (dyn Fn() -> bool + Sync),
}

/// A task that is being made: its number, and its values.
type OpenTask<'a> = (usize, &'a mut [f64]);

impl WindowFactoring<'_> {
    /// Makes all values, or returns `None` at a pivot that is not positive.
    fn factor(&self, room: Option<&FactorRoom>) -> Result<Option<FactorValues>> {
        let all_values = self.values_of(0..self.tasks.len()).len();
        let most_values = room.map_or(all_values, |room| room.bytes as usize / size_of::<f64>());
        let mut values =
            FactorValues { file: None, extents: Vec::new(), resident: Buffer::zeroed(0)?, first_resident: 0 };
        let mut most_mapped = 0;
        if let Some(room) = room
            && most_values < all_values
        {
            let largest_task = self.tasks.iter().map(|task| task.values.len()).max().unwrap_or(0);
            most_mapped = (most_values / MAPPED_SHARE).max(rayon::current_num_threads() * largest_task);
            values.file = Some(SpillFile::create(&room.path)?);
        }
        let all_tasks = Vec::from_iter(0..self.tasks.len());
        let windows = self.grouped(&all_tasks, most_values.saturating_sub(most_mapped));
        let spans = Vec::from_iter(windows.iter().map(|window| window[0]..window[0] + window.len()));
        let largest_window = spans.iter().map(|window| self.values_of(window.clone()).len()).max();
        let mut buffer = Buffer::zeroed(largest_window.unwrap_or(0))?;

        for window in spans {
            let mut open = self.assemble(window.clone(), &mut buffer);
            self.subtract_earlier(window.clone(), &mut open, &values, most_mapped)?;
            let Some(finished) = self.factor_window(open)? else { return Ok(None) };
            if let Some(file) = &values.file
                && window.end < self.tasks.len()
            {
                for task in window {
                    values.extents.push(file.append(bytemuck::cast_slice(finished[task]))?);
                    values.first_resident = self.tasks[task].values.end;
                }
            }
        }
        buffer.truncate(all_values - values.first_resident);
        Ok(Some(FactorValues { resident: buffer, ..values }))
    }

    /// Where the factor has the values of these `tasks`.
    fn values_of(&self, tasks: Range<usize>) -> Range<usize> {
        match &self.tasks[tasks] {
            [] => 0..0,
            tasks => tasks[0].values.start..tasks[tasks.len() - 1].values.end,
        }
    }

    /// Parts some `tasks` into groups of at least one, and of at most so many `values` otherwise. The last group is full.
    fn grouped<'t>(&self, mut tasks: &'t [usize], values: usize) -> Vec<&'t [usize]> {
        let mut groups = Vec::new();
        while !tasks.is_empty() {
            let mut taken = 0;
            let fitting = tasks.iter().rev().take_while(|&&task| {
                taken += self.tasks[task].values.len();
                taken <= values
            });
            let (rest, group) = tasks.split_at(tasks.len() - fitting.count().max(1));
            groups.push(group);
            tasks = rest;
        }
        groups.reverse();
        groups
    }

    fn go_on(&self) -> Result<()> {
        if (self.stop)() { Err(Error::interrupted()) } else { Ok(()) }
    }

    /// Parts the `values` of the task with this `number` at one of its supernodes: all before that one, and the supernode itself.
    fn open<'v>(&'v self, number: usize, values: &'v mut [f64], supernode: usize) -> (&'v [f64], OpenSupernode<'v>) {
        let own = &self.pattern.supernodes[supernode].values;
        let (before, rest) = values.split_at_mut(own.start - self.tasks[number].values.start);
        (before, OpenSupernode { pattern: self.pattern, number: supernode, values: &mut rest[..own.len()] })
    }

    /// Lays the tasks of a `window` out in a `buffer`, and sets them to their columns of the matrix.
    fn assemble<'v>(&self, window: Range<usize>, mut buffer: &'v mut [f64]) -> Vec<OpenTask<'v>> {
        let mut open = Vec::new();
        for number in window {
            let (values, rest) = buffer.split_at_mut(self.tasks[number].values.len());
            open.push((number, values));
            buffer = rest;
        }
        parallel::for_each(&mut open, |(number, values)| {
            for supernode in self.tasks[*number].supernodes.clone() {
                self.open(*number, values, supernode).1.assemble(self.matrix);
            }
        });
        open
    }

    /// The sources of a `supernode` that are `among` these. `values` gives those of the task with a number.
    fn sources<'v>(
        &self,
        supernode: usize,
        among: Range<usize>,
        values: &dyn Fn(usize) -> &'v [f64],
    ) -> Vec<FinishedSupernode<'v>> {
        let all = &self.pattern.sources[supernode];
        let from = all.partition_point(|&source| (source as usize) < among.start);
        let mut sources = Vec::new();
        for source in all[from..].iter().map(|&source| source as usize).take_while(|&source| source < among.end) {
            let task = self.tasks.partition_point(|task| task.supernodes.end <= source);
            let own = &self.pattern.supernodes[source].values;
            sources.push((source, &values(task)[own.start - self.tasks[task].values.start..][..own.len()]));
        }
        sources
    }

    /// Subtracts from the `open` tasks of a `window` the fill of the `earlier` ones. It maps at most so many values at once.
    fn subtract_earlier(
        &self,
        window: Range<usize>,
        open: &mut [OpenTask],
        earlier: &FactorValues,
        most_mapped: usize,
    ) -> Result<()> {
        let nodes = self.tasks[window.start].nodes.start..self.tasks[window.end - 1].nodes.end;
        let touches = |&task: &usize| self.tasks[task].outside.iter().any(|&node| nodes.contains(&(node as usize)));
        let touching = Vec::from_iter((0..window.start).filter(touches));
        let groups = self.grouped(&touching, most_mapped);
        for (count, group) in groups.iter().enumerate() {
            self.go_on()?;
            let mapped = group.iter().map(|&task| earlier.of(task, &self.tasks[task])).collect::<Result<Vec<_>>>()?;
            for &task in groups.get(count + 1).copied().unwrap_or_default() {
                earlier.read_ahead(task);
            }
            let among = self.tasks[group[0]].supernodes.start..self.tasks[group[group.len() - 1]].supernodes.end;
            let values_of = |task: usize| &mapped[group.partition_point(|&other| other < task)][..];
            parallel::for_each(open.iter_mut(), |(number, values)| {
                for supernode in self.tasks[*number].supernodes.clone() {
                    let sources = self.sources(supernode, among.clone(), &values_of);
                    self.open(*number, values, supernode).1.subtract(&sources);
                }
            });
        }
        Ok(())
    }

    /// Factors the `open` tasks of a window. Returns their values by the tasks' numbers, or `None` at a pivot that is not positive.
    fn factor_window<'v>(&self, open: Vec<OpenTask<'v>>) -> Result<Option<Vec<&'v [f64]>>> {
        let first_supernode = self.tasks[open[0].0].supernodes.start;
        let mut waiting = Vec::from_iter(self.tasks.iter().map(|_| None));
        for (number, values) in open {
            waiting[number] = Some((number, values));
        }
        let mut finished: Vec<&[f64]> = vec![&[]; self.tasks.len()];
        for wave in self.waves {
            self.go_on()?;
            let mut tasks = Vec::from_iter(wave.iter().filter_map(|&number| waiting[number].take()));
            let are_definite = parallel::map(&mut tasks, |(number, values)| {
                self.tasks[*number].supernodes.clone().all(|supernode| {
                    let (before, mut open) = self.open(*number, values, supernode);
                    let values_of = |task: usize| if task == *number { before } else { finished[task] };
                    open.subtract(&self.sources(supernode, first_supernode..supernode, &values_of));
                    open.factor()
                })
            });
            if are_definite.contains(&false) {
                return Ok(None);
            }
            for (number, values) in tasks {
                finished[number] = values;
            }
        }
        Ok(Some(finished))
    }
}
