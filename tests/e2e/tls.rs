//! An application behind TLS with a certificate of its own making.

use std::io::{BufRead, BufReader};
use std::process::Child;

use crate::site::Site;
use crate::stumble::{Outcome, Stumble};

/// A process that is killed on drop.
pub struct Server(pub Child);

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// Writes a new `key.pem`, and a `certificate.pem` for 127.0.0.1.
pub fn make_certificate(stumble: &Stumble) {
    let make = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out certificate.pem \
                -subj /CN=test -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=critical,CA:FALSE";
    Outcome::of(stumble.program("openssl").args(make.split_whitespace())).exits(0);
}

#[test]
fn an_unknown_certificate_is_refused_until_it_is_trusted() {
    let stumble = Stumble::new();
    make_certificate(&stumble);
    let serve = "s_server -www -accept 127.0.0.1:0 -key key.pem -cert certificate.pem";
    let mut server = Server(stumble.program("openssl").args(serve.split_whitespace()).spawn().unwrap());
    let mut lines = BufReader::new(server.0.stdout.as_mut().unwrap()).lines();
    let url =
        lines.find_map(|line| Some(format!("https://{}", line.unwrap().strip_prefix("ACCEPT ")?))).unwrap();

    let walk = |flags: &[&str]| {
        stumble.walk(&url, &[&["--steps", "2", "--jobs", "1", "--fail-on", "never"], flags].concat())
    };
    walk(&[]).exits(2).says("certificate");
    walk(&["--ca-file", "certificate.pem"]).exits(0);
    walk(&["--insecure"]).exits(0);
}

#[test]
fn a_server_that_speaks_no_tls_is_a_tls_failure() {
    let site = Site::sound();
    Stumble::new().walk(&site.url.replace("http:", "https:"), &[]).exits(2).says("TLS");
}
