//! A quick screen for level shifts: contrasts of means, at widths that double.
//!
//! A contrast is a third difference of means over three cells each, which a step passes at full height
//! and a parabola not at all. Each is judged against the others of its width, which allows for any noise.

use multiversion::multiversion;

use crate::base::vector;

/// Cells that a contrast reaches to either side.
pub const REACH: usize = 6;
/// Its variance, for cells of unit variance.
const VARIANCE: f64 = 5.0 / 3.0;
/// With fewer cells than this, too few contrasts are left to judge one by.
const FEWEST_CELLS: usize = 20;
/// The finest cells are this share of √N samples wide, up to `WIDEST`. Anything briefer is a spike.
const FINEST: f64 = 0.12;
const WIDEST: usize = 64;
/// A step that shows only in wider cells than this is too small to tell from a smooth rise.
const COARSEST: usize = 256;
/// A value is pulled to within this many standard deviations of the median of the five around it.
const SPIKE: f64 = 2.5;
/// The bar in standard errors: a base, and this share of the largest that as many Gaussians give.
const BAR: (f64, f64) = (3.3, 0.6);
/// A contrast earns a close look at this share of the bar, if the finer widths show this share of it.
const NOMINATED: f64 = 0.75;
const HOLDS: f64 = 0.5;
/// A leap is this many times the usual change, and the medians on either side differ by this share of it.
const LEAP: (f64, f64) = (3.3, 0.6);

pub struct Level {
    /// Samples in a cell.
    pub width: usize,
    /// At each border between cells, and their typical size.
    contrasts: Vec<f64>,
    spread: f64,
}

impl Level {
    /// The white noise, as a standard deviation per sample, that would give contrasts of this size.
    pub fn noise(&self) -> f64 {
        self.spread * (self.width as f64 / VARIANCE).sqrt()
    }

    /// The standard errors that make a step. With few cells, the noise itself is uncertain.
    pub fn bar(&self) -> f64 {
        let cells = self.contrasts.len() as f64;
        (BAR.0 + BAR.1 * (2.0 * cells.ln()).sqrt()) * (1.0 + REACH as f64 / cells)
    }
}

/// The width of the finest cells of a series without gaps, and their means.
pub fn finest(series: &[f64]) -> (usize, Vec<f64>) {
    let width = ((FINEST * (series.len() as f64).sqrt()) as usize).clamp(1, WIDEST);
    (width, cell_means(series, width))
}

/// The levels from those cells up. `floor` is the least noise, as a standard deviation.
pub fn levels((mut width, mut cells): (usize, Vec<f64>), floor: f64) -> Vec<Level> {
    despike(&mut cells);
    let mut levels = Vec::new();
    while width <= COARSEST && cells.len() >= if levels.is_empty() { 2 * REACH } else { FEWEST_CELLS } {
        let contrasts = contrasts(&cells);
        let inner = &contrasts[REACH / 2..contrasts.len() - REACH / 2];
        levels.push(Level { width, spread: vector::spread(inner).max(floor), contrasts });
        for index in 0..cells.len() / 2 {
            cells[index] = 0.5 * (cells[2 * index] + cells[2 * index + 1]);
        }
        cells.truncate(cells.len() / 2);
        width *= 2;
    }
    levels
}

/// The samples near which a step may be, each with its level's index: finest first, then clearest.
pub fn nominees(levels: &[Level]) -> Vec<(usize, usize)> {
    let mut found = Vec::new();
    for (index, level) in levels.iter().enumerate() {
        let (contrasts, bar) = (&level.contrasts, NOMINATED * level.bar() * level.spread);
        if vector::largest(contrasts) <= bar {
            continue;
        }
        let around = |values: &'_ [f64], at: usize, reach: usize| {
            at.saturating_sub(reach)..values.len().min(at + reach + 1)
        };
        let stands = |&at: &usize| {
            let size = contrasts[at].abs();
            // A step is as high at any width, where a bend fades at the finer ones.
            let holds = |(finer, times): (&Level, usize)| {
                let near = &finer.contrasts[around(&finer.contrasts, times * at, times)];
                near.iter().any(|other| other * contrasts[at].signum() > HOLDS * size)
            };
            size > bar
                && size >= vector::largest(&contrasts[around(contrasts, at, REACH / 2 + 1)])
                && levels[..index].iter().rev().zip([2, 4]).all(holds)
        };
        let mut peaks: Vec<usize> = (1..contrasts.len() - 1).filter(stands).collect();
        peaks.sort_by(|&a, &b| contrasts[b].abs().total_cmp(&contrasts[a].abs()));
        found.extend(peaks.into_iter().map(|at| (at * level.width, index)));
    }
    found
}

