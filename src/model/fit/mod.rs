//! The stages of a fit, in order. Each reads the series less the other parts, and returns its own.

mod steps;

use super::parts::{Parts, Smooth};
use crate::base::error::Result;
use crate::base::spline::Spline;
use crate::base::vector::{self, Ramp};
use crate::base::{gaps, limits, series};
use crate::events::Steps;
use crate::seasons::{Search, Seasons};
use crate::spectrum::Tapered;
use crate::trend::adaptive::{self, Coarse, Scale, scale};
use crate::trend::{Frequency, Options, Report, classic};

/// The least noise variance assumed, as a share of the variance about the line.
const NOISE_FLOOR: f64 = 1e-8;
/// A series of about unit size that is this close to a line is that line, rounded.
const ON_THE_LINE: f64 = 16.0 * f64::EPSILON;
/// Seasons this many times faster than the cutoff gain nothing from a second fit.
const FAR_ABOVE: f64 = 2.0;
/// A spline that stands in for the trend has this many more cycles, as it bends less readily.
const SPARE_CYCLES: f64 = 1.0;
/// Series' worth of memory at the peak, beyond the series itself.
const WORKING_COPIES: usize = 8;

pub struct Fit {
    pub parts: Parts,
    pub report: Report,
    /// Room for a series, which the fit has no more use for.
    pub spare: Vec<f64>,
}

/// What is known of a series before the fit. All positions are within it.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub observed: &'a [f64],
    /// The positions to do without.
    pub gaps: &'a [usize],
    pub options: &'a Options,
    /// None to search for them.
    pub breaks: Option<&'a [usize]>,
    /// The periods of events that were seen to recur.
    pub recurring: &'a [f64],
}

/// A fit in progress.
struct Work<'a> {
    task: Task<'a>,
    unit: f64,
    lowest: f64,
    /// The series less the line, the steps and the seasons, with its gaps bridged.
    rest: Vec<f64>,
    line: [f64; 4],
    steps: Steps,
    seasons: Seasons,
    /// The least noise variance.
    floor: f64,
}

impl<'a> Task<'a> {
    pub fn adaptive(self) -> Result<Fit> {
        let mut work = Work::new(self)?;
        let mut spectrum = work.find_seasons(self.recurring)?;
        if self.breaks.is_none() {
            spectrum = work.find_steps()?.unwrap_or(spectrum);
        }
        let scale = work.choose_scale(&spectrum)?;
        work.drop_faded_steps();
        work.refit_seasons(&scale)?;
        work.find_smooth(scale)
    }

    /// The paper's method, for a series without gaps, after the seasons and steps of a fit `before`.
    pub fn classic(self, before: Option<Parts>) -> Result<Fit> {
        let (unit, steps, seasons) = match before {
            Some(parts) => (parts.unit, parts.steps, parts.seasons),
            None => (vector::unit_of(vector::largest(self.observed)), Steps::default(), Seasons::default()),
        };
        limits::reserve(self.observed.len(), "shorten the series")?;
        let mut rest = series::scaled(self.observed, 1.0 / unit);
        steps.add_to(&mut rest, -1.0);
        seasons.add_to(&mut rest, -1.0);
        let (trend, mut report) = classic::fit(rest, self.options)?;
        report.periods = seasons.all.iter().map(|season| season.period).collect();
        let parts = Parts {
            unit,
            has_floor: false,
            smooth: Smooth::Samples(trend),
            steps,
            seasons,
            cutoff: report.cutoff,
            scale: None,
        };
        Ok(Fit { parts, report, spare: Vec::new() })
    }
}

impl<'a> Work<'a> {
    fn new(task: Task<'a>) -> Result<Self> {
        let length = task.observed.len();
        let spline = Spline::working_values(length, scale::top(length, task.options) + SPARE_CYCLES);
        limits::reserve(WORKING_COPIES * length + spline, "shorten the series")?;
        let steps = Steps::at(task.breaks.unwrap_or_default().iter().copied());
        let [lowest, highest] = gaps::bounds_without(task.observed, task.gaps);
        let unit = vector::unit_of(highest.max(-lowest));
        let rest = series::scaled(task.observed, 1.0 / unit);
        let mut work =
            Self { task, unit, lowest, rest, line: [0.0; 4], steps, seasons: Seasons::default(), floor: 0.0 };
        work.take_out_steps(work.first_guess());
        Ok(work)
    }

