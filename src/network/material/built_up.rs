//! Sections that are built up of plates: a box, an I or a T, and an L, with walls of any thickness.
//!
//! Shear follows Cowper's theory for thin walls (1966), of which his formulas for a box, an I and a T are special cases.

use super::shapes::GeneralSection;

/// A product of inertia below this share of the lesser moment is only rounding.
const NO_PRODUCT: f64 = 1e-6;
/// Gauss's rule of three points on the interval from 0 to 1: each point, and its weight.
const GAUSS: [[f64; 2]; 3] =
    [[0.112_701_665_379_258_3, 5. / 18.], [0.5, 8. / 18.], [0.887_298_334_620_741_7, 5. / 18.]];
/// Cowper's flexibility of a solid rectangle.
const OF_RECTANGLE: ShearFlexibility = ShearFlexibility { of_flow: 1.2, of_contraction: -0.1 };

/// A point of a section: its coordinates x₁ along n1 and x₂ along n2.
type SectionPoint = [f64; 2];

/// A rectangle: its lowest and highest x₁, and its lowest and highest x₂.
#[derive(Clone, Copy)]
struct Plate([[f64; 2]; 2]);

/// A straight stretch of the midline of a plate.
#[derive(Clone, Copy)]
struct Wall {
    from: SectionPoint,
    to: SectionPoint,
    thickness: f64,
}

/// The area over the shear area is `of_flow` + `of_contraction` ν/(1 + ν), where ν is Poisson's ratio. The first term
/// comes from the flow of shear, and the second from the section's contraction across the bending stress.
#[derive(Debug, Clone, Copy)]
struct ShearFlexibility {
    of_flow: f64,
    of_contraction: f64,
}

struct Torsion {
    /// Saint-Venant's torsion constant J.
    constant: f64,
    /// The torque over the largest shear stress that it causes, away from corners.
    modulus: f64,
}

/// A section of plates, whose shear areas still depend on Poisson's ratio.
#[derive(Debug, Clone, Copy)]
pub struct BuiltUp {
    /// All its constants but the shear areas.
    section: GeneralSection,
    /// The integral of x₁ x₂ over the area, about the centroid.
    pub product: f64,
    /// Its flexibilities under shear along n1 and along n2.
    shear: [ShearFlexibility; 2],
}

impl Plate {
    fn widths(self) -> [f64; 2] {
        self.0.map(|[low, high]| high - low)
    }

    fn area(self) -> f64 {
        self.widths().iter().product()
    }

    fn centre(self) -> SectionPoint {
        self.0.map(|[low, high]| 0.5 * (low + high))
    }

    fn thickness(self) -> f64 {
        let [along_n1, along_n2] = self.widths();
        along_n1.min(along_n2)
    }

    /// The integral over the plate of the square of the coordinate along an `axis`, measured from the plate's centre.
    fn spread(self, axis: usize) -> f64 {
        self.area() * self.widths()[axis].powi(2) / 12.
    }

    fn corners(self) -> [SectionPoint; 4] {
        let [[left, right], [bottom, top]] = self.0;
        [[left, bottom], [right, bottom], [left, top], [right, top]]
    }
}

impl Wall {
    fn length(self) -> f64 {
        (self.to[0] - self.from[0]).hypot(self.to[1] - self.from[1])
    }

    /// The point at a `fraction` of the way along the wall.
    fn at(self, fraction: f64) -> SectionPoint {
        [0, 1].map(|axis| self.from[axis] + fraction * (self.to[axis] - self.from[axis]))
    }
}

/// The walls along a path through some `points`.
fn path(points: &[SectionPoint], thicknesses: &[f64]) -> Vec<Wall> {
    let mut walls = Vec::new();
    for (&[from, to], &thickness) in points.array_windows().zip(thicknesses) {
        walls.push(Wall { from, to, thickness });
    }
    walls
}

/// The integral along the `walls` of a function of the index of a wall and the fraction of the way along it.
fn integral(walls: &[Wall], function: impl Fn(usize, f64) -> f64) -> f64 {
    let mean_along = |index: usize| GAUSS.iter().map(|&[at, weight]| weight * function(index, at)).sum::<f64>();
    (0..walls.len()).map(|index| walls[index].length() * mean_along(index)).sum()
}

