//! The objects and the build that the XML of a 3MF file describes.

use std::collections::{HashMap, HashSet};

use super::archive::part_key;
use super::tag::Tag;
use super::vocabulary::{self, Namespace};
use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::network::read::affine::Affine;
use crate::network::read::intake::{HeldList, Intake};
use crate::network::read::notes::Place;
use crate::network::read::text::excerpt;
use crate::network::read::text::markup::{Event, Markup, XmlElement};

/// What the specification calls each unit, and its symbol.
const UNITS: [[&str; 2]; 6] =
    [["micron", "µm"], ["millimeter", "mm"], ["centimeter", "cm"], ["inch", "in"], ["foot", "ft"], ["meter", "m"]];
/// The types of objects that are part of the product, and those that are not.
const PRODUCT_TYPES: [&str; 2] = ["model", "surface"];
const OTHER_TYPES: [&str; 3] = ["support", "solidsupport", "other"];
/// The memory for an object or a reference to one, beside its lists and its element.
const OBJECT_BYTES: u64 = 1024;

/// The part of the archive, and the id there.
pub type ObjectKey = (String, i64);

#[derive(Clone, Copy)]
pub struct LatticeBeam {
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
    /// It says that the object is the full model, whatever that says of itself.
    pub is_to_full_model: bool,
    pub file: u32,
    pub line: u32,
}

