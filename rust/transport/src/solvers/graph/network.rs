//! A pass on a graph as a minimum-cost flow.

use crate::ground::{Dummies, Edges};
use crate::problem::Masses;

/// So many lengths are looked at for a typical one.
const SAMPLE: usize = 1024;

/// The nodes are those of the graph, numbered anew so that neighbours are near in memory. After
/// them come the dummy source and the dummy target, which have arcs only if they have mass.
pub struct Network<'a> {
    pub edges: &'a Edges,
    /// The graph's own number of each node.
    pub names: Vec<u32>,
    /// The reverse of that.
    pub numbers: Vec<u32>,
    /// Of the sources and of the targets, by node.
    pub masses: [Vec<i64>; 2],
    /// With infinite costs for a dummy node that has no mass.
    pub dummy: Dummies,
    /// The median of the lengths that are not zero.
    pub typical: f64,
}

impl<'a> Network<'a> {
    pub fn new(edges: &'a Edges, given: &Masses, dummy: Option<Dummies>) -> Self {
        let places = edges.nodes();
        let (names, numbers) = breadth_first(edges);
        let spare = [0, 1].map(|side| given.side(side).get(places).copied().unwrap_or(0));
        let masses = [(0, [spare[0], 0]), (1, [0, spare[1]])].map(|(side, spare)| {
            names.iter().map(|&name| given.side(side)[name as usize]).chain(spare).collect()
        });
        let cost = |is_dummy: [bool; 2]| {
            let dummy = dummy.filter(|_| (0..2).all(|side| spare[side] > 0 || !is_dummy[side]));
            dummy.and_then(|dummy| dummy.cost(is_dummy)).unwrap_or(f64::INFINITY)
        };
        let leaving = [cost([false, true]), cost([true, false])];
        let dummy = Dummies { leaving, between: cost([true; 2]) };

        let steps = (0..places).step_by(places / SAMPLE + 1).flat_map(|node| edges.steps(0, node));
        let mut lengths: Vec<f64> = steps.map(|step| step.1).filter(|&own| own > 0.0).collect();
        lengths.sort_unstable_by(f64::total_cmp);
        let typical = lengths.get(lengths.len() / 2).copied().unwrap_or(1.0);
        Self { edges, names, numbers, masses, dummy, typical }
    }

    /// The number of nodes in the graph, which is also that of the dummy source.
    pub fn places(&self) -> usize {
        self.names.len()
    }

    /// The number of all nodes, which is also that of a tree's root.
    pub fn len(&self) -> usize {
        self.places() + 2
    }

    pub fn has_dummy(&self) -> bool {
        self.dummy.leaving.iter().any(|cost| cost.is_finite())
    }

    pub fn total(&self) -> i64 {
        self.masses[0].iter().sum()
    }

    pub fn supply(&self, node: usize) -> i64 {
        self.masses[0][node] - self.masses[1][node]
    }

    /// Infinite if there is no such arc.
    pub fn length(&self, tail: usize, head: usize) -> f64 {
        match (tail.checked_sub(self.places()), head.checked_sub(self.places())) {
            (None, None) => self.edges.length(self.names[tail] as usize, self.names[head] as usize),
            (None, Some(1)) => self.dummy.leaving[0],
            (Some(0), None) => self.dummy.leaving[1],
            (Some(0), Some(1)) => self.dummy.between,
            _ => f64::INFINITY,
        }
    }

    /// The neighbours of a node of the graph, as for [`Edges::steps`].
    pub fn steps(&self, side: usize, node: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let steps = self.edges.steps(side, self.names[node] as usize).iter();
        steps.map(|&(next, length)| (self.numbers[next as usize] as usize, length))
    }

    /// The tail, the head and the length of each arc.
    pub fn arcs(&self) -> impl Iterator<Item = (usize, usize, f64)> + Clone {
        let from = move |tail| self.steps(0, tail).map(move |(head, length)| (tail, head, length));
        (0..self.places()).flat_map(from).chain(self.dummy_arcs())
    }

    pub fn dummy_arcs(&self) -> impl Iterator<Item = (usize, usize, f64)> + Clone {
        let (places, Dummies { leaving, between }) = (self.places(), self.dummy);
        let spare = move |node| [(node, places + 1, leaving[0]), (places, node, leaving[1])];
        let spare = (0..if self.has_dummy() { places } else { 0 }).flat_map(spare);
        spare.chain([(places, places + 1, between)]).filter(|arc| arc.2.is_finite())
    }
}

/// The nodes in the order of a search that ignores directions, and the place of each in that order.
fn breadth_first(edges: &Edges) -> (Vec<u32>, Vec<u32>) {
    let (mut order, mut places) = (Vec::new(), vec![u32::MAX; edges.nodes()]);
    let mut meet = |node: u32, order: &mut Vec<u32>| {
        if places[node as usize] == u32::MAX {
            places[node as usize] = order.len() as u32;
            order.push(node);
        }
    };
    let mut done = 0;
    for first in 0..edges.nodes() as u32 {
        meet(first, &mut order);
        while let Some(&node) = order.get(done) {
            for side in 0..=usize::from(edges.is_directed()) {
                edges.steps(side, node as usize).iter().for_each(|step| meet(step.0, &mut order));
            }
            done += 1;
        }
    }
    (order, places)
}
