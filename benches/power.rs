//! The kernels of one Newton step, on one thread.

use std::time::Duration;

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use dotmark_common::{Link, solve_laplacian, spatial_order};
use dotmark_power::{Control, Density, Diagram, Point, Site, Triangulation};
use rand::{Rng, SeedableRng, rngs::SmallRng};

/// Sites with zero weights at `points` of the unit square, scaled to `side` and in spatial order.
fn voronoi(points: &[Point], side: usize) -> Vec<Site> {
    let site = |index: usize| {
        let position @ [x, y] = points[index].map(|x| x * side as f64);
        Site { position, height: 0.5 * (x * x + y * y) }
    };
    let (x, y): (Vec<f64>, Vec<f64>) = points.iter().map(|point| (point[0], point[1])).unzip();
    let mut order: Vec<u32> = (0..points.len() as u32).collect();
    spatial_order(&[&x, &y], &mut order, &Control::default()).unwrap();
    order.into_iter().map(|index| site(index as usize)).collect()
}

fn scattered(count: usize) -> Vec<Point> {
    let mut random = SmallRng::seed_from_u64(0);
    (0..count).map(|_| random.random()).collect()
}

fn noise(side: usize) -> Density {
    let mut random = SmallRng::seed_from_u64(1);
    let masses: Vec<f64> = (0..side * side).map(|_| random.random()).collect();
    Density::new(&masses, side, &Control::default()).unwrap()
}

fn triangulation(criterion: &mut Criterion) {
    let grid: Vec<_> = (0..1 << 16).map(|k| [k / 256, k % 256].map(|i| i as f64 / 256.0)).collect();
    let line: Vec<_> = scattered(100_000).iter().map(|&[x, _]| [x, 0.5]).collect();
    let (few, many) = (scattered(10_000), scattered(100_000));
    let mut group = criterion.benchmark_group("triangulation");
    for (name, points) in [("random", few), ("random", many), ("grid", grid), ("line", line)] {
        let sites = voronoi(&points, 512);
        group.throughput(Throughput::Elements(sites.len() as u64));
        group.bench_function(BenchmarkId::new(name, sites.len()), |bencher| {
            bencher.iter(|| Triangulation::new(&sites, [512.0; 2], &Control::default()).unwrap());
        });
    }
}

/// The same 10,000 cells on ever finer pixels.
fn integration(criterion: &mut Criterion) {
    let control = Control::default();
    let mut group = criterion.benchmark_group("integration");
    for side in [128, 512, 2048] {
        let density = noise(side);
        let diagram = Diagram::new(&density, &voronoi(&scattered(10_000), side), &control).unwrap();
        group.bench_function(BenchmarkId::new("survey", side), |bencher| {
            bencher.iter(|| diagram.survey(&control).unwrap());
        });
        group.bench_function(BenchmarkId::new("moments", side), |bencher| {
            bencher.iter(|| diagram.moments(&control).unwrap());
        });
    }
}

fn laplacian(criterion: &mut Criterion) {
    let (control, density) = (Control::default(), noise(512));
    for count in [10_000, 100_000] {
        let diagram = Diagram::new(&density, &voronoi(&scattered(count), 512), &control).unwrap();
        let survey = diagram.survey(&control).unwrap();
        let links: Vec<_> = survey
            .borders
            .iter()
            .map(|b| Link { nodes: b.sites, conductance: b.mass_rate })
            .collect();
        let mean = survey.masses.iter().sum::<f64>() / count as f64;
        let excess: Vec<_> = survey.masses.iter().map(|mass| mass - mean).collect();
        criterion.bench_function(&format!("laplacian/{count}"), |bencher| {
            bencher.iter(|| solve_laplacian(&links, &excess, 0.02, &control).unwrap());
        });
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(2));
    targets = triangulation, integration, laplacian
}
criterion_main!(benches);
