//! The parsers' complaints, in a user's words.

use crate::error::Result;

/// The name in a complaint about an unknown key.
pub fn unknown_key(complaint: &str) -> Option<&str> {
    Some(complaint.strip_prefix("unknown field `")?.split_once("`, ")?.0)
}

/// Whether a `name` in lower case may be a slip for a `known` one, or a shorter or longer form of it.
fn is_near(name: &str, known: &str) -> bool {
    const LETTERS_A_SLIP: usize = 3;
    const MOST_SLIPS: usize = 2;
    const LEAST_STEM: usize = 4;
    let known = known.to_lowercase();
    let shorter = name.len().min(known.len());
    let is_slip = strsim::damerau_levenshtein(name, &known) <= (shorter / LETTERS_A_SLIP).min(MOST_SLIPS);
    is_slip || shorter >= LEAST_STEM && (name.starts_with(&known) || known.contains(name))
}

/// Lists what is allowed in place of an unknown key or value, and suggests the nearest if any is near.
fn about_unknown(what: &str, rest: &str) -> Option<String> {
    let (name, expected) = rest.split_once("`, ")?;
    let known: Vec<_> = expected.split('`').skip(1).step_by(2).collect();
    let lower = name.to_lowercase();
    let likeness =
        |known: &str| strsim::normalized_damerau_levenshtein(known, &lower) + strsim::jaro_winkler(known, &lower);
    let near = known.iter().filter(|known| is_near(&lower, known));
    let suggestion = match near.max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(nearest) => format!("; did you mean `{nearest}`?"),
        None => ".".to_owned(),
    };
    (!known.is_empty()).then(|| format!("unknown {what} `{name}`{suggestion} Known here: {}", known.join(", ")))
}

/// Rewords what serde says about a value.
pub fn about_value(complaint: &str) -> String {
    let unknown = [("unknown field `", "key"), ("unknown variant `", "value")];
    if let Some(text) = unknown.iter().find_map(|(start, what)| about_unknown(what, complaint.strip_prefix(start)?)) {
        return text;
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
    let found = match found.strip_prefix("invalid length ") {
        Some(length) => format!("{length} entries"),
        None => match found.split_once(": ").map_or(found, |(_, found)| found) {
            "map" => "a table".to_owned(),
            "sequence" => "a list".to_owned(),
            other => other.replace("floating point", "number"),
        },
    };
    format!("found {found}, expected {expected}")
}

/// Reads one of the choices that a pipeline file has for a key.
pub fn choice<T: serde::de::DeserializeOwned>(name: &str) -> Result<T, String> {
    serde_json::from_value(name.into()).map_err(|e| about_value(&e.to_string()))
}

/// What probably went wrong on a line that is not TOML.
pub fn syntax_hint(line: &str) -> &'static str {
    let value = line.split_once('=').map_or("", |(_, value)| value.split('#').next().unwrap_or(value));
    let has = |pattern: fn(&[u8]) -> bool| format!(" {value} ").as_bytes().windows(3).any(pattern);
    if line.contains(['“', '”', '‘', '’', '−', '\u{a0}']) {
        "; replace typographic quotes, minus signs and spaces by plain ones"
    } else if value.contains('\\') {
        "; write a path with forward slashes, or in single quotes"
    } else if value.contains(['"', '\'']) {
        ""
    } else if !value.contains(['[', '{']) && has(|w| matches!(w, [b'0'..=b'9', b',', b'0'..=b'9'])) {
        "; decimals take a point, not a comma"
    } else if has(|w| matches!(w, [b'0'..=b'9' | b'.', b'd' | b'D', b'0'..=b'9' | b'+' | b'-'])) {
        "; write the exponent with e, as in 1.0e3"
    } else if has(|w| w[1] == b'.' && w[0].is_ascii_digit() != w[2].is_ascii_digit()) {
        "; a decimal point needs a digit on each side, as in 1.0 or 0.5"
    } else {
        ""
    }
}
