//! What runs beside the cases: real browsers, and the mock that a model's target file describes.

use std::any::Any;
use std::sync::Arc;

use futures::FutureExt;
use futures::future::{BoxFuture, Shared};
use tokio::runtime::Runtime;

use crate::agent::{BrowserChoice, Browsers};
use crate::base::Diagnostic;
use crate::base::source::Source;
use crate::mock::idp::Idp;
use crate::mock::sp::Sp;
use crate::saml::metadata::Role;
use crate::serve::{Config, Mode, Served, Serving};
use crate::target_file::TargetFile;

/// Ends when the run is to stop, for all that wait on it.
pub(crate) type Interrupt = Shared<BoxFuture<'static, ()>>;

/// Does `work` with the chosen browsers, if there are any, and closes them afterwards.
pub(crate) async fn with_browsers<T>(
    choice: Option<BrowserChoice>,
    interrupt: impl Future<Output = ()> + Send + 'static,
    work: impl AsyncFnOnce(Option<Arc<Browsers>>, Interrupt) -> T,
) -> Result<T, Diagnostic> {
    let interrupt = interrupt.boxed().shared();
    let Some(choice) = choice else { return Ok(work(None, interrupt).await) };
    let browsers = tokio::select! {
        biased;
        () = interrupt.clone() => return Err("the run was interrupted".into()),
        browsers = Browsers::start(choice) => browsers?,
    };
    let outcome = work(Some(browsers.clone()), interrupt).await;
    browsers.close().await;
    Ok(outcome)
}

/// Starts the mock that the target file describes, if it has `model`. It stops when the result is dropped.
pub(crate) fn start_model(runtime: &Runtime, file: &TargetFile) -> Result<Option<Box<dyn Any>>, Diagnostic> {
    async fn start<P: Served>(source: Source) -> Result<Box<dyn Any>, Diagnostic> {
        Ok(Box::new(Serving::<P>::start(Config::parse(source, P::ROLE)?, Mode::Passing).await?))
    }
    match (&file.model, file.role) {
        (None, _) => Ok(None),
        (_, Role::Idp) => runtime.block_on(start::<Idp>(file.source.clone())).map(Some),
        (_, Role::Sp) => runtime.block_on(start::<Sp>(file.source.clone())).map(Some),
    }
}
