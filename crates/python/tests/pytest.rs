//! Runs the Python tests beside this file, on the extension that Cargo has built. What they need is installed into a
//! virtual environment under `target`.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

const CRATE: &str = env!("CARGO_MANIFEST_DIR");
const WORK: &str = env!("CARGO_TARGET_TMPDIR");

fn run(command: &mut Command) {
    let status = command.status().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(status.success(), "{command:?} has failed");
}

/// That of the environment, which is made anew when its requirements have changed.
fn interpreter() -> PathBuf {
    let (environment, requirements) = (Path::new(WORK).join("venv"), Path::new(CRATE).join("tests/requirements.txt"));
    let python = environment.join(if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" });
    let installed = environment.join("requirements.txt");
    if !python.exists() || fs::read(&installed).ok() != fs::read(&requirements).ok() {
        run(Command::new("python3").args(["-m", "venv", "--clear"]).arg(&environment));
        run(Command::new(&python).args(["-m", "pip", "install", "--quiet", "--requirement"]).arg(&requirements));
        fs::copy(requirements, installed).unwrap();
    }
    python
}

fn copy_sources(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for path in fs::read_dir(from).unwrap().map(|entry| entry.unwrap().path()) {
        let copy = to.join(path.file_name().unwrap());
        if path.is_dir() {
            copy_sources(&path, &copy);
        } else if path.extension().is_some_and(|ending| ending == "py") {
            fs::copy(&path, copy).unwrap();
        }
    }
}

/// The folder from which the package can be imported.
fn package() -> PathBuf {
    let folder = Path::new(WORK).join("package");
    _ = fs::remove_dir_all(&folder);
    copy_sources(&Path::new(CRATE).join("python"), &folder);
    let extension = std::env::current_exe().unwrap().with_file_name(format!("{DLL_PREFIX}_native{DLL_SUFFIX}"));
    let name = if cfg!(windows) { "_native.pyd" } else { "_native.abi3.so" };
    fs::copy(extension, folder.join("brouwer").join(name)).unwrap();
    folder
}

#[test]
fn the_python_tests_pass() {
    let mut pytest = Command::new(interpreter());
    run(pytest.args(["-m", "pytest", "--quiet"]).current_dir(CRATE).env("PYTHONPATH", package()));
}
