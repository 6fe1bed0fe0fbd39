//! The dual step: Dijkstra's search outwards from the labelled nodes.
//!
//! While an active node cannot reach a root, the potential of all unlabelled nodes moves by the
//! least amount that opens an arc into the labelled set, and the labels spread through that arc.
//! Every arc into the set is saturated, so the flow stays optimal for the new potentials.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::labels::{HOP, UNSEEN};
use super::{Ascent, Network, reverse};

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
    #[inline(never)]
    pub(super) fn reprice<const FORWARD: bool>(&mut self, mut wanted: &[u32]) -> usize {
        if wanted.iter().all(|&node| self.labels[node as usize] != UNSEEN) {
            return 0;
        }
        let (mut frontier, mut found, mut labelled) = (Frontier::default(), Vec::new(), 0);
        for (node, arc) in self.search.arcs_into_found() {
            self.cross::<FORWARD>(node as usize, arc.into(), &mut frontier);
        }
        while let opened @ [_, ..] = &frontier.advance()[..] {
            found.clear();
            for &Crossing { outside, arc, .. } in opened {
                if self.labels[outside as usize] == UNSEEN {
                    let inside = self.stencil.neighbour(outside as usize, arc as usize);
                    self.labels[outside as usize] =
                        self.labels[inside].saturating_add(CROSSING).min(UNSEEN / 2);
                    found.push(outside);
                }
            }
            self.spread(&mut found);
            labelled += found.len();
            found.iter().for_each(|&node| self.steps[node as usize] = frontier.step);
            let is_found = |node: &&u32| self.labels[**node as usize] != UNSEEN;
            wanted = &wanted[wanted.iter().take_while(is_found).count()..];
            if wanted.is_empty() {
                break;
            }
            found.iter().for_each(|&node| self.cross_into::<FORWARD>(node as usize, &mut frontier));
        }
        self.apply::<FORWARD>(&frontier);
        labelled
    }

    /// Labels all that can reach the nodes `found`, nearest first, and adds it to them.
    fn spread(&mut self, found: &mut Vec<u32>) {
        let mut label = found.iter().map(|&node| self.labels[node as usize]).max().unwrap_or(0);
        let mut first = 0;
        while first < found.len() {
            let end = found.len();
            let mut length = end;
            found.resize(end + D * (end - first), 0);
            label += HOP;
            for position in first..end {
                let node = found[position] as usize;
                for arc in 0..D {
                    let other = self.stencil.neighbour(node, arc);
                    if let Some(own) = self.labels.get_mut(other) {
                        let is_new =
                            (*own == UNSEEN) & (self.open[other] >> reverse::<D>(arc) & 1 == 1);
                        *own = std::hint::select_unpredictable(is_new, label, *own);
                        found[length] = other as u32;
                        length += usize::from(is_new);
                    }
                }
            }
            found.truncate(length);
            first = end;
        }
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
    #[inline(never)]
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
