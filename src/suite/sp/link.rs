//! Steps for an SP whose login links differ, and on the form of the request that a link leads to.

use regex::Regex;

use super::SpWorld;
use crate::suite::outcome::Stop;
use crate::suite::pages::address;
use crate::suite::vocabulary::Action::{Later, Now};
use crate::suite::vocabulary::{Definition, given, then};
use crate::xml::Document;

pub(super) fn steps() -> Vec<Definition<SpWorld>> {
    vec![
        given(
            "a login started at {string}",
            "In a new browser, at this URL or path in place of `login.url`.",
            Later(|w, a| {
                Box::pin(async {
                    let request = w.fetch_request(Some(&address(w, &a[0])?)).await?;
                    w.answer(Some(request), None)
                })
            }),
        ),
        then("the request has a signature", "In its query or its XML.", Now(|w, _| expect_signed(w, true))),
        then("the request has no signature", "In neither.", Now(|w, _| expect_signed(w, false))),
        then(
            "the request's RelayState is the address {string}",
            "This URL, or this path on the SP's site.",
            Now(|w, a| {
                let (wanted, sent) = (address(w, &a[0])?, w.scene.inbox()?.received.relay_state.clone());
                let observed =
                    sent.as_ref().map_or("there is none".to_owned(), |sent| format!("RelayState is {sent:?}"));
                w.scene.judge(sent.as_deref() == Some(wanted.as_str()), &format!("RelayState is {wanted}"), observed)
            }),
        ),
        then(
            "the request's {path} matches {string}",
            "A regular expression. Skips if there is no value.",
            Now(|w: &mut SpWorld, a| {
                let (value, pattern) = (w.scene.first_value(&a.path(0)?)?, Regex::new(&a[1]).map_err(Stop::error)?);
                w.scene.judge(
                    pattern.is_match(&value),
                    &format!("{} matches {pattern}", &a[0]),
                    format!("{} is {value:?}", &a[0]),
                )
            }),
        )
        .reading(),
        then(
            "the page with the request is XHTML that submits itself",
            "Well-formed, in XHTML's namespace, and with a script that submits its form on loading.",
            Now(|w, _| {
                let (page, expected) = (w.scene.inbox()?.carrier()?, "the page is XHTML that submits itself");
                let submits = page
                    .html()
                    .root_element()
                    .descendent_elements()
                    .any(|element| element.attr("onload").is_some_and(|code| code.contains("submit")));
                let fault =
                    Document::xhtml_fault(&page.text()).or((!submits).then(|| "nothing submits the form".to_owned()));
                w.scene.judge(fault.is_none(), expected, fault.unwrap_or(expected.to_owned()))
            }),
        ),
    ]
}

fn expect_signed(world: &mut SpWorld, wanted: bool) -> Result<(), Stop> {
    let signed = !world.scene.inbox()?.signature_algorithms().is_empty();
    let words = |signed| if signed { "the request is signed" } else { "the request is not signed" };
    world.scene.judge(signed == wanted, words(wanted), words(signed))
}
