//! Reads a kernel from text: `matern52(variance=2, lengthscale=[0.3, 0.5])`, joined by `+`, `*` and brackets.

use super::bound::MAX_KERNELS;
use super::builtin::BUILT_IN;
use super::expr::{Author, KernelExpr, Leaf, Values};
use super::recorded::Recorded;
use super::tree::Tree;
use super::{levels, rotation, warp};
use crate::error::{Error, Result, require};
use crate::program::Program;
use crate::scanner::Scanner;

const MAX_CHARACTERS: usize = 50_000;

impl std::str::FromStr for KernelExpr {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        parse_with(text, &[])
    }
}

pub(super) fn parse_with(text: &str, user_kernels: &[Leaf]) -> Result<KernelExpr> {
    Scanner::whole(text, MAX_CHARACTERS, |scanner| sum(scanner, user_kernels))
}

/// Parses the kernel of a model file, with no limit on its length. The `user_names` mean the `supplied` kernels, even
/// if a built-in one has since taken such a name.
pub(crate) fn parse_saved(
    text: &str,
    user_names: &[String],
    supplied: &[KernelExpr],
    programs: &[Program],
) -> Result<KernelExpr> {
    require!(
        user_names.len() <= MAX_KERNELS && programs.len() <= MAX_KERNELS,
        "it names more kernels of its author's own than the limit of {MAX_KERNELS}"
    );
    let supplied: Vec<&Leaf> = supplied.iter().flat_map(|expr| expr.0.leaves()).collect();
    let mut user_kernels = Vec::new();
    for name in user_names {
        if let Some(program) = programs.iter().find(|program| program.name == *name) {
            user_kernels.push(Recorded::leaf(program)?);
            continue;
        }
        let is_it = |leaf: &&&Leaf| leaf.author == Author::User && leaf.kernel.name() == name;
        let Some(leaf) = supplied.iter().find(is_it) else {
            return Err(Error::Invalid(format!(
                "it uses its author's own kernel `{name}`, which needs `Loader::kernel`, in Rust"
            )));
        };
        // The options are the file's, not those that it was supplied with.
        user_kernels.push(Leaf::new(leaf.kernel.clone(), Author::User));
    }
    Scanner::whole(text, usize::MAX, |scanner| sum(scanner, &user_kernels))
}

fn sum(scanner: &mut Scanner, user_kernels: &[Leaf]) -> Result<KernelExpr> {
    let mut total = product(scanner, user_kernels)?;
    while scanner.eat('+') {
        total = total + product(scanner, user_kernels)?;
    }
    Ok(total)
}

fn product(scanner: &mut Scanner, user_kernels: &[Leaf]) -> Result<KernelExpr> {
    let mut total = factor(scanner, user_kernels)?;
    while scanner.eat('*') {
        total = total * factor(scanner, user_kernels)?;
    }
    Ok(total)
}

fn factor(scanner: &mut Scanner, user_kernels: &[Leaf]) -> Result<KernelExpr> {
    if scanner.eat('(') {
        let inner = scanner.nested(|scanner| sum(scanner, user_kernels))?;
        scanner.expect(')')?;
        return Ok(inner);
    }
    let (at, name) = scanner.word("a kernel, such as `matern52`")?;
    let by_user = user_kernels.iter().find(|leaf| leaf.kernel.name() == name);
    let Some(mut leaf) = by_user.cloned().or_else(|| built_in(name)) else {
        let known: Vec<_> = BUILT_IN.iter().map(|(name, _)| *name).collect();
        let message = format!(
            "unknown kernel `{name}`; the built-in ones are {}",
            known.join(", ")
        );
        return Err(scanner.error_at(at, message));
    };
    if scanner.eat('(') {
        let mut seen = Vec::new();
        scanner.list(')', |scanner| argument(scanner, &mut leaf, &mut seen))?;
    }
    Ok(KernelExpr(Tree::Leaf(leaf)))
}

fn built_in(name: &str) -> Option<Leaf> {
    let (_, make) = BUILT_IN
        .iter()
        .find(|(known, _)| known.eq_ignore_ascii_case(name))?;
    Some(make().0.leaves()[0].clone())
}

/// Reads one `key=value` into `leaf`.
fn argument<'a>(scanner: &mut Scanner<'a>, leaf: &mut Leaf, seen: &mut Vec<&'a str>) -> Result<()> {
    let (at, key) = scanner.word("an argument's name, as in `variance=2`")?;
    let specs = leaf.kernel.parameters();
    let own: Vec<&str> = specs.iter().map(|spec| spec.name()).collect();
    let mut known = vec!["variance"];
    known.extend(&own);
    known.extend(["isotropic", "columns"]);
    known.extend(leaf.switches().map(|(name, _)| name));
    let is_of_an_option = levels::KEYS.contains(&key)
        || [warp::spec(), rotation::spec()]
            .iter()
            .any(|spec| spec.name() == key);
    if !known.contains(&key) && !is_of_an_option {
        let message = format!(
            "`{}` has no argument `{key}`; it takes {}",
            leaf.kernel.name(),
            known.join(", ")
        );
        return Err(scanner.error_at(at, message));
    }
    if seen.contains(&key) {
        return Err(scanner.error_at(at, format!("`{key}` is given twice")));
    }
    seen.push(key);
    scanner.expect('=')?;
    // A user's kernel may have a parameter with the name of a switch, which then keeps it.
    let switch = leaf.switches().into_iter().find(|(name, _)| *name == key);
    if let Some((_, is_on)) = switch.filter(|_| !own.contains(&key)) {
        *is_on = truth(scanner)?;
        return Ok(());
    }
    match key {
        "isotropic" => leaf.isotropic = Some(truth(scanner)?),
        "columns" => leaf.columns = Some(columns(scanner)?),
        _ => leaf.values.push((key.into(), values(scanner)?)),
    }
    Ok(())
}

fn truth(scanner: &mut Scanner) -> Result<bool> {
    let (at, word) = scanner.word("`true` or `false`")?;
    word.to_lowercase()
        .parse()
        .map_err(|_| scanner.error_at(at, "expected `true` or `false`"))
}

fn columns(scanner: &mut Scanner) -> Result<Vec<String>> {
    if scanner.eat('[') {
        scanner.list(']', Scanner::column_name)
    } else {
        Ok(vec![scanner.column_name()?])
    }
}

fn values(scanner: &mut Scanner) -> Result<Values> {
    if scanner.eat('[') {
        scanner.list(']', Scanner::number).map(Values::Each)
    } else {
        scanner.number().map(Values::One)
    }
}
