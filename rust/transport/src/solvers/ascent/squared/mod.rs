//! The squared Euclidean cost between two images, coarse to fine.

mod network;
mod poisson;
mod resume;
mod smooth;
mod start;

use self::network::{Corners, TURN};
use super::earlier::is_mostly_placed;
use super::image::Image;
use super::rounds;
use crate::error::Result;
use crate::problem::Earlier;
use crate::problem::plan::{Entry, match_in_order};
use crate::search::envelope::Envelope;
use dotmark_common::Control;

/// An optimal plan, and the target potentials for the cost `|x - y|²` with `weights` on its axes, NaN where empty.
pub(super) fn solve(
    source: &Image,
    target: &Image,
    weights: [i64; 2],
    earlier: Option<Earlier>,
    control: &Control,
) -> Result<(Vec<Entry>, Vec<f64>)> {
    let (corners, turning) = solve_corners(source, target, weights, earlier, control)?;
    Ok((
        read_plan(&corners, &turning, source, target),
        target_potentials(&corners, &turning, target),
    ))
}

/// The optimal tensions, and the mass that turns at each corner.
fn solve_corners(
    source: &Image,
    target: &Image,
    weights: [i64; 2],
    earlier: Option<Earlier>,
    control: &Control,
) -> Result<(Corners, Vec<i64>)> {
    let mut corners = Corners::new(source, target, weights);
    let total = source.masses.iter().sum();
    let resumed = earlier.map(|earlier| resume::nodes(&mut corners, &earlier));
    let nodes = match resumed
        .filter(|nodes| is_mostly_placed(nodes.iter().map(|node| node.excess), total))
    {
        Some(nodes) => nodes,
        None => {
            let mut potentials = vec![[0.0; 2]];
            if source.masses.len().max(target.masses.len()) > 1 {
                let (coarse, _) =
                    solve_corners(&source.halved(), &target.halved(), weights, None, control)?;
                potentials = smooth::interpolate(&coarse, &corners);
            }
            smooth::improve(&corners, &mut potentials, total, control)?;
            start::round(&mut corners, &potentials, |_, line, tension| {
                smooth::blurred_flow(line, tension).0 as i64
            })
        }
    };
    control.enter_level(source.masses.len() + target.masses.len());
    let stencil = corners.stencil();
    let (corners, nodes) = rounds::balance(corners, stencil, nodes, control)?;
    Ok((corners, nodes.chunks(2).map(|pair| pair[1].residual[TURN]).collect()))
}

/// Follows the mass along its row to a corner, and down that corner's column, keeping its order.
fn read_plan(corners: &Corners, turning: &[i64], source: &Image, target: &Image) -> Vec<Entry> {
    let (source_width, width) = (source.shape[2], corners.width);
    let mut plan = Vec::with_capacity(source.masses.len() + target.masses.len() + turning.len());
    // In each column, the pixel being filled and the room left in it.
    let mut filling: Vec<(usize, i64)> = (0..width).map(|l| (l, target.masses[l])).collect();
    for (i, (row, turning)) in
        source.masses.chunks(source_width).zip(turning.chunks(width)).enumerate()
    {
        let pixels = (i * source_width..).zip(row.iter().copied());
        match_in_order(pixels, turning.iter().copied().enumerate(), |from, l, mut left| {
            let (to, room) = &mut filling[l];
            while left > 0 {
                while *room == 0 {
                    *to += width;
                    *room = target.masses[*to];
                }
                let mass = left.min(*room);
                plan.push(Entry::new(from, *to, mass));
                left -= mass;
                *room -= mass;
            }
        });
    }
    plan
}

/// Carries the potentials of the corners in use down their columns.
fn target_potentials(corners: &Corners, turning: &[i64], target: &Image) -> Vec<f64> {
    let (potentials, width) = (corners.potentials(), corners.width);
    let (mut envelope, mut v) = (Envelope::default(), vec![f64::NAN; target.masses.len()]);
    for l in 0..width {
        let used = (0..corners.height).filter(|i| turning[i * width + l] > 0);
        let values = used
            .map(|i| (i as i32, (2 * potentials[i * width + l][1] - corners.saddle(i, l)) as f64));
        for (pixel, (value, _)) in (l..v.len())
            .step_by(width)
            .zip(envelope.transform(corners.columns.weight as f64, values))
        {
            v[pixel] = if target.masses[pixel] > 0 { value } else { f64::NAN };
        }
    }
    v
}
