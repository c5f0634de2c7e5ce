//! The keywords that give sections.

use std::f64::consts::PI;

use super::deck::{Assignment, DeckSection, ElasticMaterial, USUAL_DIRECTION};
use super::dialect::Difference;
use super::keyword::Keyword;
use super::parser::DeckParser;
use super::profile::{Dimensions, Profile, ProfileShape};
use super::vocabulary::{folded, value_among};
use crate::error::Result;
use crate::geometry::Vec3;
use crate::network::material::shapes::SectionGeometry;

/// The remark on a section that is not centred on its nodes.
const OFF_CENTRE: &str = "the offsets of its centroid and its shear centre from the nodes";

impl DeckParser<'_, '_> {
    /// Reads `*BEAM SECTION`, `*BEAM GENERAL SECTION` or `*SOLID SECTION`.
    pub fn read_section(&mut self, keyword: &Keyword) -> Result<()> {
        let material = keyword.option("MATERIAL").map(str::to_uppercase);
        let name_length = material.as_ref().map_or(0, String::len);
        self.intake.reserve_bytes(2 * name_length as u64)?;
        let mut section = DeckSection {
            profile: None,
            direction: None,
            taper: 1.,
            is_solid: keyword.name == "SOLID SECTION",
            material,
            own: ElasticMaterial::default(),
            spot: keyword.spot,
        };
        if section.is_solid {
            self.read_bar(&mut section)?;
        } else {
            self.read_beam_section(keyword, &mut section)?;
        }
        let index = self.deck.sections.len() as u32;
        self.deck.sections.push(section);
        self.assign_to_elset(keyword, Assignment::Section(index))
    }

    /// Reads the area of a truss, which is 1 by default, and makes its section a circle of that area.
    fn read_bar(&mut self, section: &mut DeckSection) -> Result<()> {
        self.cards.next_row()?;
        let area = self.cards.number(0)?;
        if area < 0. {
            return Err(self.cards.error("the area must be positive"));
        }
        let area = if area == 0. { 1. } else { area };
        let outer = (area / PI).sqrt();
        section.profile = Some(Profile::Plain(SectionGeometry::Ring { outer, inner: 0. }));
        section.direction = Some(USUAL_DIRECTION);
        Ok(())
    }

    fn read_beam_section(&mut self, keyword: &Keyword, section: &mut DeckSection) -> Result<()> {
        self.refuse_what_moves_the_section(keyword)?;
        keyword.accept("POISSON", |value| self.cards.value(value).is_ok_and(|ratio| ratio == 0.));
        keyword.accept("TEMPERATURE", |value| value_among(value, &["GRADIENTS", "VALUES"]).is_some());
        keyword.accept("ROTARY INERTIA", |value| value_among(value, &["EXACT"]).is_some());
        if let Some(text) = keyword.option("DENSITY") {
            section.own.density = Some(self.cards.value(text)?);
        }
        let name = folded(keyword.option("SECTION").unwrap_or("GENERAL"));
        let shown = format!("{}, SECTION={name}", keyword.shown);
        let Some(shape) = ProfileShape::of(keyword) else {
            self.unused(&shown, Some("give these edges a section and a normal in [material]"));
            return self.cards.skip_rows();
        };
        if matches!(shape, ProfileShape::Other | ProfileShape::Arbitrary) {
            self.unused(&shown, Some("give these edges a section in [material]"));
            self.skip_dimensions(keyword, shape)?;
        } else {
            let dimensions = self.read_dimensions(shape)?;
            section.profile = shape.profile(dimensions, self.deck.dialect.is_calculix());
            if section.profile.is_none() {
                let cause = format!("the dimensions of this {name} section are missing or do not fit");
                return Err(self.cards.refusal(keyword, cause));
            }
            if shape.is_off_centre(dimensions) {
                self.unused(&shown, Some(OFF_CENTRE));
            }
            if shape == ProfileShape::Circle {
                self.deck.dialect.tell(Difference::Circle, self.intake);
            }
            if keyword.has("TAPER") {
                section.taper = self.read_taper(keyword, shape, dimensions)?;
            }
        }
        let has_own_moduli = keyword.name == "BEAM GENERAL SECTION" && section.material.is_none();
        section.direction = Some(self.read_direction(has_own_moduli)?);
        if has_own_moduli && name != "NONLINEARGENERAL" {
            section.own.moduli = Some(self.read_moduli(keyword)?);
        }
        Ok(())
    }

