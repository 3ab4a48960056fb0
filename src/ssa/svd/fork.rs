//! Keeps `fork` and LAPACK apart.
//!
//! OpenBLAS takes a global lock in most routines. A child forked while another thread holds it
//! would wait for it for ever.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;

/// Threads inside LAPACK, and forks under way.
static INSIDE: AtomicUsize = AtomicUsize::new(0);
static FORKING: AtomicUsize = AtomicUsize::new(0);

/// Runs a LAPACK call while no fork is under way.
pub fn apart<T>(call: impl FnOnce() -> T) -> T {
    INSIDE.fetch_add(1, SeqCst);
    while FORKING.load(SeqCst) > 0 {
        INSIDE.fetch_sub(1, SeqCst);
        thread::sleep(std::time::Duration::from_micros(50));
        INSIDE.fetch_add(1, SeqCst);
    }
    let outcome = call();
    INSIDE.fetch_sub(1, SeqCst);
    outcome
}

/// Makes every later fork wait for the calls in progress. Doing so twice is harmless.
#[cfg(unix)]
pub fn watch() {
    extern "C" fn before() {
        FORKING.fetch_add(1, SeqCst);
        while INSIDE.load(SeqCst) > 0 {
            thread::yield_now();
        }
    }
    extern "C" fn in_parent() {
        FORKING.fetch_sub(1, SeqCst);
    }
    extern "C" fn in_child() {
        INSIDE.store(0, SeqCst);
        FORKING.store(0, SeqCst);
    }
    // SAFETY: the handlers touch only atomics, and Python never unloads an extension module.
    unsafe { libc::pthread_atfork(Some(before), Some(in_parent), Some(in_child)) };
    // Exit waits likewise where OpenBLAS keeps its destructor; see `skip_destructors` in build.rs.
    if cfg!(not(target_os = "linux")) {
        // SAFETY: as above.
        unsafe { libc::atexit(before) };
    }
}
