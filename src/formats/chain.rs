//! Markov chains in the files of other tools. The format is told from the text, not from the file's name.

use std::path::Path;

use super::chain_file::{ChainFile, Labels};
use super::chain_lines::{Line, lines};
use super::packing::beyond_memory;
use super::text::extension;
use super::{matrix_market, prism, read_text, storm};
use crate::budget::Budget;
use crate::error::{Error, Result};
use crate::number::Rational;

const MAX_FILE_BYTES: u64 = 1 << 30;
const LINES_THAT_TELL: usize = 3;

/// Older releases of PRISM, and Storm, write rewards just as they write transitions. Only the name tells them apart.
const REWARD_EXTENSIONS: [&str; 5] = ["trew", "srew", "rew", "transrew", "staterew"];

/// Reads transitions in the explicit format of PRISM or Storm, or a matrix in the Matrix Market format.
pub(crate) fn read_chain(path: &Path, budget: &Budget) -> Result<ChainFile> {
    let text = read_within(path, budget)?;
    let chain = match extension(path) {
        name if REWARD_EXTENSIONS.contains(&name.as_str()) && !prism::is_in_sections(&text) => {
            Err(Error::bad_input(format!("by the name .{name}, {}", prism::REWARDS)).with_cure(prism::NAME_THE_CHAIN))
        }
        _ => parse_chain(&text, budget),
    };
    chain.map_err(|error| error.at(path.display()))
}

/// Reads the labels of a chain of `states` states, in the format of PRISM or Storm.
pub(crate) fn read_labels(path: &Path, states: usize, budget: &Budget) -> Result<Labels> {
    parse_labels(&read_within(path, budget)?, states).map_err(|error| error.at(path.display()))
}

/// Decoding may hold a second copy of the text.
pub(super) fn read_within(path: &Path, budget: &Budget) -> Result<String> {
    let max_bytes = MAX_FILE_BYTES.min(budget.memory_bytes / 2);
    read_text(path, max_bytes).map_err(|error| if max_bytes < MAX_FILE_BYTES { beyond_memory(error) } else { error })
}

fn parse_chain(text: &str, budget: &Budget) -> Result<ChainFile> {
    // In PRISM's row form a line has a colon for each of its transitions.
    let [lines, colons] = [b'\n', b':'].map(|mark| text.bytes().filter(|&byte| byte == mark).count());
    let count = colons.max(lines + 1);
    let bytes = text.len() + 2 * count * size_of::<(usize, usize, Rational)>();
    budget.require(bytes as f64, || format!("reading {count} transitions"))?;
    let chain = parse_by_format(text)?;
    // A short file can name very many states, and the checks of a matrix keep sums for each.
    let bytes = 4 * chain.states * size_of::<Rational>();
    budget.require(bytes as f64, || format!("a chain of {} states", chain.states))?;
    Ok(chain)
}

fn parse_by_format(text: &str) -> Result<ChainFile> {
    if let Some(banner) = matrix_market::banner(text) {
        return matrix_market::parse(text, banner);
    }
    if prism::is_in_sections(text) {
        return prism::parse(text);
    }
    prism::refuse_other_exports(text)?;
    let Some(first) = lines(text).next() else {
        return Err(Error::bad_input("the file has no transitions").with_cure("name a .tra or .mtx file"));
    };
    if storm::declares_labels(text) || first.text.contains("=\"") {
        return Err(first.fault("this is a file of labels", "give it as `labels`, and the .tra file as `file`"));
    }
    if let Some(line) = lines(text).take(LINES_THAT_TELL).find(is_of_a_modelling_language) {
        let cure =
            "have the tool build the chain and list its transitions, as `prism MODEL -exportmodel out.tra,lab` does";
        return Err(line.fault("this is a model in PRISM's language or Storm's DRN, not a list of transitions", cure));
    }
    if storm::recognizes(first) { storm::parse(text, first) } else { prism::parse(text) }
}

