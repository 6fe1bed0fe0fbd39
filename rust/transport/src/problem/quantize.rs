//! Turning the caller's masses into integers with equal totals.
//!
//! Each side is scaled to the least common total if that is at most 2^60, which changes nothing.
//! Otherwise the total is near 2^60 and each mass is rounded, by under one unit; the largest takes
//! up the difference. Equal masses round alike, in whatever order they come. The lightest bins are
//! rounded down, and what they lose is kept as their remainder.
//!
//! With N bins in all, that moves at most N × 2^-59 + 2^-52 of the mass, so the cost per unit is
//! off by at most that share of the largest cost.

use super::Masses;

/// The greatest total. The solvers need room for a few times this in 64 bits.
const MAX_TOTAL: u128 = 1 << 60;
/// A bin with fewer units than this would lose more than the precision of a 32-bit float.
pub const LIGHT: i64 = 1 << 24;
/// If more light bins than this have a unit or more, their remainders would add up to a noticeable
/// mass. They are then rounded like the others, and only bins with no unit have a remainder.
const MAX_LIGHT_BINS: usize = 1 << 12;

/// One side's masses, as the caller has them.
#[derive(Clone, Copy)]
pub enum Weights<'a> {
    Whole(&'a [i64]),
    Real(&'a [f64]),
}

#[derive(Debug, Clone)]
pub struct Quantized {
    pub counts: Masses,
    /// Whether the proportions are those given, with nothing rounded.
    pub exact: bool,
    pub totals: [Total; 2],
    /// On each side, by increasing bin.
    pub(crate) remainders: [Vec<Remainder>; 2],
}

/// The part of a unit that a light bin has beyond its count.
#[derive(Debug, Clone, Copy)]
pub struct Remainder {
    pub bin: u32,
    pub mass: f64,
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

impl Quantized {
    /// `None` if a mass is negative or not finite, or if a side has no mass.
    pub fn new(source: Weights, target: Weights) -> Option<Self> {
        let sides = [Counts::new(source)?, Counts::new(target)?];
        let totals = [sides[0].total, sides[1].total];
        let (a, b) = (totals[0].count, totals[1].count);
        let common = (a / gcd(a, b)).checked_mul(b).filter(|&total| total <= MAX_TOTAL);
        let exact = common.is_some() && sides.iter().all(|side| side.lossless);
        let total = match common {
            Some(total) if exact => total,
            Some(total) => total << (MAX_TOTAL / total).ilog2(),
            None => MAX_TOTAL,
        };
        let mut counts = sides.map(|side| side.scaled_to(total));
        let mut remainders = [Vec::new(), Vec::new()];
        if !exact {
            for (side, weights) in [source, target].into_iter().enumerate() {
                remainders[side] =
                    round_down_light(&mut counts[side], weights, totals[side], total);
                take_up_difference(&mut counts[side], total);
            }
            if is_scaled_copy(source, target) {
                counts[1] = counts[0].clone();
                remainders[1] = remainders[0].clone();
            }
        }
        let [source, target] = counts;
        Some(Self {
            counts: Masses { source, target, total: total as i64 },
            exact,
            totals,
            remainders,
        })
    }
}

/// Whether `target` is `source` times a factor, but for the rounding of that product. What such
/// sides differ by is dust, which would take many solves to sweep up.
fn is_scaled_copy(source: Weights, target: Weights) -> bool {
    let (Weights::Real(a), Weights::Real(b)) = (source, target) else { return false };
    let Some((a0, b0)) = a.iter().zip(b).find(|(a, b)| a.is_normal() && b.is_normal()) else {
        return false;
    };
    let factor = b0 / a0;
    let is_alike = |(a, b): (&f64, &f64)| (a * factor - b).abs() <= 3.0 * f64::EPSILON * b;
    a.len() == b.len() && factor.is_normal() && a.iter().zip(b).all(is_alike)
}

fn round_down_light(
    counts: &mut [i64],
    weights: Weights,
    sum: Total,
    total: u128,
) -> Vec<Remainder> {
    let light = counts.iter().filter(|count| (1..LIGHT).contains(count)).count();
    let limit = if light <= MAX_LIGHT_BINS { LIGHT } else { 1 };
    let [first, second] = power_of_two(-sum.exponent);
    let factor = total as f64 / (sum.count as f64 * sum.unit as f64);
    let mut remainders = Vec::new();
    for (bin, count) in counts.iter_mut().enumerate().filter(|(_, count)| **count < limit) {
        let weight = match weights {
            Weights::Whole(values) => values[bin] as f64,
            Weights::Real(values) => values[bin],
        };
        let units = weight * first * factor * second;
        *count = units as i64;
        let mass = units - *count as f64;
        if mass * LIGHT as f64 > units {
            remainders.push(Remainder { bin: bin as u32, mass });
        }
    }
    remainders
}

fn take_up_difference(counts: &mut [i64], total: u128) {
    let difference = total as i64 - counts.iter().sum::<i64>();
    if let Some(largest) = counts.iter_mut().max() {
        *largest += difference;
    }
}

/// In two factors, as the whole may be out of range.
fn power_of_two(exponent: i32) -> [f64; 2] {
    [2f64.powi(exponent / 2), 2f64.powi(exponent - exponent / 2)]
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
    let [first, second] = power_of_two(-exponent);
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
