//! Rounds of labels, dual steps and pushes, until no node has mass left.
//!
//! A round either takes a dual step, which raises the dual objective, or pushes. Pushing brings at
//! least a unit to a root once no root is passed over, and a round without gain passes over fewer.

use dotmark_common::Control;

use super::flow::Pusher;
use super::graph::Graph;
use super::labels::{Labels, spread};
use super::level::Level;
use super::near::Near;
use super::prices::Prices;
use super::step;
use crate::error::Result;
use crate::solvers::ascent::typical_size;

/// Amounts below this share of the typical one are sought only after the large ones.
const SMALL: f64 = 0.5;
/// Keeping to one active side scatters what is left; changing every round gains nothing more.
const ROUNDS_PER_SIDE: usize = 2;
/// A dual step is taken once this share of what is left cannot reach a root.
const TRAPPED: f64 = 0.3;
/// With a least weight above this, dual steps are small and many.
const FINE_WEIGHT: f64 = 3.0;

pub struct Ascent {
    pub prices: Prices,
    pub graph: Graph,
    labels: [Labels; 2],
    /// The nodes of each side that have mass left.
    waiting: [Vec<u32>; 2],
    /// Amounts up to this are small in the present round.
    small: i64,
    least_weight: f64,
    near: Option<Near>,
}

impl Ascent {
    /// From the targets' potentials, which may be any whole numbers.
    pub fn new(mut prices: Prices, level: &Level, control: &Control) -> Result<Self> {
        let counts = [0, 1].map(|side| prices.count(side));
        control.enter_level(counts[0] + counts[1]);
        for side in [0, 1] {
            prices.tighten(side);
            control.spend(8 * level.cells())?;
        }
        let (survey, mut arcs) = (prices.survey(0, |_| true), Vec::new());
        for node in 0..counts[0] {
            survey.arcs(node, survey.least(node), |end, _| arcs.push([node as u32, end]));
        }
        let masses =
            level.masses.each_ref().map(|side| side.iter().copied().filter(|&mass| mass > 0));
        Ok(Self {
            prices,
            graph: Graph::new(masses, &arcs),
            labels: counts.map(Labels::new),
            waiting: counts.map(|count| (0..count as u32).collect()),
            small: i64::MAX,
            least_weight: level.least_weight(),
            near: None,
        })
    }

    pub fn balance(&mut self, control: &Control) -> Result<()> {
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
            self.round(round / ROUNDS_PER_SIDE % 2, control)?;
            #[cfg(debug_assertions)]
            self.assert_valid();
            round += 1;
            control.count_iterations(1);
        }
        Ok(())
    }

    fn left(&self, side: usize) -> impl Iterator<Item = (u32, i64)> {
        let nodes = &self.graph.sides[side].nodes;
        self.waiting[side].iter().map(move |&node| (node, nodes[node as usize].left))
    }

    /// The size of the amount that a unit of mass left is part of, on average.
    fn typical(&self, side: usize) -> f64 {
        typical_size(self.left(side).map(|node| node.1))
    }

    fn round(&mut self, active: usize, control: &Control) -> Result<()> {
        let [wanted, roots] = [active, 1 - active].map(|side| {
            self.left(side)
                .filter(|node| node.1 > self.small)
                .map(|node| node.0)
                .collect::<Vec<_>>()
        });
        while !self.label(active, &roots, &wanted, control)? && self.is_trapped(active) {
            self.step(active, &wanted);
        }
        self.push(active, control)
    }

    /// Returns whether all of `wanted` got a label. If not, every node did that can reach a root.
    fn label(
        &mut self,
        active: usize,
        roots: &[u32],
        mut wanted: &[u32],
        control: &Control,
    ) -> Result<bool> {
        self.labels.iter_mut().for_each(Labels::reset);
        let mut label = 0;
        for roots in [roots, &self.waiting[1 - active]] {
            roots.iter().for_each(|&root| self.labels[1 - active].seed(root, label));
            label = spread(&self.graph, &mut self.labels, active, label, &mut wanted);
            if wanted.is_empty() {
                break;
            }
        }
        control.spend(8 * self.prices.count(active))?;
        Ok(wanted.is_empty())
    }

    fn is_trapped(&self, active: usize) -> bool {
        let unseen = self.left(active).filter(|node| !self.labels[active].is_found(node.0));
        let all: i64 = self.left(active).map(|node| node.1).sum();
        unseen.map(|node| node.1).sum::<i64>() as f64 > TRAPPED * all as f64
    }

    fn step(&mut self, active: usize, wanted: &[u32]) {
        let (prices, graph) = (&mut self.prices, &mut self.graph);
        if self.least_weight > FINE_WEIGHT {
            let window = self.least_weight;
            self.near.take_if(|near| near.window < window / 4.0);
            let near = self.near.get_or_insert_with(|| Near::new(prices, window));
            if near.steps(prices, graph, (&self.labels, active), wanted) {
                return;
            }
            self.near = None;
        }
        step::to_next_arc(prices, graph, &self.labels, active);
    }

    fn push(&mut self, active: usize, control: &Control) -> Result<()> {
        let labelled = self.labels.iter().map(|labels| labels.found().len()).sum();
        let pusher = Pusher::new(&mut self.graph, &mut self.labels, active);
        pusher.run(&self.waiting[active], labelled, control)?;
        let [own, others] = [active, 1 - active].map(|side| &self.graph.sides[side].nodes);
        self.waiting[active] =
            (0..).zip(own).filter(|node| node.1.left > 0).map(|node| node.0).collect();
        self.waiting[1 - active].retain(|&node| others[node as usize].left > 0);
        Ok(())
    }

    /// Panics unless the potentials are feasible, the graph has just the tight arcs, and as much is
    /// left on one side as on the other.
    #[cfg(debug_assertions)]
    fn assert_valid(&mut self) {
        let (survey, mut tight) = (self.prices.survey(0, |_| true), Vec::new());
        for (node, &u) in survey.prices.potentials[0].iter().enumerate() {
            assert!(survey.slack(node) >= 0.0);
            survey.arcs(node, u, |end, _| tight.push([node as u32, end]));
        }
        let mut listed: Vec<_> = self.graph.arcs().map(|arc| arc.0).collect();
        tight.sort_unstable();
        listed.sort_unstable();
        assert_eq!(listed, tight);
        self.graph.assert_valid();
        let left = |side: usize| self.left(side).map(|node| node.1).sum::<i64>();
        assert_eq!(left(0), left(1));
    }
}
