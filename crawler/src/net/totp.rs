//! One-time codes, as an authenticator app makes them (RFC 6238).

use std::fmt;
use std::str::FromStr;

use data_encoding::BASE32_NOPAD;
use ring::hmac;
use url::Url;

/// A shared secret, with the parameters of its codes.
#[doc(hidden)]
#[derive(Clone)]
pub struct Totp {
    key: hmac::Key,
    /// The secret in base32.
    pub(super) secret: String,
    digits: u32,
    period: u64,
}

/// Why a text is not a secret for one-time codes. No message repeats the text.
#[doc(hidden)]
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct TotpError(&'static str);

impl Totp {
    /// How many seconds one code lasts.
    pub fn period(&self) -> u64 {
        self.period
    }

    /// The code for a period, counted from 1970.
    pub fn code(&self, counter: u64) -> String {
        let tag = hmac::sign(&self.key, &counter.to_be_bytes());
        let tag = tag.as_ref();
        let offset = usize::from(tag[tag.len() - 1] & 0xf);
        let number =
            u32::from_be_bytes([tag[offset] & 0x7f, tag[offset + 1], tag[offset + 2], tag[offset + 3]]);
        format!("{:0width$}", number % 10_u32.pow(self.digits), width = self.digits as usize)
    }
}

impl FromStr for Totp {
    type Err = TotpError;

    /// Reads base32 in any case and grouping, or the `otpauth://` URL that a QR code holds.
    fn from_str(text: &str) -> Result<Self, TotpError> {
        let url = Url::parse(text.trim()).ok().filter(|url| url.scheme() == "otpauth");
        let parameter = |name: &str| {
            let (_, value) = url.as_ref()?.query_pairs().find(|(key, _)| key.eq_ignore_ascii_case(name))?;
            Some(value.to_ascii_uppercase())
        };
        let secret = match &url {
            None => text.to_ascii_uppercase(),
            Some(url) if url.host_str().is_some_and(|kind| kind.eq_ignore_ascii_case("totp")) => {
                parameter("secret").ok_or(TotpError("the URL has no `secret`"))?
            }
            Some(_) => return Err(TotpError("the URL must begin with otpauth://totp/")),
        };
        let secret = secret.replace(|it: char| it.is_whitespace() || it == '-' || it == '=', "");
        let algorithm = match parameter("algorithm").as_deref() {
            None | Some("SHA1") => hmac::HMAC_SHA1_FOR_LEGACY_USE_ONLY,
            Some("SHA256") => hmac::HMAC_SHA256,
            Some("SHA512") => hmac::HMAC_SHA512,
            Some(_) => return Err(TotpError("its `algorithm` must be SHA1, SHA256 or SHA512")),
        };
        let digits = parameter("digits").map_or(Some(6), |it| it.parse::<u32>().ok());
        let period = parameter("period").map_or(Some(30), |it| it.parse::<u64>().ok());
        Ok(Self {
            key: hmac::Key::new(algorithm, &decoded(&secret)?),
            digits: digits
                .filter(|it| (6..=9).contains(it))
                .ok_or(TotpError("its `digits` must be 6 to 9"))?,
            period: period
                .filter(|it| (1..=3600).contains(it))
                .ok_or(TotpError("its `period` must be 1 to 3600"))?,
            secret,
        })
    }
}

fn decoded(secret: &str) -> Result<Vec<u8>, TotpError> {
    if secret.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(TotpError("give the secret that the authenticator app was set up with, not a code"));
    }
    // Some servers draw random letters, so that the last one has bits left over.
    let mut lenient = BASE32_NOPAD.specification();
    lenient.check_trailing_bits = false;
    let bytes = lenient.encoding().ok().and_then(|base32| base32.decode(secret.as_bytes()).ok());
    bytes.ok_or(TotpError("write it in base32 (A to Z and 2 to 7), or as an otpauth:// URL"))
}

impl fmt::Debug for Totp {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Totp").finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codes_are_those_of_the_standard() {
        // The keys and times of RFC 6238, appendix B.
        for (algorithm, key_bytes, seconds, expected) in [
            ("SHA1", 20, 59, "94287082"),
            ("sha1", 20, 1_111_111_109, "07081804"),
            ("SHA256", 32, 59, "46119246"),
            ("SHA512", 64, 59, "90693936"),
        ] {
            let secret = BASE32_NOPAD.encode(&"1234567890".repeat(7).as_bytes()[..key_bytes]);
            let url = format!("otpauth://totp/Shop:ann?secret={secret}&digits=8&algorithm={algorithm}");
            let totp: Totp = url.parse().unwrap();
            assert_eq!(totp.code(seconds / totp.period()), expected);
        }
    }

    #[test]
    fn a_secret_is_read_as_people_paste_it() {
        let code = |text: &str| text.parse::<Totp>().map(|totp| totp.code(1)).map_err(|it| it.to_string());
        for text in ["gezd gnbv gy3t qojq gezd gnbv gy3t qojq\n", "GEZDGNBV-GY3TQOJQ-GEZDGNBV-GY3TQOJQ===="] {
            assert_eq!(code(text).unwrap(), "287082");
        }
        for (text, says) in [
            ("", "not a code"),
            ("234567", "not a code"),
            ("GEZDGNB!", "base32"),
            ("otpauth://hotp/a?secret=GEZDGNBV", "totp"),
            ("otpauth://totp/a", "no `secret`"),
            ("otpauth://totp/a?secret=GEZDGNBV&period=0", "period"),
        ] {
            assert!(code(text).unwrap_err().contains(says), "{text}");
        }
    }
}
