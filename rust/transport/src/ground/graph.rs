//! A grid with barriers: the cost is the length of the shortest path between open neighbours.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};
use std::sync::{PoisonError, RwLock};

use dotmark_common::rank;

use super::shape::{Shape, index, position};
use super::{Grids, Metric};

pub struct Graph {
    /// Both have one shape. The cost is cityblock or Chebyshev, with `p = 1`.
    pub(crate) grids: Grids,
    /// No path begins in, ends in or crosses these cells.
    pub(crate) blocked: Vec<bool>,
    /// The steps to the neighbours.
    pub(crate) moves: Vec<[isize; 3]>,
    /// For each cell, the first cell that a path joins it to.
    pub(crate) regions: Vec<u32>,
    /// No shortest path has more steps.
    pub(crate) most_steps: usize,
    /// A search for each entry of a plan would take far longer than the solve, which has found
    /// their costs already. It leaves them here.
    known: RwLock<HashMap<(u32, u32), f64>>,
}

/// The cell that a `step` from `at` leads to, unless that is off the grid or where it began.
pub(crate) fn stepped(
    shape: Shape,
    wraps: [bool; 3],
    at: [usize; 3],
    step: [isize; 3],
) -> Option<[usize; 3]> {
    let to = [0, 1, 2].map(|k| match at[k].wrapping_add_signed(step[k]) {
        usize::MAX if wraps[k] => shape[k] - 1,
        x if x == shape[k] && wraps[k] => 0,
        x => x,
    });
    (to != at && (0..3).all(|k| to[k] < shape[k])).then_some(to)
}

impl Graph {
    pub fn new(grids: Grids, blocked: Vec<bool>) -> Self {
        let most_axes = if grids.power.metric == Metric::Chebyshev { 3 } else { 1 };
        let steps = (0..27).map(|k| [k / 9 - 1, k / 3 % 3 - 1, k % 3 - 1]);
        let is_move = |step: &[isize; 3]| {
            (1..=most_axes).contains(&step.iter().filter(|&&x| x != 0).count())
                && (0..3).all(|k| step[k] == 0 || grids.shapes[0][k] > 1)
        };
        let moves = steps.filter(is_move).collect();
        let (regions, known) = Default::default();
        let mut graph = Self { grids, blocked, moves, regions, most_steps: 0, known };
        (graph.regions, graph.most_steps) = graph.explore();
        graph
    }

    fn explore(&self) -> (Vec<u32>, usize) {
        let (mut regions, mut deepest) = (vec![u32::MAX; self.blocked.len()], 0);
        let mut queue = Vec::new();
        for first in 0..regions.len() {
            if regions[first] == u32::MAX {
                regions[first] = first as u32;
                queue.clear();
                queue.push((first as u32, 0u32));
                let mut done = 0;
                while let Some(&(cell, depth)) = queue.get(done) {
                    for (next, _) in self.neighbours(cell as usize) {
                        if std::mem::replace(&mut regions[next], first as u32) == u32::MAX {
                            queue.push((next as u32, depth + 1));
                        }
                    }
                    deepest = deepest.max(depth as usize);
                    done += 1;
                }
            }
        }
        (regions, 2 * deepest)
    }

    /// Each with the length of the step.
    fn neighbours(&self, cell: usize) -> impl Iterator<Item = (usize, f64)> {
        let Grids { shapes: [shape, _], wraps, steps, .. } = self.grids;
        let (at, moves) =
            (position(shape, cell), if self.blocked[cell] { &[] } else { &self.moves[..] });
        let places = moves.iter().filter_map(move |&step| stepped(shape, wraps, at, step));
        let length = move |to: [usize; 3]| {
            (0..3).filter(|&k| to[k] != at[k]).map(|k| steps[k]).fold(0.0, f64::max)
        };
        places.map(move |to| (index(shape, to), length(to))).filter(|next| !self.blocked[next.0])
    }

    pub(crate) fn remember(&self, costs: impl Iterator<Item = ((u32, u32), f64)>) {
        let mut known = self.known.write().unwrap_or_else(PoisonError::into_inner);
        known.extend(
            costs.filter(|((i, j), _)| i != j).map(|((i, j), cost)| ((i.min(j), i.max(j)), cost)),
        );
    }

    pub(crate) fn cost(&self, i: usize, j: usize) -> f64 {
        if i == j || self.regions[i] != self.regions[j] {
            return if i == j { 0.0 } else { f64::INFINITY };
        }
        let pair = (i.min(j) as u32, i.max(j) as u32);
        let known = self.known.read().unwrap_or_else(PoisonError::into_inner).get(&pair).copied();
        known.unwrap_or_else(|| {
            let cost = self.search(i, j);
            self.remember([(pair, cost)].into_iter());
            cost
        })
    }

    /// By A*, led by the distance without barriers.
    fn search(&self, from: usize, to: usize) -> f64 {
        let mut reached = HashMap::from([(from, 0.0)]);
        // Positive floats order as their bits do. Among equals, the longest way so far goes first.
        let mut queue = BinaryHeap::from([(Reverse(0), 0, from)]);
        while let Some((_, way, cell)) = queue.pop() {
            let way = f64::from_bits(way);
            if cell == to {
                return way;
            }
            for (next, step) in self.neighbours(cell) {
                let best = reached.entry(next).or_insert(f64::INFINITY);
                if (way + step) * (1.0 + 1e-13) < *best {
                    *best = way + step;
                    let hope = *best + self.grids.cost(next, to);
                    queue.push((Reverse(hope.to_bits()), best.to_bits(), next));
                }
            }
        }
        f64::INFINITY
    }

    /// For each cell, by Dijkstra's search: the least `cost - potential` over the cells whose
    /// potential is not NaN, the cell that gives it, and that cost. `spend` is told of the work.
    pub(crate) fn nearest<E>(
        &self,
        potentials: &[f64],
        spend: impl Fn(usize) -> Result<(), E>,
    ) -> Result<Vec<(f64, u32, f64)>, E> {
        let start = |(cell, potential): (u32, &f64)| ((-potential).min(f64::INFINITY), cell, 0.0);
        let mut best: Vec<_> = (0..).zip(potentials).map(start).collect();
        let key = |value: f64| Reverse(rank(value));
        let starts = best.iter().filter(|own| own.0.is_finite());
        let mut queue: BinaryHeap<_> = starts.map(|own| (key(own.0), own.1)).collect();
        while let Some((found, cell)) = queue.pop() {
            let (value, origin, way) = best[cell as usize];
            if found != key(value) {
                continue;
            }
            for (next, step) in self.neighbours(cell as usize) {
                let value = way + step - potentials[origin as usize];
                if value < best[next].0 {
                    best[next] = (value, origin, way + step);
                    queue.push((key(value), next as u32));
                }
            }
            spend(16 * self.moves.len())?;
        }
        Ok(best)
    }
}
