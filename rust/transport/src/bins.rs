//! The bins that take part in a solve, and the way back to the caller's.

use crate::costs::{Cloud, Costs};
use crate::plan::Entry;
use crate::sparse::search::Search;
use crate::sparse::tree::spatial_order;
use crate::{Control, Masses, Result, Solution};

/// The caller's numbers of the sources and targets with mass.
pub struct Bins {
    pub sources: Vec<u32>,
    pub targets: Vec<u32>,
}

impl Bins {
    pub fn occupied(masses: &Masses) -> Self {
        let occupied =
            |masses: &[i64]| (0..).zip(masses).filter(|bin| *bin.1 > 0).map(|bin| bin.0).collect();
        Self { sources: occupied(&masses.source), targets: occupied(&masses.target) }
    }

    /// Puts points in spatial order; on a line, that is sorted.
    pub fn arrange(&mut self, costs: &Costs) {
        if let Costs::Points(points) = costs {
            arrange(&points.sources, &mut self.sources);
            arrange(&points.targets, &mut self.targets);
        }
    }

    pub fn masses(&self, all: &Masses) -> Masses {
        let pick =
            |bins: &[u32], masses: &[i64]| bins.iter().map(|&bin| masses[bin as usize]).collect();
        Masses {
            source: pick(&self.sources, &all.source),
            target: pick(&self.targets, &all.target),
            ..*all
        }
    }

    pub fn renumber(&self, plan: &mut [Entry]) {
        for entry in plan {
            (entry.source, entry.target) =
                (self.sources[entry.source as usize], self.targets[entry.target as usize]);
        }
    }

    /// Renumbers `solution`, and gives every other bin the greatest potential that is feasible.
    pub fn restore(
        &self,
        mut solution: Solution,
        costs: &Costs,
        control: &Control,
    ) -> Result<Solution> {
        self.renumber(&mut solution.plan);
        let (sources, targets) = costs.shape();
        let scatter = |bins: &[u32], values: &[f64], count: usize| {
            let mut all = vec![f64::NAN; count];
            bins.iter().zip(values).for_each(|(&bin, &value)| all[bin as usize] = value);
            all
        };
        solution.u = scatter(&self.sources, &solution.u, sources);
        solution.v = scatter(&self.targets, &solution.v, targets);
        if self.sources.len() < sources {
            fill_rows(&mut solution.u, &solution.v, costs, control)?;
        }
        if self.targets.len() < targets {
            match costs {
                Costs::Points(points) => fill_rows(
                    &mut solution.v,
                    &solution.u,
                    &Costs::Points(points.transposed()),
                    control,
                )?,
                _ => fill_columns(&solution.u, &mut solution.v, costs, control)?,
            }
        }
        Ok(solution)
    }
}

fn arrange(cloud: &Cloud, bins: &mut [u32]) {
    if cloud.dimension() == 1 {
        let line = cloud.axis(0);
        bins.sort_by(|&a, &b| line[a as usize].total_cmp(&line[b as usize]));
    } else {
        spatial_order(cloud, bins);
    }
}

fn numbers(values: &[f64], wanted: impl Fn(f64) -> bool) -> Vec<u32> {
    (0..).zip(values).filter(|(_, value)| wanted(**value)).map(|(number, _)| number).collect()
}

/// A bin that may exchange with no other is free to have any potential.
fn finite(potential: f64) -> f64 {
    if potential.is_finite() { potential } else { 0.0 }
}

/// Fills in each missing `u` from the `v` that are not missing.
fn fill_rows(u: &mut [f64], v: &[f64], costs: &Costs, control: &Control) -> Result<()> {
    let (missing, mut known) = (numbers(u, f64::is_nan), numbers(v, f64::is_finite));
    if let Costs::Points(points) = costs {
        arrange(&points.targets, &mut known);
    }
    let v: Vec<f64> = known.iter().map(|&j| v[j as usize]).collect();
    let least = Search::new(&costs.select(&missing, &known), &v).least(control)?;
    missing.iter().zip(least).for_each(|(&i, least)| u[i as usize] = finite(least));
    Ok(())
}

/// Fills in each missing `v` from all `u`, reading a matrix by rows.
fn fill_columns(u: &[f64], v: &mut [f64], costs: &Costs, control: &Control) -> Result<()> {
    let missing = numbers(v, f64::is_nan);
    let costs = costs.select(&numbers(u, f64::is_finite), &missing);
    let (mut least, mut buffer) = (vec![f64::INFINITY; missing.len()], Vec::new());
    for (i, &u) in u.iter().enumerate() {
        let mut lower = |(j, cost): (usize, f64)| least[j] = least[j].min(cost - u);
        match &costs {
            Costs::Sparse(sparse) => sparse.arcs(i).for_each(lower),
            _ => {
                costs
                    .row(i, 0..missing.len(), &mut buffer)
                    .iter()
                    .copied()
                    .enumerate()
                    .for_each(&mut lower);
                control.spend(missing.len())?;
            }
        }
    }
    missing.iter().zip(least).for_each(|(&j, least)| v[j as usize] = finite(least));
    Ok(())
}
