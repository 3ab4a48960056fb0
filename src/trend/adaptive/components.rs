//! SSA of the cell means: the components above the noise, and the trend they make.

use std::f64::consts::PI;

use multiversion::multiversion;
use ndarray::Array2;

use crate::base::control::checkpoint;
use crate::base::error::Result;
use crate::base::vector::{self, Ramp};
use crate::spectrum::fft::Complex;
use crate::ssa::svd::eigh_above;
use crate::ssa::trajectory::{Hankelizer, Trajectory};
use crate::trend::selection::passing;

/// Noise alone seldom gives a slow eigenvalue above this many times its mean one.
const NOISE_EDGE: f64 = 1.75;
/// Eigenvalues under this share of the trace are rounding error.
const ROUNDING: f64 = 1e-13;
/// A component's weight rises from nothing at the threshold to full this far above it, so that a
/// small change in the data never switches one on whole.
const FADE: f64 = 0.25;
/// The band ends this many cosines past the cutoff's own, which a sinusoid at the cutoff spills into.
const SPILL: f64 = 1.5;
/// A shorter window than this has no room for a ramp beside the constant and an oscillation.
const LEAST_FOR_RAMP: usize = 3;

/// The components in order of eigenvalue. The constant and the ramp are always among them.
pub struct Components {
    vectors: Vec<Vec<f64>>,
    pub eigenvalues: Vec<f64>,
    pub contributions: Vec<f64>,
    /// How much of each is signal, from 0 at the noise's edge to 1.
    strengths: Vec<f64>,
    /// The energy of the components under the noise's edge: in all, and within the band.
    faint: (f64, f64),
    /// The weight of each row in diagonal averaging, and its sum along each diagonal.
    taper: Vec<f64>,
    coverage: Vec<f64>,
}

impl Components {
    /// `window` is at most half the series. `cutoff` is in cycles per cell, and `noise` is a cell's variance.
    pub fn of(means: &[f64], window: usize, cutoff: f64, noise: f64) -> Result<Self> {
        let matrix = Trajectory::new(means.to_vec(), window)?;
        let mut gram = matrix.gram();
        let edge = (NOISE_EDGE * noise * matrix.columns() as f64).max(ROUNDING * gram.diag().sum());

        // Rows: vector, eigenvalue, contribution, strength.
        let mut rows = Vec::new();
        for vector in polynomials(window) {
            let energy = project_out(gram.as_slice_mut().expect("the matrix is contiguous"), &vector);
            rows.push((vector, energy, 1.0, 1.0));
        }
        checkpoint()?;
        let cosines = slow_cosines(window, cutoff);
        let mut faint = (gram.diag().sum(), (cosines.dot(&gram) * &cosines).sum());
        let pairs = eigh_above(gram, edge)?;
        let (count, values, slow) = (pairs.count(), &pairs.values, pairs.vectors.dot(&cosines.t()));
        for (value, slow) in values.iter().zip(slow.rows()) {
            faint = (faint.0 - value, faint.1 - value * slow.dot(&slow));
        }

        // Trend and oscillation mix where their eigenvalues are close. Turning such vectors to make
        // the contribution diagonal parts them again, and leaves well-separated ones alone.
        let overlaps = slow.dot(&slow.t());
        let closeness = |(i, j): (usize, usize)| (-(values[i] / values[j]).ln().powi(2)).exp();
        let turn = eigh_above(Array2::from_shape_fn((count, count), closeness) * &overlaps, -1.0)?.vectors;
        let turned = turn.dot(&pairs.vectors);
        for ((mix, vector), slow) in turn.rows().into_iter().zip(turned.rows()).zip(turn.dot(&slow).rows()) {
            let value: f64 = mix.iter().zip(values).map(|(share, value)| share * share * value).sum();
            rows.push((vector.to_vec(), value, slow.dot(&slow).min(1.0), 1.0 - (edge / value).powi(2)));
        }
        rows.sort_by(|a, b| b.1.total_cmp(&a.1));

        // A window's middle sees both ways, so its estimate counts for more than those of its ends.
        let taper: Vec<f64> = half_turn(window).map(|phasor| phasor.im * phasor.im).collect();
        let mut coverage = Hankelizer::new(window, matrix.columns());
        coverage.add(&taper, &vec![1.0; matrix.columns()]);
        let (vectors, eigenvalues, contributions, strengths) = rows.into_iter().collect();
        Ok(Self { vectors, eigenvalues, contributions, strengths, faint, taper, coverage: coverage.series() })
    }

