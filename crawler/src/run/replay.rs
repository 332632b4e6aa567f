//! Takes the steps of a saved finding again.

use rand::SeedableRng;
use stumble_report::check::Family;
use stumble_report::{Finding, Step};

use super::{Control, RunError, RunState, Settings, openapi};
use crate::base::Random;
use crate::checks::Evidence;
use crate::execute::EntryError;
use crate::net::{Extras, OpenApiSource};
use crate::triage::{Target, Trial, try_steps};

/// What came of a replay.
#[derive(Debug)]
pub enum Replayed {
    /// The fault showed again, like this.
    StillThere(Box<Finding>),
    /// The steps went through, or their edge-case value was refused, and the fault did not show.
    Gone,
    /// The application is too different to tell.
    Diverged {
        /// The step that could not be taken, from 1.
        step: usize,
        /// How the application differed.
        reason: String,
    },
}

/// Takes the steps of `finding` again, as a new visitor.
pub async fn replay(settings: Settings, finding: &Finding) -> Result<Replayed, RunError> {
    replay_with(settings, &Extras::default(), finding).await
}

/// The same with further settings.
#[doc(hidden)]
pub async fn replay_with(
    settings: Settings,
    extras: &Extras,
    finding: &Finding,
) -> Result<Replayed, RunError> {
    replay_for(Target::of_saved(finding), settings, extras, finding).await
}

/// The same on a version from before the finding, where a page that does not exist yet counts as gone.
#[doc(hidden)]
pub async fn replay_on_older_version(
    settings: Settings,
    extras: &Extras,
    finding: &Finding,
) -> Result<Replayed, RunError> {
    replay_for(Target { is_older_version: true, ..Target::of_saved(finding) }, settings, extras, finding)
        .await
}

async fn replay_for(
    target: Target,
    settings: Settings,
    extras: &Extras,
    finding: &Finding,
) -> Result<Replayed, RunError> {
    let mut random = Random::seed_from_u64(settings.seed);
    // Even steps that need no browser may need one to sign in.
    let run = RunState::new(
        Settings { in_browser: settings.browser.is_some(), ..settings },
        extras,
        Control::default(),
    )?;
    let cannot_begin = |reason: &str| Ok(Replayed::Diverged { step: 1, reason: reason.to_owned() });
    if finding.steps.is_empty() {
        return cannot_begin("no request is known to cause this finding");
    }
    let has_row = || {
        run.executor.reports.with_tables(|tables, _| tables.judge.patience(&target.id)).flatten().is_some()
    };
    if target.rests_on(Evidence::Table) && !has_row() {
        return cannot_begin("its row is not in the decision tables; give the run's --spec");
    }
    Box::pin(load_document(&run, finding)).await?;
    if target.rests_on(Evidence::ApiDocument) && run.executor.site.api().is_none() {
        return cannot_begin("it needs the API's document; give the run's --openapi");
    }
    let (trial, signed_in) = Box::pin(try_saved(&run, finding, &target, &mut random)).await?;
    Ok(match trial {
        Trial::Met { occurrence, .. } => {
            let again = run.triage.reporter().of_occurrence(&occurrence, &finding.steps, signed_in);
            Replayed::StillThere(Box::new(Finding {
                id: finding.id.clone(),
                count: 1,
                reproduced: Some(true),
                ..again
            }))
        }
        Trial::NotMet | Trial::Diverged { refused_edge_case: true, .. } => Replayed::Gone,
        Trial::Diverged { index, reason, .. } => {
            Replayed::Diverged { step: index + 1, reason: run.executor.site.http.secrets().scrub(&reason) }
        }
    })
}

/// Gets the document that the user named, or looks for one if the finding is about a call.
async fn load_document(run: &RunState, finding: &Finding) -> Result<(), RunError> {
    let (executor, has_call) =
        (&run.executor, finding.steps.iter().any(|it| matches!(it, Step::Send { .. })));
    if has_call
        || Family::of(&finding.check) == Some(Family::Api)
        || executor.site.http.extras().openapi != OpenApiSource::Search
    {
        let visitor = executor.enter(executor.identities.main(), false, run.typed.clone()).await?;
        openapi::load(run, &visitor.session, None).await?;
    }
    Ok(())
}

/// Tries a saved finding, and tells whether that was done signed in.
///
/// A finding that is not `signed_in` may have been saved by a version whose anonymous visitors sent the user's
/// cookies, headers and Basic authentication. Where those may matter, it gets a second try with them.
pub(super) async fn try_saved(
    run: &RunState,
    finding: &Finding,
    target: &Target,
    random: &mut Random,
) -> Result<(Trial, bool), EntryError> {
    if matches!(finding.steps.last(), Some(Step::Send { .. })) {
        run.executor.site.keep_route(&finding.route);
    }
    let trial = try_steps(&run.triage, &finding.steps, finding.signed_in, target, true, random).await?;
    let main = run.executor.identities.main();
    let may_have_had_credentials = match &trial {
        _ if finding.signed_in || main.user().is_none() => false,
        Trial::Met { .. } => false,
        Trial::Diverged { .. } => true,
        Trial::NotMet => main.http().account().has_fixed_credentials(),
    };
    if may_have_had_credentials
        && let Ok(second) = try_steps(&run.triage, &finding.steps, true, target, true, random).await
    {
        return Ok((second, true));
    }
    Ok((trial, finding.signed_in))
}
