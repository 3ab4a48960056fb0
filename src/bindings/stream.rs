//! The stream for Python. Threads that share one take turns.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::sync::MutexExt;
use pyo3::types::PyBytes;

use super::job::{self, Size};
use super::options::Options;
use super::owned;
use crate::stream;

/// Updates between fits that cost about as much as one fit.
const UPDATES_PER_FIT: usize = 500;

#[pyclass(frozen, module = "ssatrend._core")]
pub struct Stream {
    /// Held for a whole update. `state` is held only briefly, so that a signal handler can save the
    /// stream in the middle of a long one.
    turn: Mutex<()>,
    state: Mutex<stream::Stream>,
    /// The thread that is waiting for a fit.
    fitting: Mutex<Option<ThreadId>>,
}

fn lock<'a, T>(py: Python, mutex: &'a Mutex<T>) -> MutexGuard<'a, T> {
    mutex.lock_py_attached(py).unwrap_or_else(PoisonError::into_inner)
}

impl Stream {
    fn holding(stream: stream::Stream) -> Self {
        Self { turn: Mutex::default(), state: Mutex::new(stream), fitting: Mutex::default() }
    }

    /// Work that includes a fit runs on a copy, so that an error or Ctrl-C changes nothing.
    fn advance(&self, py: Python, values: Vec<f64>) -> PyResult<Vec<f64>> {
        if lock(py, &self.fitting).is_some_and(|id| id == thread::current().id()) {
            return Err(PyRuntimeError::new_err(
                "a signal handler cannot update a stream that it interrupted",
            ));
        }
        let _turn = lock(py, &self.turn);
        let mut stream = lock(py, &self.state);
        if !stream.fits_within(values.len()) && values.len() < UPDATES_PER_FIT {
            return Ok(stream.extend(values)?);
        }
        let fits = 1 + values.len() / stream.refit_every().min(UPDATES_PER_FIT);
        let size = Size::of_fits(fits, stream.history(), stream.options(), Some(1));
        let mut copy = stream.try_clone()?;
        drop(stream);

        *lock(py, &self.fitting) = Some(thread::current().id());
        let outcome = job::run(py, size, move || copy.extend(values).map(|outputs| (copy, outputs)));
        *lock(py, &self.fitting) = None;
        let (copy, outputs) = outcome?;
        *lock(py, &self.state) = copy;
        Ok(outputs)
    }
}

#[pymethods]
impl Stream {
    #[new]
    fn new(history: usize, refit_every: Option<usize>, options: &Options) -> PyResult<Self> {
        Ok(Self::holding(stream::Stream::new(history, refit_every, options.0)?))
    }

    fn history(&self, py: Python) -> usize {
        lock(py, &self.state).history()
    }

    fn refit_every(&self, py: Python) -> usize {
        lock(py, &self.state).refit_every()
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
        let bytes = lock(py, &self.state).to_bytes()?;
        Ok(PyBytes::new(py, &bytes))
    }

    #[staticmethod]
    fn from_bytes(data: &[u8]) -> PyResult<Self> {
        Ok(Self::holding(stream::Stream::from_bytes(data)?))
    }
}
