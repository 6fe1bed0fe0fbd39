//! Lower bounds on squared Euclidean distances, by a matrix product in single precision.
//!
//! `|x - y|² = |x|² + |y|² - 2 x·y`. In whatever order a dot product of `d` terms is summed, it is off
//! by at most about `d ε |x| |y|`, where `ε` is half the spacing of floats (Higham, *Accuracy and
//! Stability of Numerical Algorithms*, 2002, section 3.1). Rounding the coordinates and the last sums
//! adds a few `ε` more. The points are centred first, so that clouds far from the origin lose nothing.

use std::ops::Range;

use multiversion::multiversion;

use crate::ground::{Cloud, Points};

/// Points whose median, on each axis, is the centre. Outliers do not move it.
const SAMPLE: usize = 31;

pub struct Product {
    dimension: usize,
    /// Point by point, centred, and divided by `length`.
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
        let median = |axis: usize| {
            let sample =
                clouds.map(|cloud| cloud.axis(axis).iter().step_by(cloud.len().div_ceil(SAMPLE)));
            let mut sample: Vec<f64> = sample.into_iter().flatten().copied().collect();
            let middle = sample.len() / 2;
            *sample.select_nth_unstable_by(middle, f64::total_cmp).1
        };
        let centre: Vec<f64> = (0..dimension).map(median).collect();
        let squares = clouds.map(|cloud| {
            let square = |k| cloud.point(k).zip(&centre).map(|(x, c)| (x - c) * (x - c)).sum();
            (0..cloud.len()).map(square).collect::<Vec<f64>>()
        });
        let greatest = squares.iter().flatten().copied().fold(0.0, f64::max);
        let length = greatest.is_normal().then(|| 2.0 * greatest.sqrt())?;
        let centred = |cloud: &Cloud| {
            let mut all = Vec::with_capacity(cloud.len() * dimension);
            for k in 0..cloud.len() {
                all.extend(cloud.point(k).zip(&centre).map(|(x, c)| ((x - c) / length) as f32));
            }
            all
        };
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
        let x = &self.coordinates[0][d * sources.start..d * sources.end];
        let y = &self.coordinates[1][d * targets.start..d * targets.end];
        let tile = &mut tile[..height * width];
        // SAFETY: the three slices were just cut to the shapes and strides that are stated here.
        unsafe {
            let (x, y, out, stride) = (x.as_ptr(), y.as_ptr(), tile.as_mut_ptr(), d as isize);
            matrixmultiply::sgemm(
                height,
                d,
                width,
                -2.0,
                x,
                stride,
                1,
                y,
                1,
                stride,
                0.0,
                out,
                width as isize,
                1,
            );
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
