//! An FMU's binaries, by the C compilers that are installed.

use crate::platform::{Platform, Target};
use scspice_common::{Note, Result, refuse, text::excerpt};
use scspice_export::{Build, Toolchain};
use std::env;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

const USUAL_COMPILERS: [&str; 4] = ["cc", "gcc", "clang", "cl"];
const ZIG_ADVICE: &str = "`pip install ziglang` gives zig, a C compiler for every system";

/// The installed C compilers, and the systems to build for. With no targets, that is the system that the program runs on.
pub struct Compilers<'a> {
    pub targets: &'a [Target],
}

impl Toolchain for Compilers<'_> {
    fn build(&self, identifier: &str, sources: &[(&str, &str)]) -> Result<Build> {
        let folder = tempfile::tempdir()?;
        for (name, text) in sources {
            std::fs::write(folder.path().join(name), text)?;
        }
        if self.targets.is_empty() {
            Ok(build_by_default(folder.path(), identifier))
        } else {
            build_for_targets(folder.path(), identifier, self.targets)
        }
    }
}

/// Builds with `CC`, or else for this system. A failure leaves the FMU with its sources and a warning.
fn build_by_default(folder: &Path, identifier: &str) -> Build {
    let (host, mut build) = (Platform::host(), Build::default());
    let library = match Compiler::stated() {
        Some(stated) => stated.compile_or_fail(folder),
        None => {
            let usual = USUAL_COMPILERS.into_iter().map(Compiler::named);
            // Left to itself, zig would use instructions that only this processor may have.
            let zig = std::iter::once_with(Compiler::zig).flatten().map(|zig| zig.with(&["-mcpu=baseline"]));
            let first = usual.chain(zig).find_map(|compiler| compiler.compile(folder));
            first.unwrap_or_else(|| Err(format!("no C compiler was found ({}, zig)", USUAL_COMPILERS.join(", "))))
        }
    };
    let Library { platforms, bytes } = match library {
        Ok(library) => library,
        Err(reason) => {
            build.notes.push(Note::warning(format!(
                "the FMU has sources and no binary, so most importers will refuse it: {reason}. Export it again with a \
                 compiler, which `CC` may name; {ZIG_ADVICE}. Or build sources/fmu.c as a shared library with \
                 FMI2_OVERRIDE_FUNCTION_PREFIX defined, and add that to the archive as {}",
                host.path(identifier)
            )));
            return build;
        }
    };
    build.binaries.extend(platforms.iter().map(|platform| (platform.path(identifier), bytes.clone())));
    build.runs_here = platforms.contains(&host);
    if !build.runs_here {
        build.notes.push(Note::new(format!("the compiler built for {}, and this system is {host}", names(&platforms))));
    } else if !platforms.contains(&host.on_x86()) {
        let x86 = host.on_x86();
        build.binaries.push((x86.path(identifier), bytes));
        build.notes.push(Note::new(format!(
            "the binary is for {host}. FMPy looks for that under {x86}, so a copy is there, which x86 cannot run"
        )));
    }
    build
}

/// Builds for each target, or fails.
fn build_for_targets(folder: &Path, identifier: &str, targets: &[Target]) -> Result<Build> {
    let stated = match Compiler::stated().map(|compiler| compiler.compile_or_fail(folder)).transpose() {
        Ok(library) => library,
        Err(reason) => refuse!("the compiler that `CC` names built no binary: {reason}"),
    };
    let (zig, mut build) = (Compiler::zig(), Build::default());
    for (index, &target) in targets.iter().enumerate() {
        if targets[..index].contains(&target) {
            continue;
        }
        let platform = target.platform();
        let bytes = match &stated {
            Some(library) if library.platforms.contains(&platform) => library.bytes.clone(),
            _ => build_for(folder, target, zig.as_ref())?,
        };
        build.binaries.push((platform.path(identifier), bytes));
        build.runs_here |= platform == Platform::host();
    }
    Ok(build)
}

/// The library of the first compiler that builds for a target. zig is the first, since its libraries ask least of a system.
fn build_for(folder: &Path, target: Target, zig: Option<&Compiler>) -> Result<Vec<u8>> {
    let triple = match target {
        Target::Linux64 => "x86_64-linux-gnu.2.17",
        Target::Win64 => "x86_64-windows-gnu",
        Target::Darwin64 => "x86_64-macos.11.0",
    };
    let mut compilers = Vec::from_iter(zig.map(|zig| zig.clone().with(&["-target", triple, "-s"])));
    if target.platform() == Platform::host() {
        compilers.extend(USUAL_COMPILERS.map(Compiler::named));
    }
    if target == Target::Win64 {
        compilers.push(Compiler::named("x86_64-w64-mingw32-gcc"));
    }
    let mut reasons = Vec::new();
    for compiler in compilers {
        match compiler.compile(folder) {
            Some(Ok(library)) if library.platforms.contains(&target.platform()) => return Ok(library.bytes),
            Some(Ok(library)) => reasons.push(format!("{compiler} builds for {}", names(&library.platforms))),
            Some(Err(reason)) => reasons.push(reason),
            None => {}
        }
    }
    if zig.is_none() {
        reasons.push(format!("{ZIG_ADVICE}, and `CC` may name another"));
    }
    refuse!("no C compiler here builds for {target}: {}", reasons.join("; "))
}

