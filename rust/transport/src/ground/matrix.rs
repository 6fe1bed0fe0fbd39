//! Costs that are given, for all pairs or for some.

use std::borrow::Cow;
use std::ops::Range;

use multiversion::multiversion;

use super::Padding;

/// Adding and taking away this number rounds anything smaller to a whole number.
const WHOLE_FROM: f64 = (1u64 << 52) as f64;

/// What the solvers need to know of all costs together.
#[derive(Debug, Clone, Copy)]
pub struct Extent {
    /// At least the greatest magnitude among the finite costs.
    pub largest: f64,
    /// The least cost, or zero if none is negative. Minus infinity if one is that, or not a number.
    pub least: f64,
    pub whole: bool,
}

impl Extent {
    const EMPTY: Self = Self { largest: 0.0, least: 0.0, whole: true };

    pub fn of(costs: &[f64]) -> Self {
        extend(Self::EMPTY, costs)
    }

    pub(super) fn joined(self, other: Self) -> Self {
        Self {
            largest: self.largest.max(other.largest),
            least: self.least.min(other.least),
            whole: self.whole && other.whole,
        }
    }
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn extend(extent: Extent, costs: &[f64]) -> Extent {
    // Magnitudes order as their bits do, and reductions over integers vectorise.
    let bits = |value: f64| value.abs().to_bits() as i64;
    let (mut largest, mut negative, mut fraction) = (bits(extent.largest), bits(extent.least), 0);
    for &cost in costs {
        let size = cost.abs();
        largest = largest.max(if size < f64::INFINITY { bits(cost) } else { 0 });
        negative = negative.max(if cost >= 0.0 { 0 } else { bits(cost) });
        fraction |= u64::from((size < WHOLE_FROM) & (size + WHOLE_FROM - WHOLE_FROM != size));
    }
    Extent {
        largest: f64::from_bits(largest as u64),
        least: -f64::from_bits(negative.min(bits(f64::INFINITY)) as u64),
        whole: extent.whole && fraction == 0,
    }
}

/// Rows and columns of a matrix in C order.
pub struct Dense<'a> {
    values: Cow<'a, [f64]>,
    residues: Option<&'a [f64]>,
    /// Of just these rows and columns, if it is known.
    extent: Option<Extent>,
    width: usize,
    rows: Vec<u32>,
    /// `None` for all of them.
    columns: Option<Vec<u32>>,
}

impl<'a> Dense<'a> {
    /// Each cost is its value plus its residue, which is for integers that a float cannot hold.
    pub fn new(values: &'a [f64], residues: Option<&'a [f64]>, width: usize) -> Self {
        Self { residues, ..Self::owning(values, width) }
    }

    pub(crate) fn owning(values: impl Into<Cow<'a, [f64]>>, width: usize) -> Self {
        let values = values.into();
        let rows = (0..(values.len() / width) as u32).collect();
        Self { values, residues: None, extent: None, width, rows, columns: None }
    }

    /// It spares a pass over all costs.
    pub fn with_extent(self, extent: Extent) -> Self {
        Self { extent: Some(extent), ..self }
    }

    pub(super) fn shape(&self) -> (usize, usize) {
        (self.rows.len(), self.columns.as_ref().map_or(self.width, Vec::len))
    }

    #[inline]
    fn index(&self, i: usize, j: usize) -> usize {
        self.rows[i] as usize * self.width
            + self.columns.as_ref().map_or(j, |columns| columns[j] as usize)
    }

    #[inline]
    pub(super) fn get(&self, i: usize, j: usize) -> f64 {
        self.values[self.index(i, j)]
    }

    pub(super) fn residue(&self, i: usize, j: usize) -> f64 {
        self.residues.map_or(0.0, |residues| residues[self.index(i, j)])
    }

