//! The tight arcs between sources and targets, listed from both ends, and the flow on them.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicI64};

use dotmark_common::Control;

use super::shared::Shared;

/// The two sides are worth a thread each if there are so many arcs.
const MIN_ARCS_FOR_TWO: usize = 50_000;

/// So many slots can be read from the start of any node's on.
pub const LANES: usize = 12;

/// An arc as its source and its target.
pub type Pair = [u32; 2];

/// The arc between `node` of `side` and `end` of the other.
#[inline(always)]
pub fn pair(side: usize, node: u32, end: u32) -> Pair {
    if side == 0 { [node, end] } else { [end, node] }
}

#[derive(Default)]
pub struct Node {
    /// The node's mass less the flow on its arcs. It is never negative.
    pub(super) left: AtomicI64,
    pub start: u32,
    pub degree: u32,
}

impl Node {
    #[inline(always)]
    pub fn left(&self) -> i64 {
        self.left.get()
    }

    #[inline(always)]
    pub(super) fn gain(&self, amount: i64) {
        self.left.set(self.left() + amount);
    }

    #[inline(always)]
    pub fn slots(&self) -> Range<usize> {
        self.start as usize..self.start as usize + self.degree as usize
    }
}

/// An arc as one of its nodes sees it.
#[derive(Clone, Copy, Default)]
pub struct Slot {
    pub end: u32,
    pub arc: u32,
}

pub struct Side {
    pub nodes: Vec<Node>,
    pub slots: Vec<Slot>,
}

/// The flow on each arc, and whether it has any. The second list is the one that fits the cache.
#[derive(Default)]
pub struct Flows {
    amounts: Vec<AtomicI64>,
    positive: Vec<AtomicBool>,
}

impl Flows {
    #[inline(always)]
    pub fn on(&self, arc: u32) -> i64 {
        self.amounts[arc as usize].get()
    }

    #[inline(always)]
    pub fn has_flow(&self, arc: u32) -> bool {
        self.positive[arc as usize].get()
    }

    #[inline(always)]
    pub fn add(&self, arc: u32, change: i64) {
        let amount = self.on(arc) + change;
        self.amounts[arc as usize].set(amount);
        self.positive[arc as usize].set(amount != 0);
    }

    fn grow(&mut self, arcs: usize) {
        self.amounts.resize_with(arcs, AtomicI64::default);
        self.positive.resize_with(arcs, AtomicBool::default);
    }
}

pub struct Graph {
    pub sides: [Side; 2],
    pub flows: Flows,
    /// The number of slots when the nodes last had theirs in order, with no gaps.
    tidy_slots: usize,
}

impl Graph {
    /// `arcs` must be sorted by source.
    pub fn new(masses: [impl Iterator<Item = i64>; 2], arcs: &[Pair], control: &Control) -> Self {
        let sides = masses.map(|masses| {
            let nodes = masses.map(|left| Node { left: left.into(), ..Node::default() }).collect();
            Side { nodes, slots: Vec::new() }
        });
        let mut graph = Self { sides, flows: Flows::default(), tidy_slots: 0 };
        graph.lay_out(arcs, control);
        graph
    }

    /// Each arc and its flow, by source.
    pub fn arcs(&self) -> impl Iterator<Item = (Pair, i64)> {
        let sources = &self.sides[0];
        (0..).zip(&sources.nodes).flat_map(move |(source, node)| {
            let arc = move |slot: &Slot| ([source, slot.end], self.flows.on(slot.arc));
            sources.slots[node.slots()].iter().map(arc)
        })
    }

    fn lay_out(&mut self, arcs: &[Pair], control: &Control) {
        let each = if arcs.len() < MIN_ARCS_FOR_TWO { 2 } else { 1 };
        control.map(self.sides.chunks_mut(each).enumerate(), |(first, sides)| {
            (first..).zip(sides).for_each(|(own, side)| side.lay_out(own, arcs));
        });
        self.flows.amounts.clear();
        self.flows.positive.clear();
        self.flows.grow(arcs.len());
        self.tidy_slots = arcs.len() + LANES;
    }

    /// Moves up to `mass` between two nodes, if they have an arc.
    pub fn ship(&mut self, ends: Pair, mass: i64) {
        let nodes = [0, 1].map(|side| &self.sides[side].nodes[ends[side] as usize]);
        // A dummy node has many arcs, so the other end is the one to look from.
        let side = usize::from(nodes[1].degree < nodes[0].degree);
        let slots = &self.sides[side].slots[nodes[side].slots()];
        if let Some(slot) = slots.iter().find(|slot| slot.end == ends[1 - side]) {
            let mass = mass.min(nodes[0].left()).min(nodes[1].left());
            self.flows.add(slot.arc, mass);
            nodes.iter().for_each(|node| node.gain(-mass));
        }
    }

    /// The nodes that have mass left.
    pub fn waiting(&self, side: usize) -> Vec<u32> {
        let nodes = (0..).zip(&self.sides[side].nodes);
        nodes.filter(|node| node.1.left() > 0).map(|node| node.0).collect()
    }

