//! Distances that are the length of the shortest path between neighbouring cells.
//!
//! Mass that both sides have in one cell stays there, unless it is left. The rest is a flow, which is
//! split into paths.

mod general;
mod holes;
mod open;

use dotmark_common::{Control, Groups};

use super::image::{Image, Window};
use super::penalty::{Penalty, Spare};
use super::resolution::Resolution;
use crate::error::Result;
use crate::ground::shape::{index, position, positions};
use crate::problem::plan::{Entry, leave_common};
use crate::problem::{Pass, WarmStart};
use crate::solvers::Answer;
use crate::solvers::ascent::Weighted;
use crate::solvers::ascent::engines::stencil::Limits;
use crate::solvers::paths::trace;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Neighbours {
    CityblockPlane,
    CityblockSpace,
    ChebyshevPlane,
}

impl Weighted {
    /// Any dummy nodes must be [`Spare`]. With those or with rings, no step is diagonal.
    pub fn solve_lattice(
        &self,
        pass: &Pass,
        neighbours: Neighbours,
        control: &Control,
    ) -> Result<Answer> {
        let (masses, shapes, hull) = (pass.masses, self.grids.shapes, self.grids.hull());
        // The search for labels is quickest on wide slices, so the shortest axis goes first.
        let shortest = (0..3).min_by_key(|&axis| hull[axis]).unwrap_or(0);
        let shape = swapped(hull, shortest);
        let cell = |at: [usize; 3]| index(shape, swapped(at, shortest));
        let cells = shapes.map(|own| {
            let mut cells = Vec::with_capacity(own.iter().product());
            positions(own).for_each(|at| cells.push(cell(at) as u32));
            cells
        });
        let cells = |side: usize| cells[side].iter().map(|&cell| cell as usize);
        let is_as_given = shapes.map(|own| shortest == 0 && own == shape);
        let own = |side: usize, cell| match is_as_given[side] {
            true => cell,
            false => index(shapes[side], swapped(position(shape, cell), shortest)),
        };
        let mut surplus = Image { shape, masses: vec![0; shape.iter().product()] };
        cells(0).zip(&masses.source).for_each(|(cell, &mass)| surplus.masses[cell] = mass);
        let mut plan = Vec::with_capacity(2 * masses.target.len());
        for (target, (cell, &mass)) in cells(1).zip(&masses.target).enumerate() {
            let staying = surplus.masses[cell].min(mass);
            plan.extend((staying > 0).then(|| Entry::new(own(0, cell), target, staying)));
            surplus.masses[cell] -= mass;
        }
        let penalty = pass.ground.dummy.map(|dummy| Penalty::new(dummy, self.weights.quantum));
        let mut spare =
            Spare::new(penalty.map(|own| own.in_quanta()), [&masses.source, &masses.target]);
        let parts = spare.parts().unwrap_or(1);
        let weights = swapped(self.weights.whole, shortest).map(|weight| parts * weight);
        // If less is to be moved than can stay, nothing moves, and some common mass is left too.
        let common =
            spare.limits(parts).supply.map_or(0, |supply| (supply - surplus.lack()).max(0));
        let warm = pass.warm.filter(|_| common == 0).map(|warm| {
            let (whole, count) = (Window { corner: [0; 3], shape: hull }, surplus.masses.len());
            let warm = spare.levelled(self.in_windows(warm, [whole; 2]), parts);
            let bin = |_, bin| Some(if bin < count { cell(position(hull, bin)) } else { bin });
            warm.renumbered([warm.potentials[0].len(); 2], bin)
        });
        let limits = spare.limits(parts);
        let limits = Limits { supply: limits.supply.filter(|_| common == 0), ..limits };
        let lattice = (weights, swapped(self.grids.rings(), shortest), limits);
        let (moving, heights, ceiling) = match neighbours {
            Neighbours::CityblockPlane => follow::<4>(surplus, lattice, warm, control),
            Neighbours::CityblockSpace => follow::<6>(surplus, lattice, warm, control),
            Neighbours::ChebyshevPlane => follow::<8>(surplus, lattice, warm, control),
        }?;
        let bin = |side: usize, cell| {
            if cell < heights.len() { own(side, cell) } else { self.grids.cells(side) }
        };
        for entry in moving {
            let (from, to) = entry.pair();
            plan.push(Entry::new(bin(0, from), bin(1, to), entry.mass));
        }
        let mut potentials = [(0, -1.0), (1, 1.0)].map(|(side, sign)| {
            cells(side).map(|cell| sign * heights[cell] as f64 / parts as f64).collect()
        });
        let Some(penalty) = penalty else { return Ok(self.answer(plan, potentials)) };
        leave_common(&mut plan, common, [0, 1].map(|side| self.grids.cells(side)));
        spare.settled(ceiling, parts).complete(&mut plan, &mut potentials);
        Ok(penalty.restore(potentials, |potentials| self.answer(plan, potentials)))
    }

