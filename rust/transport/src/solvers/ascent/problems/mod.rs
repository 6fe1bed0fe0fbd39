//! Transport on grids as a flow for one of the engines, coarse to fine.
//!
//! | Problem | Cost | Engine |
//! |---|---|---|
//! | `plane` | squared, between plain images | `stencil` |
//! | `squared` | squared, in volumes, on axes that wrap, or with dummy nodes | `listed` |
//! | `steps::open` | cityblock or Chebyshev, between plain grids | `stencil` |
//! | `steps::general` | the same with wrapping, dummy nodes or barriers | `listed` |

mod plane;
mod squared;
pub mod steps;

pub mod image;
mod penalty;
mod resolution;
mod warm;
