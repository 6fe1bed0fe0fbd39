//! Evenly spaced grids whose costs are small integers, solved by dual ascent.

mod ascent;
mod envelope;
pub(crate) mod image;
mod lattice;
mod paths;
mod scattered;
mod squared;

use self::envelope::{ABSENT, Envelope};
pub use self::image::Shape;
use self::image::{Image, Window, index, position, positions};
use crate::plan::{Entry, ExactSum};
use crate::{Control, Masses, Metric, Result, Solution};

/// The network between two grids may have this many cells per cell of the grids. Very unlike shapes
/// would need more, and are better served as points.
const MAX_CELLS_PER_CELL: usize = 4;

/// Up to this extent, differences of potentials fit 32 bits with room to spare.
const MAX_EXTENT: usize = 1 << 13;

/// A cost on grids with unit spacing that dual ascent can solve.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum GridCost {
    SquaredPlane,
    CityblockPlane,
    CityblockSpace,
    ChebyshevPlane,
}

impl GridCost {
    /// The kind of `metric ^ p` between grids of these shapes, if it is one.
    pub fn of(shapes: [Shape; 2], metric: Metric, p: f64) -> Option<Self> {
        let hull = hull(shapes);
        let cells = hull.iter().try_fold(1usize, |cells, &extent| cells.checked_mul(extent))?;
        let kind = match (metric, p, hull[0]) {
            (Metric::Euclidean, 2.0, 1) => Self::SquaredPlane,
            (Metric::Cityblock, 1.0, 1) => Self::CityblockPlane,
            (Metric::Cityblock, 1.0, _) => Self::CityblockSpace,
            (Metric::Chebyshev, 1.0, 1) => Self::ChebyshevPlane,
            _ => return None,
        };
        let larger = shapes.map(|shape| shape.iter().product::<usize>()).into_iter().max()?;
        (hull.iter().all(|&extent| extent <= MAX_EXTENT)
            && cells <= (ascent::MAX_NODES / 2).min(MAX_CELLS_PER_CELL * larger))
        .then_some(kind)
    }

    fn between(self, x: [usize; 3], y: [usize; 3]) -> u64 {
        let apart = [0, 1, 2].map(|axis| x[axis].abs_diff(y[axis]) as u64).into_iter();
        match self {
            Self::SquaredPlane => apart.map(|d| d * d).sum(),
            Self::CityblockPlane | Self::CityblockSpace => apart.sum(),
            Self::ChebyshevPlane => apart.fold(0, u64::max),
        }
    }
}

fn hull(shapes: [Shape; 2]) -> Shape {
    [0, 1, 2].map(|axis| shapes[0][axis].max(shapes[1][axis]))
}

/// `cost` must come from [`GridCost::of`] for these shapes.
pub fn solve_grid(
    masses: &Masses,
    shapes: [Shape; 2],
    cost: GridCost,
    control: &Control,
) -> Result<Solution> {
    let mut solution = match cost {
        GridCost::SquaredPlane => solve_squared(masses, shapes, control),
        GridCost::CityblockPlane => {
            solve_lattice(masses, shapes, &lattice::CITYBLOCK_PLANE, control)
        }
        GridCost::CityblockSpace => {
            solve_lattice(masses, shapes, &lattice::CITYBLOCK_SPACE, control)
        }
        GridCost::ChebyshevPlane => {
            solve_lattice(masses, shapes, &lattice::CHEBYSHEV_PLANE, control)
        }
    }?;
    let sum = ExactSum::of(&solution.plan, |i, j| {
        let cost = cost.between(position(shapes[0], i), position(shapes[1], j));
        // The potentials are feasible by construction, so this proves the plan optimal.
        assert!(solution.u[i] + solution.v[j] == cost as f64, "dual ascent left a gap");
        cost.into()
    });
    (solution.mean_cost, solution.exact_cost) = (sum.to_f64() / masses.total as f64, Some(sum));
    Ok(solution)
}

fn solve_squared(masses: &Masses, shapes: [Shape; 2], control: &Control) -> Result<Solution> {
    // Moving one side as a whole does not change the plan, so each is cut down to its mass.
    let windows =
        [Window::around(shapes[0], &masses.source), Window::around(shapes[1], &masses.target)];
    let source = windows[0].cut(shapes[0], &masses.source);
    let target = windows[1].cut(shapes[1], &masses.target);
    let (mut plan, mut v) = if scattered::suits(&source, &target) {
        scattered::solve(source, target, control)
    } else {
        squared::solve(&source, &target, control)
    }?;
    let cell = |side: usize, cell: u32| {
        index(shapes[side], windows[side].place(position(windows[side].shape, cell as usize)))
            as u32
    };
    if windows.map(|window| window.shape) != shapes {
        plan.iter_mut().for_each(|entry| {
            (entry.source, entry.target) = (cell(0, entry.source), cell(1, entry.target))
        });
    }

    // Moving the sides back adds a linear term. Two transforms then reach every cell of both.
    let shift =
        [0, 1, 2].map(|axis| windows[1].corner[axis] as i64 - windows[0].corner[axis] as i64);
    for (value, at) in v.iter_mut().zip(positions(windows[1].shape)).filter(|(v, _)| **v != ABSENT)
    {
        *value = -*value - (0..3).map(|axis| 2 * shift[axis] * at[axis] as i64).sum::<i64>();
    }
    let mut envelope = Envelope::default();
    let corner = windows[1].corner.map(|x| x as i64);
    let u = envelope.transform_grid(v, windows[1].shape, corner, shapes[0]);
    let v = envelope.transform_grid(u.iter().map(|u| -u).collect(), shapes[0], [0; 3], shapes[1]);
    let floats = |values: Vec<i64>| values.into_iter().map(|value| value as f64).collect();
    Ok(Solution { plan, u: floats(u), v: floats(v), ..Solution::default() })
}

fn solve_lattice<const D: usize>(
    masses: &Masses,
    shapes: [Shape; 2],
    moves: &lattice::Moves<D>,
    control: &Control,
) -> Result<Solution> {
    let shape = hull(shapes);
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
    let (moving, potentials) = lattice::solve(&surplus, moves, control)?;
    for entry in moving {
        let (from, to) = entry.pair();
        plan.push(Entry::new(own(0, from), own(1, to), entry.mass));
    }
    let u = cells(0).map(|cell| f64::from(-potentials[cell])).collect();
    let v = cells(1).map(|cell| f64::from(potentials[cell])).collect();
    Ok(Solution { plan, u, v, ..Solution::default() })
}
