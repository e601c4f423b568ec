// The fixtures and each method of an IdP, against node-saml. fixtures.js is that of examples/playwright.

import { SamlspecError, connectIdp, startIdp } from "samlspec";
import { test as plain } from "samlspec/playwright";

import { expect, test } from "./fixtures.js";

/** @import { SamlResponse } from "samlspec" */

const SP = { entity_id: "urn:app", acs: "https://app.test/acs" };
/** @type {(response: SamlResponse) => string} */
const xmlOf = (response) => Buffer.from(response.form.SAMLResponse, "base64").toString();

test("logins with no browser", async ({ request, samlIdp, baseURL }) => {
  /** @type {(user: string, defect?: string) => Promise<string>} */
  const logIn = async (user, defect) => {
    const { location = "" } = (await request.get("/private/a", { maxRedirects: 0 })).headers();
    const { acsUrl, form } = await samlIdp.responseTo(location, user, { defect });
    return (await request.post(acsUrl, { form })).text();
  };
  await samlIdp.addUser("zoë", { email: "z@corp.test", attributes: { groups: ["R&D", "日本"] } });
  expect(await logIn("zoë", "sp/signature/missing")).toMatch(/signature/i);
  await samlIdp.advanceClock(-3600);
  expect(await logIn("zoë")).toMatch(/expired|subject confirmation/i);

  await samlIdp.reset({ keep: ["partners", "users"] });
  const user = { page: "/private/a", user: "z@corp.test", attributes: { groups: ["R&D", "日本"] } };
  expect(JSON.parse(await logIn("zoë"))).toMatchObject(user);
  const sent = { kind: "AuthnRequest", acs_url: `${String(baseURL)}/acs`, destination: samlIdp.ssoUrl };
  expect(await samlIdp.received()).toMatchObject([{ ...sent, relay_state: "/private/a" }]);
});

test("a refused nextLogin leaves no defect behind", async ({ page, samlIdp }) => {
  await samlIdp.nextLogin("alice");
  await expect(samlIdp.nextLogin("nobody", { defect: "sp/conditions/expired" })).rejects.toThrow("nobody");
  await page.goto("/login");
  await expect(page.locator("body")).toContainText("alice@example.org");
});

plain("unsolicited responses, the clock and reset", async ({ samlIdp }) => {
  await samlIdp.addSp({ ...SP, name_id_format: "transient" });
  await samlIdp.setClock(new Date("2031-05-06T07:00:00Z"), { frozen: true });
  const response = await samlIdp.unsolicitedResponse("urn:app", "bob", { relayState: "/a" });
  expect(response).toMatchObject({ acsUrl: SP.acs, form: { RelayState: "/a" } });
  expect(xmlOf(response)).toMatch(/IssueInstant="2031-05-06T07:00:00.*<ds:Signature.*nameid-format:transient/s);
  const unsigned = await samlIdp.unsolicitedResponse("urn:app", "bob", { defect: "sp/signature/missing" });
  expect(Object.keys(unsigned.form)).toEqual(["SAMLResponse"]);
  expect(xmlOf(unsigned)).not.toContain("Signature");
  await samlIdp.reset();
  await expect(samlIdp.unsolicitedResponse("urn:app", "bob")).rejects.toThrow("no such SP");
});

plain("errors have the server's words", async ({ samlIdp }) => {
  await samlIdp.addSp(SP);
  const refusal = samlIdp.unsolicitedResponse("urn:app", "nobody");
  await expect(refusal).rejects.toBeInstanceOf(SamlspecError);
  await expect(refusal).rejects.toMatchObject({ message: 'there is no user "nobody"', status: 400 });
  await expect(samlIdp.addSp({ ...SP, sing: "both" })).rejects.toThrow("sing");
  await expect(samlIdp.responseTo("", "bob")).rejects.toThrow("did the app start a login");
  await expect(connectIdp("127.0.0.1")).rejects.toThrow("not an http or https URL");
  // @ts-expect-error The braces are missing.
  await expect(samlIdp.nextLogin("bob", "sp/conditions/expired")).rejects.toThrow("{ defect }");
  // @ts-expect-error The option is misspelt.
  await expect(samlIdp.nextLogin("bob", { defects: "sp/conditions/expired" })).rejects.toThrow("{ defect }");
});

plain("a closed tenant is gone", async ({ sharedSamlIdp }) => {
  const tenant = await sharedSamlIdp.newTenant({ entity_id: "urn:acme" });
  await (await connectIdp(tenant.url.slice(0, -1))).close();
  expect(await tenant.metadata()).toContain('entityID="urn:acme"');
  await tenant.close();
  await tenant.close();
  await expect(tenant.metadata()).rejects.toMatchObject({ status: 404 });
});

const overridden = plain.extend({
  sharedSamlIdp: [
    // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from this pattern.
    async ({}, use) => {
      await use(await connectIdp((await startIdp()).url));
    },
    { scope: "worker" },
  ],
});

for (const [name, own] of Object.entries({ "the fixtures": plain, "overridden fixtures": overridden })) {
  own.describe(name, () => {
    own.beforeAll(({ sharedSamlIdp }) => sharedSamlIdp.addSp(SP));
    for (const turn of ["first", "second"]) {
      own(`are clean in the ${turn} test`, async ({ samlIdp, sharedSamlIdp }) => {
        await expect(sharedSamlIdp.unsolicitedResponse("urn:app", "carol")).rejects.toThrow("no user");
        await sharedSamlIdp.addUser("carol");
        expect((await sharedSamlIdp.unsolicitedResponse("urn:app", "carol")).acsUrl).toBe(SP.acs);
        await expect(samlIdp.unsolicitedResponse("urn:app", "alice")).rejects.toThrow("no such SP");
        await samlIdp.addSp(SP);
      });
    }
  });
}
