//! What rings and limits add to Newton's equation.
//!
//! A limit is a stiff spring, which pulls a potential back once it is beyond. The linear solver knows
//! no rings. So each step cuts them somewhere else, and holds the middle of each cut edge fixed.

use std::borrow::Cow;

use super::Guess;
use super::edges::{Ramps, Run, Table, linearise};
use crate::solvers::ascent::problems::plane::network::{Corners, RunningSums};

/// Where the steps cut in turn, in eighths of a ring.
const CUTS: [usize; 8] = [0, 4, 2, 6, 1, 5, 3, 7];
/// A spring is as stiff as for this share of the mean mass, beyond that of its own corner.
const LEAST_MASS: f32 = 0.05;
/// And so many times stiffer if it stands for heavy mass, which does not give way.
const HELD: f32 = 10.0;
/// Every corner is tied by this share of the floor of the conductances, so that there is a solution.
const TIE: f32 = 1e-4;

/// The edges that close the rows, or the columns.
struct Seam {
    /// The tension is the difference of the potentials and this twist, over this length.
    twist: f64,
    length: f64,
    /// Of each line.
    masses: Vec<f64>,
    conductances: Vec<f32>,
}

pub struct Fringe<'a> {
    shape: [usize; 2],
    seams: [Option<Seam>; 2],
    /// The first row and column of the solver's fields.
    pub cut: [usize; 2],
    /// The conductances of the edges that are cut: one in each row, and one in each column.
    pub at_cut: [Vec<f32>; 2],
    per_weight: f32,
    /// If there are limits, for each corner: those, the mass that it could drain and be filled with,
    /// and the flow and the conductance of its spring.
    bounds: Cow<'a, [[f64; 2]]>,
    masses: Vec<[f32; 2]>,
    springs: Vec<[f32; 2]>,
}

impl<'a> Fringe<'a> {
    pub fn new(corners: &'a Corners, unit: f64) -> Self {
        let (Corners { rows, columns, .. }, shape) = (corners, [corners.height, corners.width]);
        let seam = |own: &RunningSums, count: usize, first: f64| {
            let (even, turn) = (own.even(count), own.turn());
            (own.margin > 0 && count > 2).then(|| Seam {
                twist: even(first) - even(first - turn),
                length: turn - (count - 1) as f64,
                masses: (0..own.lines()).map(|line| own.mass(line) as f64 / unit).collect(),
                conductances: vec![0.0; own.lines()],
            })
        };
        let seams =
            [seam(rows, shape[1], (shape[1] - 1) as f64), seam(columns, shape[0], columns.turn())];
        let stiffer = if corners.bounds.is_empty() { 1.0 } else { HELD };
        let near = |own: &RunningSums, line: usize, corner: usize, corners: usize| {
            let pitch = own.pitch(corners).round() as usize;
            let [start, end] = [corner, corner + 1]
                .map(|x| own.line(line).sums[own.margin + own.pixels().min(x * pitch)]);
            (LEAST_MASS + ((end - start) as f64 / unit) as f32) * stiffer
        };
        let bounds = corners.real_bounds();
        let count = bounds.len();
        let masses = (0..count)
            .map(|k| (k / shape[1], k % shape[1]))
            .map(|(i, l)| [near(rows, i, l, shape[1]), near(columns, l, i, shape[0])])
            .collect();
        let per_weight = 1.0 / rows.weight.min(columns.weight) as f32;
        Self {
            shape,
            seams,
            cut: [0; 2],
            at_cut: Default::default(),
            bounds,
            per_weight,
            masses,
            springs: vec![[0.0; 2]; count],
        }
    }

    /// Returns whether there is one.
    pub fn move_cut(&mut self, step: usize) -> bool {
        for axis in (0..2).filter(|&axis| self.seams[1 - axis].is_some()) {
            self.cut[axis] = self.shape[axis] * CUTS[step % CUTS.len()] / CUTS.len();
        }
        self.seams.iter().any(Option::is_some)
    }

    /// The flows and the conductances of the seams. A flow stands at both ends of its line.
    pub fn close(
        &mut self,
        [rows, columns]: [&Table; 2],
        ramps: Ramps,
        guess: &Guess,
        flows: &mut [Vec<f64>; 2],
    ) {
        let ([height, width], potentials) = (self.shape, &guess.potentials);
        for (side, seam) in self.seams.iter_mut().enumerate() {
            let Some(seam) = seam else { continue };
            for (line, conductance) in seam.conductances.chunks_mut(1).enumerate() {
                let (tension, [start, end]) = match side {
                    0 => (
                        potentials[(line + 1) * width - 1] - potentials[line * width],
                        [0, width].map(|l| line * (width + 1) + l),
                    ),
                    _ => (
                        potentials[line] - potentials[(height - 1) * width + line],
                        [0, height].map(|i| i * width + line),
                    ),
                };
                let (tension, mass, mut flow) =
                    ([(tension + seam.twist) / seam.length], seam.masses[line], [0.0]);
                let run = Run::on_row([rows, columns][side], line, [&tension, &[0.0]]);
                linearise(
                    run,
                    ramps,
                    &[guess.flows[side][start] + side as f64 * mass],
                    &mut flow,
                    conductance,
                );
                conductance[0] /= seam.length as f32;
                flows[side][start] = flow[0] - side as f64 * mass;
                flows[side][end] = flows[side][start] + mass;
            }
        }
        // A ring of two corners is left open, with its own pixels.
        for (side, table) in
            [rows, columns].into_iter().enumerate().filter(|own| self.seams[own.0].is_none())
        {
            for line in 0..table.lines {
                let ends = [
                    [0, width].map(|l| line * (width + 1) + l),
                    [0, height].map(|i| i * width + line),
                ][side];
                flows[side][ends[0]] = table.before(line, table.margin);
                flows[side][ends[1]] = table.before(line, table.pixels - table.margin);
            }
        }
    }

