//! Java's `.properties` files.

use std::collections::HashMap;

/// The keys with their values.
pub fn parse(text: &str) -> HashMap<String, String> {
    let (mut entries, mut entry) = (HashMap::new(), String::new());
    for line in text.lines().chain([""]).map(str::trim_start) {
        if entry.is_empty() && (line.is_empty() || line.starts_with(['#', '!'])) {
            continue;
        }
        entry.push_str(line);
        if line.chars().rev().take_while(|character| *character == '\\').count() % 2 == 1 {
            entry.pop();
        } else {
            entries.extend([split(&std::mem::take(&mut entry))]);
        }
    }
    entries
}

fn split(entry: &str) -> (String, String) {
    let (mut key, mut characters) = (String::new(), entry.chars());
    while let Some(character) =
        characters.next().filter(|it| !"=:".contains(*it) && !it.is_ascii_whitespace())
    {
        key.extend(match character {
            '\\' if characters.as_str().starts_with('u') => {
                let digits: String = characters.by_ref().skip(1).take(4).collect();
                u32::from_str_radix(&digits, 16).ok().and_then(char::from_u32)
            }
            '\\' => characters.next(),
            _ => Some(character),
        });
    }
    (key, characters.as_str().trim_start().trim_start_matches(['=', ':']).trim().to_owned())
}
