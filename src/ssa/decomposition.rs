//! Plain SSA: the eigentriples of a series and what is built from them.

use ndarray::{Array2, ArrayView1};

use crate::base::control::checkpoint;
use crate::base::error::{Result, require};
use crate::base::{limits, series, vector};
use crate::spectrum::Band;
use crate::ssa::svd::{self, Eigenpairs, ROUNDING_LEVEL, Rank};
use crate::ssa::trajectory::{Hankelizer, Products, Trajectory, diagonal_lengths};

/// Eigentriples that [`Decomposition::of`] computes for a large window unless told otherwise.
pub const DEFAULT_RANK: usize = 50;
/// Series' worth of memory for the spectrum, the plans and one reconstruction.
pub const WORKING_COPIES: usize = 18;

/// The leading part of the trajectory matrix's SVD.
///
/// Only the vectors of the short side are kept. Those of the long side follow by one product each.
pub struct Decomposition {
    matrix: Trajectory,
    pairs: Eigenpairs,
    /// The power of two that the series was divided by.
    unit: f64,
}

impl Decomposition {
    /// Decomposes a series, by default with the window ⌈N/2⌉.
    pub fn of(mut series: Vec<f64>, window: Option<usize>, rank: Option<Rank>) -> Result<Self> {
        series::check_complete(&series, 3)?;
        limits::reserve(WORKING_COPIES * series.len(), "shorten the series")?;
        let unit = vector::normalise(&mut series);
        let window = window.unwrap_or(series.len().div_ceil(2));
        let matrix = Trajectory::new(series, window)?;
        let is_small = matrix.short_side() <= svd::DENSE_UP_TO;
        let rank = rank.unwrap_or(if is_small { Rank::All } else { Rank::Count(DEFAULT_RANK) });
        let pairs = svd::leading(&matrix, rank)?;
        Ok(Self { matrix, pairs, unit })
    }

    /// From a solver's answer for this matrix, in the matrix's own units.
    pub fn from_pairs(matrix: Trajectory, pairs: Eigenpairs) -> Self {
        Self { matrix, pairs, unit: 1.0 }
    }

    pub fn into_pairs(self) -> (Trajectory, Eigenpairs) {
        (self.matrix, self.pairs)
    }

    pub fn matrix(&self) -> &Trajectory {
        &self.matrix
    }

    pub fn rank(&self) -> usize {
        self.pairs.count()
    }

    pub fn eigenvalues(&self) -> &[f64] {
        &self.pairs.values
    }

    pub fn singular_values(&self) -> Vec<f64> {
        self.pairs.values.iter().map(|value| value.sqrt() * self.unit).collect()
    }

    /// Whether a component is only rounding error, as those past an exactly low rank are.
    fn is_null(&self, index: usize) -> bool {
        self.pairs.values[index] <= ROUNDING_LEVEL.powi(2) * self.pairs.values[0]
    }

    /// One left singular vector (the paper's U), not necessarily of unit length.
    pub fn left_direction(&self, index: usize) -> Vec<f64> {
        let short = self.pairs.vector(index);
        if short.len() == self.matrix.window() { short.to_vec() } else { self.matrix.times(short) }
    }

    /// The low-frequency contribution of one left singular vector; zero for a null component.
    pub fn contribution(&self, index: usize, band: &Band) -> Result<f64> {
        checkpoint()?;
        Ok(if self.is_null(index) { 0.0 } else { band.contribution(&self.left_direction(index)) })
    }

    /// The last row of the projector onto these components' left vectors. Null ones, whose vectors
    /// are arbitrary, are left out.
    pub fn end_weights(&self, components: &[usize]) -> Result<Vec<f64>> {
        let mut row = vec![0.0; self.matrix.window()];
        for &index in components.iter().filter(|&&index| !self.is_null(index)) {
            checkpoint()?;
            let left = self.left_direction(index);
            vector::add_scaled(&mut row, left[left.len() - 1] / vector::energy(&left), &left);
        }
        Ok(row)
    }

    /// The left singular vectors, as rows.
    pub fn left(&self) -> Result<Array2<f64>> {
        self.side(self.matrix.window() <= self.matrix.columns())
    }

    /// The right singular vectors, as rows.
    pub fn right(&self) -> Result<Array2<f64>> {
        self.side(self.matrix.window() > self.matrix.columns())
    }

    fn side(&self, is_short: bool) -> Result<Array2<f64>> {
        let long = self.matrix.window().max(self.matrix.columns());
        let length = if is_short { self.matrix.short_side() } else { long };
        limits::reserve(3 * self.rank() * length, "ask for a lower rank")?;
        if is_short {
            return Ok(self.pairs.vectors.clone());
        }
        svd::orthonormalise(self.matrix.map_rows(self.pairs.vectors.view(), long, Products::times)?)
    }

    pub fn check_components(&self, components: &[usize]) -> Result<()> {
        let mut seen = vec![false; self.rank()];
        for &index in components {
            require!(
                index < self.rank(),
                "components must be between 0 and {}, got {index}",
                self.rank() - 1
            );
            require!(!std::mem::replace(&mut seen[index], true), "components lists {index} twice");
        }
        limits::reserve(WORKING_COPIES * self.matrix.series().len(), "shorten the series")
    }

    pub fn hankelizer(&self) -> Hankelizer {
        Hankelizer::new(self.matrix.window(), self.matrix.columns())
    }

    /// Adds components' matrices σUVᵀ to a sum.
    pub fn add_components(&self, sum: &mut Hankelizer, components: &[usize]) -> Result<()> {
        let long = self.matrix.window().max(self.matrix.columns());
        let (mut products, mut images) = (self.matrix.products(), series::zeros(2 * long));
        for pair in components.chunks(2) {
            checkpoint()?;
            let shorts = [0, 1].map(|at| pair.get(at).map_or(&[][..], |&index| self.pairs.vector(index)));
            products.times(shorts, images[..pair.len() * long].split_at_mut(long).into());
            sum.add_pair(shorts, images.split_at(long).into());
        }
        Ok(())
    }

    /// The series that a group of components makes up.
    pub fn reconstruct(&self, components: &[usize]) -> Result<Vec<f64>> {
        let mut series = self.reconstruct_normalised(components)?;
        vector::scale(&mut series, self.unit);
        Ok(series)
    }

    fn reconstruct_normalised(&self, components: &[usize]) -> Result<Vec<f64>> {
        self.check_components(components)?;
        let mut sum = self.hankelizer();
        self.add_components(&mut sum, components)?;
        Ok(sum.series())
    }

    /// Signed correlations between the components' series, weighted by anti-diagonal length.
    pub fn wcorr(&self) -> Result<Array2<f64>> {
        let shape = (self.rank(), self.matrix.series().len());
        limits::reserve(shape.0 * (shape.0 + shape.1), "ask for a lower rank")?;
        let weights = diagonal_lengths(self.matrix.window(), self.matrix.columns()).map(f64::sqrt);
        let weights: Vec<f64> = weights.collect();
        let mut rows = Array2::zeros(shape);
        for (index, mut row) in rows.rows_mut().into_iter().enumerate() {
            row.assign(&ArrayView1::from(&self.reconstruct_normalised(&[index])?));
            row *= &ArrayView1::from(&weights);
            let length = row.dot(&row).sqrt();
            if length > 0.0 {
                row /= length;
            }
        }
        let mut correlations = rows.dot(&rows.t()).mapv_into(|value| value.clamp(-1.0, 1.0));
        correlations.diag_mut().fill(1.0);
        Ok(correlations)
    }
}
