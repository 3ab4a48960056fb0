//! The leading eigenpairs, by block Lanczos with thick restarts.
//!
//! The search runs in stages, each from fresh random vectors and orthogonal to everything found
//! before. A new stage resolves eigenvalues that were lost in the rounding of much larger ones, and
//! uncovers further copies of a repeated eigenvalue.

use ndarray::{Array2, ArrayView2, Axis, s};

use super::basis::{BLOCK, Basis, PROBED};
use super::{Eigenpairs, ROUNDING_LEVEL, TRUSTED_RANGE, eigh, prepare, square};
use crate::base::error::{Error, Result};
use crate::base::limits;
use crate::ssa::trajectory::Trajectory;

/// A pair has converged when its residual is this share of its eigenvalue, or is rounding error.
const TOLERANCE: f64 = 1e-10;
const ROUNDING_RESIDUAL: f64 = 1e-15;
/// The overlap allowed between basis vectors, which adds up to as much to a pair's relative residual.
/// Steps with the Gram matrix magnify it more, and restarts let it build up, so they are allowed less.
const SQUARE_SLACK: f64 = 1e-12;
const GRAM_SLACK: f64 = 5e-14;
/// The fewest basis vectors beyond the wanted ones. With fewer, restarts slow convergence.
const SPARE: usize = 32;
/// Steps beyond the last accepted pair before we believe that no larger eigenvalue is hiding.
const LOOK_AHEAD: usize = 12;
/// Eigenvalues this close may have more copies than one block can see.
const REPEATED: f64 = 1e-8;
/// White noise, the slowest case, takes a few dozen restarts.
const MOST_RESTARTS: usize = 500;
/// Series' worth of memory for the products in flight.
const PRODUCT_BUFFERS: usize = 6;
/// Matrices of the basis' order that are alive while its eigenproblem is solved.
const SMALL_MATRICES: usize = 8;
const REMEDY: &str = "ask for a lower rank or a shorter window";

/// Extends `found` to the `count` largest eigenpairs, or to all above `floor` if those are fewer.
/// There is always at least one. `count` must be well under the short side.
pub fn extend(matrix: &Trajectory, mut found: Eigenpairs, count: usize, floor: f64) -> Result<Eigenpairs> {
    let spare = SPARE.max((count - found.count()) / 2);
    assert!(count + spare + 2 * BLOCK + LOOK_AHEAD < matrix.short_side());
    prepare()?;
    let reserve = |found: &Eigenpairs, width: usize| {
        let rows = width + BLOCK + (found.count() + width + BLOCK).div_ceil(PROBED);
        let buffers = PRODUCT_BUFFERS * matrix.series().len();
        limits::reserve(rows * matrix.short_side() + SMALL_MATRICES * width * width + buffers, REMEDY)
    };

    // A square matrix has a quicker first stage, where there is memory for its longer basis.
    let mut square_width =
        square::width(matrix, count).filter(|&width| found.count() == 0 && reserve(&found, width).is_ok());
    loop {
        // Once `count` are in hand, only something larger than the last is of interest.
        let (wanted, floor) = match count - found.count() {
            0 => (BLOCK, floor.max(found.values[count - 1] * (1.0 + REPEATED))),
            missing => (missing, floor),
        };
        let (is_square, width) = (square_width.is_some(), square_width.take().unwrap_or(wanted + spare));
        reserve(&found, width)?;
        let stage = Stage { matrix, is_square, wanted, floor, width, largest: found.values.first().copied() };
        let (more, is_final) = stage.run(found.vectors)?;
        found.values.extend(more.values);
        found.vectors = more.vectors;
        found = found.keep_largest(count);
        if is_final {
            return Ok(found);
        }
    }
}

struct Stage<'a> {
    matrix: &'a Trajectory,
    /// Whether a step multiplies by the matrix's square part, and not by the Gram matrix.
    is_square: bool,
    wanted: usize,
    floor: f64,
    /// The number of steps that fills the basis.
    width: usize,
    /// The largest eigenvalue of earlier stages.
    largest: Option<f64>,
}

/// What a stage makes of its Ritz pairs.
struct Verdict {
    /// How many of the first have converged, and how many more have yet to.
    converged: usize,
    pending: usize,
    /// The largest residual over what it is allowed.
    excess: f64,
    is_done: bool,
    /// Whether the whole search is over.
    is_final: bool,
}

