//! Calls: requests that a page's script made, kept so that a visitor without a browser can vary them.
//!
//! A call holds no secret. Where the script sent a token, it names the cookie, `meta` element or hidden field
//! that had it, and each visitor reads its own from there.

mod body;
pub mod notes;
#[cfg(test)]
mod tests;

use stumble_report::{Call, Value, Values};
use url::Url;

use super::{Param, Place};
use crate::base::{
    LinkKind, Parameters, Request, at_site, is_url_param, path_and_query, set_param, split_origin,
};
use crate::lexicon::{Concept, is_secret_name};
use crate::page::is_view_state;
use body::Fields;

/// How a step names a body of JSON as a whole.
pub const WHOLE_BODY: &str = "(body)";
/// The most bytes of a body that a call keeps.
pub const MAX_CALL_BYTES: usize = 32 << 10;
/// The same before its tokens and its view state are taken out.
const MAX_SENT_BYTES: usize = 1 << 20;
/// A shorter value may equal a cookie by chance.
const MIN_TOKEN_BYTES: usize = 8;

/// Tokens by the name of the cookie, `meta` element or hidden field that holds each.
pub type Tokens = Vec<(String, String)>;

/// The call that repeats `request`, unless its body is of a kind that cannot be varied.
pub fn capture(request: &Request, tokens: &Tokens) -> Option<Call> {
    let holder = |value: &str| {
        let mut holders = tokens.iter().filter(|(_, token)| token == value && value.len() >= MIN_TOKEN_BYTES);
        holders.next().map(|(name, _)| name.clone())
    };
    let mut call = Call { method: request.method.to_string(), ..Call::default() };
    for (name, value) in request.headers.iter().filter(|(name, _)| is_set_by_script(name)) {
        let name = name.to_ascii_lowercase();
        match holder(value) {
            Some(holder) => drop(call.tokens.insert(format!("{name}:"), holder)),
            // The session sends its own.
            None if is_secret_name(&name) => {}
            None => drop(call.headers.insert(name, value.clone())),
        }
    }
    let mut url = request.url.clone();
    for (name, value) in request.url.parameters().filter(|(name, _)| is_secret_name(name)) {
        if let Some(holder) = holder(&value) {
            set_param(&mut url, &name, &Value::text(""));
            call.tokens.insert(format!("?{name}"), holder);
        }
    }
    path_and_query(&url).clone_into(&mut call.url);

    let Some(body) = &request.body else { return Some(call) };
    if body.bytes.len() > MAX_SENT_BYTES {
        return None;
    }
    let mut fields = Fields::read(&body.content_type, &body.bytes)?;
    for (name, value) in
        fields.samples().into_iter().filter(|(name, _)| is_secret_name(name) || is_view_state(name))
    {
        // The response may have given the page's field a new value by now.
        let is_renewed = (is_view_state(&name) || Concept::FormToken.is_in(&name))
            && tokens.iter().any(|(it, _)| *it == name);
        if let Some(holder) = holder(&value).or_else(|| is_renewed.then(|| name.clone())) {
            fields.blank(&name);
            call.tokens.insert(name, holder);
        }
    }
    let media_type = body.content_type.split("; boundary").next().unwrap_or_default();
    call.headers.insert("content-type".to_owned(), media_type.to_owned());
    call.body = fields.written();
    (call.body.len() <= MAX_CALL_BYTES).then_some(call)
}

fn is_set_by_script(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    let is_browsers = ["user-agent", "referer", "origin", "cookie", "sentry-trace", "traceparent", "baggage"];
    !(is_browsers.contains(&&*name)
        || ["sec-", "accept-", "if-", "content-"].iter().any(|it| name.starts_with(it)))
}

/// The request for `call` at `site`, with `changes`.
pub fn request(call: &Call, changes: &Values, site: &Url, tokens: &Tokens) -> Result<Request, String> {
    let method = call.method.parse().map_err(|_| format!("{:?} is no method", call.method))?;
    let mut request = Request { method, kind: LinkKind::Other, ..Request::open(at_site(site, &call.url)) };
    request.headers.extend(call.headers.clone().into_iter().filter(|(name, _)| name != "content-type"));
    let mut values = Values::new();
    for (place, holder) in call.tokens.iter().filter(|(place, _)| !notes::is_note(place)) {
        let token = tokens.iter().find(|(name, _)| name == holder).map(|(_, token)| token.clone());
        let token = token.ok_or_else(|| format!("no cookie and no page gave the token {holder:?}"))?;
        match place.strip_suffix(':') {
            Some(header) => request.headers.push((header.to_owned(), token)),
            None => drop(values.insert(place.clone(), Value::Text(token))),
        }
    }
    values.extend(changes.clone());
    for (name, value) in values.iter().filter(|(name, _)| is_url_param(name)) {
        set_param(&mut request.url, name, value);
    }
    for (name, value) in &values {
        if let Some(header) = name.strip_suffix(':') {
            set_header(&mut request.headers, header, value.as_text());
        }
    }
    values.retain(|name, _| !is_url_param(name) && !name.ends_with(':'));
    let fields = fields(call).filter(|_| values.get(WHOLE_BODY) != Some(&Value::MISSING));
    request.body = fields.map(|fields| fields.sent(&call.headers["content-type"], &values, site));
    Ok(request)
}

/// Sets or removes a header, or for a `name` such as `cookie:theme`, one cookie.
fn set_header(headers: &mut Vec<(String, String)>, name: &str, value: Option<&str>) {
    let (header, cookie) = name.split_once(':').unwrap_or((name, ""));
    let old: Vec<_> = headers.extract_if(.., |(other, _)| other == header).collect();
    let new = if cookie.is_empty() {
        value.map(str::to_owned)
    } else {
        let others =
            old.iter().flat_map(|(_, all)| all.split("; ")).filter(|it| it.split('=').next() != Some(cookie));
        let own = value.map(|value| format!("{cookie}={value}"));
        Some(others.chain(own.as_deref()).collect::<Vec<_>>().join("; ")).filter(|all| !all.is_empty())
    };
    headers.extend(new.map(|value| (header.to_owned(), value)));
}

/// The fields, `?parameters` and `headers:` in which `call` needs a token.
pub fn token_places(call: &Call) -> impl Iterator<Item = &String> {
    call.tokens.keys().filter(|place| !notes::is_note(place))
}

/// Puts `text` in the segment, the parameter or the field `place` of a `call` to `site`.
pub fn set(call: &mut Call, site: &Url, place: &str, text: &str) {
    if is_url_param(place) {
        let mut url = at_site(site, &call.url);
        set_param(&mut url, place, &Value::text(text));
        call.url = format!("{}{}", split_origin(&call.url).0, path_and_query(&url));
    } else if let Some(mut fields) = fields(call) {
        fields.set(place, text);
        call.body = fields.written();
    }
}

/// The fields that hold a number in its body of JSON.
pub fn number_fields(call: &Call) -> Vec<String> {
    let Some(fields) = fields(call) else { return Vec::new() };
    fields.samples().into_iter().map(|(name, _)| name).filter(|name| fields.holds_number(name)).collect()
}

fn fields(call: &Call) -> Option<Fields> {
    Fields::stored(call.headers.get("content-type")?, &call.body)
}

/// The fields of its body.
pub fn body_params(call: &Call) -> Vec<Param> {
    let Some(fields) = fields(call) else { return Vec::new() };
    let place = if matches!(fields, Fields::Json(_)) { Place::Json } else { Place::Field };
    fields.samples().into_iter().map(|(name, sample)| Param::new(name, place, sample)).collect()
}
