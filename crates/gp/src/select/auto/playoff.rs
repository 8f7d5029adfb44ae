//! With neighbours, the weights are dealt out again once the members are fitted to all the rows.
//!
//! Candidates were compared on few rows, all with the plain model's neighbours. With its own neighbours a member can
//! be far worse than it seemed, and worse than the plain model.

use super::hold_out::HoldOut;
use super::structure::{Output, Structure};
use super::weights::{LOTS, Share, heaviest_first, shares};
use crate::criterion::Validation;
use crate::design;
use crate::error::Result;
use crate::model::Problem;
use crate::posterior::Component;

const ROWS: usize = 4000;
/// That of no fit's batches, nor of the scores that users are shown.
const SEED: u64 = u64::MAX - 1;

/// A model that is fitted to all the rows.
pub(super) struct Entrant<'a> {
    pub structure: Structure,
    pub problem: &'a Problem,
}

/// The shares of `entrants`, the heaviest first. They have the same data, and all have neighbours.
pub(super) fn deal(entrants: &[Entrant], validation: &Validation) -> Result<Vec<Share>> {
    let data = &entrants[0].problem.data;
    let rows = design::sample(data.rows(), ROWS, SEED);
    let hold_out = HoldOut::by_validation(&data.select(&rows), validation);
    let predict =
        |entrant: &Entrant| hold_out.predict(&entrant.problem.batch_for_predictions(&rows));
    let held_out: Vec<Component> = entrants.iter().map(predict).collect::<Result<_>>()?;

    let crps = |lots: &[usize]| {
        let weighted = |share: &Share| Component {
            weight: share.weight,
            ..held_out[share.place].clone()
        };
        let crps = hold_out.crps(shares(lots).iter().map(weighted).collect());
        if crps.is_nan() { f64::INFINITY } else { crps }
    };
    let is_transformed = |place: usize| entrants[place].structure.output != Output::Plain;
    let mut lots: Vec<usize> = Vec::new();
    while lots.len() < LOTS {
        // As in the first deal, a positive output's intervals stay positive.
        let needs_transform = lots.first().is_some_and(|&best| is_transformed(best));
        let allowed =
            (0..entrants.len()).filter(|&place| !needs_transform || is_transformed(place));
        let scored = allowed.map(|place| (place, crps(&[&lots[..], &[place]].concat())));
        let best = scored.min_by(|a, b| a.1.total_cmp(&b.1));
        lots.push(best.map_or(0, |(place, _)| place));
    }
    Ok(heaviest_first(&lots))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::Data;
    use crate::kernel::KernelExpr;
    use crate::model::{Model, Noise};
    use ndarray::Axis;

    #[test]
    fn a_member_that_fails_with_its_own_neighbours_gets_no_weight() {
        let x = design::latin_hypercube(500, 2, 0);
        let y = (5.0 * &x).sin().sum_axis(Axis(1));
        let data = Data::new(x, y).unwrap();
        let problems = ["[1000, 0.5]", "[0.5, 0.5]"].map(|lengths| {
            let kernel: KernelExpr = format!("matern52(lengthscale={lengths})").parse().unwrap();
            let model = Model::new(kernel).noise(Noise::Fixed(1e-4)).neighbors(5);
            model.bind(&data).unwrap()
        });
        let entrants = problems.each_ref().map(|problem| Entrant {
            structure: Structure::PLAIN,
            problem,
        });
        let dealt = deal(&entrants, &Validation::default()).unwrap();
        assert_eq!((dealt[0].place, dealt[0].weight), (1, 1.0));
    }
}
