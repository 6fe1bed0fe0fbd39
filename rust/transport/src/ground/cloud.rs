//! The places of one side's bins.

use std::cmp::Reverse;
use std::sync::{Arc, OnceLock};

use dotmark_common::{Control, greater, lesser, sorted_order, spatial_order};
use multiversion::multiversion;

use crate::error::Result;

/// Points in any dimension. Clones share their coordinates.
#[derive(Debug, Clone)]
pub struct Cloud {
    stored: Arc<Stored>,
    dimension: usize,
    len: usize,
}

#[derive(Debug, Default)]
struct Stored {
    /// One of these two is empty. Long points are slow to copy, so singles are widened only if needed.
    by_point: Vec<f64>,
    singles: Vec<f32>,
    widened: OnceLock<Vec<f64>>,
    /// The same coordinates, for rows of costs.
    by_axis: OnceLock<Vec<f64>>,
    bounds: OnceLock<Vec<(f64, f64)>>,
}

impl PartialEq for Cloud {
    fn eq(&self, other: &Self) -> bool {
        let (mut own, mut others) = (Vec::new(), Vec::new());
        (self.dimension, self.len) == (other.dimension, other.len)
            && (0..self.len).all(|k| self.read(k, &mut own) == other.read(k, &mut others))
    }
}

impl Cloud {
    /// From coordinates given point by point.
    pub fn new(by_point: Vec<f64>, dimension: usize) -> Self {
        let len = by_point.len() / dimension;
        Self { stored: Arc::new(Stored { by_point, ..Stored::default() }), dimension, len }
    }

    pub fn of_singles(given: &[f32], dimension: usize) -> Self {
        const PART: usize = 1 << 16;
        let (mut singles, mut all) =
            (Vec::with_capacity(given.len()), vec![(f64::MAX, f64::MIN); dimension]);
        // Each part is looked at while it is in the cache.
        for part in given.chunks(PART.next_multiple_of(dimension)) {
            singles.extend_from_slice(part);
            for (all, (low, high)) in all.iter_mut().zip(bounds(part, dimension)) {
                *all = (lesser(all.0, low), greater(all.1, high));
            }
        }
        let stored = Stored { singles, bounds: all.into(), ..Stored::default() };
        Self { stored: Arc::new(stored), dimension, len: given.len() / dimension }
    }

    /// Point by point.
    pub fn to_vec(&self) -> Vec<f64> {
        let Stored { by_point, singles, .. } = &*self.stored;
        by_point.iter().copied().chain(singles.iter().map(|&x| f64::from(x))).collect()
    }

    fn coordinates(&self) -> &[f64] {
        match self.stored.singles.is_empty() {
            true => &self.stored.by_point,
            false => self.stored.widened.get_or_init(|| self.to_vec()),
        }
    }

