//! Whether the SP fetches a URL that a message names. No fetch counts as a pass only if the SP can reach us.

use std::time::Instant;

use super::SpWorld;
use crate::agent::Exchange;
use crate::driver::Connection;
use crate::net::Site;
use crate::outcome::{Need, Stop};
use crate::peer::Tripwires;
use crate::steps::common::{Steps, World};
use crate::target_file::Container;

/// How we know that the SP can call our mock.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::Display)]
pub(crate) enum Reach {
    #[strum(serialize = "the target file says that the SP can reach it")]
    Stated,
    #[strum(serialize = "the SP runs on this machine")]
    SameMachine,
    #[strum(serialize = "the SP's container can reach it")]
    FromContainer,
    #[strum(serialize = "the SP can reach it, since it resolves artifacts there")]
    ByArtifact,
}

pub(super) fn steps(steps: &mut Steps<SpWorld>) {
    steps
        .then(
            "the SP has not fetched the tripwire",
            "The URL that `{tripwire}` stood for. Skips if nothing shows that the SP could have.",
        )
        .needs(Need::BackChannel)
        .run_async(async |w, ()| w.expect_no_fetch().await);
}

impl Reach {
    /// What is known before any case. Our mock listens on `port`.
    pub(crate) async fn find(
        target: &Connection,
        site: &Site,
        port: u16,
        container: Option<&Container>,
        tripwires: &Tripwires,
    ) -> Option<Self> {
        if target.file.mock.reachable || target.file.refresh.is_some() {
            return Some(Self::Stated);
        }
        // A route to our mock is not enough for a parser that does not trust its certificate.
        if site.0.scheme() != "http" {
            return None;
        }
        match container {
            Some(container) if !site.is_loopback() => {
                let url = tripwires.plant(site);
                container.fetch(&url).await;
                tripwires.fetched_at(&url).map(|_| Self::FromContainer)
            }
            _ => (site.is_loopback() && site.0.port() == Some(port) && target.runs_here()).then_some(Self::SameMachine),
        }
    }
}

impl SpWorld {
    pub(super) fn tripwire(&mut self) -> Result<String, Stop> {
        self.require_reachable_mock()?;
        Ok(self.tripwire.get_or_insert_with(|| self.fixture.tripwires.plant(self.fixture.tripwire_site())).to_string())
    }

    async fn expect_no_fetch(&mut self) -> Result<(), Stop> {
        const EXPECTED: &str = "the SP fetches nothing that a message names";
        let url = self.tripwire.clone().ok_or(Stop::error("no step has used {tripwire}"))?;
        let reach = match (self.fixture.reach, self.fetch_time()) {
            (None, None) => self.resolves_artifacts().await?.then_some(Reach::ByArtifact),
            (known, _) => known,
        };
        if let Some(time) = self.fetch_time() {
            self.context.driver.log().push(Exchange::of_target("GET", url.to_string(), "answered by samlspec", time));
            return self.context.forbid(true, EXPECTED, format!("a request for {url} reached our mock"));
        }
        let reach = reach.ok_or_else(|| {
            Stop::skip(format!(
                "no request reached our mock, but nothing shows that the SP can call it at {}. Give `mock.listen` and \
                 `mock.base_url` an address that it can reach, and then set `mock.reachable = true`",
                self.fixture.tripwire_site().0
            ))
        })?;
        self.context.forbid(false, EXPECTED, format!("no request for {url} reached our mock, and {reach}"))
    }

    fn fetch_time(&self) -> Option<Instant> {
        self.fixture.tripwires.fetched_at(self.tripwire.as_ref()?)
    }

    async fn resolves_artifacts(&mut self) -> Result<bool, Stop> {
        match self.artifact_needs_form().await {
            Err(Stop::Skip(_) | Stop::Absent(_)) => Ok(false),
            in_form => Ok(in_form?.is_some()),
        }
    }
}
