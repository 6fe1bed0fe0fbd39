//! One bit per arc that says whether imbalance can move along it, in the present direction.

use multiversion::multiversion;

use super::{Node, Stencil, reverse};

/// The marks for moving excess: the arcs with capacity.
pub fn forward<const D: usize>(nodes: &[Node<D>]) -> Vec<u8> {
    let marks =
        |node: &Node<D>| (0..D).fold(0, |open, arc| open | u8::from(node.residual[arc] > 0) << arc);
    nodes.iter().map(marks).collect()
}

/// Turns the marks round: a deficit can move to a neighbour that excess could come from.
pub fn mirror<const D: usize>(open: &mut [u8], stencil: &Stencil<D>) {
    let margin = vec![0; stencil.reach()];
    let padded = [&margin[..], open, &margin].concat();
    open.fill(0);
    for arc in 0..D {
        let [even, odd] =
            stencil.0.map(|offsets| &padded[margin.len().wrapping_add_signed(offsets[arc])..]);
        gather(open, even, odd, reverse::<D>(arc), arc);
    }
}

/// Copies bit `from` of each node's neighbour to bit `to` of the node.
#[multiversion(targets("x86_64+avx2"))]
fn gather(open: &mut [u8], even: &[u8], odd: &[u8], from: usize, to: usize) {
    let (from, to) = (1u8 << from, 1u8 << to);
    let mut parity = 0u8;
    for ((own, even), odd) in open.iter_mut().zip(even).zip(odd) {
        let theirs = if parity & 1 == 0 { *even } else { *odd };
        *own |= if theirs & from == 0 { 0 } else { to };
        parity = parity.wrapping_add(1);
    }
}
