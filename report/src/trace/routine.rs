//! Exceptions that frameworks log in the ordinary course of things.

use std::sync::LazyLock;

use regex::Regex;
use serde_json::Value;

use super::{Exception, StackTrace};

/// The exceptions that each framework turns into a 4xx, as patterns for the end of a type's name. A name that
/// other libraries use too is given with its namespace.
const REFUSALS: &[&str] = &[
    // Django: `response_for_exception` in django/core/handlers/exception.py, and the subclasses of what it names.
    r"Http404 | Resolver404 | PermissionDenied | BadRequest | Suspicious\w+ | Disallowed\w+ | TooManyFieldsSent
      | TooManyFilesSent | RequestDataTooBig | MultiPartParserError | InvalidSessionKey | SessionInterrupted",
    // Flask: werkzeug/exceptions.py.
    r"BadRequestKeyError | werkzeug\.exceptions\.(?:NotFound|Unauthorized|Forbidden|MethodNotAllowed
      | RequestEntityTooLarge|UnsupportedMediaType|UnprocessableEntity)",
    // Rails: `rescue_responses` in action_dispatch/middleware/exception_wrapper.rb and active_record/railtie.rb.
    r"RoutingError | ActionNotFound | UnknownHttpMethod | UnknownFormat | MissingExactTemplate | (?:Expected)?ParameterMissing
      | InvalidAuthenticityToken | InvalidCrossOriginRequest | RecordNotFound | MimeNegotiation::InvalidType
      | ActionController::(?:MethodNotAllowed|TooManyRequests) | (?:Parameters|ParamsParser)::ParseError
      | ActiveRecord::(?:RecordInvalid|RecordNotSaved|StaleObjectError)
      | (?:Rack::\w+|ActionDispatch)::(?:ParameterTypeError|InvalidParameterError|ParamsTooDeepError|ParamError)",
    // Sinatra: the classes with an `http_status` in sinatra/base.rb. Puma: what it responds to with 400.
    r"Sinatra::(?:NotFound|BadRequest) | Puma::HttpParserError",
    // Symfony: the classes in HttpKernel/Exception.
    r"(?:NotFound|BadRequest|MethodNotAllowed|AccessDenied|Unauthorized|UnprocessableEntity|NotAcceptable|Conflict
      | Gone|TooManyRequests|UnsupportedMediaType|Locked|LengthRequired|Precondition(?:Failed|Required))HttpException
      | Security\\Core\\Exception\\AccessDeniedException",
    // Slim: the classes in Slim/Exception.
    r"Http(?:NotFound|BadRequest|MethodNotAllowed|Forbidden|Unauthorized|Gone|TooManyRequests)Exception",
    // Laravel: `$internalDontReport` in Foundation/Exceptions/Handler.php, and the classes in Http/Exceptions.
    r"Illuminate\\[\w\\]+\\(?:Authentication|Authorization|Validation|ModelNotFound|Records?NotFound|TokenMismatch
      | BackedEnumCaseNotFound|PostTooLarge|ThrottleRequests|InvalidSignature|MalformedUrl|HttpResponse)Exception
      | HttpFoundation\\Exception\\(?:SuspiciousOperation|BadRequest)Exception",
    // Express and Koa: the http-errors package names a class after each status.
    r"(?:NotFound|BadRequest|Forbidden|Unauthorized|PayloadTooLarge|MethodNotAllowed|NotAcceptable
      | UnsupportedMediaType|RangeNotSatisfiable|PreconditionFailed|UnprocessableEntity|Conflict|Gone
      | TooManyRequests|URITooLong|LengthRequired)Error",
    // Spring: the table in `DefaultHandlerExceptionResolver`.
    r"(?:MethodArgument(?:TypeMismatch|NotValid)|HandlerMethodValidation|No(?:Resource|Handler)Found
      | HttpRequestMethodNotSupported|HttpMessageNotReadable|HttpMediaTypeNot(?:Supported|Acceptable)
      | ServletRequestBinding|MissingRequest(?:Header|Cookie)|MaxUploadSizeExceeded
      | springframework\.validation\.Bind|springframework\.beans\.TypeMismatch)Exception | MissingServletRequest\w+",
    // Spring WebFlux: the subclasses of `ResponseStatusException`. Spring Security: its firewall and its denials.
    r"(?:ServerWebInput|WebExchangeBind|MissingRequestValue|(?:NotAcceptable|UnsupportedMediaType)Status
      | springframework\.web\.server\.MethodNotAllowed
      | springframework\.security\.[a-z.]+\.(?:RequestRejected|AccessDenied|AuthorizationDenied))Exception",
    // Jakarta REST: the subclasses of `ClientErrorException`.
    r"ws\.rs\.(?:BadRequest|Forbidden|Not(?:Acceptable|Allowed|Authorized|Found|Supported))Exception",
    // ASP.NET Core: Kestrel.
    r"BadHttpRequestException",
];

