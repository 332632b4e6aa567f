//! An example with one part wrong, as a person might mistype it.

use std::ops::Range;

use rand::seq::IndexedRandom;
use regex::Regex;
use stumble_report::compiled;

use super::harmless::made_inert;
use crate::base::Random;

/// The last is too large to count up to or allocate. The first row of a table is 1.
const NUMBERS: &[&str] = &["0", "-1", "1", "99999999999999999999"];
const NAMES: &[&str] = &["unknown", "", "é日", "0"];

/// A part of an example, and what takes its place.
type Edit = (Range<usize>, String);

/// `example` with one part spoiled. None if it has no such part, or the result must not be typed.
pub fn spoiled(example: &str, random: &mut Random) -> Option<String> {
    let mut kinds = Vec::from([numbers, arguments, closers, names].map(|edits| edits(example)));
    kinds.retain(|edits| !edits.is_empty());
    // The kind is drawn first, since a text has far more names than numbers.
    let (part, replacement) = kinds.choose(random)?.choose(random)?;
    let mut spoiled = example.to_owned();
    spoiled.replace_range(part.clone(), replacement);
    made_inert(&spoiled).filter(|spoiled| spoiled != example && !spoiled.trim().is_empty())
}

fn replaced(example: &str, parts: &Regex, replacements: &[&str]) -> Vec<Edit> {
    let edits = |part: Range<usize>| replacements.iter().map(move |new| (part.clone(), (*new).to_owned()));
    parts.find_iter(example).map(|found| found.range()).flat_map(edits).collect()
}

fn numbers(example: &str) -> Vec<Edit> {
    replaced(example, compiled!("[0-9]+"), NUMBERS)
}

/// Whatever stands after an opener or a separator is emptied or doubled, or the separator goes with it.
fn arguments(example: &str) -> Vec<Edit> {
    let argument = compiled!(r"([(\[{<>|,=:?#@^])([^()\[\]{}<>|,=:?#@^\n]+)");
    let mut edits = Vec::new();
    for found in argument.captures_iter(example) {
        let (Some(whole), Some(value)) = (found.get(0), found.get(2)) else { continue };
        let separator = if "([{<".contains(&found[1]) { "," } else { &found[1] };
        edits.push((value.range(), String::new()));
        edits.push((value.range(), format!("{0}{separator}{0}", value.as_str())));
        if separator == &found[1] {
            edits.push((whole.range(), String::new()));
        }
    }
    edits
}

fn closers(example: &str) -> Vec<Edit> {
    replaced(example, compiled!(r#"(?m)</[A-Za-z]+>|[)\]}>"]+|[*_~`'|=%^/]+$"#), &[""])
}

fn names(example: &str) -> Vec<Edit> {
    replaced(example, compiled!(r"\p{L}[\p{L}_]+"), NAMES)
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use rand::SeedableRng;

    use super::*;

    #[test]
    fn each_kind_of_part_is_spoiled_and_only_one_at_a_time() {
        let random = &mut Random::seed_from_u64(1);
        let all: HashSet<_> = (0..600).filter_map(|_| spoiled("{{chart(sales|30)}}", random)).collect();
        for wanted in [
            "{{chart(sales|0)}}",
            "{{chart(sales|-1)}}",
            "{{chart(sales|99999999999999999999)}}",
            "{{chart(|30)}}",
            "{{chart(sales)}}",
            "{{chart(sales|30|30)}}",
            "{{chart(sales|30",
            "{{unknown(sales|30)}}",
        ] {
            assert!(all.contains(wanted), "{wanted}");
        }
        assert!(all.iter().all(|text| text.contains("sales") || text.contains("30")));
        assert_eq!(spoiled("- +", random), None);
    }
}
