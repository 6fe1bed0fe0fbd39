//! A power of a norm, as a function of the displacement.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Metric {
    Euclidean,
    Cityblock,
    Chebyshev,
    /// The angle between points of the unit sphere in space. It is no function of a displacement.
    GreatCircle,
}

const NO_DISPLACEMENT: &str = "a cost on the sphere needs both points";

impl Metric {
    /// Takes in the difference along one more axis. The Euclidean distance is kept squared.
    #[inline(always)]
    fn add(self, sum: f64, difference: f64) -> f64 {
        match self {
            Self::Euclidean => sum + difference * difference,
            Self::Cityblock => sum + difference.abs(),
            Self::GreatCircle => unreachable!("{NO_DISPLACEMENT}"),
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

/// The cost `metric(displacement) ^ p`, for `p > 0`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Power {
    pub metric: Metric,
    pub p: f64,
}

impl Power {
    /// Off the sphere, as a function of the displacement. Otherwise it is a metric.
    #[inline(always)]
    pub(crate) fn is_convex(&self) -> bool {
        self.p >= 1.0
    }

    /// The power that turns what [`Metric::add`] sums into the cost.
    pub(crate) fn exponent(&self) -> f64 {
        if self.metric == Metric::Euclidean { self.p / 2.0 } else { self.p }
    }

    /// The cost of a displacement.
    #[inline]
    pub(crate) fn cost(&self, differences: impl IntoIterator<Item = f64>) -> f64 {
        raise(differences.into_iter().fold(0.0, |sum, d| self.metric.add(sum, d)), self.exponent())
    }

    /// Turns what [`Metric::add`] summed into costs.
    #[inline(always)]
    pub(crate) fn raise_sums(&self, sums: &mut [f64]) {
        raise_all(sums, self.exponent());
    }

    /// The cost between two points, given as pairs of coordinates. `periods` may be empty.
    #[inline]
    pub(super) fn cost_among(
        &self,
        pairs: impl Iterator<Item = (f64, f64)>,
        periods: &[f64],
    ) -> f64 {
        match periods {
            [] => self.cost(pairs.map(|(x, y)| y - x)),
            _ => {
                self.cost(pairs.zip(periods).map(|((x, y), &period)| the_short_way(y - x, period)))
            }
        }
    }

    /// The cost between two unit vectors. The half angle has a sine and a cosine that both keep
    /// their digits, for neighbours and for antipodes.
    #[inline]
    pub(super) fn cost_on_sphere(&self, x: &[f64], y: &[f64]) -> f64 {
        let length = |sign: f64| (0..3).map(|k| (x[k] + sign * y[k]).powi(2)).sum::<f64>().sqrt();
        raise(2.0 * (length(-1.0) / length(1.0)).atan(), self.p)
    }

    /// The cost between two points with many coordinates, which are summed in several lanes.
    #[inline(always)]
    pub(super) fn cost_in_lanes<F: Copy + Into<f64>>(&self, x: &[F], y: &[F]) -> f64 {
        const LANES: usize = 16;
        #[inline(always)]
        fn sum<F: Copy + Into<f64>>(metric: Metric, x: &[F], y: &[F]) -> f64 {
            let ((x, x_rest), (y, y_rest)) = (x.as_chunks::<LANES>(), y.as_chunks::<LANES>());
            let mut sums = [0.0; LANES];
            for (x, y) in x.iter().zip(y) {
                for k in 0..LANES {
                    sums[k] = metric.add(sums[k], y[k].into() - x[k].into());
                }
            }
            let join = |a: f64, b: f64| if metric == Metric::Chebyshev { a.max(b) } else { a + b };
            let lanes = sums.into_iter().fold(0.0, join);
            x_rest
                .iter()
                .zip(y_rest)
                .fold(lanes, |sum, (&x, &y)| metric.add(sum, y.into() - x.into()))
        }
        let sum = match self.metric {
            Metric::Euclidean => sum(Metric::Euclidean, x, y),
            Metric::Cityblock => sum(Metric::Cityblock, x, y),
            Metric::Chebyshev => sum(Metric::Chebyshev, x, y),
            Metric::GreatCircle => unreachable!("{NO_DISPLACEMENT}"),
        };
        raise(sum, self.exponent())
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

    /// The same, and a subgradient of each if the cost is convex.
    #[inline(always)]
    pub(crate) fn tangents<const D: usize, const L: usize>(
        &self,
        differences: &[[f64; L]; D],
    ) -> ([f64; L], [[f64; L]; D]) {
        let sums = self.sums(differences);
        let mut costs = sums;
        raise_all(&mut costs, self.exponent());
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
                    _ => 0.0,
                };
            }
        }
        (costs, gradients)
    }

