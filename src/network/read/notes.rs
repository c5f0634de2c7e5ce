//! What a reader has to tell: all that it leaves unused, in one warning, and what it has assumed.

use std::collections::HashSet;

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

#[derive(Clone, PartialEq, Eq, Hash)]
struct Unused {
    file: String,
    text: String,
}

#[derive(Default)]
pub struct Notes {
    /// The warnings beside the one on what is unused.
    pub warnings: Vec<String>,
    pub units: StatedUnits,
    unused: Vec<Unused>,
    /// The pieces of a file repeat their names.
    seen: HashSet<Unused>,
    unlisted: usize,
}

impl Notes {
    /// Notes that something is not used, with the reason or a hint if there is one.
    pub fn unused(&mut self, place: Place, name: &str, remark: Option<&str>) {
        let remark = remark.map_or(String::new(), |remark| format!(" ({remark})"));
        let name: String = name.chars().take(200).map(|c| if c.is_control() { ' ' } else { c }).collect();
        let entry = Unused { file: place.file.to_owned(), text: format!("{} `{name}`{remark}", place.kind) };
        if self.unused.len() == LISTED {
            self.unlisted += usize::from(!self.seen.contains(&entry));
        } else if self.seen.insert(entry.clone()) {
            self.unused.push(entry);
        }
    }

    /// Notes a name that is none of the `known` ones.
    pub fn unknown(&mut self, place: Place, name: &str, known: &[&str]) {
        let near = (self.unused.len() < LISTED).then(|| nearest(name, known)).flatten();
        self.unused(place, name, near.map(|near| format!("did you mean `{near}`?")).as_deref());
    }

    /// The meaning of a name with `width` values in a row. One without is noted.
    pub fn meaning(&mut self, place: Place, site: Site, name: &str, width: usize) -> Option<Meaning> {
        match Meaning::of(name, site) {
            Some(meaning) if meaning.width() == width => return Some(meaning),
            Some(meaning) => {
                self.unused(place, name, Some(&format!("it must have {} values a row, not {width}", meaning.width())))
            }
            None if Meaning::of(name, site.other()).is_some() => {
                self.unused(place, name, Some(&format!("it is read only on {}", site.other().noun())))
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
        Ok(sorting::pick(all, &self.settle_indices(place, indexed)?))
    }

    /// The same for any type of data, given and returned by its index.
    fn settle_indices(&mut self, place: Place, mut all: Vec<Named<usize>>) -> Result<Vec<usize>> {
        let rank = |named: &Named<usize>| match named.meaning {
            Meaning::Id { rank } | Meaning::Support { rank } => rank,
            Meaning::NodeRadius { is_diameter } => usize::from(is_diameter),
            _ => usize::from(named.meaning.width() == 1),
        };
        sorting::sort_list(&mut all, |a, b| rank(a).cmp(&rank(b)));
        let mut kept = Vec::<Named<usize>>::new();
        let mut groups = Vec::new();
        for named in all {
            let name = &named.name;
            let run = named.meaning.properties();
            if named.meaning.gives_groups() {
                groups.push(named);
                continue;
            }
            let is_rival = |other: &&Named<usize>| match &other.meaning {
                Meaning::Properties(theirs) => !run.is_empty() && theirs.contains(&run.start),
                label => std::mem::discriminant(label) == std::mem::discriminant(&named.meaning),
            };
            match kept.iter().rfind(is_rival) {
                Some(rival) if run.is_empty() => {
                    self.unused(place, name, Some(&format!("{} is read in its place", excerpt(&rival.name))));
                    continue;
                }
                Some(rival) if rival.meaning == named.meaning => {
                    let cause = format!("the {}s {} and {}", place.kind, excerpt(&rival.name), excerpt(name));
                    return Err(error_at(place.file, 0, format!("{cause} give the same property; keep one")));
                }
                Some(rival) => {
                    let remark = format!("only the part that {} replaces", excerpt(name));
                    self.unused(place, &rival.name, Some(&remark));
                }
                None => {}
            }
            if !run.is_empty() || matches!(named.meaning, Meaning::NodeRadius { .. }) {
                self.units.add(place.file, name, units::in_name(name))?;
            }
            kept.push(named);
        }
        kept.append(&mut groups);
        Ok(kept.iter().map(|named| named.data).collect())
    }

    pub fn into_warnings(mut self) -> Vec<String> {
        let of_file = |entries: &[Unused]| {
            let texts: Vec<&str> = entries.iter().map(|entry| entry.text.as_str()).collect();
            format!("in {}: {}", entries[0].file, texts.join(", "))
        };
        sorting::sort_list(&mut self.unused, |a, b| a.file.cmp(&b.file));
        let mut parts: Vec<String> = self.unused.chunk_by(|a, b| a.file == b.file).map(of_file).collect();
        parts.extend((self.unlisted > 0).then(|| format!("and {} more", self.unlisted)));
        self.warnings.extend((!parts.is_empty()).then(|| format!("not used {}", parts.join("; "))));
        self.warnings
    }
}

/// The known name that `name` may be a slip or a variant of.
pub fn nearest<'a>(name: &str, known: &[&'a str]) -> Option<&'a str> {
    let name = columns::plain(name);
    if name.len() > LONGEST_NAME {
        return None;
    }
    let distance = |known: &str| {
        let known = columns::plain(known);
        let distance = strsim::damerau_levenshtein(&name, &known);
        let shorter = name.len().min(known.len());
        // Among short names, each is one letter from many others.
        let is_slip = distance <= shorter / 3 && distance <= 2;
        let is_variant = shorter >= 2 && distance == 1 || shorter >= 4;
        (is_slip || is_variant && (name.starts_with(&known) || known.starts_with(&name))).then_some(distance)
    };
    // `EIy` is as near to `EI1` as to `EA` with a suffix; the longer name shares more with it.
    let candidates = known.iter().filter_map(|&known| Some((distance(known)?, known)));
    candidates.min_by_key(|&(distance, known)| (distance, known.len() < name.len())).map(|(_, known)| known)
}
