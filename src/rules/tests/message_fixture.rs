//! A valid message and its context, as texts that a table's row can change.

use std::collections::HashMap;
use std::sync::LazyLock;

use super::fixture;
use crate::rules::context::{Answers, Context};
use crate::rules::findings::Finding;
use crate::rules::{check_message, check_metadata};
use crate::saml::binding::redirect::Query;
use crate::saml::binding::{HttpMessage, Received, field_for, post};
use crate::saml::metadata::{Entity, Role};
use crate::saml::{encrypted, message, time};
use crate::xml::tests::{KEY, OTHER_KEY};
use crate::xml::{Cipher, Document, Encrypter, KeyTransport, NodeId, SignatureAlgorithm, Signer};

const DEFAULT_OPTIONS: &str = "now=12:00:00 parties keys rsa-sha256 aes128-gcm rsa-oaep-mgf1p inside";

#[derive(Clone)]
pub(super) struct MessageFixture {
    pub(super) name: &'static str,
    /// The `message`, the `request` that it answers, the `idp` and `sp` metadata, and options for `how` it is sent.
    texts: HashMap<&'static str, String>,
    deferred: Vec<Replacement>,
}

/// A change to make after one step of signing and encrypting.
#[derive(Clone)]
struct Replacement {
    after: String,
    old: String,
    new: String,
}

impl MessageFixture {
    pub(super) fn new(name: &'static str, how: &str) -> Self {
        let texts = [
            ("message", xml(name)),
            ("idp", xml("idp")),
            ("sp", xml("sp")),
            ("how", format!("{DEFAULT_OPTIONS} {how}")),
        ];
        Self { name, texts: texts.into(), deferred: Vec::new() }
    }

    pub(super) fn answering(mut self, request: &str) -> Self {
        self.texts.insert("request", xml(request));
        self
    }

    /// Replaces `old` in one of the texts, or in the message once its assertion is `signed`, once it is
    /// encrypted (`sealed`), or on the `wire`. With `drop` it removes the nth element of a name.
    /// `LONG` stands for 256 letters.
    pub(super) fn change(&mut self, part: &str, old: &str, new: &str) {
        let new = new.replace("LONG", &"x".repeat(256));
        match self.texts.get_mut(part) {
            Some(text) => *text = replaced(text, old, &new),
            None if part == "drop" => {
                let mut document = Document::parse(&self.texts["message"]).unwrap();
                let element =
                    document.root().subtree().filter(|e| e.name() == old).nth(new.parse::<usize>().unwrap() - 1);
                document.remove(element.unwrap().id);
                self.texts.insert("message", document.to_xml());
            }
            None if ["signed", "sealed", "wire"].contains(&part) => {
                self.deferred.push(Replacement { after: part.to_owned(), old: old.to_owned(), new })
            }
            None => panic!("no part {part}"),
        }
    }

    pub(super) fn findings(&self) -> Vec<Finding> {
        let now = self.value("now=").map(|now| time::parse(&format!("2030-01-01T{now}Z")).unwrap());
        if self.has("metadata") {
            return check_metadata(self.document("message").root(), now.unwrap(), Default::default());
        }
        let document = self.protected();
        let received = self.deliver(&document);
        let entity = |role: Role| Entity::read(role.find(self.document(role.key()).root(), None).unwrap());
        let (idp, sp) = (entity(Role::Idp), entity(Role::Sp));
        let from_idp = self.name.ends_with("response") != self.has("reversed");
        let request = self.has("answered").then(|| self.document("request"));
        let context = Context {
            sender_metadata: None,
            profiles: Default::default(),
            received: received.as_ref(),
            sender: self.has("parties").then_some(if from_idp { &idp } else { &sp }),
            receiver: self.has("parties").then_some(if from_idp { &sp } else { &idp }),
            answers: match &request {
                Some(request) => Answers::Request(request.root()),
                None if self.has("unsolicited") => Answers::Nothing,
                None => Answers::Unknown,
            },
            now,
            keys: if self.has("keys") { std::slice::from_ref(&KEY) } else { &[] },
            plaintexts: None,
        };
        let root = document.root();
        check_message(if self.has("assertion-alone") { root.elements().last().unwrap() } else { root }, context)
    }

