//! The keywords that give materials, and the masses on nodes.

use super::deck::{Assignment, ElasticMaterial, OpenMaterial};
use super::keyword::Keyword;
use super::parser::DeckParser;
use crate::error::Result;

impl DeckParser<'_, '_> {
    pub fn begin_material(&mut self, keyword: &Keyword) -> Result<()> {
        let name = self.new_name(keyword, "NAME")?.to_uppercase();
        if self.deck.materials.contains_key(&name) {
            self.material = Some(OpenMaterial::Repeated);
            return self.pass_over(keyword, Some("where one above has the same name"));
        }
        self.deck.materials.insert(name.clone(), ElasticMaterial::default());
        self.material = Some(OpenMaterial::New(name));
        Ok(())
    }

    /// Reads `*ELASTIC` or `*DENSITY`.
    pub fn read_material(&mut self, keyword: &Keyword) -> Result<()> {
        let name = match &self.material {
            Some(OpenMaterial::New(name)) => name.clone(),
            Some(OpenMaterial::Repeated) => return self.pass_over(keyword, Some("of such a material")),
            None => return Err(self.cards.error(format!("{} comes before any *MATERIAL", keyword.shown))),
        };
        let is_elastic = keyword.name == "ELASTIC";
        if is_elastic && keyword.choice("TYPE", &["ISOTROPIC"]).is_none() {
            return self.pass_over(keyword, Some("of a material that is not isotropic"));
        }
        self.cards.next_row()?;
        if is_elastic {
            let moduli = self.read_elastic_row()?;
            self.deck.materials.entry(name).or_default().moduli = Some(moduli);
        } else {
            let density = self.read_density_row()?;
            self.deck.materials.entry(name).or_default().density = Some(density);
        }
        self.pass_over_other_temperatures(keyword)
    }

    /// Reads Young's modulus E and Poisson's ratio ν, and returns E and the shear modulus G = E / (2 + 2ν).
    fn read_elastic_row(&self) -> Result<[f64; 2]> {
        let [modulus, poisson_ratio, _temperature] = self.cards.numbers(0)?;
        if modulus <= 0. || poisson_ratio <= -1. || poisson_ratio > 0.5 {
            return Err(self.cards.error("E must be positive, and ν above -1 and at most 0.5"));
        }
        let shear_modulus = modulus / (2. + 2. * poisson_ratio);
        Ok([modulus, shear_modulus])
    }

    fn read_density_row(&self) -> Result<f64> {
        let [density, _temperature] = self.cards.numbers(0)?;
        if density < 0. {
            return Err(self.cards.error("the density must not be negative"));
        }
        Ok(density)
    }

    /// Passes over a material's rows after the first, and notes that they are not used.
    fn pass_over_other_temperatures(&mut self, keyword: &Keyword) -> Result<()> {
        if self.cards.next_row()? {
            self.unused(&keyword.shown, Some("beyond its first temperature"));
            self.cards.accept_row();
            while self.cards.next_row()? {
                self.cards.accept_row();
            }
        }
        Ok(())
    }

    /// Reads `*MASS` or `*ROTARY INERTIA`.
    pub fn read_mass(&mut self, keyword: &Keyword) -> Result<()> {
        if keyword.choice("TYPE", &["ISOTROPIC"]).is_none() || keyword.has("ORIENTATION") {
            return self.pass_over(keyword, Some("with a TYPE or an ORIENTATION"));
        }
        self.cards.next_row()?;
        let assignment = if keyword.name == "MASS" {
            Assignment::Mass(self.cards.number(0)?)
        } else {
            Assignment::RotaryInertia(self.cards.numbers(0)?)
        };
        let is_negative = match assignment {
            Assignment::Mass(mass) => mass < 0.,
            Assignment::RotaryInertia([xx, yy, zz, ..]) => xx < 0. || yy < 0. || zz < 0.,
            _ => false,
        };
        if is_negative {
            return Err(self.cards.error("a mass or an inertia must not be negative"));
        }
        self.assign_to_elset(keyword, assignment)
    }
}
