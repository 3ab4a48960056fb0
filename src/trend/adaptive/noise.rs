//! Where a trend's spectrum sinks into the noise, and how strong the noise is there.
//!
//! A family of shapes, each a falling trend plus white or correlated noise, is weighed by its
//! Whittle likelihood. Averaging over the family, in place of picking one, keeps the answer from
//! jumping when a point is added.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2};

use multiversion::multiversion;

use crate::base::vector;
use crate::spectrum::Tapered;

/// The bins read reach this many times the fastest possible trend, and at least `LEAST_CYCLES`.
const BEYOND_TOP: f64 = 3.0;
const LEAST_CYCLES: f64 = 30.0;
/// Bins are pooled in groups this much wider each time, and crossings are tried this far apart.
const GROUP_GROWTH: f64 = 1.12;
const CROSSING_GROWTH: f64 = 1.2;
/// Crossings are tried up to this many times the fastest possible trend.
const LAST_CROSSING: f64 = 1.5;
/// The noise's spectrum halves at these multiples of the last crossing; the first is white noise.
const CORNERS: [f64; 4] = [f64::INFINITY, 4.0, 2.0, 1.0];
/// The taper ties neighbouring bins together, so that each is worth this much of a free one.
const INDEPENDENT_SHARE: f64 = 0.5;
/// A model this far under the best in log-likelihood has no weight.
const HOPELESS: f64 = 14.0;
/// Bins this near a removed line have lost their noise with it.
const NOTCH: f64 = 1.5;

#[derive(Debug, Clone, Copy, serde::Serialize, serde::Deserialize)]
pub struct Noise {
    /// The variance of the white noise that is as strong at the crossing.
    pub power: f64,
    /// Where trend and noise are equally strong, in cycles in the whole series.
    pub crossing: f64,
}

/// How far up [`measure`] reads the spectrum, for trends of up to `top` cycles.
pub fn cycles_read(top: f64) -> f64 {
    (BEYOND_TOP * top).max(LEAST_CYCLES)
}

/// Neighbouring bins: their number, mean squared cycles and mean power.
struct Group {
    count: f64,
    square: f64,
    power: f64,
}

/// `lines` are the cycles that were taken out.
pub fn measure(spectrum: &Tapered, top: f64, lines: &[f64]) -> Noise {
    let groups = pool(spectrum, cycles_read(top), lines);
    let count: f64 = groups.iter().map(|group| group.count).sum();
    if count == 0.0 {
        return Noise { power: spectrum.power[spectrum.power.len() - 1], crossing: 1.0 };
    }
    let last = (LAST_CROSSING * top).max(CROSSING_GROWTH);
    let steps = (last.ln() / CROSSING_GROWTH.ln()).ceil();

    let [likelihoods, crossings, powers] = weigh(&Family::new(last, steps as usize), &groups, count);
    let best = vector::bounds(&likelihoods)[1];
    let [mut total, mut crossing, mut power] = [0.0; 3];
    for (model, likelihood) in likelihoods.into_iter().enumerate().filter(|model| model.1 > best - HOPELESS) {
        let weight = (likelihood - best).exp();
        total += weight;
        crossing += weight * crossings[model];
        power += weight * powers[model];
    }
    Noise { power: (power / total).exp(), crossing: (crossing / total).exp() }
}

/// For each model: its crossing's square, the inverse square of its corner, and whether its trend falls
/// as the eighth power of frequency, like a smooth curve's, or as the fourth, like a kink's.
#[derive(Default)]
struct Family {
    squares: Vec<f64>,
    corners: Vec<f64>,
    is_smooth: Vec<f64>,
}

impl Family {
    fn new(last: f64, steps: usize) -> Self {
        let (count, growth) = (2 * CORNERS.len() * (steps + 1), last.powf(2.0 / steps as f64));
        let [squares, corners, is_smooth] = [(); 3].map(|()| Vec::with_capacity(count));
        let mut family = Self { squares, corners, is_smooth };
        for square in std::iter::successors(Some(1.0), |square| Some(square * growth)).take(steps + 1) {
            family.squares.extend([square; 2 * CORNERS.len()]);
            family.corners.extend([CORNERS.map(|corner| (corner * last).powi(-2)); 2].as_flattened());
            family.is_smooth.extend([[0.0; CORNERS.len()], [1.0; CORNERS.len()]].as_flattened());
        }
        family
    }
}

/// For each model, over so many `bins`: its log-likelihood less a constant, and the logarithms of its
/// crossing and of its noise there.
#[multiversion(targets("x86_64+avx2"))]
fn weigh(family: &Family, groups: &[Group], bins: f64) -> [Vec<f64>; 3] {
    let count = family.squares.len();
    let (squares, corners, is_smooth) =
        (&family.squares[..count], &family.corners[..count], &family.is_smooth[..count]);
    let (mut levels, mut log_shapes) = (vec![0.0; count], vec![0.0; count]);
    for group in groups {
        let (inverse, power) = (1.0 / group.square, group.count * group.power);
        for model in 0..count {
            let fourth = (squares[model] * inverse).powi(2);
            let trend = if is_smooth[model] > 0.0 { fourth * fourth } else { fourth };
            let (here, there) = (1.0 + group.square * corners[model], 1.0 + squares[model] * corners[model]);
            let inverse_shape = here * there / (there + trend * here);
            levels[model] += power * inverse_shape;
            log_shapes[model] -= group.count * ln(inverse_shape);
        }
    }
    let mut crossings = vec![0.0; count];
    for model in 0..count {
        let level = ln(levels[model] / bins);
        log_shapes[model] = -(bins * level + log_shapes[model]) * INDEPENDENT_SHARE;
        levels[model] = level - ln(1.0 + squares[model] * corners[model]);
        crossings[model] = 0.5 * ln(squares[model]);
    }
    [log_shapes, crossings, levels]
}

/// The logarithm of a positive normal number to 1e-9, in arithmetic that vectorises.
#[inline(always)]
fn ln(value: f64) -> f64 {
    const TWO_TO_52: f64 = 4_503_599_627_370_496.0;
    let shifted = value.to_bits().wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let exponent = f64::from_bits(shifted >> 52 | TWO_TO_52.to_bits()) - (TWO_TO_52 + 1023.0);
    let mantissa = f64::from_bits((shifted & ((1 << 52) - 1)) + FRAC_1_SQRT_2.to_bits());
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    let z = s * s;
    exponent * LN_2 + s * (2.0 + z * (2.0 / 3.0 + z * (2.0 / 5.0 + z * (2.0 / 7.0 + z * (2.0 / 9.0)))))
}

fn pool(spectrum: &Tapered, last_cycles: f64, lines: &[f64]) -> Vec<Group> {
    let end = spectrum.power.len().min((last_cycles / spectrum.spacing) as usize + 1);
    let (mut groups, mut start) = (Vec::with_capacity(end.min(64)), 1);
    while start < end {
        let stop = ((start as f64 * GROUP_GROWTH) as usize + 1).min(end);
        let [mut count, mut cycles, mut power] = [0.0; 3];
        for bin in start..stop {
            let here = bin as f64 * spectrum.spacing;
            if lines.iter().all(|line| (line - here).abs() > NOTCH) {
                count += 1.0;
                cycles += here;
                power += spectrum.power[bin];
            }
        }
        groups.extend((count > 0.0).then(|| Group {
            count,
            square: (cycles / count).powi(2),
            power: power / count,
        }));
        start = stop;
    }
    groups
}
