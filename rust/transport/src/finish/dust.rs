//! Dust: mass that has to move only because the caller's masses were rounded.
//!
//! Masses such as 0.1 + 0.2 and 0.3 differ by rounding alone. If forbidden pairs leave that
//! difference no way, or a huge cost would make it swamp the result, it stays unsent. The rest is
//! then solved again, so that the potentials do not show a trace of it.

use dotmark_common::Parts;

use super::Again;
use super::magnified::Magnified;
use crate::error::{Error, Result};
use crate::problem::plan::Entry;
use crate::problem::plan::Flow;
use crate::problem::{Masses, Quantized, Start};
use crate::solvers::Answer;

/// The share of the total that the rounding of 64-bit float masses can leave over between two parts.
const DUST: f64 = 8.0 * f64::EPSILON;
/// If all dust together is a greater share than this, it is no rounding but a real difference.
const ALL_DUST: f64 = 16.0 * DUST;
/// Dust is at most this share of the part of the plan at either end.
const SHARE_OF_PART: f64 = 1.0 / (1 << 20) as f64;
/// Dust is worth leaving if it makes up this share of the cost.
const COSTLY: f64 = 1.0 / (1u64 << 40) as f64;
/// Or if a unit of it costs this many times the mean, which would make all potentials as large.
const DEAR: f64 = (1 << 12) as f64;
/// Solving again can bring new dust, from the rounding of a finer level. After so many times it stays.
const MOST_SWEEPS: usize = 12;

/// An answer without stranded or costly dust, the level that it is for, and whether it sends all mass.
pub fn settle<'a>(
    mut level: Magnified<'a>,
    mut answer: Answer,
    again: Again,
) -> Result<(Answer, Magnified<'a>, bool)> {
    let placed = |plan: &[Entry]| plan.iter().map(|entry| entry.mass).sum::<i64>();
    let (mut unsent, mut sweeps) = (0.0, 0);
    loop {
        if placed(&answer.plan) < level.masses.total {
            require_stranded_dust(&level, &answer.plan, level.masses.total - placed(&answer.plan))?;
        } else if sweeps < MOST_SWEEPS
            && drop_costly_dust(&level, &mut answer.plan, ALL_DUST - unsent)
        {
            unsent += level.share(level.masses.total - placed(&answer.plan));
        } else {
            return Ok((answer, level, sweeps == 0));
        }
        sweeps += 1;
        let start = Start::Support(answer.plan.iter().map(|e| (e.source, e.target)).collect());
        level = level.reduced_to(answer.plan);
        answer = again(&level.pass(&start))?;
    }
}

fn require_stranded_dust(level: &Magnified, plan: &[Entry], stranded: i64) -> Result<()> {
    let share = level.share(stranded);
    if share <= level.problem.uncertainty && !plan.is_empty() {
        return Ok(());
    }
    let placed = level.masses.moved_by(plan).source;
    let left = |&source: &usize| level.masses.source[source] - placed[source];
    Err(Error::Infeasible { share, at: (0..placed.len()).max_by_key(left).unwrap_or(0) })
}

