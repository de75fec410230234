//! Ordinary files through the command, and what the command assumes of the system around it.

use std::fs;
use std::path::Path;
use std::process::Output;

use serde_json::Value as Json;

use crate::common::{assert_close, command, json, root, stderr, stdout};

const FILES: &str = "tests/inputs/files";

fn run_in(folder: &Path, args: &str) -> Output {
    command().current_dir(folder).args(args.split(' ')).output().unwrap()
}

/// The exit status, and all that was printed, of a command among these files.
fn run_among(files: &[(&str, &str)], args: &str) -> (i32, String) {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    let output = run_in(folder.path(), args);
    (output.status.code().unwrap(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

#[test]
fn every_file_gives_its_result_or_its_cause() {
    let cases: Vec<Json> = serde_json::from_slice(&fs::read(root(FILES).join("expected.json")).unwrap()).unwrap();
    for case in cases {
        let args: Vec<&str> = case["args"].as_array().unwrap().iter().map(|arg| arg.as_str().unwrap()).collect();
        let output = run_in(&root(FILES), &format!("{} --format json", args.join(" ")));
        let message = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code().map(i64::from), case["exit"].as_i64().or(Some(0)), "{args:?}: {message}");
        let Some(expected) = case["expect"].as_object() else {
            let cause = case["cause"].as_str().or(case["or_a_message"].as_str()).unwrap();
            assert!(message.contains(cause), "{args:?}: {message}");
            continue;
        };
        let result: Json = serde_json::from_slice(&output.stdout).unwrap();
        for (path, value) in expected {
            let found = result.pointer(&format!("/{}", path.replace('.', "/"))).and_then(Json::as_f64);
            assert_close(found.unwrap_or_else(|| panic!("{args:?} has no {path}")), value.as_f64().unwrap(), 1e-13);
        }
    }
}

/// openpyxl wrote the workbook. Its first sheet is a title page, and its times have the formats of a clock and a date.
#[test]
fn a_workbook_gives_sizes_durations_and_a_log() {
    let book = format!("{FILES}/jobs.xlsx");
    let fit = json(&["fit", &book, "--column", "Elapsed"]);
    assert_eq!(fit["samples"]["mean"]["value"], (200.0 + 93_600.0 + 40.0) / 3.0);
    assert!(fit["notes"].to_string().contains("only \\\"jobs\\\" was read"), "{fit}");
    assert_close(json(&["fit", &book])["metrics"]["arrival_rate"]["value"].as_f64().unwrap(), 1.0 / 60.0, 1e-14);
}

/// The `gzip`, `bzip2` and `zstd` commands packed these.
#[test]
fn any_input_may_be_compressed() {
    for (args, packed, plain) in [
        ("fit {}", "cpu-list.swf.gz", "cpu-list.swf"),
        ("solve model=ctmc file={}", "rows.tra.bz2", "rows.tra"),
        ("solve {}", "m.toml.zst", "m.toml"),
    ] {
        let [packed, plain] = [packed, plain].map(|file| run_in(&root(FILES), &args.replace("{}", file)));
        assert!(packed.status.success() && packed.stdout == plain.stdout, "{packed:?}");
    }
}

#[test]
fn an_index_is_not_an_estimate() {
    let model = "model=mgk servers=1 size.dist=exp size.mean=1";
    for name in ["Unnamed: 0", "Unnamed: 0.1", "X", "...1", "", "case"] {
        let table = format!("{name},load,mine\n1,0.5,2\n2,0.75,4\n3,0.8,5\n");
        let (status, printed) = run_among(&[("t.csv", &table)], &format!("compare {model} t.csv --tolerance 1e-9"));
        assert!(
            status == 0 && printed.contains("Not used") && printed.contains("mean response time: mine"),
            "{printed}"
        );
    }
    let table = r#"[{"load": 0.5, "mean_response": 2.001}]"#;
    assert_eq!(run_among(&[("t.json", table)], &format!("compare {model} t.json --tolerance 0.1%")).0, 0);
}

#[test]
fn a_chains_file_gets_the_checks_of_a_matrix() {
    let cases = [
        ("a.tra", "# Transitions (DTMC)\n2 3\n0 1 1\n1 0 0.5\n1 1 0.4\n", "sums to 0.9, not 1: that of state 1"),
        ("a.tra", "dtmc\n0 1 1\n", "sums to 0, not 1"),
        ("a.tra", "dtmc\n0 0 0.5\n1 0 0.5\n0 1 1\n", "the matrix is transposed"),
        ("a.tra", "ctmc\n0 0 -1\n1 0 1\n0 1 2\n1 1 -2\n", "the matrix is transposed"),
        ("a.trew", "2 2\n0 1 5\n1 0 7\n", "these are rewards"),
    ];
    for (name, text, cause) in cases {
        let (status, printed) = run_among(&[(name, text)], &format!("solve model=ctmc file={name}"));
        assert!(status == 2 && printed.contains(cause), "{text}{printed}");
    }
}

#[test]
fn prisms_export_brings_its_labels_and_its_start() {
    let text = "# Transitions (CTMC)\n3 2\n- 1 -\n1 0 1\n1 2 3\n\n# Labels\n0=\"init\" 1=\"won\"\n2: 1\n";
    let (_, printed) = run_among(&[("a.pexp", text)], "solve model=ctmc file=a.pexp --format csv");
    assert!(printed.contains("\nlabels.won,0.75,"), "{printed}");
}

#[test]
fn files_are_read_within_the_memory_that_is_given() {
    let chain: String = (0..3000).map(|state| format!("{state} {} 1\n", (state + 1) % 3000)).collect();
    let files = [("a.tra", &format!("ctmc\n{chain}")[..]), ("a.csv", &"1.5\n".repeat(9000))];
    for model in ["model=ctmc file=a.tra", "model=mgk servers=1 load=0.5 size.dist=samples size.file=a.csv"] {
        for args in ["solve --max-memory=10kB", "export --max-memory=200kB"] {
            let (status, printed) = run_among(&files, &format!("{args} {model}"));
            assert!(status == 4 && printed.contains(" a.") && printed.contains("--max-memory"), "{printed}");
        }
    }
}

#[test]
fn a_label_that_prism_would_refuse_is_renamed() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("out").display().to_string();
    let files = [format!("file={FILES}/two.tra"), format!("labels={FILES}/two.lab")];
    assert!(stderr(&["export", "model=ctmc", &files[0], &files[1], "--out", &out], 0).contains("\"2up\" is _2up"));
    assert!(fs::read_to_string(format!("{out}.lab")).unwrap().contains("=\"_2up\""));
}

#[test]
fn a_run_that_cannot_be_trusted_says_so_first_and_has_no_interval() {
    let unstable = format!("{FILES}/unstable-but-verified.toml");
    let cases = [
        (vec!["verify", &unstable, "--no-solve"], "The model may be unstable"),
        (vec!["verify", "data/mgk.toml", "load=0.999", "--jobs=1e5"], "The run is too short"),
    ];
    for (args, start) in cases {
        let table = stdout(&args);
        assert!(table.starts_with(start) && !table.contains('±') && !table.contains("confidence"), "{table}");
    }
    let sound = stdout(&["verify", &unstable, "load=0.5", "--no-solve", "--jobs=1e5"]);
    assert!(sound.lines().next().unwrap().ends_with("with 95% confidence."), "{sound}");
}

#[test]
fn messages_claim_only_what_is_known() {
    let notes = |args: &[&str]| json(args)["notes"].to_string();
    let rounded = notes(&["solve", "model=ctmc", "generator=[[0.5,0.4999999999999999],[0.5,0.5]]"]);
    assert!(rounded.contains("by up to 1e-16"), "{rounded}");
    let rounded = notes(&["solve", "model=ctmc", "generator=[[-1.002,1],[2,-2]]"]);
    assert!(rounded.contains("by up to 0.002"), "{rounded}");
    assert!(notes(&["solve", "data/mgk.toml", "--exact"]).contains("No fraction was found"));
    assert!(stdout(&["fit", "data/jobs.swf", "--max-classes=2"]).contains("threefold"));
    assert!(!stdout(&["fit", "data/jobs.swf"]).contains("merged"));
    assert!(stdout(&["solve", "data/bursty.toml"]).contains("share of time arrivals queue"));
}

#[cfg(target_os = "linux")]
mod in_a_shell {
    use super::*;

    /// Runs a script in which `$0` is the command and `$1` the crate's folder.
    fn shell(folder: &Path, script: &str) -> Output {
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", script, env!("CARGO_BIN_EXE_exactq")]).arg(root("")).current_dir(folder).output().unwrap()
    }

    const CHECK: &str = r#""$0" solve "$1/data/mgk.toml" --format case > case.json && "$0" check case.json --junit"#;

    #[test]
    fn a_report_is_added_to_an_open_log() {
        for target in ["/dev/stdout >> log", "/dev/stderr 2>> log", "/dev/fd/3 3>> log"] {
            let folder = tempfile::tempdir().unwrap();
            shell(folder.path(), &format!("echo before > log; {CHECK} {target}; echo after >> log"));
            let log = fs::read_to_string(folder.path().join("log")).unwrap();
            assert!(log.starts_with("before\n") && log.ends_with("</testsuites>\nafter\n"), "{target}: {log}");
            assert!(log.lines().any(|line| line.contains("<testsuite ") && line.contains(" errors=\"0\"")), "{log}");
        }
    }

    #[test]
    fn a_link_to_no_file_stays_a_link() {
        let folder = tempfile::tempdir().unwrap();
        shell(folder.path(), &format!("mkdir out; ln -s out/second first; ln -s report.xml out/second; {CHECK} first"));
        assert!(folder.path().join("first").is_symlink() && folder.path().join("out/second").is_symlink());
        assert!(fs::read_to_string(folder.path().join("out/report.xml")).unwrap().starts_with("<?xml"));
        assert_eq!(shell(folder.path(), &format!("ln -s loop loop; {CHECK} loop")).status.code(), Some(2));
    }

    #[test]
    fn only_as_many_threads_start_as_have_room() {
        for args in ["verify data/mgk.toml load=0.5 --jobs=1e5", "sweep data/mgk.toml --over load=0.1:0.9:0.01"] {
            let output = shell(&root(""), &format!("ulimit -v 600000 && RAYON_NUM_THREADS=512 exec \"$0\" {args}"));
            assert!(output.status.success(), "{output:?}");
        }
    }
}
