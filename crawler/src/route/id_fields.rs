//! Whether a field or a parameter names an id, and of what kind of object.

use crate::lexicon::Words;

/// The last words of such a name, and whether the field then holds several ids.
const CONVENTIONS: &[(&str, bool)] = &[
    ("id", false),
    ("ids", true),
    ("pk", false),
    ("pks", true),
    ("uuid", false),
    ("uuids", true),
    ("guid", false),
    // The checkboxes of a list in Django's admin: `ACTION_CHECKBOX_NAME` in `django.contrib.admin.helpers`.
    ("selected action", true),
];

const IRREGULAR_PLURALS: &[(&str, &str)] =
    &[("people", "person"), ("children", "child"), ("indices", "index"), ("quizzes", "quiz")];

/// A field such as `projectId`, `owner.id` or `tag_ids[]`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct IdField {
    /// What it is the id of. It is empty for a plain `id`.
    pub subject: Noun,
    pub is_list: bool,
}

impl IdField {
    pub fn of(name: &str) -> Option<Self> {
        let words = Words::new(name).without_digits();
        CONVENTIONS.iter().find_map(|(ending, is_list)| {
            let subject = words.padded().trim_end().strip_suffix(ending)?.strip_suffix(' ')?;
            Some(Self { subject: Noun::new(subject), is_list: *is_list || name.ends_with("[]") })
        })
    }
}

/// Whether a field of this name says which rows a request is about.
pub fn names_an_id(name: &str) -> bool {
    IdField::of(name).is_some()
}

/// A kind of object, spelled alike in the singular and the plural: `tagType` and `tag-types` are one.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Noun(Vec<String>);

impl Noun {
    /// The values of [`Noun::fit`].
    pub const SAME: f64 = 1.0;
    pub const QUALIFIED: f64 = 0.7;
    pub const RELATED: f64 = 0.3;

    pub fn new(text: &str) -> Self {
        let words = Words::new(text).without_digits();
        let mut words: Vec<_> = words.as_str().split_whitespace().map(str::to_owned).collect();
        if let Some(last) = words.last_mut() {
            *last = stem(last);
        }
        Self(words)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// How surely it means a member of `collection`, from 0 to 1.
    pub fn fit(&self, collection: &Self) -> f64 {
        if self.is_empty() || collection.is_empty() {
            0.0
        } else if self.letters().eq(collection.letters()) {
            Self::SAME
        } else if self.0.ends_with(&collection.0) {
            Self::QUALIFIED
        } else if self.0.last() == collection.0.last() || self.0.last() == Some(&stem(&collection.0[0])) {
            Self::RELATED
        } else {
            0.0
        }
    }

    fn letters(&self) -> impl Iterator<Item = u8> {
        self.0.iter().flat_map(|word| word.bytes())
    }
}

/// What an English noun shares with its plural: `categori`, `movi`, `statu`, `shelf`.
fn stem(word: &str) -> String {
    let singular = IRREGULAR_PLURALS.iter().find(|(plural, _)| *plural == word).map_or(word, |(_, it)| *it);
    let stem = singular.trim_end_matches(['s', 'e']);
    match (stem.strip_suffix('y'), stem.strip_suffix('v')) {
        (Some(start), _) => format!("{start}i"),
        (_, Some(start)) => format!("{start}f"),
        _ => stem.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_id_is_named_in_any_spelling_and_not_by_a_word_that_ends_so() {
        for (name, subject, is_list) in [
            ("id", "", false),
            ("projectId", "project", false),
            ("owner_id", "owner", false),
            ("userID", "user", false),
            ("owner.id", "owner", false),
            ("tagIds.0", "tag", true),
            ("note_id[]", "note", true),
            ("_selected_action", "", true),
        ] {
            assert_eq!(IdField::of(name), Some(IdField { subject: Noun::new(subject), is_list }), "{name}");
        }
        for name in ["paid", "valid", "bids", "id_card", "action", ""] {
            assert!(!names_an_id(name), "{name}");
        }
    }

    #[test]
    fn a_noun_fits_its_plural_best() {
        let fit = |noun, collection| Noun::new(noun).fit(&Noun::new(collection));
        for (one, many) in [
            ("category", "categories"),
            ("movie", "movies"),
            ("status", "statuses"),
            ("box", "boxes"),
            ("shelf", "shelves"),
            ("person", "people"),
            ("tagType", "tag-types"),
            ("lineitem", "line_items"),
        ] {
            assert!(fit(one, many) >= Noun::SAME, "{one}");
        }
        assert!(fit("parentCategory", "categories") > fit("token", "api-tokens"));
        assert!(fit("token", "api-tokens") > 0.0 && fit("order", "borders") <= 0.0 && fit("", "") <= 0.0);
    }
}
