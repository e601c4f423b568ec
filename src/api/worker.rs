//! Work on a thread of its own, so that it neither blocks the caller's runtime nor depends on its kind.

use futures::FutureExt;
use futures::future::BoxFuture;
use tokio::sync::oneshot;

use crate::base::Error;

/// That of a main thread. A debug build's futures are too large for the usual 2 MiB.
const STACK: usize = 8 << 20;

/// The work is interrupted when this is dropped.
#[derive(Debug)]
pub(crate) struct Worker<T> {
    thread: std::thread::JoinHandle<T>,
    /// Closes when the work has ended, by a panic too.
    ended: oneshot::Receiver<()>,
    _running: oneshot::Sender<()>,
}

impl<T: Send + 'static> Worker<T> {
    /// `work` is given its interrupt.
    pub(crate) fn start(work: impl FnOnce(BoxFuture<'static, ()>) -> T + Send + 'static) -> Result<Self, Error> {
        let ((_running, interrupt), (end, ended)) = (oneshot::channel::<()>(), oneshot::channel());
        let work = move || {
            let _end = end;
            work(interrupt.map(drop).boxed())
        };
        let thread = std::thread::Builder::new().name("samlspec".to_owned()).stack_size(STACK).spawn(work);
        Ok(Self { thread: thread.map_err(Error::of_setup)?, ended, _running })
    }

    pub(crate) async fn outcome(mut self) -> T {
        let _ = (&mut self.ended).await;
        self.thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}
