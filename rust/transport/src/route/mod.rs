//! The one place that picks a solver, and states the memory that it needs.

mod alike;
mod common_mass;
mod follow;
mod graphs;
mod hidden;
mod repeats;
mod shortest_paths;
mod warm;

use dotmark_common::Control;

pub use self::follow::first_support;
use self::repeats::Repeats;
use crate::error::{Error, Result};
use crate::ground::{Grids, Metric};
use crate::problem::{Masses, Pass, Start};
use crate::search::Search;
use crate::solvers::Answer;
use crate::solvers::ascent::{self, MAX_QUANTA, Neighbours, Spare, Weighted, Weights, Window};
use crate::solvers::simplex::assignment;
use crate::solvers::simplex::shielding::{InnerSolver, Shields};
use crate::solvers::simplex::shortlist::ShortlistSettings;

/// Up to this many pairs, pricing them all is quicker than choosing among them.
const FEW_PAIRS: usize = 20_000;
/// It is also quicker than the ascent between two images if they are half empty, or have so few pairs.
const VERY_FEW_PAIRS: usize = 2000;
/// And than that between two volumes, up to 100 cells each.
const FEW_PAIRS_IN_SPACE: usize = 10_000;
/// Below this many corners, the network of two images is quick whatever they hold.
const MIN_CORNERS: usize = 2048;
/// Points are quicker once that network has this many corners for each of them.
const CORNERS_PER_POINT: usize = 4;
/// The same for the cells of the window around both sides, where the tight arcs are the network.
const CELLS_PER_POINT: usize = 16;
/// They are also quicker if one side has just a handful, and the other not too many.
const HANDFUL: usize = 12;
const MAX_AGAINST_HANDFUL: usize = 1 << 17;
/// And between volumes of single spikes, up to this many cells with mass.
const MAX_SPIKY: usize = 1 << 15;
/// From so many dimensions, and up to so many pairs, Euclidean points are worth no coarse levels,
/// and no table of all their costs.
const DEAR_FROM: usize = 96;
const MOST_DEAR: usize = 1 << 22;
/// With rings or dummy nodes, the potentials of the corners are up to this many times as large.
const ROOM_FOR_OPTIONS: f64 = 16.0;

// Peak bytes, measured and rounded up: per bin of any problem, per bin with mass in a simplex
// method and per coordinate of it if that is copied or only rounded, per cell of a grid in dual ascent, per cell and per bin with mass in the ascent on
// tight arcs, per cell in that on tight steps, and per listed arc.
const BIN_BYTES: usize = 150;
const OCCUPIED_BYTES: usize = 1000;
const COORDINATE_BYTES: usize = 48;
const ROUNDED_BYTES: usize = 3;
const CELL_BYTES: usize = 400;
const TIGHT_CELL_BYTES: usize = 100;
const TIGHT_NODE_BYTES: usize = 700;
const STEPS_CELL_BYTES: usize = 1000;
const ARC_BYTES: usize = 16;
// Per pair: for the coarse levels of a matrix.
const BLOCK_BYTES: usize = 2;

/// What the caller asks for.
#[derive(Debug, Clone, Copy)]
pub enum Method {
    Auto,
    /// One of the paper's pricing rules.
    Simplex,
    Shortlist(ShortlistSettings),
    Network,
    /// For grids at squared Euclidean cost.
    Shielding {
        inner: InnerSolver,
        max_arcs: usize,
    },
    /// Makes another solver's answer exact, given its support as the start.
    Polish,
}

#[derive(Clone, Copy)]
enum Solver {
    /// The monotone plan. If a side has just one bin there is no other, in any dimension.
    Line,
    Ascent(Weighted, Network),
    Tree(Pivots),
}

/// What a dual ascent moves its mass on.
#[derive(Clone, Copy)]
enum Network {
    Corners([Window; 2]),
    /// The same with rings or dummy nodes, where both sides need one window.
    CornersIn(Window),
    TightArcs(Window),
    Lattice(Neighbours),
    /// The same neighbours, for what a stencil cannot do.
    TightSteps(Neighbours),
    /// The same, between the cells that a graph has edges for.
    Holes,
}

/// The solvers that pivot in a spanning tree, by where their arcs come from.
#[derive(Clone, Copy)]
enum Pivots {
    Rows,
    Shortlist(ShortlistSettings),
    Blocks,
    /// The same, from the plan that floats give.
    Table,
    /// The same, from the matching of bins that all have this mass.
    Assignment(i64),
    Shielding(Grids, InnerSolver, usize),
    Generation(Seed),
}

