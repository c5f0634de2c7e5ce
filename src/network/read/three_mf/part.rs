//! Reading the XML of one part of a 3MF file into its objects and its build.

use std::collections::HashSet;

use super::archive::part_key;
use super::model::{LatticeBeam, Models, Object, ObjectKey, Reference};
use super::tag::Tag;
use super::vocabulary::{self, Namespace};
use crate::error::Result;
use crate::geometry;
use crate::network::read::intake::Intake;
use crate::network::read::notes::Place;
use crate::network::read::text::excerpt;
use crate::network::read::text::markup::{Event, Markup, XmlElement};

/// What the specification calls each unit, and its symbol.
const UNITS: [[&str; 2]; 6] =
    [["micron", "µm"], ["millimeter", "mm"], ["centimeter", "cm"], ["inch", "in"], ["foot", "ft"], ["meter", "m"]];
/// The types of objects that are part of the product.
const PRODUCT_TYPES: [&str; 2] = ["model", "surface"];
/// The types of objects that are no part of the product.
const OTHER_TYPES: [&str; 3] = ["support", "solidsupport", "other"];
/// The memory for an object or a reference to one, beside its lists and its element.
const OBJECT_BYTES: u64 = 1024;

/// Reads the elements of one part.
#[derive(Default)]
struct PartReader {
    key: String,
    file: u32,
    /// This is the part whose build counts.
    is_root: bool,
    /// The prefixes of other extensions, whose elements may have the same names as ours.
    foreign: HashSet<String>,
    /// The object that is open.
    object: Object,
    /// The id of the open object.
    id: i64,
    /// The radius of the beams of the open lattice that give none.
    radius: f64,
    /// The `minlength` of the open lattice.
    least_length: f64,
    /// The number of beam sets that the open object has had.
    beam_sets: usize,
    /// The set of groups that stands for the open beam set.
    groups: u32,
    /// The keys of the other parts that this one refers to.
    others: Vec<String>,
}

/// Adds the part with this `key` to the `models`, and returns the keys of the parts that it refers to.
pub fn read_part(mut markup: Markup, key: &str, models: &mut Models, intake: &mut Intake) -> Result<Vec<String>> {
    let file_name = markup.file.name.clone();
    let file = intake.draft.add_file(&file_name);
    let is_root = models.unit.is_none();
    let mut part = PartReader { key: key.to_owned(), file, is_root, ..PartReader::default() };
    // What each open element is called, or nothing if it is passed over with all that it holds.
    let mut open: Vec<Option<&'static str>> = Vec::new();
    loop {
        match markup.next()? {
            Event::Start(element) => {
                let name = match open.last() {
                    None => part.take("", &element, &file_name, models, intake)?,
                    Some(Some(parent)) => part.take(parent, &element, &file_name, models, intake)?,
                    Some(None) => None,
                };
                open.push(name);
            }
            Event::End if open.len() <= 1 => break,
            Event::End => {
                let ended = open.pop().flatten();
                if ended == Some("object") {
                    models.objects.insert(part.object_key(), std::mem::take(&mut part.object));
                }
            }
            Event::Text(_) => {}
        }
    }
    // The part's checksum is known only at its end.
    markup.file.skip_while(|_| true)?;
    Ok(part.others)
}

/// The name of an element that is read. Any other is noted as unused, and so are the attributes that are not read.
fn known_name(parent: &str, tag: &Tag, intake: &mut Intake) -> Option<&'static str> {
    let full_name = &tag.element.tag;
    let own_name = if has_foreign_namespace(parent, tag.element) { None } else { tag.own_name(full_name) };
    let known = own_name.and_then(|name| vocabulary::element([parent, name]));
    let Some((name, attributes)) = known else {
        if !own_name.is_some_and(vocabulary::is_idle) {
            let place = Place { file: &intake.name, kind: "element" };
            intake.notes.unused(place, &format!("<{full_name}>"), None);
        }
        return None;
    };
    note_unread_attributes(name, attributes, tag, intake);
    Some(name)
}

/// Whether an `element` without a prefix puts itself in a namespace that is not read. The outermost one never does.
fn has_foreign_namespace(parent: &str, element: &XmlElement) -> bool {
    if parent.is_empty() || element.tag.contains(':') {
        return false;
    }
    element.attribute("xmlns").is_some_and(|address| Namespace::at(address) != Namespace::Read)
}

/// Notes each attribute of the element with this `name` that is none of the `known` ones.
fn note_unread_attributes(name: &str, known: &[&str], tag: &Tag, intake: &mut Intake) {
    for [key, _] in tag.element.attributes() {
        if key.starts_with("xmlns") {
            continue;
        }
        let own = tag.own_name(key).unwrap_or_default();
        if !known.contains(&own) {
            let remark = if vocabulary::is_of_materials(own) { Some("[material] gives the material") } else { None };
            let place = Place { file: &intake.name, kind: "attribute" };
            intake.notes.unused(place, &format!("<{name} {key}>"), remark);
        }
    }
}

