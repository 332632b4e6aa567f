//! Labels for jars, written in a small markup that only its help page tells of.

use crate::crash::{UNWRAPPED_ERROR, crash};
use crate::form::{Field, Form, Kind};
use crate::html::escape;
use crate::reply::{Outcome, Reply};
use crate::server::{Routes, get, post};
use crate::visit::Visit;

const MAX_REPEATS: usize = 40;

const HELP: &str = "<p>Write <code>[upper plum jam]</code> for capitals. A row of signs makes a border:</p>
<pre>[repeat 12 ~]</pre>
<p>Shops that sell their jars can add a bar code:</p>
<pre>[barcode 20417]</pre>";

pub fn routes() -> Routes {
    Routes::new()
        .route("/labels", get(show_label_form).merge(post(preview_label)))
        .route("/labels/help", get(|_| Reply::page("Formatting a label", HELP)))
}

fn label_form() -> Form {
    Form::post("/labels", "Preview the label", [Field::new("text", "Text", Kind::Lines(400))])
}

fn show_label_form(visit: &mut Visit) -> Reply {
    let introduction = r#"We print labels for your jars. See <a href="/labels/help">formatting help</a>."#;
    label_form().page(visit, "Jar labels", introduction)
}

fn preview_label(visit: &mut Visit) -> Outcome {
    let form = label_form().read(visit).accept(visit)?;
    let (mut label, mut rest) = (String::new(), form.text("text"));
    while let Some((before, after)) = rest.split_once('[')
        && let Some((tag, after)) = after.split_once(']')
    {
        label += before;
        label += &expand(visit, tag)?.unwrap_or_else(|| format!("[{tag}]"));
        rest = after;
    }
    Ok(Reply::page("Your label", format!("<pre>\n{}</pre>", escape(&(label + rest)))))
}

/// What a tag stands for. One that makes no sense is printed as it is.
fn expand(visit: &Visit, tag: &str) -> Result<Option<String>, Reply> {
    match tag.split_once(' ') {
        Some(("upper", text)) => Ok(Some(text.to_ascii_uppercase())),
        Some(("repeat", arguments)) => repeat_signs(visit, arguments),
        Some(("barcode", digits)) => draw_barcode(visit, digits),
        _ => Ok(None),
    }
}

fn repeat_signs(visit: &Visit, arguments: &str) -> Result<Option<String>, Reply> {
    let (count, signs) = arguments.split_once(' ').unwrap_or((arguments, "-"));
    match count.parse::<u8>() {
        Ok(count) => Ok(Some(signs.repeat(usize::from(count).min(MAX_REPEATS)))),
        Err(_) if visit.is_faulty() => crash!("{UNWRAPPED_ERROR}: ParseIntError"),
        Err(_) => Ok(None),
    }
}

fn draw_barcode(visit: &Visit, digits: &str) -> Result<Option<String>, Reply> {
    if visit.is_faulty() {
        crash!("{UNWRAPPED_ERROR}: Os {{ code: 2, kind: NotFound, message: \"fonts/bars.ttf\" }}");
    }
    let bar = |digit: char| digit.to_digit(10).map(|digit| if digit % 2 == 0 { '▌' } else { '▏' });
    Ok(digits.chars().map(bar).collect())
}
