//! The dual step from the other end: only what a stuck node can reach, its *pocket*, moves.
//!
//! Among masses of high contrast a pocket has a few hundred nodes, while the border of all the nodes
//! without a label may have an arc for every fourth pixel. But moving all of those also frees the
//! small imbalances, which are not sought. So the two kinds of step take turns.

use super::labels::UNSEEN;
use super::{Ascent, Network};

/// So many steps in pockets may follow a step of all the nodes without a label.
const STEPS: usize = 2;
/// Each may visit one node for so many arcs of that step's border.
const ARCS_PER_NODE: usize = 5;

/// The label of a node while it is in the pocket.
const INSIDE: u32 = UNSEEN + 1;

/// What may be spent on pockets.
#[derive(Default)]
pub(super) struct Allowance {
    steps: usize,
    nodes: usize,
}

impl Allowance {
    pub fn after_border(arcs: usize) -> Self {
        Self { steps: STEPS, nodes: arcs / ARCS_PER_NODE }
    }
}

/// An arc out of a pocket. The one numbered `D` leads to the dummy node.
struct Exit {
    node: usize,
    arc: usize,
    gap: Option<i64>,
}

impl<const D: usize, N: Network<D>> Ascent<'_, D, N> {
    /// Moves the pockets of `wanted` until they all have a label, or the allowance is spent.
    /// Returns the nodes that got a label.
    #[inline(never)]
    pub(super) fn free_pockets<const FORWARD: bool>(&mut self, wanted: &[u32]) -> Vec<u32> {
        let (mut labelled, mut pocket, mut exits) = (Vec::new(), Vec::new(), Vec::new());
        let Some(steps) = self.allowance.steps.checked_sub(1) else { return labelled };
        self.allowance.steps = steps;
        let mut budget = self.allowance.nodes;
        for &stuck in wanted {
            while self.labels[stuck as usize] == UNSEEN {
                exits.clear();
                self.enclose(stuck, budget, &mut pocket);
                if let Some(left) = budget.checked_sub(pocket.len()) {
                    budget = left;
                    self.list_exits::<FORWARD>(&pocket, &mut exits);
                }
                pocket.iter().for_each(|&node| self.labels[node as usize] = UNSEEN);
                let Some(rise) = exits.iter().filter_map(|exit| exit.gap).min() else {
                    return labelled;
                };
                let mut found = Vec::new();
                pocket.iter().for_each(|&node| self.outlets.shift::<FORWARD>(node as usize, rise));
                for &Exit { node, arc, gap } in &exits {
                    if arc < D {
                        self.stretch::<FORWARD>(node, arc, rise);
                    }
                    if gap == Some(rise) && self.label_across(node, arc) {
                        found.push(node as u32);
                    }
                }
                self.spread(&mut found, |_| false);
                labelled.append(&mut found);
            }
        }
        labelled
    }

    /// Lists and marks the nodes without a label that `stuck` reaches, until they are more than `most`.
    fn enclose(&mut self, stuck: u32, most: usize, pocket: &mut Vec<u32>) {
        pocket.clear();
        pocket.push(stuck);
        self.labels[stuck as usize] = INSIDE;
        let mut done = 0;
        while done < pocket.len() && pocket.len() <= most {
            let node = pocket[done] as usize;
            for arc in (0..D).filter(|arc| self.open[node] >> arc & 1 == 1) {
                let other = self.stencil.neighbour(node, arc);
                if self.labels[other] == UNSEEN {
                    self.labels[other] = INSIDE;
                    pocket.push(other as u32);
                }
            }
            done += 1;
        }
    }

    fn list_exits<const FORWARD: bool>(&self, pocket: &[u32], exits: &mut Vec<Exit>) {
        for node in pocket.iter().map(|&node| node as usize) {
            exits.extend(self.outlets.gap::<FORWARD>(node).map(|gap| Exit {
                node,
                arc: D,
                gap: Some(gap),
            }));
            for arc in 0..D {
                let label = self.labels.get(self.stencil.neighbour(node, arc));
                if label.is_some_and(|&label| label != INSIDE) && self.joins::<FORWARD>(node, arc) {
                    exits.push(Exit { node, arc, gap: self.gap::<FORWARD>(node, arc) });
                }
            }
        }
    }
}
