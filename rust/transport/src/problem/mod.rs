//! A transport problem as the solvers see it.

mod bins;
mod masses;
pub(crate) mod plan;
mod quantize;

pub(crate) use self::bins::Bins;
pub use self::masses::Masses;
pub(crate) use self::quantize::{LIGHT, Remainder};
pub use self::quantize::{Quantized, Total, Weights};
use crate::ground::Ground;

/// Where a solver begins. It changes the time, never the cost.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Start {
    /// The solver's own start.
    Cold,
    /// Coarsen, solve and refine; for grids and points.
    Coarse,
    /// The pairs of a plan that is nearly right.
    Support(Vec<(u32, u32)>),
}

pub struct Problem<'a> {
    pub masses: &'a Quantized,
    /// The share of the mass that is uncertain from the rounding of the caller's numbers. So much
    /// may stay behind if forbidden pairs leave it no way.
    pub uncertainty: f64,
    pub ground: &'a Ground<'a>,
    pub start: &'a Start,
    /// A plan will do that is proven to cost at most this share of its cost more than the optimum.
    pub rtol: f64,
}

impl Problem<'_> {
    pub(crate) fn first_pass(&self) -> Pass<'_> {
        let (masses, precision) = (&self.masses.counts, Precision::Ordinary);
        Pass { masses, ground: self.ground, start: self.start, precision, rtol: self.rtol }
    }
}

/// One run of a solver. Most problems take one; `finish` asks for more where masses were rounded.
#[derive(Clone, Copy)]
pub(crate) struct Pass<'a> {
    pub masses: &'a Masses,
    pub ground: &'a Ground<'a>,
    pub start: &'a Start,
    pub precision: Precision,
    pub rtol: f64,
}

/// How finely real costs are told apart.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Precision {
    /// As the cost of this pass's plan requires.
    Ordinary,
    /// In 128 bits, since the masses of this pass exaggerate the dear pairs.
    Wide,
}
