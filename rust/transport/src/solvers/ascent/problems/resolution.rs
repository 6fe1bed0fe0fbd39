//! A problem at one resolution, and the next coarser one.

use super::image::Window;
use super::penalty::Penalty;
use crate::error::Result;
use crate::ground::shape::{index, positions};
use crate::ground::{Dummies, Shape};
use crate::problem::Pass;
use crate::problem::WarmStart;
use crate::problem::plan::Entry;
use crate::search::transform::Axis;
use crate::solvers::Answer;
use crate::solvers::ascent::Weighted;

/// An axis is halved unless its step is this many times the least. So cells become more cubic.
const UNEVEN: f64 = 1.73;
/// The share of the difference between neighbours that moves to the heavier one.
const SHARPENING: f64 = 0.15;
/// It is at most this share of the lighter one.
const MOST_SHARPENING: f64 = 0.3;

/// Two grids of one shape. The weights are whole numbers, and the dummy costs whole or halves.
pub struct Resolution {
    pub shape: Shape,
    pub axes: [Axis; 3],
    /// A step that is twice as long costs this many times as much: 2 or 4.
    pub growth: f64,
    pub dummy: Option<Dummies>,
    /// By cell, and then for the dummy node if there is one.
    pub masses: [Vec<i64>; 2],
    /// The cells that no mass may pass; empty if there are none.
    pub blocked: Vec<bool>,
    /// One unit of cost here, in those of the next finer level.
    pub unit: f64,
}

/// The two coarse cells beside a fine one, and how far it lies from the first towards the second.
type Tap = ([usize; 2], f64);

impl Resolution {
    pub fn cells(&self) -> usize {
        self.shape.iter().product()
    }

    pub fn is_blocked(&self, cell: usize) -> bool {
        self.blocked.get(cell) == Some(&true)
    }

    /// The axes with more than one cell.
    pub fn long_axes(&self) -> impl Iterator<Item = usize> {
        (0..3).filter(|&axis| self.shape[axis] > 1)
    }

    pub fn least_weight(&self) -> f64 {
        self.long_axes().map(|axis| self.axes[axis].weight).reduce(f64::min).unwrap_or(1.0)
    }

    /// The earlier potentials, with the greatest that are feasible for the dummy nodes.
    pub fn with_dummy_potentials(&self, warm: &WarmStart) -> [Vec<f64>; 2] {
        let mut potentials = warm.potentials.clone();
        for (side, own) in potentials.iter_mut().enumerate() {
            let Some(dummy) = self.dummy else { break };
            let others = warm.potentials[1 - side].iter().zip(&self.masses[1 - side]);
            let greatest =
                others.filter(|bin| *bin.1 > 0).map(|bin| *bin.0).fold(f64::NAN, f64::max);
            own[self.cells()] = dummy.leaving[1 - side] - greatest;
        }
        potentials
    }

    /// `None` if no axis is long enough to halve.
    pub fn coarser(&self) -> Option<Self> {
        let candidates = || (0..3).filter(|&axis| self.shape[axis] > 2);
        let least = candidates().map(|axis| self.axes[axis].weight).reduce(f64::min)?;
        let (mut shape, mut axes, cells) = (self.shape, self.axes, self.cells());
        let mut masses = self.masses.each_ref().map(|masses| masses[..cells].to_vec());
        let mut open: Vec<i64> = self.blocked.iter().map(|&blocked| i64::from(!blocked)).collect();
        let limit = UNEVEN.powf(self.growth.log2()) * least;
        for axis in candidates().filter(|&axis| self.axes[axis].weight < limit) {
            // Sharing could take mass across a barrier, and leave the coarse level without a plan.
            let halves = || (0..shape[axis]).map(|x| ([x / 2; 2], 0.0)).collect();
            let taps = if open.is_empty() { self.taps(axis) } else { halves() };
            masses = masses.map(|masses| share_out(&masses, shape, axis, &taps));
            open = share_out(&open, shape, axis, &taps);
            shape[axis] = shape[axis].div_ceil(2);
            axes[axis].weight *= self.growth;
            for masses in masses.iter_mut().filter(|_| open.is_empty()) {
                sharpen(masses, shape, axis, axes[axis].wraps);
            }
        }
        masses
            .iter_mut()
            .zip(&self.masses)
            .for_each(|(coarse, fine)| coarse.extend(&fine[cells..]));

        let divides = |unit: &f64| self.long_axes().all(|axis| axes[axis].weight % unit == 0.0);
        let unit = [self.growth, 2.0].into_iter().find(divides).unwrap_or(1.0);
        self.long_axes().for_each(|axis| axes[axis].weight /= unit);
        let dummy = self.dummy.map(|dummy| Dummies {
            leaving: dummy.leaving.map(|cost| (cost / unit).round()),
            ..dummy
        });
        let blocked = open.iter().map(|&count| count == 0).collect();
        Some(Self { shape, axes, dummy, masses, blocked, unit, ..*self })
    }

