//! The costs of one step along each axis, as whole multiples of a common quantum.

/// Rounding the weights should raise the cost by at most this share, and may by the second.
const GOAL: f64 = 1.0 / (1u64 << 40) as f64;
const TOLERANCE: f64 = 1.0 / (1u64 << 36) as f64;
/// Ratios such as 0.3 / 0.1 miss a small fraction by no more than this.
const ROUNDING: f64 = 8.0 * f64::EPSILON;
const SMALL_DENOMINATORS: i64 = 1 << 10;
const LARGE_DENOMINATORS: i64 = 1 << 16;
/// No cost in quanta is above this, so floats hold all potentials exactly.
pub const MAX_QUANTA: f64 = (1u64 << 50) as f64;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Weights {
    pub whole: [i64; 3],
    /// No axis costs less than its weight times this, so potentials stay feasible.
    pub quantum: f64,
    /// Whether the weights are in just the proportions of the costs.
    pub exact: bool,
}

impl Weights {
    /// `spans` say how many times its step a move can cost on each axis. `None` if no weights are
    /// both near enough and small enough.
    pub fn new(costs: [f64; 3], spans: [f64; 3]) -> Option<Self> {
        let least = (0..3).filter(|&k| spans[k] > 0.0).map(|k| costs[k]).fold(f64::MAX, f64::min);
        let costs = [0, 1, 2].map(|k| if spans[k] > 0.0 { costs[k] } else { least });
        let fits = |weights: &Self| {
            (0..3).map(|k| weights.whole[k] as f64 * spans[k]).sum::<f64>() <= MAX_QUANTA
        };
        if let Some(exact) = Self::exactly(costs) {
            // Whole costs promise an exact answer, so they are never rounded.
            if fits(&exact) || costs.iter().all(|cost| cost.fract() == 0.0) {
                return Some(exact).filter(fits);
            }
        }
        let near = |denominator: i64| {
            let whole = costs.map(|cost| (cost / least * denominator as f64).round() as i64);
            let each = [0, 1, 2].map(|k| costs[k] / whole[k] as f64);
            let quantum = each.into_iter().fold(f64::MAX, f64::min);
            let error = each.into_iter().fold(0.0, f64::max) / quantum - 1.0;
            (error, Self { whole, quantum, exact: false })
        };
        let span: f64 = (0..3).map(|k| costs[k] / least * spans[k]).sum();
        let most = (MAX_QUANTA / (2.0 * span)) as i64;
        let mut small = (1..=SMALL_DENOMINATORS.min(most)).map(near);
        let large = || (1..=most).rev().take(LARGE_DENOMINATORS as usize).map(near);
        let found = (small.find(|near| near.0 <= ROUNDING))
            .or_else(|| large().find(|near| near.0 <= GOAL))
            .or_else(|| large().chain([near(1)]).find(|near| near.0 <= TOLERANCE));
        found.map(|near| near.1).filter(fits)
    }

    /// By Euclid's algorithm, which is exact on floats.
    fn exactly(costs: [f64; 3]) -> Option<Self> {
        let divisor = |mut a: f64, mut b: f64| {
            while b != 0.0 {
                (a, b) = (b, a % b);
            }
            a
        };
        let in_range = costs.iter().all(|cost| cost.is_normal());
        let quantum = in_range.then(|| costs.into_iter().fold(0.0, divisor))?;
        Some(Self { whole: costs.map(|cost| (cost / quantum) as i64), quantum, exact: true })
    }
}
