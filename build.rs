//! Fingerprints the sources, and has cargo notice a feature file or a pack that is added, changed or removed.

use std::path::Path;

fn main() {
    // A test plan's digest covers the checks that are code.
    fingerprint("SAMLSPEC_CHECKS", &["src/rules", "src/saml/schema.tsv"]);
    // Only the build that wrote a bundle's pages would write the same again.
    fingerprint("SAMLSPEC_BUILD", &["src", "templates", "features", "packs"]);
}

fn fingerprint(variable: &str, paths: &[&str]) {
    let mut content = Vec::new();
    for path in paths {
        println!("cargo::rerun-if-changed={path}");
        read(Path::new(path), &mut content);
    }
    // FNV-1a, since the standard library's hash may change. A checkout may have either line ending.
    let bytes = content.into_iter().filter(|byte| *byte != b'\r');
    let hash =
        bytes.fold(0xcbf2_9ce4_8422_2325_u64, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3));
    println!("cargo::rustc-env={variable}={hash:016x}");
}

fn read(path: &Path, content: &mut Vec<u8>) {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    if name.starts_with('.') || name == "tests" {
        return;
    }
    let Ok(entries) = path.read_dir() else { return content.extend(std::fs::read(path).expect("a source file")) };
    let mut paths: Vec<_> = entries.map(|entry| entry.expect("a source file").path()).collect();
    paths.sort();
    paths.iter().for_each(|path| read(path, content));
}
