//! How the cells fall into tiles, and sets of nodes that are stored by tile.

use multiversion::multiversion;

use super::columns::{SIDE, Set};
use crate::ground::shape::{Shape, index, position, positions};
use crate::solvers::ascent::engines::stencil::{Move, Stencil};

/// Tiles are numbered as cells are. Those of a volume are one cell deep.
#[derive(Clone, Copy)]
pub struct Tiling<const D: usize> {
    pub cells: Shape,
    tiles: Shape,
}

/// Where the sets have a node.
pub struct Place {
    pub tile: usize,
    pub layer: usize,
    pub column: usize,
    pub bit: u16,
}

impl<const D: usize> Tiling<D> {
    pub fn new(cells: Shape) -> Self {
        Self { cells, tiles: [cells[0], cells[1].div_ceil(SIDE), cells[2].div_ceil(SIDE)] }
    }

    pub fn count(&self) -> usize {
        self.tiles.iter().product()
    }

    pub fn nodes(&self) -> usize {
        self.node([self.cells[0], 0, 0])
    }

    /// The first cell of a tile.
    #[inline(always)]
    pub fn corner(&self, tile: usize) -> [usize; 3] {
        let [i, j, k] = position(self.tiles, tile);
        [i, j * SIDE, k * SIDE]
    }

    /// The first node of a cell.
    #[inline(always)]
    pub fn node(&self, at: [usize; 3]) -> usize {
        index(self.cells, at) * Stencil::<D>::LAYERS
    }

    #[inline(always)]
    pub fn place(&self, node: u32) -> Place {
        let (layers, [_, height, width]) = (Stencil::<D>::LAYERS, self.cells.map(|n| n as u32));
        let cell = node / layers as u32;
        let line = cell / width;
        let [i, j, k] = [line / height, line % height, cell % width].map(|n| n as usize);
        let tile = index(self.tiles, [i, j / SIDE, k / SIDE]);
        Place { tile, layer: node as usize % layers, column: k % SIDE, bit: 1 << (j % SIDE) }
    }

    /// The most that the numbers of two neighbouring tiles differ by. Lists by tile have so many
    /// entries more at both ends, which spares the tests for the border.
    #[inline(always)]
    pub fn margin(&self) -> usize {
        if D == 6 { self.tiles[1] * self.tiles[2] } else { self.tiles[2] + 1 }
    }

    /// The entry of such a list for the tile one `step` away.
    #[inline(always)]
    pub fn entry(&self, tile: usize, [i, j, k]: Move) -> usize {
        let offset = (i * self.tiles[1] as isize + j) * self.tiles[2] as isize + k;
        (self.margin() + tile).wrapping_add_signed(offset)
    }
}

/// A set of the graph's nodes.
pub struct Nodes<const D: usize> {
    tiling: Tiling<D>,
    /// By layer, with margins. The tiles of a row lie side by side, so a load can straddle two.
    columns: [Vec<u16>; 2],
}

impl<const D: usize> Nodes<D> {
    pub fn new(tiling: Tiling<D>) -> Self {
        let length = (tiling.count() + 2 * tiling.margin()) * SIDE;
        let columns = [1, Stencil::<D>::LAYERS - 1].map(|is_used| vec![0; is_used * length]);
        Self { tiling, columns }
    }

    pub fn clear(&mut self) {
        self.columns.iter_mut().for_each(|columns| columns.fill(0));
    }

    pub fn count(&self) -> usize {
        let count = |columns: &Vec<u16>| columns.iter().map(|bits| bits.count_ones()).sum::<u32>();
        self.columns.iter().map(count).sum::<u32>() as usize
    }

    #[inline(always)]
    pub fn contains(&self, node: u32) -> bool {
        let Place { tile, layer, column, bit } = self.tiling.place(node);
        self.columns[layer][self.tiling.entry(tile, [0; 3]) * SIDE + column] & bit != 0
    }

    #[inline(always)]
    pub fn of_mut(&mut self, tile: usize, layer: usize) -> &mut [u16] {
        &mut self.columns[layer][self.tiling.entry(tile, [0; 3]) * SIDE..][..SIDE]
    }

    #[inline(always)]
    pub fn of(&self, tile: usize, layer: usize) -> Set {
        self.shifted(self.tiling.entry(tile, [0; 3]), layer, 0)
    }

    #[inline(always)]
    fn shifted(&self, entry: usize, layer: usize, columns: isize) -> Set {
        let start = (entry * SIDE).wrapping_add_signed(columns);
        Set::load(&self.columns[layer][start..])
    }

    /// The nodes of a tile's layer whose `arc` leads into the set. One that leaves the grid may seem to.
    #[inline(always)]
    pub fn tails(&self, tile: usize, layer: usize, arc: usize) -> Set {
        let [i, j, k] = Stencil::<D>::MOVES[layer][arc];
        let layer = Stencil::<D>::layer_at_head(layer, arc);
        let near = self.shifted(self.tiling.entry(tile, [i, 0, 0]), layer, k);
        let far = self.shifted(self.tiling.entry(tile, [i, j, 0]), layer, k);
        match j {
            0 => near,
            1 => near >> 1 | far << 15,
            _ => near << 1 | far >> 15,
        }
    }

    #[inline(always)]
    fn arcs_into(&self) -> Vec<(u32, u8)> {
        let (tiling, mut arcs) = (&self.tiling, Vec::with_capacity(4 * SIDE));
        for (tile, [i, j, k]) in positions(tiling.tiles).enumerate() {
            for layer in 0..Stencil::<D>::LAYERS {
                let outside = !self.of(tile, layer);
                for (arc, step) in Stencil::<D>::MOVES[layer].into_iter().enumerate() {
                    let tails = outside & self.tails(tile, layer, arc);
                    for (quarter, columns) in tails.0.as_chunks::<4>().0.iter().enumerate() {
                        let mut bits =
                            (0..4).fold(0, |bits, k| bits | u64::from(columns[k]) << (SIDE * k));
                        while bits != 0 {
                            let bit = 64 * quarter + bits.trailing_zeros() as usize;
                            bits &= bits - 1;
                            let at = [i, j * SIDE + bit % SIDE, k * SIDE + bit / SIDE];
                            let last = |n: usize| at[n].max(at[n].wrapping_add_signed(step[n]));
                            if (0..3).all(|axis| last(axis) < tiling.cells[axis]) {
                                arcs.push(((tiling.node(at) + layer) as u32, arc as u8));
                            }
                        }
                    }
                }
            }
        }
        arcs
    }
}

/// Each node outside the set, with each of its arcs into it.
#[multiversion(targets("x86_64+avx2"))]
pub fn arcs_into<const D: usize>(nodes: &Nodes<D>) -> Vec<(u32, u8)> {
    nodes.arcs_into()
}