    /// The nodes that `node` has flow with.
    pub fn flowing(&self, side: usize, node: u32) -> impl Iterator<Item = u32> {
        let slots = &self.sides[side].slots[self.sides[side].nodes[node as usize].slots()];
        slots.iter().filter(|slot| self.flows.has_flow(slot.arc)).map(|slot| slot.end)
    }

    /// Drops the arcs that are loose. They have no flow, and their ends on `side` are among `nodes`.
    pub fn cut(
        &mut self,
        side: usize,
        nodes: impl Iterator<Item = u32>,
        is_loose: impl Fn(Pair) -> bool,
    ) {
        let mut ends = Vec::new();
        for node in nodes {
            self.sides[side].drop_slots(node, |end| {
                let loose = is_loose(pair(side, node, end));
                ends.extend(loose.then_some(end));
                loose
            });
        }
        ends.sort_unstable();
        ends.dedup();
        for end in ends {
            self.sides[1 - side].drop_slots(end, |node| is_loose(pair(side, node, end)));
        }
    }

    /// Panics unless both sides list the same arcs, and no other arc has flow.
    #[cfg(debug_assertions)]
    pub fn assert_valid(&self) {
        let [by_source, by_target] = [0, 1].map(|own| {
            let (side, mut arcs) = (&self.sides[own], Vec::new());
            for (number, node) in (0..).zip(&side.nodes) {
                assert!(node.left() >= 0);
                arcs.extend(
                    side.slots[node.slots()].iter().map(|s| (s.arc, pair(own, number, s.end))),
                );
            }
            arcs.sort_unstable();
            arcs
        });
        assert_eq!(by_source, by_target);
        for (arc, amount) in (0..).zip(self.flows.amounts.iter().map(Shared::get)) {
            let listed = by_source.binary_search_by_key(&arc, |arc| arc.0).is_ok();
            assert!(amount == 0 || (amount > 0 && listed));
            assert_eq!(self.flows.has_flow(arc), amount > 0);
        }
    }

    /// A node that gains an arc moves to the end of the slots. Now and then all are put in order.
    pub fn join(&mut self, new: &[Pair], control: &Control) {
        let first = self.flows.amounts.len();
        self.flows.grow(first + new.len());
        for (own, side) in self.sides.iter_mut().enumerate() {
            let mut added: Vec<_> = (first as u32..)
                .zip(new)
                .map(|(arc, pair)| (pair[own], Slot { end: pair[1 - own], arc }))
                .collect();
            added.sort_unstable_by_key(|(node, slot)| (*node, slot.arc));
            side.slots.truncate(side.slots.len() - LANES);
            for gained in added.chunk_by(|a, b| a.0 == b.0) {
                let (node, start) = (&mut side.nodes[gained[0].0 as usize], side.slots.len());
                side.slots.extend_from_within(node.slots());
                side.slots.extend(gained.iter().map(|(_, slot)| slot));
                node.start = start as u32;
                node.degree += gained.len() as u32;
            }
            side.slots.extend([Slot::default(); LANES]);
        }
        if self.sides.iter().any(|side| 2 * side.slots.len() > 3 * self.tidy_slots) {
            let (arcs, amounts): (Vec<Pair>, Vec<i64>) = self.arcs().unzip();
            self.lay_out(&arcs, control);
            (0..).zip(amounts).for_each(|(arc, amount)| self.flows.add(arc, amount));
        }
    }
}

impl Side {
    fn lay_out(&mut self, own: usize, arcs: &[Pair]) {
        self.nodes.iter_mut().for_each(|node| node.degree = 0);
        arcs.iter().for_each(|pair| self.nodes[pair[own] as usize].degree += 1);
        let mut start = 0;
        for node in &mut self.nodes {
            node.start = start;
            start += std::mem::take(&mut node.degree);
        }
        self.slots.clear();
        self.slots.resize(arcs.len() + LANES, Slot::default());
        for (arc, pair) in (0..).zip(arcs) {
            let node = &mut self.nodes[pair[own] as usize];
            self.slots[node.slots().end] = Slot { end: pair[1 - own], arc };
            node.degree += 1;
        }
    }

    #[inline(always)]
    fn drop_slots(&mut self, node: u32, mut drops: impl FnMut(u32) -> bool) {
        let node = &mut self.nodes[node as usize];
        let (slots, mut kept) = (&mut self.slots[node.slots()], 0);
        for k in 0..slots.len() {
            if !drops(slots[k].end) {
                slots[kept] = slots[k];
                kept += 1;
            }
        }
        node.degree = kept as u32;
    }
}

/// A bit for each of at most 64 slots that passes. It spares a branch that could not be predicted.
#[inline(always)]
pub fn marks(slots: &[Slot], passes: impl Fn(&Slot) -> bool) -> u64 {
    slots.iter().rev().fold(0, |marks, slot| marks << 1 | u64::from(passes(slot)))
}
