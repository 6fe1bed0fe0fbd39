//! Lower bounds on squared Euclidean distances, by a matrix product of 16-bit integers.
//!
//! Each point, less the centre of its cloud, is rounded to whole multiples of a step of its own. The
//! product of two such points is exact. If rounding has moved them by `d` and `e`, and left them at
//! the squared distance `D`, then for any `η` the true one is at least `(1 − η) D − 2 (d² + e²) / η`.
//! What lies between the two centres adds terms of one point each, which are not rounded so.

mod dots;

use std::ops::Range;

use dotmark_common::{greater, lesser};
use multiversion::multiversion;

pub use self::dots::{HEIGHT, WIDTH};
use self::dots::{Pair, Panels};
use crate::ground::{Cloud, Points};

/// Points whose median, on each axis, is the centre. Outliers do not move it.
const SAMPLE: usize = 7;
/// Two clouds have one centre, unless their own are this many times their radius apart.
const FAR: f64 = 2.0;
/// The length of a point in its steps, at most, so that products fit 32 bits.
const STEPS: f32 = 46_000.0;
/// In more dimensions, rounding could make a point longer than that allows.
const MOST_DIMENSIONS: usize = 1 << 18;
/// `η` is this, or in many dimensions the second times the root of their number.
const LEAST_SLACK: f64 = 2.5e-4;
const SLACK: f64 = 1e-5;
/// What single precision may add to a bound: as a share of its terms, and by underflow.
const ROUNDING: f64 = 6.0 * f32::EPSILON as f64;
const UNDERFLOW: f64 = 1e-36;

pub struct Product {
    sources: Panels<HEIGHT>,
    targets: Panels<WIDTH>,
    /// A bound is the sum of two terms, less the product of two factors and two rounded points.
    terms: [Vec<f32>; 2],
    factors: [Vec<f32>; 2],
    /// No two points are further apart.
    pub length: f64,
}

/// Of a point less its centre.
struct Rounded {
    step: f64,
    /// Its squared length after rounding, and the square of how far that has moved it.
    square: f64,
    moved: f64,
    /// Its product with the way from the other centre.
    along: f64,
}

impl Product {
    /// `None` if the points are out of range.
    pub fn new(points: &Points) -> Option<Self> {
        let (clouds, dimension) = ([&points.sources, &points.targets], points.sources.dimension());
        let centres = centres(clouds);
        let way = |side: usize| -> Vec<f64> {
            centres[side].iter().zip(&centres[1 - side]).map(|(own, other)| own - other).collect()
        };
        let ends =
            |cloud: &Cloud| cloud.bounds().iter().map(|own| own.1.max(-own.0)).fold(0.0, greater);
        // Singles count in this power of two, so that no square overflows.
        let unit = ends(clouds[0]).max(ends(clouds[1])).log2().ceil().max(-100.0).exp2();
        let (sources, first) = round(clouds[0], &centres[0], &way(0), unit);
        let (targets, second) = round(clouds[1], &centres[1], &way(1), unit);
        let apart = squared_distance(&centres[0], &centres[1]);
        let radius = f64::from(STEPS)
            * first.iter().chain(&second).map(|point| point.step).fold(0.0, f64::max);
        let length = 2.0 * radius * 1.01 + apart.sqrt();
        let slack = LEAST_SLACK.max(SLACK * (dimension as f64).sqrt());
        if !(length * length).is_normal() || dimension > MOST_DIMENSIONS {
            return None;
        }
        let term = |&Rounded { square, moved, along, .. }: &Rounded| {
            let exact = (1.0 - slack) * square - 2.0 * moved / slack + 2.0 * along + apart / 2.0;
            let doubt = ROUNDING * (square + 2.0 * along.abs() + apart);
            ((exact - doubt) / length / length - UNDERFLOW) as f32
        };
        let factor = |point: &Rounded| ((2.0 - 2.0 * slack).sqrt() * point.step / length) as f32;
        let terms = [&first, &second].map(|side| padded(side.iter().map(term)));
        let factors = [&first, &second].map(|side| padded(side.iter().map(factor)));
        Some(Self { sources, targets, terms, factors, length })
    }

    /// Row by row, in units of `length²`. None is negative. Both ranges begin with a panel, and
    /// the rows are padded to a multiple of `WIDTH`.
    pub fn fill(&self, sources: Range<usize>, targets: Range<usize>, tile: &mut [f32]) {
        let stride = targets.len().next_multiple_of(WIDTH);
        dots::each_block(
            (&self.sources, sources.clone()),
            (&self.targets, targets.clone()),
            #[inline(always)]
            |[top, left], block| {
                let [terms, factors] = [&self.terms[1], &self.factors[1]]
                    .map(|own| &own.as_chunks::<WIDTH>().0[left / WIDTH]);
                for (i, dots) in (top..sources.end).zip(block) {
                    let row =
                        &mut tile[(i - sources.start) * stride + left - targets.start..][..WIDTH];
                    let (term, factor) = (self.terms[0][i], self.factors[0][i]);
                    let mut bounds = [0.0; WIDTH];
                    for k in 0..WIDTH {
                        bounds[k] =
                            greater(0.0, term + terms[k] - dots[k] as f32 * factor * factors[k]);
                    }
                    row.copy_from_slice(&bounds);
                }
            },
        );
    }
}

/// To fill the last panel.
fn padded(values: impl Iterator<Item = f32>) -> Vec<f32> {
    values.chain([0.0; WIDTH]).collect()
}

