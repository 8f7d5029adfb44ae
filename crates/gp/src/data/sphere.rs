//! Longitudes and latitudes, as points in space. The straight line between two is a distance that every kernel takes.

use super::Data;
use crate::error::{Result, check_domain, require};
use krigrad_ad::{Matrix, Tape, Var};
use krigrad_linalg::Extremes;
use ndarray::{Array2, ArrayRef2, Axis};
use std::ops::RangeInclusive;

/// The Earth's mean radius, in km.
const RADIUS: f64 = 6371.0088;

/// A pair of inputs in degrees, with the middle of the data.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sphere {
    pub longitude: usize,
    pub latitude: usize,
    middle_longitude: f64,
    middle_latitude: f64,
}

impl Sphere {
    pub(crate) const AXES: [&str; 3] = ["east", "north", "up"];

    /// Each point in km from the centre of the Earth, along the [`AXES`](Self::AXES) of the data's middle.
    pub(crate) fn positions(self, points: Matrix) -> Matrix {
        let column = |input: usize| points.slice(.., input..=input);
        let degree = 1f64.to_radians();
        let longitude = (column(self.longitude) - self.middle_longitude) * degree;
        let latitude = column(self.latitude) * degree;
        let (sin, cos) = self.middle_latitude.to_radians().sin_cos();

        let from_axis = RADIUS * latitude.cos();
        let along_axis = RADIUS * latitude.sin();
        let outward = from_axis * longitude.cos();
        let east = from_axis * longitude.sin();
        let north = cos * along_axis - sin * outward;
        let up = sin * along_axis + cos * outward;
        Var::concatenate(Axis(1), &[east, north, up])
    }

    pub(crate) fn positions_of(self, data: &Data) -> Array2<f64> {
        self.positions(Tape::new().constant(data.x())).value()
    }

    /// East and north, and also up if the data reach so far round the globe that a flat map would fold them over.
    pub(crate) fn axes_needed(self, data: &Data) -> usize {
        let lowest = Extremes::of(self.positions_of(data).column(2)).least;
        if lowest < RADIUS / 2.0 { 3 } else { 2 }
    }
}

impl Data {
    /// Makes two inputs a longitude and a latitude in degrees. Longitudes may run from −180 or from 0.
    ///
    /// A kernel then measures the straight line between two places, and has one length scale for the pair, in km.
    pub fn with_lonlat(mut self, longitude: &str, latitude: &str) -> Result<Self> {
        let pair = [self.input(longitude)?, self.input(latitude)?];
        require!(
            pair[0] != pair[1] && !pair.iter().any(|&input| self.is_category(input)),
            "a longitude and a latitude are two inputs, and neither is a category"
        );
        self.lonlat = Some(pair);
        self.check_degrees(&self.x)?;
        Ok(self)
    }

    /// The indices of the longitude and the latitude, if there are any.
    pub fn lonlat(&self) -> Option<[usize; 2]> {
        self.lonlat
    }

    /// From the least to the greatest value of an input. For a longitude it is the shortest arc that holds the data,
    /// so one across the date line runs from, say, 177 to 183.
    pub fn extent(&self, input: usize) -> RangeInclusive<f64> {
        let Extremes { least, greatest } = self.extremes(input);
        if !self.is_longitude(input) {
            return least..=greatest;
        }
        let around = |longitude: f64| least + (longitude - least).rem_euclid(360.0);
        let mut longitudes = self.x.column(input).mapv(around).to_vec();
        longitudes.sort_by(f64::total_cmp);
        let mut arc = least..=longitudes[longitudes.len() - 1];
        for gap in longitudes.windows(2) {
            if gap[0] + 360.0 - gap[1] < arc.end() - arc.start() {
                let turn = if gap[1] > 180.0 { 360.0 } else { 0.0 };
                arc = gap[1] - turn..=gap[0] + 360.0 - turn;
            }
        }
        arc
    }

    pub(crate) fn sphere(&self) -> Option<Sphere> {
        let [longitude, latitude] = self.lonlat?;
        let arc = self.extent(longitude);
        Some(Sphere {
            longitude,
            latitude,
            middle_longitude: arc.start().midpoint(*arc.end()),
            middle_latitude: self.extremes(latitude).midrange(),
        })
    }

    /// Where inputs are listed as the dimensions of a kernel, a longitude stands for the pair.
    pub(crate) fn is_longitude(&self, input: usize) -> bool {
        self.lonlat.is_some_and(|pair| pair[0] == input)
    }

    pub(crate) fn is_on_sphere(&self, input: usize) -> bool {
        self.lonlat.is_some_and(|pair| pair.contains(&input))
    }

    pub(super) fn check_degrees(&self, points: &ArrayRef2<f64>) -> Result<()> {
        let Some([longitude, latitude]) = self.lonlat else {
            return Ok(());
        };
        for (input, kind, limit) in [
            (longitude, "longitude", 360.0),
            (latitude, "latitude", 90.0),
        ] {
            check_domain(
                &self.describe_input(input),
                points.column(input),
                &format!("a {kind} in degrees, from -{limit} to {limit}"),
                |degrees| degrees.abs() <= limit,
            )?;
        }
        Ok(())
    }
}
