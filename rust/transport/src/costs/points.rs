//! Costs that are a power of the distance between points, computed as they are needed.

use std::ops::Range;

use multiversion::multiversion;

use super::Extent;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Metric {
    Euclidean,
    Cityblock,
    Chebyshev,
}

impl Metric {
    /// Takes in the difference along one more axis. The Euclidean distance is kept squared.
    #[inline(always)]
    fn add(self, sum: f64, difference: f64) -> f64 {
        match self {
            Self::Euclidean => sum + difference * difference,
            Self::Cityblock => sum + difference.abs(),
            Self::Chebyshev => {
                if difference.abs() > sum {
                    difference.abs()
                } else {
                    sum
                }
            }
        }
    }
}

/// Points stored axis by axis.
#[derive(Debug, Clone, PartialEq)]
pub struct Cloud {
    coordinates: Vec<f64>,
    len: usize,
}

impl Cloud {
    /// From coordinates given point by point.
    pub fn new(coordinates: &[f64], dimension: usize) -> Self {
        Self::from_fn(coordinates.len() / dimension, dimension, |k, axis| {
            coordinates[k * dimension + axis]
        })
    }

    pub(crate) fn from_fn(
        len: usize,
        dimension: usize,
        coordinate: impl Fn(usize, usize) -> f64,
    ) -> Self {
        let mut coordinates = Vec::with_capacity(len * dimension);
        (0..dimension).for_each(|axis| coordinates.extend((0..len).map(|k| coordinate(k, axis))));
        Self { coordinates, len }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn dimension(&self) -> usize {
        self.coordinates.len() / self.len
    }

    #[inline]
    pub(crate) fn axis(&self, axis: usize) -> &[f64] {
        &self.coordinates[axis * self.len..][..self.len]
    }

    #[inline]
    pub(crate) fn point(&self, k: usize) -> impl Iterator<Item = f64> {
        let mut index = k;
        std::iter::from_fn(move || {
            index += self.len;
            self.coordinates.get(index - self.len).copied()
        })
    }

    fn select(&self, chosen: &[u32]) -> Self {
        Self::from_fn(chosen.len(), self.dimension(), |k, axis| self.axis(axis)[chosen[k] as usize])
    }
}

/// The cost `metric(source, target) ^ p`, for `p >= 1`.
#[derive(Debug, Clone)]
pub struct Points {
    pub sources: Cloud,
    pub targets: Cloud,
    pub metric: Metric,
    pub p: f64,
}

impl Points {
    /// The power that turns what [`Metric::add`] sums into the cost.
    fn exponent(&self) -> f64 {
        if self.metric == Metric::Euclidean { self.p / 2.0 } else { self.p }
    }

    /// The cost of a displacement.
    #[inline]
    pub(crate) fn cost(&self, differences: impl IntoIterator<Item = f64>) -> f64 {
        raise(differences.into_iter().fold(0.0, |sum, d| self.metric.add(sum, d)), self.exponent())
    }

    /// The costs of `L` displacements, given axis by axis.
    #[inline(always)]
    pub(crate) fn costs<const D: usize, const L: usize>(
        &self,
        differences: &[[f64; L]; D],
    ) -> [f64; L] {
        let mut sums = self.sums(differences);
        raise_all(&mut sums, self.exponent());
        sums
    }

    /// The same, and a subgradient of each.
    #[inline(always)]
    pub(crate) fn tangents<const D: usize, const L: usize>(
        &self,
        differences: &[[f64; L]; D],
    ) -> ([f64; L], [[f64; L]; D]) {
        let (sums, costs) = (self.sums(differences), self.costs(differences));
        let (mut rates, mut gradients) = ([0.0; L], *differences);
        for k in 0..L {
            rates[k] = if sums[k] > 0.0 { self.p * costs[k] / sums[k] } else { 0.0 };
        }
        for axis in &mut gradients {
            for k in 0..L {
                axis[k] = match self.metric {
                    Metric::Euclidean => rates[k] * axis[k],
                    Metric::Cityblock => rates[k].copysign(axis[k]),
                    // Only the first of the longest axes counts.
                    Metric::Chebyshev if axis[k].abs() == sums[k] => {
                        std::mem::take(&mut rates[k]).copysign(axis[k])
                    }
                    Metric::Chebyshev => 0.0,
                };
            }
        }
        (costs, gradients)
    }

    #[inline(always)]
    fn sums<const D: usize, const L: usize>(&self, differences: &[[f64; L]; D]) -> [f64; L] {
        let mut sums = [0.0; L];
        for axis in differences {
            add_axis(self.metric, &mut sums, 0.0, axis);
        }
        sums
    }

