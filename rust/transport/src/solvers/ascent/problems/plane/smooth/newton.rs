//! Newton's method for the potentials at which the smoothed flows balance, on ever steeper ramps.

use dotmark_common::Control;

use super::Guess;
use super::edges::{Ramps, Run, Table, linearise};
use super::fringe::Fringe;
use super::goal::Goal;
use super::poisson::{Field, Laplacian, Solver};
use crate::error::Result;
use crate::solvers::ascent::problems::plane::network::Corners;

/// Each step narrows the ramps by this factor, unless this much is out of balance.
const NARROWING: f32 = 0.6;
const MOST_UNBALANCED: f32 = 0.2;
/// Before any flow is wanted, the conductances lean on the pixels nearby and on the mean one.
const FIRST: Ramps = Ramps { width: 1.0, nearby: 0.3, floor: 0.1 };
const NEARBY: f32 = 0.01;
/// Later the floor is in proportion to what is out of balance, but not beyond single precision.
const LEAST_FLOOR: f32 = 1e-7;
/// A step is shortened if the dual objective falls at its end at this share of the first rate.
const OVERSHOOT: f32 = 0.9;
const MOST_SHORTENINGS: usize = 3;
const MOST_STEPS: usize = 48;
/// The tolerance of the linear solves in the first steps. A level that needs more of them has masses
/// of high contrast, where a rough solve leaves out the long waves.
const ROUGH: f32 = 0.05;
const ROUGH_STEPS: usize = 6;
/// From this size on, the rows and the columns are worth a thread each.
const MIN_CORNERS_FOR_TWO: usize = 30_000;

pub struct Newton<'a> {
    rows: Table,
    columns: Table,
    guess: Guess,
    /// As the guess has its flows, but those that its potentials give.
    flows: [Vec<f64>; 2],
    solver: Solver,
    fringe: Option<Fringe<'a>>,
}

impl<'a> Newton<'a> {
    pub fn new(corners: &'a Corners, guess: Guess) -> Self {
        let (rows, columns) = (
            Table::new(&corners.rows, guess.unit, true),
            Table::new(&corners.columns, guess.unit, false),
        );
        let (height, width) = (rows.lines, columns.lines);
        let mut flows = guess.flows.each_ref().map(|flows| vec![0.0; flows.len()]);
        (0..height).for_each(|i| flows[0][i * (width + 1) + width] = rows.before(i, rows.pixels));
        (0..width).for_each(|l| flows[1][height * width + l] = columns.before(l, columns.pixels));
        let fringe = (!corners.is_plain()).then(|| Fringe::new(corners, guess.unit));
        Self {
            rows,
            columns,
            guess,
            flows,
            solver: Solver::new(height, width, fringe.is_some()),
            fringe,
        }
    }

    /// Returns the share of the mass that is not in balance.
    fn linearise(&mut self, ramps: Ramps, control: &Control) -> f32 {
        let Self { rows, columns, guess, flows, solver, fringe } = self;
        let (height, width) = (rows.lines, columns.lines);
        let (Laplacian { left, up, ground }, load) = solver.equation();
        let cut = fringe.as_ref().map_or([0; 2], |own| own.cut);
        fringe.iter_mut().for_each(|own| own.close([rows, columns], ramps, guess, flows));
        let ([across, along], potentials, closed) = (flows, &guess.potentials, fringe.as_ref());
        let edges = |(side, flows, field): (usize, &mut Vec<f64>, &mut Field)| {
            let mut conductances = vec![0.0; width];
            let mut at_cut = vec![0.0; [height, width][side]];
            // But for a seam, no edge leads into the first column, or into the first row.
            for i in 0..height {
                let (here, start) =
                    (&potentials[i * width..], [i * (width + 1) + 1, i * width][side]);
                let (wanted, flows) = (&guess.flows[side][start..], &mut flows[start..]);
                if side == 0 {
                    let run = Run::on_row(rows, i, [here, &here[1..]]);
                    linearise(run, ramps, wanted, &mut flows[..width - 1], &mut conductances[1..]);
                } else if i > 0 {
                    let run = Run::on_columns(columns, [here, &potentials[(i - 1) * width..]]);
                    linearise(run, ramps, wanted, &mut flows[..width], &mut conductances);
                }
                closed
                    .iter()
                    .for_each(|own| own.open_at_cut(side, i, &mut conductances, &mut at_cut));
                field.set_row((i + height - cut[0]) % height, &conductances);
            }
            at_cut
        };
        let sides = vec![(0, &mut *across, left), (1, &mut *along, up)];
        let at_cut: Vec<_> = match height * width >= MIN_CORNERS_FOR_TWO {
            true => control.map(sides, edges),
            false => sides.into_iter().map(edges).collect(),
        };
        fringe.iter_mut().for_each(|own| own.at_cut.clone_from_slice(&at_cut));
        let mut weights = vec![0.0; width];
        let mut excess = vec![0.0; width];
        for (i, across) in across.chunks_exact(width + 1).enumerate() {
            let (given, giving) = (&across[..width], &across[1..][..width]);
            let (taken, taking) =
                (&along[i * width..][..width], &along[(i + 1) * width..][..width]);
            for l in 0..width {
                excess[l] = ((giving[l] - given[l]) - (taking[l] - taken[l])) as f32;
            }
            let row = (i + height - cut[0]) % height;
            if let (Some(fringe), Some(ground)) = (&mut *fringe, &mut *ground) {
                fringe.ground(i, guess, ramps, &mut excess, &mut weights);
                ground.set_row(row, &weights);
            }
            load.set_row(row, &excess);
        }
        load.size() / (2 * height * width) as f32
    }

