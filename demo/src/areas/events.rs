//! A calendar without faults and practically without end: a trap for a walk.

use jiff::ToSpan;
use jiff::civil::{Date, Weekday, date};

use crate::form::parse_date;
use crate::html::{each, link};
use crate::reply::{Outcome, Reply};
use crate::server::{Routes, get};
use crate::visit::Visit;

const OPENING_MONTH: Date = date(2027, 3, 1);

pub fn routes() -> Routes {
    Routes::new().route("/events", get(show_month)).route("/events/{day}", get(show_day))
}

fn month_link(day: Date, text: &str) -> String {
    link(&format!("/events?month={:04}-{:02}", day.year(), day.month()), text)
}

fn show_month(visit: &mut Visit) -> Outcome {
    let month = visit.query.one("month")?;
    let first = month.map_or(Some(OPENING_MONTH), |month| parse_date(&format!("{month}-01")));
    let first = first.ok_or_else(Reply::not_found)?;

    let blanks = (0..first.weekday().to_monday_zero_offset()).map(|_| String::new());
    let days = (1..=first.days_in_month()).map(|number| {
        link(&format!("/events/{}", date(first.year(), first.month(), number)), &number.to_string())
    });
    let mut cells: Vec<_> = blanks.chain(days).collect();
    cells.resize(cells.len().next_multiple_of(7), String::new());
    let weeks = each(cells.chunks(7), |week| format!("<tr>{}\n", each(week, |cell| format!("<td>{cell}"))));

    let neighbours = each([(-1, "Month before"), (1, "Month after")], |(offset, text)| {
        let month = first.checked_add(offset.months()).ok().filter(|month| month.year() > 0);
        each(month, |month| month_link(month, text) + "\n")
    });
    // The end tags of rows and cells are optional.
    let table = format!("<table>\n<tr><th>Mo<th>Tu<th>We<th>Th<th>Fr<th>Sa<th>Su\n{weeks}</table>");
    Ok(Reply::page(
        &format!("Events in {}", first.strftime("%B %Y")),
        format!("<nav>{neighbours}</nav>\n{table}"),
    ))
}

fn show_day(visit: &mut Visit) -> Outcome {
    let day = parse_date(&visit.segment).ok_or_else(Reply::not_found)?;
    let event = match day.weekday() {
        Weekday::Wednesday => "Tea tasting at five.",
        Weekday::Saturday => "Pottery class at ten.",
        _ => "Nothing is planned.",
    };
    let content = format!("<p>{event} {}</p>", month_link(day, "The whole month"));
    Ok(Reply::page(&day.strftime("%A, %-d %B %Y").to_string(), content))
}
