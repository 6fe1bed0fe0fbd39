//! Costs by the numbers of the bins: from coordinates, or from a dense or sparse matrix.

use std::ops::Range;

use super::{Dense, Extent, Padding, Points, Sparse};

/// Costs between sources and targets. Infinity means that a pair is forbidden.
pub enum Costs<'a> {
    Points(Points),
    Dense(Dense<'a>),
    Sparse(Sparse),
    /// Points or a dense matrix, and after their bins a dummy one on one side or both.
    Padded(Box<Costs<'a>>, Padding),
}

impl<'a> Costs<'a> {
    /// The number of sources and of targets.
    #[inline]
    pub(crate) fn shape(&self) -> (usize, usize) {
        match self {
            Self::Points(points) => (points.sources.len(), points.targets.len()),
            Self::Dense(dense) => dense.shape(),
            Self::Sparse(sparse) => sparse.shape(),
            Self::Padded(inner, Padding { has, .. }) => {
                let (sources, targets) = inner.shape();
                (sources + usize::from(has[0]), targets + usize::from(has[1]))
            }
        }
    }

    #[inline]
    pub(crate) fn get(&self, i: usize, j: usize) -> f64 {
        match self {
            Self::Points(points) => points.get(i, j),
            Self::Dense(dense) => dense.get(i, j),
            Self::Sparse(sparse) => sparse.get(i, j),
            Self::Padded(inner, _) => self.dummy_cost(i, j).unwrap_or_else(|| inner.get(i, j)),
        }
    }

    /// The cost of a pair with a dummy node in it.
    #[inline]
    pub(crate) fn dummy_cost(&self, i: usize, j: usize) -> Option<f64> {
        let Self::Padded(inner, padding) = self else { return None };
        let (sources, targets) = inner.shape();
        padding.dummy.cost([i == sources, j == targets])
    }

    /// The pairs with a dummy node in them.
    pub(crate) fn dummy_pairs(&self) -> impl Iterator<Item = (usize, usize)> {
        let ((sources, targets), (height, width)) = (self.shape(), self.unpadded().shape());
        let column = (width..targets).flat_map(move |j| (0..height).map(move |i| (i, j)));
        column.chain((height..sources).flat_map(move |i| (0..targets).map(move |j| (i, j))))
    }

    /// What `get` leaves out of an integer cost that has more than 53 bits.
    pub(crate) fn residue(&self, i: usize, j: usize) -> f64 {
        match self {
            Self::Dense(dense) => dense.residue(i, j),
            Self::Sparse(sparse) => sparse.residue(i, j),
            Self::Padded(inner, _) if self.dummy_cost(i, j).is_none() => inner.residue(i, j),
            _ => 0.0,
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
            Self::Padded(inner, _) => {
                let (height, width) = inner.shape();
                if i < height && targets.end <= width {
                    return inner.row(i, targets, buffer);
                }
                let real = targets.start..if i < height { width } else { targets.start };
                *buffer = if real.is_empty() {
                    Vec::new()
                } else {
                    inner.row(i, real.clone(), buffer).to_vec()
                };
                buffer.extend((real.end..targets.end).map(|j| self.get(i, j)));
                buffer
            }
        }
    }

    /// All rows, one after the other.
    pub(crate) fn table(&self) -> Vec<f64> {
        let ((sources, targets), mut buffer) = (self.shape(), Vec::new());
        let mut table = Vec::with_capacity(sources * targets);
        (0..sources).for_each(|i| table.extend(self.row(i, 0..targets, &mut buffer)));
        table
    }

    /// The costs among the bins that are no dummies.
    pub(crate) fn unpadded(&self) -> &Self {
        if let Self::Padded(inner, _) = self { inner } else { self }
    }

    /// The points, if the bins other than dummy ones are points.
    pub(crate) fn points(&self) -> Option<&Points> {
        if let Self::Points(points) = self.unpadded() { Some(points) } else { None }
    }

    pub(crate) fn points_mut(&mut self) -> Option<&mut Points> {
        match self {
            Self::Points(points) => Some(points),
            Self::Padded(inner, _) => inner.points_mut(),
            _ => None,
        }
    }

    pub(crate) fn padding(&self) -> Option<Padding> {
        if let Self::Padded(_, padding) = self { Some(*padding) } else { None }
    }

    /// Other points or another dense matrix, with the dummy nodes of these costs.
    pub(crate) fn with_places(&self, places: Self) -> Self {
        match self.padding() {
            Some(padding) => places.padded(padding),
            None => places,
        }
    }

    /// For points only.
    pub(crate) fn transpose(&mut self) {
        self.points_mut().expect("only points are transposed").transpose();
        if let Self::Padded(_, padding) = self {
            padding.transpose();
        }
    }

    pub(super) fn padded(self, padding: Padding) -> Self {
        match self {
            Self::Sparse(sparse) => Self::Sparse(sparse.padded(padding)),
            inner => Self::Padded(Box::new(inner), padding),
        }
    }

    /// Roughly the units of work that one cost takes.
    pub(crate) fn effort(&self) -> usize {
        self.points().map_or(1, |points| points.sources.dimension())
    }

    pub(crate) fn extent(&self) -> Extent {
        match self {
            Self::Points(points) => points.extent(),
            Self::Dense(dense) => dense.extent(),
            Self::Sparse(sparse) => sparse.extent(),
            Self::Padded(inner, padding) => inner.extent().joined(padding.extent()),
        }
    }

    /// The costs among some sources and targets. For a matrix, both lists must increase.
    pub(super) fn select(&self, sources: &[u32], targets: &[u32]) -> Costs<'_> {
        match self {
            Self::Points(points) => Costs::Points(points.select(sources, targets)),
            Self::Dense(dense) => Costs::Dense(dense.select(sources, targets)),
            Self::Sparse(sparse) => Costs::Sparse(sparse.select(sources, targets)),
            Self::Padded(..) => unreachable!("a ground pads its costs after selecting them"),
        }
    }
}
