//! What differs between two resolved pipelines.

use serde_json::Value;

use crate::pipeline::file::{PipelineTables, child};

/// Keys that may change without touching a result that is already there. Step sizes are compared step by step, and
/// the network and the starting state by their content.
const FREE: &[&str] = &[
    "network",
    "material",
    "units",
    "initial.from",
    "time.step",
    "time.steps",
    "time.end",
    "time.phase",
    "solver.max_iterations",
    "output.checkpoint_every",
    "output.report",
];

/// A resolved pipeline without the keys that are free to change.
pub fn essence(pipeline: &Value) -> Value {
    let mut rest = pipeline.clone();
    for key in FREE {
        let (table, name) = match key.split_once('.') {
            Some((table, name)) => (rest.get_mut(table), name),
            None => (Some(&mut rest), *key),
        };
        if let Some(Value::Object(entries)) = table {
            entries.shift_remove(name);
        }
    }
    // A signal is compared by the digest of its rows, wherever they were read.
    for signal in rest.get_mut("signal").and_then(Value::as_array_mut).into_iter().flatten() {
        *signal = serde_json::json!({ "name": signal["name"], "digest": signal["digest"] });
    }
    rest
}

/// A stored pipeline as this release resolves it, so that a key that it lacks counts as its default.
fn with_defaults(stored: &Value) -> Value {
    match PipelineTables::from_value(stored) {
        Ok(tables) => tables.resolved(),
        Err(_) => stored.clone(),
    }
}

/// All changes, one sentence each.
pub fn between(old: &Value, new: &Value) -> Vec<String> {
    let mut found = Vec::new();
    compare("", old, new, &mut found);
    found
}

/// The changes to the model and its output.
pub fn of_model(old: &Value, new: &Value) -> Vec<String> {
    between(&essence(&with_defaults(old)), &essence(new))
}

/// The changes to the settings of the network stage. Another path is no change, since only the content counts.
pub fn of_network(old: &Value, new: &Value) -> Vec<String> {
    let old = with_defaults(old);
    let mut found = Vec::new();
    for name in ["network", "material"] {
        compare(name, &old[name], &new[name], &mut found);
    }
    let paths = ["file", "nodes", "edges", "properties"].map(|name| format!("network.{name} was \""));
    found.retain(|change| !paths.iter().any(|path| change.starts_with(path)));
    found
}

/// Adds to `found` a sentence for each difference between the `old` and the `new` value of a `key`.
fn compare(key: &str, old: &Value, new: &Value, found: &mut Vec<String>) {
    if old == new {
        return;
    }
    match (old, new) {
        (Value::Object(before), Value::Object(after)) => {
            let added = after.keys().filter(|name| !before.contains_key(*name));
            for name in before.keys().chain(added) {
                compare(&child(key, name), &old[name], &new[name], found);
            }
        }
        (Value::Array(before), Value::Array(after)) if before.iter().chain(after).all(Value::is_object) => {
            for index in 0..before.len().max(after.len()) {
                compare(&format!("{key}[{index}]"), &old[index], &new[index], found);
            }
        }
        (Value::Null, _) => found.push(format!("{key} was added")),
        (_, Value::Null) => found.push(format!("{key} was removed")),
        _ => found.push(format!("{key} was {} and is now {}", brief(old), brief(new))),
    }
}

/// A `value` as text, cut short if it is long.
fn brief(value: &Value) -> String {
    let text = value.to_string();
    match text.char_indices().nth(100) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text,
    }
}
