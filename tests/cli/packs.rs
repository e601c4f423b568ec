//! A user's own pack, and the requirements' text in a report.

use serde_json::{Value, json};

use super::{Folder, project};

const MANIFEST: &str = "format = 1\ntitle = 'Acme'\nincludes = ['SDP-SP02']";
const REQUIREMENTS: &str = "id\tsource\tlevel\tparty\trequirement\n\
    ACME-1\tPolicy 1\tMUST\tsp\tAn SP refuses a \"foreign\" <audience>.\n\
    ACME-2\tPolicy 2\tSHOULD\tidp\tAn IdP is up.\n";
const FEATURE: &str = "Feature: F\n@ACME-1\nScenario: Audience\nGiven a login started at the SP\n\
    When the IdP sets \"Audience\" to \"urn:other\"\nAnd the IdP signs and sends the response\nThen nobody is logged in";

fn pack(changed: &[(&str, &str)]) -> Folder {
    let files = [
        ("acme/pack.toml", MANIFEST),
        ("acme/requirements.tsv", REQUIREMENTS),
        ("acme/features/acme.feature", FEATURE),
    ];
    Folder::with(&[&files, changed].concat())
}

fn coverage(folder: &Folder, profile: &str) -> Value {
    let outcome = folder.run(&["coverage", "--json", "--profile", profile]);
    serde_json::from_str(&outcome.out).expect(&outcome.err)
}

#[test]
fn a_pack_brings_its_requirements_and_cases_and_the_report_keeps_their_text() {
    let folder = pack(&[]);
    assert_eq!(folder.line("run --profile acme --case sp/acme/").code, 0);
    let run = folder.line("run --profile ./acme/ --case sp/acme/ --defect ignores-audience --shard 1/1 --report out");
    assert!(run.code == 1 && run.out.contains("ACME-1"), "{}{}", run.out, run.err);
    let text = "An SP refuses a \"foreign\" <audience>.";
    let cited = json!([{"id": "ACME-1", "keyword": "MUST", "party": "sp", "source": "Policy 1", "text": text}]);
    assert_eq!([&folder.report()["requirements"], &folder.report()["profiles"]], [&cited, &json!(["acme"])]);

    std::fs::remove_dir_all(folder.path().join("acme")).unwrap();
    assert_eq!(folder.line("merge out --report again").code, 1);
    let page = folder.read("again/index.html");
    assert!(page.contains("An SP refuses a ") && !page.contains("<audience>"));
}

#[test]
fn a_pack_can_demand_requirements_of_ours() {
    let (folder, run) = (pack(&[]), "run --defect request-by-post --case sp/interop/request-by-redirect");
    assert_eq!([folder.line(run).code, folder.line(&format!("{run} --profile acme")).code], [0, 1]);
}

#[test]
fn a_table_that_a_spreadsheet_saved_reads_the_same() {
    let saved = "\u{feff}Requirement\tID\tnotes\tLevel\tParty\tSource\r\n\
        \"An SP refuses a \"\"foreign\"\" <audience>.\"\tACME-1 \t\"two\r\nlines\tand a tab\"\tMust\tSP\tPolicy 1\r\n\t\t\t\t\t\r\n\
        An IdP is up.\tACME-2\t\"later\tshould\tIdP\tPolicy 2\r\n\r\n";
    let clean = coverage(&pack(&[]), "acme");
    assert!(clean.to_string().contains("ACME-2"));
    assert_eq!(coverage(&pack(&[("acme/requirements.tsv", saved)]), "acme"), clean);
}

#[test]
fn a_copy_of_a_built_in_pack_works_as_the_original() {
    let manifest = std::fs::read_to_string(project("packs/oasis-sp-lite/pack.toml")).unwrap();
    let folder = Folder::with(&[("copy/pack.toml", &manifest)]);
    assert_eq!(coverage(&folder, "copy")["requirements"], coverage(&folder, "oasis-sp-lite")["requirements"]);
    assert_ne!(coverage(&folder, "copy")["requirements"], coverage(&folder, "core")["requirements"]);
}

