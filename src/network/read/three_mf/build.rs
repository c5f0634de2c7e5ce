//! Putting the lattices of a 3MF file where its build and its components place them.

use std::collections::HashMap;

use super::model::{Models, Object, ObjectKey, Reference};
use crate::error::{Error, Result};
use crate::geometry;
use crate::network::columns::{self, EdgeProperties};
use crate::network::draft::{DraftEdge, DraftNode, IdTally, NONE, require_counts};
use crate::network::limits;
use crate::network::read::affine::Affine;
use crate::network::read::intake::Intake;
use crate::network::refusal::error_at;

/// A transform whose axes stretch alike to within this share has only been rounded.
const EVEN_STRETCH: f64 = 1e-3;

/// What some objects amount to with all their components. The counts are doubles, since copies of copies multiply.
#[derive(Clone, Copy, Default)]
struct BuildCounts {
    lattices: f64,
    vertices: f64,
    beams: f64,
    triangles: f64,
    /// Those of the vertices and the beams that belong to auxiliary objects.
    auxiliary_vertices: f64,
    auxiliary_beams: f64,
    /// How deep the components are nested.
    depth: usize,
}

impl BuildCounts {
    fn add(&mut self, part: Self) {
        self.lattices += part.lattices;
        self.vertices += part.vertices;
        self.beams += part.beams;
        self.triangles += part.triangles;
        self.auxiliary_vertices += part.auxiliary_vertices;
        self.auxiliary_beams += part.auxiliary_beams;
        self.depth = self.depth.max(part.depth + 1);
    }
}

struct Builder<'m, 'i, 'a> {
    models: &'m Models,
    intake: &'i mut Intake<'a>,
    totals: HashMap<&'m ObjectKey, BuildCounts>,
    /// Each lattice is a group, since there are several.
    names_objects: bool,
    /// The ids count the vertices and the beams of each lattice in turn.
    first_node: i64,
    first_edge: i64,
    too_short: IdTally,
    distorted: IdTally,
}

pub fn place(models: &Models, intake: &mut Intake) -> Result<()> {
    let (totals, names_objects, first_node, first_edge, too_short, distorted) = Default::default();
    let mut builder = Builder { models, intake, totals, names_objects, first_node, first_edge, too_short, distorted };
    let mut all = BuildCounts::default();
    for item in &models.items {
        all.add(builder.count(item, 0)?);
    }
    let name = builder.intake.name.clone();
    if all.auxiliary_beams > 0. {
        let noun = if all.auxiliary_beams == 1. { "beam" } else { "beams" };
        builder.intake.warn(&format!(
            "left out {} {noun}, since objects of type `solidsupport`, `support` or `other` are no \
             part of the product",
            all.auxiliary_beams
        ));
    }
    if all.beams == all.auxiliary_beams && all.beams.is_finite() {
        let cause =
            format!("its build has no beam lattice, only {} triangles; a surface gives no beams", all.triangles);
        return Err(error_at(name, 0, cause));
    }
    // The specification unites all that overlaps into one solid.
    builder.intake.draft.seeks_contacts = true;
    builder.intake.declare([columns::RADIUS].into_iter().chain(models.has_tapers.then_some(columns::TAPER)));
    // Auxiliary objects keep their ids, which must be within the limit too.
    require_counts(&format!("importing {name}"), all.vertices, all.beams)?;
    builder
        .intake
        .reserve((all.vertices - all.auxiliary_vertices) as usize, (all.beams - all.auxiliary_beams) as usize)?;
    if builder.intake.is_survey {
        return Ok(());
    }
    builder.names_objects = all.lattices > 1.;
    models.items.iter().try_for_each(|item| builder.place(item, &Affine::IDENTITY))?;
    builder.warn(all);
    intake.draft.length_unit = models.unit.map(str::to_owned);
    intake.draft.index_nodes(&name)?;
    intake.draft.index_edges()
}

impl<'m> Builder<'m, '_, '_> {
    fn error(&self, reference: &Reference, cause: &str) -> Error {
        let file = &self.intake.draft.files[reference.file as usize];
        error_at(file, reference.line, format!("object {}: {cause}", reference.object.1))
    }

    /// The object that a `reference` means, which for a stand-in is its full model.
    fn object(&self, reference: &'m Reference) -> Result<(&'m ObjectKey, &'m Object)> {
        let found = self.models.objects.get(&reference.object);
        let object = found.ok_or_else(|| self.error(reference, "there is no such object"))?;
        match &object.full_model {
            _ if !object.is_stand_in || reference.is_to_full_model => Ok((&reference.object, object)),
            Some(full_model) => self.object(full_model),
            None => {
                Err(self.error(reference, "it is a coarse or obfuscated stand-in, and names no `fullres` alternative"))
            }
        }
    }

