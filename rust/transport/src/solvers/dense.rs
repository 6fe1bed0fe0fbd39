//! The simplex method for a small, full table of costs, as collections have by the million.
//!
//! It allocates nothing once it has grown, and prices in floats. So it does not always reach the
//! precision of the other solvers: it checks its own proof, and gives up where that is too loose.

use std::hint::{black_box, select_unpredictable};
use std::ops::Range;

use dotmark_common::{greater, lesser};
use multiversion::multiversion;

/// Beyond this many bins in all, a pass over them is too slow for each pivot.
pub const MOST_BINS: usize = 1024;
const PAIR_BITS: u64 = (MOST_BINS * MOST_BINS - 1) as u64;
/// Places are shifted so many at a time.
const PLACES: usize = 64;
/// Rows are padded with infinity to a multiple of this.
const LANES: usize = 8;
/// A pair enters if it gains this share of the largest cost. Less may be rounding.
const LEAST_GAIN: f64 = 1.0 / (1u64 << 47) as f64;
/// Rounding, of the masses too, leaves this share of the largest potential in doubt.
const DOUBT: f64 = 1.0 / (1u64 << 50) as f64;
/// The proof has to hold to this share of the cost.
const ACCURACY: f64 = 1.0 / (1u64 << 39) as f64;
/// About three pivots for each bin are usual. Nothing else rules out cycling.
const MOST_PIVOTS_PER_BIN: usize = 64;
/// A pivot takes the best pair of about this many rows.
const ROWS_PER_PIVOT: usize = 6;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Verdict {
    /// The sum of mass times cost.
    Optimal(f64),
    /// No plan is within the ceiling.
    Beyond,
    Unproven,
}

/// The edge from a bin to its parent in the tree, and the number of bins that hang from it.
#[derive(Clone, Copy, Default)]
struct Edge {
    flow: i64,
    cost: f64,
    parent: u16,
    size: u16,
}

/// The places from `first` on, `count` of them, move by `step`. Steps back wrap round.
#[derive(Clone, Copy, Default)]
struct Shift {
    first: u16,
    count: u16,
    step: u16,
}

/// Targets are numbered first, then the padding, and then the sources.
///
/// Each bin knows only its place in the preorder of the tree. A subtree is a range of places, so a
/// pivot moves it by a few comparisons on all bins at once, and follows no pointers but the cycle's.
#[derive(Default)]
pub struct Tableau {
    costs: Vec<f64>,
    shape: [usize; 2],
    width: usize,
    edges: Vec<Edge>,
    /// Those of the targets are negated, so that all of a subtree change alike.
    potentials: Vec<f64>,
    places: Vec<u16>,
    /// Each bin comes after its parent. Pivots do not keep this up.
    order: Vec<u16>,
    /// From either end of the new pair, up to where the two meet.
    paths: [Vec<u16>; 2],
    shifts: Vec<Shift>,
}

impl Tableau {
    /// Begins a problem. The caller fills its `rows`, with finite costs.
    pub fn resize(&mut self, sources: usize, targets: usize) {
        (self.shape, self.width) = ([sources, targets], targets.next_multiple_of(LANES));
        self.costs.clear();
        self.costs.resize(sources * self.width, f64::INFINITY);
    }

    pub fn rows(&mut self) -> impl Iterator<Item = &mut [f64]> {
        let targets = self.shape[1];
        self.costs.chunks_exact_mut(self.width).map(move |row| &mut row[..targets])
    }

    /// The masses have equal totals, and no cost is greater in size than `largest`.
    pub fn solve(&mut self, masses: [&[i64]; 2], largest: f64, ceiling: f64) -> Verdict {
        solve(self, masses, largest, ceiling)
    }

    /// The source, the target, the mass and the cost of each entry.
    pub fn plan(&self) -> impl Iterator<Item = (usize, usize, i64, f64)> {
        let edges = self.order[1..].iter().map(|&bin| (bin as usize, self.edges[bin as usize]));
        edges.filter(|(_, edge)| edge.flow > 0).map(|(bin, Edge { flow, cost, parent, .. })| {
            (bin.max(parent as usize) - self.width, bin.min(parent as usize), flow, cost)
        })
    }

    pub fn potential(&self, side: usize, bin: usize) -> f64 {
        if side == 0 { self.potentials[self.width + bin] } else { -self.potentials[bin] }
    }

