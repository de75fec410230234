//! Size laws through the public interface, and their fits inside a solve.

use exactq::{ErrorKind, Kind, Options, Rational, SizeLaw};

use crate::common::{assert_close, number, solve_with, stdout};
use crate::size_based::{POLICIES, RESPONSE, queue};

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

#[test]
fn gamma_and_weibull_laws_have_their_moments() {
    assert_eq!(SizeLaw::gamma(2.5, 5).unwrap().moment(3).unwrap().fraction(), Some(&315.into()));
    assert_eq!(SizeLaw::weibull(0.5, 2).unwrap().moment(3).unwrap().fraction(), Some(&720.into()));
    // Rayleigh's law has the second moment 4/π.
    let rayleigh = SizeLaw::weibull(2, 1).unwrap().moment(2).unwrap();
    assert_eq!(rayleigh.decimal(40), "1.273239544735162686151070106980114896276");
    assert!(!SizeLaw::gamma(3, 1).unwrap().phases().unwrap().is_fitted);
    assert_close(SizeLaw::gamma(1e9, 1).unwrap().scv().value(), 1e-9, 1e-15);
}

#[test]
fn sd_stands_for_scv() {
    for dist in ["hyperexp", "lognormal", "gamma", "moments"] {
        let law = |keys: &str| SizeLaw::parse(&format!("{{ dist = '{dist}', mean = 2, {keys} }}"));
        assert_eq!(law("sd = 3").unwrap().scv().fraction(), Some(&Rational::new(9, 4)));
        assert_eq!(
            law("sd = 3").unwrap().moment(3).unwrap().value(),
            law("scv = 2.25").unwrap().moment(3).unwrap().value()
        );
        assert!(law("sd = 3, scv = 1").unwrap_err().to_string().contains("both given"));
        assert_eq!(law("sd = -1").unwrap_err().kind(), ErrorKind::BadInput);
    }
    let changed = |change| stdout(&["solve", "data/lps.toml", "size.mean=1", change]);
    assert_eq!(changed("size.sd=3"), changed("size.scv=9"));
}

#[test]
fn a_law_with_two_spreads_or_none_is_refused() {
    for (law, message) in [
        ("'gamma', mean = 1, shape = 2, sd = 1", "only one of shape, scv and sd"),
        ("'gamma', mean = 1", "or scv or sd"),
        ("'moments', values = [1, 2], mean = 1", "either values"),
        ("'hyperexp', mean = 2, sd = 1", "at least the mean, 2"),
        ("'weibull', mean = 1, shape = 1e-9", "below the limit"),
    ] {
        let error = SizeLaw::parse(&format!("{{ dist = {law} }}")).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}

/// These shapes lie beside the poles of the gamma function, and the laws with phases have other formulas.
#[test]
fn nearly_whole_shapes_have_the_times_of_whole_ones() {
    for (dist, whole) in [("gamma", 1), ("gamma", 2), ("weibull", 1)] {
        for (policy, digits) in POLICIES.map(|policy| (policy, 12)).into_iter().chain([("rs", 22)]) {
            let response = |shape: String| {
                let size = format!("{{ dist = '{dist}', shape = '{shape}', mean = 3 }}");
                number(&solve_with(&queue(1, policy, "0.9", &size), &Options::new().digits(digits)), RESPONSE)
                    .decimal(digits)
            };
            assert_eq!(response(format!("{whole}.{:030}", 1)), response(whole.to_string()), "{dist} {whole} {policy}");
        }
    }
}
