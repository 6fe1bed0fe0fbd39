//! The cityblock or Chebyshev distance, as a flow between neighbouring cells, coarse to fine.
//!
//! A step to a neighbour costs the weight of its axis. Potentials differ by at most that along an
//! edge, and mass moves only where they rise by all of it. Only the difference of the images matters.

mod resume;

use crate::error::Result;
use crate::ground::shape::{Shape, positions};
use crate::problem::WarmStart;
use crate::solvers::ascent::engines::stencil::{
    self, Limits, Move, Network, Node, Outlets, Stencil, UNLIMITED, reverse,
};
use crate::solvers::ascent::problems::image::{Image, nearest_coarse};

use dotmark_common::Control;

/// So few cells need no coarser level.
const COARSEST: usize = 16;

/// The steps to the neighbours, in opposite pairs: for cityblock 4 in a plane or 6 in space, and
/// for Chebyshev 8 in a plane.
pub const fn moves<const D: usize>() -> [Move; D] {
    Stencil::MOVES[0]
}

struct Steps<'a, const D: usize, T> {
    /// For each arc, its length less the rise in potential along it; negative if it leaves the grid.
    gaps: Vec<[T; D]>,
    lengths: [i64; D],
    surplus: &'a [i64],
}

/// The type of a gap: bytes where the weights allow, since they are quicker.
trait Gap: Copy + Sync + Into<i64> {
    fn of(gap: i64) -> Self;
}

impl Gap for i8 {
    fn of(gap: i64) -> Self {
        gap as i8
    }
}

impl Gap for i64 {
    fn of(gap: i64) -> Self {
        gap
    }
}

impl<const D: usize, T: Gap> Steps<'_, D, T> {
    fn at(&self, cell: usize, arc: usize) -> i64 {
        self.gaps[cell][arc].into()
    }

    fn potentials(&self, stencil: &Stencil<D>) -> Vec<i64> {
        let mut potentials = vec![0; self.surplus.len()];
        for cell in 1..potentials.len() {
            // Every cell but the first has a neighbour before it.
            if let Some(back) =
                (0..D).find(|&arc| self.at(cell, arc) >= 0 && stencil.neighbour(cell, arc) < cell)
            {
                let rise = self.lengths[back] - self.at(cell, back);
                potentials[cell] = potentials[stencil.neighbour(cell, back)] - rise;
            }
        }
        potentials
    }
}