    /// Values on the cells of the `coarse` level, as values on those of this one.
    pub fn interpolated(&self, mut values: Vec<f64>, coarse: &Self) -> Vec<f64> {
        let mut shape = coarse.shape;
        for axis in (0..3).filter(|&axis| coarse.shape[axis] < self.shape[axis]) {
            let inner: usize = shape[axis + 1..].iter().product();
            let taps = self.taps(axis);
            let mut finer = Vec::with_capacity(values.len() / shape[axis] * taps.len());
            for block in values.chunks(shape[axis] * inner) {
                for &([first, second], part) in &taps {
                    let pairs =
                        block[first * inner..][..inner].iter().zip(&block[second * inner..]);
                    finer.extend(pairs.map(|(a, b)| a + part * (b - a)));
                }
            }
            values = finer;
            shape[axis] = self.shape[axis];
        }
        values
    }

    /// For each cell of an axis that is halved. Unless it wraps, the outermost cells lie beyond the
    /// coarse centres.
    fn taps(&self, axis: usize) -> Vec<Tap> {
        let (fine, coarse) = (self.shape[axis], self.shape[axis].div_ceil(2));
        let wraps = self.axes[axis].wraps;
        let ratio = if wraps { coarse as f64 / fine as f64 } else { 0.5 };
        let tap = |x: usize| {
            let place = (x as f64 + 0.5) * ratio - 0.5;
            if wraps {
                let first = (place + coarse as f64) as usize;
                return ([first % coarse, (first + 1) % coarse], place - place.floor());
            }
            let first = (place as usize).min(coarse - 2);
            ([first, first + 1], place - first as f64)
        };
        (0..fine).map(tap).collect()
    }
}

/// Each cell shares its mass between its two coarse cells, which keeps its centre of mass.
fn share_out(masses: &[i64], shape: Shape, axis: usize, taps: &[Tap]) -> Vec<i64> {
    let inner: usize = shape[axis + 1..].iter().product();
    let extent = shape[axis].div_ceil(2);
    let mut shared = vec![0; masses.len() / shape[axis] * extent];
    let blocks = masses.chunks(shape[axis] * inner).zip(shared.chunks_mut(extent * inner));
    for (fine, coarse) in blocks {
        for (slice, &([first, second], part)) in fine.chunks(inner).zip(taps) {
            for (k, &mass) in slice.iter().enumerate() {
                let given = ((mass as f64 * part) as i64).clamp(0, mass);
                coarse[first * inner + k] += mass - given;
                coarse[second * inner + k] += given;
            }
        }
    }
    shared
}

/// Sharing blurs the masses. This moves a little back from each cell to its heavier neighbours.
fn sharpen(masses: &mut [i64], shape: Shape, axis: usize, wraps: bool) {
    let inner: usize = shape[axis + 1..].iter().product();
    for block in masses.chunks_mut(shape[axis] * inner) {
        let before = block.to_vec();
        let next = (inner..block.len()).chain(0..if wraps { inner } else { 0 });
        for (cell, next) in next.enumerate() {
            let (own, other) = (before[cell] as f64, before[next] as f64);
            let most = MOST_SHARPENING * own.min(other);
            let moved = (SHARPENING * (other - own)).clamp(-most, most) as i64;
            block[cell] -= moved;
            block[next] += moved;
        }
    }
}

impl Weighted {
    /// Has `solve` find a plan and potentials for the part of the grids in a window.
    pub(super) fn within(
        &self,
        pass: &Pass,
        window: Window,
        solve: impl FnOnce(Resolution, Option<WarmStart>) -> Result<(Vec<Entry>, [Vec<f64>; 2])>,
    ) -> Result<Answer> {
        let Self { grids, weights } = self;
        let masses = pass.masses;
        let penalty = pass.ground.dummy.map(|dummy| Penalty::new(dummy, weights.quantum));
        let level = Resolution {
            shape: window.shape,
            axes: [0, 1, 2]
                .map(|k| Axis { weight: weights.whole[k] as f64, wraps: grids.wraps[k] }),
            growth: grids.power.p.exp2(),
            dummy: penalty.map(|penalty| penalty.in_quanta()),
            masses: [0, 1].map(|side| {
                let (cells, dummy) = masses.side(side).split_at(grids.cells(side));
                [&window.cut(grids.shapes[side], cells).masses[..], dummy].concat()
            }),
            blocked: Vec::new(),
            unit: 1.0,
        };
        let cells = level.cells();
        let (mut plan, within) =
            solve(level, pass.warm.map(|warm| self.in_windows(warm, [window; 2])))?;
        let bin = |side: usize, bin: usize| match bin < cells {
            true => window.cell_in(grids.shapes[side], bin),
            false => grids.cells(side),
        };
        for entry in &mut plan {
            *entry = Entry::new(
                bin(0, entry.source as usize),
                bin(1, entry.target as usize),
                entry.mass,
            );
        }
        let potentials = [0, 1].map(|side| {
            let mut all = vec![f64::NAN; masses.side(side).len()];
            let places = positions(window.shape).map(|at| window.place(at));
            for (at, &potential) in places.zip(&within[side]) {
                if (0..3).all(|axis| at[axis] < grids.shapes[side][axis]) {
                    all[index(grids.shapes[side], at)] = potential;
                }
            }
            all[grids.cells(side)..].copy_from_slice(&within[side][cells..]);
            all
        });
        Ok(match penalty {
            Some(penalty) => {
                penalty.restore(potentials, |potentials| self.answer(plan, potentials))
            }
            None => self.answer(plan, potentials),
        })
    }
}
