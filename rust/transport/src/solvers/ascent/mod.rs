//! Separable costs on grids, solved by dual ascent in whole numbers.

mod earlier;
mod image;
mod lattice;
mod maze;
mod neighbours;
mod paths;
mod penalty;
mod prefetch;
mod rounds;
mod squared;
mod tight;
mod weights;

use dotmark_common::Control;

pub use self::image::Window;
pub use self::neighbours::Neighbours;
use self::penalty::Penalty;
pub use self::weights::{MAX_QUANTA, Weights};
use super::{Answer, Arithmetic};
use crate::error::Result;
use crate::ground::Grids;
use crate::ground::shape::{index, positions};
use crate::problem::plan::Entry;
use crate::problem::{Earlier, Pass};
use crate::search::transform::Axis;

/// The most cells that a network can have.
pub const MAX_CELLS: usize = rounds::MAX_NODES / 2;
/// Longer axes make long paths and many rounds, and are better served as points.
pub const MAX_EXTENT: usize = 1 << 13;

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
        pass: &Pass,
        windows: [Window; 2],
        control: &Control,
    ) -> Result<Answer> {
        let (masses, shapes, weights) = (pass.masses, self.grids.shapes, self.weights.whole);
        // Moving the sides to one corner takes a linear term from the potentials of each.
        let apart = [0, 1, 2].map(|k| windows[1].corner[k] as i64 - windows[0].corner[k] as i64);
        let linear = |at: [usize; 3]| -> i64 {
            (0..3).map(|k| 2 * weights[k] * apart[k] * at[k] as i64).sum()
        };
        let earlier = pass.earlier.map(|earlier| {
            let mut earlier = self.in_windows(earlier, windows);
            let squared: i64 = (0..3).map(|k| weights[k] * apart[k] * apart[k]).sum();
            let [u, v] = &mut earlier.potentials;
            u.iter_mut()
                .zip(positions(windows[0].shape))
                .for_each(|(u, at)| *u += (linear(at) - squared) as f64);
            v.iter_mut()
                .zip(positions(windows[1].shape))
                .for_each(|(v, at)| *v -= linear(at) as f64);
            earlier
        });
        let source = windows[0].cut(shapes[0], &masses.source);
        let target = windows[1].cut(shapes[1], &masses.target);
        let (mut plan, within) =
            squared::solve(&source, &target, [weights[1], weights[2]], earlier, control)?;
        if windows.map(|window| window.shape) != shapes {
            for entry in &mut plan {
                entry.source = windows[0].cell_in(shapes[0], entry.source as usize) as u32;
                entry.target = windows[1].cell_in(shapes[1], entry.target as usize) as u32;
            }
        }

        let mut v = vec![f64::NAN; masses.target.len()];
        for (value, at) in within.into_iter().zip(positions(windows[1].shape)) {
            v[index(shapes[1], windows[1].place(at))] = value + linear(at) as f64;
        }
        Ok(self.answer(plan, [vec![f64::NAN; masses.source.len()], v]))
    }

    /// The squared Euclidean cost in general, within a `window` that holds the mass of both sides.
    pub fn solve_tight(&self, pass: &Pass, window: Window, control: &Control) -> Result<Answer> {
        self.within(pass, window, |level, earlier| tight::squared::solve(&level, earlier, control))
    }

    /// Has `solve` find a plan and potentials for the part of the grids in a window.
    fn within(
        &self,
        pass: &Pass,
        window: Window,
        solve: impl FnOnce(tight::Level, Option<Earlier>) -> Result<(Vec<Entry>, [Vec<f64>; 2])>,
    ) -> Result<Answer> {
        let Self { grids, weights } = self;
        let masses = pass.masses;
        let penalty = pass.ground.spare.map(|spare| Penalty::new(spare, weights.quantum));
        let level = tight::Level {
            shape: window.shape,
            axes: [0, 1, 2]
                .map(|k| Axis { weight: weights.whole[k] as f64, wraps: grids.wraps[k] }),
            growth: grids.power.p.exp2(),
            spare: penalty.map(|penalty| penalty.in_quanta()),
            masses: [0, 1].map(|side| {
                let (cells, spare) = masses.side(side).split_at(grids.cells(side));
                [&window.cut(grids.shapes[side], cells).masses[..], spare].concat()
            }),
            blocked: Vec::new(),
            unit: 1.0,
        };
        let cells = level.cells();
        let (mut plan, within) =
            solve(level, pass.earlier.map(|earlier| self.in_windows(earlier, [window; 2])))?;
        let bin = |side: usize, bin: usize| match bin < cells {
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
            let places = positions(window.shape).map(|at| window.place(at));
            for (at, &potential) in places.zip(&within[side]) {
                if (0..3).all(|axis| at[axis] < grids.shapes[side][axis]) {
                    all[index(grids.shapes[side], at)] = potential;
                }
            }
            all[grids.cells(side)..].copy_from_slice(&within[side][cells..]);
            all
        });
        Ok(match penalty {
            Some(penalty) => {
                penalty.restore(potentials, |potentials| self.answer(plan, potentials))
            }
            None => self.answer(plan, potentials),
        })
    }
}

/// The size of the amount that a unit of these amounts is part of, on average.
fn typical_size(amounts: impl Iterator<Item = i64>) -> f64 {
    let sizes = amounts.map(|amount| amount.abs() as f64);
    let (sum, squares) =
        sizes.fold((0.0, 0.0), |(sum, squares), size| (sum + size, squares + size * size));
    squares / sum
}
