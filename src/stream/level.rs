//! A level and its slope, carried on by the Kalman filter whose smoother is a cubic spline.

use std::f64::consts::SQRT_2;

/// The share of the bend that fades in one radian of the fastest wave followed.
const FADE: f64 = 0.3;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Level {
    pub value: f64,
    pub slope: f64,
    /// What the slope gains at the next sample. It fades, and the values do not change it.
    pub bend: f64,
    /// In units of the noise's variance: those of the value and the slope, with their covariance
    /// between them, and what each sample adds to the slope's.
    pub errors: [f64; 3],
    pub wander: f64,
}

impl Level {
    /// For a trend of up to `angle` radians a sample, as sure as a long series makes it.
    pub fn new([value, slope, bend]: [f64; 3], angle: f64) -> Self {
        let errors = [SQRT_2 * angle, angle * angle, SQRT_2 * angle.powi(3)];
        Self {
            value,
            slope,
            bend,
            errors: errors.map(|error| error / (1.0 + errors[0])),
            wander: angle.powi(4),
        }
    }

    pub fn advance(&mut self) {
        let [a, b, c] = self.errors;
        self.value += self.slope;
        self.slope += self.bend;
        self.bend *= 1.0 - (FADE * self.wander.sqrt().sqrt()).min(1.0);
        self.errors = [a + 2.0 * b + c, b + c, c + self.wander];
    }

    /// Takes in a value that lies `miss` above the level.
    pub fn take(&mut self, miss: f64) {
        let [a, b, c] = self.errors;
        let share = 1.0 / (1.0 + a);
        self.value += a * share * miss;
        self.slope += b * share * miss;
        self.errors = [a * share, b * share, c - b * b * share];
    }

    /// Moves to a new level, which so many values have shown.
    pub fn jump(&mut self, size: f64, values: usize) {
        self.value += size;
        self.errors[0] += 1.0 / values as f64;
    }
}
