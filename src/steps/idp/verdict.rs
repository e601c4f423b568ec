//! Steps that ask what the IdP did with a request.

use super::IdpWorld;
use super::reuse::Reuse;
use crate::agent::End;
use crate::driver::ReceivedMessage;
use crate::outcome::{Basis, Branch, Claim, Dimension, Stop, skip_unless};
use crate::saml::binding::Binding;
use crate::saml::schema;
use crate::steps::common::logout::Sessions;
use crate::steps::common::received::{PLANTED_ELEMENT, check_rules};
use crate::steps::common::{AnswerKind, MessageKind, Steps, World};
use crate::target_file::Registered;
use crate::xml::{Document, Element};

pub(super) fn steps(steps: &mut Steps<IdpWorld>) {
    steps.given("the IdP has sent an assertion", "Skips if it has not.").run(|w, ()| {
        w.context.rests_on_refusal |= !w.has_assertion();
        skip_unless(w.has_assertion(), format!("the IdP does not grant this request: {}", w.context.outcome()))
    });
    steps
        .given("the IdP has sent no assertion", "Skips if it has.")
        .run(|w, ()| skip_unless(!w.has_assertion(), "the IdP grants this request"));
    steps.given("the IdP has sent an error response", "Skips if it has not.").run(|w, ()| {
        skip_unless(w.has_error(), format!("the IdP sends no error response here: {}", w.context.outcome()))
    });
    steps
        .given("an error response from the IdP", "Tries several requests that it cannot grant. Skips if none gets one.")
        .run_async(async |w, ()| w.provoke_error().await);
    steps.then("the IdP sends an assertion", "In a successful response.").claims(Claim::Assertion).run(|w, ()| {
        w.context.rests_on_refusal |= !w.has_assertion();
        w.context.judge(w.has_assertion(), "the IdP sends an assertion", w.context.outcome())
    });
    steps
        .then("the IdP sends no assertion", "To any address. A crash is a warning.")
        .claims(Claim::NoAssertion)
        .run(|w, ()| w.expect_no_assertion());
    steps.then("the IdP sends an error response", "With no assertion. A page is not enough.").run(|w, ()| {
        w.expect_no_assertion().or_else(|stop| if w.context.inbox.is_some() { Err(stop) } else { Ok(()) })?;
        w.context.judge(w.has_error(), "the IdP sends a response with an error status", w.context.outcome())
    });
    steps.then("the IdP sends a response", "Successful or not, with no page for the user on the way.").run(|w, ()| {
        w.context.judge(
            w.context.inbox.is_some(),
            "the IdP sends a response without asking the user",
            w.context.outcome(),
        )
    });
    steps
        .then(
            "the IdP sends an error response or keeps the cited rules",
            "For a request that it may grant or turn down.",
        )
        .also_checking(&["Response"])
        .run(|w, ()| {
            if w.has_assertion() {
                return check_rules(w, MessageKind::Response);
            }
            w.context.rests_on_refusal = true;
            w.context.judge(w.has_error(), "the IdP sends an assertion or an error response", w.context.outcome())
        });
    steps
        .then("the IdP sends no assertion or keeps the cited rules", "Any refusal passes.")
        .also_checking(&["Response"])
        .run(|w, ()| if w.has_assertion() { check_rules(w, MessageKind::Response) } else { w.expect_no_assertion() });
    steps
        .then("no assertion names the user {string}", "A refusal passes.")
        .run(|w, text: String| w.expect_no_value("Subject/NameID", &text));
    steps
        .then("no assertion reports the context {string}", "A refusal passes.")
        .run(|w, text: String| w.expect_no_value("AuthnContextClassRef", &text));
    steps
        .then("no {answer} goes to an unregistered address", "The IdP may refuse, or use a registered ACS of the SP.")
        .claims(Claim::NoStrayAssertion)
        .run(|w, granted: AnswerKind| {
            let stray = |response: &ReceivedMessage| {
                (granted == AnswerKind::Response || response.has_assertion())
                    && !w.ours().locations().any(|own| own == response.received.location.as_str())
            };
            let strayed = w.context.inbox.as_ref().is_some_and(stray);
            w.context.rests_on_refusal |= !w.has_assertion();
            let expected = "the IdP answers only at an ACS in this SP's metadata";
            // Core 3.4.1 lets a signature vouch for the URL.
            if strayed && w.path.key.is_some() {
                return Err(Stop::breach_by(Basis::Allowed, expected, w.context.outcome()));
            }
            w.context.forbid(strayed, expected, w.context.outcome())?;
            w.context.expect_no_crash("nothing was sent to an unregistered address")
        });
    steps.then("the IdP does not answer the forgery", "It may refuse, or answer the request that was signed.").run(
        |w, ()| {
            let forged = w.context.draft()?.document.root().attribute("ID").map(str::to_owned);
            match &w.context.inbox {
                Some(response) if response.root().attribute("InResponseTo") != forged.as_deref() => {
                    w.context.judge(true, "", w.context.outcome())
                }
                _ => w.expect_no_assertion(),
            }
        },
    );
    steps.then("the IdP answers at the SP's other ACS", "By URL or by index.").run_async(async |w, ()| {
        w.require_registered(Registered::Metadata)?;
        let known = w.knows_other_consumer().await?;
        let observed =
            if known { "the IdP answers there" } else { "the IdP answers there neither by URL nor by index" };
        w.context.judge(known, "the IdP knows every ACS in our metadata", observed)
    });
    steps
        .then("no assertion comes without the password", "A refusal passes.")
        .fixes(Dimension::Session)
        .not_on(&[Branch::Ecp])
        .run(|w, ()| {
            let (holds, outcome) = (w.prompted || !w.has_assertion(), w.context.outcome());
            w.context.forbid(!holds, "the IdP asks for the password", format!("{}; {outcome}", asked(w.prompted)))
        });
    steps
        .then("the password was not asked for", "In the last login.")
        .fixes(Dimension::Session)
        .not_on(&[Branch::Ecp])
        .run(|w, ()| w.context.judge(!w.prompted, "the IdP uses its session", asked(w.prompted)));
    steps
        .then("the cookies from before the login are of no use", "A copy of them gets no assertion.")
        .fixes(Dimension::Session)
        .not_on(&[Branch::Ecp])
        .run_async(async |w, ()| {
            let storage = w.storage_before_login.clone().ok_or(Stop::error("the user has not logged in yet"))?;
            let goes_on = w.has_session(storage).await?;
            w.context.forbid_session_in_old_cookies(goes_on)
        });
    steps
        .then(
            "the response has taken no markup from the request",
            "It has no element or attribute named `samlspec-probe`. A refusal passes.",
        )
        .run(|w, ()| {
            let is_planted =
                |own: &Element<'_>| own.name() == PLANTED_ELEMENT || own.attribute(PLANTED_ELEMENT).is_some();
            let planted = w.context.inbox.as_ref().and_then(|response| response.root().subtree().find(is_planted));
            let observed = planted.map(|element| format!("the response has our markup at {}", element.name()));
            let expected = "text from a request stays text";
            w.context.forbid(observed.is_some(), expected, observed.unwrap_or(w.context.outcome()))?;
            w.context.expect_no_crash("no markup was signed")
        });
    steps.then("the response does not come by Redirect", "A refusal passes.").run(|w, ()| {
        let redirected =
            w.context.inbox.as_ref().is_some_and(|response| response.received.binding == Binding::Redirect);
        w.context.judge(!redirected, "a response comes by POST or not at all", w.context.outcome())
    });
    steps.then("the page with the response has the HTTP status 200", "Whatever the SAML status.").run(|w, ()| {
        let status = w.context.carrier()?.status.as_u16();
        w.context.judge(status < 400, "no HTTP error", format!("the page has the status {status}"))
    });
    steps.then("the page with the response is XHTML", "Well-formed, in XHTML's namespace.").run(|w, ()| {
        let problem = Document::xhtml_fault(&w.context.carrier()?.text());
        w.context.judge(problem.is_none(), "the page is XHTML", problem.unwrap_or("the page is XHTML".to_owned()))
    });
    steps.then("the page with the response works without scripts", "Its form has a button.").run(|w, ()| {
        let page = w.context.carrier()?;
        // A parser with scripts on reads what is in noscript as text.
        let source = page.text().to_lowercase().replace(['"', '\''], "");
        let holds = ["<button", "type=submit", "type=image"].iter().any(|markup| source.contains(markup));
        let observed = if holds { "the form has a button" } else { "the form has no button" };
        w.context.judge(holds, "the form has a button", observed)
    });
}

