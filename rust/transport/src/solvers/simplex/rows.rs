//! Pricing over all pairs, a stretch of a row at a time.

use std::num::Wrapping;

use multiversion::multiversion;

use super::basis::Basis;
use super::pricing::{Arc, Pricing};
use super::scale::{Integer, Narrow, Scaled};
use crate::error::Result;
use dotmark_common::Control;

/// Goes round the matrix in C order and takes the best of the first block that has any to offer.
pub struct Rows<'a> {
    costs: &'a Scaled<'a, Narrow>,
    block: usize,
    position: (usize, usize),
    buffer: Vec<f64>,
}

impl<'a> Rows<'a> {
    /// The transportation simplex's rule: a block is a row.
    pub fn row_minimum(costs: &'a Scaled<'a, Narrow>) -> Self {
        Self { costs, block: costs.costs.shape().1, position: (0, 0), buffer: Vec::new() }
    }

    /// The network simplex's rule: a block is twice the square root of all pairs.
    pub fn blocks(costs: &'a Scaled<'a, Narrow>) -> Self {
        let (sources, targets) = costs.costs.shape();
        Self { block: 2 * (sources * targets).isqrt(), ..Self::row_minimum(costs) }
    }
}

impl Pricing<Narrow> for Rows<'_> {
    fn find_entering(
        &mut self,
        basis: &Basis<Narrow>,
        control: &Control,
    ) -> Result<Option<Arc<Narrow>>> {
        let (sources, targets) = basis.potentials();
        let (mut best, mut searched, mut block_end) = (None::<Arc<Narrow>>, 0, self.block);
        while searched < sources.len() * targets.len() {
            let (source, first) = self.position;
            let end = targets.len().min(first + block_end - searched);
            let row = self.costs.costs.row(source, first..end, &mut self.buffer);
            let bound = best.map_or(Wrapping(0), |arc| arc.cost);
            if let Some((cost, k)) =
                least_reduced(row, self.costs.factor, sources[source], &targets[first..end], bound)
            {
                best = Some(Arc::new(source, first + k, cost));
            }
            self.position = match (end < targets.len(), source + 1 < sources.len()) {
                (true, _) => (source, end),
                (false, more) => (if more { source + 1 } else { 0 }, 0),
            };
            searched += end - first;
            control.spend((end - first) * self.costs.costs.effort())?;
            if searched == block_end {
                if best.is_some() {
                    break;
                }
                block_end += self.block;
            }
        }
        Ok(best)
    }
}

/// The least reduced cost in a row and its first place, if it is below `bound`.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
pub fn least_reduced(
    row: &[f64],
    factor: f64,
    source: Narrow,
    targets: &[Narrow],
    bound: Narrow,
) -> Option<(Narrow, usize)> {
    const CHUNK: usize = 64;
    let reduced =
        |(&cost, &target): (&f64, &Narrow)| (Narrow::round(cost * factor) - source + target).0;
    let (mut least, mut start) = (bound.0, None);
    for (index, (costs, targets)) in row.chunks(CHUNK).zip(targets.chunks(CHUNK)).enumerate() {
        let here = costs.iter().zip(targets).map(reduced).fold(i64::MAX, i64::min);
        (least, start) = if here < least { (here, Some(index * CHUNK)) } else { (least, start) };
    }
    let start = start?;
    let offset =
        row[start..].iter().zip(&targets[start..]).position(|pair| reduced(pair) == least)?;
    Some((Wrapping(least), start + offset))
}
