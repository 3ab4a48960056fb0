//! One part of each of many series.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::{Extraction, Part, extract, uneven};
use crate::base::control::{checkpoint, for_each};
use crate::base::error::{Error, Result};
use crate::base::series;
use crate::trend::Options;

/// Series that share their times and options.
pub struct Block {
    /// Rows of `width` values, end to end.
    pub values: Vec<f64>,
    pub width: usize,
    pub shared: Shared,
}

pub struct Shared {
    pub options: Options,
    /// For uneven times: each value's place on the grid, and the grid's length.
    pub grid: Option<(Vec<f64>, usize)>,
}

/// What went wrong in a block, by row.
#[derive(Debug, Default, PartialEq)]
pub struct Faults {
    /// Rows that are NaN, in order, each with its cause.
    pub failed: Vec<(usize, Error)>,
    /// Rows whose [`Report::truncated`](crate::trend::Report::truncated) is set.
    pub truncated: Vec<usize>,
}

impl Shared {
    pub fn extract(&self, values: Vec<f64>) -> Result<Extraction> {
        match &self.grid {
            Some((places, length)) => uneven::fit(&values, places, *length, &self.options),
            None => extract(values, &self.options),
        }
    }

    /// The part, and whether the search for components was cut short.
    fn part(&self, values: Vec<f64>, part: Part) -> Result<(Vec<f64>, bool)> {
        let Extraction { trend, report, model } = self.extract(values)?;
        let places = self.grid.as_ref().map(|grid| &grid.0[..]);
        Ok((if part == Part::Trend { trend } else { model.part(part, places)? }, report.truncated))
    }
}

/// Replaces each row by a part of it, and counts the rows in `done`.
///
/// Unless `keep_going`, the rows mean nothing once one has failed. The first failure is the
/// same however many workers [`with_workers`](crate::base::control::with_workers) provides.
pub fn replace(
    blocks: &mut [Block],
    part: Part,
    keep_going: bool,
    done: &AtomicUsize,
) -> Result<Vec<Faults>> {
    let mut faults: Vec<Faults> = blocks.iter().map(|_| Faults::default()).collect();
    let mut note = |block: usize, row: usize, outcome: Result<bool>| match outcome {
        Err(error) => faults[block].failed.push((row, error)),
        Ok(is_truncated) => faults[block].truncated.extend(is_truncated.then_some(row)),
    };
    if let [Block { values, width, shared }] = blocks
        && values.len() == *width
        && !keep_going
    {
        // A lone series needs no further copy, which would add a third to a long one's time.
        let outcome = shared.part(std::mem::take(values), part);
        done.store(1, Relaxed);
        note(0, 0, outcome.map(|(found, is_truncated)| (*values = found, is_truncated).1));
        return Ok(faults);
    }
    let rows = blocks.iter_mut().enumerate().flat_map(|(block, Block { values, width, shared })| {
        let shared = &*shared;
        values.chunks_mut((*width).max(1)).enumerate().map(move |(row, values)| (block, row, values, shared))
    });
    let (mut rows, first_failure): (Vec<_>, _) = (rows.collect(), AtomicUsize::new(usize::MAX));
    let outcomes = for_each(&mut rows, 1, |index, task| {
        let (block, row, values, shared) = &mut task[0];
        if index > first_failure.load(Relaxed) || checkpoint().is_err() {
            return None;
        }
        let outcome = series::copy(values).and_then(|copy| shared.part(copy, part));
        done.fetch_add(1, Relaxed);
        match &outcome {
            Ok((found, _)) => values.copy_from_slice(found),
            Err(_) => {
                values.fill(f64::NAN);
                first_failure.fetch_min(if keep_going { usize::MAX } else { index }, Relaxed);
            }
        }
        let outcome = outcome.map(|(_, is_truncated)| is_truncated);
        (outcome != Ok(false)).then(|| Box::new((*block, *row, outcome)))
    });
    checkpoint()?;
    outcomes.into_iter().flatten().for_each(|outcome| note(outcome.0, outcome.1, outcome.2));
    Ok(faults)
}
