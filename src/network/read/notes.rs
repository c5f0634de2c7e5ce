//! What a reader has to tell: all that it leaves unused, in one warning, and what it has assumed.

use std::collections::HashSet;
use std::mem::discriminant;

use super::names::{Meaning, Named, Site};
use super::text::excerpt;
use super::units::{self, StatedUnits};
use crate::error::Result;
use crate::network::refusal::error_at;
use crate::network::{columns, sorting};

/// The most names in the warning.
const LISTED: usize = 1000;
/// No known name is longer, so a longer one is near none.
const LONGEST_NAME: usize = 24;

/// Where a name stands: the file, and what the format calls the thing, such as `column`.
#[derive(Clone, Copy)]
pub struct Place<'a> {
    pub file: &'a str,
    pub kind: &'a str,
}

/// Where the settings of the recipe stand.
pub const NETWORK_KEY: Place = Place { file: "[network]", kind: "key" };

/// One entry in the warning on what is unused.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Unused {
    file: String,
    text: String,
}

/// The warnings of a reader, and the units that it has met.
#[derive(Default)]
pub struct Notes {
    /// The warnings beside the one on what is unused.
    pub warnings: Vec<String>,
    pub units: StatedUnits,
    unused: Vec<Unused>,
    /// The entries of `unused`. The pieces of a file repeat their names, and each is listed once.
    seen: HashSet<Unused>,
    /// The number of entries for which the list had no room.
    unlisted: usize,
}

impl Notes {
    /// Notes that something is not used, with the reason or a hint if there is one.
    pub fn unused(&mut self, place: Place, name: &str, remark: Option<&str>) {
        let remark = match remark {
            Some(remark) => format!(" ({remark})"),
            None => String::new(),
        };
        let name: String = name.chars().take(200).map(|c| if c.is_control() { ' ' } else { c }).collect();
        let entry = Unused { file: place.file.to_owned(), text: format!("{} `{name}`{remark}", place.kind) };
        if self.seen.contains(&entry) {
            return;
        }
        if self.unused.len() == LISTED {
            self.unlisted += 1;
        } else {
            self.seen.insert(entry.clone());
            self.unused.push(entry);
        }
    }

    /// Notes a name that is none of the `known` ones, and suggests the nearest.
    pub fn unknown(&mut self, place: Place, name: &str, known: &[&str]) {
        let has_room = self.unused.len() < LISTED;
        let near = if has_room { nearest(name, known) } else { None };
        let suggestion = near.map(|near| format!("did you mean `{near}`?"));
        self.unused(place, name, suggestion.as_deref());
    }

    /// The meaning of a name with `width` values in a row. A name that has none is noted as unused.
    pub fn meaning(&mut self, place: Place, site: Site, name: &str, width: usize) -> Option<Meaning> {
        match Meaning::of(name, site) {
            Some(meaning) if meaning.width() == width => return Some(meaning),
            Some(meaning) => {
                let remark = format!("it must have {} values a row, not {width}", meaning.width());
                self.unused(place, name, Some(&remark));
            }
            None if Meaning::of(name, site.other()).is_some() => {
                let remark = format!("it is read only on {}", site.other().noun());
                self.unused(place, name, Some(&remark));
            }
            None => self.unknown(place, name, &site.known()),
        }
        None
    }

    /// Keeps one name for the ids and one for the supports, and refuses two for the same properties.
    ///
    /// Runs of properties come first in the result, so that a single property can replace its part of one.
    pub fn settle<T>(&mut self, place: Place, all: Vec<Named<T>>) -> Result<Vec<Named<T>>> {
        let mut indexed = Vec::with_capacity(all.len());
        for (index, Named { name, meaning, .. }) in all.iter().enumerate() {
            indexed.push(Named { name: name.clone(), meaning: meaning.clone(), data: index });
        }
        let kept = self.settle_indices(place, indexed)?;
        Ok(sorting::pick(all, &kept))
    }

