//! Breadth-first labels: how far a node is from the nearest root.
//!
//! The nodes of a level lie all over the memory, and their degrees are a coin toss. So each level is
//! found in a few plain passes that do not branch, and whose loads do not wait for one another.
//! Each thread goes on from the nodes in its own run. Two may find the same node, but they give it the same label.

use std::sync::atomic::{AtomicU8, AtomicU32};

use dotmark_common::Control;

use super::MIN_RUN;
use super::graph::{Graph, LANES, Side, Slot, marks};
use super::shared::Shared;
use dotmark_common::prefetch;

pub const UNSEEN: u32 = u32::MAX;
/// Nodes whose neighbours are gathered at once; they then stay in the nearest cache.
const BATCH: usize = 256;
/// Threads are worth waking for a level of so many nodes.
const MIN_LEVEL: usize = 400;

/// The search among the nodes of one side.
pub struct Labels {
    pub(super) of: Vec<AtomicU32>,
    /// 1 for each node that is yet to be found.
    pending: Vec<AtomicU8>,
    /// The nodes found, nearest first.
    queue: Vec<u32>,
    /// The nodes before this one in the queue have had their neighbours looked at.
    expanded: usize,
    /// One for each thread.
    benches: Vec<Bench>,
}

/// On a line of the cache to itself.
#[derive(Default)]
#[repr(align(128))]
struct Bench {
    own: Vec<u32>,
    gathered: Vec<Slot>,
    found: Vec<u32>,
}

impl Labels {
    pub fn new(count: usize) -> Self {
        let of = (0..count).map(|_| UNSEEN.into()).collect();
        let pending = (0..count).map(|_| 1.into()).collect();
        Self { of, pending, queue: Vec::with_capacity(count), expanded: 0, benches: Vec::new() }
    }

    /// In no certain order, and perhaps with repeats.
    pub fn found(&self) -> &[u32] {
        &self.queue
    }

    /// How many nodes are found.
    pub fn count(&self) -> usize {
        match self.benches.len() {
            ..=1 => self.queue.len(),
            _ => self.pending.iter().map(|pending| usize::from(pending.get() == 0)).sum(),
        }
    }

    pub fn is_found(&self, node: u32) -> bool {
        self.pending[node as usize].get() == 0
    }

    pub fn unseen(&self) -> impl Iterator<Item = u32> {
        (0..).zip(&self.pending).filter(|node| node.1.get() == 1).map(|node| node.0)
    }

    pub fn reset(&mut self) {
        self.of.iter_mut().for_each(|label| *label.get_mut() = UNSEEN);
        self.pending.iter_mut().for_each(|pending| *pending.get_mut() = 1);
        self.queue.clear();
        self.expanded = 0;
    }

    pub fn seed(&mut self, node: u32, label: u32) {
        if std::mem::take(self.pending[node as usize].get_mut()) == 1 {
            self.of[node as usize].set(label);
            self.queue.push(node);
        }
    }

    fn is_growing(&self) -> bool {
        self.expanded < self.queue.len()
    }

    /// Gives `label` to the neighbours of the newest nodes of the opposite side. Only the arcs
    /// count that are `open`.
    fn grow(
        &mut self,
        (opposite, arcs): (&mut Self, &Side),
        open: impl Fn(u32) -> bool + Sync,
        label: u32,
        control: &Control,
    ) {
        let newest = &opposite.queue[opposite.expanded..];
        let (of, pending, all) = (&self.of[..], &self.pending[..], opposite.of.len());
        let run = if newest.len() < MIN_LEVEL { all } else { control.share(all, MIN_RUN) };
        let count = all.div_ceil(run);
        self.benches.resize_with(self.benches.len().max(count), Bench::default);
        control.map((0..all).step_by(run).zip(&mut self.benches), |(first, bench)| {
            let mut own = std::mem::take(&mut bench.own);
            if count > 1 {
                own.resize(newest.len(), 0);
                let length = newest.iter().fold(0, |length, &node| {
                    own[length] = node;
                    length + usize::from((node as usize).wrapping_sub(first) < run)
                });
                own.truncate(length);
            }
            bench.find(if count > 1 { &own } else { newest }, arcs, &open, pending);
            bench.own = own;
            bench.found.iter().for_each(|&node| of[node as usize].set(label));
        });
        self.benches[..count].iter().for_each(|bench| self.queue.extend(&bench.found));
        opposite.expanded = opposite.queue.len();
    }
}

impl Bench {
    /// Takes the neighbours of `nodes` out of the `pending` ones.
    fn find(
        &mut self,
        nodes: &[u32],
        arcs: &Side,
        open: impl Fn(u32) -> bool,
        pending: &[AtomicU8],
    ) {
        self.found.clear();
        let mut fresh = [0; 64];
        for batch in nodes.chunks(BATCH) {
            let count = gather(arcs, batch, &mut self.gathered);
            for slots in self.gathered[..count].chunks(64) {
                let is_new = |slot: &Slot| (pending[slot.end as usize].get() == 1) & open(slot.arc);
                let (mut new, mut length) = (marks(slots, is_new), 0);
                while new != 0 {
                    let node = slots[new.trailing_zeros() as usize].end;
                    new &= new - 1;
                    fresh[length % 64] = node;
                    length += usize::from(pending[node as usize].get());
                    pending[node as usize].set(0);
                }
                self.found.extend_from_slice(&fresh[..length]);
            }
        }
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
    control: &Control,
) -> u32 {
    let [active, other] = labels.get_disjoint_mut([side, 1 - side]).expect("two sides");
    while other.is_growing() || active.is_growing() || !late.is_empty() {
        active.grow((other, &graph.sides[1 - side]), |_| true, label, control);
        let due;
        (due, late) = late.split_at(late.partition_point(|node| node.0 <= label));
        due.iter().for_each(|&(_, node)| active.seed(node, label));
        let reached = wanted.iter().take_while(|&&node| active.is_found(node));
        *wanted = &wanted[reached.count()..];
        if wanted.is_empty() {
            break;
        }
        label += 1;
        other.grow((active, &graph.sides[side]), |arc| graph.flows.has_flow(arc), label, control);
    }
    label
}

/// The active nodes without a label that have an arc to a node with one; each after that label.
pub fn newly_joined(graph: &Graph, labels: &[Labels; 2], active: usize) -> Vec<(u32, u32)> {
    let (side, others) = (&graph.sides[active], &labels[1 - active].of);
    let lowest = |node: u32| {
        let slots = &side.slots[side.nodes[node as usize].slots()];
        (slots.iter().map(|slot| others[slot.end as usize].get()).fold(UNSEEN, u32::min), node)
    };
    let mut joined: Vec<_> =
        labels[active].unseen().map(lowest).filter(|node| node.0 != UNSEEN).collect();
    joined.sort_unstable();
    joined
}
