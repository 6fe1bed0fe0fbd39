//! Lower bounds on squared Euclidean distances, by a matrix product in single precision.
//!
//! `|x - y|² = |x|² + |y|² - 2 x·y`. In whatever order a dot product of `d` terms is summed, it is off
//! by at most about `d ε |x| |y|`, where `ε` is half the spacing of floats (Higham, *Accuracy and
//! Stability of Numerical Algorithms*, 2002, section 3.1). Rounding the coordinates and the last sums
//! adds a few `ε` more. The points are centred first, so that clouds far from the origin lose nothing.

use std::ops::Range;

use multiversion::multiversion;

use crate::ground::{Cloud, Metric, Points, Power, long_cost};

/// Points whose median, on each axis, is the centre. Outliers do not move it.
const SAMPLE: usize = 7;
/// The floats in a cache line.
const LINE: usize = 16;
const SQUARED: Power = Power { metric: Metric::Euclidean, p: 2.0 };

pub struct Product {
    dimension: usize,
    /// Axis by axis, which the product reads most quickly; centred, and divided by `length`.
    coordinates: [Vec<f32>; 2],
    /// Each point's squared norm, less its share of the error.
    norms: [Vec<f32>; 2],
    /// No two points are further apart.
    pub length: f64,
}

impl Product {
    /// `None` if all points coincide.
    pub fn new(points: &Points) -> Option<Self> {
        let (clouds, dimension) = ([&points.sources, &points.targets], points.sources.dimension());
        let sample = clouds.iter().flat_map(|cloud| {
            (0..cloud.len()).step_by(cloud.len().div_ceil(SAMPLE)).map(|k| cloud.place(k))
        });
        let (sample, mut values): (Vec<&[f64]>, _) = (sample.collect(), Vec::new());
        let median = |axis: usize| {
            values.clear();
            values.extend(sample.iter().map(|place| place[axis]));
            *values.select_nth_unstable_by(sample.len() / 2, f64::total_cmp).1
        };
        let centre: Vec<f64> = (0..dimension).map(median).collect();
        let squares = clouds.map(|cloud| {
            let square = |k| long_cost(SQUARED, cloud.place(k), &centre);
            (0..cloud.len()).map(square).collect::<Vec<f64>>()
        });
        let greatest = squares.iter().flatten().copied().fold(0.0, f64::max);
        let length = greatest.is_normal().then(|| 2.0 * greatest.sqrt())?;
        let centred = |cloud: &Cloud| centred(cloud, &centre, 1.0 / length);
        // Twice what the analysis asks for; the second term is for underflow.
        let terms = dimension as f64 + 16.0;
        let (share, floor) =
            (terms * f64::from(f32::EPSILON), terms * f64::from(f32::MIN_POSITIVE));
        let lowered = |square: &f64| (square / length / length * (1.0 - share) - floor) as f32;
        let norms = squares.map(|squares| squares.iter().map(lowered).collect());
        (share < 0.25).then(|| Self { dimension, coordinates: clouds.map(centred), norms, length })
    }

    /// Row by row, in units of `length²`. None is negative.
    pub fn fill(&self, sources: Range<usize>, targets: Range<usize>, tile: &mut [f32]) {
        let (d, height, width) = (self.dimension, sources.len(), targets.len());
        let strides = self.norms.each_ref().map(|norms| stride(norms.len()));
        let x = &self.coordinates[0][sources.start..(d - 1) * strides[0] + sources.end];
        let y = &self.coordinates[1][targets.start..(d - 1) * strides[1] + targets.end];
        let tile = &mut tile[..height * width];
        // SAFETY: the three slices were just cut to the shapes and strides that are stated here.
        unsafe {
            let (x, y, out) = (x.as_ptr(), y.as_ptr(), tile.as_mut_ptr());
            let [a, b, c] = [strides[0], strides[1], width].map(|stride| stride as isize);
            matrixmultiply::sgemm(height, d, width, -2.0, x, 1, a, y, b, 1, 0.0, out, c, 1);
        }
        add_norms(tile, &self.norms[0][sources], &self.norms[1][targets]);
    }
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn add_norms(tile: &mut [f32], rows: &[f32], columns: &[f32]) {
    for (row, x) in tile.chunks_mut(columns.len()).zip(rows) {
        for (entry, y) in row.iter_mut().zip(columns) {
            let square = *entry + (x + y);
            *entry = if square > 0.0 { square } else { 0.0 };
        }
    }
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn centred(cloud: &Cloud, centre: &[f64], factor: f64) -> Vec<f32> {
    let stride = stride(cloud.len());
    let (mut all, mut block) = (vec![0.0; stride * centre.len()], vec![[0.0; LINE]; centre.len()]);
    for first in (0..cloud.len()).step_by(LINE) {
        for lane in 0..LINE.min(cloud.len() - first) {
            for ((line, x), c) in block.iter_mut().zip(cloud.place(first + lane)).zip(centre) {
                line[lane] = ((x - c) * factor) as f32;
            }
        }
        for (axis, line) in all.chunks_mut(stride).zip(&block) {
            axis[first..first + LINE].copy_from_slice(line);
        }
    }
    all
}

/// From one axis to the next. An odd number of cache lines spreads them over the cache.
fn stride(points: usize) -> usize {
    (points.div_ceil(LINE) | 1) * LINE
}
