//! Searching the rows of a matrix.

use std::ops::{Range, Sub};
use std::sync::OnceLock;

use dotmark_common::{greater, lesser};
use multiversion::multiversion;

use super::best::Best;
use crate::ground::{Costs, Sparse};

pub const CHUNK: usize = 32;
/// The rounding of a reduced cost is below this share of its terms.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// Shorter rows are read as quickly as their minima.
const LEAST_CHUNKS: usize = 8;

/// Reading a large matrix takes longer than all else. So the first search keeps the least `cost - v`
/// in each chunk of each row. Later potentials are not far from those, and most chunks stay ruled out.
pub struct Minima {
    v: OnceLock<Vec<f64>>,
    rows: Vec<OnceLock<Vec<f64>>>,
}

impl Minima {
    pub fn new((sources, targets): (usize, usize)) -> Option<Self> {
        let rows = || (0..sources).map(|_| OnceLock::new()).collect();
        (targets >= LEAST_CHUNKS * CHUNK).then(|| Self { v: OnceLock::new(), rows: rows() })
    }

    /// For each chunk, the most by which a potential has risen.
    pub fn rises(&self, v: &[f64]) -> Vec<f64> {
        let first = self.v.get_or_init(|| v.to_vec());
        let rise = |(now, old): (&f64, &f64)| {
            if now == old { 0.0 } else { now - old + ROUNDING * (now.abs() + old.abs()) }
        };
        let most =
            |(now, old): (&[f64], &[f64])| now.iter().zip(old).map(rise).fold(f64::MIN, greater);
        v.chunks(CHUNK).zip(first.chunks(CHUNK)).map(most).collect()
    }

    pub fn search(&self, costs: &Costs, rises: &[f64], best: &mut Best) {
        let (targets, first) = (best.v.len(), first_target(costs, best));
        let minima = self.rows[best.first].get_or_init(|| {
            let row = costs.row(best.first, 0..targets, &mut best.room.row);
            chunk_minima(row, self.v.get().expect("the rises come first"))
        });
        let chunk = |number: usize| number * CHUNK..targets.min((number + 1) * CHUNK);
        let (own, count) = (first / CHUNK, best.counts[0]);
        let (mut chunks, mut done) = (Vec::with_capacity(minima.len()), 0);
        while let Some((start, marks)) = next_below(&minima[done..], &rises[done..], best.limits[0])
        {
            chunks
                .extend(places(marks).map(|k| done + start + k).map(|k| (minima[k] - rises[k], k)));
            done = minima.len().min(done + start + CHUNK);
        }
        if best.limits[0] < f64::INFINITY && 2 * chunks.len() > minima.len() {
            return whole(costs, best);
        }
        let key = |&(bound, number): &(f64, usize)| (bound, number.wrapping_sub(own));
        if chunks.len() > count {
            chunks.select_nth_unstable_by(count, |a, b| {
                key(a).partial_cmp(&key(b)).expect("numbers")
            });
        }
        // Touching the likeliest ones first lets the memory fetch them all at once.
        let touch = |&(_, number): &(f64, usize)| {
            chunk(number).step_by(8).map(|j| costs.get(best.first, j))
        };
        std::hint::black_box(chunks.iter().take(count).flat_map(touch).sum::<f64>());
        if let Some(place) = chunks.iter().position(|chunk| chunk.1 == own) {
            chunks.remove(place);
            scan(costs, 0, first..chunk(own).end, best);
            scan(costs, 0, chunk(own).start..first, best);
        }
        for (bound, number) in chunks {
            if bound < best.limits[0] {
                scan(costs, 0, chunk(number), best);
            }
        }
    }
}

/// Each is lowered by its rounding.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn chunk_minima(row: &[f64], v: &[f64]) -> Vec<f64> {
    let ((chunks, rest), (v, v_rest)) = (row.as_chunks::<CHUNK>(), v.as_chunks::<CHUNK>());
    let mut minima = Vec::with_capacity(chunks.len() + 1);
    for (costs, v) in chunks.iter().zip(v) {
        let mut least = [f64::INFINITY; 8];
        for part in 0..CHUNK / 8 {
            (0..8).for_each(|k| least[k] = lesser(least[k], costs[8 * part + k] - v[8 * part + k]));
        }
        for width in [4, 2, 1] {
            (0..width).for_each(|k| least[k] = lesser(least[k], least[k + width]));
        }
        minima.push(least[0]);
    }
    minima.extend(rest.iter().zip(v_rest).map(|(cost, v)| cost - v).reduce(lesser));
    minima.iter_mut().for_each(|least| *least *= 1.0 - ROUNDING.copysign(*least));
    minima
}

pub fn listed(sparse: &Sparse, best: &mut Best) {
    sparse.arcs(best.first).for_each(|(target, cost)| best.offer(0, target, cost));
}

/// Each source begins at another target, so that among ties they do not all take the same few.
fn first_target(costs: &Costs, best: &Best) -> usize {
    let (sources, targets) = costs.shape();
    best.first * targets / sources
}

pub fn whole(costs: &Costs, best: &mut Best) {
    let first = first_target(costs, best);
    scan(costs, 0, first..best.v.len(), best);
    scan(costs, 0, 0..first, best);
}

pub fn scan(costs: &Costs, lane: usize, targets: Range<usize>, best: &mut Best) {
    let mut buffer = std::mem::take(&mut best.room.row);
    let (row, v) =
        (costs.row(best.first + lane, targets.clone(), &mut buffer), &best.v[targets.clone()]);
    let mut done = 0;
    while let Some((start, marks)) = next_below(&row[done..], &v[done..], best.limits[lane]) {
        for k in places(marks).map(|k| done + start + k) {
            best.offer(lane, targets.start + k, row[k]);
        }
        done = row.len().min(done + start + CHUNK);
    }
    best.room.row = buffer;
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
