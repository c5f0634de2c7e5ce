//! Checks the tables of rigid bodies, masses, springs, hinges and damping.

use super::checks::{distinct_names, each, node_selector, point_selector, positive, require, selector};
use super::tables::{
    AbsorberTable, DampingTable, EndsName, HingeTable, MassTable, PipelineTables, RigidTable, SpringTable,
};
use crate::beam::hinge::{BENDING_MOMENTS, free_motion};
use crate::error::{Error, Result};
use crate::formula::Variable;
use crate::model::{Absorber, Damping, Fittings, Hinge, Mass, Rigid, Selector, Spring, SpringEnds};

impl PipelineTables {
    /// The fittings, or an error that blames a key.
    pub fn fittings(&self) -> Result<Fittings> {
        distinct_names(self.rigid.iter().map(|table| table.name.as_deref()), "rigid", "rigid body")?;
        Ok(Fittings {
            bodies: each(&self.rigid, "rigid", rigid)?,
            masses: each(&self.mass, "mass", |table, at| mass(table, &self.rigid, at))?,
            springs: each(&self.spring, "spring", |table, at| spring(table, &self.rigid, at))?,
            hinges: each(&self.hinge, "hinge", hinge)?,
            absorbers: each(&self.absorber, "absorber", absorber)?,
            damping: match &self.damping {
                Some(table) => damping(table)?,
                None => Damping::default(),
            },
        })
    }
}

/// The `value` of a `key`, which must not be negative, and is zero if it is left out.
fn amount(value: Option<f64>, key: String) -> Result<f64> {
    let value = value.unwrap_or(0.);
    require(value >= 0., key, format!("must not be negative, but is {value}"))?;
    Ok(value)
}

/// The `values` of a `key`, which must not be negative, and are zero if they are left out.
fn amounts<const N: usize>(values: Option<[f64; N]>, key: String) -> Result<[f64; N]> {
    let values = values.unwrap_or([0.; N]);
    for (index, value) in values.into_iter().enumerate() {
        amount(Some(value), format!("{key}[{index}]"))?;
    }
    Ok(values)
}

fn rigid(table: &RigidTable, at: &str) -> Result<Rigid> {
    let selector = node_selector(table.selector(), at)?;
    let cause = "say which nodes move as one, with `where`, `nodes`, `edges`, `face`, `group` or `rim`";
    require(!matches!(selector, Selector::All), at, cause)?;
    Ok(Rigid { key: at.to_owned(), selector, at: table.at })
}

fn mass(table: &MassTable, rigid: &[RigidTable], at: &str) -> Result<Mass> {
    require(table.mass.is_some() || table.inertia.is_some(), at, "give a `mass` or an `inertia`")?;
    let mass = amount(table.mass, format!("{at}.mass"))?;
    let [x, y, z] = amounts(table.inertia, format!("{at}.inertia"))?;
    Ok(Mass {
        key: at.to_owned(),
        selector: point_selector(table.selector(), table.body.as_deref(), rigid, at)?,
        inertia: [mass, mass, mass, x, y, z],
    })
}

fn spring(table: &SpringTable, rigid: &[RigidTable], at: &str) -> Result<Spring> {
    require(table.stiffness.is_some() || table.damping.is_some(), at, "give a `stiffness` or a `damping`")?;
    let selector = point_selector(table.selector(), table.body.as_deref(), rigid, at)?;
    let between = format!("{at}.between");
    let ends = match &table.between {
        None => SpringEnds::Ground(selector),
        Some(pairs) => {
            require(
                matches!(selector, Selector::All),
                &between,
                "give either `between`, or `body` or a selector of nodes",
            )?;
            require(!pairs.is_empty(), &between, "selects nothing")?;
            SpringEnds::Between(pairs.clone())
        }
    };
    let stiffness = amounts(table.stiffness, format!("{at}.stiffness"))?;
    amounts(table.damping, format!("{at}.damping"))?;
    let loss = format!("{at}.loss_factor");
    require(table.loss_factor.is_none() || table.stiffness.is_some(), &loss, "needs a `stiffness`")?;
    amount(table.loss_factor, loss)?;
    Ok(Spring {
        key: at.to_owned(),
        ends,
        is_axial: false,
        stiffness,
        damping: table.damping,
        loss_factor: table.loss_factor,
    })
}

fn hinge(table: &HingeTable, at: &str) -> Result<Hinge> {
    let released = match &table.release {
        Some(names) => names.iter().fold(0, |mask, &name| mask | 1 << name as u8),
        None => BENDING_MOMENTS,
    };
    require(released != 0, format!("{at}.release"), "releases nothing")?;
    let ends = match table.ends {
        Some(EndsName::Start) => [true, false],
        Some(EndsName::End) => [false, true],
        Some(EndsName::Both) | None => [true, true],
    };
    let is_at_both_ends = ends == [true, true] && table.at.is_none();
    if is_at_both_ends && let Some(motion) = free_motion([released; 2]) {
        let cause =
            format!("at both ends, this frees an edge entirely: it could {motion}; release that at one end only");
        return Err(Error::input(cause).at_key(format!("{at}.release")));
    }
    let nodes = match &table.at {
        Some(nodes) => Some(node_selector(nodes.selector(), &format!("{at}.at"))?),
        None => None,
    };
    Ok(Hinge { key: at.to_owned(), selector: selector(table.selector(), at)?, ends, at: nodes, released })
}

fn absorber(table: &AbsorberTable, at: &str) -> Result<Absorber> {
    let selector = selector(table.selector(), at)?;
    let key = |name: &str| format!("{at}.{name}");
    let width = table.width;
    if let Some(width) = width {
        positive(width, key("width"))?;
    }
    let names_side = matches!(selector, Selector::Face { .. } | Selector::Rim(_));
    require(width.is_none() || names_side, key("width"), "is measured from a side, so it needs `face` or `rim`")?;
    let rate = table.rate.as_ref().map(|rate| rate.formula.clone());
    match &rate {
        Some(rate) => {
            require(!rate.uses(Variable::T), key("rate"), "cannot depend on t")?;
            amount(rate.value(), key("rate"))?;
        }
        None => {
            let has_layer = width.is_some() || matches!(selector, Selector::Rim(share) if share > 0.);
            require(has_layer, at, "give a `rate`, or else `face` or `rim` and a `width` over which it is graded")?;
        }
    }
    Ok(Absorber { selector, width, rate })
}

fn damping(table: &DampingTable) -> Result<Damping> {
    let value = |value: Option<f64>, name: &str| amount(value, format!("damping.{name}"));
    let mass = value(table.mass, "mass")?;
    let stiffness = value(table.stiffness, "stiffness")?;
    let loss_factor = value(table.loss_factor, "loss_factor")?;
    match (table.ratio, table.frequencies) {
        (None, None) => Ok(Damping { mass, stiffness, loss_factor, is_by_ratio: false }),
        (None, Some(_)) => Err(Error::input("needs a `ratio`").at_key("damping.frequencies")),
        (Some(_), None) => Err(Error::input("needs the two `frequencies` at which it holds").at_key("damping.ratio")),
        (ratio, Some(frequencies)) => {
            let is_alone = table.mass.is_none() && table.stiffness.is_none();
            require(is_alone, "damping.ratio", "give either `ratio`, or `mass` and `stiffness`")?;
            for frequency in frequencies {
                positive(frequency, "damping.frequencies")?;
            }
            Ok(Damping { loss_factor, ..Damping::with_ratio(value(ratio, "ratio")?, frequencies) })
        }
    }
}
