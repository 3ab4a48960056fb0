//! Repeated correlation with one series, in reused buffers.
//!
//! A real vector is read as a complex one of half the length. Unpacking its spectrum Z, multiplying
//! by the series' and packing again then comes to one step: same[k] · conj Z[k] + mirror[k] · Z[−k].

use std::sync::Arc;

use bytemuck::cast_slice_mut;
use multiversion::multiversion;

use super::fft::{Complex, Fft, fast_length, with_scratch};

/// A power of two takes the fewest passes, which makes up for this much more length.
const BINARY_GAIN: f64 = 1.1;

pub struct Correlator {
    length: usize,
    plan: Arc<dyn rustfft::Fft<f64>>,
    /// `[same, mirror]` for each bin.
    factors: Vec<[Complex; 2]>,
}

impl Correlator {
    pub fn new(series: &[f64]) -> Self {
        let (fast, binary) = (fast_length(series.len()), series.len().next_power_of_two());
        let length = if binary as f64 <= BINARY_GAIN * fast as f64 { binary } else { fast };
        let plan = Fft::of_length(length).packed();
        let [plain, shifted] = [series, &series[1..]].map(|values| {
            with_buffers(&*plan, values, |pairs, bins, scratch| {
                plan.process_outofplace_with_scratch(pairs, bins, scratch);
                bins.to_vec()
            })
        });
        let factors = plain.iter().zip(shifted).map(|(a, b)| [a + b * Complex::I, a - b * Complex::I]);
        let factors = factors.map(|pair| pair.map(|factor| factor / length as f64)).collect();
        Self { length: series.len(), plan, factors }
    }

    /// Σ series[i + j] · vector[j] for each i at which the vector fits, applied `times` times over.
    pub fn apply(&self, vector: &[f64], times: usize) -> Vec<f64> {
        with_buffers(&*self.plan, vector, |pairs, bins, scratch| {
            let mut count = vector.len();
            for time in 0..times {
                if time > 0 {
                    cast_slice_mut(pairs)[count..].fill(0.0);
                }
                self.plan.process_outofplace_with_scratch(pairs, bins, scratch);
                multiply_reversed(bins, &self.factors);
                self.plan.process_outofplace_with_scratch(bins, pairs, scratch);
                count = self.length - count + 1;
            }
            cast_slice_mut(pairs)[..count].to_vec()
        })
    }
}

/// Lends `values` in pairs and padded with zeros, room for their transform, and the plan's scratch.
fn with_buffers<T>(
    plan: &dyn rustfft::Fft<f64>,
    values: &[f64],
    work: impl FnOnce(&mut [Complex], &mut [Complex], &mut [Complex]) -> T,
) -> T {
    with_scratch(2 * plan.len() + plan.get_outofplace_scratch_len(), |space| {
        let (pairs, rest) = space.split_at_mut(plan.len());
        let (bins, scratch) = rest.split_at_mut(plan.len());
        let (start, padding) = cast_slice_mut(pairs).split_at_mut(values.len());
        start.copy_from_slice(values);
        padding.fill(0.0);
        work(pairs, bins, scratch)
    })
}

/// Stores each bin's product at the opposite frequency, which makes a forward transform the inverse.
/// The number of bins is even.
#[multiversion(targets("x86_64+avx2"))]
fn multiply_reversed(bins: &mut [Complex], factors: &[[Complex; 2]]) {
    let product =
        |[same, mirror]: &[Complex; 2], bin: Complex, opposite| same * bin.conj() + mirror * opposite;
    let half = bins.len() / 2;
    for own in [0, half] {
        bins[own] = product(&factors[own], bins[own], bins[own]);
    }
    let (lower, upper) = bins.split_at_mut(half);
    let lower = lower[1..].iter_mut().zip(&factors[1..half]);
    let upper = upper[1..].iter_mut().zip(&factors[half + 1..]).rev();
    for ((low, low_factors), (high, high_factors)) in lower.zip(upper) {
        (*high, *low) = (product(low_factors, *low, *high), product(high_factors, *high, *low));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::vector;

    #[test]
    fn it_agrees_with_direct_sums_at_odd_and_even_lengths() {
        for (length, taps) in [(64, 32), (64, 1), (64, 64), (101, 50), (101, 51), (120, 7)] {
            let series: Vec<f64> = (0..length).map(|n| (n as f64).powi(2).sin()).collect();
            let direct = |taps: &[f64]| -> Vec<f64> {
                series.windows(taps.len()).map(|window| vector::dot(window, taps)).collect()
            };
            let taps: Vec<f64> = (0..taps).map(|n| f64::from(n).cos()).collect();
            for (times, mut error) in [(1, direct(&taps)), (2, direct(&direct(&taps)))] {
                let found = Correlator::new(&series).apply(&taps, times);
                assert_eq!(found.len(), error.len());
                vector::add_scaled(&mut error, -1.0, &found);
                assert!(vector::largest(&error) < 1e-12);
            }
        }
    }
}
