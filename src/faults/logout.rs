//! Defects in which sessions a logout ends, and in who is notified.

use super::hooks::DefectHooks;
use crate::mock::{Logout, LogoutRequest, Participant, Party};
use crate::saml::binding::Binding;

impl DefectHooks {
    pub(super) fn alter_own_logout(&self, logout: &mut Logout) {
        if self.has("logout-never-ends-own-session") || self.has("logout-waits-for-response") {
            logout.ends.clear();
        }
        if self.has("logout-local-only") {
            logout.to_notify.clear();
        }
    }

    pub(super) fn alter_requested_logout(
        &self,
        party: &dyn Party,
        token: &str,
        request: &LogoutRequest<'_>,
        logout: &mut Logout,
    ) {
        *logout =
            request.logout(party, token, &|own, participant| self.counts_as_named(request, participant, own == token));
        let binding = request.message.received.binding;
        let is_silent = self.has("logout-sends-no-response")
            || (self.has("logout-silent-without-session") && logout.ends.is_empty())
            || (self.has("logout-silent-on-soap") && binding == Binding::Soap)
            || (self.has("logout-forgets-initiator") && !logout.to_notify.is_empty());
        if is_silent {
            logout.reply = None;
        }
        if let Some(reply) = &mut logout.reply {
            reply.ended |= self.has("logout-claims-success");
        }
        let keeps = match binding {
            Binding::Redirect => "logout-keeps-session-on-redirect",
            Binding::Post => "logout-keeps-session-on-post",
            _ => "logout-keeps-session-on-soap",
        };
        if self.has(keeps) || self.has("logout-only-clears-cookie") {
            logout.ends.clear();
        }
        for participant in &mut logout.to_notify {
            if self.has("logout-propagates-same-name") {
                (participant.name.name_id.value, participant.name.index) =
                    (request.user.clone(), request.indexes.first().cloned());
            }
            participant.may_be_called = !self.has("logout-never-calls-by-soap");
        }
        logout.to_notify.retain(|participant| {
            let takes_soap = participant.may_be_called && participant.partner.logout_endpoint(&[binding]).is_some();
            let is_unreachable = binding == Binding::Soap && !takes_soap;
            !(self.has("logout-does-not-propagate") || (self.has("logout-hides-unreachable") && is_unreachable))
        });
    }

    /// `here` says that the session is that of the browser which brings the request.
    fn counts_as_named(&self, request: &LogoutRequest<'_>, participant: &Participant, here: bool) -> bool {
        let mut participant = participant.clone();
        if self.has("logout-takes-any-partners-word") {
            participant.partner = request.sender.clone();
        }
        if here && self.has("logout-ignores-name-id") {
            participant.name.name_id.value.clone_from(&request.user);
        }
        if self.has(if here { "logout-ignores-session-index" } else { "logout-ends-all-sessions" }) {
            participant.name.index = request.indexes.first().cloned();
        }
        let wants_index = self.has("logout-needs-session-index") || (!here && self.has("logout-ends-one-session-only"));
        request.names(&participant)
            && !(wants_index && request.indexes.is_empty())
            && (here || !self.has("logout-needs-cookie"))
    }
}
