//! Seeded random numbers, loads and laws, as they are typed in a model file.

use std::ops::RangeInclusive;

use exactq::Rational;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

pub struct Draw {
    random: Xoshiro256PlusPlus,
    /// Rates and means lie within this many powers of ten of 1.
    decades: f64,
}

pub fn list<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    format!("[{}]", items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", "))
}

impl Draw {
    /// One model in three is stiff.
    pub fn new(seed: u64) -> Self {
        let mut draw = Self { random: Xoshiro256PlusPlus::seed_from_u64(seed), decades: 0.0 };
        draw.decades = draw.one_of(&[0.5, 0.5, 1.0, 1.0, 3.0, 6.0]);
        draw
    }

    /// A cut chain must hold all the jobs that arrive during its slowest event, so its rates stay close.
    pub fn keep_rates_close(&mut self) {
        self.decades = 0.3;
    }

    pub fn count(&mut self, range: RangeInclusive<usize>) -> usize {
        self.random.random_range(range)
    }

    pub fn one_in(&mut self, odds: usize) -> bool {
        self.count(1..=odds) == 1
    }

    pub fn one_of<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.count(0..=items.len() - 1)]
    }

    pub fn several(&mut self, count: usize, mut each: impl FnMut(&mut Self) -> String) -> String {
        list((0..count).map(|_| each(self)))
    }

    pub fn positive(&mut self) -> String {
        format!("{:.2e}", 10f64.powf(self.random.random_range(-self.decades..self.decades)))
    }

    pub fn rate(&mut self) -> Rational {
        self.positive().parse().expect("a decimal")
    }

    pub fn percent(&mut self, range: RangeInclusive<usize>) -> String {
        format!("0.{:02}", self.count(range))
    }

    /// Light, ordinary, or as near as 1e-24 to 1.
    pub fn load(&mut self) -> String {
        match self.count(1..=6) {
            1 => format!("{}e-{}", self.count(1..=9), self.count(3..=12)),
            2 | 3 => format!("0.{}{}", "9".repeat(self.one_of(&[2, 4, 6, 9, 12, 15, 23])), self.count(0..=9)),
            _ => self.percent(5..=98),
        }
    }

    /// Quoted fractions that sum to 1.
    pub fn probs(&mut self, count: usize) -> Vec<String> {
        let weights: Vec<Rational> = (0..count).map(|_| self.rate()).collect();
        let total: Rational = weights.iter().sum();
        weights.iter().map(|weight| format!("'{}'", weight / &total)).collect()
    }

    /// Rates of which about one in `odds` is positive.
    pub fn rates(&mut self, order: usize, odds: usize) -> Vec<Vec<Rational>> {
        let mut rate = || if self.one_in(odds) { self.rate() } else { 0.into() };
        (0..order).map(|_| (0..order).map(|_| rate()).collect()).collect()
    }

    /// Rates under which every state leads to every other.
    pub fn connected_rates(&mut self, order: usize, odds: usize) -> Vec<Vec<Rational>> {
        let mut rates = self.rates(order, odds);
        (0..order).for_each(|from| rates[from][(from + 1) % order] = self.rate());
        rates
    }

    /// Rates of which each row has a positive one.
    pub fn exit_rates(&mut self, order: usize) -> Vec<Vec<Rational>> {
        let mut rates = self.rates(order, 3);
        (0..order).for_each(|phase| rates[phase][phase] = self.rate());
        rates
    }

    pub fn exp(&mut self) -> String {
        format!("{{ dist = 'exp', mean = {} }}", self.positive())
    }

    /// A law that a Markov chain can take, with at most so many phases.
    pub fn phase_law(&mut self, most_phases: usize) -> String {
        if most_phases == 1 {
            return self.exp();
        }
        let (phases, mean) = (self.count(2..=most_phases), self.positive());
        let rates = self.several(phases, Self::positive);
        let keys = match self.count(1..=7) {
            1 => return self.exp(),
            2 => format!("'erlang', phases = {phases}, mean = {mean}"),
            3 => format!("'hyperexp', probs = {}, rates = {rates}", list(self.probs(phases))),
            4 => format!("'hyperexp', mean = {mean}, scv = '{}'", self.rate() + Rational::from(1)),
            5 => format!("'coxian', rates = {rates}, continue = {}", self.several(phases - 1, |d| d.percent(1..=99))),
            6 => format!("'zipf-erlang', max_phases = {phases}, exponent = 1.5, phase_mean = {mean}"),
            _ => {
                let generator = generator(self.connected_rates(phases, 2), &[&self.exit_rates(phases)]);
                format!("'ph', initial = {}, generator = {generator}", list(self.probs(phases)))
            }
        };
        format!("{{ dist = {keys} }}")
    }

    pub fn any_law(&mut self) -> String {
        let (low, spread) = (self.rate(), self.rate());
        let high = &low + &low * &spread;
        let keys = match self.count(1..=10) {
            1 => format!("'uniform', min = '{low}', max = '{high}'"),
            2 => format!("'pareto', shape = '{}', min = '{low}'", spread + Rational::from(1)),
            3 => format!("'pareto', shape = '{}/10', min = '{low}', max = '{high}'", self.count(3..=30)),
            4 => format!("'lognormal', mean = '{low}', scv = '{spread}'"),
            5 => format!("'deterministic', value = '{low}'"),
            6 => format!("'discrete', values = {}, probs = {}", self.several(5, Self::positive), list(self.probs(5))),
            7 => format!("'mixture', probs = {}, parts = {}", list(self.probs(2)), self.several(2, Self::any_law)),
            _ => return self.phase_law(3),
        };
        format!("{{ dist = {keys} }}")
    }

    /// A line with a Markovian arrival process, for one model in four.
    pub fn arrivals(&mut self) -> String {
        if !self.one_in(4) {
            return String::new();
        }
        let (quiet, arriving) = (self.connected_rates(2, 1), self.exit_rates(2));
        format!("arrivals = {{ d0 = {}, d1 = {} }}\n", generator(quiet, &[&arriving]), matrix(&arriving))
    }
}

pub fn matrix(rows: &[Vec<Rational>]) -> String {
    list(rows.iter().map(|row| list(row.iter().map(|rate| format!("'{rate}'")))))
}

/// The rates with the diagonal that balances them and the rows of the `other` blocks.
pub fn generator(mut rates: Vec<Vec<Rational>>, other: &[&[Vec<Rational>]]) -> String {
    for (index, row) in rates.iter_mut().enumerate() {
        let total: Rational = other.iter().flat_map(|block| &block[index]).chain(row.iter()).sum();
        row[index] -= total;
    }
    matrix(&rates)
}
