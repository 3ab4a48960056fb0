//! The paper's selection criterion, and its scan for the threshold.

use crate::base::error::{Result, require};
use crate::base::vector;
use crate::spectrum::Band;

/// A contribution that is 1 in exact arithmetic must pass a threshold of 1.
const ROUNDING: f64 = 1e-12;
/// A residual under this share of the series' size is rounding error, and so counts as zero.
const ZERO_RESIDUAL: f64 = 1e-12;
/// Keeps the grid, which the result holds, to a million points.
const SMALLEST_STEP: f64 = 1e-6;

/// The least contribution of a trend component (the paper's 𝒞₀), or how to search for it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Threshold {
    Fixed(f64),
    Scan(Scan),
}

/// A grid of thresholds, and the rise in ℛ that marks the loss of a trend component.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Scan {
    pub start: f64,
    pub stop: f64,
    pub step: f64,
    pub jump: f64,
}

impl Default for Scan {
    /// The paper's settings for its Alaska example.
    fn default() -> Self {
        Self { start: 0.5, stop: 1.0, step: 0.01, jump: 0.05 }
    }
}

/// What a scan saw.
#[derive(Debug, Clone, PartialEq)]
pub struct ScanTrace {
    /// The grid, and one step beyond its end.
    pub thresholds: Vec<f64>,
    /// The residual's contribution over the series' own, at each threshold (the paper's ℛ).
    pub ratios: Vec<f64>,
    pub found: bool,
}

/// A threshold, the components that pass it and the trend they make.
pub struct Selection {
    pub threshold: f64,
    pub components: Vec<usize>,
    pub trend: Vec<f64>,
    pub scan: Option<ScanTrace>,
}

pub fn passing(contributions: &[f64], threshold: f64) -> Vec<usize> {
    (0..contributions.len()).filter(|&index| contributions[index] >= threshold - ROUNDING).collect()
}

impl Threshold {
    pub fn check(&self) -> Result<()> {
        match *self {
            Self::Fixed(value) => {
                require!((0.0..=1.0).contains(&value), "threshold must be between 0 and 1, got {value}");
            }
            Self::Scan(Scan { start, stop, step, jump }) => {
                require!(
                    0.0 <= start && start <= stop && stop <= 1.0,
                    "Scan needs 0 <= start <= stop <= 1, got start={start} and stop={stop}"
                );
                require!(
                    (SMALLEST_STEP..=1.0).contains(&step),
                    "Scan step must be between {SMALLEST_STEP} and 1, got {step}"
                );
                require!(jump > 0.0 && jump.is_finite(), "Scan jump must be a positive number, got {jump}");
            }
        }
        Ok(())
    }

    /// The lowest threshold that could be chosen.
    pub fn lowest(&self) -> f64 {
        match *self {
            Self::Fixed(value) => value,
            Self::Scan(scan) => scan.start,
        }
    }

    /// Selects among components with these contributions to `series`.
    ///
    /// `add` puts components into the trend, and returns the trend of all put in so far.
    pub fn select(
        &self,
        series: &[f64],
        cutoff: f64,
        contributions: &[f64],
        mut add: impl FnMut(&[usize]) -> Result<Vec<f64>>,
    ) -> Result<Selection> {
        match *self {
            Self::Fixed(threshold) => {
                let components = passing(contributions, threshold);
                Ok(Selection { threshold, trend: add(&components)?, components, scan: None })
            }
            Self::Scan(scan) => scan.run(series, cutoff, contributions, add),
        }
    }
}

impl Scan {
    fn grid(&self) -> Vec<f64> {
        /// Rounding to this many parts makes 0.5 + 12 × 0.01 the number that prints as 0.62.
        const PARTS: f64 = 1e14;
        let steps = ((self.stop - self.start) / self.step * (1.0 + ROUNDING)) as usize;
        (0..=steps + 1)
            .map(|index| ((self.start + index as f64 * self.step) * PARTS).round() / PARTS)
            .collect()
    }

    /// Walks down the grid, so that components only ever join, each once. ℛ is measured again only
    /// where one has joined, and the last jump met is the lowest.
    fn run(
        &self,
        series: &[f64],
        cutoff: f64,
        contributions: &[f64],
        mut add: impl FnMut(&[usize]) -> Result<Vec<f64>>,
    ) -> Result<Selection> {
        let band = Band::new(series.len(), cutoff);
        let whole = band.contribution(series);
        let negligible = ZERO_RESIDUAL.powi(2) * vector::energy(series);
        let ratio = |trend: &[f64]| {
            let residual: Vec<f64> = series.iter().zip(trend).map(|(value, trend)| value - trend).collect();
            let is_zero = vector::energy(&residual) <= negligible || whole <= ZERO_RESIDUAL.powi(2);
            if is_zero { 0.0 } else { band.contribution(&residual) / whole }
        };

        let mut waiting: Vec<usize> = (0..contributions.len()).collect();
        waiting.sort_by(|&a, &b| contributions[a].total_cmp(&contributions[b]));
        let thresholds = self.grid();
        let mut ratios = vec![0.0; thresholds.len()];
        let (mut trend, mut chosen) = (Vec::new(), None);
        for (index, &threshold) in thresholds.iter().enumerate().rev() {
            let joining =
                waiting.split_off(waiting.partition_point(|&j| contributions[j] < threshold - ROUNDING));
            let above = ratios.get(index + 1).copied();
            ratios[index] = match above {
                Some(unchanged) if joining.is_empty() => unchanged,
                _ => {
                    trend = add(&joining)?;
                    ratio(&trend)
                }
            };
            if above.is_some_and(|above| above - ratios[index] >= self.jump) {
                chosen = Some((threshold, trend.clone()));
            }
        }

        let found = chosen.is_some();
        let (threshold, trend) = chosen.unwrap_or((thresholds[0], trend));
        let scan = Some(ScanTrace { thresholds, ratios, found });
        Ok(Selection { threshold, components: passing(contributions, threshold), trend, scan })
    }
}
