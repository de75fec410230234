use approx::assert_relative_eq;

use super::*;
use crate::markov::{dot, occupation_times};

fn block<const M: usize>(rates: [[f64; M]; M]) -> Block<f64> {
    Block::from_triplets(M, M, (0..M * M).map(|at| (at / M, at % M, rates[at / M][at % M])))
}

/// One server whose job is in one of the phases; at level 0 the phase is that of the next job.
fn single_server<const M: usize>(rate: f64, down: [[f64; M]; M], local: [[f64; M]; M], drift: f64) -> Qbd<f64> {
    let up = Block::from_triplets(M, M, (0..M).map(|phase| (phase, phase, rate)));
    let idle = Level { down: Block::empty(M, 0), local: Block::empty(M, M), up: up.clone() };
    let repeating = Level { down: block(down), local: block(local), up };
    Qbd { boundary: vec![idle, repeating.clone()], repeating, drift: Some(drift) }
}

/// For a boundary of levels 0 and 1.
fn mean_level(solution: &QbdSolution<f64>) -> f64 {
    [&solution.levels[1], &solution.beyond, &solution.beyond_moment].iter().map(|part| part.total().plain()).sum()
}

#[test]
fn matches_pollaczek_khinchine_at_any_load() {
    for margin in [1.0 - 1e-9, 0.5, 1e-3, 1e-12, 1e-40] {
        let load: f64 = 1.0 - margin;
        let qbd = single_server(load, [[1.0, 1.0], [1.0 / 3.0, 1.0 / 3.0]], [[0.0; 2]; 2], margin);
        let solution = qbd.solve().unwrap();
        assert_relative_eq!(mean_level(&solution), load + 1.25 * load * load / margin, max_relative = 1e-14);
        assert_relative_eq!(solution.levels[0].total().plain(), margin, max_relative = 1e-14, epsilon = 0.0);
    }
}

#[test]
fn periodic_and_transient_phases_do_no_harm() {
    // Every service has rate 1, so this is M/M/1. Phases 1 and 2 alternate, and phase 0 is left for good.
    let qbd = single_server(0.99, [[0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [0.0, 1.0, 0.0]], [[0.0; 3]; 3], 0.01);
    let solution = qbd.solve().unwrap();
    assert_relative_eq!(mean_level(&solution), 99.0, max_relative = 1e-13);
    let fifth = solution.all_levels(&qbd).nth(5).unwrap();
    assert_relative_eq!(fifth.total().plain(), 0.01 * 0.99f64.powi(5), max_relative = 1e-13);
    assert_eq!(fifth.values[0], 0.0);
}

/// A second route to the sums: with Ah = −(d + δ1), the mass above level n is (c1 − (c − b)h) / δ.
#[test]
fn the_sums_satisfy_poissons_equation() {
    let (down, local) =
        ([[0.2, 0.9, 0.0], [1.5, 0.0, 0.7], [0.3, 0.1, 0.4]], [[0., 2., 0.], [0., 0., 1.], [0.5, 0., 0.]]);
    let qbd = Qbd { drift: None, ..single_server(1.1, down, local, 0.0) };
    let (level, solution) = (&qbd.repeating, qbd.solve().unwrap());
    let rise: Vec<f64> = level.down.row_sums().iter().map(|down| 1.1 - down).collect();
    let drift = -dot(&level.phase_distribution(&[0, 1, 2]), &rise);
    let rate = |from: usize, to: usize| down[from][to] + local[from][to];
    let times = occupation_times(Matrix::from_fn(2, 2, rate), vec![rate(0, 2), rate(1, 2)]).unwrap();
    let h = times.times_column(&[rise[0] + drift, rise[1] + drift]);

    let b = level.up.left_product(&solution.levels[1].plain());
    let c = level.down.left_product(&solution.all_levels(&qbd).nth(2).unwrap().plain());
    let mass = (c.iter().sum::<f64>() - dot(&c, &h) + dot(&b, &h)) / drift;
    assert_relative_eq!(solution.beyond.total().plain(), mass, max_relative = 1e-13);

    let x = solution.beyond.plain();
    let (x_up, x_down) = (level.up.left_product(&x), level.down.left_product(&x));
    let jumps = x_up.iter().sum::<f64>() + x_down.iter().sum::<f64>() - c.iter().sum::<f64>();
    let moment = (dot(&x_up, &h) - dot(&x_down, &h) + dot(&c, &h) + jumps / 2.0) / drift;
    assert_relative_eq!(solution.beyond_moment.total().plain(), moment + mass, max_relative = 1e-13);
}

#[test]
fn levels_that_are_only_passed_through_get_what_an_inverse_gives() {
    // Levels grow past the size from which they are cut out. A diagonal changes nothing, but it keeps every level in.
    let solve = |top: usize, diagonal: f64| {
        let phases = |level: usize| 20 + 4 * level.min(top);
        let jumps = |from: usize, to: usize, pace: f64| {
            let entry = |at: usize| (at / 3, (7 * at + from) % phases(to), pace * (1 + at % 5) as f64);
            Block::from_triplets(phases(from), phases(to), (0..3 * phases(from)).map(entry))
        };
        let level = |level: usize| Level {
            down: if level == 0 { Block::empty(phases(0), 0) } else { jumps(level, level - 1, 1e6) },
            local: Block::from_triplets(phases(level), phases(level), [(0, 0, diagonal)]),
            up: jumps(level, level + 1, 1.0),
        };
        Qbd { boundary: (0..=top).map(level).collect(), repeating: level(top + 1), drift: None }.solve().unwrap()
    };
    for top in [4, 9, 12] {
        let [passed, inverted] = [0.0, 1.0].map(|diagonal| solve(top, diagonal));
        assert_eq!(passed.levels.len(), top + 1);
        for (found, expected) in passed.levels.iter().zip(&inverted.levels) {
            assert_relative_eq!(found.plain()[..], expected.plain()[..], max_relative = 1e-13, epsilon = 0.0);
        }
    }
}
