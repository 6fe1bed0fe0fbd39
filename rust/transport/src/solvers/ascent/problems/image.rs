//! Masses on a grid with up to three axes.

use crate::ground::shape::{Shape, index, position, positions};

#[derive(Clone)]
pub(super) struct Image {
    pub shape: Shape,
    pub masses: Vec<i64>,
}

impl Image {
    pub fn mapped(&self, change: impl Fn(i64) -> i64) -> Self {
        Self { shape: self.shape, masses: self.masses.iter().copied().map(change).collect() }
    }

    /// What the negative masses add up to, as a positive amount.
    pub fn lack(&self) -> i64 {
        -self.masses.iter().map(|&mass| mass.min(0)).sum::<i64>()
    }

    /// Half the cells on each axis. A cell gives a quarter of its mass to the second nearest coarse
    /// cell, which keeps its centre of mass where it was.
    pub fn halved(&self) -> Self {
        let mut coarse = self.halved_along(2);
        for axis in [1, 0].into_iter().filter(|&axis| self.shape[axis] > 1) {
            coarse = coarse.halved_along(axis);
        }
        coarse
    }

    fn halved_along(&self, axis: usize) -> Self {
        let (mut shape, extent) = (self.shape, self.shape[axis]);
        shape[axis] = extent.div_ceil(2);
        let inner: usize = shape[axis + 1..].iter().product();
        let mut masses = vec![0; shape.iter().product()];
        for (fine, coarse) in
            self.masses.chunks(extent * inner).zip(masses.chunks_mut(shape[axis] * inner))
        {
            for (x, slice) in fine.chunks(inner).enumerate() {
                let [near, far] = nearest_coarse(x, shape[axis]).map(|cell| cell * inner);
                for (k, mass) in slice.iter().enumerate() {
                    coarse[near + k] += mass - mass / 4;
                    coarse[far + k] += mass / 4;
                }
            }
        }
        Self { shape, masses }
    }
}

/// The nearest and the second nearest coarse cell on an axis; on the border, the nearest twice.
pub(super) fn nearest_coarse(fine: usize, coarse_extent: usize) -> [usize; 2] {
    [fine / 2, (fine / 2 + fine % 2 * 2).saturating_sub(1).min(coarse_extent - 1)]
}

/// The least box that holds all mass of a grid.
#[derive(Clone, Copy)]
pub struct Window {
    pub corner: [usize; 3],
    pub shape: Shape,
}

impl Window {
    /// The places where mass can turn, on its way from the first to the second; and on the way back.
    pub fn corners([first, second]: [Self; 2]) -> [usize; 2] {
        [first.shape[1] * second.shape[2], second.shape[1] * first.shape[2]]
    }

    /// There must be some mass.
    pub fn around(shape: Shape, masses: &[i64]) -> Self {
        let (mut low, mut high) = (shape, [0; 3]);
        for (line, at) in masses.chunks(shape[2]).zip(positions([shape[0], shape[1], 1])) {
            let Some(first) = line.iter().position(|&mass| mass != 0) else { continue };
            let last = line.iter().rposition(|&mass| mass != 0).unwrap_or(first);
            low = [low[0].min(at[0]), low[1].min(at[1]), low[2].min(first)];
            high = [high[0].max(at[0]), high[1].max(at[1]), high[2].max(last)];
        }
        Self { corner: low, shape: [0, 1, 2].map(|axis| high[axis] + 1 - low[axis]) }
    }

    /// The least box that holds both, and all of each axis of `hull` that wraps.
    pub fn joined(self, other: Self, hull: Shape, wraps: [bool; 3]) -> Self {
        let end = |window: Self, k: usize| window.corner[k] + window.shape[k];
        let corner =
            [0, 1, 2].map(|k| if wraps[k] { 0 } else { self.corner[k].min(other.corner[k]) });
        let ends =
            [0, 1, 2].map(|k| if wraps[k] { hull[k] } else { end(self, k).max(end(other, k)) });
        Self { corner, shape: [0, 1, 2].map(|k| ends[k] - corner[k]) }
    }

    pub fn cells(&self) -> usize {
        self.shape.iter().product()
    }

    /// A position in the grid as one in the window, if it lies there.
    pub fn find(&self, at: [usize; 3]) -> Option<[usize; 3]> {
        let within = [0, 1, 2].map(|axis| at[axis].wrapping_sub(self.corner[axis]));
        (0..3).all(|axis| within[axis] < self.shape[axis]).then_some(within)
    }

    /// A cell of the window as one of a grid.
    pub fn cell_in(&self, shape: Shape, cell: usize) -> usize {
        index(shape, self.place(position(self.shape, cell)))
    }

    /// A position in the window as one in the grid.
    pub fn place(&self, at: [usize; 3]) -> [usize; 3] {
        [0, 1, 2].map(|axis| self.corner[axis] + at[axis])
    }

    /// Where the window reaches beyond the grid, it is empty.
    pub(super) fn cut(&self, shape: Shape, masses: &[i64]) -> Image {
        let mut cut = Vec::with_capacity(self.shape.iter().product());
        for at in positions([self.shape[0], self.shape[1], 1]) {
            let (first, end) = (self.place(at), cut.len() + self.shape[2]);
            if (0..3).all(|axis| first[axis] < shape[axis]) {
                let length = self.shape[2].min(shape[2] - first[2]);
                cut.extend_from_slice(&masses[index(shape, first)..][..length]);
            }
            cut.resize(end, 0);
        }
        Image { shape: self.shape, masses: cut }
    }
}
