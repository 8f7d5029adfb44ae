//! Everything that leaves the process: standard output, messages, progress and files.

use crate::failure::{Failure, Result, refuse};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use std::io::{BufWriter, IsTerminal, Write};
use std::path::Path;
use std::time::Duration;

/// A message on standard error. If that is closed there is nobody to tell.
pub fn tell(label: &str, message: &str) {
    let _ = writeln!(std::io::stderr(), "{label}: {message}");
}

/// Prints a result that holds its `warnings`. When it goes to a file or a pipe, they go to standard error too.
pub fn print(text: &str, warnings: &[String]) -> Result<()> {
    if !std::io::stdout().is_terminal() {
        for warning in warnings {
            tell("warning", warning);
        }
    }
    write(None, |out| writeln!(out, "{}", text.trim_end()))
}

/// Writes to standard output, or to a file that appears whole or not at all.
pub fn write(
    path: Option<&Path>,
    fill: impl FnOnce(&mut dyn Write) -> std::io::Result<()>,
) -> Result<()> {
    let Some(path) = path.filter(|&path| path != Path::new("-")) else {
        let mut out = BufWriter::new(std::io::stdout().lock());
        fill(&mut out)?;
        return Ok(out.flush()?);
    };
    let written = krigrad_gp::write_atomically(path, fill);
    written.map_err(|error| {
        Failure::from(error).about(format_args!("cannot write {}", path.display()))
    })
}

/// Before any long work: each output must have a folder, and must not replace an input or another output.
pub fn check_paths(inputs: &[&Path], outputs: &[Option<&Path>]) -> Result<()> {
    let resolve = |path: &Path| {
        path.canonicalize()
            .or_else(|_| std::path::absolute(path))
            .unwrap_or_default()
    };
    let mut taken: Vec<_> = inputs.iter().map(|path| resolve(path)).collect();
    for path in outputs
        .iter()
        .flatten()
        .filter(|&&path| path != Path::new("-"))
    {
        let full = resolve(path);
        if full.is_dir() || !full.parent().is_some_and(Path::is_dir) {
            refuse!(
                "cannot write {}: name a file in a folder that exists",
                path.display()
            );
        }
        if taken.contains(&full) {
            refuse!(
                "{} is already used by this command; choose another name for the output",
                path.display()
            );
        }
        taken.push(full);
    }
    Ok(())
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
