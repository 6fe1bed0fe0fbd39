//! What an optimal tree says of the problem: the plan, the costs of its entries, and the flow.
//!
//! A plan has the nodes' numbers in the network here.

use dotmark_common::{Control, Groups};

use super::network::Network;
use super::tree::Tree;
use crate::error::Result;
use crate::problem::plan::{Entry, leave_common};
use crate::solvers::paths::trace;

/// Without the mass that is stranded.
pub fn traced(network: &Network, tree: &Tree, control: &Control) -> Result<Vec<Entry>> {
    // That comes from one more node and goes to another, unless its top has as much itself.
    let (nodes, mut masses) = (network.len(), network.masses.clone());
    masses.iter_mut().for_each(|side| side.extend([0, 0]));
    let mut flows: Vec<_> = tree.arcs().map(|(ends, flow, _)| (ends, flow)).collect();
    for (node, (top, _)) in tree.branches.iter().enumerate().filter(|own| tree.is_top(&own.1.0)) {
        let side = usize::from(!top.upward);
        let own = top.flow.min(masses[side][node]);
        masses[side][node] -= own;
        masses[1 - side][nodes + 1 - side] += top.flow - own;
        flows.push(([[node, nodes + 1], [nodes, node]][side], top.flow - own));
    }
    flows.retain(|arc| arc.1 > 0);
    let outflows = Groups::new(nodes + 2, flows.iter().map(|&([a, b], flow)| (a, (flow, b))));
    let surplus: Vec<i64> = masses[0].iter().zip(&masses[1]).map(|(a, b)| a - b).collect();
    let order = downstream(&outflows);
    let mut plan = trace(&order, |node| outflows.of(node).iter().copied(), &surplus, control)?;
    plan.retain(|entry| (entry.source.max(entry.target) as usize) < nodes);
    let staying = (0..nodes).map(|k| Entry::new(k, k, masses[0][k].min(masses[1][k])));
    plan.extend(staying.filter(|entry| entry.mass > 0));

    // Where nothing need move, mass may pass from the dummy source to the dummy target through any
    // node. If they may not trade, that stands for mass that is left on both sides.
    let dummies = [nodes - 2, nodes - 1];
    if network.dummy.between.is_infinite()
        && let Some(k) = plan.iter().position(|entry| entry.pair() == dummies.into())
    {
        let passing = plan.swap_remove(k).mass;
        leave_common(&mut plan, passing, dummies);
    }
    Ok(plan)
}

/// Each node comes after all that it gets mass from.
fn downstream(outflows: &Groups<(i64, usize)>) -> Vec<u32> {
    let mut waiting = vec![0u32; outflows.keys()];
    (0..outflows.keys()).flat_map(|node| outflows.of(node)).for_each(|arc| waiting[arc.1] += 1);
    let mut ready: Vec<usize> = (0..outflows.keys()).filter(|&node| waiting[node] == 0).collect();
    let mut order = Vec::with_capacity(waiting.len());
    while let Some(node) = ready.pop() {
        order.push(node as u32);
        for &(_, head) in outflows.of(node) {
            waiting[head] -= 1;
            ready.extend((waiting[head] == 0).then_some(head));
        }
    }
    order
}

/// The entries that go along edges.
pub fn moving<'a>(
    network: &Network,
    plan: &'a [Entry],
) -> impl Iterator<Item = &'a Entry> + use<'a> {
    let places = network.places() as u32;
    plan.iter().filter(move |own| own.source != own.target && own.source.max(own.target) < places)
}

/// The mass that those take along each edge.
pub fn flow(network: &Network, tree: &Tree, plan: &[Entry]) -> Vec<Entry> {
    let (mut net, mut flow) = (vec![0; network.len()], Vec::new());
    for entry in moving(network, plan) {
        net[entry.source as usize] += entry.mass;
        net[entry.target as usize] -= entry.mass;
    }
    for node in tree.order.iter().rev().map(|&node| node as usize) {
        let (mass, parent) = (net[node], tree.branches[node].0.parent as usize);
        if mass != 0 {
            net[parent] += mass;
            let [tail, head] = if mass > 0 { [node, parent] } else { [parent, node] };
            flow.push(Entry::new(tail, head, mass.abs()));
        }
    }
    flow
}

/// The length of the path that one of those entries takes.
pub fn lengths(network: &Network, tree: &Tree) -> impl Fn(&Entry) -> f64 + use<> {
    // Sums of lengths from the top of each part with flow, and what rounding took from them.
    let mut heights = vec![[0.0; 2]; network.len()];
    for node in tree.order.iter().map(|&node| node as usize) {
        let (branch, length) = tree.branches[node];
        if branch.flow > 0 && node.max(branch.parent as usize) < network.places() {
            let [above, lost] = heights[branch.parent as usize];
            let rise = if branch.upward { length } else { -length };
            let sum = above + rise;
            let taken = sum - above;
            heights[node] = [sum, lost + ((above - (sum - taken)) + (rise - taken))];
        }
    }
    move |entry| {
        let [from, to] = [entry.source, entry.target].map(|node| heights[node as usize]);
        ((from[0] - to[0]) + (from[1] - to[1])).max(0.0)
    }
}
