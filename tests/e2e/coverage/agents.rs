//! Each agent in a real framework. Every server gets the same four requests, and then SIGKILL.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::net::TcpStream;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use rustix::process::{Pid, Signal, kill_process_group};
use serde_json::Value;
use stumble_coverage::{Coverage, Measurement, Request};

use super::{apps, assert_marked, path, project};
use crate::application::eventually;
use crate::site::deaf_port;
use crate::stumble::{Outcome, Stumble};

const FLASK_FILES: &[&str] = &["app.py", "prices.py", "unused.py"];
const SLIM_FILES: &[&str] = &["index.php", "src/prices.php", "src/unused.php"];

struct Measured {
    project: Stumble,
    environment: Vec<(OsString, OsString)>,
    measurement: Measurement,
    requests: Vec<Request>,
    home_page: String,
    coverage: Coverage,
}

struct Server(Child);

impl Drop for Server {
    fn drop(&mut self) {
        let _ = kill_process_group(Pid::from_child(&self.0), Signal::KILL);
        let _ = self.0.wait();
    }
}

impl Measured {
    fn new(project: Stumble, variables: &[(&str, &str)]) -> Self {
        let mut environment = vec![("PATH".into(), path())];
        environment.extend(variables.iter().map(|(name, value)| (name.into(), value.into())));
        let measurement = Measurement::prepare(&project.path(""), "", &mut environment).unwrap();
        let (requests, home_page, coverage) = Default::default();
        Self { project, environment, measurement, requests, home_page, coverage }
    }

    fn shell(&self, line: &str) -> Command {
        let mut shell = self.project.program("sh");
        shell.args(["-c", line]).envs(self.environment.iter().cloned());
        shell
    }

    async fn serve(mut self, command: &str) -> Self {
        let url = deaf_port().1;
        let address = url.strip_prefix("http://").unwrap();
        let mut shell = self.shell(&command.replace("PORT", address.rsplit(':').next().unwrap()));
        let server =
            Server(shell.process_group(0).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap());
        eventually(|| TcpStream::connect(address).is_ok());
        self.measurement.application_is_up();
        for target in ["/price/1", "/price/2", "/offer", "/"] {
            let mut curl = Command::new("curl");
            let response = Outcome::of(curl.args(["-qfsS", "--noproxy", "*", &format!("{url}{target}")]));
            self.home_page.clone_from(&response.exits(0).stdout);
        }
        // A server may still be writing the last request's news when its response has arrived.
        let began = std::time::Instant::now();
        while !self.requests.iter().any(|request| request.target == "/") {
            assert!(began.elapsed().as_secs() < 60, "{:?}", self.requests);
            self.requests.extend(self.measurement.news().requests);
            std::thread::sleep(std::time::Duration::from_millis(10));
        }
        self.coverage = self.measurement.finish().await;
        drop(server);
        assert_eq!(self.measurement.finish().await, self.coverage);
        self
    }

    /// Also that `refund` is the largest function never entered, and that `genhtml` reads the result.
    #[track_caller]
    fn marks(&self, files: &[&str]) -> &Self {
        let root = self.project.path("").canonicalize().unwrap();
        let (lcov, summary) = (self.coverage.lcov(&root), self.coverage.summary());
        assert_eq!(summary.problems, [""; 0]);
        assert_marked(&lcov, &root, files);
        let functions = summary.largest_never_entered(2);
        assert!(matches!(functions[..], [(_, only)] if only.name.ends_with("refund")), "{functions:?}");
        self.project.write("lines.lcov", &lcov);
        let lines = summary.lines.unwrap();
        Outcome::of(self.project.program("genhtml").args(["-o", ".pages", "lines.lcov"]))
            .exits(0)
            .says(&format!("({} of {} lines)", lines.run, lines.total));
        self
    }

    fn files_of(&self, target: &str) -> BTreeSet<&str> {
        let requests = self.requests.iter().filter(|it| it.method == "GET" && it.target == target);
        requests.flat_map(|request| request.files.keys()).map(|path| path.to_str().unwrap()).collect()
    }

    /// `/offer` runs nothing new in `shared`, which `/price/1` ran before, and `/` uses the same template after it.
    #[track_caller]
    fn attributes(&self, shared: &str, template: &str) {
        assert!(self.files_of("/offer").contains(shared), "{:?}", self.requests);
        assert!(self.files_of("/").contains(template), "{:?}", self.requests);
        assert!(!self.files_of("/price/1").contains(template), "{:?}", self.requests);
    }

    #[track_caller]
    fn agrees_with_coverage_py(&self) {
        let judge = "coverage run --source . drive.py && coverage json -q -o -";
        let judged = Outcome::of(self.project.program("sh").args(["-c", judge]).env("PATH", path()));
        let judged = judged.exits(0).report();
        for file in FLASK_FILES {
            for (field, ran) in [("executed_lines", true), ("missing_lines", false)] {
                let statements = self.coverage.files[Path::new(file)].statements.iter();
                let lines: Value =
                    statements.filter(|it| it.ran == ran).map(|it| *it.lines.start()).collect();
                assert_eq!(lines, judged["files"][file][field], "{field} of {file}");
            }
        }
    }
}

