//! Searching by looking at every pair of a row.

use std::ops::{Range, Sub};

use multiversion::multiversion;

use super::best::Best;
use crate::ground::{Costs, Sparse};

pub const CHUNK: usize = 32;

pub fn listed(sparse: &Sparse, best: &mut Best) {
    sparse.arcs(best.first).for_each(|(target, cost)| best.offer(0, target, cost));
}

pub fn scan(costs: &Costs, lane: usize, targets: Range<usize>, best: &mut Best) {
    let mut buffer = std::mem::take(&mut best.row);
    let (row, v) =
        (costs.row(best.first + lane, targets.clone(), &mut buffer), &best.v[targets.clone()]);
    let mut done = 0;
    while let Some((start, marks)) = next_below(&row[done..], &v[done..], best.limits[lane]) {
        for k in places(marks).map(|k| done + start + k) {
            best.offer(lane, targets.start + k, row[k]);
        }
        done = row.len().min(done + start + CHUNK);
    }
    best.row = buffer;
}

/// The start of the first chunk with a `cost - v` below `limit`, and a bit for each such place in it.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
pub fn next_below<F: Copy + PartialOrd + Sub<Output = F>>(
    costs: &[F],
    v: &[F],
    limit: F,
) -> Option<(usize, u32)> {
    let marks = |costs: &[F], v: &[F]| {
        let below = costs.iter().zip(v).map(|(&cost, &v)| u32::from(cost - v < limit));
        below.enumerate().fold(0, |marks, (k, below)| marks | below << k)
    };
    let ((chunks, rest), (v_chunks, v_rest)) = (costs.as_chunks::<CHUNK>(), v.as_chunks::<CHUNK>());
    for (index, (costs, v)) in chunks.iter().zip(v_chunks).enumerate() {
        if costs.iter().zip(v).fold(false, |any, (&cost, &v)| any | (cost - v < limit)) {
            return Some((index * CHUNK, marks(costs, v)));
        }
    }
    Some((chunks.len() * CHUNK, marks(rest, v_rest))).filter(|found| found.1 != 0)
}

/// The places of the bits that are set.
#[inline(always)]
pub fn places(mut marks: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (marks != 0).then_some(marks.trailing_zeros() as usize);
        marks &= marks.wrapping_sub(1);
        place
    })
}
