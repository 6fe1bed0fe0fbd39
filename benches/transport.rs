//! The kernels of the discrete solvers.

use std::hint::black_box;

use criterion::{BatchSize, Criterion, criterion_group, criterion_main};
use dotmark_transport::simplex::basis::Basis;
use dotmark_transport::simplex::pricing::{Pricing, optimise};
use dotmark_transport::simplex::rows::Rows;
use dotmark_transport::simplex::scale::Scaled;
use dotmark_transport::simplex::shortlist::Shortlists;
use dotmark_transport::simplex::start::row_minimum;
use dotmark_transport::*;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

/// Two noisy ramps, at right angles to each other.
fn images(side: usize) -> Masses {
    let mut rng = SmallRng::seed_from_u64(0);
    let mut ramp = |height: fn(usize, usize) -> usize| -> Vec<i64> {
        (0..side * side)
            .map(|k| (100_000 * height(k, side) / side) as i64 + rng.random_range(1..100_000))
            .collect()
    };
    let (source, target) = (ramp(|k, side| k / side), ramp(|k, side| k % side));
    Masses::new(Weights::Whole(&source), Weights::Whole(&target)).expect("valid masses").0
}

fn pixels(side: usize, p: f64) -> Costs<'static> {
    let places: Vec<f64> =
        (0..side * side).flat_map(|k| [(k / side) as f64, (k % side) as f64]).collect();
    let cloud = Cloud::new(&places, 2);
    Costs::Points(Points { sources: cloud.clone(), targets: cloud, metric: Metric::Euclidean, p })
}

fn multiscale(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("multiscale");
    group.sample_size(10);
    for (name, cost) in
        [("squared", GridCost::SquaredPlane), ("cityblock", GridCost::CityblockPlane)]
    {
        for side in [64, 256] {
            let masses = images(side);
            group.bench_function(format!("{name} ascent/{side}"), |bencher| {
                bencher
                    .iter(|| solve_grid(&masses, [[1, side, side]; 2], cost, &Control::default()));
            });
        }
    }
    let problem = Problem { masses: &images(64), costs: &pixels(64, 1.0), slack: 0.0 };
    group.bench_function("euclidean sparse simplex/64", |bencher| {
        bencher
            .iter(|| solve(&problem, &Method::Multiscale, FirstPlan::Coarse, &Control::default()));
    });
    group.finish();
}

fn simplex(criterion: &mut Criterion) {
    const SIDE: usize = 32;
    const PIVOTS: usize = 1000;
    let (masses, pixels, control) = (images(SIDE), pixels(SIDE, 2.0), Control::default());
    let costs = Scaled::new(&pixels, (2 * SIDE * SIDE) as f64, true);
    let start =
        row_minimum(&masses, &costs, |_| std::iter::empty(), &control).expect("never stopped");
    let (mut basis, mut pricing) = (Basis::new(&start, &costs, None), Rows::blocks(&costs));
    let mut next_pivot = || {
        let arc = pricing.find_entering(&basis, &control).ok()??;
        basis.pivot(arc.source as usize, arc.target as usize, arc.cost);
        Some(arc)
    };
    let entering: Vec<_> = (0..PIVOTS).map_while(|_| next_pivot()).collect();
    optimise(&mut basis, pricing, &control).expect("never stopped");

    let mut group = criterion.benchmark_group("simplex/32");
    group.bench_function("pricing all pairs", |bencher| {
        bencher.iter(|| Rows::blocks(&costs).find_entering(black_box(&basis), &control));
    });
    group.bench_function(format!("{} pivots", entering.len()), |bencher| {
        let replay = |mut basis: Basis<_>| -> usize {
            entering
                .iter()
                .map(|arc| basis.pivot(arc.source as usize, arc.target as usize, arc.cost))
                .sum()
        };
        bencher.iter_batched(|| Basis::new(&start, &costs, None), replay, BatchSize::SmallInput);
    });
    group.bench_function("shortlist building", |bencher| {
        bencher.iter(|| Shortlists::new(&costs, ShortlistSettings::default(), &control));
    });
    let cells: Vec<u32> = (0..(SIDE * SIDE) as u32).collect();
    let (shields, plan) = (Shields::new([[1, SIDE, SIDE]; 2], &cells, &cells), basis.plan());
    group.bench_function("neighbourhood generation", |bencher| {
        let support = plan.iter().map(|entry| (entry.source as usize, entry.target as usize));
        bencher.iter(|| {
            shields.neighbourhood(support.clone(), |_, targets| {
                black_box(targets);
                Ok(())
            })
        });
    });
    group.finish();
}

criterion_group!(benches, multiscale, simplex);
criterion_main!(benches);
