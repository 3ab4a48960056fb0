//! Finding, fitting and continuing seasons.

pub mod cycle;
