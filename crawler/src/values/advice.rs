//! What complaints, labels and placeholders say about the value that a field wants.

use stumble_report::compiled;

use super::limits::{self, with_plain_numbers};
use super::meaning::Meaning;
use crate::lexicon::Concept;

/// The rules that some sentences state.
#[derive(Debug, Default)]
pub struct Advice {
    pub shortest: Option<usize>,
    pub longest: Option<usize>,
    pub least: Option<f64>,
    pub most: Option<f64>,
    /// A format for `strftime`.
    pub date_format: Option<String>,
    /// The side of today that a date must be on: 1 or -1.
    pub direction: Option<i32>,
    pub prefix: String,
    pub suffix: String,
    pub alphabet: Option<Alphabet>,
    /// The kind of value asked for, as in "enter a valid date".
    pub meaning: Option<Meaning>,
    /// Values spelt out, as in "type DELETE to confirm" or "one of red, green".
    pub literals: Vec<String>,
    /// A value given as an example.
    pub example: Option<String>,
}

/// The characters that a field takes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Alphabet {
    Digits,
    Letters,
    Alphanumeric,
    Capitals,
}

impl Advice {
    /// Later sentences overrule earlier ones.
    pub fn read<'a>(sentences: impl IntoIterator<Item = &'a str>) -> Self {
        let mut advice = Self::default();
        for sentence in sentences.into_iter().filter(|sentence| (1..1000).contains(&sentence.len())) {
            let lower = sentence.to_lowercase();
            advice.read_limits(&with_plain_numbers(&lower));
            advice.read_dates(&lower);
            advice.read_kind(&lower);
            advice.read_spelling(sentence);
        }
        advice
    }

    /// Takes the number in a complaint whose words said nothing for a length, or else for a value. The number
    /// itself is mostly allowed, whichever end it is.
    pub fn guess_limit(&mut self, complaint: &str, is_length: bool) {
        let number = limits::numbers(&with_plain_numbers(complaint)).into_iter().reduce(f64::max);
        if is_length && self.shortest.or(self.longest).is_none() {
            (self.shortest, self.longest) = (as_length(number), as_length(number));
        } else if !is_length && self.least.or(self.most).is_none() {
            (self.least, self.most) = (number, number);
        }
    }

    fn read_limits(&mut self, sentence: &str) {
        let limit = compiled!(
            r"(?x) (?<not> (?:not|n't|no|never)\ (?:be\ |have\ |contain\ )? )?
              (?: (?<low> at\ least | minimum | min\b | (?:greater|more)\ than\ or\ equal\ to | >= )
                | (?<high> at\ most | maximum | max\b | up\ to | less\ than\ or\ equal\ to | <= | only )
                | (?<over> (?:greater|more|longer|larger|higher)\ than | above | over | exceed )
                | (?<under> (?:less|fewer|shorter|smaller|lower)\ than | below | under ) )
              [a-z.:\ ]{0,12}? [$€£]? (?<number> -?[0-9]+(?:\.[0-9]+)? )"
        );
        let (mut low, mut high) = (None, None);
        for found in limit.captures_iter(sentence) {
            let Ok(number) = found["number"].parse::<f64>() else { continue };
            let has = |group| found.name(group).is_some();
            match (has("over"), has("under"), has("not")) {
                (true, _, false) => low = Some(number.floor() + 1.0),
                (_, true, false) => high = Some(number.ceil() - 1.0),
                _ if has("low") || has("under") => low = Some(number),
                _ => high = Some(number),
            }
        }
        let range = compiled!(
            r"(?:^|[ (])(-?[0-9]+(?:\.[0-9]+)?)(?: and | to | ?[-–] ?)([0-9]+(?:\.[0-9]+)?)(?:$|[ .,)])"
        );
        if let Some(found) = range.captures(sentence) {
            (low, high) = (found[1].parse().ok(), found[2].parse().ok());
        }
        let counted = compiled!(r"([0-9]+)[ -](?:\w+ )?(?:char|digit|letter)").captures(sentence);
        if low.or(high).is_none() {
            (low, high) = limits::stated(sentence);
        }
        let numbers = limits::numbers(sentence);
        // A number may touch its unit.
        let counts_characters =
            !numbers.is_empty() && Concept::Characters.is_in(&sentence.replace(char::is_numeric, " "));
        if counted.is_none() && counts_characters && low.or(high).is_none() {
            (low, high) =
                (numbers.iter().copied().reduce(f64::min), numbers.iter().copied().reduce(f64::max));
        }
        if counted.is_none() && !counts_characters && !sentence.contains("length") {
            (self.least, self.most) = (low.or(self.least), high.or(self.most));
            return;
        }
        let exact =
            counted.filter(|_| low.or(high).is_none()).and_then(|found| as_length(found[1].parse().ok()));
        self.shortest = as_length(low).or(exact).or(self.shortest);
        self.longest = as_length(high).or(exact).or(self.longest);
    }

    fn read_dates(&mut self, sentence: &str) {
        let format = compiled!(r"\b(yyyy|yy|mm|dd|hh)([-/.: t](yyyy|yy|mm|dd|hh|ss))+\b");
        if let Some(found) = format.find(sentence) {
            let parts = [
                ("hh:mm", "%H:%M"),
                ("yyyy", "%Y"),
                ("yy", "%y"),
                ("mm", "%m"),
                ("dd", "%d"),
                ("ss", "%S"),
                ("t", "T"),
            ];
            let format =
                parts.iter().fold(found.as_str().to_owned(), |text, (from, to)| text.replace(from, to));
            self.date_format = Some(format);
        }
        if let Some(found) = compiled!("future|after today|past|before today").find(sentence) {
            let is_ahead = matches!(found.as_str(), "future" | "after today");
            let is_denied = compiled!(r"not|n't|\bis in\b|\bno\b").is_match(&sentence[..found.start()]);
            self.direction = Some(if is_ahead == is_denied { -1 } else { 1 });
        }
    }

    fn read_kind(&mut self, sentence: &str) {
        let alphabets = [
            (Alphabet::Capitals, compiled!("(be|only|all) (in )?(upper ?-?case|capital)")),
            (
                Alphabet::Alphanumeric,
                compiled!("alphanumeric|letters(,| and| or) (numbers|digits)|no spaces"),
            ),
            (
                Alphabet::Digits,
                compiled!(
                    "(digits|numbers) only|only (contain )?(digits|numbers)|be numeric|[0-9][ -]digits?"
                ),
            ),
            (Alphabet::Letters, compiled!("letters only|only (contain )?(lower ?case )?letters")),
        ];
        let alphabet = alphabets.iter().find(|(_, clue)| clue.is_match(sentence));
        self.alphabet = alphabet.map(|(alphabet, _)| *alphabet).or(self.alphabet);
        if compiled!(r"\b(a|valid|whole|positive) (number|integer)|an integer").is_match(sentence) {
            self.meaning = Some(Meaning::Count);
        } else if let Some(found) = compiled!(r"(?:valid|must be an?|not an?) ([\w/-]+)").captures(sentence) {
            self.meaning =
                Some(Meaning::of_name(&found[1])).filter(|it| *it != Meaning::Unknown).or(self.meaning);
        }
    }

    fn read_spelling(&mut self, sentence: &str) {
        let edge = compiled!(
            r#"(?i)(not |n't )?(start|begin|end)s? with (?:an? )?(?:leading |trailing |forward )?["'“‘`]?([^\s"'”’`,]+)"#
        );
        for found in edge.captures_iter(sentence).filter(|found| found.get(1).is_none()) {
            let text = match found[3].trim_end_matches('.') {
                "slash" => "/",
                "hash" => "#",
                "plus" => "+",
                "digit" | "number" => "7",
                "capital" | "uppercase" => "A",
                "letter" | "lowercase" | "the" => "",
                other => other,
            };
            let side = if found[2].eq_ignore_ascii_case("end") { &mut self.suffix } else { &mut self.prefix };
            text.clone_into(side);
        }
        if compiled!("(?i)missing a leading slash|absolute path").is_match(sentence) {
            self.prefix = "/".into();
        }
        if compiled!("(?i)missing a trailing slash|leading and trailing slash").is_match(sentence) {
            (self.prefix, self.suffix) = ("/".into(), "/".into());
        }
        let dictated = compiled!(
            r#"\b(?i:type|enter|write) (?:in )?(?:the word )?(?:["'“‘]([^"'”’]{1,60})["'”’]|([A-Z]{2,}|\S+) to (?:confirm|continue|proceed)|([A-Z]{4,})\b)"#
        );
        if let Some(word) =
            dictated.captures(sentence).and_then(|found| found.iter().skip(1).flatten().next())
            && Meaning::of_name(word.as_str()) == Meaning::Unknown
            && !word.as_str().starts_with("YY")
        {
            self.literals = vec![word.as_str().to_owned()];
        }
        if let Some(found) = compiled!(r"(?i)\bbe one of(?: the following)?:? (.+)").captures(sentence) {
            let items = compiled!(",? or |,").split(&found[1]);
            let items = items.map(|item| item.trim_matches(|it: char| !it.is_alphanumeric()).to_owned());
            self.literals = items.filter(|item| !item.is_empty()).collect();
        }
        let example =
            compiled!(r#"(?i)(?:e\.g\.|for example|example:|such as|\blike)[,:]? ["'“‘]?([^\s"'”’,)]+)"#);
        if let Some(found) = example.captures(sentence) {
            self.example = Some(found[1].trim_end_matches('.').to_owned());
        }
    }
}

/// "At least 1 digit" is about what a password holds, not about how long it is.
fn as_length(number: Option<f64>) -> Option<usize> {
    number?.to_string().parse().ok().filter(|length| *length > 1)
}
