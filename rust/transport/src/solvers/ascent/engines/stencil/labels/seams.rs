//! The arcs that close an axis into a ring. The tiles know nothing of them, so the search takes
//! them one by one.

use super::columns::Set;
use super::tiles::{Nodes, Tiling};
use crate::problem::plan::Groups;
use crate::solvers::ascent::engines::stencil::Stencil;

pub struct Seams<const D: usize> {
    /// Tail, arc and head.
    pub arcs: Vec<(u32, u8, u32)>,
    /// The tail and the head of the open ones, by the tile of the head.
    open: Option<Groups<[u32; 2]>>,
}

impl<const D: usize> Seams<D> {
    pub fn new(stencil: &Stencil<D>) -> Self {
        Self { arcs: stencil.seams(), open: None }
    }

    /// Takes them out of the `sets` that were read from the `marks`.
    pub fn take_from(&mut self, sets: &mut [[Set; D]], marks: &[u8], tiling: &Tiling<D>) {
        let mut open = Vec::new();
        for &(tail, arc, head) in
            self.arcs.iter().filter(|own| marks[own.0 as usize] >> own.1 & 1 == 1)
        {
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
