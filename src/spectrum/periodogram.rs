//! The paper's periodogram and its low-frequency contribution.

use std::sync::Arc;

use super::fft::{self, Fft};
use crate::base::error::{Result, require};
use crate::base::{limits, memory, series, vector};

/// Relative slack that keeps a cutoff which lands on a bin, such as 0.075 × 120, inside the band.
const ON_THE_BIN: f64 = 1e-12;

/// Power at the frequencies k/N, k = 0 ..= N/2, scaled to sum to the series' energy.
pub fn periodogram(values: &[f64]) -> Vec<f64> {
    power(&Fft::of_length(values.len()), values)
}

/// [`periodogram`] for a series that has not been checked.
pub fn checked_periodogram(mut values: Vec<f64>) -> Result<Vec<f64>> {
    check(&values)?;
    require!(vector::energy(&values) <= limits::LARGEST_VALUE, "the power of x overflows; rescale it");
    let unit = vector::normalise(&mut values);
    Ok(periodogram(&values).into_iter().map(|power| power * unit * unit).collect())
}

/// [`Band::contribution`] for a series and a cutoff that have not been checked.
pub fn checked_contribution(mut values: Vec<f64>, cutoff: f64) -> Result<f64> {
    require!(
        (0.0..=0.5).contains(&cutoff),
        "cutoff must be between 0 and 0.5 cycles per sample, got {cutoff}"
    );
    check(&values)?;
    vector::normalise(&mut values);
    Ok(Band::new(values.len(), cutoff).contribution(&values))
}

fn check(values: &[f64]) -> Result<()> {
    series::check_complete(values, 1)?;
    claim_periodogram(values.len())
}

/// Checks that there is memory for a periodogram of this length.
pub fn claim_periodogram(length: usize) -> Result<()> {
    memory::claim(size_of::<f64>() * (fft::working_values(length) + length))
}

fn power(fft: &Fft, values: &[f64]) -> Vec<f64> {
    let length = values.len() as f64;
    // The mean goes round the transform, where a large one would blur the other bins.
    let mean = vector::mean(values);
    let spectrum = fft.forward(values.iter().map(|value| value - mean));
    let mut power: Vec<f64> = spectrum.iter().map(|bin| bin.norm_sqr() * (2.0 / length)).collect();
    if values.len().is_multiple_of(2) {
        power[values.len() / 2] /= 2.0;
    }
    power[0] = length * mean * mean;
    power
}

/// The frequencies from zero to a cutoff, inclusive, for vectors of one length.
pub struct Band {
    fft: Arc<Fft>,
    last_bin: usize,
}

impl Band {
    pub fn new(length: usize, cutoff: f64) -> Self {
        let last_bin = (cutoff * length as f64 * (1.0 + ON_THE_BIN)) as usize;
        Self { fft: Fft::of_length(length), last_bin: last_bin.min(length / 2) }
    }

    /// The number of sines and cosines in the band.
    pub fn dimension(&self) -> usize {
        (2 * self.last_bin + 1).min(self.fft.length())
    }

    /// The energy inside the band and outside it.
    pub fn split(&self, values: &[f64]) -> (f64, f64) {
        let power = power(&self.fft, values);
        let (inside, outside) = power.split_at(self.last_bin + 1);
        (vector::sum(inside), vector::sum(outside))
    }

    /// The share of the energy that is inside the band (the paper's 𝒞); zero for a zero vector.
    pub fn contribution(&self, values: &[f64]) -> f64 {
        let (inside, outside) = self.split(values);
        if inside > 0.0 { inside / (inside + outside) } else { 0.0 }
    }
}
