//! Finds rows that were pasted twice. Two noisy observations do not agree exactly, so a fit takes a copy as proof
//! that there is no noise.

use crate::model::Problem;
use crate::warning::Facts;
use std::collections::{HashMap, HashSet};

pub(super) fn find(problem: &Problem) -> Option<Facts> {
    let data = &problem.data;
    let inputs: Vec<usize> = (0..data.x().ncols()).collect();
    let mut first_with_values = HashMap::new();
    let mut places = HashSet::new();
    let mut outputs = HashSet::new();
    let mut first_pair = None;
    for row in 0..data.rows() {
        let place = data.key(row, &inputs);
        let output = data.y()[row].to_bits();
        places.insert(place.clone());
        outputs.insert(output);
        let first = *first_with_values.entry((place, output)).or_insert(row);
        if first != row {
            first_pair.get_or_insert((first, row));
        }
    }
    let (original, copy) = first_pair?;
    let distinct_rows = first_with_values.len();
    // Counts and rounded readings do agree by chance, and then other replicates differ.
    let is_coarse = 4 * outputs.len() < 3 * distinct_rows;
    let has_true_replicates = places.len() < distinct_rows;
    if is_coarse && has_true_replicates {
        return None;
    }
    Some(Facts::CopiedRows {
        count: data.rows() - distinct_rows,
        original: problem.rows.used[original],
        copy: problem.rows.used[copy],
    })
}
