//! The end of a command that judges files, and sends no request.

use std::process::ExitCode;

use anyhow::Result;
use stumble_collector::client::RunReport;
use stumble_report::Run;
use stumble_report::baseline::Baseline;
use stumble_report::check::Family;
use stumble_report::replay::SavedFinding;

use crate::baseline::today;
use crate::config::Config;
use crate::inbox::Inbox;
use crate::outputs::Outputs;

pub struct Reporter {
    outputs: Outputs,
    baseline: Baseline,
    inbox: Option<Inbox>,
}

impl Reporter {
    /// Refuses bad settings before the work is done.
    pub fn new(config: &Config) -> Result<Self> {
        let reporter =
            Self { outputs: config.outputs()?, baseline: config.baseline()?.read()?, inbox: config.inbox()? };
        reporter.outputs.prepare()?;
        Ok(reporter)
    }

    /// Reports a run of the checks of one family.
    pub async fn report(self, mut run: Run, family: Family) -> Result<ExitCode> {
        self.baseline.apply_where(&mut run, today(), |known| {
            Family::of(&known.check) == Some(family) && known.steps.is_empty()
        });
        let delivered = self.outputs.deliver_saved(&run, None, &[]);
        if let Some(inbox) = self.inbox {
            let saved = run
                .findings
                .iter()
                .map(|finding| SavedFinding::of(finding.clone(), run.target.clone()))
                .collect();
            inbox.send(&RunReport::new(run.clone(), saved, inbox.release.clone()), None).await;
        }
        delivered.map(|()| self.outputs.exit_status(&run))
    }
}
