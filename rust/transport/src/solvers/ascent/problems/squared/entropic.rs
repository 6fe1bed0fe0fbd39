//! Improving a start by Sinkhorn's sweeps.
//!
//! Potentials from a coarser level are off by tens of units where the masses change quickly, and
//! the ascent takes a few rounds for each unit. Those of a slightly blurred plan are off by about one,
//! and a sweep towards them costs a fifth of a round. This uses floats, but it only chooses where the
//! ascent begins.

use std::f64::consts::LOG2_E;

use dotmark_common::{Control, greater, lesser};

use super::soft::{ABSENT, SoftTransform, rough_exp2, rough_log2};
use crate::error::Result;
use crate::solvers::ascent::problems::resolution::Resolution;

/// Smaller levels take too few rounds to gain.
const MIN_CELLS: usize = 8000;
/// In units of the least weight. With less, the sweeps are slower and end no nearer.
const BLUR: f64 = 1.0;
/// The bands are found anew after so many sweeps, a *stage*.
const STAGE: usize = 8;
const MOST_STAGES: usize = 12;
/// The last stage is one in which the potentials change with less than this spread, as a share of the blur.
const STILL: f32 = 0.7;
/// A potential moves on by this share of its change, but by no more than the blur.
const OVERRELAXATION: f32 = 0.88;
/// Beyond so many times the blur, single precision is too coarse.
const MOST_RANGE: f64 = 1e5;
/// Where the plan is torn the bands are wide. With more terms than this for each cell, a sweep is too dear.
const MOST_TERMS: usize = 150;
/// A thread is worth waking for so many cells.
const MIN_SHARE: usize = 30_000;

/// All are binary logarithms. The plan is `2^(source + target − scale × cost)`.
struct Side {
    /// In units of the mean mass.
    masses: Vec<f32>,
    levels: Vec<f32>,
    transform: SoftTransform,
}

/// Moves the potentials `v` of the targets, and that of their dummy node after them.
pub fn improve(v: &mut [f64], level: &Resolution, control: &Control) -> Result<()> {
    let (cells, scale) = (level.cells(), LOG2_E / (BLUR * level.least_weight()));
    let occupied = || v.iter().zip(&level.masses[1][..cells]).filter(|bin| *bin.1 > 0);
    let [low, high] =
        [f64::min, f64::max].map(|pick| occupied().map(|bin| *bin.0).fold(f64::NAN, pick));
    let range = high - low + level.dummy.map_or(0.0, |dummy| dummy.leaving[0] + dummy.leaving[1]);
    let is_worth_it = cells >= MIN_CELLS && range * scale < MOST_RANGE;
    if !is_worth_it {
        return Ok(());
    }
    let (middle, mut sides) =
        ((low + high) / 2.0, [0, 1].map(|side| Side::new(level, side, scale)));
    for (bin, own, due) in sides[1].bins(cells) {
        *own = (scale * (v[bin] - middle)) as f32 + due;
    }
    let mut buffers = [(); 2].map(|()| vec![0.0; cells]);
    for stage in 0..MOST_STAGES {
        let mut before = sides[1].levels.clone();
        for sweep in 0..STAGE {
            // The first sweeps put the blur into the potentials, which is no trend to follow.
            let is_first = stage == 0 && sweep < 2;
            let further = if is_first { 0.0 } else { OVERRELAXATION };
            for side in 0..2 {
                let [own, other] = sides.get_disjoint_mut([side, 1 - side]).expect("two sides");
                own.transform.run(&other.levels[..cells], sweep == 0, &mut buffers, control);
                own.follow(other, &mut buffers[0], (level, side, scale), further, control);
                control.spend(4 * cells)?;
            }
            if is_first {
                before.clone_from(&sides[1].levels);
            }
        }
        let terms: usize = sides.iter().map(|side| side.transform.terms()).sum();
        if terms > MOST_TERMS * cells || sides[1].spread_since(&before[..cells]) < STILL {
            break;
        }
    }
    for (bin, own, due) in sides[1].bins(cells).filter(|bin| bin.1.abs() < 2.0 * MOST_RANGE as f32)
    {
        v[bin] = middle + f64::from(*own - due) / scale;
    }
    Ok(())
}

