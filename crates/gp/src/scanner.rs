//! The scanner that kernels, rules and formulas are parsed with.

use crate::error::{Error, Result};

/// Deeper nesting is refused, which bounds the parsers' recursion.
const MAX_DEPTH: usize = 64;

pub(crate) struct Scanner<'a> {
    text: &'a str,
    /// In bytes.
    at: usize,
    depth: usize,
}

impl<'a> Scanner<'a> {
    /// Runs `parse`, which must use up the text.
    pub(crate) fn whole<T>(
        text: &'a str,
        limit: usize,
        parse: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let mut scanner = Self {
            text,
            at: 0,
            depth: 0,
        };
        if let Some((at, _)) = text.char_indices().nth(limit) {
            return Err(scanner.error_at(
                at,
                format!("the text is longer than the limit of {limit} characters"),
            ));
        }
        let parsed = parse(&mut scanner)?;
        match scanner.peek() {
            None => Ok(parsed),
            Some(')') => Err(scanner.error("this `)` closes nothing")),
            Some(_) => Err(scanner.error("expected an operator or the end")),
        }
    }

    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    /// Where the next token starts.
    pub(crate) fn position(&mut self) -> usize {
        self.at = self.text.len() - self.rest().trim_start().len();
        self.at
    }

    pub(crate) fn peek(&mut self) -> Option<char> {
        self.position();
        self.rest().chars().next()
    }

    pub(crate) fn eat(&mut self, wanted: char) -> bool {
        let found = self.peek() == Some(wanted);
        if found {
            self.at += wanted.len_utf8();
        }
        found
    }

    /// Takes the next character if it is one of `choices`.
    pub(crate) fn eat_any(&mut self, choices: [char; 2]) -> Option<char> {
        choices.into_iter().find(|&choice| self.eat(choice))
    }

    pub(crate) fn expect(&mut self, wanted: char) -> Result<()> {
        if self.eat(wanted) {
            Ok(())
        } else {
            Err(self.error(format!("expected `{wanted}`")))
        }
    }

    fn take_while(&mut self, mut belongs: impl FnMut(char) -> bool) -> &'a str {
        self.position();
        let rest = self.rest();
        let token = &rest[..rest.find(|c| !belongs(c)).unwrap_or(rest.len())];
        self.at += token.len();
        token
    }

    /// A name and where it starts. `what` says what was expected.
    pub(crate) fn word(&mut self, what: &str) -> Result<(usize, &'a str)> {
        if !self.peek().is_some_and(|c| c.is_alphabetic() || c == '_') {
            return Err(self.error(format!("expected {what}")));
        }
        Ok((
            self.at,
            self.take_while(|c| c.is_alphanumeric() || c == '_'),
        ))
    }

    pub(crate) fn at_number(&mut self) -> bool {
        self.peek().is_some_and(|c| c.is_ascii_digit() || c == '.')
    }

    /// A finite number, with or without a sign.
    pub(crate) fn number(&mut self) -> Result<f64> {
        let start = self.position();
        let mut sign_allowed = true;
        let token = self.take_while(|c| {
            let is_exponent = matches!(c, 'e' | 'E');
            let is_sign = sign_allowed && matches!(c, '+' | '-');
            sign_allowed = is_exponent;
            c.is_ascii_digit() || c == '.' || is_exponent || is_sign
        });
        let number = token.parse().ok().filter(|number: &f64| number.is_finite());
        number.ok_or_else(|| self.error_at(start, "expected a finite number"))
    }

    /// A column's name: in quotes, with `\` as the escape, or bare up to the next `,`, `]` or `)`.
    pub(crate) fn column_name(&mut self) -> Result<String> {
        let start = self.position();
        let Some(quote) = self.eat_any(['"', '\'']) else {
            let name = self
                .take_while(|c| !matches!(c, ',' | ']' | ')'))
                .trim_end();
            return if name.is_empty() {
                Err(self.error("expected a column's name"))
            } else {
                Ok(name.into())
            };
        };
        let mut name = String::new();
        let mut chars = self.rest().chars();
        while let Some(c) = chars.next() {
            if c == quote {
                self.at = self.text.len() - chars.as_str().len();
                return Ok(name);
            }
            name.extend(if c == '\\' { chars.next() } else { Some(c) });
        }
        Err(self.error_at(start, "this quote is never closed"))
    }

    /// Items between commas, up to and including `close`.
    pub(crate) fn list<T>(
        &mut self,
        close: char,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            items.push(item(self)?);
            if !self.eat(',') && self.peek() != Some(close) {
                return Err(self.error(format!("expected `,` or `{close}`")));
            }
        }
        Ok(items)
    }

    pub(crate) fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == MAX_DEPTH {
            return Err(self.error(format!(
                "the nesting is deeper than the limit of {MAX_DEPTH}"
            )));
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    pub(crate) fn error(&self, message: impl Into<String>) -> Error {
        self.error_at(self.at, message)
    }

    pub(crate) fn error_at(&self, at: usize, message: impl Into<String>) -> Error {
        Error::Syntax {
            message: message.into(),
            text: self.text.into(),
            position: self.text[..at].chars().count(),
        }
    }
}