    /// Turns the `conductances` of one side's edges into row `i` to begin at the cut, and moves
    /// those that are cut to `at_cut`.
    pub fn open_at_cut(&self, side: usize, i: usize, conductances: &mut [f32], at_cut: &mut [f32]) {
        match (side, &self.seams[side]) {
            (0, Some(seam)) => {
                conductances[0] = seam.conductances[i];
                at_cut[i] = std::mem::take(&mut conductances[self.cut[1]]);
            }
            (0, None) => conductances[0] = 0.0,
            (_, Some(seam)) => {
                if i == 0 {
                    conductances.copy_from_slice(&seam.conductances);
                }
                if i == self.cut[0] {
                    at_cut.copy_from_slice(conductances);
                    conductances.fill(0.0);
                }
            }
            _ => {}
        }
        conductances.rotate_left(self.cut[1]);
    }

    /// The reverse, for both sides' edges, which are turned back already.
    pub fn mend_cut(&self, i: usize, left: &mut [f32], up: &mut [f32]) {
        left[self.cut[1]] = self.at_cut[0][i];
        if i == self.cut[0] {
            up.copy_from_slice(&self.at_cut[1]);
        }
    }

    /// For row `i`: takes from the `excess` what drains, and gives the `weights` of the edges to the
    /// ground. Both then begin at the cut.
    pub fn ground(
        &mut self,
        i: usize,
        guess: &Guess,
        ramps: Ramps,
        excess: &mut [f32],
        weights: &mut [f32],
    ) {
        let [height, width] = self.shape;
        weights.fill(0.0);
        if !self.springs.is_empty() {
            let (own, stiffness) = (i * width..(i + 1) * width, self.per_weight / ramps.width);
            let (potentials, wanted) =
                (&guess.potentials[own.clone()], &guess.drained[own.clone()]);
            let bounds = &self.bounds[own.clone()];
            for (l, (spring, masses)) in
                self.springs[own.clone()].iter_mut().zip(&self.masses[own]).enumerate()
            {
                let beyond = [bounds[l][0] - potentials[l], potentials[l] - bounds[l][1]]
                    .map(|own| own as f32);
                let (side, sign) = if beyond[0] > beyond[1] { (0, 1.0) } else { (1, -1.0) };
                let (beyond, stiffness, wanted) =
                    (beyond[side], masses[side] * stiffness, sign * wanted[l]);
                // Short of the limit, it is the secant to the flow that the last step wanted.
                *spring = match beyond >= 0.0 {
                    true => [sign * beyond * stiffness, stiffness],
                    false if wanted > 0.0 => [0.0, wanted / (wanted / stiffness - beyond)],
                    false => [0.0, TIE * ramps.floor * self.per_weight],
                };
                excess[l] -= spring[0];
                weights[l] = spring[1];
            }
        }
        for l in [self.cut[1], (self.cut[1] + width - 1) % width] {
            weights[l] += 2.0 * self.at_cut[0][i];
        }
        if i == self.cut[0] || (i + 1) % height == self.cut[0] {
            weights.iter_mut().zip(&self.at_cut[1]).for_each(|(weight, cut)| *weight += 2.0 * cut);
        }
        excess.rotate_left(self.cut[1]);
        weights.rotate_left(self.cut[1]);
    }

    /// The flows that the springs and the seam of row `i` have after a step of these `changes`.
    pub fn want(&self, i: usize, changes: &[f32], seam: f32, across: &[f64], guess: &mut Guess) {
        let width = self.shape[1];
        let springs = self.springs.iter().zip(&mut guess.drained).skip(i * width);
        springs
            .zip(changes)
            .for_each(|((spring, drained), change)| *drained = spring[0] + spring[1] * change);
        let start = i * (width + 1);
        guess.flows[0][start] = across[start] + f64::from(seam * (changes[0] - changes[width - 1]));
    }

    /// Copies the flows of the columns' seam to their other end.
    pub fn repeat_seam(&self, guess: &mut Guess) {
        let [height, width] = self.shape;
        for (l, mass) in self.seams[1].iter().flat_map(|seam| seam.masses.iter().enumerate()) {
            guess.flows[1][height * width + l] = guess.flows[1][l] + mass;
        }
    }
}
