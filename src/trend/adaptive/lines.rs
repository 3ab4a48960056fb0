//! Sharp peaks in the spectrum: cycles seen eight times or more.

use crate::spectrum::Tapered;
use crate::vector;

/// With fewer cycles, the bins under a peak belong to the trend and say nothing of the noise.
const FEWEST_CYCLES: f64 = 7.5;
/// Bins on each side of a peak that the taper spreads it over.
const LOBE: usize = 1;
/// The bins that make up the background on one side: half the peak's own number, within these.
const REACH_BELOW: (usize, usize) = (4, 40);
const LEAST_REACH_ABOVE: usize = 8;
/// The largest of N noise bins is about 1.5 ln N times their median. This is added to ln N, since
/// the median of a few bins is itself uncertain.
const MARGIN: f64 = 8.0;
/// Each line costs two passes over the series, and those past this many are weak.
const MOST_LINES: usize = 48;
/// Bins screened at once.
const CHUNK: usize = 32;

/// The peaks that stand far above the spectrum on both sides, in cycles in the whole series.
pub fn sharp(spectrum: &Tapered) -> Vec<f64> {
    let power = &spectrum.power;
    let factor = 1.5 * ((2.0 * power.len() as f64).ln() + MARGIN);
    let reach = |bin: usize| (bin / 2).clamp(REACH_BELOW.0, REACH_BELOW.1);
    let below = |bin: usize| (bin - LOBE).saturating_sub(reach(bin)).max(1)..bin - LOBE;
    let count_under = |bins: &[f64], bar: f64| bins.iter().filter(|&&value| value < bar).count();
    let is_over = |bin: usize, side: &[f64]| 2 * count_under(side, power[bin] / factor) > side.len();

    let mut peaks = Vec::new();
    for start in ((FEWEST_CYCLES / spectrum.spacing).ceil() as usize..power.len()).step_by(CHUNK) {
        let end = power.len().min(start + CHUNK);
        // A line needs half the bins below it to be far weaker, which rules most chunks out whole.
        let bar = vector::largest(&power[start..end]) / factor;
        if 2 * count_under(&power[below(start).start..end], bar) <= below(start).len() {
            continue;
        }
        peaks.extend((start..end).filter(|&bin| {
            let above = &power[power.len().min(bin + LOBE + 1)..];
            let above = &above[..above.len().min(reach(bin).max(LEAST_REACH_ABOVE))];
            spectrum.is_peak(bin)
                && is_over(bin, &power[below(bin)])
                && (above.len() < 3 || is_over(bin, above))
        }));
    }
    peaks.sort_by(|&a, &b| power[b].total_cmp(&power[a]));
    peaks.iter().take(MOST_LINES).map(|&bin| spectrum.summit(bin)).collect()
}
