//! The keywords that give materials, and the masses on nodes.

use super::deck::{Assignment, OpenMaterial};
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
        self.deck.materials.insert(name.clone(), Default::default());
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
        let material = self.deck.materials.entry(name).or_default();
        if is_elastic {
            let [modulus, poisson_ratio, _temperature] = self.cards.numbers(0)?;
            if modulus <= 0. || poisson_ratio <= -1. || poisson_ratio > 0.5 {
                return Err(self.cards.error("E must be positive, and ν above -1 and at most 0.5"));
            }
            material.moduli = Some([modulus, modulus / (2. + 2. * poisson_ratio)]);
        } else {
            let [density, _temperature] = self.cards.numbers(0)?;
            if density < 0. {
                return Err(self.cards.error("the density must not be negative"));
            }
            material.density = Some(density);
        }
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
        let (assignment, least) = if keyword.name == "MASS" {
            let mass = self.cards.number(0)?;
            (Assignment::Mass(mass), mass)
        } else {
            let entries: [f64; 6] = self.cards.numbers(0)?;
            (Assignment::RotaryInertia(entries), entries[0].min(entries[1]).min(entries[2]))
        };
        if least < 0. {
            return Err(self.cards.error("a mass or an inertia must not be negative"));
        }
        self.assign_to_elset(keyword, assignment)
    }
}
