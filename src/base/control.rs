//! Cancellation and worker threads.
//!
//! Every pool lives for one call. Rayon's global pool is never started, because a forked child
//! would inherit it without its threads and hang.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rayon::prelude::*;

use crate::base::error::{Error, Result};
use crate::base::limits;

/// Address space for a thread's stack, the allocator's arena for it and its OpenBLAS buffer.
pub const THREAD_BYTES: usize = 112 << 20;

thread_local! {
    static CURRENT: RefCell<Cancel> = RefCell::default();
}

/// A flag that stops the threads that watch it at their next [`checkpoint`].
#[derive(Clone, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    pub fn raise(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Makes the calling thread, and any workers it starts, watch this flag.
    pub fn watch(&self) {
        CURRENT.set(self.clone());
    }
}

pub fn checkpoint() -> Result<()> {
    let raised = CURRENT.with_borrow(|cancel| cancel.0.load(Ordering::Relaxed));
    if raised { Err(Error::Cancelled) } else { Ok(()) }
}

/// Runs `job` with [`join`] and [`for_each`] spread over `workers` threads, if there is memory for them.
pub fn with_workers<T: Send>(workers: usize, job: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    if workers <= 1 || limits::probe(workers.saturating_mul(THREAD_BYTES)).is_err() {
        return job();
    }
    let cancel = CURRENT.with_borrow(Cancel::clone);
    rayon::ThreadPoolBuilder::new()
        .num_threads(workers)
        .start_handler(move |_| cancel.watch())
        .build_scoped(|thread| thread.run(), |pool| pool.install(job))
        .unwrap_or(Err(Error::OutOfMemory { bytes: workers * THREAD_BYTES }))
}

fn has_workers() -> bool {
    rayon::current_thread_index().is_some()
}

/// Runs both closures, side by side inside [`with_workers`].
pub fn join<A: Send, B: Send>(a: impl FnOnce() -> A + Send, b: impl FnOnce() -> B + Send) -> (A, B) {
    if has_workers() { rayon::join(a, b) } else { (a(), b()) }
}

/// Maps `task` over the numbered chunks of `values`, side by side inside [`with_workers`].
///
/// Chunks do not depend on the number of workers, so neither do the results.
pub fn for_each<T: Send, R: Send>(
    values: &mut [T],
    chunk: usize,
    task: impl Fn(usize, &mut [T]) -> R + Sync,
) -> Vec<R> {
    let run = |(index, part)| task(index, part);
    if values.len() > chunk && has_workers() {
        values.par_chunks_mut(chunk).enumerate().map(run).collect()
    } else {
        values.chunks_mut(chunk).enumerate().map(run).collect()
    }
}
