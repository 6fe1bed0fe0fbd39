//! Separable costs on grids, solved by dual ascent in whole numbers.

mod image;
mod lattice;
mod paths;
mod penalty;
mod prefetch;
mod rounds;
mod squared;
mod tight;
mod weights;

use dotmark_common::Control;

use self::image::Image;
pub use self::image::Window;
use self::penalty::Penalty;
pub use self::weights::{MAX_QUANTA, Weights};
use super::{Answer, Arithmetic};
use crate::error::Result;
use crate::ground::shape::{index, position, positions};
use crate::ground::{Grids, Spare};
use crate::problem::Masses;
use crate::problem::plan::Entry;
use crate::search::transform::Axis;

/// The most cells that a network can have.
pub const MAX_CELLS: usize = rounds::MAX_NODES / 2;
/// Longer axes make long paths and many rounds, and are better served as points.
pub const MAX_EXTENT: usize = 1 << 13;

/// The graphs of neighbouring cells, on which a distance is the length of the shortest path.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Neighbours {
    CityblockPlane,
    CityblockSpace,
    ChebyshevPlane,
}

/// Two grids whose costs the weights stand for.
#[derive(Clone, Copy)]
pub struct Weighted {
    pub grids: Grids,
    pub weights: Weights,
}

impl Weighted {
    /// Given potentials in quanta.
    fn answer(&self, plan: Vec<Entry>, mut potentials: [Vec<f64>; 2]) -> Answer {
        let Weights { quantum, exact, .. } = self.weights;
        if quantum != 1.0 {
            potentials.iter_mut().flatten().for_each(|potential| *potential *= quantum);
        }
        let (hull, steps) = (self.grids.hull(), self.grids.steps);
        let largest = self.grids.power.cost([0, 1, 2].map(|k| (hull[k] - 1) as f64 * steps[k]));
        let small = exact && quantum.fract() == 0.0 && largest <= MAX_QUANTA;
        let arithmetic = if small { Arithmetic::Small } else { Arithmetic::Rounded };
        Answer { plan, potentials, arithmetic, ..Answer::default() }
    }

    /// The squared Euclidean cost in the plane. Moving one side as a whole does not change the plan,
    /// so each is cut down to the window around its mass.
    pub fn solve_plane(
        &self,
        masses: &Masses,
        windows: [Window; 2],
        control: &Control,
    ) -> Result<Answer> {
        let (shapes, weights) = (self.grids.shapes, self.weights.whole);
        let source = windows[0].cut(shapes[0], &masses.source);
        let target = windows[1].cut(shapes[1], &masses.target);
        let (mut plan, within) =
            squared::solve(&source, &target, [weights[1], weights[2]], control)?;
        if windows.map(|window| window.shape) != shapes {
            for entry in &mut plan {
                entry.source = windows[0].cell_in(shapes[0], entry.source as usize) as u32;
                entry.target = windows[1].cell_in(shapes[1], entry.target as usize) as u32;
            }
        }

        // Moving the sides back adds a linear term.
        let slope = [0, 1, 2]
            .map(|k| 2 * weights[k] * (windows[1].corner[k] as i64 - windows[0].corner[k] as i64));
        let mut v = vec![f64::NAN; masses.target.len()];
        for (value, at) in within.into_iter().zip(positions(windows[1].shape)) {
            let linear: i64 = (0..3).map(|axis| slope[axis] * at[axis] as i64).sum();
            v[index(shapes[1], windows[1].place(at))] = value + linear as f64;
        }
        Ok(self.answer(plan, [vec![f64::NAN; masses.source.len()], v]))
    }

