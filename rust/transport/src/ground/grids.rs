//! Costs between the cells of two grids that start at the same place.

use super::shape::{Shape, position};
use super::{Cloud, Metric, Points, Power};

#[derive(Debug, Clone, Copy)]
pub struct Grids {
    /// Of the sources and of the targets. Axes on which both have one cell come first.
    pub shapes: [Shape; 2],
    /// The distance between neighbouring cells, on each axis.
    pub steps: [f64; 3],
    /// The axes whose last cell is a step from the first. Both grids have the same extent on them.
    pub wraps: [bool; 3],
    pub power: Power,
}

impl Grids {
    /// The axes on which wrapping makes some way shorter.
    pub(crate) fn rings(&self) -> [bool; 3] {
        [0, 1, 2].map(|axis| self.wraps[axis] && self.shapes[0][axis] > 2)
    }

    pub(crate) fn cells(&self, side: usize) -> usize {
        self.shapes[side].iter().product()
    }

    /// The least grid that covers both.
    pub(crate) fn hull(&self) -> Shape {
        [0, 1, 2].map(|axis| self.shapes[0][axis].max(self.shapes[1][axis]))
    }

    /// The hull is not much larger than the larger grid, as it would be for a row and a column.
    pub(crate) fn are_alike(&self) -> bool {
        let hull: f64 = self.hull().iter().map(|&extent| extent as f64).product();
        hull <= 4.0 * self.cells(0).max(self.cells(1)) as f64
    }

    pub(crate) fn dimension(&self) -> usize {
        3 - self.hull()[..2].iter().take_while(|&&extent| extent == 1).count()
    }

    /// The cost is a sum over the axes of squares, each with the weight `step²`.
    pub(crate) fn is_squared(&self) -> bool {
        self.power == Power { metric: Metric::Euclidean, p: 2.0 }
    }

    #[inline]
    pub(crate) fn cost(&self, i: usize, j: usize) -> f64 {
        let (x, y) = (position(self.shapes[0], i), position(self.shapes[1], j));
        let apart = |axis: usize| {
            let cells = x[axis].abs_diff(y[axis]);
            let cells =
                if self.wraps[axis] { cells.min(self.shapes[0][axis] - cells) } else { cells };
            f64::from(cells as i32) * self.steps[axis]
        };
        self.power.cost([apart(0), apart(1), apart(2)])
    }

    /// Some cells of each grid, as points.
    pub(crate) fn points(&self, sources: &[u32], targets: &[u32]) -> Points {
        let (dimension, first) = (self.dimension(), 3 - self.dimension());
        let cloud = |shape: Shape, cells: &[u32]| {
            Cloud::from_fn(cells.len(), dimension, |k, axis| {
                position(shape, cells[k] as usize)[first + axis] as f64 * self.steps[first + axis]
            })
        };
        let period = |axis: usize| match self.wraps[axis] {
            true => self.shapes[0][axis] as f64 * self.steps[axis],
            false => f64::INFINITY,
        };
        let periods =
            if self.wraps == [false; 3] { Vec::new() } else { (first..3).map(period).collect() };
        Points::new(
            cloud(self.shapes[0], sources),
            cloud(self.shapes[1], targets),
            periods,
            self.power,
        )
    }
}
