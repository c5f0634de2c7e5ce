//! Views: values on the nodes or the elements of a mesh.

use super::reader::{DOUBLE, GmshReader, INT};
use crate::error::Result;
use crate::network::columns::EdgeProperties;
use crate::network::read::labels::{self, RowLabels};
use crate::network::read::names::{Meaning, Named, Site};
use crate::network::read::notes::Place;
use crate::network::read::text::excerpt;

/// Where the rows of a view on nodes are that cannot be used.
const NO_NODE: &str = "not on a node of the file";

/// What a view says before its rows.
struct ViewHead {
    name: String,
    /// The number of values in each row.
    components: usize,
    rows: usize,
}

/// A view whose name means something, and whose rows come next in the file.
struct View {
    name: String,
    meaning: Meaning,
    rows: usize,
}

impl GmshReader<'_, '_> {
    /// Reads a view if its name means something, and returns whether it did.
    ///
    /// `$ElementNodeData`, which has values on the nodes of each element, has no `site` and is never read.
    pub(super) fn read_view(&mut self, site: Option<Site>) -> Result<bool> {
        let ViewHead { name, components, rows } = self.read_view_head()?;
        let Some(site) = site else {
            self.unused("view", &name, Some("it is $ElementNodeData, not $ElementData"));
            return Ok(false);
        };
        let place = Place { file: &self.file.name, kind: "view" };
        let Some(meaning) = self.intake.notes.meaning(place, site, &name, components) else { return Ok(false) };
        let objection = match meaning {
            Meaning::Id { .. } => Some("the ids are Gmsh's tags"),
            Meaning::Physical => Some("the elements have their own physical tags"),
            _ => None,
        };
        if objection.is_some() {
            self.unused("view", &name, objection);
            return Ok(false);
        }
        self.file.rest_of_line()?;
        let view = View { name, meaning, rows };
        match view.meaning {
            Meaning::Support { .. } => self.read_support_view(&view)?,
            _ if self.intake.is_survey && view.meaning.gives_groups() => self.survey_view(site, &view)?,
            Meaning::NodeRadius { .. } => self.read_radius_view(&view)?,
            _ if site == Site::Nodes => self.read_node_groups(&view)?,
            _ => self.read_element_view(&view)?,
        }
        Ok(true)
    }

    /// Reads the three lists that a view starts with: of strings, of real numbers and of integers.
    fn read_view_head(&mut self) -> Result<ViewHead> {
        let mut name = String::new();
        let string_count = self.file.count(None)?;
        for index in 0..string_count {
            let first_word = self.file.word()?;
            let rest = self.file.rest_of_line()?;
            if index == 0 {
                name = format!("{first_word} {rest}").trim().trim_matches('"').to_owned();
            }
        }
        let real_count = self.file.count(None)?;
        for _ in 0..real_count {
            self.file.text_number()?;
        }
        // The time step, the components and the rows, and perhaps a partition.
        let mut integers = [None; 3];
        let integer_count = self.file.count(None)?;
        for index in 0..integer_count {
            let integer = self.file.count(None)?;
            if index < integers.len() {
                integers[index] = Some(integer);
            }
        }
        let [_, Some(components), Some(rows)] = integers else {
            return Err(self.file.error(format!("the view {} does not give its size", excerpt(&name))));
        };
        Ok(ViewHead { name, components, rows })
    }

    /// Lets a survey count the groups that a view gives.
    fn survey_view(&mut self, site: Site, view: &View) -> Result<()> {
        let rows = if site == Site::Nodes { self.node_count } else { self.elements.lines };
        for _ in 0..view.rows {
            let tag = self.file.integer(INT)?;
            let value = self.file.number(DOUBLE)?;
            self.intake.survey_value(site, tag as usize, rows, &view.meaning, value);
        }
        Ok(())
    }

    /// What one `value` of a view says of its node or line.
    fn labels(&self, view: &View, value: f64) -> Result<RowLabels> {
        let mut labels = RowLabels::default();
        if let Err(cause) = labels.add(&view.meaning, value) {
            return Err(self.file.error(format!("the view {} {cause}", excerpt(&view.name))));
        }
        Ok(labels)
    }

    /// Reads a value of a view of groups, and returns the set that it gives.
    fn read_groups(&mut self, view: &View) -> Result<u32> {
        let value = self.file.number(DOUBLE)?;
        let names = self.labels(view, value)?.groups;
        self.intake.groups(names).map_err(|e| self.file.error(e))
    }

