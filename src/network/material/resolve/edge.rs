//! The checked section of one edge.

use crate::beam::{self, SectionModuli, Tensors};
use crate::geometry::{self, Vec3};
use crate::network::columns::{self, EdgeProperties, NAMES};
use crate::network::draft::{DraftEdge, DraftNetwork};
use crate::network::material::defaults::MaterialDefaults;

/// cos 8°. The default n1 of a steeper edge comes from +x.
const STEEP: f64 = 0.990_268_068_741_570_4;
/// A normal within this angle of its edge gives no direction.
pub const PARALLEL: f64 = 1e-6;
/// A frame or a diameter that is off by less than this has only been rounded, which is not worth a word.
const ROUNDED: f64 = 1e-4;
/// The principal minors of a tensor with a unit diagonal are taken for zero within this, to allow for rounding.
const ZERO_MINOR: f64 = 1e-12;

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
    pub(super) remarks: Remarks,
}

/// What the user is told of an edge. Of one that was cut, only the first piece counts.
#[derive(Clone, Copy, Default)]
pub(super) struct Remarks {
    /// Its given normals differ from the axes that were made of them.
    pub is_skewed: bool,
    pub is_left_handed: bool,
    /// Its radius replaces the material's section.
    pub is_made_round: bool,
    /// It has a size of its own, and its nodes have radii.
    pub ignores_node_radii: bool,
    /// The shape that it was given has not given its stiffness.
    pub has_other_shape: bool,
    /// The constants of a section that the file leaves out although it gives others, as bits from A to J.
    pub lacking_constants: u8,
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

/// The constants from A to J that an edge lacks although it has others, a bit for each, if no shape stands in for them.
fn lacking_constants(values: &EdgeProperties, defaults: &MaterialDefaults) -> u8 {
    let has_shape = defaults.has_section() || values.radius().is_some() || values.run::<2>(columns::WIDTHS).is_some();
    let lacking: u8 = (0..4).filter(|bit| values.get(columns::AREA + bit).is_none()).map(|bit| 1 << bit).sum();
    let lacks_all = lacking.count_ones() == 4;
    if has_shape || lacks_all { 0 } else { lacking }
}

/// The section of one edge, or what is wrong with it.
pub(super) fn resolve(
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

    pub(super) fn scale_stiffness(&mut self, factors: &[f64; 6]) {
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
