//! Moving mass down the labels.
//!
//! The flow never exceeds the mass of a bin, so a node only ever has mass *left*. In a round, one
//! side is *active*: its nodes hand what they have left along a tight arc, and the node there gives
//! up as much of an arc with flow, whose active end has that much left in turn. It ends at a *root*,
//! a node of the other side that has mass left itself. The two sides take turns at being active.
//!
//! Threads each take a run of the active side's nodes. None hands mass to a node that has a neighbour
//! outside its run, so no thread reads what another writes. What is halted by that goes on afterwards.

use std::ops::Range;
use std::sync::atomic::AtomicU32;

use dotmark_common::Control;

use super::MIN_RUN;
use super::graph::{Flows, Graph, Node, Slot, marks};
use super::hops::{Labels, UNSEEN};
use super::shared::Shared;
use crate::error::Result;
use crate::solvers::ascent::engines::joined;
use dotmark_common::prefetch;

/// A node with more arcs than this remembers how far it has been through them.
const MANY_ARCS: u32 = 32;

/// Push-relabel steps after the wave, at most, per node labelled and per node that got stuck.
/// Labels go stale quickly, and past this a fresh search is the cheaper way forward.
const STEPS_PER_LABELLED: f64 = 0.25;
const STEPS_PER_STUCK: usize = 1000;
/// So many stuck nodes take their steps together, which keeps their surroundings in the cache.
const BURST: usize = 64;
/// Threads are worth waking if so many nodes have mass left.
const MIN_WAITING: usize = 32;
/// A node with more arcs than this counts as having a neighbour in every run.
const HUB_ARCS: u32 = 1024;

/// Moves what the `waiting` nodes of the `active` side have left towards the roots. Only one
/// thread alone is sure to get there, so it takes over once the rounds have `stalled`.
pub fn push(
    graph: &Graph,
    (labels, active): (&[Labels; 2], usize),
    waiting: &[u32],
    stalled: bool,
    control: &Control,
) -> Result<()> {
    let labelled: usize = labels.iter().map(Labels::count).sum();
    let count = graph.sides[active].nodes.len();
    let run =
        if stalled || waiting.len() < MIN_WAITING { count } else { control.share(count, MIN_RUN) };
    let in_run = |first: usize| {
        let own = first as u32..(first + run) as u32;
        let [start, end] =
            [own.start, own.end].map(|bound| waiting.partition_point(|&node| node < bound));
        let nodes = &waiting[start..end];
        Pusher::<false>::new(graph, (labels, active), own).run(
            nodes,
            labelled * run / count,
            |_| Ok(()),
        )
    };
    let rest = match run < count {
        true => &joined(control.map((0..count).step_by(run), in_run).into_iter().flatten()),
        false => waiting,
    };
    let alone = Pusher::<true>::new(graph, (labels, active), 0..count as u32);
    let labelled = labelled * rest.len().min(waiting.len()) / waiting.len();
    alone.run(rest, labelled, |work| Ok(control.spend(16 * work)?)).map(drop)
}

struct View<'a> {
    nodes: &'a [Node],
    slots: &'a [Slot],
    labels: &'a [AtomicU32],
}

struct Pusher<'a, const ALONE: bool> {
    active: View<'a>,
    other: View<'a>,
    flows: &'a Flows,
    /// The active nodes that are this thread's.
    own: Range<u32>,
    /// For nodes of the other side, how many of their arcs lead downhill no more.
    cursors: Vec<u32>,
    /// The active nodes that have come to have mass left.
    next: Vec<u32>,
    halted: Vec<u32>,
    work: usize,
}

