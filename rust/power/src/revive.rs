//! Giving mass back to starved cells, one at a time.
//!
//! Newton's method needs every cell to have mass. Shortening a step until that holds lets the worst
//! cell set the pace for all. Here a starved site is instead lowered until it has a fair part of its
//! demand, as in the method of Oliker and Prussner. No cell gets more than its demand, so each move
//! raises the dual objective.

use std::collections::VecDeque;
use std::ops::Deref;

use crate::cell::Cell;
use crate::{Control, Density, Diagram, Result, Survey};

/// A cell is starved below this share of its demand.
const STARVED: f64 = 0.1;
/// The shares of its demand that a revived cell may have. A wide range is quick to hit.
const REVIVED: std::ops::RangeInclusive<f64> = 0.3..=0.9;
/// Attempts at one site. They run out only if floats cannot resolve its cell.
const ATTEMPTS: usize = 100;

impl<D: Deref<Target = Density> + Sync> Diagram<D> {
    /// Revives starved cells in at most `budget` moves, updates `survey`, and says whether none is
    /// left. The density and the demands must both have total 1.
    pub fn revive(
        &mut self,
        survey: &mut Survey,
        demands: &[f64],
        budget: usize,
        control: &Control,
    ) -> Result<bool> {
        let is_starved = |index: usize, mass: f64| mass < STARVED * demands[index];
        let mut is_queued: Vec<_> =
            survey.masses.iter().enumerate().map(|(k, &mass)| is_starved(k, mass)).collect();
        let mut queue: VecDeque<_> = (0..is_queued.len()).filter(|&k| is_queued[k]).collect();
        if queue.is_empty() || queue.len() > budget {
            return Ok(queue.is_empty());
        }
        let mut is_changed = is_queued.clone();
        let (mut cell, mut moves) = (Cell::default(), 0);
        while moves < budget
            && let Some(index) = queue.pop_front()
        {
            is_queued[index] = false;
            self.build(index, &mut cell);
            let mass = self.density.mass(&cell.points, |_, _| {});
            control.spend(cell.work(self.density.size()))?;
            if is_starved(index, mass) {
                moves += 1;
                for other in self.feed(index, mass, demands[index], &mut cell, control)? {
                    is_changed[other] = true;
                    if !std::mem::replace(&mut is_queued[other], true) {
                        queue.push_back(other);
                    }
                }
            }
        }
        self.resurvey(survey, &is_changed, control)?;
        Ok(survey.masses.iter().enumerate().all(|(k, &mass)| !is_starved(k, mass)))
    }

    /// Lowers one site until its mass is in the range `REVIVED`, and returns the sites it took from.
    fn feed(
        &mut self,
        index: usize,
        mass: f64,
        demand: f64,
        cell: &mut Cell,
        control: &Control,
    ) -> Result<Vec<usize>> {
        let size = self.density.size();
        let mut lowering = self.triangulation.lowering(index);
        let (top, distance) = lowering.surroundings();
        // A small cell's width grows in proportion to the drop, so search on the root of its share.
        let goal = (0.5 * (REVIVED.start() + REVIVED.end())).sqrt();
        let (mut short, mut long) = ((0.0, (mass / demand).sqrt()), None);
        let mut drop = 0.1 * distance * (demand * size[0] * size[1]).sqrt();
        for attempt in 1..=ATTEMPTS {
            let (site, neighbours, sites) = lowering.attempt(top - drop);
            cell.build(site, neighbours, sites, size);
            let share = self.density.mass(&cell.points, |_, _| {}) / demand;
            control.spend(cell.work(size))?;
            if REVIVED.contains(&share) {
                break;
            } else if share < *REVIVED.start() {
                short = (drop, share.sqrt());
            } else {
                long = Some((drop, share.sqrt()));
            }
            drop = match long {
                None => drop * (goal / short.1).clamp(2.0, 4.0),
                Some(_) if attempt + 1 == ATTEMPTS => short.0,
                Some(long) => {
                    let secant = (goal - short.1) / (long.1 - short.1);
                    short.0 + (long.0 - short.0) * secant.clamp(0.2, 0.8)
                }
            };
        }
        Ok(lowering.commit())
    }

    fn resurvey(&self, survey: &mut Survey, is_changed: &[bool], control: &Control) -> Result<()> {
        let changed: Vec<_> = (0..is_changed.len()).filter(|&k| is_changed[k]).collect();
        let fresh = self.survey_some(changed.len(), |k| changed[k], control)?;
        for (k, &index) in changed.iter().enumerate() {
            survey.masses[index] = fresh.masses[k];
        }
        survey.borders.retain(|border| !is_changed[border.sites[0] as usize]);
        survey.borders.extend(fresh.borders);
        Ok(())
    }
}
