//! Bytes into text, in whatever encoding they are.

use crate::failure::{Result, refuse};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The text of a file, with `\n` for every line end.
pub fn text(bytes: &[u8], label: Option<&str>, notes: &mut Vec<String>) -> Result<String> {
    let others: [(&[u8], &str); 5] = [
        (
            b"\xd0\xcf\x11\xe0",
            "an old or password-protected Excel workbook",
        ),
        (b"\x1f\x8b", "compressed with gzip"),
        (b"PAR1", "a Parquet file"),
        (b"\xff\xfe\0\0", "UTF-32 text"),
        (b"\0\0\xfe\xff", "UTF-32 text"),
    ];
    if let Some((_, what)) = others.iter().find(|(magic, _)| bytes.starts_with(magic)) {
        refuse!("this is {what}; save it as UTF-8 CSV or as xlsx");
    }
    let encoding = match (label, Encoding::for_bom(bytes)) {
        (Some(label), _) => match Encoding::for_label_no_replacement(label.as_bytes()) {
            Some(encoding) => encoding,
            None => {
                refuse!("--encoding: `{label}` is not known; try utf-8, utf-16le or windows-1252")
            }
        },
        (None, Some((marked, _))) => marked,
        (None, None) => guess(bytes),
    };
    if label.is_none() && encoding == WINDOWS_1252 {
        notes.push("The file is not UTF-8 and was read as Windows-1252; if names look wrong, use --encoding.".into());
    }
    let (text, malformed) = encoding.decode_with_bom_removal(bytes);
    let mut text = text.trim_end_matches(['\x1a', '\0']).to_owned();
    if text.contains('\r') {
        text = text
            .replace("\r\r\n", "\n")
            .replace("\r\n", "\n")
            .replace('\r', "\n");
    }
    if let Some(at) = text
        .find('\0')
        .or_else(|| malformed.then(|| text.find(char::REPLACEMENT_CHARACTER))?)
    {
        let line = 1 + text[..at].matches('\n').count();
        refuse!(
            "line {line} is not {} text; if this is a table, name its encoding with --encoding",
            encoding.name()
        );
    }
    Ok(text)
}

/// In UTF-16, every other byte of a table of numbers is zero.
fn guess(bytes: &[u8]) -> &'static Encoding {
    let start = &bytes[..bytes.len().min(4096)];
    let mostly_zero = |offset: usize| {
        4 * start
            .iter()
            .skip(offset)
            .step_by(2)
            .filter(|&&byte| byte == 0)
            .count()
            > start.len()
    };
    match std::str::from_utf8(bytes) {
        _ if mostly_zero(1) => UTF_16LE,
        _ if mostly_zero(0) => UTF_16BE,
        Ok(_) => UTF_8,
        Err(_) => WINDOWS_1252,
    }
}
