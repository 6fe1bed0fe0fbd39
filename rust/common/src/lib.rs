//! What the discrete solvers, the power diagrams and the check have in common.

mod control;
mod order;

pub use control::{Control, Progress, Stopped};
pub use order::spatial_order;
