//! The parts of one round, in their order.

use std::sync::{Arc, Mutex, PoisonError};

use anyhow::{Context, Result};
use stumble_collector::Promotion;
use stumble_crawler::{Replayed, Settings, replay_with};
use stumble_report::baseline::Baseline;
use stumble_report::format::terminal::printable;
use stumble_report::{Finding, Gap, GapKind, Run};

use super::bisect::Bisection;
use super::checks::SoakCheck;
use super::failure::{self, Stage};
use super::promotion::{self, has_server_trace, is_sure_error};
use super::search::Evidence;
use super::state::{Round, State};
use super::{Soak, baseline};

/// How many new errors of one round are bisected. A first round on an old application has many.
const MAX_BISECTED: usize = 5;

impl Soak {
    /// A round up to the end of its walk, and the baseline that it went by. None if a signal came before that.
    pub(super) async fn begin(&self, seed: u64, state: &mut State) -> Option<(Round, Baseline)> {
        let secrets = &self.workspace.secrets;
        let target = secrets.scrub_address(self.workspace.plan.settings.http.start.as_str());
        let run = Run { seed, ..Run::of(target) };
        let mut round = Round { run, lines: None, commit: None, gone: Vec::new(), searches: Vec::new() };
        let (mut known, mut reached) = (Baseline::default(), Some(Stage::Promote));
        match self.walk(&mut round, state).await {
            Ok(baseline) => known = baseline,
            Err(_) if self.is_stopped() => return None,
            Err(error) => {
                let finding = failure::finding(&error, secrets, state);
                let reason = finding.trace.clone().unwrap_or_default();
                round.run.gaps = vec![Gap {
                    kind: GapKind::EndedEarly,
                    subject: "the round".to_owned(),
                    reason,
                    count: 1,
                }];
                reached = Stage::of(&finding);
                round.run.findings = vec![finding];
            }
        }
        round.gone.retain(|id| round.run.findings.iter().all(|finding| finding.id != *id));
        let is_past = |finding: &&Finding| Stage::of(finding).is_some_and(|stage| Some(stage) < reached);
        round.gone.extend(state.open.values().filter(is_past).map(|finding| finding.id.clone()));
        if round.commit.is_some() {
            round.searches = to_bisect(&round.run, state);
        }
        Some((round, known))
    }

    async fn walk(&self, round: &mut Round, state: &mut State) -> Result<Baseline> {
        let (workspace, plan) = (&self.workspace, &self.workspace.plan);
        if let Some(tree) = &workspace.tree {
            round.commit = Some(self.unless_stopped(tree.fetch()).await.context(Stage::Fetch)?);
        }
        let commit = round.commit.as_deref();
        self.host.note(&format!("A round begins at {}.", commit.unwrap_or("the running application")));
        self.survey_promoted(commit, state).await;
        let prepared = self.unless_stopped(workspace.prepare(commit)).await;
        for warning in workspace.warnings.take() {
            self.host.warn(&warning);
        }
        prepared?;
        let path = baseline::locate(&plan.baseline, workspace.tree.as_ref()).await;
        let known = self.host.read_baseline(&path).context(Stage::Baseline)?;
        // Without a repository there is no telling when the application has changed.
        let may_have_changed = commit.is_none() || round.commit != state.walked;
        if may_have_changed {
            round.gone = self.unless_stopped(self.fixed(state, commit)).await?;
        }
        if round.commit != state.walked {
            state.knowledge.forget_values();
        }

        let knowledge = Arc::new(Mutex::new(state.knowledge.clone()));
        let settings =
            Settings { seed: round.run.seed, knowledge: Some(knowledge.clone()), ..plan.settings.clone() };
        (round.run, round.lines) =
            self.host.walk(settings, plan.launch.as_ref()).await.context(Stage::Walk)?;
        state.knowledge = std::mem::take(&mut knowledge.lock().unwrap_or_else(PoisonError::into_inner));
        state.walked.clone_from(&round.commit);
        if may_have_changed {
            state.traced.clear();
        }
        state.follow_ids(&round.run, &round.gone);
        // Together, since an entry with a coarse id stands for one finding only.
        baseline::mark(&known, round.run.findings.iter_mut().chain(state.open.values_mut()));
        Ok(known)
    }

    /// An older state file names the promoted commit, but not its pages.
    async fn survey_promoted(&self, commit: Option<&str>, state: &mut State) {
        let promoted = state.promoted.as_deref();
        if state.reach.is_none() && commit.is_some() && promoted.is_some() && promoted != commit {
            let reach = self.unless_stopped(self.workspace.survey(promoted, state)).await;
            if !self.is_stopped() {
                state.reach = Some(reach.unwrap_or_default());
            }
        }
    }

