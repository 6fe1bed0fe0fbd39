//! The least `value + distance` at every cell of a grid, where the distance is that of the shortest
//! path between neighbouring cells. One sweep in C order and one against it find all such paths, as
//! in the distance transform of Rosenfeld and Pfaltz (1966).

use crate::ground::shape::{Shape, index};
use crate::ground::{Grids, Metric};

/// A step to a cell of an earlier line, and its length.
type Step = ([isize; 3], f64);

pub struct Sweeps {
    shape: Shape,
    /// The length of a step along a line.
    along: f64,
    across: Vec<Step>,
}

impl Sweeps {
    /// On the hull of the grids. `None` unless their cost is such a distance.
    pub fn new(grids: &Grids) -> Option<Self> {
        let [deep, down, along] = grids.steps;
        let across = match (grids.power.metric, grids.dimension()) {
            (_, 1) => Vec::new(),
            (Metric::Cityblock, _) => vec![([-1, 0, 0], deep), ([0, -1, 0], down)],
            (Metric::Chebyshev, 2) if down == along => {
                (-1..=1).map(|k| ([0, -1, k], down)).collect()
            }
            _ => return None,
        };
        let is_distance = grids.power.p == 1.0 && grids.wraps == [false; 3];
        is_distance.then_some(Self { shape: grids.hull(), along, across })
    }

    /// For each cell, which of the given `(cell, value)` gives it its least. There must be one.
    pub fn origins(&self, values: impl Iterator<Item = (usize, f64)>) -> Vec<u32> {
        let mut cells = vec![(f64::INFINITY, 0); self.shape.iter().product()];
        values.for_each(|(cell, value)| cells[cell] = (value, cell as u32));
        // Reversing the numbers mirrors all axes, which leaves the distances as they are.
        for _ in 0..2 {
            self.sweep(&mut cells);
            cells.reverse();
        }
        cells.into_iter().map(|(_, origin)| origin).collect()
    }

    fn sweep(&self, cells: &mut [(f64, u32)]) {
        let [_, height, width] = self.shape;
        for line in 0..cells.len() / width {
            let (warm, rest) = cells.split_at_mut(line * width);
            let own = &mut rest[..width];
            for &([i, j, k], length) in &self.across {
                let Some(i) = (line / height).checked_add_signed(i) else { continue };
                let Some(j) = (line % height).checked_add_signed(j) else { continue };
                let before = &warm[index(self.shape, [i, j, 0])..][..width];
                let pairs = own[usize::from(k < 0)..].iter_mut().zip(&before[usize::from(k > 0)..]);
                pairs.for_each(|(own, &neighbour)| *own = lowered(*own, neighbour, length));
            }
            let mut previous = own[0];
            for own in own {
                previous = lowered(*own, previous, self.along);
                *own = previous;
            }
        }
    }
}

#[inline(always)]
fn lowered(own: (f64, u32), (value, origin): (f64, u32), length: f64) -> (f64, u32) {
    std::hint::select_unpredictable(value + length < own.0, (value + length, origin), own)
}
