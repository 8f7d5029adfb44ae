//! Which paths are the same file, standard input and output included, so that no output replaces what it should not.

use crate::failure::{Result, refuse};
use std::path::{Path, PathBuf};

pub fn is_dash(path: &Path) -> bool {
    path == Path::new("-")
}

/// Whether writing to `path` is writing to standard output: `-`, `/dev/stdout`, or the file that it was sent to.
pub fn is_stdout(path: &Path) -> bool {
    let leads_there = || Identity::of_stream(std::io::stdout()) == Some(Identity::of_path(path));
    is_dash(path) || (path != Path::new("/dev/null") && leads_there())
}

/// Whether standard output and standard error lead to one place, as after `2>&1`.
pub fn streams_are_merged() -> bool {
    let stdout = Identity::of_stream(std::io::stdout());
    stdout.is_some() && stdout == Identity::of_stream(std::io::stderr())
}

#[cfg(unix)]
pub fn stdout_is_pipe() -> bool {
    use std::os::unix::fs::FileTypeExt;
    metadata_of(std::io::stdout()).is_some_and(|found| found.file_type().is_fifo())
}

#[cfg(not(unix))]
pub fn stdout_is_pipe() -> bool {
    false
}

#[cfg(unix)]
fn metadata_of(stream: impl std::os::fd::AsFd) -> Option<std::fs::Metadata> {
    let file = std::fs::File::from(stream.as_fd().try_clone_to_owned().ok()?);
    file.metadata().ok()
}

/// Before any long work: each output must be writable, and must not replace an input or another output.
pub fn check(inputs: &[&Path], outputs: &[Option<&Path>]) -> Result<()> {
    let mut taken = Vec::new();
    for &input in inputs {
        if is_dash(input) {
            taken.extend(Identity::of_stream(std::io::stdin()));
        } else {
            taken.push(Identity::of_path(input));
        }
    }
    let outputs: Vec<&Path> = outputs.iter().flatten().copied().collect();
    if outputs.iter().filter(|path| is_stdout(path)).count() > 1 {
        refuse!("only one output can go to standard output; name a file for the other");
    }
    for path in outputs.into_iter().filter(|path| !is_dash(path)) {
        let identity = Identity::of_path(path);
        let is_device = path.metadata().is_ok_and(|found| !found.is_file());
        if taken.contains(&identity) && !is_device {
            refuse!(
                "{} is already used by this command; choose another name for the output",
                path.display()
            );
        }
        if let Err(error) = krigrad_gp::internal::check_writable(path) {
            refuse!("{error}");
        }
        taken.push(identity);
    }
    Ok(())
}

/// Equal for the same file under any name.
#[derive(PartialEq)]
enum Identity {
    #[cfg(unix)]
    Inode {
        device: u64,
        number: u64,
    },
    Name(PathBuf),
}

impl Identity {
    fn of_path(path: &Path) -> Self {
        #[cfg(unix)]
        if let Ok(metadata) = path.metadata() {
            return Self::of_metadata(&metadata);
        }
        let absolute = std::path::absolute(path).unwrap_or_default();
        let in_real_folder = || {
            Some(
                absolute
                    .parent()?
                    .canonicalize()
                    .ok()?
                    .join(absolute.file_name()?),
            )
        };
        Self::Name(
            path.canonicalize()
                .ok()
                .or_else(in_real_folder)
                .unwrap_or(absolute),
        )
    }

    #[cfg(unix)]
    fn of_metadata(metadata: &std::fs::Metadata) -> Self {
        use std::os::unix::fs::MetadataExt;
        Self::Inode {
            device: metadata.dev(),
            number: metadata.ino(),
        }
    }

    #[cfg(unix)]
    fn of_stream(stream: impl std::os::fd::AsFd) -> Option<Self> {
        Some(Self::of_metadata(&metadata_of(stream)?))
    }

    #[cfg(not(unix))]
    fn of_stream<Stream>(_: Stream) -> Option<Self> {
        None
    }
}
