//! Exact solvers for discrete optimal transport.
//!
//! A [`Problem`] goes to `route`, which picks one of the `solvers`, and its answer goes through
//! `finish`. Each module below uses only those before it.

mod error;

mod ground;

mod problem;

mod search;

mod solvers;

mod route;

mod finish;

mod solve;

mod quick;

pub mod many;

pub use dotmark_common::Control;
pub use error::{Error, Result};
pub use finish::{ExactSum, Solution, complete_potentials, pair_off};
pub use ground::{
    Cloud, Costs, Dense, Dummies, Edges, Extent, Geometry, Graph, Grids, Ground, Metric, Points,
    Power, Shape, Sparse, bounds,
};
pub use problem::plan::Flow;
pub use problem::{Goal, Masses, Problem, Quantized, Start, Total, WarmStart, Weights};
pub use quick::solve_quickly;
pub use route::{Method, first_support};
pub use search::c_transform::c_transform;
pub use solve::solve;
pub use solvers::generation::REPORTED_MASS;
pub use solvers::simplex::shielding::{InnerSolver, Shields};
pub use solvers::simplex::shortlist::ShortlistSettings;

/// The parts of the simplex method that the benchmarks time on their own.
#[doc(hidden)]
pub mod kernels {
    pub use crate::solvers::simplex::basis::Basis;
    pub use crate::solvers::simplex::pricing::{Pricing, optimise};
    pub use crate::solvers::simplex::rows::Rows;
    pub use crate::solvers::simplex::scale::Scaled;
    pub use crate::solvers::simplex::shortlist::Shortlists;
    pub use crate::solvers::simplex::start::{Greedy, row_minimum};
}
