//! The automatic cutoff and window. The constants were chosen on the suites in benches/cases.py,
//! with other seeds than the published ones; scores change little around them.

/// An automatic trend has at most this many times √N cycles: a random walk never meets a noise floor.
const CEILING: f64 = 0.6;
/// Until its own scale is known, a trend is taken to have this share of the most cycles.
const FIRST_GUESS: f64 = 0.4;
/// The trend has `PAST_CROSSING` times the cycles at which it meets the noise, and `SPARE_CYCLES`
/// more: the band may be generous, since components at the noise's level are dropped anyway.
const PAST_CROSSING: f64 = 1.2;
const SPARE_CYCLES: f64 = 1.5;
/// The cutoff stays under this share of the slowest cycle's frequency, clear of its sidebands.
const BELOW_SLOWEST: f64 = 0.65;
/// The window holds this many periods of the cutoff, which makes the band's edge sharp enough,
/// and at most this share of the series, since at a half the ends are too stiff.
const WINDOW_CYCLES: f64 = 4.0;
const WINDOW_SHARE: f64 = 0.45;
/// The most periods of the cutoff in a given window. The eigenproblem then takes some seconds.
pub const MOST_WINDOW_CYCLES: f64 = 512.0;

/// The most cycles that an automatic trend has.
pub fn ceiling(length: f64) -> f64 {
    CEILING * length.sqrt()
}

/// The cycles that gaps are first bridged with.
pub fn first_guess(length: f64) -> f64 {
    FIRST_GUESS * ceiling(length)
}

/// In cycles per sample. `crossing` and `slowest` count cycles in the whole series.
pub fn cutoff(length: usize, crossing: f64, slowest: Option<f64>, window: Option<usize>) -> f64 {
    let mut cutoff = (PAST_CROSSING * crossing + SPARE_CYCLES).min(ceiling(length as f64)) / length as f64;
    if let Some(window) = window {
        // A window cannot tell apart periods longer than itself, and the cutoff stays under a half.
        let side = short_side(length, window) as f64;
        cutoff = cutoff.clamp(1.0 / side.max(3.0), (MOST_WINDOW_CYCLES - 1.0) / side);
    }
    slowest.map_or(cutoff, |slowest| cutoff.min(BELOW_SLOWEST * slowest / length as f64))
}

pub fn window(length: usize, cutoff: f64) -> usize {
    (WINDOW_CYCLES / cutoff).round().min((WINDOW_SHARE * length as f64).ceil()) as usize
}

/// A window and its complement give the same components, so the shorter stands for both.
pub fn short_side(length: usize, window: usize) -> usize {
    window.min(length - window + 1)
}
