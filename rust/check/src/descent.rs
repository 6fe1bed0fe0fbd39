//! Paths along tight edges: those that descend some heights by their whole length.
//!
//! The heights only show where to look. Whatever they are, a length that is found here is at least
//! that of a path.

use dotmark_common::{Control, Groups};

use crate::Result;
use crate::graph::Steps;

/// An edge is tight if it falls short by no more than this share of its length,
const TIGHT: f64 = 1.0 / (1u64 << 35) as f64;
/// and this share of the heights at its ends.
const ROUNDING: f64 = 2.0 * f64::EPSILON;
/// So many words of sources are followed down together, a bit for each.
const WORDS: usize = 4;

/// Tight edges make cycles where they have no length. Nodes on such a cycle share a *terrace*.
pub struct Descent<'a> {
    heights: &'a [f64],
    /// Of each node. No tight edge leads to a terrace with a lower number.
    terraces: Vec<u32>,
    /// For each terrace, those that its tight edges lead to.
    below: Groups<u32>,
    /// On entering each terrace and on leaving it: the most by which a path has fallen short.
    shortfalls: Vec<[f64; 2]>,
}

impl<'a> Descent<'a> {
    pub fn new(steps: &Steps, heights: &'a [f64]) -> Self {
        let mut tight = Vec::new();
        for (tail, &top) in heights.iter().enumerate() {
            for &(head, length) in steps.of(tail) {
                let bottom = heights[head as usize];
                let short = length - (top - bottom);
                if short.abs() <= TIGHT * length + ROUNDING * top.abs().max(bottom.abs()) {
                    tight.push((tail, head as usize, short));
                }
            }
        }
        let (terraces, count) = strong_components(heights.len(), &tight);
        let edges = tight.iter().map(|&(a, b, short)| (terraces[a] as usize, (terraces[b], short)));
        let leaving = Groups::new(count, edges.clone());
        let mut shortfalls = vec![[0.0f64; 2]; count];
        for terrace in 0..count {
            let inside = leaving.of(terrace).iter().filter(|edge| edge.0 as usize == terrace);
            let most = shortfalls[terrace][0] + inside.map(|edge| edge.1.max(0.0)).sum::<f64>();
            shortfalls[terrace][1] = most;
            for &(next, short) in leaving.of(terrace).iter().filter(|own| own.0 as usize > terrace)
            {
                shortfalls[next as usize][0] = shortfalls[next as usize][0].max(most + short);
            }
        }
        let between = edges.map(|(own, edge)| (own, edge.0)).filter(|own| own.0 != own.1 as usize);
        Self { heights, below: Groups::new(count, between), terraces, shortfalls }
    }

    /// Replaces NaN in `lengths` for the pairs that a tight path joins.
    pub fn measure(
        &self,
        pairs: &[(usize, usize)],
        lengths: &mut [f64],
        control: &Control,
    ) -> Result<()> {
        let ends = |k: usize| [pairs[k].0, pairs[k].1].map(|node| self.terraces[node] as usize);
        let mut open: Vec<usize> = (0..pairs.len()).filter(|&k| lengths[k].is_nan()).collect();
        open.sort_by_cached_key(|&k| ends(k)[0]);
        let by_source: Vec<&[usize]> = open.chunk_by(|&a, &b| ends(a)[0] == ends(b)[0]).collect();

        // By terrace: the sources that can descend to it, and a bit for whether any can.
        let mut sources = vec![[0u64; WORDS]; self.below.keys()];
        let mut waiting = vec![0u64; self.below.keys().div_ceil(64)];
        for batch in by_source.chunks(64 * WORDS) {
            let mut asked = Vec::new();
            for (bit, own) in batch.iter().enumerate() {
                let terrace = ends(own[0])[0];
                sources[terrace][bit / 64] |= 1 << (bit % 64);
                waiting[terrace / 64] |= 1 << (terrace % 64);
                asked.extend(own.iter().map(|&k| (ends(k)[1], bit, k)));
            }
            asked.sort_unstable_by(|a, b| b.cmp(a));
            let (mut word, last) = (ends(batch[0][0])[0] / 64, asked[0].0);
            while word < waiting.len() {
                if waiting[word] == 0 {
                    word += 1;
                    continue;
                }
                let terrace = 64 * word + waiting[word].trailing_zeros() as usize;
                waiting[word] &= waiting[word] - 1;
                let here = std::mem::take(&mut sources[terrace]);
                while let Some((wanted, bit, k)) = asked.pop_if(|asked| asked.0 <= terrace) {
                    if wanted == terrace && here[bit / 64] >> (bit % 64) & 1 == 1 {
                        lengths[k] = self.length(pairs[k]);
                    }
                }
                for next in self.below.of(terrace).iter().map(|&next| next as usize) {
                    if next <= last {
                        sources[next].iter_mut().zip(here).for_each(|(to, from)| *to |= from);
                        waiting[next / 64] |= 1 << (next % 64);
                    }
                }
                control.spend(4)?;
            }
        }
        Ok(())
    }

    /// No tight path between two nodes is longer. NaN if the heights have too few digits for it.
    fn length(&self, (i, j): (usize, usize)) -> f64 {
        let [from, to] = [i, j].map(|node| self.shortfalls[self.terraces[node] as usize]);
        let (fall, short) = (self.heights[i] - self.heights[j], to[1] - from[0]);
        let doubt = short.abs() + ROUNDING * self.heights[i].abs().max(self.heights[j].abs());
        let is_free = fall == 0.0 && short == 0.0;
        if is_free || doubt <= 2.0 * TIGHT * fall { fall + short } else { f64::NAN }
    }
}

/// The component of each node, numbered along the edges, and their count. By Kosaraju's method.
fn strong_components(nodes: usize, edges: &[(usize, usize, f64)]) -> (Vec<u32>, usize) {
    let heads = Groups::new(nodes, edges.iter().map(|edge| (edge.0, edge.1 as u32)));
    let tails = Groups::new(nodes, edges.iter().map(|edge| (edge.1, edge.0 as u32)));
    let (mut is_met, mut finished, mut path) = (vec![false; nodes], Vec::new(), Vec::new());
    for first in 0..nodes {
        if !std::mem::replace(&mut is_met[first], true) {
            path.push((first, heads.of(first).iter()));
        }
        while let Some((node, rest)) = path.last_mut() {
            match rest.map(|&next| next as usize).find(|&next| !is_met[next]) {
                Some(next) => {
                    is_met[next] = true;
                    path.push((next, heads.of(next).iter()));
                }
                None => {
                    finished.push(*node as u32);
                    path.pop();
                }
            }
        }
    }
    let (mut components, mut count, mut stack) = (vec![u32::MAX; nodes], 0, Vec::new());
    for &first in finished.iter().rev() {
        if components[first as usize] == u32::MAX {
            stack.push(first);
            while let Some(node) = stack.pop().map(|node| node as usize) {
                if components[node] == u32::MAX {
                    components[node] = count;
                    stack.extend(tails.of(node));
                }
            }
            count += 1;
        }
    }
    (components, count as usize)
}
