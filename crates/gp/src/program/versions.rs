//! Which programs the second version of the model file could hold.

use super::Program;
use super::declared::Size;

/// Those that mean the same in it, whatever their operands' shapes are.
const OPS_OF_SECOND_VERSION: &str = "ask parameter constant size index sum mean prod amax amin log_sum_exp neg square recip sqrt \
    abs exp exp_m1 ln ln_1p sin cos tanh softplus sigmoid erf erfc normal_pdf normal_cdf normal_log_cdf normal_quantile \
    lgamma matern12 matern32 matern52 stop_gradient add sub mul div pow max min powi matern select squared_distances";

impl Program {
    /// It errs towards no: such a file only needs a later release than it might. That version had at most three axes,
    /// of which only the last could be indexed or reduced, so any program that adds an axis is kept out.
    pub(crate) fn suits_second_version(&self) -> bool {
        let has_array = |declared: &super::Declared| matches!(declared.size, Size::Array { .. });
        let is_old = |step: &super::Step| {
            OPS_OF_SECOND_VERSION
                .split_whitespace()
                .any(|op| op == step.op)
                && step.integers.len() <= if step.op == "constant" { 2 } else { 1 }
                && !step.keys.contains(&super::Key::New)
        };
        self.is_of_second_version
            || !self.parameters.iter().any(has_array) && self.steps.iter().all(is_old)
    }
}
