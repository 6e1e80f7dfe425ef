//! TLS to a server whose certificate is of X.509 version 1.
//!
//! The recipe in PostgreSQL's manual can make such a certificate, and `psql` accepts it. The driver
//! cannot read one, even when it is not asked to check it. So the driver talks to a private socket,
//! and this passes its bytes on, encrypted. It is used only where the URL asks for no check.
//!
//! The driver's OpenSSL back end reads such a certificate, but it takes only the first of several in
//! `sslrootcert`, and only a PKCS #8 key.

use std::io;
use std::sync::Arc;

use sqlx::postgres::{PgConnectOptions, PgSslMode};
use sqlx::{ConnectOptions, PgConnection};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpStream, UnixListener};
use tokio_rustls::TlsConnector;
use tokio_rustls::client::TlsStream;
use tokio_rustls::rustls::client::danger::{
    HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier,
};
use tokio_rustls::rustls::crypto::{CryptoProvider, ring};
use tokio_rustls::rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use tokio_rustls::rustls::{ClientConfig, DigitallySignedStruct, Error, SignatureScheme};

/// PostgreSQL's message that asks for TLS, and its answer for yes.
const TLS_REQUEST: [u8; 8] = [0, 0, 0, 8, 4, 210, 22, 47];
const YES: u8 = b'S';

pub fn is_needed(options: &PgConnectOptions, error: &sqlx::Error) -> bool {
    matches!(
        options.get_ssl_mode(),
        PgSslMode::Prefer | PgSslMode::Require
    ) && error.to_string().contains("UnsupportedCertVersion")
}

pub async fn connect(options: PgConnectOptions) -> sqlx::Result<PgConnection> {
    let mut server = reach(options.get_host(), options.get_port()).await?;
    // Only this user can enter the folder, and it is gone once the driver has connected.
    let folder = tempfile::Builder::new()
        .permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700))
        .tempdir()?;
    let listener = UnixListener::bind(
        folder
            .path()
            .join(format!(".s.PGSQL.{}", options.get_port())),
    )?;
    tokio::spawn(async move {
        let (mut driver, _) = listener.accept().await?;
        tokio::io::copy_bidirectional(&mut driver, &mut server).await
    });
    let options = options.socket(folder.path()).ssl_mode(PgSslMode::Disable);
    options.connect().await
}

async fn reach(host: &str, port: u16) -> io::Result<TlsStream<TcpStream>> {
    let host = host.trim_matches(['[', ']']);
    let mut stream = TcpStream::connect((host, port)).await?;
    stream.set_nodelay(true)?;
    stream.write_all(&TLS_REQUEST).await?;
    if stream.read_u8().await? != YES {
        return Err(io::Error::other("it no longer offers TLS"));
    }
    let settings = ClientConfig::builder_with_provider(provider().into())
        .with_safe_default_protocol_versions()
        .map_err(io::Error::other)?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(NoCheck))
        .with_no_client_auth();
    let name = ServerName::try_from(host.to_owned()).map_err(io::Error::other)?;
    TlsConnector::from(Arc::new(settings))
        .connect(name, stream)
        .await
}

#[expect(deprecated, reason = "it is the one that the driver uses")]
fn provider() -> CryptoProvider {
    ring::default_provider()
}

/// Encryption with no check of who the server is, as `sslmode=prefer` and `require` mean.
#[derive(Debug)]
struct NoCheck;

impl ServerCertVerifier for NoCheck {
    fn verify_server_cert(
        &self,
        _: &CertificateDer,
        _: &[CertificateDer],
        _: &ServerName,
        _: &[u8],
        _: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        _: &[u8],
        _: &CertificateDer,
        _: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        Ok(HandshakeSignatureValid::assertion())
    }

    fn verify_tls13_signature(
        &self,
        _: &[u8],
        _: &CertificateDer,
        _: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        Ok(HandshakeSignatureValid::assertion())
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        provider()
            .signature_verification_algorithms
            .supported_schemes()
    }
}
