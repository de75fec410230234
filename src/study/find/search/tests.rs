use super::super::axis::Domain;
use super::*;

/// The mean wait of M/M/1 against a limit, known to a relative `error`.
struct Blurred {
    limit: f64,
    error: f64,
    tried: Vec<(f64, Decision)>,
}

impl Subject for Blurred {
    fn is_valid(&mut self, _: f64) -> bool {
        true
    }

    fn try_at(&mut self, load: f64) -> Result<Standing> {
        let excess = (load / (1.0 - load) / self.limit).ln() + 0.5 * self.error * (1e9 * load).sin();
        let decision = match excess {
            _ if load >= 1.0 || excess > self.error => Decision::Fails,
            _ if excess < -self.error => Decision::Meets,
            _ => Decision::Undecided,
        };
        self.tried.push((load, decision));
        let reading = Reading { decision, shortfall: excess + self.error, noise: self.error };
        Ok(if load < 1.0 { Standing::Solved(reading) } else { Standing::Impossible })
    }

    fn trend_at(&self, _: f64) -> Option<Vec<Reading>> {
        None
    }
}

#[test]
fn wide_errors_end_a_search_early_and_on_the_safe_side() {
    for error in [1e-2, 1e-3, 1e-5, 1e-8] {
        for limit in [0.003, 0.07, 0.5, 1.3, 4.0, 17.0] {
            let mut subject = Blurred { limit, error, tried: Vec::new() };
            let end = Search::run(&mut subject, Axis { domain: Domain::Positive, start: 0.6 }, false).unwrap();
            let (End::Met(answer), tried) = (end, subject.tried) else { panic!("{end:?}") };
            let failing = tried.iter().filter(|(_, decision)| *decision == Decision::Fails).map(|(load, _)| *load);
            let (edge, neighbour) = (limit / (1.0 + limit), failing.fold(f64::MAX, f64::min));
            let blur = error * edge * (1.0 - edge);
            assert!(answer <= edge && edge <= neighbour, "{limit} ± {error}: {tried:?}");
            assert!(edge - answer <= 3.0 * blur && neighbour - edge <= 10.0 * blur, "{limit} ± {error}: {tried:?}");
            assert!(tried.len() <= 14, "{limit} ± {error}: {tried:?}");
            println!("{limit} {error} {}", tried.len());
        }
    }
}
