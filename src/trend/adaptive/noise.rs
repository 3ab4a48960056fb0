//! Where a trend's spectrum sinks into the noise, and how strong the noise is there.
//!
//! A family of shapes, each a falling trend plus white or correlated noise, is weighed by its
//! Whittle likelihood. Averaging over the family, in place of picking one, keeps the answer from
//! jumping when a point is added.

use crate::base::grid::Grid;
use crate::base::vector;
use crate::spectrum::Tapered;
use crate::spectrum::fft::fast_length;

/// The bins read reach this many times the fastest possible trend, and at least `LEAST_CYCLES`.
const BEYOND_TOP: f64 = 3.0;
const LEAST_CYCLES: f64 = 30.0;
/// Cells for each cycle of the last bin read. With fewer, averaging would weaken that bin.
const CELLS_PER_CYCLE: f64 = 5.0;
/// Bins are pooled in groups this much wider each time, and crossings are tried this far apart.
const GROUP_GROWTH: f64 = 1.12;
const CROSSING_GROWTH: f64 = 1.2;
/// Crossings are tried up to this many times the fastest possible trend.
const LAST_CROSSING: f64 = 1.5;
/// The noise's spectrum halves at these multiples of the last crossing; the first is white noise.
const CORNERS: [f64; 4] = [f64::INFINITY, 4.0, 2.0, 1.0];
/// The taper ties neighbouring bins together, so that each is worth this much of a free one.
const INDEPENDENT_SHARE: f64 = 0.5;
/// Bins this near a removed line have lost their noise with it.
const NOTCH: f64 = 1.5;

pub struct Noise {
    /// The variance of the white noise that is as strong at the crossing.
    pub power: f64,
    /// Where trend and noise are equally strong, in cycles in the whole series.
    pub crossing: f64,
}

fn cycles_read(top: f64) -> f64 {
    (BEYOND_TOP * top).max(LEAST_CYCLES)
}

/// The part of the spectrum that [`measure`] reads, for trends of up to `top` cycles.
pub fn slow_spectrum(series: &[f64], top: f64, floor: f64) -> Tapered {
    let grid = Grid::covering(series.len(), fast_length((CELLS_PER_CYCLE * cycles_read(top)) as usize));
    let mut spectrum = Tapered::of(&grid.means(series), floor / grid.width);
    vector::scale(&mut spectrum.power, grid.width);
    spectrum
}

/// Neighbouring bins: their number, mean squared cycles and mean power.
struct Group {
    count: f64,
    square: f64,
    power: f64,
}

pub fn measure(spectrum: &Tapered, top: f64, lines: impl Iterator<Item = f64> + Clone) -> Noise {
    let groups = pool(spectrum, cycles_read(top), lines);
    let count: f64 = groups.iter().map(|group| group.count).sum();
    if count == 0.0 {
        return Noise { power: spectrum.power[spectrum.power.len() - 1], crossing: 1.0 };
    }
    let last = (LAST_CROSSING * top).max(CROSSING_GROWTH);
    let steps = (last.ln() / CROSSING_GROWTH.ln()).ceil();

    // Each model's log-likelihood, and the logarithms of its crossing and its noise there.
    let mut models = Vec::new();
    for corner in CORNERS {
        let damping = |square: f64| 1.0 / (1.0 + square / (corner * last).powi(2));
        let floors: Vec<f64> = groups.iter().map(|group| damping(group.square)).collect();
        for step in 0..=steps as usize {
            let log_crossing = last.ln() * step as f64 / steps;
            let square = (2.0 * log_crossing).exp();
            // A kink's spectrum falls as the fourth power of frequency, a smooth curve's faster.
            for half_power in [2, 4] {
                let (mut level, mut log_shape) = (0.0, 0.0);
                for (group, floor) in groups.iter().zip(&floors) {
                    let shape = floor + (square / group.square).powi(half_power) * damping(square);
                    level += group.count * group.power / (shape * count);
                    log_shape += group.count * shape.ln();
                }
                let likelihood = -(count * level.ln() + log_shape) * INDEPENDENT_SHARE;
                models.push([likelihood, log_crossing, (level * damping(square)).ln()]);
            }
        }
    }
    let best = models.iter().map(|model| model[0]).fold(f64::NEG_INFINITY, f64::max);
    let [mut total, mut crossing, mut power] = [0.0; 3];
    for [likelihood, log_crossing, log_power] in models {
        let weight = (likelihood - best).exp();
        total += weight;
        crossing += weight * log_crossing;
        power += weight * log_power;
    }
    Noise { power: (power / total).exp(), crossing: (crossing / total).exp() }
}

fn pool(spectrum: &Tapered, last_cycles: f64, lines: impl Iterator<Item = f64> + Clone) -> Vec<Group> {
    let end = spectrum.power.len().min((last_cycles / spectrum.spacing) as usize + 1);
    let (mut groups, mut start) = (Vec::new(), 1);
    while start < end {
        let stop = ((start as f64 * GROUP_GROWTH) as usize + 1).min(end);
        let [mut count, mut cycles, mut power] = [0.0; 3];
        for bin in start..stop {
            let here = bin as f64 * spectrum.spacing;
            if lines.clone().all(|line| (line - here).abs() > NOTCH) {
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
