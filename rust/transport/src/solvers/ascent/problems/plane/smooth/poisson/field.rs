//! Values on a grid, laid out for work on every second column.

use multiversion::multiversion;

/// A row of a plane is a multiple of this long.
pub(super) const LANES: usize = 8;
/// The rows of zeros at either end.
pub(super) const MARGIN: usize = 2;

/// Values on a grid. The even columns are in one plane, and the odd ones in another.
pub struct Field {
    pub(super) height: usize,
    pub(super) width: usize,
    /// Each row ends in at least one zero, and rows of zeros come before and after them all.
    pub(super) stride: usize,
    pub(super) planes: [Vec<f32>; 2],
}

impl Field {
    pub fn zeros(height: usize, width: usize) -> Self {
        let stride = (width.div_ceil(2) + 1).next_multiple_of(LANES);
        Self {
            height,
            width,
            stride,
            planes: [0, 1].map(|_| vec![0.0; (height + 2 * MARGIN) * stride]),
        }
    }

    #[inline(always)]
    pub(super) fn row(&self, plane: usize, row: usize) -> &[f32] {
        &self.planes[plane][(row + MARGIN) * self.stride..][..self.stride]
    }

    /// All rows of a plane, moved on by `offset` values.
    #[inline(always)]
    pub(super) fn shifted(&self, plane: usize, offset: isize) -> &[f32] {
        &self.planes[plane][(MARGIN * self.stride).wrapping_add_signed(offset)..]
            [..self.height * self.stride]
    }

    #[inline(always)]
    pub(super) fn plane_mut(&mut self, plane: usize) -> &mut [f32] {
        &mut self.planes[plane][MARGIN * self.stride..][..self.height * self.stride]
    }

    /// For the cells of one plane: the values to the left and to the right, which are in the other.
    #[inline(always)]
    pub(super) fn beside(&self, plane: usize) -> [&[f32]; 2] {
        [self.shifted(1 - plane, plane as isize - 1), self.shifted(1 - plane, plane as isize)]
    }

    /// `values` has one for each column, or more.
    #[inline(always)]
    pub fn set_row(&mut self, row: usize, values: &[f32]) {
        let ([even, odd], start) = (&mut self.planes, (row + MARGIN) * self.stride);
        let (even, odd) = (&mut even[start..], &mut odd[start..]);
        let (pairs, last) = values[..self.width].as_chunks::<2>();
        for (pair, (even, odd)) in pairs.iter().zip(even.iter_mut().zip(odd)) {
            [*even, *odd] = *pair;
        }
        last.iter().for_each(|&last| even[pairs.len()] = last);
    }

    #[inline(always)]
    pub(super) fn set_rows(&mut self, values: &[f32], stride: usize) {
        for (row, values) in values.chunks_exact(stride).enumerate() {
            self.set_row(row, values);
        }
    }

    /// Calls `visit` with each of `values` and the value in that column.
    #[inline(always)]
    pub fn with_row<T>(&self, row: usize, values: &mut [T], visit: impl Fn(&mut T, f32)) {
        let (even, odd) = (self.row(0, row), self.row(1, row));
        let (pairs, last) = values[..self.width].as_chunks_mut::<2>();
        last.iter_mut().for_each(|last| visit(last, even[pairs.len()]));
        for ([first, second], (&even, &odd)) in pairs.iter_mut().zip(even.iter().zip(odd)) {
            visit(first, even);
            visit(second, odd);
        }
    }

    /// The sum of the values' sizes.
    pub fn size(&self) -> f32 {
        self.planes.iter().map(|plane| summed(plane, plane, |x, _| x.abs())).sum()
    }

    /// Their standard deviation, under some weights.
    pub fn spread(&self, weights: &Self) -> f32 {
        let mean = self.dot(weights) / weights.size();
        let planes = self.planes.iter().zip(&weights.planes);
        let squares = planes.map(|(x, w)| summed(x, w, |x, w| w * (x - mean) * (x - mean)));
        (squares.sum::<f32>() / weights.size()).sqrt()
    }

    pub fn dot(&self, other: &Self) -> f32 {
        self.planes.iter().zip(&other.planes).map(|(x, y)| summed(x, y, |x, y| x * y)).sum()
    }

    pub(super) fn clear(&mut self) {
        self.planes.iter_mut().for_each(|plane| plane.fill(0.0));
    }

    /// `self = a * self + b * other`.
    pub fn combine(&mut self, a: f32, other: &Self, b: f32) {
        self.planes.iter_mut().zip(&other.planes).for_each(|(x, y)| combine(x, a, y, b));
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn combine(x: &mut [f32], a: f32, y: &[f32], b: f32) {
    for (x, y) in x.iter_mut().zip(y) {
        *x = a * *x + b * y;
    }
}

/// In a fixed order, so that every processor gets the same sum.
#[multiversion(targets("x86_64+avx2"))]
fn summed<F: Fn(f32, f32) -> f32>(x: &[f32], y: &[f32], term: F) -> f32 {
    let ((x, x_rest), (y, y_rest)) = (x.as_chunks::<32>(), y.as_chunks::<32>());
    let mut sums = [0.0; 32];
    for (x, y) in x.iter().zip(y) {
        for k in 0..32 {
            sums[k] += term(x[k], y[k]);
        }
    }
    sums.into_iter().chain(x_rest.iter().zip(y_rest).map(|(&x, &y)| term(x, y))).sum()
}
