//! Running the checks that the chosen packs state as data.

use std::cell::OnceCell;
use std::collections::{HashMap, HashSet};

use jiff::Timestamp;

use super::context::{Answers, Context, time_of};
use super::findings::Findings;
use crate::base::limits::Exceeded;
use crate::base::text;
use crate::packs::{Assertion, Check, Policy, Profiles, Requirement, Subject, Variable};
use crate::saml::encrypted::{encrypted_assertions, encrypted_parts};
use crate::saml::message::status_codes;
use crate::saml::metadata::{Role, entities, extensions, is_federated};
use crate::saml::names::{MD, REGISTRATION, SAML, SAMLP, last_part};
use crate::xml::xpath::{Tree, TreeNode, Value, XPath};
use crate::xml::{Element, Signature};

/// How much of a value a finding quotes.
const QUOTED: usize = 200;

/// One element that checks are about, and what is known of it.
pub(super) struct Specimen<'a> {
    pub(super) element: Element<'a>,
    pub(super) subject: Subject,
    pub(super) context: Context<'a>,
    /// The message came with an encrypted assertion or part.
    pub(super) was_encrypted: bool,
    /// It is a federation's aggregate, or stands in one.
    pub(super) is_federated: bool,
    pub(super) verifies: fn(Signature<'_>) -> bool,
}

/// The checks of the requirements that the profiles demand.
pub(super) struct Declared(Vec<(&'static Requirement, &'static Check)>, Policy);

impl Declared {
    pub(super) fn of(profiles: Profiles) -> Self {
        let with_checks =
            |requirement: &'static Requirement| requirement.checks.iter().map(move |check| (requirement, check));
        let demanded = profiles.demanded().into_iter().flat_map(with_checks);
        Self(demanded.collect(), Policy { profiles, ..Policy::default() })
    }

    pub(super) fn check<'a>(&self, specimens: impl Iterator<Item = Specimen<'a>>, findings: &mut Findings) {
        for specimen in specimens.take_while(|_| !self.0.is_empty()) {
            self.check_one(&specimen, &mut |requirement, _, at, message| {
                findings.add_declared(requirement, at, message)
            });
        }
    }

    pub(super) fn check_one(
        &self,
        specimen: &Specimen<'_>,
        report: &mut dyn FnMut(&'static Requirement, &'static Check, Element<'_>, String),
    ) {
        let roles = specimen.roles();
        let binds = |requirement: &Requirement| {
            roles.iter().any(|role| requirement.binds(*role) && self.1.applies(requirement, Some(*role)))
                || (roles.is_empty() && requirement.party == "both")
        };
        let copy = OnceCell::new();
        for (requirement, check) in
            self.0.iter().filter(|(own, check)| check.subjects.contains(&specimen.subject) && binds(own))
        {
            let mut report = |at: Element<'_>, message| report(requirement, check, at, message);
            match (copy.get_or_init(|| Copied::of(specimen)), check.assertion()) {
                (Ok(copy), Ok(assertion)) => _ = copy.check(assertion, &mut report),
                // What could not be checked must not pass.
                (Err(cause), _) => report(specimen.element, format!("it cannot be checked: {cause}")),
                (_, Err(cause)) => report(specimen.element, format!("it cannot be checked: {cause}")),
            }
        }
    }
}

/// Whether the requirement asks anything of this entity. It does not if the `when` of each of its checks is false.
pub(crate) fn concerns_entity(requirement: &Requirement, entity: Element<'_>, now: Timestamp) -> bool {
    let applies = |specimen: Specimen<'_>| {
        let Ok(copy) = Copied::of(&specimen) else { return true };
        let mut checks = requirement.checks.iter().filter(|check| check.subjects.contains(&specimen.subject));
        checks.any(|check| check.assertion().map_or(true, |assertion| copy.check(assertion, &mut |_, _| ())))
    };
    requirement.checks.is_empty() || Specimen::in_metadata(entity, now).any(applies)
}

