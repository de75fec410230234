//! A random model of each family. They are small, since each is also solved to 40 digits.

use exactq::{Model, Options, Rational};

use super::draw::{Draw, generator, list, matrix};

const PRECISE_DIGITS: usize = 40;
/// The most that double-doubles reach. A deep cut in a wider type takes minutes.
const DEEP_CUT_DIGITS: usize = 19;

/// A model, what to ask of it, and the digits of the solve that it is held against.
pub struct Question {
    pub text: String,
    pub options: Options,
    pub precise_digits: usize,
}

fn ask(text: String, options: Options) -> Question {
    Question { text, options, precise_digits: PRECISE_DIGITS }
}

/// A model with a cut chain, at a load of at most `percent`. One in eight is light enough for all the digits.
fn with_cut(draw: &mut Draw, percent: usize, model: impl Fn(String) -> String) -> Question {
    match draw.one_in(8) {
        true => ask(model(format!("{}e-3", draw.count(1..=9))), Options::new()),
        false => Question { precise_digits: DEEP_CUT_DIGITS, ..ask(model(draw.percent(1..=percent)), Options::new()) },
    }
}

fn with_distribution(draw: &mut Draw, model: String) -> Question {
    ask(model, Options::new().distribution(draw.count(0..=12)))
}

/// One model in four is asked for a tail and a quantile too.
fn finite_skip(draw: &mut Draw, keys: String) -> Question {
    let model = keys + &draw.arrivals();
    let model = with_load(draw.load(), model);
    let mut question = with_distribution(draw, model);
    if draw.one_in(4) {
        let probability = draw.one_of(&["0.5", "0.99", "0.999999"]).parse().expect("a decimal");
        question.options = question.options.tail(draw.rate()).quantile(probability);
    }
    question
}

/// Sets the load to a share of the model's own limit.
fn with_load(share: String, model: String) -> String {
    let limit = || {
        let solution = Model::parse(&format!("{model}load = 0")).ok()?.solve_with(&Options::new().digits(30)).ok()?;
        solution.get("metrics.max_load")?.decimal(30).parse::<Rational>().ok()
    };
    let load = limit().unwrap_or(1.into()) * share.parse::<Rational>().expect("a decimal");
    format!("{model}load = '{load}'\n")
}

pub fn identical_servers(draw: &mut Draw) -> Question {
    let (servers, size) = match draw.count(1..=6) {
        1 => (1, draw.any_law()),
        2 => (draw.count(2..=300), draw.exp()),
        3 => (draw.count(2..=3), format!("{{ dist = 'lognormal', mean = 1, scv = {} }}", draw.count(2..=50))),
        4 => (draw.count(2..=3), draw.phase_law(4)),
        _ => (draw.count(2..=8), draw.phase_law(2)),
    };
    let keys = format!("model = 'mgk'\nservers = {servers}\nspeed = {}\nsize = {size}\n", draw.positive());
    // A law without a fit takes neither bursty arrivals nor quantiles.
    if servers == 1 { ask(with_load(draw.load(), keys), Options::new()) } else { finite_skip(draw, keys) }
}

pub fn unequal_servers(draw: &mut Draw) -> Question {
    let servers = draw.count(2..=3);
    let (speeds, size) = (draw.several(servers, Draw::positive), draw.phase_law(2));
    let assignment = draw.one_of(&["fastest", "slowest", "random", "preemptive-fastest", "preemptive-slowest"]);
    finite_skip(draw, format!("model = 'mgk'\nspeeds = {speeds}\nassignment = '{assignment}'\nsize = {size}\n"))
}

pub fn limited_sharing(draw: &mut Draw) -> Question {
    let limit = draw.count(1..=6);
    let keys = match draw.one_in(2) {
        true => format!("speeds = {}", draw.several(limit, Draw::positive)),
        false => format!("limit = {limit}"),
    };
    let size = draw.phase_law(if limit <= 3 { 3 } else { 2 });
    finite_skip(draw, format!("model = 'lps'\n{keys}\nsize = {size}\n"))
}

/// A class for each width, under one of the policies. The last may have several phases.
fn parallel_jobs(draw: &mut Draw, model: &str, policies: &[&str], widths: &[usize], phases: usize) -> String {
    let (width_key, law_key) = if model == "threshold" { ("threshold", "size") } else { ("need", "duration") };
    let (servers, policy) = (widths[widths.len() - 1], draw.one_of(policies));
    let classes = list(widths.iter().zip(draw.probs(widths.len())).map(|(&width, prob)| {
        let law = draw.phase_law(if width == servers { phases } else { 1 });
        format!("{{ prob = {prob}, {width_key} = {width}, {law_key} = {law} }}")
    }));
    format!("model = '{model}'\nservers = {servers}\npolicy = '{policy}'\nclass = {classes}\n")
}

