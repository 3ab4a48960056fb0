//! The method of Alexandrov (2009).

use super::{Options, Report, Scan, Threshold, truncation};
use crate::base::error::Result;
use crate::base::{limits, vector};
use crate::spectrum::{Band, claim_periodogram, periodogram};
use crate::ssa::trajectory::Trajectory;

/// A capped search is reported if the missed trend could be this share of the series' spread.
const LARGE_BOUND: f64 = 0.05;
/// Series' worth of memory for the matrix and the spectra that come before the search.
const SETUP_COPIES: usize = 24;

/// The trend of a series without gaps.
pub fn fit(mut series: Vec<f64>, options: &Options) -> Result<(Vec<f64>, Report)> {
    let length = series.len();
    let window = options.window.unwrap_or(length.div_ceil(2));
    let threshold = options.threshold.unwrap_or(Threshold::Scan(Scan::default()));
    limits::reserve(SETUP_COPIES * length, "use the default method, or shorten the series")?;
    let unit = vector::normalise(&mut series);
    let matrix = Trajectory::new(series, window)?;
    let search = truncation::Search::new(matrix, options.rank)?;

    claim_periodogram(length)?;
    let power = periodogram(search.series());
    let spread = (vector::sum(&power[1..]) / length as f64).sqrt();
    let cutoff = match options.frequency {
        Some(frequency) => frequency.cutoff(),
        None => median_rule(&power, vector::median(&mut power.clone()), length, window),
    };
    drop(power);

    let band = Band::new(window, cutoff);
    let examined = search.examine(&band, threshold.lowest())?;
    let parts = &examined.parts;
    let mut sum = parts.hankelizer();
    let selection =
        threshold.select(parts.matrix().series(), cutoff, &examined.contributions, |components| {
            parts.add_components(&mut sum, components)?;
            Ok(sum.series())
        })?;

    let truncation_bound = examined.bound(selection.threshold);
    let report = Report {
        end_weights: parts.end_weights(&selection.components)?,
        window,
        cutoff,
        threshold: selection.threshold,
        periods: Vec::new(),
        components: selection.components,
        singular_values: parts.singular_values(),
        truncation_bound,
        truncated: examined.is_capped && truncation_bound > LARGE_BOUND * spread,
        contributions: examined.contributions,
        scan: selection.scan,
    };
    let mut trend = selection.trend;
    vector::scale(&mut trend, unit);
    Ok((trend, report.scaled(unit)))
}

/// The last frequency of the opening run of power at or above the median, rounded up to a bin of
/// the window.
///
/// The paper prints the inequality the other way round, but its examples use this one. The run
/// starts after frequency zero, or every centred series would get a cutoff of zero.
fn median_rule(power: &[f64], median: f64, length: usize, window: usize) -> f64 {
    let run = power[1..].iter().take_while(|&&value| value >= median).count();
    let bin = (window as u64 * run as u64).div_ceil(length as u64);
    (bin as f64 / window as f64).min(0.5)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cutoff_rounds_up_in_integers() {
        let power = |run: usize| [vec![0.0], vec![2.0; run], vec![0.0; 100]].concat();
        assert_eq!(median_rule(&power(6), 1.0, 300, 150), 3.0 / 150.0);
        assert_eq!(median_rule(&power(33), 1.0, 369, 180), 17.0 / 180.0);
        assert_eq!(median_rule(&power(0), 1.0, 47, 24), 0.0);
    }
}
