//! One bit per arc that says whether imbalance can move along it, in the present direction.

use multiversion::multiversion;

use super::graphs::Link;
use super::{Node, Stencil, reverse};

/// So many nodes are turned round at once.
const BLOCK: usize = 64;

/// The marks for moving excess: the arcs with capacity.
pub fn forward<const D: usize>(nodes: &[Node<D>]) -> Vec<u8> {
    let marks =
        |node: &Node<D>| (0..D).fold(0, |open, arc| open | u8::from(node.residual[arc] > 0) << arc);
    nodes.iter().map(marks).collect()
}

/// Turns the marks round: a deficit can move to a neighbour that excess could come from.
#[multiversion(targets("x86_64+avx2"))]
pub fn mirror<const D: usize>(
    open: &[u8],
    stencil: &Stencil<D>,
    seams: &[Link],
    mirrored: &mut Vec<u8>,
) {
    mirrored.clear();
    for first in (0..open.len()).step_by(BLOCK) {
        let mut own = [0; BLOCK];
        for arc in 0..D {
            for layer in 0..Stencil::<D>::LAYERS {
                let theirs = block(open, first.wrapping_add_signed(stencil.offsets[layer][arc]));
                for k in 0..BLOCK {
                    let back = u8::from(k % Stencil::<D>::LAYERS == layer) << reverse::<D>(arc);
                    own[k] |= if theirs[k] & back == 0 { 0 } else { 1 << arc };
                }
            }
        }
        mirrored.extend_from_slice(&own);
    }
    mirrored.truncate(open.len());
    for &Link { tail, arc, head } in seams {
        let is_open = open[head as usize] >> reverse::<D>(arc.into()) & 1;
        mirrored[tail as usize] = mirrored[tail as usize] & !(1 << arc) | is_open << arc;
    }
}

/// The marks from node `first` on, with none for nodes beyond either end.
#[inline(always)]
fn block(open: &[u8], first: usize) -> [u8; BLOCK] {
    open.get(first..)
        .and_then(<[u8]>::first_chunk)
        .map_or_else(|| block_at_end(open, first), |all| *all)
}

#[cold]
fn block_at_end(open: &[u8], first: usize) -> [u8; BLOCK] {
    let (mut marks, before) = ([0; BLOCK], (first as isize).min(0).unsigned_abs().min(BLOCK));
    let rest = open.get(first.wrapping_add(before)..).unwrap_or_default();
    let count = rest.len().min(BLOCK - before);
    marks[before..][..count].copy_from_slice(&rest[..count]);
    marks
}
