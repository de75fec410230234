//! Any result as a table: the answer in words, then a section for each first step of its paths.

use indexmap::{IndexMap, IndexSet};

use super::grid::{Grid, width};
use super::{chain, headline, text, words};
use crate::number::{Kind, Number, Rational};
use crate::solution::{Field, Item, Owner, Path, Side, Solution};

const PAGE_WIDTH: usize = 100;

/// Up to so many entries of a list stand side by side.
const MAX_COLUMNS: usize = 4;

/// The texts of one field: solved, simulated, its relative error, simulated with a fit, and the cost of that fit.
type Cells = [String; 5];
const SOLVED: usize = 0;
const SIMULATED: usize = 1;
const RELATIVE_ERROR: usize = 2;
const FIT_SIMULATED: usize = 3;
const COST_OF_FIT: usize = 4;
const HEADINGS: [&str; 5] = ["solved", "simulated", "off by", "fit simulated", "cost of the fit"];

/// The sections whose fields are the user's names, and a chain's lists.
const NAMED: [&str; 2] = ["labels", "rewards"];
const OF_A_CHAIN: [&str; 3] = ["times", "passages", "closed_classes"];

type Fields<'a> = IndexMap<&'a str, Cells>;

/// Its entries by index, or one entry under `None` if it is not a list.
type Section<'a> = IndexMap<Option<usize>, Fields<'a>>;

pub(crate) fn render(solution: &Solution) -> String {
    let (mut sections, hidden_states) = sections(solution);
    sections.shift_remove("verdict");
    let footers = ["method", "simulation"].map(|name| Some(footer(name, &sections.shift_remove(name)?)));
    sections.sort_by_cached_key(|name, _| words::section_rank(name));

    let mut blocks = vec![headline::lines(solution).iter().map(|line| format!("{line}\n")).collect::<String>()];
    for (name, section) in &sections {
        let body = match section.get(&None) {
            Some(fields) => plain_rows(fields, NAMED.contains(name)),
            None if *name == "distribution" => distribution_rows(section, solution, hidden_states),
            None if OF_A_CHAIN.contains(name) => list_rows(section, &|field| chain::label(solution, field)),
            None => list_rows(section, &words::label),
        };
        let indented: String = body.lines().map(|line| format!("  {line}").trim_end().to_string() + "\n").collect();
        blocks.push(format!("{}\n{indented}", words::title(name)));
    }
    let model = format!("Model: {}\n", text::for_terminal(&words::model(&solution.model)));
    blocks.push([Some(model)].into_iter().chain(footers).flatten().collect());
    blocks.retain(|block| !block.is_empty());
    blocks.join("\n")
}

/// The sections, and how many of a chain's states are left out.
fn sections(solution: &Solution) -> (IndexMap<&str, Section<'_>>, usize) {
    let is_chain = solution.model["model"] == "ctmc";
    let mut sections = IndexMap::<_, Section>::new();
    let mut hidden_states = 0;
    for (path, item) in &solution.items {
        let typed = Path::parse(path);
        if is_chain && chain::is_hidden(typed.field) {
            let is_state =
                matches!(typed, Path { side: Side::Solved, owner: Owner::All, field: Field::Distribution(_) });
            hidden_states += usize::from(is_state);
            continue;
        }
        let (side, name, index, field) = typed.place(path);
        // The verifier's numbers stand beside the solved ones whose paths they repeat.
        let column = match side {
            Side::Solved => SOLVED,
            Side::Simulated => SIMULATED,
            Side::FitSimulated => FIT_SIMULATED,
            Side::CostOfFit => COST_OF_FIT,
        };
        let (column, cell) = match (typed.field, item) {
            (Field::RelativeError(_), Item::Number(error)) => (RELATIVE_ERROR, off_by(error)),
            (_, Item::Number(_)) => (column, cell(item, solution)),
            (Field::Member(class, _), _) => (SOLVED, chain::members(solution, class)),
            _ => (SOLVED, cell(item, solution)),
        };
        sections.entry(name).or_default().entry(index).or_default().entry(field).or_default()[column] = cell;
    }
    for (_, section) in sections.iter_mut().filter(|(name, _)| **name != "method" && !NAMED.contains(name)) {
        section.values_mut().for_each(|fields| fields.sort_by_cached_key(|field, _| words::rank(field)));
    }
    (sections, hidden_states)
}

fn cell(item: &Item, solution: &Solution) -> String {
    match item {
        Item::Number(number) if number.kind() == Kind::Simulated && solution.notes.doubt_the_run() => {
            format!("roughly {}", number.middle().to_decimal(3))
        }
        Item::Number(number) => {
            let mut cell = text::number(number, solution.digits);
            if let Some(fraction) = number.fraction().filter(|fraction| solution.exact && !fraction.is_integer()) {
                cell = format!("{cell} = {fraction}");
            }
            match number.kind() {
                Kind::Exact | Kind::Simulated => cell,
                kind => format!("{cell} {}", kind.name()),
            }
        }
        Item::Given(value) => value.to_typed(),
        Item::Count(count) => count.to_string(),
        Item::Text(text) => text.clone(),
    }
}