fn centres(clouds: [&Cloud; 2]) -> [Vec<f64>; 2] {
    let samples = clouds.map(|cloud| {
        let chosen = (0..cloud.len()).step_by(cloud.len().div_ceil(SAMPLE));
        chosen.map(|k| cloud.read(k, &mut Vec::new()).to_vec()).collect::<Vec<_>>()
    });
    let own = samples.each_ref().map(|sample| median(sample));
    let radius = |side: usize| {
        let squares = samples[side].iter().map(|point| vec![squared_distance(point, &own[side])]);
        median(&squares.collect::<Vec<_>>())[0]
    };
    if squared_distance(&own[0], &own[1]) > FAR * FAR * radius(0).max(radius(1)) {
        return own;
    }
    let common: Vec<f64> = own[0].iter().zip(&own[1]).map(|(x, y)| (x + y) / 2.0).collect();
    let common = match clouds.iter().any(|cloud| cloud.single(0).is_some()) {
        true => common.iter().map(|&x| f64::from(x as f32)).collect(),
        false => common,
    };
    [common.clone(), common]
}

/// On each axis, by a sort that takes all axes at once.
fn median(points: &[Vec<f64>]) -> Vec<f64> {
    let mut points = points.to_vec();
    for last in 1..points.len() {
        for k in (0..last).rev() {
            let [lower, upper] = points.get_disjoint_mut([k, k + 1]).expect("they differ");
            for (x, y) in lower.iter_mut().zip(upper) {
                (*x, *y) = if *y < *x { (*y, *x) } else { (*x, *y) };
            }
        }
    }
    points.swap_remove(points.len() / 2)
}

fn squared_distance(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| (x - y) * (x - y)).sum()
}

fn round<const N: usize>(
    cloud: &Cloud,
    centre: &[f64],
    way: &[f64],
    unit: f64,
) -> (Panels<N>, Vec<Rounded>) {
    let (depth, has_way) = (centre.len().div_ceil(2), way.iter().any(|&x| x != 0.0));
    let (mut panels, mut rows) =
        (Panels::with_room(cloud.len(), depth), vec![Pair::default(); N * depth]);
    let (mut rounded, mut buffer, mut centred) = (Vec::new(), Vec::new(), vec![0.0; centre.len()]);
    let single_centre: Vec<f32> = centre.iter().map(|x| (x / unit) as f32).collect();
    for first in (0..cloud.len()).step_by(N) {
        for (k, row) in (first..cloud.len()).zip(rows.chunks_mut(depth)) {
            let mut along = 0.0;
            match cloud.single(k).filter(|_| !has_way) {
                Some(point) => {
                    centre_singles(point, &single_centre, unit.recip() as f32, &mut centred)
                }
                None => {
                    centre_doubles(cloud.read(k, &mut buffer), centre, unit.recip(), &mut centred)
                }
            }
            if has_way {
                let terms = cloud.read(k, &mut buffer).iter().zip(centre).zip(way);
                along = terms.map(|((x, centre), way)| (x - centre) * way).sum();
            }
            let (step, squares) = round_point(&centred, row.as_flattened_mut());
            let [square, moved] = squares.map(|square| square * (step * unit).powi(2));
            rounded.push(Rounded { step: step * unit, square, moved, along });
        }
        panels.push(&rows);
    }
    (panels, rounded)
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn centre_singles(point: &[f32], centre: &[f32], factor: f32, centred: &mut [f32]) {
    centred
        .iter_mut()
        .zip(point)
        .zip(centre)
        .for_each(|((own, x), centre)| *own = x * factor - centre);
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn centre_doubles(point: &[f64], centre: &[f64], factor: f64, centred: &mut [f32]) {
    centred
        .iter_mut()
        .zip(point)
        .zip(centre)
        .for_each(|((own, x), centre)| *own = ((x - centre) * factor) as f32);
}

/// Its step; and in those, its squared length and the square of how far it has moved.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+avx512bw", "x86_64+avx2"))]
fn round_point(point: &[f32], whole: &mut [i16]) -> (f64, [f64; 2]) {
    /// Adding it leaves the nearest whole number in the last bits.
    const BIAS: f32 = (3 << 22) as f32;
    /// Each square that underflows is less than this.
    const TINY: f32 = 1e-37;
    /// Single precision has moved a coordinate by less than this many steps.
    const BEFORE: f64 = 0.005;
    let square = sum_of_squares(point, |x| x) + TINY * point.len() as f32;
    let longest = f32::from_bits(point.iter().fold(0, |most, x| x.abs().to_bits().max(most)));
    let per_length = lesser(STEPS / square.sqrt(), f32::from(i16::MAX - 1) / longest);
    whole
        .iter_mut()
        .zip(point)
        .for_each(|(whole, x)| *whole = (x * per_length + BIAS).to_bits() as i16);
    let sum = whole.iter().fold(0i32, |sum, &x| sum.wrapping_add(i32::from(x) * i32::from(x)));
    let moved = sum_of_squares(point, |x| x * per_length - (x * per_length + BIAS - BIAS));
    let moved = 1.001 * f64::from(moved).sqrt() + BEFORE * (point.len() as f64).sqrt();
    (f64::from(per_length).recip(), [f64::from(sum), moved * moved])
}

#[inline(always)]
fn sum_of_squares(point: &[f32], of: impl Fn(f32) -> f32) -> f32 {
    let ((chunks, rest), mut sums) = (point.as_chunks::<32>(), [0.0; 32]);
    for chunk in chunks {
        (0..32).for_each(|k| sums[k] += of(chunk[k]) * of(chunk[k]));
    }
    rest.iter().map(|&x| of(x) * of(x)).chain(sums).sum()
}
