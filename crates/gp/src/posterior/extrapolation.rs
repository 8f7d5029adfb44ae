//! Notices points that lie far outside the data, as those in other units do.

use super::Posterior;
use crate::error::Result;
use crate::warning::{Facts, Warning};
use ndarray::ArrayRef2;

/// A point is far outside if it is beyond the data by more than this share of their range.
const FAR: f64 = 0.5;

impl Posterior {
    /// A warning for each input that the model reads in which some of `points` lie far outside the data.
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
        let data = self.problem.data();
        data.check_points(points)?;
        let mut warnings = Vec::new();
        for (input, name) in data.input_names().iter().enumerate() {
            if !self.problem.reads(input) || !data.varies(input) {
                continue;
            }
            let fitted = data.extremes(input);
            let beyond = |value: f64| {
                f64::max(fitted.least - value, value - fitted.greatest) / fitted.range()
            };
            let distances = points.column(input).mapv(beyond);
            let far: Vec<usize> = (0..distances.len())
                .filter(|&row| distances[row] > FAR)
                .collect();
            if let Some(&row) = far
                .iter()
                .max_by(|&&a, &&b| distances[a].total_cmp(&distances[b]))
            {
                warnings.push(Warning::new(Facts::FarOutside {
                    input: name.clone(),
                    count: far.len(),
                    row,
                    distance: distances[row],
                }));
            }
        }
        Ok(warnings)
    }
}
