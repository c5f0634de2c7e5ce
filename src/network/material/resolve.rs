//! From what the file and the material give to the checked section of each edge.

use super::defaults::MaterialDefaults;
use super::table::Material;
use crate::beam::{self, SectionModuli, Tensors};
use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::network::columns::{self, EdgeProperties, NAMES};
use crate::network::draft::{DraftEdge, DraftNetwork, IdTally};
use crate::network::groups;
use crate::network::refusal::bad_setting;
use crate::network::stored::{Lacks, SCALED};
use crate::parallel;

/// cos 8°. The default n1 of a steeper edge comes from +x.
const STEEP: f64 = 0.990_268_068_741_570_4;
/// A normal within this angle of its edge gives no direction.
pub const PARALLEL: f64 = 1e-6;
/// A frame or a diameter that is off by less than this has only been rounded, which is not worth a word.
const ROUNDED: f64 = 1e-4;
/// The principal minors of a tensor with a unit diagonal are taken for zero within this, to allow for rounding.
const ZERO_MINOR: f64 = 1e-12;

pub const WITHOUT_NODE_RADII: &str =
    "the radii of the nodes are not used for {}, which the file gives a size of their own";

/// So many edges are one task for a thread.
const TASK_EDGES: usize = 512;

/// The bits of [`EdgeSection::lacking`]: one for each of the six stiffnesses, and then two more.
const LACKS_STIFFNESSES: u8 = (1 << 6) - 1;
pub const LACKS_INERTIA: u8 = 1 << 6;
pub const LACKS_NORMAL: u8 = 1 << 7;

/// An edge's properties as they are stored.
#[derive(Clone, Default)]
pub struct EdgeSection {
    length: f64,
    pub normal: Vec3,
    pub stiffness: [f64; 6],
    pub inertia: [f64; 6],
    pub coupling: [f64; 12],
    pub taper: f64,
    pub moduli: SectionModuli,
    /// What nobody gave. Such stiffness and inertia is zero, and such a normal is the default.
    pub lacking: u8,
    remarks: Remarks,
}

/// What the user is told of an edge. Of one that was cut, only the first piece counts.
#[derive(Clone, Copy, Default)]
struct Remarks {
    /// Its given normals differ from the axes that were made of them.
    is_skewed: bool,
    is_left_handed: bool,
    /// Its radius replaces the material's section.
    is_made_round: bool,
    /// It has a size of its own, and its nodes have radii.
    ignores_node_radii: bool,
    /// The shape that it was given has not given its stiffness.
    has_other_shape: bool,
    /// The constants of a section that the file leaves out although it gives others, as bits from A to J.
    lacking_constants: u8,
}

/// What was noticed about all edges.
#[derive(Default)]
pub struct SectionFindings {
    pub lacks: Lacks,
    pub general: bool,
    /// Some edge was given a section.
    pub has_moduli: bool,
    /// The edges whose stresses are not known, since another section has given their stiffness.
    pub with_other_shape: IdTally,
    pub warnings: Vec<String>,
    skewed: IdTally,
    left_handed: IdTally,
    made_round: IdTally,
    without_node_radii: IdTally,
}

/// Takes the number of a chunk, and the sections of its edges.
pub type ChunkSink<'a> = dyn FnMut(usize, &[EdgeSection]) -> Result<()> + 'a;

