//! A first configuration, guessed from the files of a project.

use std::collections::BTreeSet;
use std::path::Path;

use regex::Regex;
use stumble_report::files;

/// Not a framework's own port, so that a developer's running server is not in the way.
const PORT: u16 = 8765;

const LOG_COMMENT: &str = "Where it writes its stack traces.";

const COVERAGE: (&str, &str) =
    ("Measure which lines the walk runs.", r#"coverage = ".stumble/coverage.lcov""#);

/// The modules in which tutorials make the application, at the top and inside a package.
const MODULES: [&str; 6] = ["app", "wsgi", "asgi", "main", "application", "server"];

/// A framework, and how its development server starts.
#[derive(Debug, PartialEq)]
pub struct Guess {
    pub framework: &'static str,
    command: String,
    migrate: Option<String>,
    /// Further lines of `stumble.toml`, each with its comment.
    settings: Vec<(&'static str, &'static str)>,
}

/// The folder of a project.
struct Project<'a>(&'a Path);

pub fn guess(folder: &Path) -> Option<Guess> {
    let project = Project(folder);
    [
        Project::django,
        Project::rails,
        Project::laravel,
        Project::spring,
        Project::flask,
        Project::fastapi,
        Project::express,
    ]
    .iter()
    .find_map(|guess| guess(&project))
}