impl ShearFlexibility {
    /// The flexibility of thin `walls` under a force along an `axis`. The flow out of a wall goes on in the later ones that
    /// start at its end. If the last ends where the first starts, they are a closed cell.
    fn of_walls(walls: &[Wall], axis: usize) -> Self {
        let mut walls = walls.to_vec();
        walls.retain(|wall| wall.thickness * wall.length() > 0.);
        let over_area = |function: &dyn Fn(SectionPoint) -> f64| {
            integral(&walls, |index, at| walls[index].thickness * function(walls[index].at(at)))
        };
        let area = over_area(&|_| 1.);
        let centroid = [0, 1].map(|i| over_area(&|point| point[i]) / area);
        // From here on x lies along the force and y across it, both from the centroid.
        let x = |point: SectionPoint| point[axis] - centroid[axis];
        let y = |point: SectionPoint| point[1 - axis] - centroid[1 - axis];
        let xx = over_area(&|point| x(point) * x(point));
        let yy = over_area(&|point| y(point) * y(point));
        let xy = over_area(&|point| x(point) * y(point));
        // The neutral axis is the line x = skew y, and `moment` is the integral of (x - skew y)².
        let skew = if yy > 0. { xy / yy } else { 0. };
        let moment = xx - skew * skew * yy;

        // What the flow under a unit force gains along a wall up to the fraction `at`, by the bending stress there.
        let gain = |wall: Wall, at: f64| {
            let middle = wall.at(0.5 * at);
            let lever = x(middle) - skew * y(middle);
            -wall.thickness * at * wall.length() * lever / moment
        };
        let mut inflows: Vec<f64> = Vec::new();
        for wall in &walls {
            let feeding = walls.iter().zip(&inflows).filter(|(earlier, _)| earlier.to == wall.from);
            let outflows = feeding.map(|(&earlier, inflow)| inflow + gain(earlier, 1.));
            let inflow = outflows.sum();
            inflows.push(inflow);
        }
        let open_flow = |index: usize, at: f64| inflows[index] + gain(walls[index], at);
        // A closed cell adds the constant flow with which it does not twist.
        let is_closed = walls.first().map(|wall| wall.from) == walls.last().map(|wall| wall.to);
        let circulation = if is_closed {
            let twist = integral(&walls, |index, at| open_flow(index, at) / walls[index].thickness);
            let twist_of_unit_flow = integral(&walls, |index, _| 1. / walls[index].thickness);
            -twist / twist_of_unit_flow
        } else {
            0.
        };
        let flow = |index: usize, at: f64| open_flow(index, at) + circulation;

        // The part along a wall of the displacement (x² - y², 2xy), by which bending contracts the section.
        let contraction = |index: usize, at: f64| {
            let wall = walls[index];
            let point = wall.at(at);
            let cosine = (x(wall.to) - x(wall.from)) / wall.length();
            let sine = (y(wall.to) - y(wall.from)) / wall.length();
            (x(point).powi(2) - y(point).powi(2)) * cosine + 2. * x(point) * y(point) * sine
        };
        let work_of_contraction = integral(&walls, |index, at| flow(index, at) * contraction(index, at));
        let work_of_flow = integral(&walls, |index, at| flow(index, at).powi(2) / walls[index].thickness);
        Self { of_flow: area * work_of_flow, of_contraction: (yy - xx + area * work_of_contraction) / (4. * moment) }
    }

    /// The flexibility of a section in which rectangles with this `share` of the area carry all the shear.
    fn of_rectangles(share: f64) -> Self {
        Self { of_flow: OF_RECTANGLE.of_flow / share, of_contraction: OF_RECTANGLE.of_contraction / share }
    }
}

impl Torsion {
    /// The torsion of an open section. Its constant is Σ b t³/3 over walls of length b and thickness t, and its thickest
    /// plate is stressed most.
    fn of_open(walls: &[Wall], plates: &[Plate]) -> Self {
        let constant: f64 = walls.iter().map(|wall| wall.length() * wall.thickness.powi(3) / 3.).sum();
        let thickest = plates.iter().map(|plate| plate.thickness()).fold(0., f64::max);
        Self { constant, modulus: constant / thickest }
    }
}

