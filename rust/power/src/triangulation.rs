//! The regular triangulation: the lower convex hull of the sites, each raised to its height.
//!
//! Sites are inserted one by one. A new site removes the triangles whose planes pass strictly above
//! it, and is joined to the rim of that cavity. A site on or above the hull is hidden. Both tests
//! are exact, and "strictly" breaks every tie as if each site were infinitesimally higher than all
//! those inserted before it.
//!
//! Four ghost sites enclose the real ones, so high that their cells miss the image. There is then
//! no outer face to insert into, and sites on one line need no case of their own.

use robust::{Coord, Coord3D, orient2d, orient3d};

use crate::order::{bounds, insertion_order};
use crate::{Control, Error, Point, Result};

/// The predicates multiply three differences. Within these magnitudes no product over- or
/// underflows, so they are exact; anything smaller counts as zero.
const LARGEST: f64 = 1e70;
const SMALLEST: f64 = 1e-70;
const NONE: u32 = u32::MAX;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Site {
    pub position: Point,
    pub height: f64,
}

impl Site {
    fn flushed(self) -> Self {
        let flush = |value: f64| if value.abs() < SMALLEST { 0.0 } else { value };
        Self { position: self.position.map(flush), height: flush(self.height) }
    }

    fn in_range(self) -> bool {
        [self.position[0], self.position[1], self.height].iter().all(|value| value.abs() <= LARGEST)
    }

    fn flat(self) -> Coord<f64> {
        Coord { x: self.position[0], y: self.position[1] }
    }

    fn raised(self) -> Coord3D<f64> {
        Coord3D { x: self.position[0], y: self.position[1], z: self.height }
    }
}

/// Vertices run counter-clockwise. Edge `k` joins vertices `k + 1` and `k + 2`, and `across[k]` is
/// the triangle on its other side.
#[derive(Clone, Copy)]
struct Triangle {
    vertices: [u32; 3],
    across: [u32; 3],
}

const NEXT: [usize; 3] = [1, 2, 0];
const PREVIOUS: [usize; 3] = [2, 0, 1];

fn slot(items: [u32; 3], item: u32) -> usize {
    usize::from(items[1] == item) + 2 * usize::from(items[2] == item)
}

/// An edge of the rim of a cavity, and the triangle beyond it with that edge's number there.
#[derive(Clone, Copy)]
struct RimEdge {
    from: u32,
    beyond: u32,
    slot: u8,
}

/// The triangles that a site would remove, and their rim, counter-clockwise.
#[derive(Default)]
struct Cavity {
    triangles: Vec<u32>,
    rim: Vec<RimEdge>,
    pending: Vec<(u32, usize)>,
    is_inside: Vec<bool>,
}

pub struct Triangulation {
    /// The real sites, then the ghosts.
    sites: Vec<Site>,
    triangles: Vec<Triangle>,
    /// A triangle at each site, or `NONE` if it is hidden.
    incident: Vec<u32>,
    unused: Vec<u32>,
    newest: u32,
    cavity: Cavity,
}

impl Triangulation {
    /// Triangulates `sites` for an image of the given size. Any order gives the same cells, but
    /// only [`dotmark_common::spatial_order`] gives them quickly.
    pub fn new(sites: &[Site], size: Point, control: &Control) -> Result<Self> {
        if !(1..=1 << 30).contains(&sites.len()) {
            return Err(Error::SiteCount(sites.len()));
        }
        if let Some(index) = sites.iter().position(|site| !site.in_range()) {
            return Err(Error::OutOfRange(index));
        }
        let count = sites.len() as u32;
        let mut triangles = Vec::with_capacity(2 * sites.len() + 2);
        triangles.extend([
            Triangle { vertices: [count, count + 1, count + 2], across: [NONE, 1, NONE] },
            Triangle { vertices: [count, count + 2, count + 3], across: [NONE, NONE, 0] },
        ]);
        let mut this = Self {
            sites: sites.iter().map(|site| site.flushed()).chain(ghosts(sites, size)).collect(),
            triangles,
            incident: std::iter::repeat_n(NONE, sites.len()).chain([0, 0, 0, 1]).collect(),
            unused: Vec::new(),
            newest: 0,
            cavity: Cavity { is_inside: vec![false; 2 * sites.len() + 2], ..Cavity::default() },
        };
        for index in insertion_order(count) {
            let site = this.sites[index as usize];
            let (start, steps) = this.locate(site, this.newest);
            this.newest = start;
            this.dig(site, start);
            control.spend(8 * (steps + this.cavity.triangles.len()))?;
            this.fill(index, site);
        }
        Ok(this)
    }

