//! All costs between a few bins of a large ground, written out.

use super::{Costs, Geometry, Ground, Metric, Points};

/// A square distance from a product is kept if it is at least this share of the square lengths.
/// It then has thirteen digits or so. Nearer pairs are worked out from their differences.
const LEAST_SHARE: f64 = 1.0 / 16.0;
/// Of the costs that are computed ahead, and of their terms. A product cannot be stopped.
const MOST_COSTS: usize = 1 << 21;
const MOST_TERMS: usize = 1 << 32;

/// Euclidean costs among long points, by one matrix product for many small problems.
#[derive(Default)]
pub(crate) struct Block {
    /// By increasing number.
    bins: [Vec<u32>; 2],
    coordinates: [Vec<f64>; 2],
    costs: Vec<f64>,
}

impl Block {
    /// Gets ready for problems on these bins, unless that is more work than their own `pairs`.
    pub(crate) fn prepare(&mut self, ground: &Ground, mut bins: [Vec<u32>; 2], pairs: usize) {
        let Some(points) = ground.long_points() else { return };
        for side in &mut bins {
            side.sort_unstable();
            side.dedup();
        }
        let size = bins[0].len() * bins[1].len();
        if size > 0 && size <= pairs.min(MOST_COSTS).min(MOST_TERMS / points.sources.dimension()) {
            self.bins = bins;
            self.multiply(points);
        }
    }

    fn multiply(&mut self, points: &Points) {
        let (dimension, [height, width]) =
            (points.sources.dimension(), self.bins.each_ref().map(Vec::len));
        let squares = [0, 1].map(|side| {
            let (cloud, own) =
                ([&points.sources, &points.targets][side], &mut self.coordinates[side]);
            own.clear();
            self.bins[side].iter().for_each(|&bin| own.extend(cloud.place(bin as usize)));
            own.chunks(dimension).map(square_length).collect::<Vec<_>>()
        });
        self.costs.resize(height * width, 0.0);
        let [x, y] = self.coordinates.each_ref().map(|own| own.as_ptr());
        // SAFETY: the three vectors were just given the shapes that are stated here.
        unsafe {
            let (d, w, out) = (dimension as isize, width as isize, self.costs.as_mut_ptr());
            matrixmultiply::dgemm(height, dimension, width, -2.0, x, d, 1, y, 1, d, 0.0, out, w, 1);
        }
        let squared = super::Power { p: 2.0, ..points.power };
        for (i, row) in self.costs.chunks_mut(width).enumerate() {
            for (j, cost) in row.iter_mut().enumerate() {
                let lengths = squares[0][i] + squares[1][j];
                *cost += lengths;
                if !(LEAST_SHARE * lengths..f64::INFINITY).contains(cost) {
                    let point =
                        |side: usize, k| &self.coordinates[side][k * dimension..][..dimension];
                    *cost = super::long_cost(squared, point(0, i), point(1, j));
                }
            }
            points.power.raise_sums(row);
        }
    }

    fn places(&self, bins: [&[u32]; 2]) -> Option<[Vec<usize>; 2]> {
        let [sources, targets] = [0, 1].map(|side| {
            bins[side]
                .iter()
                .map(|bin| self.bins[side].binary_search(bin).ok())
                .collect::<Option<_>>()
        });
        Some([sources?, targets?])
    }
}

fn square_length(point: &[f64]) -> f64 {
    let ((parts, rest), mut sums) = (point.as_chunks::<8>(), [0.0; 8]);
    for part in parts {
        sums.iter_mut().zip(part).for_each(|(sum, x)| *sum += x * x);
    }
    sums.iter().sum::<f64>() + rest.iter().map(|x| x * x).sum::<f64>()
}

impl<'a> Ground<'a> {
    pub(crate) fn long_points(&self) -> Option<&'a Points> {
        self.points().filter(|points| points.are_long() && points.power.metric == Metric::Euclidean)
    }

    /// Fills the start of a row for each source. Both lists must increase.
    pub(crate) fn tabulate<'r>(
        &self,
        bins @ [sources, targets]: [&[u32]; 2],
        rows: impl Iterator<Item = &'r mut [f64]>,
        [shared, own]: &mut [Block; 2],
    ) {
        let rows = rows.take(sources.len()).map(|row| &mut row[..targets.len()]);
        if let Geometry::Listed(Costs::Dense(dense)) = self.geometry {
            for (row, &i) in rows.zip(sources) {
                let costs = targets.iter().map(|&j| dense.get(i as usize, j as usize));
                row.iter_mut().zip(costs).for_each(|(slot, cost)| *slot = cost);
            }
        } else if self.long_points().is_none() {
            let costs = self.among(sources, targets);
            for (i, row) in rows.enumerate() {
                row.copy_from_slice(costs.row(i, 0..targets.len(), &mut own.costs));
            }
        } else if let Some([sources, targets]) = shared.places(bins) {
            for (row, i) in rows.zip(sources) {
                let costs = &shared.costs[i * shared.bins[1].len()..];
                row.iter_mut().zip(&targets).for_each(|(slot, &j)| *slot = costs[j]);
            }
        } else {
            own.bins = bins.map(<[u32]>::to_vec);
            own.multiply(self.long_points().expect("the other grounds are dealt with"));
            rows.zip(own.costs.chunks(targets.len()))
                .for_each(|(row, costs)| row.copy_from_slice(costs));
        }
    }
}
