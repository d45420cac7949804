//! Showing how far long work is.

use super::{output, say};
use scspice_api::Progress;
use std::io::IsTerminal;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

/// Work that ends sooner shows nothing.
const QUIET: Duration = Duration::from_millis(1500);
const TICK: Duration = Duration::from_millis(100);

/// Does the work, with a bar on a terminal, and elsewhere a line at ever longer intervals.
pub fn watched<T>(doing: &'static str, progress: &Progress, work: impl FnOnce() -> T) -> T {
    let (running, ended) = channel::<()>();
    let show = move || {
        let (began, mut next_line, mut bar) = (Instant::now(), QUIET, None);
        while ended.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
            if began.elapsed() < next_line {
                continue;
            }
            if std::io::stderr().is_terminal() {
                let bar = bar.get_or_insert_with(|| output::progress().with_message(doing));
                bar.set_position((1000.0 * progress.share()) as u64);
                bar.tick();
            } else {
                say(format_args!(
                    "{doing}: {:.0} % after {:.1} s",
                    100.0 * progress.share(),
                    began.elapsed().as_secs_f64()
                ));
                next_line *= 2;
            }
        }
    };
    std::thread::scope(|scope| {
        scope.spawn(show);
        let result = work();
        drop(running);
        result
    })
}
