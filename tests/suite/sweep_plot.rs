//! What `exactq sweep --plot` draws.

use crate::common::{exactq, stdout};
use crate::sweep::{MMK, words};

/// The SVG that a command draws.
pub fn drawn(line: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("plot.svg");
    stdout(&[&words(line)[..], &["--plot", file.to_str().unwrap()]].concat());
    std::fs::read_to_string(file).unwrap()
}

pub fn texts(svg: &str) -> Vec<&str> {
    svg.split("</text>").filter_map(|before| before.rsplit_once('>')).map(|(_, text)| text.trim()).collect()
}

/// The corners of each line that is as thick as a solved curve. The legend's come last.
fn curves(svg: &str) -> Vec<Vec<(f64, f64)>> {
    let corner = |text: &str| text.split_once(',').map(|(x, y)| (x.parse().unwrap(), y.parse().unwrap())).unwrap();
    let thick = svg.lines().filter(|line| line.starts_with("<polyline") && line.contains("stroke-width=\"18\""));
    let lists = thick.map(|line| line.split("points=\"").nth(1).unwrap().split('"').next().unwrap());
    lists.map(|list| list.split_whitespace().map(corner).collect()).collect()
}

/// The height of each corner above the first.
fn rises(curve: &[(f64, f64)]) -> Vec<f64> {
    curve.iter().map(|corner| curve[0].1 - corner.1).collect()
}

#[test]
fn a_curve_has_the_shape_of_its_values() {
    let curve = &curves(&drawn(&format!("{MMK} --over load=0,0.5,0.75,0.8")))[0];
    let rises = rises(curve);
    // The values are 1, 2, 4 and 5.
    assert!((rises[1] / rises[3] - 0.25).abs() < 1e-3 && (rises[2] / rises[3] - 0.75).abs() < 1e-3, "{curve:?}");
    assert!(((curve[1].0 - curve[0].0) / (curve[3].0 - curve[0].0) - 0.625).abs() < 1e-3);
}

#[test]
fn heavy_traffic_is_a_straight_line_on_log_axes_and_flat_when_scaled() {
    let line = format!("{MMK} --over load=0.9:0.99999999999999999999:heavy:3");
    let curve = &curves(&drawn(&format!("{line} --y-scale log")))[0];
    assert!(
        (curve[1].0 * 2.0 - curve[0].0 - curve[2].0).abs() <= 2.0
            && (rises(curve)[1] * 2.0 - rises(curve)[2]).abs() <= 2.0
    );
    let scaled = drawn(&format!("{line} --scaled"));
    assert_eq!(rises(&curves(&scaled)[0]), [0.0; 3]);
    assert!(texts(&scaled).contains(&"mean response time × (1 − ρ)"));
}

#[test]
fn the_legend_names_values_bounds_approximations_and_simulations() {
    let svg = drawn("sweep data/lps.toml --over load=0.2,0.4,1.5 --verify --jobs 200000");
    for text in ["load ρ", "mean response time", "exact", "simulated", "bounds", "Zhang–Zwart"] {
        assert!(texts(&svg).contains(&text), "{text} is not in {:?}", texts(&svg));
    }
    let bare = drawn("sweep data/lps.toml --over load=0.2,0.4 --no-bounds --no-approximations");
    assert!(!texts(&bare).contains(&"bounds") && !texts(&bare).contains(&"Zhang–Zwart"));
}

#[test]
fn a_run_that_is_too_short_is_not_shown_as_sound() {
    let line = format!("{MMK} --over load=0.999 --simulate --jobs 10000");
    let svg = drawn(&line);
    assert!(texts(&svg).contains(&"simulated, run too short") && !texts(&svg).contains(&"simulated"));
    assert!(stdout(&words(&line)).contains("the run needs about"));
}

#[test]
fn other_keys_make_curves_and_words_can_be_an_axis() {
    let line = format!("{MMK} --over policy=fcfs,ps --over size.mean=1,2,3");
    let by_policy = drawn(&line);
    assert!(["fcfs", "ps", "size mean"].iter().all(|text| texts(&by_policy).contains(text)));
    assert!(texts(&drawn(&format!("{line} --x policy"))).contains(&"size.mean = 3"));
}

#[test]
fn a_class_name_stays_text() {
    let svg = drawn("sweep data/cluster.toml class.0.name='<b>&' --over load=0.2,0.4 --y classes.0.mean_response");
    assert!(svg.contains("&lt;b&gt;&amp;") && !svg.contains("<b>"));
}

#[test]
fn a_plot_without_values_leaves_no_file() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("plot.svg");
    let output = exactq(&[&words(MMK)[..], &["--over", "load=1,2", "--plot", file.to_str().unwrap()]].concat());
    assert!(output.status.code() == Some(4) && !file.exists());
}
