//! The optimal cost between two items, and on request what its gradient needs.
//!
//! This covers the ordinary pairs. It leaves to the caller those that are rare and need care, as
//! when the cost is tiny beside the potentials, and the large ones with dummy nodes.

use dotmark_common::{Control, Stopped, greater, lesser};

use super::{Item, Items};
use crate::error::Error;
use crate::ground::{Block, Geometry, Ground};
use crate::problem::plan::Flow;
use crate::problem::{Goal, Problem, Quantized, Start, Weights};
use crate::route::Method;
use crate::solvers::dense::{MOST_BINS, Tableau, Verdict};
use crate::solvers::simplex::assignment;

/// Up to this many pairs of bins, a table is quicker than column generation.
const MOST_PAIRS: usize = 40_000;
/// Up to so many it is quicker than the routes for plain grids, for grids with dummy nodes, for a
/// line, and for an assignment.
const MOST_PAIRS_OF_CELLS: usize = 3000;
const MOST_PAIRS_WITH_DUMMIES: usize = 10_000;
const MOST_PAIRS_ON_A_LINE: usize = 300;
const MOST_PAIRS_ASSIGNED: usize = 600;
/// A solver that needs more memory has to claim it, which the caller does.
const TRUSTED_BYTES: usize = 64 << 20;
/// All mass together is counted in about two to this power of units.
const MASS_BITS: i32 = 60;
/// Totals beyond this either way might overflow a product.
const WIDEST: f64 = 1e100;
/// The share of the mass that rounding is taken to leave in doubt, unless it is whole.
const DOUBT: f64 = 1.0 / (1u64 << 49) as f64;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Moved {
    /// The target is scaled to the total of the source.
    All,
    /// As much as the lighter side has.
    Lighter,
    Exactly(f64),
}

/// Of the pairs that were solved, one after the other.
#[derive(Default)]
pub struct Record {
    /// Between the ground's bins, in the items' masses. Moves at the cap are left out.
    pub plan: Vec<Flow>,
    /// For each entry of the source, and of the target.
    pub potentials: [Vec<f64>; 2],
}

pub struct Pairs<'a> {
    pub record: Option<Record>,
    ground: &'a Ground<'a>,
    items: [&'a Items; 2],
    moved: Moved,
    /// No pair of bins counts as dearer.
    cap: f64,
    rtol: f64,
    tableau: Tableau,
    counts: [Vec<i64>; 2],
    /// For all the pairs that are expected, and for one.
    blocks: [Block; 2],
}

