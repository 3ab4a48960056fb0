//! The leading eigenpairs, by block Lanczos with full reorthogonalisation and thick restarts.
//!
//! The search runs in stages, each from fresh random vectors and orthogonal to everything found
//! before. A new stage resolves eigenvalues that were lost in the rounding of much larger ones, and
//! uncovers further copies of a repeated eigenvalue.

use ndarray::{Array2, s};

use super::basis::Basis;
use super::{Eigenpairs, ROUNDING_LEVEL, TRUSTED_RANGE, eigh, prepare};
use crate::base::control::{checkpoint, join};
use crate::base::error::{Error, Result};
use crate::base::limits;
use crate::ssa::trajectory::Trajectory;

/// Vectors advanced together. A sinusoid gives two equal eigenvalues, and one vector finds only one.
const BLOCK: usize = 2;
/// A pair has converged when its residual is this share of its eigenvalue, or is rounding error.
const TOLERANCE: f64 = 1e-10;
const ROUNDING_RESIDUAL: f64 = 1e-15;
/// The fewest basis vectors beyond the wanted ones. With fewer, restarts slow convergence.
const SPARE: usize = 32;
/// Steps beyond the last accepted pair before we believe that no larger eigenvalue is hiding.
const LOOK_AHEAD: usize = 12;
/// Eigenvalues this close may have more copies than one block can see.
const REPEATED: f64 = 1e-8;
/// White noise, the slowest case, takes a few dozen restarts.
const MOST_RESTARTS: usize = 500;
/// Series' worth of memory for the products in flight.
const PRODUCT_BUFFERS: usize = 10;

/// Extends `found` to the `count` largest eigenpairs, or to all above `floor` if those are fewer.
/// There is always at least one. `count` must be well under the short side.
pub fn extend(matrix: &Trajectory, found: Eigenpairs, count: usize, floor: f64) -> Result<Eigenpairs> {
    let size = matrix.short_side();
    let spare = SPARE.max((count - found.count()) / 2);
    // Copies of repeated eigenvalues come on top of `count` until the final sort.
    let capacity = count + spare + 2 * BLOCK;
    assert!(capacity + LOOK_AHEAD < size);
    let memory = capacity * (size + 4 * capacity) + PRODUCT_BUFFERS * matrix.series().len();
    prepare()?;
    limits::reserve(memory - found.vectors.len(), "ask for a lower rank or a shorter window")?;

    let mut found = found;
    loop {
        // Once `count` are in hand, only something larger than the last is of interest.
        let (wanted, floor) = match count - found.count() {
            0 => (BLOCK, floor.max(found.values[count - 1] * (1.0 + REPEATED))),
            missing => (missing, floor),
        };
        let mut basis = Basis::new(found.vectors, capacity);
        let stage =
            Stage { matrix, wanted, floor, width: wanted + spare, largest: found.values.first().copied() };
        let (values, is_final) = stage.run(&mut basis)?;
        found.values.extend(values);
        found.vectors = basis.into_rows();
        found = found.keep_largest(count);
        if is_final {
            return Ok(found);
        }
    }
}

struct Stage<'a> {
    matrix: &'a Trajectory,
    wanted: usize,
    floor: f64,
    /// The number of steps that forces a restart.
    width: usize,
    /// The largest eigenvalue of earlier stages.
    largest: Option<f64>,
}

impl Stage<'_> {
    /// Appends converged eigenvectors to `basis`. Returns their eigenvalues, and whether the
    /// search is over.
    fn run(&self, basis: &mut Basis) -> Result<(Vec<f64>, bool)> {
        let first = basis.count();
        (0..BLOCK).for_each(|_| basis.push_random());
        // Column j: the Gram matrix times basis vector j, in the basis.
        let mut images = Array2::zeros((self.width + BLOCK, self.width));
        let (mut steps, mut restarts, mut next_check) = (0, 0, LOOK_AHEAD);
        while restarts < MOST_RESTARTS {
            checkpoint()?;
            let image = |offset| self.matrix.gram_times(basis.row(first + steps + offset));
            let pair = join(|| image(0), || image(1)).into();
            for coordinates in basis.push_pair(pair, 2 * BLOCK) {
                images
                    .column_mut(steps)
                    .iter_mut()
                    .zip(&coordinates[first..])
                    .for_each(|(to, from)| *to = *from);
                steps += 1;
            }
            let is_full = steps + BLOCK > self.width;
            if steps < next_check && !is_full {
                continue;
            }

            let ritz = eigh(Array2::from_shape_fn((steps, steps), |(i, j)| images[[i.min(j), i.max(j)]]))?;
            let residuals = images.slice(s![steps..steps + BLOCK, ..steps]).dot(&ritz.vectors.t());
            if let Some((accepted, is_final)) = self.judge(&ritz.values, &residuals) {
                basis.combine(first, ritz.vectors.slice(s![..accepted, ..]));
                basis.truncate(first + accepted);
                return Ok((ritz.values[..accepted].to_vec(), is_final));
            }
            if is_full {
                let kept = self.wanted + (self.width - self.wanted) / 3;
                basis.combine(first, ritz.vectors.slice(s![..kept, ..]));
                images.fill(0.0);
                images.diag_mut().iter_mut().zip(&ritz.values[..kept]).for_each(|(to, from)| *to = *from);
                (steps, restarts) = (kept, restarts + 1);
            }
            // A check costs about steps³, and a step about steps × size.
            next_check = steps + (8 * steps * steps / self.matrix.short_side()).min(steps / 3);
        }
        Err(Error::NoConvergence("the truncated SVD"))
    }

    /// If the stage is done: how many Ritz pairs to accept, and whether the search is over.
    fn judge(&self, values: &[f64], residuals: &Array2<f64>) -> Option<(usize, bool)> {
        let residual = |index: usize| residuals[[0, index]].hypot(residuals[[1, index]]);
        let least = usize::from(self.largest.is_none());
        let rounding = ROUNDING_LEVEL.powi(2) * self.largest.unwrap_or(0.0);
        if values[0] <= rounding {
            // The series has no more rank, so any orthonormal vectors complete the set.
            let accepted = if self.floor > 0.0 { least } else { self.wanted };
            return (accepted <= values.len()).then_some((accepted, true));
        }
        // Products lose what lies under rounding of the series' largest singular value.
        let attainable = ROUNDING_RESIDUAL * (values[0] * self.largest.unwrap_or(values[0])).sqrt();
        let trusted = TRUSTED_RANGE * values[0];
        let due = values.partition_point(|&value| value > self.floor.max(trusted)).clamp(least, self.wanted);
        let converged = (0..due).all(|index| residual(index) <= TOLERANCE * values[index] + attainable);
        if !converged || values.len() < due + LOOK_AHEAD {
            return None;
        }
        let out_of_range = due < self.wanted && trusted > self.floor;
        let repeated = values[..due].windows(2).any(|pair| pair[1] >= (1.0 - REPEATED) * pair[0]);
        Some((due, !out_of_range && !repeated))
    }
}