/// Whether an object or an alternative is the full model.
fn is_full_model(tag: &Tag) -> Result<bool> {
    match tag.extended("modelresolution").map(str::trim) {
        None | Some("fullres") => Ok(true),
        Some("lowres" | "obfuscated") => Ok(false),
        Some(other) => Err(tag.error(format!("the resolution {} is none that 3MF has", excerpt(other)))),
    }
}

/// Reads the unit of a `<model>`, which must be the same in all parts.
fn read_unit(tag: &Tag, models: &mut Models) -> Result<()> {
    let name = tag.element.attribute("unit").unwrap_or("millimeter");
    let Some([_, unit]) = UNITS.into_iter().find(|&[known, _]| known == name) else {
        return Err(tag.error(format!("the unit {} is none that 3MF has", excerpt(name))));
    };
    let of_first_part = *models.unit.get_or_insert(unit);
    if unit != of_first_part {
        return Err(tag.error("its unit is not that of the model that refers to it"));
    }
    Ok(())
}

/// Refuses a `<model>` that requires an unknown extension, and notes those that cannot change a lattice.
fn check_required_extensions(tag: &Tag, intake: &mut Intake) -> Result<()> {
    let place = Place { file: &intake.name, kind: "extension" };
    let prefixes = tag.element.attribute("requiredextensions").unwrap_or_default();
    for prefix in prefixes.split_whitespace() {
        let Some(address) = tag.element.attribute(&format!("xmlns:{prefix}")) else {
            intake.notes.unused(place, prefix, None);
            continue;
        };
        match Namespace::at(address) {
            Namespace::Read => {}
            Namespace::OfSurfaces => intake.notes.unused(place, address, None),
            Namespace::Unknown => {
                let shown: String = address.chars().filter(|c| !c.is_control()).take(200).collect();
                return Err(tag.error(format!("it requires the extension {shown}, which is not read")));
            }
        }
    }
    Ok(())
}

impl PartReader {
    /// The key of the open object.
    fn object_key(&self) -> ObjectKey {
        ObjectKey { part: self.key.clone(), id: self.id }
    }

    /// Adds the prefixes that an `element` declares for namespaces that are not read to the foreign ones.
    fn learn_prefixes(&mut self, element: &XmlElement, intake: &mut Intake) -> Result<()> {
        for [key, address] in element.attributes() {
            let Some(prefix) = key.strip_prefix("xmlns:") else { continue };
            if Namespace::at(address) == Namespace::Read {
                continue;
            }
            let is_new = self.foreign.insert(prefix.to_owned());
            if is_new {
                intake.reserve_bytes(element.bytes())?;
            }
        }
        Ok(())
    }

