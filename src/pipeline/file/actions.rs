//! Checks the tables of supports and loads, and turns them into those of a model.

use super::checks::{point_selector, positive, require, selector, without_tangent};
use super::tables::{LoadKindName, LoadTable, RigidTable, SupportTable, Written, WrittenVector};
use crate::beam::FREE_COMPONENTS;
use crate::error::{Error, Result};
use crate::formula::{Formula, Variable};
use crate::model::{COMPONENTS, Formulas, Load, LoadKind, Selector, Support};
use crate::network::FREE_STRAIN_COLUMNS;
use crate::solver::{ALL_FIXED, has_component};

/// The formulas of two vectors, such as a force and a moment. A vector that is left out is zero.
pub fn six(first: &WrittenVector, second: &WrittenVector) -> Formulas {
    std::array::from_fn(|i| {
        let vector = if i < 3 { first } else { second };
        match vector {
            Some(components) => components[i % 3].formula.clone(),
            None => Formula::default(),
        }
    })
}

/// Refuses the tangent in `values` that are evaluated at nodes, and come from two keys with these `names`.
fn at_nodes(at: &str, values: &Formulas, names: [&str; 2]) -> Result<()> {
    for (i, formula) in values.iter().enumerate() {
        without_tangent(formula, format!("{at}.{}", names[i / 3]))?;
    }
    Ok(())
}

/// Whether the table `at` some key is a `preload`. That is steady, so its `values` cannot use the time, and it has no `phase`.
fn is_preload(preload: Option<bool>, values: &Formulas, phase: Option<f64>, at: &str) -> Result<bool> {
    if preload != Some(true) {
        return Ok(false);
    }
    let is_steady = !values.iter().any(|value| value.uses(Variable::T));
    require(is_steady, format!("{at}.preload"), "a preload is steady, so it cannot use `t`")?;
    require(phase.is_none(), format!("{at}.phase"), "a preload is steady, so it has no phase")?;
    require(!values.iter().all(Formula::is_zero), format!("{at}.preload"), "has no value that could preload anything")?;
    Ok(true)
}

pub fn support(table: &SupportTable, rigid: &[RigidTable], at: &str) -> Result<Support> {
    const NAMES: [&str; 2] = ["displacement", "rotation"];
    let selector = point_selector(table.selector(), table.body.as_deref(), rigid, at)?;
    let values = six(&table.displacement, &table.rotation);
    at_nodes(at, &values, NAMES)?;
    let clamps_all = matches!(selector, Selector::All) && table.fix.is_none();
    require(!clamps_all, at, "say which nodes to hold, with `where`, `nodes`, `face`, `group`, `rim` or `body`")?;
    let fixed = match &table.fix {
        Some(components) => components.iter().fold(0, |mask, &component| mask | 1 << component as u8),
        None => ALL_FIXED,
    };
    require(fixed != 0, format!("{at}.fix"), "fixes nothing")?;
    for (i, name) in COMPONENTS.into_iter().enumerate() {
        let key = format!("{at}.{}[{}]", NAMES[i / 3], i % 3);
        let is_consistent = has_component(fixed, i) || values[i].is_zero();
        require(is_consistent, key, format!("gives {name} a value, but `fix` leaves it free"))?;
    }
    let is_preload = is_preload(table.preload, &values, table.phase, at)?;
    Ok(Support { name: table.name.clone(), selector, fixed, values, phase: table.phase.unwrap_or(0.), is_preload })
}

/// The value of a `key` of a tap, whose formula must be a constant.
fn constant(written: &Written, key: &str) -> Result<f64> {
    let value = written.formula.value();
    value.ok_or_else(|| Error::input("must not depend on place or time; a `line` load may").at_key(key))
}