impl BuiltUp {
    /// A box with these outer `widths`. Along each axis, it has the thicknesses of the lower and of the upper wall.
    pub fn hollow(widths: [f64; 2], thicknesses: [[f64; 2]; 2]) -> Self {
        let [width, height] = widths;
        let [[left, right], [bottom, top]] = thicknesses;
        let inner_heights = [bottom, height - top];
        let plates = [
            Plate([[0., width], [0., bottom]]),
            Plate([[0., width], [height - top, height]]),
            Plate([[0., left], inner_heights]),
            Plate([[width - right, width], inner_heights]),
        ];
        // The midlines of the four walls.
        let west = 0.5 * left;
        let east = width - 0.5 * right;
        let south = 0.5 * bottom;
        let north = height - 0.5 * top;
        let corners = [[west, south], [east, south], [east, north], [west, north], [west, south]];
        let walls = path(&corners, &[bottom, right, top, left]);
        // Bredt's formulas.
        let enclosed = (east - west) * (north - south);
        let slenderness: f64 = walls.iter().map(|wall| wall.length() / wall.thickness).sum();
        let thinnest = left.min(right).min(bottom).min(top);
        let torsion = Torsion { constant: 4. * enclosed * enclosed / slenderness, modulus: 2. * enclosed * thinnest };
        let shear = [0, 1].map(|axis| ShearFlexibility::of_walls(&walls, axis));
        Self::new(&plates, torsion, shear)
    }

    /// An I whose web lies along n2, with the `widths` and the `thicknesses` of its lower and upper flange. A T lacks one.
    pub fn flanged(depth: f64, web: f64, widths: [f64; 2], thicknesses: [f64; 2]) -> Self {
        let [below, above] = thicknesses;
        let plate = |width: f64, heights: [f64; 2]| Plate([[-0.5 * width, 0.5 * width], heights]);
        let flanges = [plate(widths[0], [0., below]), plate(widths[1], [depth - above, depth])];
        let web_plate = plate(web, [below, depth - above]);
        let plates = [flanges[0], flanges[1], web_plate];

        // The walls run from the tips of each flange to the web.
        let levels = [0.5 * below, depth - 0.5 * above];
        let half_flange = |flange: usize, side: f64| Wall {
            from: [side * widths[flange], levels[flange]],
            to: [0., levels[flange]],
            thickness: thicknesses[flange],
        };
        let web_wall = Wall { from: [0., levels[0]], to: [0., levels[1]], thickness: web };
        let walls = [half_flange(0, -0.5), half_flange(0, 0.5), web_wall, half_flange(1, -0.5), half_flange(1, 0.5)];

        // Across the web, the flanges share the shear as they share the bending.
        let spread: f64 = flanges.iter().map(|flange| flange.spread(0)).sum();
        let real_flanges = flanges.iter().filter(|flange| flange.area() > 0.);
        let per_area: f64 = real_flanges.map(|flange| (flange.spread(0) / spread).powi(2) / flange.area()).sum();
        let area: f64 = plates.iter().map(|plate| plate.area()).sum();
        let share_of_flanges = if per_area > 0. { 1. / (per_area * area) } else { 0. };
        // As the flanges dwindle, the web is left to carry that shear like a rectangle.
        let share_of_web = web_plate.spread(0) / (spread + web_plate.spread(0));
        let across_web = ShearFlexibility::of_rectangles(share_of_flanges.max(share_of_web));
        let along_web = ShearFlexibility::of_walls(&walls, 1);
        let torsion = Torsion::of_open(&walls, &plates);
        Self::new(&plates, torsion, [across_web, along_web])
    }

