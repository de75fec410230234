//! Finite-skip models against closed forms, identities and a second chain.

mod as_written;
mod bursty;
mod closed_forms;
mod few_sizes;
mod large;
mod losses;
mod own_policy;
mod plain_chain;
mod properties;
mod random;
mod tails;

const H2: &str = "{ dist = 'hyperexp', probs = [0.5, 0.5], rates = [2, '2/3'] }";
const EXP: &str = "{ dist = 'exp', mean = 1 }";

/// Figure 6 of the paper, without its policy and load.
const THREE_NEEDS: &str = "model = 'multiserver-job'\nservers = 4\nclass = [
    { need = 1, duration = { dist = 'exp', rate = 5 } },
    { need = 2, duration = { dist = 'exp', rate = 2 } },
    { need = 4, duration = { dist = 'exp', rate = 0.5 } }]\n";

fn mgk(servers: usize, load: impl std::fmt::Display, size: &str) -> String {
    format!("model = 'mgk'\nservers = {servers}\nload = '{load}'\nsize = {size}\n")
}

/// The probability of waiting in M/M/k, from the sum of its Poisson terms.
fn erlang_c(servers: usize, load: f64) -> f64 {
    let (mut term, mut below) = (1.0, 0.0);
    for jobs in 1..=servers {
        below += term;
        term *= load * servers as f64 / jobs as f64;
    }
    term / (term + (1.0 - load) * below)
}
