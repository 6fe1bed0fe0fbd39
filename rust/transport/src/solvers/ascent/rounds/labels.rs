//! Breadth-first labels: how many open arcs a node is from the nearest root.

use std::ops::Range;

use super::{Stencil, reverse};
use crate::solvers::ascent::prefetch::prefetch;

/// With more nodes than this, it pays to ask for those in the next rows ahead of time.
const CACHED_NODES: usize = 1 << 20;

/// Labels count in this step, which leaves room below for the number of an arc.
pub const HOP: u32 = 8;
pub const UNSEEN: u32 = u32::MAX - HOP + 1;

/// A search that can be taken up again from new seeds.
#[derive(Default)]
pub struct Search {
    /// The open arcs of each node that is yet to be found, else zero; then a zero for all outside.
    pending: Vec<u8>,
    /// The nodes found, in order; then a spare slot.
    queue: Vec<u32>,
    length: usize,
}

impl Search {
    /// Starts anew, for the nodes that have no label.
    pub fn reset(&mut self, open: &[u8], labels: &[u32]) {
        self.pending.clear();
        self.pending.extend(
            open.iter().zip(labels).map(|(&open, &label)| if label == UNSEEN { open } else { 0 }),
        );
        self.pending.push(0);
        self.queue.resize(open.len() + 1, 0);
        self.length = 0;
    }

    pub fn seed(&mut self, node: u32, label: u32, labels: &mut [u32]) {
        labels[node as usize] = label;
        self.pending[node as usize] = 0;
        self.queue[self.length] = node;
        self.length += 1;
    }

    pub fn found(&self) -> &[u32] {
        &self.queue[..self.length]
    }

    /// Labels what can reach the nodes found from position `first` on, nearest first. Given
    /// `wanted`, it drops nodes from its front as they get labels, and ends early if none is left.
    pub fn spread<const D: usize>(
        &mut self,
        stencil: &Stencil<D>,
        labels: &mut [u32],
        first: usize,
        mut wanted: Option<&mut &[u32]>,
    ) {
        let (mut level, reach) = (first..self.length, stencil.reach());
        let mut label =
            self.queue[level.clone()].iter().map(|&node| labels[node as usize]).max().unwrap_or(0);
        loop {
            if let Some(wanted) = &mut wanted {
                let labelled = wanted.iter().take_while(|&&node| labels[node as usize] != UNSEEN);
                **wanted = &wanted[labelled.count()..];
            }
            if level.is_empty() || wanted.as_ref().is_some_and(|wanted| wanted.is_empty()) {
                return;
            }
            let (done, next) = self.queue.split_at_mut(level.end);
            let count = expand(stencil, &done[level.clone()], &mut self.pending, next);
            label += HOP;
            let found = next[..count].iter().map(|&node| node as usize);
            found.clone().for_each(|node| labels[node] = label);
            for node in found.take(if labels.len() > CACHED_NODES { count } else { 0 }) {
                for beside in [node.wrapping_sub(reach), node + reach] {
                    prefetch(labels, beside);
                    prefetch(&self.pending, beside);
                }
            }
            self.length += count;
            level = Range { start: level.end, end: self.length };
        }
    }
}

/// Finds the next level. Whether an arc is open is a coin toss, so nothing here branches on it.
#[inline(never)]
fn expand<const D: usize>(
    stencil: &Stencil<D>,
    level: &[u32],
    pending: &mut [u8],
    next: &mut [u32],
) -> usize {
    let Some(outside) = pending.len().checked_sub(1) else { return 0 };
    let mut count = 0;
    for &node in level {
        for arc in 0..D {
            let neighbour = stencil.neighbour(node as usize, arc).min(outside);
            let found = pending[neighbour] >> reverse::<D>(arc) & 1;
            pending[neighbour] &= found.wrapping_sub(1);
            next[count] = neighbour as u32;
            count += usize::from(found);
        }
    }
    count
}
