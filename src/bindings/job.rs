//! Runs a job without the GIL, and a long one where Ctrl-C can reach it.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::thread;
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::control::{Cancel, THREAD_BYTES, with_workers};
use crate::error::{Error, Result};
use crate::trend::{Method, Options};

/// How often a waiting caller looks for signals and reports progress.
const POLL: Duration = Duration::from_millis(50);
/// How long a cancelled job gets to stop. One deep in LAPACK is left to finish that call alone.
const GRACE: Duration = Duration::from_millis(500);
/// Up to these lengths, one fit takes at most a few tenths of a second.
const QUICK_ADAPTIVE: usize = 2_000_000;
pub const QUICK_CLASSIC: usize = 1_000;
/// The fixed cost of a fit, in points of a long series.
const OVERHEAD_POINTS: usize = 3_000;
/// Up to these sizes, in points, more threads cost more than they save.
const SHARE_BATCH: usize = 30_000;
const SHARE_CLASSIC: usize = 30_000;
const SHARE_ADAPTIVE: usize = 500_000;

/// Where a job runs.
#[derive(Clone, Copy)]
pub struct Size {
    pub is_long: bool,
    /// None for one on each core.
    pub workers: Option<usize>,
}

impl Size {
    pub fn serial(is_long: bool) -> Self {
        Self { is_long, workers: Some(1) }
    }

    /// For `count` fits of `length` points each.
    pub fn of_fits(count: usize, length: usize, options: &Options, workers: Option<usize>) -> Self {
        let points = count.saturating_mul(length + OVERHEAD_POINTS);
        // A given window can make the adaptive eigenproblem as large as the classic one.
        let order = match options.method {
            Method::Classic => length,
            Method::Adaptive => options.window.unwrap_or(0),
        };
        let repeats = if options.robust { 8 } else { 1 };
        let is_long = points > QUICK_ADAPTIVE / repeats || order.saturating_mul(count) > QUICK_CLASSIC;
        let pays = match options.method {
            _ if count > 1 => points > SHARE_BATCH,
            Method::Classic => length > SHARE_CLASSIC,
            Method::Adaptive => length > SHARE_ADAPTIVE,
        };
        Self { is_long, workers: if pays { workers } else { Some(1) } }
    }
}

pub fn run<T: Send + 'static>(
    py: Python,
    size: Size,
    job: impl FnOnce() -> Result<T> + Send + 'static,
) -> PyResult<T> {
    run_reporting(py, size, job, || Ok(()))
}

/// Calls `report` now and then while a long job runs. An error from it cancels the job.
pub fn run_reporting<T: Send + 'static>(
    py: Python,
    size: Size,
    job: impl FnOnce() -> Result<T> + Send + 'static,
    mut report: impl FnMut() -> PyResult<()>,
) -> PyResult<T> {
    let workers = size.workers.unwrap_or_else(|| thread::available_parallelism().map_or(1, usize::from));
    if !size.is_long {
        return Ok(py.detach(|| with_workers(workers, job))?);
    }
    let (cancel, (sender, mut receiver)) = (Cancel::default(), channel());
    let watched = cancel.clone();
    let work = move || {
        watched.watch();
        // The caller is gone if it was interrupted.
        sender.send(with_workers(workers, job)).ok();
    };
    thread::Builder::new().spawn(work).map_err(|_| Error::OutOfMemory { bytes: THREAD_BYTES })?;

    let mut wait = |time| {
        let receiver = &mut receiver;
        py.detach(move || receiver.recv_timeout(time))
    };
    loop {
        match wait(POLL) {
            Ok(outcome) => return Ok(outcome?),
            Err(RecvTimeoutError::Disconnected) => {
                return Err(PyRuntimeError::new_err("the worker thread failed"));
            }
            Err(RecvTimeoutError::Timeout) => {}
        }
        if let Err(error) = py.check_signals().and_then(|()| report()) {
            cancel.raise();
            wait(GRACE).ok();
            return Err(error);
        }
    }
}