/// Resolves the edges in their order, and hands them to `sink` a chunk at a time.
pub fn for_each_chunk(
    draft: &mut DraftNetwork,
    material: &Material,
    scale: Option<[f64; 6]>,
    chunk_edges: usize,
    sink: &mut ChunkSink,
) -> Result<SectionFindings> {
    let chunks_at_once = draft.rows.finish()?.map_or(1, |rows| (rows / chunk_edges).max(1));
    let materials = GroupMaterials::new(draft, material)?;
    let mut findings = SectionFindings::default();
    let mut chunk = 0;
    let mut resolved = Vec::new();
    for window in draft.edges.chunks(chunks_at_once * chunk_edges) {
        let rows = draft.rows.fetch(window.iter().map(|edge| edge.row))?;
        for (number, edges) in window.chunks(chunk_edges).enumerate() {
            resolved.resize(edges.len(), EdgeSection::default());
            let outcomes = parallel::map(resolved.chunks_mut(TASK_EDGES).enumerate(), |(task, sections)| {
                for (index, section) in (task * TASK_EDGES..).zip(sections) {
                    let edge = &edges[index];
                    *section = resolve(draft, *edge, rows.get(number * chunk_edges + index), materials.of(edge))
                        .map_err(|cause| draft.edge_error(edge, &cause))?;
                    scale.iter().for_each(|factors| section.scale_stiffness(factors));
                }
                Ok(())
            });
            outcomes.into_iter().collect::<Result<()>>()?;
            edges.iter().zip(&resolved).for_each(|(edge, section)| findings.note(draft, edge, section));
            sink(chunk, &resolved)?;
            chunk += 1;
        }
    }
    let skewed = findings.skewed.sentence("edge", "made the normals of {} unit and orthogonal");
    let left_handed = findings.left_handed.sentence("edge", "reversed the left-handed second normal of {}");
    draft.repairs.extend(skewed.into_iter().chain(left_handed));
    draft.repairs.extend(scale.and_then(scaling_in_words));
    let made_round = "the file's radius makes {} solid circles, in place of the section in [material]";
    findings.warnings.extend(findings.made_round.sentence("edge", made_round));
    findings.warnings.extend(findings.without_node_radii.sentence("edge", WITHOUT_NODE_RADII));
    Ok(findings)
}

/// The sentence on `factors` on the six stiffnesses, unless they change nothing.
fn scaling_in_words(factors: [f64; 6]) -> Option<String> {
    let named = ["EA", "kG1A", "kG2A", "GJ", "EI1", "EI2"].into_iter().zip(factors);
    let changed: Vec<String> =
        named.filter(|&(_, factor)| factor != 1.).map(|(name, factor)| format!("{name} by {factor:e}")).collect();
    (!changed.is_empty()).then(|| format!("{SCALED} {}", changed.join(", ")))
}

/// The sections of a few of the draft's `edges`, before any scaling. One that is not valid is `None`.
pub fn sections_of(
    draft: &mut DraftNetwork,
    material: &Material,
    edges: &[DraftEdge],
) -> Result<Vec<Option<EdgeSection>>> {
    draft.rows.finish()?;
    let materials = GroupMaterials::new(draft, material)?;
    let rows = draft.rows.fetch(edges.iter().map(|edge| edge.row))?;
    let section = |(index, edge): (usize, &DraftEdge)| resolve(draft, *edge, rows.get(index), materials.of(edge)).ok();
    Ok(edges.iter().enumerate().map(section).collect())
}

/// The materials in use, and which of them applies to each set of groups.
struct GroupMaterials {
    /// The material of the whole network, and then those of the groups.
    all: Vec<MaterialDefaults>,
    index_of_set: Vec<usize>,
}

impl GroupMaterials {
    fn new(draft: &DraftNetwork, material: &Material) -> Result<Self> {
        let sets = draft.groups.sets();
        let mut all = vec![MaterialDefaults::new(material.clone())?];
        let mut index_of_set = vec![0; sets.len()];
        let names: Vec<&String> = material.group.keys().collect();
        for (name, own) in &material.group {
            let key = format!("material.group.{name}");
            let name = &groups::of_edges(name, sets);
            if !sets.iter().any(|set| set.contains(name)) {
                return Err(groups::unknown(name, sets).at_key(key));
            }
            for set in (0..sets.len()).filter(|&set| sets[set].contains(name)) {
                if index_of_set[set] != 0 && draft.edges.iter().any(|edge| edge.groups as usize == set) {
                    let other = names[index_of_set[set] - 1];
                    return Err(bad_setting(&key, format!("shares edges with `{other}`, which has a material too")));
                }
                index_of_set[set] = all.len();
            }
            all.push(MaterialDefaults::new(own.with_defaults_from(material))?);
        }
        Ok(Self { all, index_of_set })
    }

    fn of(&self, edge: &DraftEdge) -> &MaterialDefaults {
        &self.all[self.index_of_set[edge.groups as usize]]
    }
}

