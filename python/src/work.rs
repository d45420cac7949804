//! Long work on a thread of its own, while the caller's lets other Python threads run and watches for Ctrl-C.

use crate::errors::raise;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use scspice::Progress;
use std::convert::Infallible;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant};

/// Between two looks for a signal.
const GLANCE: Duration = Duration::from_millis(50);
/// How long cancelled work is waited for. What cannot be cancelled then ends unwatched.
const GRACE: Duration = Duration::from_secs(1);
/// That of a main thread, on which the library's limits of nesting are safe.
const STACK: usize = 8 << 20;

pub enum Message<T, Q> {
    Done(Result<T, scspice::Error>),
    Question(Q),
}

/// Does `work`, which watches `progress`.
pub fn run<T: Send + 'static>(
    py: Python,
    progress: &Progress,
    work: impl FnOnce() -> Result<T, scspice::Error> + Send + 'static,
) -> PyResult<T> {
    converse(py, progress, |_| work(), |never: Infallible| match never {})
}

/// Like [`run`], for work whose questions `answer` takes on the caller's thread. An exception there cancels it.
pub fn converse<T: Send + 'static, Q: Send + 'static>(
    py: Python,
    progress: &Progress,
    work: impl FnOnce(&Sender<Message<T, Q>>) -> Result<T, scspice::Error> + Send + 'static,
    mut answer: impl FnMut(Q) -> PyResult<()>,
) -> PyResult<T> {
    let (sender, mut receiver) = channel();
    std::thread::Builder::new().stack_size(STACK).spawn(move || drop(sender.send(Message::Done(work(&sender)))))?;
    let exception = loop {
        let answered = match wait(py, &mut receiver, GLANCE) {
            Ok(Message::Done(result)) => return py.check_signals().and_then(|()| result.map_err(raise)),
            Ok(Message::Question(question)) => answer(question),
            Err(RecvTimeoutError::Timeout) => Ok(()),
            Err(RecvTimeoutError::Disconnected) => return Err(PyRuntimeError::new_err("scspice failed internally")),
        };
        if let Err(exception) = answered.and_then(|()| py.check_signals()) {
            break exception;
        }
    };
    progress.cancel();
    drop(answer);
    let deadline = Instant::now() + GRACE;
    while let Ok(Message::Question(_)) = wait(py, &mut receiver, deadline.saturating_duration_since(Instant::now())) {}
    Err(exception)
}

fn wait<M: Send>(py: Python, receiver: &mut Receiver<M>, time: Duration) -> Result<M, RecvTimeoutError> {
    py.detach(move || receiver.recv_timeout(time))
}
