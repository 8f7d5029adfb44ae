//! A criterion over all the members of a model.

use super::criterion::SamplingCriterion;
use super::member::Member;
use super::new_points::NewPoints;
use super::space::Space;
use crate::error::{Error, Result, check_length};
use crate::posterior::Posterior;
use krigrad_ad::{Matrix, Tape, Var, Vector};
use ndarray::{Array1, ArrayView1, ArrayView2, Axis};
use rayon::prelude::*;
use std::sync::Arc;

/// Points are scored this many at a time.
const BLOCK: usize = 128;

pub(super) struct Objective<'a> {
    pub criterion: &'a dyn SamplingCriterion,
    /// The heaviest first.
    pub members: Vec<Arc<Member>>,
}

impl<'a> Objective<'a> {
    pub(super) fn new(
        posterior: &Posterior,
        criterion: &'a dyn SamplingCriterion,
        space: &Space,
        seed: u64,
    ) -> Result<Self> {
        Ok(Self {
            criterion,
            members: Member::all(posterior, space, seed)?
                .into_iter()
                .map(Arc::new)
                .collect(),
        })
    }

    /// As if `point` had been measured.
    pub(super) fn believing(&self, point: ArrayView1<f64>) -> Result<Self> {
        let members = self
            .members
            .iter()
            .map(|member| member.believing(point).map(Arc::new));
        Ok(Self {
            criterion: self.criterion,
            members: members.collect::<Result<_>>()?,
        })
    }

    /// The weighted mean of the members' values.
    pub(super) fn graph<'t>(&self, points: Matrix<'t>) -> Result<Vector<'t>> {
        let expected = if self.criterion.is_joint() {
            1
        } else {
            points.nrows()
        };
        let mut columns = Vec::new();
        for member in &self.members {
            let values = self.criterion.values(&NewPoints::new(member, points)?)?;
            check_length("values from the sampling criterion", expected, values.len())?;
            columns.push(values.reshape((expected, 1)));
        }
        if let [only] = columns[..] {
            return Ok(only.column(0));
        }
        let values = Var::concatenate(Axis(1), &columns);
        let weights: Array1<f64> = self
            .members
            .iter()
            .map(|member| member.part.weight)
            .collect();
        Ok(if self.criterion.is_logarithm() {
            (values + &weights.ln()).log_sum_exp_axis(Axis(1))
        } else {
            (values * &weights).sum_axis(Axis(1))
        })
    }

    /// Minus infinity only says that a point is worthless.
    pub(super) fn values(&self, points: ArrayView2<f64>) -> Result<Array1<f64>> {
        let tape = Tape::new();
        let values = self.graph(tape.constant(points))?;
        if values
            .tensor()
            .as_slice()
            .iter()
            .all(|&value| value < f64::INFINITY)
        {
            return Ok(values.value());
        }
        let cause = values.find_non_finite().expect("a value is not finite");
        Err(Error::Invalid(format!(
            "the sampling criterion is not finite at some points: {cause}"
        )))
    }

    /// The same for any number of points, if each has a value of its own.
    pub(super) fn values_in_blocks(&self, points: ArrayView2<f64>) -> Result<Array1<f64>> {
        // This finds any reference points, which the threads then share.
        self.values(points.slice(ndarray::s![..1, ..]))?;
        let blocks = Vec::from_iter(points.axis_chunks_iter(Axis(0), BLOCK));
        let values: Vec<Array1<f64>> = blocks
            .into_par_iter()
            .map(|block| self.values(block))
            .collect::<Result<_>>()?;
        Ok(values.into_iter().flatten().collect())
    }
}
