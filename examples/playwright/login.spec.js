import { expect, test } from "./fixtures.js";

test("login", async ({ page, samlIdp }) => {
  await samlIdp.nextLogin("alice", { defect: "sp/conditions/expired" });
  await page.goto("/login");
  await expect(page.locator("body")).toContainText("SAML assertion expired");
  await samlIdp.nextLogin("bob");
  await page.goto("/login");
  await expect(page.locator("body")).toContainText("bob@example.org");
  expect(await samlIdp.received()).toMatchObject([{ protection: "trusted" }, { protection: "trusted" }]);
});
