//! Continuing a trend.

use crate::base::error::{Result, require};
use crate::base::limits::{check_range, check_steps};
use crate::base::series;
use crate::model::pipeline::observed_span;

/// In periods of the cutoff: the stretch that the trend's last slope is taken over, and the time in
/// which that slope gives way to the long-run one.
const SLOPE_SPAN: f64 = 0.15;
const DAMPING_TIME: f64 = 1.5;

/// Continues a trend past the end of its array, which may end in NaN.
///
/// The slope starts as the trend's last and relaxes to its average, so a line goes on as it is and
/// nothing grows faster than a line. With `log`, that holds for the logarithm.
pub fn damped(trend: &[f64], cutoff: f64, log: bool, steps: usize) -> Result<Vec<f64>> {
    check_steps(steps, 0)?;
    series::count_gaps(trend)?;
    let span = observed_span(trend);
    require!(span.len() >= 2, "the trend has too few values to continue");
    let level = |index: usize| if log { trend[index].ln() } else { trend[index] };
    let (last, longest) = (span.end - 1, span.len() - 1);
    let slope_over = |back: usize| (level(last) - level(last - back)) / back as f64;

    let scale = (1.0 / cutoff).min(longest as f64);
    let long_run = slope_over(longest);
    let excess = slope_over(((SLOPE_SPAN * scale) as usize).clamp(1, longest)) - long_run;
    let time = DAMPING_TIME * scale;
    let ahead = |step: usize| {
        let distance = (trend.len() - last + step) as f64;
        let value = level(last) + long_run * distance - excess * time * (-distance / time).exp_m1();
        check_range(if log { value.exp() } else { value }, step)
    };
    (0..steps).map(ahead).collect()
}
