//! The dual side of the optimality check. All arrays are contiguous and checked already.

use dotmark_check::{Metric, Power, Shape};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use crate::arrays::{Table, by_rows};
use crate::runtime::{InputError, run};

type Potentials<'py> = [PyReadonlyArray1<'py, f64>; 2];

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(grid_violation, module)?)?;
    module.add_function(wrap_pyfunction!(points_violation, module)?)
}

fn power((name, p): (String, f64)) -> PyResult<Power> {
    let metric = match name.as_str() {
        "euclidean" => Metric::Euclidean,
        "cityblock" => Metric::Cityblock,
        "chebyshev" => Metric::Chebyshev,
        _ => return Err(InputError::new_err(format!("unknown metric {name}"))),
    };
    Ok(Power { metric, p })
}

#[pyfunction]
fn grid_violation(
    shapes: [Shape; 2],
    spacing: [f64; 3],
    wraps: [bool; 3],
    cost: (String, f64),
    potentials: Potentials,
    control: &Bound<'_, PyAny>,
) -> PyResult<f64> {
    let (power, uv) = (power(cost)?, [potentials[0].as_slice()?, potentials[1].as_slice()?]);
    run(control, |control| {
        dotmark_check::grid_violation(shapes, spacing, wraps, power, uv, control)
    })
}

#[pyfunction]
fn points_violation(
    places: [Table; 2],
    periods: Vec<f64>,
    cost: (String, f64),
    potentials: Potentials,
    control: &Bound<'_, PyAny>,
) -> PyResult<f64> {
    let (power, uv) = (power(cost)?, [potentials[0].as_slice()?, potentials[1].as_slice()?]);
    let xy = [by_rows(&places[0])?, by_rows(&places[1])?];
    run(control, |control| dotmark_check::points_violation(xy, &periods, power, uv, control))
}