/// Gives an `edge` the radius and the taper that follow from its nodes' radii. Returns false if it has a size of its own.
pub fn take_node_radii(edge: &mut DraftEdge, [first, last]: [f64; 2], values: &mut EdgeProperties) -> bool {
    if values.run::<2>(columns::WIDTHS).is_some() || values.radius().is_some() {
        return false;
    }
    values.0[columns::RADIUS] = first;
    values.0[columns::TAPER] = last / first;
    values.0[columns::MASS] *= edge.span[1] - edge.span[0];
    edge.span = [0., 1.];
    true
}

impl Remarks {
    /// Lets an `edge` take its size from its nodes' `radii`, and notes which section then loses.
    fn take_radius(
        &mut self,
        edge: &mut DraftEdge,
        radii: Option<[f64; 2]>,
        defaults: &MaterialDefaults,
        values: &mut EdgeProperties,
    ) {
        let is_first_piece = edge.span[0] == 0.;
        let has_widths = values.run::<2>(columns::WIDTHS).is_some();
        self.ignores_node_radii = radii.is_some_and(|radii| !take_node_radii(edge, radii, values)) && is_first_piece;
        self.is_made_round = is_first_piece && !has_widths && values.radius().is_some() && defaults.has_section();
    }

    fn compare_normals(&mut self, tangent: Vec3, n1: Vec3, given_n1: Option<Vec3>, given_n2: Option<Vec3>) {
        let n2 = geometry::cross(tangent, n1);
        let handedness = given_n2.map_or(1., |given| geometry::dot(given, n2).signum());
        let is_off = |given: Option<Vec3>, made| given.is_some_and(|given| geometry::distance(given, made) > ROUNDED);
        self.is_skewed = is_off(given_n1, n1) || is_off(given_n2, n2.map(|v| v * handedness));
        self.is_left_handed = handedness < 0.;
    }
}

impl SectionFindings {
    fn note(&mut self, draft: &DraftNetwork, edge: &DraftEdge, section: &EdgeSection) {
        let Remarks { is_skewed, is_left_handed, is_made_round, ignores_node_radii, has_other_shape, .. } =
            section.remarks;
        for (applies, tally) in [
            (is_skewed, &mut self.skewed),
            (is_left_handed, &mut self.left_handed),
            (is_made_round, &mut self.made_round),
            (ignores_node_radii, &mut self.without_node_radii),
            (has_other_shape, &mut self.with_other_shape),
        ] {
            if applies {
                tally.add(edge.id);
            }
        }
        self.general |= section.taper != 1. || section.coupling != [0.; 12];
        self.has_moduli |= section.moduli.area > 0. || has_other_shape;
        let missing = section.lacking.trailing_zeros() as usize;
        if missing < 6 && self.lacks.stiffness.is_none() {
            let cause = lack_of_stiffness(missing, section.remarks.lacking_constants);
            self.lacks.stiffness = Some(draft.edge_error(edge, &cause).to_string());
        }
        if section.lacking & LACKS_INERTIA != 0 && self.lacks.inertia.is_none() {
            let cause = "it has no mass; give [material] density and section, or inertia";
            self.lacks.inertia = Some(draft.edge_error(edge, cause).to_string());
        }
    }
}

/// Why an edge lacks the stiffness of the numbered `component`.
fn lack_of_stiffness(component: usize, lacking_constants: u8) -> String {
    let constants = (0..4).filter(|bit| lacking_constants & 1 << bit != 0);
    let names: Vec<&str> = constants.map(|bit| NAMES[columns::AREA + bit]).collect();
    if names.is_empty() {
        let name = NAMES[columns::STIFFNESS + component];
        return format!("it has no {name}; give [material] youngs_modulus, poisson_ratio and section, or stiffness");
    }
    format!(
        "its section has no {}, and even a pinned bar needs all of A, I1, I2 and J; give them as columns, or give \
         [material] a section that stands in for them",
        names.join(", ")
    )
}

