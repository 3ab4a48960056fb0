//! The eigenpairs of a small symmetric matrix that lie above a level.
//!
//! LAPACK finds all of them or none, and at these orders its calls cost more than their sums. Householder
//! reflections make the matrix tridiagonal, with its large eigenvalues near the top. QL sweeps then take
//! eigenvalues off the top until none above the level is left, and only their vectors are formed.

use multiversion::multiversion;
use ndarray::Array2;

use super::{Eigenpairs, eigh};
use crate::base::error::{Error, Result};

/// From this order up, LAPACK's blocked routines are quicker if many pairs are wanted.
const LAPACK_FROM: usize = 64;
/// Each eigenvalue takes two or three sweeps.
const MOST_SWEEPS: usize = 60;
/// Sweeps that may aim at the largest eigenvalue, and the steps that find it well enough for that.
const CALLS: usize = 3;
const LAGUERRE_STEPS: usize = 4;

type Quad = [f64; 4];

/// The eigenpairs with values over `level`, largest first. The entries' squares must be in range.
pub fn eigh_above(matrix: Array2<f64>, level: f64) -> Result<Eigenpairs> {
    let size = matrix.nrows();
    if size >= LAPACK_FROM {
        let pairs = eigh(matrix)?;
        let count = pairs.values.partition_point(|&value| value > level);
        return Ok(pairs.keep_largest(count));
    }
    let width = size.next_multiple_of(4);
    let mut rows = vec![0.0; size * width];
    for (row, given) in rows.chunks_exact_mut(width.max(1)).zip(matrix.rows()) {
        row.iter_mut().zip(given).for_each(|(entry, given)| *entry = *given);
    }
    let (mut diagonal, mut beside) = ([0.0; LAPACK_FROM], [0.0; LAPACK_FROM]);
    reduce(&mut rows, &mut diagonal[..size], &mut beside[..size]);
    let (turns, count) = sweep(&mut diagonal[..size], &mut beside[..size], level)?;
    let mut order: Vec<usize> = (0..count).filter(|&at| diagonal[at] > level).collect();
    order.sort_by(|&a, &b| diagonal[b].total_cmp(&diagonal[a]));
    let vectors = vectors(&rows, size, &turns, &order);
    let vectors =
        Array2::from_shape_vec((order.len(), size), vectors).expect("there is a row for each value");
    Ok(Eigenpairs { values: order.iter().map(|&at| diagonal[at]).collect(), vectors })
}

#[inline(always)]
fn quads(values: &[f64]) -> &[Quad] {
    values.as_chunks().0
}

#[inline(always)]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let sums = quads(a)
        .iter()
        .zip(quads(b))
        .fold([0.0; 4], |sums: Quad, (a, b)| std::array::from_fn(|k| sums[k] + a[k] * b[k]));
    (sums[0] + sums[2]) + (sums[1] + sums[3])
}

/// `target += a * x + b * y`.
#[inline(always)]
fn add_two(target: &mut [f64], (a, x): (f64, &[f64]), (b, y): (f64, &[f64])) {
    for ((target, x), y) in target.as_chunks_mut::<4>().0.iter_mut().zip(quads(x)).zip(quads(y)) {
        *target = std::array::from_fn(|k| target[k] + (a * x[k] + b * y[k]));
    }
}

