//! Breadth-first labels: about how many open arcs a node is from the nearest root.
//!
//! The search works on tiles of 16 × 16 cells. A set of a tile's nodes in one layer is one vector,
//! with a lane for each column and a bit for each row, so a level takes a few instructions per tile.
//! Each node with a label has an open arc to a node with a lower one, unless it is a root.

mod columns;
mod convert;
mod flood;
mod seams;
#[cfg(test)]
mod tests;
mod tiles;

use dotmark_common::Control;

use self::columns::{SIDE, Set};
use self::flood::Flood;
use self::seams::Seams;
use self::tiles::Tiling;
use super::Stencil;

/// Labels count in this step, which leaves room below for the number of an arc.
pub const HOP: u32 = 8;
pub const UNSEEN: u32 = u32::MAX - HOP + 1;
/// A thread is worth waking for the marks, or the labels, of so many nodes.
const MIN_SHARE: usize = 100_000;

/// The level of each node of a tile's layer, as the set of nodes for each binary digit. Roots have
/// level 1, and nodes that have not been found have 0.
type Levels = [Set; SIDE];

pub struct Search<const D: usize> {
    tiling: Tiling<D>,
    /// By tile and layer, for each arc: the nodes where it is open.
    open: Vec<[Set; D]>,
    /// By tile and layer. They are zero between searches.
    levels: Vec<Levels>,
    /// As `open`, for the two ways to a dummy node if there is one.
    ways: Vec<[Set; D]>,
    seams: Seams<D>,
    flood: Flood<D>,
}

impl<const D: usize> Search<D> {
    pub fn new(stencil: Stencil<D>, has_outlets: bool) -> Self {
        let tiling = Tiling::new(stencil.shape);
        let sets = tiling.count() * Stencil::<D>::LAYERS;
        let (open, levels) = (vec![[Set::NONE; D]; sets], vec![[Set::NONE; SIDE]; sets]);
        let ways = vec![[Set::NONE; D]; sets * usize::from(has_outlets)];
        Self { tiling, open, levels, ways, seams: Seams::new(&stencil), flood: Flood::new(tiling) }
    }

    pub fn seams(&self) -> &[(u32, u8, u32)] {
        &self.seams.arcs
    }

    /// Searches outwards from `seeds` and the nodes with a way out, until `wanted` is found, nothing more is, or the levels outgrow
    /// their digits. Writes the label of every node, and returns how many have one.
    pub fn run<const FORWARD: bool>(
        &mut self,
        [marks, ways_out]: [&[u8]; 2],
        [seeds, wanted]: [&[u32]; 2],
        mut labels: &mut [u32],
        control: &Control,
    ) -> usize {
        let Self { tiling, open, levels, ways, seams, flood } = self;
        let tiles = tiling.rows_in_a_share(control.threads().min(marks.len() / MIN_SHARE).max(1));
        let sets = tiles * Stencil::<D>::LAYERS;
        for (marks, open) in [(marks, &mut *open), (ways_out, ways)] {
            let shares = (0..).step_by(tiles).zip(open.chunks_mut(sets));
            control.map(shares, |(first, open)| convert::read(tiling, first, marks, open));
        }
        seams.take_from(open, marks, tiling);
        flood.start(seeds, ways.iter().map(|ways| ways[usize::from(!FORWARD)]), levels);
        let highest = flood::run(flood, open, seams, wanted, levels);

        let digits = highest.ilog2() as usize + 1;
        let share = |(first, levels)| {
            let nodes = tiling.first_node(first + tiles) - tiling.first_node(first);
            (first, levels, labels.split_off_mut(..nodes).expect("a label for each node"))
        };
        let shares = (0..).step_by(tiles).zip(levels.chunks_mut(sets)).map(share);
        control.map(shares, |(first, levels, labels)| {
            convert::write(tiling, first, levels, digits, labels);
        });
        flood.seen.count()
    }

    /// Each node that the search did not find, with each of its arcs to one that it did.
    pub fn arcs_into_found(&self) -> Vec<(u32, u8)> {
        let (seen, mut arcs) = (&self.flood.seen, tiles::arcs_into(&self.flood.seen));
        let seams =
            self.seams.arcs.iter().filter(|own| !seen.contains(own.0) && seen.contains(own.2));
        arcs.extend(seams.map(|own| (own.0, own.1)));
        arcs
    }
}
