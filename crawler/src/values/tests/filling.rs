use regex::Regex;
use stumble_report::{Value, Values};

use super::{filled, form, page, random};
use crate::values::{Hints, Shown, fill, is_made_up, shown_codes};

fn assert_matches(value: Option<&Value>, expected: &str, case: &str) {
    let text = value.and_then(Value::as_text).unwrap_or_default();
    let expected = Regex::new(&format!("^(?:{expected})$")).expect("a valid pattern");
    assert!(expected.is_match(text), "{case}: {text:?}");
}

#[test]
fn the_first_guess_follows_names_labels_and_constraints() {
    for (control, expected) in [
        ("<input name='user[email]'>", r"zq\w{5}@example\.test"),
        ("<label>Phone <input name=f1></label>", r"\d{10}"),
        ("<input name=a autocomplete=postal-code>", r"\d{5}"),
        ("<input name=cardNumber>", "(42){8}"),
        ("<input name=due placeholder=DD.MM.YYYY>", r"\d\d\.\d\d\.2024"),
        ("<input name=birth_date>", r"1994-\d\d-\d\d"),
        ("<input name=server_ip>", r"zq\w{5}\.test"),
        ("<input name=qty>", "2"),
        ("<input name=slug>", "zq[a-z]{5}"),
        ("<label>Type DELETE to confirm <input name=a></label>", "DELETE"),
        (r"<input name=a pattern='^[A-Z]{3}-\d{4}$'>", r"[A-Z]{3}-\d{4}"),
        ("<input name=a type=number min=0.05 max=0.4 step=0.1>", r"0\.35"),
        ("<input name=a type=time min=22:00 max=02:00>", "22:00"),
        ("<input name=a type=week min=2026-W53>", "2026-W53"),
        ("<select name=a><option value=0>Choose one<option value=7>Tea</select>", "7"),
        ("<label><input type=checkbox name=a> I agree</label>", "on"),
    ] {
        assert_matches(filled(&form(control), 0, &[], &[]).values().next(), expected, control);
    }
}

#[test]
fn a_later_guess_obeys_the_complaint() {
    for (name, complaint, expected) in [
        ("password", "The password must be at least 24 characters long.", ".{24}"),
        ("title", "Title is too long (maximum is 5 characters)", ".{5}"),
        ("level", "Level must be between 40 and 50.", "40"),
        ("level", "Must be greater than 17", "18"),
        ("when", "Use the format YYYY/MM/DD.", r"2024/\d\d/\d\d"),
        ("url", "URL is missing a leading slash.", "/.+"),
        ("place", "Place must start with a slash", "/.+"),
        ("member", "Member: digits only", r"\d+"),
        ("member", "Member must be 8 digits", r"\d{8}"),
        ("date", "The date cannot be in the future", "2024-05-01"),
        ("contact", "Enter a valid email address.", r".+@example\.test"),
        ("shade", "Shade must be one of: red, green or blue.", "red|green|blue"),
    ] {
        let values = filled(&form(&format!("<input name={name} required>")), 1, &[complaint], &[]);
        assert_matches(values.get(name), expected, complaint);
    }
}

#[test]
fn related_fields_agree() {
    let form = form(
        "<input type=password name=old_password><input type=password name=p1><input type=password name=p2>\
         <input name=email><input name=email_confirmation><input type=date name=start><input type=date name=end>",
    );
    for attempt in 0..6 {
        let values = filled(&form, attempt, &[], &[]);
        assert_eq!(values["p1"], values["p2"]);
        assert_ne!(values["p1"], values["old_password"]);
        assert_eq!(values["email"], values["email_confirmation"]);
        assert!(values["start"].as_text() < values["end"].as_text());
        assert!(!is_made_up(&form, None, &values));
    }
}

#[test]
fn what_the_page_gave_stays_unless_it_is_blamed_or_configured() {
    let form = form(
        "<input name=title value=Tea><input type=hidden name=id><input name=fixed readonly>\
         <input name=trap style='display:none'><input type=checkbox name=delete>",
    );
    assert_eq!(filled(&form, 0, &[], &[]), Values::new());
    assert_eq!(filled(&form, 1, &["Title is taken"], &[]).keys().collect::<Vec<_>>(), ["title"]);
    let configured = Values::from([("title".to_owned(), Value::text("Mine"))]);
    let hints = Hints {
        attempt: 3,
        complaints: &[],
        shown: &[],
        configured: &configured,
        today: jiff::civil::Date::MAX,
    };
    assert_eq!(fill(&form, &hints, &mut random(1)), configured);
}

#[test]
fn the_blanks_of_a_page_of_settings_stay_blank() {
    let given: Vec<_> = (0..30).map(|row| format!("<input name=s{row} value=1>")).collect();
    assert_eq!(filled(&form(&(given.concat() + "<input name=proxy>")), 0, &[], &[]), Values::new());
}

#[test]
fn codes_go_from_one_page_to_the_field_that_asks_for_them() {
    let shown = shown_codes(&page(
        "<p>Since 1999, on 2024-05-15.<p>Use the coupon SPRING-24 today.<dl><dt>Your PIN<dd>4821</dl><p>Code zqabcde1",
    ));
    let code = |text: &str, after: &str| Shown { text: text.into(), after: after.into() };
    assert_eq!(shown, [code("SPRING-24", "Use the coupon"), code("4821", "Your PIN")]);
    let values = filled(&form("<input name=pin><input name=coupon_code><input name=title>"), 0, &[], &shown);
    assert_eq!(values["pin"], Value::Shown { shown: "4821".into(), after: "Your PIN".into() });
    assert_eq!(values["coupon_code"].as_text(), Some("SPRING-24"));
    assert!(matches!(values["title"], Value::Text(_)));
}

#[test]
fn uploads_are_of_the_accepted_type() {
    for (accept, extension, start) in [
        ("image/*", ".png", "%89PNG"),
        (".JPG,.tiff", ".jpg", "%FF%D8"),
        ("image/gif", ".gif", "GIF89a"),
        ("application/pdf", ".pdf", "%25PDF"),
        (".zip", ".zip", "PK"),
        (".csv", ".csv", "name,"),
        (".md", ".md", "A line"),
    ] {
        let values = filled(&form(&format!("<input type=file name=a accept='{accept}'>")), 0, &[], &[]);
        let Value::File(upload) = &values["a"] else { panic!("no file for {accept}") };
        assert!(upload.file.ends_with(extension) && upload.content.starts_with(start), "{upload:?}");
    }
}