fn asked(prompted: bool) -> &'static str {
    if prompted { "the IdP asked for the password" } else { "the IdP did not ask for the password" }
}

impl IdpWorld {
    fn has_error(&self) -> bool {
        self.context.inbox.as_ref().is_some_and(|response| !response.is_success())
    }

    fn expect_no_assertion(&mut self) -> Result<(), Stop> {
        // A host that we may not visit could be where the IdP has its login page.
        if self.context.inbox.is_none()
            && self.context.answer()?.navigation().is_some_and(|navigation| matches!(navigation.end, End::Elsewhere(_)))
        {
            return Err(Stop::error(format!(
                "{}; if that host is the IdP's own, add it to `http.allow`",
                self.context.outcome()
            )));
        }
        let sent = self.context.inbox.as_ref().is_some_and(ReceivedMessage::has_assertion);
        self.context.forbid(sent, "the IdP sends no assertion", self.context.outcome())?;
        self.context.expect_no_crash("no assertion was sent")
    }

    fn expect_no_value(&mut self, path: &str, unwanted: &str) -> Result<(), Stop> {
        if !self.has_assertion() {
            return self.expect_no_assertion();
        }
        let value = self.context.first_value(&path.parse()?)?;
        self.context.forbid(value == unwanted, &format!("{path} is not {unwanted:?}"), format!("{path} is {value:?}"))
    }

    async fn provoke_error(&mut self) -> Result<(), Stop> {
        let unknown_format = r#"<samlp:NameIDPolicy Format="urn:example:samlspec:unknown"/>"#;
        let reuse = std::mem::replace(&mut self.reuse, Reuse::None);
        for passive in [true, false] {
            self.draft_request(self.usual_path()?)?;
            let document = &mut self.context.draft()?.document;
            let root = document.root().id;
            if passive {
                document.set_attribute(root, "IsPassive", "true");
            } else {
                schema::add(document, root, unknown_format)?;
            }
            self.log_in_with_request(self.account()).await?;
            if self.has_error() {
                return Ok(());
            }
            self.context.change_browser();
            self.reuse = reuse;
        }
        Err(Stop::absent("the IdP sends no error response, neither to IsPassive nor to an unknown NameID format"))
    }
}
