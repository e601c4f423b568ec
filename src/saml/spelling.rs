//! Catches misspelt paths in steps. A path that no SAML message can have would always count as "absent".

use super::names::{MD, SAML, SAMLP};
use super::schema::{Definition, table};
use crate::base::text;
use crate::xml::xpath::{Name, X509};
use crate::xml::{CERTIFICATE_FACTS, DS, Path};

/// Elements of XML Signature and XML Encryption that stand where the schema table allows any.
const OTHERS: [&str; 14] = [
    "X509Data",
    "X509Certificate",
    "X509SubjectName",
    "X509IssuerSerial",
    "KeyName",
    "KeyValue",
    "RSAKeyValue",
    "DSAKeyValue",
    "RetrievalMethod",
    "InclusiveNamespaces",
    "XPath",
    "OAEPparams",
    "MGF",
    "DataReference",
];

pub(crate) fn check(path: &Path) -> Result<(), String> {
    let mut parent = None;
    for (name, tested) in path.names() {
        if name != "*" {
            check_element(parent, name)?;
        }
        tested.map_or(Ok(()), |attribute| check_attribute(name, attribute))?;
        parent = Some(name);
    }
    parent.zip(path.attribute.as_deref()).map_or(Ok(()), |(element, attribute)| check_attribute(element, attribute))
}

/// For a name in an XPath, whose parent is not known. Extensions have other names, so only a near miss is refused.
pub(crate) fn check_name(Name { namespace, local, is_attribute }: &Name) -> Result<(), String> {
    let attributes = table().values().flatten().flat_map(|(_, own)| &own.attributes).map(|attribute| attribute.name);
    let (kind, known): (_, Vec<_>) = match (namespace.as_deref(), is_attribute) {
        (Some(X509), _) if regex::regex!(r"^subject(\.[0-9]+)+$").is_match(local) => return Ok(()),
        (Some(X509), _) => ("fact of a certificate", CERTIFICATE_FACTS.into()),
        (None, true) => ("attribute", attributes.collect()),
        (None | Some(SAML | SAMLP | MD | DS), false) => ("element", elements().collect()),
        _ => return Ok(()),
    };
    let is_near_miss = || namespace.as_deref() == Some(X509) || known.iter().any(|own| is_like(own, local));
    if known.contains(&&**local) || !is_near_miss() {
        return Ok(());
    }
    Err(format!("there is no {kind} {local}.{}", text::suggestion(local, known)))
}

fn elements() -> impl Iterator<Item = &'static str> {
    table().keys().copied().chain(table().values().flatten().flat_map(|(_, own)| children(own))).chain(OTHERS)
}

fn is_like(known: &str, name: &str) -> bool {
    strsim::normalized_damerau_levenshtein(&known.to_lowercase(), &name.to_lowercase()) > 0.8
}

fn check_element(parent: Option<&str>, name: &str) -> Result<(), String> {
    let is_open =
        |definition: &Definition| definition.content_words().any(|word| matches!(word, "mixed" | "any" | "other"));
    match parent {
        Some(parent) if definitions(parent).next().is_some() && !definitions(parent).any(is_open) => {
            let allowed = || definitions(parent).flat_map(children);
            if allowed().any(|child| child == name) {
                return Ok(());
            }
            Err(format!("{parent} has no child {name}.{}", text::suggestion(name, allowed())))
        }
        _ if elements().any(|own| own == name) => Ok(()),
        Some(_) if !elements().any(|own| is_like(own, name)) => Ok(()),
        _ => Err(format!(
            "SAML has no element {name}.{} A foreign element needs its parent before it, as in \"Extensions/Hint\".",
            text::suggestion(name, elements())
        )),
    }
}

fn check_attribute(element: &str, name: &str) -> Result<(), String> {
    let allowed = || definitions(element).flat_map(|definition| &definition.attributes).map(|attribute| attribute.name);
    if name.contains(':') || definitions(element).next().is_none() || allowed().any(|own| own == name) {
        return Ok(());
    }
    Err(format!("{element} has no attribute {name}.{}", text::suggestion(name, allowed())))
}

fn definitions(name: &str) -> impl Iterator<Item = &'static Definition> {
    table().get(name).into_iter().flatten().map(|(_, definition)| definition)
}

fn children(definition: &Definition) -> impl Iterator<Item = &'static str> {
    let names = definition.content_words().filter_map(|word| word.split_once(':'));
    names.filter(|(prefix, _)| *prefix != "text").map(|(_, name)| name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_that_no_message_can_have_is_refused() {
        for (path, error) in [
            ("Asertion", "Did you mean `Assertion`?"),
            ("Subject/NameId", "Did you mean `NameID`?"),
            ("Assertion/NameID", "Assertion has no child NameID"),
            ("Response/@InResponsTo", "Did you mean `InResponseTo`?"),
            ("Attribute[@Nme='a']", "Did you mean `Name`?"),
            ("KeyInfo/X509Dta", "Did you mean `X509Data`?"),
        ] {
            assert!(check(&path.parse().unwrap()).unwrap_err().contains(error), "{path}");
        }
        for path in [
            "Extensions/Hint/@colour",
            "*/Issuer",
            "AttributeValue/NameID",
            "Attribute/@ext:Encoding",
            "X509Certificate",
        ] {
            assert_eq!(check(&path.parse().unwrap()), Ok(()), "{path}");
        }
    }
}
