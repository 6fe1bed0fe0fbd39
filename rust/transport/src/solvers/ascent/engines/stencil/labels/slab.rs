//! One thread's part of the search. It is told of nodes by their numbers in the whole graph.

use super::columns::{SIDE, Set};
use super::flood::{self, Flood};
use super::seams::Seams;
use super::tiles::{self, Tiling};
use super::{Levels, convert};
use crate::solvers::ascent::engines::stencil::graphs::Link;
use crate::solvers::ascent::engines::stencil::{Stencil, within};

/// On lines of the cache to itself.
#[repr(align(128))]
pub struct Slab<const D: usize> {
    first: usize,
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

impl<const D: usize> Slab<D> {
    pub fn new(stencil: Stencil<D>, first: usize, has_outlets: bool) -> Self {
        let tiling = Tiling::new(stencil.shape);
        let sets = tiling.count() * Stencil::<D>::LAYERS;
        let (open, levels) = (vec![[Set::NONE; D]; sets], vec![[Set::NONE; SIDE]; sets]);
        let ways = vec![[Set::NONE; D]; sets * usize::from(has_outlets)];
        let (seams, flood) = (Seams::new(&stencil), Flood::new(tiling));
        Self { first, tiling, open, levels, ways, seams, flood }
    }

    pub fn start<const FORWARD: bool>(&mut self, [marks, ways_out]: [&[u8]; 2], seeds: &[u32]) {
        let Self { first, tiling, open, levels, ways, seams, flood } = self;
        convert::read(tiling, &marks[*first..], open);
        convert::read(tiling, ways_out.get(*first..).unwrap_or_default(), ways);
        seams.take_from(open, &marks[*first..], tiling);
        let seeds = within(seeds, *first, tiling.nodes());
        flood.start(seeds, ways.iter().map(|ways| ways[usize::from(!FORWARD)]), levels);
    }

    /// Up to the burst `until`, or until all of `wanted` are found. Only a slab that is the whole can have those.
    pub fn go_on(&mut self, wanted: Option<&[u32]>, until: u16) {
        flood::run(&mut self.flood, &self.open, &self.seams, (wanted, until), &mut self.levels);
    }

    /// A node has an open arc to one that another slab has found before this `burst`.
    pub fn arrive(&mut self, node: u32, burst: u16) {
        self.flood.arrive(node - self.first as u32, burst);
    }

    pub fn is_done(&self) -> bool {
        self.flood.is_done()
    }

    pub fn has_found(&self, node: u32) -> bool {
        self.flood.seen.contains(node - self.first as u32)
    }

    /// The `labels` are its own. Returns how many nodes have one.
    pub fn write(&mut self, labels: &mut [u32]) -> usize {
        convert::write(&self.tiling, &mut self.levels, self.flood.digits(), labels);
        self.flood.seen.count()
    }

    pub fn arcs_into_found(&self) -> Vec<(u32, u8)> {
        let (seen, mut arcs) = (&self.flood.seen, tiles::arcs_into(&self.flood.seen));
        let enters = |link: &&Link| !seen.contains(link.tail) && seen.contains(link.head);
        arcs.extend(self.seams.links.iter().filter(enters).map(|link| (link.tail, link.arc)));
        arcs.iter_mut().for_each(|arc| arc.0 += self.first as u32);
        arcs
    }
}
