//! Everything that leaves the process: standard output, messages, progress and files.

use crate::failure::{Failure, Result};
use crate::paths;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use std::io::{BufWriter, IsTerminal, Write};
use std::path::Path;
use std::time::Duration;

/// A message on standard error. If that is closed there is nobody to tell.
pub fn tell(label: &str, message: &str) {
    let _ = writeln!(std::io::stderr(), "{label}: {message}");
}

/// Prints a result that holds its `warnings`. When it goes to a file or a pipe, they go to standard error too.
///
/// If one of the command's `files` has taken standard output, the result goes to standard error.
pub fn print(text: &str, warnings: &[String], files: &[Option<&Path>]) -> Result<()> {
    let text = text.trim_end();
    if files.iter().flatten().any(|path| paths::is_stdout(path)) {
        let _ = writeln!(std::io::stderr(), "{text}");
        return Ok(());
    }
    if !std::io::stdout().is_terminal() {
        for warning in warnings {
            tell("warning", warning);
        }
    }
    write(None, |out| writeln!(out, "{text}"))
}

/// Writes to standard output, or to a file that appears whole or not at all.
pub fn write(
    path: Option<&Path>,
    fill: impl FnOnce(&mut dyn Write) -> std::io::Result<()>,
) -> Result<()> {
    if let Some(path) = path.filter(|path| !paths::is_stdout(path)) {
        return Ok(krigrad_gp::write_atomically(path, fill)?);
    }
    let mut out = BufWriter::new(std::io::stdout().lock());
    fill(&mut out)?;
    Ok(out.flush()?)
}

/// Writes a model. A reader may stop early in a table or a page, but half a model is a lost one.
pub fn write_model(path: &Path, json: &str) -> Result<()> {
    match write(Some(path), |out| out.write_all(json.as_bytes())) {
        Err(Failure::ClosedPipe) => Err(Failure::Other(
            "the pipe was closed before the model was written".into(),
        )),
        outcome => outcome,
    }
}

/// A bar over `steps`, or a spinner. It shows only on a terminal, and clears itself.
pub fn progress(task: &'static str, steps: Option<usize>) -> ProgressBar {
    let (bar, template) = match steps {
        Some(steps) => (
            ProgressBar::new(steps as u64),
            "{prefix} [{bar:30}] {pos}/{len} {elapsed}",
        ),
        None => (
            ProgressBar::new_spinner(),
            "{spinner} {prefix} {elapsed} {msg}",
        ),
    };
    let style = ProgressStyle::with_template(template)
        .expect("the template is valid")
        .progress_chars("=> ");
    let bar = bar
        .with_style(style)
        .with_prefix(task)
        .with_finish(ProgressFinish::AndClear);
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(150));
    }
    bar
}