    /// What a `reference` at this `depth` places.
    fn count(&mut self, reference: &'m Reference, depth: usize) -> Result<BuildCounts> {
        let (key, object) = self.object(reference)?;
        let known = self.totals.get(key).copied();
        if depth + known.map_or(0, |totals| totals.depth) > limits::NESTING {
            let cause =
                format!("it contains itself, or components nested deeper than the limit of {}", limits::NESTING);
            return Err(self.error(reference, &cause));
        } else if let Some(totals) = known {
            return Ok(totals);
        }
        let beams = object.beams.count as f64;
        let lattices = beams.min(1.);
        let mut totals = BuildCounts {
            lattices,
            vertices: lattices * object.vertices.count as f64,
            beams,
            ..BuildCounts::default()
        };
        if object.is_auxiliary {
            totals.auxiliary_vertices = totals.vertices;
            totals.auxiliary_beams = beams;
        } else {
            totals.triangles = object.triangles as f64;
        }
        for component in &object.components {
            totals.add(self.count(component, depth + 1)?);
        }
        self.totals.insert(key, totals);
        Ok(totals)
    }

    fn place(&mut self, reference: &'m Reference, outer: &Affine) -> Result<()> {
        let (key, object) = self.object(reference)?;
        let totals = self.totals[key];
        if totals.beams == totals.auxiliary_beams {
            self.first_node += totals.vertices as i64;
            self.first_edge += totals.beams as i64;
            return Ok(());
        }
        let transform = reference.transform.then(outer);
        if !transform.volume().is_normal() {
            return Err(self.error(reference, "its transform leaves it no volume"));
        } else if object.beams.count > 0 && !object.is_auxiliary {
            let name = object.name.clone().unwrap_or_else(|| format!("object {}", reference.object.1));
            let groups = self.intake.groups(Vec::from_iter(self.names_objects.then_some(name)))?;
            self.place_lattice(object, &transform, groups)?;
        }
        object.components.iter().try_for_each(|component| self.place(component, &transform))
    }

    fn place_lattice(&mut self, object: &Object, transform: &Affine, groups: u32) -> Result<()> {
        let positions = &object.vertices.items;
        let volume = transform.volume();
        // A transform that keeps the volume of a cube of its longest axis can only scale evenly.
        let longest = transform.axes.map(geometry::norm).into_iter().fold(0., f64::max);
        let is_even = volume.cbrt() > (1. - EVEN_STRETCH) * longest;
        let mut node_of = vec![NONE; positions.len()];
        for (id, beam) in (self.first_edge..).zip(&object.beams.items) {
            if beam.is_too_short {
                self.too_short.add(id);
                continue;
            } else if !is_even {
                self.distorted.add(id);
            }
            let groups = self.intake.union(groups, beam.groups)?;
            let draft = &mut *self.intake.draft;
            let ends = beam.vertices.map(|vertex| vertex as usize);
            for vertex in ends {
                if node_of[vertex] == NONE {
                    node_of[vertex] = draft.nodes.len() as u32;
                    draft
                        .nodes
                        .push(DraftNode::new(self.first_node + vertex as i64, transform.point(positions[vertex])))?;
                }
            }
            // The section's area grows by what the stretch along the beam leaves of the volume's factor.
            let along = geometry::difference(positions[ends[1]], positions[ends[0]]);
            let stretch = geometry::norm(transform.vector(along)) / geometry::norm(along);
            let mut values = EdgeProperties::NONE;
            let widening = if stretch > 0. { (volume / stretch).sqrt() } else { volume.cbrt() };
            values.set(columns::RADIUS, beam.radii[0] * widening);
            values.set(columns::TAPER, beam.radii[1] / beam.radii[0]);
            let row = draft.rows.push(&values)?;
            let edge = DraftEdge::new(id, ends.map(|vertex| node_of[vertex]));
            draft.edges.push(DraftEdge { row, groups, file: object.file, line: beam.line, ..edge })?;
        }
        self.first_node += positions.len() as i64;
        self.first_edge += object.beams.count as i64;
        Ok(())
    }

    /// Names what `all` of the build has that is not modelled.
    fn warn(&mut self, all: BuildCounts) {
        let any = |has: fn(&Object) -> bool| {
            self.totals.keys().map(|&key| &self.models.objects[key]).any(|object| !object.is_auxiliary && has(object))
        };
        let left_out = [
            (all.triangles > 0.).then(|| format!("its {} triangles, so the lattice stands alone", all.triangles)),
            any(|object| object.has_balls).then(|| "the balls at the joints".to_owned()),
            any(|object| object.is_clipped).then(|| "the clipping mesh, so the beams are whole".to_owned()),
        ];
        let left_out: Vec<String> = left_out.into_iter().flatten().collect();
        let warnings = [
            (!left_out.is_empty()).then(|| format!("not modelled: {}", left_out.join("; "))),
            self.too_short
                .sentence("beam", "left out {} below `minlength`; network.merge joins the ends of such beams"),
            self.distorted.sentence(
                "beam",
                "a transform makes the sections of {} elliptic; they become circles of the same area",
            ),
        ];
        for words in warnings.into_iter().flatten() {
            self.intake.warn(&words);
        }
    }
}
