//! What is done to a kernel's numeric inputs before anything else: long tails are pulled in, and correlations removed.
//!
//! The rows that the kernel is bound to decide each step, so none has a parameter.

mod ranks;
mod unskewing;
mod whitening;

pub(crate) use unskewing::is_skewed;

use super::expr::Leaf;
use super::geometry::select_columns;
use crate::data::Data;
use crate::error::{Result, require};
use krigrad_ad::{Matrix, Tape};
use ndarray::{Array1, Array2, Axis};
use ranks::Ranks;
use whitening::Whitening;

#[derive(Clone)]
pub(super) struct Preparation {
    inputs: Vec<usize>,
    least: Array1<f64>,
    ranges: Array1<f64>,
    spacing: Spacing,
    whitening: Option<Whitening>,
}

/// How the values of each input are spread from 0 to 1.
#[derive(Clone)]
enum Spacing {
    AsGiven,
    Bent(Array1<f64>),
    Ranks(Ranks),
}

impl Preparation {
    /// None if the kernel asks for none. `inputs` are those that it reads.
    pub(super) fn new(leaf: &Leaf, inputs: &[usize], data: &Data) -> Result<Option<Self>> {
        if !leaf.is_prepared() {
            return Ok(None);
        }
        let name = leaf.kernel.name();
        require!(
            !(leaf.unskewed && leaf.ranks),
            "`{name}` cannot take both `unskewed` and `ranks`"
        );
        let mut inputs = inputs.to_vec();
        inputs.retain(|&input| data.is_number(input));
        require!(
            inputs.iter().any(|&input| data.varies(input)),
            "`unskewed`, `ranks` and `whitened` need an input that is a plain number and varies"
        );

        let range = |&input: &usize| match data.extremes(input).range() {
            0.0 => 1.0,
            range => range,
        };
        let spacing = if leaf.unskewed {
            let bend = |&input: &usize| unskewing::bend(data, input);
            Spacing::Bent(inputs.iter().map(bend).collect())
        } else if leaf.ranks {
            Spacing::Ranks(Ranks::new(data, &inputs))
        } else {
            Spacing::AsGiven
        };
        let least = |&input: &usize| data.extremes(input).least;
        let mut preparation = Self {
            least: inputs.iter().map(least).collect(),
            ranges: inputs.iter().map(range).collect(),
            inputs,
            spacing,
            whitening: None,
        };
        if leaf.whitened {
            let spread = preparation.of_rows(data);
            preparation.whitening = Some(Whitening::new(spread)?);
        }
        Ok(Some(preparation))
    }

    /// The prepared inputs, a column for each. The data run from −1 to 1, or if whitened about as far.
    pub(super) fn apply<'t>(&self, points: Matrix<'t>) -> Matrix<'t> {
        let unit = (select_columns(points, &self.inputs) - &self.least) / &self.ranges;
        let spread = match &self.spacing {
            Spacing::AsGiven => unit,
            Spacing::Bent(bends) => super::warp::apply(points.tape().constant(bends), unit),
            Spacing::Ranks(ranks) => ranks.apply(unit),
        };
        let centred = 2.0 * spread - 1.0;
        match &self.whitening {
            Some(whitening) => whitening.apply(centred),
            None => centred,
        }
    }

    fn of_rows(&self, data: &Data) -> Array2<f64> {
        /// A tape keeps every step, so a long table goes in parts.
        const ROWS_AT_ONCE: usize = 16_384;
        let mut prepared = Array2::zeros((0, self.inputs.len()));
        for rows in data.x().axis_chunks_iter(Axis(0), ROWS_AT_ONCE) {
            let part = self.apply(Tape::new().constant(rows)).value();
            prepared
                .append(Axis(0), part.view())
                .expect("each part has a column for each input");
        }
        prepared
    }

    /// The data with the prepared inputs in place of those that were given.
    pub(super) fn prepared(&self, data: &Data) -> Data {
        let mut prepared = data.clone();
        for ((&input, values), number) in self
            .inputs
            .iter()
            .zip(self.of_rows(data).columns())
            .zip(1..)
        {
            let name = match self.whitening {
                Some(_) => format!("pc{number}"),
                None => data.input_names()[input].clone(),
            };
            prepared.replace_input(input, name, values);
        }
        prepared
    }
}

/// An input's values from 0 to 1, least first. Of more than `most` rows, that many are taken in even steps.
fn sorted_units(data: &Data, input: usize, most: usize) -> Vec<f64> {
    let extremes = data.extremes(input);
    let range = extremes.range().max(f64::MIN_POSITIVE);
    let mut values = data.x().column(input).to_vec();
    values.sort_unstable_by(f64::total_cmp);
    let count = values.len().min(most);
    let at_step = |step: usize| values[(2 * step + 1) * values.len() / (2 * count)];
    (0..count)
        .map(|step| (at_step(step) - extremes.least) / range)
        .collect()
}