    /// The real sites, followed by the four ghosts.
    pub fn sites(&self) -> &[Site] {
        &self.sites
    }

    pub(crate) fn real_count(&self) -> usize {
        self.sites.len() - 4
    }

    /// The neighbours of a real site, counter-clockwise. A hidden site has none.
    pub fn neighbours(&self, index: usize) -> impl Iterator<Item = u32> {
        let first = self.incident[index];
        let mut current = first;
        std::iter::from_fn(move || {
            let triangle = self.triangles.get(current as usize)?;
            let next = NEXT[slot(triangle.vertices, index as u32)];
            current = if triangle.across[next] == first { NONE } else { triangle.across[next] };
            Some(triangle.vertices[next])
        })
    }

    /// A triangle that contains `site`, and the length of the walk to it from `start`.
    ///
    /// Each step crosses an edge that has the site beyond it. In a regular triangulation such a
    /// walk cannot cycle, because the planes of its triangles rise at the site.
    fn locate(&self, site: Site, start: u32) -> (u32, usize) {
        let (mut current, mut previous, mut steps) = (start, NONE, 1);
        loop {
            let Triangle { vertices, across } = self.triangles[current as usize];
            let corner = |k: usize| self.sites[vertices[k] as usize].flat();
            let leads_on = |&k: &usize| {
                across[k] != previous
                    && orient2d(corner(NEXT[k]), corner(PREVIOUS[k]), site.flat()) < 0.0
            };
            match (0..3).find(leads_on) {
                Some(k) => (previous, current, steps) = (current, across[k], steps + 1),
                None => return (current, steps),
            }
        }
    }

    fn corners(&self, triangle: u32) -> [Site; 3] {
        self.triangles[triangle as usize].vertices.map(|vertex| self.sites[vertex as usize])
    }

    fn passes_above(&self, triangle: u32, site: Site) -> bool {
        let [a, b, c] = self.corners(triangle);
        orient3d(a.raised(), b.raised(), c.raised(), site.raised()) > 0.0
    }

    /// Finds the cavity of `site`, which lies in the triangle `start`, and changes nothing else.
    /// A depth-first search that turns the same way in each triangle meets the rim in order.
    fn dig(&mut self, site: Site, start: u32) {
        self.cavity.triangles.clear();
        self.cavity.rim.clear();
        if !self.passes_above(start, site) {
            return;
        }
        self.cavity.triangles.push(start);
        self.cavity.is_inside[start as usize] = true;
        self.cavity.pending.extend([(start, 2), (start, 1), (start, 0)]);
        while let Some((inner, edge)) = self.cavity.pending.pop() {
            let triangle = self.triangles[inner as usize];
            let (from, beyond) = (triangle.vertices[NEXT[edge]], triangle.across[edge]);
            if beyond == NONE {
                self.cavity.rim.push(RimEdge { from, beyond, slot: 0 });
            } else if !self.cavity.is_inside[beyond as usize] {
                let back = slot(self.triangles[beyond as usize].across, inner);
                if self.passes_above(beyond, site) {
                    self.cavity.triangles.push(beyond);
                    self.cavity.is_inside[beyond as usize] = true;
                    self.cavity.pending.extend([(beyond, PREVIOUS[back]), (beyond, NEXT[back])]);
                } else {
                    self.cavity.rim.push(RimEdge { from, beyond, slot: back as u8 });
                }
            }
        }
        for &triangle in &self.cavity.triangles {
            self.cavity.is_inside[triangle as usize] = false;
        }
    }

