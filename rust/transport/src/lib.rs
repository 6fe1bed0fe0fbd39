//! Exact solvers for discrete optimal transport.

mod bins;
pub mod check;
mod control;
mod costs;
mod error;
mod finish;
mod grid;
mod line;
mod masses;
mod plan;
pub mod simplex;
mod solve;
mod sparse;

pub use control::{Control, Progress};
pub use costs::{Cloud, Costs, Dense, Extent, Metric, Points, Sparse};
pub use error::{Error, Result};
pub use grid::{GridCost, Shape, solve_grid};
pub use masses::{Masses, Total, Weights};
pub use plan::{Entry, ExactSum, Solution};
pub use simplex::shielding::{InnerSolver, Shields};
pub use simplex::shortlist::ShortlistSettings;
pub use solve::{FirstPlan, Method, Problem, first_support, solve};
