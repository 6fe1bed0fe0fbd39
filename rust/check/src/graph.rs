//! Costs that are a power of the length of the shortest path in a graph.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use dotmark_common::{Control, Groups, rank};

use crate::descent::Descent;
use crate::{Result, are_numbers, worst};

/// For each node: its neighbours, and how far they are.
pub(crate) type Steps = Groups<(u32, f64)>;

/// Heights that differ by all but this share of a limit are taken to reach it.
const REACHED: f64 = 1.0 / (1u64 << 35) as f64;

/// So many searches take about as long as a descent.
const FEW_SEARCHES: usize = 2;

pub struct Graph {
    forward: Steps,
    /// Against the direction of the edges, if they have one.
    backward: Option<Steps>,
}

impl Graph {
    /// Each edge has its tail, its head and a length that is not negative.
    pub fn new(
        nodes: usize,
        edges: impl Iterator<Item = (u32, u32, f64)> + Clone,
        directed: bool,
    ) -> Self {
        let out = edges.clone().map(|(tail, head, length)| (tail as usize, (head, length)));
        let back = edges.map(|(tail, head, length)| (head as usize, (tail, length)));
        let by_neighbour = |steps: &mut [(u32, f64)]| {
            steps.sort_unstable_by_key(|&(next, length)| (next, rank(length)));
            steps.len()
        };
        let (forward, backward) = match directed {
            true => (Groups::new(nodes, out), Some(Groups::new(nodes, back))),
            false => (Groups::new(nodes, out.chain(back)), None),
        };
        Self { forward: forward.tidied(by_neighbour), backward }
    }

    fn backward(&self) -> &Steps {
        self.backward.as_ref().unwrap_or(&self.forward)
    }

    /// The length of the shortest edge from `tail` to `head`; infinite if there is none.
    pub fn edge(&self, tail: usize, head: usize) -> f64 {
        let steps = self.forward.of(tail);
        let first = steps.get(steps.partition_point(|step| (step.0 as usize) < head));
        first.filter(|step| step.0 as usize == head).map_or(f64::INFINITY, |step| step.1)
    }

    /// At the power 1 this goes over each edge once.
    pub fn violation(&self, p: f64, [u, v]: [&[f64]; 2], control: &Control) -> Result<f64> {
        if !are_numbers([u, v]) {
            return Ok(f64::INFINITY);
        }
        if p == 1.0 {
            let mut least: Vec<f64> = v.iter().map(|v| -v).collect();
            spread(self.backward(), &mut least, 0..v.len(), |_, _| false, control)?;
            return Ok(worst(u, &least.iter().map(|least| -least).collect::<Vec<_>>()));
        }
        // A target matters only to the nodes that are nearer to it than to any of greater potential.
        let mut targets: Vec<usize> = (0..v.len()).filter(|&j| v[j] > f64::NEG_INFINITY).collect();
        targets.sort_unstable_by(|&a, &b| v[b].total_cmp(&v[a]));
        let (mut nearest, mut greatest) = (vec![f64::INFINITY; v.len()], 0.0f64);
        for j in targets {
            nearest[j] = 0.0;
            let weigh = |i: usize, length: f64| {
                greatest = greatest.max(u[i] + (v[j] - length.powf(p)));
                false
            };
            spread(self.backward(), &mut nearest, j..j + 1, weigh, control)?;
        }
        Ok(greatest)
    }

