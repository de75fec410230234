//! What a file is by its first bytes: compressed, a workbook, or of a kind that is not read.

use std::io::{self, Cursor, Read};

use ruzstd::decoding::StreamingDecoder;
use zip::ZipArchive;

use crate::budget::describe_bytes;
use crate::error::{Error, ErrorKind, Result};

/// A download may wrap a compressed file once more. An archive can also hold itself.
const MAX_LAYERS: usize = 4;

pub(super) const SAVE_AS_TEXT: &str = "save it as text in UTF-8";
const UNPACK: &str = "unpack it first; gzip, bzip2, zstd and zip are read as they are";
const EXPORT: &str = "export the data as CSV";
const SAVE_SHEET: &str = "save the sheet as xlsx or CSV";

/// How files that are not read begin, what they are, and what to do with them.
const SIGNATURES: [(&[u8], &str, &str); 29] = [
    (b"\xfd7zXZ\0", "compressed with xz", UNPACK),
    (b"\x04\x22\x4d\x18", "compressed with LZ4", UNPACK),
    (b"\x1f\x9d", "packed with compress", UNPACK),
    (b"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", UNPACK),
    (b"Rar!\x1a\x07", "a RAR archive", UNPACK),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook in the old xls format, or with a password", SAVE_SHEET),
    (b"PAR1\x15", "in the Parquet format", EXPORT),
    (b"ARROW1\0", "in the Arrow or Feather format", EXPORT),
    (b"Obj\x01", "in the Avro format", EXPORT),
    (b"\x93NUMPY", "a NumPy array (.npy)", "write it as text, with numpy.savetxt"),
    (b"\x89HDF\r\n", "in the HDF5 format", EXPORT),
    (b"CDF\x01", "in the NetCDF format", EXPORT),
    (b"SQLite format 3\0", "an SQLite database", EXPORT),
    (b"\x80\x04\x95", "a Python pickle", EXPORT),
    (b"\x80\x05\x95", "a Python pickle", EXPORT),
    (b"X\n\0\0\0", "an R object (.rds)", EXPORT),
    (b"RDX2\n", "an R workspace (.RData)", EXPORT),
    (b"RDX3\n", "an R workspace (.RData)", EXPORT),
    (b"MATLAB 5.0 MAT", "a MATLAB file (.mat)", EXPORT),
    (b"MATLAB 7.3 MAT", "a MATLAB file (.mat)", EXPORT),
    (b"<stata_dta>", "a Stata file", EXPORT),
    (b"$FL2@", "an SPSS file", EXPORT),
    (b"%PDF-", "a PDF document", EXPORT),
    (b"<?xml ", "in XML", EXPORT),
    (b"<!DOCTYPE ", "a web page", "download the file itself, not the page that shows it"),
    (b"<html", "a web page", EXPORT),
    (b"<table ", "a table in HTML", EXPORT),
    (b"\xff\xfe\0\0", "in UTF-32", SAVE_AS_TEXT),
    (b"\0\0\xfe\xff", "in UTF-32", SAVE_AS_TEXT),
];

/// A member that tells what a zip archive is, what it then is, and what to do with it.
const MEMBERS: [(&str, &str, &str); 4] = [
    ("xl/workbook.bin", "an Excel workbook in the xlsb format", SAVE_SHEET),
    ("content.xml", "an OpenDocument file (.ods)", SAVE_SHEET),
    ("Index/Document.iwa", "a Numbers document", SAVE_SHEET),
    ("word/document.xml", "a Word document", EXPORT),
];

pub(super) enum Content {
    /// Text in some encoding, as far as the first bytes tell.
    Plain(Vec<u8>),
    /// An xlsx file, which is whole and within the limit once it is unpacked.
    Workbook(Vec<u8>),
}

/// Takes off any compression. The limit is on the unpacked bytes.
pub(super) fn unpack(mut bytes: Vec<u8>, max_bytes: u64) -> Result<Content> {
    for _ in 0..MAX_LAYERS {
        let whole = |source: &mut dyn Read| read_at_most(source, 0, max_bytes);
        let (method, unpacked) = match bytes[..] {
            [0x1f, 0x8b, ..] => ("gzip", whole(&mut flate2::bufread::MultiGzDecoder::new(&bytes[..]))),
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31, 0x41, 0x59, ..] | [b'B', b'Z', b'h', b'1'..=b'9', 0x17, ..] => {
                ("bzip2", whole(&mut bzip2::bufread::MultiBzDecoder::new(&bytes[..])))
            }
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => ("zstd", zstd(&bytes, max_bytes)),
            [b'P', b'K', 3, 4, ..] => {
                let mut archive = ZipArchive::new(Cursor::new(&bytes[..])).map_err(|error| damaged("zip", error))?;
                if archive.index_for_name("xl/workbook.xml").is_some() {
                    check_members(&mut archive, max_bytes)?;
                    return Ok(Content::Workbook(bytes));
                }
                let member = only_member(&archive)?;
                ("zip", archive.by_name(&member).map_err(io::Error::from).and_then(|mut file| whole(&mut file)))
            }
            _ => return refuse_by_name(&bytes).map(|()| Content::Plain(bytes)),
        };
        bytes = unpacked.map_err(|error| damaged(method, error))?.ok_or_else(|| too_large(max_bytes, true))?;
    }
    Err(is_a("compressed many times over", UNPACK))
}

