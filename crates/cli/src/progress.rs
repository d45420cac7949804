//! Shows the progress of long work on stderr.

use crate::messages::print_line;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use scspice_api::Progress;
use std::io::IsTerminal;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::{Duration, Instant};

/// Nothing is shown for this long, so that short work prints no progress.
const INITIAL_DELAY: Duration = Duration::from_millis(1500);
const POLL_INTERVAL: Duration = Duration::from_millis(100);
/// The number of positions of the progress bar.
const BAR_LENGTH: u64 = 1000;

/// Does `work` on this thread, while another thread shows its `progress` under `label`.
pub fn with_progress<T>(label: &'static str, progress: &Progress, work: impl FnOnce() -> T) -> T {
    // Nothing is ever sent: dropping the sender tells the other thread that the work has ended.
    let (running, ended) = channel();
    std::thread::scope(|scope| {
        scope.spawn(move || show_until(&ended, label, progress));
        let result = work();
        drop(running);
        result
    })
}

/// Shows a bar on a terminal. Elsewhere it prints a line each time the elapsed time doubles, to keep logs short.
fn show_until(ended: &Receiver<()>, label: &'static str, progress: &Progress) {
    let start = Instant::now();
    let mut next_report = INITIAL_DELAY;
    let mut bar = None;
    while ended.recv_timeout(POLL_INTERVAL) == Err(RecvTimeoutError::Timeout) {
        if start.elapsed() < next_report {
            continue;
        }
        if std::io::stderr().is_terminal() {
            let bar = bar.get_or_insert_with(|| new_bar(label));
            bar.set_position((BAR_LENGTH as f64 * progress.share()) as u64);
            bar.tick();
        } else {
            let percent = 100.0 * progress.share();
            print_line(format_args!("{label}: {percent:.0} % after {:.1} s", start.elapsed().as_secs_f64()));
            next_report *= 2;
        }
    }
}

fn new_bar(label: &'static str) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3} % {elapsed}")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(BAR_LENGTH).with_style(style).with_finish(ProgressFinish::AndClear).with_message(label)
}