/// Makes the padded rows tridiagonal, and leaves in each the vector v of its reflection I − vvᵀ.
#[multiversion(targets("x86_64+avx2"))]
fn reduce(rows: &mut [f64], diagonal: &mut [f64], beside: &mut [f64]) {
    let width = diagonal.len().next_multiple_of(4);
    for k in 0..diagonal.len() {
        let (row, below) = rows[k * width..].split_at_mut(width);
        diagonal[k] = row[k];
        row[..=k].fill(0.0);
        let from = (k + 1) & !3;
        let v = &mut row[from..];
        let norm = dot(v, v).sqrt();
        if norm < f64::MIN_POSITIVE.sqrt() {
            v.fill(0.0);
            continue;
        }
        let first = v[k + 1 - from];
        beside[k] = -norm.copysign(first);
        v[k + 1 - from] -= beside[k];
        let factor = 1.0 / (norm * (norm + first.abs())).sqrt();
        v.iter_mut().for_each(|entry| *entry *= factor);

        let mut image = [0.0; LAPACK_FROM];
        for (entry, other) in image[k + 1..].iter_mut().zip(below.chunks_exact(width)) {
            *entry = dot(&other[from..], v);
        }
        let w = &mut image[from..width];
        let along = -0.5 * dot(w, v);
        add_two(w, (along, v), (0.0, v));
        for (at, other) in (k + 1 - from..).zip(below.chunks_exact_mut(width)) {
            add_two(&mut other[from..], (-v[at], w), (-w[at], v));
        }
    }
}

/// How many eigenvalues of a tridiagonal matrix are over `level`, by the signs of its pivots.
fn count_over(diagonal: &[f64], beside: &[f64], level: f64) -> usize {
    let (mut carried, mut count) = (0.0, 0);
    for (entry, beside) in diagonal.iter().zip(beside) {
        let pivot = entry - level - carried;
        count += usize::from(pivot > 0.0);
        carried = beside * beside / if pivot == 0.0 { -f64::MIN_POSITIVE } else { pivot };
    }
    count
}

/// About the largest eigenvalue of a tridiagonal matrix, by Laguerre's method from above.
fn largest(diagonal: &[f64], beside: &[f64]) -> f64 {
    let order = diagonal.len() as f64;
    let before = [0.0].iter().chain(beside);
    let discs = diagonal
        .iter()
        .zip(beside)
        .zip(before)
        .map(|((entry, after), before)| entry + after.abs() + before.abs());
    let mut value = discs.fold(f64::NEG_INFINITY, f64::max);
    for _ in 0..LAGUERRE_STEPS {
        // The pivots' derivatives over the pivots sum to those of the determinant's logarithm.
        let [mut carried, mut first, mut second, mut slope, mut bend] = [0.0; 5];
        for (entry, beside) in diagonal.iter().zip(beside) {
            let inverse = 1.0 / (value - entry - carried);
            (first, second) =
                ((1.0 + carried * first) * inverse, carried * (second - 2.0 * first * first) * inverse);
            (slope, bend, carried) =
                (slope + first, bend + first * first - second, beside * beside * inverse);
        }
        let step = order / (slope + ((order - 1.0) * (order * bend - slope * slope)).max(0.0).sqrt());
        // Rounding can carry it just past the eigenvalue, where the slope turns.
        if !(slope > 0.0 && step.is_finite()) {
            break;
        }
        value -= step;
    }
    value
}

/// A rotation of one row and the next: the row, the cosine and the sine.
type Turn = (usize, f64, f64);

