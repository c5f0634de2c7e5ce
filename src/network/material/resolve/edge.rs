//! The checked section of one edge.

use super::size;
use crate::beam::{self, SectionModuli, Tensors};
use crate::geometry::{self, Vec3};
use crate::network::columns::{self, EdgeProperties, NAMES};
use crate::network::draft::{DraftEdge, DraftNetwork};
use crate::network::material::defaults::MaterialDefaults;

/// The cosine of 8°. The default n1 of an edge within that angle of the z axis comes from +x, and of any other from +z.
const STEEP: f64 = 0.990_268_068_741_570_4;
/// A normal within this angle of its edge gives no direction.
pub const PARALLEL: f64 = 1e-6;
/// A frame or a diameter that is off by less than this has only been rounded, which is not worth a word.
const ROUNDED: f64 = 1e-4;
/// The principal minors of a tensor with a unit diagonal are taken for zero within this, to allow for rounding.
const ZERO_MINOR: f64 = 1e-12;

// The bits of `EdgeSection::lacking`: one for each of the six stiffnesses, one for the inertia and one for the normal.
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
    /// The free stretch, and the free rates of turning about the tangent, n1 and n2.
    pub free_strains: [f64; 4],
    /// The values of the [`columns::DESCRIBED`] properties, at the first node.
    pub described: [f64; columns::DESCRIBED.len()],
    /// A bit for each thing that neither the file nor the material gave. Such stiffness and inertia is zero, and such a
    /// normal is the default.
    pub lacking: u8,
    pub(super) remarks: SectionRemarks,
}

/// What the user is told of an edge. Of one that was cut, only the first piece counts.
#[derive(Clone, Copy, Default)]
pub(super) struct SectionRemarks {
    /// Its given normals differ from the axes that were made of them.
    pub is_skewed: bool,
    /// Its given second normal points against that of a right-handed frame.
    pub is_left_handed: bool,
    /// Its radius replaces the material's section.
    pub is_made_round: bool,
    /// It has a size of its own, and its nodes have radii.
    pub ignores_node_radii: bool,
    /// Its radius is not that of the section which its stiffness comes with.
    pub has_idle_radius: bool,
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
    // The values now describe this piece alone.
    values.0[columns::MASS] *= edge.share();
    edge.span = [0., 1.];
    true
}

impl SectionRemarks {
    /// Lets an `edge` take its size from its nodes' `radii`, and notes which section then loses.
    fn take_radius(
        &mut self,
        edge: &mut DraftEdge,
        radii: Option<[f64; 2]>,
        defaults: &MaterialDefaults,
        values: &mut EdgeProperties,
    ) {
        let is_first_piece = edge.is_first_piece();
        let has_widths = values.run::<2>(columns::WIDTHS).is_some();
        if let Some(radii) = radii {
            let has_taken_them = take_node_radii(edge, radii, values);
            self.ignores_node_radii = is_first_piece && !has_taken_them;
        }
        let has_stiffness = values.run::<6>(columns::STIFFNESS).is_some();
        self.is_made_round =
            is_first_piece && !has_widths && !has_stiffness && values.radius().is_some() && defaults.has_section();
    }

    /// Notes how the normals that the file gives differ from the frame that was made of the `tangent` and `n1`.
    fn compare_normals(&mut self, tangent: Vec3, n1: Vec3, given_n1: Option<Vec3>, given_n2: Option<Vec3>) {
        let n2 = geometry::cross(tangent, n1);
        let handedness = match given_n2 {
            Some(given) => geometry::dot(given, n2).signum(),
            None => 1.,
        };
        let n2_as_given = n2.map(|component| component * handedness);
        let is_off = |given: Option<Vec3>, made| given.is_some_and(|given| geometry::distance(given, made) > ROUNDED);
        self.is_skewed = is_off(given_n1, n1) || is_off(given_n2, n2_as_given);
        self.is_left_handed = handedness < 0.;
    }
}

/// A bit for each of `count` properties from the column `first` on, which is set if that property is not given.
fn lacking_bits(values: &EdgeProperties, first: usize, count: usize) -> u8 {
    let mut bits = 0;
    for index in 0..count {
        if values.get(first + index).is_none() {
            bits |= 1 << index;
        }
    }
    bits
}

/// The constants from A to J that an edge lacks although it has others, a bit for each, if no shape stands in for them.
fn lacking_constants(values: &EdgeProperties, defaults: &MaterialDefaults) -> u8 {
    let has_shape = defaults.has_section() || values.radius().is_some() || values.run::<2>(columns::WIDTHS).is_some();
    let lacking = lacking_bits(values, columns::AREA, 4);
    let lacks_all = lacking.count_ones() == 4;
    if has_shape || lacks_all { 0 } else { lacking }
}

/// The entries of tensors from the column `first` on, where the section has this `size` relative to the given one. An
/// entry that is not given is zero.
fn tensors_at_size<const N: usize>(values: &EdgeProperties, first: usize, size: f64) -> [f64; N] {
    std::array::from_fn(|index| {
        // Each tensor is a run of three values. Those of forces go with the area, and those of moments with its square.
        let is_of_moments = (index / 3) % 2 == 1;
        let factor = if is_of_moments { size.powi(4) } else { size.powi(2) };
        values.get(first + index).unwrap_or(0.) * factor
    })
}

