//! Power diagrams. Coordinates and heights are those of the `dotmark-power` crate.

use std::sync::Arc;

use dotmark_common::Link;
use dotmark_power::{Density, Diagram, Point, Site};
use numpy::ndarray::Array2;
use numpy::{Element, IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::runtime::{InputError, run};

type Vector<'py, T = f64> = Bound<'py, PyArray1<T>>;
type Table<'py, T = f64> = Bound<'py, PyArray2<T>>;
/// The vertices of all polygons, and the number of them in each.
type Polygons<'py> = (Table<'py>, Vector<'py, i64>);

fn pairs<T: Element + Copy>(array: &PyReadonlyArray2<T>) -> PyResult<Vec<[T; 2]>> {
    let view = array.as_array();
    if view.ncols() != 2 {
        return Err(InputError::new_err("expected an array with two columns"));
    }
    Ok((0..view.nrows()).map(|row| [view[[row, 0]], view[[row, 1]]]).collect())
}

fn sites(
    positions: &PyReadonlyArray2<f64>,
    heights: &PyReadonlyArray1<f64>,
) -> PyResult<Vec<Site>> {
    let (positions, heights) = (pairs(positions)?, heights.as_slice()?);
    if positions.len() != heights.len() {
        return Err(InputError::new_err("expected one height for each position"));
    }
    Ok(positions
        .into_iter()
        .zip(heights)
        .map(|(position, &height)| Site { position, height })
        .collect())
}

fn vector<T: Element>(py: Python<'_>, items: impl Iterator<Item = T>) -> Vector<'_, T> {
    items.collect::<Vec<_>>().into_pyarray(py)
}

fn table<T: Element, const N: usize>(
    py: Python<'_>,
    rows: impl Iterator<Item = [T; N]>,
) -> Table<'_, T> {
    Array2::from(rows.collect::<Vec<_>>()).into_pyarray(py)
}

fn polygon_arrays<'py>(py: Python<'py>, polygons: &[Vec<Point>]) -> Polygons<'py> {
    let counts = polygons.iter().map(|polygon| polygon.len() as i64);
    (table(py, polygons.iter().flatten().copied()), vector(py, counts))
}

fn moment_table<'py>(py: Python<'py>, moments: &[dotmark_power::Moments]) -> Table<'py> {
    let row = |m: &dotmark_power::Moments| {
        [m.mass, m.centroid[0], m.centroid[1], m.inertia[0], m.inertia[1]]
    };
    table(py, moments.iter().map(row))
}

#[pyclass(frozen, get_all, module = "dotmark._core")]
struct CellSurvey {
    diagram: Py<PowerDiagram>,
    masses: Py<PyArray1<f64>>,
    borders: Py<PyArray2<u32>>,
    mass_rates: Py<PyArray1<f64>>,
    area_rates: Py<PyArray1<f64>>,
    is_fed: bool,
}

#[pyclass(frozen, module = "dotmark._core")]
struct PowerDiagram(Diagram<Arc<Density>>);

#[pymethods]
impl PowerDiagram {
    #[getter]
    fn heights<'py>(&self, py: Python<'py>) -> Vector<'py> {
        vector(py, self.0.sites().iter().map(|site| site.height))
    }

    fn moments<'py>(&self, control: &Bound<'py, PyAny>) -> PyResult<Table<'py>> {
        Ok(moment_table(control.py(), &run(control, |c| self.0.moments(c))?))
    }

    fn polygons<'py>(&self, control: &Bound<'py, PyAny>) -> PyResult<Polygons<'py>> {
        Ok(polygon_arrays(control.py(), &run(control, |c| self.0.polygons(c))?))
    }

    fn overlaps<'py>(
        &self,
        control: &Bound<'py, PyAny>,
    ) -> PyResult<(Vector<'py, i64>, Vector<'py, i64>, Vector<'py>)> {
        let (py, overlaps) = (control.py(), run(control, |c| self.0.overlaps(c))?);
        Ok((
            vector(py, overlaps.iter().map(|overlap| overlap.pixel as i64)),
            vector(py, overlaps.iter().map(|overlap| overlap.site as i64)),
            vector(py, overlaps.iter().map(|overlap| overlap.mass)),
        ))
    }
}

#[pyclass(frozen, module = "dotmark._core")]
struct PixelDensity(Arc<Density>);

