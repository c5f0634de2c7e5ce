//! Numbers as people read them.

const RAISED_DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
/// A number whose first digit is at one of these powers of ten is written without an exponent.
const PLAIN_EXPONENTS: std::ops::Range<i32> = -2..4;

/// Ten with a raised `exponent`, such as `10⁻⁷`.
pub fn power_of_ten(exponent: i32) -> String {
    let mut text = String::from("10");
    for character in exponent.to_string().chars() {
        text.push(match character.to_digit(10) {
            Some(digit) => RAISED_DIGITS[digit as usize],
            None => '⁻',
        });
    }
    text
}

/// A number to so many significant digits, such as `42.6` or `1.5×10⁻⁷`.
pub fn rounded(value: f64, digits: usize) -> String {
    // Adding zero turns −0 into 0.
    let scientific = format!("{:.*e}", digits - 1, value + 0.);
    // Infinity and NaN have no exponent.
    let Some((mantissa, exponent)) = scientific.split_once('e') else { return scientific };
    let Ok(exponent) = exponent.parse::<i32>() else { return scientific };
    if PLAIN_EXPONENTS.contains(&exponent) {
        let decimals = (digits as i32 - 1 - exponent).max(0) as usize;
        let nearest = scientific.parse().unwrap_or(value);
        return tidied(&format!("{nearest:.decimals$}"));
    }
    match tidied(mantissa).as_str() {
        "1" => power_of_ten(exponent),
        mantissa => format!("{mantissa}×{}", power_of_ten(exponent)),
    }
}

/// A `number` without zeros at the end of its decimals, and with a true minus sign.
fn tidied(mut number: &str) -> String {
    if number.contains('.') {
        number = number.trim_end_matches('0').trim_end_matches('.');
    }
    number.replace('-', "−")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_rounded_for_reading() {
        assert_eq!([42.649, -1.5e-7, 0., 1203.].map(|x| rounded(x, 3)), ["42.6", "−1.5×10⁻⁷", "0", "1200"]);
    }
}
