//! Completing the properties that a file gives with those of a material.

use super::moduli::{self, FoundModuli, MaterialSection};
use super::shapes::{GeneralSection, SectionGeometry};
use super::table::Material;
use crate::error::Result;
use crate::network::columns::{self, EdgeProperties};

/// A material that is ready to complete the properties of edges.
pub struct MaterialDefaults {
    material: Material,
    /// The material's section.
    profile: Option<SectionGeometry>,
    /// The stiffness of an edge that gives nothing of its own.
    stiffness: Option<[f64; 6]>,
}

/// The rectangle or the circle that the file gives an edge.
fn own_shape(values: &EdgeProperties) -> Option<SectionGeometry> {
    if let Some(widths) = values.run(columns::WIDTHS) {
        return Some(SectionGeometry::Rectangle(widths));
    }
    let outer = values.radius()?;
    Some(SectionGeometry::Ring { outer, inner: 0. })
}

/// Sets each property from the column `first` on to its one of the `defaults`, unless it is given.
fn fill<const N: usize>(values: &mut EdgeProperties, first: usize, defaults: Option<[f64; N]>) {
    let Some(defaults) = defaults else { return };
    for (value, default) in values.0[first..].iter_mut().zip(defaults) {
        if value.is_nan() {
            *value = default;
        }
    }
}

impl MaterialDefaults {
    pub fn new(material: Material) -> Result<Self> {
        let profile = match material.section {
            Some(section) => Some(section.profile("material.section")?),
            None => None,
        };
        let mut defaults = Self { stiffness: material.stiffness, material, profile };
        if defaults.stiffness.is_none()
            && let Some(profile) = profile
        {
            defaults.stiffness = defaults.derived_stiffness(&EdgeProperties::NONE, profile);
        }
        Ok(defaults)
    }

    pub fn has_section(&self) -> bool {
        self.profile.is_some()
    }

    /// The radius of the material's section, if that is a solid circle.
    pub fn radius(&self) -> Option<f64> {
        match self.profile? {
            SectionGeometry::Ring { outer, inner: 0. } => Some(outer),
            _ => None,
        }
    }

    /// Sets what can be derived of the stiffness, inertia, coupling, taper and normal of an edge of this length.
    pub fn complete(&self, values: &mut EdgeProperties, length: f64) {
        let material = &self.material;
        let own = self.own_section(values);
        fill(values, columns::NORMAL, material.normal);
        fill(values, columns::TAPER, Some([material.taper.unwrap_or(1.)]));
        if values.run::<6>(columns::STIFFNESS).is_none() {
            let stiffness = self.stiffness(values, own);
            fill(values, columns::STIFFNESS, stiffness);
        }
        let inertia = self.inertia(values, own, length);
        fill(values, columns::INERTIA, inertia);
        fill(values, columns::COUPLING, material.stiffness_coupling);
        let has_mass = values.0[columns::INERTIA] > 0.;
        if has_mass {
            fill(values, columns::INERTIA_COUPLING, material.inertia_coupling);
        }
        fill(values, columns::COUPLING, Some([0.; 12]));
    }

    /// What the stresses of an edge follow from, once its `values` are complete.
    pub fn moduli(&self, values: &EdgeProperties) -> FoundModuli {
        let material = MaterialSection { shape: self.profile, youngs_modulus: self.material.youngs_modulus };
        moduli::find(values, own_shape(values), material)
    }

    /// The section of an edge for which the file gives a shape, or constants that replace some of the material's.
    fn own_section(&self, values: &EdgeProperties) -> Option<SectionGeometry> {
        let shape = own_shape(values);
        let area = values.get(columns::AREA);
        let moments = [values.get(columns::AREA + 1), values.get(columns::AREA + 2)];
        let torsion = values.get(columns::TORSION_CONSTANT);
        if area.is_none() && moments == [None; 2] && torsion.is_none() {
            return shape;
        }
        let base = shape.or(self.profile);
        let moment = |axis: usize| moments[axis].or(base.map(|base| base.moments()[axis]));
        Some(SectionGeometry::General(GeneralSection {
            area: area.or(base.map(SectionGeometry::area))?,
            moments: [moment(0)?, moment(1)?],
            torsion: torsion.or(base.map(SectionGeometry::torsion_constant))?,
            shear_areas: None,
            moduli: None,
            torsion_modulus: None,
        }))
    }

