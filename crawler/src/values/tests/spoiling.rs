use stumble_report::{Value, Values};

use super::{form, random};
use crate::base::canary;
use crate::page::{fields, offered_values};
use crate::values::{Typed, Violation, field_edge_cases, is_made_up, parameter_edge_cases, violation};

#[test]
fn a_number_meets_its_limits_early() {
    let values = field_edge_cases(&form("<input type=number name=a min=1 max=5>"), "a", &mut random(1));
    for text in ["99999999999999999999", "0", "6", "5", "-1"] {
        assert!(values[..8].contains(&Value::text(text)), "{text} in {values:?}");
    }
}

#[test]
fn probes_suit_the_field() {
    let has = |form, part| {
        field_edge_cases(form, "a", &mut random(1))
            .iter()
            .filter_map(Value::as_text)
            .any(|it| it.contains(part))
    };
    let plain = form("<input name=a>");
    assert!(has(&plain, "\"'><zq") && has(&plain, "é&日"));
    let latin = crate::page::Form { encoding: encoding_rs::WINDOWS_1252, ..plain.clone() };
    assert!(has(&latin, "é&zq"));
    let html = form("<label>Footer (HTML) <textarea name=a></textarea></label>");
    assert!(!has(&html, "<"));
}

#[test]
fn a_path_segment_stays_one_segment() {
    for sample in ["12", "2024", "2024-01-01", "green-tea", ""] {
        for value in parameter_edge_cases("/2", sample, true, &mut random(1)) {
            let is_segment = value.as_text().is_some_and(|text| !["", ".", ".."].contains(&text));
            assert!(is_segment || matches!(value, Value::Bytes { .. }), "{value:?}");
        }
    }
}

#[test]
fn fields_and_their_offers_are_listed() {
    let form = form(
        "<input type=hidden name=csrf_token><input type=hidden name=box value=0><input type=checkbox name=box value=1>\
         <select name=many multiple><option>a<option>b</select><button name=go>Go</button>",
    );
    let listed: Vec<_> = fields(&form).into_iter().map(|it| (it.name, it.is_token, it.is_hidden)).collect();
    let expected =
        [("csrf_token", true, true), ("box", false, false), ("many", false, false), ("go", false, false)];
    assert_eq!(listed, expected.map(|(name, is_token, is_hidden)| (name.to_owned(), is_token, is_hidden)));
    assert_eq!(offered_values(&form, "box"), [Value::text("1"), Value::MISSING]);
    for name in ["box", "many"] {
        for value in offered_values(&form, name) {
            assert!(!is_made_up(&form, None, &Values::from([(name.to_owned(), value)])));
        }
    }
}

#[test]
fn violations_are_a_browser_s() {
    for (attributes, text, expected) in [
        ("required", "", Some(Violation::Missing)),
        ("minlength=3", "", None),
        ("maxlength=1", "😀", Some(Violation::TooLong(1))),
        ("type=number step=0.1", "0.3", None),
        ("type=number min=1 step=2", "2", Some(Violation::OffStep)),
        ("type=date", "2023-02-29", Some(Violation::WrongType("a date"))),
        ("type=month max=2024-02", "2024-03", Some(Violation::Above("2024-02".into()))),
        ("type=time min=22:00 max=02:00", "01:00", None),
        ("type=email multiple", "a@b.test, c@d.test", None),
        ("pattern=a|b", "ab", Some(Violation::Mismatch("a|b".into()))),
        ("pattern=(", "ab", None),
        ("pattern=(x+x+)+y", &"x".repeat(300), Some(Violation::Mismatch("(x+x+)+y".into()))),
    ] {
        let form = form(&format!("<input name=a {attributes}>"));
        assert_eq!(violation(&form, None, "a", &Value::text(text)), expected, "{attributes}");
    }
}

#[test]
fn without_validation_only_what_cannot_be_entered_is_made_up() {
    let form = form(
        "<input name=a required><input type=number name=b><input type=hidden name=c value=1>\
         <select name=d><option>x</select><button formnovalidate>Draft</button>",
    );
    let made_up = |button, name: &str, text| {
        is_made_up(&form, button, &Values::from([(name.into(), Value::text(text))]))
    };
    assert!(made_up(None, "a", "") && !made_up(Some(4), "a", "") && !made_up(None, "c", "1"));
    for (name, text) in [("a", "\0"), ("b", "x"), ("c", "2"), ("d", "y"), ("unknown", "1")] {
        assert!(made_up(Some(4), name, text), "{name}");
    }
}

#[test]
fn old_text_is_forgotten_before_probes() {
    let (typed, random) = (Typed::default(), &mut random(1));
    let record = |text: &str| typed.record("POST /", &Values::from([("a".into(), Value::text(text))]));
    record("zqfirst");
    record("zqprobe\"'><zqprobe>");
    assert_eq!(typed.get("ZQFIRST").map(|entry| entry.field.clone()), Some("a".into()));
    for _ in 0..45_000 {
        record(&canary::fresh(random));
    }
    assert!(typed.get("zqfirst").is_none() && typed.get("zqprobe").is_some());
}
