//! Fourier transforms, the periodogram and low-frequency contributions.

mod correlation;
pub mod fft;
mod paired;
mod periodogram;
mod tapered;

pub use correlation::{Convolutions, Correlator};
pub use paired::Paired;
pub use periodogram::{Band, checked_contribution, checked_periodogram, claim_periodogram, periodogram};
pub use tapered::Tapered;