    fn advance(&mut self, length: f32, reach: f64) {
        // Where there is hardly any mass, a step may be far beyond what could be right.
        let longest = |table: &Table| reach.min(2.0 * table.pixels as f64) / table.per_pixel;
        let most = longest(&self.rows).max(longest(&self.columns)) as f32;
        let (width, mut changes) = (self.columns.lines, vec![0.0; self.columns.lines]);
        for row in 0..self.rows.lines {
            self.read(&self.solver.solution, row, &mut changes);
            for (own, change) in self.guess.potentials[row * width..].iter_mut().zip(&changes) {
                *own -= f64::from(length * change.max(-most).min(most));
            }
        }
    }

    /// One row of a field of the solver, which begins at the cut.
    fn read(&self, field: &Field, row: usize, values: &mut [f32]) {
        let (cut, height) = (self.fringe.as_ref().map_or([0; 2], |own| own.cut), self.rows.lines);
        field.with_row((row + height - cut[0]) % height, values, |own, value| *own = value);
        values.rotate_right(cut[1]);
    }

    /// The guess gets the flows that the linear model has after the whole step. They balance.
    fn want_flows(&mut self) {
        let width = self.columns.lines;
        let [mut here, mut above, mut left, mut up] = [(); 4].map(|()| vec![0.0; width]);
        self.read(&self.solver.solution, self.rows.lines - 1, &mut above);
        for i in 0..self.rows.lines {
            self.read(&self.solver.solution, i, &mut here);
            self.read(&self.solver.laplacian().left, i, &mut left);
            self.read(&self.solver.laplacian().up, i, &mut up);
            if let Some(fringe) = &self.fringe {
                fringe.mend_cut(i, &mut left, &mut up);
                fringe.want(i, &here, left[0], &self.flows[0], &mut self.guess);
            }
            let starts = [i * (width + 1) + 1, i * width];
            let edges = [(&left[1..], &here[1..], &here[..]), (&up[..], &above[..], &here[..])];
            for (side, (conductances, tails, heads)) in edges.into_iter().enumerate() {
                let changes = conductances.iter().zip(tails.iter().zip(heads));
                let flows = self.guess.flows[side][starts[side]..]
                    .iter_mut()
                    .zip(&self.flows[side][starts[side]..]);
                for ((wanted, flow), (conductance, (tail, head))) in flows.zip(changes) {
                    *wanted = flow + f64::from(conductance * (tail - head));
                }
            }
            std::mem::swap(&mut here, &mut above);
        }
        self.fringe.iter().for_each(|own| own.repeat_seam(&mut self.guess));
    }

    pub fn run(mut self, goal: Goal, control: &Control) -> Result<Guess> {
        let lighter_weight = self.rows.per_pixel.max(self.columns.per_pixel).recip() as f32;
        let mut width = (goal.widening * self.guess.ramp).min(1.0);
        let mut unbalanced = self.linearise(Ramps { width, ..FIRST }, control);
        let mut length = 1f32;
        for step in 1..=MOST_STEPS {
            let rate = self.solver.solve(if step <= ROUGH_STEPS { ROUGH } else { goal.tolerance });
            control.spend(32 * self.guess.potentials.len())?;
            control.count_iterations(1);
            self.want_flows();
            if rate == 0.0 {
                break;
            }
            length = (2.0 * length).min(1.0);
            self.advance(length, goal.reach);
            let spread = self.solver.spread() / lighter_weight;
            if (step >= goal.least_steps && spread < goal.spread)
                || (step > 1 && spread < goal.still)
            {
                break;
            }
            if unbalanced < MOST_UNBALANCED {
                width = (NARROWING * width).max(goal.narrowest);
            }
            let floor = LEAST_FLOOR + goal.floor * unbalanced;
            let ramps = Ramps { width, nearby: NEARBY, floor };
            unbalanced = self.linearise(ramps, control);
            for _ in 0..MOST_SHORTENINGS {
                let rate_at_end = self.solver.slope();
                if rate_at_end > -OVERSHOOT * rate {
                    break;
                }
                let shorter = length * (rate / (rate - rate_at_end)).max(0.2);
                self.advance(shorter - length, goal.reach);
                length = shorter;
                unbalanced = self.linearise(ramps, control);
            }
            if self.fringe.as_mut().is_some_and(|own| own.move_cut(step)) {
                unbalanced = self.linearise(ramps, control);
            }
        }
        Ok(Guess { ramp: width, ..self.guess })
    }
}
