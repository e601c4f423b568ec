//! Sharing state and work between threads.

use super::clock::Clock;

/// Locks a mutex even if another request panicked while holding it.
pub(crate) fn lock<T>(state: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    state.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}

/// Runs work that computes for long or waits for a disk, off the runtime's threads and under the caller's clock.
pub(crate) async fn blocking<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    let clock = Clock::current();
    match tokio::task::spawn_blocking(move || clock.enter(work)).await.map_err(tokio::task::JoinError::try_into_panic) {
        Ok(outcome) => outcome,
        Err(Ok(panic)) => std::panic::resume_unwind(panic),
        // The runtime is shutting down, and is about to drop this task.
        Err(Err(_)) => std::future::pending().await,
    }
}
