//! The password, and the session cookie that stands in for it.
//!
//! The cookie is its own expiry time, signed with a key made from the password. So every server with that
//! password accepts it, nothing is stored, and a new password ends all sessions.

use std::hash::{BuildHasher, RandomState};
use std::net::IpAddr;
use std::num::NonZeroU32;
use std::time::Duration;

use axum::http::{HeaderMap, header};
use base64::Engine;
use base64::engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD};
use jiff::Timestamp;
use ring::{hmac, pbkdf2};
use tokio::sync::Mutex;
use tokio::time::{Instant, sleep_until};

use super::header_text;

const COOKIE: &str = "stumble_session";
const ATTRIBUTES: &str = "Path=/; HttpOnly; SameSite=Lax";
const SESSION_SECONDS: i64 = 14 * 24 * 60 * 60;
/// Makes it costly to guess the password from a stolen cookie.
const ROUNDS: NonZeroU32 = NonZeroU32::new(200_000).unwrap();
const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(500);
/// Peers share this many queues, so that one guesser neither delays everyone nor fills the memory.
const QUEUES: u8 = 64;

pub struct Password {
    session_key: hmac::Key,
    /// A key of its own, so that no signature of a session is the signature of a password.
    comparison_key: hmac::Key,
    expected: hmac::Tag,
    next_attempts: Vec<Mutex<Instant>>,
    hasher: RandomState,
}

impl Password {
    pub fn new(password: &str) -> Self {
        let mut secret = [0; 32];
        pbkdf2::derive(
            pbkdf2::PBKDF2_HMAC_SHA256,
            ROUNDS,
            b"stumble session",
            password.as_bytes(),
            &mut secret,
        );
        let comparison_key = hmac::Key::new(hmac::HMAC_SHA256, b"stumble password");
        Self {
            session_key: hmac::Key::new(hmac::HMAC_SHA256, &secret),
            expected: hmac::sign(&comparison_key, password.as_bytes()),
            comparison_key,
            next_attempts: (0..QUEUES).map(|_| Mutex::new(Instant::now())).collect(),
            hasher: RandomState::new(),
        }
    }

    /// Compares in constant time. After a failure the peer's next attempt waits, even if it is right:
    /// otherwise a guesser could send many at once and look for the quick response.
    pub async fn is(&self, attempt: &[u8], peer: IpAddr) -> bool {
        let queue = self.hasher.hash_one(peer).to_le_bytes()[0] % QUEUES;
        let mut next_attempt = self.next_attempts[usize::from(queue)].lock().await;
        sleep_until(*next_attempt).await;
        let is_right = hmac::verify(&self.comparison_key, attempt, self.expected.as_ref()).is_ok();
        if !is_right {
            *next_attempt = Instant::now() + PAUSE_AFTER_FAILURE;
        }
        is_right
    }

    /// Whether a request has a session, or the password itself.
    pub async fn admits(&self, headers: &HeaderMap, peer: IpAddr) -> bool {
        let cookies = headers.get_all(header::COOKIE).into_iter();
        let cookies: Vec<_> = cookies.map(|line| String::from_utf8_lossy(line.as_bytes())).collect();
        let has_session = (cookies.iter().flat_map(|line| line.split(';')))
            .filter_map(|cookie| cookie.trim().split_once('='))
            .any(|(name, value)| name == COOKIE && self.is_session(value, Timestamp::now()));
        if has_session {
            return true;
        }
        match header_text(headers, "authorization").and_then(offered_password) {
            Some(attempt) => self.is(&attempt, peer).await,
            None => false,
        }
    }

    /// The `Set-Cookie` value that begins a session.
    pub fn session_cookie(&self, is_https: bool) -> String {
        let (session, secure) = (self.session(Timestamp::now()), if is_https { "; Secure" } else { "" });
        format!("{COOKIE}={session}; Max-Age={SESSION_SECONDS}; {ATTRIBUTES}{secure}")
    }

    /// The `Set-Cookie` value that ends one.
    pub fn expired_cookie() -> String {
        format!("{COOKIE}=; Max-Age=0; {ATTRIBUTES}")
    }

    fn session(&self, now: Timestamp) -> String {
        let end = (now.as_second() + SESSION_SECONDS).to_string();
        format!("{end}.{}", URL_SAFE_NO_PAD.encode(hmac::sign(&self.session_key, end.as_bytes())))
    }

    fn is_session(&self, value: &str, now: Timestamp) -> bool {
        let Some((end, signature)) = value.split_once('.') else { return false };
        let signature = URL_SAFE_NO_PAD.decode(signature).unwrap_or_default();
        hmac::verify(&self.session_key, end.as_bytes(), &signature).is_ok()
            && end.parse().is_ok_and(|end: i64| end > now.as_second())
    }
}

/// The password in an `Authorization` header. Basic may name any user.
fn offered_password(authorization: &str) -> Option<Vec<u8>> {
    let (scheme, rest) = authorization.split_once(' ')?;
    match scheme.to_ascii_lowercase().as_str() {
        "bearer" => Some(rest.trim().into()),
        "basic" => STANDARD.decode(rest.trim()).ok()?.splitn(2, |byte| *byte == b':').nth(1).map(Vec::from),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use jiff::SignedDuration;

    use super::*;

    #[test]
    fn a_session_holds_for_its_password_until_it_ends() {
        let (password, now) = (Password::new("right"), Timestamp::now());
        let session = password.session(now);
        assert!(Password::new("right").is_session(&session, now));
        assert!(!Password::new("other").is_session(&session, now));
        assert!(!password.is_session(&session, now + SignedDuration::from_secs(SESSION_SECONDS)));
        assert!(!password.is_session(&format!("9{session}"), now));
    }

    #[tokio::test]
    async fn failed_attempts_wait_in_line() {
        let (password, peer) = (Password::new("right"), IpAddr::from([127, 0, 0, 1]));
        let start = Instant::now();
        let answers =
            tokio::join!(password.is(b"", peer), password.is(b"righ", peer), password.is(b"right", peer));
        assert_eq!(answers, (false, false, true));
        assert!(start.elapsed() >= 2 * PAUSE_AFTER_FAILURE);
    }
}
