//! The dual step: Dijkstra's search outwards from the labelled nodes.
//!
//! While an active node cannot reach a root, the potential of all unlabelled nodes moves by the
//! least amount that opens an arc into the labelled set, and the labels spread through that arc.
//! Every arc into the set is saturated, so the flow stays optimal for the new potentials.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Ascent, Network, reverse};

/// An arc from a node without a label to one that got its label when the step was `since`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Crossing {
    outside: u32,
    arc: u32,
    since: u32,
}

/// Crossings by the step at which they open. Nearly all open at the present or the next one.
#[derive(Default)]
struct Frontier {
    step: u32,
    all: Vec<Crossing>,
    now: Vec<Crossing>,
    next: Vec<Crossing>,
    later: BinaryHeap<Reverse<(u32, Crossing)>>,
}

impl Frontier {
    fn insert(&mut self, crossing: Crossing, gap: Option<u32>) {
        self.all.push(crossing);
        match gap {
            Some(0) => self.now.push(crossing),
            Some(1) => self.next.push(crossing),
            Some(gap) => self.later.push(Reverse((self.step + gap, crossing))),
            None => {}
        }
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
    /// Moves potentials and spreads labels until every active node has a label.
    /// `labelled` nodes have one already. Returns how many more got one.
    pub(super) fn reprice<const FORWARD: bool>(&mut self, active: &[u32]) -> usize {
        let mut wanted = active;
        if wanted.iter().all(|&node| !self.tags[node as usize].unseen()) {
            return 0;
        }
        let mut frontier = Frontier::default();
        self.cross_from_unseen::<FORWARD>(&mut frontier);
        let mut queue = std::mem::take(&mut self.queue);
        let mut length = 0;
        loop {
            let start = length;
            let opened = frontier.advance();
            assert!(!opened.is_empty(), "equal totals leave no imbalance without a way out");
            for Crossing { outside, arc, .. } in opened {
                let inside = self.stencil.neighbour(outside as usize, arc as usize);
                let label = self.tags[inside].label() + 1;
                let tag = &mut self.tags[outside as usize];
                if tag.unseen() {
                    *tag = tag.with_label(label);
                    queue[length] = outside;
                    length += 1;
                }
            }
            length = self.whole().spread::<FORWARD>(&mut queue, start..length, &mut wanted);
            queue[start..length].iter().for_each(|&node| self.steps[node as usize] = frontier.step);
            if wanted.iter().all(|&node| !self.tags[node as usize].unseen()) {
                break;
            }
            for &node in &queue[start..length] {
                self.cross_into::<FORWARD>(node as usize, &mut frontier);
            }
        }
        self.queue = queue;
        self.apply::<FORWARD>(&frontier);
        length
    }

    fn cross_from_unseen<const FORWARD: bool>(&self, frontier: &mut Frontier) {
        const CHUNK: usize = 16;
        for (index, chunk) in self.tags.chunks(CHUNK).enumerate() {
            let mut unseen =
                (0..).zip(chunk).fold(0u32, |bits, (k, tag)| bits | u32::from(tag.unseen()) << k);
            while unseen != 0 {
                let outside = index * CHUNK + unseen.trailing_zeros() as usize;
                unseen &= unseen - 1;
                for arc in 0..D {
                    let inside = self.stencil.neighbour(outside, arc);
                    if self.tags.get(inside).is_some_and(|tag| !tag.unseen()) {
                        self.cross::<FORWARD>(outside, arc, frontier);
                    }
                }
            }
        }
    }

    fn cross_into<const FORWARD: bool>(&self, inside: usize, frontier: &mut Frontier) {
        for arc in 0..D {
            let outside = self.stencil.neighbour(inside, arc);
            if self.tags.get(outside).is_some_and(|tag| tag.unseen()) {
                self.cross::<FORWARD>(outside, reverse::<D>(arc), frontier);
            }
        }
    }

    fn cross<const FORWARD: bool>(&self, outside: usize, arc: usize, frontier: &mut Frontier) {
        let (tail, along, head) = self.oriented::<FORWARD>(outside, arc);
        if self.network.joins(tail, along, head) {
            let open = self.tags[tail].leads::<true>(along, self.tags[head]);
            let gap = if open { Some(0) } else { self.network.gap(tail, along, head) };
            let crossing =
                Crossing { outside: outside as u32, arc: arc as u32, since: frontier.step };
            frontier.insert(crossing, gap);
        }
    }

    /// Stretches each crossing by the steps that passed while just one of its ends had a label.
    fn apply<const FORWARD: bool>(&mut self, frontier: &Frontier) {
        for &Crossing { outside, arc, since } in &frontier.all {
            let outside = outside as usize;
            let until =
                if self.tags[outside].unseen() { frontier.step } else { self.steps[outside] };
            if until > since {
                let (tail, along, head) = self.oriented::<FORWARD>(outside, arc as usize);
                let capacity = self.network.stretch(tail, along, head, until - since);
                self.nodes[tail].residual[along] = capacity;
                self.nodes[head].residual[reverse::<D>(along)] = 0;
                self.tags[tail].set_open(along, capacity > 0);
                self.tags[head].set_open(reverse::<D>(along), false);
            }
        }
    }

    /// Tail, arc and head of the arc that carries flow when `node` discharges along `arc`.
    fn oriented<const FORWARD: bool>(&self, node: usize, arc: usize) -> (usize, usize, usize) {
        let other = self.stencil.neighbour(node, arc);
        if FORWARD { (node, arc, other) } else { (other, reverse::<D>(arc), node) }
    }
}
