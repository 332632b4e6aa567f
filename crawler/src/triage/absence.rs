//! Tells a page that an older version lacks from one that is only worded or linked differently there.

use http::StatusCode;
use stumble_report::Step;
use url::Url;

use crate::base::{Request, at_site};
use crate::execute::Visitor;
use crate::page::Page;
use crate::route::skeleton;

pub fn is_not_found(status: Option<StatusCode>) -> bool {
    matches!(status, Some(StatusCode::NOT_FOUND | StatusCode::GONE))
}

/// Whether the page that `step` leads to does not exist, where the visitor could not take the step.
pub async fn is_target_missing(visitor: &mut Visitor, step: &Step) -> bool {
    let target = visitor.history.page().and_then(|page| unoffered_target(page, step));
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
                form.submitters().into_iter().any(|button| {
                    skeleton(form.target(button).1) == route || form.label(button) == wanted.button
                })
            });
            (target, is_offered)
        }
        _ => return None,
    };
    (!is_offered).then_some(target)
}
