//! Dotted keys such as `load[0].force`.

use serde_json::{Map, Value};

use crate::error::Result;

/// By the name of a table, groups of its keys that exclude each other. Setting a key from outside withdraws those of
/// the other groups.
const RIVALS: &[(&str, &[&[&str]])] = &[
    ("time", &[&["steps"], &["end"], &["phase"]]),
    ("time", &[&["step"], &["phase"]]),
    ("phase", &[&["steps"], &["end"]]),
    ("network", &[&["file"], &["nodes", "edges", "properties"], &["generate"]]),
    ("probe", &[&["at"], &["node"]]),
    ("support", SELECTORS),
    ("load", SELECTORS),
];
const SELECTORS: &[&[&str]] = &[&["where"], &["nodes"], &["face"], &["group"], &["rim"]];

/// The deepest key, well past any that exists.
const MAX_PARTS: usize = 16;

/// The key of `name` in the table `parent`.
pub fn child(parent: &str, name: &str) -> String {
    if parent.is_empty() { name.to_owned() } else { format!("{parent}.{name}") }
}

/// The key itself, and then those that contain it.
pub fn ancestors(key: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(key), |key| key.rfind(['.', '[']).map(|end| &key[..end]))
}

/// Sets the value at `key`, or removes it. Returns the key in its usual spelling, or the cause of a refusal.
pub fn assign(root: &mut Value, key: &str, value: Option<Value>) -> Result<String, String> {
    let parts: Vec<_> = key.split(['.', '[']).map(|part| part.trim().trim_end_matches(']')).collect();
    if parts.len() > MAX_PARTS || parts.contains(&"") {
        return Err("the key must look like `time.steps` or `load[0].force`".to_owned());
    }
    descend(root, String::new(), "", &parts, value)
}

/// Removes from the `entries` of the `table` with this name the keys that exclude the key `name`.
fn withdraw_rivals(entries: &mut Map<String, Value>, table: &str, name: &str) {
    for &(rivals_table, groups) in RIVALS {
        if rivals_table != table || !groups.iter().any(|group| group.contains(&name)) {
            continue;
        }
        for &group in groups.iter().filter(|group| !group.contains(&name)) {
            for &rival in group {
                entries.shift_remove(rival);
            }
        }
    }
}

/// Sets or removes the value that the remaining `parts` of a key lead to from a `node`, and returns its whole key. The
/// node is `at` some key, whose last name is `table`.
fn descend(node: &mut Value, at: String, table: &str, parts: &[&str], value: Option<Value>) -> Result<String, String> {
    let Some((&part, rest)) = parts.split_first() else {
        *node = value.unwrap_or_default();
        return Ok(at);
    };
    let index = part.parse::<usize>().ok();
    let removes_part = rest.is_empty() && value.is_none();
    if node.is_null() {
        *node = if index.is_some() { Value::Array(Vec::new()) } else { Value::Object(Map::new()) };
    }
    match (node, index) {
        (Value::Object(entries), _) if value.is_none() && !entries.contains_key(part) => {
            Err(format!("there is no `{part}` to remove"))
        }
        (Value::Object(entries), _) if removes_part => {
            entries.shift_remove(part);
            Ok(child(&at, part))
        }
        (Value::Object(entries), _) => {
            withdraw_rivals(entries, table, part);
            let entry = entries.entry(part).or_insert(Value::Null);
            descend(entry, child(&at, part), part, rest, value)
        }
        (Value::Array(items), Some(index)) if index < items.len() && removes_part => {
            items.remove(index);
            Ok(format!("{at}[{index}]"))
        }
        (Value::Array(items), Some(index)) if index < items.len() => {
            descend(&mut items[index], format!("{at}[{index}]"), table, rest, value)
        }
        // A list may grow by one.
        (Value::Array(items), Some(index)) if index == items.len() && value.is_some() => {
            items.push(Value::Null);
            descend(&mut items[index], format!("{at}[{index}]"), table, rest, value)
        }
        // The only table of a list needs no index.
        (Value::Array(items), None) if items.len() == 1 => {
            descend(&mut items[0], format!("{at}[0]"), table, parts, value)
        }
        (Value::Array(items), _) => {
            Err(format!("`{at}` has {} entries; name one as `{at}[0]`, counting from 0", items.len()))
        }
        _ => Err(format!("`{at}` is a single value, and has no `{part}`")),
    }
}
