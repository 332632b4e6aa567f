//! Tells a page that an older version lacks from one that is only worded or linked differently there.

use http::StatusCode;
use stumble_report::Step;
use url::Url;

use crate::action::locate;
use crate::base::{Request, at_site};
use crate::execute::Visitor;
use crate::page::Page;
use crate::route::skeleton;

fn is_not_found(status: Option<StatusCode>) -> bool {
    matches!(status, Some(StatusCode::NOT_FOUND | StatusCode::GONE))
}

/// Whether the visitor could not take `step` because its page, which answered `status`, or the page that the
/// step leads to does not exist.
pub async fn is_page_missing(visitor: &mut Visitor, status: Option<StatusCode>, step: Option<Step>) -> bool {
    if is_not_found(status) {
        return true;
    }
    let target = visitor.page().zip(step).and_then(|(page, step)| unoffered_target(page, &step));
    let Some(target) = target else { return false };
    is_not_found(visitor.session.send(Request::open(target)).await.status())
}

/// Where `step` leads, unless `page` offers something like it. A 404 alone would not do: some servers
/// give one for a GET to a form's action, and any does for an id that this database lacks.
fn unoffered_target(page: &Page, step: &Step) -> Option<Url> {
    let (target, is_offered) = match step {
        Step::Follow { link: wanted, .. } => {
            let target = at_site(&page.url, &wanted.url);
            let route = skeleton(&target);
            (target, page.links.iter().any(|link| skeleton(&link.url) == route))
        }
        Step::Submit { form: wanted, .. } => {
            let target = at_site(&page.url, &wanted.url);
            let route = skeleton(&target);
            let is_offered = page.forms.iter().any(|form| {
                locate::ways_to_submit(form).into_iter().any(|button| {
                    skeleton(form.target(button).1) == route || locate::label(form, button) == wanted.button
                })
            });
            (target, is_offered)
        }
        _ => return None,
    };
    (!is_offered).then_some(target)
}
