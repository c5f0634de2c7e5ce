//! The constants of cross-sections. Shear coefficients are Cowper's (1966).

use std::f64::consts::PI;

use crate::beam::SectionModuli;

/// The shear area over the area, if nothing tells the section's shape. It is a rectangle's.
const USUAL_SHEAR_COEFFICIENT: f64 = 5. / 6.;

/// A section with all its dimensions. Pairs are along n1 and n2, or about them.
#[derive(Debug, Clone, Copy)]
pub enum SectionGeometry {
    /// A tube with these radii, or a circle if the inner one is zero.
    Ring {
        outer: f64,
        inner: f64,
    },
    /// A solid rectangle with these widths.
    Rectangle([f64; 2]),
    /// A solid ellipse with these widths.
    Ellipse([f64; 2]),
    /// A hollow rectangle with these outer widths, and one thickness for all walls.
    Box {
        widths: [f64; 2],
        wall: f64,
    },
    /// An I whose web lies along n1. `web` and `flange` are thicknesses.
    I {
        depth: f64,
        width: f64,
        web: f64,
        flange: f64,
    },
    General(GeneralSection),
}

/// A section that is known only by its constants.
#[derive(Debug, Clone, Copy)]
pub struct GeneralSection {
    pub area: f64,
    /// The second moments about n1 and n2.
    pub moments: [f64; 2],
    /// Saint-Venant's torsion constant J.
    pub torsion: f64,
    pub shear_areas: Option<[f64; 2]>,
    /// The section moduli for bending about n1 and n2.
    pub moduli: Option<[f64; 2]>,
    /// The torque over the largest shear stress that it causes.
    pub torsion_modulus: Option<f64>,
}

/// The second moments about n1 and n2 of a rectangle with the widths `a` along n1 and `b` along n2.
fn rectangle_moments([a, b]: [f64; 2]) -> [f64; 2] {
    [a * b.powi(3) / 12., b * a.powi(3) / 12.]
}

/// The shear coefficient of a thin-walled section whose flanges have `m` times the area of its webs, for Poisson's
/// ratio `nu`. `of_flanges` is the term that tells a box from an I.
fn flanged_shear_coefficient(m: f64, nu: f64, of_flanges: f64) -> f64 {
    let cubic = |[a, b, c, d]: [f64; 4]| a + m * (b + m * (c + m * d));
    let of_webs = cubic([12., 72., 150., 90.]) + nu * cubic([11., 66., 135., 90.]);
    10. * (1. + nu) * (1. + 3. * m).powi(2) / (of_webs + of_flanges)
}

impl SectionGeometry {
    pub fn area(self) -> f64 {
        match self {
            Self::Ring { outer, inner } => PI * (outer - inner) * (outer + inner),
            Self::Rectangle([a, b]) => a * b,
            Self::Ellipse([a, b]) => PI / 4. * a * b,
            Self::Box { widths: [a, b], wall } => 2. * wall * (a + b - 2. * wall),
            Self::I { depth, width, web, flange } => 2. * width * flange + (depth - 2. * flange) * web,
            Self::General(section) => section.area,
        }
    }

    /// The squared radii of gyration: I₁/A and I₂/A.
    pub fn gyration(self) -> [f64; 2] {
        let moments = match self {
            Self::Ring { outer, inner } => return [(outer * outer + inner * inner) / 4.; 2],
            Self::Rectangle([a, b]) => return [b * b / 12., a * a / 12.],
            Self::Ellipse([a, b]) => return [b * b / 16., a * a / 16.],
            Self::Box { widths, wall } => {
                let whole = rectangle_moments(widths);
                let hole = rectangle_moments(widths.map(|width| width - 2. * wall));
                [whole[0] - hole[0], whole[1] - hole[1]]
            }
            Self::I { depth, width, web, flange } => {
                let of_flange = rectangle_moments([flange, width]);
                let of_web = rectangle_moments([depth - 2. * flange, web]);
                // Steiner's term for a flange.
                let offset = width * flange * (0.5 * (depth - flange)).powi(2);
                [2. * of_flange[0] + of_web[0], 2. * (of_flange[1] + offset) + of_web[1]]
            }
            Self::General(section) => section.moments,
        };
        moments.map(|moment| moment / self.area())
    }

    /// The second moments I₁ and I₂.
    pub fn moments(self) -> [f64; 2] {
        self.gyration().map(|gyration| gyration * self.area())
    }

