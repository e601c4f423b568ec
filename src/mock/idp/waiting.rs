//! Logins that wait for the browser to come back, with a password or from another page.

use std::sync::Arc;

use url::Url;

use super::Idp;
use super::request::Login;
use crate::base::{lock, random_hex};
use crate::mock::refusal::Refusal;
use crate::saml::binding::Fields;
use crate::saml::metadata::Entity;

impl Idp {
    /// Keeps a login until the browser comes back for it with the token.
    pub(super) fn hold(&self, login: Login) -> String {
        let token = random_hex(16);
        lock(&self.state).waiting.insert(token.clone(), login);
        token
    }

    pub(super) fn resume_url(&self, login: Login) -> Url {
        self.site.url(&format!("/resume?token={}", self.hold(login)))
    }

    /// The login whose token is among the fields.
    ///
    /// A served IdP keeps it, for a double click or a reload. The token stands for the SP's request alone and never
    /// for a user or an answer, so whoever brings it again has to show who they are again.
    pub(super) fn waiting_login(&self, fields: &Fields<'_>) -> Result<Login, Refusal> {
        let login = fields.get("token").and_then(|token| {
            let waiting = &mut lock(&self.state).waiting;
            if self.served { waiting.get(&token).cloned() } else { waiting.remove(&token) }
        });
        self.brought_up_to_date(login.ok_or(Refusal::unusable("this login is over; start again at the SP"))?)
    }

    /// The login with the SP as it is registered now.
    fn brought_up_to_date(&self, login: Login) -> Result<Login, Refusal> {
        let entity_id = &login.partner.entity_id;
        let partner = match self.registered_sp(entity_id) {
            Some(partner) => partner,
            None if self.accepts_unregistered(entity_id) => self.unregistered_sp(entity_id, &login.request)?,
            None => return Err(Refusal::unusable(format!("{entity_id} is no longer registered"))),
        };
        let acs = &login.consumer.location;
        let has_acs = |sp: &Arc<Entity>| sp.assertion_consumers.iter().any(|own| own.location == *acs);
        if has_acs(&login.partner) && !has_acs(&partner) {
            return Err(Refusal::unusable(format!("{acs} is no longer an ACS of this SP; start again at the SP")));
        }
        Ok(Login { options: self.options_for(&partner).map_err(Refusal::unusable)?, partner, ..login })
    }
}
