//! The certificates of `--ca-file`, trusted as curl trusts them.
//!
//! `openssl req -x509` marks its certificate as an authority's, and by default names the host only as the common
//! name. The web's rules refuse both. So a server that shows one of the file's own certificates is held only to
//! its dates and its name.

use std::path::Path;
use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::CryptoProvider;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime, pem::PemObject};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, ClientConfig, DigitallySignedStruct, Error, SignatureScheme};

use super::SetupError;

/// The object identifiers of `commonName` and `subjectAltName`, in DER.
const COMMON_NAME: [u8; 5] = [0x06, 0x03, 0x55, 0x04, 0x03];
const ALTERNATIVE_NAMES: [u8; 5] = [0x06, 0x03, 0x55, 0x1d, 0x11];

/// A configuration that trusts the certificates in `path` besides the system's.
pub(super) fn trusting(path: &Path) -> Result<ClientConfig, SetupError> {
    let refuse = |reason: String| SetupError::CaFile { path: path.to_owned(), reason };
    let listed = read_certificates(path).map_err(refuse)?;
    let provider = CryptoProvider::get_default().expect("the transport has installed one").clone();
    let usual = rustls_platform_verifier::Verifier::new_with_extra_roots(listed.clone(), provider.clone());
    let verifier = Arc::new(Verifier { usual: usual.map_err(|error| refuse(error.to_string()))?, listed });
    let builder = ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions();
    let builder = builder.map_err(|error| refuse(error.to_string()))?;
    let mut config = builder.dangerous().with_custom_certificate_verifier(verifier).with_no_client_auth();
    config.alpn_protocols = vec![b"http/1.1".to_vec()];
    Ok(config)
}

fn read_certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, String> {
    let bytes = std::fs::read(path).map_err(|error| error.to_string())?;
    // Decoding heeds a byte-order mark, also that of UTF-16.
    let (text, ..) = encoding_rs::UTF_8.decode(&bytes);
    match CertificateDer::pem_slice_iter(text.as_bytes()).collect::<Result<Vec<_>, _>>() {
        Ok(certificates) if certificates.is_empty() => Err("it holds no PEM certificate".to_owned()),
        read => read.map_err(|error| error.to_string()),
    }
}

#[derive(Debug)]
struct Verifier {
    usual: rustls_platform_verifier::Verifier,
    listed: Vec<CertificateDer<'static>>,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        shown: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        host: &ServerName<'_>,
        ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let is_listed = self.listed.iter().any(|listed| listed[..] == shown[..]);
        match self.usual.verify_server_cert(shown, intermediates, host, ocsp_response, now) {
            // The dates are checked before any of these.
            Err(Error::InvalidCertificate(
                CertificateError::Other(_)
                | CertificateError::UnknownIssuer
                | CertificateError::NotValidForName
                | CertificateError::NotValidForNameContext { .. },
            )) if is_listed => {
                if !is_only_name(shown, &host.to_str()) {
                    rustls::client::verify_server_name(&ParsedCertificate::try_from(shown)?, host)?;
                }
                Ok(ServerCertVerified::assertion())
            }
            verdict => verdict,
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.usual.verify_tls12_signature(message, certificate, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.usual.verify_tls13_signature(message, certificate, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.usual.supported_verify_schemes()
    }
}

/// Whether `host` is the subject's common name, in a certificate without alternative names.
fn is_only_name(certificate: &[u8], host: &str) -> bool {
    // The subject comes after the issuer. A type and a length stand before the name.
    let after =
        memchr::memmem::rfind(certificate, &COMMON_NAME).map(|at| &certificate[at + COMMON_NAME.len()..]);
    let Some([_, length, rest @ ..]) = after else { return false };
    rest.get(..usize::from(*length)).is_some_and(|name| name.eq_ignore_ascii_case(host.as_bytes()))
        && memchr::memmem::find(certificate, &ALTERNATIVE_NAMES).is_none()
}
