//! Dual ascent on listed arcs, which need no pattern. Only the tight ones are held.
//!
//! Rounds of labels, dual steps and pushes, until no node has mass left.
//!
//! A round either takes a dual step, which raises the dual objective, or pushes. Pushing on one thread
//! brings at least a unit to a root once no root is passed over. After a round without gain, the next
//! passes over fewer, and has one thread.

mod flow;
pub mod graph;
pub mod hops;
pub mod near;
mod shared;

use dotmark_common::Control;

use self::graph::Graph;
#[cfg(debug_assertions)]
use self::graph::Pair;
use self::hops::{Labels, newly_joined, spread};
use crate::error::Result;
use crate::solvers::ascent::engines::typical_size;

/// Amounts below this share of the typical one are sought only after the large ones.
const SMALL: f64 = 0.5;
/// Keeping to one active side scatters what is left; changing every round gains nothing more.
const ROUNDS_PER_SIDE: usize = 2;
/// A dual step is taken once this share of what is left cannot reach a root.
const TRAPPED: f64 = 0.3;
/// A thread is worth waking for a run of so many nodes. It keeps to the same run in all of a round,
/// since memory that passes from core to core is slow.
const MIN_RUN: usize = 4000;

/// Feasible potentials, and a way to find the arcs that become tight as they move.
pub trait Duals {
    /// Moves the nodes without a label until more can reach a root, at best all of `wanted`.
    fn step(
        &mut self,
        graph: &mut Graph,
        labels: (&[Labels; 2], usize),
        wanted: &[u32],
        control: &Control,
    );

    /// Panics if the potentials are not feasible.
    #[cfg(debug_assertions)]
    fn tight_arcs(&mut self) -> Vec<Pair>;
}

pub struct Ascent<'a, D> {
    duals: &'a mut D,
    graph: &'a mut Graph,
    labels: [Labels; 2],
    /// The nodes of each side that have mass left.
    waiting: [Vec<u32>; 2],
    /// Amounts up to this are small in the present round.
    small: i64,
}

impl<'a, D: Duals> Ascent<'a, D> {
    /// `graph` must have just the tight arcs.
    pub fn new(duals: &'a mut D, graph: &'a mut Graph) -> Self {
        let labels = graph.sides.each_ref().map(|side| Labels::new(side.nodes.len()));
        let waiting = [0, 1].map(|side| graph.waiting(side));
        Self { duals, graph, labels, waiting, small: i64::MAX }
    }

    pub fn balance(mut self, control: &Control) -> Result<()> {
        let (mut round, mut before) = (0, i64::MAX);
        while !self.waiting[0].is_empty() {
            let left = self.left(0).map(|node| node.1).sum();
            let stalled = std::mem::replace(&mut before, left) == left;
            let limit = if stalled {
                self.small / 2
            } else {
                self.small.saturating_mul(2).saturating_add(1)
            };
            self.small = limit.min((SMALL * self.typical(0).min(self.typical(1))) as i64);
            self.round(round / ROUNDS_PER_SIDE % 2, stalled, control)?;
            #[cfg(debug_assertions)]
            self.assert_valid();
            round += 1;
            control.count_iterations(1);
        }
        Ok(())
    }

    fn left(&self, side: usize) -> impl Iterator<Item = (u32, i64)> {
        let nodes = &self.graph.sides[side].nodes;
        self.waiting[side].iter().map(move |&node| (node, nodes[node as usize].left()))
    }

    /// The size of the amount that a unit of mass left is part of, on average.
    fn typical(&self, side: usize) -> f64 {
        typical_size(self.left(side).map(|node| node.1))
    }

    fn round(&mut self, active: usize, stalled: bool, control: &Control) -> Result<()> {
        let [wanted, roots] = [active, 1 - active].map(|side| {
            self.left(side)
                .filter(|node| node.1 > self.small)
                .map(|node| node.0)
                .collect::<Vec<_>>()
        });
        let mut unreached = &wanted[..];
        self.label(active, &roots, &mut unreached, control);
        while !unreached.is_empty() && self.is_trapped(active) {
            control.spend(8 * self.labels[active].of.len())?;
            // A step leaves the labels that there are as they were, so the search goes on.
            self.duals.step(self.graph, (&self.labels, active), unreached, control);
            let joined = newly_joined(self.graph, &self.labels, active);
            spread(self.graph, (&mut self.labels, active), 0, &joined, &mut unreached, control);
        }
        control.spend(8 * self.labels[active].of.len())?;
        self.push(active, stalled, control)
    }

    /// If some of `wanted` are left, every node got a label that can reach a root.
    fn label(&mut self, active: usize, roots: &[u32], wanted: &mut &[u32], control: &Control) {
        self.labels.iter_mut().for_each(Labels::reset);
        let mut label = 0;
        for roots in [roots, &self.waiting[1 - active]] {
            roots.iter().for_each(|&root| self.labels[1 - active].seed(root, label));
            label = spread(self.graph, (&mut self.labels, active), label, &[], wanted, control);
            if wanted.is_empty() {
                break;
            }
        }
    }

    fn is_trapped(&self, active: usize) -> bool {
        let unseen = self.left(active).filter(|node| !self.labels[active].is_found(node.0));
        let all: i64 = self.left(active).map(|node| node.1).sum();
        unseen.map(|node| node.1).sum::<i64>() as f64 > TRAPPED * all as f64
    }

    fn push(&mut self, active: usize, stalled: bool, control: &Control) -> Result<()> {
        flow::push(self.graph, (&self.labels, active), &self.waiting[active], stalled, control)?;
        self.waiting[active] = self.graph.waiting(active);
        let others = &self.graph.sides[1 - active].nodes;
        self.waiting[1 - active].retain(|&node| others[node as usize].left() > 0);
        Ok(())
    }

    /// Panics unless the potentials are feasible, the graph has just the tight arcs, and as much is
    /// left on one side as on the other.
    #[cfg(debug_assertions)]
    fn assert_valid(&mut self) {
        let mut tight = self.duals.tight_arcs();
        let mut listed: Vec<_> = self.graph.arcs().map(|arc| arc.0).collect();
        tight.sort_unstable();
        listed.sort_unstable();
        assert_eq!(listed, tight);
        self.graph.assert_valid();
        let left = |side: usize| self.left(side).map(|node| node.1).sum::<i64>();
        assert_eq!(left(0), left(1));
    }
}
