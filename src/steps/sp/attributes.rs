//! Steps about attributes: those that the SP requires, and the one that it shows.

use super::SpWorld;
use crate::agent::Navigation;
use crate::base::text;
use crate::compose::Party;
use crate::driver::ValueRule;
use crate::outcome::{Need, Stop, skip_unless};
use crate::peer::ProfileIdp;
use crate::saml::names::SAML;
use crate::saml::response::Attribute;
use crate::saml::schema;
use crate::steps::common::{DocString, Steps, Table, World, Xml};
use crate::target_file::Reading;

/// More than the 200 at which Entra ID stops listing groups, and than a cookie can hold.
const MANY_GROUPS: usize = 300;

pub(super) fn steps(steps: &mut Steps<SpWorld>) {
    steps
        .given(
            "the SP shows an attribute",
            "The one that `{attribute}` stands for. Skips unless the target file says how to read it.",
        )
        .needs(Need::Attributes)
        .run_async(async |w, ()| w.confirm_shown().await);
    steps
        .when("the IdP adds the attribute {xml}", "One or more Attribute elements.")
        .run(|w, xml: Xml| w.add_attribute(&xml.0));
    steps
        .when("the IdP adds the attribute:", "The same, from a doc string.")
        .run(|w, xml: DocString| w.add_attribute(&xml.0));
    steps.when("the IdP adds the attributes:", "One for each row of a data table: its name, and its values.").run(
        |w, table: Table<String>| {
            let attribute = |(name, mut values): (String, Vec<String>)| {
                values.retain(|value| !value.is_empty());
                Attribute::new(&name, values).tag().to_string()
            };
            w.add_attribute(&table.0.into_iter().map(attribute).collect::<String>())
        },
    );
    steps.when("the IdP puts the user in hundreds of groups", "As values of one attribute.").run(|w, ()| {
        let groups = (0..MANY_GROUPS).map(|number| format!("CN=Group {number},OU=Groups,DC=example,DC=org"));
        w.add_attribute(&Attribute::new("samlspecGroups", groups.collect()).tag().to_string())
    });
    steps
        .then("the SP shows the value {string}", "The user is logged in, and this is the attribute's only value.")
        .needs(Need::Attributes)
        .run_async(async |w, text: String| w.expect_shown(ValueRule::Are(vec![text])).await);
    steps
        .then("the SP shows the value {string}, or nobody is logged in", "The same, but a refusal passes.")
        .needs(Need::Attributes)
        .run_async(async |w, text: String| match w.read_session().await? {
            session if session.reading == Reading::Nobody => w.judge_session(&session, "nobody is logged in"),
            _ => w.expect_shown(ValueRule::Are(vec![text])).await,
        });
    steps.then("the SP shows the values {string} and {string}", "In either order.").needs(Need::Attributes).run_async(
        async |w, (first, second): (String, String)| w.expect_shown(ValueRule::Are(vec![first, second])).await,
    );
    steps
        .then("the SP shows a value that holds {string}", "Whatever else it has.")
        .needs(Need::Attributes)
        .run_async(async |w, text: String| w.expect_shown(ValueRule::OneContains(text)).await);
    steps
        .then("the SP does not show the value {string}", "The user is logged in, and the attribute lacks this value.")
        .needs(Need::Attributes)
        .run_async(async |w, text: String| w.expect_shown(ValueRule::NoneIs(text)).await);
    steps
        .then(
            "a response without a required attribute logs nobody in",
            "Tries each that the metadata or the target file calls required.",
        )
        .run_async(async |w, ()| w.expect_required(false).await);
    steps
        .then("a response with an empty required attribute logs nobody in", "The same, with an empty value.")
        .run_async(async |w, ()| w.expect_required(true).await);
}

/// The name of the attribute that the session page shows.
pub(super) fn shown(world: &SpWorld) -> Result<&str, Stop> {
    let name = world.target().file.shown_attribute();
    name.ok_or(Stop::skip("the target file does not say how to read attributes (`session.attributes`)"))
}

impl SpWorld {
    pub(super) fn add_attribute(&mut self, xml: &str) -> Result<(), Stop> {
        let draft = self.context.draft()?.for_party(Party::Idp)?;
        let statement = draft.select_or_make("Assertion/AttributeStatement")?;
        schema::add(&mut draft.document, statement, xml)?;
        Ok(())
    }

    async fn confirm_shown(&mut self) -> Result<(), Stop> {
        let name = shown(self)?.to_owned();
        let mut plain = self.rehearsal();
        let sent = plain.user.attributes.iter().find(|attribute| attribute.name == name);
        if sent.is_some_and(|attribute| attribute.values.contains(&plain.user.name)) {
            return Err(Stop::skip(format!("{name} holds the user's name: choose another in `session.attribute`")));
        }
        plain.start(None).await?;
        plain.log_in().await?;
        let session = plain.read_session().await?;
        plain.context.driver.note_values_judged(None);
        self.adopt(plain);
        if session.values.is_empty() {
            let reason = format!("the harness's `attributes` have no value of {name} after a valid login");
            skip_unless(self.target().file.library.is_none(), reason)?;
            return Err(Stop::error(format!(
                "`session.attributes` finds no value of {name} after a valid login: {}",
                session.page.iter().map(Navigation::describe).collect::<String>()
            )));
        }
        Ok(())
    }

    async fn expect_shown(&mut self, rule: ValueRule) -> Result<(), Stop> {
        let found = self.expect_user().await?.values;
        self.judge_values(&rule, &found)
    }

    pub(super) fn judge_values(&mut self, rule: &ValueRule, found: &[String]) -> Result<(), Stop> {
        let name = shown(self)?.to_owned();
        self.context.driver.note_values_judged(Some(rule));
        let observed = text::excerpt(&format!("the SP shows {name} as {found:?}"), 500);
        self.context.judge(rule.holds_for(found), &format!("the SP shows {name} {rule}"), observed)
    }

    async fn expect_required(&mut self, keep_empty: bool) -> Result<(), Stop> {
        let target = &self.fixture.target;
        let listed = target.entity.requested_attributes.iter().filter(|(_, required)| *required);
        let mut required: Vec<_> =
            target.file.identity.required.clone().unwrap_or(listed.map(|(wanted, _)| wanted.name.clone()).collect());
        // The request may name another AttributeConsumingService than the default one.
        let is_sent = |name: &String, idp: &ProfileIdp| idp.releases(name, &target.entity, &self.wishes());
        required.retain(|name| self.peer().profile.as_ref().is_none_or(|idp| is_sent(name, idp)));
        skip_unless(!required.is_empty(), "neither the metadata nor `identity.required` names a required attribute")?;
        for name in required {
            self.user = self.rehearsal().user;
            self.start(None).await?;
            let document = &mut self.context.draft()?.document;
            let attributes = document.root().descendants(SAML, "Attribute");
            let named = attributes.filter(|attribute| attribute.attribute("Name") == Some(&name));
            for attribute in named.map(|attribute| attribute.id).collect::<Vec<_>>() {
                if keep_empty {
                    document.set_content(attribute, &[]);
                    schema::add(document, attribute, "<saml:AttributeValue/>")?;
                } else {
                    // A statement may not be empty.
                    let statement =
                        document.element(attribute).parent().filter(|statement| statement.elements().count() == 1);
                    document.remove(statement.map_or(attribute, |statement| statement.id));
                }
            }
            self.sign_and_send().await?;
            self.expect_nobody().await?;
        }
        Ok(())
    }
}
