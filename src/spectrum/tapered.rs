//! A spectrum in which a trend's power does not leak over everything else.

use multiversion::multiversion;

use super::fft::{Fft, fast_length};
use crate::base::control::for_each;
use crate::base::grid::Grid;
use crate::base::vector::{self, Ramp};

/// ∫(1 − u²)⁴ du / 2: the taper's mean square.
const TAPER_POWER: f64 = 128.0 / 315.0;

/// Cells for each cycle of the last bin read. With fewer, averaging would weaken that bin.
const CELLS_PER_CYCLE: f64 = 5.0;
/// Averaging into narrower cells than this costs more than it saves on the transform.
const LEAST_WIDTH: f64 = 3.0;
/// More stretches than this show no line that could disturb a trend.
const MOST_STRETCHES: usize = 32;
/// Stretches are summed in this many groups, however many workers there are.
const TASKS: usize = 8;

/// The spectrum of a series less its cubic, under the taper (1 − u²)².
pub struct Tapered {
    /// Scaled so that white noise gives its variance.
    pub power: Vec<f64>,
    /// Cycles in the whole series per bin.
    pub spacing: f64,
    /// How many stretches of the series were averaged.
    pub stretches: usize,
}

impl Tapered {
    /// `floor` is added to every bin, so that rounding error never looks like structure.
    pub fn of(values: &[f64], floor: f64) -> Self {
        let fft = Fft::of_length(fast_length(values.len()));
        let mut tapered = Vec::with_capacity(fft.length());
        tapered.extend_from_slice(values);
        taper(&mut tapered);
        let unit = 1.0 / (TAPER_POWER * values.len() as f64);
        let power = fft.forward_in(tapered).iter().map(|bin| bin.norm_sqr() * unit + floor).collect();
        Self { power, spacing: values.len() as f64 / fft.length() as f64, stretches: 1 }
    }

    /// The slow part alone, good up to `cycles` cycles in the series, from its means over a coarse grid.
    pub fn slow(values: &[f64], cycles: f64, floor: f64) -> Self {
        let grid = Grid::covering(values.len(), fast_length((CELLS_PER_CYCLE * cycles) as usize));
        if grid.width < LEAST_WIDTH {
            return Self::of(values, floor);
        }
        let mut spectrum = Self::of(&grid.means(values), floor / grid.width);
        vector::scale(&mut spectrum.power, grid.width);
        spectrum
    }

    /// The mean spectrum of stretches spread evenly over the series. Transforms that fit in the
    /// cache keep the time linear in the length, and can share the cores.
    pub fn averaged(values: &[f64], stretch: usize, floor: f64) -> Self {
        let stretches = (values.len() / stretch).clamp(2, MOST_STRETCHES);
        let start = |index: usize| index * ((values.len() - stretch) / (stretches - 1));
        let mut indices: Vec<usize> = (0..stretches).collect();
        let sum = |mut total: Vec<f64>, power: Vec<f64>| {
            vector::add_scaled(&mut total, 1.0, &power);
            total
        };
        let sums = for_each(&mut indices, stretches.div_ceil(TASKS), |_, indices| {
            indices.iter().map(|&index| Self::of(&values[start(index)..][..stretch], floor).power).reduce(sum)
        });
        let mut power = sums.into_iter().flatten().reduce(sum).expect("there are two stretches");
        vector::scale(&mut power, 1.0 / stretches as f64);
        Self { power, spacing: values.len() as f64 / fast_length(stretch) as f64, stretches }
    }

    /// The power at a bin, with the spectrum mirrored at its far end.
    pub fn at(&self, bin: usize) -> f64 {
        self.power[bin.min(2 * (self.power.len() - 1) - bin)]
    }

    pub fn is_peak(&self, bin: usize) -> bool {
        self.at(bin) > self.at(bin - 1) && self.at(bin) >= self.at(bin + 1)
    }

    /// The cycles in the series at the top of a peak, by a parabola through the logarithms.
    pub fn summit(&self, bin: usize) -> f64 {
        let [below, above] = [bin - 1, bin + 1].map(|side| (self.at(bin) / self.at(side)).ln());
        let shift = 0.5 * (below - above) / (below + above).max(f64::MIN_POSITIVE);
        (bin as f64 + shift) * self.spacing
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn taper(values: &mut [f64]) {
    // The polynomials that are orthogonal under the taper, and their mean squares under it.
    let polynomials = |u: f64| [1.0, u, u * u - 1.0 / 7.0, u * (u * u - 1.0 / 3.0)];
    let norms = [8.0 / 15.0, 8.0 / 105.0, 32.0 / 2205.0, 32.0 / 10395.0];
    let weight = |u: f64| (1.0 - u * u) * (1.0 - u * u);

    let ramp = Ramp::symmetric(values.len());
    let sums = ramp.sums(values, |u, value| {
        let (weighted, p) = (weight(u) * value, polynomials(u));
        [weighted, weighted * p[1], weighted * p[2], weighted * p[3]]
    });
    let c: [f64; 4] = std::array::from_fn(|k| sums[k] / (norms[k] * values.len() as f64));
    ramp.apply(values, |u, value| {
        let p = polynomials(u);
        weight(u) * (value - (c[0] + c[1] * p[1] + c[2] * p[2] + c[3] * p[3]))
    });
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    #[test]
    fn a_cubic_leaves_nothing_and_a_sinusoid_is_located() {
        let ramp = Ramp::symmetric(1000);
        let cubic: Vec<f64> = (0..1000).map(|n| 1.0 + ramp.at(n).powi(3) - ramp.at(n).powi(2)).collect();
        assert!(Tapered::of(&cubic, 0.0).power.iter().all(|&power| power < 1e-12));

        let wave: Vec<f64> = (0..1000).map(|n| cubic[n] + (TAU * 0.0403 * n as f64).sin()).collect();
        let spectrum = Tapered::of(&wave, 0.0);
        let bin = (40.3 / spectrum.spacing).round() as usize;
        assert!(spectrum.is_peak(bin) && (spectrum.summit(bin) - 40.3).abs() < 0.03);
    }
}
