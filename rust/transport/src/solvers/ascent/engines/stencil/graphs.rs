//! The four regular graphs, which their degree `D` tells apart.
//!
//! | `D` | Nodes in a cell | Arcs |
//! |---|---|---|
//! | 3 | two | one node's along the row, the other's along the column, and one between the two |
//! | 4 | one | along both axes of a plane |
//! | 6 | one | along the three axes of a volume |
//! | 8 | one | along both axes and both diagonals of a plane |

use crate::ground::shape::Shape;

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

/// Nodes are numbered cell by cell, and within a cell by their *layer*.
#[derive(Clone, Copy)]
pub struct Stencil<const D: usize> {
    pub shape: Shape,
    /// Where the arcs of the even and of the odd nodes lead, relative to the node.
    pub offsets: [[isize; D]; 2],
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

    pub fn new(shape: Shape) -> Self {
        let offset = |layer: usize, arc: usize| {
            let [i, j, k] = Self::MOVES[layer][arc];
            let cells = (i * shape[1] as isize + j) * shape[2] as isize + k;
            cells * Self::LAYERS as isize + Self::layer_at_head(layer, arc) as isize
                - layer as isize
        };
        Self { shape, offsets: [0, 1].map(|layer| std::array::from_fn(|arc| offset(layer, arc))) }
    }

    #[inline(always)]
    pub const fn layer_at_head(layer: usize, arc: usize) -> usize {
        if reverse::<D>(arc) == arc { 1 - layer } else { layer }
    }

    #[inline(always)]
    pub fn neighbour(&self, node: usize, arc: usize) -> usize {
        node.wrapping_add_signed(self.offsets[node & 1][arc])
    }

    /// The greatest difference between the numbers of two neighbours.
    pub fn reach(&self) -> usize {
        self.offsets.as_flattened().iter().map(|offset| offset.unsigned_abs()).max().unwrap_or(0)
    }
}