/// The constants from A to J that an edge lacks although it has others, a bit for each, if no shape stands in for them.
fn lacking_constants(values: &EdgeProperties, defaults: &MaterialDefaults) -> u8 {
    let has_shape = defaults.has_section() || values.radius().is_some() || values.run::<2>(columns::WIDTHS).is_some();
    let lacking: u8 = (0..4).filter(|bit| values.get(columns::AREA + bit).is_none()).map(|bit| 1 << bit).sum();
    let lacks_all = lacking.count_ones() == 4;
    if has_shape || lacks_all { 0 } else { lacking }
}

/// The section of one edge, or what is wrong with it.
fn resolve(
    draft: &DraftNetwork,
    mut edge: DraftEdge,
    mut values: EdgeProperties,
    defaults: &MaterialDefaults,
) -> Result<EdgeSection, String> {
    let [a, b] = draft.ends(&edge);
    let radii = draft.radii(&edge);
    let mut remarks = Remarks::default();
    remarks.take_radius(&mut edge, radii, defaults, &mut values);
    check_given(&values)?;
    let length = geometry::distance(a, b);
    let [from, to] = edge.span;
    let given_normal = values.run::<3>(columns::NORMAL);
    if given_normal.is_none() && (0..3).any(|i| values.get(columns::NORMAL + i).is_some()) {
        return Err("a normal needs all of n_11, n_12 and n_13".into());
    }
    defaults.complete(&mut values, length / (to - from));

    let tangent = geometry::difference(b, a).map(|v| v / length);
    let second = values.run::<3>(columns::SECOND_NORMAL);
    let guide = given_normal.or(second.map(|n2| geometry::cross(n2, tangent))).or(values.run(columns::NORMAL));
    let default_guide = if tangent[2].abs() > STEEP { [1., 0., 0.] } else { [0., 0., 1.] };
    let normal = orthogonal(guide.unwrap_or(default_guide), tangent)?;
    let is_first_piece = from == 0.;
    if is_first_piece {
        remarks.compare_normals(tangent, normal, given_normal, second);
    }
    let found = defaults.moduli(&values);
    remarks.has_other_shape = is_first_piece && found.has_other_shape;
    remarks.lacking_constants = lacking_constants(&values, defaults);

    let mut lacking = if guide.is_none() { LACKS_NORMAL } else { 0 };
    lacking |= (0..6).filter(|i| values.get(columns::STIFFNESS + i).is_none()).map(|i| 1 << i).sum::<u8>();
    lacking |= if values.run::<6>(columns::INERTIA).is_none() { LACKS_INERTIA } else { 0 };
    let taper = values.0[columns::TAPER];
    let [size, end_size] = edge.span.map(|at| 1. + (taper - 1.) * at);
    // Each tensor is a run of three values. Those of forces go with the area, and those of moments with its square.
    let at_start = |first: usize, i: usize| values.get(first + i).unwrap_or(0.) * size.powi(2 + 2 * (i as i32 / 3 % 2));
    let section = EdgeSection {
        length,
        normal,
        stiffness: std::array::from_fn(|i| at_start(columns::STIFFNESS, i)),
        inertia: std::array::from_fn(|i| at_start(columns::INERTIA, i)),
        coupling: std::array::from_fn(|i| at_start(columns::COUPLING, i)),
        taper: end_size / size,
        moduli: found.moduli.scaled(size),
        lacking,
        remarks,
    };
    section.check().map(|()| section)
}

/// Refuses what no file should hold.
fn check_given(values: &EdgeProperties) -> Result<(), String> {
    for (column, &value) in values.0.iter().enumerate().filter(|(_, value)| !value.is_nan()) {
        let name = NAMES[column];
        match column {
            _ if value.is_infinite() => return Err(format!("{name} is NaN or infinite")),
            columns::STIFFNESS..columns::NORMAL | columns::TAPER..columns::POISSON_RATIO if value <= 0. => {
                return Err(format!("{name} must be positive, but is {value:?}"));
            }
            columns::POISSON_RATIO if value <= -1. || value > 0.5 => {
                return Err(format!("{name} must be above -1 and at most 0.5, but is {value:?}"));
            }
            columns::MASS
            | columns::WIDTHS..columns::FIBRE
            | columns::INERTIA..columns::COUPLING
            | columns::DENSITY..
                if value < 0. =>
            {
                return Err(format!("{name} must not be negative, but is {value:?}"));
            }
            _ => {}
        }
    }
    if let Some([radius, diameter]) = values.run(columns::RADIUS)
        && (diameter / (2. * radius) - 1.).abs() > ROUNDED
    {
        return Err(format!("it has the radius {radius:?} but the diameter {diameter:?}; give one of them"));
    }
    match values.get(columns::MASS).and(values.get(columns::INERTIA)) {
        Some(_) => Err("it has both mass and Cu_11; give one of them".into()),
        None => Ok(()),
    }
}

