//! Ports for tests that have to name one before anything listens on it. The command line's tests share this file.

use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU32, Ordering};

/// Above the ports of `scenarios/`, and below those that a system gives to whoever asks for port 0.
const PORTS: std::ops::Range<u32> = 20_000..32_768;

/// A port that nothing holds, and that no other test of this process can get meanwhile.
pub(crate) fn free_address() -> SocketAddr {
    // Test binaries that run side by side start far apart.
    static NEXT: LazyLock<AtomicU32> = LazyLock::new(|| AtomicU32::new(std::process::id() % 12_768 * 4_933));
    let candidate = |_| {
        let port = PORTS.start + NEXT.fetch_add(1, Ordering::Relaxed) % (PORTS.end - PORTS.start);
        SocketAddr::from((Ipv4Addr::LOCALHOST, u16::try_from(port).unwrap()))
    };
    PORTS.map(candidate).find(|address| TcpListener::bind(address).is_ok()).expect("some port is free")
}
