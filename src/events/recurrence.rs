//! Events that come round at a fixed interval, which are a season and neither breaks nor outliers.

/// An interval is tried from each of this many events to each of this many after it.
const ANCHORS: usize = 6;
const FOLLOWERS: usize = 24;
/// Events enough to judge an interval by.
const MOST_EVENTS: usize = 2000;
/// The share of cycles, and the fewest times, that an event must come round in.
const OF_CYCLES: f64 = 0.55;
const LEAST_REPEATS: usize = 3;
/// Repeats must outnumber those of chance by this factor.
const OVER_CHANCE: f64 = 4.0;

/// A position, and whether the series went up there.
pub type Event = (usize, bool);

/// The period of events in order, if they have one, and which of them keep to it. An event may be early
/// or late by `slack(period)` samples.
pub fn period(events: &[Event], length: usize, slack: impl Fn(usize) -> usize) -> Option<(f64, Vec<bool>)> {
    let partner = |&(at, is_up): &Event, lag: usize| {
        let (from, to) = (at + lag - slack(lag).min(lag - 1), at + lag + slack(lag));
        let first = events.partition_point(|event| event.0 < from);
        (first..events.len())
            .take_while(|&index| events[index].0 <= to)
            .find(|&index| events[index].1 == is_up)
    };
    let judged = &events[..events.len().min(MOST_EVENTS)];
    let span = if judged.len() < events.len() { judged[judged.len() - 1].0 } else { length };
    let mut lags: Vec<usize> = Vec::new();
    for anchor in (0..judged.len()).step_by(judged.len().div_ceil(ANCHORS).max(1)) {
        let followers =
            judged[anchor + 1..].iter().filter(|event| event.1 == judged[anchor].1).take(FOLLOWERS);
        lags.extend(
            followers.map(|event| event.0 - judged[anchor].0).filter(|&lag| lag >= 2 && 2 * lag <= length),
        );
    }
    lags.sort_unstable();
    lags.dedup();

    let ups = judged.iter().filter(|event| event.1).count() as f64;
    let pairs = ups * ups + (judged.len() as f64 - ups).powi(2);
    let merit = |lag: usize| {
        let needed = LEAST_REPEATS.max((OF_CYCLES * (span / lag) as f64).ceil() as usize);
        // Only so many events have room for a repeat.
        let due = judged.partition_point(|event| event.0 + lag < length);
        let partners = || judged.iter().filter_map(|event| partner(event, lag));
        let repeats = if judged.len() < needed { 0 } else { partners().count() };
        let by_chance = pairs * (2 * slack(lag) + 1) as f64 / span as f64;
        // Nearly all events keeping to it outweighs chance, as in a square wave.
        let is_unlikely = repeats as f64 > OVER_CHANCE * by_chance + 1.0
            || (repeats >= due && by_chance < 0.5 * due as f64);
        // Pairs that are one interval apart by chance seldom have a third, and in a season the same phase
        // never has the opposite event.
        let chained = || partners().filter(|&other| partner(&events[other], lag).is_some()).count();
        let opposed = || judged.iter().filter(|event| partner(&(event.0, !event.1), lag).is_some()).count();
        if repeats >= needed && is_unlikely && 3 * chained() > repeats && 4 * opposed() <= repeats {
            repeats
        } else {
            0
        }
    };
    let merits: Vec<usize> = lags.iter().map(|&lag| merit(lag)).collect();
    let best = *merits.iter().max().filter(|&&best| best > 0)?;
    // Multiples of the period do nearly as well.
    let lag = lags[merits.iter().position(|&merit| 3 * merit >= 2 * best)?];

    let (mut keeps, mut gaps) = (vec![false; events.len()], Vec::new());
    for (index, event) in events.iter().enumerate() {
        if let Some(other) = partner(event, lag) {
            (keeps[index], keeps[other]) = (true, true);
            gaps.push((events[other].0 - event.0) as f64);
        }
    }
    let (mean, middle) = (crate::base::vector::mean(&gaps), crate::base::vector::median(&mut gaps).round());
    let is_whole = 4 * gaps.iter().filter(|&&gap| gap == middle).count() >= 3 * gaps.len()
        || (mean - middle).abs() < 0.1;
    Some((if is_whole { middle } else { mean }, keeps))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_daily_job_is_told_from_stray_spikes() {
        let mut events: Vec<Event> = [7, 295, 583, 871, 1159, 400, 1000].map(|at| (at, true)).into();
        events.sort_unstable();
        let (period, keeps) = period(&events, 1440, |_| 1).unwrap();
        assert_eq!((period, keeps.iter().filter(|&&keeps| keeps).count()), (288.0, 5));
        assert!(
            super::period(&[(3, true), (90, true), (411, true), (460, true), (1200, true)], 1440, |_| 1)
                .is_none()
        );
    }
}
