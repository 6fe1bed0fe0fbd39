//! A power diagram over a density, and what is measured on its cells.

use std::ops::Deref;

use crate::cell::{Beyond, Cell, tidy};
use crate::overlap::{Overlap, overlaps};
use crate::{Control, Density, Moments, Point, Result, Site, Triangulation};

/// `D` is a reference to the density, or a shared owner of it.
pub struct Diagram<D> {
    pub(crate) density: D,
    pub(crate) triangulation: Triangulation,
}

/// The common edge of two cells, and the rates at which lowering either site takes from the other.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Border {
    /// The smaller index comes first.
    pub sites: [u32; 2],
    pub mass_rate: f64,
    pub area_rate: f64,
}

/// The masses of the cells, and their derivatives by the heights.
#[derive(Debug, Default, PartialEq)]
pub struct Survey {
    pub masses: Vec<f64>,
    pub borders: Vec<Border>,
}

impl<D: Deref<Target = Density> + Sync> Diagram<D> {
    pub fn new(density: D, sites: &[Site], control: &Control) -> Result<Self> {
        Ok(Self { triangulation: Triangulation::new(sites, density.size(), control)?, density })
    }

    pub fn sites(&self) -> &[Site] {
        &self.triangulation.sites()[..self.triangulation.real_count()]
    }

    pub(crate) fn build(&self, index: usize, cell: &mut Cell) {
        let sites = self.triangulation.sites();
        cell.build(sites[index], self.triangulation.neighbours(index), sites, self.density.size());
    }

    /// Everything that `list` appends for each cell, in the order of the sites.
    fn collect<T: Send>(
        &self,
        control: &Control,
        list: impl Fn(usize, &[Point], &mut Vec<T>) + Sync,
    ) -> Result<Vec<T>> {
        let parts = control.map_chunks(self.sites().len(), |range| {
            let (mut cell, mut part) = (Cell::default(), Vec::with_capacity(range.len()));
            for index in range {
                self.build(index, &mut cell);
                list(index, &cell.points, &mut part);
            }
            part
        })?;
        Ok(parts.into_iter().flatten().collect())
    }

    /// The distinct vertices of each cell, counter-clockwise; none if it has no area.
    pub fn polygons(&self, control: &Control) -> Result<Vec<Vec<Point>>> {
        self.collect(control, |_, points, all| all.push(tidy(points, self.density.size())))
    }

    pub fn moments(&self, control: &Control) -> Result<Vec<Moments>> {
        self.collect(control, |_, points, all| all.push(self.density.moments(points)))
    }

    /// The plan between pixels and sites that the cells induce.
    pub fn overlaps(&self, control: &Control) -> Result<Vec<Overlap>> {
        self.collect(control, |site, points, all| overlaps(&self.density, site, points, all))
    }

    pub fn survey(&self, control: &Control) -> Result<Survey> {
        self.survey_some(self.sites().len(), |k| k, control)
    }

    /// The survey of the cells `index(0..count)`, with their borders to later sites.
    pub(crate) fn survey_some(
        &self,
        count: usize,
        index: impl Fn(usize) -> usize + Sync,
        control: &Control,
    ) -> Result<Survey> {
        let parts = control.map_chunks(count, |range| {
            let (mut cell, mut part) = (Cell::default(), Survey::with_capacity(range.len()));
            range.for_each(|k| self.survey_cell(index(k), &mut cell, &mut part));
            part
        })?;
        let mut survey = Survey::with_capacity(count);
        for part in parts {
            survey.masses.extend(part.masses);
            survey.borders.extend(part.borders);
        }
        Ok(survey)
    }

    fn survey_cell(&self, index: usize, cell: &mut Cell, survey: &mut Survey) {
        self.build(index, cell);
        let (points, sites) = (&cell.points, self.sites());
        let squared = |a: Point, b: Point| (a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2);
        let mass = self.density.mass(points, |edge, mean_density| {
            if let Beyond::Site(other) = cell.beyond(edge)
                && other as usize > index
            {
                let length = squared(points[edge], *points.get(edge + 1).unwrap_or(&points[0]));
                let distance = squared(sites[index].position, sites[other as usize].position);
                let area_rate = (length / distance).sqrt();
                let sites = [index as u32, other];
                survey.borders.push(Border {
                    sites,
                    mass_rate: mean_density * area_rate,
                    area_rate,
                });
            }
        });
        survey.masses.push(mass);
    }
}

impl Survey {
    fn with_capacity(cells: usize) -> Self {
        Self { masses: Vec::with_capacity(cells), borders: Vec::with_capacity(3 * cells) }
    }
}
