//! A network as a lattice of round struts in a 3MF file, for printing.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use crate::error::{Error, Result};
use crate::geometry;
use crate::network::draft::IdTally;
use crate::network::{Network, groups};
use crate::store::files::Partial;
use crate::store::output::{self, SIGNATURE, escaped};

const DECLARATION: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>";
const PACKAGE: &str = "http://schemas.openxmlformats.org/package/2006";
const CONSORTIUM: &str = "http://schemas.microsoft.com/3dmanufacturing";
const MODEL: &str = "3D/3dmodel.model";
/// Our symbols for the units that 3MF knows, with its names for them.
const UNITS: [(&str, &str); 6] =
    [("µm", "micron"), ("mm", "millimeter"), ("cm", "centimeter"), ("m", "meter"), ("in", "inch"), ("ft", "foot")];
/// With more edges, the model may pass ZIP's first limit of 4 GiB.
const LARGE_EDGES: usize = 10_000_000;

/// What a lattice's heading says of all its struts.
struct LatticeSurvey {
    least_length: f64,
    least_radius: f64,
    /// The edges that are no solid circles.
    inexact: IdTally,
}

impl Network {
    /// Writes the lattice, whose lengths are in the `unit` with this symbol. A `path` that has no extension is a folder, which
    /// receives `network.3mf`. Returns the file.
    pub fn export_three_mf(&self, path: &Path, unit: Option<&str>, warn: &dyn Fn(&str)) -> Result<PathBuf> {
        let path = match output::extension(path).as_deref() {
            None => path.join("network.3mf"),
            Some("3mf") => path.to_owned(),
            Some(_) => return Err(Error::input(format!("{}: a 3MF file ends in .3mf", path.display()))),
        };
        let survey = self.survey_lattice()?;
        let inexact =
            "3MF has only solid round struts, so {} became the circle around their tube, or one with their area";
        if let Some(words) = survey.inexact.sentence("edge", inexact) {
            warn(&words);
        }
        let known = UNITS.iter().find(|(symbol, _)| Some(*symbol) == unit);
        if known.is_none() {
            warn("the lengths are taken for millimetres, since they have no unit that 3MF knows; [units] names one");
        }

        output::claim(&path, SIGNATURE)?;
        let failed = |cause: io::Error| Error::io(&path, cause);
        let mut zip = ZipWriter::new(Partial::create(&path)?);
        start_package(&mut zip, self.sizes().edges > LARGE_EDGES).map_err(failed)?;
        let mut model = BufWriter::new(&mut zip);
        self.write_model(known.map_or("millimeter", |(_, name)| name), &survey, &mut |line| {
            writeln!(model, "{line}").map_err(failed)
        })?;
        model.flush().map_err(failed)?;
        drop(model);
        zip.finish().map_err(|cause| Error::io(&path, cause))?.finish()?;
        Ok(path)
    }

    /// Refuses a network with an edge that has no size.
    fn survey_lattice(&self) -> Result<LatticeSurvey> {
        let mut survey = LatticeSurvey { least_length: f64::MAX, least_radius: f64::MAX, inexact: IdTally::default() };
        for chunk in 0..self.sizes().chunks() {
            let ids = self.edge_id.read(chunk)?;
            for ((&id, outline), [from, to]) in ids.iter().zip(self.outlines(chunk)?).zip(self.end_positions(chunk)?) {
                if outline.radii[0] == 0. {
                    let advice = "export a pipeline that gives network.radius, or a [material] with a section";
                    return Err(Error::input(format!("edge {id} has no radius, which 3MF needs; {advice}")));
                }
                if !outline.is_exact {
                    survey.inexact.add(id);
                }
                survey.least_length = survey.least_length.min(geometry::distance(from, to));
                survey.least_radius = survey.least_radius.min(outline.radii[0]);
            }
        }
        Ok(survey)
    }