    pub(super) fn row<'b>(
        &'b self,
        i: usize,
        targets: Range<usize>,
        buffer: &'b mut Vec<f64>,
    ) -> &'b [f64] {
        let row = &self.values[self.rows[i] as usize * self.width..][..self.width];
        let Some(columns) = &self.columns else { return &row[targets] };
        buffer.clear();
        buffer.extend(columns[targets].iter().map(|&j| row[j as usize]));
        buffer
    }

    pub(super) fn extent(&self) -> Extent {
        let ((height, width), mut buffer) = (self.shape(), Vec::new());
        let with_row = |extent, i| extend(extent, self.row(i, 0..width, &mut buffer));
        self.extent.unwrap_or_else(|| (0..height).fold(Extent::EMPTY, with_row))
    }

    pub(super) fn select(&self, sources: &[u32], targets: &[u32]) -> Dense<'_> {
        let column = |&j: &u32| self.columns.as_ref().map_or(j, |columns| columns[j as usize]);
        Dense {
            values: Cow::Borrowed(&self.values),
            extent: self.extent.filter(|_| (sources.len(), targets.len()) == self.shape()),
            rows: sources.iter().map(|&i| self.rows[i as usize]).collect(),
            columns: (targets.len() < self.width).then(|| targets.iter().map(column).collect()),
            ..*self
        }
    }
}

/// Compressed rows with increasing columns. A pair that is absent is forbidden.
pub struct Sparse {
    pub starts: Vec<usize>,
    pub columns: Vec<u32>,
    pub values: Vec<f64>,
    /// As for [`Dense`], one for each value; or none at all.
    pub residues: Vec<f64>,
    pub width: usize,
}

impl Sparse {
    pub(super) fn shape(&self) -> (usize, usize) {
        (self.starts.len() - 1, self.width)
    }

    /// The targets that source `i` may send to, with their costs.
    pub(crate) fn arcs(&self, i: usize) -> impl Iterator<Item = (usize, f64)> {
        let arc = |k: usize| (self.columns[k] as usize, self.values[k]);
        (self.starts[i]..self.starts[i + 1]).map(arc).filter(|arc| arc.1.is_finite())
    }

    fn find(&self, i: usize, j: usize) -> Option<usize> {
        let found = self.columns[self.starts[i]..self.starts[i + 1]].binary_search(&(j as u32));
        found.ok().map(|k| self.starts[i] + k)
    }

    pub(super) fn get(&self, i: usize, j: usize) -> f64 {
        self.find(i, j).map_or(f64::INFINITY, |k| self.values[k])
    }

    pub(super) fn residue(&self, i: usize, j: usize) -> f64 {
        if self.residues.is_empty() {
            0.0
        } else {
            self.find(i, j).map_or(0.0, |k| self.residues[k])
        }
    }

    pub(super) fn row<'b>(
        &self,
        i: usize,
        targets: Range<usize>,
        buffer: &'b mut Vec<f64>,
    ) -> &'b [f64] {
        buffer.clear();
        buffer.resize(targets.len(), f64::INFINITY);
        for (j, cost) in self.arcs(i).filter(|(j, _)| targets.contains(j)) {
            buffer[j - targets.start] = cost;
        }
        buffer
    }

    pub(super) fn extent(&self) -> Extent {
        Extent::of(&self.values)
    }

    pub(super) fn padded(self, Padding { dummy, has }: Padding) -> Self {
        let ((height, width), has_residues) = (self.shape(), !self.residues.is_empty());
        let (columns, values, residues) = Default::default();
        let mut all =
            Self { starts: vec![0], columns, values, residues, width: width + usize::from(has[1]) };
        for i in 0..height + usize::from(has[0]) {
            if i < height {
                let stored = self.starts[i]..self.starts[i + 1];
                all.columns.extend(&self.columns[stored.clone()]);
                all.values.extend(&self.values[stored.clone()]);
                all.residues.extend(self.residues.get(stored).unwrap_or_default());
            }
            for j in if i < height { width } else { 0 }..all.width {
                all.columns.push(j as u32);
                all.values.extend(dummy.cost([i == height, j == width]));
                all.residues.extend(has_residues.then_some(0.0));
            }
            all.starts.push(all.columns.len());
        }
        all
    }

    pub(super) fn select(&self, sources: &[u32], targets: &[u32]) -> Self {
        let mut renamed = vec![None; self.width];
        (0..).zip(targets).for_each(|(new, &old)| renamed[old as usize] = Some(new));
        let (columns, values, residues) = Default::default();
        let mut kept = Self { starts: vec![0], columns, values, residues, width: targets.len() };
        for &i in sources {
            for k in self.starts[i as usize]..self.starts[i as usize + 1] {
                let column = renamed[self.columns[k] as usize];
                if let Some(column) = column.filter(|_| self.values[k].is_finite()) {
                    kept.columns.push(column);
                    kept.values.push(self.values[k]);
                    kept.residues.extend(self.residues.get(k));
                }
            }
            kept.starts.push(kept.columns.len());
        }
        kept
    }
}
