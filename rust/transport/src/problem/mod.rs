//! A transport problem as the solvers see it.

mod bins;
mod masses;
pub(crate) mod plan;
mod quantize;
mod warm;

pub(crate) use self::bins::Bins;
pub use self::masses::Masses;
pub(crate) use self::quantize::{LIGHT, Remainder};
pub use self::quantize::{Quantized, Total, Weights};
pub use self::warm::WarmStart;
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
    /// A solver begins from this instead, if it can and if this is near enough.
    pub warm: Option<&'a WarmStart>,
    pub goal: Goal,
}

/// How near to the optimum a plan has to be.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Goal {
    /// Proven to cost at most this share of its cost more. With zero it is optimal, though bins
    /// that are too light to change the cost may use pairs that are not tight.
    Within(f64),
    /// Even those use only tight pairs, which takes a pass for each range of masses.
    Tight,
}

impl Problem<'_> {
    pub(crate) fn first_pass(&self) -> Pass<'_> {
        let (masses, precision) = (&self.masses.counts, Precision::Ordinary);
        let (ground, start) = (self.ground, self.start);
        let rtol = if let Goal::Within(rtol) = self.goal { rtol } else { 0.0 };
        Pass { masses, ground, start, warm: None, precision, rtol }
    }
}

/// One run of a solver. Most problems take one; `finish` asks for more where masses were rounded.
#[derive(Clone, Copy)]
pub(crate) struct Pass<'a> {
    pub masses: &'a Masses,
    pub ground: &'a Ground<'a>,
    pub start: &'a Start,
    /// Fitted to these masses and this ground.
    pub warm: Option<&'a WarmStart>,
    pub precision: Precision,
    pub rtol: f64,
}

/// How finely real costs are told apart.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Precision {
    /// In 64 bits, for an answer that is only a start.
    Rough,
    /// As the cost of this pass's plan requires.
    Ordinary,
    /// In 128 bits, since the masses of this pass exaggerate the dear pairs.
    Wide,
}
