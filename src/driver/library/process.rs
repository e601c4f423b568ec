//! One process of a harness: writing a line, reading one, and ending it with all that it has started.

use std::io;
use std::path::Path;
use std::process::Stdio;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::process::{Child, ChildStderr, ChildStdin, ChildStdout};
use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout};

use crate::base::{command_in, limits, lock};

/// How long a process gets to end by itself, and then again after SIGTERM.
const GRACE: Duration = Duration::from_secs(2);
/// The end of standard error is kept, in at least this many bytes.
const LOG_BYTES: usize = 256 << 10;

#[derive(Debug)]
pub(super) struct Process {
    child: Child,
    #[cfg(unix)]
    group: Option<rustix::process::Pid>,
    input: Option<ChildStdin>,
    output: BufReader<ChildStdout>,
    logging: JoinHandle<()>,
}

/// What the processes of a harness have written to standard error.
#[derive(Debug, Clone, Default)]
pub(super) struct Log(Arc<Mutex<LogEnd>>);

#[derive(Debug, Default)]
struct LogEnd {
    bytes: Vec<u8>,
    dropped: usize,
}

/// Why a line got no answer.
#[derive(Debug, thiserror::Error)]
pub(super) enum Fault {
    #[error("did not answer within {limit:?} (does it end and flush each line? `{key}` sets how long)")]
    Timeout { limit: Duration, key: &'static str },
    #[error("ended ({0}) and did not answer")]
    Exit(String),
    #[error("wrote a line that is no answer ({cause}): {line}")]
    Garbage { line: String, cause: String },
    #[error("wrote a line over the limit of {}", limits::MESSAGE)]
    TooLong,
    #[error("cannot be read: {0}")]
    Io(#[from] io::Error),
}

impl Process {
    pub(super) fn start(words: &[String], folder: &Path, log: &Log) -> io::Result<Self> {
        let mut command = command_in(words, folder)?;
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        // A process group lets us end a wrapper together with what it has started.
        #[cfg(unix)]
        command.process_group(0);
        let mut child = command.spawn()?;
        let (output, errors) = child.stdout.take().zip(child.stderr.take()).ok_or(io::ErrorKind::BrokenPipe)?;
        Ok(Self {
            #[cfg(unix)]
            group: child.id().and_then(|id| rustix::process::Pid::from_raw(id.cast_signed())),
            input: child.stdin.take(),
            output: BufReader::new(output),
            logging: tokio::spawn(log.clone().follow(errors)),
            child,
        })
    }

    /// Writes a line, and gives the next one that is not blank.
    pub(super) async fn ask(&mut self, line: &[u8]) -> Result<Vec<u8>, Fault> {
        let Self { child, input, output, .. } = self;
        // Both at once, since a process may write before it has read all. If writing fails, reading shows why.
        let writing = async {
            if let Some(input) = input {
                let _ = input.write_all(line).await.and(input.flush().await);
            }
            Ok(())
        };
        let reading = async {
            // A process that it has started may keep the output open.
            let ended = async {
                let _ = child.wait().await;
                sleep(GRACE).await;
            };
            let answer = tokio::select! {
                biased;
                answer = next_line(output) => answer?,
                () = ended => None,
            };
            let Some(answer) = answer else {
                let status = timeout(GRACE, child.wait()).await.ok().transpose()?;
                return Err(Fault::Exit(status.map_or("it closed its output".to_owned(), |own| own.to_string())));
            };
            Ok(answer)
        };
        futures::future::try_join(writing, reading).await.map(|((), answer)| answer)
    }

    /// Closes its input. One that stays gets SIGTERM first, since `docker run` passes that on, and not SIGKILL.
    pub(super) async fn end(&mut self) {
        self.input = None;
        if timeout(GRACE, self.child.wait()).await.is_err() {
            #[cfg(unix)]
            {
                self.signal(rustix::process::Signal::TERM);
                let _ = timeout(GRACE, self.child.wait()).await;
            }
        }
        self.kill();
        let _ = self.child.wait().await;
        if !self.logging.is_finished() {
            let _ = timeout(GRACE, &mut self.logging).await;
        }
    }

    fn kill(&mut self) {
        #[cfg(unix)]
        {
            self.signal(rustix::process::Signal::KILL);
            self.group = None;
        }
        let _ = self.child.start_kill();
    }

    #[cfg(unix)]
    fn signal(&self, signal: rustix::process::Signal) {
        if let Some(group) = self.group {
            let _ = rustix::process::kill_process_group(group, signal);
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
        self.logging.abort();
    }
}

/// `None` at the end of the output.
async fn next_line(output: &mut BufReader<ChildStdout>) -> Result<Option<Vec<u8>>, Fault> {
    let mut line = Vec::new();
    while line.trim_ascii().is_empty() {
        line.clear();
        if (&mut *output).take(limits::MESSAGE.most as u64 + 1).read_until(b'\n', &mut line).await? == 0 {
            return Ok(None);
        }
        limits::MESSAGE.admit(line.len()).map_err(|_| Fault::TooLong)?;
    }
    Ok(Some(line))
}

impl Log {
    /// How many bytes have come so far.
    pub(super) fn position(&self) -> usize {
        let end = lock(&self.0);
        end.dropped + end.bytes.len()
    }

    pub(super) fn since(&self, position: usize) -> String {
        let end = lock(&self.0);
        String::from_utf8_lossy(end.bytes.get(position.saturating_sub(end.dropped)..).unwrap_or_default()).into_owned()
    }

    async fn follow(self, mut errors: ChildStderr) {
        let mut piece = vec![0; 8 << 10];
        while let Ok(length @ 1..) = errors.read(&mut piece).await {
            let mut end = lock(&self.0);
            end.bytes.extend(&piece[..length]);
            if end.bytes.len() > 2 * LOG_BYTES {
                end.bytes.drain(..LOG_BYTES);
                end.dropped += LOG_BYTES;
            }
        }
    }
}
