//! Costs that are the lengths of shortest paths around barriers.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use dotmark_common::Control;

use crate::{Metric, Result, Shape, are_numbers, worst};

/// A step descends by its whole length if it falls short of that by no more than this share.
const TIGHT: f64 = 1.0 / (1u64 << 35) as f64;
/// So many words of sources are followed down together, a bit for each.
const WORDS: usize = 4;
/// Sources are taken in tiles of this side.
const TILE: usize = 16;

pub struct Graph {
    /// The steps from cell `k` are `steps[starts[k]..starts[k + 1]]`: where to, and how long.
    starts: Vec<usize>,
    steps: Vec<(u32, f64)>,
    shape: Shape,
}

/// The lowest value comes first out of a heap.
#[derive(PartialEq)]
struct Reached(f64, usize);

impl Eq for Reached {}

impl Ord for Reached {
    fn cmp(&self, other: &Self) -> Ordering {
        other.0.total_cmp(&self.0)
    }
}

impl PartialOrd for Reached {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Graph {
    /// Cityblock steps go along one axis, and Chebyshev steps along any number at once.
    pub fn new(
        shape: Shape,
        spacing: [f64; 3],
        wraps: [bool; 3],
        metric: Metric,
        blocked: &[bool],
    ) -> Self {
        let choices = |axis: usize, at: usize| {
            let (extent, wraps) = (shape[axis], wraps[axis] && shape[axis] > 2);
            let before = (at > 0 || wraps).then(|| (at + extent - 1) % extent);
            let after = (at + 1 < extent || wraps).then(|| (at + 1) % extent);
            let moved = [before, after].into_iter().flatten().map(move |to| (to, spacing[axis]));
            moved.chain([(at, 0.0)])
        };
        let (mut starts, mut steps) = (vec![0], Vec::new());
        for cell in 0..blocked.len() {
            let [i, j, k] = place(shape, cell);
            for (i, a) in choices(0, i).filter(|_| !blocked[cell]) {
                for ((j, b), (k, c)) in
                    choices(1, j).flat_map(|j| choices(2, k).map(move |k| (j, k)))
                {
                    let axes = [a, b, c].iter().filter(|&&length| length > 0.0).count();
                    let next = (i * shape[1] + j) * shape[2] + k;
                    if !blocked[next] && (axes == 1 || (axes > 1 && metric == Metric::Chebyshev)) {
                        steps.push((next as u32, a.max(b).max(c)));
                    }
                }
            }
            starts.push(steps.len());
        }
        Self { starts, steps, shape }
    }

    fn cells(&self) -> usize {
        self.starts.len() - 1
    }

    fn from(&self, cell: usize) -> impl Iterator<Item = (usize, f64)> {
        let steps = &self.steps[self.starts[cell]..self.starts[cell + 1]];
        steps.iter().map(|&(next, length)| (next as usize, length))
    }

    pub fn violation(&self, [u, v]: [&[f64]; 2], control: &Control) -> Result<f64> {
        if !are_numbers([u, v]) {
            return Ok(f64::INFINITY);
        }
        let mut least: Vec<f64> = v.iter().map(|v| -v).collect();
        self.spread(&mut least, 0..v.len(), |_, _| false, control)?;
        Ok(worst(u, &least.iter().map(|least| -least).collect::<Vec<_>>()))
    }

    /// Dijkstra's search from the `first` cells, until `is_done` says so of a cell and its value.
    /// Returns the cells whose values it lowered. Sums keep what rounding takes from them.
    fn spread(
        &self,
        values: &mut [f64],
        first: impl Iterator<Item = usize>,
        mut is_done: impl FnMut(usize, f64) -> bool,
        control: &Control,
    ) -> Result<Vec<usize>> {
        let starts = first
            .map(|cell| (Reached(values[cell], cell), [values[cell], 0.0, 0.0].map(f64::to_bits)));
        let (mut queue, mut lowered): (BinaryHeap<_>, _) = (starts.collect(), Vec::new());
        while let Some((Reached(value, cell), parts)) = queue.pop() {
            if value > values[cell] || value == f64::INFINITY {
                continue;
            }
            if is_done(cell, value) {
                break;
            }
            let [start, way, lost] = parts.map(f64::from_bits);
            for (next, length) in self.from(cell) {
                let sum = way + length;
                let lost = lost + ((way.max(length) - sum) + way.min(length));
                let value = (start + sum) + lost;
                if value < values[next] {
                    values[next] = value;
                    lowered.push(next);
                    queue.push((Reached(value, next), [start, sum, lost].map(f64::to_bits)));
                }
            }
            control.spend(64)?;
        }
        Ok(lowered)
    }

    /// For each pair, the length of a path between its cells, or `limit` if that is less.
    ///
    /// A path that descends `heights` by its whole length is quick to find for many pairs at once.
    /// If no step descends by more than its length, as under a solution's potentials, it is a
    /// shortest one. All other pairs get the shortest path, by a search.
    pub fn lengths(
        &self,
        pairs: &[(usize, usize)],
        heights: Option<&[f64]>,
        limit: f64,
        control: &Control,
    ) -> Result<Vec<f64>> {
        let mut lengths: Vec<f64> =
            pairs.iter().map(|(i, j)| if i == j { 0.0 } else { f64::NAN }).collect();
        if let Some(heights) = heights {
            let heights = &self.completed(heights, control)?;
            for (length, &(i, j)) in lengths.iter_mut().zip(pairs) {
                if heights[i] - heights[j] >= limit * (1.0 - TIGHT) {
                    *length = limit;
                }
            }
            self.descend(pairs, heights, &mut lengths, control)?;
        }
        self.search(pairs, limit, &mut lengths, control)?;
        Ok(lengths.into_iter().map(|length| length.min(limit)).collect())
    }

