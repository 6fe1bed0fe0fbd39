//! Transport at the length of the shortest path, as a flow along the edges of a graph.
//!
//! `start` finds a good spanning `tree` of the `network`, `pivots` makes it optimal, and `plan`
//! splits its flow into paths. No distance between two nodes is ever searched for.

mod circuit;
mod network;
mod pivots;
mod plan;
mod splitting;
mod start;
mod tree;

use dotmark_common::Control;

use self::network::Network;
use self::pivots::Optimum;
use self::tree::Tree;
use super::{Answer, Arithmetic};
use crate::error::Result;
use crate::ground::Graph;
use crate::problem::plan::Entry;
use crate::problem::{Pass, Start};

/// Floats hold every whole number below this.
const WHOLE_BELOW: f64 = (1u64 << 53) as f64;

pub fn solve(graph: &Graph, pass: &Pass, control: &Control) -> Result<Answer> {
    let network = &Network::new(&graph.edges, pass.masses, pass.ground.dummy);
    control.enter_level(2 * network.places());
    let mut tree = first_tree(network, graph, pass, control)?;
    let optimum = pivots::optimise(network, &mut tree, control)?;
    control.begin_finishing();
    let plan = plan::traced(network, &tree, control)?;

    let name = |node: u32| *network.names.get(node as usize).unwrap_or(&(network.places() as u32));
    let named = |own: &Entry| Entry { source: name(own.source), target: name(own.target), ..*own };
    let (length, mut found, mut longest) = (plan::lengths(network, &tree), graph.found(), 0.0f64);
    found.tree = tree.pairs();
    found.costs.reserve(plan.len());
    for entry in plan::moving(network, &plan) {
        longest = longest.max(length(entry));
        found.costs.insert((name(entry.source), name(entry.target)), length(entry));
    }
    let flow = plan::flow(network, &tree, &plan).iter().map(named).collect();
    let plan = plan.iter().map(named).collect();
    let Some(Optimum { heights, is_exact }) = optimum else {
        return Ok(Answer { plan, ..Answer::default() });
    };
    let potentials = [(0, 1.0), (1, -1.0)].map(|(side, sign)| {
        let dummy = network.places() + side;
        let spare = if network.masses[side][dummy] > 0 { heights[dummy] } else { f64::NAN };
        let all = network.numbers.iter().map(|&node| heights[node as usize]).chain([spare]);
        all.map(|height| sign * height).take(pass.masses.side(side).len()).collect()
    });
    let mut spare = network.dummy.leaving.into_iter().filter(|cost| cost.is_finite());
    let are_whole =
        graph.edges.whole && spare.all(|cost| cost.fract() == 0.0 && cost < WHOLE_BELOW);
    let arithmetic = Arithmetic::whole_if(are_whole && is_exact && longest < WHOLE_BELOW);
    Ok(Answer { plan, flow, potentials, arithmetic, ..Answer::default() })
}

fn first_tree(network: &Network, graph: &Graph, pass: &Pass, control: &Control) -> Result<Tree> {
    if matches!(pass.start, Start::Support(_)) && !graph.found().tree.is_empty() {
        return Ok(Tree::along(network, &graph.found().tree));
    }
    let near = || pass.warm.and_then(|warm| start::near(network, &warm.potentials[0]));
    start::forest(network).or_else(near).map_or_else(|| start::electrical(network, control), Ok)
}
