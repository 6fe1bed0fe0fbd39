//! Evenly spaced grids whose costs are small integers, solved by dual ascent.

mod image;
mod lattice;
mod paths;
mod rounds;
mod squared;

use dotmark_common::Control;

use self::image::Image;
pub use self::image::Window;
use super::{Answer, Arithmetic};
use crate::error::Result;
use crate::ground::Grids;
use crate::ground::shape::{index, position, positions};
use crate::problem::Masses;
use crate::problem::plan::Entry;

/// The most cells that a network can have.
pub const MAX_CELLS: usize = rounds::MAX_NODES / 2;
/// Up to this extent, differences of potentials fit 32 bits with room to spare.
pub const MAX_EXTENT: usize = 1 << 13;

/// The graphs of neighbouring cells, on which a distance is the number of steps.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Neighbours {
    CityblockPlane,
    CityblockSpace,
    ChebyshevPlane,
}

/// The squared Euclidean cost in the plane. Moving one side as a whole does not change the plan, so
/// each is cut down to the window around its mass.
pub fn solve_squared(
    masses: &Masses,
    grids: &Grids,
    windows: [Window; 2],
    control: &Control,
) -> Result<Answer> {
    let source = windows[0].cut(grids.shapes[0], &masses.source);
    let target = windows[1].cut(grids.shapes[1], &masses.target);
    let (mut plan, within) = squared::solve(&source, &target, control)?;
    if windows.map(|window| window.shape) != grids.shapes {
        let cell = |side: usize, cell: u32| {
            let at = position(windows[side].shape, cell as usize);
            index(grids.shapes[side], windows[side].place(at)) as u32
        };
        for entry in &mut plan {
            entry.source = cell(0, entry.source);
            entry.target = cell(1, entry.target);
        }
    }

    // Moving the sides back adds a linear term.
    let shift =
        [0, 1, 2].map(|axis| windows[1].corner[axis] as i64 - windows[0].corner[axis] as i64);
    let mut v = vec![f64::NAN; masses.target.len()];
    for (value, at) in within.into_iter().zip(positions(windows[1].shape)) {
        let linear: i64 = (0..3).map(|axis| 2 * shift[axis] * at[axis] as i64).sum();
        v[index(grids.shapes[1], windows[1].place(at))] = value + linear as f64;
    }
    let potentials = [vec![f64::NAN; masses.source.len()], v];
    Ok(Answer { plan, potentials, arithmetic: Arithmetic::Small, ..Answer::default() })
}

pub fn solve_lattice(
    masses: &Masses,
    grids: &Grids,
    neighbours: Neighbours,
    control: &Control,
) -> Result<Answer> {
    let (shapes, shape) = (grids.shapes, grids.hull());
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
        Neighbours::CityblockPlane => solve_steps(&surplus, &lattice::CITYBLOCK_PLANE, control),
        Neighbours::CityblockSpace => solve_steps(&surplus, &lattice::CITYBLOCK_SPACE, control),
        Neighbours::ChebyshevPlane => solve_steps(&surplus, &lattice::CHEBYSHEV_PLANE, control),
    }?;
    for entry in moving {
        let (from, to) = entry.pair();
        plan.push(Entry::new(own(0, from), own(1, to), entry.mass));
    }
    let u = cells(0).map(|cell| f64::from(-potentials[cell])).collect();
    let v = cells(1).map(|cell| f64::from(potentials[cell])).collect();
    Ok(Answer { plan, potentials: [u, v], arithmetic: Arithmetic::Small, ..Answer::default() })
}

/// A plan that moves each cell's `surplus` to the cells where it is negative, and the potentials.
fn solve_steps<const D: usize>(
    surplus: &Image,
    moves: &lattice::Moves<D>,
    control: &Control,
) -> Result<(Vec<Entry>, Vec<i32>)> {
    let flow = lattice::solve(surplus, moves, control)?;
    Ok((paths::trace(&flow, &surplus.masses, control)?, flow.potentials))
}
