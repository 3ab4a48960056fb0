use ndarray_linalg::*;
macro_rules! forward {
    ($($name:ident => $target:ident),* $(,)?) => {$(
        unsafe extern "C" { fn $target(); }
        #[cfg(target_os = "linux")]
        std::arch::global_asm!(concat!(".hidden ", stringify!($name)));
        #[unsafe(naked)]
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name() {
            std::arch::naked_asm!("jmp {}@PLT", sym $target);
        }
    )*};
}
forward!(dgesdd_ => scipy_dgesdd_, cblas_dgemm => scipy_cblas_dgemm, cblas_dgemv => scipy_cblas_dgemv, cblas_ddot => scipy_cblas_ddot);
pub fn probe() -> Vec<f64> {
    let a = ndarray::Array2::from_shape_fn((40,40), |(i,j)| ((i*j) as f64).sin());
    a.dot(&a).svddc(JobSvd::Some).unwrap().1.to_vec()
}
#[test] fn t(){ assert!(probe()[0]>0.0) }
