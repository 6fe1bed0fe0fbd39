//! Schmitzer's shielding neighbourhoods for the squared Euclidean cost on grids.
//!
//! Let `s` be the next source with mass after `x` along some axis, and `t` a target of `s`. Every
//! target beyond `t` on that axis is *shielded* from `x`: going by way of `t` and `s` is shorter. So
//! `x` needs only its present targets, one such `t` per direction, and the box of targets that these
//! leave unshielded. A plan that is optimal on its own neighbourhood is optimal.

use super::basis::Basis;
use super::pricing::{Arc, Block, Blocks, optimise};
use super::scale::{Narrow, Scaled};
use crate::error::{Error, Result};
use crate::ground::shape::{Shape, index, position, positions};
use crate::ground::{Grids, Ground};
use crate::problem::Bins;
use crate::problem::Masses;
use dotmark_common::{Control, Groups};

const EMPTY: u32 = u32::MAX;

/// The pricing rule on each neighbourhood.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum InnerSolver {
    Network,
    Simplex,
}

/// Where the sources and targets with mass lie on their grids.
pub struct Shields {
    /// For each source and axis, the nearest source before it and after it.
    beside: Vec<[[u32; 2]; 3]>,
    target_positions: Vec<[usize; 3]>,
    target_shape: Shape,
    target_at: Vec<u32>,
}

impl Shields {
    /// `sources` and `targets` are the cells with mass, which take their numbers from these lists.
    pub fn new(shapes: [Shape; 2], sources: &[u32], targets: &[u32]) -> Self {
        let number = |shape: Shape, cells: &[u32]| {
            let mut numbers = vec![EMPTY; shape.iter().product()];
            (0..).zip(cells).for_each(|(number, &cell)| numbers[cell as usize] = number);
            numbers
        };
        let source_at = number(shapes[0], sources);
        let mut beside = vec![[[EMPTY; 2]; 3]; sources.len()];
        for axis in 0..3 {
            let mut across = shapes[0];
            across[axis] = 1;
            let mut latest = vec![EMPTY; across.iter().product()];
            for (mut at, &source) in
                positions(shapes[0]).zip(&source_at).filter(|cell| *cell.1 != EMPTY)
            {
                at[axis] = 0;
                let before = std::mem::replace(&mut latest[index(across, at)], source);
                if before != EMPTY {
                    beside[source as usize][axis][0] = before;
                    beside[before as usize][axis][1] = source;
                }
            }
        }
        let target_positions =
            targets.iter().map(|&cell| position(shapes[1], cell as usize)).collect();
        Self {
            beside,
            target_positions,
            target_shape: shapes[1],
            target_at: number(shapes[1], targets),
        }
    }

    /// The grids of a ground that shielding applies to.
    pub(crate) fn grids_of<'a>(ground: &Ground<'a>) -> Result<&'a Grids> {
        let grids = ground.grids().filter(|grids| grids.is_squared() && ground.is_convex());
        grids.ok_or(Error::Unsuited(
            "shielding needs squared Euclidean costs on grids, equal masses and no wrapping",
        ))
    }

    /// The neighbourhood of a support, both in pairs of cells, for a caller with its own solver.
    pub fn of_cells(
        masses: &Masses,
        ground: &Ground,
        support: &[(usize, usize)],
        control: &Control,
    ) -> Result<Vec<(usize, usize)>> {
        let shapes = Self::grids_of(ground)?.shapes;
        let Bins { sources, targets } = Bins::occupied(masses);
        let number = |cells: &[u32], cell: usize| cells.binary_search(&(cell as u32)).ok();
        let support =
            support.iter().filter_map(|&(i, j)| number(&sources, i).zip(number(&targets, j)));
        let mut pairs = Vec::new();
        Self::new(shapes, &sources, &targets).neighbourhood(support, |i, row| {
            pairs.extend(row.iter().map(|&j| (sources[i] as usize, targets[j as usize] as usize)));
            Ok(control.spend(row.len())?)
        })?;
        Ok(pairs)
    }

    /// Calls `visit` with each source and its targets in the neighbourhood of a plan's `support`.
    pub fn neighbourhood(
        &self,
        support: impl Iterator<Item = (usize, usize)> + Clone,
        mut visit: impl FnMut(usize, &[u32]) -> Result<()>,
    ) -> Result<()> {
        let support = Groups::new(self.beside.len(), support.map(|(i, j)| (i, j as u32)));
        let mut targets = Vec::new();
        for (source, beside) in self.beside.iter().enumerate() {
            targets.clear();
            targets.extend(support.of(source));
            let (mut low, mut end) = ([0; 3], self.target_shape);
            for (axis, &[before, after]) in beside.iter().enumerate() {
                let targets_of =
                    |other| if other == EMPTY { &[] } else { support.of(other as usize) };
                if let Some(&shield) = targets_of(before).first() {
                    low[axis] = self.target_positions[shield as usize][axis];
                    targets.push(shield);
                }
                if let Some(&shield) = targets_of(after).first() {
                    end[axis] = self.target_positions[shield as usize][axis] + 1;
                    targets.push(shield);
                }
            }
            for at in positions([0, 1, 2].map(|axis| end[axis].saturating_sub(low[axis]))) {
                let cell = index(self.target_shape, [0, 1, 2].map(|axis| low[axis] + at[axis]));
                targets.extend(Some(self.target_at[cell]).filter(|&target| target != EMPTY));
            }
            targets.sort_unstable();
            targets.dedup();
            visit(source, &targets)?;
        }
        Ok(())
    }

    /// Re-solves on fresh neighbourhoods until one leaves the plan as it is. Returns their sizes.
    pub(crate) fn optimise(
        &self,
        basis: &mut Basis<Narrow>,
        costs: &Scaled<Narrow>,
        (inner, max_arcs): (InnerSolver, usize),
        control: &Control,
    ) -> Result<Vec<usize>> {
        let (mut sizes, mut arcs) = (Vec::new(), Vec::new());
        loop {
            arcs.clear();
            self.neighbourhood(basis.plan().iter().map(|entry| entry.pair()), |i, targets| {
                if arcs.len() + targets.len() > max_arcs {
                    let what = format!("a shielding neighbourhood has more than {max_arcs} arcs");
                    return Err(Error::TooLarge(format!(
                        "{what}, too many for the free memory; use method='multiscale'"
                    )));
                }
                arcs.extend(
                    targets.iter().map(|&j| Arc::new(i, j as usize, costs.get(i, j as usize))),
                );
                Ok(control.spend(16 * targets.len())?)
            })?;
            sizes.push(arcs.len());
            let block = if inner == InnerSolver::Simplex {
                Block::Row
            } else {
                Block::for_arcs(arcs.len())
            };
            let before = basis.improvements;
            optimise(basis, Blocks::new(&arcs, block), control)?;
            if basis.improvements == before {
                return Ok(sizes);
            }
        }
    }
}
