//! The two methods, and the options and results they share.

pub mod adaptive;
pub mod classic;
mod options;
mod selection;
mod truncation;

use crate::base::vector;
use crate::seasons::cycle::Cycle;

pub use options::{Frequency, Method, Missing, Options};
pub use selection::{Scan, ScanTrace, Threshold};

/// What a method makes of a series.
pub struct Fit {
    pub trend: Vec<f64>,
    pub report: Report,
    /// The cycles that were taken out first.
    pub cycles: Vec<Cycle>,
    /// How the last window's values, or its cells' means, make up the trend's last value.
    pub end_weights: Vec<f64>,
}

impl Fit {
    /// The fit of a series `unit` times as large.
    fn scaled(mut self, unit: f64) -> Self {
        vector::scale(&mut self.trend, unit);
        vector::scale(&mut self.report.singular_values, unit);
        self.report.truncation_bound *= unit;
        self.cycles.iter_mut().for_each(|cycle| cycle.scale(unit));
        self
    }

    /// Adds `factor` times the trend and the cycles to a series.
    pub fn add_to(&self, values: &mut [f64], factor: f64) {
        vector::add_scaled(values, factor, &self.trend);
        self.cycles.iter().for_each(|cycle| cycle.add_to(values, factor));
    }
}

/// The choices behind a trend, and the components they were made among.
#[derive(Debug, Clone, PartialEq)]
pub struct Report {
    pub window: usize,
    /// In cycles per sample.
    pub cutoff: f64,
    pub threshold: f64,
    /// The cycles found, in samples, strongest first. The classic method looks for none.
    pub periods: Vec<f64>,
    /// Indices of the components in the trend.
    pub components: Vec<usize>,
    pub contributions: Vec<f64>,
    pub singular_values: Vec<f64>,
    /// The most that unexamined components could add to the trend, as a weighted RMS.
    pub truncation_bound: f64,
    /// The automatic rank hit its cap while that bound was still large.
    pub truncated: bool,
    pub scan: Option<ScanTrace>,
}
