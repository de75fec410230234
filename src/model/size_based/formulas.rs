//! Mean times on one server, and the bounds of Grosof, Scully and Harchol-Balter (2018) on k, as sums of terms.
//!
//! As in that paper, the servers have speed 1 in all.

use super::terms::Term;
use crate::number::Number;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::model) enum Policy {
    Srpt,
    Psjf,
    Rs,
    Fb,
}

impl Policy {
    /// The two terms that a job's response on one server has beside its own size.
    fn delays(self) -> [Term; 2] {
        match self {
            Self::Srpt => [Term::SrptStart, Term::SrptPreempted],
            Self::Psjf => [Term::PsjfStart, Term::PsjfPreempted],
            Self::Rs => [Term::RsStart, Term::RsPreempted],
            Self::Fb => [Term::FbBacklog, Term::FbArrivals],
        }
    }

    /// The terms of its times and upper bounds and, if wanted, of the pooled lower bound.
    ///
    /// The first is the work ahead of a job. No reported time is far below both it and the job's size.
    pub(super) fn terms(self, with_pooled: bool) -> Vec<Term> {
        let mut terms = self.delays().to_vec();
        terms.extend_from_slice(match self {
            Self::Srpt => &[Term::Arrivals, Term::PsjfStart, Term::RelevantServers],
            Self::Psjf | Self::Rs => &[Term::Arrivals],
            Self::Fb => &[Term::FbUnserved],
        });
        if with_pooled && self != Self::Srpt {
            terms.extend(Self::Srpt.delays());
        }
        terms
    }
}

/// The terms of a job of one `size`, or their means with the mean size.
pub(super) struct Times {
    pub size: Number,
    pub terms: Vec<Term>,
    pub values: Vec<Number>,
}

impl Times {
    fn of(&self, term: Term) -> &Number {
        let index = self.terms.iter().position(|&known| known == term);
        &self.values[index.expect("Policy::terms lists what each formula needs")]
    }

    /// The response on one server, less the job's own size.
    pub fn delay(&self, policy: Policy) -> Number {
        policy.delays().into_iter().map(|term| self.of(term)).sum()
    }

    /// The time without service on one server. Under FB a job that shares the server is slowed, but is served.
    pub fn wait(&self, policy: Policy) -> Number {
        if policy == Policy::Fb { self.of(Term::FbUnserved).clone() } else { self.delay(policy) }
    }

    /// The time until the first service on one server, which the paper calls the waiting time.
    pub fn wait_to_start(&self, policy: Policy) -> Number {
        if policy == Policy::Fb { Number::zero() } else { self.of(policy.delays()[0]).clone() }
    }

    /// The mean response that no policy beats, from the identity between the number of jobs and the work relevant to
    /// each size (Scully, Grosof and Harchol-Balter 2020). `None` where that is only the mean service time.
    pub fn relevant_work_bound(&self, servers: &Number, load: &Number) -> Option<Number> {
        self.terms.contains(&Term::RelevantWork).then(|| (servers - load) * &self.size + self.of(Term::RelevantWork))
    }

    /// Theorems 1, 4, 6 and 8. Theorem 6 is printed with 2k − 1, and its proof gives 2k.
    pub fn tagged_job_bound(&self, policy: Policy, servers: &Number) -> Number {
        let twice = servers + servers;
        let (sizes, arrivals) = match policy {
            Policy::Srpt | Policy::Rs => (twice, Term::Arrivals),
            Policy::Psjf => (twice - Number::one(), Term::Arrivals),
            Policy::Fb => (twice - Number::one(), Term::FbArrivals),
        };
        sizes * (&self.size + self.of(arrivals)) + self.of(policy.delays()[0])
    }

    /// Theorem 2, counting the servers that are busy with large jobs whose remaining size has become relevant.
    /// Beside that is the theorem as it was published.
    pub fn refined_bounds(&self, servers: &Number) -> [Number; 2] {
        [Term::RelevantServers, Term::Arrivals].map(|middle| {
            servers * (self.of(middle) + &self.size + self.of(Term::SrptPreempted)) + self.of(Term::PsjfStart)
        })
    }
}
