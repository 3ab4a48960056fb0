//! How far a new value may be expected to lie from its forecast.

/// The noise is measured in up to this many parts of the shortest season, of this many values each.
const PARTS: usize = 24;
const PART_VALUES: usize = 16;
/// Squares are capped at this many variances.
const CAP: f64 = 25.0;
/// The forecasts' errors are averaged over about this many values.
const MEMORY: f64 = 200.0;
/// The parts differ if they vary this many times as much as chance would make them.
const DIFFER: f64 = 2.5;
/// No part's variance is taken as less than this share of the whole's.
const QUIETEST: f64 = 0.01;
/// The least noise, as a share of the largest value.
const LEAST: f64 = 1e-12;
/// One more of a sparse count is no outlier. So the noise counts as this share of the smallest change,
/// though as no more than this many times what it is.
const OF_QUANTUM: (f64, f64) = (0.4, 3.0);

#[derive(Debug, Clone, PartialEq)]
pub struct Noise {
    /// A period, and the standard deviation in equal parts of it, counted from the sample after the fit.
    pub period: f64,
    pub parts: Vec<f64>,
    /// The mean square of the forecasts' errors over what the fits promised.
    pub excess: f64,
    /// The standard deviation is never taken as less.
    pub least: f64,
}

impl Noise {
    /// From a fit's remainder, which has NaN at the values it did without, in a series of unit size.
    /// `quantum` is its smallest change.
    pub fn new(remainder: &[f64], period: Option<f64>, quantum: f64) -> Self {
        let period = period.unwrap_or(1.0);
        let count = (period as usize).min(PARTS).min(remainder.len() / PART_VALUES).max(1);
        let mean_square = |cap: f64| {
            let squares =
                remainder.iter().filter(|value| !value.is_nan()).map(|value| (value * value).min(cap));
            let (sum, count) = squares.fold((0.0, 0.0), |(sum, count), square| (sum + square, count + 1.0));
            (sum / count).max(LEAST * LEAST)
        };
        let whole = mean_square(CAP * mean_square(f64::INFINITY));
        let (mut sums, mut phase) = (vec![[0.0; 2]; count], count as f64);
        let step = count as f64 / period;
        for value in remainder.iter().rev().take(if count > 1 { usize::MAX } else { 0 }) {
            phase -= step;
            phase += if phase < -1e-6 { count as f64 } else { 0.0 };
            if !value.is_nan() {
                let part = &mut sums[((phase + 1e-6) as usize).min(count - 1)];
                *part = [part[0] + (value * value / whole).min(CAP), part[1] + 1.0];
            }
        }
        let varied: f64 =
            sums.iter().map(|[sum, values]| (sum - values).powi(2) / (2.0 * values.max(1.0))).sum();
        let kept = (1.0 - (DIFFER * count as f64 / varied).powi(2)).max(0.0);
        let part = |[sum, values]: &[f64; 2]| {
            (whole * (1.0 + kept * (sum - values) / (values + 1.0)).max(QUIETEST)).sqrt()
        };
        Self {
            period,
            parts: sums.iter().map(part).collect(),
            excess: 1.0,
            least: (OF_QUANTUM.0 * quantum).min(OF_QUANTUM.1 * whole.sqrt()),
        }
    }

    /// The standard deviation so many samples after the fit.
    pub fn at(&self, distance: f64) -> f64 {
        let part = ((distance - 1.0 + 1e-6) / self.period).fract() * self.parts.len() as f64;
        (self.parts[(part as usize).min(self.parts.len() - 1)] * self.excess.sqrt()).max(self.least)
    }

    pub fn learn(&mut self, score: f64) {
        self.excess =
            (self.excess * (1.0 + ((score * score).min(CAP) - 1.0) / MEMORY)).clamp(QUIETEST, 1.0 / QUIETEST);
    }
}
