//! Where a series has no values, and a first guess at them.

use std::f64::consts::TAU;

use multiversion::multiversion;

use crate::base::error::Result;
use crate::base::vector::Ramp;
use crate::ssa::svd::solve_banded;

/// Knots in a period of the fastest curve, which make a broken line close enough to it.
const KNOTS_PER_CYCLE: f64 = 10.0;
/// Inside a gap, the slopes at its edges fade over this many such periods. Carried further, they
/// would overshoot in a long gap.
const SLOPE_REACH: f64 = 2.0;
/// This stiff a spline is a line already, and a stiffer one would drown the data in rounding error.
const FEWEST_CYCLES: f64 = 0.05;

/// The positions of NaN, in order.
pub fn find(series: &[f64]) -> Vec<usize> {
    (0..series.len()).filter(|&index| series[index].is_nan()).collect()
}

pub fn clear(series: &mut [f64], gaps: &[usize]) {
    gaps.iter().for_each(|&gap| series[gap] = f64::NAN);
}

/// Fills `gaps` from a smoothing spline through the other values, of which there must be two.
/// The spline follows waves of up to about `cycles` cycles in the series.
pub fn bridge(series: &mut [f64], gaps: &[usize], cycles: f64) -> Result<()> {
    if gaps.is_empty() {
        return Ok(());
    }
    clear(series, gaps);
    let period = series.len() as f64 / cycles.max(FEWEST_CYCLES);
    let spacing = ((period / KNOTS_PER_CYCLE) as usize).clamp(1, series.len() / 2);
    let knots = series.len().div_ceil(spacing) + 1;

    // The spline goes through what the observed values' own line leaves, so a line is kept exactly.
    let whole = Ramp::symmetric(series.len());
    let [count, u, uu, y, uy] = observed_sums(series, whole, 0.0, 0.0);
    let slope = (count * uy - u * y) / (count * uu - u * u);
    let line = |index: usize| (y - slope * u) / count + slope * whole.at(index);

    let (mut bands, mut right_side) = (vec![[0.0; 3]; knots], vec![0.0; knots]);
    let within = Ramp { first: 0.0, step: 1.0 / spacing as f64 };
    for (knot, part) in series.chunks(spacing).enumerate() {
        let rise = slope * whole.step * spacing as f64;
        let [count, u, uu, y, uy] = observed_sums(part, within, line(knot * spacing), rise);
        bands[knot][0] += count - 2.0 * u + uu;
        bands[knot][1] += u - uu;
        bands[knot + 1][0] += uu;
        right_side[knot] += y - uy;
        right_side[knot + 1] += uy;
    }
    let bending = spacing as f64 * (period / (TAU * spacing as f64)).powi(4);
    let stretching = bending * (spacing as f64 / (SLOPE_REACH * period)).powi(2);
    for (weight, stencil) in [(bending, &[1.0, -2.0, 1.0][..]), (stretching, &[1.0, -1.0])] {
        for first in 0..=knots - stencil.len() {
            for (i, j) in (0..stencil.len()).flat_map(|i| (i..stencil.len()).map(move |j| (i, j))) {
                bands[first + i][j - i] += weight * stencil[i] * stencil[j];
            }
        }
    }
    let spline = solve_banded(bands.into_flattened(), right_side)?;
    for &gap in gaps {
        let (knot, along) = (gap / spacing, within.at(gap % spacing));
        series[gap] = line(gap) + (spline[knot] + along * (spline[knot + 1] - spline[knot]));
    }
    Ok(())
}

/// The sums of 1, u, u², y and uy over the observed values, where y is a value less a line in u.
#[multiversion(targets("x86_64+avx2"))]
fn observed_sums(values: &[f64], ramp: Ramp, level: f64, slope: f64) -> [f64; 5] {
    ramp.sums(values, |u, value| {
        let (weight, y) = if value.is_nan() { (0.0, 0.0) } else { (1.0, value - (level + slope * u)) };
        [weight, weight * u, weight * u * u, y, u * y]
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_is_continued_into_every_gap() {
        let mut series: Vec<f64> = (0..12).map(f64::from).collect();
        bridge(&mut series, &[0, 3, 4, 6, 11], 1.5).unwrap();
        assert!(series.iter().enumerate().all(|(n, value)| (value - n as f64).abs() < 1e-13));
    }

    #[test]
    fn a_missing_crest_is_rounded_and_not_cut_off() {
        let wave = |n: usize| (TAU * n as f64 / 400.0).sin();
        let mut series: Vec<f64> = (0..1000).map(wave).collect();
        bridge(&mut series, &(450..550).collect::<Vec<_>>(), 12.0).unwrap();
        let chord = wave(449).midpoint(wave(550));
        assert!((series[500] - 1.0).abs() < (1.0 - chord) / 4.0, "{}", series[500]);
    }
}