    #[inline]
    pub(crate) fn get(&self, i: usize, j: usize) -> f64 {
        self.cost(self.sources.point(i).zip(self.targets.point(j)).map(|(x, y)| y - x))
    }

    pub(crate) fn row<'b>(
        &self,
        i: usize,
        targets: Range<usize>,
        buffer: &'b mut Vec<f64>,
    ) -> &'b [f64] {
        buffer.resize(targets.len(), 0.0);
        fill_row(self, i, targets.start, buffer);
        buffer
    }

    pub(super) fn extent(&self) -> Extent {
        let bounds = |values: &[f64]| {
            values.iter().fold((f64::MAX, f64::MIN), |(low, high), &x| (low.min(x), high.max(x)))
        };
        let largest = self.cost((0..self.sources.dimension()).map(|axis| {
            let (x, y) = (bounds(self.sources.axis(axis)), bounds(self.targets.axis(axis)));
            (x.1 - y.0).max(y.1 - x.0)
        }));
        // Past 2^53, computing a cost would round it.
        Extent { largest, least: 0.0, whole: largest < 2f64.powi(53) && self.whole() }
    }

    /// Whether all costs are whole numbers, as far as that is quick to tell.
    fn whole(&self) -> bool {
        const MAX_PAIRS: usize = 1 << 20;
        let (sources, targets) = (&self.sources, &self.targets);
        let aligned = |axis: usize| {
            let fraction = |x: &f64| x - x.floor();
            let first = fraction(&sources.axis(axis)[0]);
            first < 1.0
                && sources.axis(axis).iter().chain(targets.axis(axis)).all(|x| fraction(x) == first)
        };
        let square = |pair: usize| {
            let differences =
                sources.point(pair / targets.len).zip(targets.point(pair % targets.len));
            let sum: f64 = differences.map(|(x, y)| (x - y) * (x - y)).sum();
            sum < 2f64.powi(50) && sum.sqrt().fract() == 0.0
        };
        let pairs = sources.len * targets.len;
        (0..sources.dimension()).all(aligned)
            && (self.exponent().fract() == 0.0
                || (self.p.fract() == 0.0 && pairs <= MAX_PAIRS && (0..pairs).all(square)))
    }

    pub(crate) fn select(&self, sources: &[u32], targets: &[u32]) -> Self {
        Self {
            sources: self.sources.select(sources),
            targets: self.targets.select(targets),
            ..*self
        }
    }

    pub(crate) fn transposed(&self) -> Self {
        Self { sources: self.targets.clone(), targets: self.sources.clone(), ..*self }
    }
}

/// `powf`, but quick for the usual exponents and exact on whole numbers.
#[inline(always)]
fn raise(base: f64, exponent: f64) -> f64 {
    match exponent {
        1.0 => base,
        0.5 => base.sqrt(),
        2.0 => base * base,
        1.5 => base * base.sqrt(),
        0.75 => base.sqrt() * base.sqrt().sqrt(),
        _ if f64::from(exponent as u8) == exponent => base.powi(exponent as i32),
        _ => base.powf(exponent),
    }
}

// In the next two functions, each arm has a constant and compiles to a vector loop of its own.

#[inline(always)]
fn add_axis(metric: Metric, sums: &mut [f64], x: f64, ys: &[f64]) {
    #[inline(always)]
    fn each(metric: Metric, sums: &mut [f64], x: f64, ys: &[f64]) {
        for (sum, y) in sums.iter_mut().zip(ys) {
            *sum = metric.add(*sum, y - x);
        }
    }
    match metric {
        Metric::Euclidean => each(Metric::Euclidean, sums, x, ys),
        Metric::Cityblock => each(Metric::Cityblock, sums, x, ys),
        Metric::Chebyshev => each(Metric::Chebyshev, sums, x, ys),
    }
}

#[inline(always)]
fn raise_all(sums: &mut [f64], exponent: f64) {
    #[inline(always)]
    fn each(sums: &mut [f64], exponent: f64) {
        for sum in sums {
            *sum = raise(*sum, exponent);
        }
    }
    match exponent {
        1.0 => {}
        0.5 => each(sums, 0.5),
        2.0 => each(sums, 2.0),
        1.5 => each(sums, 1.5),
        0.75 => each(sums, 0.75),
        _ => each(sums, exponent),
    }
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn fill_row(points: &Points, i: usize, first: usize, row: &mut [f64]) {
    row.fill(0.0);
    for (axis, x) in points.sources.point(i).enumerate() {
        add_axis(points.metric, row, x, &points.targets.axis(axis)[first..]);
    }
    raise_all(row, points.exponent());
}