#[test]
fn a_fault_in_a_pack_is_named_with_its_place() {
    let table = |old, new| ("acme/requirements.tsv", REQUIREMENTS.replace(old, new));
    let manifest = |old, new| ("acme/pack.toml", MANIFEST.replace(old, new));
    let idp = |text: &str| ("acme/idp.toml", text.to_owned());
    for ((file, text), place, cause) in [
        (table("SHOULD", "SHALL"), "requirements.tsv:3: ", "no level `SHALL`"),
        (table("\tidp\t", "\tproxy\t"), "requirements.tsv:3: ", "no party `proxy`"),
        (table("ACME-2", "ACME-1"), "requirements.tsv:3: ", "already"),
        (table("ACME-2", "ACME 2"), "requirements.tsv:3: ", "cannot be"),
        (table("\t", ","), "requirements.tsv:1: ", "separated by tabs"),
        (table("ACME-2", "SDP-SP02"), "requirements.tsv: ", "built-in"),
        (table("ACME-1", "ACME-3"), "acme.feature:3: ", "ACME-1"),
        (manifest("format = 1", "format = 2"), "pack.toml:1: ", "format 2"),
        (manifest("includes", "include"), "pack.toml:3: ", "include"),
        (manifest("SDP-SP02", "SDQ-"), "pack.toml: ", "SDQ-"),
        (manifest("title", "overrides = ['core-0']\ntitle"), "pack.toml: ", "core-0"),
        (idp("\nattributes = [{ name = 'a', value = '{surnme}' }]"), "idp.toml:2: ", "surname"),
        (idp("[levels]\nclasses = ['a']\nalways = 'b'"), "idp.toml:1: ", "not among"),
        (idp("[response]\nremove = ['Subject/NameId']"), "idp.toml:2: ", "NameId"),
        (idp("[metadata]\nadd = [['EntityDescriptor', '<md:Organization>']]"), "idp.toml:1: ", "what is added"),
        (idp("[[skip]]\nreason = 'no'\ncases = ['sp/signature/mising']"), "idp.toml:1: ", "sp/signature/missing"),
        (manifest("title", "base = true\ntitle"), "pack.toml: ", "only a built-in pack"),
        (("acme/uncovered.tsv", "id\tkind\treason\nACME-9\topen\tx".to_owned()), "uncovered.tsv:2: ", "ACME-9"),
    ] {
        let listing = pack(&[(file, &text)]).line("list --profile acme");
        assert!(listing.code == 2 && listing.err.contains(place) && listing.err.contains(cause), "{}", listing.err);
    }
    let folder = pack(&[]);
    assert!(folder.line("list --profile acme/features").err.contains("there is no pack.toml"));
    assert!(folder.line("list --profile saml2nt").err.contains("saml2int"));
}

const EXAMPLE: [&str; 5] = ["pack.toml", "requirements.tsv", "checks.toml", "features/expiry.feature", "uncovered.tsv"];

fn example_file(name: &str) -> String {
    std::fs::read_to_string(project(&format!("examples/acme/{name}"))).unwrap()
}

/// The guide's pack in `acme`, with some files replaced.
pub(super) fn example(changed: &[(&str, &str)]) -> Folder {
    let files = EXAMPLE.map(|name| (name, example_file(name))).into_iter();
    let files = files.chain(changed.iter().map(|(name, text)| (*name, (*text).to_owned())));
    let files: Vec<_> = files.map(|(name, text)| (format!("acme/{name}"), text)).collect();
    Folder::with(&files.iter().map(|(name, text)| (&**name, &**text)).collect::<Vec<_>>())
}