    /// An L with these outer `widths`, and the thicknesses of its `flat` leg along n1 and its `upright` one along n2.
    pub fn angle(widths: [f64; 2], flat: f64, upright: f64) -> Self {
        let [width, height] = widths;
        let flat_leg = Plate([[0., width], [0., flat]]);
        let upright_leg = Plate([[0., upright], [0., height]]);
        let above_flat_leg = Plate([[0., upright], [flat, height]]);
        let plates = [flat_leg, above_flat_leg];
        let corner = [0.5 * upright, 0.5 * flat];
        let flat_tip = [width, corner[1]];
        let upright_tip = [corner[0], height];
        let walls = path(&[flat_tip, corner, upright_tip], &[flat, upright]);
        // Cowper's term for the contraction holds only in principal axes, so a rectangle's stands in for it.
        let shear = [0, 1].map(|axis| {
            let of_flow = ShearFlexibility::of_walls(&walls, axis).of_flow;
            ShearFlexibility::of_rectangles(OF_RECTANGLE.of_flow / of_flow)
        });
        let mut angle = Self::new(&plates, Torsion::of_open(&walls, &plates), shear);
        // As one leg dwindles, the other is left to carry the shear across itself like a rectangle.
        let legs_across = [upright_leg, flat_leg];
        for axis in 0..2 {
            let share = legs_across[axis].spread(axis) / angle.section.moments[1 - axis];
            let alone = ShearFlexibility::of_rectangles(share);
            if alone.of_flow < angle.shear[axis].of_flow {
                angle.shear[axis] = alone;
            }
        }
        angle
    }

    fn new(plates: &[Plate], torsion: Torsion, shear: [ShearFlexibility; 2]) -> Self {
        let plates = || plates.iter().copied().filter(|plate| plate.area() > 0.);
        let area: f64 = plates().map(Plate::area).sum();
        let centroid = [0, 1].map(|axis| {
            let first_moment: f64 = plates().map(|plate| plate.area() * plate.centre()[axis]).sum();
            first_moment / area
        });
        let arm = |point: SectionPoint, axis: usize| point[axis] - centroid[axis];
        let spreads = [0, 1].map(|axis| {
            // Steiner's theorem.
            let about_centroid = |plate: Plate| plate.spread(axis) + plate.area() * arm(plate.centre(), axis).powi(2);
            plates().map(about_centroid).sum::<f64>()
        });
        let product: f64 = plates().map(|plate| plate.area() * arm(plate.centre(), 0) * arm(plate.centre(), 1)).sum();
        let product = if product.abs() > NO_PRODUCT * spreads[0].min(spreads[1]) { product } else { 0. };
        // A moment about one axis stresses the section along the other, and along both if there is a product of inertia.
        let modulus = |about: usize| {
            let skew = product / spreads[about];
            let lever = |corner: SectionPoint| (arm(corner, 1 - about) - skew * arm(corner, about)).abs();
            let longest_lever = plates().flat_map(Plate::corners).map(lever).fold(0., f64::max);
            (spreads[1 - about] - skew * product) / longest_lever
        };
        let section = GeneralSection {
            area,
            moments: [spreads[1], spreads[0]],
            torsion: torsion.constant,
            shear_areas: None,
            moduli: Some([modulus(0), modulus(1)]),
            torsion_modulus: Some(torsion.modulus),
        };
        Self { section, product, shear }
    }

    /// The section's constants, with the shear areas for Poisson's ratio `nu`.
    pub fn constants(&self, nu: f64) -> GeneralSection {
        let shear_area = |ShearFlexibility { of_flow, of_contraction }| {
            let flexibility = of_flow + of_contraction * nu / (1. + nu);
            self.section.area / flexibility.max(1.)
        };
        GeneralSection { shear_areas: Some(self.shear.map(shear_area)), ..self.section }
    }
}

#[cfg(test)]
mod tests {
    use super::super::shapes::SectionGeometry;
    use super::*;

    const NU: f64 = 0.3;

    /// The area, J and the torsion modulus, and then the pairs of moments, shear areas and section moduli.
    fn constants(section: SectionGeometry, is_turned: bool) -> Vec<f64> {
        let moduli = section.stress_moduli();
        let mut pairs = [section.gyration(), section.shear_coefficients(NU), moduli.bending];
        if is_turned {
            for pair in &mut pairs {
                pair.reverse();
            }
        }
        let mut constants = vec![section.area(), section.torsion_constant(), moduli.torsion];
        constants.extend_from_slice(pairs.as_flattened());
        constants
    }

