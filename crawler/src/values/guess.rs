//! A valid value for one control that is typed into.

use std::net::IpAddr;

use jiff::ToSpan;
use jiff::civil::{Date, DateTime};
use rand::RngExt;
use stumble_report::compiled;

use super::advice::{Advice, Alphabet};
use super::meaning::{Meaning, wording};
use super::pattern;
use super::scale::{self, Scale};
use super::validity::breach;
use crate::base::{Random, canary};
use crate::page::{Control, Kind};

/// Text is never padded further than this.
const LONGEST: usize = 20_000;
const DAY_FORMATS: [&str; 5] = ["%Y-%m-%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%Y/%m/%d"];

/// All that goes into the choice of one value.
pub struct Guess<'a> {
    pub control: &'a Control,
    pub advice: &'a Advice,
    /// Which of the plausible values to prefer; 0 is the likeliest.
    pub variant: usize,
    /// The first day that the form's dates fall on.
    pub day: Date,
    pub today: Date,
}

impl Guess<'_> {
    /// The value. It breaks a constraint only if nothing harmless was found that keeps them all.
    pub fn make(&self, random: &mut Random) -> String {
        let control = self.control;
        let meaning = self.meaning();
        if let Some(scale) = Scale::of(control) {
            let wish = match control.kind {
                Kind::Number | Kind::Range => self.number(meaning),
                kind => scale::point(kind, self.moment(meaning)),
            };
            return scale.nearest(wish).unwrap_or_else(|| control.value.clone());
        }
        if let Some(day) = &control.constraints.day {
            return day.nearest(self.moment(meaning).date());
        }
        let canary = canary::fresh(random);
        let mut proposals = self.proposals(meaning, &canary, random);
        let turn = self.variant % proposals.len();
        proposals.rotate_left(turn);
        let mut literals = self.advice.literals.clone();
        let turn = self.variant % literals.len().max(1);
        literals.rotate_left(turn);
        let proposals = proposals.iter().map(|text| self.shape(text, meaning));
        let examples = self.advice.example.iter().chain([&control.placeholder]).cloned();
        let plain =
            [format!("{canary}@{canary}.test"), format!("{}@z.test", &canary[4..]), "http://z.test".into()];
        let mut candidates: Vec<_> = literals.into_iter().chain(proposals).collect();
        let fallback =
            candidates.iter().find(|text| !reaches_out(text)).cloned().unwrap_or_else(|| canary.clone());
        if let Some(example) = self.advice.example.clone().filter(|_| self.variant % 2 == 1) {
            candidates.insert(0, example);
        }
        if !matches!(control.kind, Kind::Email | Kind::Url) {
            let generic = [canary.clone(), canary.to_uppercase(), format!("{canary}7"), password(&canary)];
            candidates.extend(generic.iter().map(|text| self.shape(text, Meaning::Unknown)));
        }
        if let Some(text) = candidates.into_iter().find(|text| self.fits(text)) {
            return text;
        }
        let limits = &control.constraints;
        let samples =
            limits.pattern.as_ref().map(|it| pattern::samples(it, limits.min_length.unwrap_or(0), random));
        let mut others = samples.into_iter().flatten().chain(examples).chain(plain);
        others.find(|text| self.fits(text)).unwrap_or(fallback)
    }

    fn fits(&self, text: &str) -> bool {
        let pattern = self.control.constraints.pattern.as_ref();
        !text.trim().is_empty()
            && !text.contains(char::is_control)
            && !reaches_out(text)
            && breach(self.control, text).is_none()
            && pattern.is_none_or(|pattern| pattern::intends(pattern, text))
    }

    fn meaning(&self) -> Meaning {
        let (own, advice) = (Meaning::of(self.control), self.advice);
        let is_vague = matches!(own, Meaning::Unknown | Meaning::Code | Meaning::Handle);
        match advice.meaning {
            _ if self.control.kind != Kind::Text || own == Meaning::Password => own,
            _ if advice.date_format.is_some() && !own.is_day() => Meaning::Date,
            Some(Meaning::Count) if own.is_number() => own,
            Some(told) if is_vague || self.control.invalid => told,
            _ if is_vague && advice.least.or(advice.most).is_some() => Meaning::Count,
            _ if is_vague && advice.direction.is_some() => Meaning::Date,
            _ if own == Meaning::Url && advice.prefix == "/" => Meaning::Path,
            _ => own,
        }
    }

    /// Whether the field closes a span, and so must come after the one that opens it.
    fn is_end(&self) -> bool {
        compiled!(
            r"\b(ends?|to|until|till|max|maximum|check ?out|return|departure|finish|due|expir\w+|closes?)\b"
        )
        .is_match(&wording(self.control))
    }

    fn number(&self, meaning: Meaning) -> f64 {
        let year = f64::from(self.today.year());
        let usual = match meaning {
            Meaning::Year if self.is_end() || wording(self.control).contains("exp") => [year + 1.0; 4],
            Meaning::Year => [year, year - 30.0, year + 1.0, year - 1.0],
            Meaning::Age => [30.0, 21.0, 45.0, 10.0],
            Meaning::Price => [10.0, 1.0, 100.0, 25.0],
            Meaning::Postcode => [12345.0; 4],
            Meaning::CardCheck => [123.0; 4],
            _ => [2.0, 1.0, 10.0, 100.0],
        };
        let wish = usual[self.variant % usual.len()] + if self.is_end() { 2.0 } else { 0.0 };
        wish.min(self.advice.most.unwrap_or(f64::MAX)).max(self.advice.least.unwrap_or(f64::MIN))
    }

    fn moment(&self, meaning: Meaning) -> DateTime {
        let is_ahead = self.day > self.today;
        let day = match self.advice.direction {
            _ if meaning == Meaning::Birthday => self.day.saturating_sub(30.years()),
            Some(direction) if (direction > 0) != is_ahead => {
                self.today.saturating_add((direction * 14).days())
            }
            _ => self.day,
        };
        if self.is_end() { day.saturating_add(2.days()).at(12, 0, 0, 0) } else { day.at(10, 0, 0, 0) }
    }

    /// What a person might type for `meaning`, the likeliest first.
    fn proposals(&self, meaning: Meaning, canary: &str, random: &mut Random) -> Vec<String> {
        let fixed = |texts: &[&str]| texts.iter().map(|text| text.replace('*', canary)).collect();
        let moment = self.moment(meaning);
        let dated = |formats: &[&str]| -> Vec<String> {
            let told = self.advice.date_format.as_deref().map(|format| vec![format]);
            told.unwrap_or_else(|| formats.to_vec())
                .iter()
                .map(|it| moment.strftime(it).to_string())
                .collect()
        };
        let serial: u32 = random.random_range(100_000..1_000_000);
        let capital = format!("Z{}", &canary[1..]);
        match meaning {
            Meaning::Password => {
                vec![password(canary), format!("{capital}7Kw4Rx9T"), password(canary) + "_Vb8#Ln2%Hy5"]
            }
            Meaning::Mail => fixed(&["*@example.test"]),
            Meaning::Url if self.control.kind == Kind::Url => {
                fixed(&["https://*.test/", "http://*.test/page"])
            }
            Meaning::Url => fixed(&["https://*.test/", "/*/", "http://*.test/page"]),
            Meaning::Host => fixed(&["*.test", "www.*.test"]),
            // These numbers are set aside for fiction.
            Meaning::Phone => {
                fixed(&["2025550143", "+12025550143", "202-555-0143", "07700900143", "(202) 555-0143"])
            }
            Meaning::Postcode => fixed(&["12345", "AB1 2CD", "1234", "A1B 2C3", "1234 AB", "123456"]),
            Meaning::Card => fixed(&["4242424242424242", "4111111111111111", "4242 4242 4242 4242"]),
            Meaning::CardCheck => fixed(&["123", "1234"]),
            Meaning::CardExpiry => {
                let later = self.today.saturating_add(2.years());
                ["%m/%y", "%m/%Y", "%Y-%m", "%m%y"].map(|format| later.strftime(format).to_string()).into()
            }
            Meaning::Iban => fixed(&["GB82WEST12345698765432"]),
            Meaning::Isbn => vec![isbn(serial)],
            Meaning::Birthday | Meaning::Date => dated(&DAY_FORMATS),
            Meaning::Moment => {
                dated(&["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%S", "%Y-%m-%d", "%Y-%m-%d %H:%M:%S"])
            }
            Meaning::Time => dated(&["%H:%M", "%H:%M:%S", "%I:%M %p", "%H"]),
            Meaning::TimeZone => fixed(&["UTC", "Europe/London"]),
            Meaning::Year | Meaning::Age | Meaning::Count => vec![self.number(meaning).to_string()],
            Meaning::Price => vec![self.number(meaning).to_string(), format!("{:.2}", self.number(meaning))],
            Meaning::Colour if self.control.kind == Kind::Color => fixed(&["#336699", "#ffcc00"]),
            Meaning::Colour => fixed(&["#336699", "blue", "336699"]),
            Meaning::Country => fixed(&["US", "United States", "GB", "USA"]),
            Meaning::Currency => fixed(&["USD", "EUR"]),
            Meaning::Language => fixed(&["en", "en-US", "English"]),
            Meaning::Path => fixed(&["/*", "*", "/*/"]),
            Meaning::FileName => fixed(&["*.txt", "*"]),
            Meaning::Json => fixed(&[r#"{"name": "*"}"#, r#"["*"]"#]),
            Meaning::Code => {
                vec![canary.to_uppercase(), serial.to_string(), canary.into(), (serial / 100).to_string()]
            }
            Meaning::Street => fixed(&["12 * Street", "*@example.test"]),
            Meaning::Handle => fixed(&["*", "*", "*42"]),
            Meaning::Prose if self.control.kind == Kind::Textarea => fixed(&[
                "A few words about * and more",
                "*",
                "A longer text about *, which goes on for a while so that it has enough to say.",
            ]),
            Meaning::Prose => vec![capital.clone(), format!("{capital} Sample"), canary.into()],
            Meaning::Unknown => {
                let day = moment.date().to_string();
                fixed(&["*", "2", "*", &day, "*@example.test", "https://*.test/", "/*/", "10:00", "{}"])
            }
        }
    }

    /// `text` made to fit the lengths, the alphabet and the ends that are asked for.
    fn shape(&self, text: &str, meaning: Meaning) -> String {
        let (advice, limits) = (self.advice, &self.control.constraints);
        let longest = limits.max_length.unwrap_or(LONGEST);
        let least = limits.min_length.unwrap_or(0);
        let longest = advice.longest.filter(|most| *most >= least).unwrap_or(longest).min(longest);
        let shortest = advice.shortest.unwrap_or(0).max(least).min(longest).min(LONGEST);
        let padding = shortest.saturating_sub(text.len());
        match meaning {
            Meaning::Mail => return "x".repeat(padding) + text,
            Meaning::Url => return text.to_owned() + &"x".repeat(padding),
            _ if meaning == Meaning::Host || meaning.is_day() || self.control.kind == Kind::Color => {
                return text.to_owned();
            }
            _ => {}
        }
        let mut text = match advice.alphabet {
            Some(Alphabet::Digits)
                if !text.contains(|it: char| it.is_ascii_digit()) || canary::is_in(text) =>
            {
                text.bytes().take(6).map(|byte| char::from(b'1' + byte % 9)).collect()
            }
            Some(Alphabet::Digits) => text.replace(|it: char| !it.is_ascii_digit(), ""),
            Some(Alphabet::Letters) => text.replace(|it: char| !it.is_alphabetic(), "").to_lowercase(),
            Some(Alphabet::Alphanumeric) => text.replace(|it: char| !it.is_alphanumeric(), ""),
            Some(Alphabet::Capitals) => text.to_uppercase(),
            None => text.to_owned(),
        };
        if !text.starts_with(&advice.prefix) {
            text.insert_str(0, &advice.prefix);
        }
        let filler = match text.chars().last() {
            Some('0'..='9') => "0",
            Some('A'..='Z') => "X",
            _ if self.control.kind == Kind::Textarea => " and so on",
            _ => "x",
        };
        // A canary is worth more than the words around it.
        if text.len() > longest && advice.prefix.is_empty() && meaning != Meaning::Password {
            let start = canary::find(&text).next().map_or(0, |found| found.start());
            text.drain(..start);
        }
        let stem = text.strip_suffix(&advice.suffix).unwrap_or(&text);
        let room = |length: usize| length.saturating_sub(advice.suffix.chars().count());
        let length = stem.chars().count().clamp(room(shortest), room(longest));
        let mut shaped: String = stem.chars().chain(filler.chars().cycle()).take(length).collect();
        if shaped.ends_with(' ') {
            shaped.replace_range(shaped.len() - 1.., "x");
        }
        shaped + &advice.suffix
    }
}

/// Every class of character comes first, so that a short field keeps them all.
fn password(canary: &str) -> String {
    format!("K7!w{canary}R4$t9")
}

fn isbn(serial: u32) -> String {
    let digits = format!("978000{serial}");
    let weighted = digits.bytes().zip([1, 3].into_iter().cycle());
    let sum: u32 = weighted.map(|(digit, weight)| u32::from(digit - b'0') * weight).sum();
    format!("{digits}{}", (10 - sum % 10) % 10)
}

/// Whether an application that follows `text` could reach someone.
pub fn reaches_out(text: &str) -> bool {
    let is_reserved = |host: &str| compiled!(r"(?i)\.(test|invalid)$").is_match(host);
    let mut dotted = compiled!(r"(?i)[a-z0-9-]+(\.[a-z0-9-]+)*\.[a-z]{2,}").find_iter(text);
    let mut addressed = compiled!(r"(?:://|^[^@\s]+@)([^/\s:?#]+)").captures_iter(text);
    text.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
        || compiled!(r"(?i)\d+\.\d+\.\d+\.\d+|localhost").is_match(text)
        || dotted.any(|host| !is_reserved(host.as_str()) && !compiled!(r"\.txt$").is_match(host.as_str()))
        || addressed.any(|found| !is_reserved(&found[1]))
}
