//! Bytes into lines of text, a chunk at a time, in whatever encoding they are.

use crate::failure::{Result, refuse};
use encoding_rs::{Decoder, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::io::Read;

pub(super) const CHUNK: usize = 1 << 20;
pub(super) const LONGEST_RECORD: usize = 64 << 20;
const LINE_ENDS: [char; 2] = ['\r', '\n'];

pub(super) struct Lines<'a> {
    stream: &'a mut dyn Read,
    /// The next chunk, which is empty at the end.
    bytes: Vec<u8>,
    decoder: Decoder,
    /// Whether UTF-8 is only assumed, for as long as the bytes are valid.
    is_assumed: bool,
    /// Decoded, but not yet known to be a whole line.
    unfinished: String,
    lines_given: usize,
    pub note: Option<String>,
}

impl<'a> Lines<'a> {
    /// `label` is the encoding that the user named.
    pub(super) fn new(stream: &'a mut dyn Read, label: Option<&str>) -> Result<Self> {
        let bytes = read_chunk(stream)?;
        let marked = Encoding::for_bom(&bytes).map(|(encoding, _)| encoding);
        let known = match label {
            Some(label) => Some(named(label, marked, &bytes)?),
            None => marked.or_else(|| utf16_by_zeros(&bytes)),
        };
        Ok(Self {
            stream,
            bytes,
            decoder: known.unwrap_or(UTF_8).new_decoder_with_bom_removal(),
            is_assumed: known.is_none(),
            unfinished: String::new(),
            lines_given: 0,
            note: None,
        })
    }

    pub(super) fn is_finished(&self) -> bool {
        self.bytes.is_empty()
    }

    /// Appends some whole lines to `text`, with `\n` for every line end. That may be none, short of the end.
    pub(super) fn append_to(&mut self, text: &mut String) -> Result<()> {
        let decoded = self.decode_chunk()?;
        self.unfinished.push_str(&decoded);
        if self.unfinished.len() > LONGEST_RECORD {
            refuse!(
                "line {} is longer than the limit of 64 MiB",
                self.lines_given + 1
            );
        }
        let lines = if self.is_finished() {
            let mut last = std::mem::take(&mut self.unfinished);
            last.truncate(last.trim_end_matches(['\x1a', '\0']).len());
            last
        } else if decoded.contains(LINE_ENDS) {
            // A `\r` at the very end may have its `\n` in the next chunk.
            let last_end = self.unfinished.trim_end_matches(LINE_ENDS).rfind(LINE_ENDS);
            self.unfinished
                .drain(..last_end.map_or(0, |at| at + 1))
                .collect()
        } else {
            return Ok(());
        };
        let lines = with_plain_line_ends(lines);
        if let Some(at) = lines.find('\0') {
            return self.refuse_after(&lines[..at]);
        }
        self.lines_given += lines.matches('\n').count();
        text.push_str(&lines);
        Ok(())
    }

    fn decode_chunk(&mut self) -> Result<String> {
        let bytes = std::mem::replace(&mut self.bytes, read_chunk(self.stream)?);
        if self.is_assumed && std::str::from_utf8(&bytes).is_err() {
            self.is_assumed = false;
            self.decoder = WINDOWS_1252.new_decoder_without_bom_handling();
            self.note = Some(String::from(
                "The file is not UTF-8 and was read as Windows-1252; if names look wrong, use \
                 --encoding.",
            ));
        }
        let room = self.decoder.max_utf8_buffer_length(bytes.len());
        let mut decoded = String::with_capacity(room.expect("a chunk is small"));
        let is_last = self.is_finished();
        let (_, _, is_malformed) = self.decoder.decode_to_string(&bytes, &mut decoded, is_last);
        if is_malformed {
            let valid = decoded
                .split(char::REPLACEMENT_CHARACTER)
                .next()
                .unwrap_or_default();
            return self.refuse_after(&with_plain_line_ends(self.unfinished.clone() + valid));
        }
        Ok(decoded)
    }

    /// Refuses what follows the lines that were given and then the `valid` text.
    fn refuse_after<T>(&self, valid: &str) -> Result<T> {
        let line = 1 + self.lines_given + valid.matches('\n').count();
        let encoding = self.decoder.encoding().name();
        refuse!(
            "line {line} is not {encoding} text; if this is a table, name its encoding with --encoding"
        )
    }
}

/// A chunk that does not end within a UTF-8 character.
fn read_chunk(stream: &mut dyn Read) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    stream.take(CHUNK as u64).read_to_end(&mut bytes)?;
    while bytes.len() >= CHUNK
        && std::str::from_utf8(&bytes).is_err_and(|error| error.error_len().is_none())
    {
        if stream.take(1).read_to_end(&mut bytes)? == 0 {
            break;
        }
    }
    Ok(bytes)
}

fn with_plain_line_ends(text: String) -> String {
    if !text.contains('\r') {
        return text;
    }
    text.replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace('\r', "\n")
}

/// A byte-order mark outranks the name of a Unicode encoding: `utf-16` does not say which end comes first.
fn named(
    label: &str,
    marked: Option<&'static Encoding>,
    start: &[u8],
) -> Result<&'static Encoding> {
    let Some(encoding) = Encoding::for_label_no_replacement(label.as_bytes()) else {
        refuse!("--encoding: `{label}` is not known; try utf-8, utf-16le or windows-1252");
    };
    if encoding == UTF_16LE || encoding == UTF_16BE {
        return Ok(marked.or_else(|| utf16_by_zeros(start)).unwrap_or(encoding));
    }
    Ok(marked.filter(|_| encoding == UTF_8).unwrap_or(encoding))
}

/// In UTF-16, every other byte of a table of numbers is zero.
fn utf16_by_zeros(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = &bytes[..bytes.len().min(4096)];
    let mostly_zero = |offset: usize| {
        let zeros = start
            .iter()
            .skip(offset)
            .step_by(2)
            .filter(|&&byte| byte == 0);
        4 * zeros.count() > start.len()
    };
    if mostly_zero(1) {
        Some(UTF_16LE)
    } else {
        mostly_zero(0).then_some(UTF_16BE)
    }
}
