//! How the command spells settings: as flags, for a POSIX shell.

use krigrad_frontend::{Action, Dialect, FitCommand, Wording};
use serde_json::Value;

pub struct Flags;

/// For rows that come from these `lines` of a file.
pub fn at_lines(lines: impl IntoIterator<Item = usize>) -> Wording {
    Wording::new(&Flags).select(lines)
}

impl Dialect for Flags {
    fn setting(&self, name: &str) -> String {
        let flag = match name {
            "bounds" => "bound",
            "formula" => "score",
            "noise_variances" => "noise-column",
            "start" => "set",
            other => other,
        };
        format!("--{}", flag.replace('_', "-"))
    }

    fn assignment(&self, name: &str, value: &Value) -> String {
        let flag = self.setting(name);
        if *value == true {
            return flag;
        }
        let text = text_of(value);
        let separator = if text.starts_with('-') { '=' } else { ' ' };
        format!("{flag}{separator}{}", for_shell(&text))
    }

    fn action(&self, action: Action) -> &'static str {
        match action {
            Action::Auto => "`krigrad auto`",
            Action::Compare => "`krigrad compare`",
            Action::CompareAuto => "`krigrad compare --auto`",
            Action::HeldOut => "--held-out",
            Action::Json => "--json",
            Action::DropInput => "use --ignore",
            Action::DropCategory => "leave it out of --categorical",
        }
    }

    fn row_noun(&self) -> &'static str {
        "line"
    }

    fn without_outputs(&self, values: &[f64]) -> String {
        let flag = |value: &f64| self.assignment("missing", &format!("{value:e}").into());
        Vec::from_iter(values.iter().map(flag)).join(" ")
    }

    fn fit_command(&self, command: &FitCommand) -> String {
        let mut words = vec![command.start.to_owned()];
        if !command.output_codes.is_empty() {
            words.push(self.without_outputs(&command.output_codes));
        }
        words.extend(
            command
                .settings
                .iter()
                .map(|(name, value)| self.assignment(name, value)),
        );
        words.join(" ")
    }
}

fn text_of(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Array(items) => Vec::from_iter(items.iter().map(text_of)).join(","),
        Value::Object(entries) => {
            let entries = entries
                .iter()
                .map(|(name, value)| format!("{name}={value}"));
            Vec::from_iter(entries).join(",")
        }
        other => other.to_string(),
    }
}

pub fn for_shell(word: &str) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || "-_./,=:".contains(c);
    if !word.is_empty() && word.chars().all(is_plain) {
        return word.into();
    }
    format!("'{}'", word.replace('\'', "'\\''"))
}
