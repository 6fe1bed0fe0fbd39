//! Starting from the solution of a coarser problem.
//!
//! Points are in spatial order, so each run of a few of them is compact. It becomes one point, at
//! its centre of mass. The coarse plan splits into a feasible fine one. The coarse sources' potentials
//! give the targets theirs by a c-transform, which makes them smooth. That matters: the potentials of
//! a tree are ragged, and would point to the wrong arcs.

use std::ops::Range;

use dotmark_common::Control;

use super::bracket::cover_spare_pairs;
use super::level::Level;
use crate::error::Result;
use crate::ground::{Cloud, Costs};
use crate::problem::Masses;
use crate::problem::plan::split;
use crate::search::Search;
use crate::solvers::simplex::basis::Forest;
use crate::solvers::simplex::scale::{Narrow, Scaled};

const GROUP: usize = 4;
/// A side with no more points than this stays as it is.
const MIN_POINTS: usize = 32;
/// A coarser level leaves this share of the tolerance to the finer ones.
const LEFT_OVER: f64 = 0.25;

/// The answer on a coarser level.
struct Coarse<'a> {
    costs: Costs<'a>,
    u: Vec<f64>,
    /// Its plan, split.
    forest: Forest,
}

/// A feasible plan for a method that pivots on all pairs, and so is worth a nearer start.
/// `None` if the problem has no points, or too few to coarsen.
pub fn refined_plan(
    masses: &Masses,
    costs: &Scaled<Narrow>,
    control: &Control,
) -> Result<Option<Forest>> {
    Ok(solve_coarser(masses, costs, 2, 0.0, control)?.map(|coarse| coarse.forest))
}

/// A feasible plan, and potentials for the targets; `None` as above.
pub(super) fn refined(level: &Level) -> Result<Option<(Forest, Vec<f64>)>> {
    let Level { masses, costs, rtol, control, .. } = *level;
    let rtol = rtol * (1.0 - LEFT_OVER);
    let Some(Coarse { costs: coarse, u, forest }) =
        solve_coarser(masses, costs, GROUP, rtol, control)?
    else {
        return Ok(None);
    };
    let [fine, groups] =
        [costs.costs, &coarse].map(|costs| costs.points().expect("only points are merged"));
    let between = coarse.with_points(fine.between(groups.sources.clone(), fine.targets.clone()));
    Ok(Some((forest, transformed(between, &u, control)?)))
}

/// The greatest potentials of the targets that are feasible beside `u`. The bins must be points.
pub(super) fn transformed(mut costs: Costs, u: &[f64], control: &Control) -> Result<Vec<f64>> {
    costs.transpose();
    let mut v = Search::once(&costs).least(u, control)?.iter().map(|least| least.0).collect();
    cover_spare_pairs(&costs, &mut v, u);
    Ok(v)
}

fn solve_coarser<'a>(
    masses: &Masses,
    costs: &Scaled<'a, Narrow>,
    group: usize,
    rtol: f64,
    control: &Control,
) -> Result<Option<Coarse<'a>>> {
    let Some(points) = costs.costs.points() else { return Ok(None) };
    let (sources, targets) = costs.costs.shape();
    let larger = points.sources.len().max(points.targets.len());
    if larger <= MIN_POINTS {
        return Ok(None);
    }
    // A side that is much the smaller waits for the other.
    let groups =
        [(points.sources.len(), sources), (points.targets.len(), targets)].map(|(points, bins)| {
            let size = if points > MIN_POINTS && 2 * points > larger { group } else { 1 };
            Grouping { size, points, bins }
        });
    let (source_cloud, source) = merge(&points.sources, &masses.source, groups[0]);
    let (target_cloud, target) = merge(&points.targets, &masses.target, groups[1]);
    let (coarse_masses, coarse) = (
        &Masses { source, target, ..*masses },
        costs.costs.with_points(points.between(source_cloud, target_cloud)),
    );
    let (plan, u) = {
        let (costs, search) = (&Scaled::new(&coarse, costs.cap, false), &Search::repeated(&coarse));
        Level {
            masses: coarse_masses,
            costs,
            search,
            anchor: coarse_masses.heaviest(0),
            rtol,
            control,
        }
        .guide()?
    };
    let members = |side: usize, group: usize| {
        groups[side].members(group).map(move |bin| (bin, masses.side(side)[bin]))
    };
    let plan = split(&plan, groups.map(Grouping::len), members);
    Ok(Some(Coarse { costs: coarse, u, forest: Forest { plan, left: vec![0; sources + targets] } }))
}

/// The runs of one side's points. A spare bin after them stays on its own.
#[derive(Clone, Copy)]
struct Grouping {
    size: usize,
    points: usize,
    bins: usize,
}

impl Grouping {
    fn of_points(self) -> usize {
        self.points.div_ceil(self.size)
    }

    fn len(self) -> usize {
        self.of_points() + self.bins - self.points
    }

    fn members(self, group: usize) -> Range<usize> {
        match group < self.of_points() {
            true => group * self.size..self.points.min((group + 1) * self.size),
            false => self.points..self.bins,
        }
    }
}

fn merge(cloud: &Cloud, masses: &[i64], groups: Grouping) -> (Cloud, Vec<i64>) {
    let sums: Vec<i64> =
        (0..groups.len()).map(|k| masses[groups.members(k)].iter().sum()).collect();
    let centre = |k: usize, axis: usize| {
        groups.members(k).map(|i| cloud.place(i)[axis] * (masses[i] as f64 / sums[k] as f64)).sum()
    };
    (Cloud::from_fn(groups.of_points(), cloud.dimension(), centre), sums)
}