static REFUSAL: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(&format!(r"(?x)(?:^|[.:\\$+])(?:{})$", REFUSALS.join("|"))).expect("a valid pattern")
});

patterns! {
    // Nest: the classes in @nestjs/common/exceptions. On other platforms, these names are anyone's.
    NEST_REFUSAL = r"(?x)^(?:BadRequest|Unauthorized|NotFound|Forbidden|NotAcceptable|Conflict|Gone|PayloadTooLarge
      | UnsupportedMediaType|UnprocessableEntity|MethodNotAllowed|PreconditionFailed|Throttler)Exception$";
    // Where Fastify makes the errors for a body that it cannot parse, or that breaks the route's schema.
    FASTIFY_INPUT = r"node_modules[/\\]fastify[/\\]lib[/\\](?:content-?[tT]ype-?[pP]arser|validation)\.js$";
    // Spring's `ResponseStatusException` begins its message with the status.
    CLIENT_STATUS = r"^4\d\d\b";
    // Express gives a status of 400 to JavaScript's own errors, where these parts of it meet bad input.
    REQUEST_PARSER = r"node_modules[/\\](?:body-parser[/\\]lib[/\\]types|(?:express[/\\]lib[/\\])?router[/\\](?:lib[/\\])?layer\.js)";
    // How `console.error` prints what http-errors has marked as the client's mistake.
    EXPOSED = r"(?m)^\s+expose: true,?$";
    HANG_UP = r"^(?:ClientAbortException|EofException|ClientDisconnect(?:ed)?|AsyncRequestNotUsableException|UnreadablePostError)$";
    BROKEN_SOCKET = r"^(?:BrokenPipeError|ConnectionResetError|ConnectionAbortedError|ClosedChannelException)$";
    HTTP_PARSER = r"^org\.apache\.coyote\.http11\.Http11InputBuffer\.parse";
}

impl StackTrace {
    /// Whether it is no fault of the application: a framework's way to answer 4xx, or a client that hung up.
    pub fn is_routine(&self) -> bool {
        // Rails responds by the cause of an error in a template.
        let mut outward = self.exceptions.iter().rev();
        let Some(escaped) = outward.find(|it| it.type_name != "ActionView::Template::Error") else {
            return false;
        };
        // A function of the application that throws one of these may still end in a 500, which is seen anyway.
        REFUSAL.is_match(&escaped.type_name)
            || is_unparsable_request(escaped)
            || (self.platform == "node"
                && (EXPOSED.is_match(&self.text) || NEST_REFUSAL.is_match(&escaped.type_name)))
            || (escaped.short_type() == "ResponseStatusException" && CLIENT_STATUS.is_match(&escaped.message))
            || is_refused_by_fastify(escaped)
            || self.exceptions.iter().any(|exception| HANG_UP.is_match(exception.short_type()))
            || (BROKEN_SOCKET.is_match(escaped.short_type()) && self.site().is_some_and(|site| !site.in_app))
            || escaped.frames.last().is_some_and(|frame| HTTP_PARSER.is_match(&frame.function))
    }
}