/// The first arcs of column generation.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Seed {
    Coarse,
    Cheapest,
    /// For a dense matrix: from the geometry that it hides, if any.
    Factor,
    Start,
}

/// The answer to one pass, and the name of its route. `claim` is as for [`crate::solve`].
pub(crate) fn take(
    pass: &Pass,
    method: Method,
    claim: &dyn Fn(usize) -> bool,
    control: &Control,
) -> Result<(Answer, &'static str)> {
    let by = |route: Route, pass: &Pass| {
        claim(route.bytes(pass)).then_some(()).ok_or(Error::Stopped)?;
        let pass = &Pass { warm: warm::for_solver(route.solver, pass), ..*pass };
        Ok((route.follow(pass, control)?, route.name()))
    };
    if let Some(graph) = pass.ground.graph() {
        let Some(solver) = graphs::ascent(pass) else {
            return graphs::solve(graph, pass, method, claim, control);
        };
        let occupied = count_occupied(pass.masses, false);
        return by(Route { solver, keeps_common_mass: false, swaps_sides: false, occupied }, pass);
    }
    let direct = |pass: &Pass| by(Route::choose(pass, method)?, pass);
    let is_line = pass.ground.dimension() == Some(1) && pass.ground.is_convex();
    let is_large = pass.masses.source.len() * pass.masses.target.len() > FEW_PAIRS;
    let merges = matches!(method, Method::Auto) && is_large && !is_line;
    match merges.then(|| Repeats::of(pass)).flatten() {
        Some(repeats) => repeats.solve(pass, direct),
        None => direct(pass),
    }
}

struct Route {
    solver: Solver,
    /// Under a metric, mass that both sides have in one place may as well stay.
    keeps_common_mass: bool,
    /// The solver is quicker with the sources as targets.
    swaps_sides: bool,
    /// The sources and the targets that the solver will see.
    occupied: [usize; 2],
}

impl Route {
    fn choose(pass: &Pass, method: Method) -> Result<Self> {
        let keeps_common_mass = matches!(method, Method::Auto) && pass.ground.is_metric();
        let occupied = count_occupied(pass.masses, keeps_common_mass);
        let solver = match method {
            Method::Auto => fastest(pass, occupied),
            Method::Simplex => Solver::Tree(Pivots::Rows),
            Method::Shortlist(settings) => Solver::Tree(Pivots::Shortlist(settings)),
            Method::Network => Solver::Tree(Pivots::Blocks),
            Method::Polish => Solver::Tree(Pivots::Generation(Seed::Start)),
            Method::Shielding { inner, max_arcs } => {
                let grids = Shields::grids_of(pass.ground)?;
                Solver::Tree(Pivots::Shielding(*grids, inner, max_arcs))
            }
        };
        let is_lopsided = match solver {
            // A search finds a few arcs for each source, so the sources should be the many.
            Solver::Tree(Pivots::Generation(_)) => 2 * occupied[0] < occupied[1],
            // Long rows are priced more quickly than short ones.
            Solver::Tree(Pivots::Table) => 2 * occupied[1] < occupied[0],
            Solver::Ascent(_, Network::Corners(windows)) => {
                let [straight, swapped] = Window::corners(windows);
                5 * swapped < 4 * straight
            }
            _ => false,
        };
        Ok(Self {
            solver,
            keeps_common_mass: keeps_common_mass && !matches!(solver, Solver::Ascent(..)),
            swaps_sides: is_lopsided && pass.ground.dimension().is_some(),
            occupied,
        })
    }

