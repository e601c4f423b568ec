//! Puts samael under samlspec: one JSON line in, one out. See ../README.md.
//! It is set up like the sample in samael's README, and adds no check of its own.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::{env, fs, io};

use chrono::{DateTime, TimeDelta, Utc};
use openssl::{pkey::PKey, x509::X509};
use samael::crypto::AllowedSignatureAlgorithm::{
    EcdsaSha256, EcdsaSha384, EcdsaSha512, RsaSha256, RsaSha384, RsaSha512,
};
use samael::crypto::CertificateDer;
use samael::metadata::{EntityDescriptor, HTTP_REDIRECT_BINDING};
use samael::service_provider::{ServiceProvider, ServiceProviderBuilder};
use samael::traits::ToXml;
use serde::Deserialize;
use serde_json::{Value, json};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

#[derive(Deserialize)]
#[serde(tag = "op", rename_all = "lowercase")]
enum Operation {
    Setup { idp: Idp, sp: Sp },
    Login,
    Remember,
    Consume { saml_response: String },
}

#[derive(Deserialize)]
struct Idp {
    metadata: String,
}

#[derive(Deserialize)]
struct Sp {
    entity_id: String,
    acs_url: String,
    key: String,
    certificate: String,
}

fn main() -> Result<()> {
    let mut provider = ServiceProvider::default();
    for line in io::stdin().lines() {
        let line: Value = serde_json::from_str(&line?)?;
        let result = catch_unwind(AssertUnwindSafe(|| answer(&mut provider, &line)));
        let result = result.unwrap_or_else(|_| Err("panicked: see standard error".into()));
        let mut reply = result.unwrap_or_else(|error| json!({ "crashed": error.to_string() }));
        reply["id"] = line["id"].clone();
        println!("{reply}");
    }
    Ok(())
}

fn answer(provider: &mut ServiceProvider, line: &Value) -> Result<Value> {
    set_clock(DateTime::deserialize(&line["now"])?)?;
    match Operation::deserialize(line)? {
        Operation::Setup { idp, sp } => {
            *provider = build(&idp, sp)?;
            Ok(json!({ "protocol": 1, "metadata": provider.metadata()?.to_string()? }))
        }
        Operation::Login => {
            let sso = provider.sso_binding_location(HTTP_REDIRECT_BINDING).ok_or("the IdP takes no redirects")?;
            let url = provider.make_authentication_request(&sso)?.redirect("")?.ok_or("no Destination")?;
            Ok(json!({ "url": url.as_str() }))
        }
        // With `allow_idp_initiated`, the library reads no request IDs.
        Operation::Remember => Ok(json!({})),
        Operation::Consume { saml_response } => Ok(consume(provider, &saml_response)),
    }
}

/// The library has no clock to set. libfaketime, if it is loaded, takes the system's time from this file.
fn set_clock(now: DateTime<Utc>) -> Result<()> {
    if let Some(file) = env::var_os("FAKETIME_TIMESTAMP_FILE") {
        fs::write(file, now.format("%F %T%.6f").to_string())?;
    }
    let agrees = (Utc::now() - now).abs() < TimeDelta::minutes(10);
    if agrees { Ok(()) } else { Err("samael reads the system's clock: run this under libfaketime".into()) }
}

fn build(idp: &Idp, sp: Sp) -> Result<ServiceProvider> {
    Ok(ServiceProviderBuilder::default()
        .entity_id(sp.entity_id)
        .key(PKey::private_key_from_pem(sp.key.as_bytes())?)
        .certificate(CertificateDer::from(X509::from_pem(sp.certificate.as_bytes())?.to_der()?))
        .allow_idp_initiated(true)
        // The field's documentation calls its default insecure.
        .allowed_signature_algorithms(vec![RsaSha256, RsaSha384, RsaSha512, EcdsaSha256, EcdsaSha384, EcdsaSha512])
        .idp_metadata(samael::metadata::de::from_str::<EntityDescriptor>(&idp.metadata)?)
        // The library writes no metadata without a logout URL.
        .slo_url(format!("{}/slo", sp.acs_url))
        .acs_url(sp.acs_url)
        .build()?)
}

fn consume(provider: &ServiceProvider, response: &str) -> Value {
    let assertion = match provider.parse_base64_response(response, None) {
        Ok(assertion) => assertion,
        Err(refusal) => return json!({ "refused": refusal.to_string() }),
    };
    let mut attributes: HashMap<String, Vec<String>> = HashMap::new();
    for attribute in assertion.attribute_statements.into_iter().flatten().flat_map(|statement| statement.attributes) {
        let values = attribute.values.into_iter().map(|value| value.value.unwrap_or_default());
        attributes.entry(attribute.name.unwrap_or_default()).or_default().extend(values);
    }
    let user = assertion.subject.and_then(|subject| subject.name_id).map(|name_id| name_id.value);
    json!({ "user": user.unwrap_or_default(), "attributes": attributes })
}
