//! A value that Python's threads take turns to change, and that a fork leaves usable.
//!
//! Its locks are held only together with the GIL. Python forks with the GIL held, so a child never
//! inherits one locked. A turn that outlasts the GIL is a place in a queue, which a child discards.

use std::collections::VecDeque;
use std::process;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, Thread};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use super::job::POLL;

pub struct Shared<T> {
    value: Mutex<T>,
    queue: Mutex<Queue>,
}

#[derive(Default)]
struct Queue {
    /// The first has the turn.
    threads: VecDeque<Thread>,
    /// The process that those threads run in.
    process: u32,
}

/// A place in the queue, given up when dropped.
pub struct Turn<'a, T>(&'a Shared<T>, Python<'a>);

impl<T> Shared<T> {
    pub fn new(value: T) -> Self {
        Self { value: Mutex::new(value), queue: Mutex::default() }
    }

    /// The value as the last turn left it. Drop the guard before releasing the GIL or running Python.
    pub fn now(&self, _: Python) -> MutexGuard<'_, T> {
        self.value.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// As [`now`](Self::now), if no thread has a turn. A brief change then needs none.
    pub fn if_idle(&self, py: Python) -> Option<MutexGuard<'_, T>> {
        let is_idle = self.queue(py).threads.is_empty();
        is_idle.then(|| self.now(py))
    }

    /// Waits, without the GIL, for the threads that asked earlier.
    pub fn take_turn<'a>(&'a self, py: Python<'a>) -> PyResult<Turn<'a, T>> {
        let (me, mut queue) = (thread::current(), self.queue(py));
        if queue.threads.iter().any(|thread| thread.id() == me.id()) {
            return Err(PyRuntimeError::new_err(
                "a signal handler cannot update a stream that it interrupted",
            ));
        }
        queue.threads.push_back(me.clone());
        queue.process = process::id();
        drop(queue);
        let turn = Turn(self, py);
        while self.queue(py).threads.front().is_some_and(|first| first.id() != me.id()) {
            py.detach(|| thread::park_timeout(POLL));
            py.check_signals()?;
        }
        Ok(turn)
    }

    fn queue(&self, _: Python) -> MutexGuard<'_, Queue> {
        let mut queue = self.queue.lock().unwrap_or_else(PoisonError::into_inner);
        if !queue.threads.is_empty() && queue.process != process::id() {
            queue.threads.clear();
        }
        queue
    }
}

impl<T> Drop for Turn<'_, T> {
    fn drop(&mut self) {
        let (me, mut queue) = (thread::current().id(), self.0.queue(self.1));
        queue.threads.retain(|thread| thread.id() != me);
        queue.threads.front().map(Thread::unpark);
    }
}
