//! A growing set of orthonormal vectors, stored as the rows of one block.

use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, s};

use crate::base::control::for_each;
use crate::base::{series, vector};

/// Any fixed seed will do: it makes the same call give the same bits.
const SEED: u64 = 2009;
/// A pass of Gram–Schmidt that leaves this share of a vector's length has left it orthogonal.
const NO_CANCELLATION: f64 = 0.7;
/// An overlap under this share of a vector's length is left in, which saves reading many rows twice.
const ORTHOGONAL: f64 = 1e-14;
/// A vector that still cancels after this many passes lies in the span.
const PASSES: usize = 3;
/// Columns worked on at a time, so that they stay in cache. Workers share the strips.
const STRIP: usize = 8192;

pub struct Basis {
    entries: Vec<f64>,
    length: usize,
    random: fastrand::Rng,
}

impl Basis {
    /// Starts from orthonormal rows, with room for `capacity` in all.
    pub fn new(rows: Array2<f64>, capacity: usize) -> Self {
        let (count, length) = rows.dim();
        let mut entries = rows.into_raw_vec_and_offset().0;
        entries.reserve_exact((capacity - count) * length);
        series::ask_for_huge_pages(&mut entries);
        Self { entries, length, random: fastrand::Rng::with_seed(SEED + count as u64) }
    }

    pub fn count(&self) -> usize {
        self.entries.len() / self.length
    }

    pub fn row(&self, index: usize) -> &[f64] {
        &self.entries[index * self.length..][..self.length]
    }

    pub fn into_rows(mut self) -> Array2<f64> {
        self.entries.shrink_to_fit();
        Array2::from_shape_vec((self.count(), self.length), self.entries).expect("rows are whole")
    }

    /// Appends the part of each vector that is new, and returns their coordinates in the longer basis.
    ///
    /// Most of each should lie along the last `recent` rows and the other: clearing those first
    /// leaves one pass over the whole basis, which the two share.
    pub fn push_pair(&mut self, mut pair: [Vec<f64>; 2], recent: usize) -> [Vec<f64>; 2] {
        let count = self.count();
        let mut early = [vec![0.0; count + 2], vec![0.0; count + 2]];
        let mut late = early.clone();
        let [length, _] = self.clear(&mut pair, count.saturating_sub(recent), &mut early);
        let [first, second] = &mut pair;
        let share = if length > 0.0 { vector::dot(first, second) / length / length } else { 0.0 };
        vector::add_scaled(second, -share, first);

        let before = [length, vector::energy(second).sqrt()];
        let after = self.clear(&mut pair, 0, &mut late);
        for (at, vector) in pair.into_iter().enumerate() {
            let cleared = if after[at] > NO_CANCELLATION * before[at] { count } else { 0 };
            self.push(vector, after[at], cleared, &mut late[at]);
            vector::add_scaled(&mut early[at], 1.0, &late[at]);
        }
        vector::add_scaled(&mut early[1], share, &late[0]);
        early
    }

    pub fn push_random(&mut self) {
        assert!(self.count() < self.length, "the basis is complete");
        let vector: Vec<f64> = (0..self.length).map(|_| self.random.f64() - 0.5).collect();
        let length = vector::energy(&vector).sqrt();
        self.push(vector, length, 0, &mut vec![0.0; self.count() + 1]);
    }

    /// Appends what is new in a vector of this length that is orthogonal to the first `cleared` rows.
    /// If nothing is, a random direction goes in with coordinate zero.
    fn push(&mut self, vector: Vec<f64>, mut length: f64, mut cleared: usize, coordinates: &mut Vec<f64>) {
        let mut lone = [vector];
        for _ in 0..PASSES {
            let before = length;
            [length] = self.clear(&mut lone, cleared, std::array::from_mut(coordinates));
            if length > NO_CANCELLATION * before {
                coordinates[self.count()] = length;
                self.entries.extend(lone[0].iter().map(|value| value / length));
                return;
            }
            cleared = 0;
        }
        self.push_random();
    }

    /// Takes the rows from `first` on out of each vector, adds what it took to their coordinates,
    /// and returns the lengths left. Each row is read from memory once for all the vectors.
    fn clear<const K: usize>(
        &self,
        vectors: &mut [Vec<f64>; K],
        first: usize,
        coordinates: &mut [Vec<f64>; K],
    ) -> [f64; K] {
        let rows = |strip: usize| (first..self.count()).map(move |row| &self.row(row)[strip * STRIP..]);
        let mut parts = vectors.each_mut().map(|vector| vector.chunks_mut(STRIP));
        let next = |_| parts.each_mut().map(|parts| parts.next().expect("vectors are as long as rows"));
        let mut strips: Vec<[&mut [f64]; K]> = (0..self.length.div_ceil(STRIP)).map(next).collect();
        let total = |parts: Vec<Vec<[f64; K]>>| {
            let mut total = vec![[0.0; K]; parts[0].len()];
            parts
                .iter()
                .for_each(|part| vector::add_scaled(total.as_flattened_mut(), 1.0, part.as_flattened()));
            total
        };
        let energies = |parts: &[&mut [f64]; K]| parts.each_ref().map(|part| vector::energy(part));

        let mut along = total(for_each(&mut strips, 1, |strip, parts| {
            let products = rows(strip).map(|row| parts[0].each_ref().map(|part| vector::dot(part, row)));
            products.chain([energies(&parts[0])]).collect()
        }));
        let least = along.pop().expect("the energies come last").map(|energy| ORTHOGONAL * energy.sqrt());
        for (row, along) in (first..).zip(&along) {
            (0..K).for_each(|k| coordinates[k][row] += along[k]);
        }
        let left = total(for_each(&mut strips, 1, |strip, parts| {
            for (row, along) in rows(strip).zip(&along) {
                for k in (0..K).filter(|&k| along[k].abs() > least[k]) {
                    vector::add_scaled(parts[0][k], -along[k], row);
                }
            }
            vec![energies(&parts[0])]
        }));
        left[0].map(f64::sqrt)
    }

    /// Replaces the `weights.ncols()` rows from `first` on by their combinations in `weights`.
    /// Later rows move up behind them.
    pub fn combine(&mut self, first: usize, weights: ArrayView2<f64>) {
        let (kept, used) = weights.dim();
        let block = &mut self.entries[first * self.length..][..used * self.length];
        let mut rows = ArrayViewMut2::from_shape((used, self.length), block).expect("rows are whole");
        for mut strip in rows.axis_chunks_iter_mut(Axis(1), STRIP) {
            let combined = weights.dot(&strip);
            strip.slice_mut(s![..kept, ..]).assign(&combined);
        }
        self.entries.drain((first + kept) * self.length..(first + used) * self.length);
    }

    pub fn truncate(&mut self, count: usize) {
        self.entries.truncate(count * self.length);
    }
}
