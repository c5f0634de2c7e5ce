//! The id, the support, the radius and the groups of one node or edge, from the values that a file gives for it.

use super::names::Meaning;
use super::text::number::whole;
use crate::error::Result;
use crate::network::draft::CLAMPED;
use crate::network::limits;
use crate::store::Buffer;

/// What a file says of one node or edge, beside its place and its properties.
#[derive(Default)]
pub struct RowLabels {
    pub id: Option<i64>,
    pub support: u32,
    /// The radius of the edges at a node, or 0 if none is given.
    pub radius: f64,
    pub groups: Vec<String>,
}

/// [`RowLabels`] whose groups have become the number of a set in the draft.
pub struct Labelled {
    pub id: Option<i64>,
    pub support: u32,
    /// The radius of the edges at a node, or 0 if none is given.
    pub radius: f64,
    pub groups: u32,
}

fn as_id(value: f64) -> Option<i64> {
    whole(value).filter(|id| id.abs() < limits::ID)
}

fn as_mask(value: f64) -> Option<u32> {
    let mask = u32::try_from(whole(value)?).ok()?;
    if mask <= CLAMPED { Some(mask) } else { None }
}

impl RowLabels {
    /// Takes in a value, or says what it must be. For groups, NaN stands for none.
    pub fn add(&mut self, meaning: &Meaning, value: f64) -> Result<(), String> {
        match meaning {
            Meaning::Id { .. } => {
                let id = as_id(value).ok_or_else(|| format!("must be a whole number below 2^53, not {value}"))?;
                self.id = Some(id);
            }
            Meaning::Support { .. } => {
                self.support = as_mask(value).ok_or_else(|| format!("must be from 0 to {CLAMPED}, not {value}"))?;
            }
            Meaning::NodeRadius { is_diameter } => {
                let is_size = value > 0. && value.is_finite();
                if !is_size {
                    return Err(format!("must be positive, not {value}"));
                }
                self.radius = if *is_diameter { 0.5 * value } else { value };
            }
            // Adding zero turns -0 into 0.
            Meaning::Groups if value >= 0. => self.groups.push((value + 0.).to_string()),
            Meaning::Physical if value > 0. => self.groups.push(value.to_string()),
            Meaning::Member(name) if value.abs() > 0. => self.groups.push(name.clone()),
            _ => {}
        }
        Ok(())
    }

    /// Takes in the names of groups, which are separated by `|`.
    pub fn add_names(&mut self, text: &str) {
        for name in text.split('|').map(str::trim) {
            if !name.is_empty() {
                self.groups.push(name.to_owned());
            }
        }
    }
}

/// Why the values under a [vague](Meaning::is_vague) name are not what it may stand for, if they are not.
pub fn misfit(meaning: &Meaning, values: impl Iterator<Item = Result<f64>>) -> Result<Option<&'static str>> {
    if !meaning.is_vague() {
        return Ok(None);
    }
    if matches!(meaning, Meaning::Support { .. }) { misfit_as_masks(values) } else { misfit_as_ids(values) }
}

fn misfit_as_masks(values: impl Iterator<Item = Result<f64>>) -> Result<Option<&'static str>> {
    let mut largest = 0;
    for value in values {
        let Some(mask) = as_mask(value?) else { return Ok(Some("its values are not masks from 0 to 63")) };
        largest = largest.max(mask);
    }
    if largest == 1 {
        return Ok(Some("1 may mean held or ux alone; as `support_mask`, 1 holds ux and 63 clamps"));
    }
    Ok(None)
}

fn misfit_as_ids(values: impl Iterator<Item = Result<f64>>) -> Result<Option<&'static str>> {
    let mut ids = Buffer::with_capacity(values.size_hint().0)?;
    for value in values {
        let Some(id) = as_id(value?) else { return Ok(Some("its values are not whole numbers, as ids are")) };
        ids.push(id)?;
    }
    ids.sort_unstable();
    if ids.windows(2).any(|pair| pair[0] == pair[1]) {
        return Ok(Some("its values repeat, so they are not ids"));
    }
    Ok(None)
}
