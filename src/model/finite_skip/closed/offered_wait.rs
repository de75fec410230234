//! The wait that an arrival would have if it never gave up, under any law of patience.
//!
//! With j jobs waiting and a rate c of completions, it has a density in proportion to λ₀ … λⱼ₋₁ H(x)ʲ / j! × c e⁻ᶜˣ,
//! where H(x) is the mean of the patience capped at x (Baccelli and Hébuterne 1981; with a room, Movaghar 1998; with
//! rates that depend on j, Brandt and Brandt 1999). Each such density, and their sum, has a concave logarithm.

use super::lifetime::Lifetime;
use super::line::Line;
use super::report::Waits;
use super::series::{Series, Terms};
use super::totals::Totals;
use crate::error::Result;
use crate::number::{Number, Rational, Scalar};
use span::{Span, Weight};

mod span;

pub(super) struct OfferedWait<'a> {
    line: &'a Line<'a>,
    pub patience: Option<Lifetime>,
    /// The time with every server busy and no job waiting.
    at_servers: Number,
}

impl<'a> OfferedWait<'a> {
    pub fn new(line: &'a Line, at_servers: Number) -> Result<Self> {
        let patience = line.patience.map(|law| Lifetime::new(law, line.context).map_err(|error| error.at("patience")));
        Ok(Self { line, patience: patience.transpose()?, at_servers })
    }

    /// The series whose first rate is that of the arrivals while so many jobs wait.
    fn series(&self, waiting: usize, terms: Terms) -> Series {
        let (Line { servers, arrival_rate, .. }, users) = (self.line, self.line.queue.users());
        let rate = arrival_rate / Rational::from(users.unwrap_or(1));
        Series { rate, users: users.map(|users| users - servers - waiting), terms }
    }

    /// The rate of arrivals while so many jobs wait, over the line's own.
    fn share(&self, waiting: usize) -> Number {
        Number::exact(self.series(waiting, Terms::All).first_rate() / &self.line.arrival_rate)
    }

    fn whole(&self, series: Series, weights: &'static [Weight]) -> Span<'_> {
        let (line, patience) = (self.line, self.patience.as_ref());
        Span { line, series, weights, patience, from: Rational::zero(), to: None, ending: None }
    }

    /// The arrivals that join the queue.
    fn joining(&self, weights: &'static [Weight]) -> Span<'_> {
        let terms = self.line.top.map_or(Terms::All, |top| Terms::UpTo(top - self.line.servers - 1));
        self.whole(self.series(1, terms), weights)
    }

    fn arrivals(&self, span: Span) -> Result<Vec<Number>> {
        let scale = self.share(0) * &self.at_servers;
        Ok(self.line.context.evaluate(&span)?.into_iter().map(|integral| integral * &scale).collect())
    }

    /// The time with so many jobs waiting.
    fn time_with(&self, waiting: usize) -> Result<Number> {
        let span = self.whole(self.series(0, Terms::Only(waiting)), &[Weight::One]);
        Ok(self.line.context.evaluate(&span)?.remove(0) * &self.at_servers)
    }

    /// Completes totals that end where the waiting begins.
    pub fn add_backlog(&self, totals: &mut Totals<Number>) -> Result<()> {
        use Weight::{Abandons, Served, ServedWait, Wait, WaitSquare};
        let weights = &[Served, Wait, WaitSquare, ServedWait, Abandons][..4 + usize::from(self.patience.is_some())];
        let (sums, rate) = (self.arrivals(self.joining(weights))?, Number::from(&self.line.full_rate));
        totals.start_later = sums[0].clone();
        totals.wait = &sums[1] / &rate;
        totals.wait_square = &sums[2] / &rate / &rate;
        totals.served_wait = &sums[3] / &rate;
        totals.abandon = sums.get(4).cloned().unwrap_or_else(Number::zero);
        let places = self.line.top.map(|top| top - self.line.servers);
        if let Some(places) = places.filter(|_| self.line.top != self.line.queue.users()) {
            totals.blocked = self.time_with(places)? * self.share(places);
        }
        let listed = self.line.context.options.distribution.unwrap_or(0).saturating_sub(self.line.servers);
        for waiting in 1..=listed.min(places.unwrap_or(usize::MAX)) {
            totals.levels.push(self.time_with(waiting)?);
        }
        Ok(())
    }
}

impl Waits for OfferedWait<'_> {
    fn waiting(&self, time: &Rational, joining: &Number) -> Result<Number> {
        let lasts = self.patience.as_ref().map_or(Ok(Number::one()), |law| law.tail(time, self.line.context))?;
        if time.is_zero() || lasts.is_zero() {
            return Ok(lasts * joining);
        }
        Ok(lasts * self.arrivals(Span { from: time.clone(), ..self.joining(&[Weight::One]) })?.remove(0))
    }

    fn started(&self, time: &Rational, ending: Option<&Rational>) -> Result<Number> {
        let span = Span { to: Some(time.clone()), ending: ending.cloned(), ..self.joining(&[Weight::Served]) };
        Ok(self.arrivals(span)?.remove(0))
    }

    fn jumps(&self) -> &[Rational] {
        self.patience.as_ref().map_or(&[], |law| &law.atoms)
    }
}
