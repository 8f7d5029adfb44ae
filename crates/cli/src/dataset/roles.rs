//! Which column is the target, which are inputs, and why the others are not.

use crate::args::ModelArgs;
use crate::failure::{Result, refuse};
use crate::table::{Aside, Content, Table};

/// The columns that the flags name, and the target.
pub struct Roles {
    pub target: usize,
    pub noise: Option<usize>,
    pub groups: Option<usize>,
    pub weights: Option<usize>,
    /// Empty unless --inputs was given.
    pub listed_inputs: Vec<usize>,
    ignored: Vec<usize>,
}

/// The role of a column that is neither input nor target, or why it has none.
#[derive(Clone, Copy, PartialEq)]
pub enum OtherRole {
    Noise,
    Groups,
    Weights,
    Ignored,
    RowNames,
    NotListed,
    Unnamed,
    Text,
    Empty,
}

impl std::fmt::Display for OtherRole {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Noise => "noise variances",
            Self::Groups => "groups",
            Self::Weights => "weights",
            Self::Ignored => "not used: --ignore",
            Self::RowNames => "not used: row names",
            Self::NotListed => "not used: not in --inputs",
            Self::Unnamed => "not used: no name",
            Self::Text => "not used: text",
            Self::Empty => "not used: empty",
        })
    }
}

/// The column that a flag names.
pub fn find_one(table: &Table, flag: &str, name: &Option<String>) -> Result<Option<usize>> {
    let found = name.as_ref().map(|name| table.find(name)).transpose();
    found.map_err(|failure| failure.about(flag))
}

fn find_many(table: &Table, flag: &str, lists: &[String]) -> Result<Vec<usize>> {
    let mut columns = Vec::new();
    for list in lists {
        columns.extend(
            table
                .find_all(list)
                .map_err(|failure| failure.about(flag))?,
        );
    }
    Ok(columns)
}

impl Roles {
    pub fn new(table: &Table, args: &ModelArgs) -> Result<Self> {
        let noise = find_one(table, "--noise-column", &args.noise_column)?;
        let groups = find_one(table, "--groups", &args.groups)?;
        let weights = find_one(table, "--weights", &args.weights)?;
        let listed_inputs = find_many(table, "--inputs", &args.inputs)?;
        let ignored = find_many(table, "--ignore", &args.ignore)?;
        let is_taken = |column: usize| {
            [noise, groups, weights].contains(&Some(column))
                || listed_inputs.contains(&column)
                || ignored.contains(&column)
        };
        let target = match find_one(table, "--target", &args.target)? {
            Some(named) => named,
            None => default_target(table, is_taken)?,
        };
        let roles = Self {
            target,
            noise,
            groups,
            weights,
            listed_inputs,
            ignored,
        };
        roles.check_distinct(table)?;
        Ok(roles)
    }

    /// The groups may be an input too.
    fn check_distinct(&self, table: &Table) -> Result<()> {
        let mut used = self.listed_inputs.clone();
        used.push(self.target);
        used.extend(self.noise);
        used.extend(self.weights);
        used.sort_unstable();
        if let Some(twice) = used.windows(2).find(|pair| pair[0] == pair[1]) {
            refuse!(
                "column `{}` is given two roles",
                table.columns[twice[0]].name
            );
        }
        Ok(())
    }

    /// None for an input.
    pub fn other_role(&self, table: &Table, column: usize) -> Option<OtherRole> {
        if self.listed_inputs.contains(&column) {
            return None;
        }
        self.role_by_flag_or_name(table, column)
            .or_else(|| match table.content(column) {
                Content::Quantities => None,
                Content::Text => Some(OtherRole::Text),
                Content::Empty => Some(OtherRole::Empty),
            })
    }

    fn role_by_flag_or_name(&self, table: &Table, column: usize) -> Option<OtherRole> {
        let aside = table.columns[column].aside;
        // The first that holds.
        let candidates = [
            (self.noise == Some(column), OtherRole::Noise),
            (self.groups == Some(column), OtherRole::Groups),
            (self.weights == Some(column), OtherRole::Weights),
            (self.ignored.contains(&column), OtherRole::Ignored),
            (aside == Some(Aside::RowNames), OtherRole::RowNames),
            (!self.listed_inputs.is_empty(), OtherRole::NotListed),
            (aside == Some(Aside::Unnamed), OtherRole::Unnamed),
        ];
        candidates
            .into_iter()
            .find_map(|(holds, role)| holds.then_some(role))
    }
}

/// The last column that is not text and has no other role.
fn default_target(table: &Table, is_taken: impl Fn(usize) -> bool) -> Result<usize> {
    for column in (0..table.columns.len()).rev() {
        let is_free = !is_taken(column) && table.columns[column].aside.is_none();
        if is_free && table.content(column) != Content::Text {
            return Ok(column);
        }
    }
    refuse!(
        "no numeric column is left to be the target; the columns are {}. If that is wrong, use \
         --delimiter",
        table.names()
    )
}
