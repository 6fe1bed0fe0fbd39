//! The search itself.
//!
//! A tile takes a *burst* of several levels, in registers, before it hears from its neighbours
//! again. So a level may be a little too high for each border between tiles that its path crosses.

use multiversion::multiversion;

use super::Levels;
use super::columns::{SIDE, Set};
use super::seams::Seams;
use super::tiles::{Nodes, Place, Tiling};
use crate::solvers::ascent::engines::stencil::{Move, Stencil};
use dotmark_common::prefetch;

const MOST_BURST_DIGITS: usize = 3;
/// The memory of a tile is asked for so many tiles before its turn.
const AHEAD: usize = 2;

pub struct Flood<const D: usize> {
    tiling: Tiling<D>,
    pub seen: Nodes<D>,
    /// The tiles of the present burst, each with its nodes that are found by the end of it.
    present: Vec<(u32, [Set; 2])>,
    next: Queue<D>,
    /// Nodes with an open arc to one that is found, which the tiles know nothing of.
    across: Vec<u32>,
}

/// The tiles that take part in a burst, each once.
struct Queue<const D: usize> {
    tiling: Tiling<D>,
    burst: u16,
    /// By tile, with margins: the last burst that it was queued for.
    last: Vec<u16>,
    /// It ends with a spare slot.
    tiles: Vec<u32>,
    length: usize,
}

impl<const D: usize> Queue<D> {
    /// Burst 0 has just the roots.
    fn restart(&mut self) {
        self.last.fill(u16::MAX);
        self.last[self.tiling.margin()..][..self.tiling.count()].fill(0);
        self.burst = 1;
        self.length = 0;
    }

    /// Adds the tile one `step` away. Whether it is due is a coin toss, so this does not branch.
    #[inline(always)]
    fn add_if(&mut self, is_due: bool, tile: usize, step: Move) {
        let entry = self.tiling.entry(tile, step);
        let is_new = is_due & (self.last[entry] < self.burst);
        self.last[entry] = std::hint::select_unpredictable(is_new, self.burst, self.last[entry]);
        self.tiles[self.length] = entry.wrapping_sub(self.tiling.margin()) as u32;
        self.length += usize::from(is_new);
    }
}

/// Gives `levels` to the nodes that it finds. The `goal` is some nodes, and a burst to stop before.
#[multiversion(targets("x86_64+avx2"))]
pub fn run<const D: usize>(
    flood: &mut Flood<D>,
    open: &[[Set; D]],
    seams: &Seams<D>,
    goal: (Option<&[u32]>, u16),
    levels: &mut [Levels],
) {
    flood.run(open, seams, goal, levels)
}

impl<const D: usize> Flood<D> {
    const LAYERS: usize = Stencil::<D>::LAYERS;
    /// So many binary digits of a level count within a burst. A volume's tiles are flat, so each
    /// step across them waits for the next burst, and its bursts are shorter.
    const BURST_DIGITS: usize = if D == 6 { 2 } else { MOST_BURST_DIGITS };
    const LAST_BURST: u16 = u16::MAX >> Self::BURST_DIGITS;

    pub fn new(tiling: Tiling<D>) -> Self {
        let (count, margin) = (tiling.count(), tiling.margin());
        let (last, tiles) = (vec![0; count + 2 * margin], vec![0; count + 1]);
        let next = Queue { tiling, burst: 0, last, tiles, length: 0 };
        Self { tiling, seen: Nodes::new(tiling), present: Vec::new(), next, across: Vec::new() }
    }

