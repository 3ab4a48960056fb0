//! The shape of a trend about its line, and whether that looks like a season.

use std::f64::consts::TAU;

use super::Model;
use crate::base::vector::{self, Ramp};

/// Points at which the trend is read.
const POINTS: usize = 64;
/// The cycles in the series of a wave that may be a season: at a calendar's period, or at any other.
const DATED: (f64, f64) = (1.2, 6.0);
const UNDATED: (f64, f64) = (1.9, 4.5);
const UNDATED_STEP: f64 = 0.02;
/// The wave holds this share of what the trend has beyond a line: with a calendar, and without.
const SHARE: (f64, f64) = (0.5, 0.8);
/// Its sum of squares is this many times the noise's power.
const STRONG: f64 = 20.0;
/// A trend counts as half bent if its sum of squares about its line is this many times the noise's power.
const HALF_BENT: f64 = 10.0;

/// A function of the way along the series, at even points, less its line.
fn about_line(of: &dyn Fn(f64) -> f64) -> Vec<f64> {
    let ramp = Ramp::symmetric(POINTS);
    let mut values: Vec<f64> = (0..POINTS).map(|at| of(0.5 * (ramp.at(at) + 1.0))).collect();
    let line = vector::fit_line(&values);
    vector::add_cubic(&mut values, ramp, line.map(|c| -c));
    values
}

impl Model {
    /// The smooth part less its line, at [`POINTS`] points.
    fn bends(&self) -> Vec<f64> {
        about_line(&|along| self.parts.smooth.at(along * (self.span.len() - 1) as f64))
    }

    /// From 0 for a trend that is straight, to 1 for one whose bends are far above the noise.
    pub fn bent(&self) -> f64 {
        let Some(scale) = self.parts.scale.filter(|scale| !scale.is_given) else { return 1.0 };
        let bends = vector::energy(&self.bends()) * self.span.len() as f64 / POINTS as f64;
        bends / (bends + HALF_BENT * scale.noise.power)
    }

    /// The period of a wave in the trend that looks like a season, but came round too seldom to be sure.
    pub fn suspected_season(&self, calendar: &[f64]) -> Option<f64> {
        let (length, trend) = (self.span.len() as f64, self.bends());
        let whole = vector::energy(&trend);
        if whole * length / POINTS as f64 <= STRONG * self.parts.scale?.noise.power {
            return None;
        }
        let share = |cycles: f64| {
            // Even and odd about the middle, so orthogonal.
            let waves =
                [f64::cos, f64::sin].map(|wave| about_line(&|along| wave(TAU * cycles * (along - 0.5))));
            waves.iter().map(|wave| vector::dot(wave, &trend).powi(2) / vector::energy(wave)).sum::<f64>()
                / whole
        };
        let is_dated = |&period: &f64| {
            (DATED.0..DATED.1).contains(&(length / period)) && share(length / period) > SHARE.0
        };
        calendar.iter().copied().find(is_dated).or_else(|| {
            let tried = (0..)
                .map(|step| UNDATED.0 + f64::from(step) * UNDATED_STEP)
                .take_while(|&cycles| cycles < UNDATED.1);
            let (cycles, share) =
                tried.map(|cycles| (cycles, share(cycles))).max_by(|a, b| a.1.total_cmp(&b.1))?;
            (share > SHARE.1 && calendar.is_empty()).then_some(length / cycles)
        })
    }
}
