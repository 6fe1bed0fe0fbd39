//! Real potentials and flows that are close to the optimal whole ones.
//!
//! Dual ascent takes several rounds for each unit that the potentials have to move. Newton's method
//! moves them any distance at once, if the flows are continuous in the tensions. It uses floats, but
//! only chooses where the ascent begins.

mod ceiling;
mod edges;
mod fringe;
mod goal;
mod newton;
mod poisson;

use dotmark_common::Control;

pub use self::goal::Goal;
use self::newton::Newton;
use super::network::Corners;
use super::start::{self, nearest};
use crate::error::Result;
use crate::solvers::ascent::engines::stencil::{Node, Outlets};

pub struct Guess {
    /// Of each corner, for both its nodes.
    pub potentials: Vec<f64>,
    /// To the left of each corner and beyond the last of each row; and above each corner and below
    /// the last row. NaN where there is no guess.
    pub flows: [Vec<f64>; 2],
    /// What each corner drains, if there are limits; negative if it is filled.
    pub drained: Vec<f32>,
    /// The mass that counts as 1 in those.
    pub unit: f64,
    /// The width of the ramps that it was found with.
    pub ramp: f32,
    /// How much less is filled under a ceiling that is one higher, once that is known.
    slope: Option<f64>,
}

impl Guess {
    pub fn new(corners: &Corners, potentials: Vec<f64>, ramp: f32) -> Self {
        let Corners { height, width, .. } = *corners;
        let flows = [height * (width + 1), (height + 1) * width].map(|count| vec![f64::NAN; count]);
        Self {
            potentials,
            flows,
            drained: vec![0.0; if corners.is_bounded() { height * width } else { 0 }],
            unit: corners.rows.total().max(corners.columns.total()) as f64
                / (height * width) as f64,
            ramp,
            slope: None,
        }
    }

    pub fn improved(self, corners: &Corners, goal: Goal, control: &Control) -> Result<Self> {
        Newton::new(corners, self).run(goal, control)
    }

    /// Rounds the potentials, and takes each flow as near to the guess as its tension allows.
    pub fn rounded(mut self, corners: &mut Corners) -> (Vec<Node<3>>, Outlets) {
        let (width, limits) = (corners.width, corners.limits);
        let offset = if limits.are_none() { self.offset() } else { 0.0 };
        let mut potentials = std::mem::take(&mut self.potentials);
        for (corner, own) in potentials.iter_mut().enumerate().take_while(|_| !limits.are_none()) {
            let stay = corners.saddle((corner / width) as isize, (corner % width) as isize) / 2;
            *own = (stay + limits.clamp(nearest(*own) - stay)) as f64;
        }
        let whole = |corner: usize| [nearest(potentials[corner] + offset); 2];
        start::nodes(corners, whole, |at, side, _, _| self.flow(at, side, width))
    }

    /// On the downstream edge of a corner's row node (0) or column node (1).
    #[inline(always)]
    pub fn flow(&self, [i, l]: [usize; 2], side: usize, width: usize) -> i64 {
        (self.unit * self.flows[side][[i * (width + 1) + l, (i + 1) * width + l][side]]) as i64
    }

    /// On steep ramps the potentials nearly share one fraction. Adding this takes it far from a half.
    fn offset(&self) -> f64 {
        const BINS: usize = 8;
        let mut counts = [0; BINS];
        for potential in self.potentials.iter().step_by(self.potentials.len().isqrt() / 4 * 2 + 1) {
            counts[nearest(potential * BINS as f64) as usize % BINS] += 1;
        }
        let around = |&bin: &usize| {
            counts[(bin + BINS - 1) % BINS] + 2 * counts[bin] + counts[(bin + 1) % BINS]
        };
        0.5 - (0..BINS).min_by_key(around).unwrap_or(0) as f64 / BINS as f64
    }

    /// For the network that this one is the `paired` one of. Its potentials are twice as large.
    pub fn refined(self, fine: &Corners) -> Self {
        let (height, width) = (fine.height, fine.width);
        let (coarse_height, coarse_width) = (height.div_ceil(2), width.div_ceil(2));
        // The potential of spreading all mass evenly. What is left without it is nearly flat.
        let (down, across) = (fine.columns.even(height), fine.rows.even(width));
        let centre = |x: usize| 2.0 * x as f64 + 0.5;
        let flat = |i: usize, l: usize| {
            2.0 * self.potentials[i * coarse_width + l] - down(centre(i)) + across(centre(l))
        };
        let columns: Vec<_> =
            (0..width).map(|l| (taps(l, coarse_width), across(l as f64))).collect();
        let (mut between, mut potentials) =
            (vec![0.0; coarse_width], Vec::with_capacity(height * width));
        for i in 0..height {
            let (above, below, part) = taps(i, coarse_height);
            for (l, value) in between.iter_mut().enumerate() {
                *value = (1.0 - part) * flat(above, l) + part * flat(below, l) + down(i as f64);
            }
            potentials.extend(columns.iter().map(|&((left, right, part), own)| {
                (1.0 - part) * between[left] + part * between[right] - own
            }));
        }
        Self { slope: self.slope, ..Self::new(fine, potentials, self.ramp) }
    }
}

/// The two coarse lines that fine line `x` is interpolated from, and the weight of the second.
/// The outermost fine lines lie beyond the coarse ones and are extrapolated.
fn taps(x: usize, coarse_count: usize) -> (usize, usize, f64) {
    let place = (x as f64 - 0.5) / 2.0;
    let first = (place as usize).min(coarse_count.saturating_sub(2));
    (first, (first + 1).min(coarse_count - 1), place - first as f64)
}
