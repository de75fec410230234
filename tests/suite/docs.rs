//! The README and the pages of `docs/`: their commands run, their outputs are true, and their links lead somewhere.
#![cfg(unix)]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use exactq::Model;

use crate::common::{files_in, root};

fn pages() -> Vec<(PathBuf, String)> {
    let paths = files_in("", "md").into_iter().chain(files_in("docs", "md"));
    paths.map(|path| (path.clone(), fs::read_to_string(path).unwrap())).collect()
}

/// The fenced blocks of a page, each with its language.
fn blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    page.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'))
}

/// The commands of a block, each with the lines that the page shows below it.
fn commands(language: &str, block: &str) -> Vec<(String, Vec<String>)> {
    let block = block.replace("\\\n", " ");
    let mut commands: Vec<(String, Vec<String>)> = Vec::new();
    for line in block.lines().map(str::trim) {
        match (language, line.strip_prefix("$ "), commands.last_mut()) {
            ("sh", ..) => commands.push((line.into(), Vec::new())),
            ("console", Some(command), _) => commands.push((command.into(), Vec::new())),
            ("console", None, Some((_, shown))) if !["", "…"].contains(&line) => shown.push(respaced(line)),
            _ => {}
        }
    }
    commands.retain(|(command, _)| command.starts_with("exactq") && !command.ends_with("# slow"));
    commands
}

fn respaced(line: &str) -> String {
    line.split_whitespace().collect::<Vec<_>>().join(" ")
}

fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let (source, target) = (entry.path(), to.join(entry.file_name()));
        if source.is_dir() { copy_folder(&source, &target) } else { fs::copy(source, target).map(drop).unwrap() }
    }
}

/// A command that ends in `# exits N` must have that status.
fn fault(command: &str, shown: &[String], folder: &Path) -> Option<String> {
    let binaries = Path::new(env!("CARGO_BIN_EXE_exactq")).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap_or_default());
    let script = format!("exec 2>&1\n{command}");
    let output = Command::new("sh").args(["-c", &script]).env("PATH", path).current_dir(folder).output().unwrap();
    let printed = String::from_utf8_lossy(&output.stdout);
    let status = command.rsplit_once("# exits ").map_or(0, |(_, status)| status.parse().unwrap());
    if output.status.code() != Some(status) {
        return Some(format!("`{command}` has {}:\n{printed}", output.status));
    }
    let mut lines = printed.lines().map(respaced);
    let missing = shown.iter().find(|&shown| !lines.any(|line| line == *shown))?;
    Some(format!("`{command}` does not print `{missing}`:\n{printed}"))
}

#[test]
fn commands_run_and_print_what_is_shown() {
    let (mut faults, mut count) = (Vec::new(), 0);
    for (path, page) in pages() {
        let scratch = tempfile::tempdir().unwrap();
        ["data", "validation"].iter().for_each(|name| copy_folder(&root(name), &scratch.path().join(name)));
        for (command, shown) in blocks(&page).flat_map(|(language, block)| commands(language, block)) {
            count += 1;
            faults.extend(fault(&command, &shown, scratch.path()).map(|fault| format!("{}: {fault}", path.display())));
        }
    }
    assert!(count >= 20, "only {count} commands were found");
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn whole_models_are_valid() {
    let is_whole = |block: &str| block.lines().any(|line| line.starts_with("model ="));
    for (path, page) in pages() {
        for (_, block) in blocks(&page).filter(|(language, block)| *language == "toml" && is_whole(block)) {
            Model::parse(block).unwrap_or_else(|error| panic!("{}: {error}\n{block}", path.display()));
        }
    }
}

#[test]
fn links_lead_to_files() {
    let mut broken = Vec::new();
    for (path, page) in pages() {
        let prose: String = page.split("```").step_by(2).collect();
        let targets = prose.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next());
        let missing = targets.filter(|target| !target.contains("://") && !path.with_file_name(target).exists());
        broken.extend(missing.map(|target| format!("{}: {target}", path.display())));
    }
    assert!(broken.is_empty(), "{}", broken.join("\n"));
}
