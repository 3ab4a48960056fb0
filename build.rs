//! Links the OpenBLAS of the `scipy-openblas32` package and stages it for the wheel.

use std::error::Error;
use std::path::PathBuf;
use std::process::Command;
use std::{env, fs};

use object::elf::{DT_FINI_ARRAYSZ, Dyn64};
use object::read::elf::ElfFile64;
use object::{LittleEndian, Object, ObjectSection, pod};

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
        let mut image = fs::read(source.join(UPSTREAM_NAME))?;
        rename(&mut image)?;
        skip_destructors(&mut image)?;
        fs::write(out.join(PRIVATE_NAME), image)?;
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

fn rename(image: &mut [u8]) -> Outcome<()> {
    let soname = format!("\0{UPSTREAM_NAME}\0");
    let at = image
        .windows(soname.len())
        .position(|bytes| bytes == soname.as_bytes())
        .ok_or("the OpenBLAS library has an unexpected soname")?;
    image[at + 1..][..PRIVATE_NAME.len()].copy_from_slice(PRIVATE_NAME.as_bytes());
    Ok(())
}

/// OpenBLAS's destructor frees its buffers and clears its table of kernels, which crashes a thread
/// still in LAPACK when the process exits: a daemon thread, or a job left behind by Ctrl-C.
/// Python never unloads an extension module, so there is nothing for the destructor to reclaim.
fn skip_destructors(image: &mut [u8]) -> Outcome<()> {
    let (start, length) = ElfFile64::<LittleEndian>::parse(&*image)?
        .section_by_name(".dynamic")
        .and_then(|section| section.file_range())
        .ok_or("the OpenBLAS library has no dynamic section")?;
    let table = &mut image[start as usize..][..length as usize];
    let size = pod::slice_from_all_bytes_mut::<Dyn64<LittleEndian>>(table)
        .ok()
        .and_then(|entries| entries.iter_mut().find(|entry| entry.d_tag.get(LittleEndian) == DT_FINI_ARRAYSZ))
        .ok_or("the OpenBLAS library lists no destructors")?;
    size.d_val.set(LittleEndian, 0);
    Ok(())
}
