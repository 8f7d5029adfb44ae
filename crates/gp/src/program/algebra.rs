//! Products, factorisations and the ops of kriging.

use super::value::three_axes;
use super::{Machine, Value};
use crate::error::{Error, Result, check_length, require};
use krigrad_ad::{self as ad, Matrix, Vector};
use ndarray::Array2;

fn square<'t>(value: &Value<'t>) -> Result<Matrix<'t>> {
    let matrix = value.matrix()?;
    require!(
        matrix.nrows() == matrix.ncols(),
        "it needs a square matrix, not one of shape {:?}",
        value.shape()?
    );
    Ok(matrix)
}

/// A vector with an entry for each of `count`, which may be given as one number.
fn one_for_each<'t>(value: &Value<'t>, count: usize) -> Result<Vector<'t>> {
    let entries = value.flat()?;
    if value.shape()?.is_empty() {
        return Ok(entries.gather(&vec![0; count]));
    }
    require!(
        value.shape()? == [count],
        "it needs a vector of {count} entries, not the shape {:?}",
        value.shape()?
    );
    Ok(entries)
}

/// `solver` takes the square matrix and the right-hand sides, of which a vector is one.
fn solve<'t>(
    matrix: &Value<'t>,
    sides: &Value<'t>,
    solver: fn(Matrix<'t>, Matrix<'t>) -> Result<Matrix<'t>, ad::Error>,
) -> Result<Value<'t>> {
    let matrix = square(matrix)?;
    let columns = match *sides {
        Value::Plain { rank: 1, entries } => entries.t(),
        _ => sides.matrix()?,
    };
    require!(
        columns.nrows() == matrix.nrows(),
        "a matrix of order {} cannot be solved against the shape {:?}",
        matrix.nrows(),
        sides.shape()?
    );
    Value::shaped(solver(matrix, columns)?, &sides.shape()?)
}

/// About how many an op takes, if that is more than the entries that it reads and makes.
pub(super) fn multiplications(op: &str, operands: &[Value]) -> usize {
    let shape = |place: usize| match operands.get(place) {
        Some(Value::Plain { entries, .. }) => [entries.nrows(), entries.ncols()],
        _ => [0, 0],
    };
    let [rows, columns] = shape(0);
    let others = match op {
        "matmul" if matches!(operands, [_, Value::Plain { rank: 2, .. }]) => shape(1)[1],
        "squared_distances" => shape(1)[0],
        "cholesky" | "inverse" | "log_abs_det" => rows,
        "symmetric_eigen" => 30 * rows,
        "solve" | "solve_lower" | "solve_upper" => rows + shape(1)[1],
        "loo" | "likelihood_terms" => 3 * rows,
        _ => 0,
    };
    (rows * columns).saturating_mul(others)
}

impl<'t> Machine<'t> {
    pub(super) fn algebra(self, op: &str, operands: &[Value<'t>]) -> Result<Value<'t>> {
        Ok(match (op, operands) {
            ("matmul", [a, b]) => self.matmul(a, b)?,
            ("transpose", [a]) => a.matrix()?.t().into(),
            ("diagonal", [a]) => square(a)?.diag().into(),
            ("diagonal_matrix", [a]) => {
                let entries = a.vector()?;
                self.allow(&[entries.len(); 2])?;
                entries.diag_matrix().into()
            }
            ("add_diagonal", [a, terms]) => {
                let matrix = square(a)?;
                matrix
                    .add_diagonal(one_for_each(terms, matrix.nrows())?)
                    .into()
            }
            ("lower_triangle", [a]) => square(a)?.lower_triangle().into(),
            ("upper_triangle", [a]) => square(a)?.upper_triangle().into(),
            ("cholesky", [a]) => square(a)?.cholesky()?.factor().into(),
            ("inverse", [a]) => square(a)?.inverse()?.into(),
            ("log_abs_det", [a]) => square(a)?.log_abs_det()?.into(),
            ("symmetric_eigen", [a]) => {
                let (values, vectors) = square(a)?.symmetric_eigen()?;
                Value::Several(vec![values.into(), vectors.into()])
            }
            ("solve", [a, b]) => solve(a, b, Matrix::solve)?,
            ("solve_lower", [a, b]) => solve(a, b, Matrix::solve_lower)?,
            ("solve_upper", [a, b]) => solve(a, b, Matrix::solve_upper)?,
            ("squared_distances", [a, b, scales]) => {
                let [a, b] = [a.matrix()?, b.matrix()?];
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
            ("loo" | "likelihood_terms", [k, y, basis @ ..]) => {
                self.kriging(op, square(k)?, y.vector()?, basis.first())?
            }
            _ => {
                return Err(Error::Invalid(format!(
                    "there is no such op for {} operands",
                    operands.len()
                )));
            }
        })
    }

    fn matmul(self, a: &Value<'t>, b: &Value<'t>) -> Result<Value<'t>> {
        let (
            &Value::Plain {
                rank: left_rank,
                entries: left,
            },
            &Value::Plain {
                rank: right_rank,
                entries: right,
            },
        ) = (a, b)
        else {
            return Err(three_axes());
        };
        let right = if right_rank == 1 { right.t() } else { right };
        require!(
            left_rank > 0 && right_rank > 0 && left.ncols() == right.nrows(),
            "the shapes {:?} and {:?} cannot be multiplied",
            a.shape()?,
            b.shape()?
        );
        let mut shape = Vec::new();
        shape.extend((left_rank == 2).then_some(left.nrows()));
        shape.extend((right_rank == 2).then_some(right.ncols()));
        self.allow(&shape)?;
        Value::shaped(left.matmul(right), &shape)
    }

    fn kriging(
        self,
        op: &str,
        k: Matrix<'t>,
        y: Vector<'t>,
        basis: Option<&Value<'t>>,
    ) -> Result<Value<'t>> {
        let basis = match basis {
            Some(basis) => basis.matrix()?,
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
