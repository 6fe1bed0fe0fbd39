//! Column generation: the network simplex on a small, growing set of arcs. It is exact over all
//! pairs, in linear memory.

mod cheapest;
mod coarse;
mod generate;
pub mod precision;

pub use self::cheapest::cheapest_seed;
pub use self::coarse::{coarse_seed, refined_basis};
pub use self::generate::solve;
