//! Products, factorisations and the ops of kriging. A matrix op takes a stack of matrices too, along the last two axes.

use super::{Machine, Step, Value};
use crate::error::{Error, Result, check_length, require};
use krigrad_ad::{self as ad, Array, Matrix, Vector};
use krigrad_linalg::Lu;
use ndarray::Array2;
use std::collections::BTreeMap;

/// The axes before the last two, which are equally long.
fn leading_axes(stack: Array) -> Result<Vec<usize>> {
    match stack.shape()[..] {
        [ref leading @ .., rows, columns] if rows == columns && !leading.contains(&0) => {
            Ok(leading.into())
        }
        ref shape => Err(Error::Invalid(format!(
            "it needs a square matrix, not the shape {shape:?}"
        ))),
    }
}

fn square(array: Array) -> Result<Matrix> {
    leading_axes(array)?;
    Value::from(array).matrix()
}

/// Each of the `N` results of `function`, for all the matrices of a stack.
fn for_each_matrix<'t, const N: usize>(
    stack: Array<'t>,
    function: impl Fn(Matrix<'t>) -> Result<[Array<'t>; N], ad::Error>,
) -> Result<Value<'t>> {
    let leading = leading_axes(stack)?;
    let results: Vec<_> = stack
        .matrices()
        .into_iter()
        .map(function)
        .collect::<Result<_, _>>()?;
    let joined = |place: usize| {
        let parts = Vec::from_iter(results.iter().map(|result| result[place]));
        Value::from(Array::from_parts(&leading, &parts))
    };
    Ok(match N {
        1 => joined(0),
        _ => Value::Several((0..N).map(joined).collect()),
    })
}

/// A vector with an entry for each of `count`, which may be given as one number.
fn one_for_each(array: Array, count: usize) -> Result<Vector> {
    require!(
        array.ndim() == 0 || array.shape() == [count],
        "it needs a vector of {count} entries, not the shape {:?}",
        array.shape()
    );
    Ok(array.broadcast_to(&[count]).ranked())
}

/// The length that each letter of `einsum` stands for.
fn lengths_by_letter(subscripts: &str, shapes: &[Vec<usize>]) -> BTreeMap<char, usize> {
    let mut lengths = BTreeMap::new();
    for (letters, shape) in subscripts.split(',').zip(shapes) {
        for (letter, &len) in letters.trim().chars().zip(shape) {
            let known = lengths.entry(letter).or_insert(len);
            *known = len.max(*known);
        }
    }
    lengths
}

/// At most about how many a step takes, if that is more than the entries that it reads and makes.
pub(super) fn multiplications(step: &Step, operands: &[Value]) -> usize {
    let shape = |place: usize| {
        operands
            .get(place)
            .and_then(|operand| operand.shape().ok())
            .unwrap_or_default()
    };
    let product = |lengths: &[usize]| {
        lengths
            .iter()
            .fold(1, |product: usize, &len| product.saturating_mul(len))
    };
    let side = || shape(0).last().copied().unwrap_or(0);
    let columns = || {
        if shape(1).len() > 1 {
            shape(1)[shape(1).len() - 1]
        } else {
            1
        }
    };
    let others = match step.op.as_str() {
        "einsum" => {
            let shapes = Vec::from_iter((0..operands.len()).map(shape));
            return product(&Vec::from_iter(
                lengths_by_letter(&step.name, &shapes).into_values(),
            ));
        }
        "matmul" => columns(),
        "squared_distances" => shape(1).first().copied().unwrap_or(0),
        "cholesky" | "inverse" | "log_abs_det" | "det_sign" => side(),
        "symmetric_eigen" => 30 * side(),
        "solve" | "solve_lower" | "solve_upper" => side() + columns(),
        "loo" | "likelihood_terms" => 3 * side(),
        _ => return 0,
    };
    product(&shape(0)).saturating_mul(others)
}

