//! An application that is installed as a package, so that its frames lie among those of its libraries.
//!
//! It is told from the trace alone, and only where no frame is plainly the application's. The frames and the
//! fingerprint stay as they are; the title, the location and the site's id go by the package that is found.

use std::borrow::Cow;

use super::{Frame, StackTrace};

patterns! {
    // Servers, frameworks, their usual middleware, and the drivers and mappers below them.
    LIBRARY = r"(?xi)^(?:
        @(?:nestjs|fastify|koa|hapi|hono|apollo|prisma|mikro-orm|sentry|opentelemetry|aws-sdk|smithy|babel|sveltejs
           |remix-run|adonisjs|feathersjs|sideway|redis|graphql-tools|trpc)/.*
      | (?:express|koa|fastify|passport|pg|graphql|react|vue|pino|cookie|next|nuxt)(?:-.*)? | router | connect | body-parser
      | raw-body | send | serve-static | finalhandler | cors | helmet | compression | morgan | multer | busboy | qs | hono
      | path-to-regexp | find-my-way | knex | tarn | sequelize | typeorm | objection | bookshelf | mongoose | mongodb | bson
      | mysql2? | mariadb | tedious | (?:better-)?sqlite3 | (?:io)?redis | joi | ajv | zod | lodash | bluebird | rxjs | async
      | axios | undici | ejs | pug.* | handlebars | nunjucks | h3 | nitropack | drizzle-orm | kysely
      | (?:django|flask|rest_framework|sqlalchemy|pydantic|psycopg|sentry|tornado|aiohttp)(?:2|_.*)? | werkzeug | jinja2
      | starlette | fastapi | uvicorn | gunicorn | hypercorn | daphne | waitress | asgiref | anyio | gevent | eventlet
      | twisted | cherrypy | cheroot | pyramid | bottle\.py | falcon | sanic | quart | litestar | whitenoise | corsheaders
      | debug_toolbar | allauth | channels | celery | click | wtforms | marshmallow | peewee\.py | asyncpg | pymysql
      | MySQLdb | pymongo | requests | urllib3 | httpx | httpcore | PIL | numpy | pandas
      | (?:action|active)_?[a-z]+ | rail(?:s|ties) | (?:rack|sinatra|sprockets|turbo|devise)(?:-.*)? | puma | unicorn | thin
      | webrick | passenger | warden | sequel | i18n | bundler | bootsnap | zeitwerk | concurrent-ruby | grape | hanami.*
      | (?:laravel|illuminate|symfony|doctrine|twig|slim|laminas|cakephp|yiisoft|codeigniter4|league|guzzlehttp|monolog
           |psr|nesbot|livewire|filament|spatie|middlewares)(?:/.*)?
      | golang\.org/.* | google\.golang\.org/.* | gorm\.io/.*
      | github\.com/(?:gin-gonic|go-chi|labstack|gofiber|gorilla|beego|valyala|jackc|lib)/.*
    )$";
    // Where applications keep the code that serves a request, by the conventions of the frameworks above.
    HANDLER = r"(?xi)(?:^|[/._-]) (?:controllers?|routes|views|viewsets|handlers|resolvers|endpoints|services?|blueprints|pages)
        (?:/|\.\w+$) | [a-z](?-i:Controller)\.\w+$";
    MIDDLEWARE = r"(?i)middleware|wrap|instrument|decorator";
    // A script that only starts the server.
    LAUNCHER = r"(?:^|/)(?:bin/[^/]+|manage\.py|[aw]sgi\.py|config\.ru)$";
    VERSION = r"(?:-| \(|@v)[0-9].*";
}

impl StackTrace {
    /// The trace with the frames of the installed application, if there is one, marked as its own.
    pub(super) fn with_installed_application(&self) -> Cow<'_, Self> {
        let Some(application) = self.installed_application() else { return Cow::Borrowed(self) };
        let mut marked = self.clone();
        for frame in marked.exceptions.iter_mut().flat_map(|exception| &mut exception.frames) {
            frame.in_app = package_of(frame).is_some_and(|(package, _)| package == application);
        }
        Cow::Owned(marked)
    }

    fn installed_application(&self) -> Option<String> {
        if self.stack().any(|frame| frame.in_app && !LAUNCHER.is_match(&frame.source_path())) {
            return None;
        }
        let packaged: Vec<_> = self.stack().filter_map(|frame| Some((package_of(frame)?, frame))).collect();
        let mut candidates = packaged.iter().filter(|((package, path), frame)| {
            !LIBRARY.is_match(package) && !MIDDLEWARE.is_match(path) && !frame.is_middleware()
        });
        // The application calls its libraries, so of two packages it is the outer one.
        let with_handler = candidates.clone().rfind(|((_, path), _)| HANDLER.is_match(path));
        let failed_in_library = packaged.first().is_some_and(|((package, _), _)| LIBRARY.is_match(package));
        let ((package, _), _) = with_handler.or_else(|| {
            let first @ ((only, _), _) = candidates.next()?;
            (failed_in_library && candidates.all(|((package, _), _)| package == only)).then_some(first)
        })?;
        Some(package.clone())
    }
}

/// The name of the installed package that holds the frame, and the file's path inside it.
pub(super) fn package_of(frame: &Frame) -> Option<(String, String)> {
    let path = frame.installed_path()?;
    // Rails shortens a gem's path to `name (1.2) lib/…`, and Go's modules end at their versions.
    let end = if let Some(bracket) = path.find(") ") {
        bracket + 1
    } else if let Some(version) = path.find("@v") {
        path[version..].find('/').map_or(path.len(), |slash| version + slash)
    } else {
        let has_owner =
            path.starts_with('@') || (frame.extension() == "php" && frame.file.contains("vendor"));
        path.match_indices('/').nth(usize::from(has_owner)).map_or(path.len(), |(slash, _)| slash)
    };
    let is_served =
        matches!(frame.extension(), "js" | "mjs" | "cjs" | "ts" | "py" | "rb" | "erb" | "php" | "go");
    is_served.then(|| (VERSION.replace(&path[..end], "").into_owned(), path[end..].to_owned()))
}
