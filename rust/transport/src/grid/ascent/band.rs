//! The inner loops: breadth-first labels and push-relabel on a run of consecutive nodes.
//!
//! Each loop comes in two directions. `FORWARD` moves excess to the deficits; its mirror image
//! moves deficits, against the arcs, to the excess. Either way the nodes that move are *active*
//! and those that wait are *roots*. The graph is nearly random, so the loops avoid branches.

use std::hint::select_unpredictable as select;

use super::{Node, Stencil, reverse};

/// Push-relabel steps after the wave, at most, per node labelled and per node that got stuck.
/// Labels go stale quickly, and past this a fresh search is the cheaper way forward.
const STEPS_PER_LABELLED: f64 = 0.5;
const STEPS_PER_STUCK: usize = 200;

/// A node's label, above one bit for each arc that leaves it with capacity to spare.
#[derive(Clone, Copy, Default)]
pub(super) struct Tag<const D: usize>(u32);

impl<const D: usize> Tag<D> {
    const ARCS: u32 = (1 << D) - 1;
    pub const UNSEEN: u32 = u32::MAX >> D;
    /// Stands for a neighbour outside the band: never open, never to be labelled.
    const WALL: Self = Self((Self::UNSEEN - 1) << D);

    pub fn label(self) -> u32 {
        self.0 >> D
    }

    pub fn unseen(self) -> bool {
        self.0 >= !Self::ARCS
    }

    pub fn with_label(self, label: u32) -> Self {
        Self(label << D | self.0 & Self::ARCS)
    }

    pub fn set_open(&mut self, arc: usize, open: bool) {
        self.0 = self.0 & !(1 << arc) | u32::from(open) << arc;
    }

    /// Whether what is active here can move along `arc` to `neighbour`.
    pub fn leads<const FORWARD: bool>(self, arc: usize, neighbour: Self) -> bool {
        if FORWARD { self.0 >> arc & 1 == 1 } else { neighbour.0 >> reverse::<D>(arc) & 1 == 1 }
    }
}

/// Nodes that one thread works on, numbered from zero. Arcs that leave the band count as closed.
pub(super) struct Band<'a, const D: usize> {
    pub stencil: Stencil<D>,
    pub tags: &'a mut [Tag<D>],
    pub nodes: &'a mut [Node<D>],
}

/// What one push left behind.
struct Push {
    to: u32,
    activated: bool,
    unfinished: bool,
}

