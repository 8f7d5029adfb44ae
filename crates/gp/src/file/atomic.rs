//! Writes a file so that it appears whole or not at all.

use std::fs::{File, OpenOptions};
use std::io::{BufWriter, Result, Write};
use std::path::Path;

/// Writes a file that appears whole or not at all: if anything fails, an existing file is as it was.
///
/// A link is followed. A device or a pipe is written to, never replaced.
///
/// ```
/// let folder = tempfile::tempdir()?;
/// let path = folder.path().join("notes.txt");
/// krigrad_gp::write_atomically(&path, |out| writeln!(out, "first"))?;
/// let failed = krigrad_gp::write_atomically(&path, |_| Err(std::io::Error::other("no more")));
/// assert!(failed.is_err() && std::fs::read_to_string(&path)? == "first\n");
/// # Ok::<(), std::io::Error>(())
/// ```
pub fn write_atomically(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<()> {
    if path.metadata().is_ok_and(|found| !found.is_file()) {
        return write_buffered(&OpenOptions::new().write(true).open(path)?, fill);
    }
    let target = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    let folder = target.parent().unwrap_or(&target);
    let draft = tempfile::Builder::new().make_in(folder, |path| File::create_new(path))?;
    write_buffered(draft.as_file(), fill)?;
    draft.as_file().sync_all()?;
    draft.persist(&target).map_err(|failure| failure.error)?;
    Ok(())
}

fn write_buffered(file: &File, fill: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let mut out = BufWriter::new(file);
    fill(&mut out)?;
    out.flush()
}
