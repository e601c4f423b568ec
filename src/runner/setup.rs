//! Doing some work at a target that is brought up for it, and taken down afterwards.

use std::sync::Arc;

use super::controls::ControlFailure;
use super::idp_controls::IdpControls;
use super::running::{Product, Running, Started};
use super::schedule::{Options, Progress, run_cases};
use super::sp_controls::SpControls;
use super::workbench::Workbench;
use crate::base::Diagnostic;
use crate::driver::TargetSite;
use crate::net::KEYS_VARIABLE;
use crate::outcome::{Case, CaseResult, Run, TargetInfo};
use crate::peer::TestPeer;
use crate::target_file::{Container, OurSide, Registration, TargetFile};

/// The entities to register with a target.
pub(crate) fn our_side(side: &OurSide, with_second_idp: bool) -> Result<TestPeer, Diagnostic> {
    let site = side.mock.site(&side.source, None)?;
    side.mock.tls(&side.source, &site)?;
    let ours = side.mock.peer(side.role, site, side.mock.key_store(&side.source).keys()?, with_second_idp);
    Ok(ours.signing_metadata(side.mock.metadata_key(&side.source)?))
}

/// Runs the cases, until they are done or `interrupt` comes. Whatever happens, each has a result.
pub(crate) async fn run(
    product: Product,
    cases: &[Arc<Case>],
    options: &Options,
    interrupt: impl Future<Output = ()>,
) -> Run {
    // Boxed, since a debug build has a copy of such a future in the stack frame of each caller.
    let work = async |started: Started, run: &mut Run| match started {
        Started::Sp(fixture, site) => {
            Box::pin(run_cases(Box::pin(SpControls::open(*fixture, site)), run, options)).await
        }
        Started::Idp(site) => {
            Box::pin(run_cases(Box::pin(IdpControls::open(site, options.policy)), run, options)).await
        }
    };
    Box::pin(supervise(product, cases, options, interrupt, work)).await
}

/// Gives `work` an SP that has passed the opening controls. The run has the results that it returns.
pub(crate) async fn at_sp(
    product: Product,
    options: &Options,
    interrupt: impl Future<Output = ()>,
    work: impl AsyncFnOnce(&Workbench) -> Result<Vec<CaseResult>, ControlFailure>,
) -> Run {
    let work = async |started: Started, run: &mut Run| {
        let Started::Sp(fixture, site) = started else { return Err(ControlFailure::new("the target is no SP")) };
        options.report(Progress::Phase("controls"));
        let controls = SpControls::open(*fixture, site).await?;
        run.results = work(&Workbench::new(controls, options)).await?;
        Ok(())
    };
    supervise(product, &[], options, interrupt, work).await
}

/// Runs the cases that come to the desk, once the opening controls have passed and until it is closed.
#[cfg(feature = "cucumber")]
pub(crate) async fn attend(product: Product, desk: super::paced::Desk, interrupt: impl Future<Output = ()>) -> Run {
    let options = Options::default();
    let work = async |started: Started, _: &mut Run| match started {
        Started::Sp(fixture, site) => desk.serve(SpControls::open(*fixture, site).await?, &options).await,
        Started::Idp(site) => desk.serve(IdpControls::open(site, options.policy).await?, &options).await,
    };
    Box::pin(supervise(product, &[], &options, interrupt, work)).await
}

/// Gives `work` a target that is up, with no control before it.
pub(crate) async fn at_target<T>(
    file: TargetFile,
    options: &Options,
    interrupt: impl Future<Output = ()>,
    work: impl AsyncFnOnce(&TargetSite) -> Result<T, Diagnostic>,
) -> Result<T, Diagnostic> {
    let mut outcome = None;
    let work = async |started: Started, _: &mut Run| {
        let (Started::Sp(_, Some(site)) | Started::Idp(site)) = started else {
            return Err(ControlFailure::new("a [library] has no pages"));
        };
        outcome = Some(work(&site).await?);
        Ok(())
    };
    let run = Box::pin(supervise(Product::Configured(Box::new(file)), &[], options, interrupt, work)).await;
    run.target.error.iter().filter(|_| outcome.is_some()).for_each(|error| tracing::warn!("{error}"));
    outcome.ok_or_else(|| run.target.error.unwrap_or_default().into())
}

/// Brings both sides up, does `work` until it is done or `interrupt` comes, and takes them down.
async fn supervise(
    product: Product,
    cases: &[Arc<Case>],
    options: &Options,
    interrupt: impl Future<Output = ()>,
    work: impl AsyncFnOnce(Started, &mut Run) -> Result<(), ControlFailure>,
) -> Run {
    let (name, label, mut secrets) = match &product {
        Product::Configured(file) => {
            let model =
                file.model.as_ref().map(|name| format!(", a model of {name} and not the product")).unwrap_or_default();
            (format!("{}{model}", file.source.path.display()), file.product.clone(), file.secrets.clone())
        }
        Product::BuiltIn(role, _) => (format!("the built-in {role}"), None, Vec::new()),
    };
    let undecided = |case: &Arc<Case>| CaseResult::undecided(case, case.level(options.policy), "not run");
    let target = TargetInfo::new(name, label, product.role());
    let mut run = Run { target, results: cases.iter().map(undecided).collect() };
    let mut running = Running::default();
    let outcome = tokio::select! {
        biased;
        () = interrupt => Err(ControlFailure::new("the run was interrupted, so its verdicts were not confirmed by a closing control")),
        outcome = async { work(running.connect(product, &mut run.target, options).await?, &mut run).await } => outcome,
    };
    if let Err(ControlFailure { mut diagnosis, exchanges }) = outcome {
        if let Some(folder) = running.new_keys.filter(|_| run.target.controls.is_empty() && !exchanges.is_empty()) {
            let fact = format!("Our keys in {} were made just now", folder.display());
            diagnosis +=
                &format!("\n{fact}, so metadata that was registered earlier has others. In CI, set {KEYS_VARIABLE}.");
        }
        if let Some(browsers) = options.browsers.as_ref().filter(|_| !exchanges.is_empty()) {
            run.target.picture = browsers.last_screenshot().await;
        }
        (run.target.error, run.target.exchanges) = (Some(diagnosis), exchanges);
    }
    secrets.extend(tear_down(running.registrations, &mut run.target).await);
    if let Some(container) = running.container {
        options.report(Progress::Phase("removing the container"));
        remove_container(container, &mut run.target).await;
    }
    if let Some(harness) = running.harness {
        run.target.log = Some(harness.close().await).filter(|log| !log.is_empty());
    }
    run.mask(&secrets);
    run
}

/// Runs `hooks.teardown`. Gives the secrets that the hooks have captured.
pub(crate) async fn tear_down(registrations: Vec<Registration>, target: &mut TargetInfo) -> Vec<String> {
    let mut secrets = Vec::new();
    for mut registration in registrations {
        if let Err(cause) = registration.tear_down().await {
            target.error.get_or_insert(cause.to_string());
        }
        secrets.extend(registration.secrets(
            &[&target.entity_id, &target.metadata, &target.our_metadata].map(|text| text.as_deref().unwrap_or("")),
        ));
    }
    secrets
}

/// Keeps its log for the report.
pub(crate) async fn remove_container(container: Container, target: &mut TargetInfo) {
    target.log = Some(container.log().await);
    if let Err(cause) = container.remove().await {
        target.error.get_or_insert(format!("cannot remove the container: {cause}"));
    }
}
