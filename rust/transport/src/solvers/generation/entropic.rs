//! A start for points in many dimensions, where coarse levels leave the potentials far off, and for
//! sparse matrices, which have none.
//!
//! Each source spreads its mass over its best few targets, by the exponential of their reduced
//! costs. Sinkhorn's sweeps then move the targets' potentials until each receives its own mass. That
//! is a smooth problem, on which all potentials move at once, and a pivot moves one subtree.

use dotmark_common::{Control, Groups, greater};
use multiversion::multiversion;

use super::generate::per_source;
use crate::error::Result;
use crate::ground::Costs;
use crate::problem::Masses;
use crate::problem::plan::Entry;
use crate::search::{Found, Search};
use crate::solvers::simplex::basis::Forest;
use crate::solvers::simplex::start::Greedy;

/// With fewer points on a side, the pivots are as quick. The second is for long points.
const LEAST_POINTS: [usize; 2] = [500, 32];
/// The arcs of each source and of each target.
const ARCS: [usize; 2] = [16, 8];
/// Those of a source span this many times its width of smoothing.
const SHARPNESS: f64 = 5.0;
/// A sparse row has so few entries that they span most of its costs. So the sweeps are run several
/// times, each so much sharper than the last.
const SPARSE_PHASES: usize = 3;
const SHARPENING: f32 = 3.0;
/// If they hold this share of the coarse plan, the points lie near a curve or a surface, and that plan is better.
const GOOD: f64 = 0.85;
/// Nor do the sweeps pay if a tenth of the widths are this many times the median, as under heavy tails.
const UNEVEN: f64 = 12.0;
/// The arcs are sought anew if the potentials have moved by this many times that span.
const OUTDATED: f64 = 2.0;
const MOST_SEARCHES: usize = 3;
/// The arcs may admit no plan. So a potential moves by at most this many widths.
const FURTHEST: f32 = 30.0;
/// The sweeps are a third of the root of the number of targets, within these bounds.
const SWEEPS: [usize; 2] = [16, 80];
/// The first plan uses the pairs that carry this share of their lighter bin.
const LEAST_FLOW: f32 = 0.02;
const LANES: usize = 8;
/// In one sweep a potential moves by at most so many widths, before its momentum.
const LONGEST_STEP: f32 = 1.0;
/// No source is smoothed by less than this share of the median width.
const LEAST_WIDTH: f64 = 0.05;

/// Better potentials than `v`, and a plan that suits them. `plan` tells how many targets each source
/// serves. `None` for costs that gain nothing by it, and with a dummy node.
pub fn improve(
    (masses, costs, search): (&Masses, &Costs, &Search),
    plan: &[Entry],
    v: &mut [f64],
    control: &Control,
) -> Result<Option<Forest>> {
    let is_worth_it = match costs {
        Costs::Points(points) => {
            let least = LEAST_POINTS[usize::from(points.are_long())];
            search.has_estimates() && points.sources.len().min(points.targets.len()) >= least
        }
        Costs::Sparse(_) => plan.is_empty() && v.len().min(masses.source.len()) >= LEAST_POINTS[0],
        _ => false,
    };
    if !is_worth_it {
        return Ok(None);
    }
    let phases = if matches!(costs, Costs::Sparse(_)) { SPARSE_PHASES } else { 1 };
    let sweeps = (v.len().isqrt() / 3).clamp(SWEEPS[0], SWEEPS[1]);
    let (counts, mut last) = (per_source(masses, costs, plan, ARCS[0]), None);
    for _ in 0..MOST_SEARCHES {
        let rows = search.roughly_best(v, |source| counts[source].max(2), control)?;
        let rows: Vec<&[Found]> = rows.chunk_by(|a, b| a.source == b.source).collect();
        let is_listed = |entry: &&Entry| {
            rows[entry.source as usize].iter().any(|arc| arc.target == entry.target)
        };
        let is_good = || plan.iter().filter(is_listed).count() as f64 > GOOD * plan.len() as f64;
        if rows.len() < counts.len() || (last.is_none() && is_good()) {
            break;
        }
        let u: Vec<f64> = rows.iter().map(|row| row[0].cost - v[row[0].target as usize]).collect();
        let columns = search.roughly_best_sources(&u, ARCS[1], control)?;
        let Some(mut smooth) = Smooth::new(masses, &rows, &columns, v) else { break };
        for phase in 0..phases {
            if phase > 0 {
                smooth.sources.iter_mut().for_each(|source| source.sharpness *= SHARPENING);
                smooth.steps.fill(0.0);
            }
            for _ in 0..sweeps {
                sweep(&mut smooth, 1.0 - 5.0 / sweeps as f32);
                control.spend(2 * LANES * smooth.arcs.len())?;
            }
        }
        v.iter_mut().zip(&smooth.rises).for_each(|(v, &rise)| *v += f64::from(rise) * smooth.unit);
        let moved =
            smooth.rises.iter().map(|rise| f64::from(rise * rise)).sum::<f64>() / v.len() as f64;
        last = Some(smooth);
        if moved.sqrt() < OUTDATED * SHARPNESS {
            break;
        }
    }
    Ok(last.map(|smooth| smooth.plan(masses)))
}

