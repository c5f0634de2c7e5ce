//! The `[material]` table.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::section::Section;
use crate::error::Result;
use crate::geometry;
use crate::network::refusal::{bad_setting, require_positive};

/// The properties of edges, for whatever the network file does not give.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Material {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub youngs_modulus: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub poisson_ratio: Option<f64>,
    /// Replaces E / (2 + 2ν), with Young's modulus E and Poisson's ratio ν.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shear_modulus: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub density: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub section: Option<Section>,
    /// EA, kG1A, kG2A, GJ, EI1, EI2.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stiffness: Option<[f64; 6]>,
    /// The diagonals of C_u and C_r, per length.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inertia: Option<[f64; 6]>,
    /// The entries 12, 13 and 23 of C_n and then of C_m.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stiffness_coupling: Option<[f64; 6]>,
    /// The entries 12, 13 and 23 of C_u and then of C_r.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inertia_coupling: Option<[f64; 6]>,
    /// The section's size at an edge's second node over that at its first.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub taper: Option<f64>,
    /// The direction that n1 is taken from.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub normal: Option<[f64; 3]>,
    /// What differs for the edges of a group.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub group: BTreeMap<String, Material>,
}

impl Material {
    /// Checks every value. `key` is the table's name.
    pub(in crate::network) fn validate(&self, key: &str) -> Result<()> {
        let key_of = |name: &str| format!("{key}.{name}");
        require_positive(&key_of("youngs_modulus"), self.youngs_modulus)?;
        require_positive(&key_of("shear_modulus"), self.shear_modulus)?;
        require_positive(&key_of("density"), self.density.filter(|&value| value != 0.))?;
        require_positive(&key_of("stiffness"), self.stiffness.into_iter().flatten())?;
        require_positive(&key_of("inertia"), self.inertia.into_iter().flatten().filter(|&value| value != 0.))?;
        require_positive(&key_of("taper"), self.taper)?;
        if self.poisson_ratio.is_some_and(|nu| !(nu > -1. && nu <= 0.5)) {
            return Err(bad_setting(&key_of("poisson_ratio"), "must be above -1 and at most 0.5"));
        }
        if self.normal.is_some_and(|normal| !geometry::norm(normal).is_normal()) {
            return Err(bad_setting(&key_of("normal"), "must be a direction"));
        }
        let couplings = [("stiffness_coupling", self.stiffness_coupling), ("inertia_coupling", self.inertia_coupling)];
        for (name, coupling) in couplings {
            if let Some(values) = coupling
                && values.iter().any(|value| !value.is_finite())
            {
                return Err(bad_setting(&key_of(name), "must be finite"));
            }
        }
        if let Some(section) = self.section {
            section.profile(&key_of("section"))?;
        }
        for (name, material) in &self.group {
            let key = key_of(&format!("group.{name}"));
            if !material.group.is_empty() {
                return Err(bad_setting(&key, "cannot have groups of its own"));
            }
            material.validate(&key)?;
        }
        Ok(())
    }

    /// Whether the material makes some edges coupled or tapered.
    pub fn is_general(&self) -> bool {
        self.stiffness_coupling.is_some()
            || self.inertia_coupling.is_some()
            || self.taper.is_some()
            || self.group.values().any(Self::is_general)
    }

    /// This group's material, with the rest taken from `base`.
    pub(super) fn with_defaults_from(&self, base: &Self) -> Self {
        // What the group describes by moduli or a section must not lose to a value that the base gives directly.
        let has_moduli = self.youngs_modulus.is_some() || self.poisson_ratio.is_some();
        let has_section = self.section.is_some();
        let has_density = self.density.is_some();
        let base_shear_modulus = if has_moduli { None } else { base.shear_modulus };
        let base_stiffness = if has_moduli || has_section { None } else { base.stiffness };
        let base_inertia = if has_density || has_section { None } else { base.inertia };
        Self {
            youngs_modulus: self.youngs_modulus.or(base.youngs_modulus),
            poisson_ratio: self.poisson_ratio.or(base.poisson_ratio),
            shear_modulus: self.shear_modulus.or(base_shear_modulus),
            density: self.density.or(base.density),
            section: self.section.or(base.section),
            stiffness: self.stiffness.or(base_stiffness),
            inertia: self.inertia.or(base_inertia),
            stiffness_coupling: self.stiffness_coupling.or(base.stiffness_coupling),
            inertia_coupling: self.inertia_coupling.or(base.inertia_coupling),
            taper: self.taper.or(base.taper),
            normal: self.normal.or(base.normal),
            group: BTreeMap::new(),
        }
    }
}
