//! Which column is the target, which are inputs, and why the others are not.

use super::levels::{self, Unfit};
use super::{Request, TextColumns};
use crate::args::FamilyArgs;
use crate::failure::{Result, refuse};
use crate::table::{Aside, Content, Table};

/// The columns that the flags name, and the target.
pub struct Roles {
    pub target: usize,
    pub noise: Option<usize>,
    pub groups: Option<usize>,
    pub weights: Option<usize>,
    /// The column of trials, exposures or sides of censoring, with its role.
    pub detail: Option<(usize, OtherRole)>,
    /// Empty unless --inputs was given.
    pub listed_inputs: Vec<usize>,
    ignored: Vec<usize>,
    /// Those that --categorical names, and the text columns that `auto` takes besides.
    named_categories: Vec<usize>,
    pub unasked_categories: Vec<usize>,
    pub lonlat: Option<[usize; 2]>,
    text: TextColumns,
}

/// The role of a column that is neither input nor target, or why it has none.
#[derive(Clone, Copy, PartialEq)]
pub enum OtherRole {
    Noise,
    Groups,
    Weights,
    Trials,
    Exposure,
    Censoring,
    Ignored,
    RowNames,
    NotListed,
    Unnamed,
    Text,
    Identifiers,
    SparseText,
    Empty,
}

impl std::fmt::Display for OtherRole {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Noise => "noise variances",
            Self::Groups => "groups",
            Self::Weights => "weights",
            Self::Trials => "trials",
            Self::Exposure => "exposure",
            Self::Censoring => "censoring",
            Self::Ignored => "not used: --ignore",
            Self::RowNames => "not used: row names",
            Self::NotListed => "not used: not in --inputs",
            Self::Unnamed => "not used: no name",
            Self::Text => "not used: text",
            Self::Identifiers => "not used: text that seldom repeats",
            Self::SparseText => "not used: text that is often missing",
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

fn find_lonlat(table: &Table, list: &Option<String>) -> Result<Option<[usize; 2]>> {
    match find_many(table, "--lonlat", list.as_slice())?[..] {
        [] => Ok(None),
        [longitude, latitude] => Ok(Some([longitude, latitude])),
        _ => refuse!("--lonlat takes two columns: the longitude, then the latitude"),
    }
}

fn find_detail(table: &Table, args: &FamilyArgs) -> Result<Option<(usize, OtherRole)>> {
    let flags = [
        ("--trials", &args.trials, OtherRole::Trials),
        ("--exposure", &args.exposure, OtherRole::Exposure),
        ("--censored", &args.censored, OtherRole::Censoring),
    ];
    for (flag, name, role) in flags {
        if let Some(column) = find_one(table, flag, name)? {
            return Ok(Some((column, role)));
        }
    }
    Ok(None)
}

impl Roles {
    pub fn new(table: &Table, request: &Request) -> Result<Self> {
        let args = request.table;
        let noise = find_one(table, "--noise-column", &args.noise_column)?;
        let groups = find_one(table, "--groups", &args.groups)?;
        let weights = find_one(table, "--weights", &request.scoring.weights)?;
        let detail = find_detail(table, &args.family)?;
        let listed_inputs = find_many(table, "--inputs", &args.inputs)?;
        let ignored = find_many(table, "--ignore", &args.ignore)?;
        let named_categories = find_many(table, "--categorical", &args.categorical)?;
        let lonlat = find_lonlat(table, &args.lonlat)?;
        let is_taken = |column: usize| {
            named_categories.contains(&column)
                || lonlat.is_some_and(|pair| pair.contains(&column))
                || [noise, groups, weights, detail.map(|(column, _)| column)]
                    .contains(&Some(column))
                || listed_inputs.contains(&column)
                || ignored.contains(&column)
        };
        let target = match find_one(table, "--target", &args.target)? {
            Some(named) => named,
            None => default_target(table, args.family.is("bernoulli"), is_taken)?,
        };
        let mut roles = Self {
            target,
            noise,
            groups,
            weights,
            detail,
            listed_inputs,
            ignored,
            named_categories,
            unasked_categories: Vec::new(),
            lonlat,
            text: request.text,
        };
        roles.check_distinct(table)?;
        if request.text == TextColumns::Categories {
            let columns = 0..table.columns.len();
            roles.unasked_categories = columns
                .filter(|&column| roles.may_be_category(table, column))
                .collect();
        }
        Ok(roles)
    }

    fn may_be_category(&self, table: &Table, column: usize) -> bool {
        let is_text = column != self.target && table.content(column) == Content::Text;
        if !is_text || self.typed_inputs().any(|typed| typed == column) {
            return false;
        }
        let is_free = || self.role_by_flag_or_name(table, column).is_none();
        self.listed_inputs.contains(&column)
            || (is_free() && levels::unfit_as_category(table, column).is_none())
    }

    /// The columns that --categorical and --lonlat make inputs.
    fn typed_inputs(&self) -> impl Iterator<Item = usize> {
        self.named_categories
            .iter()
            .copied()
            .chain(self.lonlat.into_iter().flatten())
    }

    pub fn is_category(&self, column: usize) -> bool {
        self.named_categories.contains(&column) || self.unasked_categories.contains(&column)
    }

    /// The groups may be an input too, and so may trials or an exposure.
    fn check_distinct(&self, table: &Table) -> Result<()> {
        let mut used = self.listed_inputs.clone();
        used.retain(|&listed| self.typed_inputs().all(|typed| typed != listed));
        used.extend(self.typed_inputs());
        used.extend(
            self.ignored
                .iter()
                .filter(|&&ignored| self.typed_inputs().any(|typed| typed == ignored)),
        );
        used.push(self.target);
        used.extend(self.noise);
        used.extend(self.weights);
        used.extend(
            self.detail
                .map(|(column, _)| column)
                .filter(|&column| column == self.target),
        );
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
        let is_named = self.listed_inputs.contains(&column)
            || self.typed_inputs().any(|typed| typed == column);
        if is_named || self.is_category(column) {
            return None;
        }
        self.role_by_flag_or_name(table, column)
            .or_else(|| match table.content(column) {
                Content::Quantities => None,
                Content::Text if self.text == TextColumns::Unused => Some(OtherRole::Text),
                Content::Text => Some(match levels::unfit_as_category(table, column) {
                    Some(Unfit::Sparse) => OtherRole::SparseText,
                    _ => OtherRole::Identifiers,
                }),
                Content::Empty => Some(OtherRole::Empty),
            })
    }

    fn role_by_flag_or_name(&self, table: &Table, column: usize) -> Option<OtherRole> {
        let aside = table.columns[column].aside;
        if let Some((_, role)) = self.detail.filter(|&(detail, _)| detail == column) {
            return Some(role);
        }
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

/// The last column that has no other role, and is not text unless it `may_be_text`.
fn default_target(
    table: &Table,
    may_be_text: bool,
    is_taken: impl Fn(usize) -> bool,
) -> Result<usize> {
    for column in (0..table.columns.len()).rev() {
        let is_free = !is_taken(column) && table.columns[column].aside.is_none();
        if is_free && (may_be_text || table.content(column) != Content::Text) {
            return Ok(column);
        }
    }
    refuse!(
        "no numeric column is left to be the target; the columns are {}. If that is wrong, use \
         --delimiter",
        table.names()
    )
}
