//! Links the OpenBLAS of the `scipy-openblas32` package and stages it for the wheel.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

type Outcome<T> = Result<T, Box<dyn Error>>;

/// On Linux our copy takes a name of its own, so that neither the loader nor threadpoolctl takes
/// it for SciPy's. The names are equally long, which lets the soname be replaced in place.
const UPSTREAM_NAME: &str = "libscipy_openblas.so";
const PRIVATE_NAME: &str = "libssatr_openblas.so";
const PRINT_LICENCE: &str =
    "print(metadata.distribution(blas.__name__).read_text('licenses/LICENSE.txt').strip())";

fn main() -> Outcome<()> {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-env-changed=PYO3_PYTHON");
    let source = PathBuf::from(ask_python("print(blas.get_lib_dir())")?.trim());
    let out = PathBuf::from(env::var("OUT_DIR")?);
    println!("cargo::rustc-link-search=native={}", out.display());
    fs::write(out.join("LICENSE-openblas.txt"), ask_python(PRINT_LICENCE)?)?;

    let system = env::var("CARGO_CFG_TARGET_OS")?;
    if system == "linux" {
        copy_renamed(&source.join(UPSTREAM_NAME), &out.join(PRIVATE_NAME))?;
        println!("cargo::rustc-link-lib=dylib:+verbatim={PRIVATE_NAME}");
        println!("cargo::rustc-link-arg=-Wl,-rpath,$ORIGIN");
        return Ok(());
    }
    for entry in fs::read_dir(&source)? {
        let entry = entry?;
        if entry.path().is_file() {
            fs::copy(entry.path(), out.join(entry.file_name()))?;
        }
    }
    println!("cargo::rustc-link-lib=dylib=scipy_openblas");
    if system == "macos" {
        println!("cargo::rustc-link-arg=-Wl,-rpath,@loader_path");
    }
    Ok(())
}

fn ask_python(script: &str) -> Outcome<String> {
    let python = env::var("PYO3_PYTHON").unwrap_or_else(|_| "python3".into());
    let script = format!("import importlib.metadata as metadata, scipy_openblas32 as blas; {script}");
    let answer = Command::new(&python).args(["-X", "utf8", "-c", &script]).output()?;
    if !answer.status.success() {
        let remedy = "install it there, or set PYO3_PYTHON to an interpreter that has it";
        return Err(format!("{python} cannot import scipy_openblas32: {remedy}").into());
    }
    Ok(String::from_utf8(answer.stdout)?)
}

fn copy_renamed(from: &Path, to: &Path) -> Outcome<()> {
    let mut image = fs::read(from)?;
    let soname = format!("\0{UPSTREAM_NAME}\0");
    let at = image
        .windows(soname.len())
        .position(|bytes| bytes == soname.as_bytes())
        .ok_or("the OpenBLAS library has an unexpected soname")?;
    image[at + 1..][..PRIVATE_NAME.len()].copy_from_slice(PRIVATE_NAME.as_bytes());
    Ok(fs::write(to, image)?)
}
