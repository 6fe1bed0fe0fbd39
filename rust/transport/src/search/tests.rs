use dotmark_common::Control;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::Search;
use crate::ground::{Cloud, Costs, Metric, Points, Power};

proptest! {
    #![proptest_config(ProptestConfig { cases: 120, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    /// The potentials make all targets nearly alike for the first source, so a bound that is off in
    /// the last digits of a single-precision float loses some of them.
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
        let (rng, control) = (&mut SmallRng::seed_from_u64(seed), Control::default());
        let mut cloud = |len: usize, origin: f64| {
            let mut coordinates: Vec<f64> = (0..len * dimension).map(|_| origin + rng.random::<f64>()).collect();
            coordinates[len * dimension - 1] += outlier;
            let mut cloud = Cloud::new(coordinates, dimension);
            cloud.arrange(&mut vec![0; len], &control).unwrap();
            cloud
        };
        let (sources, targets) = (cloud(21, origin), cloud(600, origin + apart));
        let periods = vec![1.0 + apart + outlier; usize::from(wraps) * dimension];
        let costs = Costs::Points(Points { sources, targets, periods, power: Power { metric, p } });
        let v: Vec<f64> = (0..600).map(|j| costs.get(0, j) * (1.0 + 1e-9 * rng.random::<f64>())).collect();
        let search = Search::repeated(&costs);
        // The second time, tiles are read back.
        for _ in 0..2 {
            let found = search.best(&v, count, |_| f64::INFINITY, |_| true, &control).unwrap();
            for (source, found) in found.chunks(count).enumerate() {
                let value = |j: usize| costs.get(source, j) - v[j];
                let mut all: Vec<usize> = (0..600).collect();
                all.sort_by(|&a, &b| value(a).total_cmp(&value(b)));
                for (pair, &best) in found.iter().zip(&all) {
                    let target = pair.target as usize;
                    prop_assert_eq!((pair.source as usize, pair.cost), (source, costs.get(source, target)));
                    prop_assert!(value(target) - value(best) <= 1e-13 * (v[target] + v[best] + pair.cost));
                }
            }
            prop_assert_eq!(found.len(), 21 * count);
        }
    }
}
