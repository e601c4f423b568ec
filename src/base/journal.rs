//! What a mock does for one HTTP request and its answer does not show. It belongs to the task, so any layer can add to it.

use std::cell::RefCell;

use url::Url;

tokio::task_local! {
    static JOURNAL: RefCell<Journal>;
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Journal {
    /// The user whom a response is for.
    pub(crate) user: Option<String>,
    pub(crate) defect: Option<String>,
    /// What was encrypted, in order: a digest of the ciphertext, and the plaintext inside a holding element.
    pub(crate) plaintexts: Vec<(String, String)>,
    pub(crate) calls: Vec<Call>,
}

/// A SOAP call to a partner.
#[derive(Debug, Clone)]
pub(crate) struct Call {
    pub(crate) url: Url,
    pub(crate) envelope: String,
    /// The body that came back, or why none did.
    pub(crate) reply: Result<String, String>,
}

/// Keeps a journal while `work` runs.
pub(crate) async fn during<T>(work: impl Future<Output = T>) -> (T, Journal) {
    JOURNAL.scope(RefCell::default(), async { (work.await, JOURNAL.with(RefCell::take)) }).await
}

/// Reads the journal or adds to it, if one is kept.
pub(crate) fn with<T>(work: impl FnOnce(&mut Journal) -> T) -> Option<T> {
    JOURNAL.try_with(|journal| work(&mut journal.borrow_mut())).ok()
}
