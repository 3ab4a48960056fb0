//! The bundled OpenBLAS prefixes its symbols with `scipy_`. These jumps give ndarray-linalg
//! the plain names it links against.

#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
macro_rules! jump {
    () => {
        "jmp {}@PLT"
    };
}
#[cfg(all(target_arch = "x86_64", not(target_os = "linux")))]
macro_rules! jump {
    () => {
        "jmp {}"
    };
}
#[cfg(target_arch = "aarch64")]
macro_rules! jump {
    () => {
        "b {}"
    };
}

macro_rules! forward {
    ($($plain:ident => $prefixed:ident,)*) => {$(
        // SAFETY: the function is only jumped to, so its signature here is never relied on.
        unsafe extern "C" {
            fn $prefixed();
        }

        // Hidden, so that it neither shadows nor is shadowed by another BLAS in the process.
        #[cfg(target_os = "linux")]
        std::arch::global_asm!(concat!(".hidden ", stringify!($plain)));

        // SAFETY: a bare jump leaves registers and stack as the caller set them, so the target
        // gets the very call that was meant for the routine of the same name.
        #[unsafe(naked)]
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $plain() {
            std::arch::naked_asm!(jump!(), sym $prefixed);
        }
    )*};
}

forward! {
    dgelqf_ => scipy_dgelqf_,
    dgeqrf_ => scipy_dgeqrf_,
    dorglq_ => scipy_dorglq_,
    dorgqr_ => scipy_dorgqr_,
}