/// The free strains of an edge whose second normal is `n2`. If the file's second normal points against that, the curvature
/// about it changes its sign, so that the edge curls as the file says.
fn free_strains(values: &EdgeProperties, n2: Vec3) -> [f64; 4] {
    let [stretch, twist, about_n1, about_n2] = values.free_strains();
    let is_reversed = values.run(columns::SECOND_NORMAL).is_some_and(|given| geometry::dot(given, n2) < 0.);
    // Subtracting from zero gives no -0.
    let about_n2 = if is_reversed { 0. - about_n2 } else { about_n2 };
    [stretch, twist, about_n1, about_n2]
}

/// The section of one edge, or what is wrong with it.
pub(super) fn resolve(
    draft: &DraftNetwork,
    mut edge: DraftEdge,
    mut values: EdgeProperties,
    defaults: &MaterialDefaults,
) -> Result<EdgeSection, String> {
    let [from, to] = draft.ends(&edge);
    let radii = draft.radii(&edge);
    let mut remarks = SectionRemarks::default();
    remarks.take_radius(&mut edge, radii, defaults, &mut values);
    check_given(&values)?;
    let wanted_radius = draft.wanted_radius(&edge);
    if let Some(radius) = wanted_radius {
        size::give_unless_sized(&mut values, radius, defaults);
    }
    let given_n1 = values.run::<3>(columns::NORMAL);
    let length = geometry::distance(from, to);
    let length_before_cuts = length / edge.share();
    defaults.complete(&mut values, length_before_cuts);

    // n1 comes from the file's n1, or else from its n2, or else from the material.
    let tangent = geometry::difference(to, from).map(|component| component / length);
    let given_n2 = values.run::<3>(columns::SECOND_NORMAL);
    let guide = given_n1.or(given_n2.map(|n2| geometry::cross(n2, tangent))).or(values.run(columns::NORMAL));
    let default_guide = if tangent[2].abs() > STEEP { [1., 0., 0.] } else { [0., 0., 1.] };
    let normal = orthogonal(guide.unwrap_or(default_guide), tangent)?;

    let found = defaults.moduli(&values);
    let radius = size::radius_of(&values, found.moduli, defaults);
    if edge.is_first_piece() {
        remarks.has_idle_radius = radius.is_contradicted;
        remarks.compare_normals(tangent, normal, given_n1, given_n2);
        remarks.has_other_shape = found.has_other_shape;
    }
    remarks.lacking_constants = lacking_constants(&values, defaults);

    let mut lacking = lacking_bits(&values, columns::STIFFNESS, 6);
    if values.run::<6>(columns::INERTIA).is_none() {
        lacking |= LACKS_INERTIA;
    }
    if guide.is_none() {
        lacking |= LACKS_NORMAL;
    }
    // The values are those at the start of the edge as it was before any cuts.
    let taper = values.0[columns::TAPER];
    let sizes = match wanted_radius {
        Some(wanted) => [size::factor_for(wanted, radius, found.moduli)?; 2],
        None => edge.span.map(|at| 1. + (taper - 1.) * at),
    };
    let [start_size, end_size] = sizes.map(|size| size * draft.resizing.factor);
    values.0[columns::RADIUS] = radius.value;
    let section = EdgeSection {
        length,
        normal,
        stiffness: tensors_at_size(&values, columns::STIFFNESS, start_size),
        inertia: tensors_at_size(&values, columns::INERTIA, start_size),
        coupling: tensors_at_size(&values, columns::COUPLING, start_size),
        taper: end_size / start_size,
        moduli: found.moduli.scaled(start_size),
        free_strains: free_strains(&values, geometry::cross(tangent, normal)),
        described: columns::DESCRIBED.map(|column| values.0[column] * start_size.powi(columns::power_of_size(column))),
        lacking,
        remarks,
    };
    section.check()?;
    Ok(section)
}

/// Refuses what no file should hold.
fn check_given(values: &EdgeProperties) -> Result<(), String> {
    for (column, &value) in values.0.iter().enumerate() {
        if !value.is_nan() {
            check_value(column, value)?;
        }
    }
    if let Some([radius, diameter]) = values.run(columns::RADIUS)
        && (diameter / (2. * radius) - 1.).abs() > ROUNDED
    {
        return Err(format!("it has the radius {radius:?} but the diameter {diameter:?}; give one of them"));
    }
    if values.run::<3>(columns::NORMAL).is_none() && (0..3).any(|i| values.get(columns::NORMAL + i).is_some()) {
        return Err("a normal needs all of n_11, n_12 and n_13".into());
    }
    if values.get(columns::MASS).is_some() && values.get(columns::INERTIA).is_some() {
        return Err("it has both mass and Cu_11; give one of them".into());
    }
    Ok(())
}

