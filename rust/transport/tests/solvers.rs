//! The solvers against each other and the independent check, with overflow checks on.

use dotmark_transport::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

const SQUARED: Power = Power { metric: Metric::Euclidean, p: 2.0 };
const CITYBLOCK: Power = Power { metric: Metric::Cityblock, p: 1.0 };
const CHEBYSHEV: Power = Power { metric: Metric::Chebyshev, p: 1.0 };

fn grids(shapes: [Shape; 2], power: Power) -> Grids {
    Grids { shapes, steps: [1.0; 3], wraps: [false; 3], power }
}

fn run(masses: &Quantized, geometry: &Geometry, method: Method, start: &Start) -> Result<Solution> {
    let ground = &Ground::new(geometry);
    completed(
        &Problem { masses, uncertainty: 0.0, ground, start, warm: None, goal: Goal::Within(0.0) },
        method,
        &Control::default(),
    )
}

fn completed(problem: &Problem, method: Method, control: &Control) -> Result<Solution> {
    let mut solution = solve(problem, method, &|_| true, control)?;
    complete_potentials(problem.ground, &mut solution.potentials, control)?;
    Ok(solution)
}

fn auto(masses: &Quantized, geometry: &Geometry) -> Solution {
    run(masses, geometry, Method::Auto, &Start::Cold).unwrap()
}

/// The marginals are right, and the potentials are numbers that are tight on the plan to `noise`.
fn assert_complementary(solution: &Solution, masses: &Quantized, ground: &Ground, noise: f64) {
    let [u, v] = &solution.potentials;
    assert!(u.iter().chain(v).all(|potential| potential.is_finite()));
    let total = masses.counts.total as f64;
    let mut left = [0, 1]
        .map(|side| masses.counts.side(side).iter().map(|&mass| mass as f64).collect::<Vec<_>>());
    let mut gap = 0.0;
    for flow in &solution.plan {
        let (i, j) = (flow.source as usize, flow.target as usize);
        assert!(flow.mass > 0.0);
        left[0][i] -= flow.mass;
        left[1][j] -= flow.mass;
        // The remainders of light bins need not be tight.
        if flow.mass > 1.0 || masses.exact {
            gap += flow.mass / total * (ground.cost(i, j) - u[i] - v[j]).abs();
        }
    }
    assert!(gap <= noise, "a gap of {gap}");
    let misplaced: f64 = left.iter().flatten().map(|left| left.abs()).sum();
    assert!(misplaced <= 1e-13 * total);
}

/// For whole costs, by the independent check.
fn assert_optimal(solution: &Solution, masses: &Quantized, grids: Grids) {
    assert_complementary(solution, masses, &Ground::new(&Geometry::Grids(grids)), 0.0);
    let metric = match grids.power.metric {
        Metric::Euclidean => dotmark_check::Metric::Euclidean,
        Metric::Cityblock => dotmark_check::Metric::Cityblock,
        Metric::Chebyshev => dotmark_check::Metric::Chebyshev,
        Metric::GreatCircle => unreachable!("no grid is on a sphere"),
    };
    let (power, [u, v]) = (dotmark_check::Power { metric, p: grids.power.p }, &solution.potentials);
    let control = Control::default();
    let violation = dotmark_check::grid_violation(
        grids.shapes,
        grids.steps,
        grids.wraps,
        power,
        [u, v],
        &control,
    );
    assert_eq!(violation, Ok(0.0));
    assert_eq!(solution.exact_cost.is_some(), masses.exact);
    if let Some(ExactSum { high, low }) = solution.exact_cost {
        let value = |side: usize| -> i128 {
            let bins = masses.counts.side(side).iter().zip(&solution.potentials[side]);
            bins.map(|(&mass, &potential)| i128::from(mass) * potential as i128).sum()
        };
        assert_eq!((high << 64) + low, value(0) + value(1));
    }
}

