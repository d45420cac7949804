//! The threads on which synthesis and fits run.

use rayon::{ThreadPool, ThreadPoolBuilder};
use std::sync::{Mutex, PoisonError};

/// The thread pool, with the ID of the process that built it. A forked process, as Python makes them, inherits a pool
/// but not its threads, and would wait for ever in rayon's global pool.
static POOL: Mutex<Option<(u32, &'static ThreadPool)>> = Mutex::new(None);

/// Runs parallel work in the caller's thread pool if the caller is in one, and else in this process's pool.
pub fn in_thread_pool<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    if rayon::current_thread_index().is_none()
        && let Some(pool) = process_pool()
    {
        return pool.install(work);
    }
    work()
}

/// This process's pool, which is built on first use, or `None` if its threads cannot be started.
fn process_pool() -> Option<&'static ThreadPool> {
    // A browser has no threads, and asking it for a process ID panics. rayon then works on the caller's thread.
    if cfg!(all(target_family = "wasm", target_os = "unknown")) {
        return None;
    }
    let mut cached = POOL.lock().unwrap_or_else(PoisonError::into_inner);
    let process_id = std::process::id();
    if let Some((owner_id, pool)) = *cached
        && owner_id == process_id
    {
        return Some(pool);
    }
    let pool: &'static ThreadPool = Box::leak(Box::new(ThreadPoolBuilder::new().build().ok()?));
    *cached = Some((process_id, pool));
    Some(pool)
}
