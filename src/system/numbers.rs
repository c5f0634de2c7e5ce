//! Where shapes and other long lists of numbers keep their values: in memory as far as the plan allows, and else in one scratch file.

use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock, PoisonError, RwLock};

use bytemuck::{cast_slice, cast_slice_mut};

use crate::error::{Error, Result};
use crate::store::{Buffer, files};

/// The values that one thread works on, and that share a lock.
pub const PAGE: usize = 1 << 16;

/// The system hands out memory in multiples of this.
const SYSTEM_PAGE_BYTES: usize = 4096;

enum ShapeHome {
    /// The bytes of each page.
    Memory(Vec<RwLock<Buffer<u8>>>),
    /// Its number in the file.
    Disk(usize),
}

#[derive(Default)]
struct Vacancies {
    /// The homes that are no longer used. Fresh memory would take longer to map than to fill.
    homes: Vec<ShapeHome>,
    /// How many more shapes may be in memory.
    in_memory: usize,
    /// How many homes the file has.
    on_disk: usize,
}

/// The room for the shapes of one rank.
pub struct ShapeStore {
    /// The number of values in each shape.
    pub len: usize,
    /// The values are kept in single precision.
    pub is_single: bool,
    folder: PathBuf,
    /// It has no name, so nothing is left of it however the run ends.
    file: OnceLock<Result<File>>,
    vacancies: Mutex<Vacancies>,
}

/// A list of numbers. Threads may write different parts of it at once.
pub struct Shape {
    home: ShapeHome,
    store: Arc<ShapeStore>,
}

fn value_bytes(is_single: bool) -> usize {
    if is_single { size_of::<f32>() } else { size_of::<f64>() }
}

impl ShapeStore {
    /// Room for shapes of `len` values: so many `bytes` of memory, and a file in `folder` for the rest.
    pub fn new(len: usize, is_single: bool, bytes: u64, folder: PathBuf) -> Arc<Self> {
        let shape_bytes = (value_bytes(is_single) * len.max(1)).next_multiple_of(SYSTEM_PAGE_BYTES);
        let in_memory = bytes as usize / shape_bytes;
        let vacancies = Vacancies { in_memory, ..Default::default() }.into();
        Arc::new(Self { len, is_single, folder, file: OnceLock::new(), vacancies })
    }

    /// A shape whose values are all still to be written.
    pub fn allocate(self: &Arc<Self>) -> Result<Shape> {
        let mut vacant = self.vacancies.lock().unwrap_or_else(PoisonError::into_inner);
        let home = if let Some(index) = vacant.homes.iter().position(|home| matches!(home, ShapeHome::Memory(_))) {
            vacant.homes.swap_remove(index)
        } else if vacant.in_memory > 0 {
            vacant.in_memory -= 1;
            let page = |page: Range<usize>| Buffer::zeroed(page.len() * value_bytes(self.is_single)).map(RwLock::new);
            ShapeHome::Memory(self.pages().map(page).collect::<Result<_>>()?)
        } else if let Some(home) = vacant.homes.pop() {
            home
        } else {
            vacant.on_disk += 1;
            ShapeHome::Disk(vacant.on_disk - 1)
        };
        Ok(Shape { home, store: self.clone() })
    }

    pub fn pages(&self) -> impl Iterator<Item = Range<usize>> {
        (0..self.len).step_by(PAGE).map(|start| start..self.len.min(start + PAGE))
    }

    /// Does `work` on the file, at the value `start` of the shape with this `number`.
    fn in_file(&self, number: usize, start: usize, work: impl FnOnce(&File, u64) -> std::io::Result<()>) -> Result<()> {
        let failed = |cause| Error::io(&self.folder, cause);
        let create = || {
            files::create_dir(&self.folder)?;
            tempfile::tempfile_in(&self.folder).map_err(failed)
        };
        let file = self.file.get_or_init(create).as_ref().map_err(Error::clone)?;
        let offset = value_bytes(self.is_single) * (number * self.len + start);
        work(file, offset as u64).map_err(failed)
    }

