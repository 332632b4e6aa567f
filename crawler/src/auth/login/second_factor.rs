//! What a login may ask for after the password.

use std::time::{Duration, SystemTime};

use stumble_report::{Value, Values};

use super::visit::{Visit, login_button, offers_sign_out, shown};
use super::{Failed, LoginError, log, refused};
use crate::auth::guard::{lines, passwords};
use crate::base::bare_path;
use crate::lexicon::Concept;
use crate::net::{Session, Totp};
use crate::page::{Control, Form, Page};

/// A page with more text than this is about something else than one question.
const MAX_PROMPT_BYTES: usize = 600;
const NO_SECRET: &str =
    "it asks for a one-time code; pass the secret with --totp, or sign in yourself and pass --cookie";
const NO_FORM: &str =
    "it asks for a second factor that is no one-time code; sign in yourself and pass --cookie";

/// Enters a code if `prompt`, the response to the password, asks for one. Gives the login's last response.
pub(super) async fn pass(session: &mut Session, prompt: Visit) -> Result<Visit, Failed> {
    let Some(page) = prompt.page.as_deref() else { return Ok(prompt) };
    let Some(form) = code_form(page) else {
        if is_about_second_factor(page) && !offers_sign_out(page) && !prompt.asks_to_sign_in() {
            return Err(LoginError::Refused { url: shown(&page.url), reason: NO_FORM.to_owned() }.into());
        }
        return Ok(prompt);
    };
    let (button, values) = with_code(page, form, session.http.account().totp.as_ref())?;
    let after = Visit::answer(session, form.request(&page.url, button, &values)).await?;
    log(session, format_args!("sent a one-time code, {}", after.summary()));
    let has_failed = after.exchange.redirects.is_empty() && !after.is_success();
    let asks_again = after.page.as_deref().and_then(code_form).is_some()
        || (after.asks_to_sign_in() && !after.offers_sign_out());
    if has_failed || asks_again {
        let error = refused(session, &page.url, &prompt, &after, "it did not take the one-time code");
        return Err(Failed { error, may_be_the_code: true, dead_end: None });
    }
    Ok(after)
}

/// The form that asks for a one-time code and no password.
pub(crate) fn code_form(page: &Page) -> Option<&Form> {
    let (is_titled, is_short) = (is_about_second_factor(page), page.text.len() <= MAX_PROMPT_BYTES);
    let asks = |form: &&Form| match &fields(form)[..] {
        [field] if Concept::Code.is_in(&field.name) && !is_code_field(field) => {
            is_titled || (is_short && Concept::OneTimeCode.is_in(&page.text))
        }
        all if all.iter().any(|field| is_code_field(field)) => passwords(form).all(is_code_field),
        all => are_digit_boxes(all),
    };
    // A page behind the login may offer to set a second factor up.
    page.forms.iter().find(asks).filter(|_| is_titled || is_short || !offers_sign_out(page))
}

/// The button to press in the `form` for a code, and what to type.
pub(crate) fn with_code(
    page: &Page,
    form: &Form,
    totp: Option<&Totp>,
) -> Result<(Option<usize>, Values), LoginError> {
    let no_secret = || LoginError::Refused { url: shown(&page.url), reason: NO_SECRET.to_owned() };
    let (code, fields) = (current_code(totp.ok_or_else(no_secret)?), fields(form));
    let values = if are_digit_boxes(&fields) {
        fields
            .iter()
            .zip(code.chars())
            .map(|(it, digit)| (it.name.clone(), Value::Text(digit.into())))
            .collect()
    } else {
        let field = fields.iter().find(|field| is_code_field(field)).or(fields.first());
        field.map(|field| (field.name.clone(), Value::Text(code))).into_iter().collect()
    };
    Ok((login_button(form), values))
}

/// Whether the field says by itself that it takes a one-time code.
pub(super) fn is_code_field(field: &Control) -> bool {
    field.autocomplete.contains("one-time-code")
        || Concept::OneTimeCode.is_in(&field.name)
        || Concept::OneTimeCode.is_in(&field.placeholder)
}

pub(super) fn current_code(totp: &Totp) -> String {
    totp.code(since_1970().as_secs() / totp.period())
}

pub(super) fn until_next_code(totp: &Totp) -> Duration {
    let now = since_1970();
    Duration::from_secs((now.as_secs() / totp.period() + 1) * totp.period()).saturating_sub(now)
}

fn since_1970() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}

fn is_about_second_factor(page: &Page) -> bool {
    Concept::OneTimeCode.is_in(bare_path(&page.url)) || Concept::OneTimeCode.is_in(&page.title)
}

fn fields(form: &Form) -> Vec<&Control> {
    lines(form).chain(passwords(form)).collect()
}

fn are_digit_boxes(fields: &[&Control]) -> bool {
    (6..=8).contains(&fields.len()) && fields.iter().all(|field| field.constraints.max_length == Some(1))
}
