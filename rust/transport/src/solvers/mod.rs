//! The solvers. Each takes integer masses, and none knows of the route or of the finish.

pub mod ascent;
pub mod dense;
pub mod generation;
pub mod graph;
pub mod line;
mod paths;
pub mod simplex;

use crate::problem::plan::Entry;

/// A plan, and potentials with `u[i] + v[j] <= cost(i, j)`.
#[derive(Default)]
pub struct Answer {
    /// Positive entries, each pair at most once. If forbidden pairs strand some mass, the plan
    /// places the rest, and has no potentials.
    pub plan: Vec<Entry>,
    /// On a graph at the power 1, the mass along each edge.
    pub flow: Vec<Entry>,
    /// `u` and `v`. NaN stands for the greatest value that is feasible, first in `u` and then in `v`.
    pub potentials: [Vec<f64>; 2],
    pub arithmetic: Arithmetic,
    /// The plan is only within the pass's `rtol`, or the best when the solver was stopped. Otherwise
    /// the potentials are tight on it.
    pub approximate: bool,
    /// The number of arcs in each shielding neighbourhood.
    pub neighbourhood_sizes: Vec<usize>,
}

/// What the solver made of the costs.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Arithmetic {
    #[default]
    Rounded,
    /// All costs were whole numbers, and none was rounded.
    Whole,
    /// The potentials too are whole numbers, which floats hold without loss.
    Small,
}

impl Arithmetic {
    pub fn whole_if(whole: bool) -> Self {
        if whole { Self::Whole } else { Self::Rounded }
    }
}
