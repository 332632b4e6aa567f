//! The limits that a sentence states, in any language and with any script's digits.

use stumble_report::compiled;

use crate::lexicon::Concept;

/// The zeros of the Arabic, Persian, Indic, Thai, Lao, Tibetan, Burmese, Khmer and full-width digits, from
/// Unicode's category Nd. The other nine follow each.
const ZEROS: [u32; 17] = [
    0x660, 0x6f0, 0x966, 0x9e6, 0xa66, 0xae6, 0xb66, 0xbe6, 0xc66, 0xce6, 0xd66, 0xe50, 0xed0, 0xf20, 0x1040,
    0x17e0, 0xff10,
];

/// The least and the most that is allowed.
pub type Limits = (Option<f64>, Option<f64>);

/// `text` with ASCII digits, and without the marks that group thousands: `1 000` and `1,000` are `1000`.
pub fn with_plain_numbers(text: &str) -> String {
    let plain = |character: char| {
        let mut digits = ZEROS.iter().filter_map(|zero| u32::from(character).checked_sub(*zero));
        digits.find_map(|digit| char::from_digit(digit, 10)).unwrap_or(character)
    };
    let text: String = text.chars().map(plain).collect();
    let number = compiled!(r"[0-9]+(?:[.,٫][0-9]+|['’٬ \u{a0}\u{202f}][0-9]{3}\b)*");
    let grouped = compiled!(r"^[1-9][0-9]{0,2}(?:[^0-9٫][0-9]{3})+$");
    let rewrite = |found: &regex::Captures<'_>| {
        let found = &found[0];
        if grouped.is_match(found) {
            return found.replace(|it: char| !it.is_ascii_digit(), "");
        }
        // Of several marks, only the last can be the decimal one.
        match found.rsplit_once(['.', ',', '٫']) {
            Some((whole, part)) if grouped.is_match(whole) || whole.bytes().all(|it| it.is_ascii_digit()) => {
                format!("{}.{part}", whole.replace(|it: char| !it.is_ascii_digit(), ""))
            }
            _ => found.to_owned(),
        }
    };
    number.replace_all(&text, rewrite).into_owned()
}

/// The numbers of a sentence with plain numbers. Those inside a name, a date or a time are none.
pub fn numbers(sentence: &str) -> Vec<f64> {
    let tokens = compiled!(r"-?[a-zA-Z]*[0-9]+(?:[.:/-][0-9]+)*").find_iter(sentence);
    tokens.filter_map(|token| token.as_str().parse().ok()).collect()
}

/// What the lexicon's words make of the numbers in `sentence`.
pub fn stated(sentence: &str) -> Limits {
    let numbers = numbers(sentence);
    let Some(&first) = numbers.first() else { return (None, None) };
    // Words that take the bound in come first, since they often hold the others: "no more than".
    let words = sentence.replace(char::is_numeric, " ");
    let sentence = words.as_str();
    match (Concept::AtLeast.is_in(sentence), Concept::AtMost.is_in(sentence), numbers.get(1)) {
        (true, true, Some(&second)) => (Some(first.min(second)), Some(first.max(second))),
        (true, true, None) => (Some(first), Some(first)),
        // A second number says how much was given, and so lies on the wrong side.
        (true, false, second) => (Some(first.max(*second.unwrap_or(&first))), None),
        (false, true, second) => (None, Some(first.min(*second.unwrap_or(&first)))),
        _ if Concept::MoreThan.is_in(sentence) => (Some(first.floor() + 1.0), None),
        _ if Concept::LessThan.is_in(sentence) => (None, Some(first.ceil() - 1.0)),
        _ => (None, None),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::values::advice::Advice;

    #[test]
    fn numbers_are_read_in_any_script_and_grouping() {
        for (text, plain) in [
            ("١٢٠ ، １２ ، ४२", "120 ، 12 ، 42"),
            ("1.000, 2\u{202f}500, 1,000,000", "1000, 2500, 1000000"),
            ("0,5 0.125 1.234,5", "0.5 0.125 1234.5"),
            ("31.12.2030", "31.12.2030"),
        ] {
            assert_eq!(with_plain_numbers(text), plain);
        }
        assert_eq!(numbers("zip2: 2030-01-02 10:30 -4 7.5"), [-4.0, 7.5]);
    }

    #[test]
    fn a_length_is_heeded_in_any_language() {
        for (sentence, shortest, longest) in [
            ("Bitte mindestens 40 Zeichen, nicht nur 7.", Some(40), None),
            ("Нужно не более 12 символов", None, Some(12)),
            ("名前は８文字以上２０文字以内です", Some(8), Some(20)),
            ("اكتب ٣٠ حرفًا على الأقل", Some(30), None),
            ("Entre 5 y 9 caracteres", Some(5), Some(9)),
            ("Kod 6 karakter olmalı", Some(6), Some(6)),
            ("Adresszeile 2", None, None),
        ] {
            let advice = Advice::read([sentence]);
            assert_eq!((advice.shortest, advice.longest), (shortest, longest), "{sentence}");
        }
    }

    #[test]
    fn a_bound_may_be_taken_in_or_left_out() {
        assert_eq!(stated("musi być większe niż 10"), (Some(11.0), None));
        assert_eq!(stated("doit être inférieur ou égal à 10"), (None, Some(10.0)));
    }

    #[test]
    fn the_number_in_an_unknown_language_is_tried_as_it_stands() {
        let mut advice = Advice::default();
        advice.guess_limit("Andika herufi 50 au zaidi", true);
        advice.guess_limit("Angalau ५००", false);
        assert_eq!((advice.shortest, advice.least), (Some(50), Some(500.0)));
    }
}
