//! Keeps a report's text from calling a whole chat room.

/// Discord heeds these even in the middle of a word.
const GROUPS: [&str; 4] = ["all", "channel", "everyone", "here"];
const ZERO_WIDTH_SPACE: char = '\u{200b}';

/// `text` with an invisible break in each `@name`. Mail addresses stay whole.
pub(super) fn defuse(text: &str) -> String {
    let mut defused = String::with_capacity(text.len());
    for (index, character) in text.char_indices() {
        defused.push(character);
        if character == '@' {
            let is_in_word = text[..index].ends_with(|it: char| it.is_ascii_alphanumeric());
            let after =
                text[index + 1..].split(|it: char| !it.is_ascii_alphabetic()).next().unwrap_or_default();
            if !is_in_word || GROUPS.iter().any(|group| group.eq_ignore_ascii_case(after)) {
                defused.push(ZERO_WIDTH_SPACE);
            }
        }
    }
    defused
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn a_mention_is_broken_and_an_address_is_not() {
        let defused = defuse("@ann, (@all) x@Everyone ann@example.test @").replace(ZERO_WIDTH_SPACE, "|");
        assert_eq!(defused, "@|ann, (@|all) x@|Everyone ann@example.test @|");
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn no_group_is_called_and_the_text_looks_the_same(text in "(@|all|channel|here|é|x| |_){0,12}") {
            let defused = defuse(&text);
            let call = regex::Regex::new(r"@(all|channel|here)\b").unwrap();
            prop_assert!(!call.is_match(&defused));
            prop_assert_eq!(defused.replace(ZERO_WIDTH_SPACE, ""), text);
        }
    }
}
