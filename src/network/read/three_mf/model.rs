//! The objects and the build that the XML of a 3MF file describes.

use std::collections::{HashMap, HashSet};

use super::archive::part_key;
use crate::error::{Error, Result};
use crate::geometry::{self, Vec3};
use crate::network::read::affine::Affine;
use crate::network::read::intake::{HeldList, Intake};
use crate::network::read::notes::Place;
use crate::network::read::text::excerpt;
use crate::network::read::text::markup::{Event, Markup, XmlElement};
use crate::network::read::text::number::Notation;
use crate::network::refusal::error_at;

/// What the specification calls each unit, and its symbol.
const UNITS: [[&str; 2]; 6] =
    [["micron", "µm"], ["millimeter", "mm"], ["centimeter", "cm"], ["inch", "in"], ["foot", "ft"], ["meter", "m"]];
/// Parts of the namespaces whose elements are read, or cannot change a lattice's shape.
const KNOWN_NAMESPACES: [&str; 4] = ["/core/", "/beamlattice/", "/production/", "/material/"];
/// The memory for an object or a reference to one, beside its lists and its element.
const OBJECT_BYTES: u64 = 1024;

/// The part of the archive, and the id there.
pub type ObjectKey = (String, i64);

#[derive(Clone, Copy)]
pub struct Beam {
    pub vertices: [u32; 2],
    pub radii: [f64; 2],
    pub groups: u32,
    pub line: u32,
    /// It is below the lattice's `minlength`, so that the specification leaves it out.
    pub is_too_short: bool,
}

/// An object where a component or an item of the build puts it.
pub struct Reference {
    pub object: ObjectKey,
    pub transform: Affine,
    pub file: u32,
    pub line: u32,
}

#[derive(Default)]
pub struct Object {
    pub name: Option<String>,
    pub file: u32,
    pub vertices: HeldList<Vec3>,
    pub beams: HeldList<Beam>,
    pub components: Vec<Reference>,
    pub triangles: usize,
    pub has_balls: bool,
    pub is_clipped: bool,
}

/// What the parts so far describe.
#[derive(Default)]
pub struct Models {
    pub objects: HashMap<ObjectKey, Object>,
    pub items: Vec<Reference>,
    pub has_tapers: bool,
    /// That of the first part, which has the build.
    pub unit: Option<&'static str>,
}

/// An element, and the file for messages about it.
struct Tag<'a> {
    element: &'a XmlElement,
    file: &'a str,
}

fn without_prefix(name: &str) -> &str {
    name.rsplit(':').next().unwrap_or(name)
}

impl Tag<'_> {
    fn error(&self, cause: impl std::fmt::Display) -> Error {
        error_at(self.file, self.element.line, format!("<{}>: {cause}", without_prefix(&self.element.tag)))
    }

    /// An attribute of an extension, which has that one's prefix.
    fn extended(&self, name: &str) -> Option<&str> {
        let mut attributes = self.element.attributes().iter();
        attributes.find(|[key, _]| without_prefix(key) == name).map(|[_, value]| value.as_str())
    }

    fn text(&self, name: &str) -> Result<&str> {
        self.element.attribute(name).map(str::trim).ok_or_else(|| self.error(format!("it has no `{name}`")))
    }

    fn finite(&self, name: &str, text: &str) -> Result<f64> {
        let value = text.parse().ok().filter(|value: &f64| value.is_finite());
        value.ok_or_else(|| self.error(format!("`{name}` is {}, not a finite number", excerpt(text))))
    }

    fn number(&self, name: &str) -> Result<f64> {
        self.finite(name, self.text(name)?)
    }

    fn number_or(&self, name: &str, default: f64) -> Result<f64> {
        self.element.attribute(name).map_or(Ok(default), |_| self.number(name))
    }

    fn integer(&self, name: &str) -> Result<i64> {
        Notation::POINT.integer(self.text(name)?).map_err(|cause| self.error(format!("`{name}` {cause}")))
    }

    /// The number of one of so many `things`, from 0.
    fn index(&self, name: &str, count: usize, things: &str) -> Result<usize> {
        let index = self.integer(name)?;
        let is_within = (0..count as i64).contains(&index);
        let beyond = || self.error(format!("`{name}` is {index}, but the object has {count} {things}"));
        is_within.then_some(index as usize).ok_or_else(beyond)
    }

    fn transform(&self) -> Result<Affine> {
        let Some(text) = self.element.attribute("transform") else { return Ok(Affine::IDENTITY) };
        let values = text.split_whitespace().map(|word| self.finite("transform", word)).collect::<Result<Vec<_>>>()?;
        match values.as_chunks() {
            (&[x, y, z, shift], []) => Ok(Affine { axes: [x, y, z], shift }),
            _ => Err(self.error(format!("`transform` has {} numbers, not 12", values.len()))),
        }
    }
}

