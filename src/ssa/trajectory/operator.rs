//! Products with the Hankel matrix X, where X[i, j] = series[i + j].

use std::f64::consts::PI;

use ndarray::{Array2, ArrayView2};

use super::DIRECT_UP_TO;
use crate::base::control::checkpoint;
use crate::base::error::{Result, require};
use crate::base::vector;
use crate::spectrum::fft::{Fft, fast_length};
use crate::spectrum::{Band, Correlator, Paired};

/// A series seen as a matrix of `window` rows (the paper's L) and `columns` columns (K).
pub struct Trajectory {
    series: Vec<f64>,
    window: usize,
    /// None where products are direct.
    correlator: Option<Correlator>,
}

/// Products with a [`Trajectory`], two for the price of one. The second may be left empty.
pub struct Products<'a> {
    series: &'a [f64],
    spectral: Option<(&'a Correlator, Paired)>,
    between: Vec<f64>,
}

impl Products<'_> {
    /// As [`Trajectory::times`], for as many entries as `images` hold.
    pub fn times(&mut self, vectors: [&[f64]; 2], images: [&mut [f64]; 2]) {
        if let Some((correlator, fft)) = &mut self.spectral {
            return correlator.apply(fft, vectors, images);
        }
        for (vector, image) in vectors.into_iter().zip(images) {
            image.fill(0.0);
            vector::add_correlation(image, self.series, vector);
        }
    }

    /// The short side's Gram matrix (XXᵀ if L ≤ K) times each vector.
    pub fn gram_times(&mut self, vectors: [&[f64]; 2], images: [&mut [f64]; 2]) {
        let long = self.series.len() - vectors[0].len() + 1;
        let mut between = std::mem::take(&mut self.between);
        between.resize(2 * long, 0.0);
        self.times(vectors, between.split_at_mut(long).into());
        self.times(between.split_at(long).into(), images);
        self.between = between;
    }
}

impl Trajectory {
    pub fn check_window(window: usize, length: usize) -> Result<()> {
        require!(
            1 < window && window < length,
            "window must be between 2 and {} for a series of {length} points, got {window}",
            length.saturating_sub(1)
        );
        Ok(())
    }

    pub fn new(series: Vec<f64>, window: usize) -> Result<Self> {
        Self::check_window(window, series.len())?;
        let mut matrix = Self { series, window, correlator: None };
        if matrix.short_side() > DIRECT_UP_TO {
            matrix.correlator = Some(Correlator::new(&matrix.series));
        }
        Ok(matrix)
    }

    pub fn series(&self) -> &[f64] {
        &self.series
    }

    pub fn window(&self) -> usize {
        self.window
    }

    pub fn columns(&self) -> usize {
        self.series.len() - self.window + 1
    }

    /// min(L, K): the full rank, and the size of the eigenproblem.
    pub fn short_side(&self) -> usize {
        self.window.min(self.columns())
    }

    /// X·v for a vector of length K, and Xᵀ·v for one of length L.
    pub fn times(&self, vector: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; self.series.len() - vector.len() + 1];
        self.products().times([vector, &[]], [&mut product, &mut []]);
        product
    }

    pub fn products(&self) -> Products<'_> {
        let spectral =
            self.correlator.as_ref().map(|correlator| (correlator, Paired::new(self.series.len())));
        Products { series: &self.series, spectral, between: Vec::new() }
    }

    /// One of the [`Products`] of each row, as rows of this length.
    pub fn map_rows<'a>(
        &'a self,
        rows: ArrayView2<f64>,
        length: usize,
        product: impl Fn(&mut Products<'a>, [&[f64]; 2], [&mut [f64]; 2]),
    ) -> Result<Array2<f64>> {
        let (mut images, mut products) = (vec![0.0; rows.nrows() * length], self.products());
        let entries = rows.to_slice().expect("rows are contiguous");
        for (pair, images) in entries.chunks(2 * rows.ncols()).zip(images.chunks_mut(2 * length)) {
            checkpoint()?;
            product(&mut products, pair.split_at(rows.ncols()).into(), images.split_at_mut(length).into());
        }
        Ok(Array2::from_shape_vec((rows.nrows(), length), images).expect("rows are whole"))
    }

    /// The short side's Gram matrix. Each entry is its upper-left neighbour, slid on by one sample.
    pub fn gram(&self) -> Array2<f64> {
        let x = &self.series;
        let size = self.short_side();
        let long = x.len() - size + 1;
        let mut gram = Array2::zeros((size, size));
        for (lag, mut entry) in self.times(&x[..long]).into_iter().enumerate() {
            for i in 0..size - lag {
                if i > 0 {
                    entry += x[i + long - 1] * x[i + lag + long - 1] - x[i - 1] * x[i + lag - 1];
                }
                gram[[i, i + lag]] = entry;
                gram[[i + lag, i]] = entry;
            }
        }
        gram
    }

    /// The sum of the squares of all entries.
    pub fn energy(&self) -> f64 {
        let lengths = super::diagonal_lengths(self.window, self.columns());
        lengths.zip(&self.series).map(|(count, value)| count * value * value).sum()
    }

    /// The energy that all columns together have inside `band`.
    ///
    /// The band's projector is Toeplitz, so only the diagonal sums of XXᵀ matter. The product
    /// x[n]·x[n + d] enters diagonal d min(n + 1, K) − max(n + d + 1 − L, 0) times, which makes
    /// those sums a difference of two correlations.
    pub fn band_energy(&self, band: &Band) -> f64 {
        if band.dimension() == self.window {
            return self.energy();
        }
        let fft = Fft::of_length(fast_length(self.series.len() + self.window));
        let weighted = |weight: &dyn Fn(usize) -> usize| {
            fft.forward(self.series.iter().enumerate().map(|(n, value)| weight(n) as f64 * value))
        };
        let mut bins = weighted(&|_| 1);
        let entering = weighted(&|n| (n + 1).min(self.columns()));
        let leaving = weighted(&|n| (n + 1).saturating_sub(self.window));
        for ((bin, entering), leaving) in bins.iter_mut().zip(entering).zip(leaving) {
            *bin = *bin * entering.conj() - leaving * bin.conj();
        }
        let sums = fft.inverse(bins, self.window);

        let window = self.window as u64;
        let sine = |steps: u64| (PI * (steps % (2 * window)) as f64 / window as f64).sin();
        let dimension = band.dimension() as u64;
        let off_diagonal: f64 =
            (1..window).map(|lag| sums[lag as usize] * sine(dimension * lag) / sine(lag)).sum();
        (dimension as f64 * sums[0] + 2.0 * off_diagonal) / (self.window as f64 * fft.length() as f64)
    }
}
