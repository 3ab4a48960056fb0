//! The trends of many series of one length.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::base::control::{checkpoint, for_each};
use crate::base::error::{Error, Result};
use crate::model::pipeline::extract;
use crate::trend::Options;

/// What went wrong in a batch, by row.
#[derive(Debug, Default, PartialEq)]
pub struct Faults {
    /// Rows whose trend is NaN, in order, each with its cause.
    pub failed: Vec<(usize, Error)>,
    /// Rows whose [`Report::truncated`](crate::trend::Report::truncated) is set.
    pub truncated: Vec<usize>,
}

/// Replaces each row of `length` values by its trend, and counts the rows in `done`.
///
/// Unless `keep_going`, the rows mean nothing once one has failed. The first failure is the
/// same however many workers [`with_workers`](crate::base::control::with_workers) provides.
pub fn trends(
    rows: &mut Vec<f64>,
    length: usize,
    options: &Options,
    keep_going: bool,
    done: &AtomicUsize,
) -> Result<Faults> {
    options.check()?;
    if rows.len() == length && !keep_going {
        // A lone series needs no second copy, which would add a third to a long one's time.
        return Ok(match extract(std::mem::take(rows), options) {
            Ok(found) => {
                *rows = found.trend;
                done.store(1, Relaxed);
                Faults { truncated: Vec::from_iter(found.report.truncated.then_some(0)), ..Faults::default() }
            }
            Err(error) => Faults { failed: vec![(0, error)], ..Faults::default() },
        });
    }
    let first_failure = AtomicUsize::new(usize::MAX);
    let outcomes = for_each(rows, length.max(1), |index, row| {
        if index > first_failure.load(Relaxed) || checkpoint().is_err() {
            return None;
        }
        let outcome = replace(row, options);
        done.fetch_add(1, Relaxed);
        if outcome.is_err() {
            row.fill(f64::NAN);
            first_failure.fetch_min(if keep_going { usize::MAX } else { index }, Relaxed);
        }
        (outcome != Ok(false)).then(|| Box::new(outcome))
    });
    checkpoint()?;

    let mut faults = Faults::default();
    for (index, outcome) in outcomes.into_iter().enumerate() {
        match outcome.map(|outcome| *outcome) {
            Some(Err(error)) => faults.failed.push((index, error)),
            Some(Ok(_)) => faults.truncated.push(index),
            None => {}
        }
    }
    Ok(faults)
}

/// Returns whether the search for components was cut short.
fn replace(row: &mut [f64], options: &Options) -> Result<bool> {
    let found = extract(crate::base::series::copy(row)?, options)?;
    row.copy_from_slice(&found.trend);
    Ok(found.report.truncated)
}
