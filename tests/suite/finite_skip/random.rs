//! Small random models, as data and as model files.

use proptest::prelude::*;

/// A phase-type law whose rates are whole numbers.
#[derive(Clone, Debug)]
pub struct Law {
    /// In quarters.
    pub initial: Vec<u32>,
    pub moves: Vec<Vec<u32>>,
    pub exit: Vec<u32>,
}

impl Law {
    /// With every time multiplied by `unit`.
    pub fn text(&self, unit: &str) -> String {
        let row = |from: usize| {
            let out = self.moves[from].iter().sum::<u32>() + self.exit[from];
            let entry = |to: usize| if to == from { -i64::from(out) } else { self.moves[from][to].into() };
            (0..self.exit.len()).map(|to| format!("{}/{unit}", entry(to))).collect::<Vec<_>>()
        };
        let initial: Vec<f64> = self.initial.iter().map(|&quarters| f64::from(quarters) / 4.0).collect();
        let rows: Vec<_> = (0..self.exit.len()).map(row).collect();
        format!("{{ dist = 'ph', initial = {initial:?}, generator = {rows:?} }}")
    }
}

pub fn law() -> impl Strategy<Value = Law> {
    let one = (1..6u32).prop_map(|rate| Law { initial: vec![4], moves: vec![vec![0]], exit: vec![rate] });
    let two = (1..=4u32, 0..4u32, 0..2u32, 0..4u32, 2..6u32).prop_map(|(first, on, back, early, late)| Law {
        initial: vec![first, 4 - first],
        moves: vec![vec![0, on + u32::from(early == 0)], vec![back, 0]],
        exit: vec![early, late],
    });
    prop_oneof![1 => one, 2 => two]
}

#[derive(Clone, Debug)]
pub enum Kind {
    /// The speeds are in descending order.
    Mgk {
        speeds: Vec<u32>,
        assignment: &'static str,
    },
    Lps {
        speeds: Vec<u32>,
    },
    Threshold {
        servers: usize,
    },
    Multiserver {
        servers: usize,
        policy: &'static str,
    },
}

#[derive(Clone, Debug)]
pub struct Queue {
    pub kind: Kind,
    /// Equally likely, each with its threshold or need.
    pub classes: Vec<(usize, Law)>,
}

impl Queue {
    pub fn text(&self, load: f64, unit: &str) -> String {
        let size = || self.classes[0].1.text(unit);
        let classes = |width_key: &str, law_key: &str| {
            let class =
                |(width, law): &(usize, Law)| format!("{{ {width_key} = {width}, {law_key} = {} }}", law.text(unit));
            self.classes.iter().map(class).collect::<Vec<_>>().join(", ")
        };
        let keys = match &self.kind {
            Kind::Mgk { speeds, assignment } => {
                format!("'mgk'\nspeeds = {speeds:?}\nassignment = '{assignment}'\nsize = {}", size())
            }
            Kind::Lps { speeds } => format!("'lps'\nspeeds = {speeds:?}\nsize = {}", size()),
            Kind::Threshold { servers } => {
                format!("'threshold'\nservers = {servers}\nclass = [{}]", classes("threshold", "size"))
            }
            Kind::Multiserver { servers, policy } => format!(
                "'multiserver-job'\nservers = {servers}\npolicy = '{policy}'\nclass = [{}]",
                classes("need", "duration")
            ),
        };
        format!("model = {keys}\nload = {load}\n")
    }
}

pub fn queue() -> impl Strategy<Value = Queue> {
    use prop::collection::vec;
    use prop::sample::select;
    let single = |(kind, law)| Queue { kind, classes: vec![(1, law)] };
    let assignments = vec!["fastest", "slowest", "random", "preemptive-fastest", "preemptive-slowest"];
    let mgk = (vec(1..4u32, 2..5), select(assignments)).prop_map(|(mut speeds, assignment)| {
        speeds.sort_unstable_by(|a, b| b.cmp(a));
        Kind::Mgk { speeds, assignment }
    });
    let lps = prop_oneof![vec(2..4u32, 2..5), (2..5usize).prop_map(|limit| vec![1; limit])];
    let parallel = |kind: Kind, widths: Vec<usize>| {
        vec((select(widths), law()), 2).prop_map(move |classes| Queue { kind: kind.clone(), classes })
    };
    let multiserver = |servers, policy, needs| parallel(Kind::Multiserver { servers, policy }, needs);
    prop_oneof![
        3 => (mgk, law()).prop_map(single),
        1 => (lps.prop_map(|speeds| Kind::Lps { speeds }), law()).prop_map(single),
        1 => parallel(Kind::Threshold { servers: 4 }, vec![1, 2, 3, 4]),
        1 => multiserver(4, "fcfs", vec![1, 2, 3, 4]),
        1 => multiserver(4, "server-filling", vec![1, 2, 4]),
        1 => multiserver(6, "server-filling", vec![2, 3]),
        1 => multiserver(4, "divisor-filling", vec![1, 2, 4]),
    ]
}