    /// Replaces the cavity by a fan around `site`. Vertices inside the cavity become hidden.
    fn fill(&mut self, index: u32, site: Site) {
        let Cavity { triangles: places, rim, .. } = &mut self.cavity;
        if rim.is_empty() {
            return;
        }
        // A disc with no inner vertex has two edges more than triangles.
        if places.len() + 2 != rim.len() {
            for vertex in places.iter().flat_map(|&t| self.triangles[t as usize].vertices) {
                self.incident[vertex as usize] = NONE;
            }
        }
        self.unused.extend(places.drain(rim.len().min(places.len())..));
        while places.len() < rim.len() {
            places.push(self.unused.pop().unwrap_or_else(|| {
                self.triangles.push(Triangle { vertices: [NONE; 3], across: [NONE; 3] });
                self.triangles.len() as u32 - 1
            }));
        }
        let mut before = places[rim.len() - 1];
        for (k, (edge, &place)) in rim.iter().zip(places.iter()).enumerate() {
            let after = if k + 1 == rim.len() { 0 } else { k + 1 };
            self.triangles[place as usize] = Triangle {
                vertices: [index, edge.from, rim[after].from],
                across: [edge.beyond, places[after], before],
            };
            if edge.beyond != NONE {
                self.triangles[edge.beyond as usize].across[edge.slot as usize] = place;
            }
            self.incident[edge.from as usize] = place;
            before = place;
        }
        self.sites[index as usize] = site;
        self.incident[index as usize] = before;
        self.newest = before;
    }

    /// Prepares to try lower heights for one site.
    pub(crate) fn lowering(&mut self, index: usize) -> Lowering<'_> {
        let site = self.sites[index];
        let nearby = self.incident[index..].iter().take(16).find(|&&triangle| triangle != NONE);
        let (start, _) = self.locate(site, nearby.copied().unwrap_or(self.newest));
        self.cavity.triangles.clear();
        self.cavity.rim.clear();
        Lowering { triangulation: self, index, site, start }
    }
}

/// One site at trial heights. The triangulation changes only on [`Lowering::commit`].
pub(crate) struct Lowering<'a> {
    triangulation: &'a mut Triangulation,
    index: usize,
    site: Site,
    start: u32,
}

impl Lowering<'_> {
    /// The height of the hull at the site, to rounding, and the distance to another site nearby.
    pub fn surroundings(&self) -> (f64, f64) {
        let corners = self.triangulation.corners(self.start);
        let (mut sum, mut total, mut distance) = (0.0, 0.0, f64::INFINITY);
        for (k, corner) in corners.iter().enumerate() {
            let share =
                orient2d(corners[NEXT[k]].flat(), corners[PREVIOUS[k]].flat(), self.site.flat());
            sum += share * corner.height;
            total += share;
            let [x, y] = [0, 1].map(|axis| corner.position[axis] - self.site.position[axis]);
            if [x, y] != [0.0; 2] {
                distance = distance.min(x.abs().max(y.abs()));
            }
        }
        (sum / total, distance)
    }

    /// The site at `height`, the neighbours that it would have, and all sites.
    pub fn attempt(&mut self, height: f64) -> (Site, impl Iterator<Item = u32>, &[Site]) {
        self.site = Site { height: height.max(-LARGEST), ..self.site }.flushed();
        self.triangulation.dig(self.site, self.start);
        let Triangulation { cavity, sites, .. } = &*self.triangulation;
        (self.site, cavity.rim.iter().map(|edge| edge.from), sites)
    }

    /// Keeps the last attempt, and lists the other real sites whose cells it may have cut.
    pub fn commit(self) -> Vec<usize> {
        let this = self.triangulation;
        let vertices = |&triangle: &u32| this.triangles[triangle as usize].vertices;
        let mut cut: Vec<_> =
            this.cavity.triangles.iter().flat_map(vertices).map(|vertex| vertex as usize).collect();
        cut.retain(|&vertex| vertex < this.real_count() && vertex != self.index);
        cut.sort_unstable();
        cut.dedup();
        this.fill(self.index as u32, self.site);
        cut
    }
}

/// The corners of a square around the sites, beaten by the lowest site all over the image.
fn ghosts(sites: &[Site], size: Point) -> [Site; 4] {
    let corners = bounds(sites.iter().map(|site| site.position));
    let reach = 2.0 * corners.as_flattened().iter().fold(SMALLEST, |far, x| far.max(x.abs()));
    let lowest = sites.iter().fold(f64::INFINITY, |low, site| low.min(site.height));
    // In the image ⟨x, ghost − y⟩ ≤ 1.5 × reach × (rows + columns). The rest outweighs rounding.
    let height = lowest + (lowest.abs() + 2.0 * reach * (size[0] + size[1]));
    [[-reach, -reach], [reach, -reach], [reach, reach], [-reach, reach]]
        .map(|position| Site { position, height })
}
