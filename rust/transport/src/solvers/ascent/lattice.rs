//! The cityblock or Chebyshev distance, as a flow between neighbouring cells, coarse to fine.
//!
//! Each step to a neighbour costs 1, so potentials differ by at most 1 along an edge, and mass moves
//! only where they rise. Only the difference of the two images matters.

use super::image::{Image, nearest_coarse};
use super::rounds::{self, Network, Node, Stencil, UNLIMITED, reverse};
use crate::error::Result;
use crate::ground::shape::{Shape, positions};
use dotmark_common::Control;

/// Steps to the neighbours, in opposite pairs.
pub type Moves<const D: usize> = [[isize; 3]; D];

pub const CITYBLOCK_PLANE: Moves<4> = [[0, 0, 1], [0, 0, -1], [0, 1, 0], [0, -1, 0]];
pub const CITYBLOCK_SPACE: Moves<6> =
    [[0, 0, 1], [0, 0, -1], [0, 1, 0], [0, -1, 0], [1, 0, 0], [-1, 0, 0]];
pub const CHEBYSHEV_PLANE: Moves<8> =
    [[0, 0, 1], [0, 0, -1], [0, 1, 0], [0, -1, 0], [0, 1, 1], [0, -1, -1], [0, 1, -1], [0, -1, 1]];

/// Marks an arc that would leave the grid.
const OUTSIDE: i8 = i8::MIN;

struct Steps<'a, const D: usize> {
    /// For each arc, the potential at its head less that at its tail.
    rises: Vec<[i8; D]>,
    surplus: &'a [i64],
}

impl<const D: usize> Steps<'_, D> {
    fn potentials(&self, stencil: &Stencil<D>) -> Vec<i32> {
        let mut potentials = vec![0; self.surplus.len()];
        for (cell, rises) in self.rises.iter().enumerate() {
            // Every cell but the first has a neighbour before it.
            if let Some(back) = (0..D).find(|&arc| stencil.0[0][arc] < 0 && rises[arc] != OUTSIDE) {
                potentials[cell] =
                    potentials[stencil.neighbour(cell, back)] - i32::from(rises[back]);
            }
        }
        potentials
    }
}

impl<const D: usize> Network<D> for Steps<'_, D> {
    fn joins(&self, tail: usize, arc: usize, _: usize) -> bool {
        self.rises[tail][arc] != OUTSIDE
    }

    fn gap(&self, tail: usize, arc: usize, _: usize) -> Option<u32> {
        Some((1 - self.rises[tail][arc]) as u32)
    }

    fn stretch(&mut self, tail: usize, arc: usize, head: usize, rise: u32) -> i64 {
        self.rises[tail][arc] += rise as i8;
        self.rises[head][reverse::<D>(arc)] -= rise as i8;
        if self.rises[tail][arc] == 1 { UNLIMITED } else { 0 }
    }

    #[cfg(debug_assertions)]
    fn assert_valid(&self, stencil: &Stencil<D>, nodes: &[Node<D>]) {
        let (potentials, mut excess) = (self.potentials(stencil), self.surplus.to_vec());
        for (cell, rises) in self.rises.iter().enumerate() {
            for (arc, &rise) in rises.iter().enumerate().filter(|arc| *arc.1 != OUTSIDE) {
                let head = stencil.neighbour(cell, arc);
                assert!(rise.abs() <= 1 && potentials[head] - potentials[cell] == rise.into());
                let back = nodes[head].residual[reverse::<D>(arc)];
                assert_eq!(nodes[cell].residual[arc] + back, i64::from(rise.abs()) * UNLIMITED);
                if rise == 1 {
                    excess[cell] -= back;
                    excess[head] += back;
                }
            }
        }
        assert!(nodes.iter().map(|node| node.excess).eq(excess), "mass is not conserved");
    }
}

/// An optimal flow, and its potentials.
pub(super) struct Flow<const D: usize> {
    stencil: Stencil<D>,
    rises: Vec<[i8; D]>,
    nodes: Vec<Node<D>>,
    pub potentials: Vec<i32>,
}

impl<const D: usize> Flow<D> {
    /// The mass that leaves a cell for each neighbour of higher potential, and that neighbour.
    pub fn outflows(&self, cell: usize) -> impl Iterator<Item = (i64, usize)> {
        (0..D).filter(move |&arc| self.rises[cell][arc] == 1).map(move |arc| {
            let head = self.stencil.neighbour(cell, arc);
            (self.nodes[head].residual[reverse::<D>(arc)], head)
        })
    }
}

/// The flow that moves each cell's `surplus` to the cells where it is negative.
pub(super) fn solve<const D: usize>(
    surplus: &Image,
    moves: &Moves<D>,
    control: &Control,
) -> Result<Flow<D>> {
    let shape = surplus.shape;
    let guess = if surplus.masses.len() > 1 {
        let coarse = surplus.halved();
        interpolate(&solve(&coarse, moves, control)?.potentials, coarse.shape, shape)
    } else {
        vec![0]
    };
    control.enter_level(2 * guess.len());
    let offsets = moves.map(|[i, j, k]| (i * shape[1] as isize + j) * shape[2] as isize + k);
    let stencil = Stencil([offsets; 2]);
    let rises_at = |(cell, at): (usize, [usize; 3])| {
        std::array::from_fn(|arc| {
            let inside =
                (0..3).all(|axis| at[axis].wrapping_add_signed(moves[arc][axis]) < shape[axis]);
            if inside { (guess[stencil.neighbour(cell, arc)] - guess[cell]) as i8 } else { OUTSIDE }
        })
    };
    let rises: Vec<[i8; D]> = positions(shape).enumerate().map(rises_at).collect();
    let node = |(rises, &excess): (&[i8; D], &i64)| Node {
        residual: rises.map(|rise| if rise == 1 { UNLIMITED } else { 0 }),
        excess,
    };
    let nodes = rises.iter().zip(&surplus.masses).map(node).collect();
    let steps = Steps { rises, surplus: &surplus.masses };
    let (steps, nodes) = rounds::balance(steps, stencil, nodes, control)?;
    Ok(Flow { potentials: steps.potentials(&stencil), stencil, rises: steps.rises, nodes })
}

/// Twice the multilinear interpolant, rounded down. Neighbours still differ by at most 1.
fn interpolate(coarse: &[i32], mut from: Shape, to: Shape) -> Vec<i32> {
    // Each axis multiplies by 4.
    let mut values = coarse.to_vec();
    for axis in 0..3 {
        let inner: usize = from[axis + 1..].iter().product();
        let mut finer = Vec::with_capacity(values.len() / from[axis] * to[axis]);
        for block in values.chunks(from[axis] * inner) {
            for x in 0..to[axis] {
                let [near, far] = nearest_coarse(x, from[axis]).map(|cell| cell * inner);
                finer.extend((0..inner).map(|k| 3 * block[near + k] + block[far + k]));
            }
        }
        values = finer;
        from[axis] = to[axis];
    }
    values.iter().map(|value| (value + 8).div_euclid(32)).collect()
}