    pub(crate) fn from_fn(
        len: usize,
        dimension: usize,
        coordinate: impl Fn(usize, usize) -> f64,
    ) -> Self {
        let mut by_point = Vec::with_capacity(len * dimension);
        (0..len).for_each(|k| by_point.extend((0..dimension).map(|axis| coordinate(k, axis))));
        Self::new(by_point, dimension)
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn dimension(&self) -> usize {
        self.dimension
    }

    /// One coordinate of all points. The first call copies all coordinates.
    #[inline]
    pub(crate) fn axis(&self, axis: usize) -> &[f64] {
        &self.stored.by_axis.get_or_init(|| self.transposed())[axis * self.len..][..self.len]
    }

    /// The same, read where they are.
    pub(crate) fn along(&self, axis: usize) -> impl Iterator<Item = f64> {
        let Stored { by_point, singles, .. } = &*self.stored;
        let singles = singles.iter().skip(axis).step_by(self.dimension).map(|&x| f64::from(x));
        by_point.iter().skip(axis).step_by(self.dimension).copied().chain(singles)
    }

    fn transposed(&self) -> Vec<f64> {
        const BLOCK: usize = 16;
        let (by_point, dimension) = (self.coordinates(), self.dimension);
        let mut by_axis = vec![0.0; by_point.len()];
        for (first, block) in (0..).step_by(BLOCK).zip(by_point.chunks(BLOCK * dimension)) {
            for axis in 0..dimension {
                let slots = by_axis[axis * self.len + first..].iter_mut();
                block[axis..].iter().step_by(dimension).zip(slots).for_each(|(&x, slot)| *slot = x);
            }
        }
        by_axis
    }

    #[inline]
    pub(crate) fn point(&self, k: usize) -> impl Iterator<Item = f64> {
        self.place(k).iter().copied()
    }

    #[inline]
    pub(crate) fn place(&self, k: usize) -> &[f64] {
        let own = k * self.dimension..(k + 1) * self.dimension;
        self.stored.by_point.get(own).unwrap_or_else(|| self.widened(k))
    }

    #[cold]
    fn widened(&self, k: usize) -> &[f64] {
        &self.coordinates()[k * self.dimension..][..self.dimension]
    }

    #[inline]
    pub(crate) fn single(&self, k: usize) -> Option<&[f32]> {
        self.stored.singles.get(k * self.dimension..(k + 1) * self.dimension)
    }

    /// As `place`, but it widens only this point.
    #[inline]
    pub(crate) fn read<'a>(&'a self, k: usize, buffer: &'a mut Vec<f64>) -> &'a [f64] {
        let Some(single) = self.single(k) else { return self.place(k) };
        buffer.resize(self.dimension, 0.0);
        widen(single, buffer);
        buffer
    }

    /// The least and the greatest coordinate on each axis.
    pub fn bounds(&self) -> &[(f64, f64)] {
        self.stored.bounds.get_or_init(|| bounds(&self.stored.by_point, self.dimension))
    }

    /// Puts the points in spatial order, which on a line is sorted, and their `names` with them.
    /// Any further names stay where they are.
    pub(crate) fn arrange(&mut self, names: &mut [u32], control: &Control) -> Result<()> {
        // A tree of halves has only so many levels, and they would go to the widest axes.
        const MOST_AXES: usize = 16;
        let mut axes: Vec<usize> = (0..self.dimension).collect();
        if axes.len() > MOST_AXES {
            let width = |(low, high): (f64, f64)| Reverse((high - low).to_bits());
            axes.sort_by_cached_key(|&axis| width(self.bounds()[axis]));
            axes.truncate(MOST_AXES);
        }
        let axes: Vec<Vec<f64>> = axes.iter().map(|&axis| self.along(axis).collect()).collect();
        let axes: Vec<&[f64]> = axes.iter().map(Vec::as_slice).collect();
        let mut order: Vec<u32> = (0..self.len as u32).collect();
        control.spend(self.len)?;
        match axes[..] {
            [line] if line.is_sorted() => return Ok(()),
            [line] => order = sorted_order(line, control)?,
            _ => spatial_order(&axes, &mut order, control)?,
        }
        *self = self.select(&order);
        control.spend(self.len)?;
        order.iter_mut().for_each(|k| *k = names[*k as usize]);
        names[..self.len].copy_from_slice(&order);
        Ok(())
    }

    pub(super) fn select(&self, chosen: &[u32]) -> Self {
        if chosen.iter().copied().eq(0..self.len as u32) {
            return self.clone();
        }
        let mut by_point = Vec::with_capacity(chosen.len() * self.dimension);
        let mut buffer = Vec::new();
        chosen.iter().for_each(|&k| by_point.extend(self.read(k as usize, &mut buffer)));
        Self::new(by_point, self.dimension)
    }
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn widen(singles: &[f32], doubles: &mut [f64]) {
    doubles.iter_mut().zip(singles).for_each(|(double, &single)| *double = f64::from(single));
}

/// The least and the greatest coordinate on each axis. If one is not a number, they are infinite.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
pub fn bounds<F>(by_point: &[F], dimension: usize) -> Vec<(f64, f64)>
where
    F: Copy + PartialOrd + From<f32> + Into<f64>,
{
    // Short points are taken several at a time, which fills the vector registers.
    let width = dimension * (if dimension < 8 && by_point.len() > 256 { 16 } else { 1 });
    let [least, most] = [f32::NEG_INFINITY, f32::INFINITY].map(F::from);
    let (mut low, mut high) = (vec![most; width], vec![least; width]);
    for points in by_point.chunks(width) {
        for ((low, high), &x) in low.iter_mut().zip(&mut high).zip(points) {
            (*low, *high) = (lesser(*low, greater(least, x)), greater(*high, lesser(most, x)));
        }
    }
    for k in (dimension..width).rev() {
        low[k - dimension] = lesser(low[k - dimension], low[k]);
        high[k - dimension] = greater(high[k - dimension], high[k]);
    }
    low.into_iter().zip(high).take(dimension).map(|(low, high)| (low.into(), high.into())).collect()
}