    /// The six stiffnesses of an edge for which the file does not give them all. `own` is the section that it gives.
    fn stiffness(&self, values: &EdgeProperties, own: Option<SectionGeometry>) -> Option<[f64; 6]> {
        let has_own_moduli = (columns::YOUNGS_MODULUS..columns::DENSITY).any(|column| values.get(column).is_some());
        let own_section_counts = own.is_some() && self.material.stiffness.is_none();
        if (has_own_moduli || own_section_counts)
            && let Some(profile) = own.or(self.profile)
            && let Some(derived) = self.derived_stiffness(values, profile)
        {
            return Some(derived);
        }
        self.stiffness
    }

    /// The six stiffnesses of a `profile`, with the elastic moduli of the edge, or else of the material.
    fn derived_stiffness(&self, values: &EdgeProperties, profile: SectionGeometry) -> Option<[f64; 6]> {
        let material = &self.material;
        let own_e = values.get(columns::YOUNGS_MODULUS);
        let own_g = values.get(columns::YOUNGS_MODULUS + 1);
        let own_nu = values.get(columns::POISSON_RATIO);
        let e = own_e.or(material.youngs_modulus)?;
        let nu = own_nu.or(material.poisson_ratio);
        let isotropic_g = nu.map(|nu| e / (2. + 2. * nu));
        // What the edge says of itself must not lose to the material's G.
        let other_g = if own_e.is_some() || own_nu.is_some() {
            isotropic_g.or(material.shear_modulus)
        } else {
            material.shear_modulus.or(isotropic_g)
        };
        let g = own_g.or(other_g)?;
        let implied_nu = (e / (2. * g) - 1.).clamp(0., 0.5);
        let given_coefficient = material.section.and_then(|section| section.shear_coefficient);
        let [k1, k2] = match given_coefficient {
            Some(coefficient) => [coefficient; 2],
            None => profile.shear_coefficients(nu.unwrap_or(implied_nu)),
        };
        let area = profile.area();
        let [r1, r2] = profile.gyration();
        Some([e * area, k1 * g * area, k2 * g * area, g * profile.torsion_constant(), e * area * r1, e * area * r2])
    }

    /// The six inertias per length. `own` is the section that the file gives for this edge.
    fn inertia(&self, values: &EdgeProperties, own: Option<SectionGeometry>, length: f64) -> Option<[f64; 6]> {
        let material = &self.material;
        let profile = own.or(self.profile);
        let is_bond = values.get(columns::FIBRE) == Some(-1.);
        let mass = match self.own_mass(values, profile, length) {
            Some(mass) => mass,
            None if is_bond => 0.,
            None if material.inertia.is_some() => return material.inertia,
            None => self.mass_from_density(values, profile, material.density?)?,
        };
        if mass == 0. {
            return Some([0.; 6]);
        }
        if own.is_none()
            && let Some(inertia) = material.inertia
            && inertia[0] > 0.
        {
            return Some(inertia.map(|value| value * mass / inertia[0]));
        }
        let [r1, r2] = if let Some(profile) = profile {
            profile.gyration()
        } else if let Some([ea, .., ei1, ei2]) = values.run::<6>(columns::STIFFNESS) {
            // In a section of one material I/A is EI/EA.
            [ei1 / ea, ei2 / ea]
        } else {
            // The mass is kept, and its rotary part is left to a later material.
            [f64::NAN; 2]
        };
        Some([1., 1., 1., r1 + r2, r1, r2].map(|factor| mass * factor))
    }

    /// The mass per length at the first node, if the file gives an edge a mass, an inertia or a density.
    fn own_mass(&self, values: &EdgeProperties, profile: Option<SectionGeometry>, length: f64) -> Option<f64> {
        if let Some(whole_mass) = values.get(columns::MASS) {
            let mean_area = columns::mean_area(values.0[columns::TAPER]);
            return Some(whole_mass / (length * mean_area));
        }
        if let Some(mass) = values.get(columns::INERTIA) {
            return Some(mass);
        }
        let density = values.get(columns::DENSITY)?;
        self.mass_from_density(values, profile, density)
    }

    /// The mass per length of an edge with this `density`, if its area can be told.
    fn mass_from_density(
        &self,
        values: &EdgeProperties,
        profile: Option<SectionGeometry>,
        density: f64,
    ) -> Option<f64> {
        if density == 0. {
            return Some(0.);
        }
        let area = if let Some(profile) = profile {
            profile.area()
        } else if let Some(area) = values.get(columns::AREA) {
            area
        } else {
            let axial_stiffness = values.get(columns::STIFFNESS)?;
            let youngs_modulus = values.get(columns::YOUNGS_MODULUS).or(self.material.youngs_modulus)?;
            axial_stiffness / youngs_modulus
        };
        Some(density * area)
    }
}
