//! Steps in which our IdP answers as a vendor's does.

use super::SpWorld;
use super::paths::LOGIN;
use crate::base::clock;
use crate::compose::Draft;
use crate::driver::DriverError;
use crate::outcome::{Dimension, Effect, Stop};
use crate::saml::binding::Binding;
use crate::saml::message;
use crate::saml::names::{SAML, TRANSIENT};
use crate::saml::response::{Assertion, NameId};
use crate::steps::common::{Placement, Steps, World};
use crate::target_file::Reading;
use crate::vendors::{Configuration, Objection, Person, Selected, Signed, Situation, Vendor};
use crate::xml::Document;

/// How many requests are looked at, for a fault that shows only in some.
const REQUESTS: usize = 12;

/// How a vendor is set up for a login, and who logs in.
#[derive(Debug, Clone)]
pub(super) struct VendorLogin {
    pub(super) vendor: &'static Vendor,
    pub(super) selected: Vec<Selected>,
    /// The names of the SP's attributes that an administrator has added.
    pub(super) added: Vec<String>,
    pub(super) situation: Situation,
    /// Only the layout, the signatures and the times are the vendor's. The rest is as the SP likes it.
    pub(super) only_shape: bool,
}

pub(super) fn steps(steps: &mut Steps<SpWorld>) {
    steps
        .given(
            "the vendor is set up for the SP, and answers for {user}",
            "With the fewest settings changed by which an ordinary user gets in. Skips if there are none.",
        )
        .does(Effect::StartsLogin)
        .does(Effect::ChangesSession)
        .run_async(async |w, situation: Situation| {
            let default = VendorLogin::new(w.context.vendor()?);
            let working = if w.works(&default).await? { Some(default) } else { w.mend_afresh(&default).await? };
            let login = working.ok_or(Stop::skip("not even an ordinary user can log in"))?;
            w.start(None).await?;
            match w.answer_as(&VendorLogin { situation, ..login })? {
                Some(objection) => Err(Stop::breach("the vendor answers the request", objection.to_string())),
                None => Ok(()),
            }
        });
    steps
        .when(
            "the IdP answers as the vendor does by default",
            "The vendor is that of the scenario's tag. If it would refuse the request, the case ends.",
        )
        .fixes(Dimension::Signature)
        .fixes(Dimension::Encryption)
        .does(Effect::ChangesSession)
        .run_async(async |w, ()| {
            let login = VendorLogin::new(w.context.vendor()?);
            match w.answer_as(&login)? {
                Some(objection) => Err(w.breach_and_cure(&login, &objection.to_string()).await?),
                None => Ok(()),
            }
        });
    steps
        .when(
            "the IdP answers as the vendor, with the SP's NameID and attributes",
            "Only the layout, the signatures and the times are the vendor's.",
        )
        .varies(LOGIN)
        .fixes(Dimension::Signature)
        .run(|w, ()| w.answer_as(&VendorLogin { only_shape: true, ..VendorLogin::new(w.context.vendor()?) }).map(drop));
    steps
        .then("the user is logged in with no setting changed", "If not, it looks for the vendor's settings that help.")
        .run_async(async |w, ()| {
            let login = w.vendor_login.clone().ok_or(Stop::error("no step has answered as the vendor"))?;
            match w.refusal().await? {
                Some(observed) => Err(w.breach_and_cure(&login, &observed).await?),
                None => w.context.judge(true, "", "the user is logged in"),
            }
        });
    steps.then("the vendor takes each of 12 requests", "By the demands in its pack.").run_async(async |w, ()| {
        let vendor = w.context.vendor()?;
        for number in 1..=REQUESTS {
            let unmet = vendor.unmet(w.context.inbox()?.for_vendor());
            let objections: Vec<_> = unmet.iter().map(|(_, objection)| objection.to_string()).collect();
            w.context.forbid(!objections.is_empty(), "the vendor takes the request", objections.join("; "))?;
            if number < REQUESTS {
                w.fetch_request(None).await?;
            }
        }
        w.context.judge(true, "", format!("{} takes the SP's requests", vendor.title))
    });
}

/// Shibboleth names the browser's address. We cannot know from which one the SP sees us.
fn forget_address(response: &mut Document) {
    for id in response.root().descendants(SAML, "SubjectConfirmationData").map(|data| data.id).collect::<Vec<_>>() {
        response.remove_attribute(id, "Address");
    }
}

impl VendorLogin {
    fn new(vendor: &'static Vendor) -> Self {
        Self { vendor, selected: Vec::new(), added: Vec::new(), situation: Situation::Ordinary, only_shape: false }
    }
}

impl From<Signed> for Placement {
    fn from(signed: Signed) -> Self {
        match signed {
            Signed::Assertion => Self::Assertion,
            Signed::Response => Self::Response,
            Signed::Both => Self::Both,
        }
    }
}

impl SpWorld {
    pub(super) fn configuration(&self, login: &VendorLogin) -> Result<Configuration, Stop> {
        let is_an_sp = || Stop::error(format!("{} is an SP, and so is the target", login.vendor.title));
        let mut configuration = Configuration::new(login.vendor, self.sp()).ok_or_else(is_an_sp)?;
        login.selected.iter().for_each(|selected| configuration.apply(selected.change()));
        let added = self.user.attributes.iter().filter(|attribute| login.added.contains(&attribute.name));
        configuration.attributes = added.cloned().collect();
        Ok(configuration)
    }

    /// The assertion that the controls would send now.
    pub(super) fn usual_assertion(&self) -> Assertion {
        self.user.assertion(&self.target().file, self.sp(), &self.asked(), clock::now())
    }

