//! The arrays of a data set, and what those on its points and cells are for.

use crate::error::{Error, Result};
use crate::network::read::intake::Intake;
use crate::network::read::labels::{self, Labelled, RowLabels};
use crate::network::read::mesh;
use crate::network::read::names::{Meaning, Named, Site};
use crate::network::read::notes::Place;
use crate::network::refusal::error_at;
use crate::store::Buffer;

/// The values of an array. A survey counts them and holds none.
pub struct DataArray {
    pub values: Buffer<f64>,
    pub len: usize,
    /// The file has names, and the values are the draft's numbers for their sets of groups.
    pub holds_sets: bool,
}

impl DataArray {
    pub fn empty() -> Result<Self> {
        Ok(Self { values: Buffer::with_capacity(0)?, len: 0, holds_sets: false })
    }

    /// An array that is still to be filled.
    pub fn new(intake: &mut Intake, len: usize) -> Result<Self> {
        Ok(Self { values: intake.buffer(len)?, len, holds_sets: false })
    }

    /// Gives a row the set of the groups that `text` names.
    pub fn push_names(&mut self, intake: &mut Intake, site: Site, row: usize, text: &str) -> Result<()> {
        let mut labels = RowLabels::default();
        labels.add_names(text);
        self.holds_sets = true;
        if intake.is_survey {
            intake.census.add_to_row(site, row, self.len, &labels.groups);
            return Ok(());
        }
        let set = intake.groups(labels.groups).map_err(|e| error_at(&intake.name, 0, e))?;
        self.values.push(set.into())
    }
}

/// What an array on points or cells is for.
pub enum ArrayUse {
    Known(Meaning),
    /// Flags that mark copies; or in old files, levels that are not zero for them.
    Ghosts {
        are_levels: bool,
    },
}

impl ArrayUse {
    /// The use of an array, which has no `site` if it belongs to the whole data set. One without a use is noted.
    pub fn of(intake: &mut Intake, site: Option<Site>, name: &str, width: usize, is_text: bool) -> Option<Self> {
        let kind = match site {
            Some(Site::Nodes) => "point array",
            Some(Site::Edges) => "cell array",
            None => "field array",
        };
        let place = Place { file: &intake.name, kind };
        let notes = &mut intake.notes;
        let remark = match (site, name) {
            (Some(_), "vtkGhostType" | "vtkGhostLevels" | "avtGhostZones") if width == 1 && !is_text => {
                return Some(Self::Ghosts { are_levels: name != "vtkGhostType" });
            }
            (Some(site), _) => match notes.meaning(place, site, name, width)? {
                meaning if !is_text || meaning == Meaning::Groups => return Some(Self::Known(meaning)),
                _ => Some("it must hold numbers"),
            },
            (None, _) => Meaning::of(name, Site::Edges).map(|_| "it must be on the cells"),
        };
        notes.unused(place, name, remark);
        None
    }

    /// Its meaning, if a survey must look at the values since they give groups.
    pub fn to_survey(&self, intake: &Intake) -> Option<&Meaning> {
        match self {
            Self::Known(meaning) if intake.is_survey && meaning.gives_groups() => Some(meaning),
            _ => None,
        }
    }
}

/// The arrays on the points, or those on the cells.
#[derive(Default)]
pub struct Attributes {
    pub arrays: Vec<Named<DataArray>>,
    ghosts: Option<DataArray>,
}

impl Attributes {
    pub fn add(&mut self, name: String, used_as: ArrayUse, mut data: DataArray) {
        match used_as {
            ArrayUse::Known(meaning) => self.arrays.push(Named { name, meaning, data }),
            ArrayUse::Ghosts { are_levels } => {
                data.values.iter_mut().filter(|_| are_levels).for_each(|level| *level = f64::from(*level > 0.));
                self.ghosts = Some(data);
            }
        }
    }

    pub fn ghost_flags(&self, index: usize) -> u8 {
        self.ghosts.as_ref().map_or(0, |flags| flags.values[index] as u8)
    }

    pub fn has_ghosts(&self) -> bool {
        self.ghosts.is_some()
    }

    /// Checks that each array has `rows`, and drops those that turn out not to count.
    pub fn settle(&mut self, intake: &mut Intake, kind: &str, rows: usize) -> Result<()> {
        let place = Place { file: &intake.name, kind };
        let lengths = self.arrays.iter().map(|array| (&*array.name, array.data.len, rows * array.meaning.width()));
        let mut lengths = lengths.chain(self.ghosts.iter().map(|flags| ("vtkGhostType", flags.len, rows)));
        if let Some((name, found, expected)) = lengths.find(|(_, found, expected)| found != expected) {
            return Err(error_at(place.file, 0, format!("the array `{name}` has {found} values, not {expected}")));
        }
        let mut fitting = Vec::new();
        for array in self.arrays.drain(..) {
            let values = array.data.values.iter().copied().map(Ok);
            match labels::misfit(&array.meaning, values)? {
                None => fitting.push(array),
                remark => intake.notes.unused(place, &array.name, remark),
            }
        }
        self.arrays = intake.notes.settle(place, fitting)?;
        Ok(())
    }

    /// The labels of one point or cell.
    pub fn labels(&self, intake: &mut Intake, index: usize, dimension: usize) -> Result<Labelled> {
        let mut labels = RowLabels::default();
        let mut named = 0;
        for Named { name, meaning, data } in &self.arrays {
            match (meaning, data.values[index]) {
                (_, set) if data.holds_sets => named = intake.union(named, set as u32)?,
                (Meaning::Physical, number) if number > 0. => {
                    labels.groups.push(mesh::numbered_group(dimension, number))
                }
                (_, value) => labels
                    .add(meaning, value)
                    .map_err(|cause| Error::input(format!("the array `{name}` {cause}, as it is at {index}")))?,
            }
        }
        intake.labelled(labels, named)
    }
}