/// None if there is more. A pipe has no length, so the limit applies to the reading itself.
pub(super) fn read_at_most(source: impl Read, expected: u64, max_bytes: u64) -> io::Result<Option<Vec<u8>>> {
    let mut bytes = Vec::with_capacity(expected as usize);
    source.take(max_bytes.saturating_add(1)).read_to_end(&mut bytes)?;
    Ok((bytes.len() as u64 <= max_bytes).then_some(bytes))
}

pub(super) fn too_large(max_bytes: u64, is_unpacked: bool) -> Error {
    let limit = describe_bytes(max_bytes as f64).replace(".0 ", " ");
    let when = if is_unpacked { " once it is unpacked" } else { "" };
    Error::limit(format!("the file is larger than the limit of {limit}{when}")).with_cure("use a smaller file")
}

/// Says where the limit on a file's size comes from, if that is the limit on memory.
pub(super) fn beyond_memory(error: Error) -> Error {
    let cure = "a file may take half of the memory: raise Options::max_memory, or use a smaller file";
    if error.kind() == ErrorKind::Limit { error.with_cure(cure) } else { error }
}

pub(super) fn is_a(kind: &str, cure: &str) -> Error {
    Error::bad_input(format!("the file is {kind}")).with_cure(cure)
}

pub(super) fn damaged(format: &str, error: impl std::fmt::Display) -> Error {
    Error::bad_input(format!("the file begins as {format}, but is cut short or damaged: {error}"))
        .with_cure("copy, download or save it again")
}

fn refuse_by_name(bytes: &[u8]) -> Result<()> {
    if bytes.get(257..262) == Some(b"ustar") && bytes[..257].contains(&0) {
        return Err(is_a("a tar archive", "unpack it, and name one of its files"));
    }
    SIGNATURES
        .iter()
        .find(|(start, ..)| bytes.starts_with(start))
        .map_or(Ok(()), |(_, kind, cure)| Err(is_a(kind, cure)))
}

/// The decoder reads one frame and leaves its checksum to the caller (RFC 8878, section 3.1).
fn zstd(mut source: &[u8], max_bytes: u64) -> io::Result<Option<Vec<u8>>> {
    let mut bytes = Vec::new();
    while !source.is_empty() {
        if let [0x50..=0x5f, 0x2a, 0x4d, 0x18, a, b, c, d, ref rest @ ..] = *source {
            source = rest.get(u32::from_le_bytes([a, b, c, d]) as usize..).ok_or(io::ErrorKind::UnexpectedEof)?;
            continue;
        }
        let mut frame = StreamingDecoder::new(&mut source).map_err(io::Error::other)?;
        frame.by_ref().take((max_bytes - bytes.len() as u64).saturating_add(1)).read_to_end(&mut bytes)?;
        if bytes.len() as u64 > max_bytes {
            return Ok(None);
        }
        let written = frame.decoder.get_checksum_from_data();
        if written.is_some() && written != frame.decoder.get_calculated_checksum() {
            return Err(io::Error::other("its checksum is wrong"));
        }
    }
    Ok(Some(bytes))
}

/// The sizes that an archive declares need not be true, so the members are unpacked and counted.
fn check_members(archive: &mut ZipArchive<Cursor<&[u8]>>, max_bytes: u64) -> Result<()> {
    let mut room = max_bytes;
    for index in 0..archive.len() {
        let member = archive.by_index(index).map_err(|error| damaged("xlsx", error))?;
        let length = io::copy(&mut member.take(room.saturating_add(1)), &mut io::sink());
        let length = length.map_err(|error| damaged("xlsx", error))?;
        room = room.checked_sub(length).ok_or_else(|| too_large(max_bytes, true))?;
    }
    Ok(())
}

fn only_member(archive: &ZipArchive<Cursor<&[u8]>>) -> Result<String> {
    if let Some((_, kind, cure)) = MEMBERS.iter().find(|(name, ..)| archive.index_for_name(name).is_some()) {
        return Err(is_a(kind, cure));
    }
    let is_file = |name: &&str| !name.ends_with('/') && !name.starts_with("__MACOSX/");
    match archive.file_names().filter(is_file).collect::<Vec<_>>()[..] {
        [name, ..] if name.ends_with(".npy") => Err(is_a("an archive of NumPy arrays (.npz)", EXPORT)),
        [name] => Ok(name.into()),
        ref names => Err(is_a(&format!("a zip archive of {} files", names.len()), "unpack it, and name one of them")),
    }
}
