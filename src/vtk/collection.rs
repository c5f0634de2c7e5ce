//! The `.pvd` format: a list of files, each with its time.

use super::xml;
use crate::store::output::escaped;

/// The text of a `.pvd` file.
#[derive(Default)]
pub struct VtkCollection {
    entries: String,
}

impl VtkCollection {
    /// Lists a `file`, by its path from the list's folder.
    pub fn add(&mut self, time: f64, file: &str) {
        self.entries += &format!("<DataSet timestep=\"{time:e}\" file=\"{}\"/>\n", escaped(file));
    }

    /// The whole file.
    pub fn text(&self) -> String {
        let prologue = xml::prologue();
        let entries = &self.entries;
        format!(
            "{prologue}<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>\n{entries}</Collection>\n</VTKFile>\n"
        )
    }
}
