//! A close look at one possible step: where it is, how high, and whether a smooth rise fits as well.

use std::ops::Range;

use super::contrast::despike;
use crate::base::vector;

/// The narrowest smooth rise, as the samples in which its tanh's argument moves by one. A step
/// spread over three samples is a little narrower.
const NARROWEST: f64 = 1.6;
/// The shares of the samples on the way, for a step spread over two and over three.
const SPREADS: [&[f64]; 2] = [&[0.5], &[1.0 / 3.0, 2.0 / 3.0]];
/// Noise variances that each sample on the way must explain.
const SPREAD_COST: f64 = 6.0;
/// In a long series, a rise over a few samples is as good as a step. So the narrowest rise must fit better
/// by this many noise variances for each factor of e by which the series is longer than this.
const HANDICAP: (f64, f64) = (4.0, 40.0);
/// The most correlation allowed for in the noise around an edge. More is usually the edge's own misfit.
const MOST_MEMORY: f64 = 0.92;

#[derive(Debug, Clone)]
pub struct Edge {
    /// As [`Step`](super::Step)'s, but counting observed values only.
    pub position: usize,
    pub size: f64,
    pub between: Vec<(usize, f64)>,
    /// The size over its standard error: per unit of white noise, and under the noise seen around it.
    pub signal: f64,
    pub clarity: f64,
    /// By how many noise variances it fits better than any smooth rise or bend.
    pub sharpness: f64,
}

/// Values less their parabola, and that parabola's orthonormal basis.
struct Window {
    rest: Vec<f64>,
    basis: [Vec<f64>; 3],
}

impl Window {
    fn new(mut values: Vec<f64>, times: Vec<f64>) -> Self {
        despike(&mut values);
        let squares = times.iter().map(|time| time * time).collect();
        let mut basis = [vec![1.0; values.len()], times, squares];
        for k in 0..3 {
            let (done, [next, ..]) = basis.split_at_mut(k) else { unreachable!("k is an index") };
            done.iter().for_each(|other| take_out(next, other));
            let length = vector::energy(next).sqrt();
            vector::scale(next, 1.0 / length);
            take_out(&mut values, next);
        }
        Self { rest: values, basis }
    }

    /// What a shape explains beyond the parabola, its height, and its own sum of squares there.
    fn fit(&self, shape: &[f64]) -> (f64, f64, f64) {
        let shared: f64 = self.basis.iter().map(|basis| vector::dot(basis, shape).powi(2)).sum();
        explained(vector::dot(&self.rest, shape), vector::energy(shape), shared)
    }

    /// The best place for a plain step among `places`.
    fn split(&self, places: Range<usize>) -> (usize, f64) {
        let tail = |values: &[f64]| vector::sum(&values[places.end..]);
        let (mut along, mut shared) = (tail(&self.rest), self.basis.each_ref().map(|basis| tail(basis)));
        let gains = places.clone().rev().map(|place| {
            along += self.rest[place];
            (0..3).for_each(|k| shared[k] += self.basis[k][place]);
            let (gain, ..) = explained(
                along,
                (self.rest.len() - place) as f64,
                shared.iter().map(|part| part * part).sum(),
            );
            (place, gain)
        });
        gains.max_by(|a, b| a.1.total_cmp(&b.1)).expect("there are places")
    }

    /// The most that a smooth rise near `place`, or a bend, explains. The narrowest rise loses `handicap`.
    fn best_rival(&self, place: usize, shape: &mut [f64], handicap: f64) -> f64 {
        let mut gain = |centre: f64, of: &dyn Fn(&mut [f64], vector::Ramp), width: f64| {
            of(shape, vector::Ramp { first: (0.5 - centre) / width, step: 1.0 / width });
            self.fit(shape).0
        };
        let rise = |shape: &mut [f64], ramp: vector::Ramp| {
            ramp.apply(shape, |u, _| {
                let u = u.clamp(-3.0, 3.0);
                u * (27.0 + u * u) / (27.0 + 9.0 * u * u)
            });
        };
        let place = place as f64;
        let mut best = gain(place, &|shape, ramp| ramp.apply(shape, |u, _| u.abs()), 1.0);
        let widths = std::iter::successors(Some(NARROWEST), |width| Some(2.0 * width));
        for width in widths.take_while(|&width| width <= NARROWEST.max(self.rest.len() as f64 / 4.0)) {
            let [early, middle, late] =
                [-0.4, 0.0, 0.4].map(|shift| gain(place + shift * width, &rise, width));
            let bend = 2.0 * middle - early - late;
            let summit = if bend > (late - early).abs() / 3.0 {
                middle + (late - early).powi(2) / (8.0 * bend)
            } else {
                0.0
            };
            best = best.max(
                early.max(middle).max(late).max(summit) - if width == NARROWEST { handicap } else { 0.0 },
            );
        }
        best
    }
}

