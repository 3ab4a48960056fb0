//! Cycles seen only four to twelve times, whose peaks the trend's own power surrounds.
//!
//! The spectrum cannot vouch for these, so each is tested by regression: does a sinusoid explain
//! far more than a polynomial and the cycle's harmonics do without it?

use std::f64::consts::{PI, TAU};

use crate::base::error::Result;
use crate::base::grid::Grid;
use crate::base::vector::{self, Ramp};
use crate::spectrum::Tapered;
use crate::spectrum::fft::Complex;
use crate::ssa::svd::solve_banded;

/// The cycles in the series that a candidate peak may have.
const SEARCHED: (f64, f64) = (3.0, 12.5);
/// A wave with fewer cycles than this counts as trend.
pub const FEWEST_CYCLES: f64 = 3.7;
/// A candidate is this many times the median of the bins above it. Weaker ones never pass the test.
const STANDS_OUT: f64 = 10.0;
const BINS_ABOVE: usize = 24;
const CANDIDATES: usize = 3;
/// Cells in a period: enough to tell the fundamental from the next two harmonics.
const CELLS: usize = 6;
/// The degrees of the polynomial that stands for the trend. The most telling one counts.
const DEGREES: [usize; 3] = [2, 4, 6];
/// The chance that white noise passes. Low, because trends are not polynomials nor noise white.
const SIGNIFICANCE: f64 = 1e-5;
/// An amplitude that changes by more than this share, from the middle to an end, is more likely a
/// bump in the trend.
const STEADY: f64 = 0.8;
/// Keeps the normal equations definite where the columns are nearly dependent.
const RIDGE: f64 = 1e-11;

struct Test {
    chance: f64,
    /// The envelope's change from the middle to the end, over its value in the middle.
    drift: Complex,
}

/// The most convincing slow cycle that `is_new` allows, in cycles in the whole series.
/// `floor` is the least noise variance.
pub fn slow(
    series: &[f64],
    spectrum: &Tapered,
    floor: f64,
    is_new: impl Fn(f64) -> bool,
) -> Result<Option<f64>> {
    let power = &spectrum.power;
    let bin = |cycles: f64| ((cycles / spectrum.spacing) as usize).min(power.len() - 2);
    let stands_out = |&bin: &usize| {
        let above = &power[bin + 1..power.len().min(bin + 1 + BINS_ABOVE)];
        spectrum.is_peak(bin) && power[bin] > STANDS_OUT * vector::median(&mut above.to_vec())
    };
    let mut peaks: Vec<usize> = (bin(SEARCHED.0)..=bin(SEARCHED.1)).filter(stands_out).collect();
    peaks.sort_by(|&a, &b| power[b].total_cmp(&power[a]));

    let mut best: Option<(f64, f64)> = None;
    for &peak in peaks.iter().take(CANDIDATES) {
        if let Some(found) = refine(series, spectrum.summit(peak), floor)?
            && is_new(found.0)
            && best.is_none_or(|best| found.1 < best.1)
        {
            best = Some(found);
        }
    }
    Ok(best.map(|(cycles, _)| cycles))
}

/// Tests a candidate twice, moving it each time by its phase's drift. Returns its cycles and chance.
fn refine(series: &[f64], mut cycles: f64, floor: f64) -> Result<Option<(f64, f64)>> {
    let mut passed = None;
    for _ in 0..2 {
        let Some(test) = test(series, cycles, floor)? else { return Ok(None) };
        cycles += (test.drift.im / PI).clamp(-0.5, 0.5);
        let is_steady = test.drift.re.abs() < STEADY;
        passed = (test.chance < SIGNIFICANCE && is_steady && cycles > FEWEST_CYCLES)
            .then_some((cycles, test.chance));
    }
    Ok(passed)
}

fn test(series: &[f64], cycles: f64, floor: f64) -> Result<Option<Test>> {
    let period = series.len() as f64 / cycles;
    let per_period = CELLS.min(period as usize);
    if per_period < 3 {
        return Ok(None);
    }
    let grid = Grid::centred(series.len(), period / per_period as f64);
    let means = grid.means(series);
    let ramp = Ramp::symmetric(grid.cells);
    let wave = |harmonic: usize| -> Vec<Complex> {
        let turn = Complex::cis(TAU * harmonic as f64 / per_period as f64);
        std::iter::successors(Some(Complex::ONE), |phasor| Some(phasor * turn)).take(grid.cells).collect()
    };
    let column = |entry: &dyn Fn(usize) -> f64| (0..grid.cells).map(entry).collect::<Vec<f64>>();

    // The sinusoid and its drift come first, then the harmonics, then the powers.
    let fundamental = wave(1);
    let mut columns = Vec::new();
    for power in 0..2 {
        columns.push(column(&|j| ramp.at(j).powi(power) * fundamental[j].re));
        columns.push(column(&|j| -ramp.at(j).powi(power) * fundamental[j].im));
    }
    for harmonic in 2..=per_period / 2 {
        let phasors = wave(harmonic);
        columns.push(column(&|j| phasors[j].re));
        columns.extend((2 * harmonic < per_period).then(|| column(&|j| phasors[j].im)));
    }
    let periodic = columns.len();
    columns.extend((0..=DEGREES[2] as i32).map(|power| column(&|j| ramp.at(j).powi(power))));

    let products = |i: usize| columns[i..].iter().map(|other| vector::dot(&columns[i], other)).collect();
    let gram: Vec<Vec<f64>> = (0..columns.len()).map(products).collect();
    let sums: Vec<f64> = columns.iter().map(|column| vector::dot(column, &means)).collect();
    let least = floor * grid.cells as f64 / grid.width + RIDGE * vector::energy(&means);
    let regress = |from: usize, to: usize| -> Result<(Vec<f64>, f64)> {
        let mut bands = vec![0.0; (to - from).pow(2)];
        for (i, band) in (from..to).zip(bands.chunks_mut(to - from)) {
            band[..to - i].copy_from_slice(&gram[i][..to - i]);
            band[0] += RIDGE * grid.cells as f64;
        }
        let solution = solve_banded(bands, sums[from..to].to_vec())?;
        let unexplained = vector::energy(&means) - vector::dot(&solution, &sums[from..to]);
        Ok((solution, unexplained.max(0.0) + least))
    };

    let mut best: Option<Test> = None;
    for count in
        DEGREES.map(|degree| periodic + degree + 1).into_iter().filter(|count| count + 3 <= grid.cells)
    {
        let ((solution, with), (_, without)) = (regress(0, count)?, regress(4, count)?);
        // The F distribution's tail has this closed form for four added columns.
        let (left, half_freedom) = ((with / without).min(1.0), (grid.cells - count) as f64 / 2.0);
        let chance = left.powf(half_freedom) * (1.0 + half_freedom * (1.0 - left));
        let drift = Complex::new(solution[2], solution[3]) / Complex::new(solution[0], solution[1]);
        if drift.is_finite() && best.as_ref().is_none_or(|best| chance < best.chance) {
            best = Some(Test { chance, drift });
        }
    }
    Ok(best)
}
