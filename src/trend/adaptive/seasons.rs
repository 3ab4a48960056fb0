//! Finds a series' cycles and takes them out.

use super::{fold, lines, noise, scale};
use crate::control::checkpoint;
use crate::cycle::Cycle;
use crate::error::Result;
use crate::gaps;
use crate::grid::Grid;
use crate::spectrum::Tapered;
use crate::trend::Frequency;

/// Harmonics fitted to a cycle that is given, or too slow for the spectrum to separate them.
const HARMONICS: usize = 6;
/// Lines closer than this many cycles in the whole series are one line.
const SAME_LINE: f64 = 1.0;
/// Between an envelope's knots lie this many periods, and as many beats with the nearest line.
const PERIODS_PER_KNOT: f64 = 24.0;
/// An assumed harmonic is reported if each fitted number explains this many noise variances.
const CLEARLY_THERE: f64 = 8.0;
/// The first trend has up to this many cells for each cycle of the fastest possible trend.
const PILOT_CELLS: f64 = 4.0;

#[derive(Clone, Copy)]
struct Line {
    /// Cycles in the whole series.
    cycles: f64,
    /// Fitted without having been seen in the spectrum.
    is_assumed: bool,
}

#[derive(Default)]
pub struct Seasons {
    /// The lines that were taken out, and their fits.
    lines: Vec<Line>,
    pub cycles: Vec<Cycle>,
    /// Lines at or under a given cutoff, which stay in the trend.
    kept: Vec<f64>,
}

impl Seasons {
    /// Takes the cycles out of `series`, and returns them with the slow part of the spectrum left.
    pub fn remove(
        series: &mut [f64],
        gaps: &[usize],
        frequency: Option<Frequency>,
        top: f64,
        floor: f64,
    ) -> Result<(Self, Tapered)> {
        let length = series.len() as f64;
        let cutoff = frequency.map_or(0.0, |frequency| frequency.cutoff() * length);
        let mut lines = find_sharp(series, frequency, floor);
        let mut seasons = Self::fit(series, gaps, &lines, cutoff)?;
        if !gaps.is_empty() && !seasons.cycles.is_empty() {
            // With the strong cycles continued through the gaps, weaker ones come into view.
            seasons.restore(series);
            lines = find_sharp(series, frequency, floor);
            seasons = Self::fit(series, gaps, &lines, cutoff)?;
        }
        let mut spectrum = noise::slow_spectrum(series, top, floor);

        let is_new = |cycles: f64| lines.iter().all(|line| (line.cycles - cycles).abs() >= SAME_LINE);
        if let Some(cycles) = fold::slow(series, &spectrum, floor, is_new)? {
            if cycles <= cutoff {
                seasons.kept.push(cycles);
            } else {
                seasons.restore(series);
                add_harmonics(&mut lines, Line { cycles, is_assumed: false }, length);
                seasons = Self::fit(series, gaps, &lines, cutoff)?;
                spectrum = noise::slow_spectrum(series, top, floor);
            }
        }
        Ok((seasons, spectrum))
    }

    /// Fits the lines above `cutoff` around a first trend: the means over whole slowest periods.
    fn fit(series: &mut [f64], gaps: &[usize], lines: &[Line], cutoff: f64) -> Result<Self> {
        let length = series.len() as f64;
        let (lines, kept): (Vec<Line>, Vec<Line>) = lines.iter().partition(|line| line.cycles > cutoff);
        let cycle = |line: &Line| {
            let beats =
                lines.iter().map(|other| (other.cycles - line.cycles).abs()).filter(|&beats| beats > 0.0);
            let resolution = beats.fold(line.cycles, f64::min);
            let spacing = (PERIODS_PER_KNOT * length / resolution).max(length.sqrt());
            let can_drift = !line.is_assumed || resolution > fold::FEWEST_CYCLES;
            // A line that cannot be told from the Nyquist frequency would have an ill-defined phase.
            let frequency = if length - 2.0 * line.cycles < SAME_LINE { 0.5 } else { line.cycles / length };
            Cycle::new(frequency, series.len(), can_drift.then_some(spacing))
        };
        let cycles = lines.iter().map(cycle).collect();
        let mut seasons = Self { lines, cycles, kept: kept.iter().map(|line| line.cycles).collect() };
        if let Some(slowest) = seasons.slowest() {
            let periods = (slowest / (PILOT_CELLS * scale::ceiling(length).max(cutoff))).ceil();
            let grid = Grid::centred(series.len(), periods * length / slowest);
            seasons.refit(series, gaps, &grid, &grid.means(series))?;
            gaps::bridge(series, gaps, scale::first_guess(length))?;
        }
        Ok(seasons)
    }