    /// Refuses the options with which CalculiX puts a beam elsewhere, or sizes it by its nodes.
    fn refuse_what_moves_the_section(&self, keyword: &Keyword) -> Result<()> {
        for name in ["OFFSET1", "OFFSET2"] {
            let Some(offset) = keyword.option(name) else { continue };
            if self.cards.value(offset)? != 0. {
                let cause = format!(
                    "{name} moves the beam off its nodes, which is not modelled; give it nodes on its own axis, and join \
                     those to the others by short stiff beams"
                );
                return Err(self.cards.refusal(keyword, cause));
            }
        }
        if keyword.has("NODAL THICKNESS") {
            return Err(self.cards.refusal(keyword, "NODAL THICKNESS is not read; give the section its dimensions"));
        }
        Ok(())
    }

    fn read_dimensions(&mut self, shape: ProfileShape) -> Result<Dimensions> {
        self.cards.next_row()?;
        let mut dimensions = Dimensions::default();
        for index in 0..shape.dimensions(self.deck.dialect.is_calculix()) {
            dimensions[index] = self.cards.number(index)?;
        }
        Ok(dimensions)
    }

    /// Passes over the dimensions of a shape that is not read, so as to reach its direction.
    fn skip_dimensions(&mut self, keyword: &Keyword, shape: ProfileShape) -> Result<()> {
        if keyword.has("TAPER") {
            return Err(self.cards.refusal(keyword, "TAPER is not read for this shape"));
        }
        self.cards.next_row()?;
        let mut rows = if shape == ProfileShape::Arbitrary { self.cards.integer(0, None)? } else { 1 };
        self.cards.accept_row();
        while rows > 1 && self.cards.next_row()? {
            self.cards.accept_row();
            rows -= 1;
        }
        Ok(())
    }

    /// Reads the dimensions at the last node of each element, and returns their scale against those at its `start`.
    fn read_taper(&mut self, keyword: &Keyword, shape: ProfileShape, start: Dimensions) -> Result<f64> {
        let end = self.read_dimensions(shape)?;
        let cause = "TAPER is read only if the section at the end, in the second line, is that at the start to scale";
        shape.taper(start, end).ok_or_else(|| self.cards.refusal(keyword, cause))
    }

    /// Reads the line with the rough direction of n1, which may be blank or missing.
    fn read_direction(&mut self, is_followed_by_moduli: bool) -> Result<Vec3> {
        let is_blank = self.cards.next_line()? && self.cards.width() == 0;
        // CalculiX passes over blank lines. In Abaqus the next row counts points of integration.
        if is_blank && !is_followed_by_moduli && self.cards.next_row()? {
            self.deck.dialect.tell(Difference::BlankLine, self.intake);
            if !self.deck.dialect.is_calculix() {
                return Ok(USUAL_DIRECTION);
            }
        }
        let direction = self.cards.numbers(0)?;
        Ok(if direction == [0.; 3] { USUAL_DIRECTION } else { direction })
    }

    /// Reads Young's modulus E and the shear modulus G of a general section.
    fn read_moduli(&mut self, keyword: &Keyword) -> Result<[f64; 2]> {
        self.cards.next_row()?;
        let moduli = self.cards.numbers(0)?;
        if moduli.iter().any(|&modulus| modulus <= 0.) {
            let cause = "a general section needs E and G in the line after its direction, which may be an empty line";
            return Err(self.cards.refusal(keyword, cause));
        }
        Ok(moduli)
    }
}
