use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::basis::Basis;
use super::pricing::Pricing;
use super::rows::Rows;
use super::scale::Scaled;
use super::start::{Greedy, row_minimum};
use crate::ground::{Costs, Dense};
use crate::problem::{Quantized, Weights};
use dotmark_common::Control;

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    /// Small masses and costs make most pivots degenerate.
    #[test]
    fn every_pivot_keeps_the_tree_strongly_feasible(
        source in prop::collection::vec(1..4i64, 1..12),
        target in prop::collection::vec(1..4i64, 1..12),
        values in prop::collection::vec(prop_oneof![9 => (-2..4).prop_map(f64::from), 1 => Just(f64::INFINITY)], 121),
        from_nothing: bool,
    ) {
        let masses = Quantized::new(Weights::Whole(&source), Weights::Whole(&target)).unwrap().counts;
        let costs = Costs::Dense(Dense::new(&values[..source.len() * target.len()], None, target.len()));
        let (costs, control) = (Scaled::new(&costs, 4.0, true), Control::default());
        let start = match from_nothing {
            true => Greedy::new(&masses).finish(),
            false => row_minimum(&masses, &costs, |_| std::iter::empty(), &control).unwrap(),
        };
        let (mut basis, mut pricing) = (Basis::new(&start, &costs, None), Rows::blocks(&costs));
        basis.assert_valid(&costs);
        while let Some(arc) = pricing.find_entering(&basis, &control).unwrap() {
            basis.pivot(arc.source as usize, arc.target as usize, arc.cost);
            basis.assert_valid(&costs);
        }
        let placed: i64 = basis.arcs().map(|entry| entry.mass).sum();
        prop_assert_eq!(placed + basis.unplaced().map(|(_, mass)| mass).sum::<i64>(), masses.total);
    }
}