    /// For any totals and any axes.
    pub fn solve_steps(
        &self,
        pass: &Pass,
        neighbours: Neighbours,
        control: &Control,
    ) -> Result<Answer> {
        let moves: &[[isize; 3]] = match neighbours {
            Neighbours::CityblockPlane => &open::moves::<4>(),
            Neighbours::CityblockSpace => &open::moves::<6>(),
            Neighbours::ChebyshevPlane => &open::moves::<8>(),
        };
        self.step_around(Vec::new(), pass, moves, control)
    }

    /// `blocked` is empty, or has a flag for each cell. There must be a plan.
    fn step_around(
        &self,
        blocked: Vec<bool>,
        pass: &Pass,
        moves: &[[isize; 3]],
        control: &Control,
    ) -> Result<Answer> {
        let (window, mut edges) = (Window { corner: [0; 3], shape: self.grids.hull() }, Vec::new());
        let answer = self.within(pass, window, |level, warm| {
            let level = &Resolution { blocked, ..level };
            let flow = general::solve(level, moves, warm, control)?;
            let (mut plan, surplus) = in_place(level, &flow.left);
            // Potentials are whole numbers or halves.
            let heights = flow.potentials[1][..level.cells()].iter().map(|v| (2.0 * v) as i64);
            let outflows = |cell| flow.outflows.of(cell).iter().copied();
            plan.extend(trace(&rising(&heights.collect::<Vec<_>>()), outflows, &surplus, control)?);
            for cell in 0..level.blocked.len() {
                edges.extend(outflows(cell).map(|(mass, next)| Entry::new(cell, next, mass)));
            }
            Ok((plan, flow.potentials))
        })?;
        Ok(Answer { flow: edges, ..answer })
    }
}

/// The entries of the mass that is left or stays, and the surplus of each cell that has to move.
///
/// Where moving is never worth it, a flow may take mass from the dummy source to the dummy target
/// through any cell. That stands for common mass that is left, wherever it lies.
fn in_place(level: &Resolution, left: &[Entry]) -> (Vec<Entry>, Vec<i64>) {
    let dummy = level.cells();
    let (mut net, mut passing, mut between) = (vec![0; dummy], 0, 0);
    for entry in left {
        match entry.pair() {
            (i, j) if i == j => between = entry.mass,
            (cell, j) if j == dummy => net[cell] += entry.mass,
            (_, cell) => {
                net[cell] -= entry.mass;
                passing += entry.mass;
            }
        }
    }
    passing += net.iter().map(|&net| net.min(0)).sum::<i64>();
    let (mut plan, mut surplus) = (Vec::new(), Vec::with_capacity(dummy));
    for (cell, (&a, &b)) in level.masses[0][..dummy].iter().zip(&level.masses[1]).enumerate() {
        let dropped = a.min(b).min(passing);
        passing -= dropped;
        let entries = [
            Entry::new(cell, cell, a.min(b) - dropped),
            Entry::new(cell, dummy, net[cell].max(0) + dropped),
            Entry::new(dummy, cell, (-net[cell]).max(0) + dropped),
        ];
        plan.extend(entries.into_iter().filter(|entry| entry.mass > 0));
        surplus.push(a - b - net[cell]);
    }
    plan.extend((between + passing > 0).then(|| Entry::new(dummy, dummy, between + passing)));
    (plan, surplus)
}

/// A plan that moves each cell's `surplus` to the cells where it is negative, the potentials and the ceiling.
/// The dummy nodes are numbered after the cells.
fn follow<const D: usize>(
    mut surplus: Image,
    lattice: ([i64; 3], [bool; 3], Limits),
    warm: Option<WarmStart>,
    control: &Control,
) -> Result<(Vec<Entry>, Vec<i64>, Option<i64>)> {
    let flow = open::solve::<D>(&surplus, lattice, warm, control)?;
    surplus.masses.iter_mut().zip(&flow.drained).for_each(|(surplus, drained)| *surplus -= drained);
    let mut plan =
        trace(&rising(&flow.potentials), |cell| flow.outflows(cell), &surplus.masses, control)?;
    let dummy = surplus.masses.len();
    plan.extend(flow.drained.iter().enumerate().filter(|own| *own.1 != 0).map(|(cell, &mass)| {
        match mass > 0 {
            true => Entry::new(cell, dummy, mass),
            false => Entry::new(dummy, cell, -mass),
        }
    }));
    Ok((plan, flow.potentials, flow.ceiling))
}

/// The cells by increasing potential: by counting, where the potentials are few.
fn rising(potentials: &[i64]) -> Vec<u32> {
    let lowest = potentials.iter().copied().min().unwrap_or(0);
    let levels = potentials.iter().map(|&potential| (potential - lowest) as usize);
    let count = 1 + levels.clone().max().unwrap_or(0);
    if count <= potentials.len() {
        let cells = Groups::new(count, levels.zip(0u32..));
        return (0..count).flat_map(|level| cells.of(level)).copied().collect();
    }
    let mut cells: Vec<u32> = (0..potentials.len() as u32).collect();
    cells.sort_unstable_by_key(|&cell| potentials[cell as usize]);
    cells
}

/// With `axis` and the first one exchanged.
fn swapped<T>(mut per_axis: [T; 3], axis: usize) -> [T; 3] {
    per_axis.swap(0, axis);
    per_axis
}
