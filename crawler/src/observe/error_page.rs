//! What an error page says: that it is one, whatever its status, and the sentence that names its cause.

use ego_tree::NodeRef;
use percent_encoding::percent_decode;
use scraper::{ElementRef, Node};
use stumble_report::compiled;
use url::Url;

use crate::base::{Exchange, Request, Response, canary};
use crate::lexicon::{PageSign, title_parts};
use crate::page::{Document, Page};

/// Longer text is content, and no message.
const MAX_SENTENCE_BYTES: usize = 300;
/// A page with more text than this may be about errors, and not be one.
const MAX_ERROR_PAGE_BYTES: usize = 2_500;
/// How many lines of a page without headings are taken for its headline.
const HEADLINE_LINES: usize = 2;
/// Where JSON keeps an error's message: RFC 9457, JSON:API, and the usual envelopes.
const MESSAGE_POINTERS: [&str; 7] =
    ["/detail", "/message", "/error/message", "/errors/0/detail", "/errors/0/message", "/error", "/title"];

/// Whether the title or any line of a short page says that it does not exist.
pub fn may_say_not_found(page: &Page) -> bool {
    page.text.len() <= MAX_ERROR_PAGE_BYTES
        && page.text.lines().chain([page.title.as_str()]).any(|line| PageSign::NotFound.heads(line))
}

/// The title or the main heading of a short page, if it is nothing but `sign`.
pub fn headline(document: &Document, sign: PageSign) -> Option<String> {
    let page = &document.page;
    if page.text.len() > MAX_ERROR_PAGE_BYTES {
        return None;
    }
    let is_bare = page.text.lines().count() <= HEADLINE_LINES;
    // A page may keep a hidden heading for its script to show.
    let is_headed = headings(document).take(2).any(|it| sign.heads(&it) && page.text.contains(&it));
    let lines = page.text.lines().filter(|_| is_bare || is_headed);
    // It takes words, since a row may be called 404.
    let mut parts = lines.chain([page.title.as_str()]).flat_map(title_parts);
    parts.find(|part| part.contains(char::is_alphabetic) && sign.heads(part)).map(str::to_owned)
}

/// The texts of the page's `h1` and `h2` elements.
pub fn headings(document: &Document) -> impl Iterator<Item = String> {
    let elements = document.html.tree.root().descendants().filter_map(ElementRef::wrap);
    elements
        .filter(|it| matches!(it.value().name(), "h1" | "h2"))
        .map(|it| collapsed(&it.text().collect::<String>()))
}

/// Whether `url` is that of an error page, such as `/404.html`, and not that of row 404.
pub fn is_error_url(url: &Url) -> bool {
    let (parent, last) = url.path().trim_end_matches('/').rsplit_once('/').unwrap_or_default();
    let (stem, extension) = last.split_once('.').unwrap_or((last, ""));
    let may_be_row = stem.parse::<u16>().is_ok()
        && extension.is_empty()
        && parent.len() > "/en".len()
        && !parent.contains("error");
    !may_be_row && PageSign::ErrorPath.is_in(stem)
}

/// Whether the request was sent on to the application's page for all errors.
pub fn was_sent_to_error_page(exchange: &Exchange) -> bool {
    !exchange.redirects.is_empty() && is_error_url(&exchange.url) && !is_error_url(&exchange.request.url)
}

/// The words in which a failed response names its cause.
#[derive(Debug, PartialEq, Eq)]
pub struct Sentence(pub String);

impl Sentence {
    /// None for a stock page, which says the same whatever failed.
    pub fn of(response: &Response, document: Option<&Document>) -> Option<Self> {
        let lines = match document {
            Some(document) => own_lines(document),
            None => data_lines(response)?,
        };
        let mut lines = lines.iter().filter(|line| !PageSign::Label.is_in(line)).peekable();
        let first = *lines.peek()?;
        if lines.any(|line| PageSign::Stock.is_in(line)) || first.len() > MAX_SENTENCE_BYTES {
            return None;
        }
        let is_unspaced = first.chars().filter(|it| it.is_alphabetic() && it.len_utf8() > 2).count() > 3;
        (is_unspaced || plain_words(first).count() > 1).then(|| Self(first.clone()))
    }