fn names(platforms: &[Platform]) -> String {
    Vec::from_iter(platforms.iter().map(Platform::to_string)).join(" and ")
}

/// A shared library, and the platforms that its header names.
struct Library {
    platforms: Vec<Platform>,
    bytes: Vec<u8>,
}

/// A C compiler's command. It displays as that, in back quotes.
#[derive(Clone)]
struct Compiler {
    program: PathBuf,
    arguments: Vec<String>,
}

impl Compiler {
    fn named(program: impl AsRef<Path>) -> Self {
        let program = program.as_ref();
        // It runs in another folder, from where a relative path would lead nowhere.
        let absolute = std::path::absolute(program).ok().filter(|_| program.components().count() > 1);
        Self { program: absolute.unwrap_or_else(|| program.into()), arguments: Vec::new() }
    }

    fn with(mut self, arguments: &[&str]) -> Self {
        self.arguments.extend(arguments.iter().map(|&argument| argument.into()));
        self
    }

    /// The one that `CC` names. That may have flags, or be a path with spaces.
    fn stated() -> Option<Self> {
        let command = env::var("CC").ok()?;
        if Path::new(&command).is_file() {
            return Some(Self::named(command));
        }
        let words = Vec::from_iter(command.split_whitespace());
        let (program, flags) = words.split_first()?;
        Some(Self::named(program).with(flags))
    }

    /// zig, by its own name or by that of the Python package `ziglang`.
    fn zig() -> Option<Self> {
        // In a Python environment that was not activated, the package's command is beside the interpreter.
        let beside = env::args_os().next().map(|program| Path::new(&program).with_file_name("python-zig"));
        let candidates = ["zig".into(), "python-zig".into()].into_iter().chain(beside);
        let runs = |zig: &Self| zig.command().arg("version").output().is_ok_and(|output| output.status.success());
        candidates.map(Self::named).find(runs).map(|zig| zig.with(&["cc"]))
    }

    fn command(&self) -> Command {
        let mut command = Command::new(&self.program);
        command.args(&self.arguments).stdin(Stdio::null());
        command
    }

    /// Compiles `fmu.c` in a folder. It is `None` if this compiler is not installed; an error says why there is no library.
    fn compile(&self, folder: &Path) -> Option<Result<Library, String>> {
        // With no suffix, a compiler for Windows would add one.
        const OUTPUT: &str = "model.bin";
        let is_msvc = self.program.file_stem().is_some_and(|program| program.eq_ignore_ascii_case("cl"));
        let flags: &[&str] = if is_msvc {
            &["/nologo", "/O2", "/LD", "/DFMI2_OVERRIDE_FUNCTION_PREFIX", "fmu.c", "/Fe:"]
        } else {
            &["-O2", "-shared", "-fPIC", "-DFMI2_OVERRIDE_FUNCTION_PREFIX", "fmu.c", "-lm", "-o"]
        };
        // What an earlier compiler wrote must not pass for this one's.
        std::fs::remove_file(folder.join(OUTPUT)).ok();
        Some(match self.command().args(flags).arg(OUTPUT).current_dir(folder).output() {
            Err(error) if error.kind() == ErrorKind::NotFound => return None,
            Err(error) => Err(format!("{self} cannot run: {error}")),
            Ok(output) if output.status.success() => self.read_library(&folder.join(OUTPUT)),
            Ok(output) => Err(format!("{self} failed: {}", excerpt(String::from_utf8_lossy(&output.stderr).trim()))),
        })
    }

    fn compile_or_fail(&self, folder: &Path) -> Result<Library, String> {
        self.compile(folder).unwrap_or_else(|| Err(format!("no C compiler was found ({self})")))
    }

    fn read_library(&self, path: &Path) -> Result<Library, String> {
        let bytes = std::fs::read(path).map_err(|error| format!("{self} wrote none: {error}"))?;
        let platforms = Platform::of_library(&bytes);
        if platforms.is_empty() {
            return Err(format!("what {self} wrote is no shared library for Linux, Windows or macOS on x86 or ARM"));
        }
        Ok(Library { platforms, bytes })
    }
}

impl std::fmt::Display for Compiler {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let arguments = String::from_iter(self.arguments.iter().map(|argument| format!(" {argument}")));
        write!(f, "`{}{arguments}`", self.program.display())
    }
}