#[tokio::test]
async fn flask_as_a_main_script_under_its_reloader() {
    let project = project("flask");
    project.write(".site/sitecustomize.py", "open('.customized', 'w')");
    let measured =
        Measured::new(project, &[("PYTHONPATH", ".site")]).serve("python app.py PORT reload").await;
    measured.marks(FLASK_FILES).attributes("prices.py", "templates/home.html");
    assert!(
        measured.home_page.contains("The docstring stays.") && measured.project.path(".customized").exists()
    );
    assert!(!measured.files_of("/").contains("prices.py"));
}

#[tokio::test]
async fn flask_in_forked_workers_agrees_with_coverage_py() {
    let command = "gunicorn --workers 2 --preload --bind 127.0.0.1:PORT app:app";
    Measured::new(project("flask"), &[]).serve(command).await.marks(FLASK_FILES).agrees_with_coverage_py();
}

#[tokio::test]
async fn flask_under_sys_monitoring_agrees_with_coverage_py() {
    let project = project("flask");
    std::fs::copy(apps().join("pyodide.cjs"), project.path(".pyodide.cjs")).unwrap();
    let mut measured = Measured::new(project, &[]);
    // The machine's own Python comes last, so that it is the one to describe the files.
    let packages = "python -c 'import site; print(site.getsitepackages()[0])'";
    Outcome::of(&mut measured.shell(&format!("node .pyodide.cjs \"$({packages})\" && {packages}"))).exits(0);
    measured.requests = measured.measurement.news().requests;
    measured.coverage = measured.measurement.finish().await;
    measured.marks(FLASK_FILES).agrees_with_coverage_py();
    measured.attributes("prices.py", "templates/home.html");
}

#[tokio::test]
async fn express_through_npm_and_nodemon() {
    let project = project("express");
    project.write("package.json", r#"{"scripts": {"start": "nodemon app.cjs"}}"#);
    project.write(".preload.cjs", "require('fs').writeFileSync('.preloaded', '')");
    let variables = [("NODE_OPTIONS", "--require ./.preload.cjs"), ("NO_UPDATE_NOTIFIER", "1")];
    let measured = Measured::new(project, &variables).serve("npm start --no-update-notifier PORT").await;
    measured
        .marks(&["app.cjs", "lib/prices.cjs", "lib/unused.cjs"])
        .attributes("lib/prices.cjs", "views/home.ejs");
    assert!(measured.project.path(".preloaded").exists());
}

#[tokio::test]
async fn typescript_through_tsx_tsc_and_a_minified_bundle() {
    for command in [
        "tsx src/app.mts PORT",
        "tsc --noCheck --sourceMap --module nodenext --outDir dist src/app.mts && node dist/app.mjs PORT",
        "esbuild src/app.mts --bundle --minify --tree-shaking=false --platform=node --sourcemap --outfile=dist/a.cjs \
         && node dist/a.cjs PORT",
    ] {
        let measured = Measured::new(project("typescript"), &[]).serve(command).await;
        assert_eq!(measured.marks(&["src/app.mts", "src/prices.mts"]).coverage.files.len(), 2, "{command}");
    }
}

#[tokio::test]
async fn sinatra_in_pumas_forks() {
    let command = "puma --workers 2 --preload --bind tcp://127.0.0.1:PORT";
    let measured = Measured::new(project("sinatra"), &[]).serve(command).await;
    let files = ["config.ru", "app.rb", "prices.rb", "unused.rb", "views/home.erb"];
    measured.marks(&files).attributes("prices.rb", "views/home.erb");
}

#[tokio::test]
async fn rails_from_bootsnaps_warm_cache() {
    let (command, controller) = ("puma --bind tcp://127.0.0.1:PORT", "app/controllers/till_controller.rb");
    let cold = Measured::new(project("rails"), &[]).serve(command).await;
    assert!(cold.project.path(".cache/bootsnap/compile-cache-iseq").is_dir());
    let warm = Measured::new(cold.project, &[]).serve(command).await;
    let template = "app/views/till/home.html.erb";
    warm.marks(&[controller, template, "app/views/till/unused.html.erb"]).attributes(controller, template);
}

#[tokio::test]
async fn slim_behind_a_router() {
    let measured = Measured::new(project("slim"), &[]).serve("php -S 127.0.0.1:PORT index.php").await;
    measured.marks(SLIM_FILES).attributes("src/prices.php", "src/home.phtml");
}

#[tokio::test]
async fn slim_with_its_own_prepended_file() {
    let project = project("slim");
    project
        .write(".ini/own.ini", format!("auto_prepend_file = \"{}\"\n", project.path(".greet.php").display()));
    project.write(".greet.php", "<?php putenv('GREETING=Good day');");
    let measured =
        Measured::new(project, &[("PHP_INI_SCAN_DIR", ":.ini")]).serve("php -S 127.0.0.1:PORT").await;
    assert!(measured.marks(SLIM_FILES).home_page.contains("Good day"), "{}", measured.home_page);
}