pub fn threshold(draw: &mut Draw) -> Question {
    let widths = draw.one_of::<&[usize]>(&[&[1, 2], &[1, 3], &[2, 5], &[1, 2, 3]]);
    let keys = parallel_jobs(draw, "threshold", &["fcfs"], widths, 2);
    finite_skip(draw, keys)
}

pub fn multiserver_jobs(draw: &mut Draw) -> Question {
    let (policies, widths) = draw.one_of::<(&[&str], &[usize])>(&[
        (&["fcfs"], &[2, 3, 5]),
        (&["fcfs", "server-filling"], &[1, 2, 4]),
        (&["fcfs", "server-filling", "divisor-filling"], &[1, 2]),
        (&["fcfs", "server-filling", "divisor-filling"], &[1, 3]),
    ]);
    let keys = parallel_jobs(draw, "multiserver-job", policies, widths, 4 - widths.len());
    finite_skip(draw, keys)
}

pub fn priority(draw: &mut Draw) -> Question {
    draw.keep_rates_close();
    let (model, policies) = draw.one_of::<(&str, &[&str])>(&[
        ("threshold", &["inelastic-first", "elastic-first"]),
        ("multiserver-job", &["most-servers-first", "least-servers-first"]),
    ]);
    let widths = [1, draw.count(2..=4)];
    let keys = parallel_jobs(draw, model, policies, &widths, 1);
    with_cut(draw, 50, |load| format!("{keys}load = {load}\n"))
}

pub fn cycle_stealing(draw: &mut Draw) -> Question {
    draw.keep_rates_close();
    let donor = draw.exp();
    let beneficiary = format!("[{{ load = {}, size = {} }}]", draw.percent(5..=99), draw.phase_law(2));
    let keys = format!("model = 'cycle-stealing'\nbeneficiary = {beneficiary}\n");
    with_cut(draw, 50, |load| format!("{keys}donor = {{ load = {load}, size = {donor} }}\n"))
}

pub fn cluster(draw: &mut Draw) -> Question {
    let (servers, count) = (draw.count(2..=8), draw.count(1..=5));
    let classes = list(draw.probs(count).into_iter().map(|prob| {
        if draw.one_in(5) {
            return format!("{{ prob = {prob}, choices = {} }}", draw.count(1..=servers));
        }
        let sure = draw.count(1..=servers);
        format!("{{ prob = {prob}, on = {} }}", list((1..=servers).filter(|&server| server == sure || draw.one_in(3))))
    }));
    let (speeds, size) = (draw.several(servers, Draw::positive), draw.any_law());
    let keys = format!("model = 'cluster'\nspeeds = {speeds}\nsize = {size}\nclass = {classes}\n");
    ask(with_load(draw.load(), keys), Options::new())
}

pub fn size_based(draw: &mut Draw) -> Question {
    let (servers, policy) = (draw.one_of(&[1, 1, 2, 100]), draw.one_of(&["srpt", "srpt", "psjf", "rs", "fb", "ps"]));
    let (load, size) = (draw.load(), draw.any_law());
    let model = format!("model = 'mgk'\nservers = {servers}\npolicy = '{policy}'\nload = {load}\nsize = {size}\n");
    ask(model, Options::new().at_size(draw.rate()))
}

pub fn ctmc(draw: &mut Draw) -> Question {
    let states = draw.count(2..=40);
    let rates = draw.connected_rates(states, states.div_ceil(2));
    ask(format!("model = 'ctmc'\ngenerator = {}\n", generator(rates, &[])), Options::new())
}

/// The rates up are a share of rates whose rows sum as those down do, so that share is the load.
pub fn qbd(draw: &mut Draw) -> Question {
    let (phases, load) = (draw.count(1..=6), draw.load().parse::<Rational>().expect("a decimal"));
    let (local, down) = (draw.connected_rates(phases, 2), draw.exit_rates(phases));
    let turned = |row: &Vec<Rational>| row.iter().rev().map(|rate| rate * &load).collect();
    let up: Vec<Vec<Rational>> = down.iter().map(turned).collect();
    let (first_local, local) = (generator(local.clone(), &[&up]), generator(local, &[&up, &down]));
    let blocks =
        format!("up = {}\ndown = {}\nlocal = {local}\nfirst_local = {first_local}", matrix(&up), matrix(&down));
    with_distribution(draw, format!("model = 'qbd'\n{blocks}\n"))
}
