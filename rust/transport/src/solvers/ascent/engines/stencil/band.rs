//! Pushing imbalance down the labels, within a run of consecutive nodes.

use super::labels::{HOP, UNSEEN};
use super::outlets::Drains;
use super::{Node, Stencil, reverse};
use crate::solvers::ascent::engines::joined;
use dotmark_common::prefetch;

/// Push-relabel steps after the wave, at most, per node labelled and per node that got stuck.
/// Labels go stale quickly, and past this a fresh search is the cheaper way forward.
const STEPS_PER_LABELLED: f64 = 0.2;
const STEPS_PER_STUCK: f64 = 1000.0;
/// So many neighbouring nodes make a wave together, and so many take such steps together. More
/// would push each other's surroundings out of the cache.
const WAVE: usize = 2048;
const BATCH: usize = 64;

/// Nodes that one thread works on, numbered from zero. Arcs that leave the band count as closed.
pub(super) struct Band<'a, const D: usize> {
    pub stencil: Stencil<D>,
    /// The first of the nodes that have no neighbour in another band, and how many they are.
    pub inner: (usize, usize),
    pub open: &'a mut [u8],
    pub labels: &'a mut [u32],
    pub nodes: &'a mut [Node<D>],
    pub drains: Drains<'a>,
}

/// What one push left behind.
struct Push {
    to: u32,
    activated: bool,
    unfinished: bool,
}