fn take_out(values: &mut [f64], unit: &[f64]) {
    vector::add_scaled(values, -vector::dot(values, unit), unit);
}

fn explained(along: f64, energy: f64, shared: f64) -> (f64, f64, f64) {
    let own = (energy - shared).max(1e-9 * energy).max(f64::MIN_POSITIVE);
    (along * along / own, along / own, own)
}

impl Edge {
    /// One that has yet to be looked at.
    pub fn plain(position: usize, size: f64) -> Self {
        Self { position, size, between: Vec::new(), signal: 0.0, clarity: 0.0, sharpness: 0.0 }
    }

    /// The best step within `slack` of `near`, fitted over `window`, if its `signal` is at least `least`.
    /// `time` gives each value's sample, and `floor` is the least noise.
    pub fn fit(
        values: &[f64],
        time: impl Fn(usize) -> usize,
        window: Range<usize>,
        (near, slack): (usize, usize),
        least: f64,
        floor: f64,
    ) -> Option<Self> {
        /// A parabola and a step leave two degrees of freedom here.
        const FEWEST: usize = 6;
        let (start, count) = (window.start, window.len());
        let places =
            near.saturating_sub(slack + start).max(1)..(near + slack + 1).saturating_sub(start).min(count);
        if count < FEWEST || places.is_empty() {
            return None;
        }
        let times = window.clone().map(|index| time(index) as f64 - time(start + count / 2) as f64).collect();
        let window = Window::new(values[window].to_vec(), times);
        let (place, plain) = window.split(places);
        if plain < least * least {
            return None;
        }

        let mut shape = vec![0.0; count];
        let draw = |shape: &mut [f64], first: usize, shares: &[f64]| {
            shape[..first].fill(0.0);
            shape[first..].fill(1.0);
            shape[first..first + shares.len()].copy_from_slice(shares);
        };
        let total = vector::energy(&window.rest);
        let variance = |gain: f64| (total - gain).max(0.0) / (count - 4) as f64 + floor * floor;
        let (mut first, mut shares, mut merit) = (place, &[][..], plain);
        for spread in SPREADS {
            for from in
                (place.saturating_sub(spread.len()).max(1)..=place).filter(|from| from + spread.len() < count)
            {
                draw(&mut shape, from, spread);
                let gain = window.fit(&shape).0;
                let paid = gain - SPREAD_COST * spread.len() as f64 * variance(gain);
                if paid > merit {
                    (first, shares, merit) = (from, spread, paid);
                }
            }
        }
        draw(&mut shape, first, shares);
        let (gain, size, weight) = window.fit(&shape);
        window.basis.iter().for_each(|basis| take_out(&mut shape, basis));
        shape.iter_mut().zip(&window.rest).for_each(|(entry, value)| *entry = value - size * *entry);
        let between: Vec<(usize, f64)> = (first..)
            .zip(shares)
            .map(|(at, share)| (start + at, (share + shape[at] / size).clamp(0.0, 1.0)))
            .collect();

        let noise = variance(gain);
        let memory = (vector::dot(&shape, &shape[1..]) / (noise * count as f64)).clamp(0.0, MOST_MEMORY);
        let signal = size.abs() * weight.sqrt();
        Some(Self {
            position: start + first + between.iter().take_while(|(_, share)| *share < 0.5).count(),
            size,
            between,
            signal,
            clarity: signal / (noise * (1.0 + memory) / (1.0 - memory)).sqrt(),
            sharpness: (gain
                - window.best_rival(
                    place,
                    &mut shape,
                    noise * HANDICAP.0 * (values.len() as f64 / HANDICAP.1).ln().max(0.0),
                ))
                / noise,
        })
    }
}
