//! The four regular graphs, which their degree `D` tells apart.
//!
//! | `D` | Nodes in a cell | Arcs |
//! |---|---|---|
//! | 3 | two | one node's along the row, the other's along the column, and one between the two |
//! | 4 | one | along both axes of a plane |
//! | 6 | one | along the three axes of a volume |
//! | 8 | one | along both axes and both diagonals of a plane |

use std::ops::Range;

use crate::ground::shape::{Shape, index, positions};

/// From a cell to a neighbour.
pub type Move = [isize; 3];

const ALONG: [Move; 6] = [[0, 0, 1], [0, 0, -1], [0, 1, 0], [0, -1, 0], [1, 0, 0], [-1, 0, 0]];
const DIAGONAL: [Move; 4] = [[0, 1, 1], [0, -1, -1], [0, 1, -1], [0, -1, 1]];
const CORNER: [[Move; 3]; 2] = [[ALONG[1], ALONG[0], [0; 3]], [ALONG[2], ALONG[3], [0; 3]]];

/// Arcs come in opposite pairs 0 and 1, 2 and 3, and so on; an odd one out is its own opposite.
#[inline(always)]
pub const fn reverse<const D: usize>(arc: usize) -> usize {
    if arc ^ 1 < D { arc ^ 1 } else { arc }
}

/// An arc that its number does not lead along, or not within one thread's nodes.
#[derive(Clone, Copy)]
pub struct Link {
    pub tail: u32,
    pub arc: u8,
    pub head: u32,
}

impl Link {
    pub fn is_open(&self, marks: &[u8]) -> bool {
        marks[self.tail as usize] >> self.arc & 1 == 1
    }
}

/// Nodes are numbered cell by cell, and within a cell by their *layer*.
#[derive(Clone, Copy)]
pub struct Stencil<const D: usize> {
    pub shape: Shape,
    /// Where the arcs of the even and of the odd nodes lead, relative to the node.
    pub offsets: [[isize; D]; 2],
    /// The axes that are closed into rings.
    pub wraps: [bool; 3],
    has_rings: bool,
    /// For the same arcs: the nodes that one turn of their ring spans, or zero; and 2⁶⁴ over that.
    rings: [[(u32, u64); D]; 2],
    /// The number of the node that counts as the first.
    first: usize,
}

impl<const D: usize> Stencil<D> {
    pub const LAYERS: usize = 1 + D % 2;
    /// By layer and arc.
    pub const MOVES: [[Move; D]; 2] = {
        let (mut moves, mut entry) = ([[[0; 3]; D]; 2], 0);
        while entry < 2 * D {
            let (layer, arc) = (entry / D, entry % D);
            moves[layer][arc] = match (D, arc) {
                (3, _) => CORNER[layer][arc],
                (8, 4..) => DIAGONAL[arc - 4],
                _ => ALONG[arc],
            };
            entry += 1;
        }
        moves
    };

    /// Diagonal arcs do not wrap.
    pub fn new(shape: Shape, wraps: [bool; 3]) -> Self {
        let offset = |layer: usize, arc: usize| {
            let [i, j, k] = Self::MOVES[layer][arc];
            let cells = (i * shape[1] as isize + j) * shape[2] as isize + k;
            cells * Self::LAYERS as isize + Self::layer_at_head(layer, arc) as isize
                - layer as isize
        };
        let ring = |layer: usize, arc: usize| {
            let axis = (0..3).find(|&axis| wraps[axis] && Self::MOVES[layer][arc][axis] != 0)?;
            let span = (Self::LAYERS * shape[axis..].iter().product::<usize>()) as u32;
            Some((span, u64::MAX / u64::from(span) + 1))
        };
        let offsets = [0, 1].map(|layer| std::array::from_fn(|arc| offset(layer, arc)));
        let rings =
            [0, 1].map(|layer| std::array::from_fn(|arc| ring(layer, arc).unwrap_or_default()));
        Self { shape, offsets, wraps, has_rings: wraps.contains(&true), rings, first: 0 }
    }

    /// For the nodes from this even one on, numbered from zero.
    pub fn from(self, first: usize) -> Self {
        Self { first, ..self }
    }

    /// The arcs that close the rings.
    pub fn seams(&self) -> Vec<Link> {
        let rings = (0..3).filter(|&axis| self.wraps[axis]);
        rings.flat_map(|axis| self.leaving(axis, 0..self.shape[axis])).collect()
    }

    /// The arcs that go over either end of a `slab` of an axis.
    pub fn leaving(&self, axis: usize, slab: Range<usize>) -> Vec<Link> {
        let (mut links, mut face) = (Vec::new(), self.shape);
        face[axis] = 1;
        for (layer, moves) in Self::MOVES.iter().enumerate().take(Self::LAYERS) {
            for (arc, step) in moves.iter().enumerate().filter(|own| own.1[axis] != 0) {
                for mut at in positions(face) {
                    at[axis] = if step[axis] > 0 { slab.end - 1 } else { slab.start };
                    let stays = |k: usize| at[k].wrapping_add_signed(step[k]) < self.shape[k];
                    if (0..3).all(|k| self.wraps[k] || stays(k)) {
                        let tail = index(self.shape, at) * Self::LAYERS + layer;
                        let head = self.neighbour(tail, arc) as u32;
                        links.push(Link { tail: tail as u32, arc: arc as u8, head });
                    }
                }
            }
        }
        links
    }

    #[inline(always)]
    pub const fn layer_at_head(layer: usize, arc: usize) -> usize {
        if reverse::<D>(arc) == arc { 1 - layer } else { layer }
    }

    #[inline(always)]
    pub fn neighbour(&self, node: usize, arc: usize) -> usize {
        let mut offset = self.offsets[node & 1][arc];
        if self.has_rings {
            // The remainder by two products (Lemire, Kaser and Kurz, 2019).
            let (span, inverse) = self.rings[node & 1][arc];
            let fraction = inverse.wrapping_mul((self.first + node) as u64);
            let place = ((u128::from(fraction) * u128::from(span)) >> 64) as isize + offset;
            offset +=
                span as isize * (isize::from(place < 0) - isize::from(place >= span as isize));
        }
        node.wrapping_add_signed(offset)
    }

    /// The greatest difference between the numbers of two neighbours, but across a seam.
    pub fn reach(&self) -> usize {
        self.offsets.as_flattened().iter().map(|offset| offset.unsigned_abs()).max().unwrap_or(0)
    }
}