/// For any costs, by brute force.
fn assert_nearly_optimal(solution: &Solution, masses: &Quantized, ground: &Ground) {
    let (noise, [u, v]) = (1e-11 * solution.mean_cost, &solution.potentials);
    assert_complementary(solution, masses, ground, noise);
    for (i, j) in (0..u.len()).flat_map(|i| (0..v.len()).map(move |j| (i, j))) {
        assert!(u[i] + v[j] - ground.cost(i, j) <= noise);
    }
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

fn masses(source: &[f64], target: &[f64]) -> Quantized {
    Quantized::new(Weights::Real(source), Weights::Real(target)).unwrap()
}

/// Positive and whole, with equal totals.
fn counts(rng: &mut SmallRng, bins: usize) -> Quantized {
    let source: Vec<f64> = (0..bins).map(|_| rng.random_range(1..5).into()).collect();
    masses(&source, &source.iter().copied().rev().collect::<Vec<_>>())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 96, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn dual_ascent_is_optimal(
        ((from, source), (to, target)) in prop_oneof![3 => (image(1, 60), image(1, 60)), 1 => (image(6, 8), image(6, 8))],
    ) {
        let masses = masses(&source, &target);
        for power in [SQUARED, CITYBLOCK, CHEBYSHEV] {
            let grids = grids([from, to], power);
            assert_optimal(&auto(&masses, &Geometry::Grids(grids)), &masses, grids);
        }
    }

    /// The earlier masses and potentials are off by a `share`, and a few of them by far more.
    #[test]
    fn any_earlier_answer_leads_to_the_optimum(
        (shape, source) in prop_oneof![image(1, 24), image(7, 7)],
        wraps in prop::array::uniform3(prop::bool::weighted(0.1)),
        share in prop_oneof![Just(0.0), Just(0.01), Just(0.3)],
        seed: u64,
    ) {
        let rng = &mut SmallRng::seed_from_u64(seed);
        let target: Vec<f64> = source.iter().rev().map(|mass| mass + 0.25).collect();
        let mut nudge = |value: f64| value * (1.0 + share * rng.random::<f64>().powi(8));
        let before = [&source, &target].map(|side| side.iter().map(|&mass| nudge(mass)).collect::<Vec<_>>());
        let (before, masses) = (masses(&before[0], &before[1]), &masses(&source, &target));
        for power in [SQUARED, CITYBLOCK, CHEBYSHEV, Power { p: 2.0, ..CITYBLOCK }] {
            let grids = Grids { wraps, ..grids([shape; 2], power) };
            let geometry = Geometry::Grids(grids);
            let Solution { plan, mut potentials, .. } = auto(&before, &geometry);
            potentials.iter_mut().flatten().step_by(29).for_each(|own| *own = nudge(*own));
            let (ground, warm) = (&Ground::new(&geometry), Some(&WarmStart { plan, potentials }));
            let problem = Problem { masses, uncertainty: 0.0, ground, start: &Start::Cold, warm, goal: Goal::Within(0.0) };
            assert_optimal(&completed(&problem, Method::Auto, &Control::default()).unwrap(), masses, grids);
        }
    }

    #[test]
    fn paths_around_barriers_are_optimal(
        (shape, source) in prop_oneof![image(1, 30), image(7, 7)],
        walls in 0.0..0.45f64,
        wraps in prop::array::uniform3(prop::bool::weighted(0.3)),
        by_corners: bool,
        as_lattice: bool,
        seed: u64,
    ) {
        let rng = &mut SmallRng::seed_from_u64(seed);
        let blocked: Vec<bool> = source.iter().map(|_| rng.random_bool(walls)).collect();
        let lattice = Grids { wraps, ..grids([shape; 2], [CITYBLOCK, CHEBYSHEV][usize::from(by_corners)]) };
        let (cells, plain) = (source.len(), Geometry::Grids(lattice));
        let pairs = (0..cells).flat_map(|i| (0..i).map(move |j| (i, j)));
        let steps = pairs.filter(|&(i, j)| !blocked[i] && !blocked[j] && Ground::new(&plain).cost(i, j) == 1.0);
        let edges: Vec<_> = steps.map(|(i, j)| (i as u32, j as u32, 1.0)).collect();
        let (check, control) = (dotmark_check::Graph::new(cells, edges.iter().copied(), false), &Control::default());
        let lengths = |pairs: Vec<_>| check.lengths(&pairs, None, f64::INFINITY, control).unwrap();
        // The same masses in other cells of one region; all other mass stays.
        let middle = source.len() / 2;
        let from_middle = lengths((0..source.len()).map(|cell| (middle, cell)).collect());
        let region: Vec<usize> = (0..source.len()).filter(|&cell| from_middle[cell].is_finite()).collect();
        let source: Vec<f64> = source.iter().map(|mass| (9.0 * mass).ceil()).collect();
        let mut target = source.clone();
        region.iter().zip(region.iter().rev()).for_each(|(&from, &to)| target[to] = source[from]);

        let edges = Edges::new(cells, edges.into_iter(), false).into();
        let graph = Geometry::Graph(Box::new(Graph::new(edges, 1.0, as_lattice.then_some(lattice))));
        let (masses, ground) = (masses(&source, &target), Ground::new(&graph));
        let solution = auto(&masses, &graph);
        assert_complementary(&solution, &masses, &ground, 0.0);
        let [u, v] = &solution.potentials;
        prop_assert_eq!(check.violation(1.0, [u, v], control), Ok(0.0));
        let mut pairs: Vec<_> = solution.plan.iter().map(|flow| (flow.source as usize, flow.target as usize)).collect();
        pairs.extend((0..20).map(|_| (rng.random_range(0..u.len()), rng.random_range(0..u.len()))));
        let costs: Vec<f64> = pairs.iter().map(|&(i, j)| ground.cost(i, j)).collect();
        let heights: Vec<f64> = v.iter().map(|v| -v).collect();
        prop_assert_eq!(&check.lengths(&pairs, Some(&heights), f64::INFINITY, control).unwrap(), &costs);
        prop_assert_eq!(lengths(pairs), costs);
    }

    #[test]
    fn flows_on_any_graph_are_optimal(
        nodes in prop_oneof![9 => 1..40u32, 1 => 1100..1500u32],
        directed: bool,
        whole: bool,
        seed: u64,
    ) {
        let (rng, control) = (&mut SmallRng::seed_from_u64(seed), &Control::default());
        let mut edge = |k: u32| {
            let head = if k < nodes { k + 1 } else { k + rng.random_range(0..40) };
            let length = rng.random_range(0.0..4.0f64);
            (k % nodes, head % nodes, if whole { length.floor() } else { length.powi(9) })
        };
        let edges: Vec<_> = (0..3 * nodes).map(&mut edge).collect();
        let check = dotmark_check::Graph::new(nodes as usize, edges.iter().copied(), directed);
        let edges = Edges::new(nodes as usize, edges.into_iter(), directed).into();
        let (graph, masses) = (Geometry::Graph(Box::new(Graph::new(edges, 1.0, None))), counts(rng, nodes as usize));
        let solution = auto(&masses, &graph);
        let (noise, [u, v]) = (if whole { 0.0 } else { 1e-8 }, &solution.potentials);
        assert_complementary(&solution, &masses, &Ground::new(&graph), noise);
        prop_assert!(check.violation(1.0, [u, v], control).unwrap() <= noise);
        let along = |flow: &Flow| flow.mass * check.edge(flow.source as usize, flow.target as usize);
        let cost = solution.flow.iter().map(along).sum::<f64>() / masses.counts.total as f64;
        prop_assert!((cost - solution.mean_cost).abs() <= 1e-12 * cost);
    }

    #[test]
    fn whole_steps_and_wrapped_axes_are_optimal(
        (shape, source) in prop_oneof![image(1, 40), image(12, 12)],
        steps in prop::array::uniform3(1..8u8),
        wraps in prop::array::uniform3(prop::bool::weighted(0.3)),
        turn in 1..1000usize,
    ) {
        let mut target = source.clone();
        target.rotate_left(turn % source.len());
        let masses = masses(&source, &target);
        for power in [SQUARED, CITYBLOCK] {
            let grids = Grids { shapes: [shape; 2], steps: steps.map(f64::from), wraps, power };
            assert_optimal(&auto(&masses, &Geometry::Grids(grids)), &masses, grids);
        }
    }

    #[test]
    fn real_steps_are_optimal(
        (from, source) in image(7, 9), (to, target) in image(7, 9), steps in prop::array::uniform3(0.3..3.0),
    ) {
        let masses = masses(&source, &target);
        for power in [SQUARED, CITYBLOCK] {
            let geometry = Geometry::Grids(Grids { steps, ..grids([from, to], power) });
            assert_nearly_optimal(&auto(&masses, &geometry), &masses, &Ground::new(&geometry));
        }
    }

    /// A penalty for what is left, or else a fixed mass that must move.
    #[test]
    fn dummy_bins_are_optimal(
        seed: u64,
        shape in prop_oneof![(1..2usize, 1..28usize, 2..28usize), (2..9usize, 2..9usize, 2..9usize)],
        wraps in prop::array::uniform3(prop::bool::weighted(0.3)),
        penalty in prop::option::of(0..40u8),
        share in 0.0..1.0f64,
        power in prop_oneof![Just(SQUARED), Just(CITYBLOCK)],
    ) {
        let (mut rng, shape) = (SmallRng::seed_from_u64(seed), Shape::from(shape));
        let mut side = |most: u8| -> Vec<f64> {
            let cells = 0..shape.iter().product();
            cells.map(|k| f64::from(rng.random_range(u8::from(k == 0)..most))).collect()
        };
        let (mut source, mut target) = (side(9), side(6));
        let totals = [&source, &target].map(|side| side.iter().sum::<f64>());
        let (dummy, moved) = match penalty {
            Some(penalty) => (Dummies { leaving: [0.0, penalty.into()], between: 0.0 }, 0.0),
            None => {
                let moved = (share * totals[0].min(totals[1])).ceil();
                (Dummies { leaving: [0.0; 2], between: f64::INFINITY }, moved)
            }
        };
        source.push(totals[1] - moved);
        target.push(totals[0] - moved);
        let geometry = &Geometry::Grids(Grids { wraps, ..grids([shape; 2], power) });
        let (masses, ground) = (&masses(&source, &target), &Ground { geometry, dummy: Some(dummy) });
        let problem = Problem { masses, uncertainty: 0.0, ground, start: &Start::Cold, warm: None, goal: Goal::Within(0.0) };
        let solution = completed(&problem, Method::Auto, &Control::default()).unwrap();
        prop_assert!(solution.route.starts_with("ascent-"), "{}", solution.route);
        assert_nearly_optimal(&solution, masses, ground);
    }

    #[test]
    fn every_simplex_method_is_optimal((from, source) in image(3, 9), (to, target) in image(3, 9), start in 0..3) {
        let (masses, grids) = (masses(&source, &target), grids([from, to], SQUARED));
        let shielding = |inner| Method::Shielding { inner, max_arcs: usize::MAX };
        let methods = [
            Method::Auto,
            Method::Simplex,
            Method::Shortlist(ShortlistSettings::default()),
            Method::Network,
            shielding(InnerSolver::Network),
            shielding(InnerSolver::Simplex),
            Method::Polish,
        ];
        let support = (0..source.len() as u32).map(|i| (i, i % target.len() as u32)).collect();
        let start = [Start::Cold, Start::Coarse, Start::Support(support)][start as usize].clone();
        for method in methods {
            assert_optimal(&run(&masses, &Geometry::Grids(grids), method, &start).unwrap(), &masses, grids);
        }
    }

    #[test]
    fn a_line_is_optimal(seed: u64, bins in 1..60usize, p in 1.0..4.0) {
        let mut rng = SmallRng::seed_from_u64(seed);
        let mut cloud = || Cloud::new((0..bins).map(|_| rng.random()).collect(), 1);
        let power = Power { metric: Metric::Cityblock, p };
        let ground = Geometry::Listed(Costs::Points(Points::new(cloud(), cloud(), Vec::new(), power)));
        let masses = counts(&mut rng, bins);
        let solution = auto(&masses, &ground);
        prop_assert_eq!(solution.route, if bins == 1 { "one-bin" } else { "line" });
        assert_nearly_optimal(&solution, &masses, &Ground::new(&ground));
    }

    /// Beside the penalty, all other costs are zero in 64 bits. Only the wide pass tells them apart.
    #[test]
    fn a_penalty_leaves_the_other_costs_their_digits(seed: u64, bins in prop_oneof![9 => 2..20usize, 1 => Just(150)], exponent in 20..290) {
        let mut rng = SmallRng::seed_from_u64(seed);
        let mut cost = |k: usize| match k / bins + k % bins + 1 != bins && rng.random_bool(0.3) {
            true => 10f64.powi(exponent),
            false => rng.random::<f64>() * 10f64.powi(-exponent),
        };
        let values: Vec<f64> = (0..bins * bins).map(&mut cost).collect();
        let (masses, ground) = (counts(&mut rng, bins), Geometry::Listed(Costs::Dense(Dense::new(&values, None, bins))));
        assert_nearly_optimal(&auto(&masses, &ground), &masses, &Ground::new(&ground));
    }

    /// Whole costs of 2^62 and more, which differ only in their residues.
    #[test]
    fn sparse_costs_are_exact_beyond_a_float(seed: u64, bins in 1..30usize) {
        let mut rng = SmallRng::seed_from_u64(seed);
        let (mut starts, mut columns, mut small) = (vec![0], Vec::new(), Vec::new());
        for i in 0..bins {
            columns.extend((0..bins as u32).filter(|&j| i + j as usize + 1 == bins || rng.random_bool(0.3)));
            small.resize_with(columns.len(), || f64::from(rng.random_range(0..200)));
            starts.push(columns.len());
        }
        let sparse = |values: Vec<f64>, residues: Vec<f64>| {
            let (starts, columns) = (starts.clone(), columns.clone());
            Geometry::Listed(Costs::Sparse(Sparse { starts, columns, values, residues, width: bins }))
        };
        let (masses, ground) = (counts(&mut rng, bins), sparse(small.clone(), Vec::new()));
        let plain = auto(&masses, &ground);
        assert_nearly_optimal(&plain, &masses, &Ground::new(&ground));
        let raised = auto(&masses, &sparse(vec![2f64.powi(62); small.len()], small));
        let sum = |solution: Solution| solution.exact_cost.map(|sum| (sum.high << 64) + sum.low).unwrap();
        prop_assert_eq!(sum(raised), sum(plain) + (i128::from(masses.counts.total) << 62));
    }

    #[test]
    fn masses_keep_their_shares((_, source) in image(1, 20), (_, target) in image(1, 20), exponent in -290..300) {
        let scaled: Vec<f64> = source.iter().map(|mass| mass * 10f64.powi(exponent)).collect();
        let masses = masses(&scaled, &target).counts;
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

fn waves_under(side: usize, power: Power, control: &Control) -> Result<()> {
    let (masses, grids) =
        (&masses(&waves(side, 3), &waves(side, 11)), grids([[1, side, side]; 2], power));
    let geometry = Geometry::Grids(grids);
    let problem = Problem {
        masses,
        uncertainty: 0.0,
        ground: &Ground::new(&geometry),
        start: &Start::Cold,
        warm: None,
        goal: Goal::Within(0.0),
    };
    let solution = completed(&problem, Method::Auto, control)?;
    assert!(solution.route.starts_with("ascent"));
    assert_optimal(&solution, masses, grids);
    Ok(())
}

#[test]
fn bands_on_several_threads_are_optimal() {
    for power in [SQUARED, CHEBYSHEV] {
        for threads in [2, 5] {
            waves_under(180, power, &Control::new(threads, &|_| true)).unwrap();
        }
    }
}

#[test]
fn an_observer_stops_the_solve() {
    assert_eq!(waves_under(1024, SQUARED, &Control::new(1, &|_| false)), Err(Error::Stopped));
}

#[test]
fn a_refused_claim_stops_the_solve() {
    let geometry = Geometry::Grids(grids([[1; 3]; 2], SQUARED));
    let (masses, ground) = (&masses(&[1.0], &[1.0]), &Ground::new(&geometry));
    let problem = Problem {
        masses,
        uncertainty: 0.0,
        ground,
        start: &Start::Cold,
        warm: None,
        goal: Goal::Within(0.0),
    };
    let refused = solve(&problem, Method::Auto, &|_| false, &Control::default());
    assert_eq!(refused.err(), Some(Error::Stopped));
}