    /// Does the work of [`Self::settle`] on indices, so that it is compiled once for all types of data.
    fn settle_indices(&mut self, place: Place, mut all: Vec<Named<usize>>) -> Result<Vec<usize>> {
        sorting::sort_list(&mut all, |a, b| precedence(&a.meaning).cmp(&precedence(&b.meaning)));
        let mut kept = Vec::<Named<usize>>::new();
        let mut groups = Vec::new();
        for named in all {
            if named.meaning.gives_groups() {
                groups.push(named);
                continue;
            }
            let name = &named.name;
            let is_property = !named.meaning.properties().is_empty();
            if let Some(rival) = kept.iter().rfind(|earlier| is_rival(&earlier.meaning, &named.meaning)) {
                if !is_property {
                    let remark = format!("{} is read in its place", excerpt(&rival.name));
                    self.unused(place, name, Some(&remark));
                    continue;
                }
                if rival.meaning == named.meaning {
                    let both = format!("the {}s {} and {}", place.kind, excerpt(&rival.name), excerpt(name));
                    return Err(error_at(place.file, 0, format!("{both} give the same property; keep one")));
                }
                let remark = format!("only the part that {} replaces", excerpt(name));
                self.unused(place, &rival.name, Some(&remark));
            }
            if is_property || matches!(named.meaning, Meaning::NodeRadius { .. }) {
                self.units.add(place.file, name, units::in_name(name))?;
            }
            kept.push(named);
        }
        kept.append(&mut groups);
        Ok(kept.iter().map(|named| named.data).collect())
    }

    /// All warnings. The last one lists what is unused, file by file.
    pub fn into_warnings(mut self) -> Vec<String> {
        sorting::sort_list(&mut self.unused, |a, b| a.file.cmp(&b.file));
        let mut parts = Vec::new();
        for entries in self.unused.chunk_by(|a, b| a.file == b.file) {
            let texts: Vec<&str> = entries.iter().map(|entry| entry.text.as_str()).collect();
            parts.push(format!("in {}: {}", entries[0].file, texts.join(", ")));
        }
        if self.unlisted > 0 {
            parts.push(format!("and {} more", self.unlisted));
        }
        if !parts.is_empty() {
            self.warnings.push(format!("not used {}", parts.join("; ")));
        }
        self.warnings
    }
}

/// Orders rivals: a clear name before a vague one, a radius before a diameter, and a run before a single property.
fn precedence(meaning: &Meaning) -> usize {
    match meaning {
        Meaning::Id { rank } | Meaning::Support { rank } => *rank,
        Meaning::NodeRadius { is_diameter: false } => 0,
        Meaning::NodeRadius { is_diameter: true } => 1,
        _ if meaning.width() > 1 => 0,
        _ => 1,
    }
}

/// Whether an `earlier` name already gives what a `later` one does.
fn is_rival(earlier: &Meaning, later: &Meaning) -> bool {
    let Meaning::Properties(earlier_run) = earlier else { return discriminant(earlier) == discriminant(later) };
    let later_run = later.properties();
    !later_run.is_empty() && earlier_run.contains(&later_run.start)
}

/// The known name that `name` may be a slip or a variant of.
pub fn nearest<'a>(name: &str, known: &[&'a str]) -> Option<&'a str> {
    let name = columns::plain(name);
    if name.len() > LONGEST_NAME {
        return None;
    }
    let candidates = known.iter().filter_map(|&known| {
        let distance = distance_if_near(&name, &columns::plain(known))?;
        Some((distance, known))
    });
    // `EIy` is as near to `EI1` as to `EA` with a suffix; the longer name shares more with it.
    let (_, nearest) = candidates.min_by_key(|&(distance, known)| (distance, known.len() < name.len()))?;
    Some(nearest)
}

/// The number of edits between two plain names, if one may be a slip or a variant of the other.
fn distance_if_near(name: &str, known: &str) -> Option<usize> {
    let distance = strsim::damerau_levenshtein(name, known);
    let shorter = name.len().min(known.len());
    // Among short names, each is one letter from many others.
    let is_slip = distance <= shorter / 3 && distance <= 2;
    let has_suffix = name.starts_with(known) || known.starts_with(name);
    let shares_enough = shorter >= 4 || (shorter >= 2 && distance == 1);
    let is_variant = has_suffix && shares_enough;
    if is_slip || is_variant { Some(distance) } else { None }
}