    fn name(&self) -> &'static str {
        match self.solver {
            Solver::Line if self.occupied.contains(&1) => "one-bin",
            Solver::Line => "line",
            Solver::Ascent(_, Network::Corners(_) | Network::CornersIn(_)) => "ascent-plane",
            Solver::Ascent(_, Network::TightArcs(_) | Network::TightSteps(_)) => "ascent-tight",
            Solver::Ascent(_, Network::Holes) => "ascent-barriers",
            Solver::Ascent(_, Network::Lattice(_)) => "ascent-lattice",
            Solver::Tree(Pivots::Rows) => "simplex",
            Solver::Tree(Pivots::Shortlist(_)) => "shortlist",
            Solver::Tree(Pivots::Blocks | Pivots::Table) => "network",
            Solver::Tree(Pivots::Assignment(_)) => "assignment",
            Solver::Tree(Pivots::Shielding(..)) => "shielding",
            Solver::Tree(Pivots::Generation(Seed::Coarse)) => "generation-coarse",
            Solver::Tree(Pivots::Generation(_)) => "generation",
        }
    }

    /// The most memory that the solver takes.
    fn bytes(&self, pass: &Pass) -> usize {
        let (masses, [sources, targets]) = (pass.masses, self.occupied);
        let bins = BIN_BYTES * (masses.source.len() + masses.target.len());
        let dimension = pass.ground.dimension().unwrap_or(0);
        let stay = matches!(self.solver, Solver::Tree(Pivots::Generation(Seed::Cheapest)))
            && pass.ground.long_points().is_some()
            && sources + targets == masses.source.len() + masses.target.len();
        let coordinates =
            if stay { ROUNDED_BYTES } else { COORDINATE_BYTES } * dimension * (sources + targets);
        let tree = bins + OCCUPIED_BYTES * (sources + targets) + coordinates;
        match self.solver {
            Solver::Line if dimension > 1 => bins + coordinates,
            Solver::Line => bins,
            Solver::Ascent(Weighted { grids, .. }, network) => {
                let cells: usize = grids.hull().iter().product();
                match network {
                    Network::TightArcs(_) => {
                        TIGHT_CELL_BYTES * cells + TIGHT_NODE_BYTES * (sources + targets)
                    }
                    Network::TightSteps(_) => STEPS_CELL_BYTES * cells,
                    Network::Holes => {
                        let arcs = pass.ground.graph().map_or(0, |graph| graph.edges.arcs());
                        STEPS_CELL_BYTES * cells.max(arcs / 5)
                    }
                    Network::Corners(windows) => {
                        let corners = Window::corners(windows)[usize::from(self.swaps_sides)];
                        CELL_BYTES * corners.max(grids.cells(0)).max(grids.cells(1))
                    }
                    _ => CELL_BYTES * cells,
                }
            }
            Solver::Tree(Pivots::Shortlist(settings)) => {
                tree + ARC_BYTES * sources * settings.length(targets)
            }
            Solver::Tree(Pivots::Generation(Seed::Factor)) if !pass.ground.is_sparse() => {
                tree + BLOCK_BYTES * sources * targets
            }
            Solver::Tree(Pivots::Generation(_)) => tree + Search::bytes(dimension, self.occupied),
            Solver::Tree(_) => tree,
        }
    }
}

/// The rules of `auto`. The first that applies decides.
fn fastest(pass: &Pass, [sources, targets]: [usize; 2]) -> Solver {
    let dimension = pass.ground.dimension();
    let is_cold = *pass.start == Start::Cold;
    let is_dear = pass.ground.long_points().is_some() && dimension >= Some(DEAR_FROM);
    if (dimension == Some(1) || sources.min(targets) == 1) && pass.ground.is_convex() {
        Solver::Line
    } else if let Some(ascent) = ascent_for(pass, [sources, targets]) {
        ascent
    } else if is_dear && is_cold && sources.min(targets) > HANDFUL && sources * targets <= MOST_DEAR
    {
        Solver::Tree(Pivots::Generation(Seed::Cheapest))
    } else if let Some(mass) = pass.masses.uniform().filter(|_| sources <= assignment::MAX_COUNT) {
        Solver::Tree(Pivots::Assignment(mass))
    } else if sources * targets <= FEW_PAIRS {
        Solver::Tree(Pivots::Table)
    } else if matches!(pass.start, Start::Support(_)) {
        Solver::Tree(Pivots::Generation(Seed::Start))
    } else if dimension.is_none() {
        Solver::Tree(Pivots::Generation(Seed::Factor))
    } else if are_mingled(pass) {
        Solver::Tree(Pivots::Generation(Seed::Cheapest))
    } else {
        Solver::Tree(Pivots::Generation(Seed::Coarse))
    }
}

fn are_mingled(pass: &Pass) -> bool {
    let points = pass.ground.points().filter(|_| pass.ground.is_convex() && pass.rtol == 0.0);
    points.is_some_and(|points| alike::are_mingled(points, pass.masses))
}

