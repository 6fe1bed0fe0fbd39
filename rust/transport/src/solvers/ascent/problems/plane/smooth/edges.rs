//! The flows on a row of edges under real tensions, and how they would answer to a change.
//!
//! An edge's true flow is a staircase: at each whole tension it rises by the mass of a pixel. Here
//! each rise is a ramp. Newton's method would see only the slope where it stands, which is zero
//! between ramps and says nothing of a heavy pixel nearby. So each edge also remembers the flow that
//! the last step wanted of it, and its conductance is at least the secant to there.

use dotmark_common::{greater, lesser};
use multiversion::multiversion;

use crate::solvers::ascent::problems::plane::network::RunningSums;

/// How the staircase is smoothed.
#[derive(Clone, Copy)]
pub struct Ramps {
    /// In pixels, up to 1.
    pub width: f32,
    /// Each conductance gains this share of the three nearest pixels, and this share of the mean pixel.
    pub nearby: f32,
    pub floor: f32,
}

/// Running sums as floats. Each line begins and ends with its outermost sum once more.
pub struct Table {
    pub lines: usize,
    pub pixels: usize,
    /// So many of those, at either end, are repeats on a ring.
    pub margin: usize,
    /// One over the weight of a step.
    pub per_pixel: f64,
    /// The mean mass of a pixel.
    mean: f32,
    /// From a line to the next, and from a pixel to the next. Both tables lie as the images do.
    strides: [usize; 2],
    sums: Vec<f64>,
}

impl Table {
    pub fn new(own: &RunningSums, unit: f64, are_rows: bool) -> Self {
        const TILE: usize = 8;
        let (lines, pixels) = (own.lines(), own.line(0).sums.len() - 1);
        let strides = if are_rows { [pixels + 3, 1] } else { [1, lines] };
        let (mut sums, scale) = (vec![0.0; lines * (pixels + 3)], 1.0 / unit);
        for first in (0..lines).step_by(TILE) {
            for place in 1..pixels + 3 {
                for line in first..lines.min(first + TILE) {
                    let sum = own.line(line).sums[pixels.min(place - 1)];
                    sums[line * strides[0] + place * strides[1]] = sum as f64 * scale;
                }
            }
        }
        let mean = (own.total() as f64 * scale / (lines * own.pixels()) as f64) as f32;
        Self {
            lines,
            pixels,
            margin: own.margin,
            per_pixel: own.line(0).per_pixel,
            mean,
            strides,
            sums,
        }
    }

    /// The mass of a line before `pixel`.
    #[inline(always)]
    pub fn before(&self, line: usize, pixel: usize) -> f64 {
        self.sums[line * self.strides[0] + (pixel + 1) * self.strides[1]]
    }

    /// The secant from `flow` at `place`, in pixels, to where the line's flow is `wanted`.
    fn secant(&self, line: usize, (place, flow): (f64, f64), wanted: f64, width: f32) -> f32 {
        let wanted = wanted.clamp(0.0, self.before(line, self.pixels));
        let (mut pixel, mut count) = (0, self.pixels);
        while count > 1 {
            let is_beyond = self.before(line, pixel + count / 2) < wanted.max(f64::MIN_POSITIVE);
            pixel += usize::from(is_beyond) * (count / 2);
            count -= count / 2;
        }
        let [low, high] = [pixel, pixel + 1].map(|pixel| self.before(line, pixel));
        let share = (wanted - low) / (high - low).max(f64::MIN_POSITIVE);
        let goal = pixel as f64 + f64::from(width) * (share - 0.5);
        ((wanted - flow).abs() / (goal - place).abs().max(0.5)) as f32
    }
}

/// Edges side by side.
pub struct Run<'a> {
    table: &'a Table,
    first_line: usize,
    line_step: usize,
    /// Their tensions are the first of these less the second.
    potentials: [&'a [f64]; 2],
}

