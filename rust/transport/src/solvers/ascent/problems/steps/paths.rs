//! Splitting a flow between neighbouring cells into paths from sources to targets.

use crate::error::Result;
use crate::problem::plan::{Entry, Groups};
use dotmark_common::Control;

/// Mass from one source, in a linked pile of such parcels.
#[derive(Clone, Copy)]
struct Parcel {
    source: u32,
    below: u32,
    mass: i64,
}

/// The top and the bottom parcel of a pile.
type Pile = Option<(u32, u32)>;

/// Cells hand their piles on, lowest potential first. The largest
/// outflow takes what is left of the pile whole, so a parcel is rarely handled on its way.
pub(super) fn trace<I: Iterator<Item = (i64, usize)>>(
    outflows_of: impl Fn(usize) -> I,
    potentials: &[i64],
    surplus: &[i64],
    control: &Control,
) -> Result<Vec<Entry>> {
    let (mut parcels, mut piles, mut plan) = (Vec::new(), vec![None; surplus.len()], Vec::new());
    let mut outflows = Vec::new();
    for cell in rising(potentials).into_iter().map(|cell| cell as usize) {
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
        outflows.extend(outflows_of(cell));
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

/// The cells by increasing potential: by counting, where the potentials are few.
fn rising(potentials: &[i64]) -> Vec<u32> {
    let lowest = potentials.iter().copied().min().unwrap_or(0);
    let levels = potentials.iter().map(|&potential| (potential - lowest) as usize);
    let count = 1 + levels.clone().max().unwrap_or(0);
    if count <= potentials.len() {
        let cells = Groups::new(count, levels.zip(0u32..));
        return (0..count).flat_map(|level| cells.of(level)).copied().collect();
    }
    let mut cells: Vec<u32> = (0..potentials.len() as u32).collect();
    cells.sort_unstable_by_key(|&cell| potentials[cell as usize]);
    cells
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
