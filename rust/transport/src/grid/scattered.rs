//! Images that are mostly empty, solved as the points that have mass.

use super::envelope::ABSENT;
use super::image::{Image, position};
use crate::bins::Bins;
use crate::plan::Entry;
use crate::{Cloud, Control, Costs, FirstPlan, Masses, Method, Metric, Points, Problem, Result};

/// Below this many corners, the network of the grids is quick whatever they hold.
const MIN_CORNERS: usize = 2048;
/// Points are quicker once that network has this many corners for each of them.
const CORNERS_PER_POINT: usize = 4;
/// They are also quicker if one side has just a handful, and the other not too many.
const HANDFUL: usize = 12;
const MAX_AGAINST_HANDFUL: usize = 1 << 17;

pub(super) fn suits(source: &Image, target: &Image) -> bool {
    let [sources, targets] =
        [source, target].map(|image| image.masses.iter().filter(|&&mass| mass > 0).count());
    let corners = source.shape[1] * target.shape[2];
    let lopsided = sources.min(targets) <= HANDFUL && sources.max(targets) <= MAX_AGAINST_HANDFUL;
    corners >= MIN_CORNERS && (lopsided || corners >= CORNERS_PER_POINT * (sources + targets))
}

/// An optimal plan, and the target potentials for the cost `|x - y|²`, `ABSENT` where empty.
pub(super) fn solve(
    source: Image,
    target: Image,
    control: &Control,
) -> Result<(Vec<Entry>, Vec<i64>)> {
    let all = Masses {
        total: source.masses.iter().sum(),
        source: source.masses,
        target: target.masses,
        exact: true,
    };
    let bins = Bins::occupied(&all);
    let cloud = |cells: &[u32], shape| {
        Cloud::from_fn(cells.len(), 2, |k, axis| {
            position(shape, cells[k] as usize)[1 + axis] as f64
        })
    };
    let (sources, targets) =
        (cloud(&bins.sources, source.shape), cloud(&bins.targets, target.shape));
    let costs = Costs::Points(Points { sources, targets, metric: Metric::Euclidean, p: 2.0 });
    let problem = Problem { masses: &bins.masses(&all), costs: &costs, slack: 0.0 };
    let mut solution = crate::solve(&problem, &Method::Multiscale, FirstPlan::Coarse, control)?;
    bins.renumber(&mut solution.plan);
    let mut v = vec![ABSENT; all.target.len()];
    bins.targets.iter().zip(solution.v).for_each(|(&cell, value)| v[cell as usize] = value as i64);
    Ok((solution.plan, v))
}
