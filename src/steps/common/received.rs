//! Steps that judge the last message from the target, and the pages that came with it.

use jiff::SignedDuration;

use super::context::CaseContext;
use super::definition::Steps;
use super::parameters::{MessageKind, Table};
use super::published::published;
use super::world::World;
use crate::base::text::excerpt;
use crate::compose::Side;
use crate::outcome::{Branch, Effect, Need, Stop, skip_unless};
use crate::rules::{self, Answers, Context, Finding};
use crate::saml::binding::Binding;
use crate::saml::message::status_codes;
use crate::saml::names::last_part;
use crate::saml::time;
use crate::xml::Path;

/// The high end of the clock skew that the errata suggest allowing.
const MAX_SKEW: SignedDuration = SignedDuration::from_mins(5);
/// A page has this element only if it has reflected our message's markup.
pub(crate) const PLANTED_ELEMENT: &str = "samlspec-probe";

const MESSAGES: [&str; 6] =
    ["AuthnRequest", "Response", "LogoutRequest", "LogoutResponse", "ArtifactResolve", "ArtifactResponse"];

pub(crate) fn steps<W: World>(steps: &mut Steps<W>) {
    steps.given("the {message} is signed", "Skips if it is not.").run(|w, kind: MessageKind| {
        skip_unless(!w.context().inbox()?.signature_algorithms().is_empty(), format!("the {kind} is not signed"))
    });
    steps.given("the {message} came by {binding}", "Skips if it did not.").run(
        |w, (kind, binding): (MessageKind, Binding)| {
            let came_by = w.context().inbox()?.received.binding;
            skip_unless(came_by == binding, format!("the {kind} came by {came_by}"))
        },
    );
    steps
        .given("the {message} has {path}", "Skips if it has not.")
        .reading()
        .run(|w, (_, path): (MessageKind, Path)| w.context().first_value(&path).map(drop));
    steps.given("{path} happens to be {string}", "Skips if it is not.").reading().run(
        |w, (path, text): (Path, String)| {
            let value = w.context().first_value(&path)?;
            skip_unless(value == text, format!("{} is {:?}", &path, excerpt(&value, 200)))
        },
    );
    steps
        .when("another browser takes over", "One with no cookies.")
        .does(Effect::ChangesSession)
        .run_async(async |w, ()| w.open_new_browser().await);
    steps.when("{path} is noted", "Keeps the value as `{noted}`. Skips if there is none.").reading().run(
        |w, path: Path| {
            w.context().noted = Some(w.context().first_value(&path)?);
            Ok(())
        },
    );
    steps
        .then("the {message} keeps the cited rules", "Those of the scenario's tags.")
        .checking(&MESSAGES)
        .run(|w, kind: MessageKind| check_rules(w, kind));
    steps.then("{path} is {string}", "In the last message from the target, decrypted.").run(
        |w, (path, text): (Path, String)| compare(w.context(), &path, &text, "is", |found, wanted| found == [wanted]),
    );
    steps
        .then("the {message} says:", "The same for each row of a data table: a path, and all its values in order.")
        .reading()
        .run(|w, (_, table): (MessageKind, Table<Path>)| {
            table.0.iter().try_for_each(|(path, cells)| {
                let wanted: Vec<_> = cells.iter().map(String::as_str).filter(|cell| !cell.is_empty()).collect();
                compare(w.context(), path, &wanted.join(", "), "is", |found, _| found == wanted)
            })
        });
    steps.then("{path} is not {string}", "It may be absent.").reading().run(|w, (path, text): (Path, String)| {
        compare(w.context(), &path, &text, "is not", |found, wanted| !found.contains(&wanted))
    });
    steps
        .then("{path} is absent", "The message has nothing there.")
        .reading()
        .run(|w, path: Path| compare(w.context(), &path, "", "is absent", |found, _| found.is_empty()));
    steps
        .then("{path} is present", "The message has something there.")
        .run(|w, path: Path| compare(w.context(), &path, "", "is present", |found, _| !found.is_empty()));
    steps
        .then("{path} is the time now", "Within five minutes of our clock.")
        .reading()
        .run(|w, path: Path| w.context().expect_current(&path));
    steps.then("{path} is {side} {string}", "Compares times. Skips if there is none.").reading().run(
        |w, (path, side, text): (Path, Side, String)| {
            let stated = w.context().first_value(&path)?;
            let (own, other) = (time::parse(&stated), time::parse(&text));
            let holds = own.is_some() && if side == Side::Before { own < other } else { own > other };
            w.context().judge(holds, &format!("{path} is {side} {text}"), format!("{path} is {stated}"))
        },
    );
    steps.then("the status is {string}", "The last part of the outermost code, such as `Responder`.").run(
        |w, text: String| {
            let context = w.context();
            let holds = status_codes(context.inbox()?.root()).first().is_some_and(|code| last_part(code) == text);
            context.judge(holds, &format!("the status is {text}"), context.outcome())
        },
    );
    steps.then("the {message} goes to {string}", "To exactly this URL.").run(
        |w, (kind, text): (MessageKind, String)| {
            let context = w.context();
            let holds = context.inbox()?.received.location.as_str() == text;
            context.judge(holds, &format!("the {kind} goes to {text}"), context.outcome())
        },
    );
    steps.then("the {message} is not signed with SHA-1", "Skips if it is not signed.").run(|w, kind: MessageKind| {
        let received = w.context().inbox()?;
        let (mut algorithms, weak) = (received.signature_algorithms(), received.uses_sha1());
        algorithms.dedup();
        skip_unless(!algorithms.is_empty(), format!("the {kind} is not signed"))?;
        w.context().judge(
            !weak,
            "SHA-256 or better",
            format!("the {} is signed with {}", kind, algorithms.join(" and ")),
        )
    });
    steps.then("RelayState comes back unchanged", "With the answer to our message.").run(|w, ()| {
        let context = w.context();
        let sent = context.draft()?.wire.relay_state.clone().ok_or(Stop::error("no RelayState was sent"))?;
        let back = context.inbox()?.received.relay_state.clone();
        let observed = match &back {
            Some(back) => format!("RelayState came back as {back:?}"),
            None => "no RelayState came back".to_owned(),
        };
        context.judge(back.as_ref() == Some(&sent), &format!("RelayState is {sent:?}"), observed)
    });
    steps
        .then(
            "the target has not crashed",
            "For a message that it has to expect, where a crash counts as a breach of the case.",
        )
        .run(|w, ()| {
            let context = w.context();
            let orderly = context.expect_no_crash("").is_ok();
            context.judge(orderly, "an orderly answer", context.outcome())
        });
    steps
        .then("no page has taken markup from the message", "No page holds a `samlspec-probe` element.")
        .needs(Need::Pages)
        .not_on(&[Branch::Ecp])
        .run(|w, ()| {
            let page = w.context().answer()?.pages().iter().find(|page| page.has_element(PLANTED_ELEMENT));
            let observed = page.map(|page| format!("{} holds our markup", page.url.path()));
            w.context().forbid(
                observed.is_some(),
                "text from a message stays text",
                observed.unwrap_or("no page holds our markup".to_owned()),
            )
        });
}