/// Some arcs of one source. Spare lanes have an infinite cost.
#[derive(Clone, Copy)]
struct Arcs {
    targets: [u32; LANES],
    /// Reduced, under the first potentials.
    costs: [f32; LANES],
}

struct Source {
    arcs: usize,
    mass: f32,
    /// One over its width.
    sharpness: f32,
}

/// Costs and potentials are in a `unit`, and masses in that of the mean target.
struct Smooth {
    unit: f64,
    arcs: Vec<Arcs>,
    flows: Vec<[f32; LANES]>,
    sources: Vec<Source>,
    demands: Vec<f32>,
    /// How far each target's potential has risen, and its last step.
    rises: Vec<f32>,
    steps: Vec<f32>,
}

impl Smooth {
    /// `None` if most sources have only ties, or their widths are too uneven.
    fn new(masses: &Masses, rows: &[&[Found]], columns: &[Found], v: &[f64]) -> Option<Self> {
        let value = |arc: &Found| arc.cost - v[arc.target as usize];
        let width = |row: &&[Found]| (value(&row[row.len() - 1]) - value(&row[0])) / SHARPNESS;
        let mut widths: Vec<f64> = rows.iter().map(width).collect();
        let unit = *widths.select_nth_unstable_by(rows.len() / 2, f64::total_cmp).1;
        let wide = widths.iter().filter(|&&width| width > UNEVEN * unit).count();
        if !unit.is_normal() || 10 * wide > widths.len() {
            return None;
        }
        let share = |mass: i64| (mass as f64 / masses.total as f64 * v.len() as f64) as f32;
        let further =
            Groups::new(rows.len(), columns.iter().map(|arc| (arc.source as usize, *arc)));
        let (mut arcs, mut sources, mut own) = (Vec::new(), Vec::new(), Vec::new());
        for (source, row) in rows.iter().enumerate() {
            let worst = value(&row[row.len() - 1]);
            own.clear();
            own.extend(
                row.iter().chain(further.of(source).iter().filter(|arc| value(arc) > worst)),
            );
            arcs.extend(own.chunks(LANES).map(|part: &[Found]| Arcs {
                targets: std::array::from_fn(|k| part[k.min(part.len() - 1)].target),
                costs: std::array::from_fn(|k| {
                    part.get(k)
                        .map_or(f32::INFINITY, |arc| ((value(arc) - value(&row[0])) / unit) as f32)
                }),
            }));
            let sharpness = (1.0 / (width(row) / unit).max(LEAST_WIDTH)) as f32;
            sources.push(Source {
                arcs: own.len().div_ceil(LANES),
                mass: share(masses.source[source]),
                sharpness,
            });
        }
        let (flows, demands) = (
            vec![[0.0; LANES]; arcs.len()],
            masses.target.iter().map(|&mass| share(mass)).collect(),
        );
        let (rises, steps) = (vec![0.0; v.len()], vec![0.0; v.len()]);
        Some(Self { unit, arcs, flows, sources, demands, rises, steps })
    }

