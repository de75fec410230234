//! The files of an exported chain.

use super::csv;
use crate::budget::Budget;
use crate::error::Result;
use crate::formats::chain_writer::{self, Notation, Tool};
use crate::model::cut::CutChain;
use crate::model::export::Export;

/// Each file's extension and text, with the transitions first.
pub(crate) fn files(
    export: &Export,
    tool: Tool,
    notation: &Notation,
    budget: &Budget,
) -> Result<Vec<(&'static str, String)>> {
    let Export { chain, labels } = export;
    let (states, transitions) = (chain.states.len(), chain.generator.transition_count());
    let bytes = 2 * (states + transitions) * (24 + notation.longest(&chain.generator)) + 200 * states;
    budget.require(bytes as f64, || format!("writing {transitions} transitions"))?;
    let mut files = vec![match tool {
        Tool::Prism | Tool::Storm => ("tra", chain_writer::transitions(&chain.generator, tool, notation)),
        Tool::Scipy => ("mtx", chain_writer::matrix_market(&chain.generator, notation)),
    }];
    files.push(("lab", chain_writer::labels(labels, tool)));
    if tool != Tool::Scipy && !chain.job_columns.is_empty() {
        let jobs: Vec<usize> = chain.states.iter().map(|state| state.jobs.iter().sum()).collect();
        files.push(("srew", chain_writer::state_rewards(&jobs, tool)));
    }
    files.push(("states.csv", table_of_states(chain)));
    Ok(files)
}

fn table_of_states(chain: &CutChain) -> String {
    let names = chain.job_columns.iter().map(|name| csv::text(name));
    let mut table = csv::line(["state".into()].into_iter().chain(names).chain(["at_cut".into(), "description".into()]));
    for (index, state) in chain.states.iter().enumerate() {
        let counts = [index].into_iter().chain(state.jobs.iter().copied()).chain([state.at_cut.into()]);
        table += &csv::line(counts.map(|count| count.to_string()).chain([csv::text(&state.description)]));
    }
    table
}
