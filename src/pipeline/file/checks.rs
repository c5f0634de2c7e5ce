//! What the checks of all tables share: bounds on a value, and selectors.

use super::tables::{RigidTable, SelectorKeys};
use crate::error::{Error, Result};
use crate::formula::{Formula, Variable};
use crate::model::Selector;

const TANGENT: [Variable; 3] = [Variable::Tx, Variable::Ty, Variable::Tz];

/// Blames a `key` for this `cause`, unless a condition `holds`.
pub fn require(holds: bool, key: impl Into<String>, cause: impl Into<String>) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::input(cause).at_key(key)) }
}

/// The `value` of a `key`, which must be above zero.
pub fn positive(value: f64, key: impl Into<String>) -> Result<f64> {
    require(value > 0., key, format!("must be positive, not {value}"))?;
    Ok(value)
}

/// The `value` of a `key`, which must be from 1 to `most`.
pub fn count(value: usize, most: usize, key: impl Into<String>) -> Result<usize> {
    require((1..=most).contains(&value), key, format!("must be from 1 to {most}, not {value}"))?;
    Ok(value)
}

/// What `resolve` makes of each of the `tables` with this `name`. It is given a table and its key.
pub fn each<T, U>(tables: &[T], name: &str, resolve: impl Fn(&T, &str) -> Result<U>) -> Result<Vec<U>> {
    tables.iter().enumerate().map(|(index, table)| resolve(table, &format!("{name}[{index}]"))).collect()
}

/// The selector of the table `at` some key.
pub fn selector(keys: SelectorKeys, at: &str) -> Result<Selector> {
    let SelectorKeys { condition, nodes, edges, face, group, rim } = keys;
    let mut given = Vec::new();
    if let Some(condition) = condition {
        let is_timeless = !condition.formula.uses(Variable::T);
        require(is_timeless, format!("{at}.where"), "a selection cannot depend on t; put the condition in the values")?;
        given.push(("where", Selector::Where(condition.formula.clone())));
    }
    if let Some(ids) = nodes {
        require(!ids.is_empty(), format!("{at}.nodes"), "selects nothing")?;
        given.push(("nodes", Selector::Nodes(ids.clone())));
    }
    if let Some(ids) = edges {
        require(!ids.is_empty(), format!("{at}.edges"), "selects nothing")?;
        given.push(("edges", Selector::Edges(ids.clone())));
    }
    if let Some(face) = face {
        // The faces are listed axis by axis, the lower one first.
        let number = face as usize;
        given.push(("face", Selector::Face { axis: number / 2, upper: number % 2 == 1 }));
    }
    if let Some(name) = group {
        given.push(("group", Selector::Group(name.clone())));
    }
    if let Some(share) = rim {
        require((0. ..0.5).contains(&share), format!("{at}.rim"), "is a share of the extent, from 0 to under 0.5")?;
        given.push(("rim", Selector::Rim(share)));
    }
    if let [(first, _), (second, _), ..] = given[..] {
        return Err(Error::input(format!("give either `{first}` or `{second}`")).at_key(format!("{at}.{second}")));
    }
    match given.pop() {
        Some((_, selector)) => Ok(selector),
        None => Ok(Selector::All),
    }
}

/// The selector of the table `at` some key, which applies to nodes.
pub fn node_selector(keys: SelectorKeys, at: &str) -> Result<Selector> {
    let selector = selector(keys, at)?;
    if let Selector::Where(formula) = &selector {
        without_tangent(formula, format!("{at}.where"))?;
    }
    Ok(selector)
}

/// The selector of the table `at` some key, which applies to nodes or else to the reference point of a `body` among the `rigid` ones.
pub fn point_selector(keys: SelectorKeys, body: Option<&str>, rigid: &[RigidTable], at: &str) -> Result<Selector> {
    let of_nodes = node_selector(keys, at)?;
    let Some(name) = body else { return Ok(of_nodes) };
    let key = format!("{at}.body");
    require(matches!(of_nodes, Selector::All), &key, "give either `body` or a selector of nodes")?;
    match rigid.iter().position(|table| table.name.as_deref() == Some(name)) {
        Some(body) => Ok(Selector::Body(body)),
        None => {
            let names = Vec::from_iter(rigid.iter().filter_map(|table| table.name.as_deref()));
            let known = if names.is_empty() { String::new() } else { format!("; there is {}", names.join(", ")) };
            Err(Error::input(format!("no [[rigid]] is called `{name}`{known}")).at_key(key))
        }
    }
}

/// Refuses `names` that are not one line of text, or that occur twice. They are those of the `tables` with this name, where given.
pub fn distinct_names<'a>(names: impl Iterator<Item = Option<&'a str>>, tables: &str, noun: &str) -> Result<()> {
    let mut seen = std::collections::HashSet::new();
    for (index, name) in names.enumerate() {
        let Some(name) = name else { continue };
        let key = format!("{tables}[{index}].name");
        require(!name.trim().is_empty() && !name.contains(char::is_control), &key, "must be one line of text")?;
        require(seen.insert(name), key, format!("another {noun} is called `{name}`"))?;
    }
    Ok(())
}

/// Refuses the tangent in a formula that is evaluated at nodes.
pub fn without_tangent(formula: &Formula, key: String) -> Result<()> {
    let is_nodal = !TANGENT.iter().any(|&variable| formula.uses(variable));
    require(is_nodal, key, "tx, ty and tz exist on edges, and this applies to nodes")
}