    /// Reads an element, or notes that it is not used. Returns its name if it is read.
    fn take(
        &mut self,
        parent: &str,
        element: &XmlElement,
        file: &str,
        models: &mut Models,
        intake: &mut Intake,
    ) -> Result<Option<&'static str>> {
        self.learn_prefixes(element, intake)?;
        // The prefixes are lent to the tag, so that the reader can change while the tag is in use.
        let foreign = std::mem::take(&mut self.foreign);
        let tag = Tag { element, file, foreign: &foreign };
        let name = known_name(parent, &tag, intake);
        if let Some(name) = name {
            self.start([parent, name], &tag, models, intake)?;
        }
        self.foreign = foreign;
        Ok(name)
    }

    /// Reads the start of a known element. The `names` are its parent's and its own.
    fn start(&mut self, names: [&str; 2], tag: &Tag, models: &mut Models, intake: &mut Intake) -> Result<()> {
        match names {
            ["", "model"] => {
                read_unit(tag, models)?;
                check_required_extensions(tag, intake)?;
            }
            ["resources", "object"] => self.begin_object(tag, models, intake)?,
            ["vertices", "vertex"] => {
                let position = [tag.number("x")?, tag.number("y")?, tag.number("z")?];
                self.object.vertices.push(intake, position)?;
            }
            ["triangles", "triangle"] => self.object.triangles += 1,
            ["mesh", "beamlattice"] => self.begin_lattice(tag)?,
            ["beams", "beam"] => self.read_beam(tag, models, intake)?,
            ["beamsets", "beamset"] => self.begin_beam_set(tag, intake)?,
            ["beamset", "ref"] => self.add_to_beam_set(tag, intake)?,
            ["components", "component"] => {
                let component = self.read_reference(tag, intake)?;
                self.object.components.push(component);
            }
            ["alternatives", "alternative"] => self.read_alternative(tag, intake)?,
            ["build", "item"] if self.is_root => models.items.push(self.read_reference(tag, intake)?),
            _ => {}
        }
        Ok(())
    }

    fn begin_object(&mut self, tag: &Tag, models: &Models, intake: &mut Intake) -> Result<()> {
        intake.reserve_bytes(OBJECT_BYTES + tag.element.bytes())?;
        self.id = tag.integer("id")?;
        self.beam_sets = 0;
        if models.objects.contains_key(&self.object_key()) {
            return Err(tag.error(format!("another object has the id {}", self.id)));
        }
        let kind = tag.element.attribute("type").unwrap_or("model").trim().to_lowercase();
        let is_auxiliary = OTHER_TYPES.contains(&kind.as_str());
        if !is_auxiliary && !PRODUCT_TYPES.contains(&kind.as_str()) {
            return Err(tag.error(format!("the type {} is none that 3MF has", excerpt(&kind))));
        }
        self.object = Object {
            name: tag.element.attribute("name").map(str::to_owned),
            file: self.file,
            is_auxiliary,
            is_stand_in: !is_full_model(tag)?,
            ..Object::default()
        };
        Ok(())
    }

    fn begin_lattice(&mut self, tag: &Tag) -> Result<()> {
        self.radius = tag.number("radius")?;
        self.least_length = tag.number_or("minlength", 0.)?;
        let is_on = |name: &str| tag.extended(name).is_some_and(|mode| mode != "none");
        // Drafts of the specification called it `clipping`.
        self.object.is_clipped = is_on("clippingmode") || is_on("clipping");
        self.object.has_balls = is_on("ballmode");
        Ok(())
    }

    fn read_beam(&mut self, tag: &Tag, models: &mut Models, intake: &mut Intake) -> Result<()> {
        let positions = &self.object.vertices;
        let from = tag.index("v1", positions.count, "vertices")?;
        let to = tag.index("v2", positions.count, "vertices")?;
        let first_radius = tag.number_or("r1", self.radius)?;
        let second_radius = tag.number_or("r2", first_radius)?;
        let radii = [first_radius, second_radius];
        if let Some(radius) = radii.into_iter().find(|&radius| radius <= 0.) {
            return Err(tag.error(format!("a radius must be positive, but is {radius}")));
        }
        if first_radius != second_radius {
            models.has_tapers = true;
        }
        // A survey holds no positions.
        let is_too_short =
            !intake.is_survey && geometry::distance(positions.items[from], positions.items[to]) < self.least_length;
        let vertices = [from as u32, to as u32];
        let beam = LatticeBeam { vertices, radii, groups: 0, line: tag.element.line, is_too_short };
        self.object.beams.push(intake, beam)
    }

    /// Makes a group for a beam set. It is called by the set's name, or else its identifier, or else its number.
    fn begin_beam_set(&mut self, tag: &Tag, intake: &mut Intake) -> Result<()> {
        let given = |key: &str| tag.element.attribute(key).filter(|value| !value.is_empty());
        let name = match given("name").or(given("identifier")) {
            Some(name) => name.to_owned(),
            None => format!("beam set {}", self.beam_sets),
        };
        self.groups = intake.groups(vec![name])?;
        self.beam_sets += 1;
        Ok(())
    }

    /// Puts the beam that a `<ref>` names in the open beam set. A survey holds no beams.
    fn add_to_beam_set(&mut self, tag: &Tag, intake: &mut Intake) -> Result<()> {
        let index = tag.index("index", self.object.beams.count, "beams")?;
        if let Some(beam) = self.object.beams.items.get_mut(index) {
            beam.groups = intake.union(beam.groups, self.groups)?;
        }
        Ok(())
    }

    /// Keeps the first alternative of a stand-in that is its full model.
    fn read_alternative(&mut self, tag: &Tag, intake: &mut Intake) -> Result<()> {
        let lacks_full_model = self.object.is_stand_in && self.object.full_model.is_none();
        if is_full_model(tag)? && lacks_full_model {
            let reference = self.read_reference(tag, intake)?;
            self.object.full_model = Some(Reference { is_to_full_model: true, ..reference });
        }
        Ok(())
    }

    /// Reads a component, an alternative or an item of the build. Its object may be in another part.
    fn read_reference(&mut self, tag: &Tag, intake: &mut Intake) -> Result<Reference> {
        intake.reserve_bytes(OBJECT_BYTES + 2 * (tag.element.bytes() + self.key.len() as u64))?;
        let part = match tag.extended("path") {
            Some(path) => {
                let other = part_key(path);
                self.others.push(other.clone());
                other
            }
            None => self.key.clone(),
        };
        Ok(Reference {
            object: ObjectKey { part, id: tag.integer("objectid")? },
            transform: tag.transform()?,
            is_to_full_model: false,
            file: self.file,
            line: tag.element.line,
        })
    }
}
