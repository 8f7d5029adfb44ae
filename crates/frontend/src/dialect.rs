//! How each front end spells the settings and the actions that a message names.

use serde_json::Value;

/// A front end's own words. A setting is named as its field is, such as `noise` or `max_rows`.
pub trait Dialect: Send + Sync {
    /// Such as `--max-rows`, or `max_rows`.
    fn setting(&self, name: &str) -> String;

    /// Such as `--noise none`, or `noise="none"`.
    fn assignment(&self, name: &str, value: &Value) -> String;

    /// What the user would run or do.
    fn action(&self, action: Action) -> &'static str;

    /// What a row is called before its number.
    fn row_noun(&self) -> &'static str;

    /// How to do without the rows that have these outputs, as the subject of a sentence.
    fn without_outputs(&self, values: &[f64]) -> String;

    /// What the user can paste to make this fit.
    fn fit_command(&self, command: &FitCommand) -> String;
}

impl dyn Dialect {
    pub(crate) fn set(&self, name: &str, value: impl Into<Value>) -> String {
        self.assignment(name, &value.into())
    }
}

/// What is no setting, and is done in another way in each front end.
#[derive(Clone, Copy)]
pub enum Action {
    /// The automatic choice, as a noun.
    Auto,
    /// The comparison of models, as a noun.
    Compare,
    /// The same with the automatic choice among them.
    CompareAuto,
    /// What gives each row's held-out prediction, as a noun.
    HeldOut,
    /// What gives the summary as data, as a noun.
    Json,
    /// To leave out an input, as an order.
    DropInput,
    /// To take a column for no category, as an order.
    DropCategory,
}

/// A fit, in the terms of its settings.
pub struct FitCommand<'a> {
    /// The [`command`](crate::Origin::command) of its table.
    pub start: &'a str,
    /// Rows with these outputs are left out.
    pub output_codes: Vec<f64>,
    /// Those that differ from their defaults.
    pub settings: Vec<(&'static str, Value)>,
}

/// A user's text, made safe and short enough for a message.
pub fn quoted(text: impl std::fmt::Display) -> String {
    const LONGEST: usize = 40;
    let text = text.to_string();
    let printable = |c: char| if c.is_control() { ' ' } else { c };
    let shown: String = text.chars().take(LONGEST).map(printable).collect();
    let rest = if text.chars().count() > LONGEST {
        "..."
    } else {
        ""
    };
    format!("`{shown}{rest}`")
}
