use serde_json::json;

use super::*;
use crate::checks::fixture::Fixture;

const PYTHON: &str = "Traceback (most recent call last):
  File \"/srv/shop/orders.py\", line 3, in split_bill
    return total / people
ZeroDivisionError: division by zero";
const PHP: &str = "Warning: Undefined array key \"colour\" in /srv/shop/orders.php on line 5";
const PHP_IN_MARKUP: &str = "<br />\n<b>Warning</b>:  Undefined array key \"colour\" in \
    <b>/srv/shop/orders.php</b> on line <b>5</b><br />\n";

#[track_caller]
fn assert_shows(response: &Fixture, log: &str) {
    let logged: Vec<_> = trace::find_all(log).iter().map(StackTrace::grouping).collect();
    let shown: Vec<_> =
        response.run(&CHECK).iter().map(|fault| fault.trace.as_ref().unwrap().grouping()).collect();
    assert_eq!(logged.len(), 1);
    assert_eq!(shown, logged);
}

#[test]
fn what_php_prints_is_found_anywhere() {
    for body in [
        format!("<h1>Basket</h1>{PHP_IN_MARKUP}<p>Empty{PHP_IN_MARKUP}"),
        format!("<input value='{PHP_IN_MARKUP}'>"),
        format!("<h1>Basket</h1><div>Colour: \n{PHP}\n</div>"),
    ] {
        assert_shows(&Fixture::page(&body), PHP);
    }
    assert_shows(&Fixture::new("/a.php", 200, "application/json", format!("{PHP_IN_MARKUP}{{}}")), PHP);
}

#[test]
fn error_pages_are_found_whatever_their_status() {
    for response in [
        Fixture::page(&format!("<p>Our shop<pre>{PYTHON}</pre>")).status(500),
        Fixture::page(&format!("<pre>{PYTHON}</pre>")),
        Fixture::page(&format!("<a href=/>Home</a><h1>Sorry, something went wrong</h1><pre>{PYTHON}</pre>")),
        Fixture::html(&format!("<html><p>Our shop</p></html><pre>{PYTHON}</pre>")),
        Fixture::new("/", 200, "text/plain", PYTHON),
        Fixture::new("/", 200, "application/json", json!({"error": PYTHON}).to_string()),
        Fixture::new("/", 500, "application/json", json!({"trace": PYTHON}).to_string()),
    ] {
        assert_shows(&response, PYTHON);
    }
    let headline = Fixture::page("<h1>TypeError: zqabcde is no number</h1><p>This is a bug.");
    assert_eq!(headline.messages(&CHECK), ["the response shows TypeError: zqabcde is no number"]);
}

#[test]
fn the_pages_of_frameworks_agree_with_their_logs() {
    for (body, log) in [
        (
            "<p><b>Exception</b></p><pre>jakarta.servlet.ServletException: no\n\tshop.Front.get(Front.java:2)\n</pre>\
             <p><b>Root Cause</b></p><pre>java.lang.ArithmeticException: zero\n\tshop.Bill.split(Bill.java:4)\n</pre>",
            "java.lang.ArithmeticException: zero\n\tat shop.Bill.split(Bill.java:4)",
        ),
        (
            "<h1>Whitelabel Error Page</h1><div>java.lang.ArithmeticException: zero\n\tat shop.Bill.split(Bill.java:4)\n</div>",
            "java.lang.ArithmeticException: zero\n\tat shop.Bill.split(Bill.java:4)",
        ),
        (
            "<pre>TypeError: no<br> &nbsp; &nbsp;at splitBill (/srv/shop/orders.js:1:48)</pre>",
            "TypeError: no\n    at splitBill (/srv/shop/orders.js:1:48)",
        ),
        (
            "<h2>Traceback <em>(most recent call last)</em></h2><h4>File <cite>\"/srv/shop/orders.py\"</cite>,\n line \
             <em>3</em>,\n in <code>split_bill</code></h4><pre>else:</pre><pre>    return total / people</pre>\
             <blockquote>ZeroDivisionError: division by zero\n</blockquote>",
            PYTHON,
        ),
        (
            "<table><tr><th>Exception Type:<td>ZeroDivisionError<tr><th>Exception Value:<td><pre>division by zero</pre>\
             <tr><th>Exception Location:<td>/srv/shop/orders.py, line 3, in split_bill</table>\
             <li><code>/srv/shop/orders.py</code>, line 3, in split_bill",
            PYTHON,
        ),
        (
            "<h1>ZeroDivisionError in BillsController#show</h1><div>divided by 0</div><p>Rails.root: /srv/shop</p>\
             <code><a>app/models/bill.rb:4:in `split'</a><br></code>",
            "ZeroDivisionError (divided by 0):\n\napp/models/bill.rb:4:in `split'",
        ),
        (
            "<pre>[FormatException: bad]\n   System.Int32.Parse(String s) +12\n   Shop.Bill.Split() in c:\\Bill.cs:4\n</pre>",
            "System.FormatException: bad\n   at Shop.Bill.Split() in c:\\Bill.cs:line 4",
        ),
    ] {
        assert_shows(&Fixture::page(body).status(500), log);
    }
}

#[test]
fn samples_logs_and_listings_are_silent() {
    for body in [
        format!("<h1>Reading an error</h1><p>Start from the end:</p><pre>{PYTHON}</pre>"),
        format!("<h1>Error log</h1><table><tr><td>Monday<td><pre>{PYTHON}</pre></table>"),
        format!("<h1>Forum</h1><p>{PHP}</p><pre>\n{PHP}\n</pre><div>I get<br>\n{PHP}<br>\n</div>"),
        format!("<h1>Manual</h1><code>{}</code>", PHP_IN_MARKUP.replace('<', "&lt;")),
        "<pre>try { split(); } catch (java.lang.ArithmeticException e) { e.printStackTrace(); }</pre>"
            .to_owned(),
        "<h1>TypeError: x is not a function</h1><p>Why it happens. <a href=/more>More</a>".to_owned(),
    ] {
        assert_eq!(Fixture::page(&body).run(&CHECK), [], "{body}");
    }
    assert_eq!(Fixture::new("/server.log", 200, "text/plain", PYTHON).run(&CHECK), []);
    let job = json!({"id": 4, "error": PYTHON}).to_string();
    assert_eq!(Fixture::new("/jobs/4", 200, "application/json", job).run(&CHECK), []);
}

#[test]
fn typed_text_and_routine_refusals_are_silent() {
    assert_eq!(Fixture::page(PHP).at(&format!("/search?q={PHP}")).status(404).run(&CHECK), []);
    let missing = "<pre>NotFoundError: Not Found\n    at missing (/srv/shop/app.js:9:8)</pre>";
    assert_eq!(Fixture::page(missing).status(404).run(&CHECK), []);
    assert_eq!(Fixture::page(missing).status(500).run(&CHECK).len(), 1);
}
