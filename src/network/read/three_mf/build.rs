//! Putting the lattices of a 3MF file where its build and its components place them.

use std::collections::HashMap;

use super::model::{Models, Object, ObjectKey, Reference};
use crate::error::{Error, Result};
use crate::geometry::{self, Vec3};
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
    /// How many of the vertices belong to auxiliary objects.
    auxiliary_vertices: f64,
    /// How many of the beams belong to auxiliary objects.
    auxiliary_beams: f64,
    /// How deep the components are nested.
    depth: usize,
}

impl BuildCounts {
    /// What an `object` has without its components. Vertices count only if it has a lattice.
    fn of(object: &Object) -> Self {
        let mut counts = Self::default();
        if object.beams.count > 0 {
            counts.lattices = 1.;
            counts.vertices = object.vertices.count as f64;
            counts.beams = object.beams.count as f64;
        }
        if object.is_auxiliary {
            counts.auxiliary_vertices = counts.vertices;
            counts.auxiliary_beams = counts.beams;
        } else {
            counts.triangles = object.triangles as f64;
        }
        counts
    }

    /// Adds the counts of a component, or of an item of the build.
    fn add(&mut self, component: Self) {
        self.lattices += component.lattices;
        self.vertices += component.vertices;
        self.beams += component.beams;
        self.triangles += component.triangles;
        self.auxiliary_vertices += component.auxiliary_vertices;
        self.auxiliary_beams += component.auxiliary_beams;
        self.depth = self.depth.max(component.depth + 1);
    }
}

/// Goes through the build twice: first to count what it places, and then to place that in the draft.
struct Builder<'m, 'i, 'a> {
    models: &'m Models,
    intake: &'i mut Intake<'a>,
    /// The counts of each object that the build reaches.
    counts: HashMap<&'m ObjectKey, BuildCounts>,
    /// Each lattice is a group, since there are several.
    names_objects: bool,
    /// The id of the first vertex of the next lattice. The ids count the vertices of each lattice in turn.
    first_node: i64,
    /// The id of the first beam of the next lattice.
    first_edge: i64,
    /// The beams that are left out for being shorter than `minlength`.
    too_short: IdTally,
    /// The beams whose sections a transform makes elliptic.
    distorted: IdTally,
}

/// Fills the draft with the lattices that the build places. A survey only makes room for them.
pub fn place(models: &Models, intake: &mut Intake) -> Result<()> {
    let mut builder = Builder {
        models,
        intake,
        counts: HashMap::new(),
        names_objects: false,
        first_node: 0,
        first_edge: 0,
        too_short: IdTally::default(),
        distorted: IdTally::default(),
    };
    let mut all = BuildCounts::default();
    for item in &models.items {
        all.add(builder.count(item, 0)?);
    }
    builder.make_room(all)?;
    if builder.intake.is_survey {
        return Ok(());
    }
    builder.names_objects = all.lattices > 1.;
    for item in &models.items {
        builder.place(item, &Affine::IDENTITY)?;
    }
    builder.warn_of_what_is_not_modelled(all);
    builder.warn_of_changed_beams();
    intake.draft.length_unit = models.unit.map(str::to_owned);
    intake.draft.index_nodes(&intake.name)?;
    intake.draft.index_edges()
}

/// Whether a `transform` stretches alike in all directions, so that circles stay circles.
fn stretches_evenly(transform: &Affine) -> bool {
    // Only an even stretch gives the volume of a cube of its longest axis.
    let longest = transform.axes.map(geometry::norm).into_iter().fold(0., f64::max);
    transform.volume().cbrt() > (1. - EVEN_STRETCH) * longest
}

/// The factor by which a `transform` widens a beam that runs `along` a vector. `volume` is its factor on volumes.
fn widening(transform: &Affine, volume: f64, along: Vec3) -> f64 {
    // The section's area grows by what the stretch along the beam leaves of the volume's factor.
    let stretch = geometry::norm(transform.vector(along)) / geometry::norm(along);
    if stretch > 0. { (volume / stretch).sqrt() } else { volume.cbrt() }
}

impl<'m> Builder<'m, '_, '_> {
    fn error(&self, reference: &Reference, cause: &str) -> Error {
        let file = &self.intake.draft.files[reference.file as usize];
        error_at(file, reference.line, format!("object {}: {cause}", reference.object.id))
    }

    /// The object that a `reference` means, which for a stand-in is its full model.
    fn object(&self, reference: &'m Reference) -> Result<(&'m ObjectKey, &'m Object)> {
        let Some(object) = self.models.objects.get(&reference.object) else {
            return Err(self.error(reference, "there is no such object"));
        };
        if !object.is_stand_in || reference.is_to_full_model {
            return Ok((&reference.object, object));
        }
        let Some(full_model) = &object.full_model else {
            let cause = "it is a coarse or obfuscated stand-in, and names no `fullres` alternative";
            return Err(self.error(reference, cause));
        };
        self.object(full_model)
    }

    /// Counts what a `reference` places, which is nested in `depth` components.
    fn count(&mut self, reference: &'m Reference, depth: usize) -> Result<BuildCounts> {
        let (key, object) = self.object(reference)?;
        let known = self.counts.get(key).copied();
        let depth_within = known.map_or(0, |counts| counts.depth);
        if depth + depth_within > limits::NESTING {
            let cause =
                format!("it contains itself, or components nested deeper than the limit of {}", limits::NESTING);
            return Err(self.error(reference, &cause));
        }
        if let Some(counts) = known {
            return Ok(counts);
        }
        let mut counts = BuildCounts::of(object);
        for component in &object.components {
            counts.add(self.count(component, depth + 1)?);
        }
        self.counts.insert(key, counts);
        Ok(counts)
    }

