//! Tells what kind of file a stream is, unpacks gzip, and holds either to the limit on size.

use super::grid::{Grid, Spelling};
use super::{MAX_BYTES, ReadOptions, text, workbook};
use crate::failure::{Failure, Result, refuse};
use flate2::read::MultiGzDecoder;
use std::io::{self, Cursor, ErrorKind, Read};

const GZIP: &[u8] = b"\x1f\x8b";
const UNREADABLE: [(&[u8], &str); 7] = [
    (GZIP, "compressed twice"),
    (b"BZh9", "compressed with bzip2"),
    (b"\xfd7zXZ", "compressed with xz"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd"),
    (b"PAR1", "a Parquet file"),
    (b"\xff\xfe\0\0", "UTF-32 text"),
    (b"\0\0\xfe\xff", "UTF-32 text"),
];

pub fn read(
    stream: &mut dyn Read,
    options: &ReadOptions,
    spelling: Spelling,
    notes: &mut Vec<String>,
) -> Result<Grid> {
    let (magic, stream) = peek(stream)?;
    if magic.starts_with(GZIP) {
        let unpacked = read_unpacked(
            &mut MultiGzDecoder::new(Limited::new(stream)),
            options,
            spelling,
            notes,
        );
        // A failure of the stream itself is then a fault in the file.
        return unpacked.map_err(|failure| match failure {
            Failure::Other(cause) => {
                Failure::Usage(format!("the gzip data are damaged or cut short ({cause})"))
            }
            other => other,
        });
    }
    read_unpacked(&mut { stream }, options, spelling, notes)
}

fn read_unpacked(
    stream: &mut dyn Read,
    options: &ReadOptions,
    spelling: Spelling,
    notes: &mut Vec<String>,
) -> Result<Grid> {
    let (magic, mut stream) = peek(Limited::new(stream))?;
    if let Some((_, what)) = UNREADABLE
        .iter()
        .find(|(known, _)| magic.starts_with(known))
    {
        refuse!("this is {what}; save it as UTF-8 CSV, plain or with gzip, or as xlsx");
    }
    if workbook::starts_one(&magic) {
        let mut bytes = Vec::new();
        stream.read_to_end(&mut bytes)?;
        return workbook::read(&bytes, options, notes);
    }
    text::read(&mut stream, options, spelling, notes)
}

/// The first bytes of a stream, and the whole stream again.
fn peek(mut stream: impl Read) -> io::Result<(Vec<u8>, impl Read)> {
    let mut magic = Vec::new();
    stream.by_ref().take(8).read_to_end(&mut magic)?;
    Ok((magic.clone(), Cursor::new(magic).chain(stream)))
}

pub fn too_large() -> io::Error {
    io::Error::new(
        ErrorKind::FileTooLarge,
        "the table is larger than the limit of 1 GiB; split it",
    )
}

/// A stream that fails once it has given `MAX_BYTES`.
struct Limited<R> {
    stream: R,
    given: usize,
}

impl<R> Limited<R> {
    fn new(stream: R) -> Self {
        Self { stream, given: 0 }
    }
}

impl<R: Read> Read for Limited<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.stream.read(buffer)?;
        self.given += count;
        if self.given > MAX_BYTES {
            Err(too_large())
        } else {
            Ok(count)
        }
    }
}
