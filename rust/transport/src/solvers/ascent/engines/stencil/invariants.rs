//! What must hold after every round. Builds with debug assertions, and so all tests, check it.

use super::{Ascent, Network, marks};

impl<const D: usize, N: Network<D>> Ascent<'_, D, N> {
    pub(super) fn assert_valid<const FORWARD: bool>(&self, active: &[u32], roots: &[u32]) {
        let nodes = &self.nodes;
        let with_sign = |sign: i64| -> Vec<u32> {
            (0..).zip(nodes).filter(|node| node.1.excess.signum() == sign).map(|n| n.0).collect()
        };
        let sign = if FORWARD { 1 } else { -1 };
        assert_eq!(active, with_sign(sign), "the list of active nodes");
        assert_eq!(roots, with_sign(-sign), "the list of roots");
        assert!(nodes.iter().all(|node| node.residual.iter().all(|&capacity| capacity >= 0)));

        let mut open = marks::forward(nodes);
        if !FORWARD {
            marks::mirror(&open.clone(), &self.stencil, &self.stencil.seams(), &mut open);
        }
        assert!(open == self.open, "the marks of the open arcs");
        self.outlets.assert_valid();
        let mut closed = nodes.clone();
        closed.iter_mut().zip(&self.outlets.flows).for_each(|(node, flow)| node.excess += flow);
        self.network.assert_valid(&self.stencil, &closed);
    }
}
