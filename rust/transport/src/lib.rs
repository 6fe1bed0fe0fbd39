//! Exact solvers for discrete optimal transport.

mod control;
mod error;

pub use control::{Control, Progress};
pub use error::{Error, Result};
