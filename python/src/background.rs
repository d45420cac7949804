//! Runs long work on a background thread, while the calling thread releases the GIL and watches for Ctrl-C.

use crate::errors::to_exception;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use scspice::Progress;
use std::convert::Infallible;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant};

/// The time between two checks for a signal such as Ctrl-C.
const SIGNAL_POLL_INTERVAL: Duration = Duration::from_millis(50);
/// How long to wait for cancelled work to end. Work that cannot be cancelled is then left to finish on its thread.
const CANCEL_TIMEOUT: Duration = Duration::from_secs(1);
/// The stack size of a main thread, in bytes. The library's limits on nesting are safe with that much.
const STACK_SIZE: usize = 8 << 20;

/// What the background thread sends to the calling thread.
pub enum Message<T, Argument> {
    /// The work has ended with this result.
    Done(Result<T, scspice::Error>),
    /// The work asks for the callback to be called with this argument.
    Call(Argument),
}

/// Does work that cannot be cancelled. After Ctrl-C the call returns, and the work finishes in the background.
pub fn run<T: Send + 'static>(
    py: Python,
    work: impl FnOnce() -> Result<T, scspice::Error> + Send + 'static,
) -> PyResult<T> {
    run_cancellable(py, &Progress::default(), work)
}

/// Does work that Ctrl-C cancels through `progress`.
pub fn run_cancellable<T: Send + 'static>(
    py: Python,
    progress: &Progress,
    work: impl FnOnce() -> Result<T, scspice::Error> + Send + 'static,
) -> PyResult<T> {
    run_with_callback(py, progress, |_| work(), |never: Infallible| match never {})
}

/// Like [`run_cancellable`], for work that has `callback` called on the calling thread by sending [`Message::Call`].
///
/// An exception in the callback cancels the work, and is returned.
pub fn run_with_callback<T: Send + 'static, Argument: Send + 'static>(
    py: Python,
    progress: &Progress,
    work: impl FnOnce(&Sender<Message<T, Argument>>) -> Result<T, scspice::Error> + Send + 'static,
    mut callback: impl FnMut(Argument) -> PyResult<()>,
) -> PyResult<T> {
    let (sender, mut receiver) = channel();
    std::thread::Builder::new().stack_size(STACK_SIZE).spawn(move || {
        let result = work(&sender);
        // Nobody receives the result if the caller has stopped waiting.
        sender.send(Message::Done(result)).ok();
    })?;
    let exception = loop {
        match receive(py, &mut receiver, SIGNAL_POLL_INTERVAL) {
            Ok(Message::Done(result)) => {
                py.check_signals()?;
                return result.map_err(to_exception);
            }
            Ok(Message::Call(argument)) => {
                if let Err(exception) = callback(argument) {
                    break exception;
                }
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return Err(PyRuntimeError::new_err("scspice failed internally")),
        }
        if let Err(exception) = py.check_signals() {
            break exception;
        }
    };
    progress.cancel();
    // This closes any channel that the callback answers on, and so wakes work that is waiting for an answer.
    drop(callback);
    let deadline = Instant::now() + CANCEL_TIMEOUT;
    while let Ok(Message::Call(_)) = receive(py, &mut receiver, deadline.saturating_duration_since(Instant::now())) {}
    Err(exception)
}

/// Waits for a message with the GIL released.
fn receive<M: Send>(py: Python, receiver: &mut Receiver<M>, timeout: Duration) -> Result<M, RecvTimeoutError> {
    py.detach(move || receiver.recv_timeout(timeout))
}