/// The reading of one part.
#[derive(Default)]
struct PartReader {
    key: String,
    file: u32,
    is_root: bool,
    /// The prefixes of other extensions, whose elements may have the same names as ours.
    foreign: HashSet<String>,
    /// The object that is open.
    object: Object,
    id: i64,
    radius: f64,
    least_length: f64,
    beam_sets: usize,
    groups: u32,
    /// The other parts that it refers to.
    others: Vec<String>,
}

impl Models {
    /// Reads the part with this `key`, and returns the keys of those that it refers to.
    pub fn read_part(&mut self, mut markup: Markup, key: &str, intake: &mut Intake) -> Result<Vec<String>> {
        let name = markup.file.name.clone();
        let (file, is_root) = (intake.draft.add_file(&name), self.unit.is_none());
        let mut part = PartReader { key: key.to_owned(), file, is_root, ..PartReader::default() };
        // What each open element is called, or nothing if it is foreign.
        let mut open: Vec<String> = Vec::new();
        loop {
            match markup.next()? {
                Event::Start(element) => {
                    let tag = Tag { element: &element, file: &name };
                    let own = part.own_name(&tag, intake)?;
                    part.start([open.last().map_or("", String::as_str), own], &tag, self, intake)?;
                    open.push(own.to_owned());
                }
                Event::End if open.len() <= 1 => break,
                Event::End => {
                    if open.pop().is_some_and(|name| name == "object") && open.last().is_some_and(|n| n == "resources")
                    {
                        self.objects.insert((part.key.clone(), part.id), std::mem::take(&mut part.object));
                    }
                }
                Event::Text(_) => {}
            }
        }
        // Its checksum is known only at its end.
        markup.file.skip_while(|_| true)?;
        Ok(part.others)
    }
}

