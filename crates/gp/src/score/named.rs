//! The built-in rules by name.

use super::*;
use crate::error::Result;
use crate::program::formula::MAX_CHARACTERS;
use crate::scanner::Scanner;

const NAMES: &str = "crps, nlpd, mse, scrps, dss, hyvarinen, quadratic, spherical, interval(ALPHA), quantile(LEVEL), \
                     twcrps(above=T) and twcrps(below=T)";

/// A built-in rule, or a weighted sum of them, from its name.
///
/// The names are `crps`, `nlpd`, `mse`, `scrps`, `dss`, `hyvarinen`, `quadratic`, `spherical`, `interval(0.05)`,
/// `quantile(0.5)`, `twcrps(above=T)` and `twcrps(below=T)`. The two arguments shown as numbers are the defaults.
///
/// ```
/// use krigrad_gp::score::{ScoringRule, named};
///
/// assert_eq!(named("crps + 0.5 * interval")?.name(), "1*crps + 0.5*interval(0.05)");
/// # Ok::<(), krigrad_gp::Error>(())
/// ```
pub fn named(text: &str) -> Result<Arc<dyn ScoringRule>> {
    Scanner::whole(text, MAX_CHARACTERS, |scanner| {
        let (weight, first) = term(scanner)?;
        if weight == 1.0 && scanner.peek().is_none() {
            return Ok(first);
        }
        let mut sum = WeightedSum::new(weight, first);
        while scanner.eat('+') {
            let (weight, rule) = term(scanner)?;
            sum = sum.plus(weight, rule);
        }
        Ok(Arc::new(sum))
    })
}

fn term(scanner: &mut Scanner) -> Result<(f64, Arc<dyn ScoringRule>)> {
    let mut weight = 1.0;
    if scanner.at_number() {
        weight = scanner.number()?;
        scanner.expect('*')?;
    }
    let (at, name) = scanner.word("a rule, such as `crps`")?;
    let arguments = if scanner.eat('(') {
        scanner.list(')', argument)?
    } else {
        Vec::new()
    };
    let rule: Arc<dyn ScoringRule> = match (name.to_lowercase().as_str(), &arguments[..]) {
        ("crps", []) => Arc::new(Crps),
        ("nlpd", []) => Arc::new(Nlpd),
        ("mse", []) => Arc::new(Mse),
        ("scrps", []) => Arc::new(Scrps),
        ("dss", []) => Arc::new(Dss),
        ("hyvarinen", []) => Arc::new(Hyvarinen),
        ("quadratic", []) => Arc::new(Quadratic),
        ("spherical", []) => Arc::new(Spherical),
        ("interval", []) => Arc::new(Interval::new(0.05)?),
        ("interval", &[("" | "alpha", alpha)]) => Arc::new(Interval::new(alpha)?),
        ("quantile", []) => Arc::new(Quantile::new(0.5)?),
        ("quantile", &[("" | "level", level)]) => Arc::new(Quantile::new(level)?),
        ("twcrps", &[("above", threshold)]) => Arc::new(ThresholdCrps::above(threshold)),
        ("twcrps", &[("below", threshold)]) => Arc::new(ThresholdCrps::below(threshold)),
        _ => {
            return Err(scanner.error_at(
                at,
                format!("this is not a known rule; the rules are {NAMES}"),
            ));
        }
    };
    Ok((weight, rule))
}

/// A number with the name before it, which is empty if there is none.
fn argument<'a>(scanner: &mut Scanner<'a>) -> Result<(&'a str, f64)> {
    let mut key = "";
    if scanner.peek().is_some_and(char::is_alphabetic) {
        (_, key) = scanner.word("a name")?;
        scanner.expect('=')?;
    }
    Ok((key, scanner.number()?))
}
