//! Starting from the solution of a coarser problem.
//!
//! Points are in spatial order, so each run of `GROUP` of them is compact. It becomes one point, at
//! its centre of mass.

use super::cheapest::cheapest_seed;
use super::generate::{Goal, Seed, optimise_all};
use crate::error::Result;
use crate::ground::{Cloud, Costs, Points};
use crate::problem::Masses;
use crate::problem::plan::{Entry, Groups, match_in_order};
use crate::search::MAX_TREE_DIMENSION;
use crate::solvers::simplex::basis::{Basis, Forest};
use crate::solvers::simplex::pricing::Arc;
use crate::solvers::simplex::scale::{Narrow, Scaled};
use dotmark_common::Control;

/// Fours would make fewer levels, but a start that takes more pivots to mend.
const GROUP: usize = 2;
/// A side with no more points than this stays as it is.
const MIN_POINTS: usize = 32;

/// From a coarser level, if there are enough points and their groups are compact enough to tell.
pub fn coarse_seed(masses: &Masses, costs: &Scaled<Narrow>, control: &Control) -> Result<Seed> {
    if let Costs::Points(points) = costs.costs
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
    let (sources, targets) = costs.costs.shape();
    let larger = sources.max(targets);
    let (Costs::Points(points), true) = (costs.costs, larger > MIN_POINTS) else { return Ok(None) };
    // A side that is much the smaller waits for the other.
    let groups = [sources, targets]
        .map(|count| if count > MIN_POINTS && 2 * count > larger { GROUP } else { 1 });
    let (source_cloud, source) = merge(&points.sources, &masses.source, groups[0]);
    let (target_cloud, target) = merge(&points.targets, &masses.target, groups[1]);
    let coarse_masses = Masses { source, target, ..*masses };
    let coarse_costs =
        Costs::Points(Points { sources: source_cloud, targets: target_cloud, ..*points });
    let coarse = Scaled::new(&coarse_costs, costs.cap, false);
    let (mut basis, arcs) = coarse_seed(&coarse_masses, &coarse, control)?;
    optimise_all(&mut basis, arcs, &coarse, 0, Goal::Guide, control)?;

    control.enter_level(sources + targets);
    let start = split(&basis.plan(), masses, groups);
    let members = |group: u32, side: usize, count: usize| {
        group as usize * groups[side]..count.min((group as usize + 1) * groups[side])
    };
    let mut arcs = Vec::new();
    for entry in basis.arcs() {
        for i in members(entry.source, 0, sources) {
            arcs.extend(members(entry.target, 1, targets).map(|j| Arc::new(i, j, costs.get(i, j))));
        }
    }
    arcs.sort_by_key(|arc| arc.source);
    Ok(Some((Basis::new(&start, costs, None), arcs)))
}

fn merge(cloud: &Cloud, masses: &[i64], group: usize) -> (Cloud, Vec<i64>) {
    let sums: Vec<i64> = masses.chunks(group).map(|members| members.iter().sum()).collect();
    let centre = |k: usize, axis: usize| {
        let members = cloud.axis(axis)[k * group..].iter().zip(&masses[k * group..]).take(group);
        members.map(|(x, &mass)| x * (mass as f64 / sums[k] as f64)).sum()
    };
    (Cloud::from_fn(sums.len(), cloud.dimension(), centre), sums)
}

/// Deals each group's members out over its entries, and pairs the shares off within each entry.
/// Both steps match in order, which makes no cycle.
fn split(plan: &[Entry], masses: &Masses, groups: [usize; 2]) -> Forest {
    let shares = |masses: &[i64], group: usize, owner: fn(&Entry) -> u32| {
        let numbered = plan
            .iter()
            .enumerate()
            .map(|(number, entry)| (owner(entry) as usize, (number, entry.mass)));
        let entries = Groups::new(masses.len().div_ceil(group), numbered);
        let mut shares = Vec::new();
        for (k, members) in masses.chunks(group).enumerate() {
            let members = (k * group..).zip(members.iter().copied());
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
