//! The work that each class brings, once the traffic equations have counted the jobs that come back.

use super::weight::{Fraction, Weight};
use crate::error::{Error, Result};
use crate::model::Context;
use crate::number::{Number, Rational, Scalar, Work};
use crate::spec::Flow;
use crate::spec::system::Cluster;

pub(super) struct Demand {
    pub flow: Flow,
    /// For each class, its mean number of visits for one arrival from outside.
    pub visits: Vec<Rational>,
    pub mean_sizes: Vec<Number>,
    /// What one arrival from outside brings, over all its visits.
    pub mean_work: Number,
    /// For each class, the work that arrives per unit of time at load 1.
    pub full_load_works: Vec<Rational>,
    /// False if `full_load_works` are roundings of irrational numbers, to [`Context::law_bits`].
    pub shares_are_exact: bool,
}

impl Demand {
    pub fn new(cluster: &Cluster, context: &Context) -> Result<Self> {
        let probs: Vec<Rational> = cluster.classes.iter().map(|class| class.prob.clone()).collect();
        let visits = match &cluster.routing {
            Some(routing) => visits(&probs, routing, context)?,
            None => probs,
        };
        let same_laws: Vec<_> = cluster.classes.chunk_by(|a, b| a.size == b.size).collect();
        let mean_sizes: Vec<Number> = same_laws
            .iter()
            .flat_map(|run| std::iter::repeat_n(run[0].size.mean(context.law_bits()), run.len()))
            .collect();
        let works: Vec<Number> =
            visits.iter().zip(&mean_sizes).map(|(visits, size)| Number::from(visits) * size).collect();
        let mean_work: Number = works.iter().sum();
        let capacity: Rational = cluster.speeds.iter().sum();

        let shares: Vec<Rational> =
            if same_laws.len() == 1 { visits.clone() } else { works.iter().map(Number::middle).collect() };
        let scale = &capacity / shares.iter().sum::<Rational>();
        Ok(Self {
            flow: cluster.traffic.flow(&mean_work, &capacity),
            full_load_works: shares.iter().map(|share| share * &scale).collect(),
            shares_are_exact: same_laws.len() == 1 || mean_work.fraction().is_some(),
            visits,
            mean_sizes,
            mean_work,
        })
    }

    /// For each class, the work that arrives per unit of time.
    pub fn works(&self) -> Vec<Rational> {
        let load = self.flow.load.middle();
        self.full_load_works.iter().map(|work| work * &load).collect()
    }

    pub fn works_are_exact(&self) -> bool {
        self.flow.load.is_zero() || (self.shares_are_exact && self.flow.load.fraction().is_some())
    }

    /// The mean size of a visit, over all classes.
    pub fn mean_visit_size(&self) -> Number {
        &self.mean_work / Number::exact(self.visits.iter().sum::<Rational>())
    }
}

/// Solves the traffic equations v = p + vR (Bonald and Comte 2017, Section 3) by removing one class at a time.
fn visits(probs: &[Rational], routing: &[Vec<Rational>], context: &Context) -> Result<Vec<Rational>> {
    let classes = probs.len();
    let cost = Work { operations: (classes * classes) as f64, stored_scalars: (classes * classes) as f64 };
    Fraction::metered(cost, context, || eliminate(probs, routing)).ok_or_else(|| {
        Error::limit(format!("the traffic equations of {classes} classes are too long to solve in fractions"))
            .at("routing")
            .with_cure("use fewer classes, or give each class its share of all visits as `prob` and drop `routing`")
    })
}

fn eliminate(probs: &[Rational], routing: &[Vec<Rational>]) -> Vec<Fraction> {
    let nonzero = |value: &Rational| value.is_positive().then(|| Fraction::of(value));
    let mut onward: Vec<Vec<Option<Fraction>>> = routing.iter().map(|row| row.iter().map(nonzero).collect()).collect();
    let mut exits: Vec<Fraction> =
        routing.iter().map(|row| Fraction::of(&(Rational::one() - row.iter().sum::<Rational>()))).collect();
    // One more row stands for the outside.
    onward.push(probs.iter().map(nonzero).collect());
    exits.push(Fraction::zero());
    let (classes, outside) = (probs.len(), probs.len());
    for class in 0..classes {
        let (done, rest) = onward.split_at_mut(class + 1);
        let later = &done[class][class + 1..];
        let leaving = later.iter().flatten().fold(exits[class].clone(), |sum, prob| sum.plus(prob));
        let exit = exits[class].clone();
        for (row, row_exit) in rest.iter_mut().zip(&mut exits[class + 1..]) {
            let Some(through) = row[class].as_ref().map(|prob| prob.over(&leaving)) else { continue };
            for (entry, prob) in row[class + 1..].iter_mut().zip(later) {
                if let Some(prob) = prob {
                    entry.get_or_insert_with(Fraction::zero).add_product(&through, prob);
                }
            }
            row_exit.add_product(&through, &exit);
            row[class] = Some(through);
        }
    }
    let mut visits = vec![Fraction::zero(); classes];
    visits.push(Fraction::one());
    for class in (0..classes).rev() {
        for from in class + 1..=outside {
            if let Some(through) = &onward[from][class] {
                visits[class] = visits[class].plus(&visits[from].times(through));
            }
        }
    }
    visits.truncate(classes);
    visits
}