    /// Saint-Venant's torsion constant J. A box or an I is taken to have thin walls.
    pub fn torsion_constant(self) -> f64 {
        match self {
            Self::Ring { .. } => 2. * self.area() * self.gyration()[0],
            Self::Rectangle([a, b]) => {
                let long = a.max(b);
                let short = a.min(b);
                // The series Σ tanh(nπa/2b)/n⁵ over odd n, with the long side a and the short side b. It is summed as its
                // limit Σ 1/n⁵ for a thin strip, less a deficit that decays quickly.
                const ODD_FIFTH_POWERS: f64 = 1.004_523_762_795_139_6;
                let deficit = |n: f64| 2. / ((n * PI * long / short).exp() + 1.) / n.powi(5);
                let deficits: f64 = [1., 3., 5., 7.].map(deficit).iter().sum();
                let series = ODD_FIFTH_POWERS - deficits;
                long * short.powi(3) * (1. / 3. - 64. / PI.powi(5) * short / long * series)
            }
            Self::Ellipse([a, b]) => PI / 16. * (a * b).powi(3) / (a * a + b * b),
            Self::Box { widths, wall } => {
                let [a, b] = widths.map(|width| width - wall);
                2. * wall * (a * b).powi(2) / (a + b)
            }
            Self::I { depth, width, web, flange } => {
                (2. * width * flange.powi(3) + (depth - flange) * web.powi(3)) / 3.
            }
            Self::General(section) => section.torsion,
        }
    }

    /// The shear areas over the area, for Poisson's ratio `nu`.
    pub fn shear_coefficients(self, nu: f64) -> [f64; 2] {
        let of_rectangle = 10. * (1. + nu) / (12. + 11. * nu);
        match self {
            Self::Ring { outer, inner } => {
                let m2 = (inner / outer).powi(2);
                let square = (1. + m2).powi(2);
                let coefficient = 6. * (1. + nu) * square / ((7. + 6. * nu) * square + (20. + 12. * nu) * m2);
                [coefficient; 2]
            }
            Self::Rectangle(_) => [of_rectangle; 2],
            Self::Ellipse([a, b]) => {
                // `ratio` is the width across the force over the width along it.
                let coefficient = |ratio: f64| {
                    let q = ratio * ratio;
                    12. * (1. + nu) * (3. + q) / (40. + 37. * nu + (16. + 10. * nu) * q + nu * q * q)
                };
                [coefficient(b / a), coefficient(a / b)]
            }
            Self::Box { widths, wall } => {
                let [a, b] = widths.map(|width| width - wall);
                // The walls across the force are the flanges.
                let coefficient = |m: f64| {
                    let of_flanges = 10. * m.powi(3) * (3. + nu + 3. * m);
                    flanged_shear_coefficient(m, nu, of_flanges)
                };
                [coefficient(b / a), coefficient(a / b)]
            }
            Self::I { depth, width, web, flange } => {
                let flanges = 2. * width * flange;
                let height = depth - flange;
                let m = flanges / (height * web);
                let n = width / height;
                let of_flanges = n * n * m * (30. * (1. + m) + 5. * nu * (8. + 9. * m));
                let along_web = flanged_shear_coefficient(m, nu, of_flanges);
                // Across the web, the flanges alone carry the shear.
                let across_web = of_rectangle * flanges / self.area();
                [along_web, across_web]
            }
            Self::General(section) => match section.shear_areas {
                Some(areas) => areas.map(|shear_area| shear_area / section.area),
                None => [USUAL_SHEAR_COEFFICIENT; 2],
            },
        }
    }

    /// The section moduli: each second moment over the greatest distance from its axis.
    fn moduli(self) -> Option<[f64; 2]> {
        let [along_n1, along_n2] = match self {
            Self::Ring { outer, .. } => [2. * outer; 2],
            Self::Rectangle(widths) | Self::Ellipse(widths) | Self::Box { widths, .. } => widths,
            Self::I { depth, width, .. } => [depth, width],
            Self::General(section) => return section.moduli,
        };
        let [first, second] = self.moments();
        Some([2. * first / along_n2, 2. * second / along_n1])
    }

