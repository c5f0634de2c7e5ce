//! Completing the properties that a file gives with those of a material.

use super::moduli::{self, FoundModuli, MaterialSection};
use super::shapes::{GeneralSection, SectionGeometry};
use super::table::Material;
use crate::error::Result;
use crate::network::columns::{self, EdgeProperties};

/// A material that is ready to complete the properties of edges.
pub struct MaterialDefaults {
    material: Material,
    profile: Option<SectionGeometry>,
    /// Of an edge that gives nothing of its own.
    stiffness: Option<[f64; 6]>,
}

/// The rectangle or the circle that the file gives an edge.
fn own_shape(values: &EdgeProperties) -> Option<SectionGeometry> {
    let rectangle = values.run(columns::WIDTHS).map(SectionGeometry::Rectangle);
    rectangle.or(values.radius().map(|outer| SectionGeometry::Ring { outer, inner: 0. }))
}

impl MaterialDefaults {
    pub fn new(material: Material) -> Result<Self> {
        let profile = material.section.map(|section| section.profile("material.section")).transpose()?;
        let defaults = Self { stiffness: material.stiffness, material, profile };
        let stiffness = defaults.stiffness.or_else(|| defaults.derived_stiffness(&EdgeProperties::NONE, profile?));
        Ok(Self { stiffness, ..defaults })
    }

    pub fn has_section(&self) -> bool {
        self.profile.is_some()
    }

    /// Sets what can be derived of the stiffness, inertia, coupling, taper and normal of an edge of this length.
    pub fn complete(&self, values: &mut EdgeProperties, length: f64) {
        fn fill<const N: usize>(values: &mut EdgeProperties, first: usize, defaults: Option<[f64; N]>) {
            for (value, default) in values.0[first..].iter_mut().zip(defaults.into_iter().flatten()) {
                *value = if value.is_nan() { default } else { *value };
            }
        }
        let material = &self.material;
        let own = self.own_section(values);
        let profile = own.or(self.profile);
        fill(values, columns::NORMAL, material.normal);
        fill(values, columns::TAPER, Some([material.taper.unwrap_or(1.)]));
        if values.run::<6>(columns::STIFFNESS).is_none() {
            let has_own_moduli = (columns::YOUNGS_MODULUS..columns::DENSITY).any(|column| values.get(column).is_some());
            let is_derived = has_own_moduli || own.is_some() && material.stiffness.is_none();
            let derived = profile.filter(|_| is_derived).and_then(|profile| self.derived_stiffness(values, profile));
            fill(values, columns::STIFFNESS, derived.or(self.stiffness));
        }
        let inertia = self.inertia(values, own, length);
        fill(values, columns::INERTIA, inertia);
        fill(values, columns::COUPLING, material.stiffness_coupling);
        fill(values, columns::INERTIA_COUPLING, material.inertia_coupling.filter(|_| values.0[columns::INERTIA] > 0.));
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
        let [area, first, second, torsion] = std::array::from_fn(|i| values.get(columns::AREA + i));
        if area.or(first).or(second).or(torsion).is_none() {
            return shape;
        }
        let base = shape.or(self.profile);
        let moment = |given: Option<f64>, axis: usize| given.or(base.map(|base| base.area() * base.gyration()[axis]));
        Some(SectionGeometry::General(GeneralSection {
            area: area.or(base.map(SectionGeometry::area))?,
            moments: [moment(first, 0)?, moment(second, 1)?],
            torsion: torsion.or(base.map(SectionGeometry::torsion_constant))?,
            shear_areas: None,
            moduli: None,
            torsion_modulus: None,
        }))
    }

    /// From the moduli of the edge, or else of the material.
    fn derived_stiffness(&self, values: &EdgeProperties, profile: SectionGeometry) -> Option<[f64; 6]> {
        let material = &self.material;
        let [own_e, own_g, own_nu] = std::array::from_fn(|i| values.get(columns::YOUNGS_MODULUS + i));
        let e = own_e.or(material.youngs_modulus)?;
        let nu = own_nu.or(material.poisson_ratio);
        let isotropic = nu.map(|nu| e / (2. + 2. * nu));
        // What the edge says of itself must not lose to the material's G.
        let g = own_g.or(isotropic.filter(|_| own_e.or(own_nu).is_some())).or(material.shear_modulus).or(isotropic)?;
        let nu = nu.unwrap_or((e / (2. * g) - 1.).clamp(0., 0.5));
        let given = material.section.and_then(|section| section.shear_coefficient);
        let [k1, k2] = given.map_or(profile.shear_coefficients(nu), |coefficient| [coefficient; 2]);
        let area = profile.area();
        let [r1, r2] = profile.gyration();
        Some([e * area, k1 * g * area, k2 * g * area, g * profile.torsion_constant(), e * area * r1, e * area * r2])
    }

    /// The six inertias per length. `own` is the section that the file gives for this edge.
    fn inertia(&self, values: &EdgeProperties, own: Option<SectionGeometry>, length: f64) -> Option<[f64; 6]> {
        let material = &self.material;
        let mean_area = columns::mean_area(values.0[columns::TAPER]);
        let given = values.get(columns::MASS).map(|mass| mass / (length * mean_area)).or(values.get(columns::INERTIA));
        let is_bond = values.get(columns::FIBRE) == Some(-1.);
        let profile = own.or(self.profile);
        let youngs_modulus = values.get(columns::YOUNGS_MODULUS).or(material.youngs_modulus);
        let area = || {
            let given = profile.map(SectionGeometry::area).or(values.get(columns::AREA));
            given.or_else(|| Some(values.get(columns::STIFFNESS)? / youngs_modulus?))
        };
        let with_density = |density: Option<f64>| match density? {
            0. => Some(0.),
            density => Some(density * area()?),
        };
        let given = given.or_else(|| with_density(values.get(columns::DENSITY)));
        let of_material = material.inertia.map(|inertia| inertia[0]);
        let mass = given.or(is_bond.then_some(0.)).or(of_material).or_else(|| with_density(material.density))?;
        match material.inertia {
            Some(inertia) if given.is_none() && !is_bond => return Some(inertia),
            _ if mass == 0. => return Some([0.; 6]),
            Some(inertia) if own.is_none() && inertia[0] > 0. => return Some(inertia.map(|v| v * mass / inertia[0])),
            _ => {}
        }
        // In a section of one material I/A is EI/EA.
        let from_stiffness = || values.run::<6>(columns::STIFFNESS).map(|[ea, .., ei1, ei2]| [ei1 / ea, ei2 / ea]);
        // Failing that, the mass is kept and its rotary part is left to a later material.
        let [r1, r2] = profile.map(SectionGeometry::gyration).or_else(from_stiffness).unwrap_or([f64::NAN; 2]);
        Some([1., 1., 1., r1 + r2, r1, r2].map(|factor| mass * factor))
    }
}