    #[inline(always)]
    fn run(
        &mut self,
        open: &[[Set; D]],
        seams: &Seams<D>,
        (mut wanted, until): (Option<&[u32]>, u16),
        levels: &mut [Levels],
    ) {
        let mut present = std::mem::take(&mut self.present);
        loop {
            if let Some(wanted) = &mut wanted {
                *wanted =
                    &wanted[wanted.iter().take_while(|&&node| self.seen.contains(node)).count()..];
            }
            let burst = self.next.burst;
            if wanted.is_some_and(<[u32]>::is_empty) || self.is_done() || burst >= until {
                self.present = present;
                return;
            }
            let count = std::mem::take(&mut self.next.length);
            present.resize(present.len().max(count), Default::default());
            present.iter_mut().zip(&self.next.tiles[..count]).for_each(|(own, &tile)| own.0 = tile);
            self.next.burst += 1;
            for k in 0..count {
                if let Some(coming) = present[..count].get(k + AHEAD) {
                    Self::prefetch(coming.0 as usize * Self::LAYERS, burst, open, levels);
                }
                let (tile, seen) = &mut present[k];
                let first = *tile as usize * Self::LAYERS;
                let (open, levels) = (&open[first..], &mut levels[first..]);
                *seen = self.burst(*tile as usize, burst, open, levels);
            }
            // Only now may the neighbours know, or they would give the same level to the next node.
            for (tile, seen) in &present[..count] {
                for (layer, seen) in seen[..Self::LAYERS].iter().enumerate() {
                    self.seen.of_mut(*tile as usize, layer).copy_from_slice(&seen.0);
                }
            }
            // Beyond a seam, a node has the first level of the burst after that of its head.
            let (mut crossed, mut queued) = (std::mem::take(&mut self.across), [usize::MAX; 2]);
            crossed.retain(|&node| !self.seen.contains(node));
            for &node in &crossed {
                self.add(node, burst << Self::BURST_DIGITS, &mut queued, levels);
            }
            for (tile, _) in &present[..count] {
                seams.reach(*tile as usize, &self.seen, &mut self.across);
            }
        }
    }

    /// Asks for what a burst will read and write, of the tile with this `first` set.
    #[inline(always)]
    fn prefetch(first: usize, burst: u16, open: &[[Set; D]], levels: &[Levels]) {
        let (open, levels) = (open.as_flattened(), levels.as_flattened());
        (0..D * Self::LAYERS).step_by(2).for_each(|set| prefetch(open, D * first + set));
        let digits = burst.ilog2() as usize + 1 + Self::BURST_DIGITS;
        for layer in first..first + Self::LAYERS {
            (0..digits).step_by(2).for_each(|digit| prefetch(levels, SIDE * layer + digit));
        }
    }

    /// Nothing more can be found, or the levels would outgrow their digits.
    #[inline(always)]
    pub fn is_done(&self) -> bool {
        (self.next.length == 0 && self.across.is_empty()) || self.next.burst >= Self::LAST_BURST
    }

    /// Those that the levels use.
    pub fn digits(&self) -> usize {
        ((self.next.burst << Self::BURST_DIGITS) - 1).ilog2() as usize + 1
    }

    /// The node is found in the next burst, which is this one. An idle search is still at an earlier.
    pub fn arrive(&mut self, node: u32, burst: u16) {
        self.next.burst = burst.min(Self::LAST_BURST);
        self.across.push(node);
    }

    /// `outlets` are further roots, by tile and layer.
    pub fn start(
        &mut self,
        seeds: impl Iterator<Item = u32>,
        outlets: impl Iterator<Item = Set>,
        levels: &mut [Levels],
    ) {
        self.seen.clear();
        self.across.clear();
        self.next.restart();
        for (number, set) in outlets.enumerate().filter(|own| own.1.any()) {
            let (tile, layer) = (number / Self::LAYERS, number % Self::LAYERS);
            self.seen.of_mut(tile, layer).copy_from_slice(&set.0);
            levels[number][0] = set;
            self.queue_around(tile, layer);
        }
        let mut queued = [usize::MAX; 2];
        seeds.for_each(|seed| self.add(seed, 1, &mut queued, levels));
    }

    /// `queued` has the last tile of each layer whose neighbours are in the queue.
    #[inline(always)]
    fn add(&mut self, node: u32, mut level: u16, queued: &mut [usize; 2], levels: &mut [Levels]) {
        let Place { tile, layer, column, bit } = self.tiling.place(node);
        self.seen.of_mut(tile, layer)[column] |= bit;
        while level != 0 {
            levels[tile * Self::LAYERS + layer][level.trailing_zeros() as usize].0[column] |= bit;
            level &= level - 1;
        }
        if std::mem::replace(&mut queued[layer], tile) != tile {
            self.queue_around(tile, layer);
        }
    }