impl<const D: usize> Band<'_, D> {
    /// By a node's open arcs: what to add to a neighbour's label to get its rank, with the arc in
    /// the low bits. Closed arcs rank last.
    const RANKS: [[u32; D]; 256] = {
        let mut ranks = [[u32::MAX; D]; 256];
        let mut entry = 0;
        while entry < 256 * D {
            let (open, arc) = (entry / D, entry % D);
            if open >> arc & 1 == 1 {
                ranks[open][arc] = arc as u32;
            }
            entry += 1;
        }
        ranks
    };

    /// Moves the `active` nodes' imbalance towards the roots, and returns who holds it then.
    /// It may stop at a node that is not inner.
    pub fn discharge<const FORWARD: bool>(&mut self, active: &[u32], labelled: usize) -> Vec<u32> {
        let wave = |nodes| self.narrowed().wave::<FORWARD>(nodes);
        let mut stuck = joined(active.chunks(WAVE).map(wave));
        stuck.sort_unstable();
        let each = (labelled as f64 * STEPS_PER_LABELLED / stuck.len() as f64).min(STEPS_PER_STUCK);
        let relabel = |nodes: &[u32]| {
            let steps = (each * nodes.len() as f64) as usize;
            self.narrowed().push_relabel::<FORWARD>(nodes, steps)
        };
        joined(stuck.chunks(BATCH).map(relabel))
    }

    #[inline(always)]
    pub fn is_inner(&self, node: u32) -> bool {
        (node as usize).wrapping_sub(self.inner.0) < self.inner.1
    }

    /// The same band, with lengths that the compiler knows to be equal.
    #[inline(always)]
    fn narrowed(&mut self) -> Band<'_, D> {
        let count = self.nodes.len();
        let (open, labels) = (&mut self.open[..count], &mut self.labels[..count]);
        Band {
            stencil: self.stencil,
            inner: self.inner,
            open,
            labels,
            nodes: self.nodes,
            drains: self.drains.reborrowed(),
        }
    }

    /// Pushes downhill, highest label first, so that imbalances merge and travel together.
    #[inline(never)]
    fn wave<const FORWARD: bool>(mut self, active: &[u32]) -> Vec<u32> {
        let mut band = self.narrowed();
        let key = |&node: &u32| u64::from(band.labels[node as usize]) << 32 | u64::from(node);
        let mut waiting: Vec<u64> = active.iter().map(key).collect();
        waiting.sort_unstable();
        let [mut front, mut next, mut stuck] =
            [(); 3].map(|()| Vec::with_capacity(active.len() + 8));
        let mut level = 0u32;
        loop {
            level = match waiting.last() {
                _ if !front.is_empty() => level.saturating_sub(HOP),
                Some(highest) => (highest >> 32) as u32,
                None => return stuck,
            };
            while let Some(key) = waiting.pop_if(|key| (*key >> 32) as u32 >= level) {
                front.push(key as u32);
            }
            for &node in &front {
                loop {
                    let (label, arc) = band.lowest_neighbour(node as usize);
                    if label >= band.labels[node as usize] {
                        stuck.push(node);
                        break;
                    }
                    let push = band.push::<FORWARD>(node as usize, arc);
                    if push.activated {
                        next.push(push.to);
                    }
                    if !push.unfinished {
                        break;
                    }
                }
            }
            front.clear();
            std::mem::swap(&mut front, &mut next);
        }
    }

    /// First-in, first-out push-relabel, for about `steps` pushes.
    #[inline(never)]
    fn push_relabel<const FORWARD: bool>(mut self, stuck: &[u32], steps: usize) -> Vec<u32> {
        let mut band = self.narrowed();
        let (mut next, mut trapped) = (Vec::with_capacity(4 * stuck.len()), Vec::new());
        let (mut queue, mut spent) = (Vec::with_capacity(4 * stuck.len()), 0);
        queue.extend(stuck);
        while spent < steps && !queue.is_empty() {
            spent += queue.len();
            next.resize(2 * queue.len(), 0);
            let (slots, mut length) = (&mut next[..], 0);
            for &node in &queue {
                if !band.is_inner(node) {
                    trapped.push(node);
                    continue;
                }
                let (label, arc) = band.lowest_neighbour(node as usize);
                if label >= UNSEEN - HOP {
                    band.labels[node as usize] = UNSEEN;
                    trapped.push(node);
                    continue;
                }
                band.labels[node as usize] = band.labels[node as usize].max(label + HOP);
                let push = band.push::<FORWARD>(node as usize, arc);
                slots[length] = push.to;
                length += usize::from(push.activated);
                slots[length] = node;
                length += usize::from(push.unfinished);
            }
            next.truncate(length);
            std::mem::swap(&mut queue, &mut next);
        }
        queue.append(&mut trapped);
        queue
    }

    /// The least label that `node` can move to, and the arc; `UNSEEN` if there is none.
    #[inline(always)]
    fn lowest_neighbour(&self, node: usize) -> (u32, usize) {
        let ranks = &Self::RANKS[usize::from(self.open[node])];
        let mut best = u32::MAX;
        for (arc, rank) in ranks.iter().enumerate() {
            let label =
                self.labels.get(self.stencil.neighbour(node, arc)).map_or(UNSEEN, |label| *label);
            best = best.min(label | rank);
        }
        (best / HOP * HOP, (best % HOP) as usize)
    }

    /// Asks for what the next push from `node` will read. On large grids that is far from the cache.
    #[inline(always)]
    fn prefetch_around(&self, node: usize) {
        for arc in (0..D).filter(|&arc| reverse::<D>(arc) != arc) {
            let neighbour = node.wrapping_add_signed(self.stencil.offsets[node & 1][arc]);
            prefetch(self.nodes, neighbour);
            prefetch(self.labels, neighbour);
        }
    }

    #[inline(always)]
    fn push<const FORWARD: bool>(&mut self, node: usize, arc: usize) -> Push {
        let (to, back) = (self.stencil.neighbour(node, arc), reverse::<D>(arc));
        let (tail, along, head, against) =
            if FORWARD { (node, arc, to, back) } else { (to, back, node, arc) };
        let sign = if FORWARD { 1 } else { -1 };
        let (held, waiting) = (sign * self.nodes[node].excess, sign * self.nodes[to].excess);
        let (room, returnable) =
            (self.nodes[tail].residual[along], self.nodes[head].residual[against]);
        let amount = held.min(room);
        self.nodes[tail].residual[along] = room - amount;
        self.nodes[head].residual[against] = returnable + amount;
        self.nodes[node].excess = sign * (held - amount);
        self.nodes[to].excess = sign * (waiting + amount);
        self.open[node] ^= u8::from(room == amount) << arc;
        self.open[to] |= 1 << back;
        self.prefetch_around(to);
        let mut activated = (waiting <= 0) & (waiting + amount > 0);
        if self.drains.is_open::<FORWARD>(to) && activated {
            self.drains.relieve::<FORWARD>(to, &mut self.nodes[to].excess);
            activated = self.nodes[to].excess != 0;
        }
        Push { to: to as u32, activated, unfinished: held > amount }
    }
}