impl Project<'_> {
    fn django(&self) -> Option<Guess> {
        let manage = format!("{} manage.py", self.python());
        self.has("manage.py").then(|| Guess {
            framework: "Django",
            command: format!("{manage} runserver --noreload 127.0.0.1:{PORT}"),
            migrate: Some(format!("{manage} migrate --noinput")),
            settings: vec![COVERAGE],
        })
    }

    fn rails(&self) -> Option<Guess> {
        let mut settings = vec![(LOG_COMMENT, r#"log = "log/development.log""#), COVERAGE];
        if self.says("config/database.yml", "adapter: sqlite3") {
            settings.push(("Two writes to SQLite at once can stall Rails and then fail.", "jobs = 1"));
        }
        if self.says("Gemfile.lock", " sprockets (") {
            let reason = "Sprockets, which serves assets only in development, crashes on a null byte.";
            settings.push((reason, r#"exclude = ["/assets/*%00*"]"#));
        }
        self.has("bin/rails").then(|| Guess {
            framework: "Rails",
            command: format!("bin/rails server --binding 127.0.0.1 --port {PORT} --pid tmp/pids/stumble.pid"),
            migrate: self.has("config/database.yml").then(|| "bin/rails db:prepare".into()),
            settings,
        })
    }

    fn laravel(&self) -> Option<Guess> {
        self.has("artisan").then(|| Guess {
            framework: "Laravel",
            command: format!("php artisan serve --no-reload --host 127.0.0.1 --port {PORT}"),
            migrate: Some("php artisan migrate --force".into()),
            settings: [(LOG_COMMENT, r#"log = "storage/logs/laravel.log""#)]
                .into_iter()
                .chain(stumble_coverage::has_pcov().then_some(COVERAGE))
                .collect(),
        })
    }

    /// Flyway and Liquibase run as it starts.
    fn spring(&self) -> Option<Guess> {
        let wrapper = |own: &str, installed: &str| {
            if self.has(own) { format!("./{own}") } else { installed.to_owned() }
        };
        let start = if self.says("pom.xml", "spring-boot") {
            format!("{} spring-boot:run", wrapper("mvnw", "mvn"))
        } else if ["build.gradle", "build.gradle.kts"]
            .iter()
            .any(|name| self.says(name, "org.springframework.boot"))
        {
            format!("{} --no-daemon bootRun", wrapper("gradlew", "gradle"))
        } else {
            return None;
        };
        Some(Guess {
            framework: "Spring",
            command: format!("SERVER_PORT={PORT} {start}"),
            migrate: None,
            settings: Vec::new(),
        })
    }

    fn flask(&self) -> Option<Guess> {
        let file = self.python_files().into_iter().find(|file| self.says(file, "Flask("))?;
        let flask = format!("{} -m flask --app {}", self.python(), quoted(&module_of(&file)));
        let makes_tables = |package: &str| self.says(&format!("{package}/db.py"), "init-db");
        let migrate = if self.has("migrations/alembic.ini") {
            Some(format!("{flask} db upgrade"))
        } else if file.strip_suffix("/__init__.py").is_some_and(makes_tables) {
            // The tutorial's command drops every table, and the users to sign in as with them.
            Some(format!("ls instance/*.sqlite >/dev/null 2>&1 || {flask} init-db"))
        } else {
            self.alembic()
        };
        Some(Guess {
            framework: "Flask",
            command: format!("{flask} run --no-reload --port {PORT}"),
            migrate,
            settings: vec![COVERAGE],
        })
    }

    fn fastapi(&self) -> Option<Guess> {
        let made =
            Regex::new(r"(?m)^(\w+)\s*(?::[^=\n]+)?=\s*(?:fastapi\.)?FastAPI\(").expect("a valid pattern");
        let factory = Regex::new(r"(?m)^def ((?:create|make|get)_app\w*)\(").expect("a valid pattern");
        let target = self.python_files().into_iter().find_map(|file| {
            let text = self.text(&file);
            let (module, folder) = match module_of(&file).strip_prefix("src.") {
                Some(module) if !self.has("src/__init__.py") => (module.to_owned(), " --app-dir src"),
                _ => (module_of(&file), ""),
            };
            let (name, flag) = match made.captures(&text) {
                Some(found) => (found[1].to_owned(), ""),
                None => (
                    factory.captures(&text).filter(|_| text.contains("FastAPI("))?[1].to_owned(),
                    " --factory",
                ),
            };
            Some(format!("{}{flag}{folder}", quoted(&format!("{module}:{name}"))))
        })?;
        let command = format!("{} -m uvicorn {target} --port {PORT}", self.python());
        Some(Guess { framework: "FastAPI", command, migrate: self.alembic(), settings: vec![COVERAGE] })
    }

    fn express(&self) -> Option<Guess> {
        let manifest: serde_json::Value =
            serde_json::from_str(&self.text("package.json")).unwrap_or_default();
        let script = |name: &&str| manifest["scripts"].get(name).is_some();
        let start = if script(&"start") { "npm start" } else { "node ." };
        let tools = [
            ("prisma/migrations", "prisma migrate deploy"),
            ("knexfile.js", "knex migrate:latest"),
            (".sequelizerc", "sequelize-cli db:migrate"),
        ];
        let by_tool =
            tools.iter().find(|(file, _)| self.has(file)).map(|(_, line)| format!("npx --no {line}"));
        let by_script =
            ["migrate", "db:migrate"].into_iter().find(script).map(|name| format!("npm run {name}"));
        self.says("package.json", "\"express\"").then(|| Guess {
            framework: "Express",
            command: format!("PORT={PORT} {start}"),
            migrate: by_tool.or(by_script),
            settings: vec![COVERAGE],
        })
    }

    fn alembic(&self) -> Option<String> {
        self.has("alembic.ini").then(|| format!("{} -m alembic upgrade head", self.python()))
    }

    fn python(&self) -> &'static str {
        [".venv/bin/python", "venv/bin/python", "env/bin/python"]
            .into_iter()
            .find(|path| self.has(path))
            .unwrap_or("python3")
    }

    /// Where a Python application may be made, the likeliest first. Not all of them exist.
    fn python_files(&self) -> Vec<String> {
        let folders_in = |parent: &str| {
            let entries = std::fs::read_dir(self.0.join(parent)).into_iter().flatten().flatten();
            let names = entries
                .filter(|entry| entry.path().is_dir())
                .filter_map(|entry| entry.file_name().into_string().ok());
            let packages = names.filter(|name| !name.contains('.') && !name.starts_with("test"));
            packages.map(|name| format!("{parent}{name}/")).collect::<BTreeSet<_>>()
        };
        let mut files: Vec<_> = MODULES.map(|module| format!("{module}.py")).into();
        for package in folders_in("").into_iter().chain(folders_in("src/")) {
            files.extend(["__init__"].iter().chain(&MODULES).map(|module| format!("{package}{module}.py")));
        }
        files
    }

    fn has(&self, name: &str) -> bool {
        self.0.join(name).exists()
    }

    fn text(&self, name: &str) -> String {
        files::read_text(&self.0.join(name)).unwrap_or_default()
    }

    fn says(&self, name: &str, words: &str) -> bool {
        self.text(name).contains(words)
    }
}

fn module_of(file: &str) -> String {
    file.trim_end_matches("/__init__.py").trim_end_matches(".py").replace('/', ".")
}

fn quoted(word: &str) -> String {
    shlex::try_quote(word).unwrap_or_default().into_owned()
}

/// The text of `stumble.toml`.
pub fn configuration(guess: Option<&Guess>) -> String {
    let app = match guess {
        Some(guess) => format!("app = {}", toml::Value::from(guess.command.as_str())),
        None => format!("# app = \"./serve --port {PORT}\""),
    };
    let migrate = match guess.and_then(|guess| guess.migrate.as_deref()) {
        Some(command) => format!("migrate = {}", toml::Value::from(command)),
        None => "# migrate = \"./migrate\"".to_owned(),
    };
    let settings = guess.iter().flat_map(|guess| &guess.settings);
    let settings: Vec<_> = settings.map(|(comment, line)| format!("\n# {comment}\n{line}\n")).collect();
    format!(
        "# Every flag of `stumble smoke --help` can be a key here.

# How to start the application.
{app}
url = \"http://localhost:{PORT}/\"
{}
# Where to lint, and to look for routes that no page links to.
source = \".\"

# A walk changes and deletes data, so the application runs in a copy of what is staged, with a copy of its database.
scratch = true
{migrate}

# A database on a server cannot be copied. The walk then only reads, unless you name one to throw away.
# database-url = \"postgres://localhost/shop_stumble\"

# A commit that changes only documentation passes at once.
skip-documentation = true

# How long a commit may wait.
# for = \"5m\"

# To sign in, set STUMBLE_USER=name:password, and name the page if it is hard to find.
# login-url = \"/login\"

# What to keep away from, such as pages that send mail or take payments.
# exclude = [\"/payments/*\"]
",
        settings.concat()
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stock_rails_gets_what_keeps_its_own_parts_from_failing() {
        let folder = tempfile::tempdir().unwrap();
        for (file, content) in [
            ("bin/rails", ""),
            ("config/database.yml", "  adapter: sqlite3"),
            ("Gemfile.lock", "    sprockets (3.7.2)"),
        ] {
            std::fs::create_dir_all(folder.path().join(file).parent().unwrap()).unwrap();
            std::fs::write(folder.path().join(file), content).unwrap();
        }
        let written: toml::Table = configuration(guess(folder.path()).as_ref()).parse().unwrap();
        assert_eq!(written["migrate"].as_str(), Some("bin/rails db:prepare"));
        assert_eq!(written["jobs"].as_integer(), Some(1));
        assert_eq!(written["exclude"][0].as_str(), Some("/assets/*%00*"));
    }

    #[test]
    fn each_framework_is_told_by_its_files() {
        for (file, content, start) in [
            ("manage.py", "", "python3 manage.py runserver"),
            ("main.py", "app = Flask(__name__)", "python3 -m flask --app main run"),
            (
                "flaskr/__init__.py",
                "def create_app():\n app = Flask(__name__)",
                "python3 -m flask --app flaskr run",
            ),
            ("main.py", "api = FastAPI()", "python3 -m uvicorn main:api --port"),
            ("app/main.py", "app: FastAPI = FastAPI()", "python3 -m uvicorn app.main:app --port"),
            (
                "src/shop/app.py",
                "def create_app():\n return FastAPI()",
                "python3 -m uvicorn shop.app:create_app --factory --app-dir src",
            ),
            ("bin/rails", "", "bin/rails server"),
            (
                "package.json",
                r#"{"scripts": {"start": "x"}, "dependencies": {"express": "5"}}"#,
                "PORT=8765 npm start",
            ),
            ("artisan", "", "php artisan serve"),
            ("pom.xml", "spring-boot-starter", "SERVER_PORT=8765 mvn spring-boot:run"),
            ("build.gradle", "id 'org.springframework.boot'", "SERVER_PORT=8765 gradle"),
        ] {
            let folder = tempfile::tempdir().unwrap();
            assert_eq!(guess(folder.path()), None);
            std::fs::create_dir_all(folder.path().join(file).parent().unwrap()).unwrap();
            std::fs::write(folder.path().join(file), content).unwrap();
            let written: toml::Table = configuration(guess(folder.path()).as_ref()).parse().unwrap();
            assert!(written["app"].as_str().unwrap().starts_with(start), "{written}");
            let is_java = start.starts_with("SERVER_PORT");
            let can_measure = if file == "artisan" { stumble_coverage::has_pcov() } else { !is_java };
            assert_eq!(written.contains_key("coverage"), can_measure, "{written}");
        }
    }
}
