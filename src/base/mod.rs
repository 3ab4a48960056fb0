//! Errors, limits, threads and cancellation, and kernels on slices.

pub mod banded;
pub mod chance;
pub mod control;
pub mod envelope;
pub mod error;
pub mod gaps;
pub mod grid;
pub mod limits;
pub mod memory;
pub mod series;
pub mod spline;
pub mod vector;
