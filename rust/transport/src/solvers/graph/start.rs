//! A first tree. All this is in floats, but it only chooses where to begin.

use dotmark_common::Control;

use super::circuit::Circuit;
use super::network::Network;
use super::splitting::Splitting;
use super::tree::Tree;
use crate::error::Result;

/// An earlier answer is near enough if its tree is within this share of the optimum.
const NEAR: f64 = 0.05;
/// Of a node's edges, the start looks at so many of the shortest.
const MOST_EDGES: usize = 8;
/// It takes a step for so many nodes across a square mesh, but a number within these limits.
const NODES_PER_STEP: usize = 8;
const STEPS: [usize; 2] = [20, 100];
/// From so many nodes on, it pays to take some steps first, and then to factor once more.
const REWEIGHED_FROM: usize = 20_000;
const FIRST_STEPS: usize = 10;

/// A graph that is a forest has no other tree.
pub fn forest(network: &Network) -> Option<Tree> {
    if network.has_dummy() || network.edges.arcs() >= 2 * network.places() {
        return None;
    }
    let circuit = Circuit::new(network, usize::MAX);
    let pairs = circuit.heaviest(|_| 0.0);
    (pairs.len() == circuit.links.len()).then(|| Tree::along(network, &pairs))
}

/// The tree of the arcs that are tightest under earlier potentials, if it is nearly optimal.
pub fn near(network: &Network, potentials: &[f64]) -> Option<Tree> {
    let mut heights: Vec<f64> = network.names.iter().map(|&own| potentials[own as usize]).collect();
    let (leaving, real) = (network.dummy.leaving, heights.iter().copied());
    let [low, high] = [f64::min, f64::max].map(|pick| real.clone().fold(f64::NAN, pick));
    heights.extend([low + leaving[1], high - leaving[0]]);
    let slack = |a: usize, b: usize| (network.length(a, b) - (heights[a] - heights[b])).abs();
    let circuit = Circuit::new(network, usize::MAX);
    let pairs = circuit.heaviest(|k| {
        let [a, b] = circuit.links[k].nodes.map(|node| node as usize);
        -slack(a, b).min(slack(b, a)).min(f64::MAX)
    });
    let (tree, mut cost, mut gap) = (Tree::along(network, &pairs), 0.0, 0.0);
    for ([tail, head], flow, length) in tree.arcs().filter(|arc| arc.1 > 0) {
        cost += flow as f64 * length;
        gap += flow as f64 * slack(tail, head);
    }
    let tops = tree.branches.iter().filter(|own| tree.is_top(&own.0));
    let share = tops.map(|own| own.0.flow as f64).sum::<f64>() / network.total() as f64;
    (gap / cost + share <= NEAR).then_some(tree)
}

/// The tree of the edges with the most flow, in a flow that is nearly the cheapest.
pub fn electrical(network: &Network, control: &Control) -> Result<Tree> {
    let mut splitting = Splitting::new(network, Circuit::new(network, MOST_EDGES), control)?;
    if network.len() >= REWEIGHED_FROM {
        splitting.advance(FIRST_STEPS, control)?;
        splitting.reweigh(control)?;
    }
    splitting
        .advance((network.len().isqrt() / NODES_PER_STEP).clamp(STEPS[0], STEPS[1]), control)?;
    Ok(Tree::along(network, &splitting.heaviest()))
}