    /// The torque over the largest shear stress that it causes. A box or an I is taken to have thin walls, and the stress
    /// in its corners does not count.
    fn torsion_modulus(self) -> Option<f64> {
        let modulus = match self {
            Self::Ring { outer, .. } => self.torsion_constant() / outer,
            Self::Rectangle([a, b]) => {
                let long = a.max(b);
                let short = a.min(b);
                // Saint-Venant's series for the middle of a long side.
                let term = |n: f64| (n * n * (0.5 * n * PI * long / short).cosh()).recip();
                let series: f64 = [1., 3., 5., 7., 9., 11.].map(term).iter().sum();
                self.torsion_constant() / (short * (1. - 8. / (PI * PI) * series))
            }
            Self::Ellipse([a, b]) => PI / 16. * a * b * a.min(b),
            Self::Box { widths: [a, b], wall } => 2. * wall * (a - wall) * (b - wall),
            Self::I { web, flange, .. } => self.torsion_constant() / web.max(flange),
            Self::General(section) => return section.torsion_modulus,
        };
        Some(modulus)
    }

    /// All that the section's stresses follow from.
    pub fn stress_moduli(self) -> SectionModuli {
        SectionModuli {
            area: self.area(),
            bending: self.moduli().unwrap_or_default(),
            is_round: matches!(self, Self::Ring { .. } | Self::Ellipse(_)),
            torsion: self.torsion_modulus().unwrap_or(0.),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn assert_near(found: f64, expected: f64, share: f64) {
        assert!((found / expected - 1.).abs() < share, "{found} is not {expected}");
    }

    #[test]
    fn torsion_constants_match_the_classical_table() {
        for (ratio, factor) in [(1., 0.1406), (2., 0.2287), (3., 0.2633), (10., 0.3123)] {
            for widths in [[ratio, 1.], [1., ratio]] {
                let constant = SectionGeometry::Rectangle(widths).torsion_constant();
                assert!((constant / ratio - factor).abs() < 5e-5);
            }
        }
    }

    #[test]
    fn torsion_moduli_match_the_classical_table() {
        for (ratio, factor) in [(1., 0.208), (2., 0.246), (3., 0.267), (10., 0.312)] {
            for widths in [[ratio, 1.], [1., ratio]] {
                let modulus = SectionGeometry::Rectangle(widths).stress_moduli().torsion;
                assert!((modulus / ratio - factor).abs() < 5e-4);
            }
        }
    }

    #[test]
    fn a_ring_spans_the_circle_and_the_thin_tube() {
        let coefficient = |inner| SectionGeometry::Ring { outer: 1., inner }.shear_coefficients(0.3)[0];
        assert!((coefficient(0.) - 0.886).abs() < 5e-4);
        assert!((coefficient(0.9999) - 2. * 1.3 / 4.9).abs() < 1e-6);
        let tube = SectionGeometry::Ring { outer: 2., inner: 1. };
        assert!((tube.torsion_constant() - 7.5 * PI).abs() < 1e-13);
    }

    #[test]
    fn an_ellipse_with_equal_widths_is_a_circle() {
        let ellipse = SectionGeometry::Ellipse([3.; 2]);
        let circle = SectionGeometry::Ring { outer: 1.5, inner: 0. };
        let constants = |section: SectionGeometry| {
            let mut constants = vec![section.area(), section.torsion_constant(), section.stress_moduli().torsion];
            constants.extend(section.gyration());
            constants.extend(section.shear_coefficients(0.3));
            constants.extend(section.moduli().unwrap());
            constants
        };
        for (of_ellipse, of_circle) in constants(ellipse).into_iter().zip(constants(circle)) {
            assert_near(of_ellipse, of_circle, 1e-14);
        }
    }

    #[test]
    fn a_thin_square_box_has_the_published_constants() {
        let side = 1.;
        let wall = 1e-6;
        let section = SectionGeometry::Box { widths: [side; 2], wall };
        assert_near(section.area(), 4. * wall, 1e-5);
        assert_near(section.gyration()[0], 1. / 6., 1e-5);
        assert_near(section.torsion_constant(), wall, 1e-5);
        assert_near(section.shear_coefficients(0.3)[1], 20. * 1.3 / (48. + 39. * 0.3), 1e-12);
    }

    #[test]
    fn an_i_section_is_near_the_tables_of_ipe_300() {
        // In cm. The tables also count the fillets, which add 3.6% to the area and far more to J.
        let section = SectionGeometry::I { depth: 30., width: 15., web: 0.71, flange: 1.07 };
        let [weak, strong] = section.moments();
        assert_near(section.area(), 53.8, 0.04);
        assert_near(weak, 604., 0.005);
        assert_near(strong, 8356., 0.05);
        assert_near(section.moduli().unwrap()[0], 80.5, 0.005);
        assert_near(section.moduli().unwrap()[1], 557., 0.05);
        assert_near(section.shear_coefficients(0.3)[0] * section.area(), (30. - 2. * 1.07) * 0.71, 0.03);
    }
}
