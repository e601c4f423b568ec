//! Checking a name and a password, and throttling guesses.

use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use serde::Deserialize;

use super::{Idp, User};
use crate::base::config::Seconds;
use crate::base::{clock, lock, text};

/// The `[idp.throttle]` table: after so many wrong passwords in a row, a name has to wait.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(super) struct Throttle {
    /// 0 switches throttling off.
    attempts: u32,
    seconds: Seconds,
}

/// The wrong passwords in a row for one name.
#[derive(Debug, Default)]
pub(super) struct Failures {
    count: u32,
    last: Option<Timestamp>,
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Denial {
    #[error("The user name or the password is wrong.")]
    Wrong,
    #[error("Too many wrong passwords. Try again in {seconds} s.")]
    Throttled { seconds: u64 },
    #[error("The directory cannot be asked: {cause}")]
    Directory { cause: String },
}

impl Default for Throttle {
    /// High enough for a test that tries a few wrong passwords.
    fn default() -> Self {
        Self { attempts: 10, seconds: Seconds(Duration::from_secs(30)) }
    }
}

impl Idp {
    /// The user with this name and password: a listed one, or else one of the directory.
    pub(super) async fn authenticate(&self, name: &str, password: &str) -> Result<Arc<User>, Denial> {
        let Throttle { attempts, seconds: Seconds(pause) } = self.settings.throttle;
        if !self.served || attempts == 0 {
            return self.look_up(name, password).await;
        }
        // Guesses at one name take turns, so that sending them all at once gains nothing.
        let failures = self.failures(name);
        let mut failures = failures.lock().await;
        let passed = failures.last.and_then(|last| clock::now().duration_since(last).try_into().ok());
        let left = passed.map_or(Duration::ZERO, |passed| pause.saturating_sub(passed));
        if failures.count >= attempts && !left.is_zero() {
            return Err(Denial::Throttled { seconds: left.as_secs() + 1 });
        }
        let outcome = self.look_up(name, password).await;
        match outcome {
            Ok(_) => *failures = Failures::default(),
            Err(Denial::Wrong) => {
                *failures = Failures { count: failures.count.saturating_add(1), last: Some(clock::now()) }
            }
            Err(_) => {}
        }
        outcome
    }

    async fn look_up(&self, name: &str, password: &str) -> Result<Arc<User>, Denial> {
        match (self.users.find(name), &self.settings.ldap) {
            (None, Some(directory)) => directory.log_in(name, password).await.map(Arc::new),
            (listed, _) => listed.filter(|user| user.password == password).ok_or(Denial::Wrong),
        }
    }

    fn failures(&self, name: &str) -> Arc<tokio::sync::Mutex<Failures>> {
        // A directory ignores case and extra spaces. The hash bounds what a long name takes.
        let folded: String = name.to_lowercase().split_whitespace().collect();
        let key = text::hex(&openssl::sha::sha256(folded.as_bytes()));
        let all = &mut lock(&self.state).failures;
        let failures = all.get(&key).cloned().unwrap_or_default();
        all.insert(key, failures.clone());
        failures
    }
}