impl<const D: usize, T: Gap> Network<D> for Steps<'_, D, T> {
    fn small(&self) -> f64 {
        0.08
    }

    fn joins(&self, tail: usize, arc: usize, _: usize) -> bool {
        self.at(tail, arc) >= 0
    }

    fn gap(&self, tail: usize, arc: usize, _: usize) -> Option<i64> {
        Some(self.at(tail, arc))
    }

    fn stretch(&mut self, tail: usize, arc: usize, head: usize, rise: i64) -> i64 {
        let gap = self.at(tail, arc) - rise;
        self.gaps[tail][arc] = T::of(gap);
        self.gaps[head][reverse::<D>(arc)] = T::of(2 * self.lengths[arc] - gap);
        if gap == 0 { UNLIMITED } else { 0 }
    }

    #[cfg(debug_assertions)]
    fn assert_valid(&self, stencil: &Stencil<D>, nodes: &[Node<D>]) {
        let (potentials, mut excess) = (self.potentials(stencil), self.surplus.to_vec());
        for cell in 0..nodes.len() {
            for arc in (0..D).filter(|&arc| self.at(cell, arc) >= 0) {
                let (head, length) = (stencil.neighbour(cell, arc), self.lengths[arc]);
                let rise = potentials[head] - potentials[cell];
                assert!(rise.abs() <= length && rise + self.at(cell, arc) == length);
                let back = nodes[head].residual[reverse::<D>(arc)];
                assert_eq!(nodes[cell].residual[arc] + back, rise.abs() / length * UNLIMITED);
                if rise == length {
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
    /// For each cell, a bit for each arc along which the potential rises by its whole length.
    tight: Vec<u8>,
    nodes: Vec<Node<D>>,
    pub potentials: Vec<i64>,
    /// What each cell sends to the dummy node, if there is one; negative if it receives.
    pub drained: Vec<i64>,
    pub ceiling: Option<i64>,
}

impl<const D: usize> Flow<D> {
    /// The mass that leaves a cell for each neighbour of higher potential, and that neighbour.
    pub fn outflows(&self, cell: usize) -> impl Iterator<Item = (i64, usize)> {
        (0..D).filter(move |&arc| self.tight[cell] >> arc & 1 == 1).map(move |arc| {
            let head = self.stencil.neighbour(cell, arc);
            (self.nodes[head].residual[reverse::<D>(arc)], head)
        })
    }
}

/// The flow that moves each cell's `surplus` to the cells where it is negative. A move along
/// several axes has the greatest of their `weights`.
pub(super) fn solve<const D: usize>(
    surplus: &Image,
    (weights, wraps, limits): ([i64; 3], [bool; 3], Limits),
    warm: Option<WarmStart>,
    control: &Control,
) -> Result<Flow<D>> {
    let lengths = moves::<D>()
        .map(|step| (0..3).map(|axis| step[axis].abs() as i64 * weights[axis]).fold(0, i64::max));
    let lattice = Lattice { lengths, wraps, limits };
    match lengths.iter().all(|&length| i8::try_from(2 * length).is_ok()) {
        true => lattice.solve::<i8>(surplus, warm, control),
        false => lattice.solve::<i64>(surplus, warm, control),
    }
}

#[derive(Clone, Copy)]
struct Lattice<const D: usize> {
    lengths: [i64; D],
    wraps: [bool; 3],
    limits: Limits,
}

impl<const D: usize> Lattice<D> {
    fn solve<T: Gap>(
        &self,
        surplus: &Image,
        warm: Option<WarmStart>,
        control: &Control,
    ) -> Result<Flow<D>> {
        let resumed = warm.and_then(|warm| self.resumed::<T>(surplus, &warm));
        let (steps, nodes, mut outlets) = match resumed {
            Some(start) => start,
            None => {
                let (lattice, heights) = self.guess::<T>(surplus, control)?;
                lattice.without_flow(surplus, heights)
            }
        };
        control.enter_level(2 * nodes.len());
        let stencil = Stencil::new(surplus.shape, self.wraps);
        let (steps, nodes) = stencil::balance(steps, stencil, nodes, &mut outlets, control)?;
        let bits = |gaps: &[T; D]| {
            (0..D).fold(0, |bits, arc| bits | u8::from(gaps[arc].into() == 0) << arc)
        };
        let tight = steps.gaps.iter().map(bits).collect();
        let ceiling = outlets.ceiling();
        let potentials =
            if outlets.are_none() { steps.potentials(&stencil) } else { outlets.heights };
        Ok(Flow { potentials, stencil, tight, nodes, drained: outlets.flows, ceiling })
    }

    /// Feasible potentials, from those of a coarser level; and this lattice with the ceiling that they keep to.
    fn guess<T: Gap>(&self, surplus: &Image, control: &Control) -> Result<(Self, Vec<i64>)> {
        if surplus.masses.len() <= COARSEST {
            return Ok((*self, vec![0; surplus.masses.len()]));
        }
        let (coarse, ceiling) = (surplus.halved(), self.limits.ceiling.map(|own| (own + 1) / 2));
        let wraps = [0, 1, 2].map(|axis| self.wraps[axis] && coarse.shape[axis] > 2);
        // More of the mass cancels in larger cells.
        let supply = self.limits.supply.map(|own| own.min(coarse.lack()));
        let lattice = Self { wraps, limits: Limits { ceiling, supply, ..self.limits }, ..*self };
        let Flow { potentials, ceiling, .. } = lattice.solve::<T>(&coarse, None, control)?;
        let ceiling =
            if supply.is_some() { ceiling.map(|own| 2 * own) } else { self.limits.ceiling };
        let limits = Limits { ceiling, ..self.limits };
        let mut heights = interpolate(potentials, coarse.shape, surplus.shape);
        if self.wraps.contains(&true) {
            self.flatten(&mut heights, surplus.shape);
        }
        heights.iter_mut().for_each(|height| *height = limits.clamp(*height));
        Ok((Self { limits, ..*self }, heights))
    }

    /// Under potentials that rise by no more than the length of any step.
    fn without_flow<'a, T: Gap>(
        &self,
        surplus: &'a Image,
        potentials: Vec<i64>,
    ) -> (Steps<'a, D, T>, Vec<Node<D>>, Outlets) {
        let (moves, lengths, shape) = (moves::<D>(), self.lengths, surplus.shape);
        let stencil = Stencil::<D>::new(shape, self.wraps);
        let gaps_at = |(cell, at): (usize, [usize; 3])| {
            std::array::from_fn(|arc| {
                let inside = (0..3).all(|axis| {
                    self.wraps[axis] || at[axis].wrapping_add_signed(moves[arc][axis]) < shape[axis]
                });
                T::of(if inside {
                    lengths[arc] + potentials[cell] - potentials[stencil.neighbour(cell, arc)]
                } else {
                    -1
                })
            })
        };
        let mut gaps: Vec<[T; D]> = Vec::with_capacity(surplus.masses.len());
        positions(shape).enumerate().for_each(|cell| gaps.push(gaps_at(cell)));
        let node = |(gaps, &excess): (&[T; D], &i64)| Node {
            residual: gaps.map(|gap| if gap.into() == 0 { UNLIMITED } else { 0 }),
            excess,
        };
        let nodes = gaps.iter().zip(&surplus.masses).map(node).collect();
        let heights = if self.limits.are_none() { Vec::new() } else { potentials };
        let outlets = Outlets::new([self.limits; 2], heights);
        (Steps { gaps, lengths, surplus: &surplus.masses }, nodes, outlets)
    }
}

/// Twice the multilinear interpolant, rounded down. Neighbours still differ by at most their weight.
fn interpolate(mut values: Vec<i64>, mut from: Shape, to: Shape) -> Vec<i64> {
    // Each axis multiplies by 4.
    let mut bits = 0;
    for axis in (0..3).filter(|&axis| to[axis] > 1) {
        bits += 2;
        let inner: usize = from[axis + 1..].iter().product();
        let mut finer = Vec::with_capacity(values.len() / from[axis] * to[axis]);
        for block in values.chunks(from[axis] * inner) {
            for x in 0..to[axis] {
                let [near, far] = nearest_coarse(x, from[axis]).map(|cell| cell * inner);
                match inner {
                    1 => finer.push(3 * block[near] + block[far]),
                    _ => finer.extend(
                        block[near..][..inner]
                            .iter()
                            .zip(&block[far..])
                            .map(|(near, far)| 3 * near + far),
                    ),
                }
            }
        }
        values = finer;
        from[axis] = to[axis];
    }
    values.iter().map(|value| (8 * value + (1 << bits)) >> (bits + 2)).collect()
}