    /// Makes room in the draft for `all` that the build places. A build without beams is refused.
    fn make_room(&mut self, all: BuildCounts) -> Result<()> {
        let intake = &mut *self.intake;
        if all.auxiliary_beams > 0. {
            let noun = if all.auxiliary_beams == 1. { "beam" } else { "beams" };
            intake.warn(&format!(
                "left out {} {noun}, since objects of type `solidsupport`, `support` or `other` are no \
                 part of the product",
                all.auxiliary_beams
            ));
        }
        if all.beams == all.auxiliary_beams && all.beams.is_finite() {
            let cause =
                format!("its build has no beam lattice, only {} triangles; a surface gives no beams", all.triangles);
            return Err(error_at(&intake.name, 0, cause));
        }
        // The specification unites all that overlaps into one solid.
        intake.draft.seeks_contacts = true;
        if self.models.has_tapers {
            intake.declare([columns::RADIUS, columns::TAPER]);
        } else {
            intake.declare([columns::RADIUS]);
        }
        // Auxiliary objects keep their ids, which must be within the limit too.
        require_counts(&format!("importing {}", intake.name), all.vertices, all.beams)?;
        let nodes = all.vertices - all.auxiliary_vertices;
        let edges = all.beams - all.auxiliary_beams;
        intake.reserve(nodes as usize, edges as usize)
    }

    /// Places the object that a `reference` means, with its components. `outer` is the transform of what holds it.
    fn place(&mut self, reference: &'m Reference, outer: &Affine) -> Result<()> {
        let (key, object) = self.object(reference)?;
        let counts = self.counts[key];
        if counts.beams == counts.auxiliary_beams {
            // Nothing is placed, but auxiliary objects keep their ids.
            self.first_node += counts.vertices as i64;
            self.first_edge += counts.beams as i64;
            return Ok(());
        }
        let transform = reference.transform.then(outer);
        if !transform.volume().is_normal() {
            return Err(self.error(reference, "its transform leaves it no volume"));
        }
        if object.beams.count > 0 && !object.is_auxiliary {
            let groups = self.groups_of(object, reference)?;
            self.place_lattice(object, &transform, groups)?;
        }
        for component in &object.components {
            self.place(component, &transform)?;
        }
        Ok(())
    }

    /// The set of groups that all beams of an `object` are in.
    fn groups_of(&mut self, object: &Object, reference: &Reference) -> Result<u32> {
        if !self.names_objects {
            return Ok(0);
        }
        let name = match &object.name {
            Some(name) => name.clone(),
            None => format!("object {}", reference.object.id),
        };
        self.intake.groups(vec![name])
    }

    /// Adds the beams of an `object` to the draft, with those of its vertices that they use.
    fn place_lattice(&mut self, object: &Object, transform: &Affine, groups: u32) -> Result<()> {
        let positions = &object.vertices.items;
        let volume = transform.volume();
        let is_even = stretches_evenly(transform);
        let mut node_of = vec![NONE; positions.len()];
        for (id, beam) in (self.first_edge..).zip(&object.beams.items) {
            if beam.is_too_short {
                self.too_short.add(id);
                continue;
            }
            if !is_even {
                self.distorted.add(id);
            }
            let groups = self.intake.union(groups, beam.groups)?;
            let draft = &mut *self.intake.draft;
            let [from, to] = beam.vertices.map(|vertex| vertex as usize);
            for vertex in [from, to] {
                if node_of[vertex] == NONE {
                    node_of[vertex] = draft.nodes.len() as u32;
                    let position = transform.point(positions[vertex]);
                    draft.nodes.push(DraftNode::new(self.first_node + vertex as i64, position))?;
                }
            }
            let along = geometry::difference(positions[to], positions[from]);
            let mut values = EdgeProperties::NONE;
            values.set(columns::RADIUS, beam.radii[0] * widening(transform, volume, along));
            values.set(columns::TAPER, beam.radii[1] / beam.radii[0]);
            let row = draft.rows.push(&values)?;
            let edge = DraftEdge::new(id, [node_of[from], node_of[to]]);
            draft.edges.push(DraftEdge { row, groups, file: object.file, line: beam.line, ..edge })?;
        }
        self.first_node += positions.len() as i64;
        self.first_edge += object.beams.count as i64;
        Ok(())
    }

    /// Whether `has` holds for an object that the build reaches and that is part of the product.
    fn any_object(&self, has: fn(&Object) -> bool) -> bool {
        let mut objects = self.counts.keys().map(|&key| &self.models.objects[key]);
        objects.any(|object| !object.is_auxiliary && has(object))
    }

    /// Names what the build has beside its beams. `all` are its counts.
    fn warn_of_what_is_not_modelled(&mut self, all: BuildCounts) {
        let mut left_out = Vec::new();
        if all.triangles > 0. {
            left_out.push(format!("its {} triangles, so the lattice stands alone", all.triangles));
        }
        if self.any_object(|object| object.has_balls) {
            left_out.push("the balls at the joints".to_owned());
        }
        if self.any_object(|object| object.is_clipped) {
            left_out.push("the clipping mesh, so the beams are whole".to_owned());
        }
        if !left_out.is_empty() {
            self.intake.warn(&format!("not modelled: {}", left_out.join("; ")));
        }
    }

    /// Names the beams that were left out, and those that were given another section.
    fn warn_of_changed_beams(&mut self) {
        let too_short = "left out {} below `minlength`; network.merge joins the ends of such beams";
        if let Some(words) = self.too_short.sentence("beam", too_short) {
            self.intake.warn(&words);
        }
        let distorted = "a transform makes the sections of {} elliptic; they become circles of the same area";
        if let Some(words) = self.distorted.sentence("beam", distorted) {
            self.intake.warn(&words);
        }
    }
}