    /// Takes out what `series` still holds of the cycles, around the trend with these cell means.
    pub fn refit(&mut self, series: &mut [f64], gaps: &[usize], grid: &Grid, trend: &[f64]) -> Result<()> {
        grid.add_curve(series, -1.0, trend);
        for cycle in &mut self.cycles {
            checkpoint()?;
            cycle.absorb(series, gaps)?;
        }
        grid.add_curve(series, 1.0, trend);
        Ok(())
    }

    fn restore(&self, series: &mut [f64]) {
        self.cycles.iter().for_each(|cycle| cycle.add_to(series, 1.0));
    }

    /// The lines taken out, in cycles in the whole series.
    pub fn removed(&self) -> impl Iterator<Item = f64> + Clone {
        self.lines.iter().map(|line| line.cycles)
    }

    pub fn slowest(&self) -> Option<f64> {
        self.removed().reduce(f64::min)
    }

    /// The periods found, in samples: those taken out, strongest first, then any left in the trend.
    ///
    /// `rest` is the series without them, and `noise` its power at low frequencies.
    pub fn periods(&self, rest: &[f64], mut noise: f64) -> Vec<f64> {
        let length = rest.len();
        if self.lines.iter().any(|line| line.is_assumed) {
            let jitter: f64 = rest.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum();
            noise = noise.max(jitter / (2 * length) as f64);
        }
        let is_there = |(line, cycle): &(&Line, &Cycle)| {
            !line.is_assumed || cycle.energy() > CLEARLY_THERE * cycle.parameters() as f64 * noise
        };
        let mut found: Vec<_> = self.lines.iter().zip(&self.cycles).filter(is_there).collect();
        found.sort_by(|a, b| b.1.energy().total_cmp(&a.1.energy()));
        let kept = self.kept.iter().map(|cycles| length as f64 / cycles);
        found.iter().map(|(_, cycle)| 1.0 / cycle.frequency).chain(kept).collect()
    }
}

/// The spectrum's sharp lines, and those of a period that the caller gave if it comes round twice.
fn find_sharp(series: &[f64], frequency: Option<Frequency>, floor: f64) -> Vec<Line> {
    let found = lines::sharp(&Tapered::of(series, floor));
    let mut lines = found.into_iter().map(|cycles| Line { cycles, is_assumed: false }).collect();
    let length = series.len() as f64;
    if let Some(Frequency::Period(period)) = frequency
        && 2.0 * period <= length
    {
        add_harmonics(&mut lines, Line { cycles: length / period, is_assumed: true }, length);
    }
    lines
}

/// Puts a line and its harmonics first, in place of any lines that they coincide with.
fn add_harmonics(lines: &mut Vec<Line>, base: Line, length: f64) {
    let harmonics = (1..=HARMONICS).map(|harmonic| (harmonic, harmonic as f64 * base.cycles));
    for (harmonic, cycles) in harmonics.filter(|(_, cycles)| 2.0 * cycles < length + SAME_LINE).rev() {
        let (cycles, before) = (cycles.min(length / 2.0), lines.len());
        lines.retain(|line| (line.cycles - cycles).abs() >= SAME_LINE);
        let is_assumed = lines.len() == before && (harmonic > 1 || base.is_assumed);
        lines.insert(0, Line { cycles, is_assumed });
    }
}