    /// Reads a view of supports. All its values are read first, since they tell whether a vague name stands for masks.
    fn read_support_view(&mut self, view: &View) -> Result<()> {
        let mut rows = self.intake.buffer::<[f64; 2]>(view.rows)?;
        for _ in 0..view.rows {
            let tag = self.file.integer(INT)?;
            let mask = self.file.number(DOUBLE)?;
            if !self.intake.is_survey {
                rows.push([tag as f64, mask])?;
            }
        }
        let masks = rows.iter().map(|&[_, mask]| Ok(mask));
        if let Some(remark) = labels::misfit(&view.meaning, masks)? {
            self.unused("view", &view.name, Some(remark));
            return Ok(());
        }
        let mut strays = 0;
        for &[tag, mask] in rows.iter() {
            match self.intake.draft.find_node(tag as i64) {
                Some(node) => self.intake.draft.nodes[node as usize].support |= self.labels(view, mask)?.support,
                None => strays += 1,
            }
        }
        self.note_strays(view, strays, NO_NODE);
        Ok(())
    }

    fn read_radius_view(&mut self, view: &View) -> Result<()> {
        let mut strays = 0;
        for _ in 0..view.rows {
            let tag = self.file.integer(INT)?;
            let value = self.file.number(DOUBLE)?;
            match self.intake.draft.find_node(tag) {
                Some(node) => self.intake.draft.nodes[node as usize].radius = self.labels(view, value)?.radius,
                None => strays += 1,
            }
        }
        self.note_strays(view, strays, NO_NODE);
        Ok(())
    }

    fn read_node_groups(&mut self, view: &View) -> Result<()> {
        let mut strays = 0;
        for _ in 0..view.rows {
            let tag = self.file.integer(INT)?;
            let groups = self.read_groups(view)?;
            match self.intake.draft.find_node(tag) {
                Some(node) => self.intake.add_node_to(node, groups).map_err(|e| self.file.error(e))?,
                None => strays += 1,
            }
        }
        self.note_strays(view, strays, NO_NODE);
        Ok(())
    }

    /// Reads a view on the elements, which gives the lines either properties or groups.
    fn read_element_view(&mut self, view: &View) -> Result<()> {
        let gives_properties = !view.meaning.properties().is_empty();
        let slot = if gives_properties { Some(self.slot(view)?) } else { None };
        if !self.elements.are_sorted {
            self.elements.tags.sort_unstable_by_key(|tag| tag.tag);
            self.elements.are_sorted = true;
        }
        let mut strays = 0;
        for _ in 0..view.rows {
            let id = self.file.integer(INT)?;
            let line = self.line_of(id);
            if line.is_none() {
                strays += 1;
            }
            if let Some(slot) = slot {
                self.read_properties(view, slot, id, line)?;
                continue;
            }
            let groups = self.read_groups(view)?;
            if let Some(line) = line {
                self.add_to_groups(line, groups)?;
            }
        }
        // A view on the whole mesh has a row for each point and triangle too, which says nothing.
        if strays > self.elements.others || strays == view.rows {
            self.note_strays(view, strays, "not on a line of the file");
        }
        Ok(())
    }

    /// The number of the line that the element with this `id` is, if it is one. The tags must be sorted.
    fn line_of(&self, id: i64) -> Option<u32> {
        let tags = &self.elements.tags;
        let index = tags.binary_search_by_key(&id, |tag| tag.tag).ok()?;
        Some(tags[index].line)
    }

    /// Reads the values of the element with this `id`. If that is a `line`, they are kept in the view's `slot`.
    fn read_properties(&mut self, view: &View, slot: usize, id: i64, line: Option<u32>) -> Result<()> {
        let width = view.meaning.width();
        for component in 0..width {
            let value = EdgeProperties::given(self.file.number(DOUBLE)?);
            let Some(line) = line else { continue };
            let kept = &mut self.views[slot].data[line as usize * width + component];
            let earlier = *kept;
            if !earlier.is_nan() && earlier != value {
                let cause = format!("element {id}: {} is both {earlier} and {value}", excerpt(&view.name));
                return Err(self.file.error(format!("{cause}; keep one view, with one time step")));
            }
            *kept = value;
        }
        Ok(())
    }

    /// The place of a view of properties among those that have been read. A view can come in several sections.
    fn slot(&mut self, view: &View) -> Result<usize> {
        if let Some(known) = self.views.iter().position(|known| known.meaning == view.meaning) {
            return Ok(known);
        }
        let count = view.meaning.width() * self.elements.lines;
        let mut data = self.intake.buffer(count)?;
        if !self.intake.is_survey {
            for _ in 0..count {
                data.push(f64::NAN)?;
            }
        }
        self.views.push(Named { name: view.name.clone(), meaning: view.meaning.clone(), data });
        Ok(self.views.len() - 1)
    }

    /// Notes that some rows of a view, the `strays`, were not used. `whereabouts` says where they are.
    fn note_strays(&mut self, view: &View, strays: usize, whereabouts: &str) {
        if strays > 0 {
            let remark = format!("only the {strays} of its {} rows that are {whereabouts}", view.rows);
            self.unused("view", &view.name, Some(&remark));
        }
    }
}
