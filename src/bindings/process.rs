//! What importing the module sets up for the whole process.

use std::path::PathBuf;

use pyo3::prelude::*;

use crate::ssa::svd;

pub fn set_up(module: &Bound<PyModule>) -> PyResult<()> {
    let file = std::path::absolute(module.filename()?.extract::<PathBuf>()?)?;
    svd::locate(file.parent().unwrap_or(&file));
    #[cfg(unix)]
    watch_forks(module)?;
    Ok(())
}

/// The C library's fork handlers run with the GIL held, so Python's wait for LAPACK first, without it.
#[cfg(unix)]
fn watch_forks(module: &Bound<PyModule>) -> PyResult<()> {
    use pyo3::types::IntoPyDict;
    use svd::gate::{self, GATE};

    #[pyfunction]
    fn before_fork(py: Python) {
        py.detach(|| GATE.close());
    }
    #[pyfunction]
    fn after_fork() {
        GATE.open();
    }
    let py = module.py();
    let hooks = [
        ("before", wrap_pyfunction!(before_fork, py)?),
        ("after_in_parent", wrap_pyfunction!(after_fork, py)?),
    ];
    gate::watch_forks();
    py.import("os")?.call_method("register_at_fork", (), Some(&hooks.into_py_dict(py)?))?;
    Ok(())
}
