//! Parsing, evaluating and separating formulas.

use std::f64::consts::PI;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

/// The value of a `formula` at one place and time, along the tangent (0.6, 0, 0.8).
fn at(formula: &Formula, [x, y, z, time]: [f64; 4]) -> f64 {
    let point = EvaluationPoints { position: [&[x], &[y], &[z]], tangent: [&[0.6], &[0.], &[0.8]], time };
    let mut value = [0.];
    formula.evaluate(&point, &mut value);
    value[0]
}

#[test]
fn precedence_is_that_of_mathematics() {
    for (text, expected) in [
        ("-x^2", -9.),
        ("2^3^2", 512.),
        ("2**-1", 0.5),
        ("x - y - z", -6.),
        ("x / y * 8", 6.),
        ("1 + 2*x^2", 19.),
        ("1 < x < 2", 0.),
        ("x < y <= 4 < z", 1.),
        ("x > 5 and y > 5 or t == 0.5", 1.),
        ("not x > 5", 1.),
        ("if(x != 3, 1/0, .5e1)", 5.),
        ("hypot(x, y) + mod(-1, x) + min(tx, tz)", 7.6),
        ("atan2(1, 0) + sin(pi*t)", PI / 2. + 1.),
    ] {
        assert_eq!(at(&Formula::parse(text).unwrap(), [3., 4., 5., 0.5]), expected, "{text}");
    }
}

#[test]
fn batches_of_any_length_give_each_point_its_value() {
    let formula = Formula::parse("if(t > 1, x, 2) * cos(t) - exp(-x^2)").unwrap();
    for length in [0, 1, 127, 128, 129, 700] {
        let x: Vec<f64> = (0..length).map(|i| f64::from(i) / 300.).collect();
        let points = EvaluationPoints { position: [&x, &[], &[]], time: 2., ..EvaluationPoints::default() };
        let mut values = vec![0.; x.len()];
        formula.evaluate(&points, &mut values);
        let expected: Vec<f64> = x.iter().map(|x| x * 2f64.cos() - (-x * x).exp()).collect();
        assert_eq!(values, expected);
    }
}

#[test]
fn mistakes_are_named() {
    for (text, cause) in [
        ("2x", "character 2 of the formula: an operator"),
        ("sqr(x)", "did you mean `sqrt`"),
        ("r < 1", "the variables are"),
        ("(x", "expected `)`"),
        ("x = 1", "`==`"),
        ("1,5", "point"),
        ("min(x)", "takes 2 arguments"),
        ("1e999", "not a finite number"),
        ("1/0", "not finite"),
        ("", "ends where"),
        (&"(".repeat(5000), "nesting"),
        (&"-".repeat(5000), "nesting"),
        (&"x+".repeat(9000), "limit"),
        (&format!("{}x{}", "0<(".repeat(40), ")<1".repeat(40)), "operations"),
    ] {
        let message = Formula::parse(text).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn products_of_space_and_time_are_found() {
    for (text, terms) in [
        ("0*x", Some(0)),
        ("x + y^2", Some(1)),
        ("-sin(t)*x/(1 + y^2)/(2 + t)", Some(1)),
        ("exp(-(x - 1)^2/2 - (t - 3)^2/8)", Some(1)),
        ("x*cos(t) + y*cos(t) - z", Some(2)),
        ("sin(2*x - 3*t)", Some(2)),
        ("x < 1 and t < 2", Some(1)),
        ("exp(-(x - t)^2)", None),
        ("sin(x*t)", None),
    ] {
        assert_eq!(Formula::parse(text).unwrap().separate().map(|terms| terms.len()), terms, "{text}");
    }
}

/// Random formulas of x, y and t that are finite everywhere.
fn expressions() -> impl Strategy<Value = String> {
    let leaf = prop::sample::select(vec!["x", "y", "t", "t", "2", "0.5", "0", "1"]).prop_map(String::from);
    leaf.prop_recursive(4, 24, 2, |inner| {
        let shapes = vec![
            "(A+B)",
            "(A-B)",
            "(A*B)",
            "(A/(3+sin(B)))",
            "(-A)",
            "(A)^2",
            "(A)^3",
            "exp(cos(A)-sin(B))",
            "sin(A)",
            "cos(A)",
            "abs(A)",
            "(A>0.123 and B>0.321)",
        ];
        let shape_and_operands = (prop::sample::select(shapes), inner.clone(), inner);
        shape_and_operands.prop_map(|(shape, a, b)| shape.replace('A', &a).replace('B', &b))
    })
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 2000, ..ProptestConfig::default() })]

    #[test]
    fn separated_terms_add_up_to_the_formula(text in expressions()) {
        let formula = Formula::parse(&text).unwrap();
        let point = [0.7, -0.4, 0., 0.9];
        if let Some(terms) = formula.separate() {
            prop_assert!(terms.iter().all(|(space, _)| !space.uses(Variable::T)));
            let sum: f64 = terms.iter().map(|(space, time)| at(space, point) * time.at_time(point[3])).sum();
            prop_assert!((sum - at(&formula, point)).abs() <= 1e-9 * (1. + sum.abs()), "{}", text);
        }
    }

    #[test]
    fn any_text_is_read_or_refused(tokens in prop::collection::vec(
        prop::sample::select(vec!["x", "t", "1", "e", ".", "(", ")", ",", "-", "^", "<", "if", "min", " ", "é", "not"]),
        0..12,
    )) {
        if let Err(error) = Formula::parse(&tokens.concat()) {
            prop_assert!(error.to_string().contains("formula"));
        }
    }
}
