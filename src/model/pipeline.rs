//! From a series as the caller has it to its trend: checks, logarithms, scaling, gaps and outliers.

use std::ops::Range;

use crate::base::error::{Result, require};
use crate::base::limits::{self, LARGEST_VALUE, MIN_LENGTH, MIN_OBSERVED_PERCENT};
use crate::base::{series, vector};
use crate::events::gaps;
use crate::model::outliers;
use crate::seasons::cycle::Cycle;
use crate::trend::{Fit, Method, Missing, Options, Report, adaptive, classic};

/// Series' worth of memory for the copies and lists that gaps and outliers need.
const CLEANING_COPIES: usize = 5;

/// A trend, and how it was found.
pub struct Extraction {
    /// NaN before the first observed value and after the last.
    pub trend: Vec<f64>,
    pub report: Report,
    /// The positions of the gaps that were filled, and of the outliers that were set aside.
    pub filled: Vec<usize>,
    pub outliers: Vec<usize>,
    pub(crate) ending: Ending,
}

/// What a stream needs to carry a fit on. Under `log`, sizes are those of logarithms.
pub(crate) struct Ending {
    pub span: Range<usize>,
    pub cycles: Vec<Cycle>,
    pub weights: Vec<f64>,
    /// The residual past which a value is an outlier.
    pub limit: f64,
}

/// From the first observed value to the last.
pub(crate) fn observed_span(series: &[f64]) -> Range<usize> {
    let start = series.iter().take_while(|value| value.is_nan()).count();
    start..series.len() - series[start..].iter().rev().take_while(|value| value.is_nan()).count()
}

pub(crate) fn check_observed(observed: usize, span: usize) -> Result<()> {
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
    let observed = length - series::count_gaps(&series)?;
    if options.missing == Missing::Raise {
        series::check_complete(&series, MIN_LENGTH)?;
    }
    let span = observed_span(&series);
    check_observed(observed, span.len())?;
    if options.log {
        series::check_positive(&series)?;
        series.iter_mut().for_each(|value| *value = value.ln());
    }
    series.truncate(span.end);
    series.drain(..span.start);
    if observed < length || options.robust {
        limits::reserve(CLEANING_COPIES * length, "shorten the series")?;
    }
    let missing = if observed < span.len() { gaps::find(&series) } else { Vec::new() };

    let (fit, ignored, limit) = fit_around(series, &missing, options)?;
    let Fit { mut trend, report, cycles, end_weights } = fit;
    if options.log {
        trend.iter_mut().for_each(|value| *value = value.exp());
    }
    require!(vector::largest(&trend) <= LARGEST_VALUE, "the trend passes {LARGEST_VALUE:e}; rescale x");
    trend.splice(..0, std::iter::repeat_n(f64::NAN, span.start));
    trend.resize(length, f64::NAN);

    let outliers = ignored.iter().filter(|position| missing.binary_search(position).is_err());
    Ok(Extraction {
        trend,
        report,
        outliers: outliers.map(|position| span.start + position).collect(),
        filled: missing.iter().map(|position| span.start + position).collect(),
        ending: Ending { span, cycles, weights: end_weights, limit },
    })
}

/// The fit, the positions that it did without, and the residual that makes an outlier.
///
/// Only the adaptive method can leave values out. For the classic one, it stands in for them first.
fn fit_around(mut series: Vec<f64>, missing: &[usize], options: &Options) -> Result<(Fit, Vec<usize>, f64)> {
    let is_classic = options.method == Method::Classic;
    if is_classic && missing.is_empty() && !options.robust {
        return Ok((classic::fit(series, options)?, Vec::new(), f64::INFINITY));
    }
    let first =
        if is_classic { Options { frequency: options.frequency, ..Options::default() } } else { *options };
    let (fit, ignored, limit) = if options.robust {
        let robust = outliers::fit(&series, missing, &first)?;
        (robust.fit, robust.ignored, robust.limit)
    } else {
        let owned = if is_classic { series.clone() } else { std::mem::take(&mut series) };
        (adaptive::fit(owned, missing, &first)?, missing.to_vec(), f64::INFINITY)
    };
    if !is_classic {
        return Ok((fit, ignored, limit));
    }
    let mut model = vec![0.0; series.len()];
    fit.add_to(&mut model, 1.0);
    ignored.iter().for_each(|&position| series[position] = model[position]);
    drop((fit, model));
    Ok((classic::fit(series, options)?, ignored, f64::INFINITY))
}
