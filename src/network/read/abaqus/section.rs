//! The keywords that give sections, and the properties that they give an edge.

use std::f64::consts::PI;

use super::deck::{Assignment, DeckSection, ElasticMaterial, USUAL_DIRECTION};
use super::dialect::Difference;
use super::keyword::Keyword;
use super::parser::DeckParser;
use super::profile::{Dimensions, Profile, ProfileShape};
use super::vocabulary::{folded, value_among};
use crate::error::Result;
use crate::geometry::Vec3;
use crate::network::columns::{self, EdgeProperties};
use crate::network::material::shapes::SectionGeometry;

/// The shear stiffness of a beam without shear, over EI/h². Shear then adds about a millionth to a deflection.
const RIGID_SHEAR: f64 = 1e7;
const OFF_CENTRE: &str = "the offsets of its centroid and its shear centre from the nodes";

impl DeckParser<'_, '_> {
    /// Reads `*BEAM SECTION`, `*BEAM GENERAL SECTION` or `*SOLID SECTION`.
    pub fn read_section(&mut self, keyword: &Keyword) -> Result<()> {
        let material = keyword.option("MATERIAL").map(str::to_uppercase);
        self.intake.reserve_bytes(material.as_ref().map_or(0, |name| 2 * name.len() as u64))?;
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
        self.deck.sections.push(section);
        self.assign_to_elset(keyword, Assignment::Section(self.deck.sections.len() as u32 - 1))
    }

    /// Reads the area of a truss, which is 1 by default.
    fn read_bar(&mut self, section: &mut DeckSection) -> Result<()> {
        self.cards.next_row()?;
        let area = self.cards.number(0)?;
        if area < 0. {
            return Err(self.cards.error("the area must be positive"));
        }
        let outer = (if area == 0. { 1. } else { area } / PI).sqrt();
        section.profile = Some(Profile::Plain(SectionGeometry::Ring { outer, inner: 0. }));
        section.direction = Some(USUAL_DIRECTION);
        Ok(())
    }

    fn read_beam_section(&mut self, keyword: &Keyword, section: &mut DeckSection) -> Result<()> {
        self.refuse_what_moves_the_section(keyword)?;
        keyword.accept("POISSON", |value| self.cards.value(value).is_ok_and(|ratio| ratio == 0.));
        keyword.accept("TEMPERATURE", |value| value_among(value, &["GRADIENTS", "VALUES"]).is_some());
        keyword.accept("ROTARY INERTIA", |value| value_among(value, &["EXACT"]).is_some());
        section.own.density = keyword.option("DENSITY").map(|text| self.cards.value(text)).transpose()?;
        let shape = ProfileShape::of(keyword);
        let name = folded(keyword.option("SECTION").unwrap_or("GENERAL"));
        let shown = format!("{}, SECTION={name}", keyword.shown);
        let Some(shape) = shape else {
            self.unused(&shown, Some("give these edges a section and a normal in [material]"));
            return self.cards.skip_rows();
        };
        if matches!(shape, ProfileShape::Other | ProfileShape::Arbitrary) {
            self.unused(&shown, Some("give these edges a section in [material]"));
            self.skip_dimensions(keyword, shape)?;
        } else {
            let dimensions = self.read_dimensions(shape)?;
            let unfit = format!("the dimensions of this {name} section are missing or do not fit");
            let profile = shape.profile(dimensions, self.deck.dialect.is_calculix());
            section.profile = Some(profile.ok_or_else(|| self.cards.refusal(keyword, unfit))?);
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
            if keyword.option(name).map(|text| self.cards.value(text)).transpose()?.is_some_and(|offset| offset != 0.) {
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

    /// Reads E and G.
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

/// The properties of an edge with this `section` and `material`. A planar beam need not say how it bends out of its plane.
pub fn properties(section: &DeckSection, material: ElasticMaterial, is_planar: bool) -> EdgeProperties {
    let moduli = section.own.moduli.or(material.moduli);
    let density = section.own.density.or(material.density);
    let mut values = EdgeProperties::NONE;
    let mut set = |first: usize, run: &[f64]| values.0[first..][..run.len()].copy_from_slice(run);
    moduli.inspect(|moduli| set(columns::YOUNGS_MODULUS, moduli));
    density.inspect(|&density| set(columns::DENSITY, &[density]));
    let Some(profile) = section.profile else { return values };
    let nu = moduli.map_or(0., |[e, g]| (e / (2. * g) - 1.).clamp(0., 0.5));
    let geometry = profile.geometry(nu);
    let area = geometry.area();
    let [first, second] = geometry.gyration().map(|square| square * area);
    let [second, torsion] =
        [second, geometry.torsion_constant()].map(|value| if is_planar && value == 0. { first } else { value });
    set(columns::AREA, &[area, first, second, torsion]);
    if let Some([e, g]) = moduli {
        let [k1, k2] = geometry.shear_coefficients(nu);
        set(columns::STIFFNESS, &[e * area, k1 * g * area, k2 * g * area, g * torsion, e * first, e * second]);
    }
    let product = profile.product();
    if product != 0. && !is_planar {
        moduli.inspect(|[e, _]| set(columns::COUPLING + 5, &[-e * product]));
        density.inspect(|density| set(columns::INERTIA_COUPLING + 5, &[-density * product]));
    }
    if section.taper != 1. {
        set(columns::TAPER, &[section.taper]);
    }
    values.set_moduli(geometry.stress_moduli());
    values
}

/// Takes the shear and the rotary inertia of bending from an edge of this `length`, as far as its `values` tell them.
pub fn make_bernoulli(values: &mut EdgeProperties, length: f64) {
    if let Some([.., first, second]) = values.run::<6>(columns::STIFFNESS).filter(|_| length > 0.) {
        values.0[columns::STIFFNESS + 1..][..2]
            .copy_from_slice(&[second, first].map(|ei| RIGID_SHEAR * ei / length.powi(2)));
    }
    if let (Some([area, first, second]), Some(density)) = (values.run(columns::AREA), values.get(columns::DENSITY)) {
        let inertia = [area, area, area, first + second, 0., 0.].map(|factor| density * factor);
        values.0[columns::INERTIA..][..6].copy_from_slice(&inertia);
        values.0[columns::INERTIA_COUPLING + 5] = f64::NAN;
    }
}
