//! The dual step: moving the potentials of the nodes that cannot reach a root.
//!
//! Active nodes without a label rise and the others without one fall, until one of the former has a
//! tight arc to a node with a label. No arc with flow leaves that set, so all flow stays on tight arcs.

use dotmark_common::Control;

use super::potentials::Prices;
use crate::solvers::ascent::engines::listed::Duals;
use crate::solvers::ascent::engines::listed::graph::{Graph, Pair, pair};
use crate::solvers::ascent::engines::listed::hops::Labels;
use crate::solvers::ascent::engines::listed::near::Near;
use crate::solvers::ascent::problems::resolution::Resolution;

/// With a least weight above this, dual steps are small and many.
const FINE_WEIGHT: f64 = 3.0;

pub struct Stepper<'a> {
    prices: &'a mut Prices,
    least_weight: f64,
    near: Option<Near>,
}

impl<'a> Stepper<'a> {
    pub fn new(prices: &'a mut Prices, level: &Resolution) -> Self {
        Self { prices, least_weight: level.least_weight(), near: None }
    }
}

impl Duals for Stepper<'_> {
    fn step(
        &mut self,
        graph: &mut Graph,
        labels: (&[Labels; 2], usize),
        wanted: &[u32],
        control: &Control,
    ) {
        if self.least_weight > FINE_WEIGHT {
            let window = self.least_weight;
            self.near.take_if(|near| near.window < window / 4.0);
            let near = self.near.get_or_insert_with(|| within(self.prices, window, control));
            if near.steps(&mut self.prices.potentials, graph, labels, wanted, control) {
                return;
            }
            self.near = None;
        }
        to_next_arc(self.prices, graph, labels.0, labels.1, control);
    }

    #[cfg(debug_assertions)]
    fn tight_arcs(&mut self) -> Vec<Pair> {
        self.prices.tight_arcs(&Control::default())
    }
}

/// The arcs with less slack than `window`, which must be at most twice the least weight.
fn within(prices: &mut Prices, window: f64, control: &Control) -> Near {
    let arcs = prices.arcs_within(window - 0.5, |pair, cost| (pair, cost), control);
    Near::new(&arcs, [0, 1].map(|side| prices.count(side)), window)
}

/// One step, as far as the distance transform allows.
fn to_next_arc(
    prices: &mut Prices,
    graph: &mut Graph,
    labels: &[Labels; 2],
    active: usize,
    control: &Control,
) {
    let other = 1 - active;
    // Both the transform and the cut are quicker from the smaller set.
    let mostly_found = 2 * labels[other].count() > prices.count(other);
    let side = if mostly_found { other } else { active };
    let survey =
        prices.survey(side, |node| labels[1 - side].is_found(node) != mostly_found, control);
    let nodes = 0..survey.prices.count(side) as u32;
    let nodes = nodes.filter(|&node| labels[side].is_found(node) == mostly_found);
    let slacks = nodes.map(|node| (node, survey.slack(node as usize)));
    let rise = slacks.clone().map(|node| node.1).fold(f64::INFINITY, f64::min);
    assert!(rise > 0.0 && rise.is_finite(), "dual ascent found no step");
    let mut new: Vec<Pair> = Vec::new();
    for (node, _) in slacks.filter(|node| node.1 == rise) {
        survey.arcs(node as usize, survey.least(node as usize), |end, _| {
            new.push(pair(side, node, end))
        });
    }

    for (side, change) in [(active, rise), (other, -rise)] {
        for (node, potential) in (0..).zip(&mut prices.potentials[side]) {
            *potential += if labels[side].is_found(node) { 0.0 } else { change };
        }
    }
    let is_loose =
        |arc: Pair| labels[active].is_found(arc[active]) & !labels[other].is_found(arc[other]);
    match mostly_found {
        true => graph.cut(other, labels[other].unseen(), is_loose),
        false => graph.cut(active, labels[active].found().iter().copied(), is_loose),
    }
    graph.join(&new, control);
}