impl<'a> Run<'a> {
    pub fn on_row(table: &'a Table, row: usize, potentials: [&'a [f64]; 2]) -> Self {
        Self { table, first_line: row, line_step: 0, potentials }
    }

    /// One edge of each.
    pub fn on_columns(table: &'a Table, potentials: [&'a [f64]; 2]) -> Self {
        Self { table, first_line: 0, line_step: 1, potentials }
    }
}

const BLOCK: usize = 64;

/// Writes the flow and the conductance of each edge.
#[multiversion(targets("x86_64+avx2"))]
pub fn linearise(
    run: Run,
    ramps: Ramps,
    wanted: &[f64],
    flows: &mut [f64],
    conductances: &mut [f32],
) {
    // Adding this leaves the nearest whole number in the last bits.
    const WHOLE: f64 = (3u64 << 51) as f64;
    let Run { table, line_step, .. } = run;
    let (last, steepness) = ((table.pixels - 1) as f64, 1.0 / ramps.width);
    let (floor, per_pixel) = (ramps.floor * table.mean, table.per_pixel as f32);
    let (mut places, mut pixels) = ([0.0; BLOCK], [0.0; BLOCK]);
    let (mut sums, mut is_far) = ([[0.0; BLOCK]; 4], [false; BLOCK]);
    for first in (0..flows.len()).step_by(BLOCK) {
        let count = BLOCK.min(flows.len() - first);
        let ([heads, tails], wanted) = (run.potentials, &wanted[first..][..count]);
        let (heads, tails) = (&heads[first..][..count], &tails[first..][..count]);
        let (flows, conductances) =
            (&mut flows[first..][..count], &mut conductances[first..][..count]);
        let line = |k: usize| run.first_line + (first + k) * line_step;
        for k in 0..count {
            places[k] = (heads[k] - tails[k]) * table.per_pixel;
            pixels[k] = lesser(last, greater(0.0, places[k])) + WHOLE;
        }
        let [across, along] = table.strides;
        for k in 0..count {
            let near =
                &table.sums[line(k) * across + pixels[k].to_bits() as u32 as usize * along..];
            for (n, sums) in sums.iter_mut().enumerate() {
                sums[k] = near[n * along];
            }
        }
        for k in 0..count {
            let offset = (places[k] - (pixels[k] - WHOLE)) as f32;
            let before = (sums[1][k] - sums[0][k]) as f32;
            let own = (sums[2][k] - sums[1][k]) as f32;
            let after = (sums[3][k] - sums[2][k]) as f32;
            let share = lesser(1.0, greater(0.0, offset * steepness + 0.5));
            flows[k] = sums[1][k] + f64::from(share) * (sums[2][k] - sums[1][k]);
            let on_ramp = lesser(1.0, greater(0.0, 1.0 - (offset * steepness).abs()));
            let tangent = own * steepness * on_ramp + ramps.nearby * (before + own + after);

            // The wanted flow, within the ramp of this pixel or of one beside it.
            let goal = (wanted[k] - sums[1][k]) as f32;
            let (is_below, is_above) = (goal < 0.0, goal > own);
            let size = if is_below {
                before
            } else if is_above {
                after
            } else {
                own
            };
            let start = if is_below {
                -before
            } else if is_above {
                own
            } else {
                0.0
            };
            let pixel = if is_below {
                -1.0
            } else if is_above {
                1.0
            } else {
                0.0
            };
            let apart = pixel - offset + ramps.width * ((goal - start) / size - 0.5);
            let change = (goal - share * own).abs();
            let secant = change / greater(0.5 * ramps.width, apart.abs());
            let is_near = (goal >= -before) & (goal <= own + after) & (size > 0.0);
            let conductance = if is_near { greater(tangent, secant) } else { tangent };
            is_far[k] = !is_near & (change > conductance + floor);
            conductances[k] = (conductance + floor) * per_pixel;
        }
        if is_far.contains(&true) {
            for k in (0..count).filter(|&k| is_far[k]) {
                let secant = table.secant(line(k), (places[k], flows[k]), wanted[k], ramps.width);
                conductances[k] = conductances[k].max((secant + floor) * per_pixel);
            }
        }
    }
}
