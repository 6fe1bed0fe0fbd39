use std::collections::VecDeque;

use dotmark_common::Control;
use rand::prelude::*;

use super::{HOP, STRETCH, Search, UNSEEN};
use crate::ground::shape::{Shape, position};
use crate::solvers::ascent::engines::stencil::Stencil;

/// All arcs that stay within the grid.
fn arcs<const D: usize>(&Stencil { shape, wraps, .. }: &Stencil<D>) -> Vec<(usize, usize)> {
    let layers = Stencil::<D>::LAYERS;
    let stays = |&(node, arc): &(usize, usize)| {
        let (at, step) = (position(shape, node / layers), Stencil::<D>::MOVES[node % layers][arc]);
        (0..3).all(|axis| wraps[axis] || at[axis].wrapping_add_signed(step[axis]) < shape[axis])
    };
    let nodes = 0..shape.iter().product::<usize>() * layers;
    nodes.flat_map(|node| (0..D).map(move |arc| (node, arc))).filter(stays).collect()
}

fn distances<const D: usize>(
    stencil: &Stencil<D>,
    marks: &[u8],
    seeds: &[u32],
) -> Vec<Option<u32>> {
    let mut tails = vec![Vec::new(); marks.len()];
    for (node, arc) in arcs(stencil) {
        tails[stencil.neighbour(node, arc)].extend((marks[node] >> arc & 1 == 1).then_some(node));
    }
    let mut distances = vec![None; marks.len()];
    let mut queue: VecDeque<_> = seeds.iter().map(|&seed| (seed as usize, 0)).collect();
    while let Some((node, distance)) = queue.pop_front() {
        if distances[node].is_none() {
            distances[node] = Some(distance);
            queue.extend(tails[node].iter().map(|&tail| (tail, distance + 1)));
        }
    }
    distances
}

fn assert_downhill<const D: usize>(stencil: &Stencil<D>, marks: &[u8], labels: &[u32]) {
    for (node, &label) in labels.iter().enumerate().filter(|own| ![0, UNSEEN].contains(own.1)) {
        let mut open = (0..D).filter(|arc| marks[node] >> arc & 1 == 1);
        assert!(open.any(|arc| labels[stencil.neighbour(node, arc)] < label), "node {node}");
    }
}

fn agrees_with_a_plain_search<const D: usize>(shape: Shape, threads: usize) {
    search_on::<D>(Stencil::new(shape, [false; 3]), threads);
    if D < 8 {
        search_on::<D>(Stencil::new(shape, shape.map(|extent| extent > 2)), threads);
    }
}

fn search_on<const D: usize>(stencil: Stencil<D>, threads: usize) {
    let (shape, arcs) = (stencil.shape, arcs(&stencil));
    // A step across a seam waits for a further burst, and one into another slab for several.
    let most = if stencil.wraps.contains(&true) { 16 } else { 8 };
    let most = if threads > 1 { 8 * (u32::from(STRETCH) + 1) } else { most };
    let (mut search, mut rng) = (Search::new(stencil, false, threads), SmallRng::seed_from_u64(0));
    let count = shape.iter().product::<usize>() * Stencil::<D>::LAYERS;
    for open_arcs_per_node in [2.6, 1.0, 2.1] {
        let mut marks = vec![0; count];
        for &(node, arc) in &arcs {
            marks[node] |= u8::from(rng.random_bool(open_arcs_per_node / D as f64)) << arc;
        }
        let mut seeds = [(); 3].map(|()| rng.random_range(0..count as u32));
        seeds.sort_unstable();
        let (all, mut labels) = (Vec::from_iter(0..count as u32), vec![0; count]);
        let control = Control::new(threads, &|_| true);
        let found = search.run::<true>([&marks, &[]], [&seeds, &all], &mut labels, &control);

        let distances = distances(&stencil, &marks, &seeds);
        assert_eq!(found, distances.iter().flatten().count());
        for (&label, distance) in labels.iter().zip(&distances) {
            let bounds = distance.map_or(UNSEEN..=UNSEEN, |own| own * HOP..=most * own * HOP);
            assert!(bounds.contains(&label));
        }
        assert_downhill(&stencil, &marks, &labels);
        let enters = |&&(node, arc): &&(usize, usize)| {
            labels[node] == UNSEEN && labels[stencil.neighbour(node, arc)] != UNSEEN
        };
        let mut listed = search.arcs_into_found();
        listed.sort_unstable();
        assert!(arcs.iter().filter(enters).map(|own| (own.0 as u32, own.1 as u8)).eq(listed));
    }
}

#[test]
fn every_graph_at_every_size_of_its_last_tiles() {
    for [height, width] in [[1, 1], [1, 40], [40, 1], [16, 16], [17, 47], [48, 33]] {
        agrees_with_a_plain_search::<3>([1, height, width], 1);
        agrees_with_a_plain_search::<4>([1, height, width], 1);
        agrees_with_a_plain_search::<8>([1, height, width], 1);
        agrees_with_a_plain_search::<6>([5, height, width], 1);
    }
}

#[test]
fn threads_share_the_tiles() {
    agrees_with_a_plain_search::<8>([1, 450, 470], 2);
    agrees_with_a_plain_search::<3>([1, 330, 470], 3);
    agrees_with_a_plain_search::<6>([61, 70, 50], 2);
}

#[test]
fn a_path_too_long_for_the_digits_is_labelled_in_part() {
    let (side, stencil) = (300, Stencil::<4>::new([1, 300, 300], [false; 3]));
    let (right, left, up) = (1, 2, 8);
    let back_along_a_serpentine = |node: usize| match (node / side % 2, node % side) {
        _ if node == 0 => 0,
        (0, 0) | (1, 299) => up,
        (0, _) => left,
        _ => right,
    };
    let marks: Vec<u8> = (0..side * side).map(back_along_a_serpentine).collect();
    let (mut labels, end) = (vec![0; marks.len()], ((side - 1) * side) as u32);
    let found = Search::new(stencil, false, 1).run::<true>(
        [&marks, &[]],
        [&[0], &[end]],
        &mut labels,
        &Control::default(),
    );
    assert!((40_000..65_536).contains(&found));
    assert_eq!(labels.iter().filter(|&&label| label != UNSEEN).count(), found);
    assert_downhill(&stencil, &marks, &labels);
}