/// Implicit QL with Wilkinson's shift. Returns the rotations, and how many of `d` are now eigenvalues.
fn sweep(d: &mut [f64], e: &mut [f64], level: f64) -> Result<(Vec<Turn>, usize)> {
    let size = d.len();
    let negligible = f64::EPSILON * d.iter().chain(&*e).fold(0.0, |most: f64, entry| most.max(entry.abs()));
    let mut wanted = count_over(d, e, level);
    let (mut turns, mut top, mut sweeps) = (Vec::with_capacity(3 * size * wanted), 0, 0);
    while wanted > 0 && top < size {
        let end = (top..size - 1).find(|&at| e[at].abs() <= negligible).unwrap_or(size - 1);
        if end == top {
            (wanted, top, sweeps) = (wanted - usize::from(d[top] > level), top + 1, 0);
            continue;
        }
        sweeps += 1;
        if sweeps > MOST_SWEEPS {
            return Err(Error::NoConvergence("the QL iteration"));
        }
        let half = (d[top + 1] - d[top]) / (2.0 * e[top]);
        let near = d[top] - e[top] / (half + (half * half + 1.0).sqrt().copysign(half));
        // Rather than take off one unwanted eigenvalue after another, call up the largest.
        let is_astray = near <= level && end + 1 == size && sweeps <= CALLS;
        let mut g = d[end] - if is_astray { largest(&d[top..], &e[top..]) } else { near };
        let (mut sine, mut cosine, mut moved) = (1.0, 1.0, 0.0);
        for i in (top..end).rev() {
            let (f, b) = (sine * e[i], cosine * e[i]);
            e[i + 1] = (f * f + g * g).sqrt();
            (sine, cosine) = if e[i + 1] > 0.0 { (f / e[i + 1], g / e[i + 1]) } else { (0.0, 1.0) };
            g = d[i + 1] - moved;
            let r = (d[i] - g) * sine + 2.0 * cosine * b;
            moved = sine * r;
            d[i + 1] = g + moved;
            g = cosine * r - b;
            turns.push((i, cosine, sine));
        }
        (d[top], e[top], e[end]) = (d[top] - moved, g, 0.0);
    }
    Ok((turns, top))
}

/// Undoes the rotations and the reflections on these axes, four at a time. Returns them end to end.
#[multiversion(targets("x86_64+avx2"))]
fn vectors(rows: &[f64], size: usize, turns: &[Turn], axes: &[usize]) -> Vec<f64> {
    let mut found = Vec::with_capacity(axes.len() * size);
    for axes in axes.chunks(4) {
        let mut z = [[0.0; 4]; LAPACK_FROM];
        axes.iter().enumerate().for_each(|(lane, &axis)| z[axis][lane] = 1.0);
        for &(i, cosine, sine) in turns.iter().rev() {
            let (a, b) = (z[i], z[i + 1]);
            z[i] = std::array::from_fn(|k| cosine * a[k] + sine * b[k]);
            z[i + 1] = std::array::from_fn(|k| cosine * b[k] - sine * a[k]);
        }
        for (k, v) in rows.chunks_exact(size.next_multiple_of(4)).enumerate().rev() {
            let (z, v) = (&mut z[k + 1..size], &v[k + 1..size]);
            let along = z
                .iter()
                .zip(v)
                .fold([0.0; 4], |sums: Quad, (z, v)| std::array::from_fn(|k| sums[k] + v * z[k]));
            z.iter_mut().zip(v).for_each(|(z, v)| *z = std::array::from_fn(|k| z[k] - v * along[k]));
        }
        (0..axes.len()).for_each(|lane| found.extend(z[..size].iter().map(|quad| quad[lane])));
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_lapack() {
        let mut random = fastrand::Rng::with_seed(0);
        for size in (0..40).chain([63]) {
            let rank = 1 + random.usize(..=size);
            let factor =
                Array2::from_shape_fn((size, rank), |(_, j)| (random.f64() - 0.5) * 0.7f64.powi(j as i32));
            let matrix = factor.dot(&factor.t());
            let all = eigh(matrix.clone()).unwrap();
            for level in [-1.0, 1e-3, 0.3] {
                let found = eigh_above(matrix.clone(), level).unwrap();
                assert_eq!(found.count(), all.values.partition_point(|&value| value > level));
                for (at, vector) in found.vectors.rows().into_iter().enumerate() {
                    assert!((found.values[at] - all.values[at]).abs() < 1e-13);
                    assert!(
                        (matrix.dot(&vector) - found.values[at] * &vector)
                            .iter()
                            .all(|miss| miss.abs() < 1e-13)
                    );
                }
                let overlaps = found.vectors.dot(&found.vectors.t()) - Array2::<f64>::eye(found.count());
                assert!(overlaps.iter().all(|miss| miss.abs() < 1e-13));
            }
        }
    }
}
