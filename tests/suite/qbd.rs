//! The `qbd` model, against closed forms and against the same chain cut to a finite one.

use exactq::{ErrorKind, Options, Rational, solve_ctmc, solve_qbd};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::common::*;

fn single_server(arrival_rate: &str) -> String {
    let rate: Rational = arrival_rate.parse().unwrap();
    let local = -(&rate + Rational::from(1));
    format!("model = 'qbd'\ndown = [[1]]\nup = [['{rate}']]\nlocal = [['{local}']]\nfirst_local = [['-{rate}']]")
}

/// The server works at rate 3 for a third of the time, so the capacity is 1.
fn with_breakdowns(arrival_rate: &str) -> String {
    let rate: Rational = arrival_rate.parse().unwrap();
    let [working, idle, broken] = [5, 2, 1].map(|other| -(&rate + Rational::from(other)));
    format!(
        "model = 'qbd'\ndown = [[3, 0], [0, 0]]\nup = [['{rate}', 0], [0, '{rate}']]\n\
         local = [['{working}', 2], [1, '{broken}']]\nfirst_local = [['{idle}', 2], [1, '{broken}']]"
    )
}

#[test]
fn one_server_has_its_closed_form_at_any_load() {
    for (load, mean) in [("0", 0.0), ("1e-200", 1e-200), ("0.75", 3.0), ("0.999999999999999999999999", 1e24)] {
        assert_close(value(&solve(&single_server(load)), "metrics.mean_level"), mean, 1e-13);
    }
    let solution = solve_with(&single_server("0.1"), &Options::new().distribution(500).digits(40));
    assert_eq!(number(&solution, "distribution.500").decimal(40), format!("9.{}e-501", "0".repeat(39)));
}

#[test]
fn stability_is_decided_without_rounding() {
    for rate in ["1", "1.000000000000000000000000000000000000000000000000000000000001", "7"] {
        assert_eq!(refusal(&with_breakdowns(rate)).exit_status(), 3);
    }
    // The mean is (λ + 2λ/3) / (1 − λ).
    let solution = solve(&with_breakdowns(&format!("0.{}", "9".repeat(60))));
    assert_close(value(&solution, "metrics.mean_level"), 5e60 / 3.0, 1e-13);
}

#[test]
fn fractions_are_given_where_down_has_rank_one() {
    let exact = Options::new().exact(true);
    let solution = solve_with(&with_breakdowns("1/2"), &exact);
    assert_eq!(number(&solution, "metrics.mean_level").fraction(), Some(&Rational::new(5, 3)));
    let rank_two = "model = 'qbd'\ndown = [[2, 0], [0, 3]]\nup = [[1, 0], [0, 1]]\n\
                    local = [[-4, 1], [1, -5]]\nfirst_local = [[-2, 1], [1, -2]]";
    let solution = solve_with(rank_two, &exact);
    assert!(number(&solution, "metrics.mean_level").fraction().is_none());
    assert!(solution.notes().iter().any(|note| note.contains("rank one")));
}

#[test]
fn a_phase_that_is_never_entered_decides_nothing() {
    // Phase 1 would drift up, and has no rates on level 0.
    let model = "model = 'qbd'\ndown = [[2, 0], [0, 1]]\nup = [[1, 0], [0, 5]]\nlocal = [[-3, 0], [0, -6]]\n\
                 first_local = [[-1, 0], [0, 0]]\nfirst_up = [[1, 0], [0, 0]]";
    assert_close(value(&solve(model), "metrics.mean_level"), 1.0, 1e-13);
}

type Block = Vec<Vec<Rational>>;

/// Sparse blocks, so that transient phases, bounded levels and several classes all occur.
fn random_blocks(random: &mut Xoshiro256PlusPlus) -> ([Block; 3], [Block; 3]) {
    let (phases, first_phases) = (random.random_range(1..5), random.random_range(1..4));
    let density = random.random_range(0.2..0.7);
    let mut block = |rows: usize, columns: usize, scale: i32| -> Block {
        let mut rate = |_| Rational::from(i32::from(random.random_bool(density)) * random.random_range(1..4) * scale);
        (0..rows).map(|_| (0..columns).map(&mut rate).collect()).collect()
    };
    let (down, mut local, up) = (block(phases, phases, 5), block(phases, phases, 3), block(phases, phases, 1));
    let (mut first_local, first_up) = (block(first_phases, first_phases, 1), block(first_phases, phases, 1));
    let total = |row: &[Rational]| row.iter().sum::<Rational>();
    let mut first_down = vec![vec![Rational::from(0); first_phases]; phases];
    for phase in 0..phases {
        first_down[phase][random.random_range(0..first_phases)] = total(&down[phase]);
        let excess = total(&local[phase]) + total(&down[phase]) + total(&up[phase]);
        local[phase][phase] -= excess;
    }
    for phase in 0..first_phases {
        let excess = total(&first_local[phase]) + total(&first_up[phase]);
        first_local[phase][phase] -= excess;
    }
    ([down, local, up], [first_down, first_local, first_up])
}

/// The probability of each level of the chain cut at `top`, from a start on level 0 that has a way out.
fn cut_levels(repeating: &[Block; 3], boundary: &[Block; 3], top: usize) -> Vec<f64> {
    let start = (0..boundary[1].len()).find(|&phase| boundary[1][phase][phase] != Rational::from(0)).unwrap_or(0);
    let (mut states, mut transitions) = (indexmap::IndexSet::from([(0, start)]), Vec::new());
    let mut from = 0;
    while let Some(&(level, phase)) = states.get_index(from) {
        for step in usize::from(level == 0)..3 {
            let block = if level == 0 || (level, step) == (1, 0) { &boundary[step] } else { &repeating[step] };
            for (to, rate) in block[phase].iter().enumerate().filter(|(_, rate)| **rate > Rational::from(0)) {
                transitions.push((from, states.insert_full((top.min(level + step - 1), to)).0, rate.clone()));
            }
        }
        from += 1;
    }
    let mut levels = vec![0.0; top + 1];
    for (state, probability) in states.iter().zip(solve_ctmc(states.len(), transitions, &Options::new()).unwrap()) {
        levels[state.0] += probability.value();
    }
    levels
}

#[test]
fn random_blocks_agree_with_their_cut_chain() {
    const TOP: usize = 80;
    let mut random = Xoshiro256PlusPlus::seed_from_u64(11);
    let mut compared = 0;
    for round in 0..300 {
        let (repeating, boundary) = random_blocks(&mut random);
        let [rows, first_rows] = [&repeating, &boundary].map(|blocks| blocks.each_ref().map(Vec::as_slice));
        let solution = match solve_qbd(rows, first_rows, &Options::new().distribution(6).exact(round % 2 == 0)) {
            Ok(solution) => solution,
            Err(error) => {
                let is_founded = error.kind() == ErrorKind::Unstable || error.cause().contains("closed classes");
                assert!(is_founded, "{error}: {repeating:?} {boundary:?}");
                continue;
            }
        };
        let levels = cut_levels(&repeating, &boundary, TOP);
        if levels[TOP / 2..].iter().sum::<f64>() < 1e-9 {
            let mean = levels.iter().enumerate().map(|(level, probability)| level as f64 * probability).sum();
            assert_close(value(&solution, "metrics.mean_level"), mean, 1e-11);
            for (level, &probability) in levels.iter().enumerate().take(7) {
                assert_close(value(&solution, &format!("distribution.{level}")), probability, 1e-11);
            }
            compared += 1;
        }
    }
    assert!(compared > 100, "only {compared} were compared");
}