    /// The message, encrypted and signed from the inside out.
    fn protected(&self) -> Document {
        let mut document = self.document("message");
        if self.has("reversed") {
            let swapped =
                document.to_xml().replace("//sp.", "//-.").replace("//idp.", "//sp.").replace("//-.", "//idp.");
            document = Document::parse(&swapped).unwrap();
        }
        let encrypter = Encrypter {
            arbitrary_padding: false,
            cipher: self.choice(Cipher::from_name),
            transport: self.choice(KeyTransport::from_name),
            placement: self.choice(|option| option.parse().ok()),
            recipients: vec![KEY.public.clone()],
        };
        if let Some(name) = self.element_if("encrypt-id", &document, "NameID") {
            encrypted::encrypt(&mut document, name, &encrypter).unwrap();
        }
        if let Some(assertion) = self.element_if("sign-assertion", &document, "Assertion") {
            message::sign(&mut document, assertion, &self.signer()).unwrap();
        }
        document = self.apply_deferred("signed", &document);
        if let Some(assertion) = self.element_if("encrypt-assertion", &document, "Assertion") {
            encrypted::encrypt(&mut document, assertion, &encrypter).unwrap();
        }
        document = self.apply_deferred("sealed", &document);
        if self.has("sign-message") && !self.has("redirect") {
            let root = document.root().id;
            message::sign(&mut document, root, &self.signer()).unwrap();
        }
        self.apply_deferred("wire", &document)
    }

    fn deliver(&self, document: &Document) -> Option<Received> {
        let url = self.value("at=").or(document.root().attribute("Destination"))?.parse().unwrap();
        let (field, xml) = (field_for(document.root().name()), document.to_xml());
        let http = if self.has("post") {
            HttpMessage::post(url, &post::fields(field, xml.as_bytes(), None))
        } else if self.has("redirect") {
            let mut query = Query::new(field, xml.as_bytes(), None);
            if self.has("sign-message") {
                query.sign(&self.signer()).unwrap();
            }
            HttpMessage::get(query.url(&url))
        } else {
            return None;
        };
        Some(http.decode().unwrap())
    }

    fn apply_deferred(&self, step: &str, document: &Document) -> Document {
        let changes = self.deferred.iter().filter(|change| change.after == step);
        let xml = changes.fold(document.to_xml(), |xml, change| replaced(&xml, &change.old, &change.new));
        Document::parse_with_dtd(&xml).unwrap()
    }

    fn signer(&self) -> Signer {
        let key = if self.has("other-signer") { &OTHER_KEY } else { &KEY };
        Signer { algorithm: self.choice(SignatureAlgorithm::from_name), ..Signer::new(LazyLock::force(key).clone()) }
    }

    fn element_if(&self, option: &str, document: &Document, name: &str) -> Option<NodeId> {
        document.root().subtree().find(|element| self.has(option) && element.name() == name).map(|element| element.id)
    }

    fn document(&self, part: &str) -> Document {
        Document::parse(&self.texts[part].replace("CERTIFICATE0", &KEY.public.certificate_base64().unwrap())).unwrap()
    }

    fn has(&self, option: &str) -> bool {
        self.value(option) == Some("")
    }

    fn value(&self, start: &str) -> Option<&str> {
        self.texts["how"].split(' ').find_map(|option| option.strip_prefix(start))
    }

    fn choice<T>(&self, find: impl Fn(&str) -> Option<T>) -> T {
        self.texts["how"].split(' ').find_map(find).unwrap()
    }
}

fn xml(name: &str) -> String {
    fixture(&format!("rules/{name}.xml"))
}

fn replaced(text: &str, old: &str, new: &str) -> String {
    assert!(text.contains(old), "{old:?} is not in {text}");
    text.replace(old, new)
}
