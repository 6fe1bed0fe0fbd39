//! The cityblock or Chebyshev distance, as a flow between neighbouring cells, coarse to fine.
//!
//! Each step to a neighbour costs 1, so potentials differ by at most 1 along an edge, and mass moves
//! only where they rise. Only the difference of the two images matters.

use super::ascent::{self, Network, Node, Stencil, UNLIMITED, reverse};
use super::image::{Image, Shape, index, position, positions};
use crate::plan::{Entry, Groups};
use crate::{Control, Result};

/// Steps to the neighbours, in opposite pairs.
pub type Moves<const D: usize> = [[isize; 3]; D];

pub const CITYBLOCK_PLANE: Moves<4> = [[0, 0, 1], [0, 0, -1], [0, 1, 0], [0, -1, 0]];
pub const CITYBLOCK_SPACE: Moves<6> =
    [[0, 0, 1], [0, 0, -1], [0, 1, 0], [0, -1, 0], [1, 0, 0], [-1, 0, 0]];
pub const CHEBYSHEV_PLANE: Moves<8> =
    [[0, 0, 1], [0, 0, -1], [0, 1, 0], [0, -1, 0], [0, 1, 1], [0, -1, -1], [0, 1, -1], [0, -1, 1]];

/// Marks an arc that would leave the grid.
const OUTSIDE: i8 = i8::MIN;

/// For each arc, the potential at its head less that at its tail.
struct Rises<const D: usize>(Vec<[i8; D]>);

impl<const D: usize> Network<D> for Rises<D> {
    fn joins(&self, tail: usize, arc: usize, _: usize) -> bool {
        self.0[tail][arc] != OUTSIDE
    }

    fn gap(&self, tail: usize, arc: usize, _: usize) -> Option<u32> {
        Some((1 - self.0[tail][arc]) as u32)
    }

    fn stretch(&mut self, tail: usize, arc: usize, head: usize, rise: u32) -> i64 {
        self.0[tail][arc] += rise as i8;
        self.0[head][reverse::<D>(arc)] -= rise as i8;
        if self.0[tail][arc] == 1 { UNLIMITED } else { 0 }
    }
}

struct Flow<const D: usize> {
    stencil: Stencil<D>,
    rises: Rises<D>,
    nodes: Vec<Node<D>>,
    potentials: Vec<i32>,
}

/// A plan that moves each cell's `surplus` to the cells where it is negative, and the potentials.
pub(super) fn solve<const D: usize>(
    surplus: &Image,
    moves: &Moves<D>,
    control: &Control,
) -> Result<(Vec<Entry>, Vec<i32>)> {
    let flow = solve_flow(surplus, moves, control)?;
    Ok((trace(&flow, &surplus.masses, control)?, flow.potentials))
}

fn solve_flow<const D: usize>(
    surplus: &Image,
    moves: &Moves<D>,
    control: &Control,
) -> Result<Flow<D>> {
    let shape = surplus.shape;
    let guess = if surplus.masses.len() > 1 {
        let coarse = surplus.halved();
        interpolate(&solve_flow(&coarse, moves, control)?.potentials, coarse.shape, shape)
    } else {
        vec![0]
    };
    control.enter_level(2 * guess.len());
    let offsets = moves.map(|[i, j, k]| (i * shape[1] as isize + j) * shape[2] as isize + k);
    let stencil = Stencil([offsets; 2]);
    let rises_at = |(cell, at): (usize, [usize; 3])| {
        std::array::from_fn(|arc| {
            let inside =
                (0..3).all(|axis| at[axis].wrapping_add_signed(moves[arc][axis]) < shape[axis]);
            if inside { (guess[stencil.neighbour(cell, arc)] - guess[cell]) as i8 } else { OUTSIDE }
        })
    };
    let rises: Vec<[i8; D]> = positions(shape).enumerate().map(rises_at).collect();
    let node = |(rises, &excess): (&[i8; D], &i64)| Node {
        residual: rises.map(|rise| if rise == 1 { UNLIMITED } else { 0 }),
        excess,
    };
    let nodes = rises.iter().zip(&surplus.masses).map(node).collect();
    let (rises, nodes) = ascent::balance(Rises(rises), stencil, nodes, control)?;

    let mut potentials = vec![0; nodes.len()];
    for cell in 1..nodes.len() {
        // Every cell but the first has a neighbour before it.
        if let Some(back) = (0..D).find(|&arc| offsets[arc] < 0 && rises.0[cell][arc] != OUTSIDE) {
            potentials[cell] =
                potentials[stencil.neighbour(cell, back)] - i32::from(rises.0[cell][back]);
        }
    }
    Ok(Flow { stencil, rises, nodes, potentials })
}