    /// For each pair, the length of a path between its nodes, or `limit` if that is less.
    ///
    /// A path that descends `heights` by its whole length is quick to find for many pairs at once.
    /// If no edge descends by more than its length, as under a solution's potentials, it is a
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
            let heights = &self.completed(1, heights, control)?;
            for (length, &(i, j)) in lengths.iter_mut().zip(pairs) {
                if heights[i] - heights[j] >= limit * (1.0 - REACHED) {
                    *length = limit;
                }
            }
            Descent::new(&self.forward, heights).measure(pairs, &mut lengths, control)?;
            for side in 0..2 {
                self.descend_at_hubs(side, pairs, heights, &mut lengths, control)?;
            }
        }
        self.search(pairs, limit, &mut lengths, control)?;
        Ok(lengths.into_iter().map(|length| length.min(limit)).collect())
    }

    /// The lightest bins of a plan go to the heavy ones that suit them best, or come from those.
    /// Their paths are tight under the heights that those few nodes of one `side` give alone.
    fn descend_at_hubs(
        &self,
        side: usize,
        pairs: &[(usize, usize)],
        heights: &[f64],
        lengths: &mut [f64],
        control: &Control,
    ) -> Result<()> {
        let mut counts = vec![0; heights.len()];
        let open = pairs.iter().zip(&*lengths).filter(|own| own.1.is_nan());
        open.for_each(|(&(i, j), _)| counts[[i, j][side]] += 1);
        if counts.iter().filter(|&&count| count > 1).count() <= FEW_SEARCHES {
            return Ok(());
        }
        let own = |(&height, count): (&f64, u32)| if count > 1 { height } else { f64::NAN };
        let hubs: Vec<f64> = heights.iter().zip(counts).map(own).collect();
        let heights = &self.completed(side, &hubs, control)?;
        Descent::new(&self.forward, heights).measure(pairs, lengths, control)
    }

    /// A node without a height gets the greatest that the others allow, if they are targets. If they
    /// are sources, on `side` 0, it gets the least.
    fn completed(&self, side: usize, heights: &[f64], control: &Control) -> Result<Vec<f64>> {
        let (steps, sign) = [(&self.forward, -1.0), (self.backward(), 1.0)][side];
        let known = |&own: &f64| if own.is_finite() { sign * own } else { f64::INFINITY };
        let mut all: Vec<f64> = heights.iter().map(known).collect();
        if all.contains(&f64::INFINITY) {
            spread(steps, &mut all, 0..heights.len(), |_, _| false, control)?;
        }
        let pick = |(&own, found): (&f64, f64)| {
            if own.is_finite() { own } else { sign * found.min(f64::MAX) }
        };
        Ok(heights.iter().zip(all).map(pick).collect())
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
        let [out, back] = [false, true].map(|back| {
            let ends = |k: usize| {
                if back { (pairs[k].1, pairs[k].0, k) } else { (pairs[k].0, pairs[k].1, k) }
            };
            let mut way: Vec<_> = open.clone().map(ends).collect();
            way.sort_unstable();
            way
        });
        let searches = |way: &[(usize, usize, usize)]| way.chunk_by(|a, b| a.0 == b.0).count();
        let (way, steps) = match searches(&out) <= searches(&back) {
            true => (out, &self.forward),
            false => (back, self.backward()),
        };
        let mut values = vec![f64::INFINITY; steps.keys()];
        for own in way.chunk_by(|a, b| a.0 == b.0) {
            let (first, mut missing) = (own[0].0, own.chunk_by(|a, b| a.1 == b.1).count());
            values[first] = 0.0;
            let is_done = |node: usize, value: f64| {
                missing -= usize::from(own.binary_search_by_key(&node, |pair| pair.1).is_ok());
                missing == 0 || value > limit
            };
            let lowered = spread(steps, &mut values, first..first + 1, is_done, control)?;
            own.iter().for_each(|&(_, end, k)| lengths[k] = values[end]);
            lowered.into_iter().chain([first]).for_each(|node| values[node] = f64::INFINITY);
        }
        Ok(())
    }
}

/// Dijkstra's search from the `first` nodes, until `is_done` says so of a node and its value.
/// Returns the nodes whose values it lowered. Sums keep what rounding takes from them.
fn spread(
    steps: &Steps,
    values: &mut [f64],
    first: impl Iterator<Item = usize>,
    mut is_done: impl FnMut(usize, f64) -> bool,
    control: &Control,
) -> Result<Vec<usize>> {
    let entry =
        |node, value, parts: [f64; 3]| (Reverse(rank(value)), node, parts.map(f64::to_bits));
    let starts = first.map(|node| entry(node, values[node], [values[node], 0.0, 0.0]));
    let (mut queue, mut lowered): (BinaryHeap<_>, _) = (starts.collect(), Vec::new());
    while let Some((Reverse(found), node, parts)) = queue.pop() {
        if found != rank(values[node]) || values[node] == f64::INFINITY {
            continue;
        }
        if is_done(node, values[node]) {
            break;
        }
        let [start, way, lost] = parts.map(f64::from_bits);
        for &(next, length) in steps.of(node) {
            let (next, sum) = (next as usize, way + length);
            let lost = lost + ((way.max(length) - sum) + way.min(length));
            let value = ((start + sum) + lost).max(values[node]);
            if value < values[next] {
                values[next] = value;
                lowered.push(next);
                queue.push(entry(next, value, [start, sum, lost]));
            }
        }
        control.spend(64)?;
    }
    Ok(lowered)
}
