//! Views: values on the nodes or the elements of a mesh.

use super::reader::{DOUBLE, GmshReader, INT};
use crate::error::Result;
use crate::network::columns::EdgeProperties;
use crate::network::read::labels::{self, RowLabels};
use crate::network::read::names::{Meaning, Named, Site};
use crate::network::read::notes::Place;
use crate::network::read::text::excerpt;

const NO_NODE: &str = "not on a node of the file";

impl GmshReader<'_, '_> {
    /// Reads a view if its name means something, and returns whether it did. One on the nodes of each element has no
    /// `site`.
    pub(super) fn view(&mut self, site: Option<Site>) -> Result<bool> {
        let mut name = String::new();
        for index in 0..self.file.count(None)? {
            let text = self.file.word()? + " " + &self.file.rest_of_line()?;
            name = if index == 0 { text.trim().trim_matches('"').to_owned() } else { name };
        }
        (0..self.file.count(None)?).try_for_each(|_| self.file.text_number().map(drop))?;
        // The time step, the components and the rows, and perhaps a partition.
        let mut integers = [None; 3];
        for index in 0..self.file.count(None)? {
            let integer = self.file.count(None)?;
            integers.get_mut(index).into_iter().for_each(|slot| *slot = Some(integer));
        }
        let [_, Some(components), Some(rows)] = integers else {
            return Err(self.file.error(format!("the view {} does not give its size", excerpt(&name))));
        };
        let place = Place { file: &self.file.name, kind: "view" };
        let notes = &mut self.intake.notes;
        let Some(site) = site else {
            notes.unused(place, &name, Some("it is $ElementNodeData, not $ElementData"));
            return Ok(false);
        };
        let Some(meaning) = notes.meaning(place, site, &name, components) else { return Ok(false) };
        let objection = match meaning {
            Meaning::Id { .. } => Some("the ids are Gmsh's tags"),
            Meaning::Physical => Some("the elements have their own physical tags"),
            _ => None,
        };
        if objection.is_some() {
            notes.unused(place, &name, objection);
            return Ok(false);
        }
        self.file.rest_of_line()?;
        let view = Named { name, meaning, data: rows };
        match (&view.meaning, site) {
            (Meaning::Support { .. }, _) => self.support_view(&view),
            (meaning, _) if self.intake.is_survey && meaning.gives_groups() => self.survey_view(site, &view),
            (Meaning::NodeRadius { .. }, _) => self.radius_view(&view),
            (_, Site::Nodes) => self.node_view(&view),
            (_, Site::Edges) => self.element_view(&view),
        }?;
        Ok(true)
    }

    fn survey_view(&mut self, site: Site, view: &Named<usize>) -> Result<()> {
        let rows = if site == Site::Nodes { self.node_count } else { self.elements.lines };
        for _ in 0..view.data {
            let tag = self.file.integer(INT)?;
            let value = self.file.number(DOUBLE)?;
            self.intake.survey_value(site, tag as usize, rows, &view.meaning, value);
        }
        Ok(())
    }

    fn labels(&self, view: &Named<usize>, value: f64) -> Result<RowLabels> {
        let mut labels = RowLabels::default();
        let outcome = labels.add(&view.meaning, value).map(|()| labels);
        outcome.map_err(|cause| self.file.error(format!("the view {} {cause}", excerpt(&view.name))))
    }

    /// Reads a value of a view of groups, and returns the set that it gives.
    fn groups(&mut self, view: &Named<usize>) -> Result<u32> {
        let value = self.file.number(DOUBLE)?;
        self.intake.groups(self.labels(view, value)?.groups).map_err(|e| self.file.error(e))
    }

