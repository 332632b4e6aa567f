//! Words of the site's content, which its search is likely to find.

use indexmap::IndexMap;
use rand::RngExt;
use stumble_report::compiled;

use super::names::rows;
use crate::base::{Random, canary, weighted};
use crate::model::ActionId;
use crate::page::Page;
use crate::route::ids;

const MAX_WORDS: usize = 6_000;
const MAX_NEW_WORDS_OF_PAGE: usize = 20;
const MAX_READ_BYTES: usize = 16 << 10;
const MAX_WORD_BYTES: usize = 40;
/// A shorter line is a label or an item of a menu.
const MIN_PROSE_BYTES: usize = 24;
/// The weight of a word in the title of a row, in prose, and in prose on a page with a form to fill in.
const IN_TITLE: f64 = 8.0;
const IN_PROSE: f64 = 3.0;
const BESIDE_FORM: f64 = 0.3;
/// What is left of a word's weight after a search for it, and after each further page with the same line.
const AFTER_SEARCH: f64 = 0.1;
const AFTER_REPEAT: f64 = 0.4;
/// How often a search that only some pages have gets a word of those pages.
const NEAR_CHANCE: f64 = 0.6;

#[derive(Debug)]
struct Word {
    weight: f64,
    /// The word after it, with the space between them.
    sequel: String,
    is_title: bool,
    /// The class of the page that showed it first.
    source: Option<ActionId>,
}

#[derive(Debug, Default)]
pub struct SearchWords(IndexMap<String, Word>);

impl SearchWords {
    pub fn read(&mut self, page: &Page, source: Option<ActionId>) {
        let mut room = MAX_NEW_WORDS_OF_PAGE;
        // A menu has the same few words on every page, and a row's title is found wherever it is linked.
        for link in rows(page).filter(|link| link.text.contains(' ') || !link.text.is_ascii()).take(100) {
            if ids(&link.url)
                .last()
                .is_some_and(|id| link.url.as_str().trim_end_matches('/').ends_with(&id.value))
            {
                self.read_line(&link.text, IN_TITLE, true, source, &mut room);
            }
        }
        let has_form =
            page.forms.iter().any(|form| form.method != http::Method::GET && form.controls.len() > 4);
        let text = &page.text[..page.text.floor_char_boundary(MAX_READ_BYTES)];
        let is_link = |line: &str| page.links.iter().any(|link| link.text == line);
        room = MAX_NEW_WORDS_OF_PAGE;
        for line in
            text.lines().filter(|line| line.len() >= MIN_PROSE_BYTES).take(40).filter(|it| !is_link(it))
        {
            self.read_line(line, if has_form { BESIDE_FORM } else { IN_PROSE }, false, source, &mut room);
        }
    }

    fn read_line(
        &mut self,
        line: &str,
        weight: f64,
        is_title: bool,
        source: Option<ActionId>,
        room: &mut usize,
    ) {
        let words: Vec<_> = words(line).collect();
        for (index, word) in words.iter().enumerate() {
            let next = words.get(index + 1).map(|next| &line[word.end()..next.end()]);
            let sequel =
                next.filter(|next| next.trim_start().chars().all(char::is_alphabetic)).unwrap_or_default();
            let is_full = self.0.len() >= MAX_WORDS + if is_title { MAX_WORDS } else { 0 };
            match self.0.get_mut(word.as_str()) {
                // Prose that comes again and again belongs to the layout.
                Some(known) if !known.is_title && known.sequel == sequel => known.weight *= AFTER_REPEAT,
                None if *room > 0 && !is_full => {
                    *room -= 1;
                    self.0.insert(
                        word.as_str().to_owned(),
                        Word { weight, sequel: sequel.to_owned(), is_title, source },
                    );
                }
                _ => {}
            }
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// A word, and what followed it on its page. Those from the pages of the classes `near` come more often.
    pub fn draw(&mut self, near: &[ActionId], random: &mut Random) -> Option<(String, String)> {
        let is_near = |word: &Word| word.source.is_some_and(|source| near.contains(&source));
        let stays_near = self.0.values().any(is_near) && random.random_bool(NEAR_CHANCE);
        let (text, word) = weighted(
            random,
            self.0.iter_mut().filter(|(_, word)| !stays_near || is_near(word)).map(|(text, word)| {
                let weight = word.weight;
                ((text, word), weight)
            }),
        )?;
        word.weight *= AFTER_SEARCH;
        Some((text.clone(), word.sequel.clone()))
    }
}

/// The words that are long enough to be in an index. Of a script without spaces, a few signs stand for one.
fn words(line: &str) -> impl Iterator<Item = regex::Match<'_>> {
    let word = compiled!(
        r"(?x) \p{Han}{2} | [\p{Katakana}ー]{3,} | [\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}]{5}
        | [[\p{L}\p{M}]--[\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}]]+"
    );
    word.find_iter(line).filter(|found| {
        let text = found.as_str();
        let is_long_enough = if text.is_ascii() { text.len() >= 4 } else { text.len() >= 6 };
        is_long_enough
            && text.len() <= MAX_WORD_BYTES
            && !canary::is_in(text)
            && !text.eq_ignore_ascii_case("localhost")
    })
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;
    use crate::page::tests::page;

    #[test]
    fn words_are_found_in_any_script() {
        for (line, expected) in [
            ("The blue kettle, zqabcde 1234", &["blue", "kettle"][..]),
            ("Синий чайник и я", &["Синий", "чайник"]),
            ("青い薬缶のカタログ", &["薬缶", "カタログ"]),
            ("नीली केतली", &["नीली", "केतली"]),
            ("파란 주전자", &["파란", "주전자"]),
        ] {
            assert_eq!(words(line).map(|word| word.as_str()).collect::<Vec<_>>(), expected);
        }
    }

    #[test]
    fn content_comes_before_the_layout() {
        let (mut words, random) = (SearchWords::default(), &mut Random::seed_from_u64(1));
        let layout =
            "<a href=/about>About everything that we do here</a><p>Copyright holders keep every right";
        words.read(
            &page(&format!(
                "<a href=/items/3>Blue kettle</a><p>It boils water in a minute or so</p>{layout}"
            )),
            None,
        );
        for _ in 0..7 {
            words.read(&page(layout), None);
        }
        let drawn: Vec<_> = (0..5).map(|_| words.draw(&[], random).unwrap()).collect();
        assert!(drawn.iter().all(|(word, _)| "Blue kettle boils water minute".contains(word)), "{drawn:?}");
        assert_eq!(words.0["Blue"].sequel, " kettle");
    }
}
