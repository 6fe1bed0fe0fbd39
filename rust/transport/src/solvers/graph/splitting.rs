//! A flow that is nearly the cheapest, by the alternating direction method of multipliers.
//!
//! It keeps two versions of how far the potential falls along each link. One comes from heights
//! at the nodes. The other, the *wish*, is cut off at the link's length, and what is cut off stands
//! for its flow. A step moves the heights as a current would that carries the mass which the flow
//! has yet to place. Then it moves the wishes after them.

use dotmark_common::{Control, Factor, greater, lesser};

use super::circuit::Circuit;
use super::network::Network;
use crate::error::Result;

// These gave the fewest pivots on meshes, lattices and graphs with hubs.
/// A link conducts this share of the mean flow, divided by its length. After reweighing, it is
/// that share of its own flow and of `COMMON` times the mean.
const CONDUCTANCE: f64 = 0.25;
const COMMON: f64 = 0.3;
/// The links to the dummy nodes then gain this factor.
const SPARE_GAIN: f64 = 10.0;
/// A wish moves by this multiple of the plain step.
const OVERSHOOT: f32 = 1.7;

pub struct Splitting {
    circuit: Circuit,
    /// Of the circuit's Laplacian, but for a constant.
    factor: Factor,
    supplies: Vec<f64>,
    /// By link.
    falls: Vec<f32>,
    wishes: Vec<f32>,
    changes: Vec<f32>,
    /// By node.
    unplaced: Vec<f64>,
    rises: Vec<f64>,
    /// The first conductances, which later ones are multiples of.
    plain: Vec<f32>,
}

impl Splitting {
    pub fn new(network: &Network, mut circuit: Circuit, control: &Control) -> Result<Self> {
        let total = network.total() as f64;
        let supplies: Vec<f64> =
            (0..network.len()).map(|k| network.supply(k) as f64 / total).collect();
        let factor = Factor::new(&circuit.links, supplies.len(), control)?;
        let mut rises = supplies.clone();
        factor.solve(&mut rises);
        let currents =
            circuit.links.iter().map(|link| (link.conductance * link.fall(&rises)).abs());
        let mean = currents.sum::<f64>() / circuit.links.len() as f64;
        // In this unit of mass, the mean current is 1.
        let supplies: Vec<f64> = supplies.iter().map(|own| own / mean.max(1e-30)).collect();
        let plain: Vec<f32> = circuit.links.iter().map(|link| link.conductance as f32).collect();
        circuit.links.iter_mut().for_each(|link| link.conductance *= CONDUCTANCE);
        let [falls, wishes, changes] = [(); 3].map(|()| vec![0.0; plain.len()]);
        Ok(Self {
            circuit,
            factor,
            unplaced: supplies.clone(),
            supplies,
            falls,
            wishes,
            changes,
            rises,
            plain,
        })
    }

    pub fn advance(&mut self, steps: usize, control: &Control) -> Result<()> {
        for _ in 0..steps {
            self.step();
            control.spend(4 * self.falls.len())?;
        }
        Ok(())
    }

    fn step(&mut self) {
        self.rises.copy_from_slice(&self.unplaced);
        self.factor.solve(&mut self.rises);
        // The factor is only near, so the best multiple of its answer is taken.
        let mut energy = 0.0;
        for (link, change) in self.circuit.links.iter().zip(&mut self.changes) {
            let fall = link.fall(&self.rises);
            energy += link.conductance * fall * fall;
            *change = fall as f32;
        }
        let gain: f64 = self.rises.iter().zip(&self.unplaced).map(|(a, b)| a * b).sum();
        let multiple = if energy > 0.0 { (gain / energy) as f32 } else { 0.0 };
        let links = self.falls.iter_mut().zip(&mut self.wishes).zip(&mut self.changes);
        for (((fall, wish), change), &lengths) in links.zip(&self.circuit.lengths) {
            *fall += multiple * *change;
            *wish += OVERSHOOT * (*fall - cut(*wish, lengths));
            *change = *wish + *fall - 2.0 * cut(*wish, lengths);
        }
        self.place();
    }

    /// Takes from the supplies the currents that `changes` drive.
    fn place(&mut self) {
        self.unplaced.copy_from_slice(&self.supplies);
        for (link, &change) in self.circuit.links.iter().zip(&self.changes) {
            let current = link.conductance * f64::from(change);
            self.unplaced[link.nodes[0] as usize] -= current;
            self.unplaced[link.nodes[1] as usize] += current;
        }
    }

    fn flow(&self, k: usize) -> f64 {
        let wish = self.wishes[k];
        self.circuit.links[k].conductance * f64::from(wish - cut(wish, self.circuit.lengths[k]))
    }

    /// Makes each link conduct in proportion to its flow, which then settles sooner.
    pub fn reweigh(&mut self, control: &Control) -> Result<()> {
        let (inner, all) = (self.circuit.inner, self.plain.len());
        for (part, gain) in [(0..inner, 1.0), (inner..all, SPARE_GAIN)] {
            let mean = part.clone().map(|k| self.flow(k).abs()).sum::<f64>() / part.len() as f64;
            for k in part.filter(|_| mean > 0.0) {
                let (flow, within) = (self.flow(k), cut(self.wishes[k], self.circuit.lengths[k]));
                let conductance =
                    gain * CONDUCTANCE * (flow.abs() + COMMON * mean) * f64::from(self.plain[k]);
                self.circuit.links[k].conductance = conductance;
                self.wishes[k] = within + (flow / conductance) as f32;
                self.changes[k] = self.wishes[k] + self.falls[k] - 2.0 * within;
            }
        }
        self.place();
        self.factor = Factor::default();
        self.factor = Factor::new(&self.circuit.links, self.supplies.len(), control)?;
        Ok(())
    }

    /// The spanning forest of the links with the most flow, and then of those nearest to having some.
    pub fn heaviest(&self) -> Vec<[u32; 2]> {
        self.circuit.heaviest(|k| {
            let (wish, [forth, back]) = (self.wishes[k], self.circuit.lengths[k]);
            let beyond = f64::from((wish - forth).max(-wish - back));
            if beyond > 0.0 { self.flow(k).abs() } else { beyond }
        })
    }
}

#[inline(always)]
fn cut(fall: f32, [forth, back]: [f32; 2]) -> f32 {
    lesser(greater(fall, -back), forth)
}
