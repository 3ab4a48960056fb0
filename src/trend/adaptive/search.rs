//! Which cycles a series has: the searches for them, and the list that they add to.

use super::{fold, lines};
use crate::base::error::Result;
use crate::spectrum::Tapered;
use crate::spectrum::fft::fast_length;

/// Harmonics fitted to a cycle that is given, or too slow for the spectrum to separate them.
const HARMONICS: usize = 6;
/// Past this length one transform would leave the cache, so the series is searched in stretches.
const WHOLE_UP_TO: usize = 1 << 17;
/// A stretch shows lines of this many cycles and up, clear of the trend within it.
const CYCLES_PER_STRETCH: f64 = 32.0;
/// A stretch is this many times √N, so that the noise's spectrum reaches the lines it cannot show,
/// and at least `LEAST_STRETCH`.
const STRETCH_ROOTS: f64 = 20.0;
const LEAST_STRETCH: usize = 1 << 15;

#[derive(Clone, Copy)]
pub struct Line {
    /// Cycles in the whole series.
    pub cycles: f64,
    /// Fitted without having been seen in the spectrum.
    pub is_assumed: bool,
}

pub struct Search {
    pub lines: Vec<Line>,
    length: f64,
    stretch: usize,
    /// The least noise variance.
    floor: f64,
}

impl Search {
    pub fn new(length: usize, floor: f64) -> Self {
        let stretch = fast_length(LEAST_STRETCH.max((STRETCH_ROOTS * (length as f64).sqrt()) as usize));
        let stretch = if length <= WHOLE_UP_TO { length } else { stretch };
        Self { lines: Vec::new(), length: length as f64, stretch, floor }
    }

    /// Starts the list from the spectrum's sharp lines, and a given period if it comes round twice.
    pub fn start(&mut self, series: &[f64], period: Option<f64>) {
        let found = if self.stretch == series.len() {
            lines::sharp(&Tapered::of(series, self.floor), 0.0)
        } else {
            lines::sharp(&Tapered::averaged(series, self.stretch, self.floor), self.border())
        };
        self.lines = found.into_iter().map(|cycles| self.line(cycles, false)).collect();
        if let Some(period) = period.filter(|period| 2.0 * period <= self.length) {
            self.add_harmonics(self.length / period, true);
        }
    }

    /// Adds the sharp lines that are too slow for a stretch, and says whether there were any.
    /// `spectrum` is the slow part of what the known lines leave.
    pub fn add_slow(&mut self, series: &[f64], spectrum: &Tapered) -> Result<bool> {
        if self.stretch == series.len() {
            return Ok(false);
        }
        // The two searches overlap, so that a line on their border is not lost to both.
        let reach = self.border() + 2.0 * self.tolerance(self.length);
        let found =
            lines::sharp(spectrum, 0.0).into_iter().filter(|&cycles| cycles < reach && self.is_new(cycles));
        let found: Vec<Line> = found.map(|cycles| self.line(cycles, false)).collect();
        self.lines.extend(&found);
        Ok(!found.is_empty())
    }

    /// The same for a cycle seen too few times to make a sharp line.
    pub fn add_slowest(&mut self, series: &[f64], spectrum: &Tapered) -> Result<bool> {
        let found = fold::slow(series, spectrum, self.floor, |cycles| self.is_new(cycles))?;
        Ok(found.inspect(|&cycles| self.add_harmonics(cycles, false)).is_some())
    }

    /// The cycles in the whole series from which a stretch shows a line.
    fn border(&self) -> f64 {
        CYCLES_PER_STRETCH * self.length / self.stretch as f64
    }

    /// Lines closer than this are one line: a bin of the spectrum that they were found in.
    fn tolerance(&self, cycles: f64) -> f64 {
        let bin = self.length / self.stretch as f64;
        if cycles + bin >= self.border() { bin } else { 1.0 }
    }

    fn is_new(&self, cycles: f64) -> bool {
        self.lines.iter().all(|line| (line.cycles - cycles).abs() >= self.tolerance(cycles))
    }

    /// A line that cannot be told from the Nyquist frequency is put on it, or its phase would be wild.
    fn line(&self, cycles: f64, is_assumed: bool) -> Line {
        let is_nyquist = self.length - 2.0 * cycles < self.tolerance(cycles);
        Line { cycles: if is_nyquist { self.length / 2.0 } else { cycles }, is_assumed }
    }

    /// Puts a line and its harmonics first, in place of any lines that they coincide with.
    fn add_harmonics(&mut self, base: f64, is_assumed: bool) {
        for harmonic in (1..=HARMONICS).rev() {
            let cycles = harmonic as f64 * base;
            let tolerance = self.tolerance(cycles);
            if 2.0 * cycles < self.length + tolerance {
                let line = self.line(cycles, self.is_new(cycles) && (harmonic > 1 || is_assumed));
                self.lines.retain(|other| (other.cycles - cycles).abs() >= tolerance);
                self.lines.insert(0, line);
            }
        }
    }
}
