use dotmark_common::Control;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::Search;
use super::c_transform::c_transform;
use crate::ground::{Cloud, Costs, Geometry, Grids, Ground, Metric, Points, Power};

const SOURCES: usize = 21;
const TARGETS: usize = 600;

proptest! {
    #![proptest_config(ProptestConfig { cases: 120, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn no_bound_hides_a_pair_on_the_sphere(
        seed: u64,
        p in prop::sample::select(vec![1.0, 1.0, 2.0, 1.3, 7.0]),
        spread in prop::sample::select(vec![100.0, 1.0, 1e-2, 1e-7]),
        side in prop::sample::select(vec![1.0, 1.0, -1.0]),
        count in 1..5usize,
    ) {
        let rng = &mut SmallRng::seed_from_u64(seed);
        let centre: [f64; 3] = std::array::from_fn(|_| rng.random::<f64>() - 0.5);
        let mut cloud = |len: usize, side: f64| {
            let place = |_| {
                let place = centre.map(|x| side * x + spread * (rng.random::<f64>() - 0.5));
                place.map(|x| x / place.iter().map(|x| x * x).sum::<f64>().sqrt())
            };
            arranged((0..len).flat_map(place).collect(), 3)
        };
        let (sources, targets) = (cloud(SOURCES, 1.0), cloud(TARGETS, side));
        let power = Power { metric: Metric::GreatCircle, p };
        assert_finds_the_best(Points::new(sources, targets, Vec::new(), power), count, rng);
    }

    #[test]
    fn no_bound_hides_a_pair(
        seed: u64,
        dimension in prop::sample::select(vec![1, 2, 3, 5, 20, 50]),
        metric in prop::sample::select(vec![Metric::Euclidean, Metric::Euclidean, Metric::Cityblock, Metric::Chebyshev]),
        p in prop::sample::select(vec![1.0, 2.0, 1.3, 7.0]),
        [origin, apart, outlier] in prop::array::uniform3(prop::sample::select(vec![0.0, 0.0, 1e3, 1e9])),
        wraps in prop::bool::weighted(0.2),
        count in 1..5usize,
    ) {
        let rng = &mut SmallRng::seed_from_u64(seed);
        let mut cloud = |len: usize, origin: f64| {
            let mut coordinates: Vec<f64> = (0..len * dimension).map(|_| origin + rng.random::<f64>()).collect();
            coordinates[len * dimension - 1] += outlier;
            arranged(coordinates, dimension)
        };
        let (sources, targets) = (cloud(SOURCES, origin), cloud(TARGETS, origin + apart));
        let periods = vec![1.0 + apart + outlier; usize::from(wraps) * dimension];
        assert_finds_the_best(Points::new(sources, targets, periods, Power { metric, p }), count, rng);
    }

    #[test]
    fn a_transform_on_grids_finds_the_least_of_all_pairs(
        seed: u64,
        axes in 1..=3usize,
        (metric, p) in prop::sample::select(vec![(Metric::Cityblock, 1.0), (Metric::Chebyshev, 1.0), (Metric::Euclidean, 1.0), (Metric::Euclidean, 2.0)]),
        steps in prop::sample::select(vec![[1.0; 3], [0.3; 3], [3.0, 0.7, 2.0]]),
        share in prop::sample::select(vec![0.0, 0.1, 1.0]),
        side in 0..2usize,
    ) {
        let rng = &mut SmallRng::seed_from_u64(seed);
        let shapes = [(); 2].map(|()| [3, 2, 1].map(|axis| if axis <= axes { rng.random_range(6..9) } else { 1 }));
        let grids = Grids { shapes, steps, wraps: [false; 3], power: Power { metric, p } };
        let (geometry, cells) = (Geometry::Grids(grids), grids.cells(1 - side));
        let mut others: Vec<f64> =
            (0..cells).map(|_| if rng.random_bool(share) { 9.0 * rng.random::<f64>() } else { f64::NAN }).collect();
        others[rng.random_range(0..cells)] = 0.0;
        let wanted: Vec<u32> = (0..grids.cells(side) as u32).collect();
        let found = c_transform(&Ground::new(&geometry), side, &wanted, &others, &Control::default()).unwrap();
        prop_assert_eq!(found.len(), wanted.len());
        for (own, (value, other)) in found.into_iter().enumerate() {
            let with = |other: usize| if side == 0 { grids.cost(own, other) } else { grids.cost(other, own) } - others[other];
            let least = (0..cells).map(with).fold(f64::NAN, f64::min);
            prop_assert!((value - least).abs() < 1e-11 && (with(other as usize) - least).abs() < 1e-11);
        }
    }
}

fn arranged(coordinates: Vec<f64>, dimension: usize) -> Cloud {
    let mut cloud = Cloud::new(coordinates, dimension);
    cloud.arrange(&mut vec![0; cloud.len()], &Control::default()).unwrap();
    cloud
}

/// The potentials make all targets nearly alike for the first source, so a bound that is off in
/// the last digits of a single-precision float loses some of them.
fn assert_finds_the_best(points: Points, count: usize, rng: &mut SmallRng) {
    let (costs, control) = (Costs::Points(points), Control::default());
    let v: Vec<f64> =
        (0..TARGETS).map(|j| costs.get(0, j) * (1.0 + 1e-9 * rng.random::<f64>())).collect();
    let search = Search::repeated(&costs);
    // The second time, tiles are read back.
    for _ in 0..2 {
        let own_count = |source: usize| count + source % 3;
        let found = search.best(&v, own_count, |_| f64::INFINITY, |_| true, &control).unwrap();
        for (source, found) in found.chunk_by(|a, b| a.source == b.source).enumerate() {
            assert_eq!(found.len(), own_count(source));
            let value = |j: usize| costs.get(source, j) - v[j];
            let mut all: Vec<usize> = (0..TARGETS).collect();
            all.sort_by(|&a, &b| value(a).total_cmp(&value(b)));
            for (pair, &best) in found.iter().zip(&all) {
                let target = pair.target as usize;
                assert_eq!((pair.source as usize, pair.cost), (source, costs.get(source, target)));
                assert!(value(target) - value(best) <= 1e-13 * (v[target] + v[best] + pair.cost));
            }
        }
        assert_eq!(found.len(), (0..SOURCES).map(own_count).sum());
    }
}
