//! The responses on demand, as a list that people search: by what a sound SP does, and then by topic.

use std::collections::BTreeMap;

use serde::Serialize;

#[derive(Debug, Clone, Serialize)]
pub(crate) struct Choice {
    /// The ID of the case that sends such a response.
    pub(crate) id: String,
    pub(crate) name: String,
    pub(crate) description: String,
    /// What a conforming SP does with it.
    pub(crate) expected: String,
    /// It is no defect but a valid variant, which an SP should take.
    pub(crate) valid: bool,
}

/// The defects, or the valid variants.
#[derive(Debug)]
pub(crate) struct Section<'a> {
    pub(crate) title: &'static str,
    /// What goes before a topic in a list with one level of headings.
    pub(crate) prefix: &'static str,
    pub(crate) topics: BTreeMap<String, Vec<&'a Choice>>,
}

impl Choice {
    /// The heading for a case such as `sp/name-id/empty`.
    fn topic(&self) -> String {
        let words = self.id.rsplit('/').nth(1).unwrap_or("other").replace('-', " ");
        let spell = |word| match word {
            "id" | "xml" | "ecp" | "sso" | "post" | "acs" => str::to_uppercase(word),
            _ => word.to_owned(),
        };
        let mut heading = words.split(' ').map(spell).collect::<Vec<_>>().join(" ");
        heading.get_mut(..1).into_iter().for_each(str::make_ascii_uppercase);
        heading
    }

    fn has_each_word_of(&self, search: &str) -> bool {
        let text = format!("{} {} {}", self.id, self.name, self.description).to_lowercase();
        search.to_lowercase().split_whitespace().all(|word| text.contains(word))
    }
}

impl<'a> Section<'a> {
    /// The choices that have each word of `search`. A section with none is left out.
    pub(crate) fn all_of(choices: &'a [Choice], search: &str) -> Vec<Self> {
        let section = |(valid, title, prefix)| {
            let mut topics = BTreeMap::<_, Vec<_>>::new();
            for choice in choices.iter().filter(|choice| choice.valid == valid && choice.has_each_word_of(search)) {
                topics.entry(choice.topic()).or_default().push(choice);
            }
            topics.values_mut().for_each(|choices| choices.sort_by_key(|choice| choice.name.to_lowercase()));
            (!topics.is_empty()).then_some(Self { title, prefix, topics })
        };
        [(false, "Defects", ""), (true, "Valid variants", "Valid: ")].into_iter().filter_map(section).collect()
    }

    pub(crate) fn count(&self) -> usize {
        self.topics.values().map(Vec::len).sum()
    }
}
