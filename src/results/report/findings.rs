//! The parts of the report that the run's analysis describes.

use super::page::Page;
use crate::analysis::findings::ReportPart;
use crate::error::Result;
use crate::results::picture::PictureMedium;

/// Adds the `parts` to the page, with pictures of this `width`.
pub fn add_parts(page: &mut Page, parts: Vec<ReportPart>, width: usize) -> Result<()> {
    for part in parts {
        match part {
            ReportPart::Heading(title) => page.section(title),
            ReportPart::Paragraph(text) => page.paragraph(&text),
            ReportPart::Table { header, rows } => {
                let header: Vec<&str> = header.iter().map(String::as_str).collect();
                page.table(&header, &rows);
            }
            ReportPart::Picture { description, figure } => {
                page.picture(description, &figure.draw(PictureMedium::png(width))?.file()?);
            }
        }
    }
    Ok(())
}
