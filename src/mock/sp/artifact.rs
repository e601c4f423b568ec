//! Taking an artifact from the browser, and fetching its response from the IdP.

use std::sync::Arc;

use axum::extract::State;
use axum::response::Response;

use super::Sp;
use super::response::check_status;
use super::routes::refuse;
use super::trusted_idp::TrustedIdp;
use crate::base::{Diagnostic, clock, lock};
use crate::mock::authenticate::Authentication;
use crate::mock::incoming::Inbound;
use crate::mock::outgoing::Outgoing;
use crate::mock::refusal::Refusal;
use crate::net::backchannel;
use crate::saml::artifact::{self, Artifact};
use crate::saml::binding::artifact::Carried;
use crate::saml::binding::{Binding, HttpMessage, Received};
use crate::saml::message::{self, issuer};
use crate::saml::metadata::Endpoint;
use crate::xml::Signer;

pub(super) async fn consume(State(sp): State<Arc<Sp>>, Inbound { http, headers }: Inbound) -> Response {
    let artifact = Carried::by(&http).and_then(|carried| Artifact::parse(&carried.artifact).ok());
    let source =
        sp.idps().into_iter().find(|trusted| artifact.as_ref().is_some_and(|a| a.is_from(&trusted.idp.entity_id)));
    let Some(trusted) = source.or_else(|| sp.usual_idp()) else {
        return refuse(Refusal::NoArtifact);
    };
    let incoming = trusted.fetch(&http).await.and_then(|received| sp.hooks.on_receive(&http, received));
    incoming.map_or_else(refuse, |incoming| trusted.admit(&incoming, &headers))
}

impl TrustedIdp<'_> {
    /// Resolves the request's artifact. The `ArtifactResponse` has to be signed unless it comes over HTTPS.
    async fn fetch(&self, http: &HttpMessage) -> Result<Received, Refusal> {
        let carried = Carried::by(http).ok_or(Refusal::NoArtifact)?;
        let resolve = self.write_resolve(&carried.artifact, self.service_for(&carried.artifact)?)?;
        let (mut request, mut headers) = (resolve.request()?, backchannel::uncached());
        self.hooks.on_call(&mut request, &mut headers);
        let answer = backchannel::call(request, headers).await.map_err(Refusal::Unresolved)?;
        let answer = self.hooks.on_receive(http, answer)?;

        let (checker, root) = (self.checker(&answer), answer.root());
        Authentication::requiring_signature(answer.received.location.scheme() != "https").check(checker)?;
        checker.require(root.attribute("InResponseTo") == Some(&resolve.id()), root, Refusal::OtherResolution)?;
        checker.compare(root, [issuer(root).as_deref(), Some(&self.idp.entity_id)], Refusal::MessageIssuer)?;
        check_status(checker, root)?;
        artifact::embedded(root).map(|message| carried.resolved(message)).ok_or(Refusal::EmptyResolution)
    }

    /// Marks the artifact as used, and returns the endpoint that resolves it.
    fn service_for(&self, value: &str) -> Result<&Endpoint, Refusal> {
        let service = match Artifact::parse(value) {
            Ok(artifact) if artifact.is_from(&self.idp.entity_id) => artifact.service(&self.idp),
            parsed => {
                self.hooks.on_artifact(parsed.map_or_else(Refusal::BadArtifact, |_| Refusal::ArtifactSource))?;
                artifact::services(&self.idp).next()
            }
        };
        // White space in the base64 does not make it another artifact.
        if lock(&self.state).artifacts.insert(value.split_whitespace().collect(), ()).is_some() {
            self.hooks.on_artifact(Refusal::ArtifactUsed)?;
        }
        service.ok_or(Refusal::NoArtifactService)
    }

    fn write_resolve(&self, artifact: &str, service: &Endpoint) -> Result<Outgoing, Diagnostic> {
        let header = message::header(&self.entity, &service.location, None, clock::now());
        let document = message::document(&artifact::resolve(&header, artifact))?;
        let location = service.location.parse()?;
        let mut resolve = Outgoing::new(document, &self.idp, Binding::Soap, location, Signer::new(self.key.clone()));
        resolve.sign_message()?;
        resolve.seal(&*self.hooks)?;
        Ok(resolve)
    }
}
