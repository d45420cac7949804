//! Watching long work from another thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

/// Progress is counted in whole ticks, because there is no atomic float.
const TOTAL_TICKS: f64 = 1e6;

/// A handle on a fit, a simulation or a co-simulation that is running. Clones share one state.
#[derive(Clone, Debug, Default)]
pub struct Progress(Arc<State>);

#[derive(Debug, Default)]
struct State {
    ticks_done: AtomicU32,
    is_cancelled: AtomicBool,
    listener: Option<fn(f64)>,
}

impl Progress {
    /// A handle that also calls `listener` with each new [`share`](Self::share), on the thread that does the work. It
    /// serves a program that has no second thread to watch from.
    pub fn calling(listener: fn(f64)) -> Self {
        Self(Arc::new(State { listener: Some(listener), ..State::default() }))
    }

    /// Roughly how much of the work is done, from 0 to 1.
    pub fn share(&self) -> f64 {
        (f64::from(self.0.ticks_done.load(Relaxed)) / TOTAL_TICKS).min(1.0)
    }

    /// Makes the work end soon, with an error.
    pub fn cancel(&self) {
        self.0.is_cancelled.store(true, Relaxed);
    }

    #[doc(hidden)]
    pub fn is_cancelled(&self) -> bool {
        self.0.is_cancelled.load(Relaxed)
    }

    #[doc(hidden)]
    pub fn add(&self, share: f64) {
        self.0.ticks_done.fetch_add((share * TOTAL_TICKS) as u32, Relaxed);
        self.tell_listener();
    }

    #[doc(hidden)]
    pub fn set(&self, share: f64) {
        self.0.ticks_done.store((share * TOTAL_TICKS) as u32, Relaxed);
        self.tell_listener();
    }

    fn tell_listener(&self) {
        if let Some(listener) = self.0.listener {
            listener(self.share());
        }
    }
}
