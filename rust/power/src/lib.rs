//! Power diagrams and integrals of a pixel density over their cells.
//!
//! Pixel `[i, j]` is the square `[i, i + 1] × [j, j + 1]`. A site is a position `y` with a height
//! `h`, and its cell holds the points `x` of the image at which `⟨x, y⟩ − h` is largest. With
//! `h = (|y|² − w) / 2` that is the power cell for the weight `w`. Heights are used instead of
//! weights because they let the caller shift and scale the sites, and absorb the shape of a pixel,
//! without changing any cell.

mod cell;
mod density;
mod diagram;
mod order;
mod overlap;
mod revive;
mod slice;
mod triangulation;

pub use density::{Density, Moments};
pub use diagram::{Border, Diagram, Survey};
pub use dotmark_common::Control;
pub use overlap::Overlap;
pub use slice::slice;
pub use triangulation::{Site, Triangulation};

/// Coordinates along the two axes of the image.
pub type Point = [f64; 2];

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("stopped by the caller")]
    Stopped,
    #[error("site {0} has a coordinate or weight that is too large to compute with")]
    OutOfRange(usize),
    #[error("the number of sites must be from 1 to 2^30, not {0}")]
    SiteCount(usize),
}

impl From<dotmark_common::Stopped> for Error {
    fn from(_: dotmark_common::Stopped) -> Self {
        Self::Stopped
    }
}

pub type Result<T> = std::result::Result<T, Error>;
