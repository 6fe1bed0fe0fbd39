//! Starting from the solution of a coarser problem.
//!
//! Points are in spatial order, so each run of a few of them is compact. It becomes one point, at
//! its centre of mass. The coarse plan splits into a feasible fine one. The coarse sources' potentials
//! give the targets theirs by a c-transform, which makes them smooth. That matters: the potentials of
//! a tree are ragged, and would point to the wrong arcs.

use std::ops::Range;

use dotmark_common::Control;

use super::bracket::cover_dummy_pairs;
use crate::error::Result;
use crate::ground::{Cloud, Costs, Points};
use crate::problem::Masses;
use crate::problem::plan::{Entry, split};
use crate::search::Search;
use crate::solvers::simplex::basis::Forest;

/// A side with no more points than this stays as it is.
const MIN_POINTS: usize = 64;

pub struct Coarse<'a> {
    pub masses: Masses,
    pub costs: Costs<'a>,
    groups: [Grouping; 2],
}

impl<'a> Coarse<'a> {
    /// With runs of `group` points. `None` if the problem has no points, or too few to coarsen.
    pub fn new(masses: &Masses, costs: &Costs<'a>, group: usize) -> Option<Self> {
        let (points, (sources, targets)) = (costs.points()?, costs.shape());
        let counts = [points.sources.len(), points.targets.len()];
        let larger = Some(counts[0].max(counts[1])).filter(|&larger| larger > MIN_POINTS)?;
        // A side that is much the smaller waits for the other.
        let groups = [(counts[0], sources), (counts[1], targets)].map(|(points, bins)| {
            let size = if points > MIN_POINTS && 2 * points > larger { group } else { 1 };
            Grouping { size, points, bins }
        });
        let (source_cloud, source) = merge(points, 0, &masses.source, groups[0]);
        let (target_cloud, target) = merge(points, 1, &masses.target, groups[1]);
        let costs = costs.with_points(points.between(source_cloud, target_cloud));
        Some(Self { masses: Masses { source, target, ..*masses }, costs, groups })
    }

    /// A plan for the `fine` masses, from one for these.
    pub fn split(&self, plan: &[Entry], fine: &Masses) -> Forest {
        let members = |side: usize, group: usize| {
            self.groups[side].members(group).map(move |bin| (bin, fine.side(side)[bin]))
        };
        let plan = split(plan, self.groups.map(Grouping::len), members);
        Forest { plan, left: vec![0; fine.source.len() + fine.target.len()] }
    }

    /// Potentials for the `fine` targets, from those of these sources.
    pub fn carry_over(&self, u: &[f64], fine: &Costs, control: &Control) -> Result<Vec<f64>> {
        let [own, fine] =
            [&self.costs, fine].map(|costs| costs.points().expect("only points are merged"));
        let between = own.between(own.sources.clone(), fine.targets.clone());
        transformed(self.costs.with_points(between), u, control)
    }
}

/// The greatest potentials of the targets that are feasible beside `u`. The bins must be points.
pub fn transformed(mut costs: Costs, u: &[f64], control: &Control) -> Result<Vec<f64>> {
    costs.transpose();
    let mut v = Search::once(&costs).least(u, control)?.iter().map(|least| least.0).collect();
    cover_dummy_pairs(&costs, &mut v, u);
    Ok(v)
}

/// The runs of one side's points. A dummy node after them stays on its own.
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

fn merge(points: &Points, side: usize, masses: &[i64], groups: Grouping) -> (Cloud, Vec<i64>) {
    let cloud = [&points.sources, &points.targets][side];
    let sums: Vec<i64> =
        (0..groups.len()).map(|k| masses[groups.members(k)].iter().sum()).collect();
    let mut centres = vec![0.0; groups.of_points() * cloud.dimension()];
    for (k, centre) in centres.chunks_mut(cloud.dimension()).enumerate() {
        for i in groups.members(k) {
            let share = masses[i] as f64 / sums[k] as f64;
            centre.iter_mut().zip(cloud.place(i)).for_each(|(sum, x)| *sum += x * share);
        }
        if points.are_on_sphere() {
            match centre.iter().map(|x| x * x).sum::<f64>().sqrt() {
                ..1e-3 => centre.copy_from_slice(cloud.place(groups.members(k).start)),
                length => centre.iter_mut().for_each(|x| *x /= length),
            }
        }
    }
    (Cloud::new(centres, cloud.dimension()), sums)
}
