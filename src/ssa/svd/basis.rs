//! An orthonormal basis that grows by a symmetric operator's images of its last two vectors.
//!
//! In exact arithmetic the images overlap only the last four. Rounding adds overlaps with earlier
//! rows, which grow from step to step. Probes measure them, so that most steps read no other rows.

use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, s};

use super::lapack::multiply;
use super::sweep::{products, subtract, sweep};
use crate::base::control::{checkpoint, for_each};
use crate::base::error::{Error, Result};
use crate::base::{series, vector};

/// Vectors advanced together. A sinusoid gives two equal eigenvalues, and one vector finds only one.
pub const BLOCK: usize = 2;
/// Any fixed seed will do: it makes the same call give the same bits.
const SEED: u64 = 2009;
/// Rows to a probe. Fewer make the probes costly to read, and more make the first costly to clear.
pub const PROBED: usize = 16;
/// A subtraction that leaves this share of a vector's energy has left it orthogonal.
const NO_CANCELLATION: f64 = 0.1;
/// A vector that shrinks to this share of its length lay in the span, and gives way to a random one.
const VANISHED: f64 = 1e-20;
/// A pass that fails shrinks a vector by many digits, so a few lead to success or to [`VANISHED`].
const MOST_PASSES: usize = 24;
/// Columns combined at a time, so that the result is still in cache when it is copied back.
const COMBINED: usize = 1024;

pub struct Basis {
    entries: Vec<f64>,
    length: usize,
    /// The number of rows that were given. They stay as they are, and have no coordinates.
    locked: usize,
    /// The largest overlap that is left in.
    slack: f64,
    /// Column j: the operator times vector j, in the basis.
    images: Array2<f64>,
    probes: Vec<Probe>,
    random: fastrand::Rng,
}

/// A random combination of the rows from the previous probe's `end` up to this one's.
struct Probe {
    end: usize,
    sum: Vec<f64>,
}

/// Makes two vectors orthonormal: they are `first` × a, and `shared` × a + `second` × b.
#[derive(Clone, Copy)]
struct Triangle {
    first: f64,
    shared: f64,
    second: f64,
}

impl Triangle {
    fn solve(self, a: f64, b: f64) -> [f64; 2] {
        let a = a * self.first.recip();
        [a, (b - self.shared * a) * self.second.recip()]
    }
}

impl Basis {
    /// Starts after orthonormal rows, from `start` and random vectors, with room for `steps` images.
    pub fn new(rows: Array2<f64>, start: Option<&[f64]>, steps: usize, slack: f64) -> Result<Self> {
        let (locked, length) = rows.dim();
        let mut entries = rows.into_raw_vec_and_offset().0;
        entries.reserve_exact((steps + BLOCK) * length);
        series::ask_for_huge_pages(&mut entries);
        let (images, mut random) =
            (Array2::zeros((steps + BLOCK, steps)), fastrand::Rng::with_seed(SEED + locked as u64));
        entries.extend(start.into_iter().flatten());
        entries.resize_with((locked + BLOCK) * length, || random.f64() - 0.5);
        let mut basis = Self { entries, length, locked, slack, images, probes: Vec::new(), random };
        basis.probe(locked);
        basis.settle(0)?;
        Ok(basis)
    }

    fn count(&self) -> usize {
        self.entries.len() / self.length
    }

    /// The number of vectors whose images are known. Two more are in the basis.
    pub fn steps(&self) -> usize {
        self.count() - self.locked - BLOCK
    }

