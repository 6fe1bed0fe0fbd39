//! Whether an earlier answer is a better start than the solver's own.
//!
//! The coarse levels put each unit of mass within a fraction of a cell of its place. An earlier
//! answer has to do as well, or the finest level would have to move all potentials a long way.

use super::{Network, Pivots, Solver};
use crate::ground::shape::{Shape, index, positions};
use crate::problem::plan::Flow;
use crate::problem::{Masses, Pass, WarmStart};

/// The most [`drift`] of both sides together: in cells of a grid, and in spacings of points.
const MOST_CELLS: f64 = 0.5;
const MOST_SPACINGS: f64 = 1.5;
/// The same between plain images, where Newton's method gives a closer start than coarse levels do.
const MOST_PIXELS: f64 = 0.15;
/// Coarse levels prove a wider bracket than this sooner than the finest level can be mended.
const MOST_RTOL: f64 = 1e-6;
/// Of so many entries of the plan, all but this share must be tight under the present costs.
const SAMPLE: usize = 256;
const MOST_LOOSE: f64 = 0.1;
/// The rounding of potentials is below this share of them.
const ROUNDING: f64 = 1e-9;

/// The earlier answer of a pass, unless `solver` is better off without it.
pub fn for_solver<'a>(solver: Solver, pass: &Pass<'a>) -> Option<&'a WarmStart> {
    let warm = pass.warm?;
    let is_near = match solver {
        Solver::Line | Solver::Tree(Pivots::Assignment(_)) => false,
        Solver::Ascent(weighted, network) => {
            let most =
                if matches!(network, Network::Corners(_)) { MOST_PIXELS } else { MOST_CELLS };
            is_near_on_grids(warm, weighted.grids.shapes, pass, most)
        }
        Solver::Tree(Pivots::Shielding(grids, ..)) => {
            is_near_on_grids(warm, grids.shapes, pass, MOST_CELLS)
        }
        Solver::Tree(Pivots::Generation(_)) => {
            pass.rtol <= MOST_RTOL || pass.ground.dimension().is_none()
        }
        Solver::Tree(_) => true,
    };
    is_near.then_some(warm)
}

fn is_near_on_grids(warm: &WarmStart, shapes: [Shape; 2], pass: &Pass, most: f64) -> bool {
    let moved = |side: usize| drift(change(warm, pass.masses, side), shapes[side], 2.0);
    has_same_costs(warm, pass) && moved(0) + moved(1) <= most
}

/// For so many `points` on each side, in spatial order.
pub fn is_near_among_points(
    warm: &WarmStart,
    masses: &Masses,
    points: [usize; 2],
    dimension: usize,
) -> bool {
    let growth = (1.0 / dimension as f64).exp2();
    let moved = |side: usize| drift(change(warm, masses, side), [1, 1, points[side]], growth);
    moved(0) + moved(1) <= MOST_SPACINGS
}

fn has_same_costs(warm: &WarmStart, pass: &Pass) -> bool {
    if pass.ground.graph().is_some() {
        return true;
    }
    let is_loose = |flow: &&Flow| {
        let [u, v] = [0, 1].map(|side| warm.potentials[side][flow.end(side)]);
        (flow.cost(pass.ground) - u - v).abs() > ROUNDING * (u.abs() + v.abs())
    };
    let sample = warm.plan.iter().step_by(warm.plan.len() / SAMPLE + 1);
    sample.clone().filter(is_loose).count() as f64 <= MOST_LOOSE * sample.count() as f64
}

/// What each bin has gained, as a share of the mass in all but the dummy nodes.
fn change(warm: &WarmStart, masses: &Masses, side: usize) -> Vec<f64> {
    let bins = masses.side(side).iter().zip(warm.marginal(side));
    bins.map(|(&now, before)| (now as f64 - before) / masses.total as f64).collect()
}

/// About how far the mean unit has to move to bring about a `change`: what each block of bins gains
/// or loses comes from as far as the block is wide. Halving the axes widens a block by `growth`.
fn drift(mut change: Vec<f64>, mut shape: Shape, growth: f64) -> f64 {
    let (mut sum, mut width) = (0.0, 1.0);
    change.truncate(shape.iter().product());
    while change.len() > 1 {
        sum += width * change.iter().map(|change| change.abs()).sum::<f64>();
        let halved = shape.map(|extent| extent.div_ceil(2));
        let mut blocks = vec![0.0; halved.iter().product()];
        for (row, at) in change.chunks(shape[2]).zip(positions([shape[0], shape[1], 1])) {
            let sums = &mut blocks[index(halved, at.map(|x| x / 2))..];
            sums.iter_mut()
                .zip(row.chunks(2))
                .for_each(|(sum, pair)| *sum += pair.iter().sum::<f64>());
        }
        (change, shape) = (blocks, halved);
        width *= growth;
    }
    sum
}