impl Side {
    fn new(level: &Resolution, side: usize, scale: f64) -> Self {
        let in_place = level.masses.iter().flat_map(|masses| &masses[..level.cells()]);
        let (total, count) = in_place.fold((0.0, 0.0), |(total, count), &mass| {
            (total + mass as f64, count + f64::from(mass > 0))
        });
        let log = |&mass: &i64| {
            if mass > 0 { rough_log2((mass as f64 * count / total) as f32) } else { ABSENT }
        };
        let masses: Vec<f32> = level.masses[side].iter().map(log).collect();
        Self {
            levels: masses.clone(),
            masses,
            transform: SoftTransform::new(level.shape, level.axes, scale),
        }
    }

    /// For each bin with mass: its level, and how much of that is due to the mass and not to the
    /// potential. Two neighbours in the plan each bring the root of theirs.
    fn bins(&mut self, cells: usize) -> impl Iterator<Item = (usize, &mut f32, f32)> {
        let bins = self.levels.iter_mut().zip(&self.masses).enumerate();
        let bins = bins.filter(|bin| *bin.1.1 > ABSENT);
        bins.map(move |(bin, (level, mass))| {
            (bin, level, if bin < cells { mass / 2.0 } else { 0.0 })
        })
    }

    /// The standard deviation of the change in the levels of the cells with mass.
    fn spread_since(&self, before: &[f32]) -> f32 {
        let changes = self.levels.iter().zip(before).filter(|own| *own.1 > ABSENT);
        let [count, sum, squares] = changes.fold([0.0; 3], |[count, sum, squares], (now, then)| {
            let change = f64::from(now - then);
            [count + 1.0, sum + change, squares + change * change]
        });
        (squares / count - (sum / count).powi(2)).max(0.0).sqrt() as f32
    }

    /// Gives each bin its mass, and goes `further`. `sums` are over the cells of the `other` side.
    fn follow(
        &mut self,
        other: &Self,
        sums: &mut [f32],
        (level, side, scale): (&Resolution, usize, f64),
        further: f32,
        control: &Control,
    ) {
        let cells = sums.len();
        let moved = |own: f32, mass: f32, sum: f32| {
            let goal = mass - sum;
            let goal = goal + lesser(1.5, greater(-1.5, further * (goal - own)));
            if (mass > ABSENT) & (sum > ABSENT / 2.0) { goal } else { own }
        };
        if let Some(dummy) = level.dummy {
            let to_dummy = |cost: f64| greater(ABSENT, other.levels[cells] - (scale * cost) as f32);
            let leaving = to_dummy(dummy.leaving[side]);
            sums.iter_mut().for_each(|sum| *sum = soft_sum(&[*sum, leaving]));
            // This one arc carries the mass of many cells.
            let between = to_dummy(dummy.between) + lesser(self.masses[cells], other.masses[cells]);
            let from_cells =
                soft_sum(&other.levels[..cells]) - (scale * dummy.leaving[1 - side]) as f32;
            self.levels[cells] =
                moved(self.levels[cells], self.masses[cells], soft_sum(&[from_cells, between]));
        }
        let share = control.share(cells, MIN_SHARE);
        let parts = self.levels[..cells].chunks_mut(share).zip(self.masses.chunks(share));
        control.map(parts.zip(sums.chunks(share)), |((levels, masses), sums)| {
            for (own, (&mass, &sum)) in levels.iter_mut().zip(masses.iter().zip(sums)) {
                *own = moved(*own, mass, sum);
            }
        });
    }
}

/// The logarithm of the sum of the powers.
#[inline(always)]
fn soft_sum(values: &[f32]) -> f32 {
    let top = values.iter().copied().fold(ABSENT, greater);
    let sum: f64 = values.iter().map(|value| f64::from(rough_exp2(value - top))).sum();
    top + rough_log2(sum as f32)
}
