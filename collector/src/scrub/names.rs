//! The names of fields, headers and parameters whose values are secret.

patterns! {
    SECRET = r"(?xi)
        passw(?:or)?d | passphrase | secret | token(?:$|[^i]) | credential | authorization | cookie
      | csrf | xsrf | sessid | session[-_]?(?:id|key)
      | (?:api|access|private|signing|encryption|license|sentry|subscription|auth)[-_\x20]?key
      | (?:card|cc)[-_\x20]?(?:number|num|no$) | credit[-_\x20]?card
      | remote[-_]?addr | ip[-_]?address | forwarded[-_]?for | (?:real|client|connecting|remote)[-_]?ip
      | client\.address
      | (?:^|[^a-z]) (?:pwd|pass|auth|session|sid|jwt|otp|cvv|cvc|ssn|pin|signature|dsn|ip|forwarded) [^a-z]*$";
}

pub(super) fn is_secret(name: &str) -> bool {
    SECRET.is_match(name)
}

pub(super) fn is_cookie(name: &str) -> bool {
    name.as_bytes().windows(6).any(|window| window.eq_ignore_ascii_case(b"cookie"))
}
