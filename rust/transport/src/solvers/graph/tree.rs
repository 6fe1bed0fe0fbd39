//! A spanning tree of a network, with the one flow that it allows.

use dotmark_common::Groups;

use super::network::Network;
use crate::solvers::simplex::basis::{Basis, Branch};
use crate::solvers::simplex::scale::Integer;

pub struct Tree {
    /// For each node, its arc to its parent, and the length of that. Artificial arcs have none.
    pub branches: Vec<(Branch, f64)>,
    /// Parents come before their children.
    pub order: Vec<u32>,
}

impl Tree {
    /// From pairs of neighbours. Where the flow would have to go against an edge, the subtree
    /// hangs from the root instead.
    pub fn along(network: &Network, pairs: &[[u32; 2]]) -> Self {
        let (root, (order, parents)) = (network.len(), rooted(network, pairs));
        let mut net: Vec<i64> = (0..root).map(|node| network.supply(node)).collect();
        let mut branches = vec![Default::default(); root];
        for node in order.iter().rev().map(|&node| node as usize) {
            let upward = net[node] >= 0;
            let parent = parents[node] as usize;
            let length =
                if upward { network.length(node, parent) } else { network.length(parent, node) };
            let (parent, length) = if length.is_finite() { (parent, length) } else { (root, 0.0) };
            if parent < root {
                net[parent] += net[node];
            }
            let flow = net[node].abs();
            branches[node] = (Branch { parent: parent as u32, upward, flow }, length);
        }
        Self { branches, order }
    }

    /// Becomes the tree of `basis`.
    pub fn follow<T: Integer>(&mut self, network: &Network, basis: &Basis<T>) {
        self.order = basis.preorder();
        for (node, (own, new)) in self.branches.iter_mut().zip(basis.branches()).enumerate() {
            let parent = new.parent as usize;
            let length = match new.upward {
                _ if (new.parent, new.upward) == (own.0.parent, own.0.upward) => own.1,
                true => network.length(node, parent),
                false => network.length(parent, node),
            };
            *own = (new, length);
        }
    }

    /// The reverse of [`Tree::along`].
    pub fn pairs(&self) -> Vec<[u32; 2]> {
        self.arcs().map(|(ends, ..)| ends.map(|node| node as u32)).collect()
    }

    /// The tail and the head, the flow and the length of each arc that is not artificial.
    pub fn arcs(&self) -> impl Iterator<Item = ([usize; 2], i64, f64)> + Clone {
        let all = self.branches.iter().enumerate();
        all.filter(|(_, own)| !self.is_top(&own.0)).map(|(node, &(branch, length))| {
            let parent = branch.parent as usize;
            (if branch.upward { [node, parent] } else { [parent, node] }, branch.flow, length)
        })
    }

    pub fn is_top(&self, branch: &Branch) -> bool {
        branch.parent as usize == self.branches.len()
    }

    /// Whether some mass rides on artificial arcs.
    pub fn strands_mass(&self) -> bool {
        self.branches.iter().any(|(branch, _)| self.is_top(branch) && branch.flow > 0)
    }

    /// The mean of `cost` of the lengths that a unit of the `total` mass goes along.
    pub fn mean(&self, total: i64, cost: impl Fn(f64) -> f64) -> f64 {
        let share = 1.0 / total as f64;
        self.branches
            .iter()
            .map(|(branch, length)| branch.flow as f64 * share * cost(*length))
            .sum()
    }

    /// Hangs from the root what hangs by an arc without flow that is longer than `length`.
    pub fn cut_idle(&mut self, length: f64) {
        let parent = self.branches.len() as u32;
        for own in self.branches.iter_mut().filter(|own| own.0.flow == 0 && own.1 > length) {
            *own = (Branch { parent, upward: true, flow: 0 }, 0.0);
        }
    }
}

/// The nodes with parents first, and the parent of each.
///
/// What a part of the graph has too much or too little stays at its top. So that is the node with
/// the most mass on that side, which notices it least.
fn rooted(network: &Network, pairs: &[[u32; 2]]) -> (Vec<u32>, Vec<u32>) {
    const NONE: u32 = u32::MAX;
    let root = network.len() as u32;
    let ends = pairs.iter().flat_map(|&[a, b]| [(a as usize, b), (b as usize, a)]);
    let neighbours = Groups::new(root as usize, ends);
    let grow = |top: u32, order: &mut Vec<u32>, parents: &mut [u32]| {
        let mut done = order.len();
        parents[top as usize] = root;
        order.push(top);
        while let Some(&node) = order.get(done) {
            for &next in neighbours.of(node as usize) {
                if parents[next as usize] == NONE {
                    parents[next as usize] = node;
                    order.push(next);
                }
            }
            done += 1;
        }
    };
    let (mut order, mut parents) = (Vec::new(), vec![NONE; root as usize]);
    for first in 0..root {
        if parents[first as usize] == NONE {
            let before = order.len();
            grow(first, &mut order, &mut parents);
            let part = order[before..].iter().map(|&node| node as usize);
            let lacks = part.clone().map(|node| network.supply(node)).sum::<i64>() < 0;
            let top = part.max_by_key(|&node| network.masses[usize::from(lacks)][node]);
            order.drain(before..).for_each(|node| parents[node as usize] = NONE);
            grow(top.map_or(first, |top| top as u32), &mut order, &mut parents);
        }
    }
    (order, parents)
}
