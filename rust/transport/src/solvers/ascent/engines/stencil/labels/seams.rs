//! The arcs that close an axis into a ring. The tiles know nothing of them, so the search takes
//! them one by one.

use dotmark_common::Groups;

use super::columns::Set;
use super::tiles::{Nodes, Tiling};
use crate::solvers::ascent::engines::stencil::Stencil;
use crate::solvers::ascent::engines::stencil::graphs::Link;

pub struct Seams<const D: usize> {
    pub links: Vec<Link>,
    /// The tail and the head of the open ones, by the tile of the head.
    open: Option<Groups<[u32; 2]>>,
}

impl<const D: usize> Seams<D> {
    pub fn new(stencil: &Stencil<D>) -> Self {
        Self { links: stencil.seams(), open: None }
    }

    /// Takes them out of the `sets` that were read from the `marks`.
    pub fn take_from(&mut self, sets: &mut [[Set; D]], marks: &[u8], tiling: &Tiling<D>) {
        let mut open = Vec::new();
        for &Link { tail, arc, head } in self.links.iter().filter(|link| link.is_open(marks)) {
            let at = tiling.place(tail);
            sets[at.tile * Stencil::<D>::LAYERS + at.layer][usize::from(arc)].0[at.column] &=
                !at.bit;
            open.push((tiling.place(head).tile, [tail, head]));
        }
        self.open = (!open.is_empty()).then(|| Groups::new(tiling.count(), open.into_iter()));
    }

    /// Adds the nodes that are not `seen`, and have an open arc to one in this tile that is.
    #[inline(always)]
    pub fn reach(&self, tile: usize, seen: &Nodes<D>, tails: &mut Vec<u32>) {
        for &[tail, head] in self.open.as_ref().map_or(&[][..], |open| open.of(tile)) {
            if seen.contains(head) && !seen.contains(tail) {
                tails.push(tail);
            }
        }
    }
}