impl<'a, const ALONE: bool> Pusher<'a, ALONE> {
    fn new(graph: &'a Graph, (labels, side): (&'a [Labels; 2], usize), own: Range<u32>) -> Self {
        let [active, other] = [side, 1 - side].map(|side| View {
            nodes: &graph.sides[side].nodes,
            slots: &graph.sides[side].slots,
            labels: &labels[side].of,
        });
        let (cursors, next, halted) = (vec![0; other.nodes.len()], Vec::new(), Vec::new());
        Self { active, other, flows: &graph.flows, own, cursors, next, halted, work: 0 }
    }

    /// With the steps that go with so many `labelled` nodes. Returns the nodes that were halted.
    fn run(
        mut self,
        active: &[u32],
        labelled: usize,
        spend: impl Fn(usize) -> Result<()>,
    ) -> Result<Vec<u32>> {
        let mut stuck = self.wave(active);
        stuck.sort_unstable();
        let steps =
            ((labelled as f64 * STEPS_PER_LABELLED) as usize).min(stuck.len() * STEPS_PER_STUCK);
        let mut unused = 0;
        for burst in stuck.chunks(BURST) {
            spend(std::mem::take(&mut self.work))?;
            let share = steps * burst.len() / stuck.len() + unused;
            self.push_relabel(burst.to_vec(), share);
            unused = share.saturating_sub(self.work);
        }
        Ok(self.halted)
    }

    /// Pushes from the highest label down, so that amounts merge and travel together. Returns the
    /// nodes that got stuck.
    fn wave(&mut self, active: &[u32]) -> Vec<u32> {
        let mut buckets: Vec<Vec<u32>> = Vec::new();
        for &node in active {
            let label = self.active.labels[node as usize].get();
            if label != UNSEEN {
                buckets.resize_with(buckets.len().max(label as usize + 1), Vec::new);
                buckets[label as usize].push(node);
            }
        }
        let mut stuck = Vec::new();
        for mut bucket in buckets.into_iter().rev() {
            bucket.append(&mut self.next);
            bucket.sort_unstable();
            for (k, &node) in bucket.iter().enumerate() {
                self.look_ahead(&bucket[k..]);
                if !self.discharge(node as usize, self.active.labels[node as usize].get()) {
                    stuck.push(node);
                }
            }
        }
        stuck
    }

    /// First-in, first-out push-relabel, for about `steps` pushes.
    fn push_relabel(&mut self, mut queue: Vec<u32>, steps: usize) {
        while self.work < steps && !queue.is_empty() {
            for &node in &queue {
                if !self.discharge(node as usize, UNSEEN - 1)
                    && self.active.labels[node as usize].get() != UNSEEN
                {
                    self.next.push(node);
                }
            }
            queue.clear();
            std::mem::swap(&mut queue, &mut self.next);
        }
    }

    /// Asks for what the coming nodes will read, each step of the way well before the next.
    #[inline(always)]
    fn look_ahead(&self, coming: &[u32]) {
        let Some(coming) = coming.first_chunk::<10>() else { return };
        let (active, other) = (&self.active, &self.other);
        prefetch(active.nodes, coming[9] as usize);
        let start = |k: usize| active.nodes[coming[k] as usize].start as usize;
        prefetch(active.slots, start(6));
        prefetch(active.slots, start(6) + 7);
        for slot in [active.slots[start(3)], active.slots[start(3) + 3]] {
            prefetch(other.nodes, slot.end as usize);
            prefetch(other.labels, slot.end as usize);
        }
    }

    /// Hands on what `node` has left through its lowest neighbours, if they are not above `limit`.
    /// Returns whether that was all, or the node is halted.
    #[inline(always)]
    fn discharge(&mut self, node: usize, limit: u32) -> bool {
        let (own, slots, labels) = (&self.active.nodes[node], self.active.slots, self.other.labels);
        let (label, mut lowest) = least(slots, own, |slot| labels[slot.end as usize].get());
        self.active.labels[node].set(label);
        self.work += 1 + own.degree as usize / 8;
        if label > limit {
            return false;
        }
        let (mut left, mut is_halted) = (own.left(), false);
        let mut hand = |slot: Slot| {
            if !ALONE && self.is_shared(slot.end as usize) {
                is_halted = true;
                return false;
            }
            let taken = self.take(slot.end as usize, left);
            self.flows.add(slot.arc, taken);
            left -= taken;
            left == 0
        };
        if own.degree > MANY_ARCS {
            let is_lowest = |slot: &Slot| labels[slot.end as usize].get() == label;
            let _ = slots[own.slots()].iter().any(|slot| is_lowest(slot) && hand(*slot));
        }
        while lowest != 0 && !hand(slots[own.start as usize + lowest.trailing_zeros() as usize]) {
            lowest &= lowest - 1;
        }
        own.left.set(left);
        self.halted.extend((is_halted && left > 0).then_some(node as u32));
        left == 0 || is_halted
    }

    /// Whether a node of the other side has a neighbour that is not this thread's.
    #[inline(always)]
    fn is_shared(&self, node: usize) -> bool {
        let (own, count) = (&self.other.nodes[node], self.own.len() as u32);
        let is_foreign = |slot: &Slot| slot.end.wrapping_sub(self.own.start) >= count;
        own.degree > HUB_ARCS || self.other.slots[own.slots()].iter().any(is_foreign)
    }

    /// Makes room for up to `offered` at a node of the other side, and returns how much it made.
    /// If that is not all, the node's label rises.
    #[inline(always)]
    fn take(&mut self, node: usize, offered: i64) -> i64 {
        let own = &self.other.nodes[node];
        let mut rest = offered - offered.min(own.left());
        own.gain(rest - offered);
        if rest == 0 {
            return offered;
        }
        let (label, slots) = (self.other.labels[node].get(), self.other.slots);
        if own.degree > MANY_ARCS {
            for done in self.cursors[node]..own.degree {
                let slot = slots[(own.start + done) as usize];
                if self.label_behind(&slot) < label && self.pass_back(slot, &mut rest) {
                    self.cursors[node] = done;
                    return offered;
                }
            }
            self.cursors[node] = 0;
            self.work += own.degree as usize / 8;
        }
        let (below, mut lowest) = least(slots, own, |slot| self.label_behind(slot));
        if below >= label && rest == offered {
            self.other.labels[node].set(below.saturating_add(1));
            return 0;
        }
        while below < label && lowest != 0 {
            if self
                .pass_back(slots[own.start as usize + lowest.trailing_zeros() as usize], &mut rest)
            {
                return offered;
            }
            lowest &= lowest - 1;
        }
        // The node that is being discharged is about to have flow here too.
        self.other.labels[node].set(label.min(below.saturating_add(1)) + 1);
        offered - rest
    }

    #[inline(always)]
    fn label_behind(&self, slot: &Slot) -> u32 {
        self.active.labels[slot.end as usize].get()
            | u32::from(self.flows.has_flow(slot.arc)).wrapping_sub(1)
    }

    /// Gives up to `rest` of an arc's flow back to its active end. Returns whether that was all.
    #[inline(always)]
    fn pass_back(&mut self, slot: Slot, rest: &mut i64) -> bool {
        let amount = self.flows.on(slot.arc).min(*rest);
        self.flows.add(slot.arc, -amount);
        let node = &self.active.nodes[slot.end as usize];
        if node.left() == 0 {
            self.next.push(slot.end);
            prefetch(self.active.slots, node.start as usize);
        }
        node.gain(amount);
        *rest -= amount;
        *rest == 0
    }
}

/// The least key among a node's slots; and unless it has many, a bit for each slot with that key.
#[inline(always)]
fn least(slots: &[Slot], node: &Node, key: impl Fn(&Slot) -> u32) -> (u32, u32) {
    let own = &slots[node.slots()];
    let least = own.iter().map(&key).fold(UNSEEN, u32::min);
    (least, if node.degree > MANY_ARCS { 0 } else { marks(own, |slot| key(slot) == least) as u32 })
}
