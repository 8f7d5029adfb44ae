//! How Python spells settings: as keywords.

use krigrad_frontend::{Action, Dialect, FitCommand};
use serde_json::Value;

pub struct Keywords;

impl Dialect for Keywords {
    fn setting(&self, name: &str) -> String {
        let keyword = match name {
            "draws" => "n_samples",
            "log_density" => "family",
            "target" => "y",
            "transform" => "y_transform",
            other => other,
        };
        format!("`{keyword}`")
    }

    /// JSON's strings, numbers, lists and objects are Python's too.
    fn assignment(&self, name: &str, value: &Value) -> String {
        let keyword = self.setting(name).replace('`', "");
        if *value == true {
            format!("{keyword}=True")
        } else {
            format!("{keyword}={value}")
        }
    }

    fn action(&self, action: Action) -> &'static str {
        match action {
            Action::Auto => "AutoRegressor",
            Action::Compare | Action::CompareAuto => "krigrad.compare",
            Action::HeldOut => "held_out()",
            Action::Json => "to_dict()",
            Action::DropInput => "drop it",
            Action::DropCategory => "drop or convert it",
        }
    }

    fn row_noun(&self) -> &'static str {
        "row"
    }

    fn without_outputs(&self, values: &[f64]) -> String {
        format!("Dropping the rows where y is in {values:?}")
    }

    fn fit_command(&self, command: &FitCommand) -> String {
        let keywords = command
            .settings
            .iter()
            .map(|(name, value)| self.assignment(name, value));
        let estimator = format!(
            "GaussianProcessRegressor({})",
            Vec::from_iter(keywords).join(", ")
        );
        match &command.output_codes[..] {
            [] => estimator,
            values => format!("{estimator}  # without the rows where y is in {values:?}"),
        }
    }
}
