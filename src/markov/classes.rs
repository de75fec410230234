//! Where a chain can go, and its closed classes: the sets of states that it never leaves and moves about freely.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

/// Each class in ascending order, and the classes in order of their first states.
pub(crate) fn closed_classes(states: usize, edges: impl IntoIterator<Item = (usize, usize)>) -> Vec<Vec<usize>> {
    let mut graph = DiGraph::<(), ()>::with_capacity(states, 4 * states);
    for _ in 0..states {
        graph.add_node(());
    }
    for (from, to) in edges {
        graph.add_edge(NodeIndex::new(from), NodeIndex::new(to), ());
    }
    // Unlike petgraph's Tarjan, this does not recurse, so a long chain cannot overflow the stack.
    let components = kosaraju_scc(&graph);
    let mut component_of = vec![0; states];
    for (index, component) in components.iter().enumerate() {
        for state in component {
            component_of[state.index()] = index;
        }
    }
    let mut is_closed = vec![true; components.len()];
    for edge in graph.raw_edges() {
        let from = component_of[edge.source().index()];
        is_closed[from] &= from == component_of[edge.target().index()];
    }
    let closed = components.iter().zip(is_closed).filter(|(_, is_closed)| *is_closed);
    let mut classes: Vec<Vec<usize>> =
        closed.map(|(component, _)| component.iter().map(|state| state.index()).collect()).collect();
    classes.iter_mut().for_each(|class| class.sort_unstable());
    classes.sort_unstable();
    classes
}

/// Marks the states that `edges` lead to from those that are marked already.
pub(crate) fn spread(mut marked: Vec<bool>, edges: impl Iterator<Item = (usize, usize)>) -> Vec<bool> {
    let mut successors = vec![Vec::new(); marked.len()];
    edges.for_each(|(from, to)| successors[from].push(to));
    let mut pending: Vec<usize> = (0..marked.len()).filter(|&state| marked[state]).collect();
    while let Some(state) = pending.pop() {
        pending.extend(successors[state].iter().filter(|&&next| !std::mem::replace(&mut marked[next], true)));
    }
    marked
}

#[cfg(test)]
mod tests {
    #[test]
    fn transient_states_belong_to_no_class() {
        let classes = super::closed_classes(6, [(0, 1), (1, 0), (1, 4), (4, 2), (2, 4), (0, 3)]);
        assert_eq!(classes, [vec![2, 4], vec![3], vec![5]]);
    }
}
