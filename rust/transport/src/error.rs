//! Why a solve ended without an answer.

use dotmark_common::Stopped;

/// The ways a solve fails.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Error {
    /// The caller's [`Control`](dotmark_common::Control) asked for it.
    #[error("the solve was stopped")]
    Stopped,
    /// No plan avoids the forbidden pairs.
    #[error(
        "no plan avoids the forbidden pairs: a share of {share:.3e} of the mass cannot be moved, most of all at source {at}"
    )]
    Infeasible { share: f64, at: usize },
    /// The problem outgrew the memory that it was given.
    #[error("{0}")]
    TooLarge(String),
    /// The method that was asked for does not apply.
    #[error("{0}")]
    Unsuited(&'static str),
}

impl From<Stopped> for Error {
    fn from(_: Stopped) -> Self {
        Self::Stopped
    }
}

pub type Result<T> = std::result::Result<T, Error>;
