//! The time by which messages are written and checked. It is the system's, unless a task runs under a [`Clock`].

use std::sync::{Arc, Mutex};

use jiff::{SignedDuration, Timestamp};

use super::lock;

tokio::task_local! {
    static CURRENT: Clock;
}

/// A clock that can be moved and stopped. Its clones are the same clock, and the default shows the system's time.
#[derive(Debug, Clone, Default)]
pub(crate) struct Clock(Arc<Mutex<Setting>>);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Setting {
    /// So far ahead of the system's time.
    Running(SignedDuration),
    Frozen(Timestamp),
}

/// The time by the clock that this task runs under.
pub(crate) fn now() -> Timestamp {
    CURRENT.try_with(Clock::now).unwrap_or_else(|_| Timestamp::now())
}

impl Clock {
    /// The clock that this task runs under. A task that it spawns does not inherit it.
    pub(crate) fn current() -> Self {
        CURRENT.try_with(Self::clone).unwrap_or_default()
    }

    pub(crate) fn new(setting: Setting) -> Self {
        Self(Arc::new(Mutex::new(setting)))
    }

    pub(crate) fn now(&self) -> Timestamp {
        self.change(|setting| setting.at(Timestamp::now()))
    }

    /// Reads or changes the setting in one step.
    pub(crate) fn change<T>(&self, change: impl FnOnce(&mut Setting) -> T) -> T {
        change(&mut lock(&self.0))
    }

    /// Runs a future under this clock.
    pub(crate) fn scope<F: Future>(&self, work: F) -> impl Future<Output = F::Output> + use<F> {
        CURRENT.scope(self.clone(), work)
    }

    /// Runs a function under this clock.
    pub(crate) fn enter<T>(&self, work: impl FnOnce() -> T) -> T {
        CURRENT.sync_scope(self.clone(), work)
    }
}

impl Setting {
    /// What the clock shows when the system's time is `real`.
    pub(crate) fn at(self, real: Timestamp) -> Timestamp {
        match self {
            Self::Running(offset) => real.saturating_add(offset).unwrap_or(real),
            Self::Frozen(time) => time,
        }
    }
}

impl Default for Setting {
    fn default() -> Self {
        Self::Running(SignedDuration::ZERO)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::blocking;

    #[tokio::test]
    async fn each_future_reads_its_own_clock_also_off_the_runtime() {
        let times = [1_000, 2_000].map(|second| Timestamp::from_second(second).unwrap());
        let read = |time| {
            Clock::new(Setting::Frozen(time)).scope(async {
                tokio::task::yield_now().await;
                [now(), blocking(now).await]
            })
        };
        assert_eq!(tokio::join!(read(times[0]), read(times[1])), ([times[0]; 2], [times[1]; 2]));
        assert!(now() > times[1]);
    }
}
