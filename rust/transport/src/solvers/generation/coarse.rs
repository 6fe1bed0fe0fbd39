//! Starting from the solution of a coarser problem.
//!
//! Points are in spatial order, so each run of a few of them is compact. It becomes one point, at
//! its centre of mass. In a matrix, a [`Factor`] gives the order, and a block of costs becomes its mean.
//! The coarse plan splits into a feasible fine one. The coarse sources' potentials
//! give the targets theirs by a c-transform, which makes them smooth. That matters: the potentials of
//! a tree are ragged, and would point to the wrong arcs.

use dotmark_common::{Control, lesser};
use multiversion::multiversion;

use super::bracket::cover_dummy_pairs;
use super::factor::Factor;
use crate::error::Result;
use crate::ground::{Cloud, Costs, Dense, Points};
use crate::problem::Masses;
use crate::problem::plan::{Entry, split};
use crate::search::Search;
use crate::solvers::simplex::basis::Forest;
use crate::solvers::simplex::start::Greedy;

/// A side with no more bins than this stays as it is.
const MIN_PLACES: usize = 64;

/// The problem that is merged. A matrix without a `factor` is in order already.
#[derive(Clone, Copy)]
pub struct Fine<'a> {
    pub masses: &'a Masses,
    pub costs: &'a Costs<'a>,
    pub factor: Option<&'a Factor>,
}

pub struct Coarse<'a> {
    pub masses: Masses,
    pub costs: Costs<'a>,
    fine: Fine<'a>,
    groups: [Grouping; 2],
}

impl<'a> Coarse<'a> {
    /// With runs of `group` bins. `None` if there are too few to coarsen.
    pub fn new(fine: Fine<'a>, group: usize, control: &Control) -> Result<Option<Self>> {
        let counts: [usize; 2] = fine.costs.unpadded().shape().into();
        let larger = counts[0].max(counts[1]);
        if larger <= MIN_PLACES {
            return Ok(None);
        }
        let grouping = |side: usize| -> Result<_> {
            // A side that is much the smaller waits for the other.
            let size =
                if counts[side] > MIN_PLACES && 2 * counts[side] > larger { group } else { 1 };
            let order = fine.factor.map(|factor| factor.order(side, control)).transpose()?;
            Ok(Grouping::new(size, counts[side], order, fine.masses.side(side)))
        };
        let groups = [grouping(0)?, grouping(1)?];
        let costs = match fine.costs.points() {
            Some(points) => Costs::Points(
                points.between(centres(points, 0, &groups[0]), centres(points, 1, &groups[1])),
            ),
            None => Costs::Dense(block_means(fine, &groups, control)?),
        };
        let [source, target] = groups.each_ref().map(|own| own.masses.clone());
        let masses = Masses { source, target, ..*fine.masses };
        Ok(Some(Self { masses, costs: fine.costs.with_places(costs), fine, groups }))
    }

    /// A plan for the fine masses, from one for these. It avoids the pairs that break the pattern.
    pub fn split(&self, plan: &[Entry]) -> Forest {
        let Fine { masses, costs, factor } = self.fine;
        let members = |side: usize, group: usize| {
            self.groups[side].members(group).map(move |bin| (bin, masses.side(side)[bin]))
        };
        let plan = split(plan, self.groups.each_ref().map(|own| own.masses.len()), members);
        let is_usual = |&(i, j): &(usize, usize)| {
            factor.is_none_or(|own| {
                costs.dummy_cost(i, j).is_some() || costs.get(i, j) <= own.usual()[1]
            })
        };
        let mut pairs = plan.iter().map(Entry::pair);
        match pairs.clone().all(|pair| is_usual(&pair)) {
            true => Forest { plan, left: vec![0; masses.source.len() + masses.target.len()] },
            false => {
                Greedy::on_support(masses, &pairs.by_ref().filter(is_usual).collect::<Vec<_>>())
                    .finish()
            }
        }
    }

    /// Potentials for the fine targets, from those of these sources.
    pub fn carry_over(&self, u: &[f64], control: &Control) -> Result<Vec<f64>> {
        if let (Some(own), Some(fine)) = (self.costs.points(), self.fine.costs.points()) {
            let between = own.between(own.sources.clone(), fine.targets.clone());
            return transformed(self.costs.with_places(Costs::Points(between)), u, control);
        }
        let (sources, targets) = self.fine.costs.shape();
        let (rows, mut v) = (&self.groups[0], vec![f64::INFINITY; targets]);
        let parts = mean_rows(self.fine, rows, control, |least: &mut Vec<f64>, group, row| {
            least.resize(row.len(), f64::INFINITY);
            lower(least, row, u[group]);
        })?;
        parts.iter().for_each(|least| lower(&mut v, least, 0.0));
        // The dummy nodes, if there are any, are last on both levels.
        for (group, &u) in u.iter().enumerate() {
            let (source, is_dummy) =
                (rows.members(group).next().unwrap_or(sources), group >= rows.merged());
            let first = if is_dummy { 0 } else { self.groups[1].places };
            for (j, v) in (first..targets).zip(&mut v[first..]) {
                *v = v.min(self.fine.costs.get(source, j) - u);
            }
        }
        Ok(v)
    }
}

