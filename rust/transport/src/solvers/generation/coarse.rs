//! Starting from the solution of a coarser problem.
//!
//! Points are in spatial order, so each run of `GROUP` of them is compact. It becomes one point, at
//! its centre of mass.

use super::cheapest::cheapest_seed;
use super::generate::{Goal, Seed, optimise_all};
use crate::error::Result;
use crate::ground::{Cloud, Points};
use crate::problem::Masses;
use crate::problem::plan::{Entry, Groups, match_in_order};
use crate::search::MAX_TREE_DIMENSION;
use crate::solvers::simplex::basis::{Basis, Forest};
use crate::solvers::simplex::pricing::Arc;
use crate::solvers::simplex::scale::{Narrow, Scaled};
use std::ops::Range;

use dotmark_common::Control;

/// Fours would make fewer levels, but a start that takes more pivots to mend.
const GROUP: usize = 2;
/// A side with no more points than this stays as it is.
const MIN_POINTS: usize = 32;

/// From a coarser level, if there are enough points and their groups are compact enough to tell.
pub fn coarse_seed(masses: &Masses, costs: &Scaled<Narrow>, control: &Control) -> Result<Seed> {
    if let Some(points) = costs.costs.points()
        && points.sources.dimension() <= MAX_TREE_DIMENSION
        && let Some(refined) = refined_basis(masses, costs, control)?
    {
        return Ok(refined);
    }
    cheapest_seed(masses, costs, control)
}

/// A feasible basis, and the arcs between the groups that the coarse basis joins.
/// `None` if the problem has no points, or too few to coarsen.
pub fn refined_basis(
    masses: &Masses,
    costs: &Scaled<Narrow>,
    control: &Control,
) -> Result<Option<Seed>> {
    let Some(points) = costs.costs.points() else { return Ok(None) };
    let (sources, targets) = costs.costs.shape();
    let larger = points.sources.len().max(points.targets.len());
    if larger <= MIN_POINTS {
        return Ok(None);
    }
    // A side that is much the smaller waits for the other.
    let groups =
        [(points.sources.len(), sources), (points.targets.len(), targets)].map(|(points, bins)| {
            let size = if points > MIN_POINTS && 2 * points > larger { GROUP } else { 1 };
            Grouping { size, points, bins }
        });
    let (source_cloud, source) = merge(&points.sources, &masses.source, groups[0]);
    let (target_cloud, target) = merge(&points.targets, &masses.target, groups[1]);
    let coarse_masses = Masses { source, target, ..*masses };
    let periods = points.periods.clone();
    let coarse_costs = costs.costs.with_points(Points {
        sources: source_cloud,
        targets: target_cloud,
        periods,
        ..*points
    });
    let coarse = Scaled::new(&coarse_costs, costs.cap, false);
    let (mut basis, arcs) = coarse_seed(&coarse_masses, &coarse, control)?;
    optimise_all(&mut basis, arcs, &coarse, 0, Goal::Guide, control)?;

    control.enter_level(sources + targets);
    let start = split(&basis.plan(), masses, groups);
    let mut arcs = Vec::new();
    for (from, to) in basis.arcs().map(|entry| entry.pair()) {
        for i in groups[0].members(from) {
            arcs.extend(groups[1].members(to).map(|j| Arc::new(i, j, costs.get(i, j))));
        }
    }
    arcs.sort_by_key(|arc| arc.source);
    Ok(Some((Basis::new(&start, costs, None), arcs)))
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
        groups.members(k).map(|i| cloud.axis(axis)[i] * (masses[i] as f64 / sums[k] as f64)).sum()
    };
    (Cloud::from_fn(groups.of_points(), cloud.dimension(), centre), sums)
}

/// Deals each group's members out over its entries, and pairs the shares off within each entry.
/// Both steps match in order, which makes no cycle.
fn split(plan: &[Entry], masses: &Masses, groups: [Grouping; 2]) -> Forest {
    let shares = |masses: &[i64], groups: Grouping, owner: fn(&Entry) -> u32| {
        let numbered = plan
            .iter()
            .enumerate()
            .map(|(number, entry)| (owner(entry) as usize, (number, entry.mass)));
        let entries = Groups::new(groups.len(), numbered);
        let mut shares = Vec::new();
        for k in 0..groups.len() {
            let members = groups.members(k).map(|bin| (bin, masses[bin]));
            match_in_order(members, entries.of(k).iter().copied(), |member, number, mass| {
                shares.push((number, (member, mass)))
            });
        }
        Groups::new(plan.len(), shares.into_iter())
    };
    let from = shares(&masses.source, groups[0], |entry| entry.source);
    let to = shares(&masses.target, groups[1], |entry| entry.target);
    let mut plan_entries = Vec::new();
    for number in 0..plan.len() {
        let (from, to) = (from.of(number).iter().copied(), to.of(number).iter().copied());
        match_in_order(from, to, |i, j, mass| plan_entries.push(Entry::new(i, j, mass)));
    }
    Forest { plan: plan_entries, left: vec![0; masses.source.len() + masses.target.len()] }
}
