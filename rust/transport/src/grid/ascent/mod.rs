//! Integer dual ascent for minimum-cost flow on a regular graph of degree `D`.
//!
//! The integer difference of potentials along an edge, its *tension*, confines the edge's flow to
//! an interval. The flow always lies in these intervals, so it is optimal as soon as no node has
//! an excess. One round labels the nodes by their distance from the deficits, changes potentials
//! until every excess has a path, and pushes. The next round does the mirror image.
//!
//! A round on the whole graph cancels at least one unit of excess, so the ascent ends.

mod band;
mod prices;

use self::band::{Band, Tag};
use crate::{Control, Result};

/// The capacity of an arc that has no limit. No flow comes near it, or takes it past `i64::MAX`.
pub(super) const UNLIMITED: i64 = 1 << 62;
/// A thread is worth waking for a band of this many nodes and this many roots.
const MIN_BAND_NODES: usize = 12_000;
const MIN_BAND_ROOTS: usize = 4;

/// The edge costs. An arc is named by its tail, its number at the tail, and its head.
pub(super) trait Network<const D: usize>: Sync {
    /// False where the stencil runs over the border.
    fn joins(&self, tail: usize, arc: usize, head: usize) -> bool;
    /// The least rise in tension that lets a saturated arc carry more, if any does.
    fn gap(&self, tail: usize, arc: usize, head: usize) -> Option<u32>;
    /// Raises the tension of a saturated arc by no more than its gap. Returns its new capacity.
    fn stretch(&mut self, tail: usize, arc: usize, head: usize, rise: u32) -> i64;
}

/// Arcs come in opposite pairs 0 and 1, 2 and 3, and so on; an odd one out is its own opposite.
#[inline(always)]
pub(super) const fn reverse<const D: usize>(arc: usize) -> usize {
    if arc ^ 1 < D { arc ^ 1 } else { arc }
}

/// Where the arcs of the even and of the odd nodes lead, relative to the node.
#[derive(Clone, Copy)]
pub(super) struct Stencil<const D: usize>(pub [[isize; D]; 2]);

impl<const D: usize> Stencil<D> {
    #[inline(always)]
    pub fn neighbour(&self, node: usize, arc: usize) -> usize {
        node.wrapping_add_signed(self.0[node & 1][arc])
    }