    /// A cell without a height gets the greatest that its surroundings allow.
    fn completed(&self, heights: &[f64], control: &Control) -> Result<Vec<f64>> {
        let mut all: Vec<f64> =
            heights.iter().map(|&h| if h.is_finite() { h } else { f64::INFINITY }).collect();
        if all.contains(&f64::INFINITY) {
            self.spread(&mut all, 0..heights.len(), |_, _| false, control)?;
        }
        let pick =
            |(&own, found): (&f64, f64)| if own.is_finite() { own } else { found.min(f64::MAX) };
        Ok(heights.iter().zip(all).map(pick).collect())
    }

    fn descend(
        &self,
        pairs: &[(usize, usize)],
        heights: &[f64],
        lengths: &mut [f64],
        control: &Control,
    ) -> Result<()> {
        let mut downwards: Vec<usize> = (0..self.cells()).collect();
        downwards.sort_by(|&a, &b| heights[b].total_cmp(&heights[a]));
        let mut ranks = vec![0; self.cells()];
        downwards.iter().enumerate().for_each(|(rank, &cell)| ranks[cell] = rank);
        let mut open: Vec<usize> = (0..pairs.len()).filter(|&k| lengths[k].is_nan()).collect();
        open.sort_by_cached_key(|&k| (place(self.shape, pairs[k].0).map(|x| x / TILE), pairs[k].0));
        let by_source: Vec<&[usize]> = open.chunk_by(|&a, &b| pairs[a].0 == pairs[b].0).collect();

        // By rank: the sources that can descend to a cell, and a bit for whether any can.
        let mut sources = vec![[0u64; WORDS]; self.cells()];
        let mut waiting = vec![0u64; self.cells().div_ceil(64)];
        for batch in by_source.chunks(64 * WORDS) {
            let (mut asked, mut word) = (Vec::new(), usize::MAX);
            for (bit, own) in batch.iter().enumerate() {
                let rank = ranks[pairs[own[0]].0];
                sources[rank][bit / 64] |= 1 << (bit % 64);
                waiting[rank / 64] |= 1 << (rank % 64);
                word = word.min(rank / 64);
                asked.extend(own.iter().map(|&k| (ranks[pairs[k].1], bit, k)));
            }
            asked.sort_unstable_by(|a, b| b.cmp(a));
            let last = asked[0].0;
            while word < waiting.len() {
                if waiting[word] == 0 {
                    word += 1;
                    continue;
                }
                let rank = 64 * word + waiting[word].trailing_zeros() as usize;
                waiting[word] &= waiting[word] - 1;
                let (cell, here) = (downwards[rank], std::mem::take(&mut sources[rank]));
                while let Some((wanted, bit, k)) = asked.pop_if(|asked| asked.0 <= rank) {
                    if wanted == rank && here[bit / 64] >> (bit % 64) & 1 == 1 {
                        lengths[k] = heights[pairs[k].0] - heights[cell];
                    }
                }
                for (next, length) in self.from(cell) {
                    let is_tight = (heights[cell] - heights[next] - length).abs() <= TIGHT * length;
                    if is_tight && ranks[next] <= last {
                        sources[ranks[next]]
                            .iter_mut()
                            .zip(here)
                            .for_each(|(to, from)| *to |= from);
                        waiting[ranks[next] / 64] |= 1 << (ranks[next] % 64);
                    }
                }
                control.spend(16)?;
            }
        }
        Ok(())
    }

    /// One search from each source that has a pair without a length, or each target if they are fewer.
    fn search(
        &self,
        pairs: &[(usize, usize)],
        limit: f64,
        lengths: &mut [f64],
        control: &Control,
    ) -> Result<()> {
        let open = (0..pairs.len()).filter(|&k| lengths[k].is_nan());
        let ways = [false, true].map(|back| {
            let ends = |k: usize| {
                if back { (pairs[k].1, pairs[k].0, k) } else { (pairs[k].0, pairs[k].1, k) }
            };
            let mut way: Vec<_> = open.clone().map(ends).collect();
            way.sort_unstable();
            way
        });
        let searches = |way: &&Vec<(usize, usize, usize)>| way.chunk_by(|a, b| a.0 == b.0).count();
        let mut values = vec![f64::INFINITY; self.cells()];
        for own in ways
            .iter()
            .min_by_key(searches)
            .into_iter()
            .flat_map(|way| way.chunk_by(|a, b| a.0 == b.0))
        {
            let (first, mut missing) = (own[0].0, own.chunk_by(|a, b| a.1 == b.1).count());
            values[first] = 0.0;
            let is_done = |cell: usize, value: f64| {
                missing -= usize::from(own.binary_search_by_key(&cell, |pair| pair.1).is_ok());
                missing == 0 || value > limit
            };
            let lowered = self.spread(&mut values, first..first + 1, is_done, control)?;
            own.iter().for_each(|&(_, end, k)| lengths[k] = values[end]);
            lowered.into_iter().chain([first]).for_each(|cell| values[cell] = f64::INFINITY);
        }
        Ok(())
    }
}

fn place(shape: Shape, cell: usize) -> [usize; 3] {
    [cell / (shape[1] * shape[2]), cell / shape[2] % shape[1], cell % shape[2]]
}
