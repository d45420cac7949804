//! The child process: it loads libngspice, runs one deck and exits.

use crate::protocol::{Frame, Order, Report, WORKER_VARIABLE};
use crate::session::{Session, send};
use crate::{ffi, locate};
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
    }
}

fn with_session<T>(act: impl FnOnce(&mut Session) -> T) -> Option<T> {
    SESSION.with(|session| session.try_borrow_mut().ok()?.as_mut().map(act))
}

/// Makes this process a worker: it runs the one deck that comes on stdin, and exits.
pub fn serve() -> ! {
    work();
    std::process::exit(0)
}

fn work() {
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
    let report = load(&libraries).and_then(|(library, path)| {
        run(Box::leak(Box::new(library)), deck).map_err(|error| Report::Unloadable(path.to_owned(), cause(&error)))
    });
    with_session(|session| session.end(report.err().unwrap_or_else(|| session.verdict())));
}

fn cause(error: &libloading::Error) -> String {
    std::error::Error::source(error).map_or(error.to_string(), ToString::to_string)
}

/// The first that loads. If none does, one that is there tells more than those that are not.
fn load(candidates: &[PathBuf]) -> Result<(Library, &Path), Report> {
    let (mut absent, mut broken) = (None, None);
    for path in candidates {
        let cause = match open(path) {
            Ok(library) => return Ok((library, path)),
            Err(error) => cause(&error),
        };
        // For a bare name the system searches, and names first whichever file it could not use.
        let was_found = cfg!(target_os = "linux") && !cause.starts_with(&format!("{}: cannot open", path.display()));
        match path.exists() || was_found {
            true => broken.get_or_insert(Report::Unloadable(path.clone(), cause)),
            false => absent.get_or_insert(Report::Missing(cause)),
        };
    }
    Err(broken.or(absent).unwrap_or(Report::Missing(String::new())))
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

/// The commands that load a library's code models. They are copied here first, since a command takes no odd path.
fn loading_code_models(library: Option<PathBuf>) -> Vec<CString> {
    let models = library.iter().flat_map(|library| locate::code_models(library)).enumerate();
    let copied = models.filter(|(k, model)| std::fs::copy(model, format!("{k}.cm")).is_ok());
    copied.filter_map(|(k, _)| CString::new(format!("codemodel ./{k}.cm")).ok()).collect()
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
        // `spinit` loads the code models, and many installations have none.
        command(c"devhelp -csv spice2poly".to_owned().into_raw());
        if with_session(Session::lacks_code_models) == Some(true) {
            for text in loading_code_models(file_of(*init as *const c_void)) {
                command(text.into_raw());
            }
        }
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
            session.find_vectors(values.iter().map(|value| (name(value), value.real)).collect());
        }
        let (positions, parts) =
            (std::mem::take(&mut session.positions), if session.job.stop.is_some() { 1 } else { 2 });
        let read = |position: &Option<usize>| {
            position.and_then(|k| values.get(k)).map_or([0.0; 2], |own| [own.real, own.imaginary])
        };
        let columns = positions.iter().map(read).enumerate();
        let next =
            session.accept(columns.flat_map(|(k, value)| value.into_iter().take(if k == 0 { 1 } else { parts })));
        session.positions = positions;
        next
    });
    for (time, set) in breakpoints.into_iter().flatten().zip(SET_BREAKPOINT.get().into_iter().cycle()) {
        // SAFETY: a circuit is loaded, and ngspice allows this call from the data callback.
        unsafe { set(time) };
    }
    0
}