impl Stage<'_> {
    /// Returns the eigenvalues it found, their vectors after the `earlier` ones, and whether the
    /// search is over.
    fn run(&self, earlier: Array2<f64>) -> Result<(Eigenpairs, bool)> {
        let column = square::extra_column(self.matrix).filter(|_| self.is_square);
        let slack = if self.is_square { SQUARE_SLACK } else { GRAM_SLACK };
        let mut basis = Basis::new(earlier, column, self.width, slack)?;
        let mut products = self.matrix.products();
        let (mut restarts, mut next_check) = (0, self.look_ahead());
        while restarts < MOST_RESTARTS {
            basis.advance(|vectors, images| match self.is_square {
                true => products.times(vectors, images),
                false => products.gram_times(vectors, images),
            })?;
            let is_full = basis.steps() + BLOCK > self.width;
            if basis.steps() < next_check && !is_full {
                continue;
            }

            let (mut ritz, residuals) = match self.is_square {
                true => square::ritz_pairs(basis.images(), column, self.wanted)?,
                false => ritz_pairs(basis.images())?,
            };
            let residuals = residuals.map_axis(Axis(0), |residual| residual.dot(&residual).sqrt());
            let verdict = self.judge(&ritz.values, &residuals.to_vec());
            // A basis for the square part cannot restart, so the next stage takes over.
            if verdict.is_done || (is_full && self.is_square) {
                ritz.values.truncate(verdict.converged);
                ritz.vectors = basis.into_rows(ritz.vectors.slice(s![..verdict.converged, ..]))?;
                return Ok((ritz, verdict.is_done && verdict.is_final));
            }
            if is_full {
                let kept = self.wanted + (self.width - self.wanted) / 3;
                basis.restart(ritz.vectors.slice(s![..kept, ..]), &ritz.values)?;
                restarts += 1;
            }
            next_check = basis.steps() + self.steps_between_checks(basis.steps(), &verdict);
        }
        Err(Error::NoConvergence("the truncated SVD"))
    }

    fn steps_between_checks(&self, steps: usize, verdict: &Verdict) -> usize {
        // A check costs about steps³ and a step about steps × size. A step seldom settles two pairs.
        let worth_waiting = (8 * steps * steps / self.matrix.short_side()).max(verdict.pending);
        // The digits of a residual grow as the square of the steps.
        let expected = steps as f64 * verdict.excess.log(TOLERANCE.recip()).min(1.0) / 2.0;
        worth_waiting.min(expected.ceil() as usize)
    }

    /// Two steps with the square part go as far as one with the Gram matrix.
    fn look_ahead(&self) -> usize {
        if self.is_square { 2 * LOOK_AHEAD } else { LOOK_AHEAD }
    }

    fn judge(&self, values: &[f64], residuals: &[f64]) -> Verdict {
        let least = usize::from(self.largest.is_none());
        let largest = self.largest.unwrap_or(values[0]);
        let rounding = ROUNDING_LEVEL.powi(2) * largest;
        if values[0] <= rounding {
            // The series has no more rank, so any orthonormal vectors complete the set.
            let due = if self.floor > 0.0 { least } else { self.wanted };
            let converged = due.min(values.len());
            return Verdict { converged, pending: 0, excess: 1.0, is_done: due == converged, is_final: true };
        }
        // Steps with the square part do not square the condition number, so all of their values hold.
        let trusted = match self.is_square {
            true if self.floor > 0.0 => rounding,
            true => f64::NEG_INFINITY,
            false => TRUSTED_RANGE * values[0],
        };
        let floor = if self.floor > 0.0 { self.floor.max(trusted) } else { trusted };
        let due = values.partition_point(|&value| value > floor).clamp(least, self.wanted);
        let excesses = values.iter().zip(residuals).take(due).map(|(&value, residual)| {
            // Products lose what lies under rounding of the series' largest singular value.
            let scale = if self.is_square { value.max(rounding) } else { values[0] };
            residual / (TOLERANCE * value + ROUNDING_RESIDUAL * (scale * largest).sqrt())
        });
        let converged = excesses.clone().take_while(|&excess| excess <= 1.0).count();
        let out_of_range = !self.is_square && due < self.wanted && trusted > self.floor;
        let is_repeated = |pair: &[f64]| pair[0] > rounding && pair[1] >= (1.0 - REPEATED) * pair[0];
        Verdict {
            converged,
            pending: excesses.clone().filter(|&excess| excess > 1.0).count(),
            excess: excesses.fold(1.0, f64::max),
            is_done: converged == due && values.len() >= due + self.look_ahead(),
            is_final: !out_of_range && !values.windows(2).take(due).any(is_repeated),
        }
    }
}

/// The eigenpairs within a basis that has these images, and each one's residual as a column.
fn ritz_pairs(images: ArrayView2<f64>) -> Result<(Eigenpairs, Array2<f64>)> {
    let steps = images.ncols();
    let ritz = eigh(Array2::from_shape_fn((steps, steps), |(i, j)| images[[i.min(j), i.max(j)]]))?;
    let residuals = images.slice(s![steps.., ..]).dot(&ritz.vectors.t());
    Ok((ritz, residuals))
}
