//! Serving a mock over HTTP or HTTPS. A client that stalls loses its connection.

use std::convert::Infallible;
use std::io;
use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use axum::Router;
use axum::body::{Body, HttpBody};
use axum::http::header::CONNECTION;
use axum::http::{HeaderValue, Request, StatusCode};
use axum::response::{IntoResponse, Response};
use futures::StreamExt;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use openssl::error::ErrorStack;
use openssl::pkey::{PKey, Private};
use openssl::ssl::{Ssl, SslAcceptor, SslMethod};
use openssl::x509::X509;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::{JoinHandle, JoinSet};
use tokio::time::{Instant, sleep, timeout, timeout_at};
use tokio_io_timeout::TimeoutWriter;
use tokio_openssl::SslStream;

use crate::base::TypedError;

/// For a TLS handshake, for the head of a request, for its body, for room to write the response, and between two requests.
const PATIENCE: Duration = Duration::from_secs(10);
/// Well within that, so that a client's pool lets go of an idle connection before we close it.
const KEEP_ALIVE: HeaderValue = HeaderValue::from_static("timeout=5");
/// A large body may take longer, as long as it comes at this many bytes a second.
const SLOWEST_RATE: f64 = 16_384.0;
/// After a failed accept, which means that the process has no more files.
const PAUSE: Duration = Duration::from_millis(50);

/// A bound port that is not served yet, so that its address can go into metadata first.
#[derive(Debug)]
pub(crate) struct Listener {
    socket: TcpListener,
    pub(crate) address: SocketAddr,
    patience: Duration,
}

/// A running server, which stops and closes its connections when this is dropped.
#[derive(Debug)]
pub(crate) struct Server(JoinHandle<()>);