    #[inline(always)]
    fn row(&self, source: usize) -> &[f64] {
        &self.costs[source * self.width..][..self.width]
    }

    /// Takes the least cost from each row, and then from each column. What is taken from the
    /// columns stays in `potentials`, negated. The result is a lower bound.
    #[inline(always)]
    fn reduce(&mut self, [supplies, demands]: [&[i64]; 2]) -> f64 {
        let (v, mut bound) = (&mut self.potentials[..self.width], 0.0);
        v.fill(f64::MIN);
        for (row, &supply) in self.costs.chunks_exact(self.width).zip(supplies) {
            let least = least_of(row.as_chunks().0.iter().copied());
            v.iter_mut().zip(row).for_each(|(v, cost)| *v = greater(*v, least - cost));
            bound += supply as f64 * least;
        }
        v[demands.len()..].fill(0.0);
        bound - demands.iter().zip(v).map(|(&demand, v)| demand as f64 * *v).sum::<f64>()
    }

    /// Each source in turn fills its cheapest targets. A bin that is used up hangs from the other.
    #[inline(always)]
    fn plant(&mut self, [supplies, demands]: [&[i64]; 2], largest: f64) {
        self.edges.iter_mut().zip(demands).for_each(|(edge, &demand)| edge.flow = demand);
        self.order.clear();
        let mut open = demands.len();
        for (source, &supply) in supplies.iter().enumerate() {
            let (bin, mut left, is_last) =
                (self.width + source, supply, source + 1 == supplies.len());
            while open > 0 {
                let (_, target, _) = self.cheapest(source..source + 1, |_| 4.0 * largest);
                let (cost, demand) = (self.row(source)[target], self.edges[target].flow);
                if !is_last && (left <= demand || open == 1) {
                    self.edges[target].flow -= left;
                    self.edges[bin] = Edge { flow: left, cost, parent: target as u16, size: 1 };
                    break;
                }
                self.edges[target] = Edge { flow: demand, cost, parent: bin as u16, size: 1 };
                self.order.push(target as u16);
                self.potentials[target] = f64::INFINITY;
                (left, open) = (left - demand, open - 1);
            }
            self.order.push(bin as u16);
        }
        self.order.reverse();
        let (edges, root) = (&mut self.edges[..], self.order[0]);
        edges[root as usize] = Edge { parent: root, size: 1, ..Edge::default() };
        // First each place is counted from the parent's.
        for &bin in self.order[1..].iter().rev() {
            let Edge { parent, size, .. } = edges[bin as usize];
            self.places[bin as usize] = edges[parent as usize].size;
            edges[parent as usize].size += size;
        }
        self.places[root as usize] = 0;
        for &bin in &self.order[1..] {
            self.places[bin as usize] += self.places[edges[bin as usize].parent as usize];
        }
        self.hang();
    }

    /// The potentials anew, without the rounding that pivots have added up.
    #[inline(always)]
    fn hang(&mut self) {
        self.potentials[self.order[0] as usize] = 0.0;
        for &bin in &self.order[1..] {
            let Edge { cost, parent, .. } = self.edges[bin as usize];
            let cost = if (bin as usize) < self.width { -cost } else { cost };
            self.potentials[bin as usize] = self.potentials[parent as usize] + cost;
        }
    }

    /// The pair of these sources whose cost is furthest below its potentials, and by how much.
    /// `own` gives each source's potential.
    #[inline(always)]
    fn cheapest(&self, sources: Range<usize>, own: impl Fn(usize) -> f64) -> (usize, usize, f64) {
        // Of all floats, the most negative has the greatest bits. Its last ones name the pair.
        let (mut best, v) = ([0; LANES], self.potentials.as_chunks::<LANES>().0);
        for source in sources {
            let u = own(source);
            let mut pairs: [u64; LANES] = std::array::from_fn(|k| (source * MOST_BINS + k) as u64);
            for (costs, v) in self.row(source).as_chunks::<LANES>().0.iter().zip(v) {
                // Otherwise this loop is vectorised in place of the next, by gathering.
                black_box(());
                for k in 0..LANES {
                    best[k] = best[k].max((costs[k] + v[k] - u).to_bits() & !PAIR_BITS | pairs[k]);
                    pairs[k] += LANES as u64;
                }
            }
        }
        let best = best.into_iter().fold(0, u64::max);
        let pair = (best & PAIR_BITS) as usize;
        (pair / MOST_BINS, pair % MOST_BINS, lesser(0.0, f64::from_bits(best | PAIR_BITS)))
    }