    /// A column for the image of each vector, in the basis.
    pub fn images(&self) -> ArrayView2<'_, f64> {
        self.images.slice(s![..self.steps() + BLOCK, ..self.steps()])
    }

    /// Appends what is new in the images of the last two vectors.
    pub fn advance(&mut self, operator: impl FnOnce([&[f64]; 2], [&mut [f64]; 2])) -> Result<()> {
        let (count, steps) = (self.count(), self.steps());
        self.entries.resize((count + BLOCK) * self.length, 0.0);
        let (_, [a, b, c, d]) = last_rows(&mut self.entries, self.length);
        operator([a, b], [c, d]);
        (steps..steps + BLOCK).for_each(|column| self.images[[column + BLOCK, column]] = 1.0);
        self.settle(count.saturating_sub(2 * BLOCK))
    }

    /// Makes the last two rows orthonormal to all, beginning with the rows from `recent` on.
    fn settle(&mut self, recent: usize) -> Result<()> {
        let count = self.count() - BLOCK;
        let mut measures = self.clear::<2>(recent, count);
        let mut left = [1.0; 2];
        for pass in 0..MOST_PASSES {
            checkpoint()?;
            let (&[first, cross, _, second], overlaps) =
                measures.split_first_chunk().expect("they come first");
            let shared = if first > 0.0 { cross / first.sqrt() } else { 0.0 };
            let rest = (second - shared * shared).max(f64::EPSILON * second);
            let triangle = Triangle { first: first.sqrt(), shared, second: rest.sqrt() };
            let is_lost = [(0, first), (1, rest)].map(|(k, energy)| {
                energy < f64::MIN_POSITIVE.sqrt() || (pass > 0 && left[k] * energy.sqrt() < VANISHED)
            });
            if let Some(lost) = is_lost.iter().position(|&is_lost| is_lost) {
                self.images.row_mut(count - self.locked + lost).fill(0.0);
                self.entries[(count + lost) * self.length..][..self.length]
                    .fill_with(|| self.random.f64() - 0.5);
                (measures, left[lost]) = (self.clear::<2>(0, count), 1.0);
                continue;
            }
            if pass > 0 {
                left = [left[0] * triangle.first, left[1] * triangle.second];
            }

            let size = |pair: &[f64]| vector::largest(&triangle.solve(pair[0], pair[1]));
            let at_fault = overlaps.chunks(BLOCK).rposition(|pair| size(pair) > self.slack);
            // Locked rows may have far larger eigenvalues, which would magnify any overlap. So they
            // get a pass of their own, and it must be one without cancellation.
            let is_exact = if pass == 0 { self.locked == 0 } else { first.min(rest) >= NO_CANCELLATION };
            let is_done = is_exact && rest >= NO_CANCELLATION * second && at_fault.is_none();
            self.normalise(triangle, is_done);
            if is_done {
                return Ok(());
            }
            // The first rows hold the largest eigenvectors, and fail soonest. When others do, the rest
            // soon follow.
            let end = match at_fault {
                None => 0,
                Some(0) => self.probes[0].end,
                Some(_) if pass == 0 => count - BLOCK,
                Some(_) => count,
            };
            let end = end.max(self.locked);
            // The two vectors before these would hand their own overlaps on to the next two.
            let has_previous = self.steps() > 0 && end + BLOCK <= count;
            measures = if has_previous { self.clear::<4>(0, end) } else { self.clear::<2>(0, end) };
        }
        Err(Error::NoConvergence("the truncated SVD"))
    }

    /// Takes the rows from `first` to `end` out of the last K. Returns the products of the last two
    /// with themselves and with each probe.
    fn clear<const K: usize>(&mut self, first: usize, end: usize) -> Vec<f64> {
        let changed = self.count() - K - self.locked;
        let (rows, mut last) = last_rows::<K>(&mut self.entries, self.length);
        let rows: Vec<&[f64]> = rows.chunks(self.length).take(end).skip(first).collect();
        let probes: Vec<&[f64]> = self.probes.iter().map(|probe| &probe.sum[..]).collect();
        let along =
            sweep(last.each_mut().map(|row| &mut **row), |start, parts| products(parts, &rows, start));
        let measures = sweep(last, |start, parts| {
            subtract(parts, &rows, start, &along);
            let pair = parts.last_chunk::<2>().expect("K is at least two");
            [products(pair, &[&*pair[0], &*pair[1]], 0), products(pair, &probes, start)].concat()
        });

        // The same change of basis, in the images' coordinates and in the vectors they are images of.
        let (steps, skipped) = (self.steps(), self.locked.clamp(first, end));
        let rows = skipped.saturating_sub(self.locked)..end.saturating_sub(self.locked);
        let along =
            ArrayView2::from_shape((rows.len(), K), &along[(skipped - first) * K..]).expect("K to a row");
        let gained = along.dot(&self.images.slice(s![changed..changed + K, ..steps]));
        self.images.slice_mut(s![rows.clone(), ..steps]).scaled_add(1.0, &gained);
        let lost = self.images.slice(s![..steps, rows]).dot(&along.slice(s![.., ..K - BLOCK]));
        self.images.slice_mut(s![..steps, changed..steps]).scaled_add(-1.0, &lost);
        measures
    }

    /// Applies a triangle to the last two rows, and adds them to a probe if they are final.
    fn normalise(&mut self, triangle: Triangle, is_final: bool) {
        let (count, steps) = (self.count(), self.steps());
        for column in 0..steps {
            let [a, b] = [0, 1].map(|k| self.images[[steps + k, column]]);
            self.images[[steps, column]] = triangle.first * a + triangle.shared * b;
            self.images[[steps + 1, column]] = triangle.second * b;
        }
        let apply = |a: &mut [f64], b: &mut [f64]| {
            vector::scale(a, triangle.first.recip());
            vector::add_scaled(b, -triangle.shared, a);
            vector::scale(b, triangle.second.recip());
        };
        let (_, [a, b]) = last_rows(&mut self.entries, self.length);
        if is_final {
            let weights = [(); BLOCK].map(|()| weight(&mut self.random));
            sweep([a, b, open_probe(&mut self.probes, count, self.length)], |_, [a, b, probe]| {
                apply(a, b);
                subtract(&mut [probe], &[a, b], 0, &weights);
                Vec::new()
            });
        } else {
            sweep([a, b], |_, [a, b]| {
                apply(a, b);
                Vec::new()
            });
        }
    }

    /// Builds the probes of the first `count` rows afresh.
    fn probe(&mut self, count: usize) {
        self.probes.clear();
        for (index, row) in self.entries.chunks(self.length).take(count).enumerate() {
            vector::add_scaled(
                open_probe(&mut self.probes, index + 1, self.length),
                weight(&mut self.random),
                row,
            );
        }
    }

    /// Replaces the vectors with known images by their combinations in `weights`, which are
    /// eigenvectors of those images with these `values`.
    pub fn restart(&mut self, weights: ArrayView2<f64>, values: &[f64]) -> Result<()> {
        let (kept, steps) = weights.dim();
        let residuals = self.images.slice(s![steps..steps + BLOCK, ..steps]).dot(&weights.t());
        self.combine(weights)?;
        self.entries.drain((self.locked + kept) * self.length..(self.locked + steps) * self.length);
        self.images.fill(0.0);
        self.images.diag_mut().iter_mut().zip(&values[..kept]).for_each(|(to, from)| *to = *from);
        self.images.slice_mut(s![kept..kept + BLOCK, ..kept]).assign(&residuals);
        self.probe(self.count());
        Ok(())
    }

    /// The rows that were given, and then these combinations of the others.
    pub fn into_rows(mut self, weights: ArrayView2<f64>) -> Result<Array2<f64>> {
        self.combine(weights)?;
        self.entries.truncate((self.locked + weights.nrows()) * self.length);
        self.entries.shrink_to_fit();
        Ok(Array2::from_shape_vec((self.count(), self.length), self.entries).expect("rows are whole"))
    }

    fn combine(&mut self, weights: ArrayView2<f64>) -> Result<()> {
        let (kept, used) = weights.dim();
        let block = &mut self.entries[self.locked * self.length..][..used * self.length];
        let mut rows = ArrayViewMut2::from_shape((used, self.length), block).expect("rows are whole");
        let mut strips: Vec<_> = rows.axis_chunks_iter_mut(Axis(1), COMBINED).collect();
        let outcomes = for_each(&mut strips, 1, |_, strip| {
            checkpoint()?;
            let combined = multiply(weights, strip[0].view())?;
            strip[0].slice_mut(s![..kept, ..]).assign(&combined);
            Ok(())
        });
        outcomes.into_iter().collect()
    }
}

/// The last K rows, and those before them.
fn last_rows<const K: usize>(entries: &mut [f64], length: usize) -> (&[f64], [&mut [f64]; K]) {
    let (rows, last) = entries.split_at_mut(entries.len() - K * length);
    let mut last = last.chunks_mut(length);
    (rows, [(); K].map(|()| last.next().expect("there are K rows")))
}

/// The sum of the probe that takes the rows up to `end`.
fn open_probe(probes: &mut Vec<Probe>, end: usize, length: usize) -> &mut [f64] {
    if end > probes.len() * PROBED {
        probes.push(Probe { end, sum: series::zeros(length) });
    }
    let probe = probes.last_mut().expect("there is a row");
    probe.end = end;
    &mut probe.sum
}

/// Never small, so that a probe misses no single row.
fn weight(random: &mut fastrand::Rng) -> f64 {
    let share = random.f64() - 0.5;
    share + 0.5f64.copysign(share)
}
