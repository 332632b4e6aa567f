//! "Did you mean …?"

/// The candidate most like `word`. One with a slash is also compared by what follows it.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    let likeness = |candidate: &str| {
        let last_part = candidate.rsplit('/').next().unwrap_or(candidate);
        let [whole, last] = [candidate, last_part].map(|known| {
            // Edits catch swapped letters; the shared start decides between equals and finds longer forms.
            strsim::normalized_damerau_levenshtein(&word, known) + strsim::jaro_winkler(&word, known) / 2.0
        });
        whole.max(last)
    };
    candidates.into_iter().max_by(|one, other| likeness(one).total_cmp(&likeness(other)))
}

/// The candidate that the fewest edits make of `word`, if `max_edits` are enough. Case only breaks ties.
pub fn nearest_within(
    word: &str,
    candidates: impl Iterator<Item = String>,
    max_edits: usize,
) -> Option<String> {
    let lower = word.to_lowercase();
    candidates
        .filter(|candidate| candidate.len().abs_diff(word.len()) <= max_edits)
        .map(|candidate| (edits(&lower, &candidate.to_lowercase()), candidate))
        .filter(|(count, _)| *count <= max_edits)
        .min_by_key(|(count, candidate)| (*count, edits(word, candidate), candidate.clone()))
        .map(|(_, candidate)| candidate)
}

/// How many letters must be added, removed, changed or swapped to make one word of the other.
pub fn edits(one: &str, other: &str) -> usize {
    strsim::osa_distance(one, other)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_that_is_too_far_off_is_not_offered() {
        let find = |word| nearest_within(word, ["Cart", "cart", "orders"].map(String::from).into_iter(), 1);
        assert_eq!([find("crat"), find("basket")], [Some("cart".to_owned()), None]);
    }

    #[test]
    fn typos_and_short_forms_find_their_name() {
        let names = ["url", "user", "login-url", "log", "http/slow", "http/server-error"];
        for (typed, meant) in [("ulr", "url"), ("LOGS", "log"), ("username", "user"), ("slow", "http/slow")] {
            assert_eq!(nearest(typed, names), Some(meant));
        }
    }
}