    #[inline(always)]
    fn pivot(&mut self, source: usize, target: usize) {
        let (width, cost) = (self.width, self.row(source)[target]);
        let reduced = cost + self.potentials[target] - self.potentials[width + source];
        let (ends, edges, places) =
            ([width + source, target], &mut self.edges[..], &self.places[..]);
        // On the way up from either end, every other edge loses flow.
        let mut limits = [(i64::MAX, 0); 2];
        for (side, path) in self.paths.iter_mut().enumerate() {
            let (mut bin, other) = (ends[side], places[ends[1 - side]]);
            path.clear();
            while other.wrapping_sub(places[bin]) >= edges[bin].size {
                let flow = if path.len() % 2 == 0 { edges[bin].flow } else { i64::MAX };
                let blocks = flow < limits[side].0;
                limits[side] = select_unpredictable(blocks, (flow, path.len()), limits[side]);
                path.push(bin as u16);
                bin = edges[bin].parent as usize;
            }
        }
        let side = usize::from(limits[1].0 <= limits[0].0);
        let (amount, leaving) = limits[side];
        let top = self.paths[side][leaving] as usize;
        let (first, count) = (places[top], edges[top].size);
        for (own, path) in self.paths.iter().enumerate() {
            let (mut change, gain) =
                (-amount, if own == side { count.wrapping_neg() } else { count });
            for &bin in path {
                let edge = &mut edges[bin as usize];
                (edge.flow, edge.size) = (edge.flow + change, edge.size.wrapping_add(gain));
                change = -change;
            }
        }

        // The subtree goes to just after its new parent, and the path to its top turns round.
        let after = places[ends[1 - side]] + 1;
        let (start, between) = match after <= first {
            true => (after, Shift { first: after, count: first - after, step: count }),
            false => {
                let end = first + count;
                (
                    after - count,
                    Shift { first: end, count: after - end, step: count.wrapping_neg() },
                )
            }
        };
        self.shifts[0] = between;
        let mut shifts = 1;
        let mut edge = Edge { flow: amount, cost, parent: ends[1 - side] as u16, size: count };
        let (mut inner, mut passed) = (places[ends[side]], 0);
        for &bin in &self.paths[side][..=leaving] {
            let old = std::mem::replace(&mut edges[bin as usize], edge);
            let (place, size) = (places[bin as usize], old.size.wrapping_add(count));
            let (step, behind) = (start.wrapping_sub(place), inner + passed);
            for shift in [
                Shift { first: place, count: inner - place, step: step.wrapping_add(passed) },
                Shift { first: behind, count: place + size - behind, step },
            ] {
                self.shifts[shifts] = shift;
                shifts += usize::from(shift.count > 0);
            }
            (edge, inner, passed) = (Edge { parent: bin, size: count - size, ..old }, place, size);
        }
        let change = if side == 0 { reduced } else { -reduced };
        for (potential, place) in self.potentials.iter_mut().zip(&self.places) {
            *potential += if place.wrapping_sub(first) < count { change } else { 0.0 };
        }
        for places in self.places.as_chunks_mut::<PLACES>().0 {
            let old = *places;
            for shift in &self.shifts[..shifts] {
                for (place, old) in places.iter_mut().zip(old) {
                    let is_within = u16::from(old.wrapping_sub(shift.first) < shift.count);
                    *place = place.wrapping_add(shift.step & is_within.wrapping_neg());
                }
            }
        }
    }

