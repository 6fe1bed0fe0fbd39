//! The dual step: moving the potentials of the nodes that cannot reach a root.
//!
//! Active nodes without a label rise and the others without one fall, until one of the former has a
//! tight arc to a node with a label. No arc with flow leaves that set, so all flow stays on tight arcs.

use super::graph::{Graph, Pair, pair};
use super::labels::Labels;
use super::prices::Prices;

/// One step, as far as the distance transform allows.
pub fn to_next_arc(prices: &mut Prices, graph: &mut Graph, labels: &[Labels; 2], active: usize) {
    let other = 1 - active;
    // Both the transform and the cut are quicker from the smaller set.
    let mostly_found = 2 * labels[other].found().len() > prices.count(other);
    let side = if mostly_found { other } else { active };
    let survey = prices.survey(side, |node| labels[1 - side].is_found(node) != mostly_found);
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
    graph.join(&new);
}
