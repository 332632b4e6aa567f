//! Prints how many of the pages in a folder all cores parse a second, with nothing else to do.
//! `bench/speed.py` shows it beside the walk.

use std::hint::black_box;
use std::time::Instant;

use html5ever::tendril::TendrilSink;
use scraper::{Html, HtmlTreeSink};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = std::env::args_os().nth(1).ok_or("give a folder of pages")?;
    let pages = std::fs::read_dir(folder)?.map(|entry| std::fs::read_to_string(entry?.path()));
    let pages = pages.collect::<Result<Vec<_>, _>>()?;
    let (cores, began) = (std::thread::available_parallelism()?.get(), Instant::now());
    std::thread::scope(|scope| {
        for share in pages.chunks(pages.len().div_ceil(cores).max(1)) {
            scope.spawn(move || {
                for page in share {
                    let sink = HtmlTreeSink::new(Html::new_document());
                    black_box(
                        html5ever::parse_document(sink, html5ever::ParseOpts::default()).one(page.as_str()),
                    );
                }
            });
        }
    });
    println!("{:.0}", pages.len() as f64 / began.elapsed().as_secs_f64());
    Ok(())
}
