//! `exactq validate`, run where there is nothing but the binary.

use std::fs;

use serde_json::Value as Json;

use crate::common::{command, files_in, root, stderr, stdout};
use crate::sweep::words;
use crate::sweep_plot::texts;

#[test]
fn the_quick_form_passes_in_an_empty_folder() {
    let folder = tempfile::tempdir().unwrap();
    let run = |line| command().args(words(line)).current_dir(&folder).output().unwrap();
    let output = run("validate --quick --out validation --format json");
    let report: Json = serde_json::from_slice(&output.stdout)
        .unwrap_or_else(|_| panic!("{}", String::from_utf8_lossy(&output.stderr)));
    let page = fs::read_to_string(folder.path().join("validation/README.md")).unwrap();
    assert!(output.status.success() && report["failed"] == 0, "{page}");

    for paper in report["papers"].as_array().unwrap() {
        let name = paper["name"].as_str().unwrap();
        let models = files_in(&format!("validation/{name}"), "toml");
        assert_eq!(models.len(), paper["figures"].as_array().unwrap().len(), "a model of {name} is not a figure");
        for model in models {
            let copy = folder.path().join(model.strip_prefix(root("")).unwrap());
            assert_eq!(fs::read(&copy).unwrap(), fs::read(&model).unwrap());
            assert!(fs::read_to_string(copy.with_extension("svg")).unwrap().contains("<polyline"));
            assert!(page.contains(&format!("({name}/{}.svg)", model.file_stem().unwrap().display())));
        }
        for claim in paper["claims"].as_array().unwrap() {
            assert!(claim["command"].as_str().is_none_or(|command| page.contains(command)));
        }
    }
}

#[test]
fn a_figure_of_ones_own_is_drawn_beside_its_file() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("mine.toml");
    let write = |sweeps: &str| fs::write(&file, fs::read_to_string(root("data/mgk.toml")).unwrap() + sweeps).unwrap();
    write(
        "# sweep: servers=2 --over load=0.1,0.5\n#   --title 'Two sweeps'\n# sweep: --label four --over load=0.2,0.6\n",
    );
    stdout(&["validate", file.to_str().unwrap()]);
    let svg = fs::read_to_string(file.with_extension("svg")).unwrap();
    assert!(["Two sweeps", "servers = 2", "four"].iter().all(|text| texts(&svg).contains(text)));

    write("# sweep: --over load=0.5\n# sweep: --over load=0.5 --colour red\n");
    assert!(stderr(&["validate", file.to_str().unwrap()], 2).contains("sweep 2: unexpected argument '--colour'"));
    assert!(stderr(&["validate", "data/mgk.toml"], 2).contains("no sweep"));
}

#[test]
fn an_unknown_paper_or_a_blocked_folder_is_refused_at_once() {
    assert!(stderr(&["validate", "finite-skp"], 2).contains("did you mean `finite-skip`"));
    assert!(stderr(&["validate", "--out", "Cargo.toml"], 2).contains("the folder cannot be made"));
}
