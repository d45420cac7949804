//! The child process: it loads libngspice, runs one deck and exits.

use crate::protocol::{Frame, WORKER_VARIABLE, WorkerMessage, WorkerRequest};
use crate::session::{Session, send};
use crate::{ffi, locate};
use libloading::Library;
use std::cell::RefCell;
use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::path::{Path, PathBuf};
use std::ptr::null_mut;
use std::sync::{OnceLock, mpsc};

thread_local! {
    /// The session is local to a thread, since ngspice calls back on the thread that called it.
    static SESSION: RefCell<Option<Session>> = const { RefCell::new(None) };
}
static SET_BREAKPOINT: OnceLock<ffi::SetBreakpoint> = OnceLock::new();

/// Runs before `main`, so any program or test that links this crate can be its own worker with no set-up.
#[ctor::ctor]
fn become_worker_if_asked() {
    if std::env::var_os(WORKER_VARIABLE).is_some() {
        serve();
    }
}

/// Calls `act` on the session, or returns `None` if there is no session or a callback already holds it.
fn with_session<T>(act: impl FnOnce(&mut Session) -> T) -> Option<T> {
    SESSION.with(|session| session.try_borrow_mut().ok()?.as_mut().map(act))
}

/// Makes this process a worker: it runs the one deck that comes on stdin, and exits.
pub fn serve() -> ! {
    run_request();
    std::process::exit(0)
}

fn run_request() {
    let mut line = String::new();
    if std::io::stdin().read_line(&mut line).is_err() {
        return;
    }
    let Ok(WorkerRequest { job, libraries }) = serde_json::from_str(&line) else { return };
    let (sender, commands) = mpsc::channel();
    // The input closes when the caller dies, however it dies, and the worker must not outlive it.
    std::thread::spawn(move || {
        for line in std::io::stdin().lines().map_while(Result::ok) {
            if let Ok(command) = serde_json::from_str(&line) {
                sender.send(command).ok();
            }
        }
        std::process::exit(1);
    });
    let deck: Vec<CString> = job.deck.iter().filter_map(|line| CString::new(line.as_str()).ok()).collect();
    let alterations = job.alterations.iter().filter_map(|change| CString::new(change.command()?).ok()).collect();
    SESSION.set(Some(Session::new(job, commands)));
    let result = load_and_run(&libraries, deck, alterations);
    with_session(|session| match result {
        Ok(()) => session.exit_with(session.outcome()),
        Err(message) => session.exit_with(message),
    });
}

/// Runs a deck. An error says why no library could be used; how the analysis went is kept in the session.
fn load_and_run(libraries: &[PathBuf], deck: Vec<CString>, alterations: Vec<CString>) -> Result<(), WorkerMessage> {
    let (library, path) = load_first(libraries)?;
    run_deck(Box::leak(Box::new(library)), deck, alterations)
        .map_err(|error| WorkerMessage::LibraryUnloadable(path.to_owned(), loader_message(&error)))
}

/// The system's own words for why a library or a symbol did not load.
fn loader_message(error: &libloading::Error) -> String {
    std::error::Error::source(error).map_or(error.to_string(), ToString::to_string)
}

/// Loads the first library that will load. If none does, the error is about one that exists, as that tells more.
fn load_first(candidates: &[PathBuf]) -> Result<(Library, &Path), WorkerMessage> {
    let (mut first_missing, mut first_unloadable) = (None, None);
    for path in candidates {
        let cause = match open_library(path) {
            Ok(library) => return Ok((library, path)),
            Err(error) => loader_message(&error),
        };
        // The system searches for a bare name itself. Its message starts with the file that it could not use.
        let was_found = cfg!(target_os = "linux") && !cause.starts_with(&format!("{}: cannot open", path.display()));
        if path.exists() || was_found {
            first_unloadable.get_or_insert(WorkerMessage::LibraryUnloadable(path.clone(), cause));
        } else {
            first_missing.get_or_insert(WorkerMessage::LibraryMissing(cause));
        }
    }
    Err(first_unloadable.or(first_missing).unwrap_or(WorkerMessage::LibraryMissing(String::new())))
}

/// The file from which a function was loaded.
#[cfg(unix)]
fn file_of(function: *const c_void) -> Option<PathBuf> {
    use std::os::unix::ffi::OsStrExt;
    // SAFETY: all zeros is a valid `Dl_info`, and on success its name is a C string that lives with the library.
    unsafe {
        let mut info: libc::Dl_info = std::mem::zeroed();
        let is_found = libc::dladdr(function, &mut info) != 0 && !info.dli_fname.is_null();
        is_found.then(|| std::ffi::OsStr::from_bytes(CStr::from_ptr(info.dli_fname).to_bytes()).into())
    }
}

