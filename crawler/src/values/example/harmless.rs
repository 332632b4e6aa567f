//! What of a page's text may be typed: nothing that runs, names a real host, or gives a secret away.

use std::net::Ipv6Addr;

use regex::Captures;
use stumble_report::{compiled, trace};

use crate::base::canary;
use crate::lexicon::{Concept, PageSign};
use crate::route::looks_random;

/// Endings of file names. Those that are top-level domains too, such as `zip` and `md`, are left out.
const FILE_ENDINGS: &[&str] = &[
    "png", "jpg", "jpeg", "gif", "svg", "webp", "ico", "pdf", "txt", "csv", "htm", "html", "css", "js",
    "json", "xml", "rss", "yml", "yaml", "php", "rb", "mp3", "mp4", "ogg", "ogv", "wav", "webm", "doc",
    "docx", "odt",
];
const SAFE_HOST: &str = "example.invalid";

/// `text` with every host and mail address ending in `.invalid` or `.test`. None if it must not be typed at all.
pub fn made_harmless(text: &str) -> Option<String> {
    if is_secret(text) { None } else { made_inert(text) }
}

/// The same for a text that is known to hold no secret. A huge number could pass for one.
pub(super) fn made_inert(text: &str) -> Option<String> {
    let is_barred = is_active(text) || is_command(text) || has_ipv6(text) || misleads(text);
    (!is_barred).then(|| with_safe_hosts(text))
}

