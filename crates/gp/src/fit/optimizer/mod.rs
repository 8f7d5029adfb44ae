//! L-BFGS-B on a function without units. It knows nothing of Gaussian processes.

pub(super) mod lbfgsb;

pub(super) mod rescaling;

pub(super) mod minimum;
