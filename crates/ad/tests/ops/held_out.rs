//! Splits that overlap, and the precision matrix with its blocks.

use crate::kriging::{both, refits};
use crate::{assert_derivatives, definite, matrix, vector};
use approx::assert_abs_diff_eq;
use krigrad_ad::ndarray::{Array2, Axis};
use krigrad_ad::{Error, Split, Tape};

fn buffers(n: usize, radius: usize) -> Vec<Split> {
    (0..n)
        .map(|i| Split::new([i], i.saturating_sub(radius)..n.min(i + radius + 1)))
        .collect()
}

/// Two rows at a time, from the past alone.
fn forecasts(n: usize) -> Vec<Split> {
    (6..n - 1)
        .map(|i| Split::new([i, i + 1], i - 1..n))
        .collect()
}

#[test]
fn splits_equal_brute_force_refits() {
    let mixed = vec![
        Split::new([7, 2], [3, 2]),
        Split::new([], [1]),
        Split::new([2], []),
    ];
    // The long forecasts take the way of nested splits, and the short ones do not.
    for (n, splits) in [
        (12, buffers(12, 2)),
        (12, forecasts(12)),
        (80, forecasts(80)),
        (12, mixed),
    ] {
        let k = definite(n);
        let y = vector(n, 1);
        let h = matrix(n, 2, 2);
        let tape = Tape::new();
        let (mean, variance) = tape
            .var(&k)
            .held_out(tape.constant(&y), tape.constant(&h), &splits)
            .unwrap();
        let scored = splits
            .iter()
            .flat_map(|split| split.scored().iter().map(move |&row| (split, row)));
        assert_eq!(scored.clone().count(), mean.len());
        for (place, (split, row)) in scored.enumerate().step_by(1 + n / 4 / 4 * 9) {
            let labels: Vec<usize> = (0..n)
                .map(|i| if split.hidden().contains(&i) { n } else { i })
                .collect();
            let want = refits(&k, &y, &h, &labels);
            assert_abs_diff_eq!(mean.value()[place], want[row], epsilon = 1e-10);
            assert_abs_diff_eq!(variance.value()[place], want[n + row], epsilon = 1e-10);
        }
    }
}

#[test]
fn their_derivatives_equal_finite_differences() {
    // With 200 rows the sum of the blocks is sparse.
    for (n, splits) in [
        (9, buffers(9, 1)),
        (200, buffers(200, 2)),
        (10, forecasts(10)),
        (80, forecasts(80)),
    ] {
        let point = (definite(n), vector(n, 1), matrix(n, 2, 2));
        assert_derivatives!(point, |(k, y, h)| both(k.held_out(y, h, &splits)?));
    }
}

#[test]
fn the_precision_and_its_blocks() {
    let folds = [vec![4, 0, 2], vec![], vec![1, 5], vec![2, 3, 6]];
    for p in [0, 2] {
        let point = || (definite(7), vector(7, 1), matrix(7, p, 2));
        assert_derivatives!(point(), |(k, y, h)| {
            let precision = k.precision(y, h)?;
            precision.matrix + precision.alpha
        });
        for count in [3, 4] {
            assert_derivatives!(point(), |(k, y, h)| {
                let blocks = k.fold_precisions(y, h, &folds[..count])?;
                blocks[0].matrix * blocks[0].alpha * blocks[count - 1].matrix.sum()
            });
        }
        let (k, y, h) = point();
        let tape = Tape::new();
        let [on_tape, basis] = [&k, &h].map(|matrix| tape.constant(matrix));
        let whole = on_tape.precision(tape.constant(&y), basis).unwrap();
        let q = whole.matrix.value();
        // These three say that Q inverts K on what the trend leaves.
        assert_abs_diff_eq!(q.dot(&k).dot(&q), q, epsilon = 1e-12);
        assert_abs_diff_eq!(q.dot(&h), Array2::zeros((7, p)), epsilon = 1e-12);
        assert_abs_diff_eq!(q.dot(&k).diag().sum(), (7 - p) as f64, epsilon = 1e-12);
        let block = on_tape
            .fold_precisions(tape.constant(&y), basis, &folds)
            .unwrap()[0];
        assert_eq!(
            block.matrix.value(),
            q.select(Axis(0), &folds[0]).select(Axis(1), &folds[0])
        );
        assert_abs_diff_eq!(
            block.alpha.value(),
            q.dot(&y).select(Axis(0), &folds[0]),
            epsilon = 1e-12
        );
    }
}

#[test]
fn hiding_all_that_the_trend_needs_is_an_error() {
    let tape = Tape::new();
    let ones = tape.constant(Array2::ones((4, 1)));
    let outcome =
        tape.var(definite(4))
            .held_out(tape.constant(vector(4, 0)), ones, &[Split::new([2], 0..4)]);
    assert_eq!(outcome.unwrap_err(), Error::TrendNeedsRow { row: 2 });
}
