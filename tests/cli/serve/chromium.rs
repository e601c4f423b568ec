//! The managing pages' scripts, in a browser.

use fantoccini::Client;
use serde_json::json;

use super::{Serve, client, free_address};
use crate::Folder;
use crate::browsers::turn_with;
use crate::mock_sp::chromium::{in_chromium, shown};

async fn fill(browser: &Client, form: &str, fields: &[(&str, &str)]) {
    for (name, value) in fields {
        shown(browser, &format!("{form}//*[@name='{name}']")).await.send_keys(value).await.unwrap();
    }
    shown(browser, &format!("{form}//button")).await.click().await.unwrap();
}

#[test]
fn the_forms_warn_and_confirm_and_an_open_log_outlives_a_restart() {
    let Some(_turn) = turn_with("chromedriver") else { return };
    let (folder, address) = (Folder::with(&[("sp.toml", "server.token = 'a secret'")]), free_address());
    let (idp, sp) = (Serve::start(&folder, &["idp", "--listen", &address]), Serve::start(&folder, &["sp", "sp.toml"]));
    in_chromium(async |browser| {
        let before = idp.get("/api/users").await;
        browser.goto(&format!("{}/users", idp.url)).await.unwrap();
        fill(&browser, "//form[h2='Add a user']", &[("name", "bob ")]).await;
        shown(&browser, "//details[@open][@data-name='bob']//p[contains(., 'This user exists')]").await;
        assert_eq!(idp.get("/api/users").await, before);
        fill(&browser, "//details[@open]", &[("email", "robert@example.org")]).await;
        shown(&browser, "//h2[contains(., 'robert@example.org')]").await;
        assert_eq!(idp.get("/api/users").await[1]["attributes"], before[1]["attributes"]);
        assert!(folder.read(".samlspec/serve-idp/users.json").contains("the-builder"));

        fill(&browser, "//form[input/@value='alice']", &[]).await;
        browser.dismiss_alert().await.unwrap();
        fill(&browser, "//form[input/@value='bob']", &[]).await;
        browser.accept_alert().await.unwrap();
        shown(&browser, "//p[starts-with(., 'bob was removed')]").await;
        assert_eq!(idp.get("/api/users").await, json!([before[0]]));

        let partner =
            json!({"entity_id": "urn:app", "acs": "https://app.test/", "binding": "Redirect", "encrypt": false});
        idp.post("/api/partners", partner.clone()).await;
        browser.goto(&format!("{}/partners", idp.url)).await.unwrap();
        fill(&browser, "//form[h2]", &[("entity_id", " urn:app"), ("acs", "https://other.test/")]).await;
        shown(&browser, "//details[@open]//p[contains(., 'This partner exists')]").await;
        fill(&browser, "//details[@open]", &[("acs", "moved"), ("sign", "assertion")]).await;
        shown(&browser, "//dd[.='https://app.test/moved']").await;
        let mut edited = partner;
        (edited["acs"], edited["sign"]) = (json!("https://app.test/moved"), json!("assertion"));
        assert_eq!(idp.get("/api/partners").await[0]["settings"], edited);

        browser.goto(&idp.url).await.unwrap();
        let second_click = "return document.querySelector('[name=send]')\
            .dispatchEvent(new MouseEvent('click', {detail: 2, bubbles: true, cancelable: true}))";
        assert_eq!(browser.execute(second_click, Vec::new()).await.unwrap(), false);
        shown(&browser, "//*[@name='q']").await.send_keys("conditions/expired").await.unwrap();
        shown(&browser, "//li[@hidden]/button[@value='sp/signature/missing']").await;
        shown(&browser, "//button[@value='sp/conditions/expired']").await.click().await.unwrap();
        shown(&browser, "//*[@role='status']//code[.='sp/conditions/expired']").await;

        browser.goto(&format!("{}/partners", sp.url)).await.unwrap();
        fill(&browser, "//form", &[("token", "a secret")]).await;
        fill(&browser, "//form[h2]", &[("entity_id", "urn:idp"), ("sso", "https://idp.test/sso")]).await;
        shown(&browser, "//p[contains(., 'give its “Signing certificate”')]").await;

        let send =
            async |text: &'static str| client().post(format!("http://{address}/sso")).body(text).send().await.unwrap();
        send("before").await;
        browser.goto(&format!("{}/log", idp.url)).await.unwrap();
        shown(&browser, "//pre[.='before']").await;
        drop(idp);
        shown(&browser, "//p[starts-with(., 'The server does not answer')]").await;
        let _idp = Serve::start(&folder, &["idp", "--listen", &address]);
        send("after").await;
        shown(&browser, "//div[count(details)=1]//pre[.='after']").await;
    });
}
