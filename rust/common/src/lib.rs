//! What the discrete solvers, the power diagrams and the check have in common.

mod control;
mod floats;
mod groups;
mod helpers;
mod laplacian;
mod loan;
mod order;
mod parts;
mod prefetch;
mod random;

pub use control::{Control, Progress, Stopped};
pub use floats::{greater, lesser, rank};
pub use groups::Groups;
pub use laplacian::{Factor, Link, solve_laplacian};
pub use order::{sorted_order, spatial_order};
pub use parts::Parts;
pub use prefetch::prefetch;
pub use random::scramble;
