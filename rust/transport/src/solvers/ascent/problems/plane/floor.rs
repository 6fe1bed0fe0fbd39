//! A start for images that have a faint floor under their mass.
//!
//! Newton's method does not see so little mass, and the ascent would cross it in a thousand small
//! steps. So the heavy mass is solved first, alone. Its flow holds the potentials where it turns, and
//! bounds them elsewhere. Between those bounds Newton's method then places the floor, as if it were all.

use dotmark_common::Control;

use super::network::{Corners, DOWNSTREAM, TURN, UPSTREAM};
use super::start::{self, nearest};
use super::voids::{self, Voids};
use super::{Start, ascend, guess};
use crate::error::Result;
use crate::solvers::ascent::engines::stencil::{Limits, Node};
use crate::solvers::ascent::problems::image::Image;

/// A floor covers this share of the pixels.
const WIDE: f64 = 0.05;
/// Smaller networks take too few rounds to gain from two solves.
pub const MIN_CORNERS: usize = 4096;
/// Between a floor and the heavy mass, few pixels have from 4 to 1,000 times its mean: less than this share.
const GAP: (std::ops::Range<i64>, f64) = (4..1000, 0.01);

pub struct Floor {
    /// No pixel of it has more.
    most: i64,
    /// So much of each other pixel counts to it.
    level: i64,
}

/// The flow of the heavy mass, by the node whose downstream edge it is on.
struct Held {
    width: usize,
    flows: Vec<i64>,
    /// The least and the greatest tension that allow it, in pixels; and what a pixel costs on each side.
    pixels: Vec<[u16; 2]>,
    weights: [f64; 2],
}

impl Floor {
    pub fn of(images: [&Image; 2], total: i64) -> Option<Self> {
        let most = voids::faint(images[0], total).min(voids::faint(images[1], total));
        let all = || images.iter().flat_map(|image| &image.masses);
        let faint = all().filter(|mass| (1..=most).contains(mass));
        let (count, sum) = faint.fold((0, 0), |(count, sum), mass| (count + 1, sum + mass));
        let pixels = all().count() as f64;
        let level = (count as f64 > WIDE * pixels).then(|| sum / count)?;
        let between = GAP.0.start.saturating_mul(level)..GAP.0.end.saturating_mul(level);
        let few = GAP.1 * pixels;
        (all().filter(|mass| between.contains(mass)).count() as f64 <= few)
            .then_some(Self { most, level })
    }

    /// Of the heavy mass: a power of two. Finer amounts would only take more rounds.
    fn unit(&self) -> i64 {
        1 << self.level.ilog2()
    }

    /// The units of heavy mass in a pixel.
    fn above(&self, mass: i64) -> i64 {
        if mass > self.most { (mass - self.level) >> self.unit().ilog2() } else { 0 }
    }

    /// The network is let go meanwhile, and built again, so that only one is in memory at a time.
    pub fn start(
        &self,
        corners: Corners,
        images: [&Image; 2],
        control: &Control,
    ) -> Result<(Corners, Start)> {
        let axes = [(corners.columns.weight, false), (corners.rows.weight, false)];
        drop(corners);
        let network =
            |[source, target]: [&Image; 2]| Corners::new(source, target, axes, Limits::default());
        let (held, bounds) = {
            let heavy = evened(images.map(|image| image.mapped(|mass| self.above(mass))));
            let mut corners = network(heavy.each_ref());
            drop(heavy);
            let start = guess(&mut corners, 0, Some(Voids::Smooth), control)?.rounded(&mut corners);
            let (corners, nodes, _) = ascend(corners, start, control)?;
            let held = Held::new(&corners, &nodes);
            let bounds = held.bounds(&corners, nodes);
            (held, bounds)
        };
        let rest = |mass: i64| mass - self.above(mass) * self.unit();
        let mut faint = network(images.map(|image| image.mapped(rest)).each_ref());
        faint.bounds = bounds;
        let found = guess(&mut faint, 0, None, control)?;
        let within = found.potentials.iter().zip(&faint.bounds);
        let mut rows: Vec<f64> =
            within.map(|(own, [low, high])| nearest(own.min(*high).max(*low)) as f64).collect();
        drop(faint);
        let mut columns = rows.clone();
        held.raise(&mut rows, 0);
        held.lower(&mut columns, 1);
        let (Held { width, mut flows, .. }, unit) = (held, self.unit());
        for (node, flow) in flows.iter_mut().enumerate() {
            let faint = found.flow([node / 2 / width, node / 2 % width], node % 2, width);
            *flow = faint.saturating_add(*flow * unit);
        }
        drop(found);
        let potentials = |corner: usize| [rows[corner] as i64, columns[corner] as i64];
        let mut corners = network(images);
        let start = start::nodes(&mut corners, potentials, |[i, l], side, _, _| {
            flows[2 * (i * width + l) + side]
        });
        Ok((corners, start))
    }
}