    fn of_plates(section: BuiltUp) -> Vec<f64> {
        constants(SectionGeometry::General(section.constants(NU)), false)
    }

    #[track_caller]
    fn assert_near(found: &[f64], expected: &[f64], share: f64) {
        let is_near = found.iter().zip(expected).all(|(a, b)| (a / b - 1.).abs() < share);
        assert!(is_near, "{found:?} is not {expected:?}");
    }

    #[test]
    fn a_box_and_an_i_go_smoothly_into_those_with_equal_walls() {
        let even_box = constants(SectionGeometry::Box { widths: [3., 5.], wall: 0.2 }, false);
        let even_i = constants(SectionGeometry::I { depth: 30., width: 15., web: 0.7, flange: 1.1 }, true);
        for change in [1e-12, 1e-3] {
            let hollow = BuiltUp::hollow([3., 5.], [[0.2, 0.2 + 0.2 * change], [0.2 + 0.2 * change, 0.2]]);
            assert_near(&of_plates(hollow), &even_box, 3. * change);
            let flanged = BuiltUp::flanged(30., 0.7, [15., 15. + 15. * change], [1.1 + change, 1.1]);
            assert_near(&of_plates(flanged), &even_i, 3. * change);
        }
    }

    #[test]
    fn shear_is_cowpers_for_a_t_and_for_a_box_with_thicker_flanges() {
        let coefficient = |section: BuiltUp| section.constants(NU).shear_areas.unwrap()[1] / section.section.area;
        let cubic = |m: f64, [a, b, c, d]: [f64; 4]| a + m * (b + m * (c + m * d));
        // Between the midlines, the flanges are 2 wide and 0.03 thick, and the webs 4 high and 0.01 thick.
        // Cowper's m is the area of a flange over that of a web, and n is its width over the web's height.
        let m = 2. * 0.03 / (4. * 0.01);
        let n = 0.5;
        let of_t = cubic(m, [12., 96., 276., 192.])
            + NU * cubic(m, [11., 88., 248., 216.])
            + n * n * (30. * (m + m * m) + 10. * NU * cubic(m, [0., 4., 5., 1.]));
        let tee = BuiltUp::flanged(4.015, 0.01, [0., 2.], [0., 0.03]);
        assert_near(&[coefficient(tee)], &[10. * (1. + NU) * (1. + 4. * m).powi(2) / of_t], 1e-9);
        let of_box = cubic(m, [12., 72., 150., 90.])
            + NU * cubic(m, [11., 66., 135., 90.])
            + 10. * n * n * ((3. + NU) * m + 3. * m * m);
        let hollow = BuiltUp::hollow([2.01, 4.03], [[0.01; 2], [0.03; 2]]);
        assert_near(&[coefficient(hollow)], &[10. * (1. + NU) * (1. + 3. * m).powi(2) / of_box], 1e-9);
    }

    #[test]
    fn an_i_goes_into_a_t_and_that_and_an_l_into_a_strip() {
        let tee = of_plates(BuiltUp::flanged(10., 0.5, [0., 6.], [0., 1.]));
        assert_near(&of_plates(BuiltUp::flanged(10., 0.5, [1e-6, 6.], [1e-6, 1.])), &tee, 1e-5);
        let strip = constants(SectionGeometry::Rectangle([0.1, 10.]), false);
        assert_near(&of_plates(BuiltUp::flanged(10., 0.1, [0., 0.1001], [0., 1e-3])), &strip, 0.01);
        assert_near(&of_plates(BuiltUp::angle([0.1001, 10.], 0.1, 0.1)), &strip, 0.01);
    }

    #[test]
    fn a_thin_l_bends_askew_and_carries_shear_in_one_leg() {
        // With legs of length 1, I = 5t/24 and the product is -t/8. A moment M then causes up to 4.5 M/t, at the tip.
        let wall = 1e-6;
        let section = BuiltUp::angle([1., 1.], wall, wall);
        assert_near(&[section.product], &[-wall / 8.], 1e-5);
        assert_near(&section.section.moduli.unwrap(), &[wall / 4.5; 2], 1e-5);
        assert_near(&section.constants(0.).shear_areas.unwrap(), &[5. / 6. * wall; 2], 1e-5);
    }
}
