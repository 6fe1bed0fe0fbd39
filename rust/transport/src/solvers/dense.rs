//! The simplex method for a small, full table of costs, as collections have by the million.
//!
//! It allocates nothing once it has grown, and prices in floats. So it does not always reach the
//! precision of the other solvers: it checks its own proof, and gives up where that is too loose.

use dotmark_common::lesser;
use multiversion::multiversion;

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
const ROWS_PER_PIVOT: usize = 8;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Verdict {
    /// The sum of mass times cost.
    Optimal(f64),
    /// No plan is within the ceiling.
    Beyond,
    Unproven,
}

/// The edge from a bin to its parent in the tree.
#[derive(Clone, Copy, Default)]
struct Edge {
    flow: i64,
    cost: f64,
    parent: u32,
    depth: u32,
}

/// Targets are numbered first, then the padding, and then the sources.
#[derive(Default)]
pub struct Tableau {
    costs: Vec<f64>,
    shape: [usize; 2],
    width: usize,
    edges: Vec<Edge>,
    potentials: Vec<f64>,
    /// Each bin comes after its parent.
    order: Vec<u32>,
    moving: Vec<u32>,
    is_moving: Vec<bool>,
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

    pub fn potentials(&self) -> [&[f64]; 2] {
        [&self.potentials[self.width..], &self.potentials[..self.shape[1]]]
    }

    #[inline(always)]
    fn row(&self, source: usize) -> &[f64] {
        &self.costs[source * self.width..][..self.width]
    }

    /// Takes the least cost from each row, and then from each column. What is taken from the
    /// columns stays in `potentials`. The result is a lower bound.
    #[inline(always)]
    fn reduce(&mut self, [supplies, demands]: [&[i64]; 2]) -> f64 {
        let (v, mut bound) = (&mut self.potentials[..self.width], 0.0);
        v.fill(f64::MAX);
        for (row, &supply) in self.costs.chunks_exact(self.width).zip(supplies) {
            let least = least_of(row.as_chunks().0.iter().copied());
            v.iter_mut().zip(row).for_each(|(v, cost)| *v = lesser(*v, cost - least));
            bound += supply as f64 * least;
        }
        v[demands.len()..].fill(0.0);
        bound + demands.iter().zip(v).map(|(&demand, v)| demand as f64 * *v).sum::<f64>()
    }

    /// Each source in turn fills its cheapest targets. A bin that is used up hangs from the other.
    #[inline(always)]
    fn plant(&mut self, [supplies, demands]: [&[i64]; 2]) {
        self.edges.iter_mut().zip(demands).for_each(|(edge, &demand)| edge.flow = demand);
        self.order.clear();
        let mut open = demands.len();
        for (source, &supply) in supplies.iter().enumerate() {
            let (bin, mut left, is_last) =
                (self.width + source, supply, source + 1 == supplies.len());
            while open > 0 {
                let target = self.cheapest(source, self.least(source));
                let (cost, demand) = (self.row(source)[target], self.edges[target].flow);
                if !is_last && (left <= demand || open == 1) {
                    self.edges[target].flow -= left;
                    self.edges[bin] = Edge { flow: left, cost, parent: target as u32, depth: 0 };
                    break;
                }
                self.edges[target] = Edge { flow: demand, cost, parent: bin as u32, depth: 0 };
                self.order.push(target as u32);
                self.potentials[target] = f64::NEG_INFINITY;
                (left, open) = (left - demand, open - 1);
            }
            self.order.push(bin as u32);
        }
        self.order.reverse();
        let root = self.order[0];
        self.edges[root as usize] = Edge { parent: root, ..Edge::default() };
        self.potentials[root as usize] = 0.0;
        self.hang_from(1);
    }

    /// The depths and potentials from a place in the order on.
    #[inline(always)]
    fn hang_from(&mut self, first: usize) {
        let (edges, potentials) = (&mut self.edges[..], &mut self.potentials[..]);
        for &bin in &self.order[first..] {
            let Edge { cost, parent, .. } = edges[bin as usize];
            edges[bin as usize].depth = edges[parent as usize].depth + 1;
            potentials[bin as usize] = cost - potentials[parent as usize];
        }
    }