pub fn load(table: &LoadTable, rigid: &[RigidTable], at: &str) -> Result<Load> {
    let selector = match table.kind {
        LoadKindName::Point => point_selector(table.selector(), table.body.as_deref(), rigid, at)?,
        _ => selector(table.selector(), at)?,
    };
    let is_tap = table.kind == LoadKindName::Tap;
    let is_strain = table.kind == LoadKindName::Strain;
    let of_tap = "belongs to `kind = \"tap\"`";
    let of_strain = "belongs to `kind = \"strain\"`";
    let of_others = "does not go with `kind = \"strain\"`, which has `strain` and `curvature`";
    // Each key, whether it is given, whether it may be, and what to say if not.
    let keys = [
        ("body", table.body.is_some(), table.kind == LoadKindName::Point, "belongs to `kind = \"point\"`"),
        ("center", table.center.is_some(), is_tap, of_tap),
        ("width", table.width.is_some(), is_tap, of_tap),
        ("time", table.time.is_some(), is_tap, of_tap),
        ("duration", table.duration.is_some(), is_tap, of_tap),
        ("strain", table.strain.is_some(), is_strain, of_strain),
        ("curvature", table.curvature.is_some(), is_strain, of_strain),
        ("column", table.column.is_some(), is_strain, of_strain),
        ("force", table.force.is_some(), !is_strain, of_others),
        ("moment", table.moment.is_some(), !is_strain, of_others),
        ("preload", table.preload == Some(true), !is_tap, "a tap is a pulse, and a preload is steady"),
    ];
    require(is_strain || table.force.is_some() || table.moment.is_some(), at, "give a `force` or a `moment`")?;
    for (name, is_given, is_allowed, cause) in keys {
        require(!is_given || is_allowed, format!("{at}.{name}"), cause)?;
    }

    let mut values = six(&table.force, &table.moment);
    let kind = match table.kind {
        LoadKindName::Line => LoadKind::Line,
        LoadKindName::Body => LoadKind::Body,
        LoadKindName::Point => {
            at_nodes(at, &values, ["force", "moment"])?;
            LoadKind::Point
        }
        LoadKindName::Tap => tap(table, at)?,
        LoadKindName::Strain => {
            let column = strain_column(table, at)?;
            values = free_strain(table, column, at)?;
            LoadKind::Strain { column }
        }
    };
    let is_preload = is_preload(table.preload, &values, table.phase, at)?;
    Ok(Load { kind, selector, values, phase: table.phase.unwrap_or(0.), is_preload })
}

/// Which of the file's free strains the table `at` some key names, if any.
fn strain_column(table: &LoadTable, at: &str) -> Result<Option<usize>> {
    let Some(name) = &table.column else { return Ok(None) };
    let column = FREE_STRAIN_COLUMNS.iter().position(|known| known.eq_ignore_ascii_case(name));
    let known = FREE_STRAIN_COLUMNS.join(", ");
    let cause =
        format!("must be one of {known}; give the file's column that name, or rename it with network.edge_columns");
    require(column.is_some(), format!("{at}.column"), cause)?;
    Ok(column)
}

/// The values of the free strain in the table `at` some key. A `column` without any is taken as it is.
fn free_strain(table: &LoadTable, column: Option<usize>, at: &str) -> Result<Formulas> {
    let mut values = six(&None, &table.curvature);
    if let Some(strain) = &table.strain {
        values[0] = strain.formula.clone();
    }
    if table.strain.is_none() && table.curvature.is_none() {
        let Some(column) = column else {
            return Err(Error::input("give a `strain`, a `curvature` or a `column`").at_key(at));
        };
        values[FREE_COMPONENTS[column]] = Formula::constant(1.);
    }
    Ok(values)
}

/// The place and the time of the tap in the table `at` some key.
fn tap(table: &LoadTable, at: &str) -> Result<LoadKind> {
    let key = |name: &str| format!("{at}.{name}");
    let needed = |written: &Option<Written>, name: &str| match written {
        Some(written) => constant(written, &key(name)),
        None => Err(Error::input(format!("a tap needs `{name}`")).at_key(at)),
    };
    let center = match &table.center {
        Some([x, y]) => Some([constant(x, &key("center"))?, constant(y, &key("center"))?]),
        None => None,
    };
    let width = positive(needed(&table.width, "width")?, key("width"))?;
    let time = needed(&table.time, "time")?;
    let duration = positive(needed(&table.duration, "duration")?, key("duration"))?;
    Ok(LoadKind::Tap { center, width, time, duration })
}
