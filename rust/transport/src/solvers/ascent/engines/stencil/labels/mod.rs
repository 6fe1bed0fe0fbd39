//! Breadth-first labels: about how many open arcs a node is from the nearest root.
//!
//! The search works on tiles of 16 × 16 cells. A set of a tile's nodes in one layer is one vector,
//! with a lane for each column and a bit for each row, so a level takes a few instructions per tile.
//! Each node with a label has an open arc to a node with a lower one, unless it is a root.
//!
//! Threads each search a slab of the grid. Every few levels they stop, and what each has found at its
//! border joins the search of its neighbour.

mod columns;
mod convert;
mod flood;
mod seams;
mod slab;
#[cfg(test)]
mod tests;
mod tiles;

use dotmark_common::Control;

use self::columns::{SIDE, Set};
use self::slab::Slab;
use super::Stencil;
use super::graphs::Link;
use crate::solvers::ascent::engines::joined;

/// Labels count in this step, which leaves room below for the number of an arc.
pub const HOP: u32 = 8;
pub const UNSEEN: u32 = u32::MAX - HOP + 1;
/// A thread is worth waking for a slab of so many nodes.
const MIN_SHARE: usize = 100_000;
/// Slabs hear from each other after so many bursts.
const STRETCH: u16 = 4;

/// The level of each node of a tile's layer, as the set of nodes for each binary digit. Roots have
/// level 1, and nodes that have not been found have 0.
type Levels = [Set; SIDE];

pub struct Search<const D: usize> {
    slabs: Vec<Slab<D>>,
    /// The nodes of each but the last.
    size: usize,
    /// The arcs from one slab to another.
    borders: Vec<Link>,
}

impl<const D: usize> Search<D> {
    pub fn new(stencil: Stencil<D>, has_outlets: bool, threads: usize) -> Self {
        let (axis, grain) = if stencil.shape[0] > 1 { (0, 1) } else { (1, SIDE) };
        let extent = stencil.shape[axis];
        let layer = Stencil::<D>::LAYERS * stencil.shape[axis + 1..].iter().product::<usize>();
        let count = threads.min(extent * layer / MIN_SHARE).max(1);
        let depth = extent.div_ceil(count).next_multiple_of(grain);
        let (mut slabs, mut borders) = (Vec::new(), Vec::new());
        for first in (0..extent).step_by(depth) {
            let (mut shape, mut wraps) = (stencil.shape, stencil.wraps);
            shape[axis] = depth.min(extent - first);
            if depth < extent {
                wraps[axis] = false;
                borders.extend(stencil.leaving(axis, first..first + shape[axis]));
            }
            slabs.push(Slab::new(Stencil::new(shape, wraps), first * layer, has_outlets));
        }
        Self { slabs, size: depth * layer, borders }
    }

    /// Searches outwards from the sorted `seeds` and the nodes with a way out, until `wanted` is found,
    /// nothing more is, or the levels outgrow their digits. Writes the label of every node, and
    /// returns how many have one.
    pub fn run<const FORWARD: bool>(
        &mut self,
        [marks, ways_out]: [&[u8]; 2],
        [seeds, mut wanted]: [&[u32]; 2],
        labels: &mut [u32],
        control: &Control,
    ) -> usize {
        if let [slab] = &mut self.slabs[..] {
            slab.start::<FORWARD>([marks, ways_out], seeds);
            slab.go_on(Some(wanted), u16::MAX);
            return slab.write(labels);
        }
        let mut until = 1 + STRETCH;
        control.map(&mut self.slabs, |slab| {
            slab.start::<FORWARD>([marks, ways_out], seeds);
            slab.go_on(None, until);
        });
        let mut borders = self.borders.clone();
        borders.retain(|link| link.is_open(marks));
        loop {
            borders.retain(|link| {
                let is_reached = self.has_found(link.head);
                if is_reached && !self.has_found(link.tail) {
                    self.slabs[link.tail as usize / self.size].arrive(link.tail, until);
                }
                !is_reached
            });
            wanted = &wanted[wanted.iter().take_while(|&&node| self.has_found(node)).count()..];
            if wanted.is_empty() || self.slabs.iter().all(Slab::is_done) {
                break;
            }
            until += STRETCH;
            let busy = self.slabs.iter_mut().filter(|slab| !slab.is_done());
            control.map(busy, |slab| slab.go_on(None, until));
        }
        let parts = self.slabs.iter_mut().zip(labels.chunks_mut(self.size));
        control.map(parts, |(slab, labels)| slab.write(labels)).into_iter().sum()
    }

    fn has_found(&self, node: u32) -> bool {
        self.slabs[node as usize / self.size].has_found(node)
    }

    /// Each node that the search did not find, with each of its arcs to one that it did.
    pub fn arcs_into_found(&self) -> Vec<(u32, u8)> {
        let mut arcs = joined(self.slabs.iter().map(Slab::arcs_into_found));
        let enters = |link: &&Link| !self.has_found(link.tail) && self.has_found(link.head);
        arcs.extend(self.borders.iter().filter(enters).map(|link| (link.tail, link.arc)));
        arcs
    }
}
