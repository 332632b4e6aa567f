//! Care guides, and a search for whole words in them.

use crate::crash::crash;
use crate::form::{Field, Form, Kind};
use crate::html::{each, escape};
use crate::reply::{Outcome, Reply};
use crate::server::{Routes, get};
use crate::visit::Visit;

/// Shorter words are not in the index.
const MIN_WORD_LETTERS: usize = 5;

const GUIDES: [(&str, &str); 3] = [
    ("Descaling kettles", "Warm vinegar loosens limescale overnight. Rinse twice before boiling again."),
    ("Seasoning skillets", "Rub flaxseed oil into the iron, and bake it until the surface shines."),
    ("Mending stoneware", "Hairline cracks close after simmering gently in milk."),
];

pub fn routes() -> Routes {
    Routes::new().route("/guides", get(show_guides)).route("/guides/search", get(search_guides))
}

fn search_form() -> Form {
    Form::get("/guides/search", "Search the guides", [Field::new("words", "Search for", Kind::Text(80))])
}

fn show_guides(visit: &mut Visit) -> Reply {
    let guides = each(GUIDES, |(title, text)| format!("<h2>{title}</h2>\n<p>{text}</p>\n"));
    Reply::page("Care guides", search_form().html(visit) + &guides)
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|sign: char| !sign.is_alphabetic()).filter(|word| word.len() >= MIN_WORD_LETTERS)
}

fn search_guides(visit: &mut Visit) -> Outcome {
    let form = search_form().read(visit).accept(visit)?;
    let is_wanted = |word: &&str| words(form.text("words")).any(|wanted| wanted.eq_ignore_ascii_case(word));
    let mut hits = String::new();
    for (title, text) in GUIDES {
        if let Some(word) = words(title).chain(words(text)).find(is_wanted) {
            hits += &highlight_match(visit, &format!("{title}: {text}"), word)?;
        }
    }
    let hits = if hits.is_empty() { "<p>No guide speaks of that.</p>" } else { &hits };
    Ok(Reply::page("Care guides", form.html(visit) + hits))
}

fn highlight_match(visit: &Visit, text: &str, word: &str) -> Result<String, Reply> {
    if visit.is_faulty() {
        crash!("attempt to subtract with overflow");
    }
    Ok(format!("<p>{}</p>\n", escape(text).replacen(word, &format!("<mark>{word}</mark>"), 1)))
}
