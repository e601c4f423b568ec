//! Users in an LDAP directory.

use std::collections::BTreeMap;
use std::time::Duration;

use ldap3::{Ldap, LdapConnAsync, LdapConnSettings, LdapError, Scope, SearchEntry, dn_escape, ldap_escape};
use serde::Deserialize;
use url::Url;

use super::User;
use super::credentials::Denial;
use super::user::UserSettings;
use crate::base::config::Values;

/// For a whole login, during which a person waits.
const TIMEOUT: Duration = Duration::from_secs(10);
const USER: &str = "{user}";
/// `noSuchObject`, `invalidDNSyntax` and `invalidCredentials` of RFC 4511.
const NO_SUCH_USER: [u32; 3] = [32, 34, 49];

/// The `[idp.ldap]` table, once it is checked.
#[derive(Debug, Clone, Deserialize)]
#[serde(try_from = "Table")]
pub(super) struct Directory(Table);

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
struct Table {
    url: Url,
    #[serde(default)]
    starttls: bool,
    /// The DN of each user, with `{user}` in it.
    user_dn: Option<String>,
    /// Or else where to search for users.
    base: Option<String>,
    filter: Option<String>,
    /// The account that searches. The default is anonymous.
    bind_dn: Option<String>,
    bind_password: Option<String>,
    name_attribute: Option<String>,
    attributes: Option<Vec<String>>,
}

impl Directory {
    /// Binds as the user, and reads their entry.
    pub(super) async fn log_in(&self, name: &str, password: &str) -> Result<User, Denial> {
        // A bind with no password is an anonymous one, which many servers grant (RFC 4513, 5.1.2).
        if password.is_empty() || name.trim().is_empty() {
            return Err(Denial::Wrong);
        }
        match tokio::time::timeout(TIMEOUT, self.0.read_user(name, password)).await {
            Ok(Ok(entry)) => entry.map(|entry| self.0.user(name, &entry)).ok_or(Denial::Wrong),
            Ok(Err(cause)) => Err(Denial::Directory { cause: cause.to_string() }),
            Err(_) => Err(Denial::Directory { cause: format!("it gave no answer in {} s", TIMEOUT.as_secs()) }),
        }
    }
}

impl Table {
    async fn read_user(&self, name: &str, password: &str) -> Result<Option<SearchEntry>, LdapError> {
        let settings = LdapConnSettings::new().set_starttls(self.starttls);
        let (connection, mut ldap) = LdapConnAsync::from_url_with_settings(settings, &self.url).await?;
        tokio::spawn(connection.drive());
        let (dn, found) = match &self.user_dn {
            Some(pattern) => (pattern.replace(USER, &dn_escape(name)), None),
            None => match self.find(&mut ldap, name).await? {
                Some(entry) => (entry.dn.clone(), Some(entry)),
                None => return Ok(None),
            },
        };
        let bound = ldap.simple_bind(&dn, password).await?;
        if NO_SUCH_USER.contains(&bound.rc) {
            return Ok(None);
        }
        bound.success()?;
        let entry = match found {
            Some(entry) => Some(entry),
            None => self.only(&mut ldap, &dn, Scope::Base, "(objectClass=*)").await?,
        };
        ldap.unbind().await?;
        Ok(entry)
    }

    async fn find(&self, ldap: &mut Ldap, name: &str) -> Result<Option<SearchEntry>, LdapError> {
        if let Some((dn, password)) = self.bind_dn.as_ref().zip(self.bind_password.as_ref()) {
            ldap.simple_bind(dn, password).await?.success()?;
        }
        let filter = self.filter.clone().unwrap_or_else(|| format!("({}={USER})", self.name_attribute()));
        let base = self.base.as_deref().unwrap_or("");
        self.only(ldap, base, Scope::Subtree, &filter.replace(USER, &ldap_escape(name))).await
    }

    /// The entry that a search finds, unless it finds several.
    async fn only(
        &self,
        ldap: &mut Ldap,
        base: &str,
        scope: Scope,
        filter: &str,
    ) -> Result<Option<SearchEntry>, LdapError> {
        let wanted = [self.attributes(), vec![self.name_attribute()]].concat();
        let (mut entries, _) = ldap.search(base, scope, filter, wanted).await?.success()?;
        Ok(if entries.len() == 1 { entries.pop().map(SearchEntry::construct) } else { None })
    }

    /// The name is the directory's own spelling, so that `ALICE` gets the same NameID as `alice`.
    fn user(&self, typed: &str, entry: &SearchEntry) -> User {
        let values = |name: &str| entry.attrs.iter().find(|(own, _)| own.eq_ignore_ascii_case(name)).map(|(_, v)| v);
        let read = |name: &str| Some((name.to_owned(), Values::Several(values(name)?.clone())));
        let attributes: BTreeMap<_, _> = self.attributes().into_iter().filter_map(read).collect();
        let name = values(self.name_attribute()).and_then(|names| names.first()).map_or(typed, String::as_str);
        UserSettings { name: name.to_owned(), attributes, ..UserSettings::default() }.user()
    }

    fn name_attribute(&self) -> &str {
        self.name_attribute.as_deref().unwrap_or("uid")
    }

    fn attributes(&self) -> Vec<&str> {
        let listed = self.attributes.as_ref().map(|names| names.iter().map(String::as_str).collect());
        listed.unwrap_or(vec!["mail", "givenName", "sn", "cn"])
    }
}

impl TryFrom<Table> for Directory {
    type Error = &'static str;

    fn try_from(table: Table) -> Result<Self, Self::Error> {
        let searches = table.base.is_some() || table.filter.is_some() || table.bind_dn.is_some();
        let has_password = table.bind_password.as_ref().is_some_and(|password| !password.is_empty());
        let is_filter = |filter: &String| ldap3::parse_filter(filter.replace(USER, "x")).is_ok();
        if !matches!(table.url.scheme(), "ldap" | "ldaps") || !table.url.has_host() {
            Err("`url` has to start with ldap:// or ldaps:// and a host")
        } else if table.user_dn.is_some() == searches || searches != table.base.is_some() {
            Err("give either `user_dn`, or the `base` under which to search")
        } else if table.user_dn.iter().chain(&table.filter).any(|pattern| !pattern.contains(USER)) {
            Err("`user_dn` or `filter` needs {user} where the user name goes")
        } else if !table.filter.iter().all(is_filter) {
            Err("`filter` is no LDAP filter, such as (uid={user})")
        } else if table.bind_dn.is_some() != has_password {
            Err("give both `bind_dn` and a `bind_password`, or neither")
        } else {
            Ok(Self(table))
        }
    }
}
