//! Constants, and arrays in other shapes: slices, permutations, broadcasts and joins.

use super::value::{axes, place};
use super::{Machine, Step};
use crate::error::{Result, require};
use krigrad_ad::Array;
use ndarray::{Array1, ArrayView1, Slice};
use serde::{Deserialize, Serialize};

/// What an index does with one axis. Lists on two axes take every pair.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Key {
    At(i64),
    /// Python's start, stop and step.
    Range([Option<i64>; 3]),
    List(Vec<i64>),
    /// A new axis of length 1.
    New,
}

impl Key {
    pub(super) fn size(&self) -> usize {
        match self {
            Self::List(indices) => indices.len(),
            _ => 1,
        }
    }
}

/// Python's slice of `count` entries, as ndarray's.
fn range([start, stop, step]: [Option<i64>; 3], count: i64) -> Result<Slice> {
    let step = step.unwrap_or(1).clamp(-count - 1, count + 1);
    require!(step != 0, "a slice cannot have a step of 0");
    let within = |index: i64, least: i64| {
        (if index < 0 { index + count } else { index }).clamp(least, count + least)
    };
    let [first, end] = if step > 0 {
        [
            start.map_or(0, |start| within(start, 0)),
            stop.map_or(count, |stop| within(stop, 0)),
        ]
    } else {
        [
            stop.map_or(0, |stop| within(stop, -1) + 1),
            start.map_or(count, |start| within(start, -1) + 1),
        ]
    };
    Ok(Slice::new(
        first as isize,
        Some(end.max(first) as isize),
        step as isize,
    ))
}

impl<'t> Machine<'t> {
    /// None if the op is not one of these.
    pub(super) fn reshaping(
        self,
        step: &Step,
        operands: &[Array<'t>],
    ) -> Result<Option<Array<'t>>> {
        let length =
            |array: Array| place(step.integer()?, array.ndim()).map(|axis| array.shape()[axis]);
        Ok(Some(match (step.op.as_str(), operands) {
            ("constant", []) => {
                let entries = self.tape.constant(ArrayView1::from(&step.numbers));
                self.reshape(entries.array(), &step.integers)?
            }
            ("size", &[array]) => self.tape.constant(length(array)? as f64).array(),
            ("positions", &[array]) => self
                .tape
                .constant(Array1::range(0.0, length(array)? as f64, 1.0))
                .array(),
            ("index", &[array]) => self.index(array, &step.keys)?,
            ("reshape", &[array]) => self.reshape(array, &step.integers)?,
            ("reshape", &[array, like]) => self.reshape(
                array,
                &Vec::from_iter(like.shape().into_iter().map(|len| len as i64)),
            )?,
            ("broadcast", &[array, ..]) => {
                let given = step
                    .integers
                    .iter()
                    .map(|len| len.unsigned_abs() as usize)
                    .collect();
                array.broadcast_to(
                    &self
                        .common_shape(operands.iter().map(|other| other.shape()).chain([given]))?,
                )
            }
            ("transpose", &[array]) => {
                let order = match step.integers[..] {
                    [] => (0..array.ndim()).rev().collect(),
                    _ => axes(array, &step.integers)?,
                };
                require!(
                    order.len() == array.ndim(),
                    "it needs a place for each axis"
                );
                array.permuted_axes(&order)
            }
            ("diagonal", &[array]) => {
                match axes(array, step.integers.get(..2).unwrap_or(&[0, 1]))?[..] {
                    [first, second] => array.diagonal(first, second),
                    _ => unreachable!("two axes were given"),
                }
            }
            ("concatenate", [_, ..]) => self.concatenate(operands, step.integer()?)?,
            _ => return Ok(None),
        }))
    }

    /// One of `lengths` may be −1, for whatever is left.
    pub(super) fn reshape(self, array: Array<'t>, lengths: &[i64]) -> Result<Array<'t>> {
        let mut shape = Vec::from_iter(lengths.iter().map(|length| length.unsigned_abs() as usize));
        self.allow(&shape)?;
        if let Some(free) = lengths.iter().position(|&length| length == -1) {
            shape[free] = array.len().checked_div(shape.iter().product()).unwrap_or(0);
        }
        require!(
            shape.iter().product::<usize>() == array.len(),
            "an array of shape {:?} cannot take the shape {lengths:?}",
            array.shape()
        );
        Ok(array.with_shape(&shape))
    }

    /// There is a key for each axis, besides the new ones.
    fn index(self, mut array: Array<'t>, keys: &[Key]) -> Result<Array<'t>> {
        let given = keys.iter().filter(|key| **key != Key::New).count();
        let lengths = array.shape();
        require!(
            given == lengths.len(),
            "{given} indices were given for {} axes",
            lengths.len()
        );
        let mut axis = 0;
        let mut shape = Vec::new();
        for key in keys {
            array = match *key {
                Key::New => {
                    shape.push(1);
                    continue;
                }
                Key::At(index) => {
                    let at = place(index, lengths[axis])?;
                    array.slice_axis(axis, at..=at)
                }
                Key::Range(ends) => array.slice_axis(axis, range(ends, lengths[axis] as i64)?),
                Key::List(ref indices) => self.listed(array, axis, indices)?,
            };
            if !matches!(key, Key::At(_)) {
                shape.push(array.shape()[axis]);
            }
            axis += 1;
        }
        self.allow(&shape)?;
        Ok(array.with_shape(&shape))
    }

    fn listed(self, array: Array<'t>, axis: usize, indices: &[i64]) -> Result<Array<'t>> {
        let mut order = Vec::from_iter(0..array.ndim());
        order.swap(0, axis);
        let indices = Array1::from_iter(indices.iter().map(|&index| index as f64));
        let taken = self.gather(
            array.permuted_axes(&order),
            &[self.tape.constant(indices).array()],
        )?;
        Ok(taken.permuted_axes(&order))
    }

    /// A part is stretched along any other axis on which it has a length of 1.
    fn concatenate(self, parts: &[Array<'t>], axis: i64) -> Result<Array<'t>> {
        let shapes = Vec::from_iter(parts.iter().map(|part| part.shape()));
        let axis = place(axis, shapes[0].len())?;
        require!(
            shapes.iter().all(|shape| shape.len() == shapes[0].len()),
            "the shapes {shapes:?} cannot be joined along axis {axis}"
        );
        let with_length =
            |shape: &[usize], len: usize| [&shape[..axis], &[len], &shape[axis + 1..]].concat();
        let across = self.common_shape(shapes.iter().map(|shape| with_length(shape, 1)))?;
        self.allow(&with_length(
            &across,
            shapes.iter().map(|shape| shape[axis]).sum(),
        ))?;
        let stretched = |(part, shape): (&Array<'t>, &Vec<usize>)| {
            part.broadcast_to(&with_length(&across, shape[axis]))
        };
        Ok(Array::join(
            axis,
            &Vec::from_iter(parts.iter().zip(&shapes).map(stretched)),
        ))
    }
}
