//! From a series as the caller has it to its model: checks, logarithms, scaling and the choice of method.

use super::fit::{Fit, Task};
use super::{Model, Units, robust};
use crate::base::error::{Result, require};
use crate::base::limits::{self, LARGEST_VALUE, MIN_LENGTH, MIN_OBSERVED_PERCENT};
use crate::base::{gaps, series, vector};
use crate::seasons::LEAST_CYCLES;
use crate::ssa::trajectory::Trajectory;
use crate::trend::{Method, Missing, Options, Report};

/// Series' worth of memory for the copies and lists that gaps and outliers need.
const CLEANING_COPIES: usize = 5;

/// A trend, and how it was found.
pub struct Extraction {
    /// NaN before the first observed value and after the last.
    pub trend: Vec<f64>,
    pub report: Report,
    pub model: Model,
}

pub fn check_observed(observed: usize, span: usize) -> Result<()> {
    require!(
        observed >= MIN_LENGTH,
        "x has {observed} observed values, and at least {MIN_LENGTH} are needed"
    );
    require!(
        100 * observed as u64 >= MIN_OBSERVED_PERCENT * span as u64,
        "x has only {observed} observed values in a span of {span}, and at least {MIN_OBSERVED_PERCENT}% are needed; \
         average it to a coarser step"
    );
    Ok(())
}

/// Extracts the trend of a series in which NaN marks a gap.
pub fn extract(mut series: Vec<f64>, options: &Options) -> Result<Extraction> {
    options.check()?;
    let length = series.len();
    let count = length - series::count_gaps(&series)?;
    if options.missing == Missing::Raise {
        series::check_complete(&series, MIN_LENGTH)?;
    }
    let span = gaps::observed_span(&series);
    check_observed(count, span.len())?;
    if options.log {
        series::check_positive(&series)?;
        series.iter_mut().for_each(|value| *value = value.ln());
    }
    series.truncate(span.end);
    series.drain(..span.start);
    if count < length || options.robust {
        limits::reserve(CLEANING_COPIES * length, "shorten the series")?;
    }
    let missing = if count < span.len() { gaps::find(&series) } else { Vec::new() };
    let breaks = check_given(options, span.start, span.len(), &missing)?;

    let task = Task { observed: &series, gaps: &missing, options, breaks: breaks.as_deref(), recurring: &[] };
    let (Fit { parts, report, spare: mut trend }, ignored) = fit(task)?;
    let (unit, units) = (parts.unit, Units::of(&parts, options.log));
    trend.clear();
    trend.resize(span.len(), 0.0);
    parts.add_trend(&mut trend, 1.0);
    units.levels(&mut trend);
    let is_safe = options.method == Method::Adaptive && !options.log && unit < LARGEST_VALUE.sqrt();
    require!(
        is_safe || vector::largest(&trend) <= LARGEST_VALUE,
        "the trend passes {LARGEST_VALUE:e}; rescale x"
    );
    let model = Model { length, span, observed: series, parts, is_log: options.log, missing, ignored };
    Ok(Extraction { trend: model.padded(trend), report: report.scaled(unit), model })
}

/// Checks the options against a span of `length` from `start`, and returns the breaks as places in it.
fn check_given(
    options: &Options,
    start: usize,
    length: usize,
    missing: &[usize],
) -> Result<Option<Vec<usize>>> {
    options.window.map_or(Ok(()), |window| Trajectory::check_window(window, length))?;
    for &period in &options.seasons {
        require!(
            LEAST_CYCLES * period <= length as f64,
            "a season of {period} samples must come round twice to be told from the trend, and x spans {length}"
        );
    }
    let Some(given) = &options.breaks else { return Ok(None) };
    let breaks: Vec<usize> = given.iter().map(|at| at.saturating_sub(start).min(length)).collect();
    if let Some(level) = empty_level(&breaks, missing, length) {
        let (position, side) =
            given.get(level).map_or_else(|| (given[level - 1], "after"), |&at| (at, "before"));
        require!(false, at position, "the level {side} the break at position {position} has no observed value");
    }
    Ok(Some(breaks))
}

/// Which of the levels between `breaks`, if any, has all its samples among `absent`.
pub fn empty_level(breaks: &[usize], absent: &[usize], length: usize) -> Option<usize> {
    let present = |end: usize| end - absent.partition_point(|&at| at < end);
    let (starts, ends) = ([0].iter().chain(breaks), breaks.iter().chain([&length]));
    starts.zip(ends).position(|(&start, &end)| present(start) == present(end))
}

/// The fit, and the positions that it did without.
///
/// Outliers are always judged against the adaptive method with its own breaks. The classic method
/// cannot leave values out, so the adaptive one stands in for them, and fits any given seasons and steps.
fn fit(task: Task) -> Result<(Fit, Vec<usize>)> {
    let options = task.options;
    let adaptive = |task: Task| -> Result<(Fit, Vec<usize>)> {
        if !options.robust {
            return Ok((task.adaptive()?, task.gaps.to_vec()));
        }
        let is_own = task.breaks.is_none_or(|breaks| !breaks.is_empty());
        let (fit, ignored, recurring) = robust::fit(Task { breaks: task.breaks.filter(|_| is_own), ..task })?;
        if is_own || fit.parts.steps.is_empty() {
            return Ok((fit, ignored));
        }
        Ok((Task { gaps: &ignored, recurring: &recurring, ..task }.adaptive()?, ignored))
    };
    if options.method == Method::Adaptive {
        return adaptive(task);
    }
    let task = Task { breaks: Some(task.breaks.unwrap_or_default()), ..task };
    let helper =
        Options { method: Method::Adaptive, window: None, threshold: None, rank: None, ..options.clone() };
    let (mut filled, mut ignored) = (None, Vec::new());
    if options.robust || !task.gaps.is_empty() {
        let (Fit { parts, .. }, found) = adaptive(Task { options: &helper, ..task })?;
        let mut values = vec![0.0; task.observed.len()];
        parts.add_trend(&mut values, 1.0);
        parts.seasons.add_to(&mut values, 1.0);
        let series = filled.insert(series::copy(task.observed)?);
        found.iter().for_each(|&at| series[at] = values[at] * parts.unit);
        ignored = found;
    }
    let task = Task { observed: filled.as_deref().unwrap_or(task.observed), gaps: &[], ..task };
    let helper = Options { no_seasons: true, ..helper };
    let has_given = !options.seasons.is_empty() || task.breaks.is_some_and(|breaks| !breaks.is_empty());
    let before = has_given.then(|| Task { options: &helper, ..task }.adaptive()).transpose()?;
    Ok((task.classic(before.map(|fit| fit.parts))?, ignored))
}
