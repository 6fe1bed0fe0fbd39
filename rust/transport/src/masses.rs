//! Turning the caller's masses into integers with equal totals.
//!
//! Each side is scaled to the least common total if that is at most 2^60, which changes nothing.
//! Otherwise the total is 2^60 and each mass is rounded, by under one unit; the largest takes up
//! the difference. Equal masses round alike, in whatever order they come.

/// The greatest total. The solvers need room for a few times this in 64 bits.
const MAX_TOTAL: u128 = 1 << 60;

/// One side's masses, as the caller has them.
#[derive(Clone, Copy)]
pub enum Weights<'a> {
    Whole(&'a [i64]),
    Real(&'a [f64]),
}

/// Non-negative integers with the same positive total on both sides.
#[derive(Debug, Clone)]
pub struct Masses {
    pub source: Vec<i64>,
    pub target: Vec<i64>,
    pub total: i64,
    /// Whether the proportions are those given, with nothing rounded.
    pub exact: bool,
}

/// What the caller's masses on one side added up to.
#[derive(Debug, Clone, Copy)]
pub struct Total {
    /// The total is `count * unit * 2^exponent`, exactly so if `whole`.
    pub count: u128,
    pub unit: u64,
    pub exponent: i32,
    /// Whether all were whole numbers, and are held without loss.
    pub whole: bool,
}

impl Masses {
    /// `None` if a mass is negative or not finite, or if a side has no mass.
    pub fn new(source: Weights, target: Weights) -> Option<(Self, [Total; 2])> {
        let (source, target) = (Counts::new(source)?, Counts::new(target)?);
        let totals = [source.total, target.total];
        let (a, b) = (totals[0].count, totals[1].count);
        let common = (a / gcd(a, b)).checked_mul(b).filter(|&total| total <= MAX_TOTAL);
        let exact = common.is_some() && source.lossless && target.lossless;
        let total = common.unwrap_or(MAX_TOTAL);
        let (source, target) = (source.scaled_to(total), target.scaled_to(total));
        Some((Self { source, target, total: total as i64, exact }, totals))
    }
}

/// Masses as multiples of their greatest common divisor, each below 2^63.
struct Counts {
    counts: Vec<i64>,
    total: Total,
    lossless: bool,
}

impl Counts {
    fn new(weights: Weights) -> Option<Self> {
        let (mut counts, exponent, lossless) = match weights {
            Weights::Whole(values) => {
                (values.iter().all(|&v| v >= 0).then(|| values.to_vec())?, 0, true)
            }
            Weights::Real(values) => to_fixed_point(values)?,
        };
        let bits = counts.iter().fold(0, |bits, count| bits | count);
        if bits == 0 {
            return None;
        }
        let twos = bits.trailing_zeros();
        counts.iter_mut().for_each(|count| *count >>= twos);
        let mut unit = 0;
        for &count in &counts {
            unit = if count == unit { unit } else { gcd(count as u128, unit as u128) as i64 };
            if unit == 1 {
                break;
            }
        }
        if unit > 1 {
            counts
                .iter_mut()
                .for_each(|count| *count = if *count == unit { 1 } else { *count / unit });
        }
        let exponent = exponent + twos as i32;
        let count = counts.iter().map(|&count| count as u128).sum();
        let total = Total { count, unit: unit as u64, exponent, whole: lossless && exponent >= 0 };
        Some(Self { counts, total, lossless })
    }

    fn scaled_to(self, total: u128) -> Vec<i64> {
        let (mut counts, count) = (self.counts, self.total.count);
        if total.is_multiple_of(count) {
            let factor = (total / count) as i64;
            counts.iter_mut().for_each(|value| *value *= factor);
            return counts;
        }
        // No value exceeds `count`, so the products stay below 2^127.
        let factor = (MAX_TOTAL << 66) / count;
        counts
            .iter_mut()
            .for_each(|value| *value = ((*value as u128 * factor + (1 << 65)) >> 66) as i64);
        let difference = MAX_TOTAL as i64 - counts.iter().sum::<i64>();
        if let Some(largest) = counts.iter_mut().max() {
            *largest += difference;
        }
        counts
    }
}

/// Integers that, times two to the exponent, are the values; and whether exactly so.
fn to_fixed_point(values: &[f64]) -> Option<(Vec<i64>, i32, bool)> {
    let valid = values.iter().fold(true, |valid, v| valid & (0.0..=f64::MAX).contains(v));
    let largest = values.iter().fold(0.0, |largest: f64, &v| largest.max(v));
    if !valid || largest == 0.0 {
        return None;
    }
    let exponent = largest.log2().floor() as i32 - 61;
    // In two factors, as the whole may be out of range.
    let (first, second) = (2f64.powi(-exponent / 2), 2f64.powi(-exponent - -exponent / 2));
    let mut lossless = true;
    let convert = |&value: &f64| {
        let scaled = value * first * second;
        let count = scaled as i64;
        lossless &= (count as f64 == scaled) & ((count == 0) == (value == 0.0));
        count
    };
    let counts = values.iter().map(convert).collect();
    Some((counts, exponent, lossless))
}

fn gcd(mut a: u128, mut b: u128) -> u128 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}
