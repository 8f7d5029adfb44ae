use crate::args::ModelArgs;
use crate::failure::{Result, refuse};
use crate::table::{Aside, Content, Numbers, Table};

pub const TEXT: &str = "not used: text";

/// The columns that the flags name, and the target.
pub struct Roles {
    pub target: usize,
    pub noise: Option<usize>,
    pub groups: Option<usize>,
    pub weights: Option<usize>,
    pub inputs: Vec<usize>,
    ignored: Vec<usize>,
}

impl Roles {
    pub fn new(table: &Table, args: &ModelArgs) -> Result<Self> {
        let one = |flag, name: &Option<String>| {
            name.as_ref()
                .map(|name| table.find(name).map_err(|failure| failure.about(flag)))
                .transpose()
        };
        let many = |flag, lists: &[String]| {
            let found: Result<Vec<_>> = lists.iter().map(|list| table.find_all(list)).collect();
            found
                .map(|found| found.concat())
                .map_err(|failure| failure.about(flag))
        };
        let (noise, groups) = (
            one("--noise-column", &args.noise_column)?,
            one("--groups", &args.groups)?,
        );
        let (weights, inputs, ignored) = (
            one("--weights", &args.weights)?,
            many("--inputs", &args.inputs)?,
            many("--ignore", &args.ignore)?,
        );
        let free = |&j: &usize| {
            let taken = [noise, groups, weights].contains(&Some(j))
                || inputs.contains(&j)
                || ignored.contains(&j);
            !taken
                && table.columns[j].aside.is_none()
                && !matches!(table.content(j), Ok(Content::Text))
        };
        let Some(target) =
            one("--target", &args.target)?.or_else(|| (0..table.columns.len()).rev().find(free))
        else {
            refuse!(
                "no numeric column is left to be the target; the columns are {}. If that is wrong, use --delimiter",
                table.names()
            );
        };
        let mut used: Vec<usize> = [Some(target), noise, weights]
            .into_iter()
            .flatten()
            .chain(inputs.iter().copied())
            .collect();
        used.sort_unstable();
        if let Some(twice) = used.windows(2).find(|pair| pair[0] == pair[1]) {
            refuse!(
                "column `{}` is given two roles",
                table.columns[twice[0]].name
            );
        }
        Ok(Self {
            target,
            noise,
            groups,
            weights,
            inputs,
            ignored,
        })
    }

    /// An input's numbers, or else the column's role or why it has none.
    pub fn classify(&self, table: &Table, column: usize) -> Result<Result<Numbers, &'static str>> {
        Ok(Err(match table.columns[column].aside {
            _ if self.inputs.contains(&column) => return Ok(Ok(table.numbers(column)?)),
            _ if self.noise == Some(column) => "noise variances",
            _ if self.groups == Some(column) => "groups",
            _ if self.weights == Some(column) => "weights",
            _ if self.ignored.contains(&column) => "not used: --ignore",
            Some(Aside::RowNames) => "not used: row names",
            _ if !self.inputs.is_empty() => "not used: not in --inputs",
            Some(Aside::Unnamed) => "not used: no name",
            None => match table.content(column)? {
                Content::Numbers(numbers) => return Ok(Ok(numbers)),
                Content::Text => TEXT,
                Content::Empty => "not used: empty",
            },
        }))
    }
}
