//! Numbers as people read them.

pub fn power_of_ten(exponent: i32) -> String {
    const DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raised = |c: char| c.to_digit(10).map_or('⁻', |digit| DIGITS[digit as usize]);
    format!("10{}", exponent.to_string().chars().map(raised).collect::<String>())
}

/// A number to so many significant digits, such as `42.6` or `1.5×10⁻⁷`.
pub fn rounded(value: f64, digits: usize) -> String {
    let scientific = format!("{:.*e}", digits - 1, value + 0.);
    let Some((mantissa, Ok(exponent))) = scientific.split_once('e').map(|(m, e)| (m, e.parse::<i32>())) else {
        return scientific;
    };
    let trimmed = |text: &str| {
        let text = if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.') } else { text };
        text.replace('-', "−")
    };
    match (exponent, trimmed(mantissa).as_str()) {
        (-2..4, _) => {
            let decimals = (digits as i32 - 1 - exponent).max(0) as usize;
            trimmed(&format!("{:.decimals$}", scientific.parse().unwrap_or(value)))
        }
        (_, "1") => power_of_ten(exponent),
        (_, mantissa) => format!("{mantissa}×{}", power_of_ten(exponent)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_rounded_for_reading() {
        assert_eq!([42.649, -1.5e-7, 0., 1203.].map(|x| rounded(x, 3)), ["42.6", "−1.5×10⁻⁷", "0", "1200"]);
    }
}
