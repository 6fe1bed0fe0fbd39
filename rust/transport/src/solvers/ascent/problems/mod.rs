//! Transport on grids as a flow for one of the engines, coarse to fine.
//!
//! | Problem | Cost | Engine |
//! |---|---|---|
//! | `plane` | squared, between images | `stencil` |
//! | `squared` | squared, in volumes | `listed` |
//! | `steps::open` | cityblock, and Chebyshev between plain grids | `stencil` |
//! | `steps::general` | the rest of those two, and lattices with holes | `listed` |

mod plane;
mod squared;
pub mod steps;

pub mod image;
pub mod penalty;
mod resolution;
mod warm;