fn is_of_a_modelling_language(line: &Line) -> bool {
    line.words().next().is_some_and(|word| ["module", "const", "formula", "global", "@type:"].contains(&word))
}

fn parse_labels(text: &str, states: usize) -> Result<Labels> {
    if storm::declares_labels(text) { storm::parse_labels(text, states) } else { prism::parse_labels(text, states) }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::super::Meaning;
    use super::*;
    use crate::number::Scalar;

    fn parse_chain(text: &str) -> Result<ChainFile> {
        super::parse_chain(text, &Budget::default())
    }

    const CHAINS: [&str; 8] = [
        "3 4\n0 0.25:1 1/4:1:go\n1 2:2 stop\n2 3:0\n",
        "# Transitions (CTMC)\n3 3\n- 1 -\n0 1 .5\n1 2 2\n2 0 3\n\n# States\n(s)\n0:(0)\n1:(1)\n2:(2)\n\n# Labels\n\
         0=\"init\"\n1: 0\n\n# Reward structure \"r\"\n# Transition rewards\n3 1\n0 1 9\n",
        "ctmc\n0 0 -0.5\n0 1 0.5\n1 1 -2\n1 2 2\n2 0 3\n2 2 -3\n",
        "# Transitions (CTMC)\n3 5\n0 1 0.25 go\n0 1 1/4\n1 2 2\n2 0 3e0\n2 2 7\n",
        "ctmc\n0 1 0.5\n1 2 2\n\n2\t0\t3\n",
        "%%MatrixMarket matrix coordinate real general\n% a comment\n3 3 3\n1 2 5E-1\n2 3 2\n3 1 0.3D+01\n",
        "%%MatrixMarket matrix coordinate real general\n3 3 6\n1 1 -.5\n1 2 .5\n2 2 -2\n2 3 2\n3 1 3\n3 3 -3\n",
        "%%MatrixMarket matrix array real general\n3 3\n-0.5\n0\n3\n0.5\n-2\n0\n0\n2\n-3\n",
    ];
    const LABELS: [&str; 2] = [
        "# Labels\n0=\"init\" 5=\"busy\" 2=\"never\"\n0: 0\n2: 5\n1: 5 5\n",
        "#DECLARATION\ninit busy\nnever\n#END\n0 init\n1 busy\n2 busy\n",
    ];

    #[test]
    fn every_format_gives_the_same_rates() {
        for text in CHAINS {
            let chain = parse_chain(text).unwrap();
            let rate = |pair: (usize, usize)| -> Rational {
                chain.entries.iter().filter(|entry| (entry.0, entry.1) == pair).map(|entry| &entry.2).sum()
            };
            let rates = [(0, 1), (1, 2), (2, 0), (1, 0), (2, 1), (0, 2)].map(|pair| rate(pair).to_string());
            assert_eq!((chain.states, rates.join(" ")), (3, "1/2 2 3 0 0 0".into()), "{text}");
            assert_eq!(chain.meaning == Meaning::Matrix, !rate((2, 2)).is_zero());
        }
    }

    #[test]
    fn a_symmetric_matrix_is_mirrored() {
        let coordinates = "%%MatrixMarket matrix coordinate integer symmetric\n2 2 3\n1 1 -4\n2 1 4\n2 2 -4\n";
        for text in [coordinates, "%%MatrixMarket matrix array real symmetric\n2 2\n-4\n4\n-4\n"] {
            let mut entries = parse_chain(text).unwrap().entries;
            entries.sort();
            assert_eq!(entries, [(0, 0, -4), (0, 1, 4), (1, 0, 4), (1, 1, -4)].map(|(i, j, x)| (i, j, x.into())));
        }
    }

    #[test]
    fn both_formats_give_the_same_labels() {
        let expected = [("init", vec![0]), ("busy", vec![1, 2]), ("never", vec![])];
        for text in LABELS {
            assert_eq!(parse_labels(text, 3).unwrap(), expected.clone().map(|(name, states)| (name.into(), states)));
        }
    }

    #[test]
    fn faults_name_their_line_and_cause() {
        let market = "%%MatrixMarket matrix coordinate real general\n";
        let cases = [
            ("2 3\n0 1 1\n1 0 1\n".to_string(), "line 1: the header promises 3 transitions, and the file has 2"),
            ("2 2\n1 2 1\n2 1 1\n".into(), "line 2: there is no state 2"),
            ("2 1\n0 1 -1\n".into(), "line 2: the rate -1 is negative"),
            ("2 1\n0 1 1 000\n".into(), "line 2: \"000\" follows the rate"),
            ("2 1\n0 1 0,5\n".into(), "line 2: \"0,5\" is not a number"),
            ("2 2 2\n0 0 1 1\n".into(), "line 1: the first line has 3 fields"),
            ("mdp\n0 0 1 1\n".into(), "line 1: this is a model with choices"),
            ("ctmc\n\nconst int N;\n".into(), "line 3: this is a model in PRISM's language"),
            (format!("{market}1000000000 1000000000 1\n1 1 -1\n"), "a chain of 1000000000 states would need"),
            ("# Reward structure\n# State rewards\n2 1\n0 5\n".into(), "line 1: these are rewards, not transitions"),
            ("# States\n(s)\n0:(0)\n".into(), "line 2: these are states"),
            ("2 3\n0 1:1\n1 2:0\n".into(), "promises 3 transitions, and the file has 2"),
            ("2 2\n0 1:1\n1 0 2\n".into(), "line 3: \"0\" is not of the form rate:state"),
            ("dtmc\n0 0 -1\n0 1 2\n".into(), "line 2: the rate -1 is negative"),
            (LABELS[0].into(), "this is a file of labels"),
            (format!("{market}2 3 0\n"), "line 2: the matrix has 2 rows and 3 columns"),
            (format!("{market}2 2 1\n0 1 1\n"), "line 3: there is no row or column 0"),
            (format!("{market}2000000000 2000000000 0\n"), "line 2: 2000000000 states is above the limit"),
        ];
        for (text, expected) in cases {
            let message = parse_chain(&text).unwrap_err().to_string();
            assert!(message.contains(expected), "{message}");
        }
        assert!(parse_labels(LABELS[1], 2).unwrap_err().to_string().contains("line 7: there is no state 2"));
    }

    #[test]
    fn mangled_text_is_refused_or_gives_valid_states() {
        let pieces = [" ", "\n", "-", "0", "9", "/", "e", "#", "%", ":", "=", "\"", "é", "99999999999999999999", ""];
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(7);
        for sample in CHAINS.iter().chain(&LABELS).cycle().take(7000) {
            let mut text: Vec<String> = sample.chars().map(String::from).collect();
            for _ in 0..random.random_range(1..4) {
                let at = random.random_range(0..text.len());
                text[at] = pieces[random.random_range(0..pieces.len())].into();
            }
            let text = text.concat();
            for chain in parse_chain(&text).iter() {
                let is_valid = |(from, to, rate): &(usize, usize, Rational)| {
                    from.max(to) < &chain.states
                        && match chain.meaning {
                            Meaning::Rates | Meaning::MatrixOfRates => from != to && rate.is_positive(),
                            Meaning::Probabilities => rate.is_positive(),
                            Meaning::Matrix => true,
                        }
                };
                assert!(chain.states > 0 && chain.entries.iter().all(is_valid), "{text}");
                let mut named = chain.labels.iter().flat_map(|(_, states)| states).chain(&chain.initial);
                assert!(named.all(|&state| state < chain.states), "{text}");
            }
            assert!(parse_labels(&text, 3).iter().flatten().flat_map(|(_, states)| states).all(|&state| state < 3));
        }
    }
}
