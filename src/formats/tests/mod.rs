//! Files as people save them give what the clean file gives, and mangled ones never break a reader.

mod exports;
mod logs;
mod packed;

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use super::packing::unpack;
use super::text::decode;
use super::*;
use crate::budget::Budget;
use crate::dist::Samples;
use crate::error::Result;
use crate::number::Rational;

const MAX_BYTES: u64 = 1 << 20;
const CLEAN: &str = "id,route,size\n1,a,1.5\n2,b,20\n3,a,1234.25\n4,c,0.5\n";
const LOG: &str = "; MaxProcs: 8
1 0 -1 10 2 -1 -1 -1 -1 -1 1 1 1 -1 -1 -1 -1 -1
2 40 -1 2.5 -1 -1 -1 8 -1 -1 1 1 1 -1 -1 -1 -1 -1
3 90 -1 30 2 -1 -1 4 -1 -1 0 1 1 -1 -1 -1 -1 -1
";

fn sizes(values: &str) -> Vec<(Rational, u64)> {
    Samples::new(values.split(' ').map(|value| value.parse().unwrap()).collect()).atoms().collect()
}

fn samples_of(bytes: &[u8], column: Option<&str>) -> Result<(Samples, Vec<String>)> {
    parse_samples(&data(bytes)?, column.map(|name| Column::Name(name.into())).as_ref(), &Budget::default())
}

fn data(bytes: impl AsRef<[u8]>) -> Result<Data> {
    Data::of(unpack(bytes.as_ref().into(), MAX_BYTES)?, MAX_BYTES, None)
}

fn table_of(text: &str) -> Result<Table> {
    Table::parse(&data(text)?)
}

fn log_of(bytes: impl AsRef<[u8]>) -> Result<JobLog> {
    JobLog::read(&data(bytes)?, false)?.ok_or_else(|| crate::Error::bad_input("not a log"))
}

fn utf16(text: &str, bytes_of: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes_of).collect()
}

/// The same text in other encodings and with other line ends.
fn saved_forms(text: &str) -> Vec<Vec<u8>> {
    let (marked, windows) = (format!("\u{feff}{text}"), text.replace('\n', "\r\n"));
    vec![
        text.into(),
        text.trim_end().into(),
        text.replace('\n', "\r").into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(&windows, u16::to_le_bytes),
        encoding_rs::WINDOWS_1252.encode(&windows).0.into_owned(),
        marked.into(),
    ]
}

#[test]
fn tables_as_people_save_them_equal_the_clean_one() {
    let european = CLEAN.replace(',', ";").replace('.', ",");
    let tables = [
        CLEAN.to_string(),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', "   "),
        CLEAN.replace(',', " , "),
        CLEAN.replace("size", "SIZE"),
        CLEAN.replace("1234.25", "\"1,234.25\"").replace("20", "\"20\""),
        CLEAN.replace("\n3", "\n\n,,\n3"),
        format!("Größe der Aufträge, März\n\n{CLEAN}"),
        CLEAN.replace("size\n", "size\n,,ms\n"),
        format!("```csv\n{CLEAN}```\n"),
        format!("{CLEAN}Total,,1256.25\n"),
        european.replace("1234", "1.234"),
        format!("sep=;\n{european}"),
        european,
    ];
    for bytes in tables.iter().flat_map(|table| saved_forms(table)) {
        let text = decode(&bytes).unwrap();
        let (samples, _) = samples_of(&bytes, Some("size")).expect(&text);
        assert_eq!(samples.atoms().collect::<Vec<_>>(), sizes("1.5 20 1234.25 0.5"), "{text}");
        let table = table_of(&text).expect(&text);
        let column = table.column(&Column::Name("size".into())).unwrap();
        let cells: Vec<&str> = table.rows.iter().map(|row| &row.cells[column][..]).collect();
        assert_eq!(cells, ["1.5", "20", "1234.25", "0.5"], "{text}");
    }
}