    fn reach(&self) -> usize {
        self.0.as_flattened().iter().map(|offset| offset.unsigned_abs()).max().unwrap_or(0)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Node<const D: usize> {
    pub residual: [i64; D],
    pub excess: i64,
}

impl<const D: usize> Node<D> {
    pub const EMPTY: Self = Self { residual: [0; D], excess: 0 };
}

/// The most nodes whose labels fit beside `D` arc bits.
pub(super) const fn max_nodes<const D: usize>() -> usize {
    Tag::<D>::UNSEEN as usize - 4
}

struct Ascent<const D: usize, N> {
    network: N,
    stencil: Stencil<D>,
    nodes: Vec<Node<D>>,
    tags: Vec<Tag<D>>,
    queue: Vec<u32>,
    /// The dual step at which a node got its label, within the present round.
    steps: Vec<u32>,
}

/// Changes tensions and flows until no node has an excess.
pub(super) fn balance<const D: usize, N: Network<D> + Send>(
    network: N,
    stencil: Stencil<D>,
    nodes: Vec<Node<D>>,
    control: &Control,
) -> Result<(N, Vec<Node<D>>)> {
    let count = nodes.len();
    let with_sign =
        |sign| (0..count as u32).filter(|&v| nodes[v as usize].excess.signum() == sign).collect();
    let (mut excesses, mut deficits): (Vec<u32>, Vec<u32>) = (with_sign(1), with_sign(-1));
    let mut tags = vec![Tag::default(); count];
    for (tag, node) in tags.iter_mut().zip(&nodes) {
        (0..D).for_each(|arc| tag.set_open(arc, node.residual[arc] > 0));
    }
    let (queue, steps) = (vec![0; count], vec![0; count]);
    let mut ascent = Ascent { network, stencil, nodes, tags, queue, steps };
    let (mut round, mut previous) = (0, i128::MAX);
    while !excesses.is_empty() {
        let left = excesses.iter().map(|&v| i128::from(ascent.nodes[v as usize].excess)).sum();
        let bands =
            (count / MIN_BAND_NODES).min(excesses.len().min(deficits.len()) / MIN_BAND_ROOTS);
        let bands = if left < previous { bands.clamp(1, control.threads()) } else { 1 };
        let borders = ascent.borders(bands, round);
        if round % 2 == 0 {
            ascent.round::<true>(&mut excesses, &mut deficits, &borders, control)?;
        } else {
            ascent.round::<false>(&mut deficits, &mut excesses, &borders, control)?;
        }
        (round, previous) = (round + 1, left);
        control.count_iterations(1);
    }
    Ok((ascent.network, ascent.nodes))
}

impl<const D: usize, N: Network<D> + Send> Ascent<D, N> {
    /// Both lists are sorted, before and after.
    fn round<const FORWARD: bool>(
        &mut self,
        active: &mut Vec<u32>,
        roots: &mut Vec<u32>,
        borders: &[usize],
        control: &Control,
    ) -> Result<()> {
        let labelled = self.each_band(borders, control, |mut band, queue, start| {
            band.tags.iter_mut().for_each(|tag| *tag = tag.with_label(Tag::<D>::UNSEEN));
            let roots = within(roots, start, band.tags.len());
            for (slot, &root) in queue.iter_mut().zip(&roots) {
                *slot = root;
                band.tags[root as usize] = band.tags[root as usize].with_label(0);
            }
            let wanted = within(active, start, band.tags.len());
            band.spread::<FORWARD>(queue, 0..roots.len(), &mut &wanted[..])
        });
        control.spend(self.tags.len())?;
        let labelled = labelled.iter().sum::<usize>() + self.reprice::<FORWARD>(active);
        control.spend(labelled)?;
        let share = labelled / (borders.len() - 1);
        let moved = self.each_band(borders, control, |mut band, _, start| {
            let mut moved =
                band.discharge::<FORWARD>(&within(active, start, band.tags.len()), share);
            moved.sort_unstable();
            moved.iter_mut().for_each(|node| *node += start as u32);
            moved
        });
        *active = moved.concat();
        roots.retain(|&root| {
            self.nodes[root as usize].excess.signum() == if FORWARD { -1 } else { 1 }
        });
        control.spend(labelled)
    }

    /// Cuts the nodes into `bands` runs. The cuts move from round to round, so flow can pass them.
    fn borders(&self, bands: usize, round: usize) -> Vec<usize> {
        let (count, size) = (self.tags.len(), self.tags.len() / bands);
        let swing = (8 * self.stencil.reach()).min(size / 4);
        let inner = (1..bands).map(|band| (band * size + round % 3 * swing - swing) & !1);
        [0].into_iter().chain(inner).chain([count]).collect()
    }

    /// Runs `work` on each band, its part of the queue, and the number of its first node.
    fn each_band<T: Send>(
        &mut self,
        borders: &[usize],
        control: &Control,
        work: impl Fn(Band<D>, &mut [u32], usize) -> T + Sync,
    ) -> Vec<T> {
        let stencil = self.stencil;
        let (mut tags, mut nodes) = (&mut self.tags[..], &mut self.nodes[..]);
        let mut queue = &mut self.queue[..];
        let mut parts = Vec::new();
        for border in borders.windows(2) {
            let size = border[1] - border[0];
            let (band_tags, band_nodes, band_queue);
            (band_tags, tags) = tags.split_at_mut(size);
            (band_nodes, nodes) = nodes.split_at_mut(size);
            (band_queue, queue) = queue.split_at_mut(size);
            parts.push((
                Band { stencil, tags: band_tags, nodes: band_nodes },
                band_queue,
                border[0],
            ));
        }
        control.map(parts, |(band, queue, start)| work(band, queue, start))
    }
}

impl<const D: usize, N> Ascent<D, N> {
    fn whole(&mut self) -> Band<'_, D> {
        Band { stencil: self.stencil, tags: &mut self.tags, nodes: &mut self.nodes }
    }
}

/// The `sorted` nodes that lie in a band, numbered from its start.
fn within(sorted: &[u32], start: usize, size: usize) -> Vec<u32> {
    let position = |bound: usize| sorted.partition_point(|&node| (node as usize) < bound);
    sorted[position(start)..position(start + size)].iter().map(|node| node - start as u32).collect()
}
