//! The ground cost: what it takes to move a unit of mass, and what is known about that.
//!
//! A route asks a [`Ground`] for its properties, and never for its kind.

mod cloud;
mod costs;
mod dummies;
mod graph;
mod grids;
mod matrix;
mod points;
mod power;
pub(crate) mod shape;
mod table;

pub use self::cloud::{Cloud, bounds};
pub use self::costs::Costs;
pub use self::dummies::Dummies;
pub(crate) use self::dummies::Padding;
pub use self::graph::{Edges, Graph};
pub use self::grids::Grids;
pub use self::matrix::{Dense, Extent, Sparse};
pub use self::points::Points;
pub(crate) use self::points::long_cost;
pub(crate) use self::power::the_short_way;
pub use self::power::{Metric, Power};
pub use self::shape::Shape;
pub(crate) use self::table::Block;

/// Where the caller's bins lie.
pub enum Geometry<'a> {
    Grids(Grids),
    Graph(Box<Graph>),
    Listed(Costs<'a>),
}

#[derive(Clone, Copy)]
pub struct Ground<'a> {
    pub geometry: &'a Geometry<'a>,
    /// One more bin on each side, after the caller's, for mass that is left unmatched.
    pub dummy: Option<Dummies>,
}

impl<'a> Ground<'a> {
    pub fn new(geometry: &'a Geometry<'a>) -> Self {
        Self { geometry, dummy: None }
    }

    pub(crate) fn without_dummy(&self) -> Self {
        Self::new(self.geometry)
    }

    /// The number of the caller's bins on one side, which is also that of its dummy node.
    #[inline]
    pub(crate) fn places(&self, side: usize) -> usize {
        match self.geometry {
            Geometry::Grids(grids) => grids.cells(side),
            Geometry::Graph(graph) => graph.edges.nodes(),
            Geometry::Listed(costs) => <[usize; 2]>::from(costs.shape())[side],
        }
    }

    #[inline]
    fn dummy_cost(&self, i: usize, j: usize) -> Option<f64> {
        self.dummy?.cost([i == self.places(0), j == self.places(1)])
    }

    #[inline]
    pub fn cost(&self, i: usize, j: usize) -> f64 {
        self.dummy_cost(i, j).unwrap_or_else(|| match self.geometry {
            Geometry::Grids(grids) => grids.cost(i, j),
            Geometry::Graph(graph) => graph.cost(i, j),
            Geometry::Listed(costs) => costs.get(i, j),
        })
    }

    /// What `cost` leaves out of an integer cost that has more than 53 bits.
    pub(crate) fn residue(&self, i: usize, j: usize) -> f64 {
        match self.geometry {
            Geometry::Listed(costs) if self.dummy_cost(i, j).is_none() => costs.residue(i, j),
            _ => 0.0,
        }
    }

    /// The costs among some sources and targets. A dummy node comes last, and for a matrix both
    /// lists must increase.
    pub(crate) fn among(&self, sources: &[u32], targets: &[u32]) -> Costs<'a> {
        let lists = [sources, targets];
        let has = [0, 1].map(|side| lists[side].last() == Some(&(self.places(side) as u32)));
        let [sources, targets] =
            [0, 1].map(|side| &lists[side][..lists[side].len() - usize::from(has[side])]);
        let costs = match self.geometry {
            Geometry::Grids(grids) => Costs::Points(grids.points(sources, targets)),
            Geometry::Graph(_) => unreachable!("the costs of a graph are never listed"),
            Geometry::Listed(costs) => costs.select(sources, targets),
        };
        match self.dummy {
            Some(dummy) if has != [false; 2] => costs.padded(Padding { dummy, has }),
            _ => costs,
        }
    }

    pub(crate) fn graph(&self) -> Option<&'a Graph> {
        if let Geometry::Graph(graph) = self.geometry { Some(graph) } else { None }
    }

    /// The caller's bins are the cells of grids.
    pub(crate) fn grids(&self) -> Option<&'a Grids> {
        if let Geometry::Grids(grids) = self.geometry { Some(grids) } else { None }
    }

    /// The caller's bins are listed points.
    pub(crate) fn points(&self) -> Option<&'a Points> {
        if let Geometry::Listed(costs) = self.geometry { costs.points() } else { None }
    }

    /// The number of coordinates of the caller's bins, if they have any.
    pub(crate) fn dimension(&self) -> Option<usize> {
        match self.geometry {
            Geometry::Grids(grids) => Some(grids.dimension()),
            Geometry::Graph(_) => None,
            Geometry::Listed(costs) => costs.points().map(|points| points.sources.dimension()),
        }
    }

    /// Every cost is one convex function of a difference of coordinates. On a torus or a sphere it
    /// is not, nor below the power 1.
    pub(crate) fn is_convex(&self) -> bool {
        self.dummy.is_none()
            && match self.geometry {
                Geometry::Grids(grids) => grids.wraps == [false; 3] && grids.power.is_convex(),
                Geometry::Graph(_) => false,
                Geometry::Listed(costs) => costs.points().is_some_and(|p| {
                    p.periods.is_empty() && !p.are_on_sphere() && p.power.is_convex()
                }),
            }
    }

    /// Source `k` and target `k` are one place, and the cost obeys the triangle inequality.
    pub(crate) fn is_metric(&self) -> bool {
        self.dummy.is_none()
            && match self.geometry {
                Geometry::Grids(grids) => {
                    grids.power.p <= 1.0 && grids.shapes[0] == grids.shapes[1]
                }
                Geometry::Graph(graph) => graph.p <= 1.0,
                Geometry::Listed(costs) => {
                    costs.points().is_some_and(|p| p.power.p <= 1.0 && p.sources == p.targets)
                }
            }
    }

    pub(crate) fn is_sparse(&self) -> bool {
        matches!(self.geometry, Geometry::Listed(Costs::Sparse(_)))
    }

    /// The costs are given as a matrix, where any may be infinite.
    pub(crate) fn may_forbid(&self) -> bool {
        matches!(self.geometry, Geometry::Listed(costs) if costs.points().is_none())
    }

    pub(crate) fn is_never_negative(&self) -> bool {
        match self.geometry {
            Geometry::Listed(costs) if costs.points().is_none() => costs.extent().least == 0.0,
            _ => true,
        }
    }
}
