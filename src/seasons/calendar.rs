//! A test for a season of known period, which needs only two cycles.
//!
//! The series is averaged to at most a dozen cells a period. Its changes from cell to cell, in which
//! a trend or a random walk is nearly white, are then compared by phase.

use std::f64::consts::TAU;

use crate::base::chance::f_tail;
use crate::base::grid::Grid;
use crate::base::vector;
use crate::spectrum::fft::Complex;

const MOST_CELLS: usize = 12;
/// From this many cycles, changes are pulled to within this many standard deviations of their phase's median.
const CLIPPED: (f64, f64) = (4.0, 4.0);
/// The correlation of changes is shrunk as if by this many uncorrelated ones, and kept over this bound.
const PRIOR_CHANGES: f64 = 10.0;
const LEAST_MEMORY: f64 = -0.45;
/// The chance of a false season, of which the test of the first harmonic alone gets this share.
const SIGNIFICANCE: f64 = 0.03;
const FIRST_SHARE: f64 = 0.3;
/// Past this many cycles a real season shows plainly, so the chance allowed falls with their square.
const STRICTER_FROM: f64 = 3.5;
/// A season with under this share in its odd harmonics is one of half the period.
const NO_ODD: f64 = 0.01;
/// Cycles enough for a median.
const MEDIAN_OF: usize = 128;
/// Cells in a week, so that they are whole days.
const WEEK: f64 = 7.0;

/// The period, or half of it, if the series has such a season. `within` is the calendar's next shorter period.
pub fn test(series: &[f64], period: f64, within: Option<f64>, floor: f64) -> Option<f64> {
    let cycles = series.len() as f64 / period;
    let is_week = within.is_some_and(|day| (period / day - WEEK).abs() < 1e-6);
    let phases = if is_week { WEEK as usize } else { MOST_CELLS.min((period + 1e-9) as usize) };
    let grid = Grid::centred(series.len(), period / phases as f64);
    let means = if grid.width == 1.0 { series.to_vec() } else { grid.means(series) };
    let mut changes: Vec<f64> = means.windows(2).map(|pair| pair[1] - pair[0]).collect();
    if changes.len() < phases + 3 {
        return None;
    }
    let (count, left) = (changes.len() as f64, (changes.len() - phases) as f64);
    if cycles >= CLIPPED.0 {
        // A spike or a step is one or two wild changes, which would pass for noise at every phase.
        let stride = phases * (changes.len() / (phases * MEDIAN_OF) + 1);
        let median = |phase: usize| {
            vector::median(&mut changes[phase..].iter().copied().step_by(stride).collect::<Vec<_>>())
        };
        let medians: Vec<f64> = (0..phases).map(median).collect();
        changes.iter_mut().zip(medians.iter().cycle()).for_each(|(change, median)| *change -= median);
        let limit = CLIPPED.1 * vector::spread(&changes);
        changes
            .iter_mut()
            .zip(medians.iter().cycle())
            .for_each(|(change, median)| *change = median + change.clamp(-limit, limit));
    }
    let by_phase = by_phase(&mut changes, phases);
    let energy = vector::energy(&changes) + floor * count;
    let memory = vector::dot(&changes, &changes[1..]) / energy * left / (left + PRIOR_CHANGES);
    // Changes of white noise are a moving average, and those of a smooth trend an autoregression.
    let shape = |angle: f64| match memory {
        ..0.0 => 1.0 + 2.0 * memory.max(LEAST_MEMORY) * angle.cos(),
        _ => (1.0 - memory * memory) / (1.0 - 2.0 * memory * angle.cos() + memory * memory),
    };
    let (mut sum, mut odd, mut chance) = (0.0, 0.0, 1.0f64);
    for harmonic in 1..=phases / 2 {
        let angle = TAU * harmonic as f64 / phases as f64;
        let turn = Complex::cis(angle);
        let bin = by_phase.iter().rev().fold(Complex::ZERO, |total, mean| total * turn + mean);
        let freedom = if 2 * harmonic == phases { 1.0 } else { 2.0 };
        let part = freedom * count * (bin / phases as f64).norm_sqr() / (energy / left * shape(angle));
        (sum, odd) = (sum + part, odd + part * (harmonic % 2) as f64);
        // A smooth season shows best in its first harmonic, and a ragged one in all.
        if harmonic == 1 {
            chance = chance.min(f_tail(sum / freedom, 2, left) / FIRST_SHARE);
        }
    }
    chance = chance.min(f_tail(sum / (phases - 1) as f64, phases.next_multiple_of(2).max(4) - 2, left));
    let is_halved = odd < NO_ODD * sum && phases > 2;
    (chance < SIGNIFICANCE * (STRICTER_FROM / cycles).min(1.0).powi(2)).then_some(if is_halved {
        0.5 * period
    } else {
        period
    })
}

/// Takes each phase's mean out of the values, and returns the means.
fn by_phase(values: &mut [f64], phases: usize) -> Vec<f64> {
    let mut means = vec![0.0; phases];
    values
        .chunks(phases)
        .for_each(|cycle| means.iter_mut().zip(cycle).for_each(|(sum, value)| *sum += value));
    for (phase, mean) in means.iter_mut().enumerate() {
        *mean /= (values.len() - phase).div_ceil(phases) as f64;
    }
    values
        .chunks_mut(phases)
        .for_each(|cycle| cycle.iter_mut().zip(&means).for_each(|(value, mean)| *value -= mean));
    means
}
