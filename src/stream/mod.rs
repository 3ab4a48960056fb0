//! The trend at the newest point, from the past alone.

mod filter;
mod format;

use std::collections::VecDeque;

use filter::Filter;
use serde::{Deserialize, Serialize};

use crate::base::control::checkpoint;
use crate::base::error::{Result, require};
use crate::base::limits::{self, LARGEST_VALUE, MAX_LENGTH, MIN_LENGTH};
use crate::base::series;
use crate::model::pipeline::{check_observed, extract, observed_span};
use crate::ssa::svd::Rank;
use crate::ssa::trajectory::Trajectory;
use crate::trend::{Missing, Options};

/// By default a fit is renewed when one part in this many of its history is new.
const RENEWAL: usize = 16;

/// Saved streams hold this type: changing it, or any type in it, makes a new format version.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Stream {
    history: usize,
    refit_every: usize,
    options: Options,
    values: VecDeque<f64>,
    /// Updates since the last fit.
    age: usize,
    /// None while warming up.
    filter: Option<Filter>,
    output: f64,
}

impl Stream {
    pub fn new(history: usize, refit_every: Option<usize>, options: Options) -> Result<Self> {
        let refit_every = refit_every.unwrap_or(history / RENEWAL).max(usize::from(refit_every.is_none()));
        let stream = Self {
            history,
            refit_every,
            options,
            values: VecDeque::new(),
            age: 0,
            filter: None,
            output: f64::NAN,
        };
        stream.check_settings()?;
        Ok(stream)
    }

    fn check_settings(&self) -> Result<()> {
        self.options.check()?;
        self.options.window.map_or(Ok(()), |window| Trajectory::check_window(window, self.history))?;
        if let (Some(window), Some(Rank::Count(rank))) = (self.options.window, self.options.rank) {
            require!(rank <= window, "rank must be at most the window of {window}, got {rank}");
        }
        let (least, history) = (self.least_length(), self.history);
        require!(
            (least..=MAX_LENGTH).contains(&history),
            "history must be between {least} and {MAX_LENGTH} with these options, got {history}"
        );
        require!(self.refit_every >= 1, "refit_every must be at least 1, got 0");
        Ok(())
    }

    /// The shortest series that the window and the rank allow.
    fn least_length(&self) -> usize {
        let rank = if let Some(Rank::Count(rank)) = self.options.rank { rank.max(2) } else { 2 };
        (self.options.window.unwrap_or(rank).saturating_add(rank) - 1).max(MIN_LENGTH)
    }

    pub fn history(&self) -> usize {
        self.history
    }

    pub fn refit_every(&self) -> usize {
        self.refit_every
    }

    pub fn options(&self) -> &Options {
        &self.options
    }

    /// Updates from one fit to the next: fewer while the history is still filling.
    fn interval(&self) -> usize {
        let is_full = self.values.len() == self.history;
        if is_full { self.refit_every } else { (self.values.len() / RENEWAL).clamp(1, self.refit_every) }
    }

    /// Whether this many more values may bring a new fit.
    pub fn fits_within(&self, updates: usize) -> bool {
        self.filter.is_none() || self.age.saturating_add(updates) >= self.interval()
    }

    /// A copy, or an error where there is no memory for one.
    pub fn try_clone(&self) -> Result<Self> {
        limits::reserve(self.most_values(), "shorten the history")?;
        Ok(self.clone())
    }

    /// The floats held at most: the history, and three windows in the filter.
    fn most_values(&self) -> usize {
        4 * self.values.len()
    }

    /// Takes a value, or NaN for a gap, and returns the trend at it. An error changes nothing.
    pub fn update(&mut self, value: f64) -> Result<f64> {
        Ok(self.extend(vec![value])?[0])
    }

    /// The same as [`update`](Self::update) on each value, but a bad one refuses them all.
    pub fn extend(&mut self, mut values: Vec<f64>) -> Result<Vec<f64>> {
        self.check_values(&values)?;
        for value in &mut values {
            checkpoint()?;
            *value = self.advance(*value)?;
        }
        Ok(values)
    }

    fn check_values(&self, values: &[f64]) -> Result<()> {
        series::count_gaps(values)?;
        if self.options.missing == Missing::Raise {
            series::check_complete(values, 0)?;
        }
        if self.options.log { series::check_positive(values) } else { Ok(()) }
    }

    fn advance(&mut self, value: f64) -> Result<f64> {
        let is_full = self.values.len() == self.history;
        if self.values.len() == self.values.capacity() && !is_full {
            limits::reserve(2 * self.values.len(), "shorten the history")?;
        }
        let fitted = if self.fits_within(1) && !value.is_nan() { Some(self.fit(value)?) } else { None };
        if is_full {
            self.values.pop_front();
        }
        self.values.push_back(value);
        self.age = self.age.saturating_add(1);

        let log = self.options.log;
        let carried = self.filter.as_mut().map(|filter| filter.step(if log { value.ln() } else { value }));
        let restore = |level: f64| if log { level.exp().min(LARGEST_VALUE) } else { level };
        self.output = match fitted {
            None => carried.map_or(self.output, restore),
            Some(None) => {
                self.filter = None;
                value
            }
            Some(Some((mut filter, output))) => {
                // The new filter takes over from where the old one stands, unless every value is fitted.
                let carried = carried.filter(|_| self.interval() > 1);
                filter.ease_from(carried.unwrap_or(if log { output.ln() } else { output }), self.interval());
                (self.filter, self.age) = (Some(filter), 0);
                carried.map_or(output, restore)
            }
        };
        Ok(self.output)
    }

    /// The filter and the last trend value of the history with `value` added; None if it is too little.
    fn fit(&self, value: f64) -> Result<Option<(Filter, f64)>> {
        limits::reserve(2 * self.values.len(), "shorten the history")?;
        let dropped = usize::from(self.values.len() == self.history);
        let values: Vec<f64> = self.values.iter().copied().skip(dropped).chain([value]).collect();
        let span = observed_span(&values).len();
        let observed = values.len() - series::count_gaps(&values)?;
        if span < self.least_length() || check_observed(observed, span).is_err() {
            return Ok(None);
        }
        let found = extract(values.clone(), &self.options)?;
        let output = found.trend[values.len() - 1];
        Ok(Some((Filter::new(values, found, &self.options), output)))
    }
}