/// Whether a browser or a server might run it, or load something for it.
fn is_active(text: &str) -> bool {
    compiled!(
        r"(?ix-u)
          < \s* /? \s* (?: script | style | link | meta | base | i?frame\w* | object | embed | applet | form | input
            | button | svg | img | image | video | audio | source | html | head | body | title | textarea
            | plaintext | xmp | php | perl | python | cf\w+ ) \b
        | <[?%!\#] | <[a-z]+:[a-z]+[\s>]
        | \b (?: on[a-z]+ | src\w* | href | style | action | background ) \s* =
        | \b (?: javascript | vbscript | data | jar | jndi | php | phar ) :[!-~] | \b file:[/\\]
        | \b url\( | @import | __\w+__ \s* [.(\[] | \.\.[/\\]"
    )
    .is_match(text)
}

/// Whether it reads like a line for a shell or a database.
fn is_command(text: &str) -> bool {
    let has_syntax = compiled!(
        r"(?mx-u) ^\s*\$\s | \$\( | && | \s--?[a-z]{1,12}\s+[/~*] | /(?:etc|dev|proc|bin|usr|var|home|root)/ | :\(\)"
    );
    has_syntax.is_match(text) || Concept::Command.is_in(text)
}

fn has_ipv6(text: &str) -> bool {
    let mut runs = compiled!("[0-9A-Za-z]*:[0-9A-Za-z:]+").find_iter(text).map(|run| run.as_str());
    runs.any(|run| run != "::" && run.parse::<Ipv6Addr>().is_ok())
}

fn is_secret(text: &str) -> bool {
    looks_random(text) || Concept::Password.is_in(text) || Concept::Credential.is_in(text)
}

/// Whether it is the walk's own text, or a page that showed it would seem to have failed.
fn misleads(text: &str) -> bool {
    let is_failure = |line: &str| {
        let line = line.trim_matches(|it: char| !it.is_alphanumeric());
        PageSign::Crash.heads(line) || PageSign::NotFound.heads(line) || Concept::ErrorMessage.is_in(line)
    };
    canary::is_in(text)
        || text.contains(|it: char| it == '\u{fffd}' || (it.is_control() && !it.is_whitespace()))
        || text.lines().any(is_failure)
        || !trace::shown_on_page(text).is_empty()
}

fn is_reserved(host: &str) -> bool {
    host.rsplit_once('.').is_some_and(|(_, ending)| matches!(ending, "invalid" | "test"))
}

fn with_safe_hosts(text: &str) -> String {
    // After a scheme, where a URL may begin with `//`, and in a Windows share.
    let authority = compiled!(r#"(:/{2,}|(?i:https?):/?|[("'=\[{>!]//|\\\\)([^\s/\\?#|<>(){}\[\]"'*!]+)"#);
    let text = authority.replace_all(text, |found: &Captures<'_>| {
        let is_safe = is_reserved(&found[2]) && !found[2].contains(['@', ':']);
        format!("{}{}", &found[1], if is_safe { &found[2] } else { SAFE_HOST })
    });
    let text = compiled!(r"[0-9]+(?:\.[0-9]+){3,}").replace_all(&text, SAFE_HOST);
    let name = compiled!(r"(\w@)([\w-]+(?:\.[\w-]+)*)|[\w-]+(?:\.[\w-]+)+|(?i:localhost)");
    let safe = name.replace_all(&text, |found: &Captures<'_>| {
        let Some(whole) = found.get(0) else { return String::new() };
        let stays = match found.get(2) {
            // `file@12` names a revision.
            Some(domain) => is_reserved(domain.as_str()) || !domain.as_str().contains(char::is_alphabetic),
            None => !may_be_host(whole.as_str(), &text[..whole.start()]),
        };
        if stays { found[0].to_owned() } else { format!("{}.invalid", &found[0]) }
    });
    // The name before an `@` may have taken the letter that marks a mail address.
    let mail = compiled!(r"(\.invalid@)([\w-]+(?:\.[\w-]+)*)");
    let safe = mail.replace_all(&safe, |found: &Captures<'_>| {
        if is_reserved(&found[2]) { found[0].to_owned() } else { format!("{}.invalid", &found[0]) }
    });
    safe.into_owned()
}

/// Whether the dotted `name`, after the text `before`, is neither a file, a number nor a template's variable.
fn may_be_host(name: &str, before: &str) -> bool {
    let ending = name.rsplit('.').next().unwrap_or_default().to_lowercase();
    let is_variable = ["{{", "${", "#{"].iter().any(|opener| before.trim_end().ends_with(opener))
        && ending.len() > 3
        && !name.starts_with("www.");
    ending.starts_with(char::is_alphabetic)
        && ending.chars().count() > 1
        && !is_reserved(name)
        && !FILE_ENDINGS.contains(&ending.as_str())
        && !is_variable
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use rand::SeedableRng;

    use super::*;
    use crate::base::Random;
    use crate::seeded;
    use crate::values::example::spoiled;

    #[test]
    fn hosts_and_mail_addresses_are_rewritten() {
        for (text, safe) in [
            ("[a](https://ann:pw@shop.example:8080/x.png?5)", "[a](https://example.invalid/x.png?5)"),
            ("{{feed>http://intranet/news 5}}", "{{feed>http://example.invalid/news 5}}"),
            ("![](//intranet/a) \\\\files\\b", "![](//example.invalid/a) \\\\example.invalid\\b"),
            ("www.shop.example, bücher.example", "www.shop.example.invalid, bücher.example.invalid"),
            ("<ann@shop.example> bo@office", "<ann@shop.example.invalid> bo@office.invalid"),
            ("ann.lee@office", "ann.lee.invalid@office.invalid"),
            ("192.0.2.1:80 localhost", "example.invalid:80 localhost.invalid"),
        ] {
            assert_eq!(made_harmless(text).as_deref(), Some(safe));
            assert_eq!(made_harmless(safe).as_deref(), Some(safe));
        }
    }

    #[test]
    fn markup_that_only_formats_stays_as_it_is() {
        for text in [
            "**a** //b// __c__ `d` <del>e</del>",
            "{{logo.png?20x50|A}} {{ user.name }} 1.5",
            "| a | ::: |\n# Title",
            "<code java>x</code> http://a.test/b notes@52",
        ] {
            assert_eq!(made_harmless(text).as_deref(), Some(text));
        }
    }

    #[test]
    fn what_runs_or_is_secret_or_reads_like_a_crash_is_not_typed() {
        for text in [
            "<script>a()</script>",
            "<b onclick=a()>",
            "<php>echo 1;</php>",
            "<?php a(); ?>",
            "[a](javascript:b)",
            "{{file:/a}}",
            "{{include(../a)}}",
            "$ make",
            "sudo make",
            "rm notes",
            "DROP TABLE notes;",
            "http://[2001:db8::1]/",
            "key 4f9a1c77e0b2d6a3f581",
            "password: swordfish",
            "# Page not found",
            "**zqabcde**",
        ] {
            assert_eq!(made_harmless(text), None, "{text}");
        }
    }

    proptest! {
        #![proptest_config(seeded(256))]

        #[test]
        fn no_spoiled_example_leads_to_a_real_host(
            parts in prop::collection::vec(
                prop::sample::select(vec![
                    " http://shop.example/a", " https://192.0.2.1:81/", "(", ")", "[[", "]]", "|", " 7", " é", "{{", "}}",
                ]),
                1..8,
            ),
            seed: u64,
        ) {
            let safe = made_harmless(&parts.concat()).unwrap();
            let spoiled = spoiled(&safe, &mut Random::seed_from_u64(seed)).unwrap_or_default();
            for text in [safe, spoiled] {
                for found in compiled!(r"://([\w.:@-]+)").captures_iter(&text) {
                    prop_assert!(is_reserved(&found[1]), "{text}");
                }
            }
        }
    }
}