/// All the rules that the last message from the target breaks.
pub(crate) fn findings_of(world: &mut impl World) -> Result<Vec<Finding>, Stop> {
    let context = world.context();
    let (message, keys) = (context.inbox()?.clone(), context.decryption_keys.clone());
    let request = context.draft.as_ref().map(|draft| draft.document.clone());
    let profiles = context.policy.profiles;
    let rule_context = Context {
        profiles,
        sender_metadata: published(world).ok(),
        received: Some(&message.received),
        sender: Some(&world.target().entity),
        receiver: Some(world.ours()),
        answers: match request.as_ref().map(|request| request.root()) {
            Some(root) if root.name().ends_with("Request") || root.name() == "ArtifactResolve" => {
                Answers::Request(root)
            }
            _ => Answers::Nothing,
        },
        now: Some(message.time),
        keys: &keys,
        plaintexts: None,
    };
    let mut findings = rules::check_message(message.document.root(), rule_context);
    findings.extend(
        message.carrier.iter().flat_map(|page| rules::check_carrier(message.received.binding, &page.carrier())),
    );
    findings
        .extend(message.envelope().iter().flat_map(|envelope| rules::check_envelope(envelope.root(), rule_context)));
    findings.extend(
        message.call.iter().flat_map(|call| rules::check_call(call.header("cache-control"), call.header("pragma"))),
    );
    Ok(findings)
}

pub(crate) fn check_rules(world: &mut impl World, what: MessageKind) -> Result<(), Stop> {
    let findings = findings_of(world)?;
    let root = &*world.context().inbox()?.root().name().to_owned();
    let mut cited = world.context().case.iter().flat_map(|case| &case.requirements);
    let is_for_others = |own| rules::is_checked_in(own, &MESSAGES) && !rules::is_checked_in(own, &[root]);
    if let Some(requirement) = cited.find(|requirement| is_for_others(requirement)) {
        return Err(Stop::error(format!(
            "the last message is a {root}, in which there is no check for {}",
            requirement.id
        )));
    }
    let context = world.context();
    let cited = context.case.as_ref().map_or(&[][..], |case| &case.requirements);
    if !cited.is_empty() && cited.iter().all(|requirement| rules::is_about_page(requirement.id)) {
        context.carrier()?;
    }
    context.judge_findings(&format!("the {what}"), &findings)
}

fn compare(
    context: &mut CaseContext,
    path: &Path,
    wanted: &str,
    relation: &str,
    holds: impl Fn(&[&str], &str) -> bool,
) -> Result<(), Stop> {
    let values = path.values(context.inbox()?.root());
    let mut found: Vec<_> = values.iter().map(|value| value.trim()).collect();
    found.dedup();
    let shown =
        if found.is_empty() { "absent".to_owned() } else { format!("\"{}\"", excerpt(&found.join("\", \""), 300)) };
    let path = path.as_str();
    let expected = format!("{path} {relation} {wanted}");
    context.judge(holds(&found, wanted), expected.trim_end(), format!("{path} is {shown}"))
}

impl CaseContext {
    pub(crate) fn first_value(&self, path: &Path) -> Result<String, Stop> {
        let value = path.values(self.inbox()?.root()).first().map(|value| value.trim().to_owned());
        value.ok_or_else(|| Stop::skip(format!("the message has no {path}")))
    }

    pub(crate) fn expect_current(&mut self, path: &Path) -> Result<(), Stop> {
        let (stated, now) = (self.first_value(path)?, self.inbox()?.time);
        let current = time::parse(&stated).is_some_and(|time| time.duration_since(now).abs() <= MAX_SKEW);
        self.judge(
            current,
            &format!("{path} is the time in UTC"),
            format!("{path} is {stated} at {}", time::format(now)),
        )
    }
}