    fn length(&self) -> f64 {
        self.rest.len() as f64
    }

    fn first_guess(&self) -> f64 {
        scale::first_guess(self.length())
    }

    /// Sizes the steps in `rest` beside a curve of so many cycles, and takes out them and the line.
    fn take_out_steps(&mut self, cycles: f64) {
        if !self.steps.is_empty() {
            gaps::clear(&mut self.rest, self.task.gaps);
            self.steps.take_out(&mut self.rest, cycles);
        }
        gaps::bridge(&mut self.rest, self.task.gaps, cycles);
        let (ramp, line) = (Ramp::symmetric(self.rest.len()), vector::fit_line(&self.rest));
        vector::add_cubic(&mut self.rest, ramp, line.map(|c| -c));
        (0..2).for_each(|k| self.line[k] += line[k]);
        let variance = vector::energy(&self.rest) / self.length();
        // The sums behind the line carry rounding error that grows with the length.
        let rounding = ON_THE_LINE * (1.0 + self.length().sqrt() * self.line[1].abs());
        if variance <= rounding * rounding && vector::largest(&self.rest) <= rounding {
            self.rest.fill(0.0);
        }
        self.floor = (NOISE_FLOOR * variance).max(rounding * rounding);
    }

    /// Returns the slow part of the spectrum that they leave.
    fn find_seasons(&mut self, recurring: &[f64]) -> Result<Tapered> {
        let options = self.task.options;
        let period =
            if let Some(Frequency::Period(period)) = options.frequency { Some(period) } else { None };
        let top = scale::top(self.rest.len(), options);
        let is_open = !options.no_seasons;
        let search = Search {
            given: &options.seasons,
            known: period.iter().chain(recurring).copied().filter(|_| is_open).collect(),
            calendar: &options.calendar,
            is_open,
            cutoff: options.frequency.map_or(0.0, Frequency::cutoff) * self.length(),
            top,
            bridge: self.first_guess(),
            reach: adaptive::cycles_read(top),
            floor: self.floor,
        };
        let (seasons, spectrum) = search.run(&mut self.rest, self.task.gaps)?;
        self.seasons = seasons;
        Ok(spectrum)
    }

    /// Fits any slow seasons again, now around a curve of about the trend's scale.
    fn refit_seasons(&mut self, scale: &Scale) -> Result<()> {
        if self.seasons.slowest().is_some_and(|slowest| slowest < FAR_ABOVE * scale.cutoff) {
            let cycles = scale.cycles + SPARE_CYCLES;
            let spline = Spline::fit(&self.rest, &[], cycles);
            spline.add_to(&mut self.rest, -1.0);
            self.seasons.absorb(&mut self.rest, self.task.gaps)?;
            spline.add_to(&mut self.rest, 1.0);
            gaps::bridge(&mut self.rest, self.task.gaps, cycles);
        }
        Ok(())
    }

    fn find_smooth(mut self, scale: Scale) -> Result<Fit> {
        let Task { observed, gaps, options, .. } = self.task;
        let coarse = Coarse::new(observed.len(), &scale, options.threshold)?;
        let mut slow = coarse.solve(&mut self.rest, gaps)?;
        let mut means = std::mem::take(&mut slow.trend);
        let cells = Ramp::symmetric(means.len());
        vector::add_cubic(&mut means, cells, self.line);
        // A line is its own trend, to the bit.
        let is_plain = gaps.is_empty() && self.seasons.is_empty() && self.steps.is_empty();
        let smooth = match is_plain && self.rest.iter().all(|&value| value == 0.0) {
            true => Smooth::Samples(series::scaled(observed, 1.0 / self.unit)),
            false => Smooth::Curve(coarse.grid, means),
        };
        let report = coarse.report(slow, &scale, self.seasons.periods(scale.noise.power));
        let Self { unit, lowest, steps, seasons, rest, .. } = self;
        let parts = Parts {
            unit,
            has_floor: lowest >= 0.0,
            smooth,
            steps,
            seasons,
            cutoff: scale.cutoff,
            scale: Some(scale),
        };
        Ok(Fit { parts, report, spare: rest })
    }
}
