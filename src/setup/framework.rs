//! A first configuration, guessed from the files of a project.

use std::path::Path;

use crate::files;

/// Not a framework's own port, so that a developer's running server is not in the way.
const PORT: u16 = 8765;

/// A framework, and how its development server starts.
#[derive(Debug, PartialEq)]
pub struct Guess {
    pub framework: &'static str,
    command: String,
    log: Option<&'static str>,
}

pub fn guess(folder: &Path) -> Option<Guess> {
    let has = |name: &str| folder.join(name).exists();
    let says =
        |name: &str, words: &str| files::read_text(&folder.join(name)).is_ok_and(|text| text.contains(words));
    let python =
        [".venv/bin/python", "venv/bin/python"].into_iter().find(|path| has(path)).unwrap_or("python3");
    let wrapper =
        |own: &str, installed: &str| if has(own) { format!("./{own}") } else { installed.to_owned() };
    let flask = ["app.py", "wsgi.py", "main.py", "application.py", "server.py", "app/__init__.py"]
        .into_iter()
        .find(|name| says(name, "Flask("));

    let (framework, command, log) = if has("manage.py") {
        ("Django", format!("{python} manage.py runserver --noreload 127.0.0.1:{PORT}"), None)
    } else if has("bin/rails") {
        (
            "Rails",
            format!("bin/rails server --binding 127.0.0.1 --port {PORT} --pid tmp/pids/stumble.pid"),
            Some("log/development.log"),
        )
    } else if has("artisan") {
        (
            "Laravel",
            format!("php artisan serve --no-reload --host 127.0.0.1 --port {PORT}"),
            Some("storage/logs/laravel.log"),
        )
    } else if says("pom.xml", "spring-boot") {
        ("Spring", format!("SERVER_PORT={PORT} {} spring-boot:run", wrapper("mvnw", "mvn")), None)
    } else if ["build.gradle", "build.gradle.kts"].iter().any(|name| says(name, "org.springframework.boot")) {
        ("Spring", format!("SERVER_PORT={PORT} {} --no-daemon bootRun", wrapper("gradlew", "gradle")), None)
    } else if let Some(file) = flask {
        let module = file.trim_end_matches("/__init__.py").trim_end_matches(".py");
        ("Flask", format!("{python} -m flask --app {module} run --no-reload --port {PORT}"), None)
    } else if says("package.json", "\"express\"") {
        let start = if says("package.json", "\"start\"") { "npm start" } else { "node ." };
        ("Express", format!("PORT={PORT} {start}"), None)
    } else {
        return None;
    };
    Some(Guess { framework, command, log })
}

/// The text of `stumble.toml`.
pub fn configuration(guess: Option<&Guess>) -> String {
    let app = match guess {
        Some(guess) => format!("app = {}", toml::Value::from(guess.command.as_str())),
        None => format!("# app = \"./serve --port {PORT}\""),
    };
    let log = guess
        .and_then(|guess| guess.log)
        .map(|log| format!("\n# Where it writes its stack traces.\nlog = \"{log}\"\n"));
    format!(
        "# Every flag of `stumble smoke --help` can be a key here.

# How to start the application. A walk changes and deletes data: give it a database to throw away.
{app}
url = \"http://localhost:{PORT}/\"
{}
# How long a commit may wait.
# for = \"5m\"

# To sign in, set STUMBLE_USER=name:password, and name the page if it is hard to find.
# login-url = \"/login\"

# What to keep away from, such as pages that send mail or take payments.
# exclude = [\"/payments/*\"]
",
        log.unwrap_or_default()
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_framework_is_told_by_its_files() {
        for (file, content, start) in [
            ("manage.py", "", "python3 manage.py runserver"),
            ("main.py", "app = Flask(__name__)", "python3 -m flask --app main run"),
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
            std::fs::create_dir_all(folder.path().join("bin")).unwrap();
            std::fs::write(folder.path().join(file), content).unwrap();
            let written: toml::Table = configuration(guess(folder.path()).as_ref()).parse().unwrap();
            assert!(written["app"].as_str().unwrap().starts_with(start), "{written}");
        }
    }
}
