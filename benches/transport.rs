//! The kernels of the discrete solvers.

use std::hint::black_box;

use criterion::{BatchSize, Criterion, criterion_group, criterion_main};
use dotmark_transport::kernels::*;
use dotmark_transport::*;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

/// Two noisy ramps, at right angles to each other.
fn images([layers, rows, side]: Shape) -> Quantized {
    let mut rng = SmallRng::seed_from_u64(0);
    let mut ramp = |height: fn(usize, usize) -> usize| -> Vec<i64> {
        (0..layers * rows * side)
            .map(|k| (100_000 * height(k, side) / side) as i64 + rng.random_range(1..100_000))
            .collect()
    };
    let (source, target) = (ramp(|k, side| k / side % side), ramp(|k, side| k % side));
    Quantized::new(Weights::Whole(&source), Weights::Whole(&target)).expect("valid masses")
}

fn pixels(side: usize) -> Costs<'static> {
    let places: Vec<f64> =
        (0..side * side).flat_map(|k| [(k / side) as f64, (k % side) as f64]).collect();
    let (cloud, power) = (Cloud::new(places, 2), Power { metric: Metric::Euclidean, p: 2.0 });
    Costs::Points(Points::new(cloud.clone(), cloud, Vec::new(), power))
}

fn multiscale(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("multiscale");
    group.sample_size(10);
    for (name, metric, p, wraps, shapes) in [
        ("squared ascent", Metric::Euclidean, 2.0, false, &[[1, 64, 64], [1, 256, 256]][..]),
        ("ascent on tight arcs", Metric::Euclidean, 2.0, false, &[[16, 16, 16], [32, 32, 32]]),
        ("ascent on a torus", Metric::Euclidean, 2.0, true, &[[1, 64, 64], [1, 256, 256]]),
        ("cityblock ascent", Metric::Cityblock, 1.0, false, &[[1, 64, 64], [1, 256, 256]]),
        ("euclidean column generation", Metric::Euclidean, 1.0, false, &[[1, 64, 64]]),
    ] {
        for &shape in shapes {
            let (wraps, power) = ([false, wraps, wraps], Power { metric, p });
            let grids =
                Geometry::Grids(Grids { shapes: [shape; 2], steps: [1.0; 3], wraps, power });
            let (masses, ground) = (&images(shape), &Ground::new(&grids));
            let problem = Problem {
                masses,
                uncertainty: 0.0,
                ground,
                start: &Start::Cold,
                warm: None,
                goal: Goal::Within(0.0),
            };
            group.bench_function(format!("{name}/{}", shape[2]), |bencher| {
                bencher.iter(|| solve(&problem, Method::Auto, &|_| true, &Control::default()));
            });
        }
    }
    group.finish();
}

fn simplex(criterion: &mut Criterion) {
    const SIDE: usize = 32;
    const PIVOTS: usize = 1000;
    let (masses, pixels, control) =
        (images([1, SIDE, SIDE]).counts, pixels(SIDE), Control::default());
    let costs = Scaled::new(&pixels, (2 * SIDE * SIDE) as f64, true);
    let start = row_minimum(Greedy::new(&masses), &costs, |_| std::iter::empty(), &control)
        .expect("never stopped");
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