/// Twice the multilinear interpolant, rounded down. Neighbours still differ by at most 1.
fn interpolate(coarse: &[i32], coarse_shape: Shape, shape: Shape) -> Vec<i32> {
    let value = |at: [usize; 3]| {
        let taps = [0, 1, 2].map(|axis| {
            let other =
                (at[axis] / 2 + at[axis] % 2 * 2).saturating_sub(1).min(coarse_shape[axis] - 1);
            [(at[axis] / 2, 3), (other, 1)]
        });
        let mut sum = 0;
        for corner in 0..8 {
            let tap = [0, 1, 2].map(|axis| taps[axis][corner >> axis & 1]);
            sum += i64::from(coarse[index(coarse_shape, tap.map(|tap| tap.0))])
                * tap[0].1
                * tap[1].1
                * tap[2].1;
        }
        (sum + 8).div_euclid(32) as i32
    };
    (0..shape.iter().product()).map(|cell| value(position(shape, cell))).collect()
}

/// Mass from one source, in a linked pile of such parcels.
#[derive(Clone, Copy)]
struct Parcel {
    source: u32,
    below: u32,
    mass: i64,
}

/// The top and the bottom parcel of a pile.
type Pile = Option<(u32, u32)>;

/// Splits the flow into paths. Cells hand their piles on, lowest potential first. The largest
/// outflow takes what is left of the pile whole, so a parcel is rarely handled on its way.
fn trace<const D: usize>(flow: &Flow<D>, surplus: &[i64], control: &Control) -> Result<Vec<Entry>> {
    let lowest = flow.potentials.iter().copied().min().unwrap_or(0);
    let level = |potential: i32| (potential - lowest) as usize;
    let levels = 1 + flow.potentials.iter().map(|&potential| level(potential)).max().unwrap_or(0);
    let cells =
        Groups::new(levels, flow.potentials.iter().map(|&potential| level(potential)).zip(0u32..));
    let (mut parcels, mut piles, mut plan) = (Vec::new(), vec![None; surplus.len()], Vec::new());
    let mut outflows = Vec::new();
    for cell in (0..levels).flat_map(|level| cells.of(level)).map(|&cell| cell as usize) {
        let mut pile: Pile = piles[cell];
        if surplus[cell] > 0 {
            let own = parcels.len() as u32;
            parcels.push(Parcel { source: cell as u32, below: own, mass: surplus[cell] });
            stack(&mut parcels, (own, own), &mut pile);
        } else if surplus[cell] < 0 {
            take(&mut parcels, &mut pile, -surplus[cell], |parcel| {
                plan.push(Entry::new(parcel.source as usize, cell, parcel.mass))
            });
        }
        outflows.clear();
        for arc in (0..D).filter(|&arc| flow.rises.0[cell][arc] == 1) {
            let head = flow.stencil.neighbour(cell, arc);
            outflows.push((flow.nodes[head].residual[reverse::<D>(arc)], head));
        }
        outflows.sort_unstable();
        let Some(((_, main), lesser)) = outflows.split_last() else { continue };
        let mut handled = 1;
        for &(mass, head) in lesser.iter().filter(|outflow| outflow.0 > 0) {
            let part = take(&mut parcels, &mut pile, mass, |_| handled += 1);
            stack(&mut parcels, part, &mut piles[head]);
        }
        if let Some(rest) = pile {
            stack(&mut parcels, rest, &mut piles[*main]);
        }
        control.spend(8 * handled)?;
    }
    // Paths from one source can meet again.
    plan.chunk_by_mut(|a, b| a.target == b.target)
        .for_each(|arrivals| arrivals.sort_unstable_by_key(|entry| entry.source));
    plan.dedup_by(|later, kept| {
        let same = later.pair() == kept.pair();
        kept.mass += if same { later.mass } else { 0 };
        same
    });
    Ok(plan)
}

fn stack(parcels: &mut [Parcel], (top, bottom): (u32, u32), onto: &mut Pile) {
    if let Some((old_top, _)) = *onto {
        parcels[bottom as usize].below = old_top;
    }
    *onto = Some((top, onto.map_or(bottom, |pile| pile.1)));
}

/// Lifts a positive `mass` off the pile, shows each parcel of it to `visit`, and returns it as a pile.
fn take(
    parcels: &mut Vec<Parcel>,
    pile: &mut Pile,
    mut mass: i64,
    mut visit: impl FnMut(Parcel),
) -> (u32, u32) {
    let (top, mut bottom) = pile.expect("inflow covers outflow");
    let mut current = top;
    loop {
        let parcel = parcels[current as usize];
        if parcel.mass > mass {
            let rest = parcels.len() as u32;
            parcels.push(Parcel { mass: parcel.mass - mass, ..parcel });
            parcels[current as usize] = Parcel { mass, below: rest, ..parcel };
            bottom = if current == bottom { rest } else { bottom };
        }
        let parcel = parcels[current as usize];
        visit(parcel);
        mass -= parcel.mass;
        if mass == 0 {
            *pile = (current != bottom).then_some((parcel.below, bottom));
            return (top, current);
        }
        current = parcel.below;
    }
}
