//! The solvers against each other and the independent check, with overflow checks on.

use dotmark_transport::check::{Power, grid_violation};
use dotmark_transport::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const SQUARED: Power = Power { metric: Metric::Euclidean, p: 2.0 };

fn cells(shape: Shape) -> Cloud {
    let place = |k: usize| {
        [k / (shape[1] * shape[2]), k / shape[2] % shape[1], k % shape[2]].map(|x| x as f64)
    };
    Cloud::new(&(0..shape.iter().product()).flat_map(place).collect::<Vec<_>>(), 3)
}

/// The marginals are exact, the potentials feasible, and the gap zero.
fn assert_optimal(solution: &Solution, masses: &Masses, shapes: [Shape; 2], power: Power) {
    let (mut source, mut target) = (masses.source.clone(), masses.target.clone());
    for entry in &solution.plan {
        assert!(entry.mass > 0);
        source[entry.source as usize] -= entry.mass;
        target[entry.target as usize] -= entry.mass;
    }
    assert!(source.iter().chain(&target).all(|&left| left == 0));
    let violation =
        grid_violation(shapes, [1.0; 3], power, [&solution.u, &solution.v], &Control::default());
    assert_eq!(violation, Ok(0.0));
    let value = |masses: &[i64], potentials: &[f64]| -> i128 {
        masses
            .iter()
            .zip(potentials)
            .map(|(&mass, &potential)| i128::from(mass) * potential as i128)
            .sum()
    };
    let ExactSum { high, low } = solution.exact_cost.unwrap();
    assert_eq!(
        (high << 64) + low,
        value(&masses.source, &solution.u) + value(&masses.target, &solution.v)
    );
}

/// Counts that tie, reals of every size, or a few dots.
fn image(depth: usize, side: usize) -> impl Strategy<Value = (Shape, Vec<f64>)> {
    (1..=depth, 1..=side, 1..=side, 0..3).prop_flat_map(|(i, j, k, kind)| {
        let mass = (0.0..1.0f64).prop_map(move |x| {
            [(3.0 * x).floor(), (-60.0 * x).exp(), f64::from(x < 0.05)][kind as usize]
        });
        let masses = prop::collection::vec(mass, i * j * k)
            .prop_filter("no mass", |m| m.iter().any(|&m| m > 0.0));
        (Just([i, j, k]), masses)
    })
}

fn masses(source: &[f64], target: &[f64]) -> Masses {
    Masses::new(Weights::Real(source), Weights::Real(target)).unwrap().0
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn dual_ascent_is_optimal(
        ((from, source), (to, target)) in prop_oneof![3 => (image(1, 60), image(1, 60)), 1 => (image(6, 8), image(6, 8))],
    ) {
        let masses = masses(&source, &target);
        for (metric, p) in [(Metric::Euclidean, 2.0), (Metric::Cityblock, 1.0), (Metric::Chebyshev, 1.0)] {
            if let Some(cost) = GridCost::of([from, to], metric, p) {
                let solution = solve_grid(&masses, [from, to], cost, &Control::default()).unwrap();
                assert_optimal(&solution, &masses, [from, to], Power { metric, p });
            }
        }
    }

    #[test]
    fn every_simplex_method_is_optimal((from, source) in image(3, 9), (to, target) in image(3, 9), coarse: bool) {
        let masses = masses(&source, &target);
        let costs = Costs::Points(Points { sources: cells(from), targets: cells(to), metric: Metric::Euclidean, p: 2.0 });
        let shielding = |inner| Method::Shielding { shapes: [from, to], inner, max_arcs: usize::MAX };
        let methods = [
            Method::Multiscale,
            Method::Simplex,
            Method::Shortlist(ShortlistSettings::default()),
            Method::Network,
            shielding(InnerSolver::Network),
            shielding(InnerSolver::Simplex),
            Method::Polish((0..source.len()).map(|i| (i, i % target.len())).collect()),
        ];
        let first = if coarse { FirstPlan::Coarse } else { FirstPlan::Greedy };
        for method in methods {
            let solution = solve(&Problem { masses: &masses, costs: &costs, slack: 0.0 }, &method, first, &Control::default());
            assert_optimal(&solution.unwrap(), &masses, [from, to], SQUARED);
        }
    }

    #[test]
    fn masses_keep_their_shares((_, source) in image(1, 20), (_, target) in image(1, 20), exponent in -290..300) {
        let scaled: Vec<f64> = source.iter().map(|mass| mass * 10f64.powi(exponent)).collect();
        let masses = masses(&scaled, &target);
        for (counts, given) in [(&masses.source, &source), (&masses.target, &target)] {
            prop_assert_eq!(counts.iter().sum::<i64>(), masses.total);
            let total: f64 = given.iter().sum();
            let error = |(&count, mass): (&i64, &f64)| (count as f64 / masses.total as f64 - mass / total).abs();
            prop_assert!(counts.iter().zip(given).map(error).sum::<f64>() < 1e-13);
        }
    }
}

fn waves(side: usize, step: usize) -> Vec<f64> {
    (0..side * side).map(|k| ((k / side * step + k * k) % 97) as f64).collect()
}

#[test]
fn bands_on_several_threads_reach_the_same_cost() {
    let (masses, shapes) = (masses(&waves(180, 3), &waves(180, 11)), [[1, 180, 180]; 2]);
    for (metric, p) in [(Metric::Euclidean, 2.0), (Metric::Chebyshev, 1.0)] {
        let cost = GridCost::of(shapes, metric, p).unwrap();
        for threads in [2, 5] {
            let solution =
                solve_grid(&masses, shapes, cost, &Control::new(threads, &|_| true)).unwrap();
            assert_optimal(&solution, &masses, shapes, Power { metric, p });
        }
    }
}

#[test]
fn an_observer_stops_the_solve() {
    let (masses, shapes) = (masses(&waves(1024, 3), &waves(1024, 11)), [[1, 1024, 1024]; 2]);
    let stopped = solve_grid(&masses, shapes, GridCost::SquaredPlane, &Control::new(1, &|_| false));
    assert_eq!(stopped.err(), Some(Error::Stopped));
}
