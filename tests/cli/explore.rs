//! `samlspec explore`.

use super::Folder;

#[test]
fn a_find_is_shrunk_and_written_as_a_feature_that_run_repeats() {
    for (defect, step, most_steps) in [
        ("follows-assertion-reference", "the forgery takes the original's signature", 8),
        ("cuts-name-at-comment", "<!--", 6),
        ("accepts-unsigned-when-unsolicited", "@unsolicited", 8),
    ] {
        let folder = Folder::with(&[]);
        let search = folder.line(&format!("explore --seed 1 --defect {defect}"));
        assert!(search.code == 1 && search.out.contains(step), "{defect}: {}{}", search.out, search.err);
        let feature = folder.read("explored/explored-1.feature");
        assert!(feature.lines().skip(5).count() <= most_steps, "{feature}");

        let repeat = search.out.lines().last().unwrap().trim().strip_prefix("samlspec ").unwrap();
        assert_eq!(folder.line(repeat).code, 1);
        assert_eq!(folder.line(&repeat.replace(&format!("--defect {defect}"), "")).code, 0);
    }
}

#[test]
fn a_seed_finds_the_same_again_and_an_edited_find_is_not_written_over() {
    let (folder, search) = (Folder::with(&[]), "explore --seed 2 --defect ignores-signatures --out found");
    assert_eq!([folder.line(search).code, folder.line(search).code], [1, 1]);
    std::fs::write(folder.path().join("found/explored-2.feature"), "mine").unwrap();
    let again = folder.line(search);
    assert!(again.code == 2 && again.out.contains("Scenario") && again.err.contains("--out"), "{}", again.err);
    assert_eq!(folder.read("found/explored-2.feature"), "mine");
}

#[test]
fn nothing_is_found_in_the_sound_sp() {
    let folder = Folder::with(&[]);
    let search = folder.line("explore --seed 3 --budget 600");
    assert!(search.code == 0 && search.out.contains("Nothing was found with 600 messages"), "{}", search.out);
    assert!(search.out.contains("0 crashed the target and 0 got no verdict"), "{}", search.out);
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
fn a_target_that_is_no_sp_or_takes_no_login_gives_no_verdict() {
    let folder = Folder::with(&[("idp.toml", "role = 'idp'\nmetadata = 'm.xml'")]);
    for (line, cause) in
        [("explore idp.toml", "idp.toml:1"), ("explore --defect refuses-everything", "logged nobody in")]
    {
        let search = folder.line(line);
        assert!(search.code == 2 && search.err.contains(cause), "{}", search.err);
    }
}

#[test]
#[ignore = "takes minutes: `scripts/lab sweeps` runs it"]
fn a_find_in_a_real_browser_is_repeated_in_one() {
    let Some(_turn) = super::browsers::turn_with("chromedriver") else { return };
    let search = Folder::with(&[]).line("explore --seed 2 --defect ignores-signatures --browser chromium");
    assert!(search.code == 1 && search.out.contains("--browser chromium"), "{}{}", search.out, search.err);
}