impl<'a> Pairs<'a> {
    pub fn new(
        ground: &'a Ground<'a>,
        items: [&'a Items; 2],
        moved: Moved,
        cap: f64,
        rtol: f64,
    ) -> Self {
        let (tableau, counts, blocks) = Default::default();
        Self { record: None, ground, items, moved, cap, rtol, tableau, counts, blocks }
    }

    /// These pairs come next. Between long points, they may share their costs.
    pub fn expect(&mut self, pairs: impl Iterator<Item = [usize; 2]>) {
        if self.ground.long_points().is_none() {
            return;
        }
        let (mut numbers, mut work) = ([Vec::new(), Vec::new()], 0);
        for pair in pairs {
            (0..2).for_each(|side| numbers[side].push(pair[side]));
            work += self.items[0].get(pair[0]).bins.len() * self.items[1].get(pair[1]).bins.len();
        }
        let bins = [0, 1].map(|side| {
            numbers[side].sort_unstable();
            numbers[side].dedup();
            numbers[side].iter().flat_map(|&k| self.items[side].get(k).bins).copied().collect()
        });
        self.blocks[0].prepare(self.ground, bins, work);
    }

    /// `None` if it is left to the caller. It may be infinite if it is above the `ceiling`.
    pub fn cost(
        &mut self,
        pair: [usize; 2],
        ceiling: f64,
        control: &Control,
    ) -> Result<Option<f64>, Stopped> {
        let items = [0, 1].map(|side| self.items[side].get(pair[side]));
        let is_tame = |size: f64| (1.0 / WIDEST..WIDEST).contains(&size);
        if items.iter().any(|item| item.bins.is_empty()) && self.moved == Moved::Lighter {
            return Ok(Some(0.0));
        }
        if !items.iter().all(|item| is_tame(item.sum) && is_tame(item.total)) {
            return Ok(None);
        }
        let size = items[0].bins.len() * items[1].bins.len();
        let is_plain = self.moved == Moved::All && self.cap == f64::INFINITY;
        let most = match self.ground.dimension() {
            Some(1) if is_plain && self.ground.is_convex() => MOST_PAIRS_ON_A_LINE,
            _ if is_plain && is_assignment(items) => MOST_PAIRS_ASSIGNED,
            _ if is_plain && self.ground.grids().is_some() => MOST_PAIRS_OF_CELLS,
            _ if self.ground.grids().is_some() => MOST_PAIRS_WITH_DUMMIES,
            _ => MOST_PAIRS,
        };
        control.spend(size.min(MOST_PAIRS) * self.ground.dimension().unwrap_or(1))?;
        let fits = size <= most && items[0].bins.len() + items[1].bins.len() + 2 <= MOST_BINS;
        match fits.then(|| self.by_table(items, ceiling)).flatten() {
            None if is_plain => self.by_route(items, control),
            found => Ok(found),
        }
    }

    fn by_table(&mut self, items: [Item; 2], ceiling: f64) -> Option<f64> {
        let (units, per_unit) = self.count(items)?;
        let bins = items.map(|item| item.bins);
        self.tableau.resize(self.counts[0].len(), self.counts[1].len());
        self.ground.tabulate(bins, self.tableau.rows(), &mut self.blocks);
        let mut largest = 0.0;
        for row in self.tableau.rows().take(bins[0].len()) {
            let row = &mut row[..bins[1].len()];
            row.iter_mut().for_each(|cost| *cost = lesser(*cost, self.cap));
            largest = row.iter().fold(largest, |most, cost| greater(most, cost.abs()));
        }
        if !(1.0 / WIDEST..WIDEST).contains(&largest) {
            return None;
        }
        // Leaving mass is free. The pair of the dummy nodes costs more than moving more could save.
        for (i, row) in self.tableau.rows().enumerate() {
            let first = if i < bins[0].len() { bins[1].len() } else { 0 };
            row[first..].fill(0.0);
            if let Some(between) = row.get_mut(bins[1].len()).filter(|_| i == bins[0].len()) {
                *between = 2.0 * largest;
            }
        }
        let masses = [&self.counts[0][..], &self.counts[1][..]];
        match self.tableau.solve(masses, largest, ceiling * units / per_unit) {
            Verdict::Beyond => Some(f64::INFINITY),
            Verdict::Unproven => None,
            Verdict::Optimal(sum) => {
                let moves = || {
                    self.tableau.plan().filter_map(|(i, j, count, cost)| {
                        let (source, target) = (*bins[0].get(i)?, *bins[1].get(j)?);
                        let mass = count as f64 * per_unit / units;
                        (cost < self.cap).then_some(Flow { source, target, mass })
                    })
                };
                if sum == 0.0 && !moves().all(|flow| is_free(self.ground, &flow)) {
                    return None;
                }
                if let Some(record) = &mut self.record {
                    record.plan.extend(moves());
                    for (side, own) in record.potentials.iter_mut().enumerate() {
                        own.extend((0..bins[side].len()).map(|k| self.tableau.potential(side, k)));
                    }
                }
                Some(sum * per_unit / units)
            }
        }
    }

    /// Fills `counts`, with the dummy nodes last. So many of them, the first result, are the mass
    /// that is the second. Whole weights of moderate size are not rounded.
    fn count(&mut self, [a, b]: [Item; 2]) -> Option<(f64, f64)> {
        let magnified = |size: f64| 2f64.powi(MASS_BITS - 1 - size.log2() as i32);
        let (factors, rate) = match self.moved {
            Moved::All => {
                let unit = magnified(a.sum * b.sum);
                ([b.sum * unit, a.sum * unit], (a.sum * b.sum * unit, a.total))
            }
            _ => {
                let unit = magnified(a.total + b.total);
                ([a, b].map(|item| item.total / item.sum * unit), (unit, 1.0))
            }
        };
        let [first, second] = [0, 1].map(|side| {
            let (counts, weights) = (&mut self.counts[side], [a, b][side].weights);
            counts.clear();
            counts.extend(weights.iter().map(|weight| (weight * factors[side]) as i64));
            counts.iter().sum::<i64>()
        });
        let moved = match self.moved {
            Moved::All => {
                *self.counts[1].iter_mut().max()? += first - second;
                return Some(rate);
            }
            Moved::Lighter => first.min(second),
            Moved::Exactly(mass) => ((mass * rate.0) as i64).min(first).min(second),
        };
        for (counts, other) in self.counts.iter_mut().zip([second, first]) {
            counts.extend((other > moved).then_some(other - moved));
        }
        // A mass that is lost in the rounding would seem to cost nothing.
        (moved >> 40 > 0).then_some(rate)
    }

    fn by_route(&mut self, items: [Item; 2], control: &Control) -> Result<Option<f64>, Stopped> {
        let (listed, whole): (_, [Vec<f64>; 2]);
        let (ground, weights) = if self.ground.grids().is_some() {
            whole = [0, 1].map(|side| {
                let mut cells = vec![0.0; self.ground.places(side)];
                let entries = items[side].bins.iter().zip(items[side].weights);
                entries.for_each(|(&bin, &weight)| cells[bin as usize] = weight);
                cells
            });
            (*self.ground, [&whole[0][..], &whole[1][..]])
        } else {
            listed = Geometry::Listed(self.ground.among(items[0].bins, items[1].bins));
            (Ground::new(&listed), items.map(|item| item.weights))
        };
        let Some(masses) = &Quantized::new(Weights::Real(weights[0]), Weights::Real(weights[1]))
        else {
            return Ok(None);
        };
        let is_whole = masses.exact && masses.totals.iter().all(|total| total.whole);
        let (uncertainty, goal) = (if is_whole { 0.0 } else { DOUBT }, Goal::Within(self.rtol));
        let (ground, start) = (&ground, &Start::Cold);
        let problem = Problem { masses, uncertainty, ground, start, warm: None, goal };
        let is_refused = std::cell::Cell::new(false);
        let claim = |bytes| {
            is_refused.set(bytes > TRUSTED_BYTES);
            !is_refused.get()
        };
        let found = match crate::solve(&problem, Method::Auto, &claim, control) {
            Ok(found) => found,
            Err(Error::Stopped) if !is_refused.get() => return Err(Stopped),
            Err(_) => return Ok(None),
        };
        let is_sure = match found.mean_cost {
            0.0 => found.plan.iter().all(|flow| is_free(ground, flow)),
            mean => mean.abs() > 1.0 / WIDEST,
        };
        if let Some(record) = self.record.as_mut().filter(|_| is_sure) {
            let (is_grid, unit) =
                (ground.grids().is_some(), items[0].total / masses.counts.total as f64);
            let bin = |side: usize, k: u32| if is_grid { k } else { items[side].bins[k as usize] };
            record.plan.extend(found.plan.iter().map(|flow| Flow {
                source: bin(0, flow.source),
                target: bin(1, flow.target),
                mass: flow.mass * unit,
            }));
            for (side, own) in found.potentials.iter().enumerate() {
                let places =
                    (0..).zip(items[side].bins).map(|(k, &bin)| if is_grid { bin } else { k });
                record.potentials[side].extend(places.map(|k| own[k as usize]));
            }
        }
        Ok(is_sure.then_some(found.mean_cost * items[0].total))
    }
}

fn is_assignment(items: [Item; 2]) -> bool {
    let count = items[0].bins.len();
    let is_uniform = |item: &Item| item.weights.iter().all(|&weight| weight == item.weights[0]);
    count == items[1].bins.len() && count <= assignment::MAX_COUNT && items.iter().all(is_uniform)
}

/// Whether a cost of zero is not one that has underflowed.
fn is_free(ground: &Ground, flow: &Flow) -> bool {
    let (i, j) = (flow.source as usize, flow.target as usize);
    match (ground.points(), ground.grids()) {
        (Some(points), _) => points.sources.place(i) == points.targets.place(j),
        (_, Some(grids)) => i == j && grids.shapes[0] == grids.shapes[1],
        _ => true,
    }
}