    /// No pair is cheaper than its potentials by more than `violation`.
    fn verdict(&self, violation: f64, total: i64) -> Verdict {
        let (mut sum, mut reach) = (0.0, 0.0f64);
        for &bin in &self.order {
            let Edge { flow, cost, .. } = self.edges[bin as usize];
            sum += flow as f64 * cost;
            reach = reach.max(self.potentials[bin as usize].abs());
        }
        let is_proven = (violation + DOUBT * reach) * total as f64 <= ACCURACY * sum.abs();
        let is_free = || sum == 0.0 && self.costs.iter().all(|&cost| cost >= 0.0);
        if is_proven || is_free() { Verdict::Optimal(sum) } else { Verdict::Unproven }
    }
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn solve(tableau: &mut Tableau, masses: [&[i64]; 2], largest: f64, ceiling: f64) -> Verdict {
    let ([sources, targets], total) = (tableau.shape, masses[0].iter().sum::<i64>());
    let bins = (tableau.width + sources).next_multiple_of(PLACES);
    tableau.edges.resize(bins, Edge::default());
    tableau.potentials.resize(bins, 0.0);
    tableau.shifts.resize(2 * bins + 2, Shift::default());
    tableau.places.clear();
    tableau.places.resize(bins, u16::MAX);
    if tableau.reduce(masses) > ceiling + ACCURACY * largest * total as f64 {
        return Verdict::Beyond;
    }
    tableau.plant(masses, largest);

    let block = sources.div_ceil((sources / ROWS_PER_PIVOT).max(1));
    let (mut source, mut is_fresh) = (0, true);
    for _ in 0..MOST_PIVOTS_PER_BIN * (sources + targets) {
        let (mut best, mut priced) = ((0, 0, 0.0), 0);
        while priced < sources && best.2 >= -LEAST_GAIN * largest {
            let rows = source..sources.min(source + block);
            (source, priced) = (if rows.end < sources { rows.end } else { 0 }, priced + rows.len());
            let found = tableau.cheapest(rows, |source| tableau.potentials[tableau.width + source]);
            best = if found.2 < best.2 { found } else { best };
        }
        if best.2 < -LEAST_GAIN * largest {
            tableau.pivot(best.0, best.1);
            is_fresh = false;
        } else if is_fresh {
            return tableau.verdict(-best.2, total);
        } else {
            for bin in (0..targets).chain(tableau.width..tableau.width + sources) {
                tableau.order[tableau.places[bin] as usize] = bin as u16;
            }
            tableau.hang();
            is_fresh = true;
        }
    }
    Verdict::Unproven
}

#[inline(always)]
fn least_of(parts: impl Iterator<Item = [f64; LANES]>) -> f64 {
    let mut least = [f64::INFINITY; LANES];
    for part in parts {
        least = std::array::from_fn(|k| lesser(least[k], part[k]));
    }
    let four: [f64; 4] = std::array::from_fn(|k| lesser(least[k], least[k + 4]));
    lesser(lesser(four[0], four[2]), lesser(four[1], four[3]))
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(0),
            failure_persistence: None,
            ..Default::default()
        })]

        /// Small whole numbers give ties, empty bins and pivots that move nothing.
        #[test]
        fn the_potentials_prove_the_plan(
            mut supplies in vec(0..4i64, 1..70),
            mut demands in vec(0..4i64, 1..70),
            costs in vec(1..9u8, 70 * 70),
        ) {
            let totals = [&supplies, &demands].map(|side| side.iter().sum::<i64>());
            supplies[0] += 1 + (totals[1] - totals[0]).max(0);
            demands[0] += 1 + (totals[0] - totals[1]).max(0);
            let cost = |i: usize, j: usize| f64::from(costs[70 * i + j]);
            let mut tableau = Tableau::default();
            tableau.resize(supplies.len(), demands.len());
            for (i, row) in tableau.rows().enumerate() {
                row.iter_mut().enumerate().for_each(|(j, slot)| *slot = cost(i, j));
            }
            let verdict = tableau.solve([&supplies, &demands], 8.0, f64::INFINITY);
            let reduced = |i, j| cost(i, j) - tableau.potential(0, i) - tableau.potential(1, j);
            let mut sum = 0.0;
            for (i, j, mass, _) in tableau.plan() {
                prop_assert_eq!(reduced(i, j), 0.0);
                (supplies[i], demands[j]) = (supplies[i] - mass, demands[j] - mass);
                sum += mass as f64 * cost(i, j);
            }
            prop_assert_eq!(verdict, Verdict::Optimal(sum));
            prop_assert!(supplies.iter().chain(&demands).all(|&left| left == 0));
            let is_feasible = |i| (0..demands.len()).all(|j| reduced(i, j) >= 0.0);
            prop_assert!((0..supplies.len()).all(is_feasible));
        }
    }
}
