//! What a step makes: an array whose number of axes is known only when it runs.

use super::Machine;
use crate::error::{Error, Result, require};
use krigrad_ad::{Matrix, Scalar, Vector};
use ndarray::ArrayView2;

/// The result of a step.
#[derive(Clone)]
pub enum Value<'t> {
    /// Up to two axes.
    Plain {
        /// How many.
        rank: usize,
        /// A number is 1 × 1, and a vector is one row, as broadcasting has them.
        entries: Matrix<'t>,
    },
    /// Three axes: a matrix for each place along the last. There is at least one.
    Layers(Vec<Matrix<'t>>),
    /// The results of an op that has more than one.
    Several(Vec<Value<'t>>),
}

impl<'t> From<Scalar<'t>> for Value<'t> {
    fn from(scalar: Scalar<'t>) -> Self {
        Self::Plain {
            rank: 0,
            entries: scalar.reshape((1, 1)),
        }
    }
}

impl<'t> From<Vector<'t>> for Value<'t> {
    fn from(vector: Vector<'t>) -> Self {
        Self::Plain {
            rank: 1,
            entries: vector.reshape((1, vector.len())),
        }
    }
}

impl<'t> From<Matrix<'t>> for Value<'t> {
    fn from(entries: Matrix<'t>) -> Self {
        Self::Plain { rank: 2, entries }
    }
}

/// A place among `count`, where −1 is the last.
pub(super) fn place(index: i64, count: usize) -> Result<usize> {
    let from_start = if index < 0 {
        index + count as i64
    } else {
        index
    };
    require!(
        (0..count as i64).contains(&from_start),
        "index {index} is out of bounds for a size of {count}"
    );
    Ok(from_start as usize)
}

impl<'t> Value<'t> {
    /// As NumPy has it.
    pub fn shape(&self) -> Result<Vec<usize>> {
        match self {
            Self::Plain { rank, entries } => {
                Ok([entries.nrows(), entries.ncols()][2 - rank..].to_vec())
            }
            Self::Layers(layers) => Ok(vec![layers[0].nrows(), layers[0].ncols(), layers.len()]),
            Self::Several(_) => Err(Error::Invalid("it needs an array, not several".into())),
        }
    }

    /// With a few more for each matrix, which has a cost however small it is.
    pub(super) fn entries(&self) -> usize {
        const FOR_EACH_MATRIX: usize = 32;
        match self {
            Self::Plain { entries, .. } => entries.len() + FOR_EACH_MATRIX,
            Self::Layers(layers) => layers.len() * (layers[0].len() + FOR_EACH_MATRIX),
            Self::Several(items) => items.iter().map(Self::entries).sum(),
        }
    }

    fn of_rank(&self, wanted: usize, what: &str) -> Result<Matrix<'t>> {
        match *self {
            Self::Plain { rank, entries } if rank == wanted => Ok(entries),
            _ => Err(Error::Invalid(format!(
                "it needs {what}, not an array of shape {:?}",
                self.shape()?
            ))),
        }
    }

    /// An error unless it has no axis.
    pub fn scalar(&self) -> Result<Scalar<'t>> {
        Ok(self.of_rank(0, "one number")?.reshape(()))
    }

    /// An error unless it has one axis.
    pub fn vector(&self) -> Result<Vector<'t>> {
        let entries = self.of_rank(1, "a vector")?;
        Ok(entries.reshape(entries.len()))
    }

    /// An error unless it has two axes.
    pub fn matrix(&self) -> Result<Matrix<'t>> {
        self.of_rank(2, "a matrix")
    }

    /// The entries of an array of up to two axes, row after row.
    pub fn flat(&self) -> Result<Vector<'t>> {
        match self {
            Self::Plain { entries, .. } => Ok(entries.reshape(entries.len())),
            _ => Err(three_axes()),
        }
    }

    pub(super) fn item(&self, index: i64) -> Result<Self> {
        match self {
            Self::Several(items) => Ok(items[place(index, items.len())?].clone()),
            _ => Err(Error::Invalid(
                "it needs the results of an op that has several".into(),
            )),
        }
    }

    /// `entries` has as many as `shape` needs.
    pub(super) fn shaped(entries: Matrix<'t>, shape: &[usize]) -> Result<Self> {
        let plain = |rows, columns| Self::Plain {
            rank: shape.len(),
            entries: entries.reshape((rows, columns)),
        };
        match *shape {
            [] => Ok(plain(1, 1)),
            [len] => Ok(plain(1, len)),
            [rows, columns] => Ok(plain(rows, columns)),
            [rows, columns, depth] if depth > 0 => {
                let by_layer = entries.reshape((rows * columns, depth));
                Ok(Self::Layers(
                    (0..depth)
                        .map(|j| by_layer.column(j).reshape((rows, columns)))
                        .collect(),
                ))
            }
            _ => Err(Error::Invalid(format!(
                "an array cannot have the shape {shape:?}; three axes are the most"
            ))),
        }
    }
}

pub(super) fn three_axes() -> Error {
    Error::Invalid(
        "an array of three axes takes only elementwise ops, and indices and sums along the last"
            .into(),
    )
}

impl<'t> Machine<'t> {
    pub(super) fn constant(self, shape: &[i64], numbers: &[f64]) -> Result<Value<'t>> {
        let entries = self
            .tape
            .constant(ArrayView2::from_shape((1, numbers.len()), numbers).expect("it is one row"));
        self.reshape(&Value::Plain { rank: 1, entries }, shape)
    }

    /// One of `lengths` may be −1, for whatever is left.
    pub(super) fn reshape(self, array: &Value<'t>, lengths: &[i64]) -> Result<Value<'t>> {
        let &Value::Plain { entries, .. } = array else {
            return Err(three_axes());
        };
        let mut shape: Vec<usize> = lengths
            .iter()
            .map(|length| length.unsigned_abs() as usize)
            .collect();
        self.allow(&shape)?;
        if let Some(free) = lengths.iter().position(|&length| length == -1) {
            shape[free] = entries
                .len()
                .checked_div(shape.iter().product())
                .unwrap_or(0);
        }
        require!(
            shape.iter().product::<usize>() == entries.len(),
            "an array of shape {:?} cannot take the shape {lengths:?}",
            array.shape()?
        );
        Value::shaped(entries, &shape)
    }
}
