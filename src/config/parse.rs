//! From the text of a setting to its value. No error repeats text that could be a secret.

use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use percent_encoding::percent_decode_str;
use stumble_crawler::driver::{Credentials, is_loopback};
use stumble_report::Severity;
use stumble_report::duration::parse_seconds;
use url::Url;

/// Far beyond any run, and well within what a clock can add.
const MAX_SECONDS: f64 = 10.0 * 365.0 * 86_400.0;
const MAX_JOBS: usize = 1000;
const MIN_RATE: f64 = 0.001;

/// A start URL, with the login that it held set apart.
pub struct Target {
    pub url: Url,
    pub user: Option<Credentials>,
}

pub fn target(text: &str) -> Result<Target> {
    let text = text.trim();
    let has_scheme =
        text.split_once(":/").is_some_and(|(scheme, _)| scheme.chars().all(char::is_alphanumeric));
    let example = "write it like http://localhost:8000/";
    ensure!(!text.starts_with(['/', '.']) && !text.is_empty(), "it has no host; {example}");
    let parsed = if has_scheme { Url::parse(text) } else { Url::parse(&format!("http://{text}")) };
    let url = parsed.map_err(|error| anyhow!("{error}; {example}"))?;
    ensure!(matches!(url.scheme(), "http" | "https"), "its scheme must be http or https; {example}");

    let decoded = |part: &str| percent_decode_str(part).decode_utf8_lossy().into_owned();
    let user = (!url.username().is_empty() || url.password().is_some()).then(|| Credentials {
        name: decoded(url.username()),
        password: decoded(url.password().unwrap_or_default()),
    });
    Ok(Target { url: bare(url), user })
}

/// A URL that may be relative to `start`.
pub fn relative_url(text: &str, start: &Url) -> Result<Url> {
    match start.join(text.trim())? {
        url if matches!(url.scheme(), "http" | "https") => Ok(bare(url)),
        // `localhost:8000/login` reads as if `localhost` were a scheme.
        _ => Ok(target(text)?.url),
    }
}

/// An origin, which is taken to be `https` unless it says otherwise.
pub fn origin(text: &str) -> Result<Url> {
    let text = text.trim();
    let url = target(&if text.contains("://") { text.to_owned() } else { format!("https://{text}") })?.url;
    let is_origin = url.path() == "/" && url.query().is_none() && !text.contains(['*', ';', ',']);
    ensure!(is_origin, "give one origin without a path, such as https://cdn.example.test");
    Ok(url)
}

/// An origin of the application. Like the start URL, one on this machine is taken to be `http`.
pub fn own_origin(text: &str) -> Result<Url> {
    let url = origin(text)?;
    if is_loopback(&url) && !text.contains("://") { Ok(target(text)?.url) } else { Ok(url) }
}

fn bare(mut url: Url) -> Url {
    // These fail only for URLs without a host, which cannot hold a login.
    let _ = url.set_username("");
    let _ = url.set_password(None);
    // A route that a script reads says where to start; a place on the page does not.
    if !url.fragment().is_some_and(|fragment| fragment.trim_start_matches('!').starts_with('/')) {
        url.set_fragment(None);
    }
    url
}

pub fn duration(text: &str) -> Result<Duration> {
    let number = parse_seconds(text);
    seconds(number.with_context(|| format!("{text:?} is not a time such as 500ms, 90s, 5m or 1h30m"))?)
}

pub fn seconds(number: f64) -> Result<Duration> {
    ensure!(number > 0.0 && number <= MAX_SECONDS, "a time must be above zero and at most ten years");
    Ok(Duration::from_secs_f64(number))
}

/// A name such as `Europe/Oslo` or `UTC`, or an offset such as `+02:00`.
pub fn zone(text: &str) -> Result<jiff::tz::TimeZone> {
    let zone = jiff::fmt::temporal::DateTimeParser::new().parse_time_zone(text.trim());
    zone.map_err(|_| anyhow!("{text:?} is not a zone such as UTC, Europe/Oslo or +02:00"))
}

pub fn time_format(text: &str) -> Result<String> {
    let settings = stumble_spec::TimeSettings { format: Some(text.to_owned()), now: jiff::Zoned::now() };
    settings.check().map(|()| text.to_owned()).map_err(anyhow::Error::msg)
}

pub fn seed(text: &str) -> Result<u64> {
    text.trim().parse().map_err(|_| anyhow!("{text:?} is not a whole number from 0 to {}", u64::MAX))
}

pub fn steps(text: &str) -> Result<u64> {
    let steps = text.trim().parse().ok().filter(|steps| *steps > 0);
    steps.with_context(|| format!("{text:?} is not a whole number above zero"))
}

