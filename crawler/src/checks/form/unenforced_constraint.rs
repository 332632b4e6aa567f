//! A server that takes what its own form forbids.

use http::Method;
use stumble_report::compiled;
use stumble_report::{Severity, Value};

use super::key;
use crate::base::canary;
use crate::checks::{About, Cause, Definition, Evidence, Family, Fault, Observation, Submission};
use crate::observe::{Verdict, announces_success, new_lines};
use crate::page::{Control, Kind, Page, editable, same_form};
use crate::values::{Violation, is_made_up, is_named_in, violation};

pub static CHECK: Definition = Definition {
    about: About {
        name: "form/unenforced-constraint",
        severity: Severity::Warning,
        explanation: r#"The server accepts a value that its own form forbids.

Only browsers obey `required`, `min`, `max`, `maxlength`, `pattern` and `type`. Any other client can order -1 items.
With `--source`, the application's Struts validation rules count as its forms' constraints.

The response has to show the value as it was sent, or announce success and show nothing else. It is silent when the
response shows that the server clamped, cut, replaced or ignored the value, for `step`, for `GET` forms, and for forms
with `novalidate`.

Bad:

```python
# <input name="quantity" type="number" min="1">
basket.add(item, int(form["quantity"]))
```

Good:

```python
quantity = int(form["quantity"])
if quantity < 1:
    return refuse("Order at least one.")
basket.add(item, quantity)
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
    let Submission { form, button, values, route, verdict, .. } = submission;
    if verdict != Verdict::Accepted || observation.exchange.request.method != Method::POST {
        return Vec::new();
    }
    let broken =
        values.iter().find_map(|(name, value)| Some((name, value, violation(form, button, name, value)?)));
    let Some((name, value, violation)) = broken else { return Vec::new() };
    let Some(control) = editable(form, name).next() else { return Vec::new() };
    let mut rest = values.clone();
    rest.shift_remove(name);
    let response =
        Response { submission, landed: &document.page, moved_on: !observation.exchange.redirects.is_empty() };
    if is_made_up(form, button, &rest) || !response.shows_taken(control, value, &violation) {
        return Vec::new();
    }
    // Values may hold canaries, which would make the message differ from run to run.
    vec![Fault::new(key(route, name), format!("the server accepts a value of {name:?} that {violation}"))]
}

struct Response<'a> {
    submission: Submission<'a>,
    landed: &'a Page,
    /// Whether a redirect led to it, so that what it shows was stored.
    moved_on: bool,
}

impl Response<'_> {
    fn shows_taken(&self, control: &Control, value: &Value, violation: &Violation) -> bool {
        let Submission { from, form, values, .. } = self.submission;
        let succeeded = announces_success(from, self.landed);
        let again = same_form(form, &self.landed.forms).filter(|_| self.moved_on || succeeded);
        let saved =
            |name: &str| again.and_then(|again| editable(again, name).next()).map(|it| it.value.clone());
        let text = value.as_text().unwrap_or_default();
        match violation {
            // Authors leave `step` at its default far more often than they mean it.
            Violation::OffStep => false,
            Violation::WrongType(_)
                if control.constraints.is_declared
                    && text.contains(|it: char| it.is_numeric() || "@:".contains(it)) =>
            {
                false
            }
            // Consent has no default that the server could have put in its place.
            Violation::Missing if control.kind == Kind::Checkbox => succeeded && again.is_none(),
            Violation::Missing => {
                // A form that shows the other typed values again shows the stored record.
                let is_kept = |(name, value): (&String, &Value)| {
                    value
                        .as_text()
                        .is_some_and(|text| canary::is_in(text) && saved(name).as_deref() == Some(text))
                };
                let is_saved_empty =
                    saved(&control.name).is_some_and(|saved| saved.is_empty()) && values.iter().any(is_kept);
                !matches!(control.kind, Kind::Password | Kind::File | Kind::Select | Kind::Radio)
                    && (is_saved_empty
                        || (succeeded && control.value.is_empty() && self.only_thanks(control, text)))
            }
            _ if text.trim().is_empty() => false,
            _ if text != control.value && saved(&control.name).as_deref() == Some(text) => true,
            _ => self.prints(control, text, violation) || (succeeded && self.only_thanks(control, text)),
        }
    }

    /// Whether the response is a bare success, which shows no sign that the value was put right.
    fn only_thanks(&self, control: &Control, text: &str) -> bool {
        let Submission { from, form, values, .. } = self.submission;
        let lines = new_lines(from, self.landed);
        let typed = || values.values().filter_map(Value::as_text).chain([text]).flat_map(canary::find);
        let tells_more = |line: &&str| {
            corrects(line)
                || is_named_in(control, line)
                || typed().any(|canary| line.to_lowercase().contains(&canary.as_str().to_lowercase()))
        };
        // A number is clamped so often that only its echo counts.
        !matches!(control.kind, Kind::Number | Kind::Range)
            && same_form(form, &self.landed.forms).is_none()
            && !lines.iter().any(tells_more)
    }

    /// Whether a new line has the whole of `text`, and not by chance.
    fn prints(&self, control: &Control, text: &str, violation: &Violation) -> bool {
        let from = self.submission.from;
        let lines = new_lines(from, self.landed);
        if lines.iter().any(|line| corrects(line)) {
            return false;
        }
        let mut holding = lines.iter().filter(|line| count(line, text) > 0);
        if canary::is_in(text) {
            return holding.next().is_some();
        }
        let is_clamped = matches!(violation, Violation::Below(limit) | Violation::Above(limit)
            if lines.iter().any(|line| count(line, limit) > 0 && is_named_in(control, line)));
        // A small number may as well be an id or a count, unless it stands right by the field's name.
        let is_distinctive = text.len() >= 3 || text.starts_with('-');
        let is_labelled = |line: &&str| {
            is_named_in(control, line) && compiled!("[0-9]+").find_iter(line).count() <= 1 && line.len() <= 60
        };
        !is_clamped
            && count(&self.landed.text, text) > count(&from.text, text)
            && holding.any(|line| is_distinctive || is_labelled(line))
    }
}

fn corrects(line: &str) -> bool {
    compiled!(
        r"(?i)\b(instead|reduced|limited|adjusted|ignored|shortened|truncated|capped|rounded|preview)\b"
    )
    .is_match(line)
}

/// How often `text` stands in `lines` by itself, not as part of a longer word, number or URL.
fn count(lines: &str, text: &str) -> usize {
    let is_whole = |(start, _): &(usize, &str)| {
        let joins_before =
            lines[..*start].ends_with(|it: char| it.is_alphanumeric() || "-./#@:,".contains(it));
        !joins_before && !compiled!(r"^[-./@:,]?\w").is_match(&lines[start + text.len()..])
    };
    lines.match_indices(text).filter(is_whole).count()
}

#[cfg(test)]
mod tests {
    use super::CHECK;
    use crate::checks::fixture::Fixture;
    use crate::checks::form::round_trip::{form, submit};

    const CONTROLS: &str = "<input name=title required maxlength=8><input name=note><input type=url name=site>\
                            <input type=number name=seats min=1 max=5>";

    fn messages(pairs: &[(&str, &str)], body: &str) -> Vec<String> {
        let faults = submit(&CHECK, &form(CONTROLS), pairs, Fixture::page(body).at("/notes/6"));
        faults.into_iter().map(|fault| fault.message).collect()
    }

    #[test]
    fn finds_a_forbidden_value_that_was_stored() {
        let edit = form(&CONTROLS.replace("name=note", "name=note value=zqabcde"));
        for (pair, body, ending) in [
            (("seats", "-1"), "<td>-1", "is below the minimum of 1"),
            (("seats", "6"), "<p>Seats: 6", "is above the maximum of 5"),
            (("title", "zqtitlexx"), "<h1>zqtitlexx</h1>", "is longer than 8 characters"),
            (("site", "zqabcde.invalid"), "<p>zqabcde.invalid", "is not a URL"),
            (("title", ""), &edit, "is empty, though the field is required"),
        ] {
            let expected = format!("the server accepts a value of {:?} that {ending}", pair.0);
            assert_eq!(messages(&[pair, ("note", "zqabcde")], body), [expected]);
        }
    }

    #[test]
    fn is_silent_without_evidence() {
        for (pair, body) in [
            (("seats", "6"), "<h1>Note 6</h1><p>Seats: 5"),
            (("seats", "-1"), "<p>Seats: 1<p>2024-1-1"),
            (("seats", "999"), "<p>999 was reduced"),
            (("seats", "1.5"), "<p>Seats: 1.5"),
            (("seats", "-1"), "<p class=error>-1 is too low"),
            (("title", "zqtitlexx"), "<h1>zqtitlex</h1>"),
            (("title", ""), "<h1>Untitled</h1>"),
            (("title", ""), &form(CONTROLS)),
            (("site", "zqabcde.invalid"), "<p>http://zqabcde.invalid"),
        ] {
            assert_eq!(messages(&[pair], body), [""; 0], "{body}");
        }
        assert_eq!(messages(&[("seats", "-1"), ("title", "")], "<td>-1"), [""; 0]);
    }
}
