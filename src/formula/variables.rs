//! What a formula depends on, and the values that it is given.

/// What a formula may depend on: the place, the time, and the components of an edge's unit tangent.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Variable {
    X,
    Y,
    Z,
    T,
    Tx,
    Ty,
    Tz,
}

/// Where and when to evaluate. The slice of a variable that the formula does not use may be empty.
#[derive(Debug, Clone, Copy, Default)]
pub struct EvaluationPoints<'a> {
    pub position: [&'a [f64]; 3],
    pub tangent: [&'a [f64]; 3],
    pub time: f64,
}