    /// Hands each line of the model to `write`.
    fn write_model(&self, unit: &str, survey: &LatticeSurvey, write: &mut dyn FnMut(&str) -> Result<()>) -> Result<()> {
        write(&format!(
            "{DECLARATION}\n<model unit=\"{unit}\" xmlns=\"{CONSORTIUM}/core/2015/02\" xmlns:b=\"{CONSORTIUM}/beamlattice/2017/02\" \
             requiredextensions=\"b\">\n<resources>\n<object id=\"1\" type=\"model\">\n<mesh>\n<vertices>"
        ))?;
        for block in 0..self.sizes().blocks() {
            for [x, y, z] in self.position.read(block)?.rows() {
                write(&format!("<vertex x=\"{x:?}\" y=\"{y:?}\" z=\"{z:?}\"/>"))?;
            }
        }
        // A reader drops the beams that are shorter than this.
        let min_length = 0.5 * survey.least_length;
        let radius = survey.least_radius;
        write(&format!(
            "</vertices>\n<triangles/>\n<b:beamlattice radius=\"{radius:?}\" minlength=\"{min_length:?}\" cap=\"sphere\">\n<b:beams>"
        ))?;
        for chunk in 0..self.sizes().chunks() {
            for ([first, second], outline) in self.edge_nodes.read(chunk)?.rows().iter().zip(self.outlines(chunk)?) {
                let [r1, r2] = outline.radii;
                write(&format!("<b:beam v1=\"{first}\" v2=\"{second}\" r1=\"{r1:?}\" r2=\"{r2:?}\"/>"))?;
            }
        }
        write("</b:beams>")?;
        self.write_beam_sets(write)?;
        write("</b:beamlattice>\n</mesh>\n</object>\n</resources>\n<build>\n<item objectid=\"1\"/>\n</build>\n</model>")
    }

    /// Hands the lines of a set for each group that has edges to `write`.
    fn write_beam_sets(&self, write: &mut dyn FnMut(&str) -> Result<()>) -> Result<()> {
        let Some(array) = &self.edge_group else { return Ok(()) };
        write("<b:beamsets>")?;
        for name in groups::names(&self.header.groups) {
            let holds = Vec::from_iter(self.header.groups.iter().map(|set| set.contains(&name)));
            let mut is_open = false;
            for chunk in 0..array.chunks() {
                for (index, &set) in array.rows_of(chunk).zip(array.read(chunk)?.iter()) {
                    if holds.get(set as usize) != Some(&true) {
                        continue;
                    }
                    if !std::mem::replace(&mut is_open, true) {
                        write(&format!("<b:beamset name=\"{}\">", escaped(&name.replace(char::is_control, " "))))?;
                    }
                    write(&format!("<b:ref index=\"{index}\"/>"))?;
                }
            }
            if is_open {
                write("</b:beamset>")?;
            }
        }
        write("</b:beamsets>")
    }
}

/// Writes the members that lead to the model, and starts that. It may be `large`.
fn start_package(zip: &mut ZipWriter<Partial>, large: bool) -> io::Result<()> {
    // The first member is not compressed, so that the signature stands at the start of the file.
    let plain = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    zip.start_file("[Content_Types].xml", plain)?;
    writeln!(
        zip,
        "{DECLARATION}\n<!-- {SIGNATURE} -->\n<Types xmlns=\"{PACKAGE}/content-types\">\n\
         <Default Extension=\"rels\" ContentType=\"application/vnd.openxmlformats-package.relationships+xml\"/>\n\
         <Default Extension=\"model\" ContentType=\"application/vnd.ms-package.3dmanufacturing-3dmodel+xml\"/>\n</Types>"
    )?;
    zip.start_file("_rels/.rels", plain)?;
    writeln!(
        zip,
        "{DECLARATION}\n<Relationships xmlns=\"{PACKAGE}/relationships\">\n\
         <Relationship Id=\"rel0\" Target=\"/{MODEL}\" Type=\"{CONSORTIUM}/2013/01/3dmodel\"/>\n</Relationships>"
    )?;
    Ok(zip.start_file(MODEL, plain.compression_method(CompressionMethod::Deflated).large_file(large))?)
}
