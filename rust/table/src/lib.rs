//! The lines and cells of a text table, and passes over many of them.
//!
//! `csv-core` reads quoted cells, and the standard parser reads numbers. Which rows are titles,
//! labels or data is decided in Python, in `_files/text`.

mod cell;
mod lines;
mod passes;
mod split;

pub use cell::{Kind, Spelling, kind_of, unquote};
pub use lines::{Lines, Text};
pub use passes::{Cells, Halt};
pub use split::Splitter;

#[derive(Debug, PartialEq, Eq)]
pub enum Error {
    /// It has control characters.
    Binary,
    OutOfMemory,
    Stopped,
}

impl From<dotmark_common::Stopped> for Error {
    fn from(_: dotmark_common::Stopped) -> Self {
        Self::Stopped
    }
}

impl From<std::collections::TryReserveError> for Error {
    fn from(_: std::collections::TryReserveError) -> Self {
        Self::OutOfMemory
    }
}

/// As `Vec::push`, which would end the process if memory ran out.
#[inline]
fn push<T>(items: &mut Vec<T>, item: T) -> Result<(), Error> {
    items.try_reserve(1)?;
    items.push(item);
    Ok(())
}
