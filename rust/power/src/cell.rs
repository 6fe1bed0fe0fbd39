//! One power cell: the image, cut by a half-plane for each neighbour.
//!
//! Cutting stays accurate where the vertex dual to a thin triangle does not. The half-planes are
//! taken in the order of their normals, so the corner that sticks out furthest is always at hand
//! and a cell with k neighbours costs O(k).

use std::collections::VecDeque;

use crate::{Point, Site};

/// What lies beyond an edge of a cell.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Beyond {
    /// The side of the image whose outward normal is this many quarter turns from the first axis.
    Side(u8),
    Site(u32),
}

/// A vertex, with the edge that leaves it counter-clockwise.
#[derive(Clone, Copy)]
pub(crate) struct Corner {
    pub point: Point,
    pub beyond: Beyond,
}

struct HalfPlane {
    normal: Point,
    offset: f64,
    quadrant: u8,
    neighbour: u32,
}

impl HalfPlane {
    fn excess(&self, [x, y]: Point) -> f64 {
        x * self.normal[0] + y * self.normal[1] - self.offset
    }

    fn crossing(&self, inside: Point, outside: Point) -> Point {
        let depth = self.excess(inside);
        let share = depth / (depth - self.excess(outside));
        [0, 1].map(|axis| inside[axis] + share * (outside[axis] - inside[axis]))
    }
}

/// Room for building cells, one after another.
#[derive(Default)]
pub(crate) struct Cell {
    planes: Vec<HalfPlane>,
    corners: VecDeque<Corner>,
    pub points: Vec<Point>,
}

impl Cell {
    /// Builds the cell of `site` from its counter-clockwise `neighbours` among `sites`.
    pub fn build(
        &mut self,
        site: Site,
        neighbours: impl Iterator<Item = u32>,
        sites: &[Site],
        [rows, columns]: Point,
    ) {
        self.planes.clear();
        self.planes.extend(neighbours.map(|neighbour| {
            let other = sites[neighbour as usize];
            let normal @ [x, y] = [0, 1].map(|axis| other.position[axis] - site.position[axis]);
            let lower = y < 0.0 || (y == 0.0 && x < 0.0);
            let quadrant = 2 * u8::from(lower) + u8::from(if lower { x >= 0.0 } else { x <= 0.0 });
            HalfPlane { normal, offset: other.height - site.height, quadrant, neighbour }
        }));
        self.corners.clear();
        self.points.clear();
        if self.planes.is_empty() {
            return;
        }
        let image = [([rows, columns], 1), ([0.0, columns], 2), ([0.0, 0.0], 3), ([rows, 0.0], 0)];
        self.corners.extend(image.map(|(point, k)| Corner { point, beyond: Beyond::Side(k) }));

        let wrap = self.planes.windows(2).position(|pair| pair[1].quadrant < pair[0].quadrant);
        let (late, early) = self.planes.split_at(wrap.map_or(0, |k| k + 1));
        let mut passed = 0;
        for plane in early.iter().chain(late) {
            while passed < plane.quadrant {
                passed += 1;
                if self.corners[0].beyond == Beyond::Side(passed) {
                    self.corners.rotate_left(1);
                }
            }
            cut(&mut self.corners, plane);
            if self.corners.is_empty() {
                return;
            }
        }
        self.points.extend(self.corners.iter().map(|corner| corner.point));
    }

    /// A rough bound on the work of building and integrating this cell.
    pub fn work(&self, size: Point) -> usize {
        16 * self.planes.len() + (size[0] + size[1]) as usize
    }

    /// What lies beyond the edge that leaves `points[edge]`.
    pub fn beyond(&self, edge: usize) -> Beyond {
        self.corners[edge].beyond
    }
}

/// Cuts a polygon whose first corner is the furthest along the normal of `plane`. Afterwards the
/// first corner is the end of the new edge.
fn cut(corners: &mut VecDeque<Corner>, plane: &HalfPlane) {
    let is_outside = |corner: &Corner| plane.excess(corner.point) > 0.0;
    let (mut first_out, mut last_out) = (corners[0], corners[0]);
    if !is_outside(&first_out) {
        return;
    }
    while let Some(&corner) = corners.front().filter(|corner| is_outside(corner)) {
        last_out = corner;
        corners.pop_front();
    }
    while let Some(&corner) = corners.back().filter(|corner| is_outside(corner)) {
        first_out = corner;
        corners.pop_back();
    }
    if let (Some(&before), Some(&after)) = (corners.back(), corners.front()) {
        let point = plane.crossing(before.point, first_out.point);
        corners.push_back(Corner { point, beyond: Beyond::Site(plane.neighbour) });
        let point = plane.crossing(after.point, last_out.point);
        corners.push_front(Corner { point, beyond: last_out.beyond });
    }
}

/// The edges of a polygon, each as its two ends.
pub(crate) fn edges(polygon: &[Point]) -> impl Iterator<Item = (Point, Point)> {
    let end = |k: usize| polygon[if k + 1 == polygon.len() { 0 } else { k + 1 }];
    (0..polygon.len()).map(move |k| (polygon[k], end(k)))
}

/// `polygon` without the vertices that repeat to rounding; empty if fewer than three are left.
pub(crate) fn tidy(polygon: &[Point], size: Point) -> Vec<Point> {
    let differ = |(a, b): &(Point, Point)| {
        (0..2).any(|axis| (a[axis] - b[axis]).abs() > 4.0 * f64::EPSILON * size[axis])
    };
    let distinct: Vec<_> = edges(polygon).filter(differ).map(|(start, _)| start).collect();
    if distinct.len() < 3 { Vec::new() } else { distinct }
}
