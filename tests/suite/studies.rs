//! The studies through the public API, and the limits on time.

use std::sync::mpsc::channel;

use exactq::study::{Case, Compare, Fitter, Sweep};
use exactq::{Cancel, ErrorKind, Model, Options, SizeLaw, Value};

use crate::common::{assert_close, command, exactq, root, stderr, stdout, value};

/// Takes about half a minute in a release build.
const LONG: [&str; 5] = [
    "solve",
    "data/threshold.toml",
    "servers=1000",
    "load=0.9",
    "class=[{threshold=1,size={dist=hyperexp,mean=1,scv=4}}]",
];

fn one_server() -> Model {
    Model::builder("mgk").set("servers", 1).set("load", 0.5).set("size", SizeLaw::exp(1).unwrap()).build().unwrap()
}

#[test]
fn a_sweep_takes_numbers_words_and_laws() {
    let laws = [SizeLaw::exp(2).unwrap(), SizeLaw::erlang(2, 2).unwrap()];
    let sweep = Sweep::new(&one_server(), &Options::new()).unwrap();
    let sweep = sweep.over("policy", ["fcfs", "ps"]).unwrap().over("size", laws).unwrap();
    let rows = sweep.over("load", [Value::from("2/3")]).unwrap().rows().unwrap();
    assert_eq!(rows.len(), 4);
    // Pollaczek–Khinchine, and then the mean size over 1 − ρ.
    for (row, response) in rows.iter().zip([6.0, 5.0, 6.0, 6.0]) {
        assert_close(value(row.outcome.as_ref().unwrap(), "metrics.mean_response"), response, 1e-14);
    }
}

#[test]
fn a_sweep_over_time_has_the_commands_csv() {
    let sweep = Sweep::new(&Model::read(root("data/repair.toml")).unwrap(), &Options::new()).unwrap();
    let times = sweep.over("at_time", [1, 5]).unwrap();
    let printed = stdout(&["sweep", "data/repair.toml", "--over=at_time=1,5", "--format=csv"]);
    assert!(printed.contains("times.0.accumulated.working"));
    assert_eq!(times.to_csv(&times.rows().unwrap()).unwrap(), printed);
}

#[test]
fn a_sweep_has_the_commands_csv_and_refuses_bad_axes() {
    let sweep = Sweep::new(&Model::read(root("data/mgk.toml")).unwrap(), &Options::new()).unwrap();
    let loads = sweep.clone().over("load", [0.5, 1.5]).unwrap();
    let printed = stdout(&["sweep", "data/mgk.toml", "--over=load=0.5,1.5", "--format=csv"]);
    assert_eq!(loads.to_csv(&loads.rows().unwrap()).unwrap(), printed);
    assert_eq!(loads.over("load", [0.7]).err().unwrap().place(), Some("Sweep::over"));
    assert!(sweep.clone().over("load", [0.0; 0]).is_err());
    assert_eq!(sweep.over("sevrers", [1, 2]).unwrap().rows().unwrap_err().kind(), ErrorKind::BadInput);
}

#[test]
fn a_table_of_values_is_scored() {
    let compare = Compare::new(&one_server(), &Options::new()).unwrap().metric("mean_wait").unwrap();
    let scores = compare.table(&["load", "mine", "ci"], [[0.5, 1.1, 0.2], [0.75, 2.4, 0.2]]).unwrap();
    assert_eq!(scores.columns().collect::<Vec<_>>(), [("mine", "metrics.mean_wait")]);
    let summary = scores.summary(None);
    assert_eq!((summary.scored, summary.misses), (2, 1));
    assert_close(summary.mean.unwrap().value(), 0.15, 1e-14);
    assert!(compare.table(&["load", "mine"], [[0.5]]).is_err());
}

#[test]
fn samples_are_fitted_as_values() {
    let law = Fitter::new().phases(1).samples([1, 2, 6]).unwrap().law().unwrap();
    assert_eq!((law.mean().value(), law.scv().value()), (3.0, 1.0));
    for bad in [vec![], vec![0.0], vec![1.0, -1.0], vec![f64::NAN]] {
        assert_eq!(Fitter::new().samples(bad).err().unwrap().kind(), ErrorKind::BadInput);
    }
}

#[test]
fn a_case_passes_or_fails_by_its_reference() {
    let model = r#"{"model": "mgk", "servers": 1, "load": 0.5, "size": {"dist": "exp", "mean": 1}}"#;
    for (expected, passes) in [("2", true), ("2.0001", false)] {
        let file =
            format!(r#"{{"cases": [{{"model": {model}, "expect": {{"metrics.mean_response": "{expected}"}}}}]}}"#);
        assert_eq!(Case::parse(&file).unwrap()[0].check(&Options::new()).unwrap().failure.is_none(), passes);
    }
}

#[test]
fn the_library_names_options_and_the_command_flags() {
    let error = one_server().solve_with(&Options::new().at_size(0.into())).unwrap_err();
    assert_eq!(error.place(), Some("Options::at_size"));
    assert!(stderr(&["solve", "data/mgk.toml", "--at-size=0"], 2).starts_with("error: --at-size: "));
}

#[test]
fn a_long_solve_gives_notice_and_can_then_be_cancelled() {
    let (cancel, (tell, told)) = (Cancel::new(), channel());
    let options = Options::new().cancel_with(&cancel).notice(move |text| {
        tell.send(text.to_string()).unwrap();
        cancel.cancel();
    });
    let model = Model::read(root(LONG[1])).unwrap().with(&LONG[2..]).unwrap();
    assert_eq!(model.solve_with(&options).unwrap_err().kind(), ErrorKind::Cancelled);
    assert!(told.try_recv().unwrap().contains("may take"));
}

#[test]
fn max_time_ends_every_kind_of_work() {
    let sweep = ["sweep", LONG[1], LONG[4], "--over=servers=1000,1001", "--format=json"];
    for args in [&LONG[..], &sweep, &["verify", "data/mgk.toml", "--jobs=1e12"]] {
        let output = exactq(&[args, &["--max-time=0.3"]].concat());
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(4) && said.contains("raise --max-time"), "{args:?}: {said}");
    }
    assert!(stdout(&["solve", "data/mgk.toml", "--max-time=1e300"]).contains("3.44391315676"));
    stderr(&["solve", "data/mgk.toml", "--max-time=0"], 2);
}

#[test]
fn max_time_ends_a_wait_for_input() {
    let mut command = std::process::Command::new(command().get_program());
    let mut child = command.args(["solve", "-", "--max-time=0.1"]).stdin(std::process::Stdio::piped()).spawn().unwrap();
    let _held_open = child.stdin.take();
    assert_eq!(child.wait().unwrap().code(), Some(4));
}
