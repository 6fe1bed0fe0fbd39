//! Costs as integers.
//!
//! Pivots are decided in exact integer arithmetic, so no tolerance enters them and the rule against
//! cycling holds. Real costs are multiplied by a power of two and rounded for that purpose only.

use std::fmt::Debug;
use std::num::Wrapping;
use std::ops::{Add, AddAssign, Neg, Sub};

use crate::ground::Costs;

/// Potentials drift together and may wrap around; only their differences mean anything.
pub type Narrow = Wrapping<i64>;
pub type Wide = Wrapping<i128>;

pub trait Integer:
    Copy
    + Ord
    + Default
    + Debug
    + Send
    + Sync
    + AddAssign
    + Add<Output = Self>
    + Sub<Output = Self>
    + Neg<Output = Self>
{
    /// A sum of costs along any path stays below two to this power. That leaves room for the
    /// artificial cost, for differences of potentials, and for a forbidden arc to exceed them all.
    const PATH_BITS: i32;
    const MAX_COST_BITS: i32;
    const IS_WIDE: bool;
    fn round(value: f64) -> Self;
    /// Unlike `round`, for any value in range.
    fn truncate(value: f64) -> Self;
    fn to_f64(self) -> f64;
}

impl Integer for Narrow {
    const PATH_BITS: i32 = 58;
    const MAX_COST_BITS: i32 = 50;
    const IS_WIDE: bool = false;

    /// Reads the integer off the mantissa, which vectorises. Infinity becomes about 2^62.
    #[inline(always)]
    fn round(value: f64) -> Self {
        const BIAS: f64 = (3u64 << 51) as f64;
        Wrapping((value + BIAS).to_bits() as i64) - Wrapping(BIAS.to_bits() as i64)
    }

    fn truncate(value: f64) -> Self {
        Wrapping(value as i64)
    }

    fn to_f64(self) -> f64 {
        self.0 as f64
    }
}

impl Integer for Wide {
    const PATH_BITS: i32 = 124;
    const MAX_COST_BITS: i32 = 120;
    const IS_WIDE: bool = true;

    fn round(value: f64) -> Self {
        Wrapping(value.round() as i128)
    }

    fn truncate(value: f64) -> Self {
        Wrapping(value as i128)
    }

    fn to_f64(self) -> f64 {
        self.0 as f64
    }
}

/// Costs in units of a quantum.
pub struct Scaled<'a, T> {
    pub costs: &'a Costs<'a>,
    /// Quanta per unit of cost: a power of two.
    pub factor: f64,
    /// A second such factor, where the first is at the end of a float's range. Only 128 bits use it.
    boost: f64,
    /// Greater finite costs count as this much.
    pub cap: f64,
    /// Whether nothing is lost to rounding or to the cap.
    pub exact: bool,
    integer: std::marker::PhantomData<T>,
}

impl<'a, T: Integer> Scaled<'a, T> {
    /// The finest quantum that holds costs up to `cap`. `whole` says that all are whole and within it.
    pub fn new(costs: &'a Costs<'a>, cap: f64, whole: bool) -> Self {
        let (sources, targets) = costs.shape();
        let bits = (T::PATH_BITS - (sources + targets).next_power_of_two().ilog2() as i32)
            .min(T::MAX_COST_BITS);
        let cap_bits = if cap > 0.0 { cap.log2().floor() as i32 + 1 } else { 0 };
        let exponent = (bits - cap_bits).min(f64::MAX_EXP - 1);
        let factor = 2f64.powi(exponent);
        let boost = if T::IS_WIDE { 2f64.powi(bits - cap_bits - exponent) } else { 1.0 };
        Self {
            costs,
            factor,
            boost,
            cap,
            exact: whole && factor >= 1.0,
            integer: Default::default(),
        }
    }

    #[inline]
    pub fn convert(&self, cost: f64) -> T {
        let quanta = cost.min(self.cap) * self.factor;
        T::round(if T::IS_WIDE { quanta * self.boost } else { quanta })
    }

    /// A potential in quanta. It is cut off at half of what a path of arcs can cost.
    fn potential(&self, value: f64) -> T {
        let (sources, targets) = self.costs.shape();
        let most = self.cap * self.factor * ((sources + targets) / 2) as f64;
        // Where costs are whole, the search counts on whole potentials.
        let value = if self.exact { value.round() } else { value };
        T::truncate((value * self.factor).clamp(-most, most) * self.boost)
    }

    /// `u` and `v` as a basis has them, with `zero` taken from `u` and given to `v`. NaN becomes zero.
    pub fn potentials(&self, [u, v]: [&[f64]; 2], zero: f64) -> Vec<T> {
        let potentials = u.iter().copied().chain(v.iter().map(|v| -v));
        potentials.map(|value| self.potential(value - zero)).collect()
    }

    pub fn to_cost(&self, quanta: f64) -> f64 {
        quanta / self.boost / self.factor
    }

    /// The cost of a pair that is not forbidden.
    #[inline]
    pub fn get(&self, i: usize, j: usize) -> T {
        self.with_residue(self.costs.get(i, j), i, j)
    }

    /// The same, given the pair's cost as a float.
    #[inline]
    pub fn with_residue(&self, cost: f64, i: usize, j: usize) -> T {
        let rounded = self.convert(cost);
        if self.exact {
            rounded + T::round(self.costs.residue(i, j) * self.factor)
        } else {
            rounded
        }
    }
}
