//! Potentials that must not slip through. The Python tests compare the rest with brute force.

use dotmark_check::{Metric, Power, grid_violation, points_violation};
use dotmark_common::Control;

const METRICS: [Metric; 3] = [Metric::Euclidean, Metric::Cityblock, Metric::Chebyshev];

#[test]
fn a_potential_that_is_no_number_is_an_infinite_violation() {
    let control = Control::default();
    for (metric, p) in METRICS.into_iter().flat_map(|metric| [(metric, 1.0), (metric, 2.0)]) {
        let power = Power { metric, p };
        for bad in [f64::NAN, f64::INFINITY] {
            let (good, spoiled) = ([0.0; 4], [0.0, 0.0, bad, 0.0]);
            for uv in [[&good[..], &spoiled], [&spoiled, &good]] {
                for shape in [[1, 2, 2], [1, 1, 4]] {
                    let found =
                        grid_violation([shape; 2], [1.0; 3], [false; 3], power, uv, &control);
                    assert_eq!(found, Ok(f64::INFINITY));
                }
                let found =
                    points_violation([&[0.0; 8]; 2], &[f64::INFINITY; 2], power, uv, &control);
                assert_eq!(found, Ok(f64::INFINITY));
            }
        }
    }
}

/// From the far source all targets look alike in floating point. It must not choose for the others.
#[test]
fn a_far_source_hides_no_violation_on_a_line() {
    let (x, y) = ([1.0, 1e17, 2e17], [0.0, 1.0]);
    let (u, v) = ([0.5, 0.0, 0.0], [0.0, 0.0]);
    for p in [1.0, 2.0] {
        let power = Power { metric: Metric::Euclidean, p };
        assert_eq!(
            points_violation([&x, &y], &[f64::INFINITY], power, [&u, &v], &Control::default()),
            Ok(0.5)
        );
    }
}
