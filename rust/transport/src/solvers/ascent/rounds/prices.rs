//! The dual step: Dijkstra's search outwards from the labelled nodes.
//!
//! While an active node cannot reach a root, the potential of all unlabelled nodes moves by the
//! least amount that opens an arc into the labelled set, and the labels spread through that arc.
//! Every arc into the set is saturated, so the flow stays optimal for the new potentials.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::labels::{HOP, UNSEEN};
use super::{Ascent, Network, reverse};
use dotmark_common::Control;

/// A crossing counts as this long, so that imbalance which has crossed does not stray back.
const CROSSING: u32 = 6 * HOP;

/// An arc from a node without a label to one that got its label when the step was `since`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Crossing {
    outside: u32,
    arc: u32,
    since: i64,
}

/// Crossings by the step at which they open. Nearly all open at the present or the next one.
#[derive(Default)]
struct Frontier {
    step: i64,
    all: Vec<Crossing>,
    now: Vec<Crossing>,
    next: Vec<Crossing>,
    later: BinaryHeap<Reverse<(i64, Crossing)>>,
}

impl Frontier {
    fn insert(&mut self, crossing: Crossing, gap: Option<i64>) {
        self.all.push(crossing);
        match gap {
            Some(0) => self.now.push(crossing),
            Some(1) => self.next.push(crossing),
            Some(gap) => self.later.push(Reverse((self.step + gap, crossing))),
            None => {}
        }
    }

    /// Takes in the crossings of another frontier at the same step.
    fn absorb(&mut self, mut other: Self) {
        self.all.append(&mut other.all);
        self.now.append(&mut other.now);
        self.next.append(&mut other.next);
        self.later.append(&mut other.later);
    }

    /// The crossings that open soonest; none if nothing will ever open.
    fn advance(&mut self) -> Vec<Crossing> {
        if self.now.is_empty() {
            std::mem::swap(&mut self.now, &mut self.next);
            self.step = match self.later.peek() {
                Some(&Reverse((step, _))) if self.now.is_empty() => step,
                _ => self.step + 1,
            };
            while let Some(&Reverse((_, crossing))) =
                self.later.peek().filter(|entry| entry.0.0 == self.step)
            {
                self.now.push(crossing);
                self.later.pop();
            }
        }
        std::mem::take(&mut self.now)
    }
}

impl<const D: usize, N: Network<D>> Ascent<D, N> {
    /// Moves potentials and spreads labels until all of `wanted` have a label, or none can get one.
    /// Returns how many nodes got a label.
    pub(super) fn reprice<const FORWARD: bool>(
        &mut self,
        mut wanted: &[u32],
        borders: &[usize],
        control: &Control,
    ) -> usize {
        if wanted.iter().all(|&node| self.labels[node as usize] != UNSEEN) {
            return 0;
        }
        let mut search = std::mem::take(&mut self.searches[0]);
        search.reset(&self.open, &self.labels);
        let mut frontier = Frontier::default();
        let bands = borders.windows(2).map(|border| border[0]..border[1]).collect();
        for part in control.map(bands, |band| self.cross_from_unseen::<FORWARD>(band)) {
            frontier.absorb(part);
        }
        while let opened @ [_, ..] = &frontier.advance()[..] {
            let first = search.found().len();
            for &Crossing { outside, arc, .. } in opened {
                if self.labels[outside as usize] == UNSEEN {
                    let inside = self.stencil.neighbour(outside as usize, arc as usize);
                    let label = self.labels[inside].saturating_add(CROSSING).min(UNSEEN / 2);
                    search.seed(outside, label, &mut self.labels);
                }
            }
            search.spread(&self.stencil, &mut self.labels, first, Some(&mut wanted));
            let found = &search.found()[first..];
            found.iter().for_each(|&node| self.steps[node as usize] = frontier.step);
            if wanted.is_empty() {
                break;
            }
            found.iter().for_each(|&node| self.cross_into::<FORWARD>(node as usize, &mut frontier));
        }
        let labelled = search.found().len();
        self.searches[0] = search;
        self.apply::<FORWARD>(&frontier);
        labelled
    }

    fn cross_from_unseen<const FORWARD: bool>(&self, band: Range<usize>) -> Frontier {
        const CHUNK: usize = 32;
        let mut frontier = Frontier::default();
        for (first, chunk) in band.clone().step_by(CHUNK).zip(self.labels[band].chunks(CHUNK)) {
            if !chunk.iter().fold(false, |any, &label| any | (label == UNSEEN)) {
                continue;
            }
            for (outside, _) in (first..).zip(chunk).filter(|(_, label)| **label == UNSEEN) {
                for arc in 0..D {
                    let inside = self.stencil.neighbour(outside, arc);
                    if self.labels.get(inside).is_some_and(|&label| label != UNSEEN) {
                        self.cross::<FORWARD>(outside, arc, &mut frontier);
                    }
                }
            }
        }
        frontier
    }

    fn cross_into<const FORWARD: bool>(&self, inside: usize, frontier: &mut Frontier) {
        for arc in 0..D {
            let outside = self.stencil.neighbour(inside, arc);
            if self.labels.get(outside) == Some(&UNSEEN) {
                self.cross::<FORWARD>(outside, reverse::<D>(arc), frontier);
            }
        }
    }

    fn cross<const FORWARD: bool>(&self, outside: usize, arc: usize, frontier: &mut Frontier) {
        let (tail, along, head) = self.oriented::<FORWARD>(outside, arc);
        if self.network.joins(tail, along, head) {
            let open = self.open[outside] >> arc & 1 == 1;
            let gap = if open { Some(0) } else { self.network.gap(tail, along, head) };
            let crossing =
                Crossing { outside: outside as u32, arc: arc as u32, since: frontier.step };
            frontier.insert(crossing, gap);
        }
    }

    /// Stretches each crossing by the steps that passed while just one of its ends had a label.
    fn apply<const FORWARD: bool>(&mut self, frontier: &Frontier) {
        for &Crossing { outside, arc, since } in &frontier.all {
            let (outside, arc) = (outside as usize, arc as usize);
            let until =
                if self.labels[outside] == UNSEEN { frontier.step } else { self.steps[outside] };
            if until == since {
                continue;
            }
            let (tail, along, head) = self.oriented::<FORWARD>(outside, arc);
            let capacity = self.network.stretch(tail, along, head, until - since);
            self.nodes[tail].residual[along] = capacity;
            self.nodes[head].residual[reverse::<D>(along)] = 0;
            self.open[outside] |= u8::from(capacity > 0) << arc;
            self.open[self.stencil.neighbour(outside, arc)] &= !(1 << reverse::<D>(arc));
        }
    }

    /// Tail, arc and head of the arc that carries flow when `node` discharges along `arc`.
    fn oriented<const FORWARD: bool>(&self, node: usize, arc: usize) -> (usize, usize, usize) {
        let other = self.stencil.neighbour(node, arc);
        if FORWARD { (node, arc, other) } else { (other, reverse::<D>(arc), node) }
    }
}
