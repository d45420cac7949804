//! Starting and ending worker processes, so that none of them and none of their folders is left behind.

use crate::protocol::{Job, WORKER_VARIABLE};
use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdin, ChildStdout, Command, ExitStatus, Stdio};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use tempfile::TempDir;

/// The longest path of a folder that is given to ngspice, in bytes. It aborts on one of about 500.
const MAX_FOLDER_BYTES: usize = 250;

/// Every worker that may still be running. [`stop_all`] ends one by taking it out of its `Option`.
static RUNNING: Mutex<Vec<Weak<Mutex<Option<WorkerProcess>>>>> = Mutex::new(Vec::new());

/// The program and the arguments that start a worker, if [`set_command`] has named them.
static WORKER_COMMAND: Mutex<Option<(PathBuf, Vec<OsString>)>> = Mutex::new(None);

/// Locks a mutex even if a thread has panicked with it, since workers must still be ended then.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A worker and its working folder. Dropping it kills the worker and removes the folder.
struct WorkerProcess {
    child: Child,
    _folder: TempDir,
}

impl WorkerProcess {
    /// Kills the worker and returns how it ended. That fails only if the worker is gone already.
    fn kill(&mut self) -> Option<ExitStatus> {
        self.child.kill().ok()?;
        self.child.wait().ok()
    }
}

impl Drop for WorkerProcess {
    fn drop(&mut self) {
        self.kill();
    }
}

/// The caller's hold on a worker. Dropping it ends the worker.
pub struct WorkerHandle(Arc<Mutex<Option<WorkerProcess>>>);

impl WorkerHandle {
    /// Starts a worker in a new folder that is set up for `job`. Also returns the pipes to and from the worker.
    pub fn spawn(job: &Job) -> io::Result<(Self, ChildStdin, ChildStdout)> {
        // The lock is held from before the folder exists, so that `stop_all` cannot miss a worker that is starting.
        let mut running = lock(&RUNNING);
        let folder = tempfile::Builder::new().prefix("scspice-").tempdir()?;
        // ngspice runs the `.spiceinit` of the working directory, else the user's. This one keeps both out.
        std::fs::write(folder.path().join(".spiceinit"), spiceinit(job))?;

        let mut command = worker_command()?;
        command.current_dir(folder.path()).env_remove("SPICE_USERINIT_DIR");
        if let Some(input_folder) = &job.input_folder
            && let Some(path) = short_path_to(input_folder, folder.path())
        {
            command.env("NGSPICE_INPUT_DIR", path);
        }
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
        let pipes = child.stdin.take().zip(child.stdout.take());

        let process = Arc::new(Mutex::new(Some(WorkerProcess { child, _folder: folder })));
        running.retain(|other| other.strong_count() > 0);
        running.push(Arc::downgrade(&process));
        drop(running);
        let (input, output) = pipes.ok_or_else(|| io::Error::other("no pipes to the worker"))?;
        Ok((Self(process), input, output))
    }

    /// Kills the worker and returns how it ended, or `None` if [`stop_all`] has ended it already.
    pub fn kill(&self) -> Option<ExitStatus> {
        lock(&self.0).as_mut()?.kill()
    }
}

/// Starts every later worker as this program, by its absolute path, with these arguments.
pub fn set_command(program: impl Into<PathBuf>, arguments: impl IntoIterator<Item = impl Into<OsString>>) {
    let arguments = arguments.into_iter().map(Into::into).collect();
    *lock(&WORKER_COMMAND) = Some((program.into(), arguments));
}

/// Ends every running simulation, calls `then`, and lets no new one start meanwhile. It is meant for a Ctrl-C handler.
pub fn stop_all<T>(then: impl FnOnce() -> T) -> T {
    let running = lock(&RUNNING);
    let processes: Vec<_> = running.iter().filter_map(Weak::upgrade).collect();
    // The locks are held until `then` returns, so that no run reports its killed worker as a crash before that.
    let mut locked: Vec<_> = processes.iter().map(|process| lock(process)).collect();
    for process in &mut locked {
        **process = None;
    }
    then()
}

fn worker_command() -> io::Result<Command> {
    let named = lock(&WORKER_COMMAND).clone();
    if let Some((program, arguments)) = named {
        // The worker variable stays unset: a plug-in's constructor runs under the loader's lock, and must not load
        // ngspice.
        let mut command = Command::new(program);
        command.args(arguments);
        return Ok(command);
    }
    let mut command = Command::new(std::env::current_exe()?);
    command.env(WORKER_VARIABLE, "1");
    Ok(command)
}

/// The text of a worker's `.spiceinit`, which sets the job's compatibility mode and nothing else.
fn spiceinit(job: &Job) -> String {
    let mode: String = job.compatibility.as_deref().unwrap_or("").chars().filter(char::is_ascii_alphanumeric).collect();
    if mode.is_empty() { "*\n".into() } else { format!("set ngbehavior={mode}\n") }
}

/// A path to `folder` that is short enough for ngspice: the folder's own, or else a link in the worker's folder.
fn short_path_to(folder: &Path, worker_folder: &Path) -> Option<PathBuf> {
    #[cfg(unix)]
    use std::os::unix::fs::symlink;
    #[cfg(windows)]
    use std::os::windows::fs::symlink_dir as symlink;
    if folder.as_os_str().len() <= MAX_FOLDER_BYTES {
        return Some(folder.to_owned());
    }
    let link = worker_folder.join("input");
    symlink(folder, &link).ok()?;
    Some(link)
}
