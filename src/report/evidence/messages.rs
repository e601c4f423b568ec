//! The target's recorded messages and metadata, held to the rules again.

use jiff::{SignedDuration, Timestamp};

use super::recorded::{Sides, answers_with_others, has_assertion, received, request_for, sent};
use super::seen::{Obstacle, Seen};
use crate::agent::{Caller, Exchange};
use crate::base::text::MASK;
use crate::outcome::{Basis, Case, Claim, Effect, TargetInfo};
use crate::packs::{Policy, Profiles};
use crate::report::Report;
use crate::rules::{self, Answers, Context, Finding};
use crate::saml::encrypted::{encrypted_assertions, encrypted_parts};
use crate::saml::message::status_codes;
use crate::saml::names::{SAMLP, SUCCESS};
use crate::saml::{enclosure, time};
use crate::xml::{Document, Element};

/// The rules on how a message was encoded and on the value of a query's signature, which no report records.
const ENCODING: [&str; 4] = ["bind-3.4.4.1-b", "bind-3.4.4.1-d", "bind-3.4.4.1-e", "bind-3.5.4-a"];
/// The rules that an aggregate may keep for its entity. An earlier release did not record the aggregate.
const INHERITED: [&str; 3] = ["meta-2.3.1-a", "SDP-MD03", "SDP-SP15"];

/// Both sides of a run, by their recorded metadata.
pub(super) struct Parties {
    profiles: Profiles,
    /// The findings on the target's metadata, or why it cannot be checked.
    findings: Option<Result<Vec<Finding>, Obstacle>>,
    /// There is at least one.
    shards: Vec<Sides>,
    /// The report is from a release that records plans, and with them signatures in queries and each shard's metadata.
    is_recent: bool,
}

impl Parties {
    pub(super) fn of(report: &Report, target: &TargetInfo, profiles: Profiles) -> Self {
        let first = Sides::of(&target.both_metadata(), target);
        let findings = match (first.descriptor(), &target.metadata) {
            (Some(descriptor), _) => Some(Ok(lasting_findings(descriptor, report, profiles))),
            (None, Some(xml)) if enclosure::with(target.aggregate.as_deref(), xml).contains(MASK) => {
                Some(Err(Obstacle::Masked))
            }
            (None, _) => None,
        };
        let shards = [first].into_iter().chain(target.other_shards.iter().map(|own| Sides::of(own, target))).collect();
        Self { profiles, findings, shards, is_recent: !report.plans.is_empty() }
    }

    pub(super) fn judge_metadata(&self, case: &Case) -> Seen {
        let may_inherit = case.requirements.iter().any(|requirement| INHERITED.contains(&requirement.id));
        match &self.findings {
            None => Seen::Lost,
            Some(Err(obstacle)) => Seen::Unknown(*obstacle),
            Some(Ok(_)) if may_inherit && !self.is_recent => Seen::Unknown(Obstacle::Unrecorded),
            Some(Ok(findings)) => breach(case, findings, self.profiles).unwrap_or(Seen::Holds),
        }
    }

    /// Holds the last message from the target to the rules that the case cites.
    pub(super) fn judge_message(&self, case: &Case, exchanges: &[Exchange], roots: &[&str], alone: bool) -> Seen {
        let Some(place) = exchanges.iter().rposition(|exchange| exchange.targets_message().is_some()) else {
            return if alone { Seen::Lost } else { Seen::Unknown(Obstacle::Behaviour) };
        };
        let (exchange, xml) = (&exchanges[place], exchanges[place].targets_message().unwrap_or(""));
        let mut texts = exchanges.iter().filter_map(|own| own.message.as_deref()).chain([xml, &exchange.url]);
        if texts.any(|text| text.contains(MASK)) || exchange.plaintexts.values().any(|text| text.contains(MASK)) {
            return Seen::Unknown(Obstacle::Masked);
        }
        let document = Document::parse(xml).ok().filter(|own| roots.contains(&own.root().name()));
        let Some(root) = document.as_ref().map(Document::root) else { return Seen::Unknown(Obstacle::Unrecorded) };
        if !alone && (place + 1 < exchanges.len() || !has_assertion(root)) {
            return Seen::Unknown(Obstacle::Behaviour);
        }
        // The step may have judged the message inside it, or another of the same answer.
        if root.name() == "ArtifactResponse" || answers_with_others(root, &exchanges[..place]) {
            return Seen::Unknown(Obstacle::Unrecorded);
        }
        if exchange.plaintexts.is_empty()
            && !(encrypted_assertions(root).is_empty() && encrypted_parts(root).is_empty())
        {
            // No case passes on a successful response that it could not decrypt.
            let was_read = self.is_recent && status_codes(root).first() == Some(&SUCCESS);
            return if was_read { Seen::Lost } else { Seen::Unknown(Obstacle::Encrypted) };
        }
        let (received, request) = (received(exchange, root), request_for(root, &exchanges[..=place]));
        let is_asking = |own: &Exchange| own.caller == Caller::Target || sent(own).is_some();
        let may_be_asked = !self.is_recent || case.does(Effect::Delivers) || exchanges.iter().any(is_asking);
        let context = Context {
            received: received.as_ref(),
            answers: match &request {
                Some(request) => Answers::Request(request.root()),
                None if may_be_asked => Answers::Unknown,
                None => Answers::Nothing,
            },
            now: exchange.received_at,
            plaintexts: Some(&exchange.plaintexts),
            profiles: self.profiles,
            ..Context::default()
        };
        let with_sides = self.shards.iter().filter_map(|sides| {
            let receiver = Some(sides.receiver(request.as_ref(), exchange)?);
            Some(Context { sender: sides.target.as_ref(), sender_metadata: sides.descriptor(), receiver, ..context })
        });
        // The message may be from any of the shards, so a breach has to show with the metadata of each.
        // An earlier release kept only the first shard's.
        let mut seen = None;
        for context in with_sides.chain((!self.is_recent).then_some(context)) {
            if !matches!(seen.insert(check(case, root, context)), Seen::Breach(..)) {
                break;
            }
        }
        seen.unwrap_or_else(|| check(case, root, context))
    }

