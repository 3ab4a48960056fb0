//! Errors, limits, threads and cancellation, and kernels on slices.

pub mod control;
pub mod error;
pub mod grid;
pub mod limits;
pub mod memory;
pub mod series;
pub mod vector;
