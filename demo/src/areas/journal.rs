//! The journal. Its pages share a footer of their own.

use std::num::IntErrorKind;

use crate::crash::{UNWRAPPED_ERROR, crash};
use crate::html::{each, link, links};
use crate::reply::{Outcome, Reply};
use crate::server::{Routes, get};
use crate::visit::Visit;

const TAGS: [&str; 3] = ["care", "makers", "recipes"];

/// The title, tag and text of each article, oldest first.
const ARTICLES: [(&str, &str, &str); 6] = [
    ("Oiling an oak tray", "care", "A little linseed oil twice a year is all it asks."),
    ("A morning at the kiln", "makers", "The door opens only once the bricks are cool to the hand."),
    ("Barley tea", "recipes", "Toast the grain until it smells of bread, then steep it."),
    ("Let brass darken", "care", "Polish it if you must, but the brown suits it."),
    ("Blowing a tumbler", "makers", "Four minutes of work follow ten years of practice."),
    ("Plums in a jar", "recipes", "Halve them, add sugar and a clove, and wait for winter."),
];

pub fn routes() -> Routes {
    Routes::new()
        .route("/journal", get(show_latest))
        .route("/journal/archive", get(show_archive))
        .route("/journal/{id}", get(show_article))
}

fn journal_page(visit: &Visit, title: &str, content: &str) -> Reply {
    let tags = each(TAGS, |tag| link(&format!("/journal?tag={tag}"), tag) + "\n");
    let archive = link("/journal/archive", "Archive");
    let end = if visit.is_faulty() { "" } else { "</div>" };
    Reply::page(
        title,
        format!("{content}\n<aside>\n<div class=\"tags\">Read about {tags}{end}\n<p>{archive}</p>\n</aside>"),
    )
}

/// Links to the newest `most` articles with the tag in the query.
fn article_links(visit: &Visit, most: usize) -> Result<String, Reply> {
    let wanted = visit.query.one("tag")?;
    let articles = ARTICLES.iter().enumerate().rev();
    let tagged = articles.filter(|(_, (_, tag, _))| wanted.is_none_or(|wanted| wanted == *tag));
    Ok(links(tagged.take(most).map(|(index, (title, ..))| (format!("/journal/{}", index + 1), title))))
}

fn show_latest(visit: &mut Visit) -> Outcome {
    Ok(journal_page(visit, "Journal", &article_links(visit, 4)?))
}

/// Takes the tag as its neighbour does, though no link here has one.
fn show_archive(visit: &mut Visit) -> Outcome {
    if visit.is_faulty() && visit.query.one("tag")?.is_some() {
        crash!("{UNWRAPPED_ERROR}: Database(\"no such column: archive.tag\")");
    }
    Ok(journal_page(visit, "Archive", &article_links(visit, ARTICLES.len())?))
}

fn show_article(visit: &mut Visit) -> Outcome {
    let index = article_number(visit)?.checked_sub(1);
    let (title, _, text) = index.and_then(|index| ARTICLES.get(index)).ok_or_else(Reply::not_found)?;
    Ok(journal_page(visit, title, &format!("<p>{text}</p>")))
}

fn article_number(visit: &Visit) -> Result<usize, Reply> {
    let overflows =
        visit.segment.parse::<i64>().is_err_and(|error| *error.kind() == IntErrorKind::PosOverflow);
    if visit.is_faulty() && overflows {
        crash!("{UNWRAPPED_ERROR}: ParseIntError {{ kind: PosOverflow }}");
    }
    visit.id()
}
