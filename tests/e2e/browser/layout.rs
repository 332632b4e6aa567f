//! The `render/` checks on layouts that only look like faults, and on similar ones that are.

use axum::Router;

use super::{one_at_a_time, told, walk};
use crate::site::{Site, shows};
use crate::stumble::Stumble;

const TEXT: &str = "<p>Some words that run along the top of the page. <a href=/>Home</a></p>";
const OVER: &str = "position: absolute; top: 16px; left: 8px; width: 30rem";
const CLEAR: &str = "style='position: absolute; inset: 0; width: 100%; height: 100%; opacity: 0'";

fn findings(pages: &[String]) -> Vec<String> {
    let links: Vec<_> =
        (0..pages.len()).map(|index| format!("<p><a href=/{}>Page</a>", name(index))).collect();
    let mut router = Router::new().route("/", shows(&links.concat()));
    for (index, body) in pages.iter().enumerate() {
        let page = format!("<meta name=viewport content='width=device-width'>{TEXT}{body}");
        router = router.route(&format!("/{}", name(index)), shows(&page));
    }
    let (site, stumble) = (Site::serve(router), Stumble::new());
    let run = walk(&stumble, &site.url, 10 * u32::try_from(pages.len()).unwrap(), &[]);
    let steps = stumble.read("steps.txt");
    assert!((0..pages.len()).all(|index| steps.contains(&format!("GET /{}", name(index)))), "{steps}");
    told(&run)
}

fn name(index: usize) -> String {
    format!("page-{}", char::from(b'a' + u8::try_from(index).unwrap()))
}

#[test]
fn what_is_deliberate_is_silent() {
    let _browser = one_at_a_time();
    let over = OVER.replace("30rem", "20rem");
    let pages = [
        format!("<ul role=menu style='{over}; margin: 0'><li>An item of a menu</ul>"),
        format!("<dialog open style='{over}'>A dialog without a backdrop</dialog>"),
        "<header style='position: fixed; inset: 0 0 auto; height: 4rem; background: white'>A sticky bar</header>".into(),
        "<span style='position: absolute; top: 16px; clip: rect(0 0 0 0)'>For screen readers only</span>\
         <span style='position: absolute; left: -9999px'>Skip to the content</span>".into(),
        format!("<div style='{over}; opacity: 0; pointer-events: none'>Shown when it is needed</div>\
                 <h1 style='line-height: .85; width: 9rem'>A tight heading of several lines</h1>"),
        "<div style='overflow-x: auto'><div style='width: 2000px'>A wide table that scrolls</div></div>\
         <details><summary>More</summary><p>Closed</details><p>What comes next".into(),
        format!("<div style='position: relative'><button>Upload</button><input type=file aria-label=File {CLEAR}></div>\
                 <p style='position: relative'><span><button>Size</button></span><select aria-label=Size {CLEAR}></select>"),
    ];
    assert_eq!(findings(&pages), [""; 0]);
}

#[test]
fn each_slip_is_named() {
    let _browser = one_at_a_time();
    let pages = [
        "<div class=box style='height: 0'>Text that has outgrown its box</div><div class=next>What comes next</div>".into(),
        "<div class=banner style='width: 1500px'>Too wide for any screen</div>".into(),
        "<div class=backdrop style='position: fixed; inset: 0'></div>".into(),
        "<div style='height: 1500px'></div><div style='position: relative'><button>Far down</button>\
         <div class=lid style='position: absolute; inset: 0'></div></div>".into(),
    ];
    let mut found = findings(&pages);
    found.sort();
    let expected = [
        "render/covered-control: \"Far down\" (button) cannot be clicked, since div.lid covers it",
        "render/covered-control: \"Home\" (a) cannot be clicked, since div.backdrop covers it",
        "render/overflow: div.banner makes the page 228 px wider than a screen of 1280 px",
        "render/overlap: \"Text that has outgrown its box\" (div.box) and \"What comes next\" (div.next) are drawn over each other",
    ];
    assert_eq!(found, expected);
}
