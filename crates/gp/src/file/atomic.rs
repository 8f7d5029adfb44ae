//! Writes a file so that it appears whole or not at all.

use atomic_write_file::AtomicWriteFile;
use std::fs::{File, OpenOptions};
use std::io::{BufWriter, Error, ErrorKind, Result, Write};
use std::path::{Path, PathBuf};

/// As many links as Linux follows.
const MOST_LINKS: usize = 40;

/// Writes a file that appears whole or not at all: if anything fails, an existing file is as it was.
///
/// An existing file keeps its permissions. A link is followed and stays a link. A device, a pipe or an open
/// descriptor, such as `/dev/stdout`, is appended to and never replaced. An error names the path.
///
/// On Linux the draft has no name until it is complete, so not even a killed process leaves one behind.
pub fn write_atomically(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<()> {
    let write = || match Target::find(path)? {
        Target::Stream => write_buffered(&OpenOptions::new().append(true).open(path)?, fill),
        Target::File(file) => {
            let draft = AtomicWriteFile::open(file)?;
            write_buffered(draft.as_file(), fill)?;
            draft.commit()
        }
    };
    write().map_err(|error| about("write", path, error))
}

/// Whether [`write_atomically`] could begin to write here, to ask before long work. It changes nothing.
#[cfg_attr(not(feature = "internal"), allow(dead_code))]
pub fn check_writable(path: &Path) -> Result<()> {
    let rehearse = || match Target::find(path)? {
        // Opening a pipe would wait for its reader, and closing it would end the reader's input.
        Target::Stream => Ok(()),
        Target::File(file) => AtomicWriteFile::open(file)?.discard(),
    };
    rehearse().map_err(|error| about("write", path, error))
}

/// The same kind of error, with what was being done to which file.
pub(super) fn about(action: &str, path: &Path, error: Error) -> Error {
    Error::new(
        error.kind(),
        format!("cannot {action} {}: {error}", path.display()),
    )
}

/// What a path leads to, once its links are followed.
enum Target {
    /// A plain file, which need not exist yet.
    File(PathBuf),
    Stream,
}

impl Target {
    fn find(path: &Path) -> Result<Self> {
        if path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator) {
            return Err(Error::new(
                ErrorKind::IsADirectory,
                "it names a folder, not a file",
            ));
        }
        if path.metadata().is_ok_and(|found| !found.is_file()) {
            return Ok(Self::Stream);
        }
        let mut current = std::path::absolute(path)?;
        for _ in 0..MOST_LINKS {
            let folder = current.parent().unwrap_or(&current).canonicalize()?;
            if lists_descriptors(&folder) {
                return Ok(Self::Stream);
            }
            match current.read_link() {
                Ok(next) => current = folder.join(next),
                Err(_) => return Ok(Self::File(current)),
            }
        }
        Err(Error::new(
            ErrorKind::InvalidFilename,
            "its links form a loop",
        ))
    }
}

/// Whether its entries are files that a process already has open, as a shell's `>> log` is.
fn lists_descriptors(folder: &Path) -> bool {
    folder.ends_with("fd") && (folder.starts_with("/proc") || folder.starts_with("/dev"))
}

fn write_buffered(file: &File, fill: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let mut out = BufWriter::new(file);
    fill(&mut out)?;
    out.flush()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failure_leaves_the_file_as_it_was() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("notes.txt");
        write_atomically(&path, |out| writeln!(out, "first")).unwrap();
        assert!(write_atomically(&path, |_| Err(Error::other("no more"))).is_err());
        assert_eq!(std::fs::read_to_string(&path).unwrap(), "first\n");
    }
}