    #[inline(always)]
    pub(crate) fn sums<const D: usize, const L: usize>(
        &self,
        differences: &[[f64; L]; D],
    ) -> [f64; L] {
        let mut sums = [0.0; L];
        for axis in differences {
            add_axis(self.metric, &mut sums, axis, |difference| difference);
        }
        sums
    }
}

/// The distance along an axis that wraps, for a difference of at most its period.
#[inline(always)]
pub(crate) fn the_short_way(difference: f64, period: f64) -> f64 {
    let (direct, around) = (difference.abs(), period - difference.abs());
    if around < direct { around } else { direct }
}

/// `powf`, but quick for the usual exponents and exact on whole numbers.
#[inline(always)]
fn raise(base: f64, exponent: f64) -> f64 {
    match exponent {
        1.0 => base,
        0.5 => base.sqrt(),
        2.0 => base * base,
        1.5 => base * base.sqrt(),
        0.25 => base.sqrt().sqrt(),
        0.75 => base.sqrt() * base.sqrt().sqrt(),
        _ if f64::from(exponent as u8) == exponent => whole_power([base], exponent as u8)[0],
        _ => base.powf(exponent),
    }
}

// In the next two functions, each arm has a constant and compiles to a vector loop of its own.

#[inline(always)]
pub(super) fn add_axis(metric: Metric, sums: &mut [f64], ys: &[f64], apart: impl Fn(f64) -> f64) {
    #[inline(always)]
    fn each(metric: Metric, sums: &mut [f64], ys: &[f64], apart: impl Fn(f64) -> f64) {
        for (sum, y) in sums.iter_mut().zip(ys) {
            *sum = metric.add(*sum, apart(*y));
        }
    }
    match metric {
        Metric::Euclidean => each(Metric::Euclidean, sums, ys, apart),
        Metric::Cityblock => each(Metric::Cityblock, sums, ys, apart),
        Metric::Chebyshev => each(Metric::Chebyshev, sums, ys, apart),
        Metric::GreatCircle => unreachable!("{NO_DISPLACEMENT}"),
    }
}

#[inline(always)]
pub(super) fn raise_all(sums: &mut [f64], exponent: f64) {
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
        0.25 => each(sums, 0.25),
        0.75 => each(sums, 0.75),
        _ if f64::from(exponent as u8) == exponent => raise_whole(sums, exponent as u8),
        _ => each(sums, exponent),
    }
}

/// By the same squarings as [`whole_power`], for several at once.
#[inline(always)]
fn raise_whole(sums: &mut [f64], exponent: u8) {
    const LANES: usize = 8;
    let (chunks, rest) = sums.as_chunks_mut::<LANES>();
    chunks.iter_mut().for_each(|chunk| *chunk = whole_power(*chunk, exponent));
    rest.iter_mut().for_each(|sum| [*sum] = whole_power([*sum], exponent));
}

#[inline(always)]
fn whole_power<const L: usize>(mut squares: [f64; L], mut exponent: u8) -> [f64; L] {
    let mut powers = [1.0; L];
    while exponent > 0 {
        if exponent % 2 == 1 {
            (0..L).for_each(|k| powers[k] *= squares[k]);
        }
        (0..L).for_each(|k| squares[k] *= squares[k]);
        exponent /= 2;
    }
    powers
}
