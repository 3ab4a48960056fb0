//! Plain SSA for Python.

use std::sync::Arc;

use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1};
use pyo3::prelude::*;

use super::job::{self, QUICK_CLASSIC, Size};
use super::options::RankArgument;
use super::owned;
use crate::base::error::Result;
use crate::ssa::decomposition;
use crate::ssa::recurrence;
use crate::ssa::svd::Rank;
use crate::trend::{Method, Options};

#[pyclass(frozen, module = "ssatrend._core")]
pub struct Decomposition(Arc<decomposition::Decomposition>);

impl Decomposition {
    /// Runs a job that goes over the series and `more` further values.
    fn run<T: Send + 'static>(
        &self,
        py: Python,
        more: usize,
        job: impl FnOnce(&decomposition::Decomposition) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let parts = self.0.clone();
        job::run(py, Size::serial(parts.matrix().series().len().max(more) > QUICK_CLASSIC), move || {
            job(&parts)
        })
    }
}

#[pymethods]
impl Decomposition {
    #[new]
    fn new(
        py: Python,
        values: PyReadonlyArray1<f64>,
        window: Option<usize>,
        rank: Option<RankArgument>,
    ) -> PyResult<Self> {
        let series = owned(&values)?;
        let size =
            Size::of_fits(1, series.len(), &Options { method: Method::Classic, ..Options::default() }, None);
        let parts = job::run(py, size, move || {
            decomposition::Decomposition::of(series, window, rank.map(Rank::from))
        })?;
        Ok(Self(Arc::new(parts)))
    }

    fn window(&self) -> usize {
        self.0.matrix().window()
    }

    fn singular_values<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        self.0.singular_values().into_pyarray(py)
    }

    fn left<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray2<f64>>> {
        Ok(self.run(py, 0, |parts| parts.left())?.into_pyarray(py))
    }

    fn right<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray2<f64>>> {
        Ok(self.run(py, 0, |parts| parts.right())?.into_pyarray(py))
    }

    fn wcorr<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray2<f64>>> {
        Ok(self.run(py, 0, |parts| parts.wcorr())?.into_pyarray(py))
    }

    fn reconstruct<'py>(
        &self,
        py: Python<'py>,
        components: Vec<usize>,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        Ok(self.run(py, 0, move |parts| parts.reconstruct(&components))?.into_pyarray(py))
    }

    fn forecast<'py>(
        &self,
        py: Python<'py>,
        components: Vec<usize>,
        steps: usize,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        Ok(self
            .run(py, steps, move |parts| recurrence::recurrent(parts, &components, steps))?
            .into_pyarray(py))
    }
}
