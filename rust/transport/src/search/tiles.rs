//! Lower bounds in single precision on the costs between points in many dimensions.
//!
//! A tile has those of a *packet* of sources and a *stripe* of targets.

use std::ops::Range;
use std::sync::OnceLock;

use multiversion::multiversion;

use super::best::Room;
use super::product::{self, Product};
use crate::ground::{Metric, Points};

/// The sources and the targets of a tile, at most. It fits a core's own cache.
const HEIGHT: usize = 256;
pub const WIDTH: usize = 512;
/// A packet takes at most about this many products, so that the control is asked often enough.
const PRODUCTS_PER_PACKET: usize = 1 << 32;
/// Tiles are kept for the next search, up to this many bytes.
const MOST_KEPT: usize = 384 << 20;
/// In fewer dimensions than this, a tile is computed about as quickly as it is read. The second is
/// for a product.
const KEPT_FROM: [usize; 2] = [16, 80];
/// It takes a bound below the rounding of the few steps that made it.
const LOWERED: f32 = 1.0 - 4.0 * f32::EPSILON;

pub fn kept_bytes(dimension: usize, pairs: usize) -> usize {
    if dimension < KEPT_FROM[0] { 0 } else { MOST_KEPT.min(size_of::<f32>() * pairs) }
}

pub struct Tiles<'a> {
    pub points: &'a Points,
    product: Option<Product>,
    /// The cost that a bound of 1 stands for.
    pub unit: f64,
    /// Those of the first packets.
    kept: Vec<OnceLock<Vec<f32>>>,
}

impl<'a> Tiles<'a> {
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

    /// Whether the bounds take far less time than the costs.
    pub fn is_quick(&self) -> bool {
        self.product.is_some()
    }

    pub fn keep(&mut self) {
        let Points { sources, targets, .. } = self.points;
        if !self.are_light() {
            let bytes = kept_bytes(sources.dimension(), sources.len() * targets.len());
            let packets = bytes.div_ceil(size_of::<f32>() * self.packet() * targets.len());
            self.kept.resize_with(packets * self.stripes(), OnceLock::new);
        }
    }

    fn are_light(&self) -> bool {
        self.points.sources.dimension() < KEPT_FROM[usize::from(self.is_quick())]
    }

    pub fn stripes(&self) -> usize {
        self.points.targets.len().div_ceil(WIDTH)
    }

    pub fn packet(&self) -> usize {
        let targets = &self.points.targets;
        let slowness = if self.product.is_some() { 1 } else { 16 };
        (PRODUCTS_PER_PACKET / (slowness * targets.len() * targets.dimension()))
            .clamp(1, HEIGHT)
            .next_multiple_of(product::HEIGHT)
    }

    /// Values in the unit of the bounds, and in no case rounded down.
    pub fn raised(&self, values: &[f64]) -> Vec<f32> {
        values.iter().map(|&value| self.raise(value)).collect()
    }

    pub fn raise(&self, value: f64) -> f32 {
        ((value / self.unit) as f32).next_up().next_up()
    }

    /// Gives `visit` each `wanted` source of the packet that begins at `first`, by its place in that,
    /// and its bounds in a stripe.
    pub fn each_row(
        &self,
        [first, stripe]: [usize; 2],
        wanted: &[bool],
        room: &mut Room,
        mut visit: impl FnMut(usize, &[f32]),
    ) {
        let columns = stripe * WIDTH..self.points.targets.len().min((stripe + 1) * WIDTH);
        let (width, stride) = (columns.len(), columns.len().next_multiple_of(product::WIDTH));
        let kept = self.kept.get(first / self.packet() * self.stripes() + stripe);
        // Long points are worth reading once for many sources.
        let height = if self.are_light() { product::HEIGHT } else { wanted.len() };
        for (top, wanted) in
            (0..).step_by(height).zip(wanted.chunks(height)).filter(|own| own.1.contains(&true))
        {
            let mut fill = |mut tile: Vec<f32>| {
                tile.resize(wanted.len() * stride, 0.0);
                self.fill(
                    first + top..first + top + wanted.len(),
                    columns.clone(),
                    &mut tile,
                    &mut room.row,
                );
                tile
            };
            let tile = match kept {
                Some(kept) => kept.get_or_init(|| fill(Vec::new())),
                None => {
                    room.tile = fill(std::mem::take(&mut room.tile));
                    &room.tile
                }
            };
            let rows = (top..).zip(tile.chunks(stride)).zip(wanted).filter(|row| *row.1);
            rows.for_each(|((lane, bounds), _)| visit(lane, &bounds[..width]));
        }
    }

    fn fill(
        &self,
        sources: Range<usize>,
        targets: Range<usize>,
        tile: &mut [f32],
        row: &mut Vec<f64>,
    ) {
        let stride = tile.len() / sources.len();
        let Some(product) = &self.product else {
            for (source, bounds) in sources.zip(tile.chunks_mut(stride)) {
                lower(self.points.row(source, targets.clone(), row), 1.0 / self.unit, bounds);
            }
            return;
        };
        product.fill(sources, targets, tile);
        match self.points.power.p {
            2.0 => {}
            1.0 => take_roots(tile),
            _ => {
                for bounds in tile.chunks_mut(stride) {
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
