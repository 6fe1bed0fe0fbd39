//! The geometry that a matrix hides: `cost ≈ term of the row + term of the column + x · y`.
//!
//! It is found from a few rows and columns, and is only a hint. For squared distances, `x` and `−y`
//! are the points, but for a linear map that does not change the plan.

use dotmark_common::{Control, scramble, spatial_order};

use crate::error::Result;
use crate::ground::{Cloud, Costs, Metric, Points, Power};
use crate::problem::Masses;
use crate::search::MAX_TREE_DIMENSION;

/// The rows and the columns that are looked at, in a small and in a large matrix.
const SAMPLE: [usize; 2] = [32, 64];
const LARGE: usize = 1500;
/// With fewer rows or columns, the look costs more than it gains.
const LEAST_SIDE: usize = 200;
const RANK: usize = 8;
const ROUNDS: usize = 4;
/// The factor may leave this share of the sample's variance unexplained. Of noise it leaves half.
const MOST_LEFT: f64 = 0.12;
/// With no more than this share left in the whole matrix, it stands for the matrix.
const EXACT: f64 = 1e-4;
/// An axis that is so much weaker than the first is rounding.
const WEAKEST: f64 = 1e-6;
/// A cost is unusual if it lies this many times the width of the usual ones outside them.
const UNUSUAL: f64 = 10.0;

/// A term, and then the coordinates.
type Fit = [f64; RANK + 1];

pub struct Factor {
    fits: [Vec<Fit>; 2],
    rank: usize,
    usual: [f64; 2],
    is_exact: bool,
}

/// Orthogonal directions among the sampled bins of one side, of which the first is constant.
struct Directions {
    /// For each of those bins.
    rows: Vec<Fit>,
    /// The terms of those bins.
    terms: Vec<f64>,
    usual: [f64; 2],
}

impl Factor {
    /// `None` unless the costs are a dense matrix of low rank, or nearly so.
    pub fn of(costs: &Costs, masses: &Masses, control: &Control) -> Result<Option<Self>> {
        let matrix = costs.unpadded();
        let counts: [usize; 2] = matrix.shape().into();
        if !matches!(matrix, Costs::Dense(_)) || counts[0].min(counts[1]) < LEAST_SIDE {
            return Ok(None);
        }
        let size = SAMPLE[usize::from(counts[0].min(counts[1]) >= LARGE)];
        let chosen = [0, 1].map(|side| {
            let stride = counts[side] / size;
            let bin =
                |k| k * counts[side] / size + scramble((2 * k + side) as u64) as usize % stride;
            (0..size).map(bin).collect::<Vec<_>>()
        });
        let line = |side: usize, bin: usize, line: &mut Vec<f64>| {
            let cost =
                |&other| if side == 0 { matrix.get(bin, other) } else { matrix.get(other, bin) };
            line.clear();
            line.extend(chosen[1 - side].iter().map(cost));
        };
        let sample = [0, 1].map(|side| {
            let mut lines = vec![Vec::new(); size];
            lines.iter_mut().zip(&chosen[side]).for_each(|(own, &bin)| line(side, bin, own));
            lines
        });
        let Some(directions) = Directions::of(&sample) else { return Ok(None) };
        let (mut buffer, mut spreads) = (Vec::new(), [[0.0; 2]; 2]);
        let mut fits = [Vec::new(), Vec::new()];
        for (side, fits) in fits.iter_mut().enumerate() {
            for (bin, &mass) in masses.side(side)[..counts[side]].iter().enumerate() {
                line(side, bin, &mut buffer);
                let (fit, squares) = directions[1 - side].fit(&buffer);
                (0..2).for_each(|k| spreads[side][k] += mass as f64 * squares[k]);
                fits.push(fit);
                control.spend(16 * size)?;
            }
        }
        let is_exact = spreads.iter().all(|[explained, left]| *left <= EXACT * explained);
        let usual = directions[0].usual;
        let factor = Self { fits, rank: 0, usual, is_exact }.balanced(&chosen[0], &directions[0]);
        Ok(Some(factor).filter(|own| own.fits.iter().flatten().flatten().all(|x| x.is_finite())))
    }

