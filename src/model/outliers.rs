//! Robust fitting: values far from the fit are treated as gaps, and the fit is repeated.

use crate::base::error::Result;
use crate::base::limits::MIN_LENGTH;
use crate::base::vector;
use crate::trend::{Fit, Options, adaptive};

/// Standard deviations that make an outlier: against local medians alone, and against a fit.
/// Gaussian noise passes the second once in 150,000 values.
const GROSS: f64 = 8.0;
const OUTLYING: f64 = 4.5;
/// A Gaussian's standard deviation over its median absolute deviation.
const MAD_TO_SIGMA: f64 = 1.4826;
/// A median over this many values withstands a run of four outliers. Long series use √N.
const LEAST_BLOCK: usize = 9;
/// Without noise, the residual is the fit's own error. Misfits under this share of the series'
/// typical deviation are never outliers.
const NEGLIGIBLE: f64 = 0.01;
/// The set of outliers has nearly always settled by this many fits.
const ROUNDS: usize = 4;

pub struct Robust {
    pub fit: Fit,
    /// The gaps and the outliers, which the fit did without.
    pub ignored: Vec<usize>,
    /// The residual past which a value is an outlier.
    pub limit: f64,
}

/// Fits a series that has NaN at `missing`.
pub fn fit(series: &[f64], missing: &[usize], options: &Options) -> Result<Robust> {
    let least = NEGLIGIBLE * spread(series, &[observed_median(series)], series.len());
    let mut ignored = flag(series, GROSS, 0.0, false, missing).0;
    let mut round = 1;
    loop {
        let fit = adaptive::fit(series.to_vec(), &ignored, options)?;
        let mut residual = series.to_vec();
        fit.add_to(&mut residual, -1.0);
        let (next, limit) = flag(&residual, OUTLYING, least, true, missing);
        if next == ignored || round == ROUNDS {
            return Ok(Robust { fit, ignored, limit });
        }
        (ignored, round) = (next, round + 1);
    }
}

/// The gaps and the values too far from the medians around them, and how far that is.
///
/// A value is judged by the nearest of three blocks' medians, so both sides of a level shift are
/// safe. A residual is also safe near zero.
fn flag(values: &[f64], sigmas: f64, least: f64, is_residual: bool, missing: &[usize]) -> (Vec<usize>, f64) {
    let block = values.len().div_ceil((values.len() / LEAST_BLOCK.max(values.len().isqrt())).max(1));
    // The last block reaches back, to be as long as the others.
    let starts = (0..values.len()).step_by(block).map(|start| start.min(values.len() - block));
    let medians: Vec<f64> = starts.map(|start| observed_median(&values[start..start + block])).collect();
    let limit = (sigmas * spread(values, &medians, block)).max(least);

    let mut flagged = Vec::new();
    for (index, part) in values.chunks(block).enumerate() {
        let around = &medians[index.saturating_sub(1)..medians.len().min(index + 2)];
        let first = if is_residual { 0.0 } else { f64::NAN };
        let low = around.iter().copied().fold(first, f64::min) - limit;
        let high = around.iter().copied().fold(first, f64::max) + limit;
        flagged
            .extend((0..part.len()).filter(|&j| !(low..=high).contains(&part[j])).map(|j| index * block + j));
    }
    let is_too_many = values.len() - flagged.len() < MIN_LENGTH;
    (if is_too_many { missing.to_vec() } else { flagged }, limit)
}

/// A robust standard deviation of the values about their blocks' medians.
fn spread(values: &[f64], medians: &[f64], block: usize) -> f64 {
    let blocks = values.chunks(block).zip(medians);
    let deviations = blocks.flat_map(|(part, median)| part.iter().map(move |value| (value - median).abs()));
    MAD_TO_SIGMA * observed_median(&deviations.collect::<Vec<_>>())
}

fn observed_median(values: &[f64]) -> f64 {
    let mut observed: Vec<f64> = values.iter().copied().filter(|value| !value.is_nan()).collect();
    if observed.is_empty() { f64::NAN } else { vector::median(&mut observed) }
}
