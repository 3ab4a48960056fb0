//! Automatic trend extraction by Singular Spectrum Analysis.
//!
//! ```
//! use ssatrend::{Options, extract};
//!
//! let season = |n: f64| (std::f64::consts::TAU * n / 12.0).sin();
//! let series = (0..120).map(f64::from).map(|n| 0.1 * n + season(n)).collect();
//! let found = extract(series, &Options::default())?;
//! assert!((found.trend[60] - 6.0).abs() < 0.01);
//! assert!((found.report.periods[0] - 12.0).abs() < 0.1);
//! # Ok::<(), ssatrend::Error>(())
//! ```
//!
//! Each module imports only those declared before it.

mod error;

mod limits;

pub mod control;

mod vector;

mod series;

pub mod spectrum;

pub mod trajectory;

pub mod svd;

pub mod decomposition;

mod cycle;
mod gaps;
mod grid;

pub mod trend;

mod outliers;

mod pipeline;

pub mod batch;
pub mod forecast;
pub mod stream;

#[cfg(feature = "python")]
mod bindings;

pub use error::{Error, Result};
pub use pipeline::{Extraction, extract};
pub use trend::Options;
