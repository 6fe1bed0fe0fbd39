//! Looking through all pairs for those with a low reduced cost, in floating point.

pub mod envelope;
mod lanes;
pub mod tightest;
pub mod transform;
mod tree;

use std::ops::Range;

use dotmark_common::Control;
use multiversion::multiversion;

use self::tree::Tree;
pub use self::tree::{MAX_DIMENSION as MAX_TREE_DIMENSION, lesser};
use crate::error::Result;
use crate::ground::Costs;

/// Units of work in the share that one thread takes between two looks at the control.
const WORK_PER_SHARE: usize = 1 << 21;
/// A guess at the work of one walk down the tree, were it a stretch of a row.
const WORK_PER_DESCENT: usize = 1 << 13;

pub struct Search<'a> {
    costs: &'a Costs<'a>,
    v: &'a [f64],
    tree: Option<Tree<'a>>,
}

impl<'a> Search<'a> {
    /// Point targets should be in spatial order; otherwise the search is right, but slow.
    pub fn new(costs: &'a Costs<'a>, v: &'a [f64]) -> Self {
        let points = costs.points().filter(|p| p.targets.dimension() <= MAX_TREE_DIMENSION);
        let tree = points.map(|points| Tree::new(points, &v[..points.targets.len()]));
        Self { costs, v, tree }
    }

    /// Offers `visit` each target `j`, with its cost, for which `cost - v[j]` is below the limit.
    /// It answers with the limit from then on. Pairs with a spare bin in them are passed over,
    /// except in a sparse matrix.
    pub fn below(
        &self,
        source: usize,
        mut limit: f64,
        buffer: &mut Vec<f64>,
        mut visit: impl FnMut(usize, f64) -> f64,
    ) {
        if let Costs::Sparse(sparse) = self.costs {
            for (target, cost) in sparse.arcs(source) {
                if cost - self.v[target] < limit {
                    limit = visit(target, cost);
                }
            }
            return;
        }
        let costs = self.costs.unpadded();
        let (first_limit, (sources, targets)) = (limit, costs.shape());
        if source == sources {
            return;
        }
        let mut scan = |targets: Range<usize>| {
            let (row, v) = (costs.row(source, targets.clone(), buffer), &self.v[targets.clone()]);
            let mut done = 0;
            while let Some((start, mut marks)) = next_below(&row[done..], &v[done..], limit) {
                while marks != 0 {
                    let k = done + start + marks.trailing_zeros() as usize;
                    marks &= marks - 1;
                    if row[k] - v[k] < limit {
                        limit = visit(targets.start + k, row[k]);
                    }
                }
                done = row.len().min(done + start + CHUNK);
            }
            limit
        };
        match &self.tree {
            Some(tree) => tree.search(source, first_limit, scan),
            None => drop(scan(0..targets)),
        }
    }

    /// The least `cost - v[j]` of each source, to rounding, and that `j`. It is infinite if all
    /// pairs of the source are forbidden.
    pub fn least(&self, control: &Control) -> Result<Vec<(f64, u32)>> {
        self.each_source(control, |source, buffer, found| {
            let mut least = (f64::INFINITY, 0);
            self.below(source, least.0, buffer, |target, cost| {
                least = (cost - self.v[target], target as u32);
                // Ties are not worth looking for, and there can be a great many.
                least.0 - 16.0 * f64::EPSILON * (cost.abs() + self.v[target].abs())
            });
            found.push(least);
        })
    }

    /// Collects what `work` finds for each source, in order, on all threads.
    pub fn each_source<R: Send>(
        &self,
        control: &Control,
        work: impl Fn(usize, &mut Vec<f64>, &mut Vec<R>) + Sync,
    ) -> Result<Vec<R>> {
        let (sources, targets) = self.costs.shape();
        let per_source = match self.costs {
            Costs::Sparse(sparse) => 1 + sparse.values.len() / sources,
            _ if self.tree.is_some() => targets.min(WORK_PER_DESCENT),
            _ => targets * self.costs.effort(),
        };
        let share = WORK_PER_SHARE.div_ceil(per_source);
        let shares: Vec<_> =
            (0..sources).step_by(share).map(|first| first..sources.min(first + share)).collect();
        let mut found = Vec::new();
        for batch in shares.chunks(control.threads()) {
            let parts = control.map(batch.to_vec(), |sources| {
                let (mut buffer, mut found) = (Vec::new(), Vec::new());
                sources.for_each(|source| work(source, &mut buffer, &mut found));
                found
            });
            parts.into_iter().for_each(|part| found.extend(part));
            control.spend(batch[0].len() * per_source)?;
        }
        Ok(found)
    }
}

const CHUNK: usize = 32;

/// The start of the first chunk with a `cost - v` below `limit`, and a bit for each such place in it.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn next_below(costs: &[f64], v: &[f64], limit: f64) -> Option<(usize, u64)> {
    for (index, (costs, v)) in costs.chunks(CHUNK).zip(v.chunks(CHUNK)).enumerate() {
        let mut marks = 0;
        for (k, (cost, v)) in costs.iter().zip(v).enumerate() {
            marks |= u64::from(cost - v < limit) << k;
        }
        if marks != 0 {
            return Some((index * CHUNK, marks));
        }
    }
    None
}
