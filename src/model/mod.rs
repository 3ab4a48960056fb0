//! The parts together: the fit, batches and forecasts.

pub mod batch;
pub mod forecast;
pub mod outliers;
pub mod pipeline;
