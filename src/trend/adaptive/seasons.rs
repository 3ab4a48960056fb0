//! Finds a series' cycles and takes them out.

use super::{fold, lines, noise, t};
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
const PERIODS_PER_KNOT: f64 = 16.0;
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
        let seen = |cycles| Line { cycles, is_assumed: false };
        let mut lines: Vec<Line> = lines::sharp(&Tapered::of(series, floor)).into_iter().map(seen).collect();
        if let Some(Frequency::Period(period)) = frequency
            && 2.0 * period <= length
        {
            add_harmonics(&mut lines, Line { cycles: length / period, is_assumed: true }, length);
        }
        let cutoff = frequency.map_or(0.0, |frequency| frequency.cutoff() * length);
        let mut seasons = Self::fit(series, gaps, &lines, cutoff)?;
        let mut spectrum = noise::slow_spectrum(series, top, floor);

        let is_new = |cycles: &f64| lines.iter().all(|line| (line.cycles - cycles).abs() >= SAME_LINE);
        if let Some(cycles) = fold::slow(series, &spectrum, floor)?.filter(is_new) {
            if cycles <= cutoff {
                seasons.kept.push(cycles);
            } else {
                seasons.cycles.iter().for_each(|cycle| cycle.add_to(series, 1.0));
                add_harmonics(&mut lines, seen(cycles), length);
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
            let spacing = (t("PPK", PERIODS_PER_KNOT) * length / resolution).max(length.sqrt());
            let can_drift = !line.is_assumed || resolution > fold::FEWEST_CYCLES;
            Cycle::new(line.cycles / length, series.len(), can_drift.then_some(spacing))
        };
        let cycles = lines.iter().map(cycle).collect();
        let mut seasons = Self { lines, cycles, kept: kept.iter().map(|line| line.cycles).collect() };
        if let Some(slowest) = seasons.slowest() {
            let periods = (slowest / (PILOT_CELLS * super::ceiling(length).max(cutoff))).ceil();
            let grid = Grid::centred(series.len(), periods * length / slowest);
            seasons.refit(series, gaps, &grid, &grid.means(series))?;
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
        gaps::bridge(series, gaps);
        Ok(())
    }

    /// The lines taken out, in cycles in the whole series.
    pub fn removed(&self) -> impl Iterator<Item = f64> + Clone {
        self.lines.iter().map(|line| line.cycles)
    }

    pub fn slowest(&self) -> Option<f64> {
        self.removed().reduce(f64::min)
    }

    /// The periods found, in samples: those taken out, strongest first, then any left in the trend.
    pub fn periods(&self, length: usize, noise: f64) -> Vec<f64> {
        let is_there = |(line, cycle): &(&Line, &Cycle)| {
            !line.is_assumed
                || cycle.power() * length as f64 > CLEARLY_THERE * cycle.parameters() as f64 * noise
        };
        let mut found: Vec<_> = self.lines.iter().zip(&self.cycles).filter(is_there).collect();
        found.sort_by(|a, b| b.1.power().total_cmp(&a.1.power()));
        let cycles = found.iter().map(|(line, _)| &line.cycles).chain(&self.kept);
        cycles.map(|cycles| length as f64 / cycles).collect()
    }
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
