//! The steps that start and drive the mocks.

use std::sync::LazyLock;

use cucumber_expressions::Expression;
use futures::future::LocalBoxFuture;
use regex::Regex;

use super::state::Saml;
use crate::base::{Error, ErrorKind};
use crate::catalogue::read_step;
use crate::serve::{MockIdp, MockSp, Session};
use crate::steps::unescape;

type Failure = Box<dyn std::error::Error>;
type Action = for<'a> fn(&'a mut Saml, &'a Arguments) -> LocalBoxFuture<'a, Result<(), Failure>>;

struct Arguments {
    /// Those in the step's line, as many as its expression has.
    values: Vec<String>,
    doc_string: Option<String>,
    table: Option<Vec<Vec<String>>>,
}

macro_rules! step {
    ($expression:literal, |$saml:ident, $arguments:pat_param| $body:expr) => {
        ($expression, |$saml, $arguments| {
            Box::pin(async move {
                $body;
                Ok(())
            })
        })
    };
}

const STEPS: &[(&str, Action)] = &[
    step!("a mock IdP", |saml, _| saml.idp = Some(MockIdp::start().await?)),
    step!("a mock SP", |saml, _| saml.sp = Some(MockSp::start().await?)),
    step!("a mock IdP with this configuration:", |saml, own| saml.idp = Some(MockIdp::with_config(own.text()?).await?)),
    step!("a mock SP with this configuration:", |saml, own| saml.sp = Some(MockSp::with_config(own.text()?).await?)),
    step!("the mocks trust each other", |saml, _| {
        saml.sp()?.add_idp_metadata(&saml.idp()?.metadata().await?).await?;
        saml.idp()?.add_sp_metadata(&saml.sp()?.metadata().await?).await?
    }),
    step!("the mock IdP trusts the SP {string} with the ACS {string}", |saml, own| {
        saml.idp()?.add_sp(&own.values[0], &own.values[1]).await?
    }),
    step!("the mock IdP has the user {string} with the password {string} and these attributes:", |saml, own| {
        saml.idp()?.add_user(&own.values[0], &own.values[1], &own.pairs()?)?
    }),
    step!("the mock IdP's next response is that of {string}", |saml, own| saml
        .idp()?
        .set_next_defect(&own.values[0])?),
    step!("the mock IdP's clock moves by {int} second(s)", |saml, own| {
        saml.idp()?.advance_clock(own.values[0].parse()?)?
    }),
    step!("the mock SP's clock moves by {int} second(s)", |saml, own| {
        saml.sp()?.advance_clock(own.values[0].parse()?)?
    }),
    step!("the mock IdP is reset", |saml, _| saml.idp()?.reset().await?),
    step!("the mock SP is reset", |saml, _| saml.sp()?.reset().await?),
    step!("the mock SP starts a login", |saml, _| {
        let request = saml.sp()?.start_login().await?;
        saml.request = Some(request.form.unwrap_or(request.url))
    }),
    step!("the mock IdP answers for {string}", |saml, own| {
        let request = saml.request.as_ref().ok_or("there is no request: start a login, or set `Saml::request`")?;
        saml.response = Some(saml.idp()?.response_to(request, &own.values[0]).await?)
    }),
    step!("the mock IdP sends {string} to the SP {string} unasked", |saml, own| {
        saml.response = Some(saml.idp()?.unsolicited_response(&own.values[1], &own.values[0]).await?)
    }),
    step!("the mock SP receives the response", |saml, _| {
        let response = saml.response.as_ref().ok_or("there is no response: have one made, or set `Saml::response`")?;
        saml.login = Some(saml.sp()?.consume(response).await)
    }),
    step!("the mock SP logs in {string}", |saml, own| {
        let user = &saml.session()?.user;
        expect(*user == own.values[0], format!("it logged in {user:?}"))?
    }),
    step!("the mock SP sees the attribute {string} with the value {string}", |saml, own| {
        let attributes = &saml.session()?.attributes;
        let has_value = attributes.get(&own.values[0]).is_some_and(|values| values.contains(&own.values[1]));
        expect(has_value, format!("it sees {attributes:?}"))?
    }),
    step!("the mock SP refuses the response, saying {string}", |saml, own| match saml.login()? {
        Ok(session) => expect(false, format!("it logged in {:?}", session.user))?,
        Err(cause) => {
            let is_meant = cause.kind() == ErrorKind::Refused && cause.to_string().contains(&own.values[0]);
            expect(is_meant, format!("it says: {cause}"))?
        }
    }),
];

pub(super) fn expressions() -> impl Iterator<Item = &'static Regex> {
    static ALL: LazyLock<Vec<Regex>> =
        LazyLock::new(|| STEPS.iter().map(|(text, _)| Expression::regex(*text).expect("a valid expression")).collect());
    ALL.iter()
}

pub(super) async fn run(saml: &mut Saml, step: &gherkin::Step) -> Result<(), String> {
    let step = read_step(step);
    let found = expressions().zip(STEPS).find_map(|(regex, (_, action))| Some((regex.captures(&step.text)?, action)));
    let (captures, action) = found.ok_or("there is no such step")?;
    let values = captures.iter().skip(1).flatten().map(|value| unescape(value.as_str())).collect();
    action(saml, &Arguments { values, doc_string: step.doc_string, table: step.table }).await.map_err(|e| e.to_string())
}

fn expect(holds: bool, otherwise: String) -> Result<(), String> {
    if holds { Ok(()) } else { Err(otherwise) }
}

impl Arguments {
    fn text(&self) -> Result<&str, &'static str> {
        self.doc_string.as_deref().ok_or("this step takes a doc string under it")
    }

    fn pairs(&self) -> Result<Vec<(&str, &str)>, &'static str> {
        let rows = self.table.as_ref().filter(|rows| rows.iter().all(|row| row.len() == 2));
        let rows = rows.ok_or("this step takes a data table under it, with a name and a value in each row")?;
        Ok(rows.iter().map(|row| (&*row[0], &*row[1])).collect())
    }
}

impl Saml {
    fn idp(&self) -> Result<&MockIdp, &'static str> {
        self.idp.as_ref().ok_or("there is no mock IdP: start with `Given a mock IdP`")
    }

    fn sp(&self) -> Result<&MockSp, &'static str> {
        self.sp.as_ref().ok_or("there is no mock SP: start with `Given a mock SP`")
    }

    fn login(&self) -> Result<&Result<Session, Error>, &'static str> {
        self.login.as_ref().ok_or("the mock SP has received no response")
    }

    fn session(&self) -> Result<&Session, Failure> {
        Ok(self.login()?.as_ref().map_err(|cause| format!("it refused the response: {cause}"))?)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_guide_lists_each_step_and_none_is_also_a_step_of_the_cases() {
        let guide = include_str!("../../docs/cucumber.md");
        for (expression, _) in super::STEPS {
            assert!(guide.contains(&format!("`{expression}`")), "{expression}");
            let line = expression.replace("{string}", "\"x\"").replace("{int}", "2").replace("(s)", "s");
            assert_eq!(
                super::expressions().chain(crate::steps::expressions()).filter(|own| own.is_match(&line)).count(),
                1
            );
        }
    }
}
