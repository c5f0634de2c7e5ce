//! The parsers' complaints, in a user's words.

use crate::error::Result;

/// The name in a complaint about an unknown key.
pub fn unknown_key(complaint: &str) -> Option<&str> {
    let rest = complaint.strip_prefix("unknown field `")?;
    let (name, _) = rest.split_once("`, ")?;
    Some(name)
}

/// Whether a `name` in lower case may be a slip for a `known` one, or a shorter or longer form of it.
fn is_near(name: &str, known: &str) -> bool {
    const LETTERS_A_SLIP: usize = 3;
    const MOST_SLIPS: usize = 2;
    const LEAST_STEM: usize = 4;
    let known = known.to_lowercase();
    let shorter = name.len().min(known.len());
    let allowed_slips = (shorter / LETTERS_A_SLIP).min(MOST_SLIPS);
    let is_slip = strsim::damerau_levenshtein(name, &known) <= allowed_slips;
    let is_other_form = shorter >= LEAST_STEM && (name.starts_with(&known) || known.contains(name));
    is_slip || is_other_form
}

/// Lists what is allowed in place of an unknown key or value, and suggests the nearest if any is near. `what` says
/// which of the two it is, and `rest` is the complaint from the unknown name on.
fn about_unknown(what: &str, rest: &str) -> Option<String> {
    let (name, expected) = rest.split_once("`, ")?;
    // Every second piece lies between two backticks.
    let known: Vec<_> = expected.split('`').skip(1).step_by(2).collect();
    if known.is_empty() {
        return None;
    }
    let lower = name.to_lowercase();
    let likeness =
        |known: &str| strsim::normalized_damerau_levenshtein(known, &lower) + strsim::jaro_winkler(known, &lower);
    let near = known.iter().filter(|known| is_near(&lower, known));
    let suggestion = match near.max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(nearest) => format!("; did you mean `{nearest}`?"),
        None => ".".to_owned(),
    };
    Some(format!("unknown {what} `{name}`{suggestion} Known here: {}", known.join(", ")))
}

/// Rewords what serde says it has `found`.
fn about_found(found: &str) -> String {
    if let Some(length) = found.strip_prefix("invalid length ") {
        return format!("{length} entries");
    }
    let value = match found.split_once(": ") {
        Some((_, value)) => value,
        None => found,
    };
    match value {
        "map" => "a table".to_owned(),
        "sequence" => "a list".to_owned(),
        other => other.replace("floating point", "number"),
    }
}

/// Rewords what serde says about a value.
pub fn about_value(complaint: &str) -> String {
    for (start, what) in [("unknown field `", "key"), ("unknown variant `", "value")] {
        if let Some(rest) = complaint.strip_prefix(start)
            && let Some(text) = about_unknown(what, rest)
        {
            return text;
        }
    }
    let Some((found, expected)) = complaint.rsplit_once(", expected ") else {
        return complaint.replace("missing field", "missing key");
    };
    let expected = match expected {
        "f64" | "f32" => "a number",
        "usize" | "u64" | "u32" | "u8" => "a whole number, not negative",
        "i64" | "i32" => "a whole number",
        "a sequence" if found.ends_with("map") => {
            "a list; a table that may repeat takes double brackets, as in [[load]]"
        }
        "a sequence" => "a list in brackets",
        "string or map" | "path string" => "a string in quotes",
        "fewer elements in array" => "fewer (decimals take a point, not a comma)",
        other if other.starts_with("struct ") => "a table",
        other => other,
    };
    format!("found {}, expected {expected}", about_found(found))
}

/// Reads one of the choices that a pipeline file has for a key.
pub fn choice<T: serde::de::DeserializeOwned>(name: &str) -> Result<T, String> {
    serde_json::from_value(name.into()).map_err(|e| about_value(&e.to_string()))
}

/// What probably went wrong on a line that is not TOML.
pub fn syntax_hint(line: &str) -> &'static str {
    let (_, after_key) = line.split_once('=').unwrap_or_default();
    let value = after_key.split('#').next().unwrap_or(after_key);
    // The spaces give the first and the last character two neighbours.
    let padded = format!(" {value} ");
    let has = |pattern: fn(&[u8]) -> bool| padded.as_bytes().windows(3).any(pattern);
    let has_decimal_comma = has(|three| matches!(three, [b'0'..=b'9', b',', b'0'..=b'9']));
    let has_fortran_exponent =
        has(|three| matches!(three, [b'0'..=b'9' | b'.', b'd' | b'D', b'0'..=b'9' | b'+' | b'-']));
    let has_bare_point = has(|three| three[1] == b'.' && three[0].is_ascii_digit() != three[2].is_ascii_digit());
    if line.contains(['“', '”', '‘', '’', '−', '\u{a0}']) {
        "; replace typographic quotes, minus signs and spaces by plain ones"
    } else if value.contains('\\') {
        "; write a path with forward slashes, or in single quotes"
    } else if value.contains(['"', '\'']) {
        ""
    } else if !value.contains(['[', '{']) && has_decimal_comma {
        "; decimals take a point, not a comma"
    } else if has_fortran_exponent {
        "; write the exponent with e, as in 1.0e3"
    } else if has_bare_point {
        "; a decimal point needs a digit on each side, as in 1.0 or 0.5"
    } else {
        ""
    }
}