/// The cases of a run that neither pass nor skip, and what each saw.
fn findings(folder: &Folder, options: &str) -> Vec<String> {
    let run = folder.line(&format!("run --profile acme --requirement ACME --paths plain --report out {options}"));
    assert!(run.code < 2, "{}{}", run.out, run.err);
    let cases = folder.report()["cases"].as_array().unwrap().clone();
    let found = cases.iter().filter(|case| case["outcome"] != "pass");
    found.map(|case| ["id", "outcome", "detail"].map(|key| case[key].as_str().unwrap()).join(" ")).collect()
}

#[test]
fn the_guide_shows_the_example_and_each_of_its_rules_can_fail() {
    let guide = std::fs::read_to_string(project("docs/own-pack.md")).unwrap();
    assert!(EXAMPLE[..4].iter().all(|name| guide.contains(&example_file(name))));
    assert_eq!(findings(&example(&[]), ""), [""; 0]);
    let stricter = example_file("checks.toml").replace(">= 30", ">= 99999").replace("<= 600", "<= 6");
    let defects = "--defect metadata-without-contact --defect signs-no-requests --defect ignores-expiry";
    let folder = example(&[("checks.toml", &stricter)]);
    let found = [findings(&folder, defects), findings(&folder, "--case idp/acme/")].concat();
    let expected = [
        "sp/acme/acme-1 fail there is no technical contact",
        "sp/acme/acme-2 warn the certificate of samlspec",
        "sp/acme/acme-3 fail the request's signature algorithm is \"\"",
        "sp/expiry/ten-minutes-late fail",
        "idp/acme/acme-2 warn",
        "idp/acme/acme-4 fail the assertion is valid for 300 seconds",
    ];
    assert!(expected.iter().all(|start| found.iter().any(|line| line.starts_with(start))), "{found:#?}");
}

#[test]
fn a_check_runs_on_each_kind_of_message_and_knows_its_circumstances() {
    let check = |subject: &str, message: &str| {
        format!("[[check]]\nrequirement = 'ACME-1'\nin = '{subject}'\ntest = 'false()'\nmessage = \"{message}\"\n")
    };
    let checks = [
        check("AuthnRequest", "{$binding} {$metadata/@entityID = Issuer} {$location = @Destination}"),
        check("Response", "{$request/@ID = @InResponseTo} {$receiver = .//Audience} {$encrypted}"),
        check("ErrorResponse", "{count(Assertion)}"),
        check("LogoutRequest", "{local-name()} {$signed}"),
        check("LogoutResponse", "{local-name()} {$request/@ID = @InResponseTo}"),
    ];
    let found = findings(&example(&[("checks.toml", &checks.concat())]), "--case sp/acme/ --case idp/acme/");
    let expected = [
        "sp/acme/acme-1 fail redirect true true",
        "sp/acme/acme-1-logout-request fail LogoutRequest true",
        "sp/acme/acme-1-logout-response fail LogoutResponse true",
        "idp/acme/acme-1 fail true true true",
        "idp/acme/acme-1-error-response fail 0",
        "idp/acme/acme-1-logout-request fail LogoutRequest true",
        "idp/acme/acme-1-logout-response fail LogoutResponse true",
    ];
    assert!(found.len() == 7 && found.iter().zip(expected).all(|(line, start)| line.starts_with(start)), "{found:#?}");
}

