//! Ops whose indices are arrays too, and so may depend on the values.

use super::value::place;
use super::{Machine, Step, Value};
use crate::error::{Result, require};
use krigrad_ad::Array;
use ndarray::{Array1, ArrayD, Axis};

/// The places among `count` that the entries of `indices` stand for.
fn places(indices: Array, count: usize) -> Result<ArrayD<usize>> {
    let mut places = ArrayD::zeros(indices.shape());
    for (found, &index) in places.iter_mut().zip(indices.tensor().as_slice()) {
        require!(
            index.fract() == 0.0,
            "an index must be a whole number, not {index}"
        );
        *found = place(index as i64, count)?;
    }
    Ok(places)
}

impl<'t> Machine<'t> {
    /// None if the op is not one of these.
    pub(super) fn indexing(self, step: &Step, operands: &[Array<'t>]) -> Result<Option<Array<'t>>> {
        Ok(Some(match (step.op.as_str(), operands) {
            ("gather", &[array, ref indices @ ..]) => self.gather(array, indices)?,
            ("nonzero", &[mask]) => self.nonzero(mask)?,
            ("put", &[array, indices, values]) => self.put(array, indices, values)?,
            ("bincount", &[indices, weights]) => {
                self.bincount(indices, weights, step.integer()?)?
            }
            ("searchsorted", &[sorted, values]) => {
                let sorted = Value::from(sorted).vector()?.tensor();
                let is_right = step.name == "right";
                let count_before = |value: f64| {
                    let is_before = |&entry: &f64| {
                        entry < value || (is_right && entry == value) || value.is_nan()
                    };
                    sorted.as_slice().partition_point(is_before) as f64
                };
                self.tape.constant(values.value().mapv_into(count_before))
            }
            _ => return Ok(None),
        }))
    }

    /// With an array of `indices` for each of the first few axes. Their common shape takes the place of those axes.
    pub(super) fn gather(self, array: Array<'t>, indices: &[Array<'t>]) -> Result<Array<'t>> {
        let shape = array.shape();
        require!(
            indices.len() <= shape.len(),
            "{} indices were given for {} axes",
            indices.len(),
            shape.len()
        );
        let (indexed, others) = shape.split_at(indices.len());
        let common = self.common_shape(indices.iter().map(|index| index.shape()))?;
        let result = [&common, others].concat();
        self.allow(&result)?;
        let mut rows = ArrayD::<usize>::zeros(common);
        for (&index, &len) in indices.iter().zip(indexed) {
            rows = rows * len + places(index, len)?;
        }
        let matrix = array.reshape((
            indexed.iter().product::<usize>(),
            others.iter().product::<usize>(),
        ));
        Ok(matrix.gather(&Vec::from_iter(rows)).with_shape(&result))
    }

    /// A row for each axis, with the position along it of each entry that is not zero.
    fn nonzero(self, mask: Array<'t>) -> Result<Array<'t>> {
        self.allow(&[mask.ndim(), mask.len()])?;
        let mut positions = ndarray::Array2::zeros((mask.ndim(), 0));
        for (index, &entry) in mask.tensor().array().indexed_iter() {
            if entry != 0.0 {
                let position = ndarray::Dimension::as_array_view(&index).mapv(|along| along as f64);
                positions
                    .push(Axis(1), position.view())
                    .expect("it has an entry for each axis");
            }
        }
        Ok(self.tape.constant(positions).array())
    }

    /// With the `values` in place of the entries at `indices`, which count through all of them. The last one holds.
    fn put(self, array: Array<'t>, indices: Array<'t>, values: Array<'t>) -> Result<Array<'t>> {
        require!(
            self.common_shape([indices.shape(), values.shape()])? == indices.shape(),
            "the shape {:?} cannot be assigned to the shape {:?}",
            values.shape(),
            indices.shape()
        );
        let mut sources = Vec::from_iter(0..array.len());
        for (number, place) in places(indices, array.len())?.into_iter().enumerate() {
            sources[place] = array.len() + number;
        }
        let parts =
            [array, values.broadcast_to(&indices.shape())].map(|part| part.reshape(part.len()));
        let both = krigrad_ad::Vector::concatenate(Axis(0), &parts);
        Ok(both.gather(&sources).with_shape(&array.shape()))
    }

    fn bincount(self, indices: Array<'t>, weights: Array<'t>, fewest: i64) -> Result<Array<'t>> {
        let labels: Array1<f64> = Value::from(indices).vector()?.value();
        require!(
            labels.iter().all(|&label| label >= 0.0) && weights.shape() == indices.shape(),
            "it needs labels from 0, and a weight for each"
        );
        let count = labels.fold(fewest as f64, |count, &label| count.max(label + 1.0)) as usize;
        self.allow(&[count])?;
        Ok(weights.scatter_add(places(indices, count)?.view(), &[count]))
    }
}
