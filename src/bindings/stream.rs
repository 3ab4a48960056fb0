//! The stream for Python. Threads that share one take turns.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use super::job::{self, Size};
use super::options::Options;
use super::owned;
use super::shared::Shared;
use crate::stream;

/// Updates between fits that cost about as much as one fit.
const UPDATES_PER_FIT: usize = 500;

#[pyclass(frozen, module = "ssatrend._core")]
pub struct Stream(Shared<stream::Stream>);

impl Stream {
    /// Work that includes a fit runs on a copy, so that an error, Ctrl-C or a fork changes nothing.
    fn advance(&self, py: Python, values: Vec<f64>) -> PyResult<Vec<f64>> {
        let count = values.len();
        let is_light = |stream: &stream::Stream| !stream.fits_within(count) && count < UPDATES_PER_FIT;
        if let Some(mut stream) = self.0.if_idle(py)
            && is_light(&stream)
        {
            return Ok(stream.extend(values)?);
        }
        let _turn = self.0.take_turn(py)?;
        if is_light(&self.0.now(py)) {
            return Ok(self.0.now(py).extend(values)?);
        }
        let mut copy = self.0.now(py).try_clone()?;
        let fits = 1 + values.len() / copy.refit_every().min(UPDATES_PER_FIT);
        let size = Size::of_fits(fits, copy.history(), copy.options(), Some(1));
        let (copy, outputs) = job::run(py, size, move || copy.extend(values).map(|outputs| (copy, outputs)))?;
        *self.0.now(py) = copy;
        Ok(outputs)
    }
}

#[pymethods]
impl Stream {
    #[new]
    fn new(history: usize, refit_every: Option<usize>, options: &Options) -> PyResult<Self> {
        Ok(Self(Shared::new(stream::Stream::new(history, refit_every, options.0)?)))
    }

    fn history(&self, py: Python) -> usize {
        self.0.now(py).history()
    }

    fn refit_every(&self, py: Python) -> usize {
        self.0.now(py).refit_every()
    }

    fn update(&self, py: Python, value: f64) -> PyResult<f64> {
        Ok(self.advance(py, vec![value])?[0])
    }

    fn extend<'py>(
        &self,
        py: Python<'py>,
        values: PyReadonlyArray1<f64>,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        Ok(self.advance(py, owned(&values)?)?.into_pyarray(py))
    }

    fn to_bytes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        let bytes = self.0.now(py).to_bytes()?;
        Ok(PyBytes::new(py, &bytes))
    }

    #[staticmethod]
    fn from_bytes(data: &[u8]) -> PyResult<Self> {
        Ok(Self(Shared::new(stream::Stream::from_bytes(data)?)))
    }
}
