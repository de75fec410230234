//! Text files in the encodings that editors and spreadsheets save.

use std::borrow::Cow;
use std::fs::File;
use std::io;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::packing::{Content, SAVE_AS_TEXT, is_a, read_at_most, too_large, unpack};
use crate::error::{Error, Result};

/// What ends the name of a compressed file.
const PACKED_EXTENSIONS: [&str; 5] = ["gz", "bz2", "zst", "zstd", "zip"];

/// Reads, unpacks and decodes a file of at most `max_bytes`. Errors name the file.
pub(crate) fn read_text(path: &Path, max_bytes: u64) -> Result<String> {
    read_file(path, max_bytes).and_then(plain).and_then(decode).map_err(|error| error.at(path.display()))
}

/// As [`read_text`], and whether the code page of some line had to be guessed.
pub(crate) fn read_text_and_guess(path: &Path, max_bytes: u64) -> Result<(String, bool)> {
    let read = |bytes: Vec<u8>| {
        let is_guess = !bytes.contains(&0) && str::from_utf8(&bytes).is_err();
        Ok((decode(bytes)?, is_guess))
    };
    read_file(path, max_bytes).and_then(plain).and_then(read).map_err(|error| error.at(path.display()))
}

/// Reads, unpacks and decodes at most `max_bytes` of standard input.
pub(crate) fn read_standard_input(max_bytes: u64) -> Result<String> {
    read_piped(max_bytes).and_then(plain).and_then(decode).map_err(|error| error.at("standard input"))
}

pub(super) fn read_file(path: &Path, max_bytes: u64) -> Result<Content> {
    let unreadable = |error: io::Error| match error.kind() {
        io::ErrorKind::NotFound => Error::bad_input("there is no such file").with_cure(
            "check the path: it is relative to the file that names it, or on the command line to the working folder",
        ),
        _ if path.is_dir() => Error::bad_input("this is a folder").with_cure("name a file inside it"),
        _ => Error::bad_input(format!("the file cannot be read: {error}")),
    };
    let file = File::open(path).map_err(unreadable)?;
    let length = file.metadata().map_err(unreadable)?.len();
    let bytes = if length > max_bytes { None } else { read_at_most(file, length, max_bytes).map_err(unreadable)? };
    unpack(bytes.ok_or_else(|| too_large(max_bytes, false))?, max_bytes)
}

pub(super) fn read_piped(max_bytes: u64) -> Result<Content> {
    let bytes = read_at_most(io::stdin(), 0, max_bytes)
        .map_err(|error| Error::bad_input(format!("it cannot be read: {error}")).with_cure("name a file instead"))?;
    unpack(bytes.ok_or_else(|| too_large(max_bytes, false))?, max_bytes)
}

fn plain(content: Content) -> Result<Vec<u8>> {
    match content {
        Content::Plain(bytes) => Ok(bytes),
        Content::Workbook(_) => {
            Err(is_a("an Excel workbook", "give text here; a workbook can hold samples or a table"))
        }
    }
}

/// The extension in lower case, and under that of any compression: `swf` for `log.SWF.gz`.
pub(crate) fn extension(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let extensions = name.split_once('.').map_or("", |(_, extensions)| extensions);
    extensions.rsplit('.').find(|extension| !PACKED_EXTENSIONS.contains(extension)).unwrap_or_default().into()
}

/// Turns UTF-8, UTF-16 or Windows-1252 into text without byte-order marks, whose lines end in `\n`.
pub(crate) fn decode<'a>(bytes: impl Into<Cow<'a, [u8]>>) -> Result<String> {
    let bytes = bytes.into();
    let mut text = match Encoding::for_bom(&bytes).map(|(encoding, _)| encoding).or_else(|| unmarked_utf16(&bytes)) {
        Some(encoding) if encoding != UTF_8 => {
            encoding.decode_without_bom_handling_and_without_replacement(&bytes).map(Cow::into_owned).ok_or_else(
                || Error::bad_input("the file begins as UTF-16, but is cut short or damaged").with_cure(SAVE_AS_TEXT),
            )?
        }
        _ => String::from_utf8(bytes.into_owned()).unwrap_or_else(|error| mixed(error.as_bytes())),
    };
    if let Some(at) = text.find('\0') {
        let line = text[..at].matches('\n').count() + 1;
        return Err(
            Error::bad_input(format!("the file is not text: line {line} has a zero byte")).with_cure(SAVE_AS_TEXT)
        );
    }
    // Files that were joined have a mark inside, and DOS tools end a file with Ctrl-Z.
    if !text.is_ascii() {
        text = text.replace('\u{feff}', "");
    }
    text.truncate(text.trim_end_matches('\x1a').len());
    if text.contains('\r') {
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    }
    Ok(text)
}

/// Mostly Latin text in UTF-16 has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = &bytes[..bytes.len().min(4096)];
    let zeros = |offset: usize| start.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count();
    let (even, odd) = (zeros(0), zeros(1));
    (4 * even.abs_diff(odd) > start.len()).then_some(if odd > even { UTF_16LE } else { UTF_16BE })
}

/// Each line as UTF-8 if it is valid as such, and else as Windows-1252.
fn mixed(bytes: &[u8]) -> String {
    let lines = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes).split_inclusive(|&byte| byte == b'\n');
    lines
        .map(|line| str::from_utf8(line).map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(line).0, Cow::from))
        .collect()
}