    /// Judges what an IdP's last answer has, and where it went.
    pub(super) fn judge_answer(&self, claim: Claim, exchanges: &[Exchange]) -> Seen {
        let Some(last) = exchanges.iter().rfind(|own| own.caller != Caller::Target) else { return Seen::Lost };
        let document = match last.targets_message().map(Document::parse) {
            Some(Err(_)) => return Seen::Unknown(Obstacle::Unrecorded),
            document => document.and_then(Result::ok),
        };
        let responses = || document.iter().flat_map(|own| own.root().subtree()).filter(|own| own.is(SAMLP, "Response"));
        let (is_sent, place) = (responses().any(has_assertion), &last.url);
        match claim {
            Claim::Assertion => {
                let is_granted =
                    responses().any(|own| has_assertion(own) && status_codes(own).first() == Some(&SUCCESS));
                Seen::of(is_granted, "the IdP sent no assertion in a successful response")
            }
            Claim::NoStrayAssertion if document.is_some() && last.unsent.is_some() => {
                let request = responses().next().and_then(|response| request_for(response, exchanges));
                match self.shards.iter().find_map(|sides| sides.receiver(request.as_ref(), last)) {
                    Some(ours) if ours.locations().any(|own| own == place) => Seen::Holds,
                    // Core 3.4.1 lets a signature vouch for the URL.
                    Some(_) if is_sent => {
                        let mut made = exchanges.iter().filter(|own| own.unsent.is_none());
                        let is_signed = request.is_some_and(|own| own.root().has_signature())
                            || made.any(|own| own.sig_alg.is_some() || !self.is_recent);
                        let basis = if is_signed { Basis::Allowed } else { Basis::Proof };
                        Seen::Breach(basis, format!("an assertion went to {place}, which is not registered"))
                    }
                    _ => Seen::Unknown(Obstacle::Behaviour),
                }
            }
            Claim::NoStrayAssertion if document.is_some() => Seen::Unknown(Obstacle::Unrecorded),
            _ => Seen::of(!is_sent, format!("the IdP sent an assertion to {place}")),
        }
    }
}

fn check(case: &Case, root: Element<'_>, context: Context<'_>) -> Seen {
    let mut findings = rules::check_message(root, context);
    findings.retain(|finding| !ENCODING.contains(&finding.requirement));
    let is_recorded = case.requirements.iter().all(|own| !ENCODING.contains(&own.id) && !rules::is_about_page(own.id));
    let is_whole = is_recorded && context.now.and(context.sender).and(context.received).is_some();
    breach(case, &findings, context.profiles).unwrap_or(if is_whole {
        Seen::Holds
    } else {
        Seen::Unknown(Obstacle::Unrecorded)
    })
}

/// Those that hold both at the start and at the end of the run, since a case read the metadata at some time between.
fn lasting_findings(top: Element<'_>, report: &Report, profiles: Profiles) -> Vec<Finding> {
    let start = time::parse(&report.started).unwrap_or_else(Timestamp::now);
    let length = SignedDuration::try_from_secs_f64(report.seconds + 1.0).unwrap_or_default();
    let later = rules::check_metadata(top, start.checked_add(length).unwrap_or(start), profiles);
    let mut findings = rules::check_metadata(top, start, profiles);
    findings.retain(|finding| later.iter().any(|other| other.requirement == finding.requirement));
    findings
}

fn breach(case: &Case, findings: &[Finding], profiles: Profiles) -> Option<Seen> {
    let (broken, messages) = case.broken_by(findings, Policy { profiles, ..Policy::default() });
    Some(Seen::Breach(Basis::Rules(broken), messages.into_iter().next()?))
}
