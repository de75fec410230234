//! Policies from outside the crate, through the public trait.

use exactq::finite_skip::{Front, Policy, Service};
use exactq::{ErrorKind, Model, Options, Result, Solution};

use super::{EXP, H2, mgk};
use crate::common::{assert_close, solve, value};

struct Own(fn(&Front) -> bool, fn(&Front, &mut Service));

impl Policy for Own {
    fn is_full(&self, front: &Front) -> bool {
        self.0(front)
    }

    fn serve(&self, front: &Front, service: &mut Service) {
        self.1(front, service);
    }
}

fn solve_under(model: &str, policy: Own) -> Result<Solution> {
    Model::parse(model)?.solve_policy(&policy, &Options::new())
}

fn serve_all(front: &Front, service: &mut Service) {
    (0..front.jobs()).for_each(|job| service.run(job, 1, 1));
}

#[test]
fn an_unlumped_copy_of_fcfs_gives_its_answers_and_bounds() {
    let model = mgk(4, 0.9, H2);
    let (own, builtin) = (solve_under(&model, Own(|front| front.jobs() == 4, serve_all)).unwrap(), solve(&model));
    assert!(own.get("bounds.finite_skip.upper").is_some());
    own.numbers().for_each(|(path, number)| assert_close(number.value(), value(&builtin, path), 1e-13));
}

#[test]
fn a_policy_that_leaves_a_server_idle_is_unstable_sooner() {
    let one_of_two = || Own(|front| front.jobs() == 1, serve_all);
    let solution = solve_under(&mgk(2, 0.25, EXP), one_of_two()).unwrap();
    assert_close(value(&solution, "metrics.max_load"), 0.5, 1e-15);
    assert_close(value(&solution, "metrics.mean_response"), 2.0, 1e-14);
    assert_eq!(solve_under(&mgk(2, 0.5, EXP), one_of_two()).unwrap_err().kind(), ErrorKind::Unstable);
}

#[test]
fn a_faulty_policy_is_told_its_fault() {
    let two: fn(&Front) -> bool = |front| front.jobs() == 2;
    for (size, policy, fault) in [
        (EXP, Own(two, |_, _| ()), "serves nobody"),
        (EXP, Own(two, |_, service| service.run(0, 2, 1)), "serves 2 jobs of batch 0"),
        (EXP, Own(two, |_, service| service.run(5, 1, 1)), "batch 5"),
        (EXP, Own(two, |_, service| service.run(0, 1, -1)), "speed -1"),
        (EXP, Own(|_| false, |_, service| service.run(0, 1, 1)), "grow past"),
        (
            "{ dist = 'erlang', phases = 2, mean = 1 }",
            Own(|front| front.batches()[0].phase == 0, serve_all),
            "changes phase",
        ),
    ] {
        let error = solve_under(&mgk(2, 0.5, size), policy).unwrap_err();
        assert!(error.kind() == ErrorKind::BadInput && error.cause().contains(fault), "{error}");
    }
}
