//! Optimising over a list of arcs, where the tree may be large.
//!
//! A pivot in a large tree is slow, however local its cycle. So the tree is first cut into pieces,
//! and those again, which are improved apart: in the cache, and on all threads. What is left to do
//! across the pieces is done on a [`Tour`].

use dotmark_common::Control;

use super::basis::{Basis, Cut, Tour};
use super::listed::{Listed, Pivots};
use super::pricing::{Block, Blocks, optimise};
use super::scale::Integer;
use crate::error::Result;

/// A tree with more nodes than this is cut into about `PIECES` pieces, of at most `PIECE_NODES`.
const CUT_FROM: usize = 1000;
const PIECES: usize = 6;
const PIECE_NODES: usize = 12_000;
/// That is worth it if there is an entering arc for so many nodes.
const NODES_PER_ENTERING: usize = 8;
/// And if neither side has fewer nodes than this, which would leave a piece hardly any arcs.
const LEAST_SIDE: usize = 64;
/// A piece is left once this share of its arcs has none to enter, or after so much work.
const PATIENCE: f64 = 0.1;
const PIECE_WORK: usize = 1 << 26;

/// When and how to pivot on a tour.
struct Touring {
    /// From this many nodes on, it is quicker than the basis itself.
    least_nodes: usize,
    /// The dearer the pivots, the more it pays to choose them well. So a block has this many arcs,
    /// and one more for so much work of a recent pivot.
    least_block: usize,
    work_per_arc: usize,
}

impl Touring {
    /// A pivot that moves mass has to go round its cycle, so a tour gains less on it.
    fn of(pivots: Pivots, arcs_per_node: usize) -> Self {
        match pivots {
            Pivots::Degenerate => Self { least_nodes: 8000, least_block: 64, work_per_arc: 2 },
            // Among many arcs, a long block finds a far better one.
            Pivots::Moving if arcs_per_node >= 24 => {
                Self { least_nodes: 15_000, least_block: 512, work_per_arc: 4 }
            }
            Pivots::Moving => Self { least_nodes: 15_000, least_block: 128, work_per_arc: 48 },
        }
    }
}

/// Pivots until no listed arc has a negative reduced cost. `entering` is a guess at how many have.
pub fn optimise_listed<T: Integer>(
    basis: &mut Basis<T>,
    listed: &Listed<T>,
    entering: usize,
    control: &Control,
) -> Result<()> {
    let (sources, targets) = basis.potentials();
    let can_be_cut = sources.len().min(targets.len()) >= LEAST_SIDE;
    if can_be_cut && entering * NODES_PER_ENTERING > basis.len() {
        improve_pieces(basis, listed, control)?;
    }
    let (arcs, touring) =
        (&listed.arcs, Touring::of(listed.pivots, listed.arcs.len() / basis.len()));
    if basis.len() < touring.least_nodes || arcs.is_empty() {
        return optimise(basis, Blocks::new(arcs, Block::for_arcs(arcs.len())), control);
    }
    let (mut tour, mut blocks, mut recent) =
        (Tour::new(basis), Blocks::new(arcs, Block::Length(touring.least_block)), 0);
    while let (Some(arc), searched) = blocks.next(&tour, arcs.len()) {
        let work = tour.pivot(arc.source as usize, arc.target as usize, arc.cost);
        recent = recent - recent / 16 + work;
        blocks.block = Block::Length(touring.least_block + recent / (16 * touring.work_per_arc));
        control.count_iterations(1);
        control.spend(256 + searched + work)?;
    }
    tour.finish();
    Ok(())
}

fn improve_pieces<T: Integer>(
    basis: &mut Basis<T>,
    listed: &Listed<T>,
    control: &Control,
) -> Result<()> {
    if basis.len() <= CUT_FROM {
        return Ok(());
    }
    let size = (basis.len() / PIECES).min(PIECE_NODES) as u32;
    let mut state = control.progress().iterations as u32;
    // Uneven sizes put the cuts in other places each time.
    let cut = Cut::new(basis, || {
        state = state.wrapping_add(0x9E37_79B9);
        size / 2 + (state >> 8) % size
    });
    let improved = control.map_shares(cut.len(), 1, |share| {
        let mut piece = cut.piece(share.start);
        let inside = listed.within(&cut, share.start, &piece);
        let pivots = improve(&mut piece.basis, &inside);
        (piece, pivots)
    })?;
    let (pieces, pivots): (Vec<_>, Vec<_>) = improved.into_iter().unzip();
    basis.join_pieces(&pieces);
    control.count_iterations(pivots.iter().sum());
    Ok(())
}

/// Pivots in a piece while entering arcs are easy to find. Returns how often.
fn improve<T: Integer>(basis: &mut Basis<T>, listed: &Listed<T>) -> u64 {
    let (alone, arcs) = (Control::default(), &listed.arcs);
    improve_pieces(basis, listed, &alone).expect("nothing stops it");
    let length = arcs.len().isqrt() / if listed.pivots == Pivots::Degenerate { 4 } else { 1 };
    let mut blocks = Blocks::new(arcs, Block::Length(length.max(16)));
    let (patience, mut work) = ((PATIENCE * arcs.len() as f64).ceil() as usize, 0);
    while work < PIECE_WORK {
        let (Some(arc), searched) = blocks.next(&basis.potentials(), patience) else {
            break;
        };
        work += searched + basis.pivot(arc.source as usize, arc.target as usize, arc.cost);
        alone.count_iterations(1);
    }
    alone.progress().iterations
}
