//! Correlations with one series and sums of convolutions, two real vectors at a time.

use multiversion::multiversion;

use super::fft::Complex;
use super::paired::Paired;
use crate::base::series;

/// A series' spectrum, in the order of a [`Paired`] of its length.
pub struct Correlator(Vec<Complex>);

impl Correlator {
    pub fn new(series: &[f64]) -> Self {
        let mut fft = Paired::new(series.len());
        let mut bins = series::zeros(fft.length());
        fft.forward([series, &[]], &mut bins);
        Self(bins)
    }

    /// out[i] = Σ series[i + j] · vector[j], for each of two vectors. It must fit in the series at each i.
    pub fn apply(&self, fft: &mut Paired, vectors: [&[f64]; 2], [first, second]: [&mut [f64]; 2]) {
        // The conjugate spectrum of a + ib gives those of a − ib, and i times that is b + ia.
        let scale = 1.0 / fft.length() as f64;
        let multiply = |bins: &mut [Complex], factors: &[Complex]| multiply_conjugates(bins, factors, scale);
        fft.run(Some(vectors), fft.runs(&self.0), multiply, Some([second, first]));
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn multiply_conjugates(bins: &mut [Complex], factors: &[Complex], scale: f64) {
    for (bin, factor) in bins.iter_mut().zip(factors) {
        *bin = Complex::new(bin.im, bin.re) * factor * scale;
    }
}

/// A running sum of convolutions.
pub struct Convolutions {
    fft: Paired,
    sum: Vec<Complex>,
    held: Vec<Complex>,
}

impl Convolutions {
    /// For convolutions of up to this length.
    pub fn new(length: usize) -> Self {
        let fft = Paired::new(length);
        Self { sum: series::zeros(fft.length()), held: series::zeros(fft.length()), fft }
    }

    /// Adds a ∗ c + b ∗ d, which is the imaginary part of (a + ib) ∗ (d + ic).
    pub fn add(&mut self, [a, b]: [&[f64]; 2], [c, d]: [&[f64]; 2]) {
        self.fft.forward([a, b], &mut self.held);
        let ([even, odd], held) = (self.fft.runs_mut(&mut self.sum), self.fft.runs(&self.held));
        let halves = [even.zip(held[0].clone()), odd.zip(held[1].clone())];
        self.fft.run(Some([d, c]), halves, |bins, (sum, held)| add_products(sum, held, bins), None);
    }

    /// The first `count` values of the sum so far.
    pub fn sum(&self, count: usize) -> Vec<f64> {
        let (mut values, scale) = (series::zeros(count), 1.0 / self.fft.length() as f64);
        let load = |bins: &mut [Complex], sum: &[Complex]| {
            bins.iter_mut().zip(sum).for_each(|(bin, sum)| *bin = sum * scale);
        };
        Paired::new(self.fft.length()).run(
            None,
            self.fft.runs(&self.sum),
            load,
            Some([&mut [], &mut values]),
        );
        values
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn add_products(sums: &mut [Complex], first: &[Complex], second: &[Complex]) {
    for ((sum, first), second) in sums.iter_mut().zip(first).zip(second) {
        *sum += first * second;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::vector;

    #[test]
    fn correlations_agree_with_direct_sums_at_each_depth_of_the_transform() {
        let sizes = [(64, 32), (64, 1), (64, 64), (101, 51), (512, 7), (513, 300), (2049, 40), (40_000, 9)];
        for (length, taps) in sizes {
            let series: Vec<f64> = (0..length).map(|n| (n as f64).powi(2).sin()).collect();
            let vectors = [f64::cos, f64::sin].map(|wave| Vec::from_iter((0..taps).map(|n| wave(n as f64))));
            let mut found = [(); 2].map(|()| vec![0.0; length - taps + 1]);
            let out = found.each_mut().map(Vec::as_mut_slice);
            Correlator::new(&series).apply(&mut Paired::new(length), [&vectors[0], &vectors[1]], out);
            for (found, vector) in found.iter().zip(&vectors) {
                for (found, window) in found.iter().zip(series.windows(taps)) {
                    assert!((found - vector::dot(window, vector)).abs() < 1e-12);
                }
            }
        }
    }
}
