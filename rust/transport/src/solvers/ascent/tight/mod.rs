//! Dual ascent on the tight arcs between sources and targets, coarse to fine.
//!
//! It needs no fixed network, so it serves volumes, axes that wrap, and mass that may be left.

mod ascent;
mod flow;
mod graph;
mod labels;
pub mod lattice;
mod level;
mod near;
pub mod squared;

pub use self::level::Level;
