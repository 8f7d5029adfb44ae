//! What a step makes: an array whose number of axes is known only when it runs.

use crate::error::{Error, Result, require};
use krigrad_ad::{Array, Matrix, Rank, Scalar, Var, Vector};

/// The result of a step.
#[derive(Clone)]
pub enum Value<'t> {
    /// Of any shape.
    Array(Array<'t>),
    /// The results of an op that has more than one.
    Several(Vec<Value<'t>>),
}

impl<'t, R: Rank> From<Var<'t, R>> for Value<'t> {
    fn from(variable: Var<'t, R>) -> Self {
        Self::Array(variable.array())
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

/// The axes of `array` that these `numbers` stand for. They must differ.
pub(super) fn axes(array: Array, numbers: &[i64]) -> Result<Vec<usize>> {
    let mut axes = Vec::new();
    for &number in numbers {
        let axis = place(number, array.ndim())?;
        require!(!axes.contains(&axis), "axis {axis} is given twice");
        axes.push(axis);
    }
    Ok(axes)
}

impl<'t> Value<'t> {
    /// An error if it is several.
    pub fn array(&self) -> Result<Array<'t>> {
        match *self {
            Self::Array(array) => Ok(array),
            Self::Several(_) => Err(Error::Invalid("it needs an array, not several".into())),
        }
    }

    /// As NumPy has it.
    pub fn shape(&self) -> Result<Vec<usize>> {
        Ok(self.array()?.shape())
    }

    /// With a few more for each array, which has a cost however small it is.
    pub(super) fn entries(&self) -> usize {
        const FOR_EACH_ARRAY: usize = 32;
        match self {
            Self::Array(array) => array.len() + FOR_EACH_ARRAY,
            Self::Several(items) => items.iter().map(Self::entries).sum(),
        }
    }

    fn ranked<R: Rank>(&self, what: &str) -> Result<Var<'t, R>> {
        let array = self.array()?;
        require!(
            Some(array.ndim()) == R::NDIM,
            "it needs {what}, not an array of shape {:?}",
            array.shape()
        );
        Ok(array.ranked())
    }

    /// An error unless it has no axis.
    pub fn scalar(&self) -> Result<Scalar<'t>> {
        self.ranked("one number")
    }

    /// An error unless it has one axis.
    pub fn vector(&self) -> Result<Vector<'t>> {
        self.ranked("a vector")
    }

    /// An error unless it has two axes.
    pub fn matrix(&self) -> Result<Matrix<'t>> {
        self.ranked("a matrix")
    }

    /// All the entries of an array, with the last axis fastest.
    pub fn flat(&self) -> Result<Vector<'t>> {
        let array = self.array()?;
        Ok(array.with_shape(&[array.len()]).ranked())
    }

    pub(super) fn item(&self, index: i64) -> Result<Self> {
        match self {
            Self::Several(items) => Ok(items[place(index, items.len())?].clone()),
            Self::Array(_) => Err(Error::Invalid(
                "it needs the results of an op that has several".into(),
            )),
        }
    }
}
