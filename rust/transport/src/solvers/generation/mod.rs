//! Column generation: the network simplex on a small, growing set of arcs. It is exact over all
//! pairs, in linear memory.

mod auction;
mod bracket;
mod cheapest;
mod circle;
mod coarse;
mod entropic;
mod factor;
mod generate;
mod level;
mod margin;
pub mod precision;
mod warm;

pub use self::bracket::REPORTED_MASS;
pub use self::factor::Factor;
pub use self::level::{Begin, Level, Outcome, refined_plan};
