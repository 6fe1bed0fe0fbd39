//! The squared Euclidean cost between two images, coarse to fine.

mod floor;
mod network;
mod read;
mod resume;
mod smooth;
mod start;
mod voids;

use self::floor::Floor;
use self::network::Corners;
use self::smooth::{Goal, Guess};
use self::voids::Voids;
use super::image::Image;
use super::image::Window;
use super::penalty::Spare;
use super::warm::is_near;
use crate::error::Result;
use crate::ground::shape::{index, positions};
use crate::problem::Pass;
use crate::problem::WarmStart;
use crate::problem::plan::Entry;
use crate::solvers::Answer;
use crate::solvers::ascent::Weighted;
use crate::solvers::ascent::engines::stencil::{self, Limits, Node, Outlets};
use dotmark_common::Control;

/// Newton's method does not see faint pixels, so images with voids have these coarse levels solved exactly.
const EXACT_DEPTHS: std::ops::RangeInclusive<usize> = 2..=4;
/// A ceiling that has to be found begins at this share of the greatest.
const FIRST_CEILING: f64 = 0.005;

/// Where an ascent begins.
type Start = (Vec<Node<3>>, Outlets);

impl Weighted {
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
        let warm = pass.warm.map(|warm| {
            let mut warm = self.in_windows(warm, windows);
            let squared: i64 = (0..3).map(|k| weights[k] * apart[k] * apart[k]).sum();
            let [u, v] = &mut warm.potentials;
            u.iter_mut()
                .zip(positions(windows[0].shape))
                .for_each(|(u, at)| *u += (linear(at) - squared) as f64);
            v.iter_mut()
                .zip(positions(windows[1].shape))
                .for_each(|(v, at)| *v -= linear(at) as f64);
            warm
        });
        let source = windows[0].cut(shapes[0], &masses.source);
        let target = windows[1].cut(shapes[1], &masses.target);
        let corners = Corners::new(
            &source,
            &target,
            [(weights[1], false), (weights[2], false)],
            Limits::default(),
        );
        let (mut plan, within, _) = solve(corners, [&source, &target], warm, control)?;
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

    /// The same with rings or [`Spare`] dummy nodes, in a `window` that holds the mass of both sides.
    pub fn solve_plane_in(&self, pass: &Pass, window: Window, control: &Control) -> Result<Answer> {
        self.within(pass, window, |level, warm| {
            let (cells, rings) = (level.cells(), self.grids.rings());
            let mut spare = Spare::new(level.dummy, level.masses.each_ref().map(|side| &side[..]));
            // The network has half the true potentials. A limit or one turn of a ring may be odd in those.
            let is_odd = |axis: usize| {
                rings[axis] && self.weights.whole[axis] % 2 == 1 && level.shape[axis] % 2 == 1
            };
            let parts =
                spare.parts().map_or(1 + i64::from(is_odd(1) || is_odd(2)), |parts| 2 * parts);
            let axes = [1, 2].map(|axis| (parts * self.weights.whole[axis], rings[axis]));
            let [source, target] = level.masses.map(|mut masses| {
                masses.truncate(cells);
                Image { shape: level.shape, masses }
            });
            let warm = warm.map(|warm| spare.levelled(warm, parts));
            let corners = Corners::new(&source, &target, axes, spare.limits(parts / 2));
            let (mut plan, mut v, ceiling) = solve(corners, [&source, &target], warm, control)?;
            v.iter_mut().for_each(|v| *v /= parts as f64);
            let mut potentials = [vec![f64::NAN; cells], v];
            if level.dummy.is_some() {
                spare.settled(ceiling, parts / 2).complete(&mut plan, &mut potentials);
            }
            Ok((plan, potentials))
        })
    }
}

/// An optimal plan, and the target potentials for the cost `|x - y|²` with the weights of the
/// `corners`, NaN where empty; and the ceiling. Dummy nodes are numbered after the pixels.
fn solve(
    mut corners: Corners,
    images: [&Image; 2],
    warm: Option<WarmStart>,
    control: &Control,
) -> Result<(Vec<Entry>, Vec<f64>, Option<i64>)> {
    let total = corners.rows.total();
    // With fine weights, Newton's method beats any earlier answer.
    let warm = warm.filter(|_| !corners.has_fine_weights());
    let resumed = warm.map(|warm| resume::nodes(&mut corners, &warm));
    let is_good = |(nodes, outlets): &Start| is_near(nodes, outlets, total);
    let (corners, start) = match resumed.filter(is_good) {
        Some(start) => (corners, start),
        None => cold(corners, images, control)?,
    };
    let (corners, nodes, outlets) = ascend(corners, start, control)?;
    let ceiling = outlets.ceiling();
    let flow = read::Flow::new(&corners, nodes, outlets);
    Ok((flow.plan(images), flow.target_potentials(images[1]), ceiling))
}

fn cold(mut corners: Corners, images: [&Image; 2], control: &Control) -> Result<(Corners, Start)> {
    let total = corners.rows.total();
    let voids = corners.is_plain().then(|| Voids::of(images, total)).flatten();
    if voids.is_some()
        && corners.height * corners.width >= floor::MIN_CORNERS
        && let Some(floor) = Floor::of(images, total)
    {
        return floor.start(corners, images, control);
    }
    if corners.limits.supply.is_some() {
        corners.limits.ceiling = Some((FIRST_CEILING * corners.greatest_ceiling()) as i64);
    }
    let start = guess(&mut corners, 0, voids, control)?.rounded(&mut corners);
    Ok((corners, start))
}

fn ascend(
    corners: Corners,
    (nodes, mut outlets): Start,
    control: &Control,
) -> Result<(Corners, Vec<Node<3>>, Outlets)> {
    control.enter_level(nodes.len());
    let stencil = corners.stencil();
    let (corners, nodes) = stencil::balance(corners, stencil, nodes, &mut outlets, control)?;
    Ok((corners, nodes, outlets))
}

/// From those of all coarser networks, of which this is the one at `depth`.
fn guess(
    corners: &mut Corners,
    depth: usize,
    voids: Option<Voids>,
    control: &Control,
) -> Result<Guess> {
    if corners.height * corners.width == 1 {
        let stay = corners.columns.even(1)(0.0) - corners.rows.even(1)(0.0);
        let bounds = corners.real_bounds().first().copied().unwrap_or([stay; 2]);
        let [floor, ceiling] = bounds.map(|own| if own.is_finite() { own } else { stay });
        return Ok(Guess::new(corners, vec![(floor + ceiling) / 2.0], 1.0));
    }
    let mut coarse = corners.paired();
    let mut known = guess(&mut coarse, depth + 1, voids, control)?;
    corners.limits = coarse.limits;
    if voids.is_some() && EXACT_DEPTHS.contains(&(depth + 1)) {
        let ramp = known.ramp;
        let nodes = known.rounded(&mut coarse);
        let (solved, ..) = ascend(coarse, nodes, control)?;
        let potentials =
            solved.potentials().into_iter().map(|[row, column]| (row + column) as f64 / 2.0);
        known = Guess::new(&solved, potentials.collect(), ramp);
    } else {
        drop(coarse);
    }
    let refined = known.refined(corners);
    control.enter_level(2 * corners.height * corners.width);
    match (Goal::of(corners, depth, voids == Some(Voids::Speckled)), corners.limits.supply) {
        (Some(goal), Some(supply)) => refined.improved_for(supply, corners, (goal, depth), control),
        (Some(goal), None) => refined.improved(corners, goal, control),
        (None, _) => Ok(refined),
    }
}