/// The unit vector along the part of `guide` that is orthogonal to `tangent`.
fn orthogonal(guide: Vec3, tangent: Vec3) -> Result<Vec3, String> {
    let project = |v: Vec3| geometry::difference(v, tangent.map(|t| t * geometry::dot(v, tangent)));
    let across = project(geometry::unit(guide));
    match geometry::norm(across) {
        // The second projection removes what cancellation left in the first.
        sine if sine > PARALLEL => Ok(geometry::unit(project(across))),
        sine if sine.is_nan() => Err("its normal is zero".into()),
        _ => Err(format!("its normal {guide:?} is parallel to the edge")),
    }
}

/// The principal minors of order 2 and 3 of a symmetric tensor, given its entries 12, 13 and 23 as `off`. It is scaled
/// to a unit diagonal first, so that they are free of units.
fn principal_minors(diagonal: &[f64], off: &[f64]) -> [f64; 4] {
    let scaled = |k: usize, i: usize, j: usize| match off[k] {
        0. => 0.,
        value => value / (diagonal[i].sqrt() * diagonal[j].sqrt()),
    };
    let p = scaled(0, 0, 1);
    let q = scaled(1, 0, 2);
    let r = scaled(2, 1, 2);
    [1. - p * p, 1. - q * q, 1. - r * r, 1. + 2. * p * q * r - p * p - q * q - r * r]
}

impl EdgeSection {
    fn check(&self) -> Result<(), String> {
        let is_usable = |i: usize| self.lacking & 1 << i != 0 || self.stiffness[i].is_normal();
        if !(0..6).all(is_usable) || !self.inertia.iter().all(|v| v.is_finite()) {
            return Err(format!("its section gives the stiffness {:?} and inertia {:?}", self.stiffness, self.inertia));
        }
        let diagonals = self.stiffness.chunks(3).chain(self.inertia.chunks(3));
        for (tensor, (diagonal, off)) in diagonals.zip(self.coupling.chunks(3)).enumerate() {
            let is_inertia = tensor >= 2;
            let lacking_bits = if is_inertia { LACKS_INERTIA } else { LACKS_STIFFNESSES };
            if off == [0.; 3] || self.lacking & lacking_bits != 0 {
                continue;
            }
            let least = if is_inertia { -ZERO_MINOR } else { ZERO_MINOR };
            if !principal_minors(diagonal, off).iter().all(|&minor| minor > least) {
                return Err(format!(
                    "{} is not positive {}definite: its diagonal is {diagonal:?}, and its entries 12, 13, 23 are {off:?}",
                    ["C_n", "C_m", "C_u", "C_r"][tensor],
                    if is_inertia { "semi-" } else { "" }
                ));
            }
        }
        Ok(())
    }

    fn scale_stiffness(&mut self, factors: &[f64; 6]) {
        self.stiffness.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor);
        let mut tensors = Tensors { coupling: self.coupling, taper: self.taper };
        tensors.scale_stiffness(factors);
        self.coupling = tensors.coupling;
    }

    /// The edge, as if it lay along x.
    pub fn edge(&self) -> beam::Edge {
        let Self { length, stiffness, inertia, .. } = *self;
        let frame = [[1., 0., 0.], [0., 1., 0.], [0., 0., 1.]];
        beam::Edge { axes: frame, length, stiffness, inertia, general: Tensors::new(self.coupling, self.taper) }
    }
}
