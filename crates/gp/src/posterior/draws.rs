//! Joint draws from any posterior.

use super::Posterior;
use super::outcomes::check_sizes;
use super::part::Quantity;
use crate::error::{Error, Result, check_finite, check_noise, require};

use krigrad_ad::Tape;
use ndarray::{Array1, Array2, ArrayRef1, ArrayRef2};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

impl Posterior {
    /// Joint draws of the process itself at the rows of `points`, one to a row, the same for the same seed.
    ///
    /// They are those of [`joint_latent`](Self::joint_latent). A model with [neighbours](crate::Model::neighbors) has no
    /// covariance matrix, and draws point after point instead, in time and memory that are linear in the points.
    pub fn draws_latent(
        &self,
        points: &ArrayRef2<f64>,
        count: usize,
        seed: u64,
    ) -> Result<Array2<f64>> {
        match self.simulate(points, count, seed) {
            Some(draws) => self.reshape_draws(draws?, points, None, seed),
            None => self.joint_latent(points)?.draws(count, seed),
        }
    }

    /// The same for new observations, with the model's noise and any `known` noise variances.
    ///
    /// Under another [`Family`](crate::Family) they are outcomes, for one trial or an exposure of 1.
    pub fn draws(
        &self,
        points: &ArrayRef2<f64>,
        known: Option<&ArrayRef1<f64>>,
        count: usize,
        seed: u64,
    ) -> Result<Array2<f64>> {
        if !self.problem().family().is_normal() {
            require!(
                known.is_none(),
                "known noise variances are for the normal family"
            );
            return self.outcome_draws(points, None, count, seed);
        }
        let known = known.map_or_else(|| Array1::zeros(points.nrows()), |known| known.to_owned());
        check_noise(known.view(), points.nrows())?;
        match self.simulate(points, count, seed) {
            Some(draws) => self.reshape_draws(draws?, points, Some(&known), seed),
            None => self.joint(points)?.with_noise(&known)?.draws(count, seed),
        }
    }

    /// Of a family's outcomes, for any `sizes`: their trials or exposures. An average draws them from its latent function by
    /// the family and the noise of its first member.
    pub(crate) fn outcome_draws(
        &self,
        points: &ArrayRef2<f64>,
        sizes: Option<&ArrayRef1<f64>>,
        count: usize,
        seed: u64,
    ) -> Result<Array2<f64>> {
        let family = self
            .problem()
            .fitted_family()
            .ok_or_else(|| Error::Invalid("the model has no family".into()))?;
        if let Some(sizes) = sizes {
            check_sizes(&family, sizes.view(), points.nrows())?;
        }
        let noise = self.problem().noise_at(points)?.sqrt();
        let mut draws = self.draws_latent(points, count, seed)?;
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(1);
        for ((_, point), draw) in draws.indexed_iter_mut() {
            let latent = *draw + noise[point] * rng.sample::<f64, _>(StandardNormal);
            *draw = family.draw(latent, sizes.map_or(1.0, |sizes| sizes[point]), &mut rng)?;
        }
        Ok(draws)
    }

    fn simulate(
        &self,
        points: &ArrayRef2<f64>,
        count: usize,
        seed: u64,
    ) -> Option<Result<Array2<f64>>> {
        let first = &self.parts[0];
        if let Err(error) = first.problem.data.check_points(points) {
            return Some(Err(error));
        }

        let tape = Tape::new();
        let mut draws =
            first
                .conditioned
                .simulate(&first.process(&tape), points.view(), count, seed)?;
        if let Ok(draws) = &mut draws {
            first.problem.add_new_levels_to_draws(points, draws, seed);
        }
        Some(draws)
    }

    /// From draws of the first member's process to those of the output, with noise unless `known` is None. An average
    /// keeps that member's correlations, and gets its own marginals.
    fn reshape_draws(
        &self,
        mut draws: Array2<f64>,
        points: &ArrayRef2<f64>,
        known: Option<&Array1<f64>>,
        seed: u64,
    ) -> Result<Array2<f64>> {
        let first = &self.parts[0];
        if known.is_none() && self.is_one_normal_process() {
            return Ok(draws);
        }
        let quantity = if known.is_some() {
            Quantity::Observation
        } else {
            Quantity::Latent
        };
        let components = self.each_part(|part| part.marginals(points, quantity))?;
        let mut own = components[0].clone();
        let mut quantiles = self.quantiles(components);
        let mut noise = Array1::zeros(points.nrows());
        if let Some(known) = known {
            let carried = own.transform.slope(&own.median()).pow2() * known;
            noise = (first.problem.noise_at(points)? + &carried).sqrt();
            own.variance += &carried;
            quantiles = quantiles.with_noise(known.view());
        }

        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(1);
        let sd = own.variance.sqrt().mapv(|sd| sd.max(f64::MIN_POSITIVE));
        for mut draw in draws.outer_iter_mut() {
            let errors = noise.mapv(|sd| sd * rng.sample::<f64, _>(StandardNormal));
            let outputs = quantiles.at(&((errors + &draw - &own.mean) / &sd));
            check_finite("a draw", outputs.view())?;
            draw.assign(&outputs);
        }
        Ok(draws)
    }
}
