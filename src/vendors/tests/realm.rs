//! A real Keycloak in a container, with its admin API and a user who logs in.

use std::io::Write;
use std::process::Command;
use std::time::Duration;

use reqwest::Method;
use serde_json::{Value, json};
use url::Url;

use crate::base::{new_id, random_hex};
use crate::saml::binding::HttpMessage;
use crate::saml::metadata::{Entity, Role};
use crate::saml::publish;
use crate::xml::Document;

pub(super) struct Realm {
    container: String,
    pub(super) base: String,
    token: String,
    client: reqwest::Client,
}

fn docker(arguments: &[&str]) -> String {
    let output = Command::new("docker").args(arguments).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().trim().to_owned()
}

impl Drop for Realm {
    fn drop(&mut self) {
        docker(&["rm", "--force", &self.container]);
    }
}

impl Realm {
    /// Nothing if there is no container engine, which under CI is a failure.
    pub(super) async fn start(first_client: &Entity) -> Option<Self> {
        if !Command::new("docker").arg("version").output().is_ok_and(|output| output.status.success()) {
            assert!(std::env::var("CI").is_err(), "Keycloak needs a running Docker engine");
            std::io::stderr().write_all(b"SKIPPED: Keycloak's pack needs a running Docker engine\n").unwrap();
            return None;
        }
        let address = crate::net::test_ports::free_address();
        let (folder, base) = (tempfile::tempdir().unwrap(), format!("http://{address}"));
        let config = folder.path().join("config");
        std::fs::create_dir_all(config.join("metadata")).unwrap();
        std::fs::write(config.join("metadata/sp.xml"), publish::entity_descriptor(first_client, Role::Sp).to_string())
            .unwrap();
        let network = std::env::var("SAMLSPEC_BUILD_NETWORK").unwrap_or("default".to_owned());
        let image = docker(&[
            "build",
            "--quiet",
            "--network",
            &network,
            concat!(env!("CARGO_MANIFEST_DIR"), "/docker/keycloak"),
        ]);
        let container =
            docker(&["create", "--publish", &format!("{address}:8080"), "--env", &format!("BASE_URL={base}"), &image]);
        let client = reqwest::Client::builder().no_proxy().redirect(reqwest::redirect::Policy::none()).build().unwrap();
        let mut realm = Self { container, base, token: String::new(), client };
        docker(&["cp", config.to_str().unwrap(), &format!("{}:/", realm.container)]);
        docker(&["start", &realm.container]);
        let (mut tries, ready) = (0..600, format!("{}/welcome-content/ready.txt", realm.base));
        while !realm.client.get(&ready).send().await.is_ok_and(|answer| answer.status().is_success()) {
            assert!(tries.next().is_some(), "{}", docker(&["logs", &realm.container]));
            tokio::time::sleep(Duration::from_secs(1)).await;
        }
        let password = docker(&["exec", &realm.container, "cat", "/opt/keycloak/data/admin-password"]);
        let form = format!("grant_type=password&client_id=admin-cli&username=admin&password={password}");
        let answer =
            realm.send(&format!("{}/realms/master/protocol/openid-connect/token", realm.base), Some(form), "").await;
        realm.token = serde_json::from_str::<Value>(&answer.text().await.unwrap()).unwrap()["access_token"]
            .as_str()
            .unwrap()
            .to_owned();
        Some(realm)
    }

    pub(super) fn endpoint(&self) -> Url {
        format!("{}/realms/samlspec/protocol/saml", self.base).parse().unwrap()
    }

    pub(super) async fn metadata(&self) -> Document {
        Document::parse(&self.send(&format!("{}/descriptor", self.endpoint()), None, "").await.text().await.unwrap())
            .unwrap()
    }