/// The file from which a function was loaded.
#[cfg(windows)]
fn file_of(function: *const c_void) -> Option<PathBuf> {
    use std::os::windows::ffi::OsStringExt;
    const BY_ADDRESS: u32 = 4;
    unsafe extern "system" {
        fn GetModuleHandleExW(flags: u32, address: *const c_void, module: *mut *mut c_void) -> i32;
        fn GetModuleFileNameW(module: *mut c_void, name: *mut u16, size: u32) -> u32;
    }
    let (mut module, mut name) = (null_mut(), vec![0; 1 << 15]);
    // SAFETY: both write only to the places given, and the size is the buffer's own.
    let length = unsafe {
        (GetModuleHandleExW(BY_ADDRESS, function, &mut module) != 0)
            .then(|| GetModuleFileNameW(module, name.as_mut_ptr(), name.len() as u32))?
    };
    Some(std::ffi::OsString::from_wide(&name[..length as usize]).into())
}

/// Copies a library's code models into the working folder, and returns the commands that load them. They are copied
/// because ngspice's commands cannot take a path with spaces or other special characters.
fn stage_code_models(library: &Path) -> Vec<CString> {
    let mut commands = Vec::new();
    for (index, model) in locate::code_models(library).iter().enumerate() {
        if std::fs::copy(model, format!("{index}.cm")).is_ok()
            && let Ok(command) = CString::new(format!("codemodel ./{index}.cm"))
        {
            commands.push(command);
        }
    }
    commands
}

fn open_library(path: &Path) -> Result<Library, libloading::Error> {
    // A DLL's own dependencies lie beside it, where Windows looks only if told to.
    #[cfg(windows)]
    if path.is_absolute() {
        use libloading::os::windows::{LOAD_WITH_ALTERED_SEARCH_PATH, Library};
        // SAFETY: loading runs the library's initialisers, in a process that exists to contain them.
        return unsafe { Library::load_with_flags(path, LOAD_WITH_ALTERED_SEARCH_PATH) }.map(Into::into);
    }
    // SAFETY: loading runs the library's initialisers, in a process that exists to contain them.
    unsafe { Library::new(path) }
}

fn run_deck(library: &Library, deck: Vec<CString>, alterations: Vec<CString>) -> Result<(), libloading::Error> {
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
        // `spinit` loads the code models, and many installations have none.
        command(c"devhelp -csv spice2poly".to_owned().into_raw());
        if with_session(|session| session.lacks_code_models()) == Some(true)
            && let Some(path) = file_of(*init as *const c_void)
        {
            for text in stage_code_models(&path) {
                command(text.into_raw());
            }
        }
        let mut lines: Vec<*mut c_char> = deck.into_iter().map(CString::into_raw).chain([null_mut()]).collect();
        if circuit(lines.as_mut_ptr()) == 0 {
            for text in alterations {
                command(text.into_raw());
            }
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
        with_session(|session| session.handle_output(&line));
    }
    0
}

unsafe extern "C" fn on_exit(_: c_int, _: bool, quit: bool, _: c_int, _: *mut c_void) -> c_int {
    let reason = if quit { "the deck told ngspice to quit" } else { "ngspice gave up on the deck" };
    send(&Frame::Message(WorkerMessage::Failed(reason.into())));
    std::process::exit(0)
}

unsafe extern "C" fn on_description(_: *mut c_void, _: c_int, _: *mut c_void) -> c_int {
    0
}

unsafe extern "C" fn on_source(value: *mut f64, time: f64, name: *mut c_char, _: c_int, _: *mut c_void) -> c_int {
    // SAFETY: ngspice passes the source's name and a place for its value, both valid for this call.
    unsafe {
        *value = with_session(|session| session.source_value(CStr::from_ptr(name).to_bytes(), time)).unwrap_or(0.0)
    };
    0
}

unsafe extern "C" fn on_data(point: *mut ffi::Values, _: c_int, _: c_int, _: *mut c_void) -> c_int {
    // SAFETY: ngspice passes `count` valid pointers, each to a value with a name, that live for this call.
    let values: &[&ffi::Value] = unsafe { std::slice::from_raw_parts((*point).values.cast(), (*point).count as usize) };
    // SAFETY: each value's name is a C string that lives for this call.
    let name = |value: &ffi::Value| unsafe { CStr::from_ptr(value.name) }.to_string_lossy().to_lowercase();
    let breakpoints = with_session(|session| {
        if !session.has_located_vectors() {
            session.locate_vectors(values.iter().map(|value| (name(value), value.real)).collect());
        }
        session.accept_point(|position| values.get(position).map(|value| [value.real, value.imaginary]))
    });
    if let Some(set_breakpoint) = SET_BREAKPOINT.get() {
        for time in breakpoints.unwrap_or_default() {
            // SAFETY: a circuit is loaded, and ngspice allows this call from the data callback.
            unsafe { set_breakpoint(time) };
        }
    }
    0
}