/// The greatest potentials of the targets that are feasible beside `u`. The bins must be points.
pub fn transformed(mut costs: Costs, u: &[f64], control: &Control) -> Result<Vec<f64>> {
    costs.transpose();
    let mut v = Search::once(&costs).least(u, control)?.iter().map(|least| least.0).collect();
    cover_dummy_pairs(&costs, &mut v, u);
    Ok(v)
}

/// The runs of one side's `places`. A dummy node after them stays on its own.
struct Grouping {
    size: usize,
    places: usize,
    order: Vec<u32>,
    /// Of each group, and the share that each bin has of that.
    masses: Vec<i64>,
    shares: Vec<f64>,
}

impl Grouping {
    fn new(size: usize, places: usize, order: Option<Vec<u32>>, fine: &[i64]) -> Self {
        let mut order = order.unwrap_or_default();
        order.extend(order.len() as u32..fine.len() as u32);
        let (mut masses, mut shares) = (Vec::new(), vec![0.0; fine.len()]);
        for members in order[..places].chunks(size).chain(order[places..].chunks(1)) {
            let sum: i64 = members.iter().map(|&bin| fine[bin as usize]).sum();
            members
                .iter()
                .for_each(|&bin| shares[bin as usize] = fine[bin as usize] as f64 / sum as f64);
            masses.push(sum);
        }
        Self { size, places, order, masses, shares }
    }

    /// The number of groups, without the dummy node.
    fn merged(&self) -> usize {
        self.places.div_ceil(self.size)
    }

    fn members(&self, group: usize) -> impl Iterator<Item = usize> {
        let run = match group < self.merged() {
            true => group * self.size..self.places.min((group + 1) * self.size),
            false => self.places..self.order.len(),
        };
        self.order[run].iter().map(|&bin| bin as usize)
    }
}

fn centres(points: &Points, side: usize, groups: &Grouping) -> Cloud {
    let cloud = [&points.sources, &points.targets][side];
    let mut centres = vec![0.0; groups.merged() * cloud.dimension()];
    for (k, centre) in centres.chunks_mut(cloud.dimension()).enumerate() {
        for i in groups.members(k) {
            centre.iter_mut().zip(cloud.place(i)).for_each(|(sum, x)| *sum += x * groups.shares[i]);
        }
        if points.are_on_sphere() {
            match centre.iter().map(|x| x * x).sum::<f64>().sqrt() {
                ..1e-3 => centre.copy_from_slice(cloud.place(k * groups.size)),
                length => centre.iter_mut().for_each(|x| *x /= length),
            }
        }
    }
    Cloud::new(centres, cloud.dimension())
}

fn block_means<'a>(
    fine: Fine,
    [rows, columns]: &[Grouping; 2],
    control: &Control,
) -> Result<Dense<'a>> {
    let order = &columns.order[..columns.places];
    let shares: Vec<f64> = order.iter().map(|&j| columns.shares[j as usize]).collect();
    let parts = mean_rows(fine, rows, control, |means: &mut Vec<f64>, _, row| {
        let blocks = order.chunks(columns.size).zip(shares.chunks(columns.size));
        means.extend(blocks.map(|(members, shares)| {
            members.iter().zip(shares).map(|(&j, share)| row[j as usize] * share).sum::<f64>()
        }));
    })?;
    Ok(Dense::owning(parts.concat(), columns.merged()))
}

/// Gives `visit` the mean row of each group. Each share of the groups has a result of its own.
fn mean_rows(
    Fine { costs, factor, .. }: Fine,
    rows: &Grouping,
    control: &Control,
    visit: impl Fn(&mut Vec<f64>, usize, &[f64]) + Sync,
) -> Result<Vec<Vec<f64>>> {
    const COSTS_PER_SHARE: usize = 1 << 20;
    let (costs, usual) = (costs.unpadded(), factor.map_or([f64::MIN, f64::MAX], Factor::usual));
    let width = costs.shape().1;
    Ok(control.map_shares(rows.merged(), COSTS_PER_SHARE.div_ceil(rows.size * width), |share| {
        let (mut result, mut mean, mut buffer) = (Vec::new(), vec![0.0; width], Vec::new());
        for group in share {
            mean.fill(0.0);
            for i in rows.members(group) {
                let row = costs.row(i, 0..width, &mut buffer);
                if let (true, Some(factor)) =
                    (add_usual(&mut mean, row, rows.shares[i], usual), factor)
                {
                    for j in (0..width).filter(|&j| !(usual[0]..=usual[1]).contains(&row[j])) {
                        mean[j] += rows.shares[i] * factor.cost(i, j).clamp(usual[0], usual[1]);
                    }
                }
            }
            visit(&mut result, group, &mean);
        }
        result
    })?)
}

/// Returns whether any cost was left out.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn add_usual(sums: &mut [f64], row: &[f64], share: f64, [low, high]: [f64; 2]) -> bool {
    let mut others = 0u64;
    for (sum, &cost) in sums.iter_mut().zip(row) {
        let is_usual = (low <= cost) & (cost <= high);
        *sum += if is_usual { share * cost } else { 0.0 };
        others |= u64::from(!is_usual);
    }
    others != 0
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn lower(v: &mut [f64], row: &[f64], u: f64) {
    v.iter_mut().zip(row).for_each(|(v, cost)| *v = lesser(*v, cost - u));
}
