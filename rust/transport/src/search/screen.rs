//! Points in many dimensions: lower bounds in single precision rule out nearly all pairs, a tile at
//! a time, and only the others get their exact cost.

use std::ops::Range;
use std::sync::OnceLock;

use multiversion::multiversion;

use super::best::Best;
use super::product::Product;
use super::rows::{CHUNK, next_below, places};
use crate::ground::{Metric, Points};

/// The sources and the targets of a tile, at most. It fits a core's own cache.
const HEIGHT: usize = 256;
const WIDTH: usize = 512;
/// A packet takes at most about this many products, so that the control is asked often enough.
const PRODUCTS_PER_PACKET: usize = 1 << 32;
/// Tiles are kept for the next search, up to this many bytes.
const MOST_KEPT: usize = 384 << 20;
/// In fewer dimensions than this, a tile is computed about as quickly as it is read.
const KEPT_FROM: usize = 16;
/// A chunk with more candidates than this is computed as a whole, with vector instructions.
const FEW: u32 = 6;
/// It takes a bound below the rounding of the few steps that made it.
const LOWERED: f32 = 1.0 - 4.0 * f32::EPSILON;

pub fn kept_bytes(dimension: usize, pairs: usize) -> usize {
    if dimension < KEPT_FROM { 0 } else { MOST_KEPT.min(size_of::<f32>() * pairs) }
}

pub struct Screen<'a> {
    points: &'a Points,
    product: Option<Product>,
    /// The cost that a bound of 1 stands for.
    unit: f64,
    /// The tiles of the first packets.
    kept: Vec<OnceLock<Vec<f32>>>,
}

impl<'a> Screen<'a> {
    /// `None` if the pairs are few, or their costs out of range.
    pub fn new(points: &'a Points) -> Option<Self> {
        if points.sources.len().min(points.targets.len()) < 8 {
            return None;
        }
        let is_product = points.power.metric == Metric::Euclidean && points.periods.is_empty();
        let product = is_product.then(|| Product::new(points)).flatten();
        let unit = match &product {
            Some(product) => product.length.powf(points.power.p),
            None => points.largest(),
        };
        unit.is_normal().then(|| Self { points, product, unit, kept: Vec::new() })
    }

    pub fn keep_tiles(&mut self) {
        let Points { sources, targets, .. } = self.points;
        let entries =
            kept_bytes(sources.dimension(), sources.len() * targets.len()) / size_of::<f32>();
        let packets = entries.div_ceil(self.packet() * targets.len());
        self.kept.resize_with(packets * targets.len().div_ceil(WIDTH), OnceLock::new);
    }

    pub fn packet(&self) -> usize {
        let targets = &self.points.targets;
        let slowness = if self.product.is_some() { 1 } else { 16 };
        (PRODUCTS_PER_PACKET / (slowness * targets.len() * targets.dimension())).clamp(8, HEIGHT)
    }

    /// Values in the unit of the bounds, and in no case rounded down.
    pub fn raised(&self, values: &[f64]) -> Vec<f32> {
        values.iter().map(|&value| self.raise(value)).collect()
    }

    fn raise(&self, value: f64) -> f32 {
        ((value / self.unit) as f32).next_up().next_up()
    }

    /// `v` are the potentials, raised.
    pub fn search(&self, v: &[f32], best: &mut Best) {
        let sources = best.first..best.first + best.limits.len();
        let (mut scratch, mut row) =
            (std::mem::take(&mut best.tile), std::mem::take(&mut best.row));
        let mut candidates = Vec::new();
        let first_tile = best.first / self.packet() * v.len().div_ceil(WIDTH);
        for (number, v) in v.chunks(WIDTH).enumerate() {
            let targets = number * WIDTH..number * WIDTH + v.len();
            let mut fill = |mut tile: Vec<f32>| {
                tile.resize(sources.len() * v.len(), 0.0);
                self.fill(sources.clone(), targets.clone(), &mut tile, &mut row);
                tile
            };
            let tile = match self.kept.get(first_tile + number) {
                Some(kept) => kept.get_or_init(|| fill(Vec::new())),
                None => {
                    scratch = fill(scratch);
                    &scratch
                }
            };
            for (lane, bounds) in tile.chunks(v.len()).enumerate() {
                match self.points.are_long() {
                    true => self.scan_long(lane, targets.start, (bounds, v), best, &mut candidates),
                    false => self.scan(lane, targets.start, (bounds, v), best, &mut row),
                }
            }
        }
        (best.tile, best.row) = (scratch, row);
    }

