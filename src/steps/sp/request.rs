//! Steps that judge the SP's request, beyond those for any message.

use super::SpWorld;
use crate::saml::binding::Received;
use crate::saml::metadata::Endpoint;
use crate::saml::names::last_part;
use crate::steps::common::received::check_rules;
use crate::steps::common::{MessageKind, Steps, World};

/// .NET, and so Entra ID, reads no more.
const MAX_FRACTION_DIGITS: usize = 7;

pub(super) fn steps(steps: &mut Steps<SpWorld>) {
    steps
        .then("each of 12 requests keeps the cited rules", "For a fault that shows only in some.")
        .checking(&["AuthnRequest"])
        .run_async(async |w, ()| {
            for _ in 1..12 {
                check_rules(w, MessageKind::Request)?;
                w.fetch_request(None).await?;
            }
            check_rules(w, MessageKind::Request)
        });
    steps.then("the next request has another ID", "In another browser.").run_async(async |w, ()| {
        let ids = [w.request()?.id.clone(), w.fetch_request(None).await?.id].map(Option::unwrap_or_default);
        w.context.judge(
            ids[0] != ids[1],
            "each request has an ID of its own",
            format!("the IDs are {:?} and {:?}", ids[0], ids[1]),
        )
    });
    steps.then("the request's time has at most seven decimals", "More than some IdPs read.").run(|w, ()| {
        let stated = w.context.first_value(&"AuthnRequest/@IssueInstant".parse()?)?;
        let digits =
            stated.split_once('.').map_or(0, |(_, rest)| rest.chars().take_while(char::is_ascii_digit).count());
        w.context.judge(digits <= MAX_FRACTION_DIGITS, "at most seven decimals", format!("IssueInstant is {stated}"))
    });
    steps
        .then(
            "the request does not ask for exactly a password",
            "Its RequestedAuthnContext, if any, allows other ways.",
        )
        .run(|w, ()| {
            let asked = &w.request()?.content;
            let classes: Vec<_> = asked.context_classes.iter().map(|class| last_part(class)).collect();
            let observed = match (&classes[..], asked.comparison.as_deref().unwrap_or("exact")) {
                ([], _) => "the request asks for no authentication context".to_owned(),
                (_, comparison) => {
                    format!("the request asks for {}, with the comparison {comparison}", classes.join(" or "))
                }
            };
            let holds = !asked.demands_password();
            w.context.judge(holds, "users can also sign in without a password", observed)
        });
    steps.then("the request has come to an endpoint with its binding", "As our metadata lists them.").run(|w, ()| {
        let Received { binding, location, .. } = &w.context.inbox()?.received;
        let is_listed = |own: &Endpoint| own.binding == *binding && own.location == location.as_str();
        let (holds, observed) = (w.ours().single_sign_on.iter().any(is_listed), w.context.outcome());
        w.context.judge(holds, "the request goes to our endpoint for its binding", observed)
    });
    steps.then("the request's query is joined to our endpoint's", "With `&`, since ours already has one.").run(
        |w, ()| {
            let broken = w.context.inbox()?.had_second_question_mark;
            let observed = if broken { "the URL has a second question mark" } else { "the URL has one query" };
            w.context.judge(!broken, "the URL has one query", observed)
        },
    );
    steps.then("the request escapes our endpoint's URL", "The second IdP's has an ampersand.").run(|w, ()| {
        let is_bare = w.context.inbox()?.had_bare_ampersand;
        let observed = if is_bare { "the request has a bare `&`, and so is not XML" } else { "the request is XML" };
        w.context.judge(!is_bare, "the request writes `&` as `&amp;`", observed)
    });
}
