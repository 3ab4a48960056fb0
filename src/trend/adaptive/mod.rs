//! The default method: find where the trend meets the noise, and select SSA components on a grid just
//! fine enough for that trend. It is given a series without seasons and steps. See docs/methods.md.

mod coarse;
mod components;
mod noise;
pub mod scale;

pub use coarse::{Coarse, Solution};
pub use noise::{Noise, cycles_read};
pub use scale::Scale;
