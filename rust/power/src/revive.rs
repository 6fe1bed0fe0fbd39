//! Giving mass back to starved cells, one at a time.
//!
//! Newton's method needs every cell to have mass. Shortening a step until that holds lets the worst
//! cell set the pace for all. Here a starved site is instead lowered until it has a fair part of its
//! demand, as in the method of Oliker and Prussner. No cell gets more than its demand, so each move
//! raises the dual objective.

use std::collections::VecDeque;

use crate::cell::{Cell, area};
use crate::{Control, Density, Diagram, Point, Result, Survey};

/// A cell is starved below this share of its demand.
const STARVED: f64 = 0.1;
/// The shares of its demand that a revived cell may have. A wide range is quick to hit.
const REVIVED: std::ops::RangeInclusive<f64> = 0.3..=0.9;
/// Attempts at one site. They run out only if floats cannot resolve its cell.
const ATTEMPTS: usize = 100;

/// The density with the share `floor` of its unit mass spread evenly over the image.
struct Blend<'a> {
    density: &'a Density,
    floor: f64,
}

impl Blend<'_> {
    fn mix(&self, mass: f64, area: f64) -> f64 {
        let [rows, columns] = self.density.size();
        (1.0 - self.floor) * mass + self.floor * area / (rows * columns)
    }

    fn mass(&self, polygon: &[Point]) -> f64 {
        self.mix(self.density.mass(polygon, |_, _| {}), area(polygon))
    }
}

impl Diagram<'_> {
    /// Revives starved cells in at most `budget` moves, updates `survey`, and says whether none is
    /// left. Masses are those of the density blended with the share `floor` of a uniform one.
    pub fn revive(
        &mut self,
        survey: &mut Survey,
        demands: &[f64],
        floor: f64,
        budget: usize,
        control: &Control,
    ) -> Result<bool> {
        let blend = Blend { density: self.density, floor };
        let is_starved = |index: usize, mass: f64| mass < STARVED * demands[index];
        let mut is_queued: Vec<_> = (0..demands.len())
            .map(|index| is_starved(index, blend.mix(survey.masses[index], survey.areas[index])))
            .collect();
        let mut queue: VecDeque<_> = (0..demands.len()).filter(|&k| is_queued[k]).collect();
        if queue.is_empty() || queue.len() > budget {
            return Ok(queue.is_empty());
        }
        let mut is_changed = is_queued.clone();
        let (mut cell, mut cut, mut moves) = (Cell::default(), Vec::new(), 0);
        while moves < budget
            && let Some(index) = queue.pop_front()
        {
            is_queued[index] = false;
            self.build(index, &mut cell);
            let mass = blend.mass(&cell.points);
            if is_starved(index, mass) {
                self.feed(index, mass, demands[index], &blend, &mut cell, &mut cut, control)?;
                moves += 1;
                for other in cut.iter().map(|&other| other as usize) {
                    is_changed[other] = true;
                    if !std::mem::replace(&mut is_queued[other], true) {
                        queue.push_back(other);
                    }
                }
            }
        }
        self.resurvey(survey, &is_changed, control)?;
        Ok(queue.iter().all(|&k| !is_starved(k, blend.mix(survey.masses[k], survey.areas[k]))))
    }

    /// Lowers one site until its mass is in the range `REVIVED`, and lists the cells that it `cut`.
    #[allow(clippy::too_many_arguments)]
    fn feed(
        &mut self,
        index: usize,
        mass: f64,
        demand: f64,
        blend: &Blend,
        cell: &mut Cell,
        cut: &mut Vec<u32>,
        control: &Control,
    ) -> Result<()> {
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
            let share = blend.mass(&cell.points) / demand;
            control.spend(64 * cell.points.len() + (size[0] + size[1]) as usize)?;
            if REVIVED.contains(&share) || attempt == ATTEMPTS {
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
        lowering.commit(cut);
        Ok(())
    }

    fn resurvey(&self, survey: &mut Survey, is_changed: &[bool], control: &Control) -> Result<()> {
        let changed: Vec<_> = (0..is_changed.len()).filter(|&k| is_changed[k]).collect();
        let fresh = self.survey_some(changed.len(), |k| changed[k], control)?;
        for (k, &index) in changed.iter().enumerate() {
            survey.masses[index] = fresh.masses[k];
            survey.areas[index] = fresh.areas[k];
        }
        survey.borders.retain(|border| !is_changed[border.sites[0] as usize]);
        survey.borders.extend(fresh.borders);
        Ok(())
    }
}
