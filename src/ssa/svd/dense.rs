//! Every eigenpair, by LAPACK on the Gram matrix.

use ndarray::{Array2, ArrayView2, s};

use super::lapack::multiply;
use super::{Eigenpairs, ROUNDING_LEVEL, TRUSTED_RANGE, eigh, prepare};
use crate::base::error::{Result, require};
use crate::base::limits;
use crate::ssa::trajectory::{Products, Trajectory};

/// LAPACK takes minutes at this order, and the time grows with its cube.
const LARGEST_ORDER: usize = 10_000;
/// Matrices alive at the peak: two bases, the Gram matrix, and dsyevd's two of workspace.
const MATRICES: usize = 5;
const REMEDY: &str = "ask for a lower rank or a shorter window";

pub fn solve(matrix: &Trajectory) -> Result<Eigenpairs> {
    let size = matrix.short_side();
    require!(
        size <= LARGEST_ORDER,
        "a rank this high needs a dense matrix of order {size}, and the limit is {LARGEST_ORDER}; {REMEDY}"
    );
    prepare()?;
    limits::reserve(MATRICES * size * size + 6 * matrix.series().len(), REMEDY)?;

    // Noise always has a few tiny eigenvalues. They carry too little to be worth a second solve.
    let is_enough = |settled: usize, trusted: usize| 2 * trusted > size - settled;
    resolve(matrix.gram(), is_enough, |basis| {
        Ok(matrix.map_rows(basis, size, Products::gram_times)?.dot(&basis.t()))
    })
}

/// The eigenpairs of a Gram matrix XXᵀ, whose forming squared the condition number.
///
/// What that blurred is measured again by `within`, through products with X itself, inside the space
/// orthogonal to the settled vectors. That stops when a solve adds enough trusted ones to them.
pub fn resolve(
    gram: Array2<f64>,
    is_enough: impl Fn(usize, usize) -> bool,
    within: impl Fn(ArrayView2<f64>) -> Result<Array2<f64>>,
) -> Result<Eigenpairs> {
    let (mut pairs, mut trusted) = diagonalise(gram)?;
    let mut settled = 0;
    while !is_enough(settled, trusted) {
        settled += trusted;
        let rest = pairs.vectors.slice(s![settled.., ..]);
        let gram = within(rest)?;
        if gram.diag().sum() <= ROUNDING_LEVEL.powi(2) * pairs.values[0] {
            pairs.values[settled..].fill(0.0);
            break;
        }
        let inner;
        (inner, trusted) = diagonalise(gram)?;
        let rotated = multiply(inner.vectors.view(), rest)?;
        pairs.vectors.slice_mut(s![settled.., ..]).assign(&rotated);
        pairs.values[settled..].copy_from_slice(&inner.values);
    }
    Ok(pairs)
}

/// An orthonormal basis that starts with eigenvectors, and how many of those are accurate.
fn diagonalise(gram: Array2<f64>) -> Result<(Eigenpairs, usize)> {
    if let Some(pairs) = split_off_dominant(&gram) {
        return Ok((pairs, 1));
    }
    let pairs = eigh(gram)?;
    let trusted = pairs.values.partition_point(|&value| value >= TRUSTED_RANGE * pairs.values[0]);
    Ok((pairs, trusted.max(1)))
}

/// Where one eigenvalue dwarfs the rest, as under an offset, finds its vector by power iteration
/// and completes the basis with a reflection. This saves a whole LAPACK solve.
fn split_off_dominant(gram: &Array2<f64>) -> Option<Eigenpairs> {
    /// The others' share of the trace. Each step gains this factor, so `STEPS` reach rounding.
    const DWARFED: f64 = 1e-2;
    const STEPS: usize = 9;
    let (size, trace) = (gram.nrows(), gram.diag().sum());
    // The row with the largest diagonal entry is then close to that vector already.
    let heaviest = (0..size).max_by(|&a, &b| gram[[a, a]].total_cmp(&gram[[b, b]]))?;
    let mut vector = gram.row(heaviest).to_owned();
    vector /= vector.dot(&vector).sqrt().max(f64::MIN_POSITIVE);
    let mut value = 0.0;
    for _ in 0..STEPS {
        vector = gram.dot(&vector);
        value = vector.dot(&vector).sqrt();
        if value <= (1.0 - DWARFED) * trace || value == 0.0 {
            return None;
        }
        vector /= value;
    }
    let mut mirror = vector;
    mirror[0] += 1f64.copysign(mirror[0]);
    let factor = 1.0 / mirror[0].abs();
    let vectors =
        Array2::from_shape_fn((size, size), |(i, j)| f64::from(i == j) - factor * mirror[i] * mirror[j]);
    let mut values = vec![0.0; size];
    values[0] = value;
    Some(Eigenpairs { values, vectors })
}
