//! Safe entry points to LAPACK.

use std::ffi::{c_char, c_int};
use std::sync::atomic::{AtomicBool, Ordering};

use ndarray::{Array2, s};
use ndarray_linalg::QRInto;

use super::{Eigenpairs, fork};
use crate::base::error::{Error, Result};
use crate::base::limits;

// SAFETY: the signatures are those of OpenBLAS's lapack.h and cblas.h, with 32-bit integers and
// the lengths of Fortran strings at the end.
unsafe extern "C" {
    fn scipy_openblas_set_num_threads(threads: c_int);
    fn scipy_dsyevd_(
        job: *const c_char,
        triangle: *const c_char,
        order: *const c_int,
        matrix: *mut f64,
        stride: *const c_int,
        values: *mut f64,
        work: *mut f64,
        work_length: *const c_int,
        integer_work: *mut c_int,
        integer_work_length: *const c_int,
        info: *mut c_int,
        job_length: usize,
        triangle_length: usize,
    );
    fn scipy_dpbsv_(
        triangle: *const c_char,
        order: *const c_int,
        off_diagonals: *const c_int,
        right_sides: *const c_int,
        bands: *mut f64,
        stride: *const c_int,
        solution: *mut f64,
        solution_stride: *const c_int,
        info: *mut c_int,
        triangle_length: usize,
    );
}

fn as_int(value: usize) -> c_int {
    c_int::try_from(value).expect("the stated limits keep sizes within 32 bits")
}

/// Puts our OpenBLAS on one thread, which keeps results the same for any number of cores, and
/// has it claim its buffer while there is room. Every solver calls this first.
pub fn prepare() -> Result<()> {
    // Not a `Once`, whose lock a fork could inherit held. Running twice is harmless.
    static READY: AtomicBool = AtomicBool::new(false);
    if !READY.load(Ordering::Acquire) {
        limits::probe(0)?;
        #[cfg(unix)]
        fork::watch();
        // SAFETY: the call takes any positive count and touches none of our memory.
        unsafe { scipy_openblas_set_num_threads(1) };
        dsyevd(Array2::ones((3, 3)))?;
        READY.store(true, Ordering::Release);
    }
    Ok(())
}

/// All eigenpairs of a symmetric matrix, largest first.
///
/// ndarray-linalg's `eigh` is `dsyev`, several times slower than `dsyevd` from order 150 up.
pub fn eigh(matrix: Array2<f64>) -> Result<Eigenpairs> {
    prepare()?;
    dsyevd(matrix)
}

fn dsyevd(mut matrix: Array2<f64>) -> Result<Eigenpairs> {
    /// Workspace per row beyond the documented minimum, which lets the blocked routines run.
    const BLOCKING: usize = 64;
    let size = matrix.nrows();
    assert!(matrix.is_square());
    if size == 0 {
        return Ok(Eigenpairs { values: Vec::new(), vectors: matrix });
    }
    let mut values = vec![0.0; size];
    let mut work = vec![0.0; 1 + (6 + BLOCKING) * size + 2 * size * size];
    let mut integer_work = vec![0; 3 + 5 * size];
    let (order, mut info) = (as_int(size), 0);
    let entries = matrix.as_slice_memory_order_mut().expect("owned matrices here are contiguous");
    // SAFETY: `entries` holds size × size values and `values` holds size. Both workspaces are
    // passed with their true lengths, which are at least what dsyevd documents for vectors.
    fork::apart(|| unsafe {
        scipy_dsyevd_(
            c"V".as_ptr(),
            c"L".as_ptr(),
            &order,
            entries.as_mut_ptr(),
            &order,
            values.as_mut_ptr(),
            work.as_mut_ptr(),
            &as_int(work.len()),
            integer_work.as_mut_ptr(),
            &as_int(integer_work.len()),
            &mut info,
            1,
            1,
        );
    });
    if info != 0 {
        return Err(Error::NoConvergence("LAPACK's dsyevd"));
    }
    drop(work);
    // Fortran's columns, smallest first, become our rows, largest first.
    values.reverse();
    let rows = entries.rchunks_exact(size).collect::<Vec<_>>().concat();
    let vectors = Array2::from_shape_vec((size, size), rows).expect("the matrix is square");
    Ok(Eigenpairs { values, vectors })
}

/// Gram–Schmidt on the rows, by Householder reflections: a row that is zero, or depends on those
/// before it, becomes some unit vector orthogonal to them.
pub fn orthonormalise(rows: Array2<f64>) -> Result<Array2<f64>> {
    prepare()?;
    let (q, r) =
        fork::apart(|| rows.reversed_axes().qr_into()).map_err(|_| Error::NoConvergence("LAPACK's QR"))?;
    let mut rows = q.reversed_axes().as_standard_layout().into_owned();
    for (index, pivot) in r.diag().iter().enumerate() {
        if *pivot < 0.0 {
            rows.slice_mut(s![index, ..]).mapv_inplace(|value| -value);
        }
    }
    Ok(rows)
}

/// Solves a positive definite banded system. `bands` holds an equal run of values for each column:
/// the diagonal entry and those under it.
pub fn solve_banded(mut bands: Vec<f64>, mut right_side: Vec<f64>) -> Result<Vec<f64>> {
    prepare()?;
    let width = bands.len() / right_side.len();
    assert!(width > 0 && bands.len() == width * right_side.len());
    let (order, mut info) = (as_int(right_side.len()), 0);
    // SAFETY: `bands` holds width × order values and `right_side` holds order, as the strides say.
    fork::apart(|| unsafe {
        scipy_dpbsv_(
            c"L".as_ptr(),
            &order,
            &as_int(width - 1),
            &1,
            bands.as_mut_ptr(),
            &as_int(width),
            right_side.as_mut_ptr(),
            &order,
            &mut info,
            1,
        );
    });
    if info == 0 { Ok(right_side) } else { Err(Error::NoConvergence("LAPACK's dpbsv")) }
}
