//! The id, the support, the radius and the groups of one node or edge, from the values that a file gives for it.

use super::names::Meaning;
use super::text::number::whole;
use crate::error::Result;
use crate::network::draft::CLAMPED;
use crate::network::limits;
use crate::store::Buffer;

#[derive(Default)]
pub struct RowLabels {
    pub id: Option<i64>,
    pub support: u32,
    /// Of a node, or 0.
    pub radius: f64,
    pub groups: Vec<String>,
}

/// Labels whose groups have their number in the draft.
pub struct Labelled {
    pub id: Option<i64>,
    pub support: u32,
    /// Of a node, or 0.
    pub radius: f64,
    pub groups: u32,
}

fn id(value: f64) -> Option<i64> {
    whole(value).filter(|id| id.abs() < limits::ID)
}

fn mask(value: f64) -> Option<u32> {
    whole(value).and_then(|mask| u32::try_from(mask).ok()).filter(|&mask| mask <= CLAMPED)
}

impl RowLabels {
    /// Takes in a value, or says what it must be. For groups, NaN stands for none.
    pub fn add(&mut self, meaning: &Meaning, value: f64) -> Result<(), String> {
        match meaning {
            Meaning::Id { .. } => {
                self.id = Some(id(value).ok_or_else(|| format!("must be a whole number below 2^53, not {value}"))?)
            }
            Meaning::Support { .. } => {
                self.support = mask(value).ok_or_else(|| format!("must be from 0 to {CLAMPED}, not {value}"))?
            }
            Meaning::NodeRadius { .. } if !(value > 0. && value.is_finite()) => {
                return Err(format!("must be positive, not {value}"));
            }
            Meaning::NodeRadius { is_diameter } => self.radius = if *is_diameter { 0.5 * value } else { value },
            Meaning::Groups if value >= 0. => self.groups.push((value + 0.).to_string()),
            Meaning::Physical if value > 0. => self.groups.push(value.to_string()),
            Meaning::Member(name) if value.abs() > 0. => self.groups.push(name.clone()),
            _ => {}
        }
        Ok(())
    }

    /// Takes in the names of groups, which are separated by `|`.
    pub fn add_names(&mut self, text: &str) {
        self.groups.extend(text.split('|').map(str::trim).filter(|name| !name.is_empty()).map(str::to_owned));
    }
}

/// Why the values under a [vague](Meaning::is_vague) name are not what it may stand for, if they are not.
pub fn misfit(meaning: &Meaning, values: impl Iterator<Item = Result<f64>>) -> Result<Option<&'static str>> {
    if !meaning.is_vague() {
        return Ok(None);
    }
    let is_support = matches!(meaning, Meaning::Support { .. });
    let mut found = Buffer::with_capacity(values.size_hint().0)?;
    for value in values {
        match if is_support { mask(value?).map(i64::from) } else { id(value?) } {
            Some(number) => found.push(number)?,
            None if is_support => return Ok(Some("its values are not masks from 0 to 63")),
            None => return Ok(Some("its values are not whole numbers, as ids are")),
        }
    }
    if is_support {
        let is_flag = found.iter().max() == Some(&1);
        return Ok(is_flag.then_some("1 may mean held or ux alone; as `support_mask`, 1 holds ux and 63 clamps"));
    }
    found.sort_unstable();
    Ok(found.windows(2).any(|pair| pair[0] == pair[1]).then_some("its values repeat, so they are not ids"))
}
