//! The sections and materials of an input file, as the properties of an edge.
//!
//! Abaqus names a section's axes as we do. The web of its I lies along n2, though, and ours along n1.

use std::f64::consts::PI;

use super::cards::{Cards, Keyword, Spot};
use crate::error::Result;
use crate::geometry::Vec3;
use crate::network::columns::{self, EdgeProperties};
use crate::network::material::shapes::{GeneralSection, SectionGeometry};

/// The shear stiffness of a beam without shear, over EI/h². Shear then adds about a millionth to a deflection.
const RIGID_SHEAR: f64 = 1e7;
/// Dimensions that differ by less than this share are the same.
const SAME_SIZE: f64 = 1e-6;
const OFF_CENTRE: &str = "the offsets of its centroid and its shear centre from the nodes";

#[derive(Clone, Copy, Default)]
pub struct ElasticMaterial {
    /// E and G.
    pub moduli: Option<[f64; 2]>,
    pub density: Option<f64>,
}

#[derive(Clone, Copy)]
pub struct Profile {
    geometry: SectionGeometry,
    /// The geometry's n1 is the file's n2.
    is_turned: bool,
    /// The integral of x₁ x₂ over the area.
    pub product: f64,
}

pub struct Section {
    pub profile: Option<Profile>,
    /// Roughly that of n1.
    pub direction: Option<Vec3>,
    /// The name of its material in upper case, and what the section says in place of that.
    pub material: Option<String>,
    pub own: ElasticMaterial,
    /// What is not used of it.
    pub remark: Option<&'static str>,
    pub spot: Spot,
}

/// The lowest and the highest x₁, and the same of x₂.
type Rectangle = [[f64; 2]; 2];

impl Profile {
    fn of(geometry: SectionGeometry) -> Self {
        Self { geometry, is_turned: false, product: 0. }
    }

    /// That of some `rectangles`, about their centroid.
    fn of_rectangles(rectangles: &[Rectangle], torsion: f64) -> Self {
        let integral = |powers: [i32; 2]| {
            let along =
                |[low, high]: [f64; 2], power: i32| (high.powi(power + 1) - low.powi(power + 1)) / f64::from(power + 1);
            rectangles.iter().map(|&[first, second]| along(first, powers[0]) * along(second, powers[1])).sum::<f64>()
        };
        let (area, first, second) = (integral([0, 0]), integral([1, 0]), integral([0, 1]));
        let moments = [integral([0, 2]) - second * second / area, integral([2, 0]) - first * first / area];
        let product = integral([1, 1]) - first * second / area;
        let product = if product.abs() > SAME_SIZE * moments[0].min(moments[1]) { product } else { 0. };
        let general = GeneralSection { area, moments, torsion, shear_areas: None, moduli: None, torsion_modulus: None };
        Self { product, ..Self::of(SectionGeometry::General(general)) }
    }

    pub fn is_circular(&self) -> bool {
        matches!(self.geometry, SectionGeometry::Ring { .. })
    }
}

/// The profile of a `shape` with these dimensions and what is not used of it, or nothing if they do not fit.
fn profile(shape: &str, dimensions: [f64; 7]) -> Option<(Option<Profile>, Option<&'static str>)> {
    let same = |a: f64, b: f64| (a - b).abs() <= SAME_SIZE * a.abs();
    let positive = |count: usize| dimensions[..count].iter().all(|&value| value > 0.);
    let plain = |geometry| (Some(Profile::of(geometry)), None);
    let built_up =
        |rectangles: &[Rectangle], torsion| (Some(Profile::of_rectangles(rectangles, torsion)), Some(OFF_CENTRE));
    Some(match (shape, dimensions) {
        ("CIRC", [outer, ..]) if positive(1) => plain(SectionGeometry::Ring { outer, inner: 0. }),
        ("PIPE" | "THICKPIPE", [outer, wall, ..]) if positive(2) && wall <= outer => {
            plain(SectionGeometry::Ring { outer, inner: outer - wall })
        }
        ("RECT", [a, b, ..]) if positive(2) => plain(SectionGeometry::Rectangle([a, b])),
        ("BOX", [a, b, right, top, left, bottom, _]) if positive(6) && right + left < a && top + bottom < b => {
            if [top, left, bottom].into_iter().all(|wall| same(wall, right)) {
                return Some(plain(SectionGeometry::Box { widths: [a, b], wall: right }));
            }
            let (across, up, sides) = (a - 0.5 * (right + left), b - 0.5 * (top + bottom), [bottom, b - top]);
            let torsion = 4. * (across * up).powi(2) / (across / top + across / bottom + up / right + up / left);
            let walls =
                [[[0., a], [0., bottom]], [[0., a], [b - top, b]], [[0., left], sides], [[a - right, a], sides]];
            let (profile, remark) = built_up(&walls, torsion);
            (profile, remark.filter(|_| !same(right, left) || !same(top, bottom)))
        }
        ("I", [level, depth, lower, upper, below, above, web])
            if web > 0. && below + above < depth && [lower, upper, below, above].iter().all(|&value| value >= 0.) =>
        {
            if same(lower, upper) && same(below, above) && below > 0. && web <= lower {
                let geometry = SectionGeometry::I { depth, width: lower, web, flange: below };
                let remark = (!same(0.5 * depth, level)).then_some(OFF_CENTRE);
                return Some((Some(Profile { is_turned: true, ..Profile::of(geometry) }), remark));
            }
            let plate = |width: f64, heights: [f64; 2]| [[-0.5 * width, 0.5 * width], heights];
            let plates =
                [plate(lower, [0., below]), plate(web, [below, depth - above]), plate(upper, [depth - above, depth])];
            let height = depth - 0.5 * (below + above);
            built_up(&plates, (lower * below.powi(3) + upper * above.powi(3) + height * web.powi(3)) / 3.)
        }
        ("L", [a, b, flat, upright, ..]) if positive(4) && flat < b && upright < a => {
            let torsion = ((a - 0.5 * upright) * flat.powi(3) + (b - 0.5 * flat) * upright.powi(3)) / 3.;
            built_up(&[[[0., a], [0., flat]], [[0., upright], [flat, b]]], torsion)
        }
        ("GENERAL", [area, first, product, second, torsion, ..]) if positive(2) && second >= 0. && torsion >= 0. => {
            // Abaqus takes the whole area for shear.
            let general = GeneralSection {
                area,
                moments: [first, second],
                torsion,
                shear_areas: Some([area; 2]),
                moduli: None,
                torsion_modulus: None,
            };
            (Some(Profile { product, ..Profile::of(SectionGeometry::General(general)) }), None)
        }
        ("CIRC" | "PIPE" | "THICKPIPE" | "RECT" | "BOX" | "I" | "L" | "GENERAL", _) => return None,
        _ => (None, Some("give these edges a section in [material]")),
    })
}