/// Returns whether any was dropped. That may be at most the share `budget` of the mass.
fn drop_costly_dust(level: &Magnified, plan: &mut Vec<Entry>, budget: f64) -> bool {
    let problem = level.problem;
    let units = |share: f64| (share / level.share(1)) as i64;
    let (most, most_together) = (units(DUST.min(problem.uncertainty)), units(ALL_DUST));
    let is_small = |entry: &Entry| entry.mass <= most_together && !level.holds_back(entry);
    let unit_cost = |entry: &Entry| level.flow(entry).cost(problem.ground).abs();
    let size = |entry: &Entry| level.share(entry.mass) * unit_cost(entry);
    // The mean cost below which some entries are worth leaving.
    let matter_below = |entries: &[Entry]| {
        let dearest = entries.iter().map(unit_cost).fold(0.0, f64::max);
        (entries.iter().map(size).sum::<f64>() / COSTLY).max(dearest / DEAR)
    };

    // Tails have many small entries. Most often a part of the plan shows that none of them matters.
    let may_be_dust = |entry: &&Entry| {
        entry.mass <= most
            && (!level.is_first()
                || lighter_bin(&level.masses, entry.source, entry.target) > most_together)
    };
    let limit = matter_below(&plan.iter().filter(may_be_dust).copied().collect::<Vec<_>>());
    let mut sum = 0.0;
    let mut reaches_limit = |entry: &Entry| {
        sum += size(entry);
        sum >= limit
    };
    if limit == 0.0 || plan.iter().filter(|entry| !is_small(entry)).any(&mut reaches_limit) {
        return false;
    }

    let (mut small, mut kept): (Vec<Entry>, Vec<Entry>) = plan.iter().partition(|e| is_small(e));
    let share = 1.0 / problem.masses.counts.total as f64;
    let part = |flow: Flow| flow.mass * share * flow.cost(problem.ground).abs();
    let mean: f64 = level.flows(kept.clone()).into_iter().map(part).sum();
    let each = COSTLY * mean / small.len() as f64;
    kept.extend(
        small.extract_if(.., |entry| size(entry) <= each && unit_cost(entry) <= DEAR * mean),
    );
    if small.is_empty() {
        return false;
    }

    // A light part of the plan has a real need of its small entries.
    let flows = level.flows(kept.clone());
    let mut parts = PartsOfPlan::new(problem.masses, &flows);
    kept.extend(
        small.extract_if(.., |entry| {
            level.flow(entry).mass > SHARE_OF_PART * parts.lighter_end(entry)
        }),
    );
    // Beside a real difference that is about as dear, dust changes nothing that was certain.
    let real = small.iter().filter(|entry| entry.mass > most).map(unit_cost);
    let real = real.fold(dearest_held_difference(level, &flows), f64::max);
    kept.extend(small.extract_if(.., |entry| unit_cost(entry) <= 16.0 * real));

    let mass: i64 = small.iter().map(|entry| entry.mass).sum();
    let drop = mean < matter_below(&small) && level.share(mass) <= budget;
    if drop {
        *plan = kept;
    }
    drop
}

/// A finer level holds back the real differences that were small entries on the first.
fn dearest_held_difference(level: &Magnified, flows: &[Flow]) -> f64 {
    if level.is_first() {
        return 0.0;
    }
    let (problem, counts) = (level.problem, &level.problem.masses.counts);
    let is_difference = |flow: &&Flow| {
        (DUST.min(problem.uncertainty)..=ALL_DUST).contains(&(flow.mass / counts.total as f64))
            && flow.mass <= SHARE_OF_PART * lighter_bin(counts, flow.source, flow.target) as f64
    };
    let costs = flows.iter().filter(is_difference).map(|flow| flow.cost(problem.ground).abs());
    costs.fold(0.0, f64::max)
}

fn lighter_bin(masses: &Masses, source: u32, target: u32) -> i64 {
    masses.source[source as usize].min(masses.target[target as usize])
}

/// The connected parts of a plan, over the sources and then the targets.
struct PartsOfPlan {
    sources: usize,
    parts: Parts,
    masses: Vec<f64>,
}

impl PartsOfPlan {
    fn new(given: &Quantized, plan: &[Flow]) -> Self {
        let sources = given.counts.source.len();
        let counts = given.counts.source.iter().chain(&given.counts.target);
        let mut masses: Vec<f64> = counts.map(|&count| count as f64).collect();
        for (first, remainders) in [0, sources].into_iter().zip(&given.remainders) {
            remainders.iter().for_each(|rest| masses[first + rest.bin as usize] += rest.mass);
        }
        let mut parts = Parts::new(masses.len());
        for flow in plan {
            parts.join(flow.end(0), sources + flow.end(1));
        }
        for node in 0..masses.len() {
            let mass = std::mem::take(&mut masses[node]);
            masses[parts.of(node)] += mass;
        }
        Self { sources, parts, masses }
    }

    fn lighter_end(&mut self, entry: &Entry) -> f64 {
        let (source, target) = entry.pair();
        self.masses[self.parts.of(source)].min(self.masses[self.parts.of(self.sources + target)])
    }
}
