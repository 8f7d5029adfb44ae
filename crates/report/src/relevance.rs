//! How much each input moves the prediction.

use crate::{html, rounded};
use krigrad_gp::ndarray::Axis;
use krigrad_gp::{Family, Posterior, Result, design};

/// Relevance is measured on at most this many rows.
const MAX_ROWS: usize = 500;

pub(crate) struct Relevance {
    pub input: usize,
    /// The root mean square change in the prediction when the input is shuffled among the rows, over √2.
    size: f64,
}

/// The most relevant first.
pub(crate) fn measure(posterior: &Posterior, inputs: &[usize]) -> Result<Vec<Relevance>> {
    let x = posterior.problem().data().x();
    let rows = x.nrows();
    // With a fold for each row, the labels are a permutation.
    let order = design::fold_labels(rows, rows, 0);
    let sample = x.select(Axis(0), &order[..rows.min(MAX_ROWS)]);
    let before = posterior.predict_latent(&sample)?;
    let mut relevances = Vec::new();
    for &input in inputs {
        let mut shuffled = sample.clone();
        for (i, value) in shuffled.column_mut(input).iter_mut().enumerate() {
            *value = x[[order[(i + 1) % rows], input]];
        }
        let change = &posterior.predict_latent(&shuffled)?.mean() - &before.mean();
        let size = (change.dot(&change) / (2 * change.len()) as f64).sqrt();
        relevances.push(Relevance { input, size });
    }
    relevances.sort_by(|a, b| b.size.total_cmp(&a.size));
    Ok(relevances)
}

/// A table with a bar for each input.
pub(crate) fn section(posterior: &Posterior, relevances: &[Relevance]) -> String {
    let data = posterior.problem().data();
    let units = match posterior.problem().family() {
        Family::Normal => "in the target's units",
        _ => "on the latent scale",
    };
    let mut section = html::heading(
        "Relevance of each input",
        &format!(
            "The standard deviation that an input gives to the prediction, {units}, \
         measured by shuffling it among the rows. Inputs that move together can hide or inflate \
         each other."
        ),
    );
    section += "<table>\n";
    for &Relevance { input, size } in relevances {
        let name = html::escape(&data.input_names()[input]);
        let width = if size > 0.0 {
            100.0 * size / relevances[0].size
        } else {
            0.0
        };
        let bar = format!("<td class=\"bar\"><div style=\"width:{width:.1}%\"></div></td>");
        section += &format!("<tr><td>{name}</td><td>{}</td>{bar}</tr>\n", rounded(size));
    }
    section + "</table>\n"
}

#[cfg(test)]
mod tests {
    use super::*;
    use krigrad_gp::ndarray::array;
    use krigrad_gp::{Data, Model, Trend, kernel};

    /// For a linear function it is the slope times the input's standard deviation.
    #[test]
    fn the_relevance_of_a_linear_input_is_its_share_of_the_spread() {
        let x = design::latin_hypercube(400, 3, 0) * array![1.0, 10.0, 1.0];
        let slopes = array![2.0, -0.5, 0.0];
        let data = Data::new(x.clone(), x.dot(&slopes)).unwrap();
        let model = Model::new(kernel::matern52()).trend(Trend::Linear);
        let found = measure(&model.posterior(&data).unwrap(), &[0, 1, 2]).unwrap();
        let order: Vec<usize> = found.iter().map(|relevance| relevance.input).collect();
        assert_eq!(order, [1, 0, 2]);
        for Relevance { input, size } in found {
            let expected = slopes[input].abs() * x.column(input).std(0.0);
            assert!(
                (size - expected).abs() <= 0.08 * expected + 1e-9,
                "{size} {expected}"
            );
        }
    }
}
