//! A profile's levels of assurance: authentication context classes with an order.

use serde::Deserialize;

use crate::saml::request::AuthnRequest;

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct Levels {
    /// The lowest first.
    classes: Vec<String>,
    /// The one that the IdP reports whatever is asked for.
    always: Option<String>,
    /// Those at which the IdP keeps no session, and so sends no SessionIndex.
    without_session: Vec<String>,
}

impl Levels {
    pub(super) fn check(&self) -> Result<(), String> {
        let unknown = self.always.iter().chain(&self.without_session).find(|class| self.rank(class).is_none());
        unknown.map_or(Ok(()), |class| Err(format!("{class:?} is not among `classes`")))
    }

    /// The level that answers the request. One that asks for none gets the lowest.
    pub(crate) fn granted(&self, request: &AuthnRequest) -> Option<&String> {
        let rank = match request.comparison.as_deref() {
            Some("maximum") => self.asked(request).max(),
            _ => self.least(request),
        };
        self.always.as_ref().or(self.classes.get(rank.unwrap_or(0))).or(self.classes.last())
    }

    pub(crate) fn has_session(&self, request: &AuthnRequest) -> bool {
        self.granted(request).is_none_or(|class| !self.without_session.contains(class))
    }

    /// Whether the level is high enough for the request, if that asks for one. None is too high.
    pub(crate) fn meets(&self, rank: usize, request: &AuthnRequest) -> Option<bool> {
        self.least(request).map(|least| rank >= least)
    }

    pub(crate) fn rank(&self, class: &str) -> Option<usize> {
        self.classes.iter().position(|own| own == class)
    }

    /// The rank of the lowest level that meets the request.
    fn least(&self, request: &AuthnRequest) -> Option<usize> {
        match request.comparison.as_deref() {
            Some("better") => self.asked(request).max().map(|rank| (rank + 1).min(self.classes.len() - 1)),
            Some("maximum") => self.asked(request).next().map(|_| 0),
            _ => self.asked(request).min(),
        }
    }

    fn asked(&self, request: &AuthnRequest) -> impl Iterator<Item = usize> {
        request.context_classes.iter().filter_map(|class| self.rank(class))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_comparison_has_its_answer_and_its_floor() {
        let levels: Levels = toml::from_str("classes = ['1', '2', '3']\nwithout_session = ['2', '3']").unwrap();
        for (asked, comparison, granted, enough) in [
            ("2", None, "2", "23"),
            ("2", Some("exact"), "2", "23"),
            ("1", Some("minimum"), "1", "123"),
            ("32", Some("minimum"), "2", "23"),
            ("1", Some("better"), "2", "23"),
            ("3", Some("better"), "3", "3"),
            ("2", Some("maximum"), "2", "123"),
            ("x", None, "1", ""),
        ] {
            let (context_classes, comparison) = (asked.chars().map(Into::into).collect(), comparison.map(Into::into));
            let request = AuthnRequest { context_classes, comparison, ..AuthnRequest::default() };
            let meeting = (0..3).filter(|rank| levels.meets(*rank, &request) == Some(true));
            assert_eq!(meeting.map(|rank| &*levels.classes[rank]).collect::<String>(), enough, "{request:?}");
            assert_eq!(levels.granted(&request).unwrap(), granted, "{request:?}");
            assert_eq!(levels.has_session(&request), granted == "1");
        }
    }
}
