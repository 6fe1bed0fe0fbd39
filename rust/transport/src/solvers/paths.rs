//! Splitting a flow between neighbours into paths from sources to targets.

use crate::error::Result;
use crate::problem::plan::Entry;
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

/// Nodes hand their piles on in an `order` that no flow goes against. The largest
/// outflow takes what is left of the pile whole, so a parcel is rarely handled on its way.
pub fn trace<I: Iterator<Item = (i64, usize)>>(
    order: &[u32],
    outflows_of: impl Fn(usize) -> I,
    surplus: &[i64],
    control: &Control,
) -> Result<Vec<Entry>> {
    let (mut parcels, mut piles, mut plan) = (Vec::new(), vec![None; surplus.len()], Vec::new());
    let mut outflows = Vec::new();
    for node in order.iter().map(|&node| node as usize) {
        let mut pile: Pile = piles[node];
        if surplus[node] > 0 {
            let own = parcels.len() as u32;
            parcels.push(Parcel { source: node as u32, below: own, mass: surplus[node] });
            stack(&mut parcels, (own, own), &mut pile);
        } else if surplus[node] < 0 {
            take(&mut parcels, &mut pile, -surplus[node], |parcel| {
                plan.push(Entry::new(parcel.source as usize, node, parcel.mass))
            });
        }
        outflows.clear();
        outflows.extend(outflows_of(node));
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