    #[inline(always)]
    fn queue_around(&mut self, tile: usize, layer: usize) {
        self.next.add_if(true, tile, [0; 3]);
        for step in Stencil::<D>::MOVES[layer] {
            self.next.add_if(true, tile, step);
        }
    }

    /// Returns the nodes of each layer that are found by its end. `open` and `levels` begin with the tile's.
    #[inline(always)]
    fn burst(
        &mut self,
        tile: usize,
        burst: u16,
        open: &[[Set; D]],
        levels: &mut [Levels],
    ) -> [Set; 2] {
        let none = Set::NONE;
        let (mut before, mut seen, mut arcs) = ([none; 2], [none; 2], [[none; D]; 2]);
        for layer in 0..Self::LAYERS {
            before[layer] = self.seen.of(tile, layer);
            seen[layer] = before[layer];
            for arc in 0..D {
                arcs[layer][arc] = open[layer][arc];
                seen[layer] = seen[layer] | (arcs[layer][arc] & self.seen.tails(tile, layer, arc));
            }
        }
        if !differ(seen, before) {
            return seen;
        }
        let (mut previous, mut low_digits) = (before, [[none; MOST_BURST_DIGITS]; 2]);
        for level in 1..1 << Self::BURST_DIGITS {
            previous = seen;
            for layer in 0..Self::LAYERS {
                for (arc, &open) in arcs[layer].iter().enumerate() {
                    let heads = previous[Stencil::<D>::layer_at_head(layer, arc)];
                    seen[layer] =
                        seen[layer] | (open & tails_within(heads, Stencil::<D>::MOVES[layer][arc]));
                }
                for (digit, nodes) in low_digits[layer].iter_mut().enumerate() {
                    if level >> digit & 1 == 1 {
                        *nodes = *nodes | (seen[layer] ^ previous[layer]);
                    }
                }
            }
        }
        self.next.add_if(differ(seen, previous), tile, [0; 3]);
        for (layer, levels) in levels[..Self::LAYERS].iter_mut().enumerate() {
            let gained = seen[layer] ^ before[layer];
            for digit in 0..Self::BURST_DIGITS {
                include(&mut levels[digit], low_digits[layer][digit]);
            }
            let mut high_digits = burst << Self::BURST_DIGITS;
            while high_digits != 0 {
                include(&mut levels[high_digits.trailing_zeros() as usize], gained);
                high_digits &= high_digits - 1;
            }
            for step in Stencil::<D>::MOVES[layer] {
                if step != [0; 3] {
                    let touching = gained & border(step);
                    self.next.add_if(touching.any(), tile, step);
                }
            }
        }
        seen
    }
}

#[inline(always)]
fn differ(a: [Set; 2], b: [Set; 2]) -> bool {
    ((a[0] ^ b[0]) | (a[1] ^ b[1])).any()
}

#[inline(always)]
fn include(set: &mut Set, more: Set) {
    *set = *set | more;
}

/// The cells of a tile from which a `step` leads to one of its `heads`. A step out of its plane
/// gives the heads themselves, which are found already.
#[inline(always)]
fn tails_within(heads: Set, [_, rows, columns]: Move) -> Set {
    let beside = match columns {
        0 => heads,
        1 => heads.slid::<1>(),
        _ => heads.slid::<-1>(),
    };
    match rows {
        0 => beside,
        1 => beside >> 1,
        _ => beside << 1,
    }
}

/// The cells of a tile that touch the tile one `step` away.
#[inline(always)]
fn border([_, rows, columns]: Move) -> Set {
    let bits = [1, u16::MAX, 1 << (SIDE - 1)][(rows + 1) as usize];
    let mut border = [if columns == 0 { bits } else { 0 }; SIDE];
    border[if columns < 0 { 0 } else { SIDE - 1 }] = bits;
    Set(border)
}
