//! A fit frozen into a one-sided filter, which carries the trend on between fits.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use crate::base::grid::Grid;
use crate::base::vector::{self, Ramp};
use crate::model::pipeline::Extraction;
use crate::spectrum::fft::Complex;
use crate::trend::{Method, Options, adaptive};

/// Part of the saved format: see [`Stream`](super::Stream). Under `log`, all sizes are logarithms'.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Filter {
    taps: Vec<f64>,
    /// The newest values less their cycles: from one to two windows, trimmed when full.
    recent: Vec<f64>,
    /// Each cycle's phasor and its turn for one sample, as real and imaginary parts.
    cycles: Vec<[f64; 4]>,
    /// The filter's last output, and the distance from it that makes an outlier.
    level: f64,
    limit: f64,
    /// What is left of the difference from the previous filter, and the updates it takes to go.
    offset: f64,
    easing: usize,
}

impl Filter {
    /// From a history that ends in an observed value, and its trend.
    pub fn new(mut values: Vec<f64>, found: Extraction, options: &Options) -> Self {
        let Extraction { trend, report, filled, outliers, ending } = found;
        let transform = |value: f64| if options.log { value.ln() } else { value };
        values.iter_mut().for_each(|value| *value = transform(*value));
        ending.cycles.iter().for_each(|cycle| cycle.add_to(&mut values[ending.span.clone()], -1.0));
        filled.iter().chain(&outliers).for_each(|&position| values[position] = transform(trend[position]));

        let taps = match options.method {
            Method::Classic => ending.weights,
            Method::Adaptive => {
                refine(&ending.weights, adaptive::short_side(ending.span.len(), report.window))
            }
        };
        let recent = values.split_off(values.len() - taps.len());
        let cycles = ending.cycles.iter().map(|cycle| {
            let (phasor, turn) = (cycle.last_phasor(), Complex::cis(TAU * cycle.frequency));
            [phasor.re, phasor.im, turn.re, turn.im]
        });
        let level = vector::dot(&taps, &recent);
        Self { taps, recent, cycles: cycles.collect(), level, limit: ending.limit, offset: 0.0, easing: 0 }
    }

    /// Starts the output at `level`, and closes the distance evenly over `updates`.
    pub fn ease_from(&mut self, level: f64, updates: usize) {
        (self.offset, self.easing) = (level - self.level, updates.min(self.taps.len()));
    }

    pub fn step(&mut self, mut value: f64) -> f64 {
        for [re, im, cos, sin] in &mut self.cycles {
            (*re, *im) = (*re * *cos - *im * *sin, *re * *sin + *im * *cos);
            value -= *re;
        }
        let window = self.taps.len();
        if self.recent.len() >= 2 * window {
            self.recent.drain(..window);
        }
        // A gap or an outlier holds the level: feeding the filter its own output could make it ring.
        let is_usable = (value - self.level).abs() <= self.limit;
        self.recent.push(if is_usable { value } else { self.level });
        if is_usable {
            self.level = vector::dot(&self.taps, &self.recent[self.recent.len() - window..]);
        }
        self.offset -= self.offset / self.easing.max(1) as f64;
        self.easing = self.easing.saturating_sub(1);
        self.level + self.offset
    }

    /// Whether a filter read from outside can be run.
    pub fn is_sound(&self) -> bool {
        let window = self.taps.len();
        let numbers = self.taps.iter().chain(&self.recent).chain(self.cycles.as_flattened());
        window > 0
            && (window..=2 * window).contains(&self.recent.len())
            && numbers.chain([&self.level, &self.offset]).all(|number| number.is_finite())
    }
}

/// Spreads weights for cells over their samples, so that a straight line comes through exactly.
fn refine(weights: &[f64], window: usize) -> Vec<f64> {
    let (grid, ramp) = (Grid::covering(window, weights.len()), Ramp::symmetric(window));
    let mut taps = vec![0.0; window];
    grid.add_curve(&mut taps, 1.0 / grid.width, weights);
    // Only the taps' own line acts on a line. It is replaced by that of a line fit read at its end.
    let [level, slope, ..] = vector::fit_line(&taps);
    let wanted = [1.0 / window as f64, 3.0 / (window as f64 + 1.0)];
    vector::add_cubic(&mut taps, ramp, [wanted[0] - level, wanted[1] - slope, 0.0, 0.0]);
    taps
}
