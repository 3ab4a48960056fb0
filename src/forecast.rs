//! Continuing a group of components, or a trend.

use crate::control::checkpoint;
use crate::decomposition::Decomposition;
use crate::error::{Result, require};
use crate::limits::{self, LARGEST_VALUE, MAX_LENGTH};
use crate::pipeline::observed_span;
use crate::{series, vector};

/// A recurrence divides by one less the vectors' squared last entries. Under this, that is rounding error.
const VERTICAL: f64 = 1e-10;
/// In periods of the cutoff: the stretch that the trend's last slope is taken over, and the time in
/// which that slope gives way to the long-run one.
const SLOPE_SPAN: f64 = 0.15;
const DAMPING_TIME: f64 = 1.5;

fn check_steps(steps: usize, more_values: usize) -> Result<()> {
    require!(steps <= MAX_LENGTH, "steps must be at most {MAX_LENGTH}, got {steps}");
    limits::reserve(steps + more_values, "ask for fewer steps")
}

fn check_range(value: f64, step: usize) -> Result<f64> {
    require!(
        value.abs() <= LARGEST_VALUE,
        "the forecast overflows at step {}; ask for fewer steps",
        step + 1
    );
    Ok(value)
}

/// Continues the components' series by the linear recurrence that their left vectors obey.
pub fn recurrent(parts: &Decomposition, components: &[usize], steps: usize) -> Result<Vec<f64>> {
    let mut values = parts.reconstruct(components)?;
    check_steps(steps, 2 * values.len())?;
    let mut weights = parts.end_weights(components)?;
    let remainder = 1.0 - weights.pop().unwrap_or_default();
    require!(
        remainder > VERTICAL,
        "these components obey no linear recurrence, since they span the window's last coordinate; use fewer"
    );
    vector::scale(&mut weights, 1.0 / remainder);

    values.drain(..values.len() - weights.len());
    values.reserve_exact(steps);
    for step in 0..steps {
        checkpoint()?;
        values.push(check_range(vector::dot(&values[step..], &weights), step)?);
    }
    values.drain(..weights.len());
    Ok(values)
}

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