    /// The squared Euclidean cost in general, within a `window` that holds the mass of both sides.
    pub fn solve_tight(
        &self,
        masses: &Masses,
        window: Window,
        spare: Option<Spare>,
        control: &Control,
    ) -> Result<Answer> {
        let Self { grids, weights } = self;
        let penalty = spare.map(|spare| Penalty::new(spare, weights.quantum));
        let level = tight::Level {
            shape: window.shape,
            axes: [0, 1, 2]
                .map(|k| Axis { weight: weights.whole[k] as f64, wraps: grids.wraps[k] }),
            spare: penalty.map(|penalty| penalty.in_quanta()),
            masses: [0, 1].map(|side| {
                let (cells, spare) = masses.side(side).split_at(grids.cells(side));
                [&window.cut(grids.shapes[side], cells).masses[..], spare].concat()
            }),
            unit: 1.0,
        };
        let (mut plan, within) = tight::solve(&level, control)?;
        let bin = |side: usize, bin: usize| match bin < level.cells() {
            true => window.cell_in(grids.shapes[side], bin),
            false => grids.cells(side),
        };
        for entry in &mut plan {
            *entry = Entry::new(
                bin(0, entry.source as usize),
                bin(1, entry.target as usize),
                entry.mass,
            );
        }
        let potentials = [0, 1].map(|side| {
            let mut all = vec![f64::NAN; masses.side(side).len()];
            let known = within[side].iter().enumerate().filter(|bin| !bin.1.is_nan());
            known.for_each(|(within, &potential)| all[bin(side, within)] = potential);
            all
        });
        Ok(match penalty {
            Some(penalty) => {
                penalty.restore(potentials, |potentials| self.answer(plan, potentials))
            }
            None => self.answer(plan, potentials),
        })
    }

    pub fn solve_lattice(
        &self,
        masses: &Masses,
        neighbours: Neighbours,
        control: &Control,
    ) -> Result<Answer> {
        let (shapes, shape) = (self.grids.shapes, self.grids.hull());
        let cells = |side: usize| positions(shapes[side]).map(move |at| index(shape, at));
        let own = |side: usize, cell: usize| index(shapes[side], position(shape, cell));
        let mut surplus = Image { shape, masses: vec![0; shape.iter().product()] };
        cells(0).zip(&masses.source).for_each(|(cell, &mass)| surplus.masses[cell] = mass);
        let mut plan = Vec::new();
        for (target, (cell, &mass)) in cells(1).zip(&masses.target).enumerate() {
            let staying = surplus.masses[cell].min(mass);
            plan.extend((staying > 0).then(|| Entry::new(own(0, cell), target, staying)));
            surplus.masses[cell] -= mass;
        }
        let (moving, potentials) = match neighbours {
            Neighbours::CityblockPlane => self.follow(&surplus, lattice::CITYBLOCK_PLANE, control),
            Neighbours::CityblockSpace => self.follow(&surplus, lattice::CITYBLOCK_SPACE, control),
            Neighbours::ChebyshevPlane => self.follow(&surplus, lattice::CHEBYSHEV_PLANE, control),
        }?;
        for entry in moving {
            let (from, to) = entry.pair();
            plan.push(Entry::new(own(0, from), own(1, to), entry.mass));
        }
        let u = cells(0).map(|cell| -potentials[cell] as f64).collect();
        let v = cells(1).map(|cell| potentials[cell] as f64).collect();
        Ok(self.answer(plan, [u, v]))
    }

    /// A plan that moves each cell's `surplus` to the cells where it is negative, and the potentials.
    fn follow<const D: usize>(
        &self,
        surplus: &Image,
        moves: lattice::Moves<D>,
        control: &Control,
    ) -> Result<(Vec<Entry>, Vec<i64>)> {
        let flow = lattice::solve(surplus, &moves, self.weights.whole, control)?;
        Ok((paths::trace(&flow, &surplus.masses, control)?, flow.potentials))
    }
}

/// The size of the amount that a unit of these amounts is part of, on average.
fn typical_size(amounts: impl Iterator<Item = i64>) -> f64 {
    let sizes = amounts.map(|amount| amount.abs() as f64);
    let (sum, squares) =
        sizes.fold((0.0, 0.0), |(sum, squares), size| (sum + size, squares + size * size));
    squares / sum
}
