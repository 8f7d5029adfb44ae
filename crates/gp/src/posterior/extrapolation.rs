//! Notices points that are unlike the data: far outside them, as those in other units are, or of an unknown level.

use super::Posterior;
use crate::data::{Data, level_of};
use crate::error::Result;
use crate::warning::{Facts, Warning};
use ndarray::{ArrayRef2, ArrayView1};

/// A point is far outside if it is beyond the data by more than this share of their range.
const FAR: f64 = 0.5;

impl Posterior {
    /// A warning for each input that the model reads in which some of `points` lie far outside the data, or have a
    /// level that no row has.
    ///
    /// ```
    /// use krigrad_gp::{Data, Model, kernel, ndarray::array};
    ///
    /// let metres = Data::new(array![[0.0], [0.5], [1.0]], array![0.0, 1.0, 0.5])?;
    /// let posterior = Model::new(kernel::matern52()).posterior(&metres)?;
    /// assert!(posterior.warnings_at(&array![[1.2]])?.is_empty());
    /// assert!(posterior.warnings_at(&array![[750.0]])?[0].to_string().contains("`x1`"));
    /// # Ok::<(), krigrad_gp::Error>(())
    /// ```
    pub fn warnings_at(&self, points: &ArrayRef2<f64>) -> Result<Vec<Warning>> {
        let data = self.problem().data();
        let filled = data.without_gaps(points);
        let points = filled.as_deref().unwrap_or(points);
        data.check_points(points)?;
        let mut warnings = Vec::new();
        for (input, values) in points.columns().into_iter().enumerate() {
            let facts = if data.is_category(input) {
                // Also of a category with one level, which no kernel reads: the new level may be quite different.
                let matters = self.reads(input) || !data.varies(input);
                unseen_levels(data, input, values).filter(|_| matters)
            } else {
                far_outside(data, input, values).filter(|_| self.reads(input))
            };
            warnings.extend(facts.map(Warning::new));
        }
        Ok(warnings)
    }

    fn reads(&self, input: usize) -> bool {
        self.parts.iter().any(|part| part.problem.reads(input))
    }
}

fn unseen_levels(data: &Data, input: usize, codes: ArrayView1<f64>) -> Option<Facts> {
    let counts = data.level_counts(input);
    let is_unseen =
        |&row: &usize| level_of(codes[row], counts.len()).is_none_or(|level| counts[level] == 0);
    let mut unseen = (0..codes.len()).filter(is_unseen);
    Some(Facts::UnseenLevel {
        input: data.input_names()[input].clone(),
        row: unseen.next()?,
        count: 1 + unseen.count(),
    })
}

fn far_outside(data: &Data, input: usize, values: ArrayView1<f64>) -> Option<Facts> {
    let (least, greatest) = data.extent(input).into_inner();
    let range = greatest - least;
    if range == 0.0 {
        return None;
    }
    let beyond = |value: f64| {
        let mut from_middle = (value - least.midpoint(greatest)).abs();
        if data.is_longitude(input) {
            from_middle = 180.0 - (from_middle % 360.0 - 180.0).abs();
        }
        from_middle / range - 0.5
    };
    let distances = values.mapv(beyond);
    let far: Vec<usize> = (0..distances.len())
        .filter(|&row| distances[row] > FAR)
        .collect();
    let &row = far
        .iter()
        .max_by(|&&a, &&b| distances[a].total_cmp(&distances[b]))?;
    Some(Facts::FarOutside {
        input: data.input_names()[input].clone(),
        count: far.len(),
        row,
        distance: distances[row],
    })
}
