//! Kernels as text: `matern52(variance=2, lengthscale=[0.3, 0.5])`, joined by `+`, `*` and brackets.

use super::KernelExpr;
use super::builtin::BUILT_IN;
use super::expr::{Given, Leaf, Tree};
use crate::scanner::Scanner;
use crate::{Error, Result};
use std::fmt;

const MAX_CHARACTERS: usize = 50_000;

impl std::str::FromStr for KernelExpr {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Scanner::whole(text, MAX_CHARACTERS, |scanner| sum(scanner, &[]))
    }
}

/// Parses the kernel of a model file, with no limit on its length. The `own` names mean the `supplied` kernels, even
/// if a built-in one has since taken such a name.
pub(crate) fn parse_saved(
    text: &str,
    own: &[String],
    supplied: &[KernelExpr],
) -> Result<KernelExpr> {
    let find = |name: &String| {
        let absent = || {
            Error::Invalid(format!(
                "it uses its author's own kernel `{name}`, which needs `Loader::kernel`, in Rust"
            ))
        };
        own_kernel(supplied, name).ok_or_else(absent)
    };
    let own: Vec<_> = own.iter().map(find).collect::<Result<_>>()?;
    Scanner::whole(text, usize::MAX, |scanner| sum(scanner, &own))
}

/// The user's kernel of this name, without its options.
fn own_kernel(among: &[KernelExpr], name: &str) -> Option<KernelExpr> {
    let leaf = among
        .iter()
        .flat_map(|expr| expr.0.leaves())
        .find(|leaf| !leaf.built_in && leaf.kernel.name() == name)?;
    Some(KernelExpr::leaf(leaf.kernel.clone(), false))
}

fn sum(scanner: &mut Scanner, own: &[KernelExpr]) -> Result<KernelExpr> {
    let mut total = product(scanner, own)?;
    while scanner.eat('+') {
        total = total + product(scanner, own)?;
    }
    Ok(total)
}

fn product(scanner: &mut Scanner, own: &[KernelExpr]) -> Result<KernelExpr> {
    let mut total = factor(scanner, own)?;
    while scanner.eat('*') {
        total = total * factor(scanner, own)?;
    }
    Ok(total)
}

fn factor(scanner: &mut Scanner, own: &[KernelExpr]) -> Result<KernelExpr> {
    if scanner.eat('(') {
        let inner = scanner.nested(|scanner| sum(scanner, own))?;
        return scanner.expect(')').map(|()| inner);
    }
    let (at, name) = scanner.word("a kernel, such as `matern52`")?;
    let built_in = BUILT_IN
        .iter()
        .find(|(known, _)| known.eq_ignore_ascii_case(name))
        .map(|(_, make)| make());
    let Some(KernelExpr(Tree::Leaf(mut leaf))) = own_kernel(own, name).or(built_in) else {
        let known: Vec<_> = BUILT_IN.iter().map(|(name, _)| *name).collect();
        return Err(scanner.error_at(
            at,
            format!(
                "unknown kernel `{name}`; the built-in ones are {}",
                known.join(", ")
            ),
        ));
    };
    if scanner.eat('(') {
        let mut seen = Vec::new();
        scanner.list(')', |scanner| argument(scanner, &mut leaf, &mut seen))?;
    }
    Ok(KernelExpr(Tree::Leaf(leaf)))
}

fn argument<'a>(scanner: &mut Scanner<'a>, leaf: &mut Leaf, seen: &mut Vec<&'a str>) -> Result<()> {
    let (at, key) = scanner.word("an argument's name, as in `variance=2`")?;
    let mut known = vec!["variance"];
    known.extend(
        leaf.kernel
            .parameters()
            .iter()
            .map(|spec| spec.name)
            .chain(["isotropic", "tensor", "columns"]),
    );
    if !known.contains(&key) {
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
    match key {
        "isotropic" => leaf.isotropic = Some(truth(scanner)?),
        "tensor" => leaf.tensor = truth(scanner)?,
        "columns" if scanner.eat('[') => {
            leaf.columns = Some(scanner.list(']', Scanner::column_name)?)
        }
        "columns" => leaf.columns = Some(vec![scanner.column_name()?]),
        _ if scanner.eat('[') => leaf
            .given
            .push((key.into(), Given::Each(scanner.list(']', Scanner::number)?))),
        _ => leaf.given.push((key.into(), Given::One(scanner.number()?))),
    }
    Ok(())
}

fn truth(scanner: &mut Scanner) -> Result<bool> {
    let (at, word) = scanner.word("`true` or `false`")?;
    word.to_lowercase()
        .parse()
        .map_err(|_| scanner.error_at(at, "expected `true` or `false`"))
}

/// The shortest text that reads back as the same number.
fn number(value: &f64) -> String {
    let text = format!("{value:?}");
    text.strip_suffix(".0").unwrap_or(&text).into()
}

fn column(name: &str) -> String {
    let plain = !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || c == '_');
    if plain {
        name.into()
    } else {
        format!("\"{}\"", name.replace('\\', "\\\\").replace('"', "\\\""))
    }
}

fn list(items: impl Iterator<Item = String>) -> String {
    format!("[{}]", items.collect::<Vec<_>>().join(", "))
}

fn write(tree: &Tree<Leaf>, in_product: bool) -> String {
    let join = |parts: &[Tree<Leaf>], inner, sign| {
        parts
            .iter()
            .map(|part| write(part, inner))
            .collect::<Vec<_>>()
            .join(sign)
    };
    let leaf = match tree {
        Tree::Sum(parts) if in_product => return format!("({})", join(parts, false, " + ")),
        Tree::Sum(parts) => return join(parts, false, " + "),
        Tree::Product(parts) => return join(parts, true, " * "),
        Tree::Leaf(leaf) => leaf,
    };
    let values = leaf.given.iter().map(|(name, given)| match given {
        Given::One(value) => format!("{name}={}", number(value)),
        Given::Each(values) => format!("{name}={}", list(values.iter().map(number))),
    });
    let options = [
        leaf.isotropic
            .map(|isotropic| format!("isotropic={isotropic}")),
        leaf.tensor.then(|| "tensor=true".into()),
        leaf.columns
            .as_ref()
            .map(|names| format!("columns={}", list(names.iter().map(|name| column(name))))),
    ];
    let arguments: Vec<_> = values.chain(options.into_iter().flatten()).collect();
    let name = leaf.kernel.name();
    if arguments.is_empty() {
        name.into()
    } else {
        format!("{name}({})", arguments.join(", "))
    }
}

impl fmt::Display for KernelExpr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&write(&self.0, false))
    }
}

impl fmt::Debug for KernelExpr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
