//! The child process: it loads libngspice, runs one deck and exits.

use crate::ffi;
use crate::protocol::{Frame, Order, Report, WORKER_VARIABLE};
use crate::session::{Session, send};
use libloading::Library;
use std::cell::RefCell;
use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::path::{Path, PathBuf};
use std::ptr::null_mut;
use std::sync::{OnceLock, mpsc};

thread_local! {
    /// ngspice calls back on the thread that called it.
    static SESSION: RefCell<Option<Session>> = const { RefCell::new(None) };
}
static SET_BREAKPOINT: OnceLock<ffi::SetBreakpoint> = OnceLock::new();

/// Runs before `main`, so any program or test that links this crate can be its own worker with no set-up.
#[ctor::ctor]
fn become_worker_if_asked() {
    if std::env::var_os(WORKER_VARIABLE).is_some() {
        serve();
        std::process::exit(0);
    }
}

fn with_session<T>(act: impl FnOnce(&mut Session) -> T) -> Option<T> {
    SESSION.with(|session| session.try_borrow_mut().ok()?.as_mut().map(act))
}

fn serve() {
    let mut line = String::new();
    let order = std::io::stdin().read_line(&mut line).ok().and_then(|_| serde_json::from_str(&line).ok());
    let Some(Order { job, libraries }) = order else { return };
    let (sender, commands) = mpsc::channel();
    // The input closes when the caller dies, however it dies, and the worker must not outlive it.
    std::thread::spawn(move || {
        for line in std::io::stdin().lines().map_while(Result::ok) {
            serde_json::from_str(&line).ok().and_then(|command| sender.send(command).ok());
        }
        std::process::exit(1);
    });
    let deck: Vec<CString> = job.deck.iter().filter_map(|line| CString::new(line.as_str()).ok()).collect();
    SESSION.set(Some(Session::new(job, commands)));
    let report = match load(&libraries).and_then(|library| run(Box::leak(Box::new(library)), deck)) {
        Ok(()) => with_session(|session| session.verdict()),
        Err(error) => Some(Report::Missing(error.to_string())),
    };
    report.and_then(|report| with_session(|session| session.end(report)));
}

fn load(candidates: &[PathBuf]) -> Result<Library, libloading::Error> {
    let mut first_error = None;
    for path in candidates {
        match open(path) {
            Ok(library) => return Ok(library),
            Err(error) => drop(first_error.get_or_insert(error)),
        }
    }
    Err(first_error.unwrap_or(libloading::Error::DlOpenUnknown))
}

fn open(path: &Path) -> Result<Library, libloading::Error> {
    // A DLL's own dependencies lie beside it, where Windows looks only if told to.
    #[cfg(windows)]
    if path.is_absolute() {
        use libloading::os::windows::{LOAD_WITH_ALTERED_SEARCH_PATH, Library};
        // SAFETY: as below.
        return unsafe { Library::load_with_flags(path, LOAD_WITH_ALTERED_SEARCH_PATH) }.map(Into::into);
    }
    // SAFETY: loading runs the library's initialisers, in a process that exists to contain them.
    unsafe { Library::new(path) }
}