    /// The components that pass a threshold, each with its weight.
    pub fn weights(&self, threshold: f64, fades: bool) -> Vec<(usize, f64)> {
        let fade = if fades { FADE.min((1.0 - threshold) / 2.0) } else { 0.0 };
        let weigh = |index: usize| {
            let above = self.contributions[index] - threshold;
            let share = if above >= fade || fade == 0.0 { 1.0 } else { (above / fade).max(0.0) };
            (index, share * self.strengths[index])
        };
        passing(&self.contributions, threshold).into_iter().map(weigh).collect()
    }

    /// One component with no regard to a threshold.
    pub fn unfaded(&self, index: usize) -> (usize, f64) {
        (index, self.strengths[index])
    }

    /// Projects the lagged vectors of `means` onto weighted components, and averages the diagonals.
    pub fn smooth(&self, means: &[f64], weights: &[(usize, f64)]) -> Result<Vec<f64>> {
        let matrix = Trajectory::new(means.to_vec(), self.taper.len())?;
        let mut sum = Hankelizer::new(matrix.window(), matrix.columns());
        for &(index, weight) in weights {
            checkpoint()?;
            let vector = &self.vectors[index];
            let tapered: Vec<f64> =
                vector.iter().zip(&self.taper).map(|(value, taper)| weight * taper * value).collect();
            sum.add(&tapered, &matrix.times(vector));
        }
        Ok(sum.series().iter().zip(&self.coverage).map(|(sum, coverage)| sum / coverage).collect())
    }

    /// The weighted RMS that the components under the noise's edge hold at this threshold, at most.
    pub fn bound(&self, threshold: f64) -> f64 {
        let energy = (self.faint.1 / threshold).min(self.faint.0).max(0.0);
        let window = self.taper.len();
        (energy / (window * (self.coverage.len() - window + 1)) as f64).sqrt().abs()
    }
}

/// The constant and the ramp, as unit vectors.
fn polynomials(window: usize) -> impl Iterator<Item = Vec<f64>> {
    let ramp = Ramp::symmetric(window);
    (0..=usize::from(window >= LEAST_FOR_RAMP)).map(move |power| {
        let mut vector: Vec<f64> = (0..window).map(|i| if power == 0 { 1.0 } else { ramp.at(i) }).collect();
        let length = vector::energy(&vector).sqrt();
        vector::scale(&mut vector, 1.0 / length);
        vector
    })
}

/// Removes a unit vector from a Gram matrix, and returns the energy that lay along it.
#[multiversion(targets("x86_64+avx2"))]
fn project_out(gram: &mut [f64], unit: &[f64]) -> f64 {
    let mut image = vec![0.0; unit.len()];
    for (row, share) in gram.chunks_exact(unit.len()).zip(unit) {
        image.iter_mut().zip(row).for_each(|(sum, entry)| *sum += share * entry);
    }
    let energy = vector::dot(&image, unit);
    vector::add_scaled(&mut image, -0.5 * energy, unit);
    for ((row, a), b) in gram.chunks_exact_mut(unit.len()).zip(unit).zip(&image) {
        row.iter_mut()
            .zip(&image)
            .zip(unit)
            .for_each(|((entry, image), unit)| *entry -= a * image + b * unit);
    }
    energy.max(0.0)
}

/// The cosines of the band as rows, the last scaled down so that the band grows smoothly with the
/// cutoff. A slow curve stays within them, where its unequal ends would leak out of a Fourier band.
fn slow_cosines(window: usize, cutoff: f64) -> Array2<f64> {
    let reach = (2.0 * cutoff * window as f64 + SPILL).min(window as f64);
    let phasors: Vec<Complex> = half_turn(window).collect();
    let (mut powers, count) = (vec![Complex::ONE; window], reach.ceil() as usize);
    let mut entries = Vec::with_capacity(count * window);
    for j in 0..count {
        let size = ((reach - j as f64).min(1.0) * if j == 0 { 1.0 } else { 2.0 } / window as f64).sqrt();
        entries.extend(powers.iter().map(|power| size * power.re));
        powers.iter_mut().zip(&phasors).for_each(|(power, phasor)| *power *= phasor);
    }
    Array2::from_shape_vec((count, window), entries).expect("each row is a window")
}

/// The midpoints of equal parts of half the unit circle.
fn half_turn(parts: usize) -> impl Iterator<Item = Complex> {
    let first = Complex::cis(0.5 * PI / parts as f64);
    std::iter::successors(Some(first), move |phasor| Some(phasor * (first * first))).take(parts)
}