    /// Reads all values first, since they tell whether a vague name stands for masks.
    fn support_view(&mut self, view: &Named<usize>) -> Result<()> {
        let mut rows = self.intake.buffer::<[f64; 2]>(view.data)?;
        for _ in 0..view.data {
            let row = [self.file.integer(INT)? as f64, self.file.number(DOUBLE)?];
            if !self.intake.is_survey {
                rows.push(row)?;
            }
        }
        if let remark @ Some(_) = labels::misfit(&view.meaning, rows.iter().map(|&[_, mask]| Ok(mask)))? {
            self.intake.notes.unused(Place { file: &self.file.name, kind: "view" }, &view.name, remark);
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

    fn radius_view(&mut self, view: &Named<usize>) -> Result<()> {
        let mut strays = 0;
        for _ in 0..view.data {
            let node = self.intake.draft.find_node(self.file.integer(INT)?);
            let value = self.file.number(DOUBLE)?;
            match node {
                Some(node) => self.intake.draft.nodes[node as usize].radius = self.labels(view, value)?.radius,
                None => strays += 1,
            }
        }
        self.note_strays(view, strays, NO_NODE);
        Ok(())
    }

    fn node_view(&mut self, view: &Named<usize>) -> Result<()> {
        let mut strays = 0;
        for _ in 0..view.data {
            let node = self.intake.draft.find_node(self.file.integer(INT)?);
            let groups = self.groups(view)?;
            match node {
                Some(node) => self.intake.add_node_to(node, groups).map_err(|e| self.file.error(e))?,
                None => strays += 1,
            }
        }
        self.note_strays(view, strays, NO_NODE);
        Ok(())
    }

    fn element_view(&mut self, view: &Named<usize>) -> Result<()> {
        let slot = (!view.meaning.properties().is_empty()).then(|| self.slot(view)).transpose()?;
        if !self.elements.are_sorted {
            self.elements.tags.sort_unstable_by_key(|tag| tag.tag);
            self.elements.are_sorted = true;
        }
        let width = view.meaning.width();
        let mut strays = 0;
        for _ in 0..view.data {
            let id = self.file.integer(INT)?;
            let tags = &self.elements.tags;
            let line = tags.binary_search_by_key(&id, |tag| tag.tag).ok().map(|found| tags[found].line);
            strays += usize::from(line.is_none());
            let Some(slot) = slot else {
                let groups = self.groups(view)?;
                line.map_or(Ok(()), |line| self.add_to_groups(line, groups))?;
                continue;
            };
            for component in 0..width {
                let value = EdgeProperties::given(self.file.number(DOUBLE)?);
                let Some(line) = line else { continue };
                let earlier = std::mem::replace(&mut self.views[slot].data[line as usize * width + component], value);
                if !earlier.is_nan() && earlier != value {
                    let cause = format!("element {id}: {} is both {earlier} and {value}", excerpt(&view.name));
                    return Err(self.file.error(format!("{cause}; keep one view, with one time step")));
                }
            }
        }
        // A view on the whole mesh has a row for each point and triangle too, which says nothing.
        if strays > self.elements.others || strays == view.data {
            self.note_strays(view, strays, "not on a line of the file");
        }
        Ok(())
    }

    /// The place of a view of properties among those that have been read. A view can come in several sections.
    fn slot(&mut self, view: &Named<usize>) -> Result<usize> {
        if let Some(known) = self.views.iter().position(|known| known.meaning == view.meaning) {
            return Ok(known);
        }
        let count = view.meaning.width() * self.elements.lines;
        let mut data = self.intake.buffer(count)?;
        if !self.intake.is_survey {
            (0..count).try_for_each(|_| data.push(f64::NAN))?;
        }
        self.views.push(Named { name: view.name.clone(), meaning: view.meaning.clone(), data });
        Ok(self.views.len() - 1)
    }

    fn note_strays(&mut self, view: &Named<usize>, strays: usize, whereabouts: &str) {
        if strays > 0 {
            let remark = format!("only the {strays} of its {} rows that are {whereabouts}", view.data);
            self.intake.notes.unused(Place { file: &self.file.name, kind: "view" }, &view.name, Some(&remark));
        }
    }
}
