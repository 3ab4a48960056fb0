//! Fourier transforms, the periodogram and low-frequency contributions.

mod correlation;
pub mod fft;
mod periodogram;
mod tapered;

pub use correlation::Correlator;
pub use periodogram::{Band, checked_contribution, checked_periodogram, claim_periodogram, periodogram};
pub use tapered::Tapered;
