//! What a response says that the page before it did not: complaints, or news of success.

use std::borrow::Cow;
use std::collections::HashSet;
use stumble_report::compiled;

use crate::base::canary;
use crate::lexicon::Concept;
use crate::page::Page;

/// A longer line is content, not a message.
const MAX_MESSAGE_BYTES: usize = 300;
/// A page with more new lines than this is another page, whose words may be about anything.
const FEW_LINES: usize = 12;
const MAX_COMPLAINTS: usize = 20;
const MAX_MESSAGES: usize = 4;
const MIN_SENTENCE_WORDS: usize = 3;

/// The complaints on `landed` that `from` did not have: marked ones, then lines that read like errors.
pub fn new_complaints(from: &Page, landed: &Page) -> Vec<String> {
    let mut complaints = newly_marked(from, landed);
    let lines = new_lines(from, landed);
    let is_same_page = lines.len() <= FEW_LINES;
    for line in lines {
        let is_complaint = declares_error(line) || is_same_page && reads_like_error(line);
        if is_complaint && !complaints.iter().any(|known| known.contains(line) || line.contains(known)) {
            complaints.push(line);
        }
    }
    complaints.into_iter().take(MAX_COMPLAINTS).map(str::to_owned).collect()
}

/// The few sentences that `landed` adds to `from`, if it is otherwise the same page.
pub fn added_messages<'a>(from: &Page, landed: &'a Page) -> Vec<&'a str> {
    let mut lines = new_lines(from, landed);
    // A message may take the place of the one before.
    if lines.len() > MAX_MESSAGES || new_lines(landed, from).len() > from.complaints.len() {
        return Vec::new();
    }
    let is_sentence = |line: &str| {
        let words =
            line.split_whitespace().filter(|word| word.contains(char::is_alphabetic) && !canary::is_in(word));
        words.count() >= MIN_SENTENCE_WORDS
            || compiled!(r"[\p{Han}\p{Hiragana}\p{Hangul}\p{Thai}]{4}").is_match(line)
    };
    lines.retain(|line| line.len() <= MAX_MESSAGE_BYTES && is_sentence(line));
    lines
}

/// The new messages that the page marks as errors. Good news often has the role `alert` too.
pub(super) fn newly_marked<'a>(from: &Page, landed: &'a Page) -> Vec<&'a str> {
    let known: HashSet<_> = from.complaints.iter().map(|text| without_numbers(text)).collect();
    let complaints = landed.complaints.iter().map(String::as_str);
    complaints.filter(|text| !known.contains(&without_numbers(text)) && !reads_like_success(text)).collect()
}

/// The lines of `landed` that `from` does not have.
pub fn new_lines<'a>(from: &Page, landed: &'a Page) -> Vec<&'a str> {
    let known: HashSet<_> = from.text.lines().collect();
    landed.text.lines().filter(|line| !line.trim().is_empty() && !known.contains(line)).collect()
}

/// Whether `landed` has a new line that reports success.
pub fn announces_success(from: &Page, landed: &Page) -> bool {
    new_lines(from, landed).into_iter().any(reads_like_success)
}

/// Clocks and counters change by themselves.
fn without_numbers(text: &str) -> Cow<'_, str> {
    compiled!(r"\d+").replace_all(text, "0")
}

/// Whether the line is a message of failure wherever it stands.
pub(super) fn declares_error(line: &str) -> bool {
    line.len() <= MAX_MESSAGE_BYTES && Concept::ErrorMessage.is_in(line)
}

/// Whether the line has the words of a complaint. Help texts have them too.
pub(super) fn reads_like_error(line: &str) -> bool {
    line.len() <= MAX_MESSAGE_BYTES && Concept::Complaint.is_in(line) && !Concept::NoError.is_in(line)
}

fn reads_like_success(line: &str) -> bool {
    line.len() <= MAX_MESSAGE_BYTES
        && Concept::Success.is_in(line)
        && !reads_like_error(line)
        && !declares_error(line)
        && !Concept::Reservation.is_in(line)
}
