//! Descents of a function without units. They know nothing of Gaussian processes.

pub(super) mod lbfgsb;

pub(super) mod trust_region;

pub(super) mod rescaling;

pub(super) mod minimum;

pub(super) mod unit_cube;
