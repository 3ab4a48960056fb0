//! A growing set of orthonormal vectors, stored as the rows of one block.

use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, s};

use crate::control::for_each;
use crate::vector;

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

    /// Appends the part of `vector` that is new, and returns its coordinates in the longer basis.
    ///
    /// Most of it should lie along the last `recent` rows: clearing those first leaves one pass
    /// over the whole basis. If nothing is new, a random direction goes in with coordinate zero.
    pub fn push(&mut self, mut vector: Vec<f64>, recent: usize) -> Vec<f64> {
        let mut coordinates = vec![0.0; self.count()];
        let mut length = self.clear(&mut vector, self.count().saturating_sub(recent), &mut coordinates);
        for _ in 0..PASSES {
            let before = std::mem::replace(&mut length, self.clear(&mut vector, 0, &mut coordinates));
            if length > NO_CANCELLATION * before {
                self.entries.extend(vector.iter().map(|value| value / length));
                coordinates.push(length);
                return coordinates;
            }
        }
        self.push_random();
        coordinates.push(0.0);
        coordinates
    }

    pub fn push_random(&mut self) {
        assert!(self.count() < self.length, "the basis is complete");
        let vector = (0..self.length).map(|_| self.random.f64() - 0.5).collect();
        self.push(vector, 0);
    }

    /// Takes the rows from `first` on out of `vector`, and returns the length left.
    fn clear(&self, vector: &mut [f64], first: usize, coordinates: &mut [f64]) -> f64 {
        let rows = |strip: usize| (first..self.count()).map(move |row| &self.row(row)[strip * STRIP..]);
        let mut along = vec![0.0; self.count() - first];
        let products =
            |strip, part: &mut [f64]| rows(strip).map(|row| vector::dot(part, row)).collect::<Vec<_>>();
        for_each(vector, STRIP, products).iter().for_each(|part| vector::add_scaled(&mut along, 1.0, part));
        vector::add_scaled(&mut coordinates[first..], 1.0, &along);
        let least = ORTHOGONAL * vector::energy(vector).sqrt();
        let energies = for_each(vector, STRIP, |strip, part| {
            for (row, along) in rows(strip).zip(&along).filter(|(_, along)| along.abs() > least) {
                vector::add_scaled(part, -along, row);
            }
            vector::energy(part)
        });
        vector::sum(&energies).sqrt()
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