impl<'t> Machine<'t> {
    pub(super) fn algebra(self, step: &Step, operands: &[Array<'t>]) -> Result<Value<'t>> {
        let op = step.op.as_str();
        Ok(match (op, operands) {
            ("matmul", &[a, b]) => self.matmul(a, b)?.into(),
            ("einsum", _) => {
                let shapes = Vec::from_iter(operands.iter().map(|operand| operand.shape()));
                self.allow(&Vec::from_iter(
                    lengths_by_letter(&step.name, &shapes).into_values(),
                ))?;
                Array::einsum(&step.name, operands)?.into()
            }
            ("diagonal_matrix", &[a]) => {
                self.allow(&[a.len(); 2])?;
                Value::from(a).vector()?.diag_matrix().into()
            }
            ("add_diagonal", &[a, terms]) => {
                let matrix = square(a)?;
                matrix
                    .add_diagonal(one_for_each(terms, matrix.nrows())?)
                    .into()
            }
            ("lower_triangle", &[a]) => for_each_matrix(a, |a| Ok([a.lower_triangle().array()]))?,
            ("upper_triangle", &[a]) => for_each_matrix(a, |a| Ok([a.upper_triangle().array()]))?,
            ("cholesky", &[a]) => for_each_matrix(a, |a| Ok([a.cholesky()?.factor().array()]))?,
            ("inverse", &[a]) => for_each_matrix(a, |a| Ok([a.inverse()?.array()]))?,
            ("log_abs_det", &[a]) => for_each_matrix(a, |a| Ok([a.log_abs_det()?.array()]))?,
            ("det_sign", &[a]) => for_each_matrix(a, |a| {
                Ok([self
                    .tape
                    .constant(Lu::new(a.tensor().matrix())?.det_sign())
                    .array()])
            })?,
            ("symmetric_eigen", &[a]) => for_each_matrix(a, |a| {
                let (values, vectors) = a.symmetric_eigen()?;
                Ok([values.array(), vectors.array()])
            })?,
            ("solve", &[a, b]) => self.solve(a, b, Matrix::solve)?.into(),
            ("solve_lower", &[a, b]) => self.solve(a, b, Matrix::solve_lower)?.into(),
            ("solve_upper", &[a, b]) => self.solve(a, b, Matrix::solve_upper)?.into(),
            ("squared_distances", &[a, b, scales]) => {
                let [a, b] = [Value::from(a).matrix()?, Value::from(b).matrix()?];
                require!(
                    a.ncols() == b.ncols(),
                    "the points have {} and {} columns",
                    a.ncols(),
                    b.ncols()
                );
                self.allow(&[a.nrows(), b.nrows()])?;
                a.squared_distances(b, one_for_each(scales, a.ncols())?)
                    .into()
            }
            ("loo" | "likelihood_terms", &[k, y, ref basis @ ..]) => {
                self.kriging(op, square(k)?, Value::from(y).vector()?, basis.first())?
            }
            _ => {
                return Err(Error::Invalid(format!(
                    "there is no such op for {} operands",
                    operands.len()
                )));
            }
        })
    }

    /// As in NumPy, a vector is a row on the left and a column on the right, and the result lacks that axis.
    fn matmul(self, a: Array<'t>, b: Array<'t>) -> Result<Array<'t>> {
        let left = if a.ndim() == 1 {
            a.with_shape(&[1, a.len()])
        } else {
            a
        };
        let right = if b.ndim() == 1 {
            b.with_shape(&[b.len(), 1])
        } else {
            b
        };
        let shapes = [left.shape(), right.shape()];
        match shapes.each_ref().map(|shape| shape.split_last_chunk()) {
            [
                Some((first, &[rows, inner])),
                Some((second, &[other, columns])),
            ] if inner == other => {
                let mut shape = self.common_shape([first.into(), second.into()])?;
                // A lone matrix on the right is not stretched.
                let stretched = if second.is_empty() {
                    0
                } else {
                    inner * rows.max(columns)
                };
                self.allow(&[&shape[..], &[stretched.max(rows * columns)]].concat())?;
                shape.extend((a.ndim() > 1).then_some(rows));
                shape.extend((b.ndim() > 1).then_some(columns));
                Ok(left.matmul(right).with_shape(&shape))
            }
            _ => Err(Error::Invalid(format!(
                "the shapes {:?} and {:?} cannot be multiplied",
                a.shape(),
                b.shape()
            ))),
        }
    }

    /// `solver` takes a square matrix and the right-hand sides, of which a vector is one.
    fn solve(
        self,
        stack: Array<'t>,
        sides: Array<'t>,
        solver: fn(Matrix<'t>, Matrix<'t>) -> Result<Matrix<'t>, ad::Error>,
    ) -> Result<Array<'t>> {
        let own_leading = leading_axes(stack)?;
        let order = stack.shape()[own_leading.len()];
        let columns = if sides.ndim() == 1 {
            sides.with_shape(&[sides.len(), 1])
        } else {
            sides
        };
        let (leading, count) = match columns.shape()[..] {
            [ref leading @ .., rows, count] if rows == order && !leading.contains(&0) => {
                (self.common_shape([own_leading, leading.into()])?, count)
            }
            _ => {
                return Err(Error::Invalid(format!(
                    "a matrix of order {order} cannot be solved against the shape {:?}",
                    sides.shape()
                )));
            }
        };
        let with_last = |last: &[usize]| [&leading[..], last].concat();
        self.allow(&with_last(&[order, order.max(count)]))?;
        let matrices = stack.broadcast_to(&with_last(&[order, order])).matrices();
        let mut solutions = Vec::new();
        for (matrix, right) in matrices
            .into_iter()
            .zip(columns.broadcast_to(&with_last(&[order, count])).matrices())
        {
            solutions.push(solver(matrix, right)?.array());
        }
        let solved = Array::from_parts(&leading, &solutions);
        Ok(if sides.ndim() == 1 {
            solved.with_shape(&with_last(&[order]))
        } else {
            solved
        })
    }

    fn kriging(
        self,
        op: &str,
        k: Matrix<'t>,
        y: Vector<'t>,
        basis: Option<&Array<'t>>,
    ) -> Result<Value<'t>> {
        let basis = match basis {
            Some(&basis) => Value::from(basis).matrix()?,
            None => self.tape.constant(Array2::zeros((k.nrows(), 0))),
        };
        check_length("outputs, one for each row", k.nrows(), y.len())?;
        check_length("rows of the basis", k.nrows(), basis.nrows())?;
        require!(
            basis.ncols() <= k.nrows(),
            "a basis of {} terms needs as many rows, not {}",
            basis.ncols(),
            k.nrows()
        );
        let results = if op == "loo" {
            let (mean, variance) = k.loo_with_trend(y, basis)?;
            vec![mean.into(), variance.into(), (y - mean).into()]
        } else {
            let terms = k.likelihood_terms_with_trend(y, basis)?;
            vec![
                terms.quadratic.into(),
                terms.log_det.into(),
                terms.trend_log_det.into(),
            ]
        };
        Ok(Value::Several(results))
    }
}
