//! Gaps.

pub mod gaps;
