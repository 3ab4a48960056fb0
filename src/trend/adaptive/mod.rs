//! The default method: take out the cycles, find where the trend meets the noise, and select SSA
//! components on a grid just fine enough for that trend. docs/methods.md explains each stage.

mod components;
mod fold;
mod lines;
mod noise;
mod seasons;

use components::Components;
use seasons::Seasons;

use super::{Fit, Options, Report, ScanTrace, Threshold};
use crate::error::{Result, require};
use crate::grid::Grid;
use crate::limits;
use crate::trajectory::Trajectory;
use crate::vector::{self, Ramp};

pub fn t(name: &str, default: f64) -> f64 {
    std::env::var(format!("T_{name}")).map_or(default, |v| v.parse().unwrap())
}

/// The trend has `PAST_CROSSING` times the cycles at which it meets the noise, and `SPARE_CYCLES`
/// more: the band may be generous, since components at the noise's level are dropped anyway.
const PAST_CROSSING: f64 = 1.3;
const SPARE_CYCLES: f64 = 3.5;
/// The automatic cutoff stays under this share of the slowest cycle's frequency.
const BELOW_SLOWEST: f64 = 0.75;
/// The automatic window holds this many periods of the cutoff.
const WINDOW_CYCLES: f64 = 4.0;
/// The grid has this many cells in a period of the cutoff, and at least `LEAST_CELLS` in a window.
const CELLS_PER_CYCLE: f64 = 6.0;
const LEAST_CELLS: f64 = 24.0;
/// The largest eigenproblem, which takes some seconds.
const MOST_CELLS: f64 = 3072.0;
const DEFAULT_THRESHOLD: f64 = 0.3;
/// The least noise variance assumed, as a share of the variance about the line.
const NOISE_FLOOR: f64 = 1e-8;
/// A series of about unit size that is this close to a line is that line, rounded.
const ON_THE_LINE: f64 = 16.0 * f64::EPSILON;
/// Cycles this many times faster than the cutoff gain nothing from a second fit.
const FAR_ABOVE: f64 = 20.0;
/// Times that gaps are refilled from the trend, for each decomposition.
const FILL_STEPS: usize = 8;
/// Series' worth of memory at the peak, beyond the series itself.
const WORKING_COPIES: usize = 8;

/// The most cycles that an automatic trend has. A random walk never meets a noise floor.
fn ceiling(length: f64) -> f64 {
    length.sqrt() / 2.0
}

/// Fits a series of about unit size, whose values at `gaps` are guesses.
pub fn fit(mut series: Vec<f64>, gaps: &[usize], options: &Options) -> Result<Fit> {
    let length = series.len();
    options.window.map_or(Ok(()), |window| Trajectory::check_window(window, length))?;
    limits::reserve(WORKING_COPIES * length, "shorten the series")?;

    let (ramp, mut line) = (Ramp::symmetric(length), vector::fit_line(&series));
    let original = is_straight(&series, line).then(|| series.clone());
    vector::add_cubic(&mut series, ramp, line.map(|c| -c));
    if original.is_some() {
        series.fill(0.0);
        line = [0.0; 4];
    }
    let floor = (NOISE_FLOOR * vector::energy(&series) / length as f64).max(ON_THE_LINE.powi(4));

    let given = options.frequency.map(|frequency| frequency.cutoff());
    let top = ceiling(length as f64).max(given.unwrap_or(0.0) * length as f64);
    let (mut seasons, spectrum) = Seasons::remove(&mut series, gaps, options.frequency, top, floor)?;
    let mut noise = noise::measure(&spectrum, top, seasons.removed());
    noise.power *= (length as f64 / (length - gaps.len()) as f64).powf(t("GP", 1.0));
    let cutoff =
        given.unwrap_or_else(|| choose_cutoff(length, noise.crossing, seasons.slowest(), options.window));
    let plan = Plan::new(length, cutoff, noise.power, gaps, options)?;

    let mut slow = plan.solve(&series)?;
    if seasons.slowest().is_some_and(|slowest| slowest < t("FAR", FAR_ABOVE) * cutoff * length as f64) {
        seasons.refit(&mut series, gaps, &plan.grid, &slow.trend)?;
        slow = plan.solve(&series)?;
    }

    // The noise at the cycles' frequencies, roughly.
    let jitter =
        || series.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum::<f64>() / (2 * length) as f64;
    let periods =
        seasons.periods(length, if seasons.cycles.is_empty() { 0.0 } else { jitter().max(noise.power) });
    series.fill(0.0);
    plan.grid.add_curve(&mut series, 1.0, &slow.trend);
    vector::add_cubic(&mut series, ramp, line);

    let Solution { components, weights, threshold, scan, .. } = slow;
    let report = Report {
        window: plan.window,
        cutoff,
        threshold,
        periods,
        components: weights.iter().map(|&(index, _)| index).collect(),
        singular_values: components.eigenvalues.iter().map(|value| value.sqrt() * plan.grid.width).collect(),
        contributions: components.contributions.clone(),
        truncation_bound: components.bound(threshold),
        truncated: false,
        scan,
    };
    let end_weights = components.end_weights(&plan.grid, &weights);
    Ok(Fit { trend: original.unwrap_or(series), report, cycles: seasons.cycles, end_weights })
}

