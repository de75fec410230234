//! Each kind of file through the command. Ten times the rows should take about ten times as long.

use std::io::{Cursor, Write};
use std::process::{Command, Stdio};

use criterion::{BenchmarkId, Criterion, SamplingMode, Throughput};
use tempfile::NamedTempFile;

/// About the jobs in a small log of the Parallel Workloads Archive.
const USUAL_ROWS: u64 = 20_000;

const FIT_COLUMN: &str = "fit {} --column size";

/// A name, the command, and the file of so many rows.
type Kind = (&'static str, &'static str, fn(u64) -> Vec<u8>);

const KINDS: [Kind; 9] = [
    ("gzip", FIT_COLUMN, |rows| gzip(&lines("id,size\n", rows, |row| format!("{row},{}", size(row))))),
    ("json-lines", FIT_COLUMN, |rows| lines("", rows, |row| format!(r#"{{"id":{row},"size":{}}}"#, size(row)))),
    ("aligned", FIT_COLUMN, |rows| lines("             size\n", rows, |row| format!("{row:<8} {:8}", size(row)))),
    ("markdown", FIT_COLUMN, |rows| lines("| size |\n|---|\n", rows, |row| format!("| {} |", size(row)))),
    ("durations", FIT_COLUMN, |rows| lines("size\n", rows, |row| format!("{}ms", size(row)))),
    ("xlsx", FIT_COLUMN, workbook),
    ("swf-in-parts", "fit {}", |rows| {
        let part =
            |row| format!("{} {row} 0 {} 2 -1 -1 -1 -1 -1 {}{}", row / 2, size(row), 2 + row % 2, " -1".repeat(7));
        lines("; Preemption: Yes\n", rows, part)
    }),
    ("sacct", "fit {}", |rows| {
        let time = |row| format!("{:02}T{:02}:{:02}:{:02}", 1 + row / 86_400, row / 3600 % 24, row / 60 % 60, row % 60);
        lines("JobID|Submit|Elapsed|AllocCPUS\n", rows, |row| {
            format!("{row}|2025-03-{}|00:{:02}:10|2", time(row), row % 60)
        })
    }),
    ("prism-rows", "export model=ctmc file={}", |rows| {
        lines(&format!("{rows} {rows}\n"), rows, |row| format!("{row} {}:{}", 1 + row % 7, (row + 1) % rows))
    }),
];

pub fn bench(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("readers");
    group.sampling_mode(SamplingMode::Flat);
    for (name, arguments, write) in KINDS {
        for rows in [USUAL_ROWS, 10 * USUAL_ROWS] {
            let mut file = None;
            group.throughput(Throughput::Elements(rows));
            group.bench_function(BenchmarkId::new(name, rows), |bencher| {
                let path = file.get_or_insert_with(|| saved(&write(rows))).path().display().to_string();
                let mut command = Command::new(env!("CARGO_BIN_EXE_exactq"));
                command.args(arguments.split(' ').map(|argument| argument.replace("{}", &path)));
                command.stdout(Stdio::null()).stderr(Stdio::null());
                bencher.iter(|| assert!(command.status().unwrap().success()));
            });
        }
    }
    group.finish();
}

/// Nearly all differ.
fn size(row: u64) -> u64 {
    1 + row * 7919 % 1_000_003
}

fn lines(header: &str, rows: u64, line: impl Fn(u64) -> String) -> Vec<u8> {
    (0..rows).fold(header.to_string(), |text, row| text + &line(row) + "\n").into()
}

fn saved(bytes: &[u8]) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    file
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// The test suite's workbook, with other rows in its sheet of jobs.
fn workbook(rows: u64) -> Vec<u8> {
    const SHEET: &str = "xl/worksheets/sheet2.xml";
    let mut model = zip::ZipArchive::new(Cursor::new(include_bytes!("../../tests/inputs/files/jobs.xlsx"))).unwrap();
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for index in 0..model.len() {
        let member = model.by_index_raw(index).unwrap();
        if member.name() != SHEET {
            writer.raw_copy_file(member).unwrap();
        }
    }
    writer.start_file(SHEET, zip::write::SimpleFileOptions::default()).unwrap();
    let header = r#"<worksheet><sheetData><row><c t="inlineStr"><is><t>size</t></is></c></row>"#;
    writer.write_all(&lines(header, rows, |row| format!("<row><c><v>{}</v></c></row>", size(row)))).unwrap();
    writer.write_all(b"</sheetData></worksheet>").unwrap();
    writer.finish().unwrap().into_inner()
}
