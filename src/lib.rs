#[path = "svd/probe.rs"]
pub mod lapack;
#[cfg(feature = "python")]
#[pyo3::pymodule]
mod _core {
    #[pyo3::pyfunction]
    fn probe() -> Vec<f64> { crate::lapack::probe() }
}
