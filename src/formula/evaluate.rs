//! Runs a program over batches of points.

use super::program::{Op, Program};
use super::variables::{EvaluationPoints, Variable};

/// Points in a batch: enough to hide the dispatch, and few enough for the stack to stay in the first cache.
const BATCH: usize = 128;

/// A value on the stack. One that is the same at all points has length 1, so time parts cost nothing per point.
struct StackValue {
    values: [f64; BATCH],
    length: usize,
}

impl StackValue {
    fn set(&mut self, values: &[f64]) {
        self.length = values.len();
        self.values[..values.len()].copy_from_slice(values);
    }

    /// The values at `length` points. A single value is first repeated for all of them.
    fn widened(&mut self, length: usize) -> &mut [f64] {
        if self.length < length {
            let value = self.values[0];
            self.values[..length].fill(value);
            self.length = length;
        }
        &mut self.values[..length]
    }
}

/// The most values that a `program` has on the stack at once.
fn depth(program: &Program) -> usize {
    let mut height = 0;
    let mut greatest = 1;
    for op in program.ops() {
        height = height + 1 - op.operands();
        greatest = greatest.max(height);
    }
    greatest
}

/// Writes the value of a `program` at each of the `points` into `out`.
pub fn evaluate(program: &Program, points: &EvaluationPoints, out: &mut [f64]) {
    if let Some(value) = program.constant() {
        out.fill(value);
        return;
    }
    let empty = |_| StackValue { values: [0.; BATCH], length: 1 };
    let mut stack: Vec<StackValue> = (0..depth(program)).map(empty).collect();
    for (index, out) in out.chunks_mut(BATCH).enumerate() {
        let batch = index * BATCH..index * BATCH + out.len();
        let mut top = 0;
        for op in program.ops() {
            match (op, &mut stack[..top]) {
                (Op::Number(value), _) => {
                    stack[top].set(&[*value]);
                    top += 1;
                }
                (Op::Variable(variable), _) => {
                    let values = match variable {
                        Variable::T => std::slice::from_ref(&points.time),
                        Variable::X => &points.position[0][batch.clone()],
                        Variable::Y => &points.position[1][batch.clone()],
                        Variable::Z => &points.position[2][batch.clone()],
                        Variable::Tx => &points.tangent[0][batch.clone()],
                        Variable::Ty => &points.tangent[1][batch.clone()],
                        Variable::Tz => &points.tangent[2][batch.clone()],
                    };
                    stack[top].set(values);
                    top += 1;
                }
                (Op::Unary(function), [.., a]) => function.over(&mut a.values[..a.length]),
                (Op::Signal(signal), [.., a]) => {
                    for value in &mut a.values[..a.length] {
                        *value = signal.at(*value);
                    }
                }
                (Op::Binary(operator), [.., a, b]) => {
                    let length = a.length.max(b.length);
                    operator.over(a.widened(length), b.widened(length));
                    top -= 1;
                }
                (Op::Choose, [.., condition, then, otherwise]) => {
                    let length = condition.length.max(then.length).max(otherwise.length);
                    let choices = then.widened(length).iter().zip(otherwise.widened(length).iter());
                    for (value, (if_true, if_false)) in condition.widened(length).iter_mut().zip(choices) {
                        *value = if *value != 0. { *if_true } else { *if_false };
                    }
                    top -= 2;
                }
                _ => unreachable!("a program is built from its operands"),
            }
        }
        out.copy_from_slice(stack[0].widened(out.len()));
    }
}
