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

#[cfg(test)]
mod tests {
    use super::nearest;

    #[test]
    fn typos_and_short_forms_find_their_name() {
        let names = ["url", "user", "login-url", "log", "http/slow", "http/server-error"];
        for (typed, meant) in [("ulr", "url"), ("LOGS", "log"), ("username", "user"), ("slow", "http/slow")] {
            assert_eq!(nearest(typed, names), Some(meant));
        }
    }
}
