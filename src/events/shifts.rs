//! The search for level shifts: screen, look closely, and keep those that are clear, abrupt and lasting.

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::contrast::{self, Level, REACH};
use super::edge::Edge;
use super::{Step, Steps, recurrence};
use crate::base::control::checkpoint;
use crate::base::error::Result;
use crate::base::vector;

/// Steps hide their smaller neighbours from the screen, so it runs again without them, this often.
const ROUNDS: usize = 6;
/// A new level holds for this many times √N samples, and at least `LEAST_STAY`, which is all that is
/// asked at either end of the series.
pub const STAY: f64 = 0.5;
pub const LEAST_STAY: usize = 4;
/// It holds if the medians on either side differ by this share of the step.
const HOLDS: f64 = 0.4;
/// An edge of a season may be early or late by this share of its period.
const JITTER: f64 = 0.02;
/// With more steps than this of the smallest change there is, the series is a slope in whole units.
const MOST_UNIT_STEPS: usize = 4;

/// An edge is likely at this share of the bar, and sure at the whole.
const LIKELY: f64 = 0.7;
/// Standard errors that a sure edge has under the noise around it, which may be more than elsewhere.
const CLEAR: f64 = 4.5;
/// Noise variances by which an edge fits better than a smooth rise: to be kept for a closer look, and to be sure.
const SHARP: (f64, f64) = (-2.0, 3.0);
/// Samples beyond a contrast's reach that a close look takes in, which matters for the finest.
const EXTRA_REACH: usize = 2;
/// Between regular steps one way, the level of a saw's teeth comes back by more than this share.
const TOOTH: f64 = -0.15;
/// The stay asked for grows by this share with each brief excursion past two.
const PATIENCE: f64 = 0.5;
/// Up to this length, steps can hide the seasons and each other, so single leaps and edges that are
/// only likely are followed up too.
const SHORT: usize = 1000;

#[derive(Default)]
pub struct Shifts {
    pub sure: Steps,
    /// These and the ones that may be sure once the seasons are better known.
    pub likely: Steps,
    /// The period of any edges that recur, which are left out of both.
    pub period: Option<f64>,
}

/// The observed values alone, and the edges found among them.
struct Search<'a> {
    values: Cow<'a, [f64]>,
    /// Each value's sample, if there are gaps.
    samples: Option<Vec<usize>>,
    finest: (usize, Vec<f64>),
    floor: f64,
    edges: BTreeMap<usize, Edge>,
}

/// The level shifts of a series without its seasons. `floor` is the least noise variance.
pub fn find(series: &[f64], gaps: &[usize], floor: f64) -> Result<Shifts> {
    let samples = (!gaps.is_empty()).then(|| {
        let mut gaps = gaps.iter().peekable();
        (0..series.len()).filter(|sample| gaps.next_if_eq(&sample).is_none()).collect::<Vec<_>>()
    });
    let values =
        samples.as_ref().map_or(Cow::from(series), |samples| samples.iter().map(|&at| series[at]).collect());
    let mut search = Search {
        finest: contrast::finest(&values),
        values,
        samples,
        floor: floor.sqrt(),
        edges: BTreeMap::new(),
    };
    let leaps = if (2 * REACH..=SHORT).contains(&search.values.len()) {
        contrast::leaps(&search.values)
    } else {
        Vec::new()
    };
    search.edges.extend(leaps.iter().map(|&(position, size)| (position, Edge::plain(position, size))));
    search.collect()?;
    if search.edges.is_empty() {
        return Ok(Shifts::default());
    }
    search.confirm(LIKELY, 0.0)?;
    for (position, size) in leaps {
        if search.edges.range(position - 2..=position + 2).next().is_none() {
            search.edges.insert(position, Edge::plain(position, size));
        }
    }
    let period = search.drop_recurring(series.len());
    let (likely, brief) = search.lasting(&[]);
    search.confirm(1.0, SHARP.1)?;
    let sure = search.lasting(&brief).0;
    Ok(Shifts { likely: if search.values.len() <= SHORT { likely } else { sure.clone() }, sure, period })
}

