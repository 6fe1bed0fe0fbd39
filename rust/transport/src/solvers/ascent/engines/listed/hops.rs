//! Breadth-first labels: how far a node is from the nearest root.
//!
//! The nodes of a level lie all over the memory, and their degrees are a coin toss. So each level is
//! found in a few plain passes that do not branch, and whose loads do not wait for one another.

use super::graph::{Graph, LANES, Side, Slot, marks};
use crate::solvers::ascent::engines::prefetch::prefetch;

pub const UNSEEN: u32 = u32::MAX;
/// Nodes whose neighbours are gathered at once; they then stay in the nearest cache.
const BATCH: usize = 256;

/// The search among the nodes of one side.
pub struct Labels {
    pub of: Vec<u32>,
    /// 1 for each node that is yet to be found.
    pending: Vec<u8>,
    /// The nodes found, nearest first; then a spare slot.
    queue: Vec<u32>,
    found: usize,
    /// The nodes before this one in the queue have had their neighbours looked at.
    expanded: usize,
    gathered: Vec<Slot>,
}

impl Labels {
    pub fn new(count: usize) -> Self {
        let (of, pending, queue) = (vec![UNSEEN; count], vec![1; count], vec![0; count + 1]);
        Self { of, pending, queue, found: 0, expanded: 0, gathered: Vec::new() }
    }

    pub fn found(&self) -> &[u32] {
        &self.queue[..self.found]
    }

    pub fn is_found(&self, node: u32) -> bool {
        self.pending[node as usize] == 0
    }

    pub fn unseen(&self) -> impl Iterator<Item = u32> {
        (0..).zip(&self.pending).filter(|node| *node.1 == 1).map(|node| node.0)
    }

    pub fn reset(&mut self) {
        self.of.fill(UNSEEN);
        self.pending.fill(1);
        self.found = 0;
        self.expanded = 0;
    }

    pub fn seed(&mut self, node: u32, label: u32) {
        if std::mem::take(&mut self.pending[node as usize]) == 1 {
            self.of[node as usize] = label;
            self.queue[self.found] = node;
            self.found += 1;
        }
    }

    /// Gives `label` to the neighbours of the newest nodes of the opposite side. Only the arcs
    /// count that are `open`.
    fn grow(&mut self, opposite: &mut Self, arcs: &Side, open: impl Fn(u32) -> bool, label: u32) {
        let first = self.found;
        for batch in opposite.queue[opposite.expanded..opposite.found].chunks(BATCH) {
            let count = gather(arcs, batch, &mut self.gathered);
            let (pending, queue, mut found) =
                (&mut self.pending[..], &mut self.queue[..], self.found);
            for slots in self.gathered[..count].chunks(64) {
                let mut new =
                    marks(slots, |slot| (pending[slot.end as usize] == 1) & open(slot.arc));
                while new != 0 {
                    let node = slots[new.trailing_zeros() as usize].end;
                    new &= new - 1;
                    queue[found] = node;
                    found += usize::from(std::mem::take(&mut pending[node as usize]));
                }
            }
            self.found = found;
        }
        opposite.expanded = opposite.found;
        self.queue[first..self.found].iter().for_each(|&node| self.of[node as usize] = label);
    }
}

/// Writes the ends of the arcs of `nodes` one after the other, and returns how many there are.
#[inline(always)]
fn gather(arcs: &Side, nodes: &[u32], gathered: &mut Vec<Slot>) -> usize {
    let (mut ranges, mut total) = ([(0, 0); BATCH], 0);
    for (range, &node) in ranges.iter_mut().zip(nodes) {
        let slots = arcs.nodes[node as usize].slots();
        prefetch(&arcs.slots, slots.start);
        prefetch(&arcs.slots, slots.start + LANES - 1);
        *range = (slots.start, slots.end);
        total += slots.end - slots.start;
    }
    if gathered.len() < total + LANES {
        gathered.resize(total + LANES, Slot::default());
    }
    let mut count = 0;
    for &(start, end) in &ranges[..nodes.len()] {
        // A copy of fixed length needs no branch. What it brings beyond `end` is overwritten.
        gathered[count..][..LANES].copy_from_slice(&arcs.slots[start..][..LANES]);
        if end - start > LANES {
            gathered[count..][..end - start].copy_from_slice(&arcs.slots[start..end]);
        }
        count += end - start;
    }
    total
}

/// Goes on from the nodes that were found last, beginning at `label`, until it has passed all of
/// `wanted` or finds no more. Active nodes can hand mass along any tight arc; the others only along
/// one with flow. The `late` active nodes join in when their label is reached. Returns the next label.
pub fn spread(
    graph: &Graph,
    (labels, side): (&mut [Labels; 2], usize),
    mut label: u32,
    mut late: &[(u32, u32)],
    wanted: &mut &[u32],
) -> u32 {
    let [active, other] = labels.get_disjoint_mut([side, 1 - side]).expect("two sides");
    while other.expanded < other.found || active.expanded < active.found || !late.is_empty() {
        active.grow(other, &graph.sides[1 - side], |_| true, label);
        let due;
        (due, late) = late.split_at(late.partition_point(|node| node.0 <= label));
        due.iter().for_each(|&(_, node)| active.seed(node, label));
        let reached = wanted.iter().take_while(|&&node| active.pending[node as usize] == 0);
        *wanted = &wanted[reached.count()..];
        if wanted.is_empty() {
            break;
        }
        label += 1;
        other.grow(active, &graph.sides[side], |arc| graph.flows.has_flow(arc), label);
    }
    label
}

/// The active nodes without a label that have an arc to a node with one; each after that label.
pub fn newly_joined(graph: &Graph, labels: &[Labels; 2], active: usize) -> Vec<(u32, u32)> {
    let (side, others) = (&graph.sides[active], &labels[1 - active].of);
    let lowest = |node: u32| {
        let slots = &side.slots[side.nodes[node as usize].slots()];
        (slots.iter().map(|slot| others[slot.end as usize]).fold(UNSEEN, u32::min), node)
    };
    let mut joined: Vec<_> =
        labels[active].unseen().map(lowest).filter(|node| node.0 != UNSEEN).collect();
    joined.sort_unstable();
    joined
}
