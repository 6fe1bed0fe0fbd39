//! The one place that picks a solver, and states the memory that it needs.

mod common_mass;
mod follow;

pub use self::follow::first_support;
use crate::error::Result;
use crate::ground::{Grids, Metric};
use crate::problem::{Masses, Pass, Start};
use crate::search::MAX_TREE_DIMENSION;
use crate::solvers::ascent::{self, Neighbours, Window};
use crate::solvers::simplex::shielding::{InnerSolver, Shields};
use crate::solvers::simplex::shortlist::ShortlistSettings;

/// Up to this many pairs, pricing them all is quicker than choosing among them.
const FEW_PAIRS: usize = 20_000;
/// The network between two grids may have this many cells per cell of the grids. Very unlike shapes
/// would need more, and are better served as points.
const MAX_CELLS_PER_CELL: usize = 4;
/// Below this many corners, the network of two images is quick whatever they hold.
const MIN_CORNERS: usize = 2048;
/// Points are quicker once that network has this many corners for each of them.
const CORNERS_PER_POINT: usize = 4;
/// They are also quicker if one side has just a handful, and the other not too many.
const HANDFUL: usize = 12;
const MAX_AGAINST_HANDFUL: usize = 1 << 17;

// Peak bytes, measured and rounded up: per bin of any problem, per bin with mass in a simplex
// method, per cell of a grid in dual ascent, and per listed arc.
const BIN_BYTES: usize = 150;
const OCCUPIED_BYTES: usize = 1000;
const CELL_BYTES: usize = 400;
const ARC_BYTES: usize = 16;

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
    Line,
    Squared(Grids, [Window; 2]),
    Lattice(Grids, Neighbours),
    Tree(Pivots),
}

/// The solvers that pivot in a spanning tree, by where their arcs come from.
#[derive(Clone, Copy)]
enum Pivots {
    Rows,
    Shortlist(ShortlistSettings),
    Blocks,
    Shielding(Grids, InnerSolver, usize),
    Generation(Seed),
}

/// The first arcs of column generation.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Seed {
    Coarse,
    Cheapest,
    Start,
}

pub(crate) struct Route {
    solver: Solver,
    /// Under a metric, mass that both sides have in one place may as well stay.
    keeps_common_mass: bool,
    /// A search finds a few arcs for each source, so the sources should be the many.
    swaps_sides: bool,
    /// The sources and the targets that the solver will see.
    occupied: [usize; 2],
}

impl Route {
    pub fn choose(pass: &Pass, method: Method) -> Result<Self> {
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
        let searches = matches!(solver, Solver::Tree(Pivots::Generation(_)));
        Ok(Self {
            solver,
            keeps_common_mass: keeps_common_mass && !matches!(solver, Solver::Lattice(..)),
            swaps_sides: searches
                && pass.ground.convex_dimension().is_some()
                && 2 * occupied[0] < occupied[1],
            occupied,
        })
    }

    pub fn name(&self) -> &'static str {
        match self.solver {
            Solver::Line => "line",
            Solver::Squared(..) => "ascent-plane",
            Solver::Lattice(..) => "ascent-lattice",
            Solver::Tree(Pivots::Rows) => "simplex",
            Solver::Tree(Pivots::Shortlist(_)) => "shortlist",
            Solver::Tree(Pivots::Blocks) => "network",
            Solver::Tree(Pivots::Shielding(..)) => "shielding",
            Solver::Tree(Pivots::Generation(Seed::Coarse)) => "generation-coarse",
            Solver::Tree(Pivots::Generation(_)) => "generation",
        }
    }

    /// The most memory that the solver takes.
    pub fn bytes(&self, masses: &Masses) -> usize {
        let [sources, targets] = self.occupied;
        let bins = BIN_BYTES * (masses.source.len() + masses.target.len());
        let tree = bins + OCCUPIED_BYTES * (sources + targets);
        match self.solver {
            Solver::Line => bins,
            Solver::Squared(grids, _) | Solver::Lattice(grids, _) => {
                CELL_BYTES * grids.hull().iter().product::<usize>()
            }
            Solver::Tree(Pivots::Shortlist(settings)) => {
                tree + ARC_BYTES * sources * settings.length(targets)
            }
            Solver::Tree(_) => tree,
        }
    }
}

/// The rules of `auto`. The first that applies decides.
fn fastest(pass: &Pass, [sources, targets]: [usize; 2]) -> Solver {
    let dimension = pass.ground.convex_dimension();
    if dimension == Some(1) {
        Solver::Line
    } else if let Some(ascent) =
        pass.ground.grids().and_then(|grids| ascent_on(grids, pass.masses, [sources, targets]))
    {
        ascent
    } else if sources * targets <= FEW_PAIRS || pass.ground.is_sparse() {
        Solver::Tree(Pivots::Blocks)
    } else if matches!(pass.start, Start::Support(_)) {
        Solver::Tree(Pivots::Generation(Seed::Start))
    } else if dimension.is_some_and(|dimension| dimension <= MAX_TREE_DIMENSION) {
        Solver::Tree(Pivots::Generation(Seed::Coarse))
    } else {
        Solver::Tree(Pivots::Generation(Seed::Cheapest))
    }
}

/// The dual ascent for these grids, if there is one and it is the quickest.
fn ascent_on(grids: &Grids, masses: &Masses, occupied: [usize; 2]) -> Option<Solver> {
    let hull = grids.hull();
    let cells = hull.iter().try_fold(1usize, |cells, &extent| cells.checked_mul(extent))?;
    let room = ascent::MAX_CELLS.min(MAX_CELLS_PER_CELL * grids.cells(0).max(grids.cells(1)));
    let fits = cells <= room && hull.iter().all(|&extent| extent <= ascent::MAX_EXTENT);
    if !fits || !grids.has_unit_steps() {
        return None;
    }
    let lattice = |neighbours| Some(Solver::Lattice(*grids, neighbours));
    match (grids.power.metric, grids.power.p, grids.dimension()) {
        (Metric::Euclidean, 2.0, 2) => {
            let windows = [0, 1].map(|side| Window::around(grids.shapes[side], masses.side(side)));
            (!is_mostly_empty(windows, occupied)).then_some(Solver::Squared(*grids, windows))
        }
        (Metric::Cityblock, 1.0, 2) => lattice(Neighbours::CityblockPlane),
        (Metric::Cityblock, 1.0, 3) => lattice(Neighbours::CityblockSpace),
        (Metric::Chebyshev, 1.0, 2) => lattice(Neighbours::ChebyshevPlane),
        _ => None,
    }
}

fn is_mostly_empty(windows: [Window; 2], [sources, targets]: [usize; 2]) -> bool {
    let corners = windows[0].shape[1] * windows[1].shape[2];
    let lopsided = sources.min(targets) <= HANDFUL && sources.max(targets) <= MAX_AGAINST_HANDFUL;
    corners >= MIN_CORNERS && (lopsided || corners >= CORNERS_PER_POINT * (sources + targets))
}

fn count_occupied(masses: &Masses, without_common_mass: bool) -> [usize; 2] {
    [0, 1].map(|side| match without_common_mass {
        true => masses.side(side).iter().zip(masses.side(1 - side)).filter(|(a, b)| a > b).count(),
        false => masses.side(side).iter().filter(|&&mass| mass > 0).count(),
    })
}
