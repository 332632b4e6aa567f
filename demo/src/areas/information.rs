//! Pages of plain information. In the faulty shop most have one flaw in their markup or headers.

use crate::html::{document, each, link};
use crate::reply::{HTML, Reply};
use crate::server::{Routes, get};
use crate::visit::Visit;

type Page = (&'static str, &'static str, fn(&mut Visit) -> Reply);

const PAGES: [Page; 15] = [
    ("/stores", "Our stores", stores),
    ("/suppliers", "Our suppliers", suppliers),
    ("/press", "Press", press),
    ("/jobs", "Jobs", jobs),
    ("/care", "Care", care),
    ("/sizes", "Sizes", sizes),
    ("/packaging", "Packaging", packaging),
    ("/recycling", "Recycling", recycling),
    ("/exchange-rates", "Exchange rates", exchange_rates),
    ("/faq", "Questions", questions),
    ("/warranty", "Warranty", warranty),
    ("/privacy", "Privacy", privacy),
    ("/terms", "Terms", terms),
    ("/imprint", "Imprint", imprint),
    ("/opening-hours", "Opening hours", opening_hours),
];

pub fn routes() -> Routes {
    let routes = Routes::new().route("/about", get(about)).route("/press/facts", get(press_facts));
    PAGES.into_iter().fold(routes, |routes, (path, _, handler)| routes.route(path, get(handler)))
}

/// Leaves out every end tag that it may.
fn about(_: &mut Visit) -> Reply {
    let pages = PAGES.iter().map(|&(path, title, _)| (path, title));
    let pages = pages.chain([("/trade", "For traders"), ("/staff", "For staff")]);
    let items = each(pages, |(path, title)| format!("<li>{}\n", link(path, title)));
    Reply::page("About us", format!("<p>We sell few things & choose them slowly.\n<ul>\n{items}</ul>"))
}

fn stores(visit: &mut Visit) -> Reply {
    let sign = if visit.is_faulty() { "/stores/sign.png" } else { "/assets/logo.svg" };
    let image = format!(r#"<img src="{sign}" alt="Our sign" width="96" height="96">"#);
    Reply::page("Our stores", format!("<p>Look for this sign by the harbour.</p>\n{image}"))
}

fn suppliers(visit: &mut Visit) -> Reply {
    let page = document(visit.session, "Our suppliers", "<p>Our enamel comes from Orléans.</p>");
    if visit.is_faulty() {
        let pieces: Vec<_> = page.split('é').map(str::as_bytes).collect();
        return Reply::file(HTML, pieces.join(&0xe9));
    }
    Reply::file(HTML, page)
}

fn press(visit: &mut Visit) -> Reply {
    let url = if visit.is_faulty() { "/press/fact-sheet" } else { "/press/facts" };
    Reply::page("Press", format!("<p>Writing about us? {}</p>", link(url, "Get the facts")))
}

fn press_facts(_: &mut Visit) -> Reply {
    Reply::message("The facts", "Two stores, three hundred products, one cat.")
}

fn jobs(visit: &mut Visit) -> Reply {
    let team = if visit.is_faulty() { "{{ team_name }}" } else { "our packing team" };
    Reply::message("Jobs", &format!("Come and join {team} for the winter."))
}

fn care(visit: &mut Visit) -> Reply {
    let ends = if visit.is_faulty() { "</b></i>" } else { "</i></b>" };
    Reply::page("Care", format!("<p>Wash oak <b>by hand, <i>never{ends} in a machine.</p>"))
}

fn sizes(visit: &mut Visit) -> Reply {
    let page = document(visit.session, "Sizes", "<p>A mug holds 300 ml, a teapot a litre.</p>");
    Reply::file(HTML, if visit.is_faulty() { page.replace("<!DOCTYPE html>\n", "") } else { page })
}

fn packaging(visit: &mut Visit) -> Reply {
    let extra = if visit.is_faulty() { "</span>" } else { "" };
    Reply::page("Packaging", format!("<p>We pack in paper and straw.{extra}</p>"))
}

fn recycling(visit: &mut Visit) -> Reply {
    let classes = if visit.is_faulty() { r#"class="note" class="wide""# } else { r#"class="note wide""# };
    Reply::page("Recycling", format!("<p {classes}>Bring broken pots back: they become new ones.</p>"))
}

fn exchange_rates(visit: &mut Visit) -> Reply {
    let francs = if visit.is_faulty() {
        "<br />\n<b>Warning</b>:  Undefined array key \"CHF\" in <b>/var/www/legacy/rates.php</b> on line <b>41</b><br />"
    } else {
        "0.94"
    };
    Reply::page("Exchange rates", format!("<p>A euro in pounds: 0.86</p>\n<p>A euro in francs: {francs}</p>"))
}

fn questions(visit: &mut Visit) -> Reply {
    let second = if visit.is_faulty() { "wrapping" } else { "repairs" };
    let content = format!(
        "<h2 id=\"wrapping\">Do you wrap gifts?</h2>\n<p>Gladly.</p>
<h2 id=\"{second}\">Do you mend things?</h2>\n<p>Whatever we sold.</p>"
    );
    Reply::page("Questions", content)
}

fn privacy(visit: &mut Visit) -> Reply {
    let id = if visit.is_faulty() { "cookie" } else { "cookies" };
    let content = format!(
        "<p>We keep little: see <a href=\"#cookies\">cookies</a>.</p>
<h2 id=\"{id}\">Cookies</h2>\n<p>One, for your basket. <a href=\"#top\">To the top</a></p>"
    );
    Reply::page("Privacy", content)
}

fn terms(visit: &mut Visit) -> Reply {
    let page = document(visit.session, "Terms", "<p>You may send anything back within a month.</p>");
    if visit.is_faulty() { Reply::bytes(page) } else { Reply::file(HTML, page) }
}

fn warranty(visit: &mut Visit) -> Reply {
    let and = if visit.is_faulty() { "&" } else { "&amp;" };
    xhtml("Warranty", &format!("<p>Five years on parts {and} labour.</p>"))
}

/// Right as XML, though an HTML parser would take the empty elements for unclosed ones.
fn imprint(_: &mut Visit) -> Reply {
    xhtml("Imprint", "<p><span id=\"owner\"/>Kettle &amp; Fern<br/><![CDATA[Quay 1 & 2]]></p><div/>")
}

fn xhtml(title: &str, content: &str) -> Reply {
    let page = format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<html xmlns="http://www.w3.org/1999/xhtml" lang="en">
<head><title>{title}</title><link rel="stylesheet" href="/assets/shop.css"/><link rel="icon" href="/assets/logo.svg"/></head>
<body><main>
<h1>{title}</h1>
{content}
<p><a href="/about">About us</a></p>
</main></body>
</html>
"#
    );
    Reply::file("application/xhtml+xml", page)
}

/// Valid HTML in Latin-1, without `html`, `head` and `body` tags or needless quotes.
fn opening_hours(_: &mut Visit) -> Reply {
    let page = b"<!doctype html>\n<title>Opening hours</title>\n<link rel=stylesheet href=/assets/shop.css>
<link rel=icon href=/assets/logo.svg>\n<main><h1>Opening hours</h1>
<p>The shop and its caf\xe9 are open from nine to six.\n<p><a href=/about>About us</a></main>\n";
    Reply::file("text/html; charset=iso-8859-1", page)
}