/// The values that lie far from the one before and do not come back, each with that change. These show
/// where the contrasts are swamped, by a season not yet found or by many other steps.
pub fn leaps(series: &[f64]) -> Vec<(usize, f64)> {
    let changes: Vec<f64> = series.iter().zip(&series[1..]).map(|(a, b)| b - a).collect();
    let bar = LEAP.0 * vector::spread(&changes);
    if vector::largest(&changes) <= bar {
        return Vec::new();
    }
    let stays = |&at: &usize| {
        let change = changes[at - 1];
        let side = |from: usize| vector::median(&mut [series[from], series[from + 1], series[from + 2]]);
        change.abs() > bar
            && change.abs() >= vector::largest(&changes[at - 3..at + 2])
            && (side(at) - side(at - 3)) / change > LEAP.1
    };
    (3..series.len().saturating_sub(2)).filter(stays).map(|at| (at, changes[at - 1])).collect()
}

#[multiversion(targets("x86_64+avx2"))]
fn cell_means(series: &[f64], width: usize) -> Vec<f64> {
    if width == 1 {
        return series.to_vec();
    }
    let mut means = Vec::with_capacity(series.len().div_ceil(width));
    for cell in series.chunks(width) {
        means.push(vector::sum(cell) / cell.len() as f64);
    }
    means
}

/// Cuts down spikes of one or two values, and leaves steps as they are.
#[multiversion(targets("x86_64+avx2"))]
pub fn despike(values: &mut [f64]) {
    let count = values.len();
    if count < 5 {
        return;
    }
    let mut padded: Vec<f64> = Vec::with_capacity(count + 4);
    padded.extend(values.iter().zip(&values[1..]).map(|(a, b)| b - a));
    let limit = SPIKE * vector::spread(&padded) * std::f64::consts::FRAC_1_SQRT_2;
    padded.clear();
    for part in [&[values[0]; 2], &*values, &[values[count - 1]; 2]] {
        padded.extend_from_slice(part);
    }
    let (low, high) =
        (|a: f64, b: f64| if a < b { a } else { b }, |a: f64, b: f64| if a < b { b } else { a });
    for (value, v) in values.iter_mut().zip(padded.windows(5)) {
        let (a, b) = (high(low(v[0], v[1]), low(v[3], v[4])), low(high(v[0], v[1]), high(v[3], v[4])));
        let median = high(low(a, b), low(high(a, b), v[2]));
        *value = high(median - limit, low(median + limit, v[2]));
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn contrasts(cells: &[f64]) -> Vec<f64> {
    // Past the ends, the series goes on at the middle one of its last three slopes.
    let last = cells.len() - 1;
    let slope = |cell: &dyn Fn(usize) -> f64| {
        let [a, b, c] = [0, 2, 4].map(|at| 0.5 * (cell(at) - cell(at + 2)));
        a.min(b).max(a.max(b).min(c))
    };
    let (before, after) = (slope(&|at| cells[at]), slope(&|at| cells[last - at]));
    let mut sums = Vec::with_capacity(cells.len() + 2 * REACH);
    sums.extend((1..=REACH).rev().map(|out| cells[0] + out as f64 * before));
    sums.extend_from_slice(cells);
    sums.extend((1..=REACH).map(|out| cells[last] + out as f64 * after));
    let count = sums.len() - 2;
    for at in 0..count {
        sums[at] += sums[at + 1] + sums[at + 2];
    }
    let mut found = vec![0.0; count - 9];
    let [a, b, c, d] = [0, 3, 6, 9].map(|from| &sums[from..from + count - 9]);
    for at in 0..count - 9 {
        found[at] = 0.5 * (c[at] - b[at]) - (d[at] - a[at]) * (1.0 / 6.0);
    }
    found
}
