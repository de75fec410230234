//! Maximum flow in exact fractions, by Dinic's algorithm. The flows of `petgraph` need capacities that are `Copy`.

use std::collections::VecDeque;

use crate::number::{Rational, Scalar};

const UNREACHED: u32 = u32::MAX;

pub(super) struct Network {
    arcs_from: Vec<Vec<u32>>,
    /// The head of each arc. Arc `a ^ 1` is the reverse of arc `a`.
    heads: Vec<u32>,
    room: Vec<Rational>,
}

impl Network {
    pub fn new(nodes: usize) -> Self {
        Self { arcs_from: vec![Vec::new(); nodes], heads: Vec::new(), room: Vec::new() }
    }

    pub fn add_arc(&mut self, from: usize, to: usize, capacity: Rational) {
        for (tail, head, room) in [(from, to, capacity), (to, from, Rational::zero())] {
            self.arcs_from[tail].push(self.heads.len() as u32);
            self.heads.push(head as u32);
            self.room.push(room);
        }
    }

    /// For each node, whether it is on the source's side of every minimum cut.
    pub fn min_cut(mut self, source: usize, sink: usize) -> Vec<bool> {
        loop {
            let distances = self.distances(source);
            if distances[sink] == UNREACHED {
                return distances.iter().map(|&distance| distance != UNREACHED).collect();
            }
            self.saturate_shortest_paths(source, sink, &distances);
        }
    }

    fn distances(&self, source: usize) -> Vec<u32> {
        let mut distances = vec![UNREACHED; self.arcs_from.len()];
        distances[source] = 0;
        let mut queue = VecDeque::from([source]);
        while let Some(node) = queue.pop_front() {
            for &arc in &self.arcs_from[node] {
                let head = self.heads[arc as usize] as usize;
                if distances[head] == UNREACHED && self.room[arc as usize].is_positive() {
                    distances[head] = distances[node] + 1;
                    queue.push_back(head);
                }
            }
        }
        distances
    }

    fn saturate_shortest_paths(&mut self, source: usize, sink: usize, distances: &[u32]) {
        let mut tried = vec![0; self.arcs_from.len()];
        let mut path: Vec<usize> = Vec::new();
        loop {
            let node = path.last().map_or(source, |&arc| self.heads[arc] as usize);
            if node == sink {
                let flow = path.iter().map(|&arc| &self.room[arc]).min().cloned().unwrap_or_else(Rational::zero);
                for arc in path.drain(..) {
                    self.room[arc] -= &flow;
                    self.room[arc ^ 1] += &flow;
                }
            } else if let Some(arc) = self.arcs_from[node].get(tried[node]).map(|&arc| arc as usize) {
                if distances[self.heads[arc] as usize] == distances[node] + 1 && self.room[arc].is_positive() {
                    path.push(arc);
                } else {
                    tried[node] += 1;
                }
            } else {
                let Some(dead_end) = path.pop() else { return };
                tried[self.heads[dead_end ^ 1] as usize] += 1;
            }
        }
    }
}
