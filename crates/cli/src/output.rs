//! Results go to stdout, or to a file that is written whole or not at all.

use super::failure::{Result, refuse};
use indicatif::{ProgressBar, ProgressStyle};
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

/// The files that this command reads or has begun to write.
static CLAIMED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
/// Temporary files, which Ctrl-C must remove.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn lock(list: &Mutex<Vec<PathBuf>>) -> MutexGuard<'_, Vec<PathBuf>> {
    list.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Makes Ctrl-C leave no worker and no half-written file.
pub fn clean_up_on_interrupt() {
    static INSTALL: Once = Once::new();
    let stop = || {
        let unfinished = lock(&UNFINISHED);
        unfinished.iter().for_each(|path| drop(fs::remove_file(path)));
        scspice_api::worker::stop_all(|| std::process::exit(130))
    };
    // Without the handler a worker still ends with its caller.
    INSTALL.call_once(|| drop(ctrlc::set_handler(stop)));
}

/// Marks a file as an input, so that no output replaces it.
pub fn protect(path: &Path) -> &Path {
    lock(&CLAIMED).extend(path.canonicalize());
    path
}

/// A bar on stderr if that is a terminal. Its length is in thousandths.
pub fn progress() -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3} % {elapsed}")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(1000).with_style(style).with_finish(indicatif::ProgressFinish::AndClear)
}

pub struct Output {
    writer: BufWriter<Box<dyn Write>>,
    /// The temporary file, and the one it becomes.
    paths: Option<(PathBuf, PathBuf)>,
    numbers: ryu::Buffer,
}

impl Output {
    fn to(writer: impl Write + 'static, paths: Option<(PathBuf, PathBuf)>) -> Self {
        Self { writer: BufWriter::with_capacity(1 << 16, Box::new(writer)), paths, numbers: ryu::Buffer::new() }
    }

    pub fn stdout() -> Self {
        Self::to(io::stdout().lock(), None)
    }

    /// A file, or stdout for none or `-`. Open outputs after the inputs, and before long work.
    pub fn open(path: Option<&Path>) -> Result<Self> {
        let Some(path) = path.filter(|path| path.as_os_str() != "-") else { return Ok(Self::stdout()) };
        let failed = |error: io::Error| io::Error::new(error.kind(), format!("{}: {error}", path.display()));
        // A device or a pipe cannot be replaced, and a link must stay one.
        if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
            return Ok(Self::to(File::options().write(true).open(path).map_err(failed)?, None));
        }
        let target = path.canonicalize().or_else(|_| std::path::absolute(path)).map_err(failed)?;
        if lock(&CLAIMED).contains(&target) {
            refuse!("{} is already an input or an output of this command; write to another file", path.display());
        }
        lock(&CLAIMED).push(target.clone());
        clean_up_on_interrupt();
        let mut unfinished = lock(&UNFINISHED);
        let temporary = target.with_file_name(format!(".scspice-{}-{}.part", std::process::id(), unfinished.len()));
        let file = File::create_new(&temporary).map_err(failed)?;
        unfinished.push(temporary.clone());
        if let Ok(old) = target.metadata() {
            file.set_permissions(old.permissions()).ok();
        }
        Ok(Self::to(file, Some((temporary, target))))
    }

    /// A file that is wanted only if it is named.
    pub fn optional(path: &Option<PathBuf>) -> Result<Option<Self>> {
        path.as_deref().map(|path| Self::open(Some(path))).transpose()
    }

    /// One number, in the fewest digits that read back exactly. Nothing for NaN.
    pub fn number(&mut self, value: f64) -> io::Result<()> {
        let text = if value.is_nan() { "" } else { self.numbers.format(value + 0.0) };
        self.writer.write_all(text.strip_suffix(".0").unwrap_or(text).as_bytes())
    }

    /// One row of CSV.
    pub fn row(&mut self, values: &[f64]) -> io::Result<()> {
        for (k, &value) in values.iter().enumerate() {
            self.number(value)?;
            self.writer.write_all(if k + 1 == values.len() { b"\n" } else { b"," })?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        self.writer.flush()?;
        // Windows cannot rename a file that is open.
        self.writer = BufWriter::new(Box::new(io::sink()));
        if let Some((temporary, target)) = &self.paths {
            fs::rename(temporary, target)?;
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
        self.writer = BufWriter::new(Box::new(io::sink()));
        self.paths.iter().for_each(|(temporary, _)| drop(fs::remove_file(temporary)));
    }
}