impl Search<'_> {
    fn sample(&self, index: usize) -> usize {
        self.samples.as_ref().map_or(index, |samples| samples[index])
    }

    /// The contrasts of what the edges leave.
    fn levels(&self) -> Vec<Level> {
        let (width, mut cells) = self.finest.clone();
        let step = |edge: &Edge| {
            let (position, passed) = (edge.position / width, edge.position % width);
            let between = if width == 1 {
                edge.between.clone()
            } else {
                vec![(position, 1.0 - passed as f64 / width as f64)]
            };
            Step { position, size: edge.size, local: edge.size, between }
        };
        Steps(self.edges.values().map(step).collect()).add_to(&mut cells, -1.0);
        contrast::levels((width, cells), self.floor)
    }

    /// Looks at a place as far around as a level's contrasts reach, or up to the next edges.
    fn look(&self, near: usize, slack: usize, level: &Level, least: f64) -> Option<Edge> {
        let reach = REACH * level.width + EXTRA_REACH;
        let before = self.edges.range(..near).next_back().map_or(0, |(at, edge)| at + edge.between.len());
        let after = self
            .edges
            .range(near..)
            .next()
            .map_or(self.values.len(), |(at, edge)| at - edge.between.len().min(*at));
        let window = near.saturating_sub(reach).max(before)..(near + reach).min(after);
        Edge::fit(
            &self.values,
            |index| self.sample(index),
            window,
            (near, slack),
            least * level.noise(),
            self.floor,
        )
    }

    fn collect(&mut self) -> Result<()> {
        for _ in 0..ROUNDS {
            let (levels, before) = (self.levels(), self.edges.len());
            for (near, index) in contrast::nominees(&levels) {
                checkpoint()?;
                let (level, slack) = (&levels[index], 2 * levels[index].width);
                if self.edges.range(near.saturating_sub(slack)..=near + slack).next().is_none()
                    && let Some(edge) = self.look(near, slack, level, LIKELY * level.bar())
                    && edge.sharpness > SHARP.0
                {
                    self.edges.insert(edge.position, edge);
                }
            }
            if self.edges.len() == before {
                break;
            }
        }
        Ok(())
    }

    /// Keeps the edges that some width bears out, at this share of the usual bar.
    fn confirm(&mut self, share: f64, sharpness: f64) -> Result<()> {
        let levels = if self.edges.is_empty() { Vec::new() } else { self.levels() };
        let mut order: Vec<(f64, usize)> =
            self.edges.values().map(|edge| (edge.clarity, edge.position)).collect();
        order.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (_, position) in order {
            checkpoint()?;
            self.edges.remove(&position);
            // Across a gap, a step must stand out from what the series does in as long a time.
            let gap = self.sample(position) - self.sample(position - 1);
            let first =
                levels.iter().position(|level| REACH * level.width >= 2 * gap).unwrap_or(levels.len() - 1);
            let unseen = (2.0 * gap as f64 / (REACH * levels[first].width) as f64).max(1.0).sqrt();
            let found = levels[first..].iter().find_map(|level| {
                let least = share * level.bar() * unseen;
                let edge = self.look(position, level.width + 1, level, least)?;
                let is_clear = edge.signal >= least * level.noise() && edge.clarity >= share * CLEAR;
                (is_clear && edge.sharpness >= sharpness).then_some(edge)
            });
            self.edges.extend(found.map(|edge| (edge.position, edge)));
        }
        Ok(())
    }

    fn drop_recurring(&mut self, length: usize) -> Option<f64> {
        let events: Vec<_> =
            self.edges.values().map(|edge| (self.sample(edge.position), edge.size > 0.0)).collect();
        let (period, keeps) = recurrence::period(&events, length, |lag| 1 + (JITTER * lag as f64) as usize)?;
        // Steps that add up are stairs, however regular. A season comes back to where it was.
        let recurring = || self.edges.values().zip(&keeps).filter(|(_, keeps)| **keeps).map(|(edge, _)| edge);
        let [net, all] = [|size| size, f64::abs].map(|of| recurring().map(|edge| of(edge.size)).sum::<f64>());
        let tread = |(a, b): (&Edge, &Edge)| {
            (self.values[b.position - 1 - b.between.len().min(b.position - 1)]
                - self.values[(a.position + a.between.len()).min(b.position)])
                / a.size
        };
        let mut treads: Vec<f64> = recurring().zip(recurring().skip(1)).map(tread).collect();
        if net.abs() > 0.5 * all && !treads.is_empty() && vector::median(&mut treads) > TOOTH {
            return None;
        }
        let mut keeps = keeps.into_iter();
        self.edges.retain(|_, _| keeps.next() == Some(false));
        Some(period)
    }

    /// The edges after which the level holds, and the sizes of the others, spikes apart. Where `brief` excursions as
    /// large as an edge are common, the series is bursty, and a level must hold for longer.
    fn lasting(&self, brief: &[f64]) -> (Steps, Vec<f64>) {
        let (values, count) = (&*self.values, self.values.len());
        let (mut steps, mut dropped) = (Vec::new(), Vec::new());
        for edge in self.edges.values() {
            let peers = brief.len() - brief.partition_point(|&size| size < 0.5 * edge.size.abs());
            let patience = 1.0 + PATIENCE * peers.saturating_sub(2) as f64;
            let stay = ((patience * STAY * (count as f64).sqrt()) as usize).min(count / 8).max(LEAST_STAY);
            let (at, reach) = (edge.position, 2 * stay - 1);
            let median = |from: usize, to: usize| {
                let part = &values[from.min(count - 1)..to.clamp(from.min(count - 1) + 1, count)];
                vector::median(&mut part.iter().copied().step_by((part.len() / 64) | 1).collect::<Vec<_>>())
            };
            let (left, right) = (median(at.saturating_sub(reach), at), median(at, at + reach));
            let drift = [
                left - median(at.saturating_sub(2 * reach), at.saturating_sub(reach)),
                median(at + reach, at + 2 * reach) - right,
            ];
            let holds = [0.0, 0.5 * (drift[0] + drift[1])]
                .iter()
                .any(|drift| (right - left - drift) / edge.size > HOLDS);
            if holds && at.min(count - at) as f64 >= (patience * LEAST_STAY as f64).min(stay as f64) {
                let between =
                    edge.between.iter().map(|&(index, share)| (self.sample(index), share)).collect();
                steps.push(Step { position: self.sample(at), size: edge.size, local: edge.size, between });
            } else if self.edges.range(at.saturating_sub(LEAST_STAY + 1)..=at + LEAST_STAY + 1).count() == 1 {
                dropped.push(edge.size.abs());
            }
        }
        dropped.sort_by(f64::total_cmp);
        (Steps(steps), dropped)
    }
}

/// Drops the steps of a slope that was recorded in whole units. `series` is as it was observed.
pub fn drop_rounding(steps: &mut Steps, series: &[f64]) {
    if steps.0.len() <= MOST_UNIT_STEPS {
        return;
    }
    let unit = vector::smallest_change(series);
    let is_unit = |step: &Step| (series[step.position] - series[step.position - 1]).abs() < 1.5 * unit;
    if steps.0.iter().filter(|step| is_unit(step)).count() > MOST_UNIT_STEPS {
        steps.0.retain(|step| !is_unit(step));
    }
}
