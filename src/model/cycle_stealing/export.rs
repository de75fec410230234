//! The chain of the donor's server and one server of each beneficiary, cut at a total number of jobs.

use std::sync::Arc;

use super::beneficiary::Solver;
use super::farm::Farm;
use super::streams::{Event, Starter, Streams};
use crate::dist::PhaseType;
use crate::error::Result;
use crate::markov::explore;
use crate::model::Context;
use crate::model::cut::{CutChain, StateRow, choose_cut};
use crate::number::Rational;
use crate::spec::system::CycleStealing;

#[derive(Clone, PartialEq, Eq, Hash)]
struct State {
    arrival_phase: usize,
    /// One for each source.
    servers: Vec<Server>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct Server {
    jobs: usize,
    /// The source and the phase of the job in service, and zeros if there is none.
    source: usize,
    phase: usize,
}

struct CutFarm<'a> {
    farm: &'a Farm<'a>,
    starters: &'a [Starter],
    /// None for a source without jobs.
    laws: &'a [Option<Arc<PhaseType>>],
    cut: usize,
}

impl State {
    fn jobs(&self) -> usize {
        self.servers.iter().map(|server| server.jobs).sum()
    }

    fn with(&self, at: usize, server: Server) -> Self {
        let mut next = self.clone();
        next.servers[at] = server;
        next
    }
}

impl CutFarm<'_> {
    /// The ways in which a job of `source` begins at server `at`, which then holds `jobs`.
    fn begun(&self, state: &State, at: usize, jobs: usize, source: usize, rate: &Rational) -> Vec<(State, Rational)> {
        let phases = self.laws[source].iter().flat_map(|law| law.initial.iter().enumerate());
        phases.map(|(phase, prob)| (state.with(at, Server { jobs, source, phase }), rate * prob)).collect()
    }

    fn arrivals(&self, state: &State, event: &Event) -> Vec<(State, Rational)> {
        let state = State { arrival_phase: event.to, ..state.clone() };
        let is_idle = state.servers[0].jobs == 0;
        let starter = event.starter.filter(|_| is_idle);
        // The donor's own jobs are among the starters while its server is idle.
        let own = event.watched.filter(|&at| !is_idle || (at > 0 && !self.farm.steals));
        match (starter, own) {
            _ if state.jobs() >= self.cut => vec![(state, event.rate.clone())],
            (Some(starter), _) => {
                let begin = |(source, share): &(usize, _)| self.begun(&state, 0, 1, *source, &(&event.rate * share));
                self.starters[starter].iter().flat_map(begin).collect()
            }
            (None, Some(at)) => match state.servers[at] {
                Server { jobs: 0, .. } => self.begun(&state, at, 1, at, &event.rate),
                server => vec![(state.with(at, Server { jobs: server.jobs + 1, ..server }), event.rate.clone())],
            },
            (None, None) => vec![(state, event.rate.clone())],
        }
    }

    fn services(&self, state: &State, at: usize) -> Vec<(State, Rational)> {
        let server = state.servers[at];
        let Some(law) = self.laws[server.source].as_ref().filter(|_| server.jobs > 0) else { return Vec::new() };
        let mut moves = match server.jobs {
            1 => vec![(state.with(at, Server::default()), law.exit[server.phase].clone())],
            jobs => self.begun(state, at, jobs - 1, at, &law.exit[server.phase]),
        };
        let onward =
            |(phase, rate): &(usize, Rational)| (state.with(at, Server { phase: *phase, ..server }), rate.clone());
        moves.extend(law.moves[server.phase].iter().map(onward));
        moves
    }

    fn row(&self, state: &State) -> StateRow {
        let busy = state.servers.iter().enumerate().filter(|(_, server)| server.jobs > 0);
        let words = |(at, server): (usize, &Server)| {
            format!("{}: {} p{}", Farm::place(at), Farm::place(server.source), server.phase)
        };
        let arrivals = (!self.farm.is_poisson()).then(|| format!("arrivals: p{}", state.arrival_phase));
        StateRow {
            jobs: state.servers.iter().map(|server| server.jobs).collect(),
            description: busy.map(words).chain(arrivals).collect::<Vec<_>>().join("; "),
            at_cut: state.jobs() >= self.cut,
        }
    }
}

pub(crate) fn cut_chain(model: &CycleStealing, cut: Option<usize>, context: &Context) -> Result<CutChain> {
    let farm = Farm::new(model, context.law_bits(), false);
    Solver::new(&farm, &super::accuracy_for(&farm, context), context.budget)?.stable_sharing()?;
    let sources: Vec<usize> = (0..farm.sources.len()).collect();
    let law = |&class: &usize| (!farm.sources[class].is_silent()).then(|| farm.phase_type(class)).transpose();
    let laws: Vec<_> = sources.iter().map(law).collect::<Result<_>>()?;
    let (streams, starters) = (&Streams::new(&farm, &sources)?, &farm.starters());
    let mut notes: Vec<String> =
        sources.iter().filter_map(|&class| farm.fit_note(class, laws[class].as_ref()?)).collect();
    if farm.sources.iter().any(|source| source.station.count > 1) {
        notes
            .push("Of beneficiaries that are alike, one queue is kept. The others only send jobs to the donor.".into());
    }
    choose_cut(cut, context, &|cut| {
        let chain = CutFarm { farm: &farm, starters, laws: &laws, cut };
        let start = State { arrival_phase: 0, servers: vec![Server::default(); sources.len()] };
        let (states, generator) = explore(start, context.budget, |state, moves| {
            let events = streams.events.iter().filter(|event| event.from == state.arrival_phase);
            let arrivals = events.flat_map(|event| chain.arrivals(state, event));
            for (next, rate) in arrivals.chain(sources.iter().flat_map(|&at| chain.services(state, at))) {
                moves.add(next, &rate);
            }
        })?;
        let job_columns = sources.iter().map(|&class| format!("at_{}", Farm::place(class).replace('.', "_"))).collect();
        let states = states.iter().map(|state| chain.row(state)).collect();
        Ok(CutChain { generator, job_columns, states, notes: notes.clone() })
    })
}