    /// The least cost of a source, less the potential of its target.
    #[inline(always)]
    fn least(&self, source: usize) -> f64 {
        let pairs = self
            .row(source)
            .as_chunks::<LANES>()
            .0
            .iter()
            .zip(self.potentials.as_chunks::<LANES>().0);
        least_of(pairs.map(|(costs, v)| std::array::from_fn(|k| costs[k] - v[k])))
    }

    /// The target that has it.
    #[inline(always)]
    fn cheapest(&self, source: usize, least: f64) -> usize {
        let pairs = self.row(source).iter().zip(&self.potentials);
        (0u64..)
            .zip(pairs)
            .map(|(k, (cost, v))| if cost - v == least { k } else { 0 })
            .fold(0, u64::max) as usize
    }

    #[inline(always)]
    fn pivot(&mut self, source: usize, target: usize) {
        let (width, cost) = (self.width, self.row(source)[target]);
        let (ends, edges) = ([width + source, target], &mut self.edges[..]);
        // On the way up from either end, the edges of that end's kind lose flow.
        let loses = |side: usize, bin: usize| (bin < width) == (side == 1);
        let (mut at, mut limits) = (ends, [(i64::MAX, 0); 2]);
        while at[0] != at[1] {
            let side = usize::from(edges[at[1]].depth > edges[at[0]].depth);
            let (bin, edge) = (at[side], edges[at[side]]);
            let blocks = loses(side, bin) & (edge.flow - (side as i64) < limits[side].0);
            limits[side] = if blocks { (edge.flow, bin) } else { limits[side] };
            at[side] = edge.parent as usize;
        }
        let side = usize::from(limits[1].0 <= limits[0].0);
        let (amount, leaving) = limits[side];
        for (side, mut bin) in ends.into_iter().enumerate().filter(|_| amount > 0) {
            while bin != at[0] {
                edges[bin].flow += if loses(side, bin) { -amount } else { amount };
                bin = edges[bin].parent as usize;
            }
        }

        // The path up to the edge that leaves turns round.
        let (moving, is_moving) = (&mut self.moving[..], &mut self.is_moving[..]);
        let mut edge = Edge { flow: amount, cost, parent: ends[1 - side] as u32, depth: 0 };
        let (mut bin, mut moved) = (ends[side], 0);
        loop {
            let old = std::mem::replace(&mut edges[bin], edge);
            (moving[moved], is_moving[bin]) = (bin as u32, true);
            moved += 1;
            if bin == leaving {
                break;
            }
            (edge, bin) = (Edge { parent: bin as u32, ..old }, old.parent as usize);
        }
        // It goes to the end of the order, with all that hangs from it.
        let order = &mut self.order[..];
        let first = order.iter().position(|&bin| bin as usize == leaving).unwrap_or(0);
        let mut kept = first;
        for place in first..order.len() {
            let bin = order[place];
            let (is_on_path, hangs) =
                (is_moving[bin as usize], is_moving[edges[bin as usize].parent as usize]);
            (order[kept], moving[moved], is_moving[bin as usize]) = (bin, bin, is_on_path | hangs);
            kept += usize::from(!(is_on_path | hangs));
            moved += usize::from(hangs & !is_on_path);
        }
        order[kept..].copy_from_slice(&moving[..moved]);
        is_moving.fill(false);
        self.hang_from(kept);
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
    let bins = tableau.width + sources;
    tableau.edges.resize(bins, Edge::default());
    tableau.potentials.resize(bins, 0.0);
    tableau.moving.resize(bins + 1, 0);
    tableau.is_moving.resize(bins, false);
    if tableau.reduce(masses) > ceiling + ACCURACY * largest * total as f64 {
        return Verdict::Beyond;
    }
    tableau.plant(masses);

    let mut source = 0;
    for _ in 0..MOST_PIVOTS_PER_BIN * (sources + targets) {
        let (mut best, mut chosen) = (0.0, (0, 0.0));
        for priced in 1..=sources {
            let least = tableau.least(source);
            let reduced = least - tableau.potentials[tableau.width + source];
            (best, chosen) =
                if reduced < best { (reduced, (source, least)) } else { (best, chosen) };
            source = if source + 1 < sources { source + 1 } else { 0 };
            if priced >= ROWS_PER_PIVOT && best < -LEAST_GAIN * largest {
                break;
            }
        }
        if best >= -LEAST_GAIN * largest {
            return tableau.verdict(-best, total);
        }
        tableau.pivot(chosen.0, tableau.cheapest(chosen.0, chosen.1));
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
