//! Exact integrals of a pixel density over convex polygons.
//!
//! By Green's theorem ∬ f = −∮ F dx, where F sums f along the second axis. Running sums along each
//! row give F at once, so only the pixels that the boundary crosses are visited.

use crate::cell::edges;
use crate::order::bounds;
use crate::{Control, Point, Result};

#[derive(Clone, Copy)]
struct Pixel {
    mass: f64,
    /// The mass to the left in this row.
    before: f64,
}

pub struct Density {
    rows: usize,
    columns: usize,
    pixels: Vec<Pixel>,
    /// The first and second moments, about the row's start, of the mass to the left.
    moments_before: Vec<[f64; 2]>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Moments {
    pub mass: f64,
    pub centroid: Point,
    /// The second moment about the centroid, along each axis.
    pub inertia: Point,
}

/// The part of an edge inside one pixel.
pub(crate) struct Piece {
    pub row: usize,
    pub column: usize,
    /// Its length as a share of the edge's.
    pub share: f64,
    pub middle: Point,
}

impl Density {
    /// `masses` holds whole rows of `columns` pixels, and at least one.
    pub fn new(masses: &[f64], columns: usize, control: &Control) -> Result<Self> {
        assert!(!masses.is_empty() && masses.len().is_multiple_of(columns));
        let mut pixels = Vec::with_capacity(masses.len());
        let mut moments_before = Vec::with_capacity(masses.len());
        for row in masses.chunks(columns) {
            let (mut before, mut first, mut second) = (0.0, 0.0, 0.0);
            for (column, &mass) in row.iter().enumerate() {
                pixels.push(Pixel { mass, before });
                moments_before.push([first, second]);
                let centre = column as f64 + 0.5;
                before += mass;
                first += mass * centre;
                second += mass * (centre * centre + 1.0 / 12.0);
            }
            control.spend(4 * columns)?;
        }
        Ok(Self { rows: masses.len() / columns, columns, pixels, moments_before })
    }

    /// The numbers of rows and columns.
    pub fn size(&self) -> Point {
        [self.rows as f64, self.columns as f64]
    }

    pub(crate) fn index(&self, row: usize, column: usize) -> usize {
        row * self.columns + column
    }

    pub(crate) fn pixel_mass(&self, index: usize) -> f64 {
        self.pixels[index].mass
    }

    fn pixel_at(&self, [x, y]: Point) -> [usize; 2] {
        [(x as u32 as usize).min(self.rows - 1), (y as u32 as usize).min(self.columns - 1)]
    }

    /// Visits the pieces of the edge from `a` to `b`, in order.
    #[inline]
    pub(crate) fn walk(&self, a: Point, b: Point, mut visit: impl FnMut(Piece)) {
        let ([mut row, mut column], last) = (self.pixel_at(a), self.pixel_at(b));
        let exit = |axis: usize, pixel: usize| {
            if pixel == last[axis] {
                return f64::INFINITY;
            }
            let line = pixel + usize::from(pixel < last[axis]);
            (line as u32 as f64 - a[axis]) / (b[axis] - a[axis])
        };
        let (mut row_exit, mut column_exit, mut start) = (exit(0, row), exit(1, column), 0.0);
        loop {
            let end = if row_exit < column_exit { row_exit } else { column_exit };
            let end = if end < 1.0 { end } else { 1.0 };
            let middle = [0, 1].map(|axis| a[axis] + 0.5 * (start + end) * (b[axis] - a[axis]));
            visit(Piece { row, column, share: end - start, middle });
            start = end;
            if row_exit < column_exit {
                row = if row < last[0] { row + 1 } else { row - 1 };
                row_exit = exit(0, row);
            } else if column != last[1] {
                column = if column < last[1] { column + 1 } else { column - 1 };
                column_exit = exit(1, column);
            } else {
                return;
            }
        }
    }

    /// The pixel from which a polygon's sums are counted. Any would do; a near one keeps the terms
    /// small, and makes them exactly zero in an empty region.
    fn anchor(&self, polygon: &[Point]) -> [usize; 2] {
        self.pixel_at(bounds(polygon.iter().copied())[0])
    }

    /// The mass in a counter-clockwise polygon. `on_edge` gets each edge's mean density.
    pub(crate) fn mass(&self, polygon: &[Point], mut on_edge: impl FnMut(usize, f64)) -> f64 {
        let [_, left] = self.anchor(polygon);
        let mut mass = 0.0;
        for (edge, (a, b)) in edges(polygon).enumerate() {
            let (mut mean_sum, mut mean_density) = (0.0, 0.0);
            self.walk(a, b, |Piece { row, column, share, middle }| {
                let pixel = self.pixels[self.index(row, column)];
                let before = pixel.before - self.pixels[self.index(row, left)].before;
                mean_sum += share * (before + pixel.mass * (middle[1] - column as u32 as f64));
                mean_density += share * pixel.mass;
            });
            mass += (a[0] - b[0]) * mean_sum;
            on_edge(edge, mean_density);
        }
        mass.max(0.0)
    }

    /// The moments of the density in a convex, counter-clockwise polygon.
    pub fn moments(&self, polygon: &[Point]) -> Moments {
        let anchor @ [_, left] = self.anchor(polygon);
        let origin = anchor.map(|index| index as f64);
        let (mut mass, mut first, mut second) = (0.0, [0.0; 2], [0.0; 2]);
        for (a, b) in edges(polygon) {
            self.walk(a, b, |Piece { row, column, share, middle }| {
                let (here, start) = (self.index(row, column), self.index(row, left));
                let density = self.pixels[here].mass;
                let sum0 = self.pixels[here].before - self.pixels[start].before;
                let [sum1, sum2] =
                    [0, 1].map(|k| self.moments_before[here][k] - self.moments_before[start][k]);
                let sum2 = sum2 - origin[1] * (2.0 * sum1 - origin[1] * sum0);
                let sum1 = sum1 - origin[1] * sum0;
                // Along the piece the integrands are cubic at most. The mean of a cubic is its value
                // in the middle plus 1/24 of its second derivative.
                let [dx, dy] = [0, 1].map(|axis| share * (b[axis] - a[axis]));
                let [x, y] = [0, 1].map(|axis| middle[axis] - origin[axis]);
                let side = column as f64 - origin[1];
                let (inside, bend) = (density * (y - side), density * dy * (1.0 / 12.0));
                let sum0 = sum0 + inside;
                let sum1 = sum1 + 0.5 * (inside * (y + side) + bend * dy);
                let sum2 = sum2 + inside * (y * y + y * side + side * side) * (1.0 / 3.0);
                mass -= dx * sum0;
                first[0] -= dx * (x * sum0 + bend * dx);
                first[1] -= dx * sum1;
                second[0] -= dx * ((x * x + dx * dx * (1.0 / 12.0)) * sum0 + 2.0 * x * bend * dx);
                second[1] -= dx * (sum2 + y * bend * dy);
            });
        }
        if mass <= 0.0 {
            return Moments {
                centroid: polygon.first().copied().unwrap_or_default(),
                ..Moments::default()
            };
        }
        Moments {
            mass,
            centroid: [0, 1].map(|axis| origin[axis] + first[axis] / mass),
            inertia: [0, 1].map(|axis| second[axis] - first[axis] * (first[axis] / mass)),
        }
    }
}