    /// So far the targets have their products with the `directions` among the `sampled` sources.
    /// This turns those into coordinates, as widely spread as the sources' own.
    fn balanced(mut self, sampled: &[usize], directions: &Directions) -> Self {
        let mut upper = [[0.0; RANK + 1]; RANK + 1];
        for (&source, direction) in sampled.iter().zip(&directions.rows) {
            for (row, share) in upper.iter_mut().zip(direction) {
                row.iter_mut().zip(&self.fits[0][source]).for_each(|(sum, x)| *sum += share * x);
            }
        }
        self.rank = (1..=RANK).take_while(|&k| upper[k][k] > WEAKEST * upper[1][1]).count();
        let (rank, count) = (self.rank, sampled.len() as f64);
        for y in &mut self.fits[1] {
            for k in (1..=rank).rev() {
                y[k] =
                    (y[k] - (k + 1..=rank).map(|l| upper[k][l] * y[l]).sum::<f64>()) / upper[k][k];
            }
            y[0] -= (1..=rank).map(|k| upper[0][k] * y[k]).sum::<f64>() / count.sqrt();
        }
        for (fits, power) in self.fits.iter_mut().zip([-0.5, 0.5]) {
            let scales: Fit = std::array::from_fn(|k| match k {
                0 => 1.0,
                _ if k <= rank => upper[k][k].powf(power),
                _ => 0.0,
            });
            fits.iter_mut().for_each(|fit| (0..=RANK).for_each(|k| fit[k] *= scales[k]));
        }
        self
    }

    /// Points of few dimensions with the same plan as the matrix, if there are any.
    pub fn points(&self) -> Option<Points> {
        let cloud = |side: usize, scale: f64| {
            Cloud::from_fn(self.fits[side].len(), self.rank, |k, axis| {
                scale * self.fits[side][k][axis + 1]
            })
        };
        (self.is_exact && (1..=MAX_TREE_DIMENSION).contains(&self.rank)).then(|| {
            let power = Power { metric: Metric::Euclidean, p: 2.0 };
            Points::new(cloud(0, 0.5f64.sqrt()), cloud(1, -(0.5f64.sqrt())), Vec::new(), power)
        })
    }

    /// What a bin adds to all its costs, beyond those between the `points`.
    pub fn surcharge(&self, side: usize, bin: usize) -> f64 {
        let [term, place @ ..] = &self.fits[side][bin];
        term - place.iter().map(|x| x * x).sum::<f64>() / 2.0
    }

    /// The bins of one side, so that each aligned run of them has similar costs.
    pub fn order(&self, side: usize, control: &Control) -> Result<Vec<u32>> {
        let fits = &self.fits[side];
        let axes: Vec<Vec<f64>> =
            (1..=self.rank).map(|k| fits.iter().map(|fit| fit[k]).collect()).collect();
        let mut order: Vec<u32> = (0..fits.len() as u32).collect();
        spatial_order(&axes.iter().map(Vec::as_slice).collect::<Vec<_>>(), &mut order, control)?;
        Ok(order)
    }

    /// The least and the greatest cost that follows the pattern.
    pub fn usual(&self) -> [f64; 2] {
        self.usual
    }

    pub fn cost(&self, i: usize, j: usize) -> f64 {
        let ([first, x @ ..], [second, y @ ..]) = (&self.fits[0][i], &self.fits[1][j]);
        first + second + x.iter().zip(y).map(|(x, y)| x * y).sum::<f64>()
    }
}