    /// Drafts the vendor's response in place of ours, unless the vendor would give none.
    pub(super) fn answer_as(&mut self, login: &VendorLogin) -> Result<Option<Objection>, Stop> {
        let (configuration, now) = (self.configuration(login)?, clock::now());
        let person = self.person(login.situation, &configuration)?;
        if let Some(objection) = self.objection(&configuration, &person).filter(|_| !login.only_shape) {
            return Ok(Some(objection));
        }
        if login.vendor.metadata.resolves_artifacts() == Some(false) && !login.only_shape {
            self.binding = Some(Binding::Post);
            let request = self.request.take();
            self.answer(request, None)?;
        }
        let mut assertion = configuration.assertion(&person, [self.ours(), self.sp()], &self.asked(), now);
        if login.only_shape {
            let Assertion { name_id, audience, context_class, attributes, .. } = self.usual_assertion();
            let name_id = NameId { value: name_id.value, format: name_id.format, ..assertion.name_id };
            assertion = Assertion { name_id, audience, context_class, attributes, ..assertion };
        } else {
            self.know_user_as(person, &assertion.name_id);
        }
        let request = self.request.as_ref().and_then(|request| request.id.as_deref());
        let header = message::header(self.ours(), &self.consumer()?, request, now);
        let signer = configuration.signer(self.issuers_key().clone());
        let document = configuration.response(&header, &assertion, &signer);
        let mut wire = self.context.draft()?.wire.clone();
        if wire.binding == Binding::Post {
            configuration.prologue().clone_into(&mut wire.prologue);
        }
        let mut document = document.ok_or(Stop::error("the pack's layout cannot be filled"))?;
        forget_address(&mut document);
        self.context.begin(Draft::as_written(document, wire, signer));
        (self.placement, self.vendor_login) = (Some(configuration.signed.into()), Some(login.clone()));
        self.encrypt_as(&configuration, login.only_shape).map(|()| None)
    }

    fn encrypt_as(&mut self, configuration: &Configuration, only_shape: bool) -> Result<(), Stop> {
        let target = self.fixture.target.clone();
        match (only_shape, self.fixture.demanded_encryption(), configuration.encryption_for(&target.entity)) {
            (true, Some(algorithms), _) => self.encrypt_with(algorithms)?,
            (false, _, Some((encryption, key))) => {
                self.context.draft()?.encrypt_assertions_with(&target.entity, encryption.encrypter(key.clone()));
            }
            _ => {}
        }
        Ok(())
    }

    /// Where the target file fixes the users, the vendor's directory has them under the same names.
    fn person(&self, situation: Situation, configuration: &Configuration) -> Result<Person, Stop> {
        let (name, free) = (&self.user.name_id, self.require_free_names());
        let username = name.split('@').next().filter(|_| free.is_ok()).unwrap_or(name);
        if situation == Situation::Guest {
            free?;
        }
        let (given_name, surname) = (Some("Sam".to_owned()), Some("Spec".to_owned()));
        let person = Person { given_name, surname, ..Person::new(username, name) };
        person.being(situation, configuration.facts).ok_or(Stop::skip(format!("the pack has no facts on {situation}")))
    }

    fn objection(&self, configuration: &Configuration, person: &Person) -> Option<Objection> {
        let request = self.request.as_ref().and(self.context.inbox.as_ref());
        let is_signed = request.is_none_or(|request| !request.signature_algorithms().is_empty());
        let is_forced = request.is_some_and(|request| request.root().flag("ForceAuthn") == Some(true));
        let general = configuration.objection(self.sp(), &self.asked(), is_signed);
        general.or_else(|| configuration.objection_to(person, &self.asked(), is_forced))
    }

    /// Any identifier that the vendor sends may be shown, but for a transient one that the SP has not asked for.
    fn know_user_as(&mut self, person: Person, name_id: &NameId) {
        let is_transient = |name_id: &NameId| name_id.format.as_deref() == Some(TRANSIENT);
        let identifies = !is_transient(name_id) || is_transient(&self.usual_assertion().name_id);
        self.user.aliases = vec![person.user, person.username, person.email];
        self.user.aliases.extend(identifies.then(|| name_id.value.clone()));
    }

    /// What was seen in place of the user's session, after the vendor's response.
    pub(super) async fn refusal(&mut self) -> Result<Option<String>, Stop> {
        let reading = match self.query_session().await {
            // The session page may not fit the pattern in the target file if it shows an opaque name.
            Err(cause @ DriverError::SessionUnclear(_)) => return Ok(Some(cause.to_string())),
            session => session?.reading,
        };
        let name_id: Vec<_> =
            "Subject/NameID".parse::<crate::xml::Path>()?.values(self.context.draft()?.document.root());
        Ok(match &reading {
            _ if self.is_user(&reading) => None,
            Reading::Named(name) if name_id.iter().any(|sent| sent.eq_ignore_ascii_case(name.trim())) => {
                Some("the SP names the user by a transient NameID, so each login is another user's".to_owned())
            }
            _ => Some(self.describe(&reading)?),
        })
    }

    async fn breach_and_cure(&mut self, login: &VendorLogin, observed: &str) -> Result<Stop, Stop> {
        let (configuration, mended) = (self.configuration(login)?, self.mend(login).await?);
        let settings = mended.iter().flat_map(|mended| {
            mended.selected[login.selected.len()..].iter().map(|selected| selected.describe(&mended.added))
        });
        let is_taken = self.fixture.placements().contains(&configuration.signed.into());
        let observed = match self.context.answer.is_some() && !is_taken {
            true => format!("{} signs {}, and {observed}", login.vendor.title, configuration.signed.describe()),
            false => observed.to_owned(),
        };
        self.context.rests_on_refusal = true;
        Ok(self.context.breach_until(settings.collect(), "the user is logged in", &observed))
    }
}
