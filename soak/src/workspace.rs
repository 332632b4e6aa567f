//! The application at one commit or another: checked out, built, reset and started.

use std::cell::RefCell;

use anyhow::{Context, Result};
use stumble_crawler::Settings;
use stumble_crawler::driver::Secrets;
use stumble_supervisor::Application;

use super::Plan;
use super::failure::Stage;
use super::reach::Reach;
use super::script::Script;
use super::state::State;
use super::tree::Tree;

pub struct Workspace {
    /// With the application's folder and its logs in the tree, if there is one.
    pub plan: Plan,
    pub tree: Option<Tree>,
    pub secrets: Secrets,
    /// The commit that the tree has built.
    built: RefCell<Option<String>>,
    /// What went wrong in the last checkout without stopping it.
    pub warnings: RefCell<Vec<anyhow::Error>>,
}

impl Workspace {
    pub async fn open(mut plan: Plan) -> Result<Self> {
        let mut tree = None;
        if let Some(repository) = &plan.soaking.repository {
            let launch = plan
                .launch
                .as_mut()
                .context("`repository` needs `app`, the command that starts each commit")?;
            let own = tree.insert(
                Tree::open(&plan.folder.join("tree"), repository, plan.soaking.branch.clone()).await?,
            );
            launch.folder = Some(own.folder.clone());
            plan.settings.logs = plan.settings.logs.iter().map(|log| own.folder.join(log)).collect();
        }
        Ok(Self {
            secrets: Secrets::with_extras(&plan.settings.http, &plan.extras),
            plan,
            tree,
            built: RefCell::default(),
            warnings: RefCell::default(),
        })
    }

    /// Has the commit built, and its data reset.
    pub async fn prepare(&self, commit: Option<&str>) -> Result<()> {
        let version = commit.unwrap_or_default();
        if self.built.take().is_none_or(|built| built != version) {
            if let Some((tree, commit)) = self.tree.as_ref().zip(commit) {
                let warnings = tree.check_out(commit).await.context(Stage::Checkout)?;
                self.warnings.replace(warnings);
            }
            self.script("build", self.plan.soaking.build.as_deref(), commit).await.context(Stage::Build)?;
        }
        self.built.replace(Some(version.to_owned()));
        self.script("reset", self.plan.soaking.reset.as_deref(), commit).await.context(Stage::Reset)
    }

    /// Makes the next `prepare` build, even for the same commit.
    pub fn forget_build(&self) {
        self.built.take();
    }

    pub async fn promote(&self, commit: Option<&str>) -> Result<()> {
        self.script("promote", self.plan.soaking.promote.as_deref(), commit).await.context(Stage::Promote)
    }

    /// The pages that work on the commit, with fresh data.
    pub async fn survey(&self, commit: Option<&str>, state: &State) -> Result<Reach> {
        self.prepare(commit).await.context(Stage::Survey)?;
        let survey = async |settings: Settings| {
            Reach::survey(&settings.client(&self.plan.extras)?, state.reach.as_ref(), &state.knowledge).await
        };
        self.with_application(survey).await.context(Stage::Survey)
    }

    /// Does `work` on an application of its own, where `soak` starts the application.
    pub async fn with_application<T>(&self, work: impl AsyncFnOnce(Settings) -> Result<T>) -> Result<T> {
        // A check that is turned off sees nothing, which is not the same as the fault being gone.
        let mut settings =
            Settings { rules: Vec::new(), journal: None, seed: rand::random(), ..self.plan.settings.clone() };
        let Some(launch) = &self.plan.launch else { return Box::pin(work(settings)).await };
        let application = Application::start(launch, &settings.http, std::future::pending()).await?;
        settings.server = Some(application.feed());
        let outcome = Box::pin(work(settings)).await;
        application.stop().await;
        outcome
    }

    async fn script(&self, name: &str, line: Option<&str>, commit: Option<&str>) -> Result<()> {
        let Some(line) = line else { return Ok(()) };
        let folder = self.tree.as_ref().map_or(&self.plan.project, |tree| &tree.folder);
        let log = self.plan.folder.join(format!("{name}.log"));
        Script { line, folder, commit, log: &log, secrets: &self.secrets }.run().await
    }
}