impl<const D: usize> Band<'_, D> {
    /// Labels the unseen nodes that can reach `queue[range]`, nearest first, and appends them.
    /// Ends early once all of `wanted` have labels. Returns the new length of the queue.
    pub fn spread<const FORWARD: bool>(
        &mut self,
        queue: &mut [u32],
        range: std::ops::Range<usize>,
        wanted: &mut &[u32],
    ) -> usize {
        let (stencil, tags) = (self.stencil, &mut *self.tags);
        let (mut head, mut tail) = (range.start, range.end);
        while head < tail {
            while wanted.first().is_some_and(|&node| !tags[node as usize].unseen()) {
                *wanted = &wanted[1..];
            }
            if wanted.is_empty() {
                break;
            }
            for position in std::mem::replace(&mut head, tail)..tail {
                let node = queue[position] as usize;
                let own = tags[node];
                for arc in 0..D {
                    let next = stencil.neighbour(node, arc);
                    let Some(tag) = tags.get_mut(next) else { continue };
                    let found = tag.unseen() & tag.leads::<FORWARD>(reverse::<D>(arc), own);
                    tag.0 = select(found, tag.with_label(own.label() + 1).0, tag.0);
                    // When every node is queued, this write has no slot and no purpose.
                    if let Some(slot) = queue.get_mut(tail) {
                        *slot = next as u32;
                    }
                    tail += usize::from(found);
                }
            }
        }
        tail
    }

    /// Moves the `active` nodes' imbalance towards the roots, and returns who holds it then.
    pub fn discharge<const FORWARD: bool>(&mut self, active: &[u32], labelled: usize) -> Vec<u32> {
        let stuck = self.wave::<FORWARD>(active);
        let steps = (labelled as f64 * STEPS_PER_LABELLED) as usize;
        let steps = steps.min(stuck.len() * STEPS_PER_STUCK);
        self.push_relabel::<FORWARD>(stuck, steps)
    }

    /// Pushes downhill, highest label first, so that imbalances merge and travel together.
    fn wave<const FORWARD: bool>(&mut self, active: &[u32]) -> Vec<u32> {
        let key = |&node: &u32| u64::from(self.tags[node as usize].label()) << 32 | u64::from(node);
        let mut waiting: Vec<u64> = active.iter().map(key).collect();
        waiting.sort_unstable();
        let (mut front, mut next, mut stuck) = (Vec::new(), Vec::new(), Vec::new());
        let mut level = 0;
        while let Some(&highest) = waiting.last().or(front.first().map(|_| &0)) {
            level = if front.is_empty() { highest >> 32 } else { u64::saturating_sub(level, 1) };
            while let Some(key) = waiting.pop_if(|key| *key >> 32 >= level) {
                front.push(key as u32);
            }
            for &node in &front {
                loop {
                    let (label, arc) = self.lowest_neighbour::<FORWARD>(node as usize);
                    if label >= self.tags[node as usize].label() {
                        stuck.push(node);
                        break;
                    }
                    let push = self.push::<FORWARD>(node as usize, arc);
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
        stuck
    }

    /// First-in, first-out push-relabel, for about `steps` pushes.
    fn push_relabel<const FORWARD: bool>(&mut self, mut queue: Vec<u32>, steps: usize) -> Vec<u32> {
        let (mut next, mut trapped) = (Vec::new(), Vec::new());
        let mut spent = 0;
        while spent < steps && !queue.is_empty() {
            spent += queue.len();
            next.resize(2 * queue.len(), 0);
            let mut length = 0;
            for &node in &queue {
                let (label, arc) = self.lowest_neighbour::<FORWARD>(node as usize);
                let tag = &mut self.tags[node as usize];
                if label >= Tag::<D>::WALL.label() - 1 {
                    *tag = tag.with_label(Tag::<D>::UNSEEN);
                    trapped.push(node);
                    continue;
                }
                *tag = tag.with_label(tag.label().max(label + 1));
                let push = self.push::<FORWARD>(node as usize, arc);
                next[length] = push.to;
                length += usize::from(push.activated);
                next[length] = node;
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
    fn lowest_neighbour<const FORWARD: bool>(&self, node: usize) -> (u32, usize) {
        let own = self.tags[node];
        let mut best = u32::MAX;
        for arc in 0..D {
            let Some(&tag) = self.tags.get(self.stencil.neighbour(node, arc)) else { continue };
            let key = tag.0 & !Tag::<D>::ARCS | arc as u32;
            best = best.min(select(own.leads::<FORWARD>(arc, tag), key, u32::MAX));
        }
        (best >> D, (best & Tag::<D>::ARCS) as usize)
    }

    #[inline(always)]
    fn push<const FORWARD: bool>(&mut self, node: usize, arc: usize) -> Push {
        let (to, back) = (self.stencil.neighbour(node, arc), reverse::<D>(arc));
        let (tail, along, head, against) =
            if FORWARD { (node, arc, to, back) } else { (to, back, node, arc) };
        let sign = if FORWARD { 1 } else { -1 };
        let (held, waiting) = (sign * self.nodes[node].excess, sign * self.nodes[to].excess);
        let room = self.nodes[tail].residual[along];
        let amount = held.min(room);
        self.nodes[tail].residual[along] = room - amount;
        self.nodes[tail].excess -= amount;
        self.nodes[head].residual[against] += amount;
        self.nodes[head].excess += amount;
        self.tags[tail].set_open(along, room > amount);
        self.tags[head].set_open(against, true);
        Push {
            to: to as u32,
            activated: (waiting <= 0) & (waiting + amount > 0),
            unfinished: held > amount,
        }
    }
}