/// Refuses a `value` that the property in this `column` cannot have.
fn check_value(column: usize, value: f64) -> Result<(), String> {
    let name = NAMES[column];
    if value.is_infinite() {
        return Err(format!("{name} is NaN or infinite"));
    }
    let must_be_positive =
        matches!(column, columns::STIFFNESS..columns::NORMAL | columns::TAPER..columns::POISSON_RATIO);
    if must_be_positive && value <= 0. {
        return Err(format!("{name} must be positive, but is {value:?}"));
    }
    if column == columns::POISSON_RATIO && (value <= -1. || value > 0.5) {
        return Err(format!("{name} must be above -1 and at most 0.5, but is {value:?}"));
    }
    let must_not_be_negative = matches!(
        column,
        columns::MASS | columns::WIDTHS..columns::FIBRE | columns::INERTIA..columns::COUPLING | columns::DENSITY..=columns::TORSION_MODULUS
    );
    if must_not_be_negative && value < 0. {
        return Err(format!("{name} must not be negative, but is {value:?}"));
    }
    Ok(())
}

/// What is left of a `vector` without its part along the unit `tangent`.
fn part_across(vector: Vec3, tangent: Vec3) -> Vec3 {
    let along = geometry::dot(vector, tangent);
    geometry::difference(vector, tangent.map(|component| component * along))
}

/// The unit vector along the part of `guide` that is orthogonal to `tangent`.
fn orthogonal(guide: Vec3, tangent: Vec3) -> Result<Vec3, String> {
    let across = part_across(geometry::unit(guide), tangent);
    let sine = geometry::norm(across);
    if sine.is_nan() {
        return Err("its normal is zero".into());
    }
    if sine <= PARALLEL {
        return Err(format!("its normal {guide:?} is parallel to the edge"));
    }
    // The second projection removes what cancellation left in the first.
    Ok(geometry::unit(part_across(across, tangent)))
}

/// The principal minors of order 2 and 3 of a symmetric tensor, given its entries 12, 13 and 23 as `off`. It is scaled
/// to a unit diagonal first, so that they are free of units.
fn principal_minors(diagonal: &[f64], off: &[f64]) -> [f64; 4] {
    let scaled = |entry: f64, row: usize, column: usize| {
        if entry == 0. { 0. } else { entry / (diagonal[row].sqrt() * diagonal[column].sqrt()) }
    };
    let p = scaled(off[0], 0, 1);
    let q = scaled(off[1], 0, 2);
    let r = scaled(off[2], 1, 2);
    [1. - p * p, 1. - q * q, 1. - r * r, 1. + 2. * p * q * r - p * p - q * q - r * r]
}

impl EdgeSection {
    /// Refuses a section with numbers out of range, or with a tensor that is not definite. What it lacks is not checked.
    fn check(&self) -> Result<(), String> {
        let is_usable = |i: usize| self.lacking & (1 << i) != 0 || self.stiffness[i].is_normal();
        let has_usable_stiffness = (0..6).all(is_usable);
        let has_finite_inertia = self.inertia.iter().all(|value| value.is_finite());
        if !has_usable_stiffness || !has_finite_inertia {
            return Err(format!("its section gives the stiffness {:?} and inertia {:?}", self.stiffness, self.inertia));
        }
        let diagonals = self.stiffness.chunks(3).chain(self.inertia.chunks(3));
        for (tensor, (diagonal, off)) in diagonals.zip(self.coupling.chunks(3)).enumerate() {
            let is_inertia = tensor >= 2;
            let own_bits = if is_inertia { LACKS_INERTIA } else { LACKS_STIFFNESSES };
            if off == [0.; 3] || self.lacking & own_bits != 0 {
                continue;
            }
            let least = if is_inertia { -ZERO_MINOR } else { ZERO_MINOR };
            let is_definite = principal_minors(diagonal, off).iter().all(|&minor| minor > least);
            if !is_definite {
                let name = ["C_n", "C_m", "C_u", "C_r"][tensor];
                let wanted = if is_inertia { "positive semi-definite" } else { "positive definite" };
                return Err(format!(
                    "{name} is not {wanted}: its diagonal is {diagonal:?}, and its entries 12, 13, 23 are {off:?}"
                ));
            }
        }
        Ok(())
    }

    /// Multiplies the six stiffnesses by these `factors`, and lets the couplings follow.
    pub(super) fn scale_stiffness(&mut self, factors: &[f64; 6]) {
        for (value, factor) in self.stiffness.iter_mut().zip(factors) {
            *value *= factor;
        }
        let mut tensors = Tensors { coupling: self.coupling, taper: self.taper };
        tensors.scale_stiffness(factors);
        self.coupling = tensors.coupling;
    }

    /// An edge with this section and length that lies along x.
    pub fn edge(&self) -> beam::Edge {
        beam::Edge {
            tension: None,
            axes: [[1., 0., 0.], [0., 1., 0.], [0., 0., 1.]],
            length: self.length,
            stiffness: self.stiffness,
            inertia: self.inertia,
            general: Tensors::new(self.coupling, self.taper),
        }
    }
}