    /// Whether a runtime wrote it. Many causes then share its words.
    pub fn is_technical(&self) -> bool {
        PageSign::Technical.is_in(&without_quotations(&self.0))
    }

    /// Whether an author wrote it to turn a request down. Libraries start their messages in lower case.
    pub fn is_calm(&self) -> bool {
        !self.is_technical() && !PageSign::Outage.is_in(&self.0) && !self.0.starts_with(char::is_lowercase)
    }

    /// Its words, without the values that differ from one `request` to the next.
    pub fn key(&self, request: &Request) -> String {
        let body = request.body.as_ref().map_or(&[][..], |body| &body.bytes);
        let sent = [request.url.as_str().as_bytes(), b"&", body, b"&"].concat();
        let sent = percent_decode(&sent).decode_utf8_lossy().replace('+', " ");
        let text = without_quotations(&self.0);
        let mut text = text.trim_end_matches(['.', '!', ' ']);
        let tails = [text.split_once(": "), text.rsplit_once(' ')];
        if let Some((head, _)) = tails.into_iter().flatten().find(|(head, tail)| {
            plain_words(head).count() > 1
                && (sent.contains(&format!("={tail}&")) || sent.contains(&format!("\"{tail}\"")))
        }) {
            text = head;
        }
        let words: Vec<_> = plain_words(text).collect();
        if words.is_empty() { self.0.replace(char::is_numeric, "") } else { words.join(" ").to_lowercase() }
    }
}

fn without_quotations(text: &str) -> String {
    compiled!(r#"(?:^|\s)'[^']*'|"[^"]*"|`[^`]*`|[“„«‘][^”“»’]*[”“»’]"#).replace_all(text, " ").into_owned()
}

/// The words that are no numbers, paths, codes or typed text.
fn plain_words(text: &str) -> impl Iterator<Item = &str> {
    let words = text.split_whitespace().map(|word| word.trim_matches(|it: char| !it.is_alphanumeric()));
    words.filter(|word| {
        let is_code =
            word.contains(|it: char| it.is_ascii() && !it.is_ascii_alphabetic() && !"'-".contains(it));
        !word.is_empty() && !is_code && !canary::is_in(word)
    })
}

fn collapsed(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// The visible lines of a short page, without those of its frame: menus, header, footer and bare links.
fn own_lines(document: &Document) -> Vec<String> {
    let page = &document.page;
    if page.text.len() > MAX_ERROR_PAGE_BYTES {
        return Vec::new();
    }
    let own: String = document
        .html
        .tree
        .root()
        .descendants()
        .filter(|node| node.value().is_text() && !node.ancestors().any(is_frame))
        .filter_map(|node| node.value().as_text().map(|text| collapsed(text) + "\n"))
        .collect();
    let is_own = |line: &String| {
        own.lines().any(|text| text.contains(char::is_alphanumeric) && line.starts_with(text))
    };
    page.text.lines().map(collapsed).filter(is_own).collect()
}

fn is_frame(node: NodeRef<'_, Node>) -> bool {
    node.value().as_element().is_some_and(|element| {
        let mut names = element.classes().chain(element.id()).flat_map(|name| name.split(['-', '_']));
        match element.name() {
            "head" | "nav" | "header" | "footer" | "aside" | "a" | "button" | "form" | "script" => true,
            "html" | "body" => false,
            _ => {
                names.any(|name| matches!(name, "nav" | "navbar" | "menu" | "header" | "footer" | "sidebar"))
            }
        }
    })
}

fn data_lines(response: &Response) -> Option<Vec<String>> {
    let text = str::from_utf8(&response.body).ok().filter(|text| text.len() <= MAX_ERROR_PAGE_BYTES)?;
    Some(match serde_json::from_str::<serde_json::Value>(text) {
        Ok(json) => {
            MESSAGE_POINTERS.iter().filter_map(|at| json.pointer(at)?.as_str()).map(collapsed).collect()
        }
        Err(_) if text.trim_start().starts_with('<') => return None,
        Err(_) => text.lines().map(collapsed).collect(),
    })
}
