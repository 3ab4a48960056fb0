//! The plain LAPACK names that ndarray-linalg links against, passed on to the bundled OpenBLAS.

use std::ffi::c_int;

use super::openblas::{Floats, Int, loaded};

macro_rules! forward {
    ($($plain:ident => $routine:ident($($size:ident),*),)*) => {$(
        // Hidden, so that it neither shadows nor is shadowed by another BLAS in the process.
        #[cfg(target_os = "linux")]
        std::arch::global_asm!(concat!(".hidden ", stringify!($plain)));

        #[unsafe(no_mangle)]
        unsafe extern "C" fn $plain(
            $($size: Int,)*
            matrix: Floats,
            stride: Int,
            reflectors: Floats,
            work: Floats,
            work_length: Int,
            info: *mut c_int,
        ) {
            // SAFETY: the routine of the same name gets the very call that was meant for it.
            unsafe { (loaded().$routine)($($size,)* matrix, stride, reflectors, work, work_length, info) }
        }
    )*};
}

forward! {
    dgelqf_ => dgelqf(rows, columns),
    dgeqrf_ => dgeqrf(rows, columns),
    dorglq_ => dorglq(rows, columns, count),
    dorgqr_ => dorgqr(rows, columns, count),
}
