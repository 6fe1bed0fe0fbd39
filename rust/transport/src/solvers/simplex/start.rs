//! Greedy first plans. Each step uses up a source or a target, so no cycle can form.

use std::num::Wrapping;

use super::basis::Forest;
use super::rows::least_reduced;
use super::scale::{Integer, Narrow, Scaled};
use crate::error::Result;
use crate::problem::Masses;
use crate::problem::plan::Entry;
use dotmark_common::{Control, Groups};

/// Added to the cost of a full target. Above every cost, and safe to add to a forbidden one.
const FULL: Narrow = Wrapping(1 << 60);

/// With so many targets for each source, one search of its row picks a batch of them.
const BATCH_FROM: usize = 8;

pub struct Greedy {
    start: Forest,
    sources: usize,
}

impl Greedy {
    pub fn new(masses: &Masses) -> Self {
        let left = [&masses.source[..], &masses.target].concat();
        Self {
            start: Forest { plan: Vec::with_capacity(left.len()), left },
            sources: masses.source.len(),
        }
    }

    /// The plan on the given pairs, worked out from the leaves inwards. If they are the support of a
    /// basic solution, this is that solution, in exact integers.
    pub fn on_support(masses: &Masses, pairs: &[(usize, usize)]) -> Self {
        let mut greedy = Self::new(masses);
        if pairs.is_empty() {
            return greedy;
        }
        let (sources, nodes) = (greedy.sources, greedy.start.left.len());
        let ends = |&(i, j): &(usize, usize)| [(i, sources + j), (sources + j, i)];
        let adjacent = Groups::new(nodes, pairs.iter().flat_map(ends));
        let mut degrees: Vec<usize> = (0..nodes).map(|node| adjacent.of(node).len()).collect();
        let mut leaves: Vec<usize> = (0..nodes).filter(|&node| degrees[node] == 1).collect();
        while let Some(leaf) = leaves.pop() {
            degrees[leaf] = 0;
            if let Some(&other) = adjacent.of(leaf).iter().find(|&&other| degrees[other] > 0) {
                greedy.ship(leaf.min(other), leaf.max(other) - sources);
                degrees[other] -= 1;
                if degrees[other] == 1 {
                    leaves.push(other);
                }
            }
        }
        pairs.iter().for_each(|&(i, j)| greedy.ship(i, j));
        greedy
    }

    /// Moves as much as is left at both ends.
    pub fn ship(&mut self, source: usize, target: usize) {
        let left = &mut self.start.left;
        let mass = left[source].min(left[self.sources + target]);
        if mass > 0 {
            left[source] -= mass;
            left[self.sources + target] -= mass;
            self.start.plan.push(Entry::new(source, target, mass));
        }
    }

    pub fn finish(self) -> Forest {
        self.start
    }
}

/// The modified row-minimum rule: in turn, each source with mass left ships to its cheapest target
/// with room. `preferred` lists a source's cheapest targets in order, to spare the search of its row.
pub fn row_minimum<I: Iterator<Item = usize>>(
    mut greedy: Greedy,
    costs: &Scaled<Narrow>,
    preferred: impl Fn(usize) -> I,
    control: &Control,
) -> Result<Forest> {
    let (sources, targets) = costs.costs.shape();
    let (left, mut buffer) = (&greedy.start.left, Vec::new());
    let penalty = |&room: &i64| if room > 0 { Wrapping(0) } else { FULL };
    let mut penalties: Vec<_> = left[sources..].iter().map(penalty).collect();
    let mut waiting: Vec<usize> = (0..sources).filter(|&source| left[source] > 0).collect();
    // For each source, its cheapest targets when its row was last searched.
    let mut batches = vec![Vec::new(); if targets >= BATCH_FROM * sources { sources } else { 0 }];
    while !waiting.is_empty() {
        for source in std::mem::take(&mut waiting) {
            let is_open = |&target: &usize| penalties[target] != FULL;
            let mut target = preferred(source).find(is_open);
            if target.is_none() {
                target = std::iter::from_fn(|| batches.get_mut(source)?.pop()).find(is_open);
            }
            if target.is_none() {
                control.spend(targets * costs.costs.effort())?;
                let row = costs.costs.row(source, 0..targets, &mut buffer);
                target = match batches.get_mut(source) {
                    Some(batch) => {
                        *batch = cheapest(row, costs.factor, &penalties, targets / sources);
                        batch.pop()
                    }
                    None => least_reduced(row, costs.factor, Wrapping(0), &penalties, FULL >> 1)
                        .map(|least| least.1),
                };
            }
            let Some(target) = target else { continue };
            greedy.ship(source, target);
            if greedy.start.left[sources + target] == 0 {
                penalties[target] = FULL;
            }
            if greedy.start.left[source] > 0 {
                waiting.push(source);
            }
        }
    }
    Ok(greedy.finish())
}

/// Up to `count` targets that have room, with the cheapest last.
fn cheapest(row: &[f64], factor: f64, penalties: &[Narrow], count: usize) -> Vec<usize> {
    let costs =
        row.iter().zip(penalties).map(|(cost, penalty)| Narrow::round(cost * factor) + penalty);
    let mut open: Vec<_> = costs.zip(0..).filter(|&(cost, _)| cost < FULL >> 1).collect();
    if open.len() > count {
        open.select_nth_unstable(count);
        open.truncate(count);
    }
    open.sort_unstable();
    open.iter().rev().map(|&(_, target)| target).collect()
}