    fn scan(
        &self,
        lane: usize,
        first: usize,
        (bounds, v): (&[f32], &[f32]),
        best: &mut Best,
        row: &mut Vec<f64>,
    ) {
        let (source, mut done) = (best.first + lane, 0);
        while let Some((start, marks)) =
            next_below(&bounds[done..], &v[done..], self.raise(best.limits[lane]))
        {
            let start = done + start;
            done = bounds.len().min(start + CHUNK);
            if marks.count_ones() > FEW {
                let costs = self.points.row(source, first + start..first + done, row);
                places(marks).for_each(|k| best.offer(lane, first + start + k, costs[k]));
            } else {
                for k in places(marks).map(|k| start + k) {
                    if bounds[k] - v[k] < self.raise(best.limits[lane]) {
                        best.offer(lane, first + k, self.points.get(source, first + k));
                    }
                }
            }
        }
    }

    /// Exact costs are dear here, so the likeliest pairs go first, and rule out most others.
    fn scan_long(
        &self,
        lane: usize,
        first: usize,
        (bounds, v): (&[f32], &[f32]),
        best: &mut Best,
        candidates: &mut Vec<(f32, u32)>,
    ) {
        let (mut limit, mut done) = (self.raise(best.limits[lane]), 0);
        candidates.clear();
        while let Some((start, marks)) = next_below(&bounds[done..], &v[done..], limit) {
            let places = places(marks).map(|k| done + start + k);
            candidates.extend(places.map(|k| (bounds[k] - v[k], (first + k) as u32)));
            done = bounds.len().min(done + start + CHUNK);
        }
        if candidates.len() > best.counts[lane] {
            candidates.select_nth_unstable_by(best.counts[lane] - 1, |a, b| a.0.total_cmp(&b.0));
        }
        for &(bound, target) in candidates.iter() {
            if bound < limit {
                let target = target as usize;
                best.offer(lane, target, self.points.get(best.first + lane, target));
                limit = self.raise(best.limits[lane]);
            }
        }
    }

    fn fill(
        &self,
        sources: Range<usize>,
        targets: Range<usize>,
        tile: &mut [f32],
        row: &mut Vec<f64>,
    ) {
        let Some(product) = &self.product else {
            for (source, bounds) in sources.zip(tile.chunks_mut(targets.len())) {
                lower(self.points.row(source, targets.clone(), row), 1.0 / self.unit, bounds);
            }
            return;
        };
        let width = targets.len();
        product.fill(sources, targets, tile);
        match self.points.power.p {
            2.0 => {}
            1.0 => take_roots(tile),
            _ => {
                for bounds in tile.chunks_mut(width) {
                    row.clear();
                    row.extend(bounds.iter().map(|&square| f64::from(square)));
                    self.points.power.raise_sums(row);
                    lower(row, 1.0, bounds);
                }
            }
        }
    }
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn lower(costs: &[f64], factor: f64, bounds: &mut [f32]) {
    for (bound, cost) in bounds.iter_mut().zip(costs) {
        *bound = (cost * factor) as f32 * LOWERED - f32::MIN_POSITIVE;
    }
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn take_roots(squares: &mut [f32]) {
    squares.iter_mut().for_each(|square| *square = square.sqrt() * LOWERED);
}
