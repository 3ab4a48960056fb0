//! Passes over long vectors. Memory sets their pace, so each reads a row once for all its uses.

use std::array::from_fn;

use multiversion::multiversion;

use crate::base::control::for_each;
use crate::base::vector;

/// Columns worked on at a time, so that they stay in cache. Workers share the strips.
const STRIP: usize = 8192;
/// Rows subtracted for each time that a part is loaded and stored.
const SUBTRACTED: usize = 4;
/// Terms added in turn. The rounding of a smooth or periodic vector's sum grows in step with this.
const RUN: usize = 64;
/// One AVX2 register. Sums run in these lanes whatever the instruction set, and so give the same bits.
const LANES: usize = 4;

/// Runs `task` on each strip of the vectors, given where it starts, and adds up what it returns.
pub fn sweep<const K: usize>(
    vectors: [&mut [f64]; K],
    task: impl Fn(usize, &mut [&mut [f64]; K]) -> Vec<f64> + Sync,
) -> Vec<f64> {
    let count = vectors[0].len().div_ceil(STRIP);
    let mut parts = vectors.map(|vector| vector.chunks_mut(STRIP));
    let next = |_| parts.each_mut().map(|parts| parts.next().expect("the vectors are equally long"));
    let mut strips: Vec<_> = (0..count).map(next).collect();
    let sums = for_each(&mut strips, 1, |strip, parts| task(strip * STRIP, &mut parts[0]));
    let mut total = vec![0.0; sums[0].len()];
    sums.iter().for_each(|sum| vector::add_scaled(&mut total, 1.0, sum));
    total
}

/// The product of each row, from column `start`, with each part: K values for each row.
pub fn products<const K: usize>(parts: &[&mut [f64]; K], rows: &[&[f64]], start: usize) -> Vec<f64> {
    let parts = parts.each_ref().map(|part| &**part);
    let (pairs, odd) = rows.as_chunks::<2>();
    let pairs = pairs.iter().flat_map(|pair| dot_block(parts, pair.map(|row| &row[start..])));
    pairs.chain(odd.iter().flat_map(|row| dot_block(parts, [&row[start..]]))).flatten().collect()
}

/// Takes from each part the rows, from column `start`, with weights laid out as [`products`] are.
pub fn subtract<const K: usize>(parts: &mut [&mut [f64]; K], rows: &[&[f64]], start: usize, weights: &[f64]) {
    let (groups, rest) = rows.as_chunks::<SUBTRACTED>();
    let (group_weights, rest_weights) = weights.as_chunks::<K>().0.as_chunks::<SUBTRACTED>();
    for (group, weights) in groups.iter().zip(group_weights) {
        subtract_block(parts, group.map(|row| &row[start..]), *weights);
    }
    for (row, weights) in rest.iter().zip(rest_weights) {
        subtract_block(parts, [&row[start..]], [*weights]);
    }
}

// The inner loops below hold no closures: one would take its function's instruction set, and then
// could not be inlined into the library function that calls it.

#[multiversion(targets("x86_64+avx2"))]
fn dot_block<const K: usize, const R: usize>(parts: [&[f64]; K], rows: [&[f64]; R]) -> [[f64; K]; R] {
    let (length, count) = (parts[0].len(), parts[0].len() / LANES);
    let (part_blocks, row_blocks) = (blocks(parts, count), blocks(rows, count));
    let mut totals = [[[0.0; LANES]; K]; R];
    for start in (0..count).step_by(RUN) {
        let mut sums = [[[0.0; LANES]; K]; R];
        for at in start..count.min(start + RUN) {
            for (sums, row) in sums.iter_mut().zip(row_blocks) {
                for (sum, part) in sums.iter_mut().zip(part_blocks) {
                    for lane in 0..LANES {
                        sum[lane] += row[at][lane] * part[at][lane];
                    }
                }
            }
        }
        for (total, sum) in totals.as_flattened_mut().iter_mut().zip(sums.as_flattened()) {
            for lane in 0..LANES {
                total[lane] += sum[lane];
            }
        }
    }
    // Hidden from the compiler, which would otherwise arrange the lanes above to suit the sums below.
    let sums = std::hint::black_box(totals);
    let rest = |r: usize, k: usize| (count * LANES..length).map(move |at| rows[r][at] * parts[k][at]);
    from_fn(|r| from_fn(|k| sums[r][k].into_iter().chain(rest(r, k)).sum()))
}

#[multiversion(targets("x86_64+avx2"))]
fn subtract_block<const K: usize, const R: usize>(
    parts: &mut [&mut [f64]; K],
    rows: [&[f64]; R],
    weights: [[f64; K]; R],
) {
    let (length, count) = (parts[0].len(), parts[0].len() / LANES);
    let row_blocks = blocks(rows, count);
    for at in 0..count {
        for (k, part) in parts.iter_mut().enumerate() {
            let block = &mut part.as_chunks_mut::<LANES>().0[at];
            let mut left = *block;
            for (row, weights) in row_blocks.iter().zip(&weights) {
                for lane in 0..LANES {
                    left[lane] -= weights[k] * row[at][lane];
                }
            }
            *block = left;
        }
    }
    for (k, part) in parts.iter_mut().enumerate() {
        for at in count * LANES..length {
            part[at] = (0..R).fold(part[at], |left, r| left - weights[r][k] * rows[r][at]);
        }
    }
}

#[inline(always)]
fn blocks<const K: usize>(vectors: [&[f64]; K], count: usize) -> [&[[f64; LANES]]; K] {
    vectors.map(|vector| &vector.as_chunks().0[..count])
}