impl<'a> Specimen<'a> {
    /// The message, any message that it resolves, and their assertions. `sealed` is `root` before decryption.
    pub(super) fn in_message(
        root: Element<'a>,
        sealed: Element<'_>,
        context: Context<'a>,
    ) -> impl Iterator<Item = Self> + use<'a> {
        let is_sealed = |top| !encrypted_assertions(top).is_empty() || !encrypted_parts(top).is_empty();
        let was_encrypted = is_sealed(sealed);
        let resolved = root.elements().filter(move |_| root.is(SAMLP, "ArtifactResponse"));
        let messages = [root].into_iter().chain(resolved);
        let elements = messages.flat_map(|message| {
            let is_response = message.is(SAMLP, "Response");
            [message].into_iter().chain(message.children(SAML, "Assertion").filter(move |_| is_response))
        });
        // What is still encrypted would seem to be absent.
        let is_open =
            |element: &Element<'_>| encrypted_assertions(*element).is_empty() && encrypted_parts(*element).is_empty();
        elements.filter(is_open).filter_map(move |element| Some(Self { was_encrypted, ..Self::of(element, context)? }))
    }

    /// An entity, or an aggregate and each of its entities.
    pub(super) fn in_metadata(top: Element<'a>, now: Timestamp) -> impl Iterator<Item = Self> {
        let aggregate = top.is(MD, "EntitiesDescriptor").then_some(top);
        let context = Context { now: Some(now), ..Context::default() };
        let is_federated = is_federated(top.document.root());
        let elements = aggregate.into_iter().chain(entities(top));
        elements.filter_map(move |element| Some(Self { is_federated, ..Self::of(element, context)? }))
    }

    fn of(element: Element<'a>, context: Context<'a>) -> Option<Self> {
        let is_success = || status_codes(element).first().is_some_and(|code| last_part(code) == "Success");
        let subject = match element.name().parse().ok().filter(|_| [SAML, SAMLP, MD].contains(&element.namespace()))? {
            Subject::Response if !is_success() => Subject::ErrorResponse,
            subject => subject,
        };
        let verifies = |signature: Signature<'_>| signature.verify_decrypted(&signature.embedded_keys()).is_ok();
        Some(Self { element, subject, context, was_encrypted: false, is_federated: false, verifies })
    }

    /// The roles of its maker, as far as they are known.
    fn roles(&self) -> Vec<Role> {
        let has = |role: &Role| match self.subject {
            Subject::EntityDescriptor => self.element.child(MD, role.descriptor()).is_some(),
            Subject::EntitiesDescriptor => true,
            subject => subject.maker().or(self.context.sender_role()) == Some(*role),
        };
        [Role::Sp, Role::Idp].into_iter().filter(has).collect()
    }
}

/// A specimen as XPath sees it, with the places of its element, of its sender's metadata and of its request.
struct Copied<'a> {
    specimen: &'a Specimen<'a>,
    tree: Tree<'a>,
    top: usize,
    metadata: Option<usize>,
    request: Option<usize>,
    is_signed_by_own_key: OnceCell<bool>,
}

impl<'a> Copied<'a> {
    fn of(specimen: &'a Specimen<'a>) -> Result<Self, Exceeded> {
        let (Specimen { element, subject, context, .. }, mut tree) = (specimen, Tree::default());
        let enters = |inner: Element<'_>| *subject != Subject::EntitiesDescriptor || !inner.is(MD, "EntityDescriptor");
        let mut add = |element| tree.add(element, &enters, context.now.unwrap_or(Timestamp::UNIX_EPOCH));
        let request = if let Answers::Request(request) = context.answers { Some(request) } else { None };
        let top = add(*element)?;
        let (metadata, request) = (context.sender_metadata.map(&mut add).transpose()?, request.map(add).transpose()?);
        Ok(Self { specimen, tree, top, metadata, request, is_signed_by_own_key: OnceCell::new() })
    }

