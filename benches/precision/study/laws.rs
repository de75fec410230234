//! Random laws as written and random queues that lose jobs, against far finer cuts and against the verifier.
//!
//! No precise solve exists for a projected law. So a solve that stops at two or three digits is held against one that
//! goes on to several times the terms, which has an error some ten times smaller.

use exactq::{Kind, Model, Options, Run, Solution, Verdict};

use super::Score;
use super::draw::{Draw, list};

/// The limit on memory sets the size of the finest cut: about 90 terms in the first, and 360 in the second.
const MEMORY: [u64; 2] = [2 << 20, 32 << 20];
const JOBS: u64 = 400_000;
const PRECISE_DIGITS: usize = 19;

const KINDS: [&str; 5] =
    ["Smooth laws", "Laws with kinks", "Laws with atoms", "Laws with losses", "Phases with losses"];

pub fn family(seed: u64) -> &'static str {
    KINDS[seed as usize % KINDS.len()]
}

fn law(draw: &mut Draw, kind: usize) -> String {
    let hundredths = |draw: &mut Draw, range| format!("'{}/100'", draw.count(range));
    let keys = match (kind, draw.count(0..=2)) {
        (0, 0) => format!("'lognormal', mean = 1, scv = {}", draw.one_of(&[0.001, 0.01, 0.05, 0.3, 2.0, 10.0, 40.0])),
        (0, 1) => format!("'weibull', mean = 1, shape = {}", hundredths(draw, 35..=600)),
        (0, _) => format!("'gamma', mean = 1, shape = '{}1/1000'", draw.count(10..=2000)),
        (1, 0) => format!("'uniform', min = {}, max = 1", hundredths(draw, 0..=98)),
        (1, 1) => {
            format!("'pareto', shape = {}, min = 1, max = {}", hundredths(draw, 110..=300), draw.one_of(&[3, 50, 5000]))
        }
        (1, _) => format!("'pareto', shape = {}, min = 1", hundredths(draw, 230..=450)),
        (_, 0) => {
            let parts = [format!("{{ dist = 'deterministic', value = {} }}", draw.count(1..=5)), law(draw, 0)];
            format!("'mixture', probs = {}, parts = {}", list(draw.probs(2)), list(parts))
        }
        _ => {
            let (atoms, gap) = (draw.one_of(&[2, 2, 3, 5]), draw.one_of(&[2, 8, 60]));
            let values = (0..atoms).scan(0, |value, _| {
                *value += draw.count(1..=gap);
                Some(*value)
            });
            format!("'discrete', values = {}, probs = {}", list(values.collect::<Vec<_>>()), list(draw.probs(atoms)))
        }
    };
    format!("{{ dist = {keys} }}")
}

/// Some of a room, patience and gaps, or a population; and a load that may be above 1 if jobs are lost.
fn losses(draw: &mut Draw, servers: usize, gaps: String) -> String {
    let room = format!("waiting_room = {}\n", draw.count(1..=20));
    let patience = format!("patience = {{ dist = 'exp', mean = {} }}\n", draw.one_of(&[0.3, 1.0, 3.0]));
    let load = format!("load = '{}/100'\n", draw.count(40..=150));
    match draw.count(0..=5) {
        0 => room + &load,
        1 => patience + &load,
        2 => room + &patience + &load,
        3 => format!("{room}{load}gaps = {gaps}\n"),
        4 => format!("load = {}\ngaps = {gaps}\n", draw.percent(30..=85)),
        _ => format!("population = {}\nthink_time = {}\n", servers + draw.count(1..=20), draw.one_of(&[1, 3, 10])),
    }
}

fn model(seed: u64) -> (String, Options) {
    let (mut draw, kind) = (Draw::new(seed), seed as usize % KINDS.len());
    draw.keep_rates_close();
    let servers = draw.one_of(&[2, 3, 4, 8, 16, 40][..if kind < 3 { 6 } else { 4 }]);
    let (size, traffic) = match kind {
        3 => {
            let [size, gaps] = [(); 2].map(|()| {
                let kind = draw.count(0..=2);
                law(&mut draw, kind)
            });
            (size, losses(&mut draw, servers, gaps))
        }
        4 => {
            let gaps = draw.phase_law(2);
            (draw.phase_law(3), losses(&mut draw, servers, gaps))
        }
        _ => (law(&mut draw, kind), format!("load = {}\n", draw.percent(25..=97))),
    };
    let queue = match draw.count(1..=8) {
        1 => format!("model = 'lps'\nlimit = {servers}"),
        2 if servers <= 4 => format!("model = 'mgk'\nspeeds = {}", list((0..servers).map(|server| 1 + server % 2))),
        _ => format!("model = 'mgk'\nservers = {servers}"),
    };
    let options = match draw.one_in(3) && kind != 3 {
        true => Options::new().quantile(draw.one_of(&["0.9", "0.99"]).parse().expect("a decimal")).tail(draw.rate()),
        false => Options::new(),
    };
    (format!("{queue}\n{traffic}size = {size}\n"), options)
}

/// A fault comes with the model that shows it. A model that so few terms cannot answer as written has no numbers.
pub fn measure(seed: u64) -> Result<Score, String> {
    let (text, options) = model(seed);
    let score = Model::parse(&text).map_err(|error| error.to_string()).and_then(|model| {
        let (score, options) = if family(seed) == KINDS[4] {
            (Score::of(&model, &options, PRECISE_DIGITS)?, options)
        } else {
            let few_terms = |digits| options.clone().max_memory(MEMORY[0]).digits(digits);
            let is_as_written =
                |solution: &Solution| solution.numbers().all(|(_, number)| number.kind() != Kind::Fitted);
            let attempt = |options: Options| Some((model.solve_with(&options).ok().filter(is_as_written)?, options));
            let rough = [3, 2].into_iter().find_map(|digits| attempt(few_terms(digits)));
            let both = rough.and_then(|rough| Some((rough, attempt(options.clone().max_memory(MEMORY[1]))?.0)));
            let Some(((rough, rough_options), fine)) = both else { return Ok(Score::default()) };
            (against(&rough, &fine)?, rough_options)
        };
        let verified = model.verify(&options, &Run::new().jobs(JOBS).seed(seed)).map_err(|error| error.to_string())?;
        if verified.verdict() == Some(Verdict::Disagrees) { Err(verified.notes().join(" ")) } else { Ok(score) }
    });
    score.map_err(|fault| format!("{}, seed {seed}: {fault}\n{text}", family(seed)))
}

/// The finer value counts as the truth. One that is not clearly the better of the two decides nothing.
fn against(rough: &Solution, fine: &Solution) -> Result<Score, String> {
    let pairs = rough.numbers().filter_map(|(path, number)| Some((path, number, fine.get(path)?)));
    let mut pairs =
        pairs.filter(|(_, number, truth)| number.kind() == Kind::Truncated && truth.error() < number.error() / 2.0);
    pairs.try_fold(Score::default(), |worst, (path, number, truth)| {
        let distance = (number.value() - truth.value()).abs();
        let digits = |error: f64| -(error / truth.value().abs()).log10();
        let own = Score {
            numbers: 1,
            correct_digits: digits(distance),
            promised_digits: digits(number.error()),
            error_used: distance / number.error(),
        };
        if own.error_used > 1.0 {
            return Err(format!(
                "the error of {path} is too small: {:e} ± {:e} is {:e}",
                number.value(),
                number.error(),
                truth.value()
            ));
        }
        Ok(worst.with(&own))
    })
}
