//! The suggestions of a posterior.

use super::criterion::{SamplingCriterion, from_fn};
use super::objective::Objective;
use super::region::Region;
use super::search::{Search, ranked};
use super::space::Space;
use crate::error::{Result, require};
use crate::posterior::Posterior;
use crate::warning::{Facts, Warning};
use krigrad_ad::{Matrix, Vector};
use ndarray::{Array1, Array2, ArrayRef2};

/// Where to measure next.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Suggestions {
    /// A row of inputs for each, in the order in which they were chosen.
    pub points: Array2<f64>,
    /// The criterion at each, given those before it. A joint one has that of the whole batch in every entry.
    pub values: Array1<f64>,
    /// Their places among the candidates, if there was a list of those.
    pub candidates: Option<Vec<usize>>,
    /// Whether the criterion could not tell the points apart.
    pub warnings: Vec<Warning>,
}

impl Posterior {
    /// The `count` points of a `region` at which `criterion` is highest. The same seed gives the same points.
    ///
    /// No point repeats a row of the data or another suggestion, unless there is noise and the region has only so many
    /// points.
    pub fn suggest(
        &self,
        criterion: &dyn SamplingCriterion,
        region: &Region,
        count: usize,
        seed: u64,
    ) -> Result<Suggestions> {
        self.suggest_in(&self.space_of(region)?, criterion, count, seed)
    }

    /// The same among the rows of `candidates`, each at most once. Without noise, none that has been measured is taken.
    pub fn suggest_among(
        &self,
        criterion: &dyn SamplingCriterion,
        candidates: &ArrayRef2<f64>,
        count: usize,
        seed: u64,
    ) -> Result<Suggestions> {
        self.problem().data.check_points(candidates)?;
        require!(
            count <= candidates.nrows(),
            "{count} suggestions need as many candidates, and there are {}",
            candidates.nrows()
        );
        self.suggest_in(
            &Space::Candidates(candidates.to_owned()),
            criterion,
            count,
            seed,
        )
    }

    /// What [`suggest`](Self::suggest) maximises for its first point, as a graph of `points`: for a picture, or for an
    /// optimiser of your own.
    pub fn sampling_graph<'t>(
        &self,
        criterion: &dyn SamplingCriterion,
        region: &Region,
        points: Matrix<'t>,
        seed: u64,
    ) -> Result<Vector<'t>> {
        Objective::new(self, criterion, &self.space_of(region)?, seed)?.graph(points)
    }

    fn space_of(&self, region: &Region) -> Result<Space> {
        let data = &self.problem().data;
        let values = region.values_in(data)?;
        let corners = Array2::from_shape_fn((2, values.len()), |(end, input)| {
            values[input].at(end as f64)
        });
        data.check_points(&corners)?;
        Ok(Space::Region(values))
    }

    fn suggest_in(
        &self,
        space: &Space,
        criterion: &dyn SamplingCriterion,
        count: usize,
        seed: u64,
    ) -> Result<Suggestions> {
        require!(count > 0, "at least one suggestion must be asked for");
        let objective = Objective::new(self, criterion, space, seed)?;
        // A point next to one that has been measured is as good as a replicate, and is safe if the noise is only misfit.
        let is_exclusive = space.is_continuous() || !objective.members[0].has_noise();
        let measured = self.problem().data.x();
        let search = Search {
            space,
            excluded: measured
                .slice(ndarray::s![
                    ..if is_exclusive { measured.nrows() } else { 0 },
                    ..
                ])
                .to_owned(),
            is_exclusive,
        };
        if !criterion.is_joint() {
            return one_by_one(objective, search, count, seed);
        }
        let found = search.best_batch(
            &objective,
            &first_points(&objective, space, seed),
            count,
            seed,
        )?;
        Ok(Suggestions {
            points: found.points,
            values: Array1::from_elem(count, found.value),
            candidates: matches!(space, Space::Candidates(_)).then_some(found.places),
            warnings: Vec::new(),
        })
    }
}

fn first_points(objective: &Objective, space: &Space, seed: u64) -> Array2<f64> {
    let heaviest = &objective.members[0];
    space.first_points(
        &[heaviest.least.point.view(), heaviest.greatest.point.view()],
        seed,
    )
}

fn one_by_one(
    mut objective: Objective,
    mut search: Search,
    count: usize,
    seed: u64,
) -> Result<Suggestions> {
    let has_list = matches!(search.space, Space::Candidates(_));
    let mut points = Array2::zeros((0, search.excluded.ncols()));
    let mut values = Vec::new();
    let mut taken = Vec::new();
    let mut flat = 0;
    for step in 0..count {
        let first = first_points(&objective, search.space, seed.wrapping_add(step as u64));
        let mut of_first = objective.values_in_blocks(first.view())?;
        let is_flat = first.nrows() > 1 && of_first.iter().all(|&value| value == of_first[0]);
        let least_known = from_fn(|new| Ok(new.sd()));
        let used = Objective {
            criterion: if is_flat {
                &least_known
            } else {
                objective.criterion
            },
            members: objective.members.clone(),
        };
        if is_flat {
            flat += 1;
            of_first = used.values_in_blocks(first.view())?;
        }
        let mut order = ranked(&of_first);
        order.retain(|place| !taken.contains(place));
        let found = search.best_point(&used, &first, &of_first, &order)?;

        let point = found.points.row(0);
        values.push(objective.values(found.points.view())?[0]);
        points.push_row(point).expect("it has each input");
        if has_list {
            taken.extend(found.places);
        }
        if search.is_exclusive {
            search.excluded.push_row(point).expect("it has each input");
        }
        if step + 1 < count {
            objective = objective.believing(point)?;
        }
    }
    Ok(Suggestions {
        points,
        values: values.into(),
        candidates: has_list.then_some(taken),
        warnings: Vec::from_iter(
            (flat > 0).then(|| Warning::new(Facts::FlatCriterion { count: flat })),
        ),
    })
}
