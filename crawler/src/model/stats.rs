//! What the models of both drivers have covered, and what they have not.

use std::collections::HashSet;

use stumble_report::GapKind;

use super::{ActionClass, FormState, Kind, Model};
use crate::base::Gaps;

#[derive(Debug, Clone, Copy)]
pub struct Coverage {
    /// How many routes were requested.
    pub routes: usize,
    pub forms: usize,
    pub forms_accepted: usize,
}

/// With `has_user`, the run has got through the login form itself.
pub fn coverage(models: &[&Model], has_user: bool) -> Coverage {
    let classes = models.iter().flat_map(|model| model.catalog.classes()).map(|(_, class)| class);
    let requested = classes.filter(|class| match class.kind {
        Kind::Call if class.operation.is_none() => true,
        Kind::Form(_) => false,
        _ => class.tries > 0,
    });
    let submitted = forms(models).map(|(class, _)| class).filter(|class| class.tries > 0);
    let routes: HashSet<_> = requested.chain(submitted).map(|class| &class.route).collect();
    let seen: HashSet<_> = forms(models).map(|(_, form)| &form.form_key).collect();
    Coverage { routes: routes.len(), forms: seen.len(), forms_accepted: accepted(models, has_user).len() }
}

/// What was skipped, and the forms that were never accepted.
pub fn gaps(models: &[&Model], has_user: bool) -> Gaps {
    let mut gaps = Gaps::default();
    for gap in models.iter().flat_map(|model| model.discovery.gaps.clone().into_list()) {
        gaps.add_many(gap.kind, gap.subject, gap.reason, gap.count);
    }
    let mut told = accepted(models, has_user);
    for (class, form) in forms(models).filter(|(_, form)| told.insert(&form.form_key)) {
        let subject = if form.button.is_empty() {
            class.route.clone()
        } else {
            format!("{} {:?}", class.route, form.button)
        };
        let reason = match (form.attempts, form.approaches) {
            (0, 0) => "the run ended before its turn",
            (0, _) => "it was gone when the walk came back",
            _ => &form.last_refusal,
        };
        gaps.add_many(GapKind::FormNeverAccepted, subject, reason, form.attempts.into());
    }
    gaps
}

/// What a person would call a form: a lone button is none.
fn forms<'a>(models: &[&'a Model]) -> impl Iterator<Item = (&'a ActionClass, &'a FormState)> {
    let all = models.iter().flat_map(|model| {
        let catalog = &model.catalog;
        catalog.forms().map(move |(id, form)| (&catalog[id.class], form))
    });
    all.filter(|(_, form)| form.target.is_some() && !form.is_lone_button)
}

fn accepted<'a>(models: &[&'a Model], has_user: bool) -> HashSet<&'a String> {
    let accepted = forms(models).filter(|(_, form)| form.solution.is_some() || (form.is_login && has_user));
    accepted.map(|(_, form)| &form.form_key).collect()
}
