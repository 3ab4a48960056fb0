//! The stages that find the steps among the seasons, and size them beside the trend.

use super::{SPARE_CYCLES, Task, Work};
use crate::base::error::Result;
use crate::base::series;
use crate::events::{Step, Steps, shifts};
use crate::seasons::Season;
use crate::spectrum::Tapered;
use crate::trend::adaptive::{self, Scale, scale};

/// Steps hide seasons and seasons hide steps, so each is sought again without the other, this often.
const ROUNDS: usize = 4;
/// Steps are sized up to this many times.
const TURNS: usize = 6;
/// A season with fewer cycles than this is unsure of its edges. From this period up it is flat around a step.
const SELDOM: f64 = 20.0;
const LONG_SEASON: f64 = 40.0;
/// Steps have settled once none moves by this share of the trend's error.
const SETTLED: f64 = 0.5;
/// A step counts if it is this share of a season's edge at the same sample, and if the joint fit leaves
/// it this share of the size that it has from close by.
const OF_EDGE: f64 = 0.5;
const OF_LOCAL: f64 = 0.4;

impl Work<'_> {
    /// Returns the new spectrum, if the steps changed the seasons.
    pub(super) fn find_steps(&mut self) -> Result<Option<Tapered>> {
        let (mut spectrum, mut recurring) = (None, self.task.recurring.to_vec());
        for round in 0..ROUNDS {
            self.steps.add_to(&mut self.rest, 1.0);
            let found = shifts::find(&self.rest, self.task.gaps, self.floor)?;
            let is_new =
                |&period: &f64| self.seasons.all.iter().all(|season| (season.period - period).abs() > 0.5);
            let period = found.period.filter(is_new).filter(|period| !recurring.contains(period));
            let has_edges = !found.likely.is_empty() || found.period.is_some();
            let plain = if round == 0 && has_edges { self.steps_beside_seasons()? } else { Steps::default() };
            let next = self
                .sifted(if round == 0 && !found.likely.is_empty() { found.likely } else { found.sure }, true);
            if plain.is_empty() && period.is_none() && next.positions() == self.steps.positions() {
                self.steps.add_to(&mut self.rest, -1.0);
                break;
            }
            if plain.is_empty() {
                recurring.extend(period);
                self.steps = next;
                self.take_out_steps(self.first_guess());
            } else {
                self.steps = plain;
                self.steps.add_to(&mut self.rest, -1.0);
            }
            self.seasons.add_to(&mut self.rest, 1.0);
            spectrum = Some(self.find_seasons(&recurring)?);
        }
        Ok(spectrum)
    }

    fn seldom_seen(&self) -> impl Iterator<Item = &Season> {
        self.seasons.all.iter().filter(|season| SELDOM * season.period > self.length())
    }

    /// A long season seen a few times takes a large share of any step that it was fitted through, but
    /// hides little of it. So the steps are first sought, and sized, with such seasons left in.
    fn steps_beside_seasons(&self) -> Result<Steps> {
        let mut long = self.seldom_seen().filter(|season| season.period >= LONG_SEASON).peekable();
        if long.peek().is_none() {
            return Ok(Steps::default());
        }
        let mut series = series::scaled(&self.rest, 1.0);
        long.for_each(|season| season.add_to(&mut series, 1.0));
        Ok(self.sifted(shifts::find(&series, self.task.gaps, self.floor)?.sure, false))
    }

    /// The steps that are not better explained by rounding or by a season, which `is_out` of the series or not.
    fn sifted(&self, mut steps: Steps, is_out: bool) -> Steps {
        shifts::drop_rounding(&mut steps, self.task.observed);
        for season in self.seldom_seen() {
            steps.drop_seasonal(season.period, self.rest.len());
            steps.0.retain(|step| !is_out || step.size.abs() > OF_EDGE * season.edge(step.position));
        }
        steps
    }

    /// The error in a step's size looks like trend, and the size depends on the trend's scale, so
    /// with steps the two are settled in turn.
    pub(super) fn choose_scale(&mut self, spectrum: &Tapered) -> Result<Scale> {
        let Task { options, gaps, .. } = self.task;
        let mut scale = Scale::choose(spectrum, self.rest.len(), gaps.len(), &self.seasons, options);
        for _ in 0..if self.steps.is_empty() { 0 } else { TURNS } {
            let (before, cycles) = (self.steps.clone(), scale.cycles + SPARE_CYCLES);
            self.steps.add_to(&mut self.rest, 1.0);
            self.take_out_steps(cycles);
            self.refit_seasons(&scale)?;
            let reach = adaptive::cycles_read(scale::top(self.rest.len(), options));
            let spectrum = Tapered::slow(&self.rest, reach, self.floor);
            scale = Scale::choose(&spectrum, self.rest.len(), gaps.len(), &self.seasons, options);
            let error = (scale.noise.power * scale.cutoff).sqrt();
            if before
                .0
                .iter()
                .zip(&self.steps.0)
                .all(|(old, new)| (old.size - new.size).abs() < SETTLED * error)
            {
                break;
            }
        }
        Ok(scale)
    }

    pub(super) fn drop_faded_steps(&mut self) {
        let has_faded = |step: &mut Step| step.size * step.local < OF_LOCAL * step.local * step.local;
        Steps(self.steps.0.extract_if(.., has_faded).collect()).add_to(&mut self.rest, 1.0);
    }
}
