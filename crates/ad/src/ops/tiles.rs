//! Cuts a matrix into square tiles that can be written from several threads.

use ndarray::{ArrayView2, ArrayViewMut2, Axis, s};
use std::ops::Range;

const SIDE: usize = 64;

/// Which tiles of a matrix are computed.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Coverage {
    Whole,
    /// The matrix is symmetric: tiles above the diagonal are mirror images.
    LowerTriangle,
}

/// The rows and the columns that a tile covers.
pub(super) struct Tile {
    pub rows: Range<usize>,
    pub columns: Range<usize>,
    has_mirror_image: bool,
}

/// A tile with the parts of the matrix that its values go to.
pub(super) struct Target<'a> {
    pub tile: Tile,
    place: ArrayViewMut2<'a, f64>,
    mirror_image: Option<ArrayViewMut2<'a, f64>>,
}

/// The tiles to compute, row after row.
pub(super) fn tiles([rows, columns]: [usize; 2], coverage: Coverage) -> Vec<Tile> {
    let spans = |len: usize| {
        (0..len)
            .step_by(SIDE)
            .map(move |start| start..len.min(start + SIDE))
    };
    let symmetric = coverage == Coverage::LowerTriangle;
    let mut tiles = Vec::new();
    for rows in spans(rows) {
        for columns in spans(columns).filter(|columns| !symmetric || columns.start <= rows.start) {
            let has_mirror_image = symmetric && rows != columns;
            tiles.push(Tile {
                rows: rows.clone(),
                columns,
                has_mirror_image,
            });
        }
    }
    tiles
}

/// The tiles to compute, each with its own parts of `matrix`.
pub(super) fn targets(matrix: ArrayViewMut2<f64>, coverage: Coverage) -> Vec<Target> {
    let tiles = tiles(matrix.dim().into(), coverage);
    let tiles_across = matrix.ncols().div_ceil(SIDE);
    let mut parts = cut(matrix);
    let mut take = |rows: &Range<usize>, columns: &Range<usize>| {
        let index = rows.start / SIDE * tiles_across + columns.start / SIDE;
        parts[index].take().expect("each part belongs to one tile")
    };
    let target = |tile: Tile| Target {
        place: take(&tile.rows, &tile.columns),
        mirror_image: tile
            .has_mirror_image
            .then(|| take(&tile.columns, &tile.rows)),
        tile,
    };
    tiles.into_iter().map(target).collect()
}

/// The matrix in parts, row after row.
fn cut(mut matrix: ArrayViewMut2<f64>) -> Vec<Option<ArrayViewMut2<f64>>> {
    let mut parts = Vec::new();
    while matrix.nrows() > 0 {
        let height = SIDE.min(matrix.nrows());
        let (mut band, below) = matrix.split_at(Axis(0), height);
        while band.ncols() > 0 {
            let width = SIDE.min(band.ncols());
            let (part, right) = band.split_at(Axis(1), width);
            parts.push(Some(part));
            band = right;
        }
        matrix = below;
    }
    parts
}

impl Target<'_> {
    pub(super) fn write(mut self, values: ArrayView2<f64>) {
        self.place.assign(&values);
        if let Some(mirror_image) = self.mirror_image {
            krigrad_linalg::add_transpose(mirror_image, 1.0, values, None);
        }
    }
}

impl Tile {
    pub(super) fn dims(&self) -> [usize; 2] {
        [self.rows.len(), self.columns.len()]
    }

    /// The adjoint of [`Target::write`]: this tile's part of `matrix`, plus that of its mirror image.
    pub(super) fn gather(&self, matrix: ArrayView2<f64>, mut out: ArrayViewMut2<f64>) {
        let place = matrix.slice(s![self.rows.clone(), self.columns.clone()]);
        if self.has_mirror_image {
            let mirror_image = matrix.slice(s![self.columns.clone(), self.rows.clone()]);
            krigrad_linalg::add_transpose(out, 1.0, mirror_image, Some(place));
        } else {
            out.assign(&place);
        }
    }
}
