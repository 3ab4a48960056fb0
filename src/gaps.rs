//! Where a series has no values, and a first guess at them.

/// Samples on each side of a gap that its line is fitted to, beyond the gap's own length.
const EXTRA_REACH: usize = 3;

/// The positions of NaN, in order.
pub fn find(series: &[f64]) -> Vec<usize> {
    (0..series.len()).filter(|&index| series[index].is_nan()).collect()
}

/// Fills each run of `gaps` with the least-squares line through the values around it.
/// At least one value must lie outside the gaps.
pub fn bridge(series: &mut [f64], gaps: &[usize]) {
    gaps.iter().for_each(|&gap| series[gap] = f64::NAN);
    for run in gaps.chunk_by(|a, b| a + 1 == *b) {
        let (start, end) = (run[0], run[0] + run.len());
        let reach = run.len() + EXTRA_REACH;
        let around = (start.saturating_sub(reach)..start).chain(end..series.len().min(end + reach));
        let base = series[start.checked_sub(1).unwrap_or(end)];
        let [mut count, mut offsets, mut squares, mut values, mut products] = [0.0; 5];
        for index in around.filter(|&index| !series[index].is_nan()) {
            let (offset, value) = (index as f64 - start as f64, series[index] - base);
            count += 1.0;
            offsets += offset;
            squares += offset * offset;
            values += value;
            products += offset * value;
        }
        let spread = count * squares - offsets * offsets;
        let slope = if spread > 0.0 { (count * products - offsets * values) / spread } else { 0.0 };
        let level = (values - slope * offsets) / count;
        for (offset, value) in series[start..end].iter_mut().enumerate() {
            *value = base + (level + slope * offset as f64);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_is_continued_into_every_gap() {
        let mut series: Vec<f64> = (0..12).map(f64::from).collect();
        bridge(&mut series, &[0, 3, 4, 6, 11]);
        assert!(series.iter().enumerate().all(|(n, value)| (value - n as f64).abs() < 1e-12));
    }
}