fn is_straight(series: &[f64], line: [f64; 4]) -> bool {
    let ramp = Ramp::symmetric(series.len());
    // The sums behind the line carry rounding error that grows with the length.
    let slack = ON_THE_LINE * (1.0 + (series.len() as f64).sqrt() * line[1].abs());
    series.iter().enumerate().all(|(n, value)| (value - line[0] - line[1] * ramp.at(n)).abs() <= slack)
}

fn choose_cutoff(length: usize, crossing: f64, slowest: Option<f64>, window: Option<usize>) -> f64 {
    let cycles = (t("PAST", PAST_CROSSING) * crossing + t("SPARE", SPARE_CYCLES)).min(ceiling(length as f64));
    let mut cutoff = cycles / length as f64;
    if let Some(window) = window {
        // A window cannot tell apart periods longer than itself.
        let side = window.min(length - window + 1) as f64;
        cutoff = cutoff.clamp(1.0 / side.max(3.0), (MOST_CELLS - 1.0) / (CELLS_PER_CYCLE * side));
    }
    slowest.map_or(cutoff, |slowest| cutoff.min(t("BELOW", BELOW_SLOWEST) * slowest / length as f64))
}

/// The grid and the window, and what else a decomposition on them needs.
struct Plan<'a> {
    window: usize,
    grid: Grid,
    /// The window in cells, the cutoff in cycles per cell, and the noise variance of a cell.
    cells: usize,
    cutoff: f64,
    noise: f64,
    threshold: Threshold,
    gaps: &'a [usize],
}

struct Solution {
    components: Components,
    threshold: f64,
    scan: Option<ScanTrace>,
    weights: Vec<(usize, f64)>,
    /// The trend's cell means.
    trend: Vec<f64>,
}

impl<'a> Plan<'a> {
    fn new(length: usize, cutoff: f64, noise: f64, gaps: &'a [usize], options: &Options) -> Result<Self> {
        let automatic = (t("WC", WINDOW_CYCLES) / cutoff).round().min(length.div_ceil(2) as f64) as usize;
        let window = options.window.unwrap_or(automatic);
        // A window and its complement give the same components.
        let side = window.min(length - window + 1) as f64;
        let wanted = (CELLS_PER_CYCLE * cutoff * side).max(t("CELLS", LEAST_CELLS)).min(side);
        require!(
            wanted <= MOST_CELLS,
            "window={window} holds {:.0} periods of the cutoff and the limit is {}; shorten the window or use method='classic'",
            cutoff * side,
            MOST_CELLS / CELLS_PER_CYCLE
        );
        let grid = Grid::covering(length, (length as f64 * wanted / side).round() as usize);
        limits::reserve(WORKING_COPIES * (grid.cells + (wanted * wanted) as usize), "shorten the window")?;
        Ok(Self {
            window,
            grid,
            cells: (wanted.round() as usize).min(grid.cells.div_ceil(2)),
            cutoff: cutoff * grid.width,
            noise: noise / grid.width,
            threshold: options.threshold.unwrap_or(Threshold::Fixed(t("THR", DEFAULT_THRESHOLD))),
            gaps,
        })
    }

    fn solve(&self, series: &[f64]) -> Result<Solution> {
        let mut means = self.grid.means(series);
        let mut solution = self.decompose(&means)?;
        if self.gaps.is_empty() {
            return Ok(solution);
        }
        // Each cell is what was observed of it, and the trend for the rest.
        let mut misfit = series.to_vec();
        self.grid.add_curve(&mut misfit, -1.0, &solution.trend);
        self.gaps.iter().for_each(|&gap| misfit[gap] = 0.0);
        means = self.grid.means(&misfit);
        vector::add_scaled(&mut means, 1.0, &solution.trend);
        let shares = self.grid.shares(self.gaps);
        for _ in 0..t("FILL", FILL_STEPS as f64) as usize {
            let trend = solution.components.smooth(&means, &solution.weights)?;
            for (cell, mean) in means.iter_mut().enumerate() {
                *mean += shares[cell] * (trend[cell] - solution.trend[cell]);
            }
            solution.trend = trend;
        }
        if t("REDEC", 0.0) > 0.0 {
            return self.decompose(&means);
        }
        Ok(solution)
    }

    fn decompose(&self, means: &[f64]) -> Result<Solution> {
        let components = Components::of(means, self.cells, self.cutoff, self.noise)?;
        let (threshold, scan) = match self.threshold {
            Threshold::Fixed(threshold) => (threshold, None),
            Threshold::Scan(_) => {
                let mut joined = Vec::new();
                let selection =
                    self.threshold.select(means, self.cutoff, &components.contributions, |joining| {
                        joined.extend(joining.iter().map(|&index| components.unfaded(index)));
                        components.smooth(means, &joined)
                    })?;
                (selection.threshold, selection.scan)
            }
        };
        let weights = components.weights(threshold);
        let trend = components.smooth(means, &weights)?;
        Ok(Solution { components, threshold, scan, weights, trend })
    }
}