/// The heaviest pixel of the lighter image makes up for the difference of their totals.
fn evened(mut images: [Image; 2]) -> [Image; 2] {
    let totals = images.each_ref().map(|image| image.masses.iter().sum::<i64>());
    for (image, own) in images.iter_mut().zip(totals) {
        image
            .masses
            .iter_mut()
            .max()
            .into_iter()
            .for_each(|mass| *mass += totals[0].max(totals[1]) - own);
    }
    images
}

impl Held {
    fn new(corners: &Corners, nodes: &[Node<3>]) -> Self {
        let (stencil, width) = (corners.stencil(), corners.width);
        let (mut flows, mut pixels) = (vec![0; nodes.len()], vec![[0; 2]; nodes.len()]);
        for node in 0..nodes.len() {
            if corners.edge([node / 2 / width, node / 2 % width], node % 2).0 {
                let (line, next) = (corners.line(node), stencil.neighbour(node, DOWNSTREAM));
                let flow = line.interval(corners.tensions[node]).0 + nodes[next].residual[UPSTREAM];
                let least = line.sums[1..].partition_point(|&sum| sum < flow);
                let greatest = least + line.sums[least + 1..].partition_point(|&sum| sum <= flow);
                (flows[node], pixels[node]) = (flow, [least as u16, greatest as u16]);
            }
        }
        Self {
            width,
            flows,
            pixels,
            weights: [corners.rows.weight, corners.columns.weight].map(|own| own as f64),
        }
    }

    /// The least and the greatest potential that each corner can have.
    fn bounds(&self, corners: &Corners, nodes: Vec<Node<3>>) -> Vec<[f64; 2]> {
        let turns: Vec<bool> = nodes.chunks(2).map(|pair| pair[1].residual[TURN] > 0).collect();
        drop(nodes);
        let potentials = corners.potentials();
        let [mut low, mut high] = [f64::NEG_INFINITY, f64::INFINITY].map(|free| {
            let fixed =
                |(own, &turns): (&[i64; 2], &bool)| if turns { own[0] as f64 } else { free };
            potentials.iter().zip(&turns).map(fixed).collect::<Vec<_>>()
        });
        self.lower(&mut high, 0);
        self.raise(&mut low, 1);
        low.into_iter().zip(high).map(Into::into).collect()
    }

    /// Lowers the potentials of one side's nodes, as little as it can, until they allow the flow.
    fn lower(&self, potentials: &mut [f64], side: usize) {
        self.both_ways(potentials.len(), side, |own, next, [least, most]| {
            potentials[next] = potentials[next].min(potentials[own] + most);
            potentials[own] = potentials[own].min(potentials[next] - least);
        });
    }

    fn raise(&self, potentials: &mut [f64], side: usize) {
        self.both_ways(potentials.len(), side, |own, next, [least, most]| {
            potentials[next] = potentials[next].max(potentials[own] + least);
            potentials[own] = potentials[own].max(potentials[next] - most);
        });
    }

    /// Visits the two corners of each edge of a side, with the limits of its tension; in order, and back.
    fn both_ways(&self, count: usize, side: usize, mut visit: impl FnMut(usize, usize, [f64; 2])) {
        for own in (0..count).chain((0..count).rev()) {
            let next = match side {
                0 => (own % self.width > 0).then(|| own - 1),
                _ => Some(own + self.width).filter(|&next| next < count),
            };
            let limits =
                self.pixels[2 * own + side].map(|pixel| f64::from(pixel) * self.weights[side]);
            next.into_iter().for_each(|next| visit(own, next, limits));
        }
    }
}