/// The dual ascent for this pass, if there is one and it is the quickest.
fn ascent_for(pass: &Pass, [sources, targets]: [usize; 2]) -> Option<Solver> {
    let grids = *pass.ground.grids()?;
    let (hull, dimension, plain) = (grids.hull(), grids.dimension(), pass.ground.is_convex());
    // Only the corners need no room for the hull.
    let has_corners =
        plain && dimension == 2 && (grids.power.metric, grids.power.p) == (Metric::Euclidean, 2.0);
    let fits =
        hull.iter().product::<usize>() <= ascent::MAX_CELLS && (has_corners || grids.are_alike());
    if !fits || hull.iter().any(|&extent| extent > ascent::MAX_EXTENT) {
        return None;
    }
    let weights = |room: f64| {
        let power = |length: f64| length.powi(grids.power.p as i32);
        Weights::new(grids.steps.map(power), hull.map(|extent| room * power((extent - 1) as f64)))
    };
    let is_spare = pass.ground.dummy.is_none_or(|dummy| Spare::suits(dummy, pass.masses));
    let lattice = if is_spare { Network::Lattice } else { Network::TightSteps };
    let mut roomy = None;
    let network = match (grids.power.metric, grids.power.p) {
        (Metric::Euclidean, 2.0) => {
            let windows = windows(&grids, pass.masses)?;
            let lopsided =
                sources.min(targets) <= HANDFUL && sources.max(targets) <= MAX_AGAINST_HANDFUL;
            let is_full = |cells: usize, per_point: usize| {
                cells < MIN_CORNERS || !(lopsided || cells >= per_point * (sources + targets))
            };
            if has_corners {
                let corners = Window::corners(windows).into_iter().min()?;
                let few = if corners >= sources + targets { FEW_PAIRS } else { VERY_FEW_PAIRS };
                (sources * targets > few && is_full(corners, CORNERS_PER_POINT))
                    .then_some(Network::Corners(windows))?
            } else {
                let window = windows[0].joined(windows[1], hull, grids.wraps);
                let is_small = plain && sources + targets <= MAX_SPIKY;
                let spiky = is_small && (0..2).all(|side| is_spiky(pass.masses, side));
                let few = plain && sources * targets <= FEW_PAIRS_IN_SPACE;
                let faint = || (0..2).all(|side| has_faint_tails(pass.masses, side));
                roomy =
                    weights(ROOM_FOR_OPTIONS).filter(|_| dimension == 2 && is_spare && !faint());
                let network = if roomy.is_some() { Network::CornersIn } else { Network::TightArcs };
                (!spiky && !few && is_full(window.cells(), CELLS_PER_POINT))
                    .then_some(network(window))?
            }
        }
        (Metric::Cityblock, 1.0) if dimension <= 2 => lattice(Neighbours::CityblockPlane),
        (Metric::Cityblock, 1.0) => lattice(Neighbours::CityblockSpace),
        (Metric::Chebyshev, 1.0) if dimension == 2 && grids.steps[1] == grids.steps[2] => {
            (if plain { Network::Lattice } else { Network::TightSteps })(Neighbours::ChebyshevPlane)
        }
        _ => return None,
    };
    let weights = roomy.or_else(|| weights(1.0))?;
    fits_penalty(pass, &weights).then_some(Solver::Ascent(Weighted { grids, weights }, network))
}

/// Whether a few cells hold much of the mass, and their neighbours hardly any.
fn is_spiky(masses: &Masses, side: usize) -> bool {
    let (cells, total) = (masses.side(side), masses.total);
    let shared: i64 = cells.windows(2).map(|pair| pair[0].min(pair[1])).sum();
    let mean = total / cells.iter().filter(|&&mass| mass > 0).count().max(1) as i64;
    shared < total / 24 && cells.iter().any(|&mass| mass / 16 > mean)
}

/// Newton's method does not see such tails. With rings or dummy nodes, the tight arcs cross them in
/// as little as a fifth of the time that the corners take.
fn has_faint_tails(masses: &Masses, side: usize) -> bool {
    /// One in five of the cells with mass has under a ten-millionth of their mean.
    const TAILS: (usize, i64) = (5, 10_000_000);
    let occupied = || masses.side(side).iter().filter(|&&mass| mass > 0);
    let count = occupied().count().max(1);
    let faint = masses.total / count as i64 / TAILS.1;
    TAILS.0 * occupied().filter(|&&mass| mass < faint).count() > count
}

fn fits_penalty(pass: &Pass, weights: &Weights) -> bool {
    let penalty = pass.ground.dummy.map_or(0.0, |dummy| dummy.leaving[0] + dummy.leaving[1]);
    penalty <= MAX_QUANTA * weights.quantum
}

/// The boxes around the mass of each side; `None` if a side has all of it in its dummy node.
fn windows(grids: &Grids, masses: &Masses) -> Option<[Window; 2]> {
    let [first, second] = [0, 1].map(|side| {
        let cells = &masses.side(side)[..grids.cells(side)];
        cells.iter().any(|&mass| mass > 0).then(|| Window::around(grids.shapes[side], cells))
    });
    Some([first?, second?])
}

fn count_occupied(masses: &Masses, without_common_mass: bool) -> [usize; 2] {
    [0, 1].map(|side| match without_common_mass {
        true => masses.side(side).iter().zip(masses.side(1 - side)).filter(|(a, b)| a > b).count(),
        false => masses.side(side).iter().filter(|&&mass| mass > 0).count(),
    })
}