impl Directions {
    /// For both sides, from the rows and the columns of a sample, by fitting each side in turn.
    fn of(sample: &[Vec<Vec<f64>>; 2]) -> Option<[Self; 2]> {
        let (size, usual) = (sample[0].len(), usual_costs(sample[0].concat())?);
        let noise =
            |k: usize| std::array::from_fn(|l| scramble((k * size + l) as u64) as i64 as f64);
        let mut columns = Self::spanning((0..size).map(noise).collect(), usual);
        // The first terms of the columns are their means.
        columns.terms.fill(0.0);
        columns.terms = sample[1].iter().map(|line| columns.fit(line).0[0]).collect();
        for round in 1.. {
            let (fits, squares): (Vec<_>, Vec<_>) =
                sample[0].iter().map(|line| columns.fit(line)).unzip();
            let rows = Self::spanning(fits, usual);
            let [explained, left] = [0, 1].map(|k| squares.iter().map(|own| own[k]).sum::<f64>());
            let rounding = (1e-13 * (usual[1] - usual[0]) * size as f64).powi(2);
            if round > 2 && !(left < MOST_LEFT * (explained + left) && explained > rounding) {
                break;
            } else if round == ROUNDS {
                return Some([rows, columns]);
            }
            columns =
                Self::spanning(sample[1].iter().map(|line| rows.fit(line).0).collect(), usual);
        }
        None
    }

    /// By the method of Gram and Schmidt, twice over. A direction that adds nothing is zero.
    fn spanning(mut rows: Vec<Fit>, usual: [f64; 2]) -> Self {
        let terms = rows.iter_mut().map(|row| std::mem::replace(&mut row[0], 1.0)).collect();
        let dot =
            |rows: &[Fit], k: usize, l: usize| rows.iter().map(|row| row[k] * row[l]).sum::<f64>();
        let first = dot(&rows, 1, 1);
        for k in 0..=RANK {
            for l in (0..k).chain(0..k) {
                let share = dot(&rows, k, l);
                rows.iter_mut().for_each(|row| row[k] -= share * row[l]);
            }
            let square = dot(&rows, k, k);
            let is_new = k == 0 || square > 1e-20 * first;
            rows.iter_mut()
                .for_each(|row| row[k] = if is_new { row[k] / square.sqrt() } else { 0.0 });
        }
        Self { rows, terms, usual }
    }

    /// For a bin with these costs to the sampled ones; and the squares that it explains and leaves.
    /// Unusual costs take no part.
    fn fit(&self, costs: &[f64]) -> (Fit, [f64; 2]) {
        let is_usual = |cost: f64| self.usual[0] <= cost && cost <= self.usual[1];
        let known = || {
            let all = costs.iter().zip(&self.terms).zip(&self.rows);
            all.filter(|own| is_usual(*own.0.0)).map(|((cost, term), row)| (cost - term, row))
        };
        let (sum, count) = known().fold((0.0, 0), |(sum, count), own| (sum + own.0, count + 1));
        let (mean, mut fit) = (sum / count.max(1) as f64, [0.0; RANK + 1]);
        let mut left = 0.0;
        for round in 0..if count < costs.len() { 2 * ROUNDS } else { 1 } {
            let before = fit;
            left = 0.0;
            for (value, row) in known() {
                let fitted = || row.iter().zip(&before).map(|(x, y)| x * y).sum::<f64>();
                let rest = value - mean - if round > 0 { fitted() } else { 0.0 };
                fit.iter_mut().zip(row).for_each(|(sum, x)| *sum += rest * x);
                left += rest * rest;
            }
            left -= fit.iter().zip(&before).map(|(x, y)| (x - y) * (x - y)).sum::<f64>();
        }
        fit[0] = mean + fit[0] * self.rows[0][0];
        (fit, [fit[1..].iter().map(|x| x * x).sum(), left])
    }
}

/// `None` if most pairs are forbidden.
fn usual_costs(mut costs: Vec<f64>) -> Option<[f64; 2]> {
    let all = costs.len();
    costs.retain(|cost| cost.is_finite());
    let count = Some(costs.len()).filter(|count| 2 * count > all)?;
    let [low, high] = [count / 10, count - count / 10]
        .map(|k| *costs.select_nth_unstable_by(k, f64::total_cmp).1);
    Some([low - UNUSUAL * (high - low), high + UNUSUAL * (high - low)])
}
