//! Values that no browser would send.

use stumble_report::{Value, Values};

use super::{page, url};

#[test]
fn edge_cases_are_sent_as_given_and_in_place() {
    let page = page(
        "<form><input name=a value=1><input type=hidden name=b value=0><input type=checkbox name=b checked>\
         <select name=c[]><option>x</select><button name=go value=1>",
    );
    let cases = [
        (r#"{"a": []}"#, "b=0&b=on&c[]=x&go=1"),
        (r#"{"a": ["2", "3"], "b": []}"#, "a=2&a=3&b=0&c[]=x&go=1"),
        (r#"{"a": "\n\u0000", "b": "odd", "c[]": "odd"}"#, "a=%0D%0A%00&b=0&b=odd&c[]=odd&go=1"),
        (r#"{"a": {"array": "2"}, "c[]": {"array": "y"}}"#, "a[]=2&b=0&b=on&c[][]=y&go=1"),
        (
            r#"{"new": {"bytes": "%FF%0A"}, "go": {"shown": "7", "after": "Code"}}"#,
            "a=1&b=0&b=on&c[]=x&go=7&new=%FF%0A",
        ),
    ];
    for (values, query) in cases {
        let form = &page.forms[0];
        let request = form.request(&url(), form.buttons().next(), &serde_json::from_str(values).unwrap());
        assert_eq!(request.url.query().unwrap().replace("%5B%5D", "[]"), query);
    }
}

/// Older versions of Chromium send black, so the comparison with it leaves this out.
#[test]
fn a_short_color_is_spelled_out() {
    let page = page("<form><input type=color name=a value=#1aF>");
    assert_eq!(page.forms[0].initial("a"), Value::text("#11aaff"));
}

#[test]
fn the_boundary_is_not_in_the_content() {
    let page = page("<form method=post enctype=multipart/form-data>");
    let boundary = |text: &str| {
        let values = Values::from([("a".to_owned(), Value::text(text))]);
        let body = page.forms[0].request(&url(), None, &values).body.unwrap();
        body.content_type.split_once('=').unwrap().1.to_owned()
    };
    assert_eq!(boundary("one"), boundary("two"));
    assert_ne!(boundary(&boundary("one")), boundary("one"));
}

#[test]
fn setting_a_field_to_its_initial_value_changes_nothing() {
    for form in &page(include_str!("forms.html")).forms {
        let untouched = form.request(&url(), None, &Values::new());
        for control in form.controls.iter().filter(|control| !control.kind.is_button()) {
            let values = Values::from([(control.name.clone(), form.initial(&control.name))]);
            assert_eq!(form.request(&url(), None, &values), untouched, "{values:?}");
        }
    }
}
