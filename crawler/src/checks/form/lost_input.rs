//! A refused form that comes back empty.

use http::Method;
use stumble_report::compiled;
use stumble_report::{Severity, Value};

use crate::auth::guard::is_login_form;
use crate::base::canary;
use crate::checks::{About, Cause, Definition, Evidence, Family, Fault, Observation, Submission};
use crate::observe::{Verdict, new_complaints};
use crate::page::{Control, Kind, editable, same_form};
use crate::values::{Violation, is_made_up, is_named_in, is_secret, probe, violation};

pub static CHECK: Definition = Definition {
    about: About {
        name: "form/lost-input",
        severity: Severity::Warning,
        explanation: r#"A refused form comes back without what was typed into its valid fields.

One slip then costs a person everything that they wrote.

It is silent for passwords, files, card details, codes and captchas, for the field that was refused, for login
forms, when the refusal is about an expired token, and when the walk had tampered with the request or left a
`required` field empty, which a browser does not let a person do.

Bad:

```html
<p class="error">The date is not valid.</p>
<textarea name="story"></textarea>
```

Good:

```html
<p class="error">The date is not valid.</p>
<textarea name="story">{{ form.story }}</textarea>
```
"#,
    },
    family: Family::Form,
    evidence: Evidence::Submission,
    judge: Some(run),
};

fn run(observation: &Observation<'_>) -> Vec<Fault> {
    let (Cause::Submitted(submission), Some(document)) = (observation.cause, observation.document) else {
        return Vec::new();
    };
    let Submission { from, form, button, values, route, verdict } = submission;
    let is_about_input = matches!(observation.exchange.status().map(u16::from), Some(200 | 400 | 422));
    if verdict != Verdict::Refused
        || !is_about_input
        || observation.exchange.request.method != Method::POST
        || is_login_form(form)
        || is_tampered(&submission)
    {
        return Vec::new();
    }
    let Some(again) = same_form(form, &document.page.forms) else { return Vec::new() };
    let complaints = new_complaints(from, &document.page);
    let is_stale =
        compiled!(r"(?i)csrf|token|expired|session|timed out|too many|already (been )?(sent|submitted)");
    let is_explained = !complaints.is_empty() || again.controls.iter().any(|control| control.invalid);
    if !is_explained || complaints.iter().any(|complaint| is_stale.is_match(complaint)) {
        return Vec::new();
    }
    let is_blamed = |control: &Control| {
        control.invalid
            // On the refused page, a complaint itself may pass for the label of the control after it.
            || editable(form, &control.name).any(|it| complaints.iter().any(|complaint| is_named_in(it, complaint)))
            || values
                .get(&control.name)
                .is_some_and(|value| violation(form, button, &control.name, value).is_some())
    };
    let source = document.source.to_ascii_lowercase();
    let is_lost = |(name, value): &(&String, &Value)| {
        let Some(typed) =
            value.as_text().filter(|text| is_plain(text)).and_then(|text| canary::find(text).next())
        else {
            return false;
        };
        editable(again, name).next().is_some_and(|it| is_typed_into(it) && !is_secret(it) && !is_blamed(it))
            && !source.contains(&typed.as_str().to_ascii_lowercase())
    };
    let lost: Vec<_> = values.iter().filter(is_lost).map(|(name, _)| format!("{name:?}")).collect();
    // If nothing tells which field was wrong, one emptied field may be that one.
    if lost.len() < if again.controls.iter().any(is_blamed) { 1 } else { 2 } {
        return Vec::new();
    }
    let more = if lost.len() > 4 { format!(" and {} more", lost.len() - 4) } else { String::new() };
    let names = lost[..lost.len().min(4)].join(", ");
    vec![Fault::new(route, format!("the refused form comes back without what was typed into {names}{more}"))]
}

fn is_typed_into(control: &Control) -> bool {
    matches!(control.kind, Kind::Text | Kind::Textarea | Kind::Email | Kind::Url | Kind::Search | Kind::Tel)
}

/// Whether an application has no reason to drop `text`.
fn is_plain(text: &str) -> bool {
    text.len() < 250
        && text.is_ascii()
        && !canary::find(text).any(|canary| probe::is_markup(text, canary.as_str()))
}

/// Whether the request is further from a person's than by a wrong value in a field.
fn is_tampered(Submission { form, button, values, .. }: &Submission<'_>) -> bool {
    let mut rest = (*values).clone();
    rest.retain(|name, value| {
        let is_slip = value.as_text().is_some_and(|text| !text.contains(char::is_control));
        !(is_slip
            && violation(form, *button, name, value).is_some_and(|it| !matches!(it, Violation::Missing)))
    });
    is_made_up(form, *button, &rest)
}

#[cfg(test)]
mod tests {
    use super::CHECK;
    use crate::checks::fixture::Fixture;
    use crate::checks::form::round_trip::{form, submit};

    const BLANK: &str = "<input name=title><textarea name=story></textarea><input name=age>\
                         <input type=password name=secret><input type=hidden name=id value=1>";
    const TYPED: [(&str, &str); 4] =
        [("title", "zqtitle"), ("story", "zqstory"), ("age", "2"), ("secret", "zqhiden")];

    fn messages(pairs: &[(&str, &str)], complaint: &str, controls: &str) -> Vec<String> {
        let response = Fixture::page(&format!("<p class=error>{complaint}</p>{}", form(controls)));
        submit(&CHECK, &form(BLANK), pairs, response).into_iter().map(|fault| fault.message).collect()
    }

    #[test]
    fn names_the_lost_fields() {
        let start = "the refused form comes back without what was typed into";
        assert_eq!(messages(&TYPED, "Age is too low", BLANK), [format!(r#"{start} "title", "story""#)]);
        let half = BLANK.replace("name=title", "name=title value=zqtitle");
        assert_eq!(messages(&TYPED, "Age is too low", &half), [format!(r#"{start} "story""#)]);
    }

    #[test]
    fn an_empty_field_is_a_slip_only_where_a_browser_sends_it() {
        for (age, count) in [("name=age", 1), ("name=age required", 0)] {
            let form = form(&BLANK.replace("name=age", age));
            let response = Fixture::page(&format!("<p class=error>Age is missing</p>{form}"));
            assert_eq!(submit(&CHECK, &form, &[TYPED[0], TYPED[1], ("age", "")], response).len(), count);
        }
    }

    #[test]
    fn is_silent_when_nothing_worth_keeping_is_lost() {
        let story = BLANK.replace("name=story>", "name=story>zqstory");
        let both = story.replace("name=title", "name=title value=zqtitle");
        for (complaint, controls) in [
            ("Age is too low", both.as_str()),
            ("That title is taken", &story),
            ("That is taken", &story),
            ("Your session has expired", BLANK),
        ] {
            assert_eq!(messages(&TYPED, complaint, controls), [""; 0], "{complaint}");
        }
        assert_eq!(messages(&[TYPED[0], TYPED[1], ("id", "-1")], "No such note", BLANK), [""; 0]);
    }
}