fn off_by(relative_error: &Number) -> String {
    if relative_error.is_zero() {
        return "exact here".into();
    }
    if relative_error.is_infinite() {
        return "infinitely far off".into();
    }
    if relative_error.right_digits() == 0 {
        return "equal within the error".into();
    }
    let percent = relative_error * Number::exact(100);
    let (size, side) = if percent.middle() < Rational::from(0) { (-percent, "low") } else { (percent, "high") };
    format!("{size:.3}% too {side}")
}

fn footer(name: &str, section: &Section) -> String {
    let part = |(field, [value, ..]): (&&str, &Cells)| match (*field, words::label(field)) {
        ("name", _) => value.clone(),
        (_, things) if things.ends_with('s') && value == "1" => format!("1 {}", &things[..things.len() - 1]),
        (_, things) if things.ends_with('s') => format!("{value} {things}"),
        (_, label) => format!("{label} {value}"),
    };
    let parts: Vec<_> = section.values().flatten().map(part).collect();
    format!("{}: {}\n", words::title(name), text::for_terminal(&parts.join(", ")))
}

fn uses(fields: &Fields, column: usize) -> bool {
    fields.values().any(|cells| !cells[column].is_empty())
}

/// A row for each field. Users' names stay as they are.
fn plain_rows(fields: &Fields, are_names: bool) -> String {
    let mut grid = Grid::default();
    if uses(fields, SIMULATED) || uses(fields, COST_OF_FIT) {
        let heading = |column| if uses(fields, column) { HEADINGS[column] } else { "" };
        grid.row([""].into_iter().chain((0..HEADINGS.len()).map(heading)));
    }
    for (field, cells) in fields {
        let label = if are_names { field.to_string() } else { words::label(field) };
        grid.row([&label].into_iter().chain(cells));
    }
    grid.render()
}

fn distribution_rows(section: &Section, solution: &Solution, hidden_states: usize) -> String {
    let subject = match solution.model["model"].as_str() {
        Some("ctmc") => "state",
        Some("qbd") => "level",
        _ => "jobs",
    };
    let heading = |column, heading| if section.values().any(|fields| uses(fields, column)) { heading } else { "" };
    let mut grid = Grid::default();
    let name = |column| if column == SOLVED { "probability" } else { HEADINGS[column] };
    grid.row([subject].into_iter().chain((0..HEADINGS.len()).map(|column| heading(column, name(column)))));
    for (index, fields) in section {
        grid.row([&chain::state(solution, index.unwrap_or_default())].into_iter().chain(fields.values().flatten()));
    }
    if hidden_states > 0 {
        grid.row([format!("and {hidden_states} more, which --format csv or json lists")]);
    }
    grid.render()
}

/// A few entries stand side by side, and many get a row each.
fn list_rows(section: &Section, label: &dyn Fn(&str) -> String) -> String {
    let used = section.values().flatten().flat_map(|(field, cells)| {
        (0..cells.len()).filter(|&column| !cells[column].is_empty()).map(move |column| (*field, column))
    });
    let fields: IndexSet<&str> = section.values().flat_map(Fields::keys).copied().collect();
    let mut used: IndexSet<_> = used.collect();
    used.sort_by_key(|&(field, column)| (words::rank(field), fields.get_index_of(field), column));

    let line = |&(field, column): &(&str, usize)| {
        let label = label(field);
        let label = if column == SOLVED { label } else { format!("{label}, {}", HEADINGS[column]) };
        let cell = |fields: &Fields| fields.get(field).map(|cells| cells[column].clone()).unwrap_or_default();
        [label].into_iter().chain(section.values().map(cell)).collect::<Vec<_>>()
    };
    let lines: Vec<Vec<String>> = used.iter().map(line).collect();
    if section.len() > MAX_COLUMNS {
        return wrapped(&lines);
    }
    let column = |entry: usize| lines.iter().map(|line| line[entry].clone()).collect();
    wrapped(&(0..=section.len()).map(column).collect::<Vec<_>>())
}

/// Columns side by side while they fit the page, and then below, with the first one repeated.
fn wrapped(columns: &[Vec<String>]) -> String {
    let column_width = |column: &Vec<String>| column.iter().map(|cell| width(cell) + 2).max().unwrap_or(0);
    let Some((first, mut rest)) = columns.split_first() else { return String::new() };
    let mut blocks = Vec::new();
    while blocks.is_empty() || !rest.is_empty() {
        let mut taken = column_width(first);
        let fits = |column: &&Vec<String>| {
            taken += column_width(column);
            taken <= PAGE_WIDTH
        };
        let (shown, later) = rest.split_at(rest.iter().take_while(fits).count().max(1).min(rest.len()));
        let mut grid = Grid::default();
        (0..first.len()).for_each(|row| grid.row([first].into_iter().chain(shown).map(|column| &column[row])));
        blocks.push(grid.render());
        rest = later;
    }
    blocks.join("\n")
}