#[test]
fn every_row_that_is_left_out_is_named() {
    let text = "Report\nid,size\n1,2\n\n2,NA\n# paused\nid,size\n3\n4,6\nTotal,8\n";
    let (samples, notes) = samples_of(text.as_bytes(), Some("size")).unwrap();
    assert_eq!(samples.atoms().collect::<Vec<_>>(), sizes("2 6"));
    let reasons = [
        "line 1 was left out as a title",
        "line 4 was left out as empty",
        "2 rows were left out for lack of a value, the first on line 5",
        "line 6 was left out as a comment",
        "line 7 was left out as a repeat of the header",
        "line 10 was left out as a total",
    ];
    for reason in reasons {
        assert!(notes.iter().any(|note| note.starts_with(reason)), "{reason}: {notes:?}");
    }
}

#[test]
fn an_ambiguous_or_damaged_file_is_refused_with_its_cause() {
    let cases: [(&[u8], &str); 11] = [
        (b"size\n1,234\n2,345\n", "line 2: \"1,234\" is ambiguous"),
        (b"1,5\n2,5\n", "line 1: \"1,5\" is ambiguous"),
        (b"size\n1.5\n2,5\n", "line 3"),
        (b"size\n1\n12ms\n", "line 3: the column has durations with a unit, but \"1\" on line 2 has none"),
        (b"size\nabout 12\n1\n2\n", "line 2: \"about 12\" is not a number"),
        (b"size\n#DIV/0!\n1\n2\n", "line 2: \"#DIV/0!\" is not a number"),
        (b"12 kb\n3 mb\n", "2 columns, as in \"12 kb\""),
        (b"size\n1\n-1\n", "line 3: \"-1\" is negative"),
        (b"size\n0\n0\n", "every sample is 0"),
        (b"a,b\n1,2\n", "the columns are \"a\", \"b\""),
        (b"", "empty"),
    ];
    for (bytes, words) in cases {
        let error = samples_of(bytes, None).unwrap_err();
        assert!(error.exit_status() == 2 && error.to_string().contains(words), "{words}: {error}");
    }
}

#[test]
fn logs_as_people_save_them_equal_the_clean_one() {
    let (header, rows) = LOG.split_once('\n').unwrap();
    let logs = [
        LOG.to_string(),
        LOG.replace(' ', "\t"),
        LOG.replace(' ', "\u{a0} "),
        LOG.replace('\n', " ; checked\n\n"),
        LOG.replace("MaxProcs", "maxprocs").replace("-1", "\"-1\""),
        format!("Aufträge im März 2024\n{LOG}"),
        format!("{header},,,\n{}", rows.replace(' ', ",")),
        format!("\"{header}\";;;\n{}", rows.replace(' ', ";").replace('.', ",")),
    ];
    for bytes in logs.iter().flat_map(|log| saved_forms(log)) {
        let text = decode(bytes).unwrap();
        let log = log_of(&text).expect(&text);
        let run_times: Vec<_> = log.run_times.iter().map(|(need, times)| (*need, times.atoms().collect())).collect();
        assert_eq!(run_times, [(2, sizes("10 30")), (8, sizes("2.5"))], "{text}");
        assert_eq!(log.submit_times, [0, 40, 90].map(Rational::from));
        assert!(log.left_out == 0 && log.notes.len() <= 1, "{text}");
    }
    assert!(log_of(CLEAN).is_err());
}

