//! Compressed files, workbooks, and files that are refused by name.

use std::io::{Cursor, Read, Write};

use super::*;
use crate::ErrorKind;

fn all_of(mut source: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    source.read_to_end(&mut bytes).unwrap();
    bytes
}

fn archive(members: &[(&str, &str)]) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in members {
        writer.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        writer.write_all(text.as_bytes()).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

type Packer = fn(&[u8]) -> Vec<u8>;

const PACKERS: [Packer; 3] = [
    |bytes| all_of(flate2::read::GzEncoder::new(bytes, flate2::Compression::fast())),
    |bytes| all_of(bzip2::read::BzEncoder::new(bytes, bzip2::Compression::fast())),
    |bytes| ruzstd::encoding::compress_to_vec(bytes, ruzstd::encoding::CompressionLevel::Fastest),
];

const ROWS: &str = r#"<row r="2"><c r="B2" t="inlineStr"><is><t>size</t></is></c></row>
<row r="3"><c r="B3"><v>1.234</v></c></row><row r="5"><c r="B5"><v>15.899999999999999</v></c></row>"#;

fn workbook(rows: &str) -> Vec<u8> {
    let relation = |kind: &str, target: &str| {
        let kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
        format!(r#"<Relationships><Relationship Id="r1" Type="{kinds}/{kind}" Target="{target}"/></Relationships>"#)
    };
    archive(&[
        ("_rels/.rels", &relation("officeDocument", "xl/workbook.xml")),
        ("xl/workbook.xml", r#"<workbook><sheets><sheet name="a" sheetId="1" r:id="r1"/></sheets></workbook>"#),
        ("xl/_rels/workbook.xml.rels", &relation("worksheet", "worksheets/sheet1.xml")),
        ("xl/worksheets/sheet1.xml", &format!("<worksheet><sheetData>{rows}</sheetData></worksheet>")),
    ])
}

#[test]
fn every_part_of_a_compressed_file_is_read() {
    let (start, end) = CLEAN.as_bytes().split_at(20);
    for pack in PACKERS {
        assert_eq!(data([pack(start), pack(end)].concat()).unwrap().text, CLEAN);
        let whole = pack(CLEAN.as_bytes());
        assert_eq!(data(PACKERS[0](&whole)).unwrap().text, CLEAN);
        for length in 8..whole.len() {
            assert!(data(&whole[..length]).unwrap_err().cause().contains("cut short"), "{length} of {whole:?}");
        }
    }
    assert_eq!(data(archive(&[("a.csv", CLEAN), ("__MACOSX/._a.csv", "")])).unwrap().text, CLEAN);
}

#[test]
fn the_limit_is_on_the_unpacked_bytes() {
    let text = " ".repeat(MAX_BYTES as usize + 1);
    for pack in PACKERS {
        assert!(data(pack(&text.as_bytes()[1..])).is_ok());
    }
    let far_corner = format!(r#"{ROWS}<row r="1000"><c r="XFD1000"><v>1</v></c></row>"#);
    let files = PACKERS.map(|pack| pack(text.as_bytes())).into_iter();
    for bytes in files.chain([archive(&[("a", &text)]), workbook(&text), workbook(&far_corner)]) {
        let error = data(bytes).unwrap_err();
        assert!(error.kind() == ErrorKind::Limit && error.cause().contains("1 MiB once it is unpacked"), "{error}");
    }
}

#[test]
fn a_workbook_keeps_its_rows_and_its_decimal_points() {
    let (samples, notes) = samples_of(&workbook(ROWS), None).unwrap();
    assert_eq!(samples.atoms().collect::<Vec<_>>(), sizes("1.234 15.899999999999999"));
    let error = samples_of(&workbook(&ROWS.replace("<v>15.8", "<v>-15.8")), None).unwrap_err();
    assert_eq!(error.place(), Some("line 5"), "{notes:?}");
}

#[test]
fn what_is_not_read_is_refused_by_name() {
    let tar = [&[b'a'; 100][..], &[0; 157], b"ustar\0"].concat();
    let cases = [
        (b"PAR1\x15\x04".to_vec(), "Parquet"),
        (b"\x93NUMPY\x01\0".to_vec(), ".npy"),
        (PACKERS[0](b"X\n\0\0\0\x03"), ".rds"),
        (PACKERS[0](&tar), "tar archive"),
        (archive(&[("arr_0.npy", "")]), ".npz"),
        (archive(&[("mimetype", ""), ("content.xml", "")]), ".ods"),
        (archive(&[("a.csv", CLEAN), ("b.csv", CLEAN)]), "2 files"),
    ];
    for (bytes, name) in cases {
        let error = data(bytes).unwrap_err();
        assert!(error.exit_status() == 2 && error.cause().contains(name), "{name}: {error}");
    }
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn a_mangled_archive_gives_its_text_or_is_refused(
        bytes in select(PACKERS.map(|pack| pack(CLEAN.as_bytes())).to_vec()).prop_flat_map(mangled)
    ) {
        if let Ok((samples, _)) = samples_of(&bytes, Some("size")) {
            // Without its signature, a file that was merely stored still shows its text.
            prop_assume!(data(&bytes).unwrap().text.len() != decode(&bytes).map_or(0, |text| text.len()));
            prop_assert_eq!(samples.atoms().collect::<Vec<_>>(), sizes("1.5 20 1234.25 0.5"));
        }
    }

    #[test]
    fn a_mangled_workbook_gives_sizes_or_a_refusal(
        bytes in prop_oneof![mangled(workbook(ROWS)), mangled(ROWS).prop_map(|rows| workbook(&String::from_utf8_lossy(&rows)))]
    ) {
        match samples_of(&bytes, Some("size")) {
            Ok((samples, _)) => prop_assert!((1..=2).contains(&samples.count())),
            Err(error) => prop_assert!(error.cure().is_some(), "{error}"),
        }
    }
}
