//! The way into LAPACK: a limited number of threads at a time, and none during a fork.
//!
//! OpenBLAS takes a global lock in most routines. A child forked while another thread holds it
//! would wait for it for ever. For the same reason the gate is made of atomics.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use crate::base::control::checkpoint;
use crate::base::error::Result;

/// OpenBLAS's table has at least 50 buffers, and it crashes past its end. It keeps one for itself,
/// and a caller holds up to two.
const MOST_CALLERS: usize = 24;
/// A waiting thread looks again this often, which is short beside a call worth waiting for.
const PAUSE: Duration = Duration::from_micros(500);

pub static GATE: Gate = Gate::new();

pub struct Gate {
    inside: AtomicUsize,
    /// The number of forks under way.
    closed: AtomicUsize,
}

/// Leave to call LAPACK, until it is dropped. Its holder must not wait for the GIL or for another.
pub(super) struct Pass<'a> {
    gate: &'a Gate,
    /// The number of holders when this one entered, itself included.
    pub callers: usize,
}

impl Gate {
    const fn new() -> Self {
        Self { inside: AtomicUsize::new(0), closed: AtomicUsize::new(0) }
    }

    pub(super) fn enter(&self) -> Result<Pass<'_>> {
        loop {
            if let Some(pass) = self.try_enter() {
                return Ok(pass);
            }
            thread::sleep(PAUSE);
            checkpoint()?;
        }
    }

    fn try_enter(&self) -> Option<Pass<'_>> {
        let before =
            self.inside.fetch_update(SeqCst, SeqCst, |count| (count < MOST_CALLERS).then_some(count + 1));
        let pass = Pass { gate: self, callers: before.ok()? + 1 };
        (self.closed.load(SeqCst) == 0).then_some(pass)
    }

    /// Keeps new callers out until [`open`](Self::open), and waits for those inside.
    pub fn close(&self) {
        self.closed.fetch_add(1, SeqCst);
        while self.inside.load(SeqCst) > 0 {
            thread::sleep(PAUSE);
        }
    }

    pub fn open(&self) {
        // A fork that began before the handlers were registered has closed nothing.
        self.closed.fetch_update(SeqCst, SeqCst, |forks| forks.checked_sub(1)).ok();
    }
}

impl Drop for Pass<'_> {
    fn drop(&mut self) {
        self.gate.inside.fetch_sub(1, SeqCst);
    }
}

/// Makes every later fork wait for the calls in progress.
#[cfg(unix)]
pub fn watch_forks() {
    extern "C" fn before() {
        GATE.close();
    }
    extern "C" fn in_parent() {
        GATE.open();
    }
    extern "C" fn in_child() {
        GATE.inside.store(0, SeqCst);
        GATE.closed.store(0, SeqCst);
    }
    // SAFETY: the handlers touch only atomics, and Python never unloads an extension module.
    unsafe { libc::pthread_atfork(Some(before), Some(in_parent), Some(in_child)) };
}

/// Makes exit wait likewise. Called once OpenBLAS is loaded, so that this runs before its destructor,
/// which only the Linux copy lacks; see `isolate` in build.rs.
#[cfg(target_os = "macos")]
pub(super) fn watch_exit() {
    extern "C" fn before() {
        GATE.close();
    }
    // SAFETY: the handler touches only atomics, and Python never unloads an extension module.
    unsafe { libc::atexit(before) };
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn callers_past_the_cap_wait_for_a_place() {
        let gate = Gate::new();
        let mut passes: Vec<Pass> = (0..300).map_while(|_| gate.try_enter()).collect();
        assert_eq!(passes.len(), MOST_CALLERS);
        thread::scope(|scope| {
            let waiting = scope.spawn(|| gate.enter().unwrap().callers);
            passes.pop();
            assert_eq!(waiting.join().unwrap(), MOST_CALLERS);
        });
    }

    #[test]
    fn nobody_enters_until_every_fork_is_over() {
        let gate = Gate::new();
        (0..2).for_each(|_| gate.close());
        gate.open();
        assert!(gate.try_enter().is_none());
        gate.open();
        assert_eq!(gate.try_enter().unwrap().callers, 1);
    }
}
