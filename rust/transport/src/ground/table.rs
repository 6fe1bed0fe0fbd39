//! All costs between a few bins of a large ground, written out.

use multiversion::multiversion;

use super::{Costs, Geometry, Ground, Metric, Points};

const LANES: usize = 8;
/// So many sources and targets share their loads.
const TILE: usize = 4;

impl Ground<'_> {
    /// Fills the start of a row for each source. For a matrix, both lists must increase.
    pub(crate) fn tabulate<'r>(
        &self,
        [sources, targets]: [&[u32]; 2],
        rows: impl Iterator<Item = &'r mut [f64]>,
        buffer: &mut Vec<f64>,
    ) {
        let rows = rows.take(sources.len()).map(|row| &mut row[..targets.len()]);
        match self.geometry {
            Geometry::Listed(Costs::Dense(dense)) => {
                for (row, &i) in rows.zip(sources) {
                    let costs = targets.iter().map(|&j| dense.get(i as usize, j as usize));
                    row.iter_mut().zip(costs).for_each(|(slot, cost)| *slot = cost);
                }
            }
            Geometry::Listed(Costs::Points(points))
                if points.are_long() && points.power.metric == Metric::Euclidean =>
            {
                long_rows(points, [sources, targets], &mut rows.collect::<Vec<_>>());
            }
            _ => {
                let costs = self.among(sources, targets);
                for (i, row) in rows.enumerate() {
                    row.copy_from_slice(costs.row(i, 0..targets.len(), buffer));
                }
            }
        }
    }
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn long_rows(points: &Points, bins: [&[u32]; 2], rows: &mut [&mut [f64]]) {
    // A tile at the edge repeats its last point.
    let places = |side: usize, tile: &[u32]| {
        let cloud = [&points.sources, &points.targets][side];
        std::array::from_fn(|k| cloud.place(tile[k.min(tile.len() - 1)] as usize))
    };
    for (sources, rows) in bins[0].chunks(TILE).zip(rows.chunks_mut(TILE)) {
        let x = places(0, sources);
        for (first, targets) in (0..).step_by(TILE).zip(bins[1].chunks(TILE)) {
            for (row, squares) in rows.iter_mut().zip(squares(x, places(1, targets))) {
                row[first..].iter_mut().zip(squares).for_each(|(slot, square)| *slot = square);
            }
        }
        rows.iter_mut().for_each(|row| points.power.raise_sums(row));
    }
}

#[inline(always)]
fn squares(x: [&[f64]; TILE], y: [&[f64]; TILE]) -> [[f64; TILE]; TILE] {
    let [a, b] = two_rows([x[0], x[1]], y);
    let [c, d] = two_rows([x[2], x[3]], y);
    [a, b, c, d]
}

#[inline(always)]
fn two_rows(x: [&[f64]; 2], y: [&[f64]; TILE]) -> [[f64; TILE]; 2] {
    type Lanes = [f64; LANES];
    #[inline(always)]
    fn add(sums: &mut Lanes, x: &Lanes, y: &Lanes) {
        for k in 0..LANES {
            sums[k] = Metric::Euclidean.add(sums[k], y[k] - x[k]);
        }
    }
    #[inline(always)]
    fn parts(point: &[f64], count: usize) -> &[Lanes] {
        &point.as_chunks().0[..count]
    }
    let count = x[0].len() / LANES;
    let (a, b) = (parts(x[0], count), parts(x[1], count));
    let others = [parts(y[0], count), parts(y[1], count), parts(y[2], count), parts(y[3], count)];
    let mut sums = [[[0.0; LANES]; TILE]; 2];
    // Written out, since a loop over the pairs would be vectorised in place of that over the lanes.
    for part in 0..count {
        add(&mut sums[0][0], &a[part], &others[0][part]);
        add(&mut sums[0][1], &a[part], &others[1][part]);
        add(&mut sums[0][2], &a[part], &others[2][part]);
        add(&mut sums[0][3], &a[part], &others[3][part]);
        add(&mut sums[1][0], &b[part], &others[0][part]);
        add(&mut sums[1][1], &b[part], &others[1][part]);
        add(&mut sums[1][2], &b[part], &others[2][part]);
        add(&mut sums[1][3], &b[part], &others[3][part]);
    }
    let (sums, mut squares) = (std::hint::black_box(&sums), [[0.0; TILE]; 2]);
    for i in 0..2 {
        for j in 0..TILE {
            let rest = x[i][count * LANES..].iter().zip(&y[j][count * LANES..]);
            let lanes = sums[i][j].iter().sum();
            squares[i][j] = rest.fold(lanes, |sum, (x, y)| Metric::Euclidean.add(sum, y - x));
        }
    }
    squares
}