#[derive(Default)]
pub struct Object {
    pub name: Option<String>,
    pub file: u32,
    pub vertices: HeldList<Vec3>,
    pub beams: HeldList<LatticeBeam>,
    pub components: Vec<Reference>,
    pub triangles: usize,
    pub has_balls: bool,
    pub is_clipped: bool,
    /// Its mesh is no part of the product, but a support for printing or the like.
    pub is_auxiliary: bool,
    /// It is coarse or obfuscated.
    pub is_stand_in: bool,
    /// The full model of a stand-in, if the file has that.
    pub full_model: Option<Reference>,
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
        let file = intake.draft.add_file(&name);
        let is_root = self.unit.is_none();
        let mut part = PartReader { key: key.to_owned(), file, is_root, ..PartReader::default() };
        // What each open element is called, or nothing if it is passed over with all that it holds.
        let mut open: Vec<Option<&'static str>> = Vec::new();
        loop {
            match markup.next()? {
                Event::Start(element) => {
                    let parent = open.last().copied().unwrap_or(Some(""));
                    let own = parent.map(|parent| part.take(parent, &element, &name, self, intake)).transpose()?;
                    open.push(own.flatten());
                }
                Event::End if open.len() <= 1 => break,
                Event::End => {
                    if open.pop() == Some(Some("object")) {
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

/// The name of an element that is read. Any other is noted as unused, and so are the attributes that are not read.
fn known_name(parent: &str, tag: &Tag, intake: &mut Intake) -> Option<&'static str> {
    let XmlElement { tag: full_name, .. } = tag.element;
    let may_have_own_namespace = !parent.is_empty() && !full_name.contains(':');
    let namespace = if may_have_own_namespace { tag.element.attribute("xmlns") } else { None };
    let is_foreign = namespace.is_some_and(|address| Namespace::at(address) != Namespace::Read);
    let name = if is_foreign { None } else { tag.own_name(full_name) };
    let Some((name, attributes)) = name.and_then(|name| vocabulary::element([parent, name])) else {
        if !name.is_some_and(vocabulary::is_idle) {
            intake.notes.unused(Place { file: &intake.name, kind: "element" }, &format!("<{full_name}>"), None);
        }
        return None;
    };
    for [key, _] in tag.element.attributes().iter().filter(|[key, _]| !key.starts_with("xmlns")) {
        let own = tag.own_name(key).unwrap_or_default();
        if !attributes.contains(&own) {
            let remark = vocabulary::is_of_materials(own).then_some("[material] gives the material");
            intake.notes.unused(Place { file: &intake.name, kind: "attribute" }, &format!("<{name} {key}>"), remark);
        }
    }
    Some(name)
}

/// Whether an object or an alternative is the full model.
fn is_full_model(tag: &Tag) -> Result<bool> {
    match tag.extended("modelresolution").map(str::trim) {
        None | Some("fullres") => Ok(true),
        Some("lowres" | "obfuscated") => Ok(false),
        Some(other) => Err(tag.error(format!("the resolution {} is none that 3MF has", excerpt(other)))),
    }
}

impl PartReader {
    /// Reads an element, or notes that it is not used. Returns its name if it is read.
    fn take(
        &mut self,
        parent: &str,
        element: &XmlElement,
        file: &str,
        models: &mut Models,
        intake: &mut Intake,
    ) -> Result<Option<&'static str>> {
        for [key, address] in element.attributes() {
            if let Some(prefix) = key.strip_prefix("xmlns:")
                && Namespace::at(address) != Namespace::Read
                && self.foreign.insert(prefix.to_owned())
            {
                intake.reserve_bytes(element.bytes())?;
            }
        }
        let foreign = std::mem::take(&mut self.foreign);
        let tag = Tag { element, file, foreign: &foreign };
        let name = known_name(parent, &tag, intake);
        if let Some(name) = name {
            self.start([parent, name], &tag, models, intake)?;
        }
        self.foreign = foreign;
        Ok(name)
    }

    /// Takes an element, by the `names` of its parent and of itself.
    fn start(&mut self, names: [&str; 2], tag: &Tag, models: &mut Models, intake: &mut Intake) -> Result<()> {
        match names {
            ["", "model"] => self.read_model(tag, models, intake)?,
            ["resources", "object"] => self.begin_object(tag, models, intake)?,
            ["vertices", "vertex"] => {
                self.object.vertices.push(intake, [tag.number("x")?, tag.number("y")?, tag.number("z")?])?
            }
            ["triangles", "triangle"] => self.object.triangles += 1,
            ["mesh", "beamlattice"] => {
                self.radius = tag.number("radius")?;
                self.least_length = tag.number_or("minlength", 0.)?;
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
            ["alternatives", "alternative"]
                if is_full_model(tag)? && self.object.is_stand_in && self.object.full_model.is_none() =>
            {
                self.object.full_model =
                    Some(Reference { is_to_full_model: true, ..self.read_reference(tag, intake)? });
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
        for prefix in tag.element.attribute("requiredextensions").unwrap_or_default().split_whitespace() {
            let address = tag.element.attribute(&format!("xmlns:{prefix}"));
            match address.map(|address| (address, Namespace::at(address))) {
                Some((_, Namespace::Read)) => {}
                Some((address, Namespace::Unknown)) => {
                    let address: String = address.chars().filter(|c| !c.is_control()).take(200).collect();
                    return Err(tag.error(format!("it requires the extension {address}, which is not read")));
                }
                _ => intake.notes.unused(
                    Place { file: &intake.name, kind: "extension" },
                    address.unwrap_or(prefix),
                    None,
                ),
            }
        }
        Ok(())
    }

    fn begin_object(&mut self, tag: &Tag, models: &Models, intake: &mut Intake) -> Result<()> {
        intake.reserve_bytes(OBJECT_BYTES + tag.element.bytes())?;
        self.id = tag.integer("id")?;
        self.beam_sets = 0;
        if models.objects.contains_key(&(self.key.clone(), self.id)) {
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

    /// Returns whether it tapers.
    fn read_beam(&mut self, tag: &Tag, intake: &mut Intake) -> Result<bool> {
        let all = &self.object.vertices;
        let from = tag.index("v1", all.count, "vertices")?;
        let to = tag.index("v2", all.count, "vertices")?;
        let first = tag.number_or("r1", self.radius)?;
        let radii = [first, tag.number_or("r2", first)?];
        if let Some(radius) = radii.into_iter().find(|&radius| radius <= 0.) {
            return Err(tag.error(format!("a radius must be positive, but is {radius}")));
        }
        let is_too_short = !intake.is_survey && geometry::distance(all.items[from], all.items[to]) < self.least_length;
        let beam =
            LatticeBeam { vertices: [from as u32, to as u32], radii, groups: 0, line: tag.element.line, is_too_short };
        self.object.beams.push(intake, beam).map(|()| radii[0] != radii[1])
    }

    fn read_reference(&mut self, tag: &Tag, intake: &mut Intake) -> Result<Reference> {
        intake.reserve_bytes(OBJECT_BYTES + 2 * (tag.element.bytes() + self.key.len() as u64))?;
        let other = tag.extended("path").map(part_key);
        self.others.extend(other.clone());
        let object = (other.unwrap_or_else(|| self.key.clone()), tag.integer("objectid")?);
        Ok(Reference {
            object,
            transform: tag.transform()?,
            is_to_full_model: false,
            file: self.file,
            line: tag.element.line,
        })
    }
}
