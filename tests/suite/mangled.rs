//! Mangled model files, changes and reference files are read or refused. None panics or hangs.

use std::fs;

use exactq::{ErrorKind, Model};
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::common::{cases_of, files_in, piped, root, seeded};

const SCRAPS: &[&str] = &[
    "",
    " ",
    "\n",
    "\r",
    "\0",
    "\"",
    "'",
    "\\",
    "#",
    "=",
    ",",
    ".",
    ":",
    "/",
    "-",
    "%",
    "[",
    "]",
    "{",
    "}",
    "[[",
    "[]",
    "{}",
    "\"\"\"",
    "0",
    "1",
    "9999999999",
    "e999",
    "e-999",
    "0x",
    "nan",
    "inf",
    "null",
    "true",
    "1979-05-27",
    "é",
    "“",
    "−",
    "\u{feff}",
    "\u{a0}",
    "class",
    "size",
    "[[class]]\n",
];

/// Where to cut, how many characters to take out, and what to put in.
type Edit = (Index, usize, &'static str);

fn edits() -> impl Strategy<Value = Vec<Edit>> {
    prop::collection::vec((any::<Index>(), select(&[0, 0, 1, 1, 2, 5, 30][..]), select(SCRAPS)), 1..4)
}

fn mangle(text: &str, edits: &[Edit]) -> String {
    let mut chars: Vec<char> = text.chars().collect();
    for (place, length, scrap) in edits {
        let start = place.index(chars.len() + 1);
        chars.splice(start..(start + length).min(chars.len()), scrap.chars());
    }
    chars.into_iter().collect()
}

/// The examples without their comments, and models in JSON with every law.
fn models() -> Vec<String> {
    let examples = files_in("data", "toml").into_iter().map(|path| {
        let text = fs::read_to_string(path).unwrap();
        text.lines().flat_map(|line| [line.split('#').next().unwrap(), "\n"]).collect()
    });
    let cases = cases_of(&root("tests/inputs/more-cases.json"));
    examples.chain(cases.iter().map(|case| case["model"].to_string())).collect()
}

fn read_or_explained(model: exactq::Result<Model>) -> Result<(), TestCaseError> {
    match model {
        Ok(model) => prop_assert_eq!(model.with([""; 0]).err(), None, "it cannot be read again"),
        Err(error) => prop_assert!(error.cure().is_some() && error.kind() != ErrorKind::Unstable, "{error}"),
    }
    Ok(())
}

proptest! {
    #![proptest_config(seeded(9, 8000))]

    #[test]
    fn model_files(text in select(models()), edits in edits()) {
        read_or_explained(Model::parse(&mangle(&text, &edits)))?;
    }

    #[test]
    fn changes(
        pair in select(&["class.1.need=2", "class.wide.duration={dist=erlang, phases=2, mean=1/3}", "class.0=null"][..]),
        edits in edits(),
    ) {
        let model = Model::parse(include_str!("../../data/multiserver-job.toml")).unwrap();
        read_or_explained(model.with([mangle(pair, &edits)]))?;
    }
}

proptest! {
    #![proptest_config(seeded(9, 200))]

    #[test]
    fn reference_files(edits in edits()) {
        let file = r#"{"format": 1, "cases": [{"name": "a", "model": {"model": "ctmc", "generator": [[-1, 1], [3, -3]]},
            "digits": 12, "options": {"tail": [1], "state": [[1]]}, "expect": {"distribution.0": "7.5e-1"}}]}"#;
        let output = piped(&["check", "-"], mangle(file, &edits));
        prop_assert!(matches!(output.status.code(), Some(0..=2 | 4)), "{output:?}");
    }
}
