//! Takes a series' cycles out.

use super::search::{Line, Search};
use super::{fold, noise, scale};
use crate::base::control::checkpoint;
use crate::base::error::Result;
use crate::base::grid::Grid;
use crate::events::gaps;
use crate::seasons::cycle::Cycle;
use crate::spectrum::Tapered;
use crate::trend::Frequency;

/// Between an envelope's knots lie this many periods, and as many beats with the nearest line.
const PERIODS_PER_KNOT: f64 = 24.0;
/// An assumed harmonic is reported if each fitted number explains this many noise variances.
const CLEARLY_THERE: f64 = 8.0;
/// The first trend has up to this many cells for each cycle of the fastest possible trend.
const PILOT_CELLS: f64 = 4.0;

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
        let cutoff = frequency.map_or(0.0, |frequency| frequency.cutoff() * series.len() as f64);
        let period = if let Some(Frequency::Period(period)) = frequency { Some(period) } else { None };
        let mut search = Search::new(series.len(), floor);
        search.start(series, period);
        let mut seasons = Self::fit(series, gaps, &search.lines, cutoff)?;
        if !gaps.is_empty() && !seasons.cycles.is_empty() {
            // With the strong cycles continued through the gaps, weaker ones come into view.
            seasons.restore(series);
            search.start(series, period);
            seasons = Self::fit(series, gaps, &search.lines, cutoff)?;
        }
        // Slow cycles are sought on a coarse grid, where fast ones would pass for them if still in.
        let mut spectrum = noise::slow_spectrum(series, top, floor);
        for add in [Search::add_slow, Search::add_slowest] {
            if add(&mut search, series, &spectrum)? {
                seasons.restore(series);
                seasons = Self::fit(series, gaps, &search.lines, cutoff)?;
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
            Cycle::new(line.cycles / length, series.len(), can_drift.then_some(spacing))
        };
        let cycles = lines.iter().map(cycle).collect();
        let kept = kept.iter().filter(|line| !line.is_assumed).map(|line| line.cycles).collect();
        let mut seasons = Self { lines, cycles, kept };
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
