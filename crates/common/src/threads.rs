//! The threads on which synthesis and fits run.

use rayon::{ThreadPool, ThreadPoolBuilder};
use std::sync::{Mutex, PoisonError};

/// With the process that it belongs to. A forked one, as Python makes them, inherits the pool but not its threads, and
/// would wait for ever in rayon's global one.
static POOL: Mutex<Option<(u32, &'static ThreadPool)>> = Mutex::new(None);

/// Does parallel work in the caller's pool if it is in one, and else in this process's own.
pub fn pooled<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    match rayon::current_thread_index().is_none().then(pool).flatten() {
        Some(pool) => pool.install(work),
        None => work(),
    }
}

fn pool() -> Option<&'static ThreadPool> {
    let (mut kept, process) = (POOL.lock().unwrap_or_else(PoisonError::into_inner), std::process::id());
    if kept.is_none_or(|(owner, _)| owner != process) {
        *kept = Some((process, Box::leak(Box::new(ThreadPoolBuilder::new().build().ok()?))));
    }
    kept.map(|(_, pool)| pool)
}
