//! Costs by the numbers of the bins: from coordinates, or from a dense or sparse matrix.

use std::ops::Range;

use super::{Dense, Extent, Points, Sparse};

/// Costs between sources and targets. Infinity means that a pair is forbidden.
pub enum Costs<'a> {
    Points(Points),
    Dense(Dense<'a>),
    Sparse(Sparse),
}

impl<'a> Costs<'a> {
    /// The number of sources and of targets.
    pub(crate) fn shape(&self) -> (usize, usize) {
        match self {
            Self::Points(points) => (points.sources.len(), points.targets.len()),
            Self::Dense(dense) => dense.shape(),
            Self::Sparse(sparse) => sparse.shape(),
        }
    }

    #[inline]
    pub(crate) fn get(&self, i: usize, j: usize) -> f64 {
        match self {
            Self::Points(points) => points.get(i, j),
            Self::Dense(dense) => dense.get(i, j),
            Self::Sparse(sparse) => sparse.get(i, j),
        }
    }

    /// What `get` leaves out of an integer cost that has more than 53 bits.
    pub(crate) fn residue(&self, i: usize, j: usize) -> f64 {
        match self {
            Self::Points(_) => 0.0,
            Self::Dense(dense) => dense.residue(i, j),
            Self::Sparse(sparse) => sparse.residue(i, j),
        }
    }

    /// The same values as `get`, for a run of targets. They may be written to `buffer`.
    pub(crate) fn row<'b>(
        &'b self,
        i: usize,
        targets: Range<usize>,
        buffer: &'b mut Vec<f64>,
    ) -> &'b [f64] {
        match self {
            Self::Points(points) => points.row(i, targets, buffer),
            Self::Dense(dense) => dense.row(i, targets, buffer),
            Self::Sparse(sparse) => sparse.row(i, targets, buffer),
        }
    }

    /// Roughly the units of work that one cost takes.
    pub(crate) fn effort(&self) -> usize {
        if let Self::Points(points) = self { points.sources.dimension() } else { 1 }
    }

    pub(crate) fn extent(&self) -> Extent {
        match self {
            Self::Points(points) => points.extent(),
            Self::Dense(dense) => dense.extent(),
            Self::Sparse(sparse) => sparse.extent(),
        }
    }

    /// The costs among some sources and targets. For a matrix, both lists must increase.
    pub(crate) fn select(&self, sources: &[u32], targets: &[u32]) -> Self {
        match self {
            Self::Points(points) => Self::Points(points.select(sources, targets)),
            Self::Dense(dense) => Self::Dense(dense.select(sources, targets)),
            Self::Sparse(sparse) => Self::Sparse(sparse.select(sources, targets)),
        }
    }
}