impl Section {
    /// Reads the rows of `*BEAM SECTION`, `*BEAM GENERAL SECTION` or `*SOLID SECTION`.
    pub fn read(keyword: &Keyword, cards: &mut Cards) -> Result<Self> {
        let material = keyword.option("MATERIAL").map(str::to_uppercase);
        let density = keyword.option("DENSITY").map(|text| cards.value(text)).transpose()?;
        let own = ElasticMaterial { moduli: None, density };
        let mut section = Self { profile: None, direction: None, material, own, remark: None, spot: keyword.spot };
        let shape = keyword.choice("SECTION", "GENERAL");
        cards.next_row()?;
        if keyword.name == "SOLIDSECTION" {
            // Of a truss it gives the area, which is 1 by default.
            let [area] = cards.numbers(0)?;
            let outer = (if area == 0. { 1. } else { area } / PI).sqrt();
            section.profile = (area >= 0.).then(|| Profile::of(SectionGeometry::Ring { outer, inner: 0. }));
            return section.profile.map(|_| section).ok_or_else(|| cards.error("the area must be positive"));
        }
        let unfit = || {
            keyword
                .spot
                .error(&cards.files, format!("the dimensions of this {shape} section are missing or do not fit"))
        };
        (section.profile, section.remark) = profile(&shape, cards.numbers(0)?).ok_or_else(unfit)?;
        if section.profile.is_none() {
            return Ok(section);
        }
        cards.next_line()?;
        section.direction = Some(cards.numbers(0)?).filter(|&direction| direction != [0.; 3]);
        if keyword.name == "BEAMGENERALSECTION" && section.material.is_none() {
            cards.next_row()?;
            section.own.moduli = Some(cards.numbers(0)?).filter(|moduli| moduli.iter().all(|&modulus| modulus > 0.));
            if section.own.moduli.is_none() {
                let cause = "a general section needs E and G in its third line, after the direction or an empty line";
                return Err(keyword.spot.error(&cards.files, cause));
            }
        }
        Ok(section)
    }

    /// The properties of an edge of this `material`. A planar beam need not say how it bends out of its plane.
    pub fn properties(&self, material: ElasticMaterial, is_planar: bool) -> EdgeProperties {
        let (moduli, density) = (self.own.moduli.or(material.moduli), self.own.density.or(material.density));
        let mut values = EdgeProperties::NONE;
        let mut set = |first: usize, run: &[f64]| values.0[first..][..run.len()].copy_from_slice(run);
        moduli.inspect(|moduli| set(columns::YOUNGS_MODULUS, moduli));
        density.inspect(|&density| set(columns::DENSITY, &[density]));
        let Some(Profile { geometry, is_turned, product }) = self.profile else { return values };
        let turned = |[first, second]: [f64; 2]| if is_turned { [second, first] } else { [first, second] };
        let (area, [first, second]) =
            (geometry.area(), turned(geometry.gyration().map(|square| square * geometry.area())));
        let [second, torsion] =
            [second, geometry.torsion_constant()].map(|value| if is_planar && value == 0. { first } else { value });
        set(columns::AREA, &[area, first, second, torsion]);
        if let Some([e, g]) = moduli {
            let [k1, k2] = turned(geometry.shear_coefficients((e / (2. * g) - 1.).clamp(0., 0.5)));
            set(columns::STIFFNESS, &[e * area, k1 * g * area, k2 * g * area, g * torsion, e * first, e * second]);
        }
        if product != 0. && !is_planar {
            moduli.inspect(|[e, _]| set(columns::COUPLING + 5, &[-e * product]));
            density.inspect(|density| set(columns::INERTIA_COUPLING + 5, &[-density * product]));
        }
        let mut stress_moduli = geometry.stress_moduli();
        stress_moduli.bending = turned(stress_moduli.bending);
        values.set_moduli(stress_moduli);
        values
    }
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
