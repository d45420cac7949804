//! Results go to stdout, or to a file that is written whole or not at all.

use crate::failure::{Result, refuse};
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

/// The files that this command reads or has begun to write. A further output must not replace one of them.
static FILES_IN_USE: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
/// The temporary files that this command has made, which Ctrl-C must remove.
static TEMPORARY_FILES: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// The exit status after Ctrl-C: 128 plus the number of SIGINT, as shells report it.
const INTERRUPTED_STATUS: i32 = 130;
const BUFFER_BYTES: usize = 1 << 16;

fn lock(list: &Mutex<Vec<PathBuf>>) -> MutexGuard<'_, Vec<PathBuf>> {
    list.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Makes Ctrl-C stop every ngspice worker and remove every half-written file.
pub fn clean_up_on_interrupt() {
    static INSTALL: Once = Once::new();
    let on_interrupt = || {
        // The lock is held until the process ends, so that no further temporary file is made.
        let temporary_files = lock(&TEMPORARY_FILES);
        for path in temporary_files.iter() {
            fs::remove_file(path).ok();
        }
        scspice_api::worker::stop_all(|| std::process::exit(INTERRUPTED_STATUS))
    };
    INSTALL.call_once(|| {
        // A failure is harmless, because a worker also ends when its parent does.
        ctrlc::set_handler(on_interrupt).ok();
    });
}

/// Marks a file as an input, so that no output replaces it. Returns the same path.
pub fn protect(path: &Path) -> &Path {
    if let Ok(canonical) = path.canonicalize() {
        lock(&FILES_IN_USE).push(canonical);
    }
    path
}

/// Where one result is written. A regular file appears only on [`Output::finish`], and a drop discards it.
pub struct Output {
    writer: BufWriter<Box<dyn Write>>,
    rename: Option<PendingRename>,
    number_buffer: ryu::Buffer,
}

/// A temporary file, and the file that it replaces once it is complete.
struct PendingRename {
    temporary: PathBuf,
    target: PathBuf,
}

impl Output {
    fn new(writer: impl Write + 'static, rename: Option<PendingRename>) -> Self {
        let writer: Box<dyn Write> = Box::new(writer);
        Self { writer: BufWriter::with_capacity(BUFFER_BYTES, writer), rename, number_buffer: ryu::Buffer::new() }
    }

    pub fn stdout() -> Self {
        Self::new(io::stdout().lock(), None)
    }

    /// Opens a file, or stdout if the path is `None` or `-`.
    ///
    /// Call it after the inputs are read, so that they are protected, and before long work, so that a bad path fails
    /// early.
    pub fn open(path: Option<&Path>) -> Result<Self> {
        let Some(path) = path.filter(|path| path.as_os_str() != "-") else { return Ok(Self::stdout()) };
        let with_path = |error: io::Error| io::Error::new(error.kind(), format!("{}: {error}", path.display()));
        // A device or a pipe cannot be replaced by a rename, so it is written directly.
        if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
            return Ok(Self::new(File::options().write(true).open(path).map_err(with_path)?, None));
        }
        // A symbolic link is resolved, so that the rename replaces its target and not the link.
        let target = path.canonicalize().or_else(|_| std::path::absolute(path)).map_err(with_path)?;
        if lock(&FILES_IN_USE).contains(&target) {
            refuse!("{} is already an input or an output of this command; write to another file", path.display());
        }
        lock(&FILES_IN_USE).push(target.clone());
        clean_up_on_interrupt();
        let mut temporary_files = lock(&TEMPORARY_FILES);
        let temporary =
            target.with_file_name(format!(".scspice-{}-{}.part", std::process::id(), temporary_files.len()));
        let file = File::create_new(&temporary).map_err(with_path)?;
        temporary_files.push(temporary.clone());
        if let Ok(existing) = target.metadata() {
            file.set_permissions(existing.permissions()).ok();
        }
        Ok(Self::new(file, Some(PendingRename { temporary, target })))
    }

    /// Opens the file of an optional flag such as `--plot`, if the flag was given.
    pub fn optional(path: &Option<PathBuf>) -> Result<Option<Self>> {
        path.as_deref().map(|path| Self::open(Some(path))).transpose()
    }

    /// Writes a number in the fewest digits that read back exactly. NaN is written as an empty field.
    fn number(&mut self, value: f64) -> io::Result<()> {
        // Adding zero turns -0 into 0.
        let text = if value.is_nan() { "" } else { self.number_buffer.format(value + 0.0) };
        self.writer.write_all(text.strip_suffix(".0").unwrap_or(text).as_bytes())
    }

    /// Writes one row of CSV.
    pub fn row(&mut self, values: &[f64]) -> io::Result<()> {
        for (column, &value) in values.iter().enumerate() {
            self.number(value)?;
            let is_last = column + 1 == values.len();
            self.writer.write_all(if is_last { b"\n" } else { b"," })?;
        }
        Ok(())
    }

    /// Closes the file, because Windows cannot rename or remove one that is open.
    fn close(&mut self) {
        self.writer = BufWriter::new(Box::new(io::sink()));
    }

    /// Flushes what was written, and moves a temporary file into place.
    pub fn finish(mut self) -> Result<()> {
        self.writer.flush()?;
        self.close();
        if let Some(rename) = &self.rename {
            fs::rename(&rename.temporary, &rename.target)?;
        }
        Ok(())
    }

    pub fn finish_with(mut self, content: impl AsRef<[u8]>) -> Result<()> {
        self.write_all(content.as_ref())?;
        self.finish()
    }

    pub fn finish_with_json(self, value: &serde_json::Value) -> Result<()> {
        self.finish_with(format!("{value:#}\n"))
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        self.close();
        if let Some(rename) = &self.rename {
            fs::remove_file(&rename.temporary).ok();
        }
    }
}