/// Whether a JSON record says that its request was answered with a 4xx, as those of Fastify and pino-http do.
pub(super) fn is_record_of_refusal(record: &Value) -> bool {
    record["res"]["statusCode"].as_u64().is_some_and(|status| (400..500).contains(&status))
}

fn is_refused_by_fastify(exception: &Exception) -> bool {
    // A handler, too, is called from the parser of the body, but through other files.
    let mut innermost = exception.frames.iter().rev().filter(|frame| !frame.file.is_empty()).take(2);
    !exception.frames.iter().any(|frame| frame.in_app)
        && innermost.any(|frame| FASTIFY_INPUT.is_match(&frame.file))
}

/// Whether Express could not decode a path or a body.
fn is_unparsable_request(exception: &Exception) -> bool {
    let thrower = exception.frames.iter().rfind(|frame| !frame.file.is_empty());
    matches!(exception.short_type(), "URIError" | "SyntaxError")
        && (exception.message.starts_with("Failed to decode param")
            || thrower.is_some_and(|frame| REQUEST_PARSER.is_match(&frame.file)))
}

#[cfg(test)]
mod tests {
    use crate::trace::find_all;

    #[track_caller]
    fn is_routine(log: &str) -> bool {
        let traces = find_all(log);
        assert_eq!(traces.len(), 1, "{log}");
        traces[0].is_routine()
    }

    #[test]
    fn express_refuses_what_it_cannot_decode_and_the_application_crashes_on_it() {
        let thrown = |header: &str, file: &str| {
            is_routine(&format!("{header}\n    at JSON.parse (<anonymous>)\n    at read (/srv/{file}:9:1)"))
        };
        assert!(thrown("URIError: Failed to decode param '%'", "node_modules/router/lib/layer.js"));
        assert!(thrown("SyntaxError: Unexpected token", "node_modules/body-parser/lib/types/json.js"));
        assert!(!thrown("URIError: URI malformed", "app.js"));
        assert!(!thrown("SyntaxError: Unexpected token", "app.js"));
        let with = |field| is_routine(&format!("Error: no\n    at pay (/srv/app.js:1:1) {{\n  {field}\n}}"));
        assert!(with("expose: true"));
        assert!(!with("status: 404"), "that may be another server's response");
    }

    #[test]
    fn a_refusal_is_known_by_its_type() {
        let rails = |name| is_routine(&format!("{name} (no):\n\napp/models/bill.rb:4:in `pay'"));
        assert!(rails("ActionController::MissingExactTemplate") && rails("ActionController::BadRequest"));
        assert!(
            rails("ActionDispatch::Http::Parameters::ParseError") && rails("ActiveRecord::RecordInvalid")
        );
        assert!(!rails("ActiveRecord::NotNullViolation") && !rails("ActionView::Template::Error"));
        let php = |name| is_routine(&format!("{name}: no in /srv/Pay.php:9\n#0 {{main}}"));
        assert!(php(r"Illuminate\Validation\ValidationException") && !php(r"App\Tax\ValidationException"));
        let java = |name| is_routine(&format!("{name}: no\n\tat shop.Pay.run(Pay.java:9)"));
        assert!(java("org.springframework.validation.BindException") && !java("java.net.BindException"));
    }

    #[test]
    fn rails_responds_by_what_escaped_or_by_a_templates_cause() {
        let chain = |outer: &str, cause: &str| {
            is_routine(&format!(
                "{outer} (no)\nCaused by: {cause} (bad)\n\nInformation for: {outer} (no):\n\n\
                 app/models/bill.rb:4:in `pay'\n\nInformation for cause: {cause} (bad):\n\napp/models/bill.rb:9:in `sum'"
            ))
        };
        assert!(chain("ActionController::BadRequest", "ArgumentError"));
        assert!(chain("ActionView::Template::Error", "ActiveRecord::RecordNotFound"));
        assert!(!chain("NoMethodError", "ActiveRecord::RecordNotFound"));
    }
}
