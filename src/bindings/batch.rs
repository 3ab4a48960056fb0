//! A batch in progress.
//!
//! Python polls it, so that the user's callback never runs beneath a Rust frame. Before 3.14, an
//! interpreter that shuts down ends a daemon thread by unwinding it, and such a frame would abort
//! the process.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use super::job::{Job, Size};
use super::options::Options;
use super::owned;
use crate::model::batch::{self, Faults};

type Fitting = Job<(Vec<f64>, Faults)>;
/// The trends, the failed rows with their errors, and the rows whose search was cut short.
type Found<'py> = (Bound<'py, PyArray1<f64>>, Vec<(usize, PyErr)>, Vec<usize>);

#[pyclass(module = "ssatrend._core")]
pub struct Batch {
    /// Never locked: the mutex is there because a Python class must be `Sync`.
    job: Mutex<Fitting>,
    done: Arc<AtomicUsize>,
}

impl Batch {
    fn job(&mut self) -> &mut Fitting {
        self.job.get_mut().unwrap_or_else(PoisonError::into_inner)
    }
}

#[pymethods]
impl Batch {
    /// `values` holds rows of `length` end to end.
    #[new]
    fn new(
        py: Python,
        values: PyReadonlyArray1<f64>,
        length: usize,
        options: &Options,
        workers: Option<usize>,
        keep_going: bool,
    ) -> PyResult<Self> {
        let (mut rows, options) = (owned(&values)?, options.0);
        let size = Size::of_fits(rows.len() / length.max(1), length, &options, workers);
        let done = Arc::new(AtomicUsize::new(0));
        let counter = done.clone();
        let job = Job::start(py, size, move || {
            batch::trends(&mut rows, length, &options, keep_going, &counter).map(|faults| (rows, faults))
        })?;
        Ok(Self { job: Mutex::new(job), done })
    }

    fn done(&self) -> usize {
        self.done.load(Ordering::Relaxed)
    }

    fn poll<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Found<'py>>> {
        Ok(self.job().poll(py)?.map(|(rows, faults)| {
            let failed = faults.failed.into_iter().map(|(row, error)| (row, error.into())).collect();
            (rows.into_pyarray(py), failed, faults.truncated)
        }))
    }

    fn stop(&mut self, py: Python) {
        self.job().stop(py);
    }
}