    /// The pairs with the most flow, as far as they close no cycle.
    fn plan(&self, masses: &Masses) -> Forest {
        let owners =
            (0u32..).zip(&self.sources).flat_map(|(k, source)| std::iter::repeat_n(k, source.arcs));
        let mut pairs = Vec::new();
        for ((source, arcs), flows) in owners.zip(&self.arcs).zip(&self.flows) {
            for (&target, &flow) in arcs.targets.iter().zip(flows) {
                let lighter = self.sources[source as usize].mass.min(self.demands[target as usize]);
                if flow > LEAST_FLOW * lighter {
                    pairs.push((!flow.to_bits(), source, target));
                }
            }
        }
        pairs.sort_unstable();
        let pairs = pairs.iter().map(|&(_, source, target)| (source as usize, target as usize));
        let mut greedy = Greedy::new(masses);
        pairs.for_each(|(source, target)| greedy.ship(source, target));
        greedy.finish()
    }
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+fma", "x86_64+avx2+fma"))]
fn sweep(smooth: &mut Smooth, momentum: f32) {
    // What each target receives, and how quickly that grows with its potential.
    let mut loads = vec![[f32::MIN_POSITIVE; 2]; smooth.demands.len()];
    let (mut first, rises) = (0, &smooth.rises[..]);
    for source in &smooth.sources {
        let (arcs, flows) =
            (&smooth.arcs[first..][..source.arcs], &mut smooth.flows[first..][..source.arcs]);
        first += source.arcs;
        let (mut most, mut sums) = ([f32::MIN; LANES], [0.0; LANES]);
        for (flows, Arcs { targets, costs }) in flows.iter_mut().zip(arcs) {
            let rises = targets.map(|target| rises[target as usize]);
            *flows = std::array::from_fn(|k| (rises[k] - costs[k]) * source.sharpness);
            most = std::array::from_fn(|k| greater(most[k], flows[k]));
        }
        let most = most.into_iter().fold(f32::MIN, greater);
        for flows in flows.iter_mut() {
            std::hint::black_box(());
            for k in 0..LANES {
                flows[k] = rough_exp(flows[k] - most);
                sums[k] += flows[k];
            }
        }
        let scale = source.mass / sums.iter().sum::<f32>();
        for (flows, arcs) in flows.iter_mut().zip(arcs) {
            *flows = flows.map(|flow| flow * scale);
            for (&target, &flow) in arcs.targets.iter().zip(&*flows) {
                let load = &mut loads[target as usize];
                *load = [load[0] + flow, load[1] + flow * source.sharpness];
            }
        }
    }
    let targets = smooth.rises.iter_mut().zip(&mut smooth.steps);
    for (((rise, step), [load, rate]), demand) in targets.zip(loads).zip(&smooth.demands) {
        // This is near the logarithm of their ratio, and bounded.
        let lack = (2.0 * (demand - load) / (demand + load)).clamp(-LONGEST_STEP, LONGEST_STEP);
        *step = momentum * *step + lack * load / rate;
        *rise = (*rise + *step).clamp(-FURTHEST, FURTHEST);
    }
}

/// To a tenth of a percent, for `x ≤ 0`. It stays far enough from zero that nothing underflows.
#[inline(always)]
fn rough_exp(x: f32) -> f32 {
    const BIAS: f32 = (3 << 22) as f32;
    let power = greater(-40.0, x * std::f32::consts::LOG2_E);
    let rest = power - (power + BIAS - BIAS);
    let near_one = 1.0 + rest * (0.6932 + rest * (0.2423 + rest * 0.0552));
    f32::from_bits(near_one.to_bits().wrapping_add((power + BIAS).to_bits() << 23))
}
