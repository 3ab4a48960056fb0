//! What happens once: level shifts and outliers.

mod contrast;
mod edge;
pub mod outliers;
mod recurrence;
pub mod shifts;
mod steps;

pub use steps::{Step, Steps};