#[pymethods]
impl PixelDensity {
    #[new]
    fn new(masses: PyReadonlyArray2<f64>, control: &Bound<'_, PyAny>) -> PyResult<Self> {
        let view = masses.as_array();
        let columns = view.ncols();
        let masses = view.as_standard_layout();
        let masses = masses.as_slice().unwrap_or_default();
        run(control, |control| Density::new(masses, columns, control).map(Arc::new).map(Self))
    }

    fn survey(
        &self,
        positions: PyReadonlyArray2<f64>,
        heights: PyReadonlyArray1<f64>,
        demands: PyReadonlyArray1<f64>,
        budget: usize,
        control: &Bound<'_, PyAny>,
    ) -> PyResult<CellSurvey> {
        let (py, sites, demands) =
            (control.py(), sites(&positions, &heights)?, demands.as_slice()?);
        let (diagram, survey, is_fed) = run(control, |control| {
            let mut diagram = Diagram::new(self.0.clone(), &sites, control)?;
            let mut survey = diagram.survey(control)?;
            let is_fed = diagram.revive(&mut survey, demands, budget, control)?;
            dotmark_power::Result::Ok((diagram, survey, is_fed))
        })?;
        Ok(CellSurvey {
            diagram: Py::new(py, PowerDiagram(diagram))?,
            masses: survey.masses.into_pyarray(py).unbind(),
            borders: table(py, survey.borders.iter().map(|border| border.sites)).unbind(),
            mass_rates: vector(py, survey.borders.iter().map(|border| border.mass_rate)).unbind(),
            area_rates: vector(py, survey.borders.iter().map(|border| border.area_rate)).unbind(),
            is_fed,
        })
    }

    fn diagram(
        &self,
        positions: PyReadonlyArray2<f64>,
        heights: PyReadonlyArray1<f64>,
        control: &Bound<'_, PyAny>,
    ) -> PyResult<PowerDiagram> {
        let sites = sites(&positions, &heights)?;
        run(control, |control| Diagram::new(self.0.clone(), &sites, control)).map(PowerDiagram)
    }

    fn slice<'py>(
        &self,
        polygon: PyReadonlyArray2<f64>,
        shares: PyReadonlyArray1<f64>,
        control: &Bound<'py, PyAny>,
    ) -> PyResult<(Polygons<'py>, Table<'py>)> {
        let (py, polygon, shares) = (control.py(), pairs(&polygon)?, shares.as_slice()?);
        let strips = run(control, |c| dotmark_power::slice(&self.0, &polygon, shares, c))?;
        let (strips, moments): (Vec<_>, Vec<_>) = strips.into_iter().unzip();
        Ok((polygon_arrays(py, &strips), moment_table(py, &moments)))
    }
}

#[pyfunction]
fn spatial_order<'py>(
    points: PyReadonlyArray2<f64>,
    control: &Bound<'py, PyAny>,
) -> PyResult<Vector<'py, i64>> {
    let points = pairs(&points)?;
    let [first, second]: [Vec<f64>; 2] =
        [0, 1].map(|axis| points.iter().map(|x| x[axis]).collect());
    let mut order: Vec<u32> = (0..points.len() as u32).collect();
    run(control, |control| dotmark_common::spatial_order(&[&first, &second], &mut order, control))?;
    Ok(vector(control.py(), order.into_iter().map(i64::from)))
}

#[pyfunction]
fn solve_laplacian<'py>(
    links: PyReadonlyArray2<u32>,
    conductances: PyReadonlyArray1<f64>,
    supply: PyReadonlyArray1<f64>,
    tolerance: f64,
    control: &Bound<'py, PyAny>,
) -> PyResult<Vector<'py>> {
    let links = pairs(&links)?.into_iter().zip(conductances.as_slice()?);
    let links: Vec<_> = links.map(|(nodes, &conductance)| Link { nodes, conductance }).collect();
    let supply = supply.as_slice()?;
    let solution = run(control, |c| dotmark_common::solve_laplacian(&links, supply, tolerance, c))?;
    Ok(solution.into_pyarray(control.py()))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<CellSurvey>()?;
    module.add_class::<PixelDensity>()?;
    module.add_class::<PowerDiagram>()?;
    module.add_function(wrap_pyfunction!(spatial_order, module)?)?;
    module.add_function(wrap_pyfunction!(solve_laplacian, module)?)
}