    fn decode(&self, bytes: &[u8], values: &mut [f64]) {
        if self.is_single {
            for (value, &stored) in values.iter_mut().zip(cast_slice::<u8, f32>(bytes)) {
                *value = stored.into();
            }
        } else {
            values.copy_from_slice(cast_slice(bytes));
        }
    }

    fn encode(&self, values: &[f64], bytes: &mut [u8]) {
        if self.is_single {
            for (stored, &value) in cast_slice_mut::<u8, f32>(bytes).iter_mut().zip(values) {
                *stored = value as f32;
            }
        } else {
            bytes.copy_from_slice(cast_slice(values));
        }
    }
}

impl Shape {
    /// The parts of `len` values from `start` on: each one's page, its bytes there, and its place among the values.
    fn parts(&self, start: usize, len: usize) -> impl Iterator<Item = (usize, Range<usize>, Range<usize>)> {
        let width = value_bytes(self.store.is_single);
        (start / PAGE..(start + len).div_ceil(PAGE)).map(move |page| {
            let from = start.max(page * PAGE);
            let to = (start + len).min((page + 1) * PAGE);
            let bytes = width * (from - page * PAGE)..width * (to - page * PAGE);
            (page, bytes, from - start..to - start)
        })
    }

    /// Fills `values` with its own from `start` on.
    pub(super) fn read(&self, start: usize, values: &mut [f64]) -> Result<()> {
        for (page, there, here) in self.parts(start, values.len()) {
            match &self.home {
                ShapeHome::Memory(pages) => {
                    let bytes = pages[page].read().unwrap_or_else(PoisonError::into_inner);
                    self.store.decode(&bytes[there], &mut values[here]);
                }
                &ShapeHome::Disk(number) => {
                    let mut room = vec![0f64; here.len()];
                    let bytes = &mut cast_slice_mut(&mut room)[..there.len()];
                    self.store.in_file(number, start + here.start, |file, at| file.read_exact_at(bytes, at))?;
                    self.store.decode(bytes, &mut values[here]);
                }
            }
        }
        Ok(())
    }

    /// Shows the values of one `page` to a `visitor`, as they are stored. They must be in single precision.
    pub(super) fn visit_singles(&self, page: usize, visitor: &mut dyn FnMut(&[f32])) -> Result<()> {
        match &self.home {
            ShapeHome::Memory(pages) => {
                visitor(cast_slice(&pages[page].read().unwrap_or_else(PoisonError::into_inner)));
            }
            &ShapeHome::Disk(number) => {
                let mut values = vec![0f32; PAGE.min(self.store.len - page * PAGE)];
                self.store
                    .in_file(number, page * PAGE, |file, at| file.read_exact_at(cast_slice_mut(&mut values), at))?;
                visitor(&values);
            }
        }
        Ok(())
    }

    /// Overwrites its values from `start` on.
    pub(super) fn write(&self, start: usize, values: &[f64]) -> Result<()> {
        for (page, there, here) in self.parts(start, values.len()) {
            match &self.home {
                ShapeHome::Memory(pages) => {
                    let mut bytes = pages[page].write().unwrap_or_else(PoisonError::into_inner);
                    self.store.encode(&values[here], &mut bytes[there]);
                }
                &ShapeHome::Disk(number) => {
                    let mut room = vec![0f64; here.len()];
                    let bytes = &mut cast_slice_mut(&mut room)[..there.len()];
                    self.store.encode(&values[here.clone()], bytes);
                    self.store.in_file(number, start + here.start, |file, at| file.write_all_at(bytes, at))?;
                }
            }
        }
        Ok(())
    }
}

impl Drop for Shape {
    fn drop(&mut self) {
        let home = std::mem::replace(&mut self.home, ShapeHome::Disk(0));
        self.store.vacancies.lock().unwrap_or_else(PoisonError::into_inner).homes.push(home);
    }
}