/// A key and its certificate chain, leaf first.
#[derive(Debug, Clone)]
pub(crate) struct Tls {
    pub(crate) key: PKey<Private>,
    pub(crate) chain: Vec<X509>,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum ServerError {
    #[error("cannot listen on {address}: {cause}")]
    Bind {
        address: String,
        #[source]
        cause: io::Error,
    },
    #[error("cannot serve HTTPS with this key and certificate: {0}")]
    Tls(#[from] ErrorStack),
}

impl TypedError for ServerError {}

impl Listener {
    pub(crate) async fn bind(address: &str) -> Result<Self, ServerError> {
        let error = |cause| ServerError::Bind { address: address.to_owned(), cause };
        let socket = TcpListener::bind(address).await.map_err(error)?;
        Ok(Self { address: socket.local_addr().map_err(error)?, socket, patience: PATIENCE })
    }

    pub(crate) fn serve(self, router: Router, tls: Option<&Tls>) -> Result<Server, ServerError> {
        let acceptor = tls.map(Tls::acceptor).transpose()?;
        Ok(Server(tokio::spawn(async move {
            let mut connections = JoinSet::new();
            loop {
                tokio::select! {
                    accepted = self.socket.accept() => match accepted {
                        Ok((stream, _)) => {
                            connections.spawn(connect(stream, acceptor.clone(), router.clone(), self.patience));
                        }
                        Err(_) => sleep(PAUSE).await,
                    },
                    Some(_) = connections.join_next() => {}
                }
            }
        })))
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.0.abort();
    }
}

impl Tls {
    pub(crate) fn acceptor(&self) -> Result<SslAcceptor, ErrorStack> {
        let mut builder = SslAcceptor::mozilla_intermediate_v5(SslMethod::tls_server())?;
        if let Some((leaf, issuers)) = self.chain.split_first() {
            builder.set_certificate(leaf)?;
            issuers.iter().try_for_each(|issuer| builder.add_extra_chain_cert(issuer.clone()))?;
        }
        builder.set_private_key(&self.key)?;
        builder.check_private_key()?;
        Ok(builder.build())
    }
}

/// Serves one connection. Its failures are the client's, and there is nobody to tell.
async fn connect(stream: TcpStream, acceptor: Option<SslAcceptor>, router: Router, patience: Duration) -> Option<()> {
    let mut stream = TimeoutWriter::new(stream);
    stream.set_timeout(Some(patience));
    let stream = Box::pin(stream);
    let Some(acceptor) = acceptor else { return converse(stream, router, patience).await };
    let mut stream = SslStream::new(Ssl::new(acceptor.context()).ok()?, stream).ok()?;
    timeout(patience, Pin::new(&mut stream).accept()).await.ok()?.ok()?;
    converse(stream, router, patience).await
}

async fn converse(stream: impl AsyncRead + AsyncWrite + Unpin, router: Router, patience: Duration) -> Option<()> {
    let service = service_fn(move |request| answer(router.clone(), request, patience));
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(patience);
    http.serve_connection(TokioIo::new(stream), service).await.ok()
}

async fn answer(router: Router, request: Request<Incoming>, patience: Duration) -> Result<Response, Infallible> {
    let stalled = Arc::new(AtomicBool::new(false));
    let request = request.map(|body| timed(Body::new(body), patience, stalled.clone()));
    let mut response = TowerToHyperService::new(router).call(request).await?;
    response.headers_mut().insert("keep-alive", KEEP_ALIVE);
    let late = (StatusCode::REQUEST_TIMEOUT, [(CONNECTION, "close")], "the request's body did not come in time");
    Ok(if stalled.load(Ordering::Relaxed) { late.into_response() } else { response })
}

/// A body that fails and sets `stalled` once it pauses for longer than `patience`, or falls behind by as much.
fn timed(body: Body, patience: Duration, stalled: Arc<AtomicBool>) -> Body {
    if body.is_end_stream() {
        return body;
    }
    let start = (body.into_data_stream(), Instant::now() + patience, stalled);
    Body::from_stream(futures::stream::try_unfold(start, move |(mut chunks, deadline, stalled)| async move {
        let Ok(chunk) = timeout_at(deadline, chunks.next()).await else {
            stalled.store(true, Ordering::Relaxed);
            return Err(axum::Error::new(io::Error::from(io::ErrorKind::TimedOut)));
        };
        Ok(chunk.transpose()?.map(|chunk| {
            let earned = Duration::from_secs_f64(chunk.len() as f64 / SLOWEST_RATE);
            (chunk, (chunks, (deadline + earned).min(Instant::now() + patience), stalled))
        }))
    }))
}

#[cfg(test)]
mod tests {
    use tokio::io::{AsyncReadExt, AsyncWriteExt};

    use super::*;
    use crate::xml::KeyPair;

    /// Serves clients that have sent `start` already, so that no load can make them late.
    async fn serve(clients: usize, start: &str, router: Router, tls: Option<&Tls>) -> (Server, Vec<TcpStream>) {
        let listener =
            Listener { patience: Duration::from_millis(300), ..Listener::bind("127.0.0.1:0").await.unwrap() };
        let client = async |_| {
            let mut stream = TcpStream::connect(listener.address).await.unwrap();
            stream.write_all(start.as_bytes()).await.unwrap();
            stream
        };
        let streams = futures::future::join_all((0..clients).map(client)).await;
        (listener.serve(router, tls).unwrap(), streams)
    }

    /// What each of many clients has read when the server closes its connection. It sends `start`, and no more.
    async fn answers_to(start: &str, tls: Option<&Tls>) -> Vec<String> {
        let (_server, streams) = serve(30, start, Router::new().fallback(async |body: String| body), tls).await;
        let read = async |mut stream: TcpStream| {
            let mut answer = String::new();
            stream.read_to_string(&mut answer).await.unwrap();
            assert_eq!(answer.contains("keep-alive: timeout=5\r\n"), answer.contains("200 OK"), "{answer}");
            answer.lines().next().unwrap_or("").to_owned()
        };
        let all = futures::future::join_all(streams.into_iter().map(read));
        timeout(Duration::from_secs(120), all).await.expect("the server closes each connection")
    }

    #[tokio::test]
    async fn a_client_that_stops_reading_loses_its_connection() {
        let (sender, mut bodies) = tokio::sync::mpsc::unbounded_channel();
        let endless = move || {
            let (held, dropped) = tokio::sync::oneshot::channel::<()>();
            sender.send(dropped).unwrap();
            std::future::ready(Body::from_stream(futures::stream::repeat_with(move || {
                let _held = &held;
                Ok::<_, Infallible>(vec![0; 1 << 16])
            })))
        };
        let _both_ends = serve(1, "GET / HTTP/1.1\r\n\r\n", Router::new().fallback(endless), None).await;
        let dropped = bodies.recv().await.unwrap();
        assert!(timeout(Duration::from_secs(120), dropped).await.is_ok());
    }

    #[tokio::test]
    async fn a_client_that_stalls_anywhere_loses_its_connection() {
        let pair = KeyPair::p256("test", &["127.0.0.1"]).unwrap();
        let tls = Tls { key: pair.private, chain: vec![pair.certificate] };
        for (start, tls, expected) in [
            ("", None, ""),
            ("GET / HTTP/1.1\r\nHost: a", None, ""),
            ("POST / HTTP/1.1\r\nContent-Length: 9\r\n\r\nhalf", None, "HTTP/1.1 408 Request Timeout"),
            ("POST / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\n", None, "HTTP/1.1 408 Request Timeout"),
            ("POST / HTTP/1.1\r\nContent-Length: 5\r\n\r\nwhole", None, "HTTP/1.1 200 OK"),
            ("\x16\x03\x01", Some(&tls), ""),
        ] {
            assert_eq!(answers_to(start, tls).await, [expected; 30], "{start:?}");
        }
    }
}
