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
    /// The number of values, which a survey knows too.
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
    /// The name means something in every format.
    Known(Meaning),
    /// The array marks the copies from other pieces: by flags, or in old files by levels above zero.
    Ghosts { are_levels: bool },
}

impl ArrayUse {
    /// The use of an array with `width` components. An array that has none is noted as unused.
    pub fn of(intake: &mut Intake, site: Site, name: &str, width: usize, is_text: bool) -> Option<Self> {
        let names_ghosts = matches!(name, "vtkGhostType" | "vtkGhostLevels" | "avtGhostZones");
        if names_ghosts && width == 1 && !is_text {
            return Some(Self::Ghosts { are_levels: name != "vtkGhostType" });
        }
        let place = Place { file: &intake.name, kind: kind_of_array(site) };
        let meaning = intake.notes.meaning(place, site, name, width)?;
        if is_text && meaning != Meaning::Groups {
            intake.notes.unused(place, name, Some("it must hold numbers"));
            return None;
        }
        Some(Self::Known(meaning))
    }

    /// The array's meaning, if a survey must look at its values since they give groups.
    pub fn to_survey(&self, intake: &Intake) -> Option<&Meaning> {
        match self {
            Self::Known(meaning) if intake.is_survey && meaning.gives_groups() => Some(meaning),
            _ => None,
        }
    }
}

/// What messages call an array on the points or on the cells.
fn kind_of_array(site: Site) -> &'static str {
    match site {
        Site::Nodes => "point array",
        Site::Edges => "cell array",
    }
}

/// Notes as unused an array that belongs to the whole data set.
pub fn note_field_array(intake: &mut Intake, name: &str) {
    let is_known = Meaning::of(name, Site::Edges).is_some();
    let remark = if is_known { Some("it must be on the cells") } else { None };
    intake.notes.unused(Place { file: &intake.name, kind: "field array" }, name, remark);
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
                if are_levels {
                    for level in data.values.iter_mut() {
                        *level = if *level > 0. { 1. } else { 0. };
                    }
                }
                self.ghosts = Some(data);
            }
        }
    }

    /// The bits of `vtkGhostType` for one point or cell.
    pub fn ghost_flags(&self, index: usize) -> u8 {
        match &self.ghosts {
            Some(flags) => flags.values[index] as u8,
            None => 0,
        }
    }

    pub fn has_ghosts(&self) -> bool {
        self.ghosts.is_some()
    }

    /// Checks that each array has so many `rows`.
    ///
    /// Then drops the arrays whose values do not fit their vague names, and those that another array replaces.
    pub fn settle(&mut self, intake: &mut Intake, site: Site, rows: usize) -> Result<()> {
        let place = Place { file: &intake.name, kind: kind_of_array(site) };
        let require_length = |name: &str, found: usize, expected: usize| {
            if found != expected {
                return Err(error_at(place.file, 0, format!("the array `{name}` has {found} values, not {expected}")));
            }
            Ok(())
        };
        for array in &self.arrays {
            require_length(&array.name, array.data.len, rows * array.meaning.width())?;
        }
        if let Some(flags) = &self.ghosts {
            require_length("vtkGhostType", flags.len, rows)?;
        }
        let mut fitting = Vec::new();
        for array in self.arrays.drain(..) {
            let values = array.data.values.iter().copied().map(Ok);
            match labels::misfit(&array.meaning, values)? {
                None => fitting.push(array),
                Some(remark) => intake.notes.unused(place, &array.name, Some(remark)),
            }
        }
        self.arrays = intake.notes.settle(place, fitting)?;
        Ok(())
    }

    /// The labels of one point or cell, whose `dimension` tells which physical groups its numbers mean.
    pub fn labels(&self, intake: &mut Intake, index: usize, dimension: usize) -> Result<Labelled> {
        let mut labels = RowLabels::default();
        let mut named = 0;
        for Named { name, meaning, data } in &self.arrays {
            let value = data.values[index];
            if data.holds_sets {
                named = intake.union(named, value as u32)?;
            } else if matches!(meaning, Meaning::Physical) && value > 0. {
                labels.groups.push(mesh::numbered_group(dimension, value));
            } else if let Err(cause) = labels.add(meaning, value) {
                return Err(Error::input(format!("the array `{name}` {cause}, as it is at {index}")));
            }
        }
        intake.labelled(labels, named)
    }
}