    /// A call of the admin API. A path with no slash at its start is one of the realm's.
    pub(super) async fn call(&self, method: Method, path: &str, body: impl ToString) -> Value {
        let (body, realm) = (body.to_string(), if path.starts_with('/') { "" } else { "/realms/samlspec/" });
        let kind = if body.starts_with('<') { "application/xml" } else { "application/json" };
        let request = self.client.request(method, format!("{}/admin{realm}{path}", self.base)).bearer_auth(&self.token);
        let answer = request.header("content-type", kind).body(body).send().await.unwrap();
        let (status, text) = (answer.status(), answer.text().await.unwrap());
        assert!(status.is_success(), "{path}: {status} {text}");
        serde_json::from_str(&text).unwrap_or_default()
    }

    /// A user who is made in the console has them, but not one who is imported with the realm.
    pub(super) async fn give_default_roles(&self) {
        let user = self.call(Method::GET, "users?username=alice", "").await[0]["id"].clone();
        let role = self.call(Method::GET, "roles/default-roles-samlspec", "").await;
        self.call(Method::POST, &format!("users/{}/role-mappings/realm", user.as_str().unwrap()), json!([role])).await;
    }

    /// Imports an SP from its metadata, as the console does, and gives the client's path.
    pub(super) async fn import(&self, sp: &Entity) -> String {
        let mut client =
            self.call(Method::POST, "client-description-converter", publish::entity_descriptor(sp, Role::Sp)).await;
        let id = crate::vendors::pattern::uuid(&random_hex(16));
        client["id"] = json!(id);
        self.call(Method::POST, "clients", client).await;
        format!("clients/{id}")
    }

    /// Adds a mapper with the defaults of its form in the console, and these values.
    pub(super) async fn add_mapper(&self, client: &str, kind: &str, mut config: Value) {
        let info = self.call(Method::GET, "/serverinfo", "").await;
        let form =
            info["protocolMapperTypes"]["saml"].as_array().unwrap().iter().find(|own| own["id"] == kind).unwrap();
        for field in form["properties"].as_array().unwrap().iter().filter(|field| !field["defaultValue"].is_null()) {
            config
                .as_object_mut()
                .unwrap()
                .entry(field["name"].as_str().unwrap())
                .or_insert(field["defaultValue"].clone());
        }
        let mapper = json!({"name": new_id(), "protocol": "saml", "protocolMapper": kind, "config": config});
        self.call(Method::POST, &format!("{client}/protocol-mappers/models"), mapper).await;
    }

    /// Takes a request to Keycloak in a new browser, and logs in if asked. Gives the response, or else the last page.
    pub(super) async fn log_in(&self, request: &HttpMessage) -> Result<String, String> {
        let first = self.send(request.url.as_str(), None, "").await;
        let cookies = first.headers().get_all("set-cookie").iter();
        let cookies: Vec<_> =
            cookies.map(|line| line.to_str().unwrap().split(';').next().unwrap().to_owned()).collect();
        let mut page = first.text().await.unwrap();
        if let Some(found) = regex::regex!(r#"id="kc-form-login"[^>]* action="([^"]+)""#).captures(&page) {
            let (action, form) = (found[1].replace("&amp;", "&"), "username=alice&password=wonderland-4711");
            page = self.send(&action, Some(form.to_owned()), &cookies.join("; ")).await.text().await.unwrap();
        }
        let found =
            regex::regex!(r#"name="SAMLResponse" value="([^"]+)""#).captures(&page).map(|found| found[1].to_owned());
        found.map(|value| String::from_utf8(crate::base::text::from_base64(&value).unwrap()).unwrap()).ok_or(page)
    }

    async fn send(&self, url: &str, form: Option<String>, cookies: &str) -> reqwest::Response {
        assert!(url.starts_with(&self.base), "{url}");
        let request = match form {
            Some(form) => self.client.post(url).header("content-type", "application/x-www-form-urlencoded").body(form),
            None => self.client.get(url),
        };
        request.header("cookie", cookies).send().await.unwrap()
    }
}
