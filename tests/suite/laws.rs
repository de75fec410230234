//! Size laws through the public interface, and their fits inside a solve.

use exactq::{ErrorKind, Kind, Options, Rational, SizeLaw};

use crate::common::{number, solve_with};

#[test]
fn the_moments_of_an_erlang_law_give_its_phases_back() {
    let phases = SizeLaw::parse("{ dist = 'moments', values = [2, 6, 24] }").unwrap().phases().unwrap();
    assert!(phases.is_fitted);
    assert_eq!(phases.initial, [1, 0].map(Rational::from));
    assert_eq!(phases.generator, [(0, 0, (-1).into()), (0, 1, 1.into()), (1, 1, (-1).into())]);
}

#[test]
fn a_moment_is_given_or_refused() {
    let law = |text| SizeLaw::parse(text).unwrap();
    assert_eq!(law("{ dist = 'exp', mean = 2 }").moment(5).unwrap().value(), 120.0 * 32.0);
    assert_eq!(law("{ dist = 'exp', mean = 2 }").moment(u32::MAX).unwrap_err().kind(), ErrorKind::Limit);
    assert_eq!(law("{ dist = 'moments', values = [1, 1.000001] }").moment(3).unwrap_err().kind(), ErrorKind::NoMethod);
    assert!(law("{ dist = 'discrete', values = [1, 2], probs = [0.5, 0.499] }").notes()[0].contains("rescaled"));
}

/// Two phases are fixed by three moments. Both laws have irrational rates, found by different formulas.
#[test]
fn a_fit_has_all_the_digits_that_are_asked_for() {
    let response = |size: &str| {
        let model = format!("model = 'mgk'\nservers = 2\nload = 0.9\nsize = {size}");
        number(&solve_with(&model, &Options::new().digits(150)), "metrics.mean_response").clone()
    };
    let fitted = response("{ dist = 'moments', values = [1, 5, 60] }");
    assert_eq!(fitted.kind(), Kind::Fitted);
    assert_eq!(fitted.decimal(150), response("{ dist = 'hyperexp', mean = 1, scv = 4 }").decimal(150));
}
