//! Continuing a group of components.

use crate::base::control::checkpoint;
use crate::base::error::{Result, require};
use crate::base::limits::{check_range, check_steps};
use crate::base::vector;
use crate::ssa::decomposition::Decomposition;

/// A recurrence divides by one less the vectors' squared last entries. Under this, that is rounding error.
const VERTICAL: f64 = 1e-10;

/// Continues the components' series by the linear recurrence that their left vectors obey.
pub fn recurrent(parts: &Decomposition, components: &[usize], steps: usize) -> Result<Vec<f64>> {
    let mut values = parts.reconstruct(components)?;
    check_steps(steps, 2 * values.len())?;
    let mut weights = parts.end_weights(components)?;
    let remainder = 1.0 - weights.pop().unwrap_or_default();
    require!(
        remainder > VERTICAL,
        "these components obey no linear recurrence, since they span the window's last coordinate; use fewer"
    );
    vector::scale(&mut weights, 1.0 / remainder);

    values.drain(..values.len() - weights.len());
    values.reserve_exact(steps);
    for step in 0..steps {
        checkpoint()?;
        values.push(check_range(vector::dot(&values[step..], &weights), step)?);
    }
    values.drain(..weights.len());
    Ok(values)
}