#[test]
fn a_log_says_why_it_leaves_a_row_out() {
    let rest = "1 1 -1 -1 -1 -1 -1";
    let cases = [
        (format!("4 95 -1 -1 2 -1 -1 -1 -1 -1 5 {rest}"), "line 5 was left out for lack of a run time"),
        (format!("4 95 -1 7 0 -1 -1 -1 -1 -1 1 {rest}"), "lack of a number of processors"),
        (format!("4 -1 -1 7 2 -1 -1 -1 -1 -1 1 {rest}"), "lack of a submit time"),
        (format!("3 95 -1 7 2 -1 -1 -1 -1 -1 2 {rest}"), "part of a job"),
        (format!("4 95 -1 7 9 -1 -1 -1 -1 -1 1 {rest}"), "more processors than the header"),
        (format!("4 95 -1 0 4 -1 -1 -1 -1 -1 1 {rest}"), "every run time of need 4 is 0"),
        (format!("4 95 -1 1 700 2 -1 -1 -1 -1 -1 1 {rest}"), "too many fields"),
        ("4 95 -1 7 2".into(), "too few fields"),
    ];
    for (row, reason) in cases {
        let log = log_of(format!("{LOG}{row}\n")).unwrap();
        assert!(log.left_out == 1 && log.submit_times.len() == 3 && log.notes[0].contains(reason), "{:?}", log.notes);
    }
    let damaged = log_of(LOG.replace(" 30 ", " 3O ")).map(drop).unwrap_err();
    assert!(damaged.to_string().starts_with("line 4: field 4 is \"3O\""), "{damaged}");
}

/// `text` with some stretches replaced by what readers treat specially, or by any byte.
fn mangled(text: impl Into<Vec<u8>>) -> impl Strategy<Value = Vec<u8>> {
    let original = text.into();
    let words = ", ; \t | \" ' \n \n\n \r # - . e % / 0 9 -1 1e999 1e-99999 1/0 NA é \u{feff} \0 sep= Total : [ ] { } ms --- .batch NaN \
                 18446744073709551616 0.00000000000000000000000000001";
    let word = select(words.split(' ').chain(["", " "]).collect::<Vec<_>>()).prop_map(|word| word.as_bytes().to_vec());
    let edit = (any::<Index>(), 0..6usize, prop_oneof![8 => word, 1 => any::<u8>().prop_map(|byte| vec![byte])]);
    prop::collection::vec(edit, 1..8).prop_map(move |edits| {
        let mut bytes = original.clone();
        for (place, length, new) in edits {
            let start = place.index(bytes.len() + 1);
            bytes.splice(start..(start + length).min(bytes.len()), new);
        }
        bytes
    })
}

fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig { cases, rng_seed: RngSeed::Fixed(9), failure_persistence: None, ..ProptestConfig::default() }
}

/// The lines that are not blank, of which a reader must use or mention each.
fn filled_lines(text: &str) -> usize {
    text.lines().filter(|line| line.chars().any(char::is_alphanumeric)).count()
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn mangled_tables_lose_no_row_in_silence(bytes in mangled(CLEAN), column in select(&["size", "3"][..])) {
        let Ok(text) = decode(&bytes) else { return Ok(()) };
        let rows = filled_lines(&text) - usize::from(text.starts_with("sep="));
        if let Ok((samples, notes)) = samples_of(&bytes, Some(column)) {
            prop_assert!(!notes.is_empty() || samples.count() as usize + 1 >= rows, "{text:?}");
        }
        if let Ok(table) = table_of(&text) {
            prop_assert!(!table.notes.is_empty() || table.rows.len() + 1 >= rows, "{text:?}");
            prop_assert!(table.rows.iter().all(|row| row.cells.len() == table.rows[0].cells.len()));
        }
    }

    #[test]
    fn mangled_lists_lose_no_row_in_silence(bytes in mangled("1.5\n20\n1234.25\n0.5\n7\n3e2\n")) {
        if let Ok((samples, notes)) = samples_of(&bytes, None) {
            let text = decode(&bytes).unwrap();
            let rows = filled_lines(&text) - usize::from(text.starts_with("sep="));
            prop_assert!(!notes.is_empty() || samples.count() as usize + 1 >= rows, "{text:?}");
        }
    }

    #[test]
    fn mangled_logs_give_a_reason_for_rows_left_out(bytes in mangled(LOG)) {
        if let Ok(log) = decode(bytes).and_then(|text| swf::parse(&text)) {
            prop_assert!(log.left_out == 0 || log.notes.iter().any(|note| note.contains("left out")));
            prop_assert!(log.run_times.iter().all(|(need, _)| (1..=log.servers).contains(need)));
        }
    }
}
