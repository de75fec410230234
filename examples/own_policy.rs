//! Solves a policy of one's own: a server that looks at the few oldest jobs, and serves the shortest class first.
//!
//! Run it with `cargo run --example own_policy`.

use exactq::finite_skip::{Front, Policy, Service};
use exactq::{Model, Options};

const MODEL: &str = r#"
    model = "threshold"
    servers = 1
    load = 0.9
    class = [
        { name = "short", prob = 0.9, threshold = 1, size = { dist = "exp", mean = 0.5 } },
        { name = "long", prob = 0.1, threshold = 1, size = { dist = "exp", mean = 5.5 } },
    ]
"#;

struct ShortFirst {
    window: usize,
}

impl Policy for ShortFirst {
    fn is_full(&self, front: &Front) -> bool {
        front.jobs() == self.window
    }

    /// Sorting has put a short job first, if there is one.
    fn serve(&self, _: &Front, service: &mut Service) {
        service.run(0, 1, 1);
    }

    /// Sizes are exponential, so only the number of each class matters. Pooling sorts by class.
    fn lump(&self, front: &mut Front) {
        front.pool(0..self.window);
    }
}

fn main() -> exactq::Result<()> {
    let model = Model::parse(MODEL)?;
    println!("window  mean response");
    for window in [1, 2, 4, 8, 16, 32] {
        let solution = model.solve_policy(&ShortFirst { window }, &Options::new())?;
        if let Some(response) = solution.mean_response() {
            println!("{window:6}  {response}");
        }
    }
    Ok(())
}
