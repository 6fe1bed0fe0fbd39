//! A ceiling that must fill a given amount, no more and no less.
//!
//! It is then a node of its own, with an imbalance and a potential that moves. In most rounds it
//! still takes or gives any amount, which only moves imbalance to it. In the others it is *shut* to
//! that, and is active: it moves until it can reach a root, and hands on what it has through its
//! *gates*. Those are the nodes at the ceiling for an excess, and the filled ones for a deficit.

use super::dual_step::Ceiling;
use super::labels::UNSEEN;
use super::{Ascent, Network};

/// The ceiling gets a round once the imbalance of all the nodes is at most so many times its own.
const TURN: i128 = 4;
/// A gate takes at least this share of its room, so a small amount goes through the nearest alone.
const LEAST_SHARE: f64 = 0.02;

/// Whether the ceiling should be active, if it has so much to hand on and the nodes have so much `left`.
pub(super) fn is_due(owed: i64, left: i128, stalled: bool) -> bool {
    owed > 0 && (stalled || TURN * i128::from(owed) >= left)
}

impl<const D: usize, N: Network<D>> Ascent<'_, D, N> {
    /// After a search with the ceiling shut. If it has no path, it moves with the other nodes that have none,
    /// until it has one or nothing is `wanted` of it. Returns how many nodes got a label.
    pub(super) fn move_ceiling<const FORWARD: bool>(&mut self, owed: i64, wanted: &[u32]) -> usize {
        if owed <= 0 && wanted.iter().all(|&node| self.labels[node as usize] != UNSEEN) {
            return 0;
        }
        let found = (0..self.nodes.len()).filter(|&node| self.labels[node] != UNSEEN);
        match found.filter_map(|node| self.outlets.gap_from_ceiling::<FORWARD>(node)).min() {
            Some(0) => 0,
            gap => self.move_unlabelled::<FORWARD>(
                (owed <= 0).then_some(wanted),
                &[],
                Ceiling::Moves(gap),
            ),
        }
    }

    /// Shares out what the ceiling owes among the gates with a label, which join the `active` nodes.
    pub(super) fn hand_on<const FORWARD: bool>(&mut self, mut owed: i64, active: &mut Vec<u32>) {
        let sign = if FORWARD { 1 } else { -1 };
        if owed <= 0 {
            return;
        }
        let gates = self.outlets.gates::<FORWARD>().into_iter().map(|gate| gate as usize);
        let room =
            |gate: usize| if FORWARD { self.room_below(gate) } else { -self.outlets.flows[gate] };
        let gates = gates.filter(|&gate| self.labels[gate] != UNSEEN);
        let mut gates: Vec<_> =
            gates.map(|gate| (self.labels[gate], gate, room(gate).max(0))).collect();
        gates.sort_unstable();
        let all: f64 = gates.iter().map(|gate| gate.2 as f64).sum();
        let share = (owed as f64 / all).max(LEAST_SHARE);
        for (_, gate, room) in gates {
            let amount = room.min(owed).min((share * room as f64).ceil() as i64);
            owed -= amount;
            self.outlets.fill(gate, sign * amount);
            self.nodes[gate].excess += sign * amount;
            active.extend((sign * self.nodes[gate].excess > 0).then_some(gate as u32));
        }
        active.sort_unstable();
        active.dedup();
    }

    /// Whether most of the imbalance of these nodes has a path.
    pub(super) fn is_mostly_free(&self, nodes: &[u32]) -> bool {
        let vote = |&node: &u32| {
            let size = self.nodes[node as usize].excess.abs() as f64;
            if self.labels[node as usize] == UNSEEN { -size } else { size }
        };
        nodes.iter().map(vote).sum::<f64>() > 0.0
    }

    /// How much more a node could take in and push down the labels.
    fn room_below(&self, node: usize) -> i64 {
        let is_lower = |arc: &usize| {
            self.labels
                .get(self.stencil.neighbour(node, *arc))
                .is_some_and(|&own| own < self.labels[node])
        };
        let own = &self.nodes[node];
        (0..D)
            .filter(is_lower)
            .fold(-own.excess, |room, arc| room.saturating_add(own.residual[arc]))
    }
}
