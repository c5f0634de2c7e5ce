//! Which probes, and which of their components, a figure shows.

use crate::error::{Error, Result};
use crate::system::Field;
use crate::units::{Dimension, Units};

/// The most probes in a figure, unless they are asked for by name. More could not be told apart.
pub const MOST_SHOWN_PROBES: usize = 24;
/// A component below this share of the strongest would be a flat line, and is left out.
const LEAST_COMPONENT_SHARE: f64 = 0.01;

/// What a user asks of a figure of probes.
#[derive(Debug, Clone, Copy, Default)]
pub struct ProbeRequest<'a> {
    /// The probes to show. If there are none, the first of the run's are shown.
    pub names: &'a [String],
    /// The probe that the others are divided by.
    pub over: Option<&'a str>,
    /// By default the displacement.
    pub field: Option<Field>,
    /// The one component to show, from 0 for x. By default the strongest are shown.
    pub axis: Option<usize>,
    /// The user has named this figure, and wants the magnitude in place of a component.
    pub wants_magnitude: bool,
}

/// The probes that a figure shows, by their indices.
pub struct ProbeChoice {
    /// In ascending order.
    pub probes: Vec<usize>,
    /// The probe that the others are divided by.
    pub over: Option<usize>,
    /// Where the field's three components start among a probe's six.
    pub first_component: usize,
    /// The name of what is shown, with its unit.
    pub quantity: String,
    /// What a title adds if the probes are divided, or some are left out.
    pub remark: String,
}

impl ProbeChoice {
    /// What a `request` takes of the probes with these `names`.
    pub fn new(names: &[&str], request: &ProbeRequest, units: &Units) -> Result<Self> {
        let field = request.field.unwrap_or(Field::Displacement);
        let (first_component, dimension) = match field {
            Field::Displacement => (0, Dimension::Length),
            Field::Rotation => (3, Dimension::Angle),
            _ => return Err(Error::input("probes record the displacement and the rotation only")),
        };
        for name in request.names.iter().map(String::as_str).chain(request.over) {
            if !names.contains(&name) {
                return Err(Error::input(format!("the run has no probe `{name}`; it has {}", names.join(", "))));
            }
        }

        let over = names.iter().position(|&name| request.over == Some(name));
        let is_shown = |&probe: &usize| {
            if request.names.is_empty() {
                let is_divisor_of_others = over == Some(probe) && names.len() > 1;
                probe < MOST_SHOWN_PROBES && !is_divisor_of_others
            } else {
                request.names.iter().any(|wanted| wanted == names[probe])
            }
        };
        let probes = (0..names.len()).filter(is_shown).collect();

        let mut quantity = units.label(field.name(), dimension);
        let mut remark = String::new();
        if let Some(divisor) = request.over {
            quantity = format!("ratio of the {}s", field.name());
            remark += &format!(" over {divisor}");
        }
        if request.names.is_empty() && names.len() > MOST_SHOWN_PROBES {
            remark += &format!(", the first {MOST_SHOWN_PROBES} of {}", names.len());
        }
        Ok(Self { probes, over, first_component, quantity, remark })
    }
}

/// The axis of the greatest of a probe's three `peaks`, or the first of several that are equal.
pub fn strongest_axis(peaks: [f64; 3]) -> usize {
    (0..3).rev().max_by(|&a, &b| peaks[a].total_cmp(&peaks[b])).unwrap_or(0)
}

/// The axes that a figure shows of a probe with these `peaks`: the one that is `asked` for, or else the strongest. A
/// probe that `is_detailed` also shows those that would not be flat lines beside the strongest.
pub fn shown_axes(peaks: [f64; 3], asked: Option<usize>, is_detailed: bool) -> Vec<usize> {
    if let Some(axis) = asked {
        return vec![axis];
    }
    let strongest = strongest_axis(peaks);
    if !is_detailed {
        return vec![strongest];
    }
    let least = LEAST_COMPONENT_SHARE * peaks[strongest];
    (0..3).filter(|&axis| axis == strongest || peaks[axis] > least).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_divisor_is_shown_only_if_it_is_named_or_alone() {
        let units = Units::default();
        let over_b = ProbeRequest { over: Some("b"), ..ProbeRequest::default() };
        let choice = ProbeChoice::new(&["a", "b", "c"], &over_b, &units).unwrap();
        assert_eq!(choice.probes, [0, 2]);
        assert_eq!(choice.over, Some(1));
        assert_eq!(choice.remark, " over b");

        let names = ["b".to_owned()];
        let named = ProbeRequest { names: &names, ..over_b };
        assert_eq!(ProbeChoice::new(&["a", "b", "c"], &named, &units).unwrap().probes, [1]);
        assert_eq!(ProbeChoice::new(&["b"], &over_b, &units).unwrap().probes, [0]);
        assert!(ProbeChoice::new(&["a"], &over_b, &units).is_err());
    }

    #[test]
    fn flat_components_are_shown_only_on_request() {
        let peaks = [1e-3, 0.5, 1.];
        assert_eq!(shown_axes(peaks, None, false), [2]);
        assert_eq!(shown_axes(peaks, None, true), [1, 2]);
        assert_eq!(shown_axes(peaks, Some(0), true), [0]);
        assert_eq!(shown_axes([0.; 3], None, true), [0]);
    }
}