pub fn jobs(text: &str) -> Result<usize> {
    let jobs = text.trim().parse().ok().filter(|jobs| (1..=MAX_JOBS).contains(jobs));
    jobs.with_context(|| format!("{text:?} is not a whole number from 1 to {MAX_JOBS}"))
}

pub fn rate(text: &str) -> Result<f64> {
    let rate = text.trim().parse().ok().filter(|rate: &f64| rate.is_finite() && *rate >= MIN_RATE);
    rate.with_context(|| format!("{text:?} is not a number of requests a second, {MIN_RATE} or more"))
}

/// `error`, `warning`, or the word `neither` for `None`.
pub fn severity(text: &str, neither: &str) -> Result<Option<Severity>> {
    match text.trim().to_lowercase().as_str() {
        "error" => Ok(Some(Severity::Error)),
        "warning" => Ok(Some(Severity::Warning)),
        word if word == neither => Ok(None),
        _ => bail!("{text:?} is not one of error, warning and {neither}"),
    }
}

pub fn filled(text: &str) -> Result<String> {
    ensure!(!text.trim().is_empty(), "it is empty");
    Ok(text.to_owned())
}

pub fn user(text: &str) -> Result<Credentials> {
    let (name, password) = text.split_once(':').context("write it as NAME:PASSWORD")?;
    Ok(Credentials { name: name.into(), password: password.into() })
}

pub fn header(text: &str) -> Result<(String, String)> {
    pair(text, ':').context("write it as \"NAME: VALUE\", on one line")
}

/// One cookie, or several as a browser's tools copy them: `a=1; b=2`.
pub fn cookies(text: &str) -> Result<Vec<(String, String)>> {
    let cookies = text.trim().trim_end_matches(';').split(';').map(|cookie| pair(cookie, '='));
    cookies.collect::<Option<_>>().context("write it as NAME=VALUE, on one line")
}

pub fn storage(text: &str) -> Result<(String, String)> {
    let entry = text.split_once('=').filter(|(key, _)| !key.trim().is_empty());
    let (key, value) = entry.context("write it as KEY=VALUE")?;
    Ok((key.trim().to_owned(), value.to_owned()))
}

fn pair(text: &str, separator: char) -> Option<(String, String)> {
    let (name, value) = text.split_once(separator)?;
    let (name, value) = (name.trim(), value.trim());
    let is_word = !name.is_empty() && name.chars().all(|character| character.is_ascii_graphic());
    (is_word && !value.contains(char::is_control)).then(|| (name.into(), value.into()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_url_needs_no_scheme() {
        for (typed, meant) in [
            ("localhost:8000", "http://localhost:8000/"),
            (" [::1]:81/a#top", "http://[::1]:81/a"),
            ("HTTPS://localhost", "https://localhost/"),
            ("localhost/?next=http://a.test/", "http://localhost/?next=http://a.test/"),
        ] {
            assert_eq!(target(typed).unwrap().url.as_str(), meant);
        }
        for typed in ["", "/shop", "ftp://localhost", "http://", "localhost:99999", "two words"] {
            assert!(target(typed).is_err(), "{typed}");
        }
    }

    #[test]
    fn a_login_in_the_url_is_set_apart() {
        let Target { url, user } = target("ann%40a.test:p%3Aw@localhost:8000").unwrap();
        assert_eq!(url.as_str(), "http://localhost:8000/");
        assert_eq!(user, Some(Credentials { name: "ann@a.test".into(), password: "p:w".into() }));
    }

    #[test]
    fn a_login_url_may_be_relative() {
        let start = Url::parse("http://localhost:8000/shop/").unwrap();
        for typed in ["in", "/shop/in", "localhost:8000/shop/in", "http://a:b@localhost:8000/shop/in"] {
            assert_eq!(relative_url(typed, &start).unwrap().as_str(), "http://localhost:8000/shop/in");
        }
    }

    #[test]
    fn times_have_units_or_are_seconds() {
        for (typed, millis) in
            [("90", 90_000), ("1.5s", 1500), ("500ms", 500), ("1h 30m", 5_400_000), ("1d", 86_400_000)]
        {
            assert_eq!(duration(typed).unwrap(), Duration::from_millis(millis), "{typed}");
        }
        for typed in ["", "0", "-5s", "soon", "NaN", "inf", "1e300"] {
            assert!(duration(typed).is_err(), "{typed}");
        }
    }

    #[test]
    fn cookies_may_come_as_a_browser_copies_them() {
        assert_eq!(cookies("a=1; b=x=;").unwrap(), [("a".into(), "1".into()), ("b".into(), "x=".into())]);
        assert!(header("A: 1\r\nB: 2").is_err());
    }
}