fn run(library: &Library, deck: Vec<CString>) -> Result<(), libloading::Error> {
    // SAFETY: the types are those of sharedspice.h. Each string is writable, ends in NUL and is never freed; the list
    // of lines ends in NULL; and the library is never unloaded.
    unsafe {
        let init = library.get::<ffi::Init>(b"ngSpice_Init\0")?;
        let init_sync = library.get::<ffi::InitSync>(b"ngSpice_Init_Sync\0")?;
        let circuit = library.get::<ffi::Circuit>(b"ngSpice_Circ\0")?;
        let command = library.get::<ffi::Command>(b"ngSpice_Command\0")?;
        let set_breakpoint = *library.get::<ffi::SetBreakpoint>(b"ngSpice_SetBkpt\0")?;
        SET_BREAKPOINT.get_or_init(|| set_breakpoint);
        // Data arrives only if there is a callback for its description too.
        init(Some(on_text), None, Some(on_exit), Some(on_data), Some(on_description), None, null_mut());
        // With a sync callback a run ends short of its stop time, so breakpoints stand in for one.
        init_sync(Some(on_source), Some(on_source), None, Box::leak(Box::new(0)), null_mut());
        let mut lines: Vec<*mut c_char> = deck.into_iter().map(CString::into_raw).chain([null_mut()]).collect();
        if circuit(lines.as_mut_ptr()) == 0 {
            // `save none` keeps memory flat, and every point still reaches the callback.
            for text in [c"save none", c"run", c"echo scspice_status $sim_status", c"rusage totiter"] {
                command(text.to_owned().into_raw());
            }
        }
    }
    Ok(())
}

unsafe extern "C" fn on_text(text: *mut c_char, _: c_int, _: *mut c_void) -> c_int {
    if !text.is_null() {
        // SAFETY: ngspice passes a C string that lives for this call.
        let line = unsafe { CStr::from_ptr(text) }.to_string_lossy();
        with_session(|session| session.heard(&line));
    }
    0
}

unsafe extern "C" fn on_exit(_: c_int, _: bool, quit: bool, _: c_int, _: *mut c_void) -> c_int {
    send(&Frame::Report(Report::Failed(
        if quit { "the deck told ngspice to quit" } else { "ngspice gave up on the deck" }.into(),
    )));
    std::process::exit(0)
}

unsafe extern "C" fn on_description(_: *mut c_void, _: c_int, _: *mut c_void) -> c_int {
    0
}

unsafe extern "C" fn on_source(value: *mut f64, time: f64, name: *mut c_char, _: c_int, _: *mut c_void) -> c_int {
    // SAFETY: ngspice passes the source's name and a place for its value, both valid for this call.
    unsafe { *value = with_session(|session| session.source(CStr::from_ptr(name).to_bytes(), time)).unwrap_or(0.0) };
    0
}

unsafe extern "C" fn on_data(all: *mut ffi::Values, _: c_int, _: c_int, _: *mut c_void) -> c_int {
    // SAFETY: ngspice passes `count` valid pointers, each to a value with a name, that live for this call.
    let values: &[&ffi::Value] = unsafe { std::slice::from_raw_parts((*all).values.cast(), (*all).count as usize) };
    // SAFETY: as above.
    let name = |value: &ffi::Value| unsafe { CStr::from_ptr(value.name) }.to_string_lossy().to_lowercase();
    let breakpoints = with_session(|session| {
        if session.positions.is_empty() {
            let names: Vec<String> = values.iter().map(|value| name(value)).collect();
            let scale = if session.job.stop.is_some() { "time" } else { "frequency" };
            for wanted in [scale.to_owned()].into_iter().chain(session.job.vectors.clone()) {
                // A node whose name is a number is listed as v(number).
                match names.iter().position(|name| *name == wanted || *name == format!("v({wanted})")) {
                    Some(position) => session.positions.push(position),
                    None => session.end(Report::Unknown(format!("the circuit has no node or current `{wanted}`"))),
                }
            }
        }
        let (positions, parts) =
            (std::mem::take(&mut session.positions), if session.job.stop.is_some() { 1 } else { 2 });
        let columns = positions.iter().filter_map(|&k| values.get(k)).enumerate();
        let next = session.accept(
            columns
                .flat_map(|(k, value)| [value.real, value.imaginary].into_iter().take(if k == 0 { 1 } else { parts })),
        );
        session.positions = positions;
        next
    });
    for (time, set) in breakpoints.into_iter().flatten().zip(SET_BREAKPOINT.get().into_iter().cycle()) {
        // SAFETY: a circuit is loaded, and ngspice allows this call from the data callback.
        unsafe { set(time) };
    }
    0
}