impl PartReader {
    /// Notes the namespaces that an element declares, and returns its name unless it is foreign.
    fn own_name<'t>(&mut self, tag: &Tag<'t>, intake: &mut Intake) -> Result<&'t str> {
        for [key, address] in tag.element.attributes() {
            let is_foreign = |_: &&str| !KNOWN_NAMESPACES.iter().any(|known| address.contains(known));
            if key.strip_prefix("xmlns:").filter(is_foreign).is_some_and(|new| self.foreign.insert(new.to_owned())) {
                intake.reserve_bytes(tag.element.bytes())?;
            }
        }
        Ok(match tag.element.tag.split_once(':') {
            Some((prefix, _)) if self.foreign.contains(prefix) => "",
            _ => without_prefix(&tag.element.tag),
        })
    }

    /// Takes an element, by the `names` of its parent and of itself.
    fn start(&mut self, names: [&str; 2], tag: &Tag, models: &mut Models, intake: &mut Intake) -> Result<()> {
        match names {
            ["", "model"] => self.read_model(tag, models, intake)?,
            ["resources", "object"] => {
                intake.reserve_bytes(OBJECT_BYTES + tag.element.bytes())?;
                let name = tag.element.attribute("name").map(str::to_owned);
                (self.id, self.beam_sets) = (tag.integer("id")?, 0);
                self.object = Object { name, file: self.file, ..Object::default() };
                if models.objects.contains_key(&(self.key.clone(), self.id)) {
                    return Err(tag.error(format!("another object has the id {}", self.id)));
                }
            }
            ["vertices", "vertex"] => {
                self.object.vertices.push(intake, [tag.number("x")?, tag.number("y")?, tag.number("z")?])?
            }
            ["triangles", "triangle"] => self.object.triangles += 1,
            ["mesh", "beamlattice"] => {
                (self.radius, self.least_length) = (tag.number("radius")?, tag.number_or("minlength", 0.)?);
                let is_on = |name: &str| tag.extended(name).is_some_and(|mode| mode != "none");
                // Drafts of the specification called it `clipping`.
                self.object.is_clipped = is_on("clippingmode") || is_on("clipping");
                self.object.has_balls = is_on("ballmode");
            }
            ["beams", "beam"] => models.has_tapers |= self.read_beam(tag, intake)?,
            ["beamsets", "beamset"] => {
                let name =
                    ["name", "identifier"].iter().find_map(|key| tag.element.attribute(key).filter(|n| !n.is_empty()));
                self.groups =
                    intake.groups(vec![name.map_or(format!("beam set {}", self.beam_sets), str::to_owned)])?;
                self.beam_sets += 1;
            }
            ["beamset", "ref"] => {
                let index = tag.index("index", self.object.beams.count, "beams")?;
                if let Some(beam) = self.object.beams.items.get_mut(index) {
                    beam.groups = intake.union(beam.groups, self.groups)?;
                }
            }
            ["components", "component"] => {
                let component = self.read_reference(tag, intake)?;
                self.object.components.push(component);
            }
            ["build", "item"] if self.is_root => models.items.push(self.read_reference(tag, intake)?),
            _ => {}
        }
        Ok(())
    }

    fn read_model(&self, tag: &Tag, models: &mut Models, intake: &mut Intake) -> Result<()> {
        let name = tag.element.attribute("unit").unwrap_or("millimeter");
        let unknown = || tag.error(format!("the unit {} is none that 3MF has", excerpt(name)));
        let [_, unit] = UNITS.into_iter().find(|&[known, _]| known == name).ok_or_else(unknown)?;
        if *models.unit.get_or_insert(unit) != unit {
            return Err(tag.error("its unit is not that of the model that refers to it"));
        }
        let required = tag.element.attribute("requiredextensions").unwrap_or_default().split_whitespace();
        for prefix in required.filter(|&prefix| self.foreign.contains(prefix)) {
            let address = tag.element.attribute(&format!("xmlns:{prefix}")).unwrap_or(prefix);
            intake.notes.unused(Place { file: &intake.name, kind: "extension" }, address, None);
        }
        Ok(())
    }

    /// Returns whether it tapers.
    fn read_beam(&mut self, tag: &Tag, intake: &mut Intake) -> Result<bool> {
        let all = &self.object.vertices;
        let [from, to] = [tag.index("v1", all.count, "vertices")?, tag.index("v2", all.count, "vertices")?];
        let first = tag.number_or("r1", self.radius)?;
        let radii = [first, tag.number_or("r2", first)?];
        if let Some(radius) = radii.into_iter().find(|&radius| radius <= 0.) {
            return Err(tag.error(format!("a radius must be positive, but is {radius}")));
        }
        let is_too_short = !intake.is_survey && geometry::distance(all.items[from], all.items[to]) < self.least_length;
        let beam = Beam { vertices: [from as u32, to as u32], radii, groups: 0, line: tag.element.line, is_too_short };
        self.object.beams.push(intake, beam).map(|()| radii[0] != radii[1])
    }

    fn read_reference(&mut self, tag: &Tag, intake: &mut Intake) -> Result<Reference> {
        intake.reserve_bytes(OBJECT_BYTES + 2 * (tag.element.bytes() + self.key.len() as u64))?;
        let other = tag.extended("path").map(part_key);
        self.others.extend(other.clone());
        let object = (other.unwrap_or_else(|| self.key.clone()), tag.integer("objectid")?);
        Ok(Reference { object, transform: tag.transform()?, file: self.file, line: tag.element.line })
    }
}
