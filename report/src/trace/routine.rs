//! Exceptions that frameworks log in the ordinary course of things.

use super::StackTrace;

patterns! {
    REFUSAL = r"(?x)^(?:
        # Django and Werkzeug
        Http404 | Resolver404 | PermissionDenied | BadRequest | BadRequestKeyError | Suspicious\w+ | Disallowed\w+
      | TooManyFieldsSent | TooManyFilesSent | RequestDataTooBig | MultiPartParserError
        # Rails
      | RoutingError | RecordNotFound | ParameterMissing | InvalidAuthenticityToken | UnknownFormat
        # Symfony and Laravel
      | (?:NotFound|BadRequest|MethodNotAllowed|AccessDenied|Unauthorized|UnprocessableEntity)HttpException
        # Express
      | (?:NotFound|BadRequest|Forbidden|Unauthorized|PayloadTooLarge)Error
        # Spring and ASP.NET Core
      | MethodArgument(?:TypeMismatch|NotValid)Exception | MissingServletRequest\w+ | NoResourceFoundException
      | HttpRequestMethodNotSupportedException | HttpMessageNotReadableException | BadHttpRequestException
    )$";
    HANG_UP = r"^(?:ClientAbortException|EofException|ClientDisconnect(?:ed)?|AsyncRequestNotUsableException)$";
    BROKEN_SOCKET = r"^(?:BrokenPipeError|ConnectionResetError|ConnectionAbortedError|ClosedChannelException)$";
    HTTP_PARSER = r"^org\.apache\.coyote\.http11\.Http11InputBuffer\.parse";
}

impl StackTrace {
    /// Whether it is no fault of the application: a framework's way to answer 4xx, or a client that hung up.
    pub fn is_routine(&self) -> bool {
        let Some(escaped) = self.exceptions.last() else { return false };
        // A function of the application that throws one of these may still end in a 500, which is seen anyway.
        REFUSAL.is_match(escaped.short_type())
            || self.exceptions.iter().any(|exception| HANG_UP.is_match(exception.short_type()))
            || (BROKEN_SOCKET.is_match(escaped.short_type()) && self.site().is_some_and(|site| !site.in_app))
            || escaped.frames.last().is_some_and(|frame| HTTP_PARSER.is_match(&frame.function))
    }
}
