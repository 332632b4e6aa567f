//! What an answer says that the page before it did not: complaints, or news of success.

use std::borrow::Cow;
use std::collections::HashSet;
use stumble_report::compiled;

use crate::page::Page;

/// A longer line is content, not a message.
const LONGEST_MESSAGE: usize = 300;
/// A page with more new lines than this is another page, whose words may be about anything.
const FEW_LINES: usize = 12;
const MOST_COMPLAINTS: usize = 20;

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
    complaints.into_iter().take(MOST_COMPLAINTS).map(str::to_owned).collect()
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
    compiled!("[0-9]+").replace_all(text, "0")
}

/// Whether the line is a message of failure wherever it stands.
pub(super) fn declares_error(line: &str) -> bool {
    let start = compiled!(
        r"(?i)^\W*((error|fehler|erreur)\s*([:!]|$)|sorry\b|oops\b|invalid |please (correct|fix) |there (was|were|is) (an? |\d+ |some )?(error|problem)|an error (has )?occurred|something went wrong)"
    );
    line.len() <= LONGEST_MESSAGE && start.is_match(line)
}

/// Whether the line has the words of a complaint. Help texts have them too.
pub(super) fn reads_like_error(line: &str) -> bool {
    let wording = compiled!(
        r"(?ix) (^|[^.\w]) (
            errors? | invalid | incorrect | wrong | failed | denied | refused | rejected | expired | unknown
          | (is|are)\ (required|missing|mandatory|empty|taken) | required\W*$ | must | cannot | can't | couldn't
          | could\ not | unable\ to | too\ (short|long|many|few|large|small|big|low|high|weak|early|late)
          | not\ (an?\ )?(valid|allowed|permitted|accepted|recogni[sz]ed|available|enough|number|saved)
          | (not|n't)\ (match|exist) | don't\ match | no\ such | already\ (been\ )?(exists?|taken|used|in\ use|registered)
          | please\ (enter|fill|choose|select|provide|give|accept|correct) | try\ again | should\ (be|have)
          | needs\ to\ be | digits\ only | fehler | erforderlich | erreur | obligatoire | obligatorio
        ) \b"
    );
    line.len() <= LONGEST_MESSAGE
        && wording.is_match(line)
        && !compiled!(r"(?i)\b(no|0|without) errors").is_match(line)
}

fn reads_like_success(line: &str) -> bool {
    let wording = compiled!(
        r"(?i-u)\b(success(ful(ly)?)?|saved|created|updated|added|deleted|removed|sent|thanks|thank you|welcome|received|confirmed|applied|uploaded|subscribed|(signed|logged) (in|out)|erfolgreich|gespeichert)\b"
    );
    line.len() <= LONGEST_MESSAGE
        && wording.is_match(line)
        && !reads_like_error(line)
        && !declares_error(line)
        && !compiled!(r"(?i)\b(not|no|nothing|never|already|only|before|need)\b|n't").is_match(line)
}