    /// The ids of the open findings that a replay no longer shows.
    async fn fixed(&self, state: &State, commit: Option<&str>) -> Result<Vec<String>> {
        let open: Vec<_> = state.open.values().filter(|finding| finding.reproduced == Some(true)).collect();
        let mut gone = Vec::new();
        'findings: for finding in &open {
            for _ in 0..state.repeats.get(&finding.id).map_or(1, |repeats| *repeats.max(&1)) {
                let extras = &self.workspace.plan.extras;
                let replay = async |settings| Ok(replay_with(settings, extras, finding).await?);
                if !matches!(
                    self.workspace.with_application(replay).await.context(Stage::Replay)?,
                    Replayed::Gone
                ) {
                    continue 'findings;
                }
            }
            gone.push(finding.id.clone());
        }
        if !open.is_empty() {
            self.workspace.prepare(commit).await?;
        }
        Ok(gone)
    }

    /// Works off the round's searches. Each try is on disk at once, so a signal loses only the one under way.
    pub(super) async fn bisect(&self, round: &mut Round, state: &mut State) {
        while !round.searches.is_empty() {
            state.pending = Some(round.clone());
            if let Err(error) = self.folder.write_state(state) {
                self.host.warn(&error);
            }
            let (id, evidence) = &mut round.searches[0];
            let finding = round.run.findings.iter_mut().find(|finding| finding.id == *id);
            if let Some((finding, latest)) = finding.zip(round.commit.as_deref()) {
                let bisection = Bisection { workspace: &self.workspace, latest, finding, evidence };
                match self.unless_stopped(bisection.advance(&mut state.repeats, &*self.host)).await {
                    Ok(false) => continue,
                    Ok(true) => {}
                    Err(_) if self.is_stopped() => return,
                    Err(error) => self.host.warn(&error),
                }
            }
            round.searches.remove(0);
        }
    }

    /// Brings the open findings up to date, and promotes the commit unless something holds it.
    pub(super) async fn conclude(&self, round: &mut Round, known: &Baseline, state: &mut State) -> Promotion {
        self.close(&round.gone, state);
        let traced = round.run.findings.iter().filter(|finding| has_server_trace(finding));
        state.traced.extend(traced.map(|finding| finding.id.clone()));
        round.run.findings.iter_mut().for_each(|finding| state.remember(finding));

        let was_promoted = round.commit.is_some() && round.commit == state.promoted;
        let reason = match promotion::hold_reason(&round.run, state) {
            Some(reason) if was_promoted => format!("{reason}; an earlier round had promoted it"),
            Some(reason) => reason,
            None if was_promoted => return Promotion::PromotedEarlier,
            None => {
                let mut finding = match self.unless_stopped(self.promote(round, known, state)).await {
                    Ok(None) => return Promotion::Promoted,
                    Ok(Some(lost_pages)) => lost_pages,
                    Err(error) if self.is_stopped() => {
                        return Promotion::Held { reason: format!("it was {error}") };
                    }
                    Err(error) => failure::finding(&error, &self.workspace.secrets, state),
                };
                // It may have been closed a moment ago, for a stage that the round had passed.
                round.gone.retain(|id| *id != finding.id);
                state.remember(&mut finding);
                let reason = finding.message.clone();
                round.run.findings.insert(0, finding);
                reason
            }
        };
        Promotion::Held { reason }
    }

    /// Runs `promote`, unless the commit has lost too many pages: that is then the finding.
    async fn promote(
        &self,
        round: &mut Round,
        known: &Baseline,
        state: &mut State,
    ) -> Result<Option<Finding>> {
        let commit = round.commit.as_deref();
        let reach = self.workspace.survey(commit, state).await?;
        let mut loss =
            state.reach.as_ref().and_then(|earlier| reach.loss_since(earlier, state.promoted.as_deref()));
        baseline::mark(known, loss.iter_mut());
        if let Some(loss) = loss.filter(|loss| loss.new) {
            return Ok(Some(loss));
        }
        self.workspace.promote(commit).await?;
        (state.promoted, state.reach) = (round.commit.clone(), Some(reach));
        let is_resolved = |finding: &&Finding| {
            SoakCheck::of(finding) == Some(SoakCheck::LostPages) || Stage::of(finding).is_some()
        };
        let resolved: Vec<_> =
            state.open.values().filter(is_resolved).map(|finding| finding.id.clone()).collect();
        self.close(&resolved, state);
        round.gone.extend(resolved);
        Ok(None)
    }

    fn close(&self, ids: &[String], state: &mut State) {
        for finding in ids.iter().filter_map(|id| state.forget(id)) {
            self.host.say(&format!("Gone: {}", printable(&finding.message)));
        }
    }
}

/// The run's new errors that a bisection may explain, the confirmed ones first.
fn to_bisect(run: &Run, state: &State) -> Vec<(String, Evidence)> {
    let is_wanted = |finding: &&Finding| {
        let earlier = state.open.get(&finding.id);
        match Stage::of(finding) {
            Some(failed) => earlier.is_none() && failed.depends_on_commit(),
            None if is_sure_error(finding) => !earlier.is_some_and(is_sure_error),
            // The walk may have had bad luck with a fault that shows only now and then.
            None => {
                earlier.is_none() && finding.new && has_server_trace(finding) && !finding.steps.is_empty()
            }
        }
    };
    let mut wanted: Vec<_> = run.findings.iter().filter(is_wanted).collect();
    wanted.sort_by_key(|finding| !is_sure_error(finding));
    wanted.into_iter().take(MAX_BISECTED).map(|finding| (finding.id.clone(), Evidence::new())).collect()
}
