//! The ground cost: what it takes to move a unit of mass, and what is known about that.
//!
//! A route asks a [`Ground`] for its properties, and never for its kind.

mod costs;
mod grids;
mod matrix;
mod points;
mod power;
pub(crate) mod shape;

pub use self::costs::Costs;
pub use self::grids::Grids;
pub use self::matrix::{Dense, Extent, Sparse};
pub use self::points::{Cloud, Points};
pub use self::power::{Metric, Power};
pub use self::shape::Shape;

pub enum Ground<'a> {
    Grids(Grids),
    Listed(Costs<'a>),
}

impl<'a> Ground<'a> {
    #[inline]
    pub fn cost(&self, i: usize, j: usize) -> f64 {
        match self {
            Self::Grids(grids) => grids.cost(i, j),
            Self::Listed(costs) => costs.get(i, j),
        }
    }

    /// What `cost` leaves out of an integer cost that has more than 53 bits.
    #[inline]
    pub(crate) fn residue(&self, i: usize, j: usize) -> f64 {
        if let Self::Listed(costs) = self { costs.residue(i, j) } else { 0.0 }
    }

    /// The costs among some sources and targets. For a matrix, both lists must increase.
    pub(crate) fn among(&self, sources: &[u32], targets: &[u32]) -> Costs<'a> {
        match self {
            Self::Grids(grids) => Costs::Points(grids.points(sources, targets)),
            Self::Listed(costs) => costs.select(sources, targets),
        }
    }

    /// Both sides are the cells of grids.
    pub(crate) fn grids(&self) -> Option<&Grids> {
        if let Self::Grids(grids) = self { Some(grids) } else { None }
    }

    /// The number of coordinates, if the cost is a convex function of their differences.
    pub(crate) fn convex_dimension(&self) -> Option<usize> {
        match self {
            Self::Grids(grids) => Some(grids.dimension()),
            Self::Listed(Costs::Points(points)) => Some(points.sources.dimension()),
            Self::Listed(_) => None,
        }
    }

    /// Source `k` and target `k` are one place, and the cost obeys the triangle inequality.
    pub(crate) fn is_metric(&self) -> bool {
        match self {
            Self::Grids(grids) => grids.power.p == 1.0 && grids.shapes[0] == grids.shapes[1],
            Self::Listed(Costs::Points(points)) => {
                points.power.p == 1.0 && points.sources == points.targets
            }
            Self::Listed(_) => false,
        }
    }

    /// Only a few pairs are allowed, and they are listed.
    pub(crate) fn is_sparse(&self) -> bool {
        matches!(self, Self::Listed(Costs::Sparse(_)))
    }

    pub(crate) fn is_never_negative(&self) -> bool {
        match self {
            Self::Grids(_) | Self::Listed(Costs::Points(_)) => true,
            Self::Listed(costs) => costs.extent().least == 0.0,
        }
    }
}
