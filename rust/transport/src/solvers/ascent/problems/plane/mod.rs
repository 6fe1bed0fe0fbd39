//! The squared Euclidean cost between two images, coarse to fine.

mod network;
mod resume;
mod smooth;
mod start;

use self::network::{Corners, TURN};
use self::smooth::{Goal, Guess};
use super::image::Image;
use super::image::Window;
use super::warm::is_mostly_placed;
use crate::error::Result;
use crate::ground::shape::{index, positions};
use crate::problem::Pass;
use crate::problem::WarmStart;
use crate::problem::plan::{Entry, match_in_order};
use crate::search::envelope::Envelope;
use crate::solvers::Answer;
use crate::solvers::ascent::Weighted;
use crate::solvers::ascent::engines::stencil::{self, Node};
use dotmark_common::Control;

/// An image has voids if this share of its pixels has less than this share of the mean mass.
const VOIDS: f64 = 0.1;
const FAINT: f64 = 1e-3;
/// Newton's method does not see so little mass, so those images have these coarse levels solved exactly.
const EXACT_DEPTHS: std::ops::RangeInclusive<usize> = 2..=4;

/// With greater weights the dual steps are small and many, and Newton's method beats any earlier answer.
const MOST_WEIGHT_TO_RESUME: i64 = 16;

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
        let (mut plan, within) = solve(&source, &target, [weights[1], weights[2]], warm, control)?;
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
}

/// An optimal plan, and the target potentials for the cost `|x - y|²` with `weights` on its axes, NaN where empty.
fn solve(
    source: &Image,
    target: &Image,
    weights: [i64; 2],
    warm: Option<WarmStart>,
    control: &Control,
) -> Result<(Vec<Entry>, Vec<f64>)> {
    let (corners, turning) = solve_corners(source, target, weights, warm, control)?;
    Ok((
        read_plan(&corners, &turning, source, target),
        target_potentials(&corners, &turning, target),
    ))
}

/// The optimal tensions, and the mass that turns at each corner.
fn solve_corners(
    source: &Image,
    target: &Image,
    weights: [i64; 2],
    warm: Option<WarmStart>,
    control: &Control,
) -> Result<(Corners, Vec<i64>)> {
    let mut corners = Corners::new(source, target, weights);
    let total = corners.rows.total();
    let warm = warm.filter(|_| weights.iter().all(|&weight| weight <= MOST_WEIGHT_TO_RESUME));
    let resumed = warm.map(|warm| resume::nodes(&mut corners, &warm));
    let is_near =
        |nodes: &Vec<Node<3>>| is_mostly_placed(nodes.iter().map(|node| node.excess), total);
    let nodes = match resumed.filter(is_near) {
        Some(nodes) => nodes,
        None => {
            let has_voids = [source, target].iter().any(|image| has_voids(&image.masses, total));
            guess(&corners, 0, has_voids, control)?.rounded(&mut corners)
        }
    };
    let (corners, nodes) = ascend(corners, nodes, control)?;
    Ok((corners, nodes.chunks(2).map(|pair| pair[1].residual[TURN]).collect()))
}

fn ascend(
    corners: Corners,
    nodes: Vec<Node<3>>,
    control: &Control,
) -> Result<(Corners, Vec<Node<3>>)> {
    control.enter_level(nodes.len());
    let stencil = corners.stencil();
    stencil::balance(corners, stencil, nodes, control)
}

/// From those of all coarser networks, of which this is the one at `depth`.
fn guess(corners: &Corners, depth: usize, has_voids: bool, control: &Control) -> Result<Guess> {
    if corners.height * corners.width == 1 {
        return Ok(Guess::new(corners, vec![0.0], 1.0));
    }
    let mut coarse = corners.paired();
    let mut known = guess(&coarse, depth + 1, has_voids, control)?;
    if has_voids && EXACT_DEPTHS.contains(&(depth + 1)) {
        let ramp = known.ramp;
        let nodes = known.rounded(&mut coarse);
        let (solved, _) = ascend(coarse, nodes, control)?;
        let potentials =
            solved.potentials().into_iter().map(|[row, column]| (row + column) as f64 / 2.0);
        known = Guess::new(&solved, potentials.collect(), ramp);
    }
    let (refined, count) = (known.refined(corners), corners.height * corners.width);
    control.enter_level(2 * count);
    match Goal::of(count, depth) {
        Some(goal) => refined.improved(corners, goal, control),
        None => Ok(refined),
    }
}

fn has_voids(masses: &[i64], total: i64) -> bool {
    let faint = (FAINT * total as f64 / masses.len() as f64) as i64;
    masses.iter().filter(|&&mass| mass <= faint).count() as f64 > VOIDS * masses.len() as f64
}

/// Follows the mass along its row to a corner, and down that corner's column, keeping its order.
fn read_plan(corners: &Corners, turning: &[i64], source: &Image, target: &Image) -> Vec<Entry> {
    let (source_width, width) = (source.shape[2], corners.width);
    let mut plan = Vec::with_capacity(source.masses.len() + target.masses.len() + turning.len());
    // In each column, the pixel being filled and the room left in it.
    let mut filling: Vec<(usize, i64)> = (0..width).map(|l| (l, target.masses[l])).collect();
    for (i, (row, turning)) in
        source.masses.chunks(source_width).zip(turning.chunks(width)).enumerate()
    {
        let pixels = (i * source_width..).zip(row.iter().copied());
        match_in_order(pixels, turning.iter().copied().enumerate(), |from, l, mut left| {
            let (to, room) = &mut filling[l];
            while left > 0 {
                while *room == 0 {
                    *to += width;
                    *room = target.masses[*to];
                }
                let mass = left.min(*room);
                plan.push(Entry::new(from, *to, mass));
                left -= mass;
                *room -= mass;
            }
        });
    }
    plan
}

/// Carries the potentials of the corners in use down their columns.
fn target_potentials(corners: &Corners, turning: &[i64], target: &Image) -> Vec<f64> {
    let (potentials, width) = (corners.potentials(), corners.width);
    let (mut envelope, mut v) = (Envelope::default(), vec![f64::NAN; target.masses.len()]);
    for l in 0..width {
        let used = (0..corners.height).filter(|i| turning[i * width + l] > 0);
        let values = used
            .map(|i| (i as i32, (2 * potentials[i * width + l][1] - corners.saddle(i, l)) as f64));
        for (pixel, (value, _)) in (l..v.len())
            .step_by(width)
            .zip(envelope.transform(corners.columns.weight as f64, values))
        {
            v[pixel] = if target.masses[pixel] > 0 { value } else { f64::NAN };
        }
    }
    v
}
