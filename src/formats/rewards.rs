//! State rewards: lines of `state reward`. PRISM's `.srew` begins with `states rewards`, and Storm's has no header.

use std::path::Path;

use super::chain::read_within;
use super::chain_lines::{Numerals, lines};
use crate::budget::Budget;
use crate::error::Result;
use crate::number::{Rational, Scalar};
use crate::order::Order;

/// The states whose reward is not zero, in ascending order, each with it.
pub(crate) type Reward = Vec<(usize, Rational)>;

pub(crate) fn read_reward(path: &Path, states: usize, budget: &Budget) -> Result<Reward> {
    parse(&read_within(path, budget)?, states).map_err(|error| error.at(path.display()))
}

fn parse(text: &str, states: usize) -> Result<Reward> {
    let mut rows = Vec::new();
    for line in lines(text) {
        if line.words().count() == 3 {
            let cure = "give a .srew file; a reward r for each transition at rate q is a state reward of r × q";
            return Err(line.fault("these are rewards of transitions, or transitions, and not state rewards", cure));
        }
        let [state, reward] = line.fields("state reward")?;
        rows.push((line, line.whole(state)?, state, reward));
    }
    if let Some((&(header, count, _, promised), rest)) = rows.split_first() {
        // A header's first field is beyond every state that follows it.
        let looks_like_header = promised.parse() == Ok(rest.len()) && rest.iter().all(|row| row.1 < count);
        if count >= states || (looks_like_header && !rest.is_empty()) {
            if count != states {
                let cause = format!("the rewards are for {count} states, and the chain has {states}");
                return Err(header.fault(cause, "export the rewards and the transitions from the same model"));
            }
            header.check_count(header.whole(promised)?, rest.len(), "rewards")?;
            rows.remove(0);
        }
    }
    rows.order_by_key(|row| row.1);
    if let Some(pair) = rows.windows(2).find(|pair| pair[0].1 == pair[1].1) {
        return Err(pair[1].0.fault(format!("state {} has a second reward", pair[1].1), "give each state one"));
    }
    let (mut numerals, mut reward) = (Numerals::default(), Vec::new());
    for (line, _, state, value) in rows {
        reward.push((line.state(state, states)?, numerals.read(line, value)?));
    }
    reward.retain(|(_, value)| !value.is_zero());
    Ok(reward)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_header_is_told_from_a_reward() {
        let expected = [(1, Rational::from(1)), (2, Rational::new(-1, 2))];
        for text in ["# State rewards\n4 2\n1 1\n2 -0.5\n", "1 1\n2 -1/2\n", "2 -.5\n0 0\n1 1\n"] {
            assert_eq!(parse(text, 4).unwrap(), expected, "{text}");
        }
    }

    #[test]
    fn faults_name_their_line_and_cause() {
        let cases = [
            ("3 2\n0 1\n2 1\n", "line 1: the rewards are for 3 states, and the chain has 4"),
            ("4 3\n0 1\n2 1\n", "line 1: the header promises 3 rewards, and the file has 2"),
            ("4 1\n0 1 5\n", "line 2: these are rewards of transitions"),
            ("0 1\n0 2\n", "line 2: state 0 has a second reward"),
            ("0 1\n4 2\n", "line 2: there is no state 4"),
        ];
        for (text, expected) in cases {
            let message = parse(text, 4).unwrap_err().to_string();
            assert!(message.contains(expected), "{message}");
        }
    }
}
