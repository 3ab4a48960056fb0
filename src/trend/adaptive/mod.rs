//! The default method: take out the cycles, find where the trend meets the noise, and select SSA
//! components on a grid just fine enough for that trend. docs/methods.md explains each stage.

mod coarse;
mod components;
mod fold;
mod lines;
mod noise;
mod scale;
mod search;
mod seasons;

use coarse::Coarse;
pub(crate) use scale::short_side;
use seasons::Seasons;

use super::{Fit, Options, Report};
use crate::base::error::Result;
use crate::base::limits;
use crate::base::vector::{self, Ramp};
use crate::events::gaps;
use crate::ssa::trajectory::Trajectory;

/// The least noise variance assumed, as a share of the variance about the line.
const NOISE_FLOOR: f64 = 1e-8;
/// A series of about unit size that is this close to a line is that line, rounded.
const ON_THE_LINE: f64 = 16.0 * f64::EPSILON;
/// Cycles this many times faster than the cutoff gain nothing from a second fit.
const FAR_ABOVE: f64 = 8.0;
/// Series' worth of memory at the peak, beyond the series itself.
const WORKING_COPIES: usize = 8;

/// Fits a series, without regard to its values at `gaps`.
pub fn fit(mut series: Vec<f64>, gaps: &[usize], options: &Options) -> Result<Fit> {
    let length = series.len() as f64;
    options.window.map_or(Ok(()), |window| Trajectory::check_window(window, series.len()))?;
    limits::reserve(WORKING_COPIES * series.len(), "shorten the series")?;

    gaps::clear(&mut series, gaps);
    let unit = vector::normalise(&mut series);
    gaps::bridge(&mut series, gaps, scale::first_guess(length))?;
    let (ramp, line) = (Ramp::symmetric(series.len()), vector::fit_line(&series));
    // A line is its own trend, to the bit. The stages still run, on zeros, to fill in the report.
    let straight = is_straight(&series, line).then(|| series.clone());
    match straight {
        Some(_) => series.fill(0.0),
        None => vector::add_cubic(&mut series, ramp, line.map(|c| -c)),
    }
    let floor = (NOISE_FLOOR * vector::energy(&series) / length).max(ON_THE_LINE.powi(4));

    let given = options.frequency.map(|frequency| frequency.cutoff());
    let top = scale::ceiling(length).max(given.unwrap_or(0.0) * length);
    let (mut seasons, spectrum) = Seasons::remove(&mut series, gaps, options.frequency, top, floor)?;
    let mut noise = noise::measure(&spectrum, top, seasons.removed());
    // Bridged gaps hold no noise, and so thin out the rest.
    noise.power *= length / (length - gaps.len() as f64);
    let cutoff = given
        .unwrap_or_else(|| scale::cutoff(series.len(), noise.crossing, seasons.slowest(), options.window));
    let window = options.window.unwrap_or_else(|| scale::window(series.len(), cutoff));

    let coarse = Coarse::new(series.len(), window, cutoff, noise.power, options.threshold)?;
    let mut slow = coarse.solve(&mut series, gaps)?;
    if seasons.slowest().is_some_and(|slowest| slowest < FAR_ABOVE * cutoff * length) {
        seasons.refit(&mut series, gaps, &coarse.grid, &slow.trend)?;
        slow = coarse.solve(&mut series, gaps)?;
    }

    let components = &slow.components;
    let end_weights = components.end_weights(&coarse.grid, &slow.weights);
    let report = Report {
        window,
        cutoff,
        threshold: slow.threshold,
        periods: seasons.periods(&series, noise.power),
        components: slow.weights.iter().map(|&(index, _)| index).collect(),
        singular_values: components
            .eigenvalues
            .iter()
            .map(|value| value.sqrt() * coarse.grid.width)
            .collect(),
        contributions: components.contributions.clone(),
        truncation_bound: components.bound(slow.threshold),
        truncated: false,
        scan: slow.scan,
    };
    series.fill(0.0);
    coarse.grid.add_curve(&mut series, 1.0, &slow.trend);
    vector::add_cubic(&mut series, ramp, line);
    Ok(Fit { trend: straight.unwrap_or(series), report, cycles: seasons.cycles, end_weights }.scaled(unit))
}

fn is_straight(series: &[f64], line: [f64; 4]) -> bool {
    let ramp = Ramp::symmetric(series.len());
    // The sums behind the line carry rounding error that grows with the length.
    let slack = ON_THE_LINE * (1.0 + (series.len() as f64).sqrt() * line[1].abs());
    series.iter().enumerate().all(|(n, value)| (value - line[0] - line[1] * ramp.at(n)).abs() <= slack)
}
