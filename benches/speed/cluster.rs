//! Clusters: the reference cases with 100 servers, and how each method's time grows.

use std::time::Instant;

use criterion::Criterion;
use exactq::Model;

const EXP: &str = "size = { dist = 'exp', mean = 1 }";

fn model(keys: &str) -> Model {
    Model::parse(&format!("model = 'cluster'\n{keys}")).expect("a valid model")
}

fn choices(servers: usize, choices: usize) -> Model {
    model(&format!("{EXP}\nservers = {servers}\nload = 0.9\nclass = [{{ choices = {choices} }}]"))
}

/// Equally likely classes, each on the servers at these distances from its first.
fn shifted(servers: usize, classes: usize, distances: &[usize], load: f64) -> Model {
    let class = |first: usize| {
        format!(
            "{{ on = {:?} }}",
            distances.iter().map(|distance| (first + distance) % servers + 1).collect::<Vec<_>>()
        )
    };
    let classes: Vec<String> = (0..classes).map(class).collect();
    model(&format!("{EXP}\nservers = {servers}\nload = {load}\nclass = [{}]", classes.join(", ")))
}

fn shared_server_fcfs(load: f64) -> Model {
    let size = "size = { dist = 'hyperexp', probs = ['1/6', '5/6'], means = [5, 0.2] }";
    model(&format!(
        "{size}\npolicy = 'fcfs'\nservers = 3\nload = {load}\nclass = [{{ on = [1, 3] }}, {{ on = [2, 3] }}]"
    ))
}

/// Times one model, and gives its quickest solve in seconds unless a filter left it out.
fn time(criterion: &mut Criterion, name: &str, model: &Model) -> Option<f64> {
    let mut quickest = f64::INFINITY;
    criterion.bench_function(&format!("cluster/{name}"), |bencher| {
        bencher.iter(|| {
            let start = Instant::now();
            let solution = model.solve().expect("a solvable model");
            quickest = quickest.min(start.elapsed().as_secs_f64());
            solution
        });
    });
    quickest.is_finite().then_some(quickest)
}

fn growth(criterion: &mut Criterion, name: &str, servers: [usize; 2], model: impl Fn(usize) -> Model) {
    let times = servers.map(|servers| time(criterion, &format!("{name}-{servers}"), &model(servers)));
    if let [Some(short), Some(long)] = times {
        let power = (long / short).ln() / (servers[1] as f64 / servers[0] as f64).ln();
        println!("cluster/{name}: from {} to {} servers, time grows as servers^{power:.2}\n", servers[0], servers[1]);
    }
}

pub fn bench(criterion: &mut Criterion) {
    time(criterion, "2-choices-of-100", &choices(100, 2));
    time(criterion, "3-choices-of-100", &choices(100, 3));
    growth(criterion, "3-choices-of", [300, 3000], |servers| choices(servers, 3));
    growth(criterion, "ring-3-of", [100, 1000], |servers| shifted(servers, servers, &[0, 1, 2], 0.9));
    growth(criterion, "line-3-of", [100, 300], |servers| shifted(servers, servers - 2, &[0, 1, 2], 0.9));
    time(criterion, "16-classes-without-structure", &shifted(31, 16, &[0, 1, 3, 8, 12, 18], 0.5));
    time(criterion, "fcfs-hyperexp-load-0.2", &shared_server_fcfs(0.2));
}