    /// Says whether the check applies.
    fn check(&self, assertion: &Assertion, report: &mut dyn FnMut(Element<'_>, String)) -> bool {
        let top = self.tree.node(self.top);
        let mut defined = HashMap::new();
        for (name, xpath) in &assertion.definitions {
            let value = xpath.evaluate(top, &|name| self.lookup(name, &defined));
            defined.insert(&**name, value);
        }
        let variable = |name: &str| self.lookup(name, &defined);
        let text_of = |xpath: &XPath, node| xpath.evaluate(node, &variable).to_xpath_string().trim().to_owned();
        let holds =
            |xpath: &Option<XPath>, node| xpath.iter().all(|xpath| xpath.evaluate(node, &variable).to_boolean());
        if assertion.variables.iter().any(|own| self.value_of(*own).is_none()) || !holds(&assertion.when, top) {
            return false;
        }
        let nodes = match assertion.each.as_ref().map(|each| each.evaluate(top, &variable)) {
            Some(Value::NodeSet(nodes)) => nodes,
            _ => vec![top],
        };
        let mut seen = HashSet::new();
        for node in nodes {
            let is_new = assertion.unique.iter().all(|key| seen.insert(text_of(key, node)));
            if is_new && holds(&assertion.test, node) && has_fitting_text(assertion, node) {
                continue;
            }
            let pieces = assertion.message.iter().map(|(words, value)| {
                let value = value.as_ref().map(|value| text::excerpt(&text_of(value, node), QUOTED));
                format!("{words}{}", value.unwrap_or_default())
            });
            // A line of the metadata or of the request would be taken for one of this document.
            let at = node.element().filter(|own| std::ptr::eq(own.document, self.specimen.element.document));
            report(at.unwrap_or(self.specimen.element), pieces.collect());
        }
        true
    }

    fn lookup<'t>(&'t self, name: &str, defined: &HashMap<&str, Value<'t>>) -> Option<Value<'t>> {
        defined.get(name).cloned().or_else(|| self.value_of(name.parse().ok()?))
    }

    /// `None` if it is not known.
    fn value_of(&self, variable: Variable) -> Option<Value<'_>> {
        let Specimen { element, subject, context, was_encrypted, is_federated, verifies } = *self.specimen;
        let node = |place| Value::NodeSet(vec![self.tree.node(place)]);
        let seconds = |from: Option<Timestamp>, to: Option<Timestamp>| {
            Value::Number(from.zip(to).map_or(f64::NAN, |(from, to)| to.duration_since(from).as_secs_f64()))
        };
        let in_query =
            context.received.and_then(|own| own.query_signature.as_ref()).filter(|_| subject != Subject::Assertion);
        // A request that comes as bare XML may have been signed in a query that is not here.
        let may_have_query = !subject.is_metadata() && subject.root() != "Response" && context.received.is_none();
        Some(match variable {
            Variable::Metadata => node(self.metadata?),
            Variable::Request if matches!(context.answers, Answers::Nothing) => Value::NodeSet(Vec::new()),
            Variable::Request => node(self.request?),
            Variable::Receiver => Value::String(context.receiver_id()?.to_owned()),
            Variable::Binding => Value::String(context.received?.binding.to_string().to_lowercase()),
            Variable::Location => Value::String(context.received?.location.to_string()),
            Variable::RelayState => Value::String(context.received?.relay_state.clone().unwrap_or_default()),
            Variable::Encrypted => Value::Boolean(was_encrypted),
            Variable::Lifetime if subject.is_metadata() => {
                let publication = extensions(element, REGISTRATION, "PublicationInfo").next();
                seconds(publication.and_then(|own| time_of(own, "creationInstant")), time_of(element, "validUntil"))
            }
            Variable::Lifetime => {
                let end = element.child(SAML, "Conditions").and_then(|conditions| time_of(conditions, "NotOnOrAfter"));
                seconds(time_of(element, "IssueInstant"), end)
            }
            Variable::Signed | Variable::SignatureAlgorithm if may_have_query && !element.has_signature() => {
                return None;
            }
            Variable::Signed => Value::Boolean(element.has_signature() || in_query.is_some()),
            Variable::SignatureAlgorithm => {
                let in_xml = || Signature::on(element).next()?.algorithm_uri();
                Value::String(in_query.map(|own| &*own.algorithm).or_else(in_xml).unwrap_or("").to_owned())
            }
            Variable::SignedByOwnKey => {
                Value::Boolean(*self.is_signed_by_own_key.get_or_init(|| Signature::on(element).any(verifies)))
            }
            Variable::InAggregate => Value::Boolean(element.parent().is_some()),
            Variable::Federated => Value::Boolean(is_federated),
            Variable::ValidFor => seconds(context.now, time_of(element.document.root(), "validUntil")),
        })
    }
}

fn has_fitting_text(assertion: &Assertion, node: TreeNode<'_>) -> bool {
    let Assertion { matches, not_matches, one_of, .. } = assertion;
    let text = std::cell::LazyCell::new(|| node.text().trim().to_owned());
    matches.iter().all(|pattern| pattern.is_match(&text))
        && !not_matches.iter().any(|pattern| pattern.is_match(&text))
        && one_of.iter().all(|allowed| allowed.contains(&text))
}
