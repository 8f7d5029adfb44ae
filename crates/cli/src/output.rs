//! Everything that leaves the process: standard output, messages and files.

use crate::failure::{Failure, Result};
use crate::paths;

use krigrad_frontend::Summary;
use std::io::{BufWriter, ErrorKind, IsTerminal, Write};
use std::path::Path;

/// A message on standard error. If that is closed there is nobody to tell.
pub fn tell(label: &str, message: &str) {
    let _ = writeln!(std::io::stderr(), "{label}: {message}");
}

/// A result that holds its own warnings.
pub enum Printout {
    Text(String),
    Json(String),
}

/// `files` are the command's other outputs.
pub fn print_summary(summary: &Summary, json: bool, files: &[Option<&Path>]) -> Result<()> {
    let result = if json {
        Printout::Json(summary.json())
    } else {
        Printout::Text(summary.text())
    };
    print(&result, &summary.warnings, files)
}

/// When the result goes to a file or a pipe, its `warnings` go to standard error too, unless they would show twice.
///
/// If one of the command's `files` has taken standard output, the result goes to standard error.
pub fn print(result: &Printout, warnings: &[String], files: &[Option<&Path>]) -> Result<()> {
    let (Printout::Text(text) | Printout::Json(text)) = result;
    let text = text.trim_end();
    if files.iter().flatten().any(|path| paths::is_stdout(path)) {
        let _ = writeln!(std::io::stderr(), "{text}");
        return Ok(());
    }
    match result {
        _ if warnings.is_empty() || std::io::stdout().is_terminal() => {}
        Printout::Text(_) if paths::streams_are_merged() => {}
        // A pipe that is started at a terminal mostly ends there, but a filter may drop the warnings.
        Printout::Text(_) if paths::stdout_is_pipe() && std::io::stderr().is_terminal() => {
            tell("warning", "the summary has warnings, near its end");
        }
        _ => {
            for warning in warnings {
                tell("warning", warning);
            }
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
        return Ok(krigrad_gp::internal::write_atomically(path, fill)?);
    }
    let mut out = BufWriter::new(std::io::stdout().lock());
    fill(&mut out)?;
    Ok(out.flush()?)
}

/// [`write`] for results that are computed on the way, which may fail. A file then does not appear.
pub fn stream(path: Option<&Path>, fill: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let mut failure = None;
    let outcome = write(path, |out| {
        let mut out = Watched { out, error: None };
        let Err(cause) = fill(&mut out) else {
            return Ok(());
        };
        // A failure to write goes the usual way, which names the file.
        Err(out.error.unwrap_or_else(|| {
            failure = Some(cause);
            ErrorKind::Other.into()
        }))
    });
    failure.map_or(outcome, Err)
}

/// A writer that keeps its error.
struct Watched<'a> {
    out: &'a mut dyn Write,
    error: Option<std::io::Error>,
}

impl Watched<'_> {
    fn keep(&mut self, error: std::io::Error) -> std::io::Error {
        let kind = error.kind();
        self.error = (kind != ErrorKind::Interrupted).then_some(error);
        kind.into()
    }
}

impl Write for Watched<'_> {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.out.write(bytes).map_err(|error| self.keep(error))
    }

    fn flush(&mut self) -> std::io::Result<()> {
        self.out.flush().map_err(|error| self.keep(error))
    }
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
