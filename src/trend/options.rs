//! What a caller can ask for.

use serde::{Deserialize, Serialize};

use super::Threshold;
use crate::base::error::{Result, require};
use crate::ssa::svd::Rank;

/// The cutoff that keeps a cycle out, as a share of its frequency: the paper's 0.075 for 12 months.
const BELOW_PERIOD: f64 = 0.9;

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub enum Method {
    #[default]
    Adaptive,
    Classic,
}

/// The three ways to say how slow the trend is.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Frequency {
    /// The highest frequency kept, in cycles per sample (the paper's ω₀).
    Cutoff(f64),
    /// The shortest period kept, in samples.
    Scale(f64),
    /// A cycle to keep out, in samples.
    Period(f64),
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub enum Missing {
    #[default]
    Fill,
    Raise,
}

/// Whatever is `None` is chosen from the data.
///
/// Saved streams hold this type: changing it, or any type in it, makes a new format version.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Options {
    pub method: Method,
    pub frequency: Option<Frequency>,
    pub window: Option<usize>,
    pub threshold: Option<Threshold>,
    pub rank: Option<Rank>,
    pub missing: Missing,
    pub robust: bool,
    pub log: bool,
}

impl Frequency {
    pub fn cutoff(self) -> f64 {
        match self {
            Self::Cutoff(cutoff) => cutoff,
            Self::Scale(scale) => 1.0 / scale,
            Self::Period(period) => BELOW_PERIOD / period,
        }
    }
}

impl Options {
    /// Checks what can be checked without the series.
    pub fn check(&self) -> Result<()> {
        match self.frequency {
            Some(Frequency::Cutoff(cutoff)) => {
                require!(
                    0.0 < cutoff && cutoff < 0.5,
                    "cutoff must be above 0 and below 0.5 cycles per sample, got {cutoff}"
                );
            }
            Some(Frequency::Scale(scale)) => {
                require!(
                    scale > 2.0 && scale.is_finite(),
                    "scale must be finite and above 2 samples, got {scale}"
                );
            }
            Some(Frequency::Period(period)) => {
                require!(
                    period >= 2.0 && period.is_finite(),
                    "period must be finite and at least 2 samples, got {period}"
                );
            }
            None => {}
        }
        require!(self.rank != Some(Rank::Count(0)), "rank must be at least 1, got 0");
        require!(
            self.rank.is_none() || self.method == Method::Classic,
            "rank applies only to method='classic'; the adaptive method takes every component above the noise"
        );
        self.threshold.as_ref().map_or(Ok(()), Threshold::check)
    }
}
