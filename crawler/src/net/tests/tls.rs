use std::io::{Read, Write};
use std::path::Path;
use std::process::Command;
use std::sync::Arc;

use rustls::pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject};

use super::{offline, open, serve_raw, text};
use crate::base::Failure;
use crate::net::{Http, HttpSettings};

fn make_certificate(folder: &Path, arguments: &str) {
    let common = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2";
    let mut command = Command::new("openssl");
    let output = command.current_dir(folder).args(common.split(' ')).args(arguments.split(' ')).output();
    assert!(output.as_ref().is_ok_and(|output| output.status.success()), "{output:?}");
}

fn serve_tls(folder: &Path) -> HttpSettings {
    // This installs the cryptography that the server needs too.
    Http::new(&offline()).unwrap();
    let certificate = CertificateDer::from_pem_file(folder.join("site.pem")).unwrap();
    let key = PrivateKeyDer::from_pem_file(folder.join("site.key")).unwrap();
    let provider = rustls::crypto::CryptoProvider::get_default().unwrap().clone();
    let builder = rustls::ServerConfig::builder_with_provider(provider);
    let builder = builder.with_safe_default_protocol_versions().unwrap().with_no_client_auth();
    let config = Arc::new(builder.with_single_cert(vec![certificate], key).unwrap());
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let start = format!("https://localhost:{}/", listener.local_addr().unwrap().port());
    std::thread::spawn(move || {
        for socket in listener.incoming().flatten() {
            let mut stream =
                rustls::StreamOwned::new(rustls::ServerConnection::new(config.clone()).unwrap(), socket);
            if stream.read(&mut [0; 4096]).is_ok() {
                let _ = stream.write_all(b"HTTP/1.0 200 OK\r\nContent-Length: 2\r\n\r\nhi");
            }
        }
    });
    HttpSettings::new(start.parse().unwrap())
}

#[tokio::test]
async fn a_private_certificate_needs_its_authority_or_insecure() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    make_certificate(folder, "-subj /CN=authority -keyout ca.key -out ca.pem");
    make_certificate(folder, "-subj /CN=other -keyout other.key -out other.pem");
    make_certificate(
        folder,
        "-subj /CN=site -keyout site.key -out site.pem -CA ca.pem -CAkey ca.key \
         -addext subjectAltName=DNS:localhost -addext basicConstraints=CA:FALSE",
    );
    let settings = serve_tls(folder);
    let trusting = |file| HttpSettings { ca_file: Some(folder.join(file)), ..settings.clone() };

    let failure = open(&trusting("other.pem"), "/").await.outcome.unwrap_err();
    assert!(matches!(&failure, Failure::Tls(cause) if cause.contains("--ca-file")), "{failure}");
    assert_eq!(text(&open(&trusting("ca.pem"), "/").await), "hi");
    assert_eq!(text(&open(&HttpSettings { insecure: true, ..settings.clone() }, "/").await), "hi");

    let pem = std::fs::read_to_string(folder.join("ca.pem")).unwrap().replace('\n', "\r\n");
    let wide: Vec<u8> = format!("\u{feff}{pem}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    std::fs::write(folder.join("wide.pem"), wide).unwrap();
    assert_eq!(text(&open(&trusting("wide.pem"), "/").await), "hi");
    assert!(Http::new(&trusting("ca.key")).unwrap_err().to_string().contains("no PEM certificate"));
}

#[tokio::test]
async fn a_self_signed_certificate_is_trusted_for_its_own_name_only() {
    for (names, is_trusted) in [
        ("/CN=site -addext subjectAltName=DNS:localhost", true),
        ("/CN=localhost", true),
        ("/CN=localhost -addext subjectAltName=DNS:shop.test", false),
        ("/CN=shop.test", false),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let folder = folder.path();
        make_certificate(folder, &format!("-keyout site.key -out site.pem -subj {names}"));
        make_certificate(folder, &format!("-keyout twin.key -out twin.pem -subj {names}"));
        let settings = serve_tls(folder);
        let trusting = |file| HttpSettings { ca_file: Some(folder.join(file)), ..settings.clone() };
        assert_eq!(open(&trusting("site.pem"), "/").await.outcome.is_ok(), is_trusted, "{names}");
        assert!(matches!(open(&trusting("twin.pem"), "/").await.outcome, Err(Failure::Tls(_))), "{names}");
    }
}

#[tokio::test]
async fn https_to_a_plain_port_says_so() {
    let mut settings = HttpSettings { insecure: true, ..serve_raw("HTTP/1.0 400 Bad Request\r\n\r\n").await };
    settings.start.set_scheme("https").unwrap();
    assert!(open(&settings, "/").await.outcome.unwrap_err().to_string().contains("try http://"));
}
