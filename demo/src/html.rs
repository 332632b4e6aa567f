//! Escaping, and the layout that every page shares.

use crate::session::Session;

/// `text` as markup that shows it, in an element or a quoted attribute.
///
/// Characters that HTML forbids are left out.
pub fn escape(text: &str) -> String {
    let mut markup = String::with_capacity(text.len());
    for character in text.chars().filter(|&character| !is_forbidden(character)) {
        match character {
            '&' => markup.push_str("&amp;"),
            '<' => markup.push_str("&lt;"),
            '>' => markup.push_str("&gt;"),
            '"' => markup.push_str("&quot;"),
            '\'' => markup.push_str("&#39;"),
            _ => markup.push(character),
        }
    }
    markup
}

/// Control characters, noncharacters, and the trace of bytes that were not UTF-8.
pub fn is_forbidden(character: char) -> bool {
    (character.is_control() && !matches!(character, '\t' | '\n' | '\r'))
        || matches!(character, '\u{fdd0}'..='\u{fdef}' | char::REPLACEMENT_CHARACTER)
        || u32::from(character) & 0xfffe == 0xfffe
}

/// The markup of all `items`, joined.
pub fn each<T>(items: impl IntoIterator<Item = T>, markup: impl FnMut(T) -> String) -> String {
    items.into_iter().map(markup).collect()
}

pub fn link(url: &str, text: &str) -> String {
    format!(r#"<a href="{}">{}</a>"#, escape(url), escape(text))
}

/// A list of links, from pairs of URL and text.
pub fn links<A: AsRef<str>, T: AsRef<str>>(pairs: impl IntoIterator<Item = (A, T)>) -> String {
    let items = each(pairs, |(url, text)| format!("<li>{}</li>\n", link(url.as_ref(), text.as_ref())));
    format!("<ul>\n{items}</ul>\n")
}

pub fn money(cents: usize) -> String {
    format!("€{}.{:02}", cents / 100, cents % 100)
}

pub fn document(session: &Session, title: &str, content: &str) -> String {
    let title = escape(title);
    let count = session.basket.count();
    let account = if session.is_signed_in {
        r#"<a href="/account">Your account</a> <a href="/logout">Sign out</a>"#
    } else {
        r#"<a href="/login">Sign in</a>"#
    };
    format!(
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title} · Kettle &amp; Fern</title>
<link rel="stylesheet" href="/assets/shop.css">
<link rel="icon" href="/assets/logo.svg">
</head>
<body>
<header>
<a class="brand" href="/"><img src="/assets/logo.svg" alt="" width="32" height="32">Kettle &amp; Fern</a>
<nav>
<a href="/products">Products</a> <a href="/search">Search</a> <a href="/hampers">Hampers</a>
<a href="/lists">Wish lists</a> <a href="/journal">Journal</a>
<a href="/basket">Basket (<span id="basket-count">{count}</span>)</a> {account}
</nav>
</header>
<main>
<h1>{title}</h1>
{content}
</main>
<footer>
<nav>
<a href="/about">About us</a> <a href="/services">Services</a> <a href="/help">Help</a>
<a href="/events">Events</a> <a href="/orders">Your orders</a> <a href="/coupons">Coupons</a>
<a href="/club">Club</a> <a href="https://potters-guild.invalid/">Potters’ guild</a>
</nav>
</footer>
</body>
</html>
"#
    )
}
