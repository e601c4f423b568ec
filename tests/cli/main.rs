//! The command as users see it. One binary, since each is slow to link.

mod browsers;
mod commands;
mod containers;
mod cucumber;
mod docs;
mod evidence;
mod explore;
mod findings;
mod gate;
mod idp_models;
mod inspect;
mod layers;
mod libraries;
mod limits;
mod logins;
mod matrix;
mod mock_sp;
mod onboarding;
mod packs;
mod pair;
mod paths;
mod plans;
mod products;
mod profiles;
mod releases;
mod rust_api;
mod same_causes;
mod serve;
mod snapshots;
mod sp_models;
mod spid_sp_test;
#[path = "../../src/net/test_ports.rs"]
mod test_ports;
mod vendors;
mod verdicts;
#[cfg(feature = "cucumber")]
mod world;

use std::path::Path;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

/// An empty folder to run the command in.
struct Folder(TempDir);

struct Outcome {
    code: i32,
    out: String,
    err: String,
}

impl Folder {
    fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        for (name, content) in files {
            let path = folder.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, content).unwrap();
        }
        folder
    }

    fn path(&self) -> &Path {
        self.0.path()
    }

    fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_samlspec"));
        command.args(arguments).current_dir(self.path()).env_remove("CLICOLOR_FORCE");
        // Each test says for itself whether the command runs in CI.
        command.env_remove("CI").env_remove("GITHUB_ACTIONS");
        command.env_remove("SAMLSPEC_KEYS").env("SAMLSPEC_HEADLESS", "1");
        command
    }

    fn run(&self, arguments: &[&str]) -> Outcome {
        let output = self.command(arguments).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Outcome { code: output.status.code().unwrap(), out: text(output.stdout), err: text(output.stderr) }
    }

    /// Runs a command whose arguments have no spaces.
    fn line(&self, line: &str) -> Outcome {
        self.run(&line.split_whitespace().collect::<Vec<_>>())
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path().join(name)).unwrap()
    }

    fn report(&self) -> Value {
        serde_json::from_str(&self.read("out/report.json")).unwrap()
    }
}

fn project(path: &str) -> String {
    format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))
}

fn send_signal(name: &str, child: &std::process::Child) {
    assert!(Command::new("sh").args(["-c", &format!("kill -{name} {}", child.id())]).status().unwrap().success());
}

/// Says that a test cannot run here, past the harness's capture. Under CI that is a failure.
fn unavailable(what: &str) {
    use std::io::Write;
    assert!(std::env::var("CI").is_err(), "{what}");
    std::io::stderr().write_all(format!("SKIPPED: {what}\n").as_bytes()).unwrap();
}

fn snapshot(name: &str, text: &str) {
    insta::with_settings!({snapshot_path => "../../snapshots", prepend_module_to_snapshot => false, omit_expression => true}, {
        insta::assert_snapshot!(name, text);
    });
}

#[cfg(not(feature = "cucumber"))]
#[test]
fn the_cucumber_crate_runs_our_steps() {
    unavailable("the tests of the `cucumber` crate's World need `--features cucumber`");
}