#[test]
fn inspect_holds_each_entity_of_an_aggregate_to_the_checks_of_its_role() {
    let entity = |id: &str, role: &str, formats: &str| {
        format!(
            "\n<EntityDescriptor entityID='{id}'><{role}SSODescriptor>{formats}</{role}SSODescriptor></EntityDescriptor>"
        )
    };
    let format = |name: &str| format!("\n<NameIDFormat> {name} </NameIDFormat>");
    let entities = [
        entity("urn:good", "SP", &(format("a") + &format("b"))),
        entity("urn:idp", "IDP", &format("x")),
        entity("urn:bad", "SP", &(format("a") + &format("a") + &format("x"))),
    ];
    let xml = format!(
        "<EntitiesDescriptor xmlns='urn:oasis:names:tc:SAML:2.0:metadata'>{}</EntitiesDescriptor>",
        entities.concat()
    );
    for (test, lines) in [
        ("one_of = ['a', 'b']", vec![10]),
        ("matches = '^[ab]$'", vec![10]),
        ("not_matches = 'a'", vec![3, 8, 9]),
        ("unique = true", vec![9]),
        ("unique = 'string-length()'", vec![4, 9, 10]),
        ("when = \"@entityID = 'urn:good'\"\ntest = 'position() = 0'", vec![3, 4]),
    ] {
        let checks = format!(
            "[variables]\nroles = '*'\nformats = '$roles/NameIDFormat'\n\
            [[check]]\nrequirement = 'ACME-3'\nin = 'EntityDescriptor'\neach = '$formats'\n{test}\nmessage = 'm'"
        );
        let folder = example(&[("checks.toml", &checks), ("all.xml", &xml)]);
        let shown: Value =
            serde_json::from_str(&folder.line("inspect acme/all.xml --profile acme --json").out).unwrap();
        let own = shown["findings"].as_array().unwrap().iter().filter(|finding| finding["requirement"] == "ACME-3");
        assert_eq!(own.map(|finding| finding["line"].as_u64().unwrap()).collect::<Vec<_>>(), lines, "{test}");
    }
}

#[test]
fn a_check_that_could_never_fail_is_refused_at_its_line() {
    let good = "[[check]]\nrequirement = 'ACME-3'\nin = 'AuthnRequest'\ntest = 'Issuer'\nmessage = 'none'\n";
    for (old, new, line, cause) in [
        ("ACME-3", "ACME-33", 2, "has no ACME-33"),
        ("AuthnRequest", "Authnrequest", 3, "Did you mean `AuthnRequest`"),
        ("AuthnRequest", "Response", 2, "makes no Response"),
        ("test = 'Issuer'", "", 2, "could never fail"),
        ("test =", "tset =", 4, "tset"),
        ("test =", "matches =", 2, "needs `each`"),
        ("test = 'Issuer'", "each = 'count(Issuer)'\ntest = '.'", 4, "has to select"),
        ("test = 'Issuer'", "each = 'Issuer'\nmatches = '('", 5, "regular expression"),
        ("'Issuer'", "'not(saml2:Subject)'", 4, "prefix `saml2`"),
        ("'Issuer'", "'not(NameIdPolicy)'", 4, "Did you mean `NameIDPolicy`"),
        ("'Issuer'", "'not(@isPassive)'", 4, "Did you mean `IsPassive`"),
        ("'Issuer'", "'not(//@x509:size)'", 4, "no fact of a certificate"),
        ("'Issuer'", "'$valid_for'", 4, "never known"),
        ("'Issuer'\nmessage = 'none'", "'$a'\nmessage = 'none'\n[variables]\na = '$a'", 7, "no variable `$a`"),
        ("'none'", "'{Issuer[}'", 5, "not XPath"),
    ] {
        let listing = example(&[("checks.toml", &good.replace(old, new))]).line("list --profile acme");
        let is_named = listing.err.contains(&format!("checks.toml:{line}: ")) && listing.err.contains(cause);
        assert!(listing.code == 2 && is_named, "{new}: {}", listing.err);
    }
}

#[test]
fn a_rule_that_nothing_tests_is_named() {
    let run = example(&[("uncovered.tsv", "id\tkind\treason")]).line("run --profile acme --case sp/acme/acme-1");
    assert!(run.code == 0 && run.err.contains("no check and no scenario for ACME-6;"), "{}", run.err);
}

#[test]
fn a_folder_with_the_name_of_a_built_in_pack_is_not_taken_for_it() {
    let folder = Folder::with(&[("spid/pack.toml", MANIFEST)]);
    assert_eq!(folder.line("run --profile ./spid --case sp/conditions/expired --report out").code, 0);
    assert_eq!(folder.report()["profiles"], json!(["own-spid"]));
}
