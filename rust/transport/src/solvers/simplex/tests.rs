use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::rngs::SmallRng;
use rand::seq::IteratorRandom;
use rand::{Rng, SeedableRng};

use super::basis::{Basis, Cut, Tour};
use super::listed::Listed;
use super::pricing::{Arc, Block, Blocks, Prices, Pricing, optimise};
use super::rows::Rows;
use super::scale::{Narrow, Scaled};
use super::start::{Greedy, row_minimum};
use crate::ground::{Costs, Dense};
use crate::problem::{Masses, Quantized, Weights};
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
            false => row_minimum(Greedy::new(&masses), &costs, |_| std::iter::empty(), &control).unwrap(),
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

    /// Lists of all targets in order of cost spare it every search, in batches or not.
    #[test]
    fn the_row_minimum_rule_takes_the_cheapest_target_with_room(
        source in prop::collection::vec(1..40i64, 1..5),
        target in prop::collection::vec(1..4i64, 1..60),
        values in prop::collection::vec(prop_oneof![9 => (-2..9).prop_map(f64::from), 1 => Just(f64::INFINITY)], 240),
    ) {
        let masses = Quantized::new(Weights::Whole(&source), Weights::Whole(&target)).unwrap().counts;
        let matrix = Costs::Dense(Dense::new(&values[..source.len() * target.len()], None, target.len()));
        let (costs, control) = (Scaled::new(&matrix, 9.0, true), Control::default());
        let in_order = |i: usize| {
            let mut allowed: Vec<usize> = (0..target.len()).filter(|&j| matrix.get(i, j).is_finite()).collect();
            allowed.sort_by_key(|&j| matrix.get(i, j) as i64);
            allowed.into_iter()
        };
        let searched = row_minimum(Greedy::new(&masses), &costs, |_| std::iter::empty(), &control).unwrap();
        prop_assert_eq!(searched.plan, row_minimum(Greedy::new(&masses), &costs, in_order, &control).unwrap().plan);
    }
}

/// Small masses and costs, and no start: many ties, and mass on artificial arcs.
fn tied(rng: &mut SmallRng, bins: usize) -> (Masses, Vec<f64>) {
    let most = rng.random_range(1..4);
    let [source, target] =
        [(); 2].map(|_| (0..bins).map(|_| rng.random_range(1..=most)).collect::<Vec<_>>());
    let masses = Quantized::new(Weights::Whole(&source), Weights::Whole(&target)).unwrap().counts;
    (masses, (0..bins * bins).map(|_| f64::from(rng.random_range(-2..40))).collect())
}

fn entering(
    basis: &Basis<Narrow>,
    costs: &Scaled<Narrow>,
    rng: &mut SmallRng,
) -> Option<Arc<Narrow>> {
    let (u, v) = basis.potentials();
    let pairs = (0..u.len()).flat_map(|i| (0..v.len()).map(move |j| (i, j)));
    let reduced = pairs.map(|(i, j)| Arc::new(i, j, costs.get(i, j) - u[i] + v[j]));
    reduced.filter(|arc| arc.cost.0 < 0).choose(rng)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_tour_pivots_as_the_basis_does(seed: u64, bins in 1..90usize) {
        let rng = &mut SmallRng::seed_from_u64(seed);
        let (masses, values) = tied(rng, bins);
        let costs = Costs::Dense(Dense::new(&values, None, bins));
        let (costs, start) = (Scaled::new(&costs, 40.0, true), Greedy::new(&masses).finish());
        let [mut plain, mut toured] = [(); 2].map(|_| Basis::new(&start, &costs, None));
        let mut tour = Tour::new(&mut toured);
        while let Some(Arc { source, target, cost }) = entering(&plain, &costs, rng) {
            let (i, j) = (source as usize, target as usize);
            prop_assert_eq!(tour.least(&[Arc::new(i, j, costs.get(i, j))], 1), (cost, 0));
            plain.pivot(i, j, cost);
            tour.pivot(i, j, cost);
        }
        tour.finish();
        toured.assert_valid(&costs);
        prop_assert!(toured.arcs().eq(plain.arcs()));
    }

    #[test]
    fn pieces_that_pivot_apart_join_into_a_basis(seed: u64, bins in 1..60usize, size in 1..40u32) {
        let rng = &mut SmallRng::seed_from_u64(seed);
        let (masses, values) = tied(rng, bins);
        let costs = Costs::Dense(Dense::new(&values, None, bins));
        let costs = Scaled::new(&costs, 40.0, true);
        let all: Vec<_> = (0..bins * bins).map(|k| Arc::new(k / bins, k % bins, costs.get(k / bins, k % bins))).collect();
        let mut basis = Basis::new(&Greedy::new(&masses).finish(), &costs, None);
        while let Some(arc) = entering(&basis, &costs, rng) {
            basis.pivot(arc.source as usize, arc.target as usize, arc.cost);
            let (cut, listed) = (Cut::new(&basis, || size), Listed::new(all.iter().copied(), &basis));
            let improved = |number: usize| {
                let mut piece = cut.piece(number);
                let inside = listed.within(&cut, number, &piece);
                optimise(&mut piece.basis, Blocks::new(&inside.arcs, Block::Row), &Control::default()).unwrap();
                piece
            };
            let pieces: Vec<_> = (0..cut.len()).map(improved).collect();
            basis.join_pieces(&pieces);
            basis.assert_valid(&costs);
        }
        let mut sent = vec![0; bins];
        basis.plan().iter().for_each(|entry| sent[entry.source as usize] += entry.mass);
        prop_assert_eq!(sent, masses.source);
    }
}
